"""The posterior predictive magnitude of new events, under what is assumed of their population."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bayesmd.bayes.model.design import Design
from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.bayes.predictive.blocks import in_blocks
from bayesmd.bayes.predictive.draws import Draws
from bayesmd.bayes.predictive.event_inputs import event_inputs
from bayesmd.bayes.predictive.magnitude import ExtrapolationSettings, magnitudes_at
from bayesmd.bayes.predictive.prediction import Prediction, Unshrunk
from bayesmd.scale.estimate import Request
from bayesmd.scale.forecast import Forecast

_LEAST_VARIANCE = 1e-4


class EventSummaries(NamedTuple):
    """The moments of each event's magnitude, and what its readings show."""

    mean: np.ndarray
    own_variance: np.ndarray  # at given parameters
    shared_variance: np.ndarray  # from the parameters, which all events share
    third_moment: np.ndarray
    outlier_variance: np.ndarray  # what an outlying reference has in addition
    unshrunk: np.ndarray
    unshrunk_variance: np.ndarray
    log_duration_variance: np.ndarray
    disagree: np.ndarray
    by_draw: np.ndarray  # the mean by event and draw; it has no columns unless it was asked for
    # By reading.
    residual: np.ndarray
    standardised_residual: np.ndarray


class PopulationPredictor:
    """The `Predictor` of every scale since format version 2."""

    def __init__(
        self, few: Draws, many: Draws, extension: ExtrapolationSettings, reference_sd: float
    ) -> None:
        """`few` draws give the catalogue, and `many` the joint draws."""
        self.few = few
        self.many = many
        self.extension = extension
        self.reference_sd = reference_sd

    def curve(self, log_duration: np.ndarray, columns: np.ndarray) -> np.ndarray:
        draws = self.many
        basis = draws.basis
        by_terms = basis.regression_columns(columns[:, 1:]) @ draws.regression
        return magnitudes_at(
            MagnitudeModel(draws.scalars, basis),
            self.extension,
            log_duration,
            log_duration_variance=np.full(len(log_duration), self.extension.size_variance),
            population_mean=columns @ draws.population,
            baseline=by_terms + draws.usual_pooled_effect,
        ).expected

    def summaries(
        self, design: Design, request: Request | None = None, *, keep_draws: bool = False
    ) -> EventSummaries:
        """Those of all events. With `keep_draws`, they come from many draws, and have `by_draw`."""
        return in_blocks(partial(self._summarise, request or Request(), keep_draws), design)

    def predict(self, design: Design, request: Request) -> Prediction:
        found = self.summaries(design, request)
        outlier_share = 0.0  # the unshrunk line's scatter already holds that of the outliers
        if request.population == "calibration":
            outlier_share = self.few.scalars["outlier_share"].mean()
        forecast = Forecast(
            mean=found.mean,
            variance=found.own_variance + found.shared_variance,
            third_moment=found.third_moment,
            outlier_share=outlier_share,
            outlier_variance=found.outlier_variance,
            reference_variance=self.reference_sd**2,
            most_skew=self.few.basis.constants.most_skew,
        )
        draws = None
        if request.draws_seed is not None:
            expected = self.summaries(design, request, keep_draws=True).by_draw.T
            rng = np.random.default_rng(request.draws_seed)
            draws = expected + forecast.noise(rng, len(expected), found.shared_variance)
        return Prediction(
            forecast=forecast,
            lower=forecast.quantile((1 - request.level) / 2),
            upper=forecast.quantile((1 + request.level) / 2),
            unshrunk=self._unshrunk(found),
            disagree=found.disagree,
            draws=draws,
            residual=found.residual,
            standardised_residual=found.standardised_residual,
        )

    def _summarise(self, request: Request, keep_draws: bool, design: Design) -> EventSummaries:
        draws = self.many if keep_draws else self.few
        model = MagnitudeModel(draws.scalars, draws.basis)
        slope = model["slope"].mean()
        inputs = event_inputs(design, draws)
        latent = inputs.latent

        # The error of a measured duration shrinks the magnitude toward the population. That of a
        # lower bound does not, since its posterior has already used the population.
        measured_variance = np.where(design.has_ended, inputs.variance, 0)
        bound_variance = inputs.variance - measured_variance
        # A change after the calibration may lie in the picking. The durations then say less.
        picking_variance = design.novelty.max(axis=1, initial=0) * inputs.unseen_variance / slope**2
        found = magnitudes_at(
            model,
            self.extension,
            inputs.log_duration,
            measured_variance + picking_variance,
            latent.population_mean,
            inputs.baseline,
        )

        columns = draws.basis.scatter_columns(design.read_duration, design.n_stations)
        scatter = model.reference_error(0.0, columns[..., np.newaxis])
        of_outliers = (scatter.outlier_variance - scatter.variance) * scatter.outlier_share
        added_variance = inputs.unknown_variance + scatter.variance.mean(axis=1)
        line_variance = found.unshrunk_variance + added_variance
        unshrunk_variance = line_variance + bound_variance * np.mean(model.line_slope**2)
        if request.population == "calibration":
            of_bound = bound_variance * np.maximum(found.slope, slope) ** 2
            expected = found.expected
            variance = found.variance + added_variance + inputs.unseen_variance + of_bound
            third_moment = found.third_moment + of_bound**1.5  # above a bound there is a long tail
        else:
            expected = found.unshrunk
            if request.population == "gutenberg-richter":
                # An exponential prior moves a normal likelihood by its rate times the variance.
                expected = expected - request.b_value * np.log(10) * line_variance[:, None]
            variance = unshrunk_variance - self.extension.unstated_variance
            variance = np.maximum(variance, _LEAST_VARIANCE)
            third_moment = np.zeros(len(variance))

        residual = latent.residuals(inputs.share)
        return EventSummaries(
            mean=expected.mean(axis=1),
            own_variance=variance,
            shared_variance=expected.var(axis=1),
            third_moment=third_moment,
            outlier_variance=of_outliers.mean(axis=1) / scatter.outlier_share.mean(),
            unshrunk=found.unshrunk.mean(axis=1),
            unshrunk_variance=unshrunk_variance,
            log_duration_variance=inputs.variance,
            disagree=latent.disagree,
            by_draw=expected.astype(np.float32) if keep_draws else np.empty((len(expected), 0)),
            residual=slope * residual,
            standardised_residual=residual / latent.scale,
        )

    def _unshrunk(self, found: EventSummaries) -> Unshrunk:
        """The unshrunk magnitudes, with the posterior SD of the scale's slope and offset.

        Those two come from a line through a small and a large event, for each draw.
        """
        draws = self.many
        basis = draws.basis
        model = MagnitudeModel(draws.scalars, basis)
        mean = draws.population[0]
        offsets = model["population_spread"].mean() * np.array(basis.constants.line_points_sds)
        ends = np.clip(mean.mean() + offsets, *basis.population.size_limits)
        small, large = magnitudes_at(
            model,
            self.extension,
            log_duration=np.broadcast_to(ends[:, np.newaxis], (2, len(mean))),
            log_duration_variance=np.zeros(2),
            population_mean=mean,
            baseline=draws.regression[0] + draws.usual_pooled_effect,
        ).unshrunk
        rise = np.maximum(large - small, 1e-3)
        # At the pivot, the error of the offset does not depend on that of the slope.
        pivot = small - np.cov(small, rise)[0, 1] / (rise.var(ddof=1) + 1e-12) * rise
        n_events = len(found.mean)
        return Unshrunk(
            md_unshrunk=found.unshrunk,
            md_unshrunk_sd=np.sqrt(found.unshrunk_variance),
            scale_stretch_sd=np.full(n_events, np.log(rise).std()),
            scale_shift_sd=np.full(n_events, pivot.std()),
            scale_pivot=np.full(n_events, pivot.mean()),
        )
