"""Running means and the noise before P. Array kernels on binned power, where NaN is missing.

The kernels in this package use plain loops: Numba takes seconds to compile each array expression,
and users would wait for that on their first run. They test for NaN as ``x != x``.
"""

import numpy as np

from bayesmd.core.compiling import njit

DEAD_POWER = 0.01  # of the noise: an interpolated gap, not ground motion

# Ratios to the power in the quiet part of the noise window.
_NOISE_POWER_RATIO = 3.0  # bins below it count as noise
_EARLIER_EVENT_POWER_RATIO = 6.0  # a bin above it shows an earlier event


@njit
def mean(values: np.ndarray, start: int, end: int) -> float:
    """Return the mean of ``values[start:end]`` without its NaNs, or NaN if nothing is left."""
    total = 0.0
    count = 0
    for at in range(max(start, 0), min(end, len(values))):
        if values[at] == values[at]:
            total += values[at]
            count += 1
    return total / count if count else np.nan


@njit
def quantile(values: np.ndarray, share: float) -> float:
    """Return a quantile of the values that are not NaN, or NaN if there are fewer than two.

    There are a few dozen values at most, so an insertion sort is the fastest.
    """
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
    """Return a centred running mean of the bins before `end`, NaN where the bin itself is."""
    out = np.empty(end)
    for at in range(end):
        start = at - window // 2
        out[at] = mean(power, start, min(start + window, end)) if power[at] > 0 else np.nan
    return out


@njit
def noise_before(power: np.ndarray, end: int, window: int) -> tuple[float, float, int, bool, float]:
    """Return the fields of `picker.Noise`, from the bins before `end`.

    The noise is a trimmed mean of the smoothed power, so that an earlier event does not raise it.
    """
    levels = smoothed(power, end, window)
    dead_below = DEAD_POWER * quantile(levels, 0.75)
    for at in range(end):
        if not levels[at] > dead_below:
            levels[at] = np.nan
    lower_quartile = quantile(levels, 0.25)
    total = 0.0
    count = 0
    loudest = 0.0
    for level in levels:
        if level < _NOISE_POWER_RATIO * lower_quartile:
            total += level
            count += 1
        if level > loudest:
            loudest = level
    quiet = total / count if count else np.nan
    just_before_p = mean(power, end - 2 * window, end)
    in_earlier_coda = just_before_p > _NOISE_POWER_RATIO * quiet
    disturbed = in_earlier_coda or loudest > _EARLIER_EVENT_POWER_RATIO * quiet
    background = just_before_p if in_earlier_coda else quiet
    return quiet, background, count, disturbed, loudest
