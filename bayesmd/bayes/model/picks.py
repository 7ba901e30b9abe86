"""The errors of picks: heavy tails, and events whose stations disagree."""

from typing import Any

import numpy as np

# Picks are Student-t with this many degrees of freedom: robust, and with a closed-form tail.
PICK_DOF = 4

_FEWEST_TO_DISAGREE = 4
_DISAGREEMENT_RATIO = 3.0


def log_survival(z: Any, xp: Any = np) -> Any:
    """The log probability that a Student-t with four degrees of freedom exceeds `z`."""
    # It is (1 - x)^2 (2 + x) / 4 at x = z / reach, with 1 - x in a form that never cancels.
    reach = xp.sqrt(PICK_DOF + z * z)
    rest = (PICK_DOF / (reach + xp.abs(z)) + (xp.abs(z) - z)) / reach
    return xp.log(rest * rest * (3 - rest) / 4)


def medians(values: np.ndarray, event: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """By event, of the `counts` values that are not NaN, which sort last."""
    ordered = values[np.lexsort((values, event))]
    first = np.searchsorted(event, np.arange(len(counts)))
    return (ordered[first + np.maximum(counts - 1, 0) // 2] + ordered[first + counts // 2]) / 2


def robust_scatter(residual: np.ndarray, event: np.ndarray) -> np.ndarray:
    """By event: a robust SD of the residuals about their median; NaN where there are few."""
    counts = np.bincount(event, ~np.isnan(residual)).astype(int)
    misses = np.abs(residual - medians(residual, event, counts)[event])
    return np.where(counts >= _FEWEST_TO_DISAGREE, 1.4826 * medians(misses, event, counts), np.nan)


def typical_scatter(residual: np.ndarray, event: np.ndarray) -> float:
    """The median of `robust_scatter`; NaN if no event has enough readings."""
    scatter = robust_scatter(residual, event)
    return np.nan if np.isnan(scatter).all() else float(np.nanmedian(scatter))


def disagreement_variance(
    corrected: np.ndarray, event: np.ndarray, usual_scatter: Any
) -> np.ndarray:
    """Extra variance, by reading, for events whose readings fall into separate groups.

    Heavy tails forgive a few stray picks. When half the stations have read another event, the
    fit would instead follow one group with false confidence. A lower bound is given as NaN.
    """
    scatter = robust_scatter(corrected, event)
    return np.fmax(scatter**2 - (_DISAGREEMENT_RATIO * usual_scatter) ** 2, 0)[event]
