"""Priors from a published or earlier scale, for a network with few references or none."""

from typing import Any, NamedTuple

import numpy as np

from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.event_readings import event_mean
from bayesmd.bayes.model.preset import LogNormal, Normal, Preset
from bayesmd.bayes.scale import BayesianScale
from bayesmd.bayes.stored.observations import evenly_chosen
from bayesmd.core.ridge import ridge_regression
from bayesmd.scale.base import Scale

# With no reference, magnitude is the borrowed scale's by definition. Samplers need some width.
_FIXED_SD = 0.002
_NO_SCATTER = LogNormal(median=0.003, factor=2)
_CARRIED_OVER = ("magnitude_scatter", "pick_scatter", "station_spread", "level_decay")
_MOST_EVENTS = 2000
_DIFFERENCE_STEP = 0.1  # in log10 duration
_LEAST_SLOPE = 0.1
_COLLINEARITY_PENALTY = 1e-3


class _Projection(NamedTuple):
    """Another scale in this model's terms."""

    intercept: float
    effects: dict[str, float]  # by event term
    bend: float


def starting_from(scale: Scale, data: ModelData) -> Preset:
    """The preset, with priors centred on another scale at this network's events."""
    priors = data.preset.priors
    widths = priors.from_calibration if scale.trained else priors.from_formula
    places = _event_places(data)
    durations_s = 10 ** (data.basis.log_duration + _DIFFERENCE_STEP * np.array([-1, 0, 1]))
    arguments = np.broadcast_arrays(durations_s, *places.mean(axis=1))
    shorter, typical, longer = scale.magnitude_draws(*arguments).T
    slope = np.maximum((longer - shorter) / (2 * _DIFFERENCE_STEP), _LEAST_SLOPE)
    projection = _projected(scale, data, places, slope.mean())

    changes: dict[str, Any] = {
        "intercept": Normal(mean=projection.intercept, sd=np.hypot(typical.std(), widths.level_sd)),
        "slope": _widened(slope, widths.slope_log_sd),
        "covariate_sd": widths.narrowing * priors.covariate_sd,
        "covariate_means": projection.effects,
        "curvature_sd": widths.narrowing * priors.curvature_sd,
        "bend_mean": projection.bend,
        "station_terms": (-scale.station_corrections().correction / slope.mean()).to_dict(),
    }
    if isinstance(scale, BayesianScale):
        names = [name for name in _CARRIED_OVER if name in scale.posterior]
        if scale.borrowed_from:  # it had no reference to scatter about
            names.remove("magnitude_scatter")
        for name in names:
            changes[name] = _widened(scale.posterior[name].to_numpy(), widths.scatter_log_sd)
    if not len(data.referenced):
        changes |= {
            "intercept": Normal(mean=projection.intercept, sd=_FIXED_SD),
            "slope": LogNormal(median=slope.mean(), factor=1 + _FIXED_SD),
            "covariate_sd": _FIXED_SD,
            "curvature_sd": _FIXED_SD,
            "magnitude_scatter": _NO_SCATTER,
        }
    return data.preset.model_copy(update={"priors": priors.model_copy(update=changes)})


def _widened(draws: np.ndarray, log_sd: float) -> LogNormal:
    """A prior like these draws, with `log_sd` added to the SD of their logarithm."""
    return LogNormal(median=np.median(draws), factor=np.exp(np.hypot(np.log(draws).std(), log_sd)))


def _event_places(data: ModelData) -> np.ndarray:
    """Two rows: each event's mean epicentral distance and its depth, or the mean if unknown."""
    design = data.design
    means = [
        event_mean(data.rows[name].to_numpy(), design.event, design.weight)
        for name in ("epicentral_km", "depth_km")
    ]
    known = np.ma.masked_invalid(means)
    return np.where(known.mask, known.mean(axis=1, keepdims=True).filled(0), means)


def _projected(scale: Scale, data: ModelData, places: np.ndarray, slope: float) -> _Projection:
    """Fit this model's terms to the other scale's magnitudes, by least squares."""
    events = evenly_chosen(np.arange(data.design.n_events), _MOST_EVENTS)
    typical_s = 10**data.basis.log_duration

    # At the typical duration and each event's place: the intercept and the event terms.
    terms = data.basis.event_terms
    columns = data.regression_columns[events]
    columns[:, [False, *(not term.is_of_place for term in terms)]] = 0
    penalty = [0] + [_COLLINEARITY_PENALTY] * len(terms)
    fit = ridge_regression(columns, scale.magnitude(typical_s, *places[:, events]), penalty)
    intercept, *effects = fit.coefficients

    # At the mean place and each event's duration: the bend.
    mean_place = places.mean(axis=1)
    log_duration = data.rough.log_duration[events]
    curve = scale.magnitude(typical_s * 10**log_duration, *mean_place)
    excess = curve - scale.magnitude(typical_s, *mean_place) - slope * log_duration
    bend = 2 * (excess @ log_duration**2) / (slope * (log_duration**4).sum() + 1e-9)
    by_name = {term.name: effect for term, effect in zip(terms, effects, strict=True)}
    return _Projection(intercept, by_name, bend)
