"""Takes in draws that someone sampled from the PyMC model, with any sampler."""

from typing import Any

import numpy as np
import xarray as xr

from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.sampler.nuts import as_dataset
from bayesmd.core.errors import InputError, listed

_SAME_INPUT = "Give the same readings, model and options that you gave to `pymc_model`."


def checked_draws(result: Any, data: ModelData) -> xr.DataTree:
    """The posterior and its divergences, if they belong to this model and these readings."""
    groups = {
        name: as_dataset(result[name])
        for name in ("posterior", "sample_stats", "observed_data")
        if name in result
    }
    if "posterior" not in groups:
        raise InputError("The result has no posterior. Give what `pymc.sample` returned.")
    posterior = groups["posterior"]
    if missing := [name for name in data.stored_names if name not in posterior]:
        raise InputError(
            f"The posterior lacks {listed(missing)}. {_SAME_INPUT} If you fixed or replaced a "
            "variable, add it to the posterior under its old name."
        )
    for dimension, labels in data.coords.items():
        if dimension in posterior.dims and posterior[dimension].to_numpy().tolist() != labels:
            raise InputError(f"The posterior has other labels of {dimension}. {_SAME_INPUT}")
    observed = groups.get("observed_data", xr.Dataset()).get("reference_magnitude", data.magnitude)
    if np.shape(observed) != data.magnitude.shape or not np.allclose(observed, data.magnitude):
        raise InputError(f"The result is for other reference magnitudes. {_SAME_INPUT}")
    posterior = posterior[data.stored_names].transpose("chain", "draw", ...)
    no_divergence = xr.zeros_like(posterior["slope"], bool)
    diverging = groups.get("sample_stats", xr.Dataset()).get("diverging", no_divergence)
    statistics = xr.Dataset({"diverging": diverging})
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": statistics})
