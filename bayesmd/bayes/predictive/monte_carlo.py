"""M_D of a few events by posterior draw, from which the sampler judges its Monte Carlo error."""

import numpy as np
import xarray as xr

from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.bayes.predictive.draws import thin
from bayesmd.bayes.predictive.event_inputs import event_inputs

_QUANTILES = np.linspace(0, 1, 11)  # of the events' durations


def probe_magnitudes(data: ModelData, posterior: xr.Dataset) -> np.ndarray:
    """By chain, draw and event, for events from the shortest coda to the longest."""
    by_duration = np.argsort(data.rough.log_duration)
    events = np.unique(by_duration[np.round(_QUANTILES * (len(by_duration) - 1)).astype(int)])
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    draws = thin(posterior, data.basis, data.sites, shape[0] * shape[1])
    inputs = event_inputs(data.design.of_events(events), draws)
    magnitude = MagnitudeModel(draws.scalars, data.basis).given_duration(
        inputs.log_duration,
        inputs.latent.population_mean,
        inputs.baseline,
        inputs.variance[:, np.newaxis],
    )
    mean, _, _ = magnitude.moments()
    return mean.T.reshape(*shape, len(events))
