"""Readings tables: from what a user typed to rows that the models can trust."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, listed, log, warn
from bayesmd.tables.columns import AGENCY, MAGNITUDE_COLUMNS, READINGS, REFERENCE, SEED_ID
from bayesmd.tables.flags import add_flag
from bayesmd.tables.geometry import great_circle_km
from bayesmd.tables.options import TableOptions
from bayesmd.tables.own_columns import Extra
from bayesmd.tables.source_lines import LINE, report
from bayesmd.tables.station_codes import UNNAMED_STATION
from bayesmd.tables.stations import locate_stations
from bayesmd.tables.table import WHEN, Table, complete, open_grid, parse_grid
from bayesmd.tables.times import DAY_S
from bayesmd.tables.wide import by_station
from bayesmd.tables.write import iso_times

MEASURED = [name for name in READINGS if name not in REFERENCE + AGENCY]

_PLACEHOLDERS_S = (999, 999.9, 999.99, 9999, 9999.9, 9999.99)
_NEAR_MIDNIGHT_S = 7200  # a P this soon before midnight may have its coda's end this soon after


def read_readings_table(
    source: bytes | pd.DataFrame,
    name: str,
    options: TableOptions,
    *,
    blind: bool,
    extra: Extra = (),
) -> pd.DataFrame:
    """One row for each reading, with an event, a station and a duration.

    With `blind`, no magnitude is read at all.
    """
    magnitudes = [] if blind else [*MAGNITUDE_COLUMNS, "agency_station_md"]
    wanted = list(dict.fromkeys([*MEASURED, *WHEN, "p_time", "coda_end", *magnitudes]))
    grid = open_grid(source, name, wanted, options)
    is_named = "duration_s" in (options.get("columns") or {})
    grids = [] if is_named else by_station(grid)
    table = _stacked([parse_grid(x, name, wanted, options, extra) for x in grids or [grid]])
    rows = complete(table.rows, ["flags"]).assign(duration_s=_durations_s(table))
    if rows.empty:
        raise InputError(f"{name} has a header but no rows. Check that it was saved whole.")
    unusable = np.zeros(len(rows), bool)
    for column in ("duration_s", "p_time", "coda_end", "censored", "weight"):
        unusable |= table.rejected.get(column, False)
    rows["duration_s"] = rows.duration_s.mask(unusable)
    rows["flags"] = add_flag(rows["flags"], unusable, "bad_value")
    if "station" not in rows:
        warn(
            f"{name} has no station column, so its rows count as one station's. "
            "If it has one, give --column station=HEADING."
        )
        rows["station"] = UNNAMED_STATION
    if "event_id" not in rows:
        rows["event_id"] = _made_up_ids(rows, name)
    report(rows[rows.event_id == ""], "no event_id, so left out. Fill it in on every row.")
    return rows[rows.event_id != ""]


def _stacked(tables: list[Table]) -> Table:
    """The stations' tables as one, in the order of the file's lines."""
    if len(tables) == 1:
        return tables[0]
    rows = pd.concat([table.rows for table in tables], ignore_index=True)
    order = np.argsort(rows[LINE], kind="stable")
    rejected = {}
    for name in {name for table in tables for name in table.rejected}:
        marks = [table.rejected.get(name, np.zeros(len(table.rows), bool)) for table in tables]
        rejected[name] = np.concatenate(marks)[order]
    return replace(tables[0], rows=rows.iloc[order].reset_index(drop=True), rejected=rejected)


def _durations_s(table: Table) -> pd.Series:
    """The column of durations, or else the times from P to the coda's end."""
    rows = table.rows
    if "duration_s" in rows or not {"p_time", "coda_end"} <= set(rows):
        wide = " With a column for each station, head them as in 'Duration ABC'."
        table.require("duration_s", advice="" if "station" in rows else wide)
        return rows.duration_s
    duration_s = (rows.coda_end - rows.p_time).round(6)
    past_midnight = rows.p_time.between(DAY_S - _NEAR_MIDNIGHT_S, DAY_S)
    past_midnight &= rows.coda_end.between(0, _NEAR_MIDNIGHT_S)
    return duration_s.mask(past_midnight, duration_s + DAY_S)


def _made_up_ids(rows: pd.DataFrame, name: str) -> pd.Series:
    """Event ids for a table that has none: the origin times, or else the line numbers."""
    by_line = "line-" + rows[LINE].astype("str")
    when = complete(rows, ["origin_time"]).origin_time
    if (when.dropna() != when.dropna().dt.normalize()).any():
        log.info("%s has no event_id column, so rows with one origin time are one event.", name)
        return iso_times(when).where(when.notna(), by_line)
    # Rows that share only a date can be different events.
    warn(
        f"{name} has neither event ids nor origin times, so each row counts as its own event. "
        "If it has ids, give --column event_id=HEADING."
    )
    return by_line


def check_readings(rows: pd.DataFrame) -> pd.DataFrame:
    """Report and flag the readings that cannot be used. Their rows stay."""
    rows = complete(rows, MEASURED)
    given_s = rows.duration_s
    explained = rows["flags"] != ""
    repeated = given_s.notna() & (rows.weight != 0)
    repeated &= rows.where(repeated).duplicated(["event_id", *SEED_ID, "rule"])
    for bad, flag, problem in (
        (given_s.isna() & ~explained, "no_duration", "no duration"),
        (given_s <= 0, "bad_value", "the duration is zero or negative"),
        (
            given_s.isin(_PLACEHOLDERS_S) & ~rows.censored,
            "bad_value",
            "the duration is a placeholder, such as 999",
        ),
        ((rows.station == "") & given_s.notna(), "no_station", "no station"),
    ):
        report(rows[bad], f"{problem}, so the reading is not used.")
        rows["duration_s"] = rows.duration_s.mask(bad)
        rows["flags"] = add_flag(rows["flags"], bad, flag)
    report(rows[repeated], "the event and channel repeat; such readings count as one together.")
    rows["flags"] = add_flag(rows["flags"], repeated, "repeated")
    when = rows.groupby("event_id", sort=False).origin_time
    split = when.transform("max") - when.transform("min") > pd.Timedelta(minutes=1)
    report(rows[split], f"event {listed(rows.event_id[split].unique())} has several origin times.")
    return rows


def fill_distances(rows: pd.DataFrame, stations: pd.DataFrame | None) -> pd.DataFrame:
    """Fill in missing distances: each from the other and the depth, or both from coordinates."""
    depth_km = rows.depth_km.fillna(0)
    from_slant_km = np.sqrt((rows.hypocentral_km**2 - depth_km**2).clip(lower=0))
    epicentral_km = rows.epicentral_km.fillna(from_slant_km.round(3))
    if stations is not None and epicentral_km.isna().any():
        lacking = rows[epicentral_km.isna()]
        site = locate_stations(lacking, stations)
        if site.latitude.isna().any():
            absent = lacking.station[site.latitude.isna()].unique()
            warn(f"The stations file lacks {listed(absent)}, so their distances stay unknown.")
        computed_km = great_circle_km(
            lacking.latitude, lacking.longitude, site.latitude, site.longitude
        )
        epicentral_km = epicentral_km.fillna(computed_km.round(3))
    hypocentral_km = rows.hypocentral_km.fillna(np.hypot(epicentral_km, depth_km).round(3))
    return rows.assign(epicentral_km=epicentral_km, hypocentral_km=hypocentral_km)


def usable(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a duration and some weight."""
    return rows[rows.duration_s.notna() & (rows.weight != 0)]


def tidy(rows: pd.DataFrame, own: Sequence[str] = ()) -> pd.DataFrame:
    """The documented columns in their order, then the `own` ones, without any that is empty."""
    always = {"event_id", "station", "duration_s", "origin_time", "depth_km", "epicentral_km"}
    kept = [
        name
        for name in [*READINGS, *own]
        if name in always or (name in rows and (rows[name].notna() & (rows[name] != "")).any())
    ]
    return rows[kept].reset_index(drop=True)
