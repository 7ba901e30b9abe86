"""Reads QuakeMigrate's results: for each event, a ``.event`` file and a ``.picks`` file."""

import csv
import datetime
import math
import statistics
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from bayesmd.core.errors import log
from bayesmd.core.files import decode
from bayesmd.formats.bulletin import NAN, Bulletin, Collector

SUFFIXES = ".event", ".picks"

_EVENT_HEADER = "EventID,DT,X,Y,Z,"
_PICKS_HEADER = "Station,Phase,ModelledTime,"
# Lengths are in the unit of the user's grid, which the files do not state.
_DEEPEST_KM = 700
_LARGEST_ERROR_KM = 25

_Row = dict[str, str]


def is_quakemigrate(lines: Sequence[str]) -> bool:
    return lines[0].replace("SEED_ids,", "").startswith((_EVENT_HEADER, _PICKS_HEADER))


def read_quakemigrate(name: str, files: dict[str, bytes]) -> Bulletin:
    """Read a run's files. An event's picks are in the file that has its id as a name."""
    collector = Collector(name)
    tables = {x: list(csv.DictReader(decode(files[x], x).split("\n"), restval="")) for x in files}
    events = [(source, row) for source, rows in tables.items() for row in rows if "DT" in row]
    picks = {PurePath(x).stem: x for x, rows in tables.items() if rows and "PickTime" in rows[0]}
    unit_km = _unit_km([row for _, row in events], name)
    for source, row in events:
        collector.source = source
        position = _number(row, "Y"), _number(row, "X"), round(_number(row, "Z") * unit_km, 6)
        collector.event(row["EventID"], 2, _time_s(row["DT"]), *position)
        collector.magnitude(_number(row, "ML"), "ML", "", 2, _number(row, "ML_Err"))
        _add_picks(tables.get(picks.pop(row["EventID"], ""), []), collector)
    for event_id, source in picks.items():
        collector.event(event_id, 2)
        _add_picks(tables[source], collector)
    return collector.finish("quakemigrate")


def _add_picks(rows: list[_Row], collector: Collector) -> None:
    for row in rows:  # a PickTime of -1, which is no date, means that no onset was found
        collector.pick(("", row["Station"], "", ""), row["Phase"], _time_s(row["PickTime"]))


def _unit_km(rows: list[_Row], name: str) -> float:
    """The grid's unit of length in km, judged by the sizes of the depths and the errors."""

    def sizes(*headings: str) -> Iterator[float]:
        values = (_number(row, heading) for row in rows for heading in headings)
        return (abs(value) for value in values if not math.isnan(value))

    errors = list(sizes("GAU_ErrX", "LocalGaussian_ErrX")) or [0.0]
    if max(sizes("Z"), default=0) < _DEEPEST_KM and statistics.median(errors) < _LARGEST_ERROR_KM:
        return 1.0
    log.info("%s: the depths and errors are too large for km, so they are taken as metres.", name)
    return 1e-3


def _number(row: _Row, heading: str) -> float:
    try:
        return float(row.get(heading, ""))
    except ValueError:
        return NAN


def _time_s(text: str) -> float:
    try:
        time = datetime.datetime.fromisoformat(text)
    except ValueError:
        return NAN
    return time.replace(tzinfo=time.tzinfo or datetime.UTC).timestamp()
