"""Events tables: origins and magnitudes, or picks as GaMMA, PyOcto and others write them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.tables.columns import (
    CATALOGUE_EXTRAS,
    MAGNITUDE_COLUMNS,
    ORIGIN,
    SEED_ID,
    match,
    normalise,
)
from bayesmd.tables.grid import Grid
from bayesmd.tables.options import TableOptions
from bayesmd.tables.own_columns import Extra
from bayesmd.tables.source_lines import LINE, report
from bayesmd.tables.table import WHEN, Table, complete, open_grid, parse_grid
from bayesmd.tables.times import DAY_S, epoch_s
from bayesmd.tables.write import iso_times

_WANTED = [
    *["event_id", *WHEN, *ORIGIN[1:], *SEED_ID, "p_time"],
    *[*MAGNITUDE_COLUMNS, "md", "md_sd"],
]
# A pick's time is a time of day if that puts it within these limits of its origin.
_EARLIEST_PICK_S = -10
_LATEST_PICK_S = 600


# Normalised headings, best first.
_PHASE = "phasetype", "phase", "phasehint", "phasename", "type"
_STATION = "stationid", "station", "sta", "stationcode", "traceid", "seedid", "id"
_PICK_TIME = "phasetime", "timepick", "picktime", "arrivaltime", "peaktime"
_ANY_TIME = "timestamp", "time"
_INDEX = "eventindex", "eventidx"
_GAMMA_SIGNS = {"gammascore", "probgamma"}
_GAMMA_WITHOUT_MAGNITUDE = r"999(\.0*)?"


def read_events_table(
    source: bytes | pd.DataFrame, name: str, options: TableOptions, extra: Extra = ()
) -> Table:
    """A table of events, or of their picks. An event with no id is named after its time or line."""
    # Where users' own columns are asked for, one named "source" is theirs.
    wanted = _WANTED if extra else [*_WANTED, *CATALOGUE_EXTRAS]
    grid = with_gamma_magnitudes(open_grid(source, name, wanted, options))
    given = options.get("columns") or {}
    if of_picks := pick_headings(grid, given):
        wanted = [*wanted, "phase"]
        options = options | {"columns": {**of_picks, **given}}
    table = parse_grid(grid, name, wanted, options, extra)
    rows = complete(table.rows, ["event_id", *ORIGIN])
    if of_picks:
        rows = _associated(rows, name)
    if rows.empty:
        raise InputError(f"{name} has a header but no events. Check that it was saved whole.")
    timed = rows.origin_time.notna() & ("station" in rows or ~rows.origin_time.duplicated())
    made_up = iso_times(rows.origin_time).where(timed, "line-" + rows[LINE].astype("str"))
    rows["event_id"] = rows.event_id.where(rows.event_id != "", made_up)
    distinct = rows.drop_duplicates(["event_id", *ORIGIN])
    report(
        distinct[distinct.event_id.duplicated() & distinct.origin_time.notna()],
        "the event is listed earlier with another origin, which is the one used.",
    )
    return Table(name, table.headings, rows, table.rejected)


def _associated(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """The picks that belong to an event, with codes such as ``XX.ABC..HH`` taken apart."""
    if (rows.event_id == "").all() and rows.origin_time.isna().all():
        raise InputError(
            f"{name} holds picks, but does not say which event each belongs to. Give the "
            "associator's output, or --column event_id=HEADING."
        )
    rows = complete(rows, SEED_ID)
    codes = rows.station.str.extract(r"^([^.]*)\.([^.]+)\.?([^.]*)\.?([^.]*)$")
    rows = rows.assign(**{x: codes[at].fillna(rows[x]) for at, x in enumerate(SEED_ID)})
    is_unassociated = rows.event_id.str.fullmatch(r"-1(\.0)?|") & rows.origin_time.isna()
    return rows[~is_unassociated].assign(event_id=rows.event_id.str.removesuffix(".0"))


def pick_time_s(given_s: Any, origin_s: Any) -> Any:
    """Epoch seconds, from a full date, a time of day, or seconds after the origin."""
    as_clock_s = (given_s - origin_s % DAY_S - _EARLIEST_PICK_S) % DAY_S + _EARLIEST_PICK_S
    after_origin_s = np.where(as_clock_s < _LATEST_PICK_S, as_clock_s, given_s)
    is_full_date = np.abs(given_s) > 2 * DAY_S
    return np.where(is_full_date, given_s, origin_s + after_origin_s)


def table_picks(rows: pd.DataFrame) -> pd.DataFrame:
    """The P and S picks in the rows that have a station and a time."""
    rows = complete(rows, SEED_ID)
    given_s = rows.get("p_time", pd.Series(float("nan"), rows.index))
    origin_s = pd.Series(epoch_s(rows.origin_time), rows.index)
    time_s = pd.Series(pick_time_s(given_s, origin_s), rows.index)
    phase = rows.phase.str.upper().str.lstrip("IE").str[:1] if "phase" in rows else "P"
    picks = rows[["event_id", *SEED_ID]].assign(phase=phase, time_s=time_s)
    return picks[time_s.notna() & (rows.station != "") & picks.phase.isin(["P", "S"])]


def pick_headings(grid: Grid, given: Mapping[str, str]) -> dict[str, str]:
    """Which heading is which of our columns, if the rows are picks. `given` is the user's own."""
    free = {normalise(x): x for x in grid.headings if x not in given.values()}

    def first(spellings: tuple[str, ...]) -> str | None:
        return next((free[x] for x in spellings if x in free), None)

    def has(ours: str) -> bool:
        return ours in given or any(match(heading, ours) for heading in free.values())

    phase = given.get("phase") or first(_PHASE)
    station = given.get("station") or first(_STATION)
    if not (phase in grid.headings and station and _are_phases(grid, phase)):
        return {}
    time = given.get("p_time") or first(_PICK_TIME)
    if not time and not has("p_time"):
        # Beside an epicentre, a plain "time" is the origin's, unless that has another column.
        others = [x for x in free.values() if x != first(_ANY_TIME)]
        has_origin_time = "origin_time" in given or any(match(x, "origin_time") for x in others)
        time = first(_ANY_TIME) if has_origin_time or not has("latitude") else None
    found = {"phase": phase, "station": station, "p_time": time, "event_id": first(_INDEX)}
    return {ours: theirs for ours, theirs in found.items() if theirs} if time else {}


def _are_phases(grid: Grid, heading: str) -> bool:
    """Whether most cells of this column are the names of P or S phases."""
    cells = grid.cells[grid.headings.index(heading)].astype("str")
    return cells.str.fullmatch(r"[IE]?[PSps][gnb]?").mean() > 0.5


def with_gamma_magnitudes(grid: Grid) -> Grid:
    """Give GaMMA's rough magnitudes a type of their own, so that they cannot pass for ML."""
    spellings = [normalise(heading) for heading in grid.headings]
    if "magnitude" not in spellings or not _GAMMA_SIGNS & set(spellings):
        return grid
    cells = grid.cells.copy()
    at = spellings.index("magnitude")
    text = cells[at].astype("str").fillna("")
    cells[at] = text.mask(text.str.fullmatch(_GAMMA_WITHOUT_MAGNITUDE), "")
    cells[len(spellings)] = "GaMMA"
    return replace(grid, headings=[*grid.headings, "reference_type"], cells=cells)
