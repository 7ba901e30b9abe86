"""Fits a coda's decay near its end. An array kernel; times are in bins."""

import numpy as np

from bayesmd.coda.background import mean
from bayesmd.core.compiling import njit

# The normal prior on the decay exponent. It only steadies fits of a few bins.
_PRIOR_DECAY = 2.5
_PRIOR_DECAY_SD = 1.5
_SLOWEST_DECAY = 0.5
_SCORING_STEPS = 5
_LARGEST_RESIDUAL = 4.0  # in SDs; it limits the influence of a burst
_LARGEST_STEP = 1.0  # in log power
_LEAST_CODA_SHARE = 0.05  # of the mean power, for the starting value
_JITTER = 1e-6  # keeps the information matrix invertible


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
    """Fit ``power = noise + exp(intercept) (lapse / lapse at end) ** (-2 decay)`` to some bins.

    Power scatters in proportion to its mean, so this is a gamma regression. It is solved by Fisher
    scoring. The lapse time of a bin is its time after the origin.

    Args:
        power: The envelope from P on.
        first: The first bin of the fit.
        last: The bin after its last.
        travel: P's travel time.
        end: The time after P at which the intercept holds.
        noise: The power of the noise.
        scatter: The coefficient of variation of one bin's power.

    Returns:
        The intercept, its standard error, and the decay.
    """
    regressors = np.empty(last - first)
    for at in range(first, last):
        regressors[at - first] = -2 * np.log((travel + at + 0.5) / (travel + end))
    decay = _PRIOR_DECAY
    mean_power = mean(power, first, last)
    coda_power = max(mean_power - noise, _LEAST_CODA_SHARE * mean_power)
    intercept = np.log(coda_power) - decay * mean(regressors, 0, len(regressors))
    info_decay = 1.0
    determinant = 1.0
    for _ in range(_SCORING_STEPS):
        # The score is the gradient of the log posterior; "info" is the Fisher information.
        info_intercept = _JITTER
        info_cross = 0.0
        info_decay = _PRIOR_DECAY_SD**-2
        score_intercept = 0.0
        score_decay = (_PRIOR_DECAY - decay) * info_decay
        for at in range(first, last):
            if power[at] != power[at]:
                continue
            regressor = regressors[at - first]
            coda = np.exp(intercept + decay * regressor)
            sensitivity = coda / (coda + noise) / scatter
            residual = min((power[at] / (coda + noise) - 1) / scatter, _LARGEST_RESIDUAL)
            score_intercept += sensitivity * residual
            score_decay += sensitivity * residual * regressor
            weight = sensitivity * sensitivity
            info_intercept += weight
            info_cross += weight * regressor
            info_decay += weight * regressor * regressor
        determinant = info_intercept * info_decay - info_cross * info_cross
        intercept_step = (info_decay * score_intercept - info_cross * score_decay) / determinant
        decay_step = (info_intercept * score_decay - info_cross * score_intercept) / determinant
        intercept += min(max(intercept_step, -_LARGEST_STEP), _LARGEST_STEP)
        decay = max(decay + decay_step, _SLOWEST_DECAY)
    return intercept, np.sqrt(info_decay / determinant), decay
