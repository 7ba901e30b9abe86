"""Fixed-column lines. Columns count from 1 and include both ends, as the manuals give them."""

import datetime
import math
import re
from functools import lru_cache

from bayesmd.formats.bulletin import NAN, Collector
from bayesmd.tables.weights import BY_CODE

# Patterns that follow a year: mmdd, and mmddhhmm. A leading zero may be a blank.
DATE = r"(?:[ 0][1-9]|1[0-2])[ 0-3]\d"
DAY_AND_CLOCK = DATE + r"[ 0-2][ \d][ 0-6]\d"

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d)?", re.ASCII)
_LAST_TWO_DIGIT_YEAR = 2049
_WEIGHT_BY_CODE = {"": 1.0} | {str(code): weight for code, weight in BY_CODE.items()}


@lru_cache(maxsize=2**16)  # a bulletin's fields are short, so they repeat
def _parse_field(field: str, implied_decimals: int) -> float | None:
    """The number in a field: NaN if it is blank, and None if it holds something else."""
    text = field.strip()
    if not text:
        return NAN
    if not _NUMBER.fullmatch(text):
        return None
    return float(text) if "." in text else float(text) / 10**implied_decimals


class Card:
    """One line. A field that cannot be read is reported, and comes back as NaN."""

    __slots__ = ("collector", "line", "number")

    def __init__(self, line: str, number: int, collector: Collector) -> None:
        self.line = line
        self.number = number
        self.collector = collector

    def text(self, first: int, last: int | None = None) -> str:
        """The text in these columns, without blanks around it."""
        return self.line[first - 1 : last or first].strip()

    def value(self, first: int, last: int, what: str, implied_decimals: int = 0) -> float:
        """The number in these columns. As in Fortran, one with no point has implied decimals."""
        value = _parse_field(self.line[first - 1 : last], implied_decimals)
        if value is None:
            self.problem(f"the {what} (columns {first}-{last}) is not a number, so it is not used.")
            return NAN
        return value

    def number_if_any(self, first: int, last: int, implied_decimals: int = 0) -> float:
        """As `value`, but other text is not reported."""
        value = _parse_field(self.line[first - 1 : last], implied_decimals)
        return NAN if value is None else value

    def weight(self, column: int) -> float:
        """The weight, from 0 to 1, for which HYPO71's code in this column stands."""
        return _WEIGHT_BY_CODE.get(self.text(column), 0.0)

    def day_s(self, *fields: tuple[int, int]) -> float:
        """The start of the day whose year, month and day are in `fields`, in epoch seconds."""
        try:
            year, month, day = (int(self.text(*field)) for field in fields)
            if year < 100:
                year += 2000 if 2000 + year <= _LAST_TWO_DIGIT_YEAR else 1900
            return datetime.datetime(year, month, day, tzinfo=datetime.UTC).timestamp()
        except ValueError:
            self.problem(f"the date (from column {fields[0][0]}) is not valid, so it is not used.")
            return NAN

    def clock_s(self, first: int) -> float:
        """Seconds since midnight, from the hour and minute (hhmm) that start at `first`."""
        hour = self.value(first, first + 1, "hour")
        minute = self.value(first + 2, first + 3, "minute")
        return 3600 * (hour if self.text(first, first + 1) else 0) + 60 * minute

    def minute_s(self, first: int, year_digits: int) -> float:
        """Epoch seconds, from a packed date and time to the minute such as 201001030833."""
        month = first + year_digits
        key = self.line[first - 1 : month + 7], year_digits
        known_s = self.collector.known_minutes_s
        if key in known_s:
            return known_s[key]
        day_s = self.day_s((first, month - 1), (month, month + 1), (month + 2, month + 3))
        time_s = day_s + self.clock_s(month + 4)
        if not math.isnan(time_s):  # a bad one must be reported on each of its lines
            known_s[key] = time_s
        return time_s

    def problem(self, message: str) -> None:
        self.collector.problem(self.number, message)


def packed_origin(card: Card, year_digits: int) -> tuple[float, float, float, float]:
    """The time, latitude, longitude and depth that start a Hypoinverse or HYPOELLIPSE summary."""
    at = year_digits + 9
    time_s = card.minute_s(1, year_digits) + card.value(at, at + 3, "second", 2)
    latitude = card.value(at + 4, at + 5, "latitude")
    latitude += card.value(at + 7, at + 10, "latitude", 2) / 60
    longitude = card.value(at + 11, at + 13, "longitude")
    longitude += card.value(at + 15, at + 18, "longitude", 2) / 60
    if latitude == longitude == 0:  # not located
        latitude = longitude = NAN
    return (
        time_s,
        round(-latitude if card.text(at + 6).upper() == "S" else latitude, 5),
        round(longitude if card.text(at + 14).upper() == "E" else -longitude, 5),  # blank is west
        card.value(at + 19, at + 23, "depth", 2),
    )


def time_id(time_s: float) -> str:
    """An event id in SEISAN's style, for bulletins that give none."""
    if math.isnan(time_s):
        return ""
    epoch = datetime.datetime(1970, 1, 1)
    try:
        return f"{epoch + datetime.timedelta(seconds=time_s):%Y%m%d%H%M%S}"
    except OverflowError:
        return ""
