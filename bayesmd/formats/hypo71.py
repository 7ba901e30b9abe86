"""Reads HYPO71 phase cards, whole input decks, and summary lines."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from bayesmd.core.errors import listed, warn
from bayesmd.formats.bulletin import NAN, Bulletin, Collector
from bayesmd.formats.cards import DATE, DAY_AND_CLOCK, Card, time_id

# Columns 5-9 hold remarks, which every network fills in its own way.
PHASE_CARD = re.compile(rf"[\w -]{{4}}[^,;\t]{{5}}[ \d]\d{DAY_AND_CLOCK}[ \d.-]{{5}}", re.ASCII)

_SUMMARY = re.compile(
    rf"(?P<century>19|20)?[ \d]\d{DATE} [ \d]{{3}}\d[ \d-]{{3}}\.\d\d"
    r"[ \d]{2}\d[-NSns ][ \d]{2}\.\d\d[ \d]{3}\d[-EWew ][ \d]{2}\.\d\d",
    re.ASCII,
)
_SUMMARY_HEADINGS = re.compile(r"\s*DATE\s+ORIGIN\s+LAT\w* ?([NS]?)\s+LON\w* ?([EW]?)\s", re.I)
_DECK_START = re.compile(r"HEAD|RESET TEST| [ *].{4}[ \d]\d[ \d]\d\.\d\d[NS ][ \d]{4}\d\.\d\d")
# An instruction card has no station. Typed by hand, its number may stand at the margin.
_END_CARD = re.compile(r"[ *$]{4}|[ *$]*$|\s*\d{1,3}\s*$")
_FEWEST_STATIONS_SHARING_AN_ONSET = 3
_LONGEST_EVENT_S = 600


def is_hypo71(lines: Sequence[str]) -> bool:
    cards = [line for line in lines if PHASE_CARD.match(line)]
    # A table's row could pass for a card by chance, but a whole table could not.
    return (
        any(card[5] in "Pp" for card in cards)
        or (len(cards) >= len(lines) / 2 and bool(PHASE_CARD.match(lines[0])))
        or any(map(_SUMMARY.match, lines[:3]))
    )


def is_deck(lines: Sequence[str]) -> bool:
    """Whether the lines start as an input deck does, with settings or stations."""
    return any(map(_DECK_START.match, lines[:3]))


def read_hypo71(name: str, text: str) -> Bulletin:
    """Read phase cards and summaries. An event ends at an instruction card or a jump in time."""
    lines = text.split("\n")
    collector = Collector(name)
    is_card = [bool(PHASE_CARD.match(line)) for line in lines]
    long_codes = _five_letter_codes(name, [line for line in lines if PHASE_CARD.match(line)])
    start = is_card.index(True) if any(is_card) and is_deck(lines) else 0
    sides = None
    event_s = None
    for at in range(start, len(lines)):
        card = Card(lines[at], at + 1, collector)
        if headings := _SUMMARY_HEADINGS.match(card.line):
            sides = (headings[1] + headings[2]).upper()
        elif summary := _SUMMARY.match(card.line):
            event_s = _summary(card, 2 if summary["century"] else 0, sides)
        elif _END_CARD.match(card.line):
            event_s = None
        elif is_card[at]:
            time_s = arrival_s(card)
            if event_s is None or (
                abs(time_s - event_s) > _LONGEST_EVENT_S
                and not _is_mistyped(lines, at, event_s, card)
            ):
                event_s = time_s
                collector.event(time_id(event_s), card.number)
            read_phase(card, card.text(1, 5 if card.line[:5] in long_codes else 4))
        elif not is_comment(card.line):
            card.problem("this is not a phase card, so it is left out.")
    return collector.finish("hypo71")


def _is_mistyped(lines: list[str], at: int, event_s: float, card: Card) -> bool:
    """Whether a card's time is only mistyped: the cards after it go on with the same event."""
    for line in lines[at + 1 : at + 3]:
        if not PHASE_CARD.match(line):
            break
        if abs(arrival_s(Card(line, 0, Collector(""))) - event_s) <= _LONGEST_EVENT_S:
            card.problem("its time is far from those of its event's other cards. Check it.")
            return True
    return False


def is_comment(line: str) -> bool:
    return line[:2].upper() == "C*" or line.startswith("#")


def arrival_s(card: Card) -> float:
    """A phase card's time, in epoch seconds."""
    second = card.value(20, 24, "P second", 2)
    return card.minute_s(10, 2) + (0 if math.isnan(second) else second)


def read_phase(card: Card, station: str, channel: str = "", **columns: float) -> None:
    """Collect a card's pick and duration, where it has them."""
    seed_id = "", station, "", channel
    if card.text(20, 24) and card.text(8) != "9":  # with weight 9 only S-P is meant
        card.collector.pick(seed_id, "S" if card.text(6) in ("S", "s") else "P", arrival_s(card))
    if card.text(71, 75).strip("0."):
        # Column 8 weighs the P time, not the duration.
        card.collector.reading(seed_id, card.value(71, 75, "duration"), card.number, **columns)


def _five_letter_codes(name: str, cards: list[str]) -> set[str]:
    """The station codes that run into column 5, which should hold the onset mark."""
    stems = defaultdict(set)
    for card in cards:
        stems[card[4]].add(card[:4])
    running_on = {
        stem
        for mark, users in stems.items()
        if (mark.isupper() or mark.isdigit()) and mark not in "IE"
        if len(users) < _FEWEST_STATIONS_SHARING_AN_ONSET or mark.isdigit()
        if not any(" " in stem for stem in users)
        for stem in users
    }
    codes = {card[:5] for card in cards if card[:4] in running_on and card[4].isalnum()}
    if codes:
        warn(
            f"{name}: {listed(sorted(codes))} are read as five-letter station codes. If the last "
            "letter is an onset mark, change it to I or E."
        )
    return codes


def _summary(card: Card, shift: int, sides: str | None) -> float:
    """Start an event from a summary line, and return its origin time.

    `sides` are the hemispheres in the file's headings. A century shifts the columns by 2.
    """

    def value(first: int, last: int, what: str) -> float:
        return card.value(first + shift, last + shift, what)

    time_s = card.day_s((1, 2 + shift), (3 + shift, 4 + shift), (5 + shift, 6 + shift))
    time_s += card.clock_s(8 + shift) + value(12, 17, "second")
    marks = [card.text(column + shift).upper().strip("-") for column in (21, 31)]
    if not (marks[1] or sides or shift):
        card.problem("no hemisphere is given, so north and west are taken, as HYPO71 does.")
    south = marks[0] == "S" or (not marks[0] and "S" in (sides or ""))
    east = marks[1] == "E" or (not marks[1] and "E" in (sides or ""))
    latitude = value(18, 20, "latitude") + value(22, 26, "latitude") / 60
    longitude = value(27, 30, "longitude") + value(32, 36, "longitude") / 60
    event_id = card.text(84, 93) if shift else ""
    card.collector.event(
        event_id if event_id.isdigit() else time_id(time_s),
        card.number,
        time_s,
        round(-latitude if south else latitude, 5),
        round(longitude if east else -longitude, 5),
        value(37, 43, "depth"),
    )
    # HYPO71 does not say whether this came from amplitudes or from durations.
    kind = "M" + (card.text(47) if shift and card.text(47).isalpha() else "")
    card.collector.magnitude(value(46, 50, "magnitude") or NAN, kind, "", card.number)
    return time_s
