"""From new events' readings to what their magnitudes depend on, with its errors."""

from typing import NamedTuple

import numpy as np

from bayesmd.bayes.model.design import Design
from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.bayes.model.periods import Steps
from bayesmd.bayes.predictive.draws import Draws
from bayesmd.bayes.predictive.latent_duration import LatentDurations


class EventInputs(NamedTuple):
    """By event, unless a comment says otherwise."""

    latent: LatentDurations
    share: np.ndarray  # by reading: its weight in its event's log duration
    log_duration: np.ndarray  # by event and draw
    variance: np.ndarray  # of that, from the picks
    baseline: np.ndarray  # by event and draw: the intercept, plus what the terms add
    # In magnitude.
    unknown_variance: np.ndarray  # from what no reference could show
    unseen_variance: np.ndarray  # from random effects that the calibration never met


def event_inputs(design: Design, draws: Draws) -> EventInputs:
    """The latent log duration and the baseline of each event, with their errors."""
    latent = LatentDurations(design, draws)
    # The population comes in later, through the magnitude. Only lower bounds need it here.
    mean, variance, _ = latent.posterior(vague=design.has_ended)
    precision, _ = latent.precisions(mean)
    share = precision / design.total(precision)[design.event]

    # Longer codas of a population that lacks the small events do not regress to the usual mean.
    model = MagnitudeModel(draws.scalars, draws.basis)
    by_period = np.outer(latent.steps.explained, model.line_slope - model["slope"])
    by_terms = draws.basis.regression_columns(design.covariates) @ draws.regression
    of_missing_covariates = np.isnan(design.covariates) @ draws.regression[1:].mean(axis=1) ** 2
    return EventInputs(
        latent=latent,
        share=share,
        log_duration=mean[:, None] - latent.correction_errors(share),
        variance=variance,
        baseline=by_terms + design.pooled @ draws.pooled + by_period,
        unknown_variance=of_missing_covariates
        + by_period.mean(axis=1) ** 2
        + _extrapolation_variance(design, draws, latent.steps),
        unseen_variance=design.unseen_share @ (draws.pooled_spread**2).mean(axis=1),
    )


def is_untied(design: Design, untied_sites: list[int]) -> np.ndarray:
    """By event: whether only stations read it that nothing ties to the references."""
    return design.total(~np.isin(design.site, untied_sites)) == 0


def _extrapolation_variance(design: Design, draws: Draws, steps: Steps) -> np.ndarray:
    """In magnitude: from covariates, periods and stations that lie beyond the references."""
    basis = draws.basis
    # What the event terms would add beyond the references, if they went on ever more slowly.
    beyond = np.sign(design.beyond) * np.log1p(np.abs(design.beyond))
    of_terms = ((beyond @ draws.regression[1:]) ** 2).mean(axis=1)
    of_durations = (steps.step - steps.explained) ** 2
    of_durations += np.where(is_untied(design, basis.untied_sites), basis.constants.untied_sd**2, 0)
    return of_terms + draws.scalars["slope"].mean() ** 2 * of_durations
