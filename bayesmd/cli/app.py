"""The ``bayesmd`` program and its list of commands."""

from typing import Annotated

import typer
from typer import Option

import bayesmd
from bayesmd.cli import commands
from bayesmd.cli.flags import Command, PlainCommand, PlainGroup, with_flags

_COMMANDS: dict[str, list[Command]] = {
    "Start here": [commands.demo],
    "Get coda durations": [commands.measure, commands.read],
    "Make a scale and use it": [commands.calibrate, commands.predict, commands.export],
    "Check and compare scales": [commands.compare, commands.scales, commands.simulate],
    "Get reference magnitudes": [commands.ml, commands.mw],
    "Prepare a hazard study": [commands.convert, commands.bvalue],
}

app = typer.Typer(
    cls=PlainGroup,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"bayesmd {bayesmd.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", help="Show the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Earthquake duration magnitudes (M_D) with honest error bars.

    The usual steps are measure or read, then calibrate, then predict.
    For the options of a command and an example: bayesmd COMMAND -h
    """


for _task, _commands in _COMMANDS.items():
    for _command in _commands:
        app.command(cls=PlainCommand, rich_help_panel=_task)(with_flags(_command))
