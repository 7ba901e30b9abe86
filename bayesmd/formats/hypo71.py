"""Reads HYPO71 phase cards, which hold picks and durations but no origins."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesmd.core.errors import listed, warn
from bayesmd.formats.bulletin import Bulletin, Collector
from bayesmd.formats.cards import Card, time_id
from bayesmd.tables.times import epoch_s

_PHASE_CARD = re.compile(r"[\w ]{4}[A-Za-z ][Pp ].[\d ].[ \d]\d[ \d]\d[ \d]\d[ \d]{3}\d[ \d.]{5}")
_FIRST_P_AFTER_ORIGIN_S = (-2.0, 120.0)


def is_hypo71(lines: Sequence[str]) -> bool:
    return any(_PHASE_CARD.match(line) for line in lines)


def read_hypo71(name: str, text: str) -> Bulletin:
    collector, in_event = Collector(name), False
    for number, line in enumerate(text.split("\n"), start=1):
        card = Card(line, number, collector)
        if not card.text(1, 4):  # the instruction card that ends an event
            in_event = False
            continue
        if not _PHASE_CARD.match(line):
            card.problem("this is not a phase card, so it is left out.")
            continue
        time_s = card.minute_s(10, 2) + card.value(20, 24, "P second", 2)
        if not in_event:
            collector.event(time_id(time_s), number)
            in_event = True
        seed_id = "", card.text(1, 4), "", ""
        collector.pick(seed_id, "P", time_s)
        if card.text(71, 75).strip("0."):
            # Column 8 weighs the P time, not the duration.
            collector.reading(seed_id, card.value(71, 75, "duration"), number)
    return collector.finish("hypo71")


def with_origin_ids(cards: Bulletin, events: pd.DataFrame) -> Bulletin:
    """Give each event the id of the origin that last precedes its first P."""
    events = events.dropna(subset="origin_time").sort_values("origin_time")
    origins_s = epoch_s(events.origin_time)
    earliest_s, latest_s = _FIRST_P_AFTER_ORIGIN_S
    ids: dict[str, str] = {}
    taken = set()
    for event_id, first_p_s in cards.picks.groupby("event_id").time_s.min().items():
        at = np.searchsorted(origins_s, first_p_s - earliest_s) - 1
        if at >= 0 and first_p_s - origins_s[at] <= latest_s and at not in taken:
            ids[str(event_id)] = events.event_id.iloc[at]
            taken.add(at)
    if unmatched := [name for name in cards.events.event_id if name not in ids]:
        warn(
            f"{cards.name}: no origin in --events lies within {latest_s:g} s before the first P "
            f"of event {listed(unmatched)}."
        )
    return cards.renamed(ids)
