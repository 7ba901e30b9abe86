"""Writes Nordic. The lines of a Nordic input are kept, and the results get lines of their own.

The one exception: SEISAN keeps only one further line of magnitudes, so M_D must share it.
"""

import textwrap
from typing import Any
from urllib.parse import quote

import pandas as pd

from bayesmd.core.errors import InputError, listed, warn
from bayesmd.core.progress import track
from bayesmd.formats import nordic
from bayesmd.formats.annotations import OF_READING, OF_THEIR_READING, event_words, reading_words
from bayesmd.formats.bulletin import ADDED, Bulletin, Collector, Row, same_reading
from bayesmd.formats.cards import Card
from bayesmd.formats.catalogue import Catalogue, Entry, report_kept
from bayesmd.formats.nordic import ID_COMMENT, OUR_COMMENT, event_spans, line_type, nordic_lines
from bayesmd.tables.columns import SEED_ID
from bayesmd.tables.magnitudes import OUR_AGENCY
from bayesmd.tables.own_columns import OWN
from bayesmd.tables.source_lines import LINE
from bayesmd.tables.station_codes import normal_code

NEW_ACTION = " ACTION:NEW".ljust(57)

_FIELD_STARTS = (55, 63, 71)
_FIELD_WIDTH = 8
_SAME_DISTANCE_WITHIN_KM = 0.001


PHASE_HEADINGS = {  # by whether the style is Nordic2
    True: " STAT COM NTLO IPHASE   W HHMM SS.SSS   PAR1  PAR2 AGA OPE  AIN  RES W  DIS CAZ7",
    False: " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7",
}

_LETTERS = {"ML": "L", "Mw": "W", "Md": "C", "mb": "b", "mB": "B", "Ms": "s", "MS": "S"}
_CODE_WIDTHS = {"station": 5, "channel": 3, "network": 2, "location": 2}


def nordic_bytes(catalogue: Catalogue) -> bytes:
    """The Nordic inputs as one file, with the results and any further events added."""
    inputs = [bulletin for bulletin in catalogue.bulletins if bulletin.format == "nordic"]
    writer = _Writer(catalogue)
    lines = list[str]()
    for bulletin in inputs:
        if lines and lines[-1].strip():
            lines.append("")
        lines += writer.annotated(bulletin)
    lines = lines if any(map(str.strip, lines)) else []
    if writer.pending and lines and lines[-1].strip():
        lines.append("")
    is_nordic2 = _is_nordic2(lines, default=True)
    for entry in track(writer.pending.values(), len(writer.pending), "Writing events"):
        lines += [*writer.with_results(_new_event(entry, is_nordic2), entry), " " * 80]
    writer.report()
    windows = any(b"\r\n" in bulletin.originals[0] for bulletin in inputs)
    return "".join(line + ("\r\n" if windows else "\n") for line in lines).encode("latin-1")


class _Writer:
    """Adds results to events, and keeps what must be reported at the end."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.pending = catalogue.entries("nordic")
        self.own = catalogue.own_columns
        self.kept: list[str] = []
        self.without_field: list[str] = []

    def annotated(self, bulletin: Bulletin) -> list[str]:
        """A bulletin's lines with the results. An event that an earlier input held is left out."""
        original = nordic_lines(bulletin.originals[0], bulletin.name)[:-1]
        lines = []
        copied = 0
        spans = zip(bulletin.events.event_id, event_spans(original), strict=True)
        for event_id, span in track(spans, len(bulletin.events), "Writing events"):
            lines += original[copied : span.start]
            copied = span.stop
            if entry := self.pending.pop(event_id, None):
                lines += self.with_results(original[span.start : span.stop], entry)
            elif copied < len(original) and not original[copied].strip():
                copied += 1
        return lines + original[copied:]

    def with_results(self, event: list[str], entry: Entry) -> list[str]:
        """An event's lines, with the new results in place of any earlier ones."""
        words, notes = nordic.our_comments(event)
        has_earlier_md = words[:1] == ["MD"]
        if not entry.replaces(bool(words or notes), has_earlier_md):
            if entry.readings and has_earlier_md:
                self.kept.append(entry.origin["event_id"])
            return event
        found = _durations(event)
        added = {reading[LINE] for reading in found if reading.get(ADDED) is True}
        event = [
            line
            for at, line in enumerate(event)
            if not (line.startswith(OUR_COMMENT) or (at and at in added))
        ]
        comments = []
        if entry.has_md:
            field = magnitude_field(entry.result["md"], "Md", OUR_AGENCY)
            event, has_field = _with_field(event, field)
            if not has_field:
                self.without_field.append(entry.origin["event_id"])
            comments = _summary(entry.result, has_field)
        comments += comment_lines(*event_words(entry.result, entry.origin))
        on_readings, ends = self._readings(event, entry)
        # After the agency's own further lines of type 1, E and H, which must stay by the header.
        others = (at for at, x in enumerate(event) if at and line_type(x) not in ("1", "E", "H"))
        at = next(others, len(event))
        return [*event[:at], *comments, *on_readings, *event[at:], *ends]

    def _readings(self, event: list[str], entry: Entry) -> tuple[list[str], list[str]]:
        """Comments on the durations, and phase lines for the new ones."""
        theirs = _durations(event)
        is_nordic2 = _is_nordic2(event, default=False)
        taken = {normal_code(reading["station"]) for reading in theirs}
        has_phases = any(line_type(line) in ("", "4", "7") for line in event[1:])
        comments = []
        ends = []
        for reading in entry.readings:
            if copied := same_reading(reading, theirs):
                kind = nordic.THEIR_DURATION
                names = OF_THEIR_READING
                apart_km = abs(copied["epicentral_km"] - reading["epicentral_km"])
                is_stated = apart_km < _SAME_DISTANCE_WITHIN_KM or pd.isna(reading["epicentral_km"])
                if is_stated and not self.own:
                    continue
            # SEISAN would take a lower bound for a whole coda, and would count a station twice.
            elif reading["censored"] or normal_code(reading["station"]) in taken or not has_phases:
                kind = nordic.ONLY_NOTED
                names = OF_READING
            else:
                kind = nordic.ADDED_DURATION
                names = OF_READING
                travel_s = reading["travel_time_s"] if pd.notna(reading["travel_time_s"]) else 0
                clock_s = _clock_s(entry.origin["origin_time"], entry.origin) + travel_s
                ends.append(phase_line(reading, "END", clock_s, is_nordic2, reading["weight"]))
            codes = ".".join(quote(reading[x], safe="").replace(".", "%2E") for x in SEED_ID)
            comments += comment_lines(kind, codes, *reading_words(reading, names, self.own))
        return comments, ends

    def report(self) -> None:
        report_kept(self.kept)
        if self.without_field:
            warn(
                f"Event {listed(self.without_field)} has six magnitudes, and SEISAN keeps no "
                "more. Its M_D is in a comment line only."
            )


def _durations(event: list[str]) -> list[Row]:
    """An event's durations, each with its position in `event` as its line."""
    collector = Collector("")
    nordic.read_event([Card(line, at, collector) for at, line in enumerate(event)], collector)
    return collector.latest_readings()


def _is_nordic2(lines: list[str], default: bool) -> bool:
    """Whether the lines are in the Nordic2 style; `default` if none shows it."""
    headings = next((line for line in lines if line.startswith(" STAT ")), None)
    if headings:
        return headings.startswith(" STAT COM NTLO")
    phases = [line for line in lines[1:] if line.strip() and line_type(line) in ("", "4")]
    return bool(nordic.NORDIC2_TIME.match(phases[0])) if phases else default


def _with_field(event: list[str], field: str) -> tuple[list[str], bool]:
    """With `field` in place of an earlier M_D, or in a free place. Also whether there was one."""
    header = event[0]
    ours = f"C{OUR_AGENCY}"
    event = [x for x in event if x != continuation_line(header, f"{x[55:59]}{ours}")]
    of_header = [
        at
        for at, line in enumerate(event)
        if not at or (line_type(line) == "1" and _continues(header, line))
    ][:2]
    places = [(at, start) for at in of_header for start in _FIELD_STARTS]
    held = {(at, x): event[at][x : x + _FIELD_WIDTH].strip() for at, x in places}
    free = [x for x in places if held[x].endswith(ours)]
    free += [x for x in places[3:] + places[:3] if not held[x] and len(of_header) > 1]
    if free:
        at, start = free[0]
        line = event[at].ljust(79)
        event[at] = line[:start] + field + line[start + _FIELD_WIDTH :]
    elif len(of_header) == 1:
        event.insert(1 + len(_beside_header(event)), continuation_line(header, field))
    return event, bool(free) or len(of_header) == 1


def _continues(header: str, line: str) -> bool:
    """Whether a type 1 line has the header's time and agency."""
    return (
        line[:10] == header[:10]
        and line[11:20] == header[11:20]
        and (line[45:48] == header.ljust(80)[45:48])
    )


def _beside_header(event: list[str]) -> list[str]:
    """The error and high-accuracy lines, which belong to the type 1 line before them."""
    count = next((at for at, x in enumerate(event[1:]) if line_type(x) not in ("E", "H")), None)
    return event[1:][:count]


def _summary(row: Row, has_field: bool) -> list[str]:
    """Comment lines that give M_D and its flags to a human reader."""
    summary = f"MD {row['md']:.2f} N {row['n_stations']}"
    if pd.notna(row["md_sd"]):
        summary += f" SD {row['md_sd']:.2f} {100 * row['level']:g}% INTERVAL"
        summary += f" {row['md_lower']:.2f} TO {row['md_upper']:.2f}"
    lines = comment_lines(summary, "" if has_field else nordic.NO_FIELD)
    return lines + (comment_lines("FLAGS", row["flags"]) if row["flags"] else [])


def _clock_s(time: pd.Timestamp, origin: Row) -> float:
    """Seconds since the start of the day that the event's header states."""
    return (time - origin["origin_time"].round("100ms").normalize()).total_seconds()


def _new_event(entry: Entry, is_nordic2: bool) -> list[str]:
    """The lines of an event that no Nordic input holds."""
    origin = entry.origin
    if pd.isna(origin["origin_time"]):
        raise InputError(
            f"Nordic needs an origin time, and event {origin['event_id']} has none. "
            "Give --events, or write CSV."
        )
    fields = [magnitude_field(x["magnitude"], x["type"], x["agency"]) for x in entry.magnitudes]
    fields = list(dict.fromkeys(fields))
    lines = [header_line(origin, origin.get(f"{OWN}agency"), "".join(fields[:3]))]
    # One place stays free for M_D.
    if fields[3:]:
        lines.append(continuation_line(lines[0], "".join(fields[3:5])))
    lines += [card(f" ALSO MAGNITUDE {field}", "3") for field in fields[5:]]
    lines.append(card(ID_COMMENT + origin["event_id"].encode().decode("latin-1"), "3"))
    time = origin["origin_time"].round("100ms")
    lines += [card(f"{NEW_ACTION}ID:{time:%Y%m%d%H%M%S}", "I"), PHASE_HEADINGS[is_nordic2]]
    for pick in entry.all_picks():
        phase = pick["phase"][-1]
        clock_s = _clock_s(pick["time"], origin)
        weight = 1.0 if phase == pick["phase"] else 0.0  # 0 for a rejected pick
        lines.append(phase_line(pick, phase, clock_s, is_nordic2, weight))
    return lines


def card(text: str, kind: str) -> str:
    """A line of 80 columns, with its type in the last."""
    return text[:79].ljust(79) + kind


def _number(value: float, width: int, decimals: int) -> str:
    """A number in `width` columns, with as many of its `decimals` as fit; stars if none does."""
    if pd.isna(value):
        return " " * width
    spellings = (f"{value:{width}.{places}f}" for places in range(decimals, -1, -1))
    return next((text for text in spellings if len(text) == width), "*" * width)


def _agency(code: Any) -> str:
    return f"{code.encode('ascii', 'replace').decode() if isinstance(code, str) else '':3.3}"


def magnitude_field(value: float, kind: str, agency: str) -> str:
    """The eight columns of one magnitude: its value, its type's letter and its agency."""
    return f"{_number(value, 4, 1)}{_LETTERS.get(kind, ' ')}{_agency(agency)}"


def header_line(origin: Row, agency: Any, fields: str) -> str:
    """The type 1 line that starts an event. `fields` are up to three magnitudes."""
    time = origin["origin_time"].round("100ms")
    line = f" {time:%Y %m%d %H%M} {time.second + time.microsecond / 1e6:4.1f} L "
    line += _number(origin["latitude"], 7, 3) + _number(origin["longitude"], 8, 3)
    line += f"{_number(origin['depth_km'], 5, 1)}  {_agency(agency)}"
    return card(line.ljust(55) + fields, "1")


def continuation_line(header: str, fields: str) -> str:
    """A further type 1 line with the header's time and agency, for more magnitudes."""
    header = header.ljust(80)
    return card(header[:23].ljust(45) + header[45:48].ljust(10) + fields, "1")


def comment_lines(*words: str) -> list[str]:
    lines = textwrap.wrap(" ".join(words), 79 - len(OUR_COMMENT), break_on_hyphens=False)
    return [card(OUR_COMMENT + line, "3") for line in lines]


def phase_line(row: Row, phase: str, clock_s: float, is_nordic2: bool, weight: float = 1.0) -> str:
    """A pick's line or, for the phase END, the line of `row`'s duration.

    `clock_s` counts from the start of the header's day.
    """
    for part, width in _CODE_WIDTHS.items():
        if len(code := row[part]) > width or not (code.isascii() and code.isprintable()):
            raise InputError(
                f"Nordic cannot store the {part} code {code!r}: it allows {width} ASCII "
                "characters. Shorten it, or write CSV."
            )
    decimals = 3 if is_nordic2 else 2
    minutes, second = divmod(round(max(clock_s, 0), decimals), 60)
    clock = f"{minutes // 60:02.0f}{minutes % 60:02.0f} {second:0{decimals + 3}.{decimals}f}"
    code = str(round(4 * (1 - weight))) if weight < 1 else " "
    duration_s = row["duration_s"] if phase == "END" else float("nan")
    if is_nordic2:
        line = " {station:5}{channel:3} {network:2}{location:2}  ".format(**row)
        line += f"{phase:8}{code} {clock}{_number(duration_s, 7, 1)}"
    else:
        component = row["channel"][:1] + row["channel"][1:][-1:]
        line = f" {row['station']:5}{component:2}  {phase:4}{code}   {clock} "
        line += _number(duration_s, 4, 0)
    return card(line.ljust(70) + _number(row.get("epicentral_km", float("nan")), 5, 1), " ")
