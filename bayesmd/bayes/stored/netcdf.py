"""The groups and attributes of a Bayesian ``scale.nc``."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayesmd.bayes.stored.metadata import ScaleMetadata
from bayesmd.bayes.stored.upgrade import upgraded_definition

_KEPT_BITS = 6


class StoredScale(NamedTuple):
    """All that the file holds."""

    metadata: ScaleMetadata
    tree: xr.DataTree  # the posterior, the sampler's statistics, and the closest formula
    sites: pd.DataFrame
    events: pd.DataFrame


def as_stored(posterior: xr.Dataset) -> xr.Dataset:
    """The posterior, with its vectors rounded to about a hundredth of their SD.

    Random effects can number thousands, and then compress well.
    """

    def rounded(draws: xr.DataArray) -> xr.DataArray:
        unit = 2.0 ** (np.floor(np.log2(draws.std(["chain", "draw"]) + 1e-12)) - _KEPT_BITS)
        return ((draws / unit).round() * unit).astype("f4")

    return posterior.assign({name: rounded(x) for name, x in posterior.items() if x.ndim > 2})


def to_tree(scale: StoredScale) -> xr.DataTree:
    """The scale as netCDF groups. The metadata are JSON, in the attribute ``definition``."""
    metadata = scale.metadata
    tree = scale.tree.copy()
    constants = xr.Dataset()
    for dim, table in (("site", scale.sites), ("event_id", scale.events)):
        for name, column in table.reset_index().items():
            values = column.to_numpy(str if column.dtype == "str" else None)
            constants[dim if name == dim else f"{dim}.{name}"] = dim, values
    tree["constant_data"] = constants
    tree.attrs = {
        "kind": "bayesian",
        "definition": metadata.model_dump_json(),
        "converged": int(metadata.diagnostics.converged),
        "convergence": metadata.diagnostics.verdict(),
        "checks": metadata.checks.verdict() if metadata.checks else "",
        **metadata.model_dump(include={"rule", "level_unit", "reference_type", "digest", "seed"}),
    }
    return tree


def from_tree(tree: xr.DataTree, name: str) -> StoredScale:
    """The inverse of `to_tree`, for any format version."""
    constants = tree["constant_data"].to_dataset()
    sites, events = (
        constants.drop_dims(other).to_dataframe().rename(columns=lambda x: x.partition(".")[2])
        for other in ("event_id", "site")
    )
    version = int(tree.attrs["bayesmd_format_version"])
    definition = upgraded_definition(json.loads(tree.attrs["definition"]), version, sites)
    metadata = ScaleMetadata.model_validate(definition | {"name": name})
    return StoredScale(metadata, tree, sites, events)
