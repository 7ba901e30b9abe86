"""Least squares with the same evidence as the Bayesian scale, so that a lead over it is earned.

Step one corrects each log duration for its station, its path and its end level, from the
differences within events. Step two regresses the reference on each event's mean corrected log
duration, its square, the mean end level, distance and depth.
"""

import numpy as np
import pandas as pd
from scipy import sparse, special

from bayesmd.bayes.model.basis import with_constant
from bayesmd.bayes.model.building import build_model_data
from bayesmd.bayes.model.design import Design, build_design
from bayesmd.bayes.model.evidence import Evidence
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.sites import UNSEEN
from bayesmd.core.errors import InputError
from bayesmd.scale.estimate import Estimate, Estimator, Request
from bayesmd.scale.training import Training

FAIR_RIVAL = "least-squares-full"

_STATION_RIDGE = 2.0  # in readings, so that a rare station's correction stays small
_RIDGE = 1e-2  # only against columns that repeat each other
_FEWEST_SPARE_EVENTS = 3


class FairRival(Estimator):
    def __init__(self, training: Training, preset: Preset) -> None:
        data = build_model_data(training, preset)
        self.name, self.rule, self.ranges = FAIR_RIVAL, training.rule, {}
        self.basis, self.sites, self.trained = data.basis, data.sites, training.trained()
        design = data.design
        columns, weight = self._reading_columns(design), _weights(design)
        means = _averaging(design)[design.event]
        within = sparse.csr_array(columns - means @ columns)
        ridge = np.where(np.arange(columns.shape[1]) < len(self.sites), _STATION_RIDGE, _RIDGE)
        normal_matrix = (within.T @ (within * weight[:, None])).toarray() + np.diag(ridge)
        self.corrections = np.linalg.solve(normal_matrix, within.T @ (weight * design.log_duration))

        known = self._event_columns(design)[data.referenced]
        self.spare = len(known) - np.linalg.matrix_rank(known)
        if self.spare < _FEWEST_SPARE_EVENTS:
            raise InputError(f"{FAIR_RIVAL} needs more events with a reference.")
        ridge = np.diag([0, 0] + [_RIDGE] * (known.shape[1] - 2))
        self.coefficients = np.linalg.solve(known.T @ known + ridge, known.T @ data.magnitude)
        self.scatter = np.sqrt(
            np.sum((known @ self.coefficients - data.magnitude) ** 2) / self.spare
        )

    def _reading_columns(self, design: Design) -> sparse.csr_array:
        (seen,) = np.nonzero(design.site != UNSEEN)
        marks = np.ones(len(seen)), (seen, design.site[seen])
        by_site = sparse.csr_array(marks, shape=(len(design.site), len(self.sites)))
        others = np.column_stack([design.reading_columns, np.nan_to_num(design.level)])
        return sparse.hstack([by_site, sparse.csr_array(others)], format="csr")

    def _corrected(self, design: Design) -> np.ndarray:
        correction = self._reading_columns(design) @ self.corrections
        return design.log_duration - self.basis.log_duration - correction

    def _event_columns(self, design: Design) -> np.ndarray:
        means = _averaging(design)
        size, level = means @ self._corrected(design), means @ np.nan_to_num(design.level)
        return with_constant(
            np.column_stack([size, size**2, level, np.nan_to_num(design.covariates)])
        )

    def estimate(self, rows: pd.DataFrame, event: np.ndarray, request: Request) -> Estimate:
        design = build_design(Evidence(rows, event, self.sites), self.basis)
        columns = self._event_columns(design)
        md, sd = columns @ self.coefficients, np.full(design.n_events, self.scatter)
        half_width = special.stdtrit(self.spare, (1 + request.level) / 2) * sd
        events = {"md": md, "md_sd": sd, "md_lower": md - half_width, "md_upper": md + half_width}
        residual = self.coefficients[1] * (self._corrected(design) - columns[event, 1])
        return Estimate(
            events, np.ones(len(rows), bool), md[event] + residual, np.zeros(len(rows), bool)
        )


def _weights(design: Design) -> np.ndarray:
    """A cut-off coda counts at its own end level. A bare lower bound counts only if alone."""
    return design.weight * np.where(design.bound, 1e-6, 1)


def _averaging(design: Design) -> sparse.csr_array:
    """Events by readings."""
    weight = _weights(design)
    share = weight / design.total(weight)[design.event]
    return sparse.csr_array((share, (design.event, np.arange(len(share)))))
