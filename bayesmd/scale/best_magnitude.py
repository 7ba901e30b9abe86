"""Joins each event's reference magnitude and its durations into one best magnitude."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayesmd.core.errors import InputError, counted, listed, log, warn
from bayesmd.formats.read import Readings
from bayesmd.scale.apply import Application, needed_forecast
from bayesmd.scale.estimate import Estimate, Estimator
from bayesmd.scale.forecast import Forecast, skewed
from bayesmd.scale.pending import pending_runs
from bayesmd.tables.columns import REFERENCE
from bayesmd.tables.flags import add_flag
from bayesmd.tables.magnitudes import magnitude_type
from bayesmd.tables.options import ReadOptions
from bayesmd.tables.references import choose_references
from bayesmd.tables.times import DAY_S, date_text, epoch_s

_USUAL_REFERENCE_SD = 0.1  # where neither the reference nor the scale states one
_LEAST_REFERENCE_SD = 1e-3
_NODES = np.linspace(-5, 5, 101)  # of a standard normal, for numerical integration
_BLOCK_EVENTS = 5000  # limits the memory
# With fewer references than this share of those expected, their absence says little.
_LEAST_SHARE_OF_EXPECTED = 0.8
_DISAGREEING_Z = 4.0  # the model's own outliers seldom reach this


class _Posterior(NamedTuple):
    """Of each event's true magnitude."""

    mean: np.ndarray
    sd: np.ndarray
    chance: np.ndarray  # of being above the threshold


def reference_options(options: ReadOptions, scale: Estimator) -> ReadOptions:
    """The options, set to read references of the type that the scale estimates."""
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
    """Each event's reference magnitude, also where the event has no duration."""
    found = readings.rows.groupby("event_id")[REFERENCE].first()
    if options.get("references") is None:
        magnitudes = pd.concat([x.magnitudes for x in readings.bulletins], ignore_index=True)
        others = choose_references(magnitudes, options)
        found = pd.concat([found, others[~others.index.isin(found.index)]])
    return found.dropna(subset="reference_magnitude")


def with_best_magnitudes(
    result: Application, references: pd.DataFrame, scale_name: str, above: float | None
) -> pd.DataFrame:
    """The catalogue, with ``best_magnitude``, ``best_sd``, ``best_source`` and ``reference_z``."""
    catalogue = result.catalogue.set_index("event_id")
    references = references.reindex(catalogue.index)
    threshold = np.inf if above is None else above
    usual_sd = _USUAL_REFERENCE_SD
    forecast = None
    if len(result.readings):
        forecast = needed_forecast(result.estimate, scale_name, "--use-references")
    if forecast and forecast.reference_variance:
        usual_sd = forecast.reference_variance**0.5
    value = references.reference_magnitude
    sd = references.reference_sd.fillna(usual_sd).clip(_LEAST_REFERENCE_SD)
    best = pd.DataFrame({"mean": value, "sd": sd.where(value.notna())})
    best["chance"] = special.ndtr((value - threshold) / sd)
    z = pd.Series(np.nan, catalogue.index)
    if forecast:
        ids = result.estimated_ids
        reference = value[ids].to_numpy()
        lacks_reference = np.isnan(reference)
        z[ids] = forecast.z_score(reference, sd[ids].to_numpy())
        joined = _with_reference(forecast, reference, sd[ids].to_numpy(), threshold)
        joined = _with_doubt(
            joined, forecast, np.abs(z[ids].to_numpy()) > _DISAGREEING_Z, threshold
        )
        time_s = epoch_s(catalogue.origin_time[ids])
        alone = _without_reference(result.estimate, forecast, lacks_reference, time_s, threshold)
        found = pd.DataFrame(np.where(lacks_reference, alone, joined).T, ids, _Posterior._fields)
        best = found.reindex(best.index).fillna(best)
    has_md = catalogue.md.notna()
    has_reference = value.notna()
    sources = {"both": has_md & has_reference, "durations": has_md, "reference": has_reference}
    catalogue = catalogue.assign(
        best_magnitude=best["mean"].round(4),
        best_sd=best.sd.round(4),
        best_source=np.select(list(sources.values()), list(sources), ""),
        reference_z=z.round(2),
    )
    disagrees = z.abs() > _DISAGREEING_Z
    catalogue["flags"] = add_flag(catalogue["flags"], disagrees, "reference_disagrees")
    if disagrees.any():
        warn(
            f"The reference is over {_DISAGREEING_Z:g} SD from M_D for "
            f"{counted(disagrees.sum(), 'event')}: {listed(catalogue.index[disagrees], 3)}. One of "
            "the two is probably wrong, or belongs to another event. See the flag "
            "reference_disagrees and the column reference_z."
        )
    if above is not None:
        catalogue = catalogue.assign(p_above=best.chance.round(4))
    return catalogue.reset_index()


def _components(forecast: Forecast) -> tuple[np.ndarray, np.ndarray]:
    """The weights and the true magnitude's variances: a row for usual events, one for outliers."""
    weights = np.array([[1 - forecast.outlier_share], [forecast.outlier_share]])
    variances = np.stack([forecast.variance, forecast.variance + forecast.outlier_variance])
    return weights, variances


def _with_reference(
    forecast: Forecast, reference: np.ndarray, sd: np.ndarray, threshold: float
) -> _Posterior:
    """Bayes' rule, with the forecast as a normal mixture prior and the reference as the datum.

    Each component gives the inverse-variance weighted mean. Where M_D and the reference clash, the
    wide component gains weight, so the durations give way.
    """
    prior_weights, prior_variances = _components(forecast)
    residual = reference - forecast.mean
    total_variances = prior_variances + sd**2
    deviance = residual**2 / total_variances + np.log(total_variances)
    weights = prior_weights * np.exp(-0.5 * (deviance - deviance.min(axis=0)))
    weights /= weights.sum(axis=0)
    gains = prior_variances / total_variances
    means = forecast.mean + gains * residual
    variances = gains * sd**2
    mean = (weights * means).sum(axis=0)
    return _Posterior(
        mean=mean,
        sd=np.sqrt((weights * (variances + (means - mean) ** 2)).sum(axis=0)),
        chance=(weights * special.ndtr((means - threshold) / np.sqrt(variances))).sum(axis=0),
    )


def _with_doubt(
    joined: _Posterior, forecast: Forecast, disagrees: np.ndarray, threshold: float
) -> _Posterior:
    """Where a reference contradicts the durations, either may be the blunder, with even odds.

    The magnitude stays, and its SD becomes its RMS error over those two cases.
    """
    if_reference_is_wrong = (joined.mean - forecast.mean) ** 2 + forecast.variance
    sd = np.sqrt((joined.sd**2 + if_reference_is_wrong) / 2)
    by_durations = special.ndtr((forecast.mean - threshold) / np.sqrt(forecast.variance))
    return _Posterior(
        mean=joined.mean,
        sd=np.where(disagrees, sd, joined.sd),
        chance=np.where(disagrees, (joined.chance + by_durations) / 2, joined.chance),
    )


def _without_reference(
    estimate: Estimate,
    forecast: Forecast,
    lacks_reference: np.ndarray,
    time_s: np.ndarray,
    threshold: float,
) -> _Posterior:
    """The posterior of each event if it has no reference, by integration over its magnitude.

    Where only the larger events get a reference, having none is evidence too: the forecast is
    multiplied by the probability of getting none. That is done only where `_is_evidence` allows.
    """
    n_events = len(lacks_reference)
    weights, variances = _components(forecast)
    density = np.exp(-(_NODES**2) / 2)
    mass = weights[..., None] * density / density.sum()
    plain = np.empty((len(_Posterior._fields), n_events))
    with_selection = np.empty_like(plain)
    chance_of_one = np.empty(n_events)
    for first in range(0, n_events, _BLOCK_EVENTS):
        events = np.arange(first, min(first + _BLOCK_EVENTS, n_events))
        sd = np.sqrt(variances[:, events, None])
        skew = forecast.skewness(sd[..., 0], events)[..., None]
        grid = forecast.mean[events, None] + sd * skewed(_NODES, skew)
        chance = np.zeros(grid.shape)
        if estimate.chance_of_reference:
            chance = estimate.chance_of_reference(events, grid)
        chance_of_one[events] = (mass * chance).sum(axis=(0, 2))
        plain[:, events] = _integrate(grid, np.broadcast_to(mass, grid.shape), threshold)
        with_selection[:, events] = _integrate(grid, mass * (1 - chance), threshold)
    is_evidence = _is_evidence(time_s, ~lacks_reference, chance_of_one)
    return _Posterior(*np.where(is_evidence, with_selection, plain))


def _is_evidence(time_s: np.ndarray, has_reference: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """By event: whether references were given in its time as they were in the calibration."""
    is_given = np.ones(len(chance), bool)
    runs = pending_runs(time_s, has_reference, chance)
    for run in runs:
        is_given[run] = False
    if has_reference.sum() < _LEAST_SHARE_OF_EXPECTED * chance[is_given].sum():
        return np.zeros(len(chance), bool)
    if runs and has_reference.any():
        _report_pending(time_s, runs)
    return is_given


def _report_pending(time_s: np.ndarray, runs: list[np.ndarray]) -> None:
    days = time_s[max(runs, key=len)] / DAY_S
    when = ""
    if not np.isnan(days).any():
        when = f" The longest such time is from {date_text(days[0])} to {date_text(days[-1])}."
    log.info(
        "For %s, references seem to be pending or left out, since even the larger ones have none. "
        "So they are not taken for small events.%s",
        counted(sum(map(len, runs)), "event"),
        when,
    )


def _integrate(grid: np.ndarray, mass: np.ndarray, threshold: float) -> _Posterior:
    """Summarise magnitudes and their probabilities, both by component, event and node."""
    weight = mass / mass.sum(axis=(0, 2), keepdims=True)

    def average(values: np.ndarray) -> np.ndarray:
        return (weight * values).sum(axis=(0, 2))

    # The cell that holds the threshold counts in part.
    cell_width = np.gradient(grid, axis=2) + 1e-9
    share_above = np.clip(0.5 + (grid - threshold) / cell_width, 0, 1)
    mean = average(grid)
    return _Posterior(mean, np.sqrt(average(grid**2) - mean**2), average(share_above))
