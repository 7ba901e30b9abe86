"""Brings the definition in an older ``scale.nc`` up to today's format, one version at a time.

The numbers here belong to files that users have, so they never follow today's model.
"""

from typing import Any

import pandas as pd

from bayesmd.bayes.model.preset import default_settings

Json = dict[str, Any]

_EVENT_TERMS_OF_VERSION_1 = {
    "distance": "MeanDistance",
    "log_distance": "MeanDistance",
    "depth": "Depth",
    "log_count": "ReadingCount",
}
_REGRESSION_OF_VERSION_1 = "prior_share", "flat", "unshrunk"

# Up to version 3, these were in the code and not in the file.
_CONSTANTS_OF_VERSION_3 = {
    "pick_dof": 4,
    "fewest_to_disagree": 4,
    "disagreement_ratio": 3.0,
    "population_dof": 4,
    "vague_prior_factor": 6.0,
    "flattest_slope_share": 0.2,
    "tail_share_limits": (0.05, 0.96),
    "largest_event_sds": 2.0,
    "most_reference_share": 0.995,
    "steepest_selection": 10.0,
    "selection_magnitude_unit": 0.5,
    "lowest_edge": -0.3,
    "flat_selection": 2.0,
    "physical_slopes": (1.0, 3.0),
    "slope_uncertainty": 0.3,
    "most_extra_slope": 0.3,
    "most_unshrinking_sds": 2.5,
    "untied_sd": 0.1,
    "line_points_sds": (-0.5, 2.0),
    "most_skew": 1.5,
    "n_draws": 500,
    "n_summary_draws": 150,
}
_TERM_FIELDS_OF_VERSION_3: dict[str, Json] = {
    "MeanDistance": {"near_field_km": 10.0},
    "TravelPath": {"near_field_km": 10.0},
    "Drift": {"fade_share": 0.25, "most_growth_years": 3},
    "Region": {"most_growth_spacings": 3},
}


def upgraded_definition(definition: Json, version: int, sites: pd.DataFrame) -> Json:
    """The definition as today's `ScaleMetadata` reads it. Version 3 only added optional fields."""
    if version == 1:
        definition = _from_version_1(definition, sites)
    if version <= 3:
        definition = _from_version_3(definition)
    return definition


def _from_version_3(definition: Json) -> Json:
    """Add the constants."""
    basis = definition["basis"]
    terms = [_TERM_FIELDS_OF_VERSION_3.get(term["kind"], {}) | term for term in basis["terms"]]
    basis = basis | {"terms": terms, "constants": _CONSTANTS_OF_VERSION_3}
    return definition | {"basis": basis, "predates_version4": True}


def _from_version_1(definition: Json, sites: pd.DataFrame) -> Json:
    """Version 1 had no list of terms, and took the referenced events for the whole population."""
    basis = dict(definition["basis"])
    preset = dict(definition["preset"])
    preset["terms"] = dict.fromkeys(default_settings()["terms"], False) | preset["terms"]
    covariates = basis.pop("covariates")
    path_centre = basis.pop("path_centre")
    basis["terms"] = _terms_of_version_1(covariates, path_centre, preset["priors"], sites)
    basis["population"] = {
        "size_limits": basis["bend_limits"],
        "referenced_limits": basis["bend_limits"],
        "read_mean": basis["log_duration"],
        "read_sd": basis.pop("log_duration_sd"),
        "has_several_stations": False,
    }
    upgraded = definition | {"basis": basis, "preset": preset}
    upgraded["version1"] = {name: upgraded.pop(name) for name in _REGRESSION_OF_VERSION_1}
    return upgraded


def _terms_of_version_1(
    covariates: Json, path_centre: list[float] | None, priors: Json, sites: pd.DataFrame
) -> list[Json]:
    terms: list[Json] = [
        {
            "kind": _EVENT_TERMS_OF_VERSION_1[name],
            "name": name,
            "labels": [name],
            "centre": centre,
            "scale": scale,
        }
        for name, (centre, scale) in covariates.items()
    ]
    if path_centre:
        terms.append(
            {
                "kind": "TravelPath",
                "name": "path",
                "labels": ["distance", "log_distance"],
                "prior_sd": [0.15, 0.5],
                "centre": path_centre,
            }
        )
    if "presence_on_constant" in sites:
        terms.append(
            {
                "kind": "StationPresence",
                "name": "presence",
                "labels": sites.index.tolist(),
                "spread": priors["presence_spread"],
                "usual": sites.share.tolist(),
                "implied": [sites[f"presence_on_{x}"].tolist() for x in ["constant", *covariates]],
            }
        )
    return terms
