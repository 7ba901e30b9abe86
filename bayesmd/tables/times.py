"""Dates and times in any usual spelling. An ambiguous day and month is never guessed."""

import datetime
import re
import warnings

import numpy as np
import pandas as pd
from dateutil import parser

from bayesmd.core.errors import InputError
from bayesmd.tables.numbers import plain_digits

DAY_S = 86400
TIME = "datetime64[us, UTC]"
CLOCK = r"(\d{1,2}):(\d{1,2})(?::(\d{1,2}(?:[.,]\d*)?))?\s*([AaPp][Mm])?\s*(?:Z|UTC)?"

_DAY_AND_MONTH = re.compile(r"(\d{1,2})[-/. ] ?(\d{1,2})[-/. ] ?(\d{4}|\d{2})(?![\d:])")
_SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 30, tzinfo=datetime.UTC)


def as_times(values: object) -> pd.Series:
    """UTC times from ISO 8601 text or from times. Anything else becomes NaT."""
    return pd.Series(
        pd.to_datetime(values, utc=True, format="ISO8601", errors="coerce"), dtype=TIME
    )


def epoch_s(times: pd.Series) -> np.ndarray:
    """Seconds since 1970; NaN where there is no time."""
    return (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float)


def from_epoch_s(seconds: object) -> pd.Series:
    """UTC times, to the microsecond, from seconds since 1970."""
    microseconds = (pd.Series(seconds, dtype=float) * 1e6).round()
    return pd.to_datetime(microseconds, unit="us", utc=True).astype(TIME)


def spreadsheet_times(text: pd.Series) -> pd.Series:
    """Times from a spreadsheet's count of days. NaT for other text."""
    days = (
        text.where(text.str.fullmatch(r"[0-9]{5}([.,][0-9]+)?")).str.replace(",", ".").astype(float)
    )
    return from_epoch_s((days * DAY_S).round(3) + _SPREADSHEET_EPOCH.timestamp())


def full_years(years: pd.Series) -> pd.Series:
    """A two-digit year is the latest such year that is not in the future."""
    latest = datetime.date.today().year + 1
    return years.mask(years < 100, latest - (latest - years) % 100)


def clock_s(cells: pd.Series) -> pd.Series:
    """Seconds since midnight of times of day such as ``19:48:44.58``."""
    parts = cells.str.extract(f"^{CLOCK}$")
    hour = parts[0].astype(float)
    minute = parts[1].astype(float)
    second = parts[2].str.replace(",", ".").astype(float).fillna(0)
    hour = hour.mask(parts[3].notna(), hour % 12 + np.where(parts[3].str.lower() == "pm", 12, 0))
    return (hour * 3600 + minute * 60 + second).where((hour <= 24) & (minute < 60) & (second < 61))


def parse_times(cells: pd.Series, date_order: str | None, place: str) -> pd.Series:
    """The cells as times, or NaT. A time with no zone is UTC."""
    codes, unique = pd.factorize(cells)
    spellings = pd.Series(unique)
    times = as_times(spellings.where(spellings.str.match(r"\d{4}-\d\d-\d\d")))
    in_epoch_s = spellings[spellings.str.fullmatch(r"[0-9]{9,10}(\.[0-9]+)?")]
    times[in_epoch_s.index] = from_epoch_s(in_epoch_s.astype(float)).array
    times = times.fillna(spreadsheet_times(spellings))
    others = spellings[times.isna() & (spellings != "")].map(plain_digits)
    if len(others):
        lines = cells.index[np.unique(codes, return_index=True)[1]][others.index]
        day_first = _day_first(dict(zip(lines, others, strict=True)), date_order, place)
        times[others.index] = as_times([_time(text, day_first) for text in others]).array
    return pd.Series(times.array.take(codes), cells.index)


def _day_first(texts: dict[int, str], date_order: str | None, place: str) -> bool:
    """Whether dates give the day before the month. If they do not show it, they are refused."""
    if date_order:
        return date_order.lower() == "dmy"
    dates = {line: found for line, text in texts.items() if (found := _DAY_AND_MONTH.match(text))}
    day_first = any(int(date[1]) > 12 or "." in date[0] for date in dates.values())
    month_first = any(int(date[2]) > 12 for date in dates.values())
    if day_first == month_first:
        for line, date in dates.items():
            if int(date[1]) != int(date[2]):
                raise InputError(
                    f"{place}, line {line}: {date[0]!r} could be day first or month first. "
                    "Give --date-order dmy or --date-order mdy."
                )
    return day_first


def _time(text: str, day_first: bool) -> datetime.datetime | None:
    """One time in a free spelling, or None if it is not a complete date."""
    if re.fullmatch(r"\d{13}", text):
        return datetime.datetime.fromtimestamp(float(text) / 1e3, datetime.UTC)
    text = re.sub(r"^(\d{4})\D ?(\d{1,2})\D ?(\d{1,2})[.\u65e5]?", r"\1-\2-\3", text)
    day_first = day_first and bool(_DAY_AND_MONTH.match(text))
    try:
        with warnings.catch_warnings(action="error"):  # an unknown time zone only warns
            # Two defaults expose a text that leaves out the year, month or day.
            time, again = (
                parser.parse(text, dayfirst=day_first, default=datetime.datetime(*default))
                for default in ((2000, 1, 1), (2004, 3, 2))
            )
    except (ValueError, OverflowError, ArithmeticError, Warning):
        return None
    if time != again:
        return None
    if time.year > datetime.date.today().year + 1 and str(time.year) not in text:
        time = time.replace(year=time.year - 100)
    return time if time.tzinfo else time.replace(tzinfo=datetime.UTC)


def date_text(day: float, pattern: str = "%Y-%m-%d") -> str:
    """A date as text. `day` counts from 1970."""
    return pd.to_datetime(round(day * DAY_S), unit="s").strftime(pattern)
