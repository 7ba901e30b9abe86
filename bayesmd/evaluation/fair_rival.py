"""Least squares with the same evidence as the Bayesian scale, so that a lead over it is earned.

Step one corrects each log duration for its station, its path and its end level, from the
differences within events. Step two regresses the reference on each event's mean corrected log
duration, its square, the mean end level, distance and depth. It also gets the Bayesian scale's own
columns for time and source region, as a ridge regression whose penalties the data choose.
"""

import numpy as np
import pandas as pd
from scipy import sparse, special

from bayesmd.bayes.model.building import build_model_data
from bayesmd.bayes.model.design import Design, build_design
from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.sites import UNSEEN
from bayesmd.bayes.model.terms.base import with_constant
from bayesmd.core.errors import InputError
from bayesmd.core.ridge import ridge_regression, solve_normal_equations
from bayesmd.scale.estimate import Estimate, Estimator, Request
from bayesmd.scale.training import Training

FAIR_RIVAL = "least-squares-full"

# Ridge penalties. Each counts as so many readings, or events, that say that the effect is zero.
_STATION_PENALTY = 2.0  # so that a rare station's correction stays small
_WEAK_PENALTY = 1e-2  # only against columns that repeat each other
_NEGLIGIBLE_PENALTY = 1e-9  # for the intercept and the slope; with none, the solver is slower
_FIRST_BLOCK_PENALTY = 12.0
_BLOCK_PENALTY_LIMITS = (1.0, 1e4)
_PENALTY_ROUNDS = 6

_FEWEST_DEGREES_OF_FREEDOM = 3
_LOWER_BOUND_WEIGHT = 1e-6
# The first two columns of the events' regression.
_INTERCEPT = 0
_SLOPE = 1

_TERM_WORDS = {
    "drift": "time",
    "daily": "time",
    "region": "source region",
    "path": "distance",
    "log_distance": "distance",
    "log_count": "number of stations",
    "presence": "which stations read the event",
}


class FairRival(Estimator):
    """The two-step regression, fitted to `training` with the terms that `preset` asks for."""

    def __init__(self, training: Training, preset: Preset) -> None:
        data = build_model_data(training, preset)
        design = data.design
        self.name = FAIR_RIVAL
        self.rule = training.rule
        self.ranges = {}
        self.basis = data.basis
        self.sites = data.sites
        self.trained = training.trained()
        self.corrections = self._fit_corrections(design)

        fixed = self._event_columns(design)[data.referenced]
        if len(fixed) - np.linalg.matrix_rank(fixed) < _FEWEST_DEGREES_OF_FREEDOM:
            raise InputError(f"{FAIR_RIVAL} needs more events with a reference.")
        columns = sparse.hstack(
            [sparse.csr_array(fixed), design.pooled[data.referenced]], format="csr"
        )
        blocks = [np.arange(x.start, x.stop) + fixed.shape[1] for _, x in data.pooled_blocks]
        self.coefficients, self.degrees_of_freedom, self.scatter = _empirical_bayes_ridge(
            columns, data.magnitude, blocks
        )
        self.evidence = self._evidence_in_words(design)

    def estimate(self, rows: pd.DataFrame, event: np.ndarray, request: Request) -> Estimate:
        """Each event's magnitude, with a Student-t interval of one width for all."""
        design = build_design(EventReadings(rows, event, self.sites), self.basis)
        columns = self._event_columns(design)
        fixed, pooled = np.split(self.coefficients, [columns.shape[1]])
        md = columns @ fixed + design.pooled @ pooled
        sd = np.full(design.n_events, self.scatter)
        half_width = special.stdtrit(self.degrees_of_freedom, (1 + request.level) / 2) * sd
        events = {"md": md, "md_sd": sd, "md_lower": md - half_width, "md_upper": md + half_width}
        residual = self.coefficients[_SLOPE] * (self._corrected(design) - columns[event, _SLOPE])
        return Estimate(
            events, np.ones(len(rows), bool), md[event] + residual, np.zeros(len(rows), bool)
        )

    def _fit_corrections(self, design: Design) -> np.ndarray:
        """Step one. Taking each event's mean from the columns removes the event's own size."""
        columns = self._reading_columns(design)
        event_means = _averaging_matrix(design)[design.event] @ columns
        is_station = np.arange(columns.shape[1]) < len(self.sites)
        return ridge_regression(
            sparse.csr_array(columns - event_means),
            design.log_duration,
            penalty=np.where(is_station, _STATION_PENALTY, _WEAK_PENALTY),
            weight=_weights(design),
        ).coefficients

    def _reading_columns(self, design: Design) -> sparse.csr_array:
        """By reading: an indicator for each station, the reading terms, and the end level."""
        (seen,) = np.nonzero(design.site != UNSEEN)
        ones = np.ones(len(seen)), (seen, design.site[seen])
        by_site = sparse.csr_array(ones, shape=(len(design.site), len(self.sites)))
        others = np.column_stack([design.reading_columns, np.nan_to_num(design.level)])
        return sparse.hstack([by_site, sparse.csr_array(others)], format="csr")

    def _corrected(self, design: Design) -> np.ndarray:
        """Each reading's log10 duration, centred and with its corrections taken out."""
        correction = self._reading_columns(design) @ self.corrections
        return design.log_duration - self.basis.log_duration - correction

    def _event_columns(self, design: Design) -> np.ndarray:
        """By event: 1, the mean log duration, its square, the end level, and the event terms."""
        averaging = _averaging_matrix(design)
        log_duration = averaging @ self._corrected(design)
        end_level = averaging @ np.nan_to_num(design.level)
        covariates = np.nan_to_num(design.covariates)
        return with_constant(
            np.column_stack([log_duration, log_duration**2, end_level, covariates])
        )

    def _evidence_in_words(self, design: Design) -> list[str]:
        """What the regression uses. Evidence that these readings lack is not named."""
        words = []
        if len(self.sites) > 1:
            words.append("stations")
        if self.basis.level_sd is not None:
            words.append("end amplitudes")
        if design.level_read.any():
            words.append("cut-off codas")
        words += [_TERM_WORDS.get(term.name, term.name) for term in self.basis.terms]
        return list(dict.fromkeys([*words, "curvature"]))


def _empirical_bayes_ridge(
    columns: sparse.csr_array, magnitude: np.ndarray, blocks: list[np.ndarray]
) -> tuple[np.ndarray, float, float]:
    """The coefficients, the residual degrees of freedom, and the SD of a new event's error.

    Each block of columns has one penalty, which MacKay's update moves toward the largest marginal
    likelihood: ``penalty = noise variance * effective parameters / sum(coefficients**2)``.
    """
    gram = (columns.T @ columns).toarray()
    moment = columns.T @ magnitude
    penalty = np.full(len(gram), _WEAK_PENALTY)
    penalty[[_INTERCEPT, _SLOPE]] = _NEGLIGIBLE_PENALTY
    for block in blocks:
        penalty[block] = _FIRST_BLOCK_PENALTY
    for _ in range(_PENALTY_ROUNDS if blocks else 1):
        fit = solve_normal_equations(gram, moment, penalty)
        # From 0 to 1: how far the data, and not the penalty, fix each coefficient.
        effective = 1 - penalty * fit.leverage(np.eye(len(gram)))
        degrees_of_freedom = max(len(magnitude) - effective.sum(), 1.0)
        variance = np.sum((columns @ fit.coefficients - magnitude) ** 2) / degrees_of_freedom
        for block in blocks:
            sum_of_squares = (fit.coefficients[block] ** 2).sum() + 1e-12
            update = variance * effective[block].sum() / sum_of_squares
            penalty[block] = np.clip(update, *_BLOCK_PENALTY_LIMITS)
    # A new event also has the error of the effects that it meets.
    scatter = np.sqrt(variance * len(magnitude) / degrees_of_freedom)
    return fit.coefficients, degrees_of_freedom, scatter


def _weights(design: Design) -> np.ndarray:
    """A cut-off coda counts at its own end level. A bare lower bound counts only if alone."""
    return design.weight * np.where(design.bound, _LOWER_BOUND_WEIGHT, 1)


def _averaging_matrix(design: Design) -> sparse.csr_array:
    """Events by readings. Its product with the readings' values is each event's weighted mean."""
    weight = _weights(design)
    share = weight / design.total(weight)[design.event]
    return sparse.csr_array((share, (design.event, np.arange(len(share)))))
