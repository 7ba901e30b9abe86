"""Finds what hides the rest of a coda: missing data, or another event. Array kernels."""

import numpy as np

from bayesmd.coda.background import mean, quantile
from bayesmd.core.compiling import njit

_LONGEST_BRIDGED_BINS = 20
_BINS_AFTER_GAP = 4  # over which the coda must still be above its end level
_RISE_WIDTHS = (2, 4, 8, 16)  # in bins: the windows in which a step is sought
# The z-score that a step needs; less where the catalogue has another event.
_RISE_SIGMAS = 4.5
_CATALOGUED_RISE_SIGMAS = 2.0
_LEAST_RISE = 0.55  # in log power; real codas swell a little on their own
_PRIOR_SCATTER = 0.5  # that of band-limited noise
_PRIOR_SCATTER_COUNT = 5  # how many differences the prior counts as
_MOST_DIFFERENCES = 100
_SD_PER_MAD = 1.4826  # of a normal distribution
_HISTORY_BINS = 60  # from which the decay so far is estimated
_DECAY_SHRINKAGE = 0.9  # codas flatten, so less decay is expected than was seen
_STEEPEST_EXPECTED_DECAY = 2.2
_COUNT, _LOG_POWER, _LOG_LAPSE = range(3)  # the columns of the cumulative sums


@njit
def visible_until(power: np.ndarray, target: float) -> tuple[int, bool]:
    """Return the bin at which the data stop, and whether they stop at a gap.

    A short gap is bridged if the power after it is still above `target`.
    """
    last_seen = -1
    for at in range(len(power)):
        if power[at] != power[at]:
            continue
        gap_bins = at - last_seen - 1
        if gap_bins > _LONGEST_BRIDGED_BINS or (
            gap_bins > 0 and not mean(power, at, at + _BINS_AFTER_GAP) > target
        ):
            return last_seen + 1, True
        last_seen = at
    return last_seen + 1, False


@njit
def bin_scatter(power: np.ndarray, start: int, end: int) -> float:
    """Return a robust SD of one bin's log power, shrunk towards that of noise.

    It comes from differences between pairs of bins, since neighbouring bins are correlated.
    """
    count = min(max((end - start) // 2 - 1, 0), _MOST_DIFFERENCES)
    steps = np.empty(count)
    for step in range(count):
        at = end - 2 * step - 4
        steps[step] = abs(np.log(power[at] / power[at + 2] * power[at + 1] / power[at + 3])) / 2
    observed = _SD_PER_MAD * quantile(steps, 0.5)
    if observed != observed:
        return _PRIOR_SCATTER
    return (count * observed + _PRIOR_SCATTER_COUNT * _PRIOR_SCATTER) / (
        count + _PRIOR_SCATTER_COUNT
    )


@njit
def _contrast(totals: np.ndarray, first: int, middle: int, last: int) -> tuple[float, float, float]:
    """Compare the bins from `middle` to `last` with those from `first` to `middle`.

    Returns the change in mean log power, the change in mean log lapse time, and the standard error
    of the first in units of one bin's scatter.
    """
    n_before = totals[middle, _COUNT] - totals[first, _COUNT]
    n_after = totals[last, _COUNT] - totals[middle, _COUNT]
    if n_before < 2 or n_after < 2:
        return np.nan, np.nan, np.nan
    power_before = (totals[middle, _LOG_POWER] - totals[first, _LOG_POWER]) / n_before
    power_after = (totals[last, _LOG_POWER] - totals[middle, _LOG_POWER]) / n_after
    lapse_before = (totals[middle, _LOG_LAPSE] - totals[first, _LOG_LAPSE]) / n_before
    lapse_after = (totals[last, _LOG_LAPSE] - totals[middle, _LOG_LAPSE]) / n_after
    standard_error = np.sqrt(1 / n_before + 1 / n_after)
    return power_after - power_before, lapse_after - lapse_before, standard_error


@njit
def first_rise(
    power: np.ndarray,
    travel: float,
    peak: int,
    start: int,
    end: int,
    scatter: float,
    catalogued: np.ndarray,
) -> int:
    """Return the first bin from `start` to `end` at which the envelope steps up, or its length.

    A step is measured from where the decay so far would have led. Where the catalogue has
    another event (`catalogued`), a smaller one is believed.
    """
    stop = len(power)
    totals = np.zeros((stop + 1, 3))
    for at in range(min(stop, end + 2 * _RISE_WIDTHS[-1])):
        for column in range(3):
            totals[at + 1, column] = totals[at, column]
        if power[at] > 0:
            totals[at + 1, _COUNT] += 1
            totals[at + 1, _LOG_POWER] += np.log(power[at])
            totals[at + 1, _LOG_LAPSE] += np.log(travel + at + 0.5)
    best = stop
    highest_z_score = 0.0
    search_end = end
    for at in range(start + 2, stop - 1):
        if at >= search_end:
            break
        since = max(at - _HISTORY_BINS, peak)
        fall, lapse_change, error = _contrast(totals, since, (since + at) // 2, at)
        decay = _DECAY_SHRINKAGE * (-fall - scatter * error) / (2 * lapse_change)
        decay = min(decay, _STEEPEST_EXPECTED_DECAY) if decay > 0 else 0.0
        sigmas = _CATALOGUED_RISE_SIGMAS if catalogued[at] else _RISE_SIGMAS
        for width in _RISE_WIDTHS:
            rise, lapse_change, error = _contrast(
                totals, max(at - 2 * width - 2, start), at, min(at + width, stop)
            )
            rise += 2 * decay * lapse_change
            z_score = rise / (scatter * error)
            if rise > _LEAST_RISE and z_score > max(sigmas, highest_z_score):
                if best == stop:  # a wide window sees the step coming: look on for its edge
                    search_end = at + width
                best = at
                highest_z_score = z_score
    return best
