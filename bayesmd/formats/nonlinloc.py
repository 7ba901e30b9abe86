"""Reads NonLinLoc's locations (``.hyp``) and observations (``.obs``). ObsPy drops their codas."""

import datetime
import re
from collections.abc import Sequence

from bayesmd.formats.bulletin import NAN, Bulletin, Collector
from bayesmd.formats.cards import time_id
from bayesmd.formats.quakeml import short_id
from bayesmd.tables.columns import KM_PER_DEGREE
from bayesmd.tables.magnitudes import REJECTED

_PHASE = re.compile(r"\s*(\S+\s+){6}\d{8}\s+\d{1,4}\s+\S+\s+(GAU|BOX|FIX|NON)\s+\S+\s+\S+")
_NO_MAGNITUDE = -9.0

_Line = tuple[int, list[str]]  # its number and its words


def is_nonlinloc(lines: Sequence[str]) -> bool:
    return any(line.startswith('NLLOC "') or _PHASE.match(line) for line in lines)


def read_nonlinloc(name: str, text: str) -> Bulletin:
    collector = Collector(name)
    located = 'NLLOC "' in text
    keyed: dict[str, _Line] = {}
    phases: list[_Line] = []
    for number, line in enumerate([*text.split("\n"), "END_NLLOC"], start=1):
        words = line.split()
        if line.startswith(("END_NLLOC", 'NLLOC "')) or not (words or located):
            if phases or "GEOGRAPHIC" in keyed:
                _event(keyed, phases, collector)
            keyed = {}
            phases = []
        if _PHASE.match(line):
            phases.append((number, words))
        elif words and (words[0] == "PUBLIC_ID" or (located and "PHASE" not in keyed)):
            keyed[words[0]] = number, words
        elif words and not words[0].startswith(("#", "END_", "NLLOC")):
            collector.problem(number, "this is not a phase line, so it is left out.")
    return collector.finish("nonlinloc")


def _number(collector: Collector, line: _Line, at: int, what: str) -> float:
    """The word at this position as a number. Anything else is reported, and gives NaN."""
    try:
        return float(line[1][at])
    except (ValueError, IndexError):
        collector.problem(line[0], f"the {what} is not a number, so it is not used.")
        return NAN


def _after(collector: Collector, line: _Line, key: str) -> float:
    """The number that follows the word `key`, or NaN if the line lacks it."""
    return _number(collector, line, line[1].index(key) + 1, key) if key in line[1] else NAN


def _minute_s(collector: Collector, number: int, stamp: str) -> float:
    """Epoch seconds, from a date and time to the minute such as 201001030833."""
    try:
        return datetime.datetime.strptime(f"{stamp}+0000", "%Y%m%d%H%M%z").timestamp()
    except ValueError:
        collector.problem(number, "the date is not valid, so it is not used.")
        return NAN


def _event(keyed: dict[str, _Line], phases: list[_Line], collector: Collector) -> None:
    """Collect one event. `keyed` holds its other lines, by their first word."""

    def words_of(key: str) -> list[str]:
        return keyed.get(key, (0, []))[1]

    times_s = [
        _minute_s(collector, number, words[6] + words[7].zfill(4))
        + _number(collector, (number, words), 8, "second")
        for number, words in phases
    ]
    given_id = "".join(short_id(word) for word in words_of("PUBLIC_ID")[1:2] if word != "None")
    if (origin := keyed.get("GEOGRAPHIC")) and '"ABORTED"' not in words_of("NLLOC"):
        time_s = _minute_s(collector, origin[0], "".join(x.zfill(2) for x in origin[1][2:7]))
        time_s += _number(collector, origin, 7, "second")
        # With no map transform, these are kilometres on a grid.
        mapped = words_of("TRANSFORM")[1:2] != ["NONE"]
        north, east = (_after(collector, origin, x) if mapped else NAN for x in ("Lat", "Long"))
        depth_km = _after(collector, origin, "Depth")
        collector.event(given_id or time_id(time_s), origin[0], time_s, north, east, depth_km)
    elif phases:
        collector.event(given_id or time_id(min(times_s)), phases[0][0])
    doubt = REJECTED if '"REJECTED"' in words_of("NLLOC") else ""
    if doubt:
        collector.problem(
            keyed["NLLOC"][0], "NonLinLoc rejected this location, so its distances are doubtful."
        )
    for key, kind in (("Mdur", "Md"), ("Mamp", "Mamp")):
        if (quality := keyed.get("QUALITY")) and _after(collector, quality, key) > _NO_MAGNITUDE:
            collector.magnitude(_after(collector, quality, key), kind, "", quality[0], doubt=doubt)
    unit_km = KM_PER_DEGREE if words_of("TRANSFORM")[1:2] == ["GLOBAL"] else 1.0
    _phases(phases, times_s, unit_km, collector)


def _phases(
    phases: list[_Line], times_s: list[float], unit_km: float, collector: Collector
) -> None:
    """Collect the picks and the durations. `unit_km` is the unit of the distances."""
    with_coda = set()
    for line, time_s in zip(phases, times_s, strict=True):
        number, words = line
        seed_id = "", words[0], "", words[2].strip("?")
        residual_s = weight = distance = NAN
        if ">" in words:  # the locator's results follow it
            residual_s, weight, distance = (
                _number(collector, line, words.index(">") + step, what)
                for step, what in ((2, "residual"), (3, "weight"), (7, "distance"))
            )
        collector.pick(seed_id, words[4], time_s, residual_s if weight == 0 else NAN)
        duration_s = _number(collector, line, 11, "coda duration")
        # An S line often repeats its station's duration.
        if duration_s > 0 and (words[0], duration_s) not in with_coda:
            with_coda.add((words[0], duration_s))
            collector.reading(seed_id, duration_s, number, epicentral_km=distance * unit_km or NAN)
