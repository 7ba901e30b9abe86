"""Least squares of the references on each event's log duration: a yardstick, and a first guess."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bayesmd.bayes.model.basis import with_constant

# A handful of references must still give a rising line, so it leans slightly on a usual slope.
_USUAL_SLOPE = 2.5
_SLOPE_RIDGE = 0.01
_COVARIATE_RIDGE = 2.0  # in events


@dataclass(frozen=True)
class PlainRegression:
    coefficients: np.ndarray  # of the log duration, a constant and the covariates
    columns: np.ndarray  # by event
    normal_matrix: np.ndarray
    scatter: float  # of the references about it

    @classmethod
    def fit(cls, log_duration: np.ndarray, covariates: np.ndarray, reference: np.ndarray) -> Self:
        """All are by event. `covariates` are standardised, and `reference` may be NaN."""
        columns = np.column_stack([log_duration, with_constant(covariates)])
        referenced = ~np.isnan(reference)
        known = columns[referenced]
        wanted = reference[referenced]
        ridge = np.array([_SLOPE_RIDGE, 0, *[_COVARIATE_RIDGE] * covariates.shape[1]])
        pull = np.eye(len(ridge))[0] * _SLOPE_RIDGE * _USUAL_SLOPE
        ridge[1] = not len(known)  # with no reference at all, the constant stays at zero
        normal_matrix = known.T @ known + np.diag(ridge)
        coefficients = np.linalg.solve(normal_matrix, wanted @ known + pull)
        misses = wanted - known @ coefficients
        spare = max(len(misses) - len(ridge), 1)
        return cls(coefficients, columns, normal_matrix, float(np.sqrt(misses @ misses / spare)))

    @cached_property
    def md(self) -> np.ndarray:
        return self.columns @ self.coefficients

    def error_of_mean(self, events: np.ndarray) -> float:
        """The standard error of these events' mean `md`."""
        mean = self.columns[events].mean(axis=0)
        return self.scatter * np.sqrt(mean @ np.linalg.solve(self.normal_matrix, mean))

    @property
    def slope(self) -> float:
        return float(self.coefficients[0])
