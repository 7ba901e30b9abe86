import inspect
import io
import re
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pandas as pd
import pytest
import typer
from support.cases import CASES

import bayesmd
from bayesmd.cli.app import app
from bayesmd.coda.rules import RULES

COMMANDS = typer.main.get_command(app).commands


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bayesmd", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"pymc", "obspy", "matplotlib", "pandas", "numpy"}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_offers_every_argument_of_its_function_with_the_same_default(name):
    offered = {parameter.name: parameter for parameter in COMMANDS[name].params}
    for argument in inspect.signature(getattr(bayesmd, name)).parameters.values():
        if argument.kind is argument.VAR_KEYWORD:
            assert get_args(argument.annotation)[0].__annotations__.keys() <= offered.keys()
        elif argument.default is argument.empty:
            assert offered[argument.name].required
        else:
            expected = None if argument.default == () else argument.default
            assert offered[argument.name].default == expected, argument.name


@pytest.mark.parametrize("words", [[], *([name] for name in COMMANDS)], ids=str)
def test_the_help_shows_no_python_type_or_markup(words, run):
    text = run(*words, "-h").out
    assert "--help" in text
    assert re.findall(r"<\w.*?>|`|\b(?:TEXT|INTEGER|FLOAT|BOOLEAN)\b", text) == []


def test_the_help_names_other_options_by_their_flags():
    (text,) = [x.help for x in COMMANDS["bvalue"].params if x.name == "catalogues"]
    assert text.endswith("it needs origin_time, or give --years.")


def test_compare_passes_on_how_to_read_durations_and_weights(run, monkeypatch):
    monkeypatch.setattr(
        "bayesmd.api.compare.compare", lambda **arguments: sorted(arguments.items())
    )
    printed = run("compare", "a.csv", "--weights", "ignore", "--duration-unit", "ms").out
    assert "('duration_unit', 'ms')" in printed
    assert "('weights', 'ignore')" in printed


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_has_an_example_that_it_accepts(name, run):
    done, command = run(name, "-h"), COMMANDS[name]
    examples = re.findall(rf"^ +bayesmd {name}(.*)", command.help, re.M)
    assert (done.status, "Example" in done.out, bool(examples)) == (0, True, True)
    for example in examples:
        command.make_context(name, example.split())


def test_the_help_groups_the_commands_and_explains_each_rule(run):
    assert "Get coda durations" in run("-h").out
    assert set(re.findall(r"^  (\w+)  ", COMMANDS["measure"].help, re.M)) == set(RULES)


def test_reading_waveforms_as_a_bulletin_suggests_measure(run):
    assert "bayesmd measure" in run("read", CASES / "nordic_midnight.mseed").err


def test_every_public_name_loads():
    assert all(getattr(bayesmd, name) for name in bayesmd.__all__)


def test_a_table_goes_to_standard_output_and_notes_do_not(run, write):
    done = run(
        "predict",
        write("id,sta,Len\na,X,100\nb,X,0\n"),
        "--scale",
        "lena",
        "--column",
        "duration_s=Len",
    )
    assert done.status == 0
    assert pd.read_csv(io.StringIO(done.out)).md[0] == 2.64
    assert "Warning: " in done.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("read missing.csv -o out.csv", "missing.csv does not exist"),
        ("read input.csv -o out.txt", "suffix"),
        ("read input.csv -o nowhere/out.csv", "Make it first"),
        ("read input.csv --column duration_s", "both names"),
        ("read input.csv --column duration=X", "duration_s"),
        ("predict input.csv --scale imso -o out.csv", "Did you mean 'imos'"),
        ("predict input.csv --scale imos --level 90 -o out.csv", "such as 0.9"),
        ("predict input.csv --scale imos --population flat -o out.csv", "needs a Bayesian scale"),
        ("predict input.csv --scale lena -o out.nordic", "origin time"),
        ("predict input.csv --scale lena -o out.csv --draws-output d.nc", "Bayesian"),
        ("calibrate input.csv -o out.nc", "reference_magnitude"),
        ("calibrate input.csv --seed -1 -o out.nc", "seed"),
        ("measure input.csv -o out.csv", "No waveforms"),
        ("compare --scale imos -o out.html", "nothing to compare"),
        ("export imos --to earthworm", "Choose from"),
        ("simulate --events 0", "n_events"),
        ("convert input.csv", "magnitude"),
        ("bvalue input.csv", "magnitude"),
        ("demo input.csv", "folder"),
        ("read input.csv --reference events.csv", "--references events.csv"),
        ("measure input.csv --reference events.csv", "--events events.csv"),
        ("read input.csv --references ML", "--reference ML"),
        ("calibrate input.csv --model imos", "--prior imos"),
        ("calibrate input.csv --model old.nc", "--prior old.nc"),
        ("predict input.csv --scale hierarchical", "--model hierarchical"),
        ("read input.csv --column Len=duration_s", "--column duration_s=Len"),
        ("read input.csv --column station=channel", "--column channel=station"),
        ("predict input.csv --scale lena -o input.csv", "would replace the input"),
        ("predict input.csv --scale lena -o a.csv --station-output ./a.csv", "are one file"),
        ("compare input.csv -o input.csv", "would replace the input"),
        ("convert input.csv -o input.csv", "would replace the input"),
        ("bvalue input.csv -o input.csv", "would replace the input"),
        ("measure . -o input.csv", "would replace the input"),
        ("measure data --edits input.csv -o input.csv", "would replace the input"),
        ("ml data --events input.csv --station-output input.csv", "would replace the input"),
        ("mw data --stations input.csv -o input.csv", "would replace the input"),
    ],
)
def test_a_mistake_ends_in_one_message_and_no_file(words, message, run, write):
    write("event_id,station,duration_s\na,X,100\n")
    done = run(*words.split())
    assert done.status == 2
    assert message in done.err.splitlines()[-1]
    assert [path.name for path in Path().iterdir()] == ["input.csv"]
