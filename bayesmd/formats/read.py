"""Readings from any tables and bulletins."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from bayesmd.core.errors import InputError, listed, warn
from bayesmd.formats.bulletin import ADDED, Bulletin
from bayesmd.formats.events import (
    first_origins,
    merged,
    open_events,
    read_events,
    with_distinct_ids,
)
from bayesmd.formats.pairing import lacks_origins, paired, with_origin_ids
from bayesmd.formats.sense.before_s import with_early_ends
from bayesmd.formats.sense.ceilings import with_ceilings
from bayesmd.formats.sense.distances import check_coordinates
from bayesmd.formats.sense.duplicates import check_duplicates
from bayesmd.formats.sense.durations import AGENCY, check_durations
from bayesmd.formats.sense.readings import check_distances, with_one_spelling
from bayesmd.formats.sources import open_bulletins
from bayesmd.formats.stations import read_stations
from bayesmd.tables.appending import other_events
from bayesmd.tables.columns import ORIGIN, REFERENCE, SEED_ID
from bayesmd.tables.magnitudes import OUR_AGENCY, table_magnitudes
from bayesmd.tables.options import ReadOptions, check_options, duration_factor
from bayesmd.tables.own_columns import OWN, Extra, with_own_columns
from bayesmd.tables.readings import MEASURED, check_readings, fill_distances, read_readings_table
from bayesmd.tables.references import as_references, judged, report_passed_over
from bayesmd.tables.table import complete
from bayesmd.tables.weights import with_checked_weights

_STATING_SECONDS = ("quakeml", "seiscomp", "sac", "other")
_FILLED_FIELD = 9999  # a placeholder in any unit


@dataclass(frozen=True)
class Readings:
    """The checked readings of all inputs, with what they were read from."""

    name: str
    rows: pd.DataFrame  # every column of the vocabulary, whether given or not
    events: pd.DataFrame  # every input event, with or without readings
    bulletins: list[Bulletin]
    stations: pd.DataFrame | None
    own_columns: tuple[str, ...] = ()  # those of `rows` that are the users' own
    catalogues: Sequence[Bulletin] = ()  # what was given as ``events``
    candidates: pd.DataFrame | None = None  # for being references, as `judged` gives them


def load_readings(
    sources: Any, options: ReadOptions, *, blind: bool = False, extra: Extra = ()
) -> Readings:
    """Open, join and check the inputs. With `blind`, the rows carry no magnitude of any kind.

    `extra` names users' own columns to add to the rows, or is ``"all"``. Each comes from the
    readings or else from their events, as floats or as text; one that no input has is left out.
    """
    check_options(options, ReadOptions)
    bulletins, catalogues = _open(sources, options, blind, extra)
    whole = merged(bulletins)
    given = read_stations(options.get("stations"), options)
    stations = given.table if given else None
    check_duplicates(whole)
    if whole.readings.empty:
        check_coordinates(whole, stations, ())
        where = " (in SAC, from marker A to marker F or C1)" if whole.format == "sac" else ""
        cure = "on these files" if whole.format == "sac" else "with this file as --events"
        raise InputError(
            f"{whole.name} contains no coda durations{where}. To get them from seismograms, run "
            f"`bayesmd measure` {cure}."
        )
    rows = with_checked_weights(_checked_rows(whole, stations), options.get("weights"))
    candidates = None
    if blind:
        rows = rows.drop(columns="agency_station_md", errors="ignore")
    else:
        candidates = _candidates(rows.event_id.unique(), whole, options)
        rows = _with_magnitudes(rows, as_references(candidates), whole.magnitudes)
    ours = set(rows)
    rows = with_own_columns(rows, whole.events, extra)
    own = tuple(name for name in rows if name not in ours)
    events = whole.events[["event_id", *ORIGIN]]
    return Readings(
        name=whole.name,
        rows=rows,
        events=events,
        bulletins=bulletins,
        stations=stations,
        own_columns=own,
        catalogues=catalogues,
        candidates=candidates,
    )


def _open(
    sources: Any, options: ReadOptions, blind: bool, extra: Extra
) -> tuple[list[Bulletin], list[Bulletin]]:
    """The inputs, and the catalogues that were given beside them."""
    # The agency is always wanted, for the check on pooled durations.
    own: Extra = "all" if extra == "all" else [*extra, AGENCY.removeprefix(OWN)]

    def from_table(source: bytes | pd.DataFrame, name: str) -> Bulletin:
        rows = complete(read_readings_table(source, name, options, blind=blind, extra=own), ORIGIN)
        events = first_origins(rows, with_own=False)
        return Bulletin(name, "table", events, table_magnitudes(rows), rows)

    bulletins = [_in_seconds(x, options) for x in open_bulletins(sources, from_table)]
    if not bulletins:
        raise InputError("No input was given. Name a readings table or a bulletin.")
    bulletins = _without_outdated(with_distinct_ids(bulletins))
    if options.get("events") is None:
        return paired(bulletins), []
    catalogues = open_events(options.get("events"), options, extra=extra)
    catalogue = merged(catalogues)
    return [_with_origins(bulletin, catalogue) for bulletin in bulletins], catalogues


def _without_outdated(bulletins: list[Bulletin]) -> list[Bulletin]:
    """The durations that `predict` added to a bulletin give way to those of a table."""
    tables = [bulletin.readings for bulletin in bulletins if bulletin.format == "table"]
    in_tables = {event_id for rows in tables for event_id in rows.event_id.unique()}
    current = []
    for bulletin in bulletins:
        rows = bulletin.readings
        if ADDED in rows:
            is_outdated = rows[ADDED].eq(True) & rows.event_id.isin(in_tables)
            bulletin = replace(bulletin, readings=rows[~is_outdated])
        current.append(bulletin)
    return current


def _in_seconds(bulletin: Bulletin, options: ReadOptions) -> Bulletin:
    """Apply `duration_unit` to a bulletin. Tables have seen to it, since a heading can overrule."""
    factor = duration_factor(options)
    if factor == 1 or bulletin.format == "table":
        return bulletin
    if bulletin.format in _STATING_SECONDS:
        warn(f"{bulletin.name} states its durations in seconds, so --duration-unit is not used.")
        return bulletin
    given = bulletin.readings.duration_s
    duration_s = given.where(given == _FILLED_FIELD, (given * factor).round(6))
    return replace(bulletin, readings=bulletin.readings.assign(duration_s=duration_s))


def _checked_rows(whole: Bulletin, stations: pd.DataFrame | None) -> pd.DataFrame:
    """The readings with their origins and distances, after every check of sense."""
    rows = complete(whole.readings, [*ORIGIN, *SEED_ID])
    origins = whole.events.set_index("event_id").reindex(rows.event_id).set_axis(rows.index)
    rows = rows.assign(**{name: rows[name].fillna(origins[name]) for name in ORIGIN})
    if AGENCY in origins:
        stated = rows[AGENCY].mask(rows[AGENCY] == "") if AGENCY in rows else origins[AGENCY]
        rows[AGENCY] = stated.where(stated.notna(), origins[AGENCY])
    rows = check_readings(with_ceilings(complete(with_one_spelling(rows), MEASURED)))
    unplaced = rows.epicentral_km.isna() & rows.hypocentral_km.isna()
    rows = fill_distances(rows, stations)
    rows = check_distances(rows, whole, stations, unplaced & rows.epicentral_km.notna())
    check_durations(rows, whole.magnitudes)
    return with_early_ends(rows, whole)


def _with_origins(bulletin: Bulletin, catalogue: Bulletin) -> Bulletin:
    """The bulletin, with the origins and magnitudes that `catalogue` has for its events."""
    by_time = lacks_origins(bulletin)
    if by_time:
        bulletin = with_origin_ids(bulletin, catalogue.events)
    ids = bulletin.events.event_id
    others = other_events(catalogue.events, bulletin.events)
    if len(others):
        warn(
            f"Event {listed(others)} has one time in {bulletin.name} and another in "
            f"{catalogue.name}. Check that their ids mean the same events, and that both use UTC."
        )
    absent = ids[~ids.isin(catalogue.events.event_id)]
    if not by_time and len(absent):
        warn(f"{catalogue.name} lacks event {listed(absent)} of {bulletin.name}.")
    known = catalogue.events[catalogue.events.event_id.isin(ids)]
    magnitudes = bulletin.stated_magnitudes, catalogue.only(ids).stated_magnitudes
    return replace(
        bulletin,
        events=first_origins(pd.concat([bulletin.events, known])),
        stated_magnitudes=pd.concat(magnitudes, ignore_index=True),
    )


def _candidates(event_ids: Collection[str], whole: Bulletin, options: ReadOptions) -> pd.DataFrame:
    """The magnitudes that could be these events' references, as `judged` gives them."""
    if options.get("references") is not None:
        whole = read_events(options.get("references"), options, needs="magnitude", checked=False)
        if not whole.magnitudes.event_id.isin(event_ids).any():
            raise InputError(
                f"{whole.name} shares no event_id with the readings. Make both from one catalogue."
            )
    found = judged(whole.stated_magnitudes, options)
    found = found[found.event_id.isin(event_ids)]
    report_passed_over(found)
    return found


def _with_magnitudes(
    rows: pd.DataFrame, references: pd.DataFrame, magnitudes: pd.DataFrame
) -> pd.DataFrame:
    """The rows with their events' references, and the agency's own Md and Mw."""
    by_event = references.reindex(rows.event_id.unique())
    for column, kind in (("agency_event_md", "Md"), ("agency_mw", "Mw")):
        own = magnitudes[
            (magnitudes.type == kind) & (magnitudes.agency != OUR_AGENCY)
        ].drop_duplicates("event_id")
        by_event[column] = own.set_index("event_id").magnitude
    values = by_event.reindex(rows.event_id).set_axis(rows.index)
    return complete(rows.assign(**values), REFERENCE)
