"""What the writers of bulletins are given, and the suffixes that pick them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from bayesmd.core.errors import counted, listed, warn
from bayesmd.core.files import PathLike, as_list
from bayesmd.core.paths import identity
from bayesmd.formats.bulletin import Bulletin, Row
from bayesmd.formats.events import first_origins
from bayesmd.formats.sources import is_rewritten
from bayesmd.tables.magnitudes import OUR_AGENCY
from bayesmd.tables.station_codes import normal_code
from bayesmd.tables.write import TABLE_SUFFIXES

QUAKEML_SUFFIXES = (".xml", ".quakeml", ".qml")
NORDIC_SUFFIXES = (".nordic", ".nor", ".out", ".cat", ".sfile")
CATALOGUE_SUFFIXES = (*TABLE_SUFFIXES, *QUAKEML_SUFFIXES, *NORDIC_SUFFIXES)


def bulletin_format(path: Any) -> str:
    """The format that a suffix names: quakeml, nordic, or empty for a table or no output."""
    suffix = "" if path is None else Path(path).suffix.lower()
    formats = dict.fromkeys(QUAKEML_SUFFIXES, "quakeml") | dict.fromkeys(NORDIC_SUFFIXES, "nordic")
    return formats.get(suffix, "")


def unless_rewritten(sources: Any, output: Any) -> list[Any]:
    """`sources` without a QuakeML or Nordic file that is `output` too, which loses nothing."""
    format = bulletin_format(output)
    return [x for x in as_list(sources) if not (format and is_rewritten(x, output, format))]


def by_precedence(
    inputs: list[Bulletin], catalogues: Sequence[Bulletin], output: PathLike
) -> list[Bulletin]:
    """The bulletins, in the order in which their versions of an event count.

    A file that is rewritten comes first. Tables come last, since they know the least.
    """
    tables = [bulletin for bulletin in inputs if bulletin.format == "table"]
    ordered = [*(x for x in inputs if x.format != "table"), *catalogues, *tables]
    return sorted(ordered, key=lambda bulletin: identity(bulletin.name) != identity(output))


def has_result(events: pd.DataFrame) -> pd.Series:
    """Which events have an M_D or a best magnitude."""
    return events.filter(["md", "best_magnitude"]).notna().any(axis=1)


def report_kept(ids: Sequence[str]) -> None:
    """Warn that these events keep the result of an earlier run."""
    if len(ids):
        warn(
            f"{counted(len(ids), 'event')} got no M_D this time, so the earlier result stays: "
            f"{listed(ids)}. Write a table to see why, in its flags."
        )


@dataclass
class Entry:
    """All that is known of one event."""

    origin: Row  # as its bulletin has it, with event_id and the users' own columns
    result: Row = field(default_factory=dict)  # its row of the catalogue, if it got a magnitude
    readings: list[Row] = field(default_factory=list)
    # These two are given only where the event is written anew.
    magnitudes: list[Row] = field(default_factory=list)
    picks: list[Row] = field(default_factory=list)

    @property
    def has_md(self) -> bool:
        return pd.notna(self.result.get("md"))

    def replaces(self, has_earlier: bool, has_earlier_md: bool) -> bool:
        """Whether to write it: what an earlier run added gives way only to as much or more."""
        if has_earlier_md:
            return self.has_md
        return bool(self.result or (self.readings and not has_earlier))

    def all_picks(self) -> list[Row]:
        """The picks, each with a ``time``. Where a station has no P pick, its reading gives one."""
        picks = [
            x | {"time": pd.Timestamp(round(x["time_s"] * 1e6), unit="us", tz="UTC")}
            for x in self.picks
        ]
        picked = {normal_code(pick["station"]) for pick in picks if pick["phase"] == "P"}
        for reading in self.readings:
            time = reading["origin_time"] + pd.to_timedelta(reading["travel_time_s"], unit="s")
            if pd.notna(time) and normal_code(reading["station"]) not in picked:
                picks.append(reading | {"phase": "P", "time": time})
                picked.add(normal_code(reading["station"]))
        return picks


@dataclass(frozen=True)
class Catalogue:
    """Magnitudes, with what they came from, so that a bulletin can be written around them."""

    scale_name: str
    events: pd.DataFrame  # the catalogue table
    readings: pd.DataFrame  # the usable readings, with station_md and residual
    bulletins: list[Bulletin]  # of several that hold an event, the first counts
    covariates: Sequence[str] = ()

    def entries(self, format: str) -> dict[str, Entry]:
        """Every event of every input, those of the inputs in `format` first."""
        kept = [x for x in self.bulletins if x.format == format]
        others = [x for x in self.bulletins if x.format != format]
        entries: dict[str, Entry] = {}
        for origins in [x.events for x in kept] + _merged_origins(others):
            for origin in origins.to_dict("records"):
                entries.setdefault(origin["event_id"], Entry(origin))
        held = {event_id for x in kept for event_id in x.events.event_id}
        for part in ("magnitudes", "picks"):
            for bulletin in others:
                rows = getattr(bulletin, part)
                rows = rows[rows.agency != OUR_AGENCY] if part == "magnitudes" else rows
                for event_id, found in _by_event(rows[~rows.event_id.isin(held)]).items():
                    if event_id in entries and not getattr(entries[event_id], part):
                        setattr(entries[event_id], part, found)
        for row in self.events[has_result(self.events)].to_dict("records"):
            entries[row["event_id"]].result = row
        given = self.readings.assign(share=self.readings.weight, weight=self.readings.given_weight)
        for event_id, readings in _by_event(given).items():
            entries[event_id].readings = readings
        return entries

    @property
    def own_columns(self) -> list[str]:
        """The user's own columns that the scale reads, and that the readings have."""
        return [name for name in self.covariates if name in self.readings]


def _merged_origins(bulletins: list[Bulletin]) -> list[pd.DataFrame]:
    return [first_origins(pd.concat([x.events for x in bulletins]))] if bulletins else []


def _by_event(rows: pd.DataFrame) -> dict[str, list[Row]]:
    found = defaultdict(list)
    for row in rows.to_dict("records"):
        found[row["event_id"]].append(row)
    return found
