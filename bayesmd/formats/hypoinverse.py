"""Reads Hypoinverse archives, in the Y2000 layout and the older one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bayesmd.formats.bulletin import NAN, Bulletin, Collector
from bayesmd.formats.cards import Card, time_id

_Y2000_HEADER = re.compile(r"(19|20)\d\d[ \d]{14}[ SN][ \d.]{7}[ EW]", re.ASCII)
_OLD_HEADER = re.compile(r"[ \d]\d[ \d]\d[ \d]\d[ \d]{10}[ SN][ \d.]{7}[ EW]", re.ASCII)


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
    return any(map(_layout, lines))


def read_hypoinverse(name: str, text: str) -> Bulletin:
    collector, layout = Collector(name), None
    for number, line in enumerate(text.split("\n"), start=1):
        card = Card(line, number, collector)
        if line.startswith("$") or not line.strip():
            continue
        if header := _layout(line):
            layout = header
            _header(card, layout)
        elif not card.text(1, 4):
            layout = None  # the terminator
        elif layout is None:
            card.problem("no readable header starts this event, so the line is left out.")
        else:
            _station(card, layout)
    return collector.finish("hypoinverse")


def _header(card: Card, layout: _Layout) -> None:
    at = layout.year_digits + 9  # the layouts agree from the second to the depth
    time_s = card.minute_s(1, layout.year_digits) + card.value(at, at + 3, "second", 2)
    latitude = card.value(at + 4, at + 5, "latitude")
    latitude += card.value(at + 7, at + 10, "latitude", 2) / 60
    longitude = card.value(at + 11, at + 13, "longitude")
    longitude += card.value(at + 15, at + 18, "longitude", 2) / 60
    card.collector.event(
        card.text(*layout.event_id) or time_id(time_s),
        card.number,
        time_s,
        round(-latitude if card.text(at + 6) == "S" else latitude, 5),
        round(longitude if card.text(at + 14) == "E" else -longitude, 5),  # blank is west
        card.value(at + 19, at + 23, "depth", 2),
    )
    fields = [("Md", layout.md)]
    fields += [(f"M{card.text(at)}", (at + 1, at + 3)) for at in layout.labelled_magnitudes]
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
        card.collector.pick(seed_id, "P", card.minute_s(layout.date, layout.year_digits) + second)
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
