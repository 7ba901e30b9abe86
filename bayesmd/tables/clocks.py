"""Times of day and lengths of time, in the spellings that people type."""

import pandas as pd

from bayesmd.tables.numbers import MISSING
from bayesmd.tables.times import DAY_S

_SECONDS = r"(\d{1,2}(?:[.,]\d+)?)"
_SEPARATED = rf"^(\d{{1,2}}) ?[. h-] ?(\d{{1,2}}) ?[.: m-] ?{_SECONDS} ?s?$"
_PACKED = r"\d{1,6}(?:[.,]\d+)?"
_MINUTES = rf"""^(?:(\d+):)?(\d+) ?(?::|'|m|min) ?{_SECONDS} ?(?:"|''|s|sec)?$"""
_CELLS_PER_TYPING_ERROR = 20


def _given(text: pd.Series) -> pd.Series:
    return text[~text.str.lower().isin(MISSING)]


def with_colons(text: pd.Series) -> pd.Series:
    """``15.06.12``, ``15 06 12`` and ``15h06m12s`` become ``15:06:12``."""
    return text.str.replace(_SEPARATED, r"\1:\2:\3", regex=True)


def is_packed(text: pd.Series) -> bool:
    """Whether the cells are numbers that could be times of day."""
    given = _given(text)
    return len(given) > 0 and given.str.fullmatch(_PACKED).mean() > 0.5


def unpacked(text: pd.Series) -> pd.Series | None:
    """Numbers as ``hh:mm:ss``: from hhmmss, hhmm, or a spreadsheet's share of a day.

    None if they fit none of these. A spreadsheet drops leading zeros, so the longest cell decides.
    """
    text = text.where(text.str.fullmatch(_PACKED))
    values = text.str.replace(",", ".").astype(float)
    digits = text.str.extract(r"(\d+)")[0].str.len().max()  # before the decimal mark
    if values.max() < 1 and digits == 1:
        minutes, second = divmod((values * DAY_S).round(3), 60)
        hour, minute = divmod(minutes, 60)
    elif digits > 4 or (digits > 2 and not text.str.contains("[.,]").any()):
        hhmmss = values if digits > 4 else 100 * values
        hhmm, second = divmod(hhmmss, 100)
        hour, minute = divmod(hhmm, 100)
    else:
        return None
    is_impossible = (hour > 24) | (minute >= 60) | (second > 60)
    if is_impossible.sum() > values.count() // _CELLS_PER_TYPING_ERROR:
        return None
    parts = zip(hour, minute, second, strict=True)
    clocks = [f"{h:02.0f}:{m:02.0f}:{s:09.6f}" if pd.notna(h) else "" for h, m, s in parts]
    return pd.Series(clocks, text.index, "str")


def lengths_s(text: pd.Series) -> pd.Series:
    """From ``1:41``, ``0:01:41``, ``1'41"`` or ``1m41s``. NaN for any other spelling."""
    parts = text.str.extract(_MINUTES)
    hours, minutes, seconds = (parts[at].str.replace(",", ".").astype(float) for at in range(3))
    # A spreadsheet takes 01:41 for a time of day, and saves it as 01:41:00.
    if hours.count() and (seconds[hours.notna()] == 0).all() and hours.max() > 0:
        is_time = hours.notna()
        minutes, seconds = minutes.mask(is_time, hours), seconds.mask(is_time, minutes)
        hours = hours * 0
    return (3600 * hours.fillna(0) + 60 * minutes + seconds).where(seconds < 60)
