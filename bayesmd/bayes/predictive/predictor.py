"""The posterior predictive magnitude of new events, under what is assumed of their sizes."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bayesmd.bayes.model.basis import with_constant
from bayesmd.bayes.model.design import Design
from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.bayes.predictive.blocks import in_blocks
from bayesmd.bayes.predictive.doubts import extrapolation_variance
from bayesmd.bayes.predictive.draws import Draws
from bayesmd.bayes.predictive.latent_duration import LatentDurations
from bayesmd.bayes.predictive.magnitude import ExtrapolationSettings, magnitudes_at
from bayesmd.bayes.predictive.prediction import Prediction, Unshrunk
from bayesmd.scale.estimate import Request
from bayesmd.scale.forecast import Forecast

_LINE_SDS = np.array([[-0.5], [2.0]])  # of the population: the part that fixes a b-value


class EventInputs(NamedTuple):
    latent: LatentDurations
    share: np.ndarray  # by reading: how far its event's size follows it
    size: np.ndarray  # by event and draw
    variance: np.ndarray
    is_measured: np.ndarray  # False where every reading is only a lower bound
    baseline: np.ndarray  # by event and draw
    unknown_variance: np.ndarray  # in magnitude, from what no reference could show
    unseen_variance: np.ndarray  # from pooled effects that the calibration never met


def event_inputs(design: Design, draws: Draws) -> EventInputs:
    latent = LatentDurations(design, draws)
    # The population comes in later, through the magnitude. Only lower bounds need it here.
    is_measured = design.has_ended
    size, variance, _ = latent.posterior(loose=is_measured)
    pull = latent.precisions(size)[0]
    share = pull / design.total(pull)[design.event]
    by_covariate = draws.regression[1:].mean(axis=1) ** 2
    model = MagnitudeModel(draws.scalars, draws.basis)
    basis = draws.basis
    clipped = with_constant(basis.clipped(np.nan_to_num(design.covariates)))
    # Longer codas of a population that lacks the small events do not regress to the usual mean.
    lift = np.outer(latent.steps.explained, model.line_slope - model["slope"])
    return EventInputs(
        latent,
        share,
        size[:, None] - latent.correction_errors(share),
        variance,
        is_measured,
        clipped @ draws.regression + design.pooled @ draws.pooled + lift,
        np.isnan(design.covariates) @ by_covariate
        + lift.mean(axis=1) ** 2
        + extrapolation_variance(design, draws, latent.steps),
        design.unseen_share @ (draws.pooled_spread**2).mean(axis=1),
    )


class _Events(NamedTuple):
    mean: np.ndarray
    own_variance: np.ndarray
    shared_variance: np.ndarray
    third_moment: np.ndarray
    outlier_variance: np.ndarray
    unshrunk: np.ndarray
    unshrunk_variance: np.ndarray
    size_variance: np.ndarray
    disagree: np.ndarray
    by_draw: np.ndarray
    residual: np.ndarray
    standardised_residual: np.ndarray


class PopulationPredictor:
    def __init__(
        self, few: Draws, many: Draws, extension: ExtrapolationSettings, reference_sd: float
    ) -> None:
        """`few` draws give the catalogue, and `many` the joint draws."""
        self.few = few
        self.many = many
        self.extension = extension
        self.reference_sd = reference_sd

    def curve(self, size: np.ndarray, known: np.ndarray, pooled: np.ndarray) -> np.ndarray:
        draws = self.many
        size_variance = np.full(len(size), self.extension.size_variance)
        model = MagnitudeModel(draws.scalars, draws.basis)
        baseline = with_constant(draws.basis.clipped(known[:, 1:])) @ draws.regression + pooled
        return magnitudes_at(
            model, self.extension, size, size_variance, known @ draws.population, baseline
        ).expected

    def summaries(
        self, design: Design, request: Request | None = None, *, by_draw: bool = False
    ) -> _Events:
        draws = self.many if by_draw else self.few
        return in_blocks(partial(self._events, draws, request or Request()), design)

    def predict(self, design: Design, request: Request) -> Prediction:
        found = self.summaries(design, request)
        # The unshrunk line's scatter already holds that of the outliers.
        outlier_share = self.few.scalars["outlier_share"].mean() * (
            request.population == "calibration"
        )
        forecast = Forecast(
            found.mean,
            found.own_variance + found.shared_variance,
            found.third_moment,
            outlier_share,
            found.outlier_variance,
            self.reference_sd**2,
        )
        draws = None
        if request.draws_seed is not None:
            expected = self.summaries(design, request, by_draw=True).by_draw.T
            rng = np.random.default_rng(request.draws_seed)
            draws = expected + forecast.noise(rng, len(expected), found.shared_variance)
        return Prediction(
            forecast,
            forecast.quantile((1 - request.level) / 2),
            forecast.quantile((1 + request.level) / 2),
            self._unshrunk(found),
            found.disagree,
            draws,
            found.residual,
            found.standardised_residual,
        )

    def _events(self, draws: Draws, request: Request, design: Design) -> _Events:
        sizes = event_inputs(design, draws)
        model = MagnitudeModel(draws.scalars, draws.basis)
        latent = sizes.latent
        measured = sizes.variance * sizes.is_measured
        # A change after the calibration may lie in the picking. The durations then say less.
        novel = design.novelty.max(axis=1, initial=0) * sizes.unseen_variance
        blurred = measured + novel / model["slope"].mean() ** 2
        found = magnitudes_at(
            model, self.extension, sizes.size, blurred, latent.population_mean, sizes.baseline
        )
        columns = draws.basis.population.scatter_columns(design.read_duration, design.n_stations)
        scatter = model.reference_error(0.0, columns[..., np.newaxis])
        outlying = (scatter.outlier_variance - scatter.variance) * scatter.outlier_share
        extra = sizes.unknown_variance + scatter.variance.mean(axis=1)
        bounded = sizes.variance - measured
        unshrunk_variance = found.unshrunk_variance + extra + bounded * np.mean(model.line_slope**2)
        if request.population == "calibration":
            bounded = bounded * np.maximum(found.slope, model["slope"].mean()) ** 2
            expected = found.expected
            variance = found.variance + extra + sizes.unseen_variance + bounded
            third = found.third_moment + bounded**1.5  # above a bound there is a long tail
        else:
            # An exponential prior moves a normal likelihood by its rate times the variance.
            rate = request.b_value * np.log(10) * (request.population == "gutenberg-richter")
            expected = found.unshrunk - rate * (found.unshrunk_variance + extra)[:, None]
            variance = np.maximum(unshrunk_variance - self.extension.unstated_variance, 1e-4)
            third = np.zeros(len(variance))
        residual = latent.residuals(sizes.share)
        return _Events(
            mean=expected.mean(axis=1),
            own_variance=variance,
            shared_variance=expected.var(axis=1),
            third_moment=third,
            outlier_variance=outlying.mean(axis=1) / scatter.outlier_share.mean(),
            unshrunk=found.unshrunk.mean(axis=1),
            unshrunk_variance=unshrunk_variance,
            size_variance=sizes.variance,
            disagree=latent.disagree,
            by_draw=expected[:, : None if draws is self.many else 0].astype(np.float32),
            residual=model["slope"].mean() * residual,
            standardised_residual=residual / latent.scale,
        )

    def _unshrunk(self, found: _Events) -> Unshrunk:
        """A line through a small and a large event, by draw, gives the error that all share."""
        draws = self.many
        model = MagnitudeModel(self.many.scalars, self.many.basis)
        usual = np.array([x for term in draws.basis.pooled_terms for x in term.usual])
        mean = draws.population[0]
        spread = model["population_spread"].mean()
        sizes = np.clip(mean.mean() + spread * _LINE_SDS, *draws.basis.population.size_limits)
        sizes = sizes + 0 * mean
        baseline = draws.regression[0] + usual @ draws.pooled
        small, large = magnitudes_at(
            model, self.extension, sizes, np.zeros(2), mean, baseline
        ).unshrunk
        rise = np.maximum(large - small, 1e-3)
        # At the pivot, the error of the height does not depend on that of the slope.
        height = small - np.cov(small, rise)[0, 1] / (rise.var(ddof=1) + 1e-12) * rise
        shared = np.log(rise).std(), height.std(), height.mean()
        return Unshrunk(
            found.unshrunk,
            np.sqrt(found.unshrunk_variance),
            *np.outer(shared, np.ones(len(found.mean))),
        )
