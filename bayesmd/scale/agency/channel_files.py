"""Hypoinverse's values by channel: those in its station file, and its files of dated values."""

import datetime
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bayesmd.core.errors import listed, warn
from bayesmd.scale.agency.commands import text_of

FOR_EVER = datetime.datetime.max

Channel = tuple[str, str, str, str]  # station, network, component and location
History = list[tuple[datetime.datetime, float]]  # each value, after the time at which it expires


class StationLine(NamedTuple):
    channel: Channel
    correction: float
    is_unweighted: bool
    gain: float  # 0 if it is not known


class _Layout(NamedTuple):
    """The columns of a station line. Slices count from 0."""

    pattern: re.Pattern[str]
    codes: tuple[slice, slice, slice, slice]  # in the order of `Channel`
    correction: slice
    weight: slice
    gain: slice


_ABSENT = slice(0)
_LAYOUTS = (
    _Layout(  # with SEED codes
        pattern=re.compile(r"\w.{14}[ \d]\d [ \d]{2}\.[\d ]{4}[NS ]"),
        codes=(slice(5), slice(6, 8), slice(10, 13), slice(80, 82)),
        correction=slice(67, 72),
        weight=slice(72, 73),
        gain=slice(74, 80),
    ),
    _Layout(  # the older one
        pattern=re.compile(r".{5}[ \d]\d [ \d]{2}\.\d\d[NS ]"),
        codes=(slice(4), _ABSENT, _ABSENT, _ABSENT),
        correction=slice(53, 58),
        weight=slice(58, 59),
        gain=slice(60, 66),
    ),
    _Layout(  # HYPO71's
        pattern=re.compile(r".{6}[ \d]\d[ \d]{2}\.\d\d[NS ]"),
        codes=(slice(2, 6), _ABSENT, _ABSENT, _ABSENT),
        correction=slice(37, 42),
        weight=_ABSENT,
        gain=slice(57, 63),
    ),
)
_HISTORY_CODES = slice(5), slice(6, 8), slice(10, 13), slice(8, 10)


def _channel(line: str, places: tuple[slice, ...]) -> Channel:
    station, network, component, location = (line[at].strip(" -").upper() for at in places)
    return station, network, component, location


def _field(text: str) -> float:
    """The number in a field. Without a point, its last two digits are decimals."""
    return float(text.strip() or 0) / (1 if "." in text else 100)


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    return ((at, x) for at, x in enumerate(text_of(path).split("\n"), start=1) if x.strip())


def _report(path: Path, numbers: list[int]) -> None:
    if numbers:
        warn(f"{path}, line {listed(numbers)} cannot be read, so it gives no correction.")


def read_station_lines(path: Path) -> list[StationLine]:
    """Each channel's duration correction and gain, from the file that the STA command names."""
    found = []
    bad = []
    for number, line in _lines(path):
        try:
            layout = next(layout for layout in _LAYOUTS if layout.pattern.match(line))
            found.append(
                StationLine(
                    channel=_channel(line, layout.codes),
                    correction=_field(line[layout.correction]),
                    is_unweighted=line[layout.weight] in ("0", "*"),
                    gain=_field(line[layout.gain]),
                )
            )
        except (ValueError, StopIteration):
            bad.append(number)
    _report(path, bad)
    return found


def read_histories(path: Path) -> dict[Channel, History]:
    """FMC, CAL and ATE files: after the codes come values, each followed by its last date."""
    found: dict[Channel, History] = {}
    bad = []
    for number, line in _lines(path):
        words = line[13:].split()
        try:
            dates = [*map(_expiry, words[1::2]), FOR_EVER]
            history = list(zip(dates, map(float, words[::2]), strict=False))
        except ValueError:
            bad.append(number)
            continue
        found.setdefault(_channel(line, _HISTORY_CODES), []).extend(history)
    _report(path, bad)
    return found


def _expiry(word: str) -> datetime.datetime:
    """A date and hour, such as 1985063023. Zero means that the value never expires."""
    if not int(word):
        return FOR_EVER
    day = datetime.datetime.strptime(word[:-2], "%Y%m%d" if len(word) == 10 else "%y%m%d")
    return day + datetime.timedelta(hours=int(word[-2:]))
