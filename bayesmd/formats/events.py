"""Events from any number of catalogues, bulletins and tables, as one."""

import math
from collections import ChainMap
from typing import Any

import pandas as pd

from bayesmd.core.errors import InputError, listed, warn
from bayesmd.formats.bulletin import Bulletin, unused_id
from bayesmd.formats.pairing import PICKS_TABLE, paired
from bayesmd.formats.sense.duplicates import check_duplicates
from bayesmd.formats.sources import open_bulletins
from bayesmd.tables.appending import SAME_EVENT_WITHIN_S
from bayesmd.tables.columns import CATALOGUE_EXTRAS, ORIGIN, MissingColumns
from bayesmd.tables.events import read_events_table, table_picks
from bayesmd.tables.magnitudes import table_magnitudes
from bayesmd.tables.options import TableOptions
from bayesmd.tables.own_columns import Extra, own_names
from bayesmd.tables.table import complete
from bayesmd.tables.times import epoch_s


def first_origins(rows: pd.DataFrame, *, with_own: bool = True) -> pd.DataFrame:
    """One row per event, with the first value given for each of its columns."""
    extras = [name for name in CATALOGUE_EXTRAS if name in rows]
    further = rows[[*extras, *(own_names(rows) if with_own else [])]]
    given = pd.concat([rows[ORIGIN], further.mask(further == "")], axis=1)
    return complete(given.groupby(rows.event_id, sort=False).first().reset_index(), extras)


def read_events(
    sources: Any,
    options: TableOptions,
    *,
    needs: str = "origin_time",
    extra: Extra = (),
    checked: bool = True,
    with_pick_columns: bool = True,
) -> Bulletin:
    """All the sources as one catalogue.

    A table must have an origin time or, with ``needs="magnitude"``, some magnitude. `checked` is
    off for a catalogue that only adds to readings, which are checked themselves.
    """
    catalogue = merged(open_events(sources, options, needs, extra, with_pick_columns))
    if checked:
        check_duplicates(catalogue)
    return catalogue


def open_events(
    sources: Any,
    options: TableOptions,
    needs: str = "origin_time",
    extra: Extra = (),
    with_pick_columns: bool = True,
) -> list[Bulletin]:
    """One bulletin for each source, with phase files joined to their origins."""

    def from_table(source: bytes | pd.DataFrame, name: str) -> Bulletin:
        table = read_events_table(source, name, options, extra)
        rows = table.rows
        magnitudes = table_magnitudes(rows)
        picks = table_picks(rows)
        if rows.origin_time.isna().all() and len(picks):
            events = first_origins(rows, with_own=False)
            return Bulletin(name, PICKS_TABLE, events, magnitudes, rows.iloc[:0], picks)
        is_lacking = magnitudes.empty if needs == "magnitude" else rows.origin_time.isna().all()
        if is_lacking:
            column = "reference_magnitude" if needs == "magnitude" else needs
            raise MissingColumns(
                f"{name} has no {needs} column with values; its headings are "
                f"{listed(map(repr, table.headings), 14)}. Give --column {column}=HEADING."
            )
        events = first_origins(rows if with_pick_columns else _without_pick_columns(rows))
        return Bulletin(name, "table", events, magnitudes, rows.iloc[:0], picks)

    bulletins = open_bulletins(sources, from_table)
    if not bulletins:
        raise InputError("No input was given. Name a catalogue or a bulletin.")
    if needs != "magnitude" and all(bulletin.format == PICKS_TABLE for bulletin in bulletins):
        raise InputError(
            f"{bulletins[0].name} holds picks, but no origin times. Give the table of events too: "
            f"--events EVENTS.csv --events {bulletins[0].name}."
        )
    return paired(with_distinct_ids(bulletins))


def _without_pick_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the user's own columns that differ within an event: they describe its picks."""
    own = rows[own_names(rows)]
    varies = own.mask(own == "").groupby(rows.event_id).nunique().gt(1).any()
    return rows.drop(columns=varies.index[varies])


def with_distinct_ids(bulletins: list[Bulletin]) -> list[Bulletin]:
    """Rename events whose id an earlier input uses for another origin time."""
    if len(bulletins) < 2:
        return bulletins
    known_s: dict[str, float] = {}
    distinct = []
    for bulletin in bulletins:
        times_s = dict(
            zip(bulletin.events.event_id, epoch_s(bulletin.events.origin_time), strict=True)
        )
        taken = ChainMap(known_s, times_s)
        ids = {
            event_id: unused_id(event_id, taken)
            for event_id, time_s in times_s.items()
            if event_id in known_s
            and (
                event_id.startswith("line-")
                or abs(time_s - known_s[event_id]) > SAME_EVENT_WITHIN_S
            )
        }
        if ids:
            warn(
                f"{bulletin.name} uses an earlier input's ids for other events, "
                f"so they became {listed(ids.values(), 3)}."
            )
        for event_id, time_s in times_s.items():
            final_id = ids.get(event_id) or event_id
            if math.isnan(known_s.get(final_id, math.nan)):
                known_s[final_id] = time_s
        distinct.append(bulletin.renamed(ids))
    return distinct


def merged(bulletins: list[Bulletin]) -> Bulletin:
    """Several bulletins as one. Of an event that several hold, the first origin counts."""
    if len(bulletins) == 1:
        return bulletins[0]

    def joined(part: str) -> pd.DataFrame:
        return pd.concat([getattr(bulletin, part) for bulletin in bulletins], ignore_index=True)

    return Bulletin(
        listed((bulletin.name for bulletin in bulletins), 3),
        "several",
        first_origins(joined("events")),
        joined("stated_magnitudes"),
        joined("readings"),
        joined("picks"),
    )
