"""Reads HYPOELLIPSE archives and summaries.

A summary line starts as Hypoinverse's does, and an arrival line as HYPO71's.
"""

import re
from collections.abc import Sequence

from bayesmd.formats import hypo71
from bayesmd.formats.bulletin import NAN, Bulletin, Collector
from bayesmd.formats.cards import DAY_AND_CLOCK, Card, packed_origin, time_id

# The slash marks a summary, and a backslash an earlier solution of the same event.
_SUMMARY = re.compile(
    rf"(?P<century>19|20)?[ \d]\d{DAY_AND_CLOCK}[ \d.-]{{6}}[NSns ].{{63}}(?P<mark>[/\\])", re.ASCII
)


def is_hypoellipse(lines: Sequence[str]) -> bool:
    return any(map(_SUMMARY.match, lines))


def read_hypoellipse(name: str, text: str) -> Bulletin:
    collector = Collector(name)
    in_event = False
    for number, line in enumerate(text.split("\n"), start=1):
        card = Card(line, number, collector)
        if summary := _SUMMARY.match(line):
            if summary["mark"] == "/" or not in_event:
                _summary(card, 2 if summary["century"] else 0)
            in_event = True
        elif not card.text(1, 4):
            in_event = False
        elif hypo71.PHASE_CARD.match(line):
            if not in_event:
                collector.event(time_id(hypo71.arrival_s(card)), number)
            in_event = True
            hypo71.read_phase(
                card,
                card.text(1, 4),
                card.text(6).upper().strip("P"),
                epicentral_km=card.value(25, 28, "distance", 1) or NAN,
                agency_station_md=card.value(103, 104, "station magnitude", 1) or NAN,
            )
        elif not hypo71.is_comment(line):
            card.problem("this is not an arrival line, so it is left out.")
    return collector.finish("hypoellipse")


def _summary(card: Card, shift: int) -> None:
    """Start an event from a summary line. A century shifts the columns by 2."""
    time_s, latitude, longitude, depth_km = packed_origin(card, 2 + shift)
    if card.text(111 + shift, 115 + shift):  # the first field shows a depth above sea level as 0
        depth_km = card.value(111 + shift, 115 + shift, "depth", 2)
    card.collector.event(time_id(time_s), card.number, time_s, latitude, longitude, depth_km)
    for kind, first in (("Md", 70 + shift), ("MX", 68 + shift)):
        card.collector.magnitude(
            card.value(first, first + 1, "magnitude", 1), kind, "", card.number
        )
