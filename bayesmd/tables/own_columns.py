"""Users' own columns, such as the analyst or the sensor, which are carried along unread."""

import re
from collections.abc import Collection, Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.tables.columns import COLUMNS, READINGS, match, normalise
from bayesmd.tables.grid import Grid
from bayesmd.tables.numbers import MISSING, parse_numbers
from bayesmd.tables.write import unguarded

# While a table is being read its own columns bear this prefix, so none is taken for one of ours.
OWN = "_own:"

Extra: TypeAlias = Sequence[str] | Literal["all"]

_OURS = frozenset(map(normalise, READINGS))
_CODE = r"0\d+|\d{16,}"  # digits that a number would not keep


def own_names(frame: pd.DataFrame) -> list[str]:
    """The names of the frame's columns that are the user's own, with their prefix."""
    return [name for name in frame if name.startswith(OWN)]


def _asked_as(heading: str, extra: Extra) -> str | None:
    """The name under which a heading is wanted, or None if it is not."""
    if extra == "all":
        return f"{heading}_input" if normalise(heading) in _OURS else heading
    spelling = normalise(heading) or heading
    return next((name for name in extra if (normalise(name) or name) == spelling), None)


def read_own_columns(
    grid: Grid, taken: Collection[int], extra: Extra, decimal_mark: str | None, never: Sequence[str]
) -> dict[str, pd.Series]:
    """The `extra` columns, except those at `taken` positions or that mean one of `never`."""
    columns: dict[str, pd.Series] = {}
    for at, heading in enumerate(grid.headings if extra else []):
        heading = re.sub(r"^'(?=[=+\-@])", "", heading)
        if at in taken or heading[:1] in ("", "_") or not (name := _asked_as(heading, extra)):
            continue
        if not any(match(heading, ours) for ours in never):
            name = f"{name}_{at + 1}" if OWN + name in columns else name
            columns[OWN + name] = _typed(grid.cells[at], decimal_mark)
    return columns


def _typed(cells: pd.Series, decimal_mark: str | None) -> pd.Series:
    """Numbers if every given cell is one, and otherwise text."""
    if cells.dtype.kind in "fiu":
        return cells.astype(float)
    text = unguarded(cells.astype("str").fillna(""))
    given = text[~text.str.lower().isin(MISSING)]
    if len(given) and not given.str.fullmatch(_CODE).any():
        try:
            numbers = parse_numbers(given, decimal_mark, "")
        except InputError:  # such as 1,234, which stays as it was typed
            return text
        if np.isfinite(numbers).all():
            return numbers.reindex(text.index)
    return text


def with_own_columns(rows: pd.DataFrame, events: pd.DataFrame, extra: Extra) -> pd.DataFrame:
    """Give `rows` the `extra` columns, theirs or their events', under their own names."""
    names = dict.fromkeys([*own_names(rows), *own_names(events)])
    columns: dict[str, pd.Series] = {}
    for name in names:
        asked = _asked_as(name.removeprefix(OWN), extra)
        if asked is None or asked in rows:
            continue
        parts = [columns.get(asked), rows.get(name)]
        if name in events:
            parts.append(rows.event_id.map(events.set_index("event_id")[name]))
        columns[asked] = _first_given([part for part in parts if part is not None])
    kept = rows.drop(columns=own_names(rows))
    return pd.concat([kept, pd.DataFrame(columns)], axis=1) if columns else kept


def unmistakable(events: pd.DataFrame) -> list[str]:
    """The events' own columns that no reader of a readings table would take for one of ours."""
    names = [name.removeprefix(OWN) for name in own_names(events)]
    return [name for name in names if not any(match(name, ours) for ours in COLUMNS)]


def _first_given(parts: list[pd.Series]) -> pd.Series:
    """Row by row, the first value that any of these columns gives."""
    parts = [part.mask(part == "") for part in parts]
    parts = [part for part in parts if part.notna().any()] or [parts[0].astype("str")]
    numeric = all(part.dtype.kind == "f" for part in parts)
    values, *others = parts if numeric else map(_as_text, parts)
    for other in others:
        values = values.fillna(other)
    return values if numeric else values.fillna("")


def _as_text(values: pd.Series) -> pd.Series:
    """The values as text, for where one file's numbers meet another's text."""
    if values.dtype == "str":
        return values
    spelt = values.map(lambda x: f"{x:.15g}" if isinstance(x, float) else x, na_action="ignore")
    return spelt.astype("str")
