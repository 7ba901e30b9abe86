"""Reads the definition in a format-version-1 file, which had no list of terms."""

from typing import Any

import pandas as pd

from bayesmd.bayes.model.population import Population
from bayesmd.bayes.model.preset import default_settings
from bayesmd.bayes.model.terms.base import Term
from bayesmd.bayes.model.terms.depth import Depth
from bayesmd.bayes.model.terms.distance import MeanDistance, TravelPath
from bayesmd.bayes.model.terms.reading_count import ReadingCount
from bayesmd.bayes.model.terms.station_presence import StationPresence
from bayesmd.bayes.stored.version1.unshrinking import Regression

_EVENT_TERMS: dict[str, Any] = {
    "distance": MeanDistance,
    "log_distance": MeanDistance,
    "depth": Depth,
    "log_count": ReadingCount,
}


def upgraded_definition(definition: dict[str, Any], sites: pd.DataFrame) -> dict[str, Any]:
    basis = dict(definition["basis"])
    preset = dict(definition["preset"])
    covariates = basis.pop("covariates")
    path_centre = basis.pop("path_centre")
    terms: list[Term] = [
        _EVENT_TERMS[name](name=name, labels=[name], centre=centre, scale=scale)
        for name, (centre, scale) in covariates.items()
    ]
    if path_centre:
        terms.append(TravelPath.centred_on(path_centre))
    if "presence_on_constant" in sites:
        implied = [sites[f"presence_on_{name}"].tolist() for name in ["constant", *covariates]]
        terms.append(
            StationPresence(
                name="presence",
                labels=sites.index.tolist(),
                spread=preset["priors"]["presence_spread"],
                usual=sites.share.tolist(),
                implied=implied,
            )
        )
    preset["terms"] = dict.fromkeys(default_settings()["terms"], False) | preset["terms"]
    basis |= {"terms": terms, "population": _population(basis)}
    del basis["log_duration_sd"]
    regression = {name: definition[name] for name in Regression.model_fields}
    kept = {name: value for name, value in definition.items() if name not in regression}
    return kept | {"basis": basis, "preset": preset, "version1": regression}


def _population(basis: dict[str, Any]) -> Population:
    """Version 1 took the events with a reference for the whole population."""
    return Population(
        size_limits=basis["bend_limits"],
        referenced_limits=basis["bend_limits"],
        read_mean=basis["log_duration"],
        read_sd=basis["log_duration_sd"],
        has_several_stations=False,
    )
