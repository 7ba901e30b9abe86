"""Finds what hides the rest of a coda: missing data, or another event. Array kernels."""

import numpy as np

from bayesmd.coda.background import mean, quantile
from bayesmd.core.compiling import njit

_LONGEST_BRIDGED_BINS = 20
_RISE_WIDTHS = (2, 4, 8, 16)
_RISE_SIGMAS = 4.5
_ANNOUNCED_RISE_SIGMAS = 2.0
_LEAST_RISE = 0.55  # in log power; real codas swell a little on their own
_NOISE_SCATTER = 0.5  # of band-limited noise
_NOISE_SCATTER_WORTH = 5  # the steps that it counts as
_MOST_STEPS = 100
_HISTORY_BINS = 60
_CAUTION = 0.9
_STEEPEST_EXPECTED_DECAY = 2.2


@njit
def visible_until(power: np.ndarray, target: float) -> tuple[int, bool]:
    """Where the data stop, and whether at a gap. A short one is bridged if the coda outlives it."""
    last_seen = -1
    for at in range(len(power)):
        if power[at] != power[at]:
            continue
        hole = at - last_seen - 1
        if hole > _LONGEST_BRIDGED_BINS or (hole and not mean(power, at, at + 4) > target):
            return last_seen + 1, True
        last_seen = at
    return last_seen + 1, False


@njit
def bin_scatter(power: np.ndarray, start: int, end: int) -> float:
    """The scatter of one bin's log power, from pairs of bins, since neighbours are correlated."""
    count = min(max((end - start) // 2 - 1, 0), _MOST_STEPS)
    steps = np.empty(count)
    for step in range(count):
        at = end - 2 * step - 4
        steps[step] = abs(np.log(power[at] / power[at + 2] * power[at + 1] / power[at + 3])) / 2
    own = 1.4826 * quantile(steps, 0.5)
    if own != own:
        return _NOISE_SCATTER
    return (count * own + _NOISE_SCATTER_WORTH * _NOISE_SCATTER) / (count + _NOISE_SCATTER_WORTH)


@njit
def _step(totals: np.ndarray, first: int, middle: int, last: int) -> tuple[float, float, float]:
    """From one stretch to the next: the change of mean log power, of mean log lapse, and the
    error of the first in units of one bin's."""
    before = totals[middle, 0] - totals[first, 0]
    after = totals[last, 0] - totals[middle, 0]
    if before < 2 or after < 2:
        return np.nan, np.nan, np.nan
    power = (totals[last, 1] - totals[middle, 1]) / after - (
        totals[middle, 1] - totals[first, 1]
    ) / before
    lapse = (totals[last, 2] - totals[middle, 2]) / after - (
        totals[middle, 2] - totals[first, 2]
    ) / before
    return power, lapse, np.sqrt(1 / before + 1 / after)


@njit
def first_rise(
    power: np.ndarray,
    travel: float,
    peak: int,
    start: int,
    end: int,
    scatter: float,
    announced: np.ndarray,
) -> int:
    """The first bin from `start` to `end` at which the envelope steps up; its length if none does.

    A step is measured from where the decay so far would have led. Where the catalogue has
    `announced` another event, a smaller one is believed.
    """
    stop = len(power)
    totals = np.zeros((stop + 1, 3))  # running: bins seen, log power, log lapse
    for at in range(min(stop, end + 2 * _RISE_WIDTHS[-1])):
        seen = power[at] > 0
        totals[at + 1, 0] = totals[at, 0] + seen
        totals[at + 1, 1] = totals[at, 1] + (np.log(power[at]) if seen else 0.0)
        totals[at + 1, 2] = totals[at, 2] + (np.log(travel + at + 0.5) if seen else 0.0)
    best = stop
    strongest = 0.0
    deadline = end
    for at in range(start + 2, stop - 1):
        if at >= deadline:
            break
        since = max(at - _HISTORY_BINS, peak)
        fall, span, error = _step(totals, since, (since + at) // 2, at)
        # Less than the decay that was seen, since codas flatten.
        decay = _CAUTION * (-fall - scatter * error) / (2 * span)
        decay = min(decay, _STEEPEST_EXPECTED_DECAY) if decay > 0 else 0.0
        sigmas = _ANNOUNCED_RISE_SIGMAS if announced[at] else _RISE_SIGMAS
        for width in _RISE_WIDTHS:
            rise, span, error = _step(
                totals, max(at - 2 * width - 2, start), at, min(at + width, stop)
            )
            rise += 2 * decay * span
            strength = rise / (scatter * error)
            if rise > _LEAST_RISE and strength > max(sigmas, strongest):
                if best == stop:  # a wide window sees the step coming: look on for its edge
                    deadline = at + width
                best = at
                strongest = strength
    return best
