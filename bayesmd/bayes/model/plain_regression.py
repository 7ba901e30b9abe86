"""Least squares of the references on each event's log duration: a first guess, and a check."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bayesmd.bayes.model.terms.base import with_constant
from bayesmd.core.ridge import RidgeFit, ridge_regression

# A handful of references must still give a rising line, so it leans slightly on a usual slope.
_USUAL_SLOPE = 2.5
_SLOPE_PENALTY = 0.01
_COVARIATE_PENALTY = 2.0  # in events


@dataclass(frozen=True)
class PlainRegression:
    """``reference = slope * log_duration + constant + covariates @ effects``"""

    solution: RidgeFit  # in that order
    columns: np.ndarray  # by event
    scatter: float  # of the references about it

    @classmethod
    def fit(cls, log_duration: np.ndarray, covariates: np.ndarray, reference: np.ndarray) -> Self:
        """All are by event. `covariates` are standardised, and `reference` may be NaN."""
        columns = np.column_stack([log_duration, with_constant(covariates)])
        has_reference = ~np.isnan(reference)
        design = columns[has_reference]
        target = reference[has_reference]
        n_covariates = covariates.shape[1]
        solution = ridge_regression(
            design,
            target,
            penalty=[_SLOPE_PENALTY, 0, *[_COVARIATE_PENALTY] * n_covariates],
            prior_mean=[_USUAL_SLOPE, 0, *[0] * n_covariates],
        )
        residual = target - design @ solution.coefficients
        dof = max(len(residual) - columns.shape[1], 1)
        return cls(solution, columns, float(np.sqrt(residual @ residual / dof)))

    @property
    def slope(self) -> float:
        return float(self.solution.coefficients[0])

    @property
    def effects(self) -> np.ndarray:
        """The constant, and the effect of each covariate."""
        return self.solution.coefficients[1:]

    @cached_property
    def md(self) -> np.ndarray:
        return self.columns @ self.solution.coefficients

    def error_of_mean(self, events: np.ndarray) -> float:
        """The standard error of these events' mean `md`."""
        return self.scatter * np.sqrt(self.solution.leverage(self.columns[events].mean(axis=0)))
