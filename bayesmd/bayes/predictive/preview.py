"""What the review page needs to work out one event's M_D again, as its readings are changed.

The page finds the event's log duration from its readings, as `LatentDurations` does. The way from
there to M_D is worked out here by the model itself, and given to the page as a table.
"""

from typing import Any

import numpy as np
import pandas as pd

from bayesmd.bayes.model.data import with_slices
from bayesmd.bayes.model.design import Design, build_design
from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.bayes.predictive.draws import Draws
from bayesmd.bayes.predictive.event_inputs import event_inputs
from bayesmd.bayes.predictive.latent_duration import LatentDurations
from bayesmd.bayes.predictive.magnitude import magnitudes_at
from bayesmd.bayes.predictive.predictor import PopulationPredictor

_LOG_DURATIONS = np.linspace(-2.5, 2.5, 51)  # in log10 duration
_VARIANCES = np.array([0, 0.01, 0.04, 0.16])


def preview(
    predictor: PopulationPredictor, sites: pd.DataFrame, rows: pd.DataFrame, is_used: np.ndarray
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The terms of one event, and those of each of its `rows`.

    Every row must have a duration and a level, if only a made-up one.
    """
    draws = predictor.few
    used = rows[is_used] if is_used.any() else rows
    whole = build_design(EventReadings(used, np.zeros(len(used), int), sites), draws.basis)
    each_alone = build_design(EventReadings(rows, np.arange(len(rows)), sites), draws.basis)
    return _event_terms(predictor, whole), _reading_terms(each_alone, draws)


def _event_terms(predictor: PopulationPredictor, design: Design) -> dict[str, Any]:
    """M_D on a grid of log durations and of their variances, and how the terms move it."""
    draws = predictor.few
    inputs = event_inputs(design, predictor.few)
    model = MagnitudeModel(draws.scalars, draws.basis)
    latent = inputs.latent
    slope = model["slope"].mean()
    log_duration, variance = (values.ravel() for values in np.meshgrid(_LOG_DURATIONS, _VARIANCES))
    table = magnitudes_at(
        model,
        predictor.extension,
        np.repeat(log_duration[:, np.newaxis], inputs.baseline.shape[1], axis=1),
        variance + design.novelty.max(initial=0) * inputs.unseen_variance / slope**2,
        latent.population_mean,
        inputs.baseline,
    ).expected.mean(axis=1)
    covariates = [
        {
            "value": np.nan_to_num(design.covariates[0, at]),
            "by_log_count": term.per_log_count,
            "limits": term.limits,
            "referenced_limits": term.referenced_limits,
            "on_size": draws.population[1 + at].mean(),
            "on_magnitude": draws.regression[1 + at].mean(),
        }
        for at, term in enumerate(draws.basis.event_terms)
    ]
    return {
        "constants": draws.basis.constants.model_dump(),
        "sizes": _LOG_DURATIONS.round(2).tolist(),
        "variances": _VARIANCES.tolist(),
        "md": table.reshape(len(_VARIANCES), -1).round(3).tolist(),
        "prior_mean": latent.prior_mean[0],
        "prior_scale": latent.prior_scale,
        "slope": slope,
        "covariates": covariates,
        "presence": _presence(design, draws)[0],
    }


def _reading_terms(design: Design, draws: Draws) -> list[dict[str, Any]]:
    """``corrected = log10 duration + offset + decay * log10(level / the row's level)``."""
    latent = LatentDurations(design, draws)
    basis = draws.basis
    added_sd = np.array([basis.unresponsive_sites.get(site, 0) for site in design.site])
    is_level_known = ~np.isnan(design.level) & (basis.level_sd is not None)
    terms = {
        "offset": latent.corrected - design.log_duration,
        "decay": np.where(is_level_known, draws.level_decay.mean(), 0),
        "station_variance": latent.station_variance,
        "other_variance": latent.other_variance + added_sd**2,
        "site": design.site,
        "presence": _presence(design, draws),
    }
    unlimited = basis.clipped(design.covariates) + design.beyond
    return (
        pd.DataFrame(terms)
        .round(5)
        .assign(covariates=unlimited.round(4).tolist())
        .to_dict("records")
    )


def _presence(design: Design, draws: Draws) -> np.ndarray:
    """By event: what it adds to the magnitude that just these stations read it."""
    effects = np.zeros(len(draws.pooled))
    for term, block in with_slices(draws.basis.pooled_terms):
        if term.is_by_site:
            effects[block] = draws.pooled[block].mean(axis=1)
    return design.pooled @ effects
