"""The groups and attributes of a Bayesian ``scale.nc``."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayesmd.bayes.stored.metadata import ScaleMetadata
from bayesmd.bayes.stored.version1.definition import upgraded_definition

_KEPT_BITS = 6


class StoredScale(NamedTuple):
    metadata: ScaleMetadata
    tree: xr.DataTree  # the posterior, the sampler's statistics, and the closest formula
    sites: pd.DataFrame
    events: pd.DataFrame


def as_stored(posterior: xr.Dataset) -> xr.Dataset:
    """Random effects can number thousands. Rounded to a hundredth of their SD, they compress."""

    def rounded(draws: xr.DataArray) -> xr.DataArray:
        unit = 2.0 ** (np.floor(np.log2(draws.std(["chain", "draw"]) + 1e-12)) - _KEPT_BITS)
        return ((draws / unit).round() * unit).astype("f4")

    return posterior.assign({name: rounded(x) for name, x in posterior.items() if x.ndim > 2})


def to_tree(scale: StoredScale) -> xr.DataTree:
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
    constants = tree["constant_data"].to_dataset()
    sites, events = (
        constants.drop_dims(other).to_dataframe().rename(columns=lambda x: x.partition(".")[2])
        for other in ("event_id", "site")
    )
    definition = json.loads(tree.attrs["definition"])
    if tree.attrs["bayesmd_format_version"] == 1:
        definition = upgraded_definition(definition, sites)
    metadata = ScaleMetadata.model_validate(definition | {"name": name})
    return StoredScale(metadata, tree, sites, events)
