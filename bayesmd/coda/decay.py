"""Fits a coda's decay near its end. An array kernel; times are in bins."""

import numpy as np

from bayesmd.coda.background import mean
from bayesmd.core.compiling import njit

# Amplitude falls roughly as lapse time to this power. It only steadies fits of a few bins.
_USUAL_DECAY = 2.5
_USUAL_DECAY_SD = 1.5
_SLOWEST_DECAY = 0.5
_FIT_STEPS = 5


@njit
def fit_decay(
    power: np.ndarray,
    first: int,
    last: int,
    travel: float,
    end: float,
    noise: float,
    scatter: float,
) -> tuple[float, float, float]:
    """Fit ``power = noise + exp(height) (lapse / lapse at end) ** (-2 decay)`` to some bins.

    Returns the height, its standard error, and the decay. Power scatters in proportion to its
    mean, by `scatter` a bin, so this is a gamma regression, solved by Fisher scoring.
    """
    levers = np.empty(last - first)
    for at in range(first, last):
        levers[at - first] = -2 * np.log((travel + at + 0.5) / (travel + end))
    decay = _USUAL_DECAY
    average = mean(power, first, last)
    height = np.log(max(average - noise, 0.05 * average)) - decay * mean(levers, 0, len(levers))
    dd = determinant = 1.0
    for _ in range(_FIT_STEPS):
        hh = 1e-6
        hd = 0.0
        dd = _USUAL_DECAY_SD**-2
        pull_height = 0.0
        pull_decay = (_USUAL_DECAY - decay) * dd
        for at in range(first, last):
            if power[at] != power[at]:
                continue
            lever = levers[at - first]
            coda = np.exp(height + decay * lever)
            share = coda / (coda + noise) / scatter
            # A burst pulls only so far.
            misfit = min((power[at] / (coda + noise) - 1) / scatter, 4.0)
            pull_height += share * misfit
            pull_decay += share * misfit * lever
            weight = share * share
            hh = hh + weight
            hd = hd + weight * lever
            dd = dd + weight * lever * lever
        determinant = hh * dd - hd * hd
        height += min(max((dd * pull_height - hd * pull_decay) / determinant, -1.0), 1.0)
        decay = max(decay + (hh * pull_decay - hd * pull_height) / determinant, _SLOWEST_DECAY)
    return height, np.sqrt(dd / determinant), decay
