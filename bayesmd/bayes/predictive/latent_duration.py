"""The posterior of each new event's latent log duration: log10, minus the typical one.

It is integrated on a grid at the mean parameters, then moved with each posterior draw. Nothing is
random, so an event gets the same magnitude alone as in any batch.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesmd.bayes.model.design import Design
from bayesmd.bayes.model.event_readings import event_mean
from bayesmd.bayes.model.periods import Steps
from bayesmd.bayes.model.picks import (
    disagreement_variance,
    log_student,
    pick_log_density,
    pick_log_survival,
    pick_weight,
    student_weight,
)
from bayesmd.bayes.model.sites import UNSEEN
from bayesmd.bayes.predictive.draws import Draws

# Dense near the centre and reaching 40 SDs out, where a dissenting reading may hold a second mode.
_STEPS = np.linspace(-4.4, 4.4, 63)
_NODES = np.sinh(_STEPS)
_LOG_NODE_WIDTHS = np.log(np.cosh(_STEPS))
_REWEIGHTINGS = 8


class DurationPosterior(NamedTuple):
    """By event."""

    mean: np.ndarray
    variance: np.ndarray
    mass: np.ndarray  # at each point of its grid


class LatentDurations:
    """Some events' readings, corrected to an average station, and their likelihood on a grid."""

    def __init__(self, design: Design, draws: Draws) -> None:
        self.design = design
        self.draws = draws
        self.constants = draws.basis.constants
        n_sites = len(draws.station_term) - 1
        self.site = np.where(design.site == UNSEEN, n_sites, design.site)

        # The prior. `population_mean` is by event and draw.
        self.steps = Steps.at(design.origins, draws.basis.periods)
        self.population_mean = design.population_columns @ draws.population
        self.population_mean += self.steps.step[:, np.newaxis]
        self.prior_mean = self.population_mean.mean(axis=1)
        self.prior_scale = draws.scalars["population_spread"].mean()

        # The readings.
        self._coefficients = np.vstack([draws.reading_effect, draws.level_decay])
        self.corrected = (
            design.log_duration
            - draws.basis.log_duration
            - draws.station_term.mean(axis=1)[self.site]
            - design.reading_factors @ self._coefficients.mean(axis=1)
        )
        self.station_variance = draws.site_scatter.mean(axis=1)[self.site] ** 2
        self.other_variance = self._variance_of_unknown_terms(n_sites)
        self.scale, self.disagree = self._reading_errors()
        self.grid = self._grid()
        self._log_likelihood = self._likelihood_on_grid()

    def _variance_of_unknown_terms(self, n_sites: int) -> np.ndarray:
        """The variance that a reading gains from an unknown level, and from a new station."""
        draws = self.draws
        of_level = (draws.level_decay.mean() * (draws.basis.level_sd or 0)) ** 2
        of_new_station = np.mean(draws.scalars["station_spread"] ** 2) * (1 + 1 / n_sites)
        variance = np.where(np.isnan(self.design.level), of_level, 0)
        return variance + np.where(self.site == n_sites, of_new_station, 0)

    def _reading_errors(self) -> tuple[np.ndarray, np.ndarray]:
        """The scale of each reading's error, and by event whether its readings disagree."""
        design = self.design
        variance = self.station_variance / design.weight + design.own_variance + self.other_variance
        usual = np.sqrt(event_mean(variance, design.event, design.weight))
        exact = np.where(design.bound, np.nan, self.corrected)
        extra = disagreement_variance(exact, design.event, usual, self.constants)
        return np.sqrt(variance + extra), design.total(extra) > 0

    def precisions(self, log_duration: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The robust weight of each reading, and of each event's prior, at these log durations."""
        bound = self.design.bound
        residual = self.corrected - log_duration[self.design.event]
        of_readings = pick_weight(residual, self.scale, self.constants)
        # A bound counts only by the chance that the duration would be shorter than it.
        log_longer = pick_log_survival((residual / self.scale)[bound], self.constants)
        of_readings[bound] *= -np.expm1(log_longer) + 1e-9
        from_prior = self.prior_mean - log_duration
        of_prior = student_weight(from_prior, self.prior_scale, self.constants.population_dof)
        return of_readings, of_prior

    def _grid(self) -> np.ndarray:
        """Events by points, about a mode that iteratively reweighted least squares finds."""
        design = self.design
        mode = design.total(self.corrected / self.scale**2) / design.total(self.scale**-2)
        for _ in range(_REWEIGHTINGS):
            of_readings, of_prior = self.precisions(mode)
            total = design.total(of_readings) + of_prior
            mode = (design.total(of_readings * self.corrected) + of_prior * self.prior_mean) / total
        return mode[:, None] + total[:, None] ** -0.5 * _NODES

    def _likelihood_on_grid(self) -> np.ndarray:
        """The log likelihood at each point, plus the log of the width that the point stands for."""
        design = self.design
        z = self.grid[design.event]
        z -= self.corrected[:, None]
        z *= -1 / self.scale[:, None]
        by_reading = pick_log_density(z, self.constants)
        by_reading[design.bound] = pick_log_survival(z[design.bound], self.constants)
        starts = np.searchsorted(design.event, np.arange(design.n_events))
        return np.add.reduceat(by_reading, starts) + _LOG_NODE_WIDTHS

    def posterior(self, vague: np.ndarray | bool) -> DurationPosterior:
        """Under a prior like the population or, where `vague`, one that hardly pulls."""
        factor = np.where(vague, self.constants.vague_prior_factor, 1)
        z = (self.grid - self.prior_mean[:, None]) / (self.prior_scale * factor[..., np.newaxis])
        log_mass = self._log_likelihood + log_student(z, self.constants.population_dof)
        mass = np.exp(log_mass - log_mass.max(axis=1, keepdims=True))
        mass /= mass.sum(axis=1, keepdims=True)
        mean = (mass * self.grid).sum(axis=1)
        variance = (mass * (self.grid - mean[:, None]) ** 2).sum(axis=1)
        return DurationPosterior(mean, variance, mass)

    def correction_errors(self, share: np.ndarray) -> np.ndarray:
        """By event and draw: how far its corrections exceed their means, weighted by `share`."""
        design = self.design
        term = self.draws.station_term
        coefficients = self._coefficients
        by_site = sparse.csr_array((share, (design.event, self.site)), (design.n_events, len(term)))
        by_factor = np.column_stack([design.total(share * x) for x in design.reading_factors.T])
        of_terms = by_site @ (term - term.mean(axis=1, keepdims=True))
        return of_terms + by_factor @ (coefficients - coefficients.mean(axis=1, keepdims=True))

    def residuals(self, share: np.ndarray) -> np.ndarray:
        """By reading, in log10 duration, from the weighted mean of the event's readings."""
        design = self.design
        mean = design.total(share * self.corrected) / design.total(share)
        return self.corrected - mean[design.event]
