"""Priors from a published or earlier scale, for a network with few references or none."""

from typing import Any

import numpy as np

from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.event_readings import event_mean
from bayesmd.bayes.model.preset import LogNormal, Normal, Preset
from bayesmd.bayes.scale import BayesianScale
from bayesmd.bayes.stored.observations import evenly_chosen
from bayesmd.scale.base import Scale

# How far a network may differ from the scale that it starts from: the SDs of its level and of the
# log of its slope. A formula from elsewhere is a poorer guide than a calibration.
_FROM_FORMULA = (0.6, 0.3)
_FROM_CALIBRATION = (0.25, 0.2)
_LOG_SD = 0.2  # of the scatters and spreads
_NARROWING = 0.25  # a few events must not bend or tilt the scale
# With no reference, magnitude is the borrowed scale's by definition. Samplers need some width.
_FIXED = 0.002
_NO_SCATTER = LogNormal(median=0.003, factor=2)
_CARRIED_OVER = ("magnitude_scatter", "pick_scatter", "station_spread", "level_decay")
_MOST_EVENTS = 2000
_STEP = 0.1  # in log10 duration


def starting_from(scale: Scale, data: ModelData) -> Preset:
    """The preset, with priors centred on another scale at this network's events."""
    priors = data.preset.priors
    means = _event_places(data)
    durations_s = 10 ** (data.basis.log_duration + _STEP * np.array([-1, 0, 1]))
    place = np.mean(means, axis=1)
    shorter, typical, longer = scale.magnitude_draws(*np.broadcast_arrays(durations_s, *place)).T
    slope = np.maximum((longer - shorter) / (2 * _STEP), 0.1)
    level, covariate_means, bend = _projected(scale, data, means, slope.mean())
    level_sd, slope_log_sd = _FROM_CALIBRATION if scale.trained else _FROM_FORMULA
    changes: dict[str, Any] = {
        "intercept": Normal(mean=level, sd=np.hypot(typical.std(), level_sd)),
        "slope": _widened(slope, slope_log_sd),
        "covariate_sd": _NARROWING * priors.covariate_sd,
        "covariate_means": covariate_means,
        "curvature_sd": _NARROWING * priors.curvature_sd,
        "bend_mean": bend,
        "station_terms": (-scale.station_corrections().correction / slope.mean()).to_dict(),
    }
    if isinstance(scale, BayesianScale):
        known = [x for x in _CARRIED_OVER[bool(scale.borrowed_from) :] if x in scale.posterior]
        changes |= {x: _widened(scale.posterior[x].to_numpy(), _LOG_SD) for x in known}
    if not len(data.referenced):
        changes |= {
            "intercept": Normal(mean=level, sd=_FIXED),
            "slope": LogNormal(median=slope.mean(), factor=1 + _FIXED),
            "covariate_sd": _FIXED,
            "curvature_sd": _FIXED,
            "magnitude_scatter": _NO_SCATTER,
        }
    return data.preset.model_copy(update={"priors": priors.model_copy(update=changes)})


def _widened(draws: np.ndarray, log_sd: float) -> LogNormal:
    return LogNormal(median=np.median(draws), factor=np.exp(np.hypot(np.log(draws).std(), log_sd)))


def _event_places(data: ModelData) -> np.ndarray:
    """Two rows: each event's mean epicentral distance and its depth."""
    design = data.design
    means = [
        event_mean(data.rows[name].to_numpy(), design.event, design.weight)
        for name in ("epicentral_km", "depth_km")
    ]
    known = np.ma.masked_invalid(means)
    return np.where(known.mask, known.mean(axis=1, keepdims=True).filled(0), means)


def _projected(
    scale: Scale, data: ModelData, places: np.ndarray, slope: float
) -> tuple[float, dict[str, float], float]:
    """The other scale in this model's terms: its level, its event terms and its bend."""
    events = evenly_chosen(np.arange(data.design.n_events), _MOST_EVENTS)
    typical_s = 10**data.basis.log_duration
    size = data.rough.log_duration[events]
    at_places = scale.magnitude(typical_s, *places[:, events])
    terms = [x.name for x in data.basis.event_terms]
    of_place = np.array([True, *(x in ("distance", "log_distance", "depth") for x in terms)])
    columns = data.regression_columns[events] * of_place
    ridge = np.diag([0] + [1e-3] * len(terms))
    level, *effects = np.linalg.solve(columns.T @ columns + ridge, at_places @ columns)
    curve = scale.magnitude(typical_s * 10**size, *places.mean(axis=1))
    excess = curve - scale.magnitude(typical_s, *places.mean(axis=1)) - slope * size
    bend = 2 * (excess @ size**2) / (slope * (size**4).sum() + 1e-9)
    return level, dict(zip(terms, effects, strict=True)), bend
