"""Lists what programs can depend on: names, arguments, flags and output columns.

At a release, run ``python tests/support/surface.py > tests/released/VERSION.json``.
"""

import inspect
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import bayesmd
from bayesmd.cli.app import app
from bayesmd.evaluation.seismograms import write_synthetic_network

STORED = Path(__file__).parents[1] / "stored" / "v1"


def arguments(function):
    """Each argument's name; one that can be given by position also has its place."""
    found = []
    for at, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind is argument.VAR_KEYWORD:
            found += argument.annotation.__args__[0].__annotations__
            continue
        found.append(argument.name)
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            found.append(f"{argument.name} at {at}")
        if argument.default is not argument.empty:
            found.append(f"{argument.name} is optional")
    return found


def names_and_flags():
    surface = {"bayesmd": bayesmd.__all__, "bayesmd.figures": bayesmd.figures.__all__}
    for module in (bayesmd, bayesmd.figures):
        for name in module.__all__:
            if inspect.isfunction(function := getattr(module, name)):
                surface[f"{module.__name__}.{name}()"] = arguments(function)
    for name, command in typer.main.get_command(app).commands.items():
        flags = [x for flag in command.params for x in flag.opts if x.startswith("-")]
        surface[f"bayesmd {name}"] = flags
    return surface


def members(label, result, names):
    surface = {label: [name for name in names.split() if hasattr(result, name)]}
    for name in surface[label]:
        member = getattr(result, name)
        if inspect.ismethod(member):
            surface[f"{label}.{name}()"] = arguments(member)
        elif isinstance(member, pd.DataFrame):
            surface[f"{label}.{name} columns"] = list(member)
    return surface


def results(folder):
    """The documented members of each kind of result, and the columns of each table."""
    rows = bayesmd.simulate(60, 4, b_value=0, max_magnitude=4, gain_change=0.6)
    comparison = bayesmd.compare(rows, "lee-1972", split="forward")
    scale = bayesmd.calibrate(STORED / "levels-readings.csv", "network")
    catalogue = bayesmd.predict(rows, comparison.first)
    pairs = catalogue.assign(ml=rows.groupby("event_id").reference_magnitude.first().to_numpy())
    write_synthetic_network(folder, 0, 2, 3)
    records = [folder / name for name in ("waveforms", "events.csv", "stations.xml")]
    tables = {
        "simulate": rows,
        "read": bayesmd.read(STORED / "levels-readings.csv"),
        "measure": bayesmd.measure(*records),
        "predict": catalogue,
        "station_magnitudes": comparison.first.station_magnitudes(rows),
        "station_corrections": scale.station_corrections(),
        "prior_predictive": bayesmd.prior_predictive(rows),
        "scales": bayesmd.scales(),
        "convert": bayesmd.convert(pairs.drop(columns="md"), "syria-ml-to-mw"),
    }
    for name in ("mw", "ml"):
        path = folder / f"{name}.csv"
        measure = getattr(bayesmd, name)
        tables[name] = measure(*records, component="vertical", workers=1, station_output=path)
        tables[f"{name} by station"] = pd.read_csv(path)
    surface = {f"{name} columns": list(table) for name, table in tables.items()}
    tree = scale.to_datatree()
    surface["scale.nc"] = [*tree.children, *tree.attrs]
    surface["scale.nc posterior"] = [
        f"{x} by {tree['posterior'][x].dims}" for x in tree["posterior"]
    ]
    surface["Comparison.to_json"] = list(json.loads(comparison.to_json()))
    surface |= members(
        "Scale",
        scale,
        "name rule reference_type ranges converged summary magnitude station_corrections "
        "station_magnitudes draws posterior to_datatree save",
    )
    surface |= members(
        "Comparison",
        comparison,
        "verdict summary to_json scores predictions differences corrections drift scales notes",
    )
    surface |= members("Relation", bayesmd.fit_relation(pairs, "Md", "ML"), "fits save")
    law = bayesmd.bvalue(pd.DataFrame({"ml": 2 - np.log10(np.linspace(0.002, 1, 500))}))
    return surface | members(
        "BValue", law, "b a completeness table draws plot save rates converged fits_counts"
    )


def whole_surface():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        return names_and_flags() | results(Path(folder))


if __name__ == "__main__":
    lines = (f" {json.dumps(key)}: {json.dumps(names)}" for key, names in whole_surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
