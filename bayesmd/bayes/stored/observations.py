"""The calibration's own data in ``scale.nc``, as numbers, for checking the model later."""

from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.design import BY_EVENT, Design

OBSERVATIONS = "calibration_data"

_MOST_EVENTS = 2000  # each gets a log likelihood for every draw


def evenly_chosen(events: np.ndarray, most: int) -> np.ndarray:
    """At most so many of these events, evenly spaced."""
    return events[np.linspace(0, len(events) - 1, min(most, len(events))).round().astype(int)]


def observations_dataset(data: ModelData) -> xr.Dataset:
    """The design of the events that have a reference.

    A file of format version 2 holds all events, and no ``number``.
    """
    events = evenly_chosen(data.referenced, _MOST_EVENTS)
    design = data.design.of_events(events)
    pooled = design.pooled.tocoo()
    dataset = xr.Dataset({"number": ("row", events)}, attrs={"n_pooled": pooled.shape[1]})
    dataset["reference"] = "row", data.reference[events]
    dataset["reference_variance"] = "row", data.reference_variance[events]
    for name in ("row", "col", "data"):
        dataset[f"pooled_{name}"] = "entry", getattr(pooled, name)
    for name in (field.name for field in fields(design) if field.name != "pooled"):
        values = getattr(design, name)
        dimensions = "row" if name in BY_EVENT else "reading", f"{name}_column"
        if values.size:  # netCDF has no empty dimensions
            dataset[name] = dimensions[: values.ndim], values
    return dataset if pooled.nnz else dataset.drop_dims("entry")


def stored_design(dataset: xr.Dataset) -> Design:
    """The inverse of `observations_dataset`."""

    def array(name: str, *empty_shape: int) -> np.ndarray:
        return dataset[name].to_numpy() if name in dataset else np.zeros(empty_shape, int)

    n_events = dataset.sizes["row"]
    n_readings = dataset.sizes["reading"]
    parts: dict[str, Any] = {
        field.name: array(field.name, n_events if field.name in BY_EVENT else n_readings, 0)
        for field in fields(Design)
    }
    if "beyond" not in dataset:  # format version 2
        parts["beyond"] = np.zeros(parts["covariates"].shape)
    row, column, values = (array(f"pooled_{name}", 0) for name in ("row", "col", "data"))
    shape = n_events, int(dataset.attrs["n_pooled"])
    return Design(**parts | {"pooled": sparse.csr_array((values, (row, column)), shape=shape)})
