"""Joins each event's reference magnitude and its durations into one best magnitude."""

import numpy as np
import pandas as pd
from scipy import special

from bayesmd.core.errors import InputError
from bayesmd.formats.read import Readings
from bayesmd.scale.apply import Application, needed_forecast
from bayesmd.scale.estimate import Estimate, Estimator
from bayesmd.scale.forecast import Forecast, skewed
from bayesmd.tables.columns import REFERENCE
from bayesmd.tables.magnitudes import magnitude_type
from bayesmd.tables.options import ReadOptions
from bayesmd.tables.references import choose_references

_USUAL_REFERENCE_SD = 0.1
_NODES = np.linspace(-5, 5, 101)
_BLOCK_EVENTS = 5000
# With fewer references than this share of those expected, their absence says little.
_LEAST_SHARE_OF_EXPECTED = 0.8


def reference_options(options: ReadOptions, scale: Estimator) -> ReadOptions:
    """Only the type that the scale estimates can be joined with its M_D."""
    if scale.borrowed_from:
        raise InputError(
            f"{scale.name} has the level of {scale.borrowed_from}, so --use-references cannot join "
            "references to it. Calibrate again with those references."
        )
    asked = options.get("reference")
    own = scale.reference_type
    if asked and own and magnitude_type(asked) != magnitude_type(own):
        raise InputError(
            f"{scale.name} estimates {own}, so --use-references cannot join {asked} to it. Leave "
            "out --reference, and run `bayesmd convert` afterwards."
        )
    return options | {"reference": asked or own or None}


def references_by_event(readings: Readings, options: ReadOptions) -> pd.DataFrame:
    """Also those of events that have no duration."""
    found = readings.rows.groupby("event_id")[REFERENCE].first()
    if options.get("references") is None:
        magnitudes = pd.concat([x.magnitudes for x in readings.bulletins], ignore_index=True)
        others = choose_references(magnitudes, options)
        found = pd.concat([found, others[~others.index.isin(found.index)]])
    return found.dropna(subset="reference_magnitude")


def with_best_magnitudes(
    result: Application, references: pd.DataFrame, scale_name: str, above: float | None
) -> pd.DataFrame:
    """The catalogue, with ``best_magnitude``, ``best_sd`` and ``best_source``."""
    catalogue = result.catalogue.set_index("event_id")
    references = references.reindex(catalogue.index)
    threshold = np.inf if above is None else above
    usual_sd = _USUAL_REFERENCE_SD
    forecast = (
        needed_forecast(result.estimate, scale_name, "--use-references")
        if len(result.readings)
        else None
    )
    if forecast and forecast.reference_variance:
        usual_sd = forecast.reference_variance**0.5
    value = references.reference_magnitude
    sd = references.reference_sd.fillna(usual_sd).clip(1e-3)
    best = pd.DataFrame({"mean": value, "sd": sd.where(value.notna())})
    best["chance"] = special.ndtr((value - threshold) / sd)
    if forecast:
        ids = result.estimated_ids
        own = value[ids].to_numpy(), sd[ids].to_numpy()
        joined = _joined(forecast, *own, threshold)
        alone = _without_reference(result.estimate, forecast, np.isnan(own[0]), threshold)
        found = pd.DataFrame(np.where(np.isnan(own[0]), alone, joined).T, ids, best.columns)
        best = found.reindex(best.index).fillna(best)
    has_md = catalogue.md.notna()
    has_reference = value.notna()
    sources = {"both": has_md & has_reference, "durations": has_md, "reference": has_reference}
    catalogue = catalogue.assign(
        best_magnitude=best["mean"].round(4),
        best_sd=best.sd.round(4),
        best_source=np.select(list(sources.values()), list(sources), ""),
    )
    return (
        catalogue if above is None else catalogue.assign(p_above=best.chance.round(4))
    ).reset_index()


def _parts(forecast: Forecast) -> tuple[np.ndarray, np.ndarray]:
    """The weights of the usual events and the outliers, and their true magnitudes' variances."""
    weights = np.array([[1 - forecast.outlier_share], [forecast.outlier_share]])
    return weights, forecast.variance + np.outer([0, 1], forecast.outlier_variance)


def _joined(
    forecast: Forecast, reference: np.ndarray, sd: np.ndarray, threshold: float
) -> np.ndarray:
    """The mean, the SD and the chance above. Where the two clash, the durations give way."""
    weights, variance = _parts(forecast)
    miss = reference - forecast.mean
    total = variance + sd**2
    misfit = miss**2 / total + np.log(total)
    weights = weights * np.exp(-0.5 * (misfit - misfit.min(axis=0)))
    weights /= weights.sum(axis=0)
    means = forecast.mean + variance / total * miss
    variances = variance / total * sd**2
    mean = (weights * means).sum(axis=0)
    spread = np.sqrt((weights * (variances + (means - mean) ** 2)).sum(axis=0))
    chance = (weights * special.ndtr((means - threshold) / np.sqrt(variances))).sum(axis=0)
    return np.stack([mean, spread, chance])


def _without_reference(
    estimate: Estimate, forecast: Forecast, lacking: np.ndarray, threshold: float
) -> np.ndarray:
    """The same. Where only the larger events get a reference, having none is evidence too."""
    chance_of_reference = estimate.chance_of_reference
    count = len(lacking)
    weights, variance = _parts(forecast)
    mass = weights[..., None] * np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
    found = np.empty((2, 3, count))
    expected = 0.0
    for first in range(0, count, _BLOCK_EVENTS):
        events = np.arange(first, min(first + _BLOCK_EVENTS, count))
        sd = np.sqrt(variance[:, events, None])
        skew = np.clip(forecast.third_moment[events, None] / sd**3, 1e-4, 1.5)
        grid = forecast.mean[events, None] + sd * skewed(_NODES, skew)
        chance = chance_of_reference(events, grid) if chance_of_reference else np.zeros(grid.shape)
        expected += (mass * chance).sum()
        is_above = np.clip(0.5 + (grid - threshold) / (np.gradient(grid, axis=2) + 1e-9), 0, 1)
        for out, weight in zip(found, (mass + 0 * grid, mass * (1 - chance)), strict=True):
            weight /= weight.sum(axis=(0, 2), keepdims=True)
            mean, square, above = ((weight * x).sum(axis=(0, 2)) for x in (grid, grid**2, is_above))
            out[:, events] = mean, np.sqrt(square - mean**2), above
    return found[int((~lacking).sum() >= _LEAST_SHARE_OF_EXPECTED * expected)]
