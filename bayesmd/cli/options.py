"""Flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

from bayesmd.core.errors import InputError

Command = Callable[..., None]


def flag(kind: Any, help: str, *names: str, panel: str | None = None, **more: Any) -> Any:
    return Annotated[kind, Option(*names, help=help, rich_help_panel=panel, **more)]


def output(help: str) -> Any:
    return Option("-o", "--output", help=help, metavar="FILE")


def _reading(kind: Any, help: str, metavar: str, *names: str) -> Any:
    return flag(kind | None, help, *names, panel="Reading the input", metavar=metavar)


Readings = Annotated[list[str], Argument(help="Tables or bulletins: files, folders or globs.")]
Waveforms = Annotated[
    list[str], Argument(help="Files, folders, globs, an SDS archive or an FDSN address.")
]
TableOutput = Annotated[
    str | None, output("The table to write: .csv, .tsv, .xlsx or .nc. By default it is printed.")
]
Append = Annotated[
    bool,
    Option("--append", help="Keep the output's other events, and replace those with the same id."),
]
Level = Annotated[float, Option(help="The probability that an interval contains the value.")]
SEED_HELP = "The same seed gives the same result."
Seed = Annotated[int, Option(help=SEED_HELP)]
Model = Annotated[
    str,
    Option(
        help="hierarchical, network, least-squares, orthogonal, or your own preset file (.toml)."
    ),
]
Rule = Annotated[
    str | None, Option(help="If the readings have several duration rules, the one to use.")
]
Covariate = Annotated[
    list[str] | None,
    Option(
        help="Use one of your own columns in the scale, such as analyst. You can repeat this.",
        metavar="COLUMN",
    ),
]
Plots = Annotated[str | None, Option(help="A folder for one figure of each event.", metavar="DIR")]
StationOutput = Annotated[
    str | None, Option(help="Also write a table of each station's values.", metavar="FILE")
]

TABLE = {
    "columns": _reading(
        list[str],
        "Say which heading in your table is one of our columns, as in duration_s=Coda.",
        "OURS=THEIRS",
        "--column",
    ),
    "date_order": _reading(str, "For dates such as 01/02/2024.", "dmy|mdy"),
    "encoding": _reading(str, "For text that is not Unicode, such as cp1256.", "NAME"),
    "header": _reading(list[str], "Name the columns of a table with no header row.", "A,B,..."),
}
DURATIONS = {
    "duration_unit": _reading(
        str, "The unit of durations, if the input does not state it.", "s|0.1s|ms|min"
    ),
    "weights": _reading(
        str,
        "Whether 1 is the best weight, or 0 is, or all readings count.",
        "fractions|codes|ignore",
    ),
}
MAGNITUDES = {
    "reference": _reading(str, "The type of reference magnitude; by default ML, else Mw.", "ML|Mw"),
    "agency": _reading(str, "Take magnitudes only from this agency.", "CODE"),
}
PLACES = {
    "events": _reading(
        list[str], "A catalogue with origins, and with picks if you have them.", "FILE"
    ),
    "stations": _reading(list[str], "StationXML, a station list or a table.", "FILE"),
}
REFERENCES = {
    "references": _reading(
        list[str], "A table of reference magnitudes, as mw and ml write.", "FILE"
    )
}
WORKERS = {
    "workers": flag(
        int | None,
        "How many processes to use. By default one for a small job, and all cores above "
        "3,000 channels (measure) or 4 events (ml, mw).",
        panel="Large archives",
    ),
    "scheduler": flag(
        str | None, "Run on this Dask cluster.", panel="Large archives", metavar="ADDRESS"
    ),
}


def sharing(*groups: dict[str, Any]) -> Callable[[Command], Command]:
    """Give a command these flags, which reach it in ``**options`` if the user sets them.

    A command that takes `Readings` also gets ``--duration-unit`` and ``--weights``.
    """

    def decorate(command: Command) -> Command:
        shared = {name: kind for group in groups for name, kind in group.items()}
        shared |= DURATIONS if Readings in command.__annotations__.values() else {}

        @functools.wraps(command)
        def run(**given: Any) -> None:
            given = {k: value for k, value in given.items() if k not in shared or value is not None}
            if "columns" in given:
                given["columns"] = _pairs(given["columns"])
            command(**given)

        return _with_flags(run, {name: (kind, None) for name, kind in shared.items()})

    return decorate


def mirroring(
    function: Callable[..., object], helps: dict[str, str], **renamed: str
) -> Callable[[Command], Command]:
    """Give a command a flag for each of these arguments of `function`, with its default."""
    arguments = inspect.signature(function).parameters
    flags = {}
    for name, help in helps.items():
        spelling = renamed.get(name, "--" + name.replace("_", "-"))
        flags[name] = flag(arguments[name].annotation, help, spelling), arguments[name].default
    return lambda command: _with_flags(command, flags)


def _with_flags(command: Command, flags: dict[str, tuple[Any, Any]]) -> Command:
    """Replace a command's ``**`` argument by these flags, each an annotation and a default."""
    *parameters, _ = inspect.signature(command).parameters.values()
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for name, (kind, default) in flags.items()
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _pairs(words: list[str]) -> dict[str, str]:
    for word in words:
        if "=" not in word:
            raise InputError(f"--column {word} needs both names, as in --column duration_s=Coda.")
    pairs = (word.split("=", 1) for word in words)
    return {_our_spelling(ours.strip()): theirs for ours, theirs in pairs}


def _our_spelling(name: str) -> str:
    """Any other name keeps its case, so that a message can quote it."""
    from bayesmd.tables.columns import COLUMNS

    return name.lower() if name.lower() in COLUMNS else name
