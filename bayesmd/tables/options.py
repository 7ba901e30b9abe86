"""The types and the checks of the reading options. `bayesmd.tables.option_table` describes them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

from bayesmd.core.errors import InputError, choose, unknown
from bayesmd.core.files import as_list
from bayesmd.tables.columns import COLUMNS, STATION_COORDINATES
from bayesmd.tables.inputs import EventsInput, StationsInput
from bayesmd.tables.weights import WEIGHT_KINDS

DURATION_UNITS = {"s": 1.0, "0.1s": 0.1, "ms": 1e-3, "min": 60.0}

_MAGNITUDE_TYPE = re.compile(r"m[a-z]{0,2}", re.IGNORECASE)


class TableOptions(TypedDict, total=False):
    """How to read any table."""

    columns: Mapping[str, str] | None
    date_order: str | None
    encoding: str | None
    header: str | Sequence[str] | None


class MagnitudeOptions(TableOptions, total=False):
    """Also, which of an event's magnitudes is the reference."""

    reference: str | None
    agency: str | None


class ReadOptions(MagnitudeOptions, total=False):
    """All that the readers of readings take."""

    duration_unit: str | None
    weights: str | None
    events: EventsInput | None
    stations: StationsInput | None
    references: EventsInput | None


def duration_factor(options: Mapping[str, Any]) -> float:
    """Seconds per unit of the durations that state no unit."""
    unit = options.get("duration_unit") or "s"
    return DURATION_UNITS[choose("duration unit", unit, DURATION_UNITS)]


def check_options(options: Mapping[str, Any], allowed: type) -> None:
    """Refuse an option that the type `allowed` lacks, and a value that cannot be right."""
    for name in options:
        if name not in allowed.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
    for name, heading in (options.get("columns") or {}).items():
        if name.strip().lower() not in COLUMNS and str(heading).strip().lower() in COLUMNS:
            raise reversed_column(name, heading)
        choose("column", name, [*COLUMNS, *STATION_COORDINATES])
    _check_references(options, "references" in allowed.__annotations__)
    if options.get("weights") not in (None, *WEIGHT_KINDS):
        raise unknown("kind of weights", options["weights"], WEIGHT_KINDS)
    if options.get("date_order"):
        choose("date order", options["date_order"], ["dmy", "mdy"])


def reversed_column(heading: str, ours: str) -> InputError:
    """Return the error for a ``--column`` whose two names are swapped."""
    return InputError(
        f"--column {heading}={ours} is reversed. Our name comes first, and then your heading: "
        f"--column {ours}={heading}."
    )


def _check_references(options: Mapping[str, Any], takes_references: bool) -> None:
    """Catch a mix-up of ``--reference`` and ``--references``, which differ by one letter."""
    kind = options.get("reference")
    if kind and (len(Path(kind).suffix) > 2 or len(Path(kind).parts) > 1):
        flag = "--references" if takes_references else "--events"
        raise InputError(
            f"--reference takes a magnitude type, such as ML. For a file, give {flag} {kind}."
        )
    for name in as_list(options.get("references")):
        if isinstance(name, str) and _MAGNITUDE_TYPE.fullmatch(name) and not Path(name).exists():
            raise InputError(
                f"--references takes a file; for a magnitude type, give --reference {name}."
            )
