"""The readings, given their events' log durations: `pymc_definition._observe_durations`."""

import math
from typing import NamedTuple

import numpy as np

from bayesmd.bayes.kernel.compiling import compiled
from bayesmd.bayes.kernel.layout import Arrays
from bayesmd.bayes.kernel.picks import bound_pick, exact_pick

_FACTORS_PER_LOG = 6


class OfReadings(NamedTuple):
    """The readings' log likelihood, and its derivatives."""

    value: float
    d_corrected: np.ndarray
    d_log_duration: np.ndarray
    d_site_variance: np.ndarray
    d_level_decay: float  # through the variance of readings whose level is not known


@compiled
def readings_density(
    corrected: np.ndarray,
    log_duration: np.ndarray,
    site_variance: np.ndarray,
    level_decay: float,
    arrays: Arrays,
) -> OfReadings:
    """The log likelihood of the `corrected` readings.

    Gathering and scattering have loops of their own, so that the costly one vectorises.
    """
    readings = arrays.readings
    count = len(corrected)
    residual = np.empty(count)
    variance = np.empty(count)
    for at in range(count):
        reading = readings[at]
        residual[at] = corrected[at] - log_duration[reading.event]
        variance[at] = (
            site_variance[reading.site] * reading.inverse_weight
            + reading.own_variance
            + level_decay**2 * reading.level_variance
        )

    squared = np.empty(count)
    d_residual = np.empty(count)
    d_variance = np.empty(count)
    for at in range(count):
        squared[at], d_residual[at], d_variance[at] = exact_pick(residual[at], variance[at])
    for at in arrays.bounds:
        squared[at], d_residual[at], d_variance[at] = bound_pick(residual[at], variance[at])

    d_log_duration = np.zeros(len(log_duration))
    d_site_variance = np.zeros(len(site_variance))
    d_level_decay = 0.0
    for at in range(count):
        reading = readings[at]
        d_log_duration[reading.event] -= d_residual[at]
        d_site_variance[reading.site] += d_variance[at] * reading.inverse_weight
        d_level_decay += d_variance[at] * 2 * level_decay * reading.level_variance
    value = 0.5 * log_product(squared)
    return OfReadings(value, d_residual, d_log_duration, d_site_variance, d_level_decay)


@compiled
def log_product(factors: np.ndarray) -> float:
    """The sum of the factors' logarithms. One logarithm serves several, which is faster."""
    total = 0.0
    for first in range(0, len(factors), _FACTORS_PER_LOG):
        product = 1.0
        for factor in factors[first : first + _FACTORS_PER_LOG]:
            product *= factor
        total += math.log(product)
    return total
