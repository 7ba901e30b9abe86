"""Running means and the noise before P. Array kernels on binned power, where NaN is missing.

The kernels in this package use plain loops: Numba takes seconds to compile each array expression,
and users would wait for that on their first run.
"""

import numpy as np

from bayesmd.core.compiling import njit

DEAD_POWER = 0.01  # of the noise: an interpolated gap, not ground motion

_CALM_POWER = 3.0  # over the quiet part of the noise window
_EARLIER_EVENT_POWER = 6.0  # over the quiet part of the noise window


@njit
def mean(values: np.ndarray, start: int, end: int) -> float:
    total = 0.0
    count = 0
    for at in range(max(start, 0), min(end, len(values))):
        if values[at] == values[at]:
            total += values[at]
            count += 1
    return total / count if count else np.nan


@njit
def quantile(values: np.ndarray, share: float) -> float:
    """Of a few dozen values at most, so an insertion sort is the fastest."""
    ordered = np.empty(len(values))
    count = 0
    for value in values:
        if value == value:
            at = count
            while at and ordered[at - 1] > value:
                ordered[at] = ordered[at - 1]
                at -= 1
            ordered[at] = value
            count += 1
    return ordered[int(share * count)] if count > 1 else np.nan


@njit
def smoothed(power: np.ndarray, end: int, window: int) -> np.ndarray:
    """A centred running mean of the bins before `end`, NaN where the bin itself is."""
    out = np.empty(end)
    for at in range(end):
        start = at - window // 2
        out[at] = mean(power, start, min(start + window, end)) if power[at] > 0 else np.nan
    return out


@njit
def noise_before(power: np.ndarray, end: int, window: int) -> tuple[float, float, int, bool, float]:
    """The fields of `picker.Noise`, from the bins before `end`."""
    levels = smoothed(power, end, window)
    dead = DEAD_POWER * quantile(levels, 0.75)
    for at in range(end):
        if not levels[at] > dead:
            levels[at] = np.nan
    low = quantile(levels, 0.25)
    total = 0.0
    count = 0
    loudest = 0.0
    for level in levels:
        if level < _CALM_POWER * low:
            total += level
            count += 1
        if level > loudest:
            loudest = level
    quiet = total / count if count else np.nan
    latest = mean(power, end - 2 * window, end)
    ringing = latest > _CALM_POWER * quiet
    disturbed = ringing or loudest > _EARLIER_EVENT_POWER * quiet
    return quiet, (latest if ringing else quiet), count, disturbed, loudest
