"""The magnitudes of a version-1 scale, exactly as its release gave them."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesmd.bayes.model.design import Design
from bayesmd.bayes.predictive.blocks import in_blocks
from bayesmd.bayes.predictive.draws import Draws
from bayesmd.bayes.predictive.latent_duration import LatentDurations
from bayesmd.bayes.predictive.prediction import Prediction, Unshrunk
from bayesmd.bayes.stored.version1.residuals import Residuals
from bayesmd.bayes.stored.version1.unshrinking import Regression, Score
from bayesmd.core.errors import InputError
from bayesmd.scale.estimate import Request
from bayesmd.scale.forecast import Forecast


class _Events(NamedTuple):
    md: np.ndarray
    own_variance: np.ndarray
    shared_variance: np.ndarray
    lower_share: np.ndarray  # of the interval's width; above a half for a long low tail
    disagree: np.ndarray
    by_draw: np.ndarray
    residual: np.ndarray
    standardised_residual: np.ndarray
    # A `Score`.
    log_duration: np.ndarray
    log_duration_variance: np.ndarray
    baseline: np.ndarray
    place: np.ndarray


class RegressionPredictor:
    """The `Predictor` of a scale that regressed magnitude on duration."""

    def __init__(
        self, few: Draws, many: Draws, regression: Regression, reference_sd: float
    ) -> None:
        self.few = few
        self.many = many
        self.regression = regression
        self.residuals = Residuals(many, reference_sd)

    def curve(self, log_duration: np.ndarray, columns: np.ndarray) -> np.ndarray:
        draws = self.many
        prior_share = np.array(self.regression.prior_share)
        mean = columns @ draws.population
        follow = (1 - prior_share) * _follow(draws, prior_share)
        gain, _ = _curved(draws, mean + follow * (log_duration - mean))
        return columns @ draws.regression + draws.usual_pooled_effect + gain

    def predict(self, design: Design, request: Request) -> Prediction:
        found = in_blocks(partial(self._events, level=request.level, keep_draws=False), design)
        score = Score(found.log_duration, found.log_duration_variance, found.baseline, found.place)
        flat = self.regression.flat
        residuals = self.residuals
        rng = np.random.default_rng(request.draws_seed)
        draws = found.by_draw
        if request.draws_seed is not None:
            draws = in_blocks(
                partial(self._events, level=request.level, keep_draws=True), design
            ).by_draw
        count = draws.shape[1]
        if request.population == "calibration":
            md = found.md
            own = found.own_variance
            shared = found.shared_variance
            sd = np.sqrt(residuals.residual_variance + own + shared)
            half_width = residuals.half_widths(request.level)
            below = half_width(shared + own * (2 * found.lower_share) ** 2)
            above = half_width(shared + own * (2 - 2 * found.lower_share) ** 2)
            noise = rng.standard_t(residuals.residual_dof[:count], draws.shape)
            draws = draws + residuals.residual_scale[:count] * noise
        elif flat is None:
            raise InputError(
                f"This scale is from an earlier bayesmd, and cannot give --population "
                f"{request.population}. Calibrate it again."
            )
        else:
            level, own = flat.apply(score)
            md = level
            if request.population == "gutenberg-richter":
                md = level - request.b_value * np.log(10) * own
            sd = np.sqrt(own + flat.shared_variance(level))
            below = above = sd * special.ndtri((1 + request.level) / 2)
            stretch, shift = rng.normal(size=(2, count))
            draws = np.outer(level - flat.mean_magnitude, flat.stretch_sd * stretch)
            draws += md[:, None] + flat.shift_sd * shift
        draws += np.sqrt(own)[:, None] * rng.normal(size=draws.shape)
        return Prediction(
            Forecast.normal(md, sd),
            md - below,
            md + above,
            self._unshrunk(score),
            found.disagree,
            draws.T if count else None,
            found.residual,
            found.standardised_residual,
        )

    def _unshrunk(self, score: Score) -> Unshrunk | None:
        if not (line := self.regression.unshrunk or self.regression.flat):
            return None
        md, variance = line.apply(score)
        shared = np.outer([line.stretch_sd, line.shift_sd, line.mean_magnitude], np.ones(len(md)))
        return Unshrunk(md, np.sqrt(variance), *shared)

    def _events(self, design: Design, *, level: float, keep_draws: bool) -> _Events:
        draws = self.many if keep_draws else self.few
        latent = LatentDurations(design, draws)
        basis = draws.basis
        mean, variance, mass = latent.posterior(vague=False)
        low, high = (_quantile(latent.grid, mass, (1 + x) / 2) for x in (-level, level))
        by_reading, by_prior = latent.precisions(mean)
        total = design.total(by_reading) + by_prior
        share = by_reading / total[design.event]
        prior_share = by_prior / total
        moved = latent.correction_errors(share)
        moved += (1 - prior_share)[:, None] * (latent.population_mean - latent.prior_mean[:, None])
        follow = _follow(draws, prior_share)
        log_duration = (
            latent.population_mean + ((mean - latent.prior_mean)[:, None] - moved) * follow
        )
        baseline = design.population_columns @ draws.regression + design.pooled @ draws.pooled
        gain, slope = _curved(draws, log_duration)

        # A curve's mean over the duration's uncertainty is not its value at the mean duration.
        sd = np.sqrt(variance)
        bend = _bend(draws).mean()
        pick = draws.scalars["pick_scatter"]
        below, middle, above = (basis.curve.at(mean + x, bend)[0] for x in (-sd, 0, sd))
        convexity = draws.scalars["slope"].mean() * ((below + above) / 2 - middle)
        expected = baseline + gain + convexity[:, None]
        own = variance * (slope**2 * follow * (pick / pick.mean()) ** 2).mean(axis=1)
        residual = latent.residuals(share)
        is_place = [term.is_of_place for term in basis.event_terms]
        of_missing_covariates = np.isnan(design.covariates) @ draws.regression[1:].mean(axis=1) ** 2
        unpulled = latent.posterior(vague=True)
        return _Events(
            md=expected.mean(axis=1),
            own_variance=own + of_missing_covariates,
            shared_variance=expected.var(axis=1),
            lower_share=np.clip((mean - low) / np.maximum(high - low, 1e-12), 0.2, 0.8),
            disagree=latent.disagree,
            by_draw=expected.astype(np.float32) if keep_draws else np.empty((len(expected), 0)),
            residual=slope.mean(axis=1)[design.event] * residual,
            standardised_residual=residual / latent.scale,
            log_duration=unpulled.mean,
            log_duration_variance=unpulled.variance,
            baseline=baseline.mean(axis=1),
            place=design.population_columns[:, [False, *is_place]],
        )


def _bend(draws: Draws) -> np.ndarray:
    return 2 * draws.scalars.get("curvature", 0) / draws.scalars["slope"]


def _curved(draws: Draws, log_duration: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The magnitude that a log duration adds to the typical event's, and the local slope."""
    offset, steepness = draws.basis.curve.at(log_duration, _bend(draws))
    return draws.scalars["slope"] * offset, draws.scalars["slope"] * steepness


def _follow(draws: Draws, prior_share: np.ndarray) -> np.ndarray:
    """How closely each draw lets a log duration follow its readings, relative to the mean draw."""
    pick = draws.scalars["pick_scatter"]
    spread = draws.scalars["population_spread"]
    ratio = (pick / spread) ** 2 / (pick.mean() / spread.mean()) ** 2
    return 1 / (1 + prior_share[..., np.newaxis] * (ratio - 1))


def _quantile(grid: np.ndarray, mass: np.ndarray, share: float) -> np.ndarray:
    """Each event's quantile of a distribution on its grid."""
    below = np.cumsum(mass, axis=1) - mass / 2
    rows = np.arange(len(grid))
    upper = np.clip((below < share).sum(axis=1), 1, grid.shape[1] - 1)
    left = below[rows, upper - 1]
    right = below[rows, upper]
    part = np.clip((share - left) / np.maximum(right - left, 1e-300), 0, 1)
    return grid[rows, upper - 1] + part * (grid[rows, upper] - grid[rows, upper - 1])
