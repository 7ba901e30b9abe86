"""Events tables: origins and magnitudes, and picks where the rows name a station."""

from typing import Any

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.tables.columns import CATALOGUE_EXTRAS, MAGNITUDE_COLUMNS, ORIGIN, SEED_ID
from bayesmd.tables.options import TableOptions
from bayesmd.tables.own_columns import Extra
from bayesmd.tables.picks import pick_headings, with_gamma_magnitudes
from bayesmd.tables.source_lines import LINE, report
from bayesmd.tables.table import WHEN, Table, complete, open_grid, parse_grid
from bayesmd.tables.times import DAY_S, epoch_s
from bayesmd.tables.write import iso_times

_WANTED = [
    *["event_id", *WHEN, *ORIGIN[1:], *SEED_ID, "p_time"],
    *[*MAGNITUDE_COLUMNS, "md", "md_sd"],
]


def read_events_table(
    source: bytes | pd.DataFrame, name: str, options: TableOptions, extra: Extra = ()
) -> Table:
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
    is_loose = rows.event_id.str.fullmatch(r"-1(\.0)?|") & rows.origin_time.isna()
    return rows[~is_loose].assign(event_id=rows.event_id.str.removesuffix(".0"))


def pick_time_s(given_s: Any, origin_s: Any) -> Any:
    """From a full date, a time of day, or seconds after the origin."""
    after_s = (given_s - origin_s % DAY_S + 10) % DAY_S - 10
    relative_s = np.where(after_s < 600, after_s, given_s)
    return np.where(np.abs(given_s) > 2 * DAY_S, given_s, origin_s + relative_s)


def table_picks(rows: pd.DataFrame) -> pd.DataFrame:
    rows = complete(rows, SEED_ID)
    given_s = rows.get("p_time", pd.Series(float("nan"), rows.index))
    origin_s = pd.Series(epoch_s(rows.origin_time), rows.index)
    time_s = pd.Series(pick_time_s(given_s, origin_s), rows.index)
    phase = rows.phase.str.upper().str.lstrip("IE").str[:1] if "phase" in rows else "P"
    picks = rows[["event_id", *SEED_ID]].assign(phase=phase, time_s=time_s)
    return picks[time_s.notna() & (rows.station != "") & picks.phase.isin(["P", "S"])]
