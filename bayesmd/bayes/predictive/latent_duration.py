"""The posterior of each new event's size, which is its latent log duration.

It is integrated on a grid at the mean parameters, then moved with each posterior draw. Nothing is
random, so an event gets the same magnitude alone as in any batch.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesmd.bayes.model.basis import with_constant
from bayesmd.bayes.model.design import Design
from bayesmd.bayes.model.event_readings import event_mean
from bayesmd.bayes.model.periods import Steps
from bayesmd.bayes.model.picks import PICK_DOF, disagreement_variance, log_survival
from bayesmd.bayes.model.sites import UNSEEN
from bayesmd.bayes.predictive.draws import Draws

# Dense near the centre and reaching 40 SDs out, where a dissenting reading may hold a second mode.
_STEPS = np.linspace(-4.4, 4.4, 63)
_NODES = np.sinh(_STEPS)
_LOG_NODE_WIDTHS = np.log(np.cosh(_STEPS))
_REWEIGHTINGS = 8
_LOOSE_PRIOR_FACTOR = 6.0


class DurationPosterior(NamedTuple):
    mean: np.ndarray
    variance: np.ndarray
    mass: np.ndarray  # on the grid


def _robust_precision(residual: np.ndarray, scale: np.ndarray | float) -> np.ndarray:
    return (PICK_DOF + 1) / (PICK_DOF * scale**2 + residual**2)


def _log_student(z: np.ndarray) -> np.ndarray:
    """Up to a constant. It works in place, since most of a prediction's time is spent here."""
    out = z * z
    out += PICK_DOF
    np.log(out, out=out)
    out *= -(PICK_DOF + 1) / 2
    return out


class LatentDurations:
    def __init__(self, design: Design, draws: Draws) -> None:
        self.design = design
        self.draws = draws
        n_sites = len(draws.term) - 1
        self.site = np.where(design.site == UNSEEN, n_sites, design.site)
        self.known = with_constant(np.nan_to_num(design.covariates))
        self.steps = Steps.at(design.origins, draws.basis.periods)
        # By event and draw.
        self.population_mean = self.known @ draws.population + self.steps.step[:, np.newaxis]
        self.prior_mean = self.population_mean.mean(axis=1)
        self.prior_scale = draws.scalars["population_spread"].mean()
        # What a reading's duration owes to its terms and its level, and their draws.
        self._factors = np.column_stack([design.reading_columns, -np.nan_to_num(design.level)])
        self._coefficients = np.vstack([draws.reading_effect, draws.level_decay])
        corrected = (
            design.log_duration - draws.basis.log_duration - draws.term.mean(axis=1)[self.site]
        )
        self.corrected = corrected - self._factors @ self._coefficients.mean(axis=1)
        self.station_variance = draws.site_scatter.mean(axis=1)[self.site] ** 2
        self.other_variance = self._of_unknown_terms(n_sites)
        self.scale, self.disagree = self._reading_errors()
        self.grid, self._log_likelihood = self._likelihood()

    def _of_unknown_terms(self, n_sites: int) -> np.ndarray:
        """The variance that a reading gains from an unknown level, and from a new station."""
        draws = self.draws
        no_level = np.isnan(self.design.level)
        of_level = (draws.level_decay.mean() * (draws.basis.level_sd or 0)) ** 2
        of_new_station = np.mean(draws.scalars["station_spread"] ** 2) * (1 + 1 / n_sites)
        return of_level * no_level + of_new_station * (self.site == n_sites)

    def _reading_errors(self) -> tuple[np.ndarray, np.ndarray]:
        design = self.design
        variance = self.station_variance / design.weight + design.own_variance + self.other_variance
        usual = np.sqrt(event_mean(variance, design.event, design.weight))
        extra = disagreement_variance(
            np.where(design.bound, np.nan, self.corrected), design.event, usual
        )
        return np.sqrt(variance + extra), design.total(extra) > 0

    def precisions(self, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How hard each reading, and the prior, pull on these sizes."""
        bound = self.design.bound
        residual = self.corrected - size[self.design.event]
        by_reading = _robust_precision(residual, self.scale)
        # A bound counts only as far as the size comes near it.
        by_reading[bound] *= -np.expm1(log_survival((residual / self.scale)[bound])) + 1e-9
        return by_reading, _robust_precision(self.prior_mean - size, self.prior_scale)

    def _likelihood(self) -> tuple[np.ndarray, np.ndarray]:
        design = self.design
        corrected = self.corrected
        scale = self.scale
        centre = design.total(corrected / scale**2) / design.total(scale**-2)
        for _ in range(_REWEIGHTINGS):
            by_reading, by_prior = self.precisions(centre)
            total = design.total(by_reading) + by_prior
            centre = (design.total(by_reading * corrected) + by_prior * self.prior_mean) / total
        grid = centre[:, None] + total[:, None] ** -0.5 * _NODES
        z = grid[design.event]
        z -= corrected[:, None]
        z *= -1 / scale[:, None]
        by_reading = _log_student(z)
        by_reading[design.bound] = log_survival(z[design.bound])
        starts = np.searchsorted(design.event, np.arange(design.n_events))
        return grid, np.add.reduceat(by_reading, starts) + _LOG_NODE_WIDTHS

    def posterior(self, loose: np.ndarray | bool) -> DurationPosterior:
        """Under a prior like the population or, where `loose`, with almost no pull toward it."""
        spread = self.prior_scale * np.where(loose, _LOOSE_PRIOR_FACTOR, 1)[..., np.newaxis]
        log_mass = self._log_likelihood + _log_student(
            (self.grid - self.prior_mean[:, None]) / spread
        )
        mass = np.exp(log_mass - log_mass.max(axis=1, keepdims=True))
        mass /= mass.sum(axis=1, keepdims=True)
        mean = (mass * self.grid).sum(axis=1)
        return DurationPosterior(mean, (mass * (self.grid - mean[:, None]) ** 2).sum(axis=1), mass)

    def correction_errors(self, share: np.ndarray) -> np.ndarray:
        """By event and draw: how far its corrections exceed their means, weighted by `share`."""
        design = self.design
        term = self.draws.term
        coefficients = self._coefficients
        by_site = sparse.csr_array((share, (design.event, self.site)), (design.n_events, len(term)))
        by_factor = np.column_stack([design.total(share * column) for column in self._factors.T])
        moved = by_site @ (term - term.mean(axis=1, keepdims=True))
        return moved + by_factor @ (coefficients - coefficients.mean(axis=1, keepdims=True))

    def residuals(self, share: np.ndarray) -> np.ndarray:
        """By reading, in log10 duration, from the weighted mean of the event's readings."""
        design = self.design
        consensus = design.total(share * self.corrected) / design.total(share)
        return self.corrected - consensus[design.event]
