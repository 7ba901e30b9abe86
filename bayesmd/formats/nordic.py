"""Reads SEISAN's Nordic and Nordic2 bulletins.

ObsPy's reader is not used: it silently loses some durations, and is slow.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any
from urllib.parse import unquote

from bayesmd.core.files import decode, marked_encoding
from bayesmd.formats.annotations import event_values, has_moved, reading_values
from bayesmd.formats.bulletin import ADDED, NAN, RANK, Bulletin, Collector, same_reading
from bayesmd.formats.cards import Card, time_id
from bayesmd.tables.columns import SEED_ID
from bayesmd.tables.magnitudes import FOREIGN, OUR_AGENCY, SUPERSEDED
from bayesmd.tables.own_columns import OWN
from bayesmd.tables.times import DAY_S

ID_COMMENT = " EVENT_ID: "
OUR_COMMENT = " BAYESMD "
# A comment on one duration starts with one of these words, and then the channel's codes.
THEIR_DURATION = "READ"
ADDED_DURATION = "ADDED"
ONLY_NOTED = "NOTED"
NO_FIELD = "NO-FIELD"  # the event's six magnitude fields were full
S_FILE = re.compile(r"\d\d-\d{4}-\d\d[A-Za-z]\.S\d{6}(\.gz)?")

_HEADER = re.compile(r" [ \d]{2}\d\d [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD ]", re.ASCII)
NORDIC2_TIME = re.compile(r".{26}[ \d]{3}\d [ \d]\d\.\d{3}", re.ASCII)
_EVENT_TYPES = {"": "earthquake", "Q": "earthquake", "E": "explosion", "P": "probable explosion"}
_EVENT_TYPES |= {"V": "volcanic", "I": "induced"}
_ROUNDING_S = 0.51  # the old style holds whole seconds
_AUTOMATIC = "A"
_MAGNITUDE_TYPES = {"b": "mb", "B": "mB", "s": "Ms", "S": "MS", "": "M"}


def is_nordic(lines: Sequence[str]) -> bool:
    return any(_is_header(line) for line in lines)


def nordic_lines(content: bytes, name: str) -> list[str]:
    """The file's lines, in Latin-1: one byte is one column, as SEISAN counts."""
    if marked_encoding(content):
        content = decode(content, name).encode()
    return decode(content, name, "latin-1").split("\n")


def line_type(line: str) -> str:
    """The character in column 80, which says what a line holds. A phase line has none."""
    if len(line) > 80 and not line.isascii():  # UTF-8 comments push the type past column 80
        return line.rstrip()[-1:]
    return line[79:80].strip()


def _is_header(line: str) -> bool:
    return line[79:80] in ("1", " ", "") and bool(_HEADER.match(line))


def event_spans(lines: Sequence[str]) -> Iterator[range]:
    """The lines of each event."""
    for block in _blocks(lines):
        if not all(_is_header(lines[at]) for at in block):
            yield block
            continue
        # The compact form has type 1 lines only, and nothing between its events.
        start = block.start
        for at in block[1:]:
            if not _continues(lines[start], lines[at]):
                yield range(start, at)
                start = at
        yield range(start, block.stop)


def _continues(header: str, line: str) -> bool:
    """Whether a type 1 line holds more magnitudes, or another agency's solution, for `header`."""
    if line[:20] == header[:20] and not line[23:38].strip():
        return True
    return line[45:48] != header[45:48] and line[:15] == header[:15]


def _blocks(lines: Sequence[str]) -> Iterator[range]:
    """Runs of lines from a header to a blank line, or to a header that follows phases."""
    start = None
    in_phases = False
    for at, line in enumerate(lines):
        blank = not line.strip()
        if start is not None and (blank or (in_phases and _is_header(line))):
            yield range(start, at)
            start = None
        if start is None:
            in_phases = False
            start = at if _is_header(line) or line_type(line) == "1" else None
        elif line_type(line) in ("", "4", "7"):
            in_phases = not _is_header(line)
    if start is not None:
        yield range(start, len(lines))


def read_nordic(name: str, files: dict[str, bytes]) -> Bulletin:
    """Read one file, or all the S-files of a REA tree."""
    collector = Collector(name)
    kept = []
    for source, content in files.items():
        collector.source = source
        lines = nordic_lines(content, source)
        spans = list(event_spans(lines))
        for span in spans:
            read_event([Card(lines[at], at + 1, collector) for at in span], collector)
        for at in sorted(set(range(len(lines))).difference(*spans)):
            if lines[at].strip():
                collector.problem(at + 1, "no type 1 line starts this event, so it is left out.")
        kept.append("\n".join(lines))
    ending = "\r\n" if any(b"\r\n" in content for content in files.values()) else "\n"
    original = "\n\n".join(text.removesuffix("\n") for text in kept) + "\n"
    return collector.finish("nordic", original.replace("\n", ending).encode("latin-1"))


def read_event(cards: list[Card], collector: Collector) -> None:
    """Read the lines of one event, of which the first is its header."""
    header = cards[0]
    types = [line_type(card.line) for card in cards]
    day_s = header.day_s((2, 5), (7, 8), (9, 10))
    time_s = day_s + header.clock_s(12) + header.value(17, 20, "second")
    ids = [card.text(len(ID_COMMENT), 79) for card in cards if card.line.startswith(ID_COMMENT)]
    id_cards = [card for card, kind in zip(cards, types, strict=True) if kind == "I"]
    ids += [card.text(61, 74) for card in id_cards]
    place = (
        header.value(24, 30, "latitude"),
        header.value(31, 38, "longitude"),
        header.value(39, 43, "depth"),
    )
    event_id = ids[0].encode("latin-1").decode(errors="replace") if ids else time_id(time_s)
    collector.event(event_id, header.number, time_s, *place)
    operator = id_cards[0].text(31, 34) if id_cards else ""
    event_type = _EVENT_TYPES.get(header.text(23), header.text(23))
    collector.describe({f"{OWN}operator": operator, f"{OWN}event_type": event_type})
    collector.describe({f"{OWN}agency": header.text(46, 48)})
    our_words, notes = our_comments([card.line for card in cards])
    ours = _our_values(cards, our_words)
    collector.describe(ours)
    nordic2 = None
    for card, kind in zip(cards, types, strict=True):
        if card is header or kind == "1":
            _magnitudes(card, ours, _doubt(card, header))
        elif card.line.startswith(" STAT ") and kind in ("7", ""):
            nordic2 = card.line.startswith(" STAT COM NTLO")
        elif "\t" in card.line and kind in ("", "4"):
            card.problem("a tab hides the columns, so the line is left out. Use spaces.")
        elif kind in ("", "4"):
            new_style = NORDIC2_TIME.match(card.line) if nordic2 is None else nordic2
            read_phase = _nordic2_phase if new_style else _old_phase
            read_phase(card, day_s, time_s)
    _apply_notes(notes, has_moved(our_words, place), header)


def our_comments(lines: list[str]) -> tuple[list[str], list[list[str]]]:
    """The words that an earlier `predict` wrote on the event, and on each of its durations."""
    groups: list[list[str]] = [[]]
    for line in lines:
        if line.startswith(OUR_COMMENT):
            words = line[len(OUR_COMMENT) : 79].split()
            if len(words) > 1 and words[0] in (THEIR_DURATION, ADDED_DURATION, ONLY_NOTED):
                groups.append([])
            groups[-1] += words
    return groups[0], groups[1:]


def _our_values(cards: list[Card], words: list[str]) -> dict[str, Any]:
    """What an earlier `predict` noted on the event; nothing if its M_D has since been removed."""
    values = event_values(words)
    if "MD" not in words[:1] or any(f"C{OUR_AGENCY}" in card.text(56, 79) for card in cards):
        return values
    if NO_FIELD in words:
        md, sd = (values.get(name, NAN) for name in ("md", "md_sd"))
        cards[0].collector.magnitude(md, "C", OUR_AGENCY, cards[0].number, sd)
        return values
    next(card for card in cards if card.line.startswith(OUR_COMMENT)).problem(
        "this M_D is not used: its magnitude line is gone, as after a relocation by hyp. "
        "Run `bayesmd predict` again to renew it."
    )
    return {}


def _apply_notes(notes: list[list[str]], is_moved: bool, header: Card) -> None:
    """Restore what an earlier `predict` noted on each duration.

    A note whose duration an analyst has since changed or deleted no longer counts.
    """
    readings = header.collector.latest_readings()[::-1] if notes else []
    for kind, codes, *words in notes:
        network, station, location, channel, *_ = map(unquote, f"{codes}...".split("."))
        seed_id = network, station, location, channel
        noted: dict[str, Any] = dict(zip(SEED_ID, seed_id, strict=True)) | reading_values(
            words, is_moved
        )
        if "duration_s" not in noted:
            continue
        if kind == ONLY_NOTED:
            duration_s = noted.pop("duration_s")
            header.collector.reading(seed_id, duration_s, header.number, **noted | {ADDED: True})
        elif reading := same_reading(noted, readings, _ROUNDING_S):
            reading |= noted | {ADDED: kind == ADDED_DURATION}


def _doubt(card: Card, header: Card) -> str:
    """Why a type 1 line's magnitudes are no references: it has another epicentre than the first."""
    if not card.text(24, 38) or card.text(24, 43) == header.text(24, 43):
        return ""
    return SUPERSEDED if card.text(46, 48) == header.text(46, 48) else FOREIGN


def _magnitudes(card: Card, ours: dict[str, Any], doubt: str) -> None:
    """Read the three magnitude fields of a type 1 line."""
    for first in (56, 64, 72):
        letter = card.text(first + 4)
        agency = card.text(first + 5, first + 7)
        precise = ours if agency == OUR_AGENCY else {}
        card.collector.magnitude(
            precise.get("md", card.value(first, first + 3, "magnitude")),
            _MAGNITUDE_TYPES.get(letter, letter),
            agency,
            card.number,
            precise.get("md_sd", NAN),
            "" if letter == "W" else doubt,  # a moment tensor has a centroid of its own
        )


def _on_origins_day(time_s: float, origin_s: float) -> float:
    """A pick's time, corrected by whole days. After midnight its hour may be 24 or 0."""
    days = (time_s - origin_s) / DAY_S
    return time_s - DAY_S * round(days) if abs(days) > 0.9 else time_s


def _unused_residual_s(card: Card, weight_column: int) -> float:
    """The residual of a pick that the analyst (code 4) or the locator gave no weight; else NaN."""
    unused = card.text(weight_column) == "4" or card.text(69, 70) in ("0", "00")
    return card.number_if_any(64, 68) if unused else NAN


def _rank(card: Card, column: int) -> int:
    """An analyst's reading outranks an automatic one."""
    return 0 if card.text(column) == _AUTOMATIC else 1


def _old_phase(card: Card, day_s: float, origin_s: float) -> None:
    """Read a phase line of the old style, which may hold both a pick and a duration."""
    phase = card.text(11, 14)
    is_pick = phase[:1] in ("P", "S")
    has_duration = card.text(30, 33)
    if not (is_pick or has_duration):
        return
    seed_id = "", card.text(2, 6), "", card.text(7, 8)
    rank = _rank(card, 16)
    if is_pick:
        time_s = day_s + card.clock_s(19) + card.value(23, 28, "second")
        card.collector.pick(
            seed_id, phase, _on_origins_day(time_s, origin_s), _unused_residual_s(card, 15), rank
        )
    if has_duration and not _amplitude_overflows(card, phase):
        card.collector.reading(
            seed_id,
            card.value(30, 33, "duration"),
            card.number,
            epicentral_km=card.value(71, 75, "distance"),
            **{RANK: rank},
        )


def _amplitude_overflows(card: Card, phase: str) -> bool:
    """Whether the digits in the duration's columns are the start of a long amplitude."""
    if not card.line[32:34].replace(".", "0").isdigit() or len(card.line) < 34:
        return False
    if phase[:1] != "P":
        return True
    single_digit = len(card.text(30, 33)) == 1
    if single_digit:
        card.problem("column 33 is taken as the start of the amplitude, not as a duration.")
    return single_digit


def _nordic2_phase(card: Card, day_s: float, origin_s: float) -> None:
    """Read a Nordic2 phase line, which holds a pick or, as the phase END, a duration."""
    seed_id = card.text(11, 12), card.text(2, 6), card.text(13, 14), card.text(7, 9)
    phase = card.text(17, 24)
    rank = _rank(card, 26)
    if phase == "END":
        card.collector.reading(
            seed_id,
            card.value(38, 44, "duration"),
            card.number,
            epicentral_km=card.value(71, 75, "distance"),
            **{
                f"{OWN}agency": card.text(52, 54),
                ADDED: card.text(52, 54) == OUR_AGENCY,
                RANK: rank,
            },
            # Code 9 concerns differential times, not the reading's quality.
            weight=1.0 if card.text(25) == "9" else card.weight(25),
        )
    elif phase[:1] in ("P", "S"):
        time_s = day_s + card.clock_s(27) + card.value(32, 37, "second")
        card.collector.pick(
            seed_id, phase, _on_origins_day(time_s, origin_s), _unused_residual_s(card, 25), rank
        )
