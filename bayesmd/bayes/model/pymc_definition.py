"""The hierarchical model in PyMC: its definition. ``docs/model.md`` gives the equations.

The `kernel` is the same posterior without a graph to compile; a test holds the two equal.
"""

import itertools
from types import SimpleNamespace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import logodds
from pytensor import shared
from scipy import sparse

from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.magnitudes import (
    CONTAMINATION_SHARE,
    CONTAMINATION_WIDTH,
    MagnitudeGivenDuration,
    MagnitudeModel,
    ReferenceScatter,
)
from bayesmd.bayes.model.normal import ELEMENTWISE
from bayesmd.bayes.model.picks import pick_log_survival
from bayesmd.bayes.model.preset import Above, LogNormal, Share
from bayesmd.bayes.model.selection import Selection, selection_at
from bayesmd.bayes.model.zones import Edges

Tensor = Any

_SERIAL = itertools.count()  # nutpie needs a name of its own for each shared variable


def _log_ndtr(x: Tensor) -> Tensor:
    """With no switch, whose unused branch would overflow far in a tail."""
    below = pt.minimum(x, 0) / np.sqrt(2)
    above = x / np.sqrt(2) - below
    return pt.log(pt.erfcx(-below)) - below**2 + pt.log1p(-pt.erfc(above) / 2)


def _logaddexp(first: Tensor, second: Tensor) -> Tensor:
    """PyTensor's own gives a NaN gradient where one term underflows."""
    return pt.maximum(first, second) + pt.log1p(pt.exp(-pt.abs(first - second)))


_PYTENSOR = SimpleNamespace(
    logaddexp=_logaddexp,
    log_ndtr=_log_ndtr,
    **{name: getattr(pt, name) for name in ELEMENTWISE},
)


def build_model(data: ModelData) -> pm.Model:
    """The whole model: priors, latent log durations, readings and references."""
    with pm.Model(coords=data.coords) as model:
        values = {name: _positive(name, prior) for name, prior in data.positive_priors.items()}
        if data.bend_sd:
            values["bend"] = pm.Normal("bend", data.preset.priors.bend_mean, data.bend_sd)
            pm.Deterministic("curvature", values["bend"] * values["slope"] / 2)
        magnitudes = MagnitudeModel(values, data.basis, _PYTENSOR)
        pm.Deterministic("magnitude_excess_dof", magnitudes.excess_dof(data.usual_reference_sd))
        mean = _population_means(data)
        station_term = _station_terms(model, data)
        # The population is that of the durations as they were read, so it moves with the station
        # terms. Otherwise the terms would absorb it wherever some stations saw larger events.
        moved = _sparse_product(data.site_mix, station_term - data.rough.station_term)
        design = data.design
        log_duration = _event_log_durations(magnitudes, mean - moved, design.n_events)
        _observe_durations(model, data, log_duration[design.event] + station_term[design.site])
        typical = data.basis.log_duration
        _observe_references(
            data, magnitudes, log_duration - typical, mean - typical, _baselines(model, data)
        )
    return model


def _positive(name: str, prior: LogNormal | Share) -> Tensor:
    """A positive parameter with this prior."""
    if isinstance(prior, Share):
        # PyMC gives this distribution no transform, and a sampler would then step outside 0 to 1.
        return pm.LogitNormal(name, *prior.parameters, default_transform=logodds)
    if isinstance(prior, Above):
        return pm.Deterministic(name, prior.least + pm.LogNormal(f"raw_{name}", *prior.parameters))
    return pm.LogNormal(name, *prior.parameters)


def _population_means(data: ModelData) -> Tensor:
    """By event: the mean log10 duration of events at its distance, depth and time."""
    priors = data.preset.priors
    mean = pm.Normal("population_mean", data.basis.log_duration, priors.population_mean_sd)
    mean += data.period_step
    if data.basis.event_terms:
        trend = pm.Normal("population_trend", 0, priors.population_trend_sd, dims="covariate")
        mean += pt.dot(data.design.population_columns[:, 1:], trend)
    return mean


def _event_log_durations(magnitudes: MagnitudeModel, mean: Tensor, n_events: int) -> Tensor:
    """Each event's latent log10 duration, at an average station and the usual level."""
    typical = magnitudes.basis.log_duration
    curve = magnitudes.basis.curve
    dof = magnitudes.basis.constants.population_dof

    def log_density(
        log_duration: Tensor, mean: Tensor, spread: Tensor, tail: Tensor, bend: Tensor
    ) -> Tensor:
        curved, steepness = curve.at(log_duration - typical, bend, pt)
        # A normal plus an exponential variable, as `pm.ExGaussian`, whose gradient overflows.
        width = pt.sqrt(spread**2 - tail**2)
        above = (typical + curved - mean + tail) / width - width / tail
        ordinary = _log_ndtr(above) - pt.log(tail) - width / tail * (above + width / tail / 2)
        contaminant = pm.StudentT.dist(nu=dof, mu=mean, sigma=CONTAMINATION_WIDTH * spread)
        return pt.log(steepness) + _logaddexp(
            np.log(1 - CONTAMINATION_SHARE) + ordinary,
            np.log(CONTAMINATION_SHARE) + pm.logp(contaminant, typical + curved),
        )

    def draws(
        mean: Any, spread: Any, tail: Any, bend: Any, rng: Any = None, size: Any = None
    ) -> Any:
        ordinary = rng.normal(-tail, np.sqrt(spread**2 - tail**2), size)
        ordinary = ordinary + rng.exponential(tail, size)
        contaminant = CONTAMINATION_WIDTH * spread * rng.standard_t(dof, size)
        curved = (
            mean
            - typical
            + np.where(rng.uniform(size=size) < CONTAMINATION_SHARE, contaminant, ordinary)
        )
        return typical + curve.inverse(curved, bend)

    return pm.CustomDist(
        "event_size",
        mean,
        magnitudes["population_spread"],
        magnitudes.tail_scale / magnitudes.line_slope,
        magnitudes["bend"],
        logp=log_density,
        random=draws,
        support_point=lambda variable, size, mean, *others: pt.full(size, mean),
        shape=n_events,
    )


def _station_effects(name: str, spread: Tensor, data: ModelData) -> Tensor:
    """Normal random effects, measured from their mean over the readings."""
    effects = pm.Normal(name, 0, spread, dims="site")
    return effects - pt.dot(data.site_shares, effects)


def _station_terms(model: pm.Model, data: ModelData) -> Tensor:
    if not data.has_station_terms:
        return pt.zeros(1)
    by_site = _station_effects("raw_station_term", model["station_spread"], data)
    return pm.Deterministic("station_term", data.expected_terms + by_site, dims="site")


def _observe_durations(model: pm.Model, data: ModelData, expected: Tensor) -> None:
    """The likelihood of the readings. `expected` is their event's log duration plus their term."""
    design = data.design
    basis = data.basis
    scatter = model["pick_scatter"]
    if data.has_station_scatter:
        excess = _station_effects("raw_station_scatter", model["scatter_spread"], data)
        scatter = pm.Deterministic("station_scatter", scatter * pt.exp(excess), dims="site")
        scatter = scatter[design.site]
    for term, block in data.reading_blocks:
        effect = pm.Normal(f"{term.name}_effect", 0, term.prior_sd, dims=term.name)
        expected += pt.dot(design.reading_columns[:, block], effect)
    variance = scatter**2 / design.weight + design.own_variance
    if basis.level_sd is not None:
        decay = model["level_decay"]
        expected -= decay * np.nan_to_num(design.level)
        variance += (decay * basis.level_sd) ** 2 * np.isnan(design.level)
        # Where the time was set and the level observed, the density is per unit of level.
        pm.Potential("level_jacobian", design.level_read.sum() * pt.log(decay))
    scale = pt.sqrt(variance)
    observed = design.log_duration
    bounds = np.flatnonzero(design.bound)
    exact = np.flatnonzero(~design.bound)
    if len(bounds):
        shortfall = (observed[bounds] - expected[bounds]) / scale[bounds]
        pm.Potential("censored", pick_log_survival(shortfall, basis.constants, pt).sum())
    pm.StudentT(
        "log_duration",
        nu=basis.constants.pick_dof,
        mu=expected[exact],
        sigma=scale[exact],
        observed=observed[exact],
    )


def _baselines(model: pm.Model, data: ModelData) -> Tensor:
    """The intercept, plus what each term adds to an event's magnitude."""
    priors = data.preset.priors
    columns = data.regression_columns
    intercept = pm.Normal("intercept", priors.intercept.mean, priors.intercept.sd)
    baseline = pt.full(len(columns), intercept)
    if data.basis.event_terms:
        effect = pm.Normal(
            "covariate_effect", data.covariate_means, priors.covariate_sd, dims="covariate"
        )
        baseline += pt.dot(columns[:, 1:], effect)
    for term, block in data.pooled_blocks:
        spread = model[f"{term.name}_spread"]
        raw = pm.Normal(f"raw_{term.name}_effect", dims=term.dimension)
        effect = pm.Deterministic(f"{term.name}_effect", spread * raw, dims=term.dimension)
        baseline += _sparse_product(data.design.pooled[:, block], effect)
        baseline -= pt.dot(columns, pt.dot(np.array(term.implied), effect))
    return baseline


def _sparse_product(matrix: sparse.csr_array, vector: Tensor) -> Tensor:
    """``matrix @ vector``, by operations that every backend of PyTensor can compile."""
    entries = matrix.tocoo()
    return pt.inc_subtensor(
        pt.zeros(matrix.shape[0])[entries.row], entries.data * vector[entries.col]
    )


def _observe_references(
    data: ModelData,
    magnitudes: MagnitudeModel,
    log_duration: Tensor,
    mean: Tensor,
    baseline: Tensor,
) -> None:
    """The likelihood of the references, and of which events have one."""

    def distributions(events: np.ndarray) -> tuple[MagnitudeGivenDuration, ReferenceScatter]:
        return (
            magnitudes.given_duration(log_duration[events], mean[events], baseline[events]),
            magnitudes.reference_error(
                data.reference_variance[events],
                list(map(_as_variable, data.scatter_columns[:, events])),
            ),
        )

    magnitude, error = distributions(data.referenced)
    pm.CustomDist(
        "reference_magnitude",
        magnitude.centre,
        magnitude.detection_margin,
        magnitude.noise_variance,
        magnitude.detection_variance,
        *error,
        logp=_reference_log_density,
        random=_reference_draws,
        observed=data.magnitude,
    )
    if not data.has_selection:
        return

    def chances(events: np.ndarray) -> tuple[Selection, Tensor]:
        """These events' selection function, and the log of its mean."""
        edges = Edges._make(_as_variable(column[events]) for column in data.edges)
        selection = selection_at(magnitudes, edges, data.design.read_duration[events])
        return selection, selection.log_mean_selection(*distributions(events))

    # With no weight, each reference is taken given that its event has one, and having none says
    # nothing. With full weight, this is the joint chance of the references and of who has them.
    weight = data.missing_weight
    has_edge = data.edges.has_edge
    events = np.flatnonzero(has_edge & ~np.isnan(data.reference))
    selection, log_mean_selection = chances(events)
    given_one = selection.log_selection(data.reference[events], _PYTENSOR) - log_mean_selection
    pm.Potential(
        "has_reference", (given_one + weight * (pt.log(selection.share) + log_mean_selection)).sum()
    )
    if weight:
        selection, log_mean_selection = chances(np.flatnonzero(has_edge & np.isnan(data.reference)))
        lacking = pt.log1p(-selection.share * pt.exp(log_mean_selection))
        pm.Potential("has_no_reference", weight * lacking.sum())


def _as_variable(values: np.ndarray) -> Tensor:
    """Data as a shared variable: PyTensor can go on for ever simplifying constant zeros."""
    return shared(values.astype(float), f"given_{next(_SERIAL)}", shape=values.shape)


def _reference_log_density(reference: Tensor, *parts: Tensor) -> Tensor:
    """`parts` are the four arrays of a `MagnitudeGivenDuration`, and then a `ReferenceScatter`."""
    magnitude = MagnitudeGivenDuration._make([*parts[:4], _PYTENSOR])
    return ReferenceScatter(*parts[4:]).log_density(magnitude, reference)


def _reference_draws(*parts: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
    *arrays, _ = np.broadcast_arrays(*parts, np.zeros(size or ()))
    return ReferenceScatter(*arrays[4:]).draws(MagnitudeGivenDuration(*arrays[:4]), rng)


def with_log_durations(model: pm.Model, log_durations: np.ndarray) -> pm.Model:
    """The model with each event's latent log10 duration fixed."""
    return pm.do(model, {"event_size": log_durations})


def prior_draws(model: pm.Model, names: list[str], draws: int, seed: int) -> dict[str, np.ndarray]:
    """Draws of the named variables from the prior."""
    # Compiling would take far longer than drawing.
    values = pm.draw([model[name] for name in names], draws, random_seed=seed, mode="FAST_COMPILE")
    return dict(zip(names, values, strict=True))
