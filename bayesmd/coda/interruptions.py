"""Finds what hides the rest of a coda: missing data, or another event. Array kernels."""

import numpy as np
from numba import njit

from bayesmd.coda.background import mean, quantile

_LONGEST_BRIDGED_BINS = 20
_RISE_WIDTHS = (2, 4, 8, 16)
_RISE_SIGMAS, _ANNOUNCED_RISE_SIGMAS = 4.5, 2.0
_LEAST_RISE = 0.55  # in log power; real codas swell a little on their own
_NOISE_SCATTER, _NOISE_SCATTER_WORTH = 0.5, 5  # of band-limited noise, and the steps it counts as
_MOST_STEPS = 100


@njit(cache=True)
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


@njit(cache=True)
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


@njit(cache=True)
def first_rise(
    power: np.ndarray,
    travel: float,
    decay: float,
    start: int,
    end: int,
    stop: int,
    scatter: float,
    announced: np.ndarray,
) -> int:
    """The first bin from `start` to `end` at which the envelope steps up; `stop` if none does.

    Where the catalogue has `announced` another event, a smaller step is believed.
    """
    # Running totals of log power, with the expected decay taken out.
    sums, counts = np.empty(stop + 1), np.empty(stop + 1)
    sums[0] = counts[0] = 0
    for at in range(min(stop, end + 2 * _RISE_WIDTHS[-1])):
        seen = power[at] > 0
        flat = np.log(power[at] * (travel + at + 0.5) ** (2 * decay)) if seen else 0.0
        sums[at + 1], counts[at + 1] = sums[at] + flat, counts[at] + seen
    best, strongest, deadline = stop, 0.0, end
    for at in range(start + 2, stop - 1):
        if at >= deadline:
            break
        sigmas = _ANNOUNCED_RISE_SIGMAS if announced[at] else _RISE_SIGMAS
        for width in _RISE_WIDTHS:
            before, after = max(at - 2 * width - 2, start), min(at + width, stop)
            n_before, n_after = counts[at] - counts[before], counts[after] - counts[at]
            if n_before < 2 or n_after < 2:
                continue
            rise = (sums[after] - sums[at]) / n_after - (sums[at] - sums[before]) / n_before
            strength = rise / (scatter * np.sqrt(1 / n_before + 1 / n_after))
            if rise > _LEAST_RISE and strength > max(sigmas, strongest):
                if best == stop:  # a wide window sees the step coming: look on for its edge
                    deadline = at + width
                best, strongest = at, strength
    return best
