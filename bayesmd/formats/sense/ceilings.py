"""Durations that stop at a ceiling: the widest number that a field holds, or a record's end.

They pile up at the largest value, where real durations thin out. Each is only a lower bound.
"""

import numpy as np
import pandas as pd

from bayesmd.core.errors import counted, warn
from bayesmd.tables.flags import add_flag, has_flag

AT_CEILING = "at_ceiling"

_FEWEST_EVENTS = 3
_FEWEST_READINGS = 5
_FEWEST_BELOW = 3
_APPROACH = 0.5  # real durations must come within this factor; else the value is a placeholder
_LARGEST_SHARE = 0.9  # if nearly all are equal, the value is no ceiling
# In log10. Records of one length give slightly different durations, since P comes at any time.
_WIDTHS = (0.01, 0.025, 0.05)
_WINDOWS_BELOW = 2
_TOP_QUANTILE = 0.998  # not the maximum, so that one mistyped value cannot hide the pile
_MOST_EARLIER_CEILINGS = 3
_NEIGHBOURS = 7  # a value's count is compared with the median count of so many values around it


def with_ceilings(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with durations at a ceiling censored and flagged.

    A ceiling is sought in the whole table, at each station, and in earlier periods. Rows that have
    a rule come from `measure`, which knows where its records end.
    """
    judged = ((rows.duration_s > 0) & ~rows.censored & (rows.rule == "")).to_numpy()
    if judged.sum() < _FEWEST_READINGS + _FEWEST_BELOW:
        return rows
    own = rows.loc[judged, ["event_id", "station", "duration_s", "origin_time"]]
    duration_s = own.duration_s.to_numpy()
    event = pd.factorize(own.event_id)[0]
    found = _piled_up(duration_s, event)
    for members in [*own.groupby("station").indices.values(), *_eras(own)]:
        found[members] |= _piled_up(duration_s[members], event[members])
    if not found.any():
        return rows
    low = duration_s[found].min()
    high = duration_s[found].max()
    found |= (duration_s == high) & (high == duration_s.max())  # also where it is rarely reached
    warn(
        f"{counted(found.sum(), 'duration')} stop at a ceiling of {low:g}"
        f"{f' to {high:g}' if high > low else ''} s. The codas were probably longer, so these "
        f"count as lower bounds, with the flag {AT_CEILING}."
    )
    marks = np.zeros(len(rows), bool)
    marks[judged] = found
    return as_ceilings(rows, marks)


def as_ceilings(rows: pd.DataFrame, marks: np.ndarray) -> pd.DataFrame:
    """The rows, with the marked ones censored and flagged."""
    flags = add_flag(rows["flags"], marks, AT_CEILING)
    return rows.assign(censored=rows.censored | marks, flags=flags)


def is_at_ceiling(rows: pd.DataFrame) -> np.ndarray:
    """Which rows are censored for being at a ceiling."""
    return (rows.censored & has_flag(rows["flags"], AT_CEILING)).to_numpy()


def ceiling_range_s(rows: pd.DataFrame) -> tuple[float, float] | None:
    """The durations at a ceiling that no other reading exceeds, if there are any."""
    marks = is_at_ceiling(rows)
    duration_s = rows.duration_s.to_numpy()
    above = duration_s[marks & (duration_s > duration_s[~marks].max(initial=0))]
    return (above.min(), above.max()) if len(above) else None


def _piled_up(duration_s: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Which of these lie in a pile at their largest value, or just below it."""
    top_s = np.quantile(duration_s, _TOP_QUANTILE, method="higher")
    below_top = np.log10(top_s / duration_s)
    near = below_top[(below_top > 0) & (below_top < -np.log10(_APPROACH))]
    found = np.zeros(len(duration_s), bool)
    if len(near) < _FEWEST_BELOW:
        return found
    # Analysts like round numbers, so the top is set beside the commonest value under it.
    commonest_count = np.unique(near, return_counts=True)[1].max()
    if np.sum(below_top == 0) > _beyond_chance(commonest_count):
        found = below_top == 0
    else:
        for width in _WIDTHS:
            counts, _ = np.histogram(below_top, width * np.arange(_WINDOWS_BELOW + 2))
            usual_count = max(counts[1:].max(), commonest_count)
            if counts[0] > _beyond_chance(usual_count) + 3 * np.sqrt(usual_count):
                found = np.abs(below_top) < width
    is_enough = found.sum() >= _FEWEST_READINGS and len(np.unique(event[found])) >= _FEWEST_EVENTS
    if is_enough and found.mean() < _LARGEST_SHARE:
        return found
    return np.zeros(len(duration_s), bool)


def _beyond_chance(usual_count: int) -> float:
    """A count that chance would rarely reach: half as many again, plus two Poisson SDs, plus 2."""
    return 1.5 * usual_count + 2 * np.sqrt(usual_count) + 2


def _eras(rows: pd.DataFrame) -> list[np.ndarray]:
    """For each strikingly common value: the longest run in time that never exceeds it."""
    counts = rows.duration_s.value_counts(sort=False).sort_index()
    usual = counts.rolling(_NEIGHBOURS, center=True, min_periods=1).median()
    striking = (counts - 2 * usual - 3 * np.sqrt(usual)).loc[lambda excess: excess > 0]
    if striking.empty or rows.origin_time.isna().any():
        return []
    order = rows.origin_time.argsort(kind="stable").to_numpy()
    duration_s = rows.duration_s.to_numpy()[order]
    eras = []
    for value_s in striking.nlargest(_MOST_EARLIER_CEILINGS).index:
        run = np.cumsum(duration_s > value_s)
        fullest = np.bincount(run, duration_s == value_s).argmax()
        eras.append(order[(run == fullest) & (duration_s <= value_s)])
    return eras
