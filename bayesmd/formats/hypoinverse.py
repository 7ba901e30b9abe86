"""Reads Hypoinverse archives, in the Y2000 layout and the older one."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bayesmd.formats.bulletin import NAN, Bulletin, Collector, SeedId
from bayesmd.formats.cards import DAY_AND_CLOCK, Card, packed_origin, time_id
from bayesmd.formats.hypo71 import PHASE_CARD
from bayesmd.tables.magnitudes import PLACEHOLDER, magnitude_type
from bayesmd.tables.own_columns import OWN
from bayesmd.tables.weights import WHY_UNWEIGHTED

_ORIGIN = r"[ \d.-]{4}[ \d]{2}[ SN][ \d.]{4}[ \d]{3}[ EW]"
_Y2000_HEADER = re.compile(rf"(19|20)\d\d{DAY_AND_CLOCK}{_ORIGIN}", re.ASCII)
_OLD_HEADER = re.compile(rf"[ \d]\d{DAY_AND_CLOCK}{_ORIGIN}", re.ASCII)
_Y2000_STATION = re.compile(rf"\w[\w ]{{6}} [^,;\t]{{9}}(19|20)\d\d{DAY_AND_CLOCK}[ \d.-]{{5}}")
_LOCAL_LABELS = ("L", "B")  # B is Berkeley's ML
_NO_MAGNITUDE = 0, -1, -9  # as the MA2 command chooses


class _Field(NamedTuple):
    """The columns of one magnitude on the header."""

    label: int
    value: tuple[int, int]
    total_weight: tuple[int, int] | None  # None for one that is passed on from elsewhere
    usual_type: str = "M"


@dataclass(frozen=True)
class _Layout:
    """Where an archive's fields are: each is a first and a last column, or only the first."""

    # On an event's header.
    year_digits: int
    event_id: tuple[int, int]
    remarks: tuple[int, int]
    magnitudes: tuple[_Field, ...]
    # On a station's line.
    date: int
    p_remark: tuple[int, int]
    p_second: int
    distance: int
    duration_weight: int
    duration: int


# Preferred, primary duration, external, second amplitude, primary amplitude, second duration.
_Y2000_MAGNITUDES = (
    _Field(147, (148, 150), (151, 154)),
    _Field(118, (71, 73), (101, 104), "Md"),
    _Field(123, (124, 126), None),
    _Field(130, (131, 133), (134, 136), "MX"),
    _Field(122, (37, 39), (97, 100), "MX"),
    _Field(155, (156, 158), (159, 162)),
)
_OLD_MAGNITUDES = (
    _Field(139, (140, 142), (143, 145)),
    _Field(110, (68, 69), (94, 96), "Md"),
    _Field(115, (116, 118), None),
    _Field(122, (123, 125), (126, 128), "MX"),
    _Field(114, (35, 36), (91, 93), "MX"),
)
_Y2000 = _Layout(
    year_digits=4,
    event_id=(137, 146),
    remarks=(81, 82),
    magnitudes=_Y2000_MAGNITUDES,
    date=18,
    p_remark=(14, 15),
    p_second=30,
    distance=75,
    duration_weight=83,
    duration=88,
)
_OLD = _Layout(
    year_digits=2,
    event_id=(129, 138),
    remarks=(77, 78),
    magnitudes=_OLD_MAGNITUDES,
    date=10,
    p_remark=(5, 6),
    p_second=20,
    distance=59,
    duration_weight=67,
    duration=72,
)
_MARKED_UNUSED = "marked X, as a channel that Hypoinverse left out"


def _layout(line: str) -> _Layout | None:
    """The layout of an event's header, or None if the line is not one."""
    if _Y2000_HEADER.match(line):
        return _Y2000
    return _OLD if _OLD_HEADER.match(line) else None


def is_hypoinverse(lines: Sequence[str]) -> bool:
    """Whether most lines are an archive's. A header alone, being mostly digits, proves little."""
    lines = [line for line in lines if line[:4].strip() and not line.startswith("$")]
    old = any(map(_OLD_HEADER.match, lines))
    fitting = sum(
        bool(_layout(line) or _Y2000_STATION.match(line) or (old and PHASE_CARD.match(line)))
        for line in lines
    )
    return fitting > len(lines) / 2


def read_hypoinverse(name: str, text: str) -> Bulletin:
    """Read an archive, or a phase file that has no headers yet."""
    collector = Collector(name)
    layout = None
    lines = text.split("\n")
    has_headers = any(map(_layout, lines))
    for at, line in enumerate(lines):
        card = Card(line, at + 1, collector)
        if line.startswith("$"):  # a shadow line
            continue
        if not line.strip():
            if not has_headers:
                layout = None
        elif header := _layout(line):
            layout = header
            _header(card, layout, card.text(*layout.event_id) or _terminator_id(lines, at))
        elif not card.text(1, 4):
            layout = None  # the terminator
        elif layout is None and (has_headers or not _Y2000_STATION.match(line)):
            card.problem("no readable header starts this event, so the line is left out.")
        elif layout is _Y2000 and PHASE_CARD.match(line) and not _Y2000_STATION.match(line):
            card.problem("this line is not in the Y2000 layout of its header, so it is left out.")
        else:
            if layout is None:  # a phase file that has not been located yet
                layout = _Y2000
                first_s = card.minute_s(18, 4) + card.value(30, 34, "P second", 2)
                collector.event(_terminator_id(lines, at) or time_id(first_s), card.number)
            _station(card, layout)
    return collector.finish("hypoinverse")


def _terminator_id(lines: list[str], start: int) -> str:
    """The id on the line that ends the event at `start`, or an empty text."""
    for at in range(start + 1, len(lines)):
        if _layout(lines[at]):
            break
        if not lines[at][:4].strip():
            return lines[at][62:72].strip().lstrip("0")
    return ""


def _header(card: Card, layout: _Layout, event_id: str) -> None:
    """Start an event, with the origin and the magnitudes on its header."""
    time_s, *position = packed_origin(card, layout.year_digits)
    card.collector.event(event_id or time_id(time_s), card.number, time_s, *position)
    remarks = re.sub("[^A-Za-z]", "", card.text(*layout.remarks))
    card.collector.describe({f"{OWN}event_type": remarks})
    # The preferred magnitude is a copy of another field, which knows better whether it is real.
    found: dict[tuple[str, float], str] = {}  # the doubt, by type and value
    has_md = bool(card.text(*layout.magnitudes[1].value))
    is_md_preferred = magnitude_type(card.text(layout.magnitudes[0].label)) == "Md"
    fields = layout.magnitudes[1:] if has_md and is_md_preferred else layout.magnitudes
    for field in fields:
        label = card.text(field.label)
        first, last = field.value
        kind = f"M{label}" if label else field.usual_type
        if label in _LOCAL_LABELS:
            kind = "ML"
        value = card.value(first, last, "magnitude", last - first)
        weight = card.number_if_any(*field.total_weight) if field.total_weight else NAN
        if math.isnan(value) or (value in _NO_MAGNITUDE and not weight > 0):
            if value == -1 and label:
                found[kind, value] = PLACEHOLDER
        else:
            key = "Md" if field.usual_type == "Md" else magnitude_type(kind), value
            found[key] = PLACEHOLDER if weight == 0 and found.get(key) != "" else ""
    for (kind, value), doubt in found.items():
        card.collector.magnitude(value, kind, "", card.number, doubt=doubt)


def _station(card: Card, layout: _Layout) -> None:
    """Read a station's line: its P pick and its duration, where it has them."""
    has_pick = "P" in card.text(*layout.p_remark)
    has_duration = card.text(layout.duration, layout.duration + 3).strip("0.")
    if not (has_pick or has_duration):
        return
    seed_id = _seed_id(card, layout)
    if has_pick:
        _p_pick(card, layout, seed_id)
    if has_duration:
        _duration(card, layout, seed_id)


def _seed_id(card: Card, layout: _Layout) -> SeedId:
    if layout is _Y2000:
        return card.text(6, 7), card.text(1, 5), card.text(112, 113).strip("-"), card.text(10, 12)
    station = card.text(1, 4) + card.text(95)
    return card.text(99, 100), station, "", card.text(96, 98) or card.text(9)


def _p_pick(card: Card, layout: _Layout, seed_id: SeedId) -> None:
    second = card.value(layout.p_second, layout.p_second + 4, "P second", 2)
    time_s = card.minute_s(layout.date, layout.year_digits) + second
    # The residual and the weight that was used follow the second.
    after = layout.p_second + 5
    is_unused = card.number_if_any(after + 4, after + 6) == 0
    residual_s = card.number_if_any(after, after + 3, 2) if is_unused else NAN
    card.collector.pick(seed_id, "P", time_s, residual_s)


def _duration(card: Card, layout: _Layout, seed_id: SeedId) -> None:
    is_unused = layout is _Y2000 and card.text(120) == "X"
    station_md = card.value(95, 97, "station magnitude", 2) if layout is _Y2000 else NAN
    card.collector.reading(
        seed_id,
        card.value(layout.duration, layout.duration + 3, "duration"),
        card.number,
        # A zero stands for a value that is not known.
        epicentral_km=card.value(layout.distance, layout.distance + 3, "distance", 1) or NAN,
        weight=0.0 if is_unused else card.weight(layout.duration_weight),
        agency_station_md=station_md or NAN,
        **{WHY_UNWEIGHTED: _MARKED_UNUSED if is_unused else "by their weight code"},
    )
