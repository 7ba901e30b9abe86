"""Writes a catalogue: as a new file, or into one that earlier runs wrote."""

import re
from pathlib import Path
from urllib.parse import unquote

import pandas as pd

from bayesmd.core.errors import log
from bayesmd.core.files import write_file
from bayesmd.formats.catalogue import Catalogue, bulletin_format, has_result, report_kept
from bayesmd.formats.splicing import WRITERS, appended
from bayesmd.tables import appending
from bayesmd.tables.write import text_cells, write_table

_MUST_AGREE = {"scale_id": "scales", "duration_rule": "duration rules", "population": "populations"}
_CURE = "To make them alike, run `bayesmd predict` on all the readings."
_NAMES = {"quakeml": "QuakeML", "nordic": "Nordic"}


def store_catalogue(catalogue: Catalogue, path: Path, append: bool) -> None:
    """Write a table or a bulletin. In appending, an earlier M_D is never replaced by none."""
    if format := bulletin_format(path):
        has_content = path.exists() and path.stat().st_size > 0
        _store_bulletin(catalogue, path, format, append=append and has_content)
        return
    events = catalogue.events
    old = appending.read_cells(path, "md") if append else None
    if old is None:
        write_table(events, path)
        return
    new = text_cells(events)
    shared = appending.typed(old[old.event_id.isin(new.event_id)]).drop_duplicates("event_id")
    appending.check_same_events(shared, events, path)
    is_lost = events.event_id.isin(shared.event_id[has_result(shared)]) & ~has_result(events)
    is_lost |= events.event_id.isin(shared.event_id[shared.md.notna()]) & events.md.isna()
    report_kept(events.event_id[is_lost].tolist())
    whole = appending.with_events(old, new[~is_lost])
    appending.write_cells(whole, path)
    for name, what in _MUST_AGREE.items():
        if name in whole:
            appending.report_mixing(path, what, whole[name][whole.md != ""].value_counts(), _CURE)


def store_station_table(table: pd.DataFrame, path: Path, append: bool) -> None:
    """Write the station magnitudes. In appending, an event that got none keeps its earlier rows."""
    if append and (old := appending.read_cells(path, "station_md")) is not None:
        has_md = table.station_md.notna().groupby(table.event_id).transform("any")
        new = text_cells(table)
        new = new[has_md | ~new.event_id.isin(old.event_id)]
        appending.write_cells(appending.with_events(old, new), path)
    else:
        write_table(table, path)


def _store_bulletin(catalogue: Catalogue, path: Path, format: str, append: bool) -> None:
    """Write QuakeML or Nordic, and warn if the file then mixes scales or rules."""
    content = appended(catalogue, path, format) if append else WRITERS[format](catalogue)
    write_file(path, content)
    if not append and all(bulletin.format == "table" for bulletin in catalogue.bulletins):
        log.info(
            "%s was made from tables alone. To get your own %s catalogue back whole, with M_D "
            "added, give it as --events FILE.",
            path,
            _NAMES[format],
        )
    if format == "nordic" and not append and all(x.format != format for x in catalogue.bulletins):
        log.info("It is in the Nordic2 style. For SEISAN, set NORDIC_FORMAT 1.0 in SEISAN.DEF.")
    for name, what in _MUST_AGREE.items():
        found = pd.Series(re.findall(rb" %b=([^\s<]+)" % name.encode(), content), dtype=object)
        counts = found.value_counts().rename(lambda text: unquote(text))
        appending.report_mixing(path, what, counts, _CURE)
