"""Reads Hypoinverse archives, in the Y2000 layout and the older one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bayesmd.formats.bulletin import NAN, Bulletin, Collector
from bayesmd.formats.cards import DAY_AND_CLOCK, Card, packed_origin, time_id
from bayesmd.formats.hypo71 import PHASE_CARD

_ORIGIN = r"[ \d.-]{4}[ \d]{2}[ SN][ \d.]{4}[ \d]{3}[ EW]"
_Y2000_HEADER = re.compile(rf"(19|20)\d\d{DAY_AND_CLOCK}{_ORIGIN}", re.ASCII)
_OLD_HEADER = re.compile(rf"[ \d]\d{DAY_AND_CLOCK}{_ORIGIN}", re.ASCII)
_Y2000_STATION = re.compile(rf"\w[\w ]{{6}} [^,;\t]{{9}}(19|20)\d\d{DAY_AND_CLOCK}[ \d.-]{{5}}")
_LOCAL_LABELS = ("L", "B")  # B is Berkeley's ML


@dataclass(frozen=True)
class _Layout:
    year_digits: int
    event_id: tuple[int, int]
    md: tuple[int, int]
    amplitude_magnitude: tuple[int, int]
    amplitude_label: int
    labelled_magnitudes: tuple[int, int]  # the label columns of the preferred and the external
    date: int
    p_remark: tuple[int, int]
    p_second: int
    distance: int
    duration_weight: int
    duration: int


_Y2000 = _Layout(4, (137, 146), (71, 73), (37, 39), 122, (147, 123), 18, (14, 15), 30, 75, 83, 88)
_OLD = _Layout(2, (129, 138), (68, 69), (35, 36), 114, (139, 115), 10, (5, 6), 20, 59, 67, 72)


def _layout(line: str) -> _Layout | None:
    return _Y2000 if _Y2000_HEADER.match(line) else _OLD if _OLD_HEADER.match(line) else None


def is_hypoinverse(lines: Sequence[str]) -> bool:
    """The header alone is weak evidence, since it is mostly digits: the other lines must agree."""
    lines = [line for line in lines if line[:4].strip() and not line.startswith("$")]
    old = any(map(_OLD_HEADER.match, lines))
    fitting = sum(
        bool(_layout(line) or _Y2000_STATION.match(line) or (old and PHASE_CARD.match(line)))
        for line in lines
    )
    return fitting > len(lines) / 2


def read_hypoinverse(name: str, text: str) -> Bulletin:
    collector, layout = Collector(name), None
    lines = text.split("\n")
    has_headers = any(map(_layout, lines))
    for at, line in enumerate(lines):
        card = Card(line, at + 1, collector)
        if line.startswith("$") or not line.strip():
            layout = layout if has_headers or line.strip() else None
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
    for at in range(start + 1, len(lines)):
        if _layout(lines[at]):
            break
        if not lines[at][:4].strip():
            return lines[at][62:72].strip().lstrip("0")
    return ""


def _header(card: Card, layout: _Layout, event_id: str) -> None:
    time_s, *position = packed_origin(card, layout.year_digits)
    card.collector.event(event_id or time_id(time_s), card.number, time_s, *position)
    fields = [("Md", layout.md)]
    for at in layout.labelled_magnitudes:
        label = card.text(at)
        fields += [("ML" if label in _LOCAL_LABELS else f"M{label}", (at + 1, at + 3))]
    fields += [(f"M{card.text(layout.amplitude_label) or 'X'}", layout.amplitude_magnitude)]
    for kind, (first, last) in fields:
        if value := card.value(first, last, "magnitude", last - first):  # zero means none
            card.collector.magnitude(value, kind, "", card.number)


def _station(card: Card, layout: _Layout) -> None:
    if layout is _Y2000:
        seed_id = (
            card.text(6, 7),
            card.text(1, 5),
            card.text(112, 113).strip("-"),
            card.text(10, 12),
        )
    else:
        code = card.text(1, 4) + card.text(95)
        seed_id = card.text(99, 100), code, "", card.text(96, 98) or card.text(9)
    if "P" in card.text(*layout.p_remark):
        second = card.value(layout.p_second, layout.p_second + 4, "P second", 2)
        time_s = card.minute_s(layout.date, layout.year_digits) + second
        # The residual and the weight that was used follow the second.
        after = layout.p_second + 5
        unused = card.number_if_any(after + 4, after + 6) == 0
        residual_s = card.number_if_any(after, after + 3, 2) if unused else NAN
        card.collector.pick(seed_id, "P", time_s, residual_s)
    duration = layout.duration, layout.duration + 3
    if card.text(*duration).strip("0."):
        unused = layout is _Y2000 and card.text(120) == "X"
        station_md = card.value(95, 97, "station magnitude", 2) if layout is _Y2000 else NAN
        card.collector.reading(
            seed_id,
            card.value(*duration, "duration"),
            card.number,
            epicentral_km=card.value(layout.distance, layout.distance + 3, "distance", 1) or NAN,
            weight=0.0 if unused else card.weight(layout.duration_weight),
            agency_station_md=station_md or NAN,
        )
