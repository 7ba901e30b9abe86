"""Turns the table of options into Typer's flags."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from bayesmd.core.errors import InputError
from bayesmd.tables.option import Option
from bayesmd.tables.option_table import COMMAND_ONLY_OPTIONS, OPTIONS

Command = Callable[..., None]


def with_flags(command: Command) -> Command:
    """Return the command with a signature from which Typer makes its flags."""

    @functools.wraps(command)
    def run(**values: Any) -> None:
        given = {name: value for name, value in values.items() if value not in (None, [])}
        if "columns" in given:
            given["columns"] = _column_mapping(given["columns"])
        command(**given)

    options = OPTIONS[command.__name__] + COMMAND_ONLY_OPTIONS.get(command.__name__, [])
    parameters = [_parameter(option, options) for option in options]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _parameter(option: Option, siblings: list[Option]) -> inspect.Parameter:
    """Return the function parameter that declares one option to Typer."""
    text = option.help_text(siblings)
    if option.positional:
        declaration = typer.Argument(help=text, metavar=option.metavar)
    else:
        declaration = typer.Option(
            *option.spellings,
            help=text,
            metavar=option.metavar or None,
            rich_help_panel=option.panel,
        )
    kind = list[option.kind] if option.repeatable else option.kind  # type: ignore[name-defined]
    default = None if option.default == () else option.default
    if default is None:
        kind = kind | None
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[kind, declaration],
    )


def _column_mapping(words: list[str]) -> dict[str, str]:
    """Return ``{"duration_s": "Coda"}`` for ``["duration_s=Coda"]``."""
    from bayesmd.tables.columns import COLUMNS

    mapping = {}
    for word in words:
        if "=" not in word:
            raise InputError(f"--column {word} needs both names, as in --column duration_s=Coda.")
        name, heading = word.split("=", 1)
        name = name.strip()
        # A name that is not ours keeps its case, so that a message can quote it.
        mapping[name.lower() if name.lower() in COLUMNS else name] = heading
    return mapping


def _without_python_types(parameters: list[Any]) -> list[Any]:
    """Stop the help from showing ``<bool>`` for a switch, and ``<list[str]>`` for an argument.

    Typer has no setting for that. Every other flag shows its metavar.
    """
    for parameter in parameters:
        if parameter.param_type_name == "argument" or parameter.is_flag:
            parameter.display_type_rich = lambda ctx: ""
    return parameters


class PlainCommand(TyperCommand):
    """A command whose help names no Python types."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_python_types(super().get_params(ctx))


class PlainGroup(TyperGroup):
    """The same, for the program's own help."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_python_types(super().get_params(ctx))
