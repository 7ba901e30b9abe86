"""Ridge regression: the one linear solver behind every small fit in the package.

It minimises ``sum(w * (y - X @ b)**2) + sum(penalty * (b - prior_mean)**2)``. That is the posterior
mode under independent normal priors, where each penalty is the prior's precision.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class RidgeFit:
    """The solution, and what its errors follow from."""

    coefficients: np.ndarray
    precision: np.ndarray
    """``X'WX + diag(penalty)``. Its inverse times the noise variance is the covariance."""

    def leverage(self, rows: np.ndarray) -> np.ndarray:
        """The variance of ``rows @ coefficients``, in units of the noise variance."""
        return np.sum(rows * np.linalg.solve(self.precision, rows.T).T, axis=-1)


def ridge_regression(
    design: Any,
    target: np.ndarray,
    penalty: ArrayLike = 0.0,
    *,
    weight: np.ndarray | None = None,
    prior_mean: ArrayLike = 0.0,
) -> RidgeFit:
    """Fit `target` by the columns of `design`. With no penalty, this is least squares.

    Args:
        design: One row for each observation; a dense array or a SciPy sparse one.
        target: One value for each row, or one column for each of several fits.
        penalty: One for all coefficients, or one for each. Zero leaves a coefficient free.
        weight: The inverse variance of each row.
        prior_mean: The values towards which the penalty pulls the coefficients.
    """
    weighted = design if weight is None else design * weight[:, None]
    gram = weighted.T @ design
    if not isinstance(gram, np.ndarray):
        gram = gram.toarray()
    return solve_normal_equations(gram, weighted.T @ target, penalty, prior_mean=prior_mean)


def solve_normal_equations(
    gram: np.ndarray, moment: np.ndarray, penalty: ArrayLike = 0.0, *, prior_mean: ArrayLike = 0.0
) -> RidgeFit:
    """As `ridge_regression`, from ``gram = X'WX`` and ``moment = X'Wy``.

    Where free columns repeat each other, the answer is the solution with the smallest norm.
    """
    penalties = np.broadcast_to(np.asarray(penalty, float), len(gram))
    precision = gram + np.diag(penalties)
    pull = penalties * np.asarray(prior_mean, float)
    right_side = moment + (pull if moment.ndim == 1 else pull[:, None])
    if (penalties > 0).all():
        return RidgeFit(np.linalg.solve(precision, right_side), precision)
    return RidgeFit(np.linalg.lstsq(precision, right_side)[0], precision)
