"""Least squares with the same evidence as the Bayesian scale, so that a lead over it is earned.

Step one corrects each log duration for its station, its path and its end level, from the
differences within events. Step two regresses the reference on each event's mean corrected log
duration, its square, the mean end level, distance and depth. It also gets the Bayesian scale's own
columns for time and source region, as a ridge regression whose penalties the data choose.
"""

import numpy as np
import pandas as pd
from scipy import sparse, special

from bayesmd.bayes.model.basis import with_constant
from bayesmd.bayes.model.building import build_model_data
from bayesmd.bayes.model.design import Design, build_design
from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.sites import UNSEEN
from bayesmd.core.errors import InputError
from bayesmd.scale.estimate import Estimate, Estimator, Request
from bayesmd.scale.training import Training

FAIR_RIVAL = "least-squares-full"

_STATION_RIDGE = 2.0  # in readings, so that a rare station's correction stays small
_RIDGE = 1e-2  # only against columns that repeat each other
_FEWEST_SPARE_EVENTS = 3
_FIRST_PENALTY = 12.0  # in events
_PENALTY_LIMITS = (1.0, 1e4)  # in events
_PENALTY_ROUNDS = 6
_TERM_WORDS = {"drift": "time", "daily": "time", "region": "source region", "path": "distance"}
_TERM_WORDS |= {"log_distance": "distance", "log_count": "number of stations"}
_TERM_WORDS |= {"presence": "which stations read the event"}


class FairRival(Estimator):
    def __init__(self, training: Training, preset: Preset) -> None:
        data = build_model_data(training, preset)
        self.name = FAIR_RIVAL
        self.rule = training.rule
        self.ranges = {}
        self.basis = data.basis
        self.sites = data.sites
        self.trained = training.trained()
        design = data.design
        columns = self._reading_columns(design)
        weight = _weights(design)
        means = _averaging(design)[design.event]
        within = sparse.csr_array(columns - means @ columns)
        ridge = np.where(np.arange(columns.shape[1]) < len(self.sites), _STATION_RIDGE, _RIDGE)
        normal_matrix = (within.T @ (within * weight[:, None])).toarray() + np.diag(ridge)
        self.corrections = np.linalg.solve(normal_matrix, within.T @ (weight * design.log_duration))

        known = self._event_columns(design)[data.referenced]
        if len(known) - np.linalg.matrix_rank(known) < _FEWEST_SPARE_EVENTS:
            raise InputError(f"{FAIR_RIVAL} needs more events with a reference.")
        both = sparse.hstack(
            [sparse.csr_array(known), design.pooled[data.referenced]], format="csr"
        )
        blocks = [np.arange(x.start, x.stop) + known.shape[1] for _, x in data.pooled_blocks]
        self.coefficients, self.spare, self.scatter = _ridge_regression(
            both, data.magnitude, blocks
        )
        has = {
            "stations": len(self.sites) > 1,
            "end amplitudes": self.basis.level_sd is not None,
            "cut-off codas": design.level_read.any(),
        }
        used = [name for name in has if has[name]]
        used += [_TERM_WORDS.get(term.name, term.name) for term in self.basis.terms]
        self.evidence = list(dict.fromkeys([*used, "curvature"]))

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
        size = means @ self._corrected(design)
        level = means @ np.nan_to_num(design.level)
        return with_constant(
            np.column_stack([size, size**2, level, np.nan_to_num(design.covariates)])
        )

    def estimate(self, rows: pd.DataFrame, event: np.ndarray, request: Request) -> Estimate:
        design = build_design(EventReadings(rows, event, self.sites), self.basis)
        columns = self._event_columns(design)
        fixed, pooled = np.split(self.coefficients, [columns.shape[1]])
        md = columns @ fixed + design.pooled @ pooled
        sd = np.full(design.n_events, self.scatter)
        half_width = special.stdtrit(self.spare, (1 + request.level) / 2) * sd
        events = {"md": md, "md_sd": sd, "md_lower": md - half_width, "md_upper": md + half_width}
        residual = self.coefficients[1] * (self._corrected(design) - columns[event, 1])
        return Estimate(
            events, np.ones(len(rows), bool), md[event] + residual, np.zeros(len(rows), bool)
        )


def _ridge_regression(
    columns: sparse.csr_array, magnitude: np.ndarray, blocks: list[np.ndarray]
) -> tuple[np.ndarray, float, float]:
    """The coefficients, the spare degrees of freedom, and the scatter. Each block has a penalty."""
    normal_matrix = (columns.T @ columns).toarray()
    penalty = np.full(columns.shape[1], _RIDGE)
    penalty[:2] = 0
    for block in blocks:
        penalty[block] = _FIRST_PENALTY
    for _ in range(_PENALTY_ROUNDS if blocks else 1):
        inverse = np.linalg.inv(normal_matrix + np.diag(penalty))
        coefficients = inverse @ (columns.T @ magnitude)
        used = 1 - penalty * np.diag(inverse)  # how far the data fix each coefficient
        spare = max(len(magnitude) - used.sum(), 1.0)
        variance = np.sum((columns @ coefficients - magnitude) ** 2) / spare
        for block in blocks:  # MacKay's update, toward the largest marginal likelihood
            spread = (coefficients[block] ** 2).sum() + 1e-12
            penalty[block] = np.clip(variance * used[block].sum() / spread, *_PENALTY_LIMITS)
    # A new event also has the error of the effects that it meets.
    return coefficients, spare, np.sqrt(variance * len(magnitude) / spare)


def _weights(design: Design) -> np.ndarray:
    """A cut-off coda counts at its own end level. A bare lower bound counts only if alone."""
    return design.weight * np.where(design.bound, 1e-6, 1)


def _averaging(design: Design) -> sparse.csr_array:
    """Events by readings."""
    weight = _weights(design)
    share = weight / design.total(weight)[design.event]
    return sparse.csr_array((share, (design.event, np.arange(len(share)))))
