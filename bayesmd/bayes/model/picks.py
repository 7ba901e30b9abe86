"""The errors of picks: their distribution, and events whose stations disagree.

A pick's error, over its scale, is Student-t. The three functions ``pick_*`` say so for the
prediction, and `kernel.picks` for the sampler. The Student-t's own functions have other users.
"""

import math
from typing import Any

import numpy as np

from bayesmd.bayes.model.constants import Constants

_SD_PER_MAD = 1.4826  # for a normal distribution


def pick_log_density(z: np.ndarray, constants: Constants) -> np.ndarray:
    """The log density of a pick's error over its scale, up to a constant."""
    return log_student(z, constants.pick_dof)


def pick_log_survival(z: Any, constants: Constants, ops: Any = np) -> Any:
    """The log probability that this error exceeds `z`: the likelihood of a lower bound."""
    return log_survival(z, constants.pick_dof, ops)


def pick_weight(residual: np.ndarray, scale: np.ndarray, constants: Constants) -> np.ndarray:
    """The weight of a pick in iteratively reweighted least squares."""
    return student_weight(residual, scale, constants.pick_dof)


def log_student(z: np.ndarray, dof: int) -> np.ndarray:
    """The log density, up to a constant. It works in place, for speed."""
    out = z * z
    out += dof
    np.log(out, out=out)
    out *= -(dof + 1) / 2
    return out


def student_weight(residual: np.ndarray, scale: np.ndarray | float, dof: int) -> np.ndarray:
    """The weight of a residual in iteratively reweighted least squares."""
    return (dof + 1) / (dof * scale**2 + residual**2)


def tail_coefficients(dof: int) -> tuple[float, ...]:
    """The coefficients of `log_survival`'s polynomial, from the highest power down."""
    half = dof // 2
    return tuple(float(math.comb(half - 1 + power, power)) for power in reversed(range(half)))


def log_survival(z: Any, dof: int, ops: Any = np) -> Any:
    """The log probability that a Student-t exceeds `z`, for NumPy or PyTensor (`ops`).

    That is the incomplete beta function ``I_x(a, a)``, at ``x = (1 - z / sqrt(dof + z^2)) / 2`` and
    ``a = dof / 2``. For a whole `a` it is ``x^a`` times a polynomial in ``1 - x``.
    """
    radius = ops.sqrt(dof + z * z)
    x = (dof / (radius + ops.abs(z)) + (ops.abs(z) - z)) / (2 * radius)  # a form that never cancels
    polynomial = 0.0
    for coefficient in tail_coefficients(dof):
        polynomial = polynomial * (1 - x) + coefficient
    return ops.log(x ** (dof // 2) * polynomial)


def medians(values: np.ndarray, event: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Each event's median. `counts` says how many of its values are not NaN."""
    ordered = values[np.lexsort((values, event))]  # NaN sorts last
    first = np.searchsorted(event, np.arange(len(counts)))
    return (ordered[first + np.maximum(counts - 1, 0) // 2] + ordered[first + counts // 2]) / 2


def robust_scatter(values: np.ndarray, event: np.ndarray, constants: Constants) -> np.ndarray:
    """Each event's SD, from the median absolute deviation. NaN where it has few values."""
    counts = np.bincount(event, ~np.isnan(values)).astype(int)
    deviations = np.abs(values - medians(values, event, counts)[event])
    scatter = _SD_PER_MAD * medians(deviations, event, counts)
    return np.where(counts >= constants.fewest_to_disagree, scatter, np.nan)


def disagreement_variance(
    corrected: np.ndarray, event: np.ndarray, usual_scatter: Any, constants: Constants
) -> np.ndarray:
    """Extra variance, by reading, for events whose readings fall into separate groups.

    Heavy tails forgive a few stray picks. When half the stations have read another event, the
    fit would instead follow one group with false confidence. A lower bound is given as NaN.
    """
    scatter = robust_scatter(corrected, event, constants)
    return np.fmax(scatter**2 - (constants.disagreement_ratio * usual_scatter) ** 2, 0)[event]
