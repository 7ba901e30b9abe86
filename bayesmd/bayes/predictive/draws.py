"""The stored posterior as plain arrays, with zeros for the terms that a scale lacks."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmd.bayes.model.basis import Basis
from bayesmd.bayes.model.terms.base import Term

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Draws:
    """Each array has draws on its last axis. Site arrays end with a row for unseen stations."""

    basis: Basis
    scalars: dict[str, np.ndarray]
    regression: np.ndarray  # the intercept and the event terms' effects
    population: np.ndarray  # the same for the events' mean log duration, about the typical one
    station_term: np.ndarray
    site_scatter: np.ndarray
    pooled: np.ndarray  # the effects of all the pooled terms
    pooled_spread: np.ndarray
    reading_effect: np.ndarray
    level_decay: np.ndarray

    @property
    def usual_pooled_effect(self) -> np.ndarray:
        """What the pooled terms add to the calibration's events, on average."""
        return self.basis.usual_pooled_columns @ self.pooled


def thin(posterior: "xr.Dataset", basis: Basis, sites: pd.DataFrame, count: int) -> Draws:
    """`count` evenly spaced draws, or all if there are fewer.

    They are centred on the mean of all draws, so that thinning moves no estimate.
    """
    total = posterior.sizes["chain"] * posterior.sizes["draw"]
    kept = np.arange(total)
    if count < total:
        kept = np.unique(np.linspace(0, total - 1, count).astype(int))

    def get(name: str, *shape: int) -> np.ndarray:
        if name not in posterior:
            return np.zeros((*shape, len(kept)))
        every = posterior[name].to_numpy().reshape(total, *shape).astype(float, copy=False)
        values = every[kept]
        if (every > 0).all():  # a scale parameter must stay positive
            return np.moveaxis(values * every.mean(axis=0) / values.mean(axis=0), 0, -1)
        return np.moveaxis(values + every.mean(axis=0) - values.mean(axis=0), 0, -1)

    def effect(term: Term) -> np.ndarray:
        return get(f"{term.name}_effect", len(term.labels))

    n_sites = len(sites)
    n_covariates = len(basis.event_terms)
    regression = np.vstack([get("intercept"), get("covariate_effect", n_covariates)])
    nothing = np.zeros((0, len(kept)))
    pooled = list(map(effect, basis.pooled_terms))
    for pooled_term, effects in zip(basis.pooled_terms, pooled, strict=True):
        regression = regression - np.array(pooled_term.implied) @ effects
    term = get("station_term", n_sites)
    scatter = get("pick_scatter")
    by_site = np.tile(scatter, (n_sites, 1))
    if "station_scatter" in posterior:
        by_site = get("station_scatter", n_sites)
    return Draws(
        basis=basis,
        scalars={str(x): get(str(x)) for x in posterior if posterior[x].ndim == 2},
        regression=regression,
        population=np.vstack(
            [get("population_mean") - basis.log_duration, get("population_trend", n_covariates)]
        ),
        station_term=np.vstack([term, term.mean(axis=0)]),
        site_scatter=np.vstack([by_site, np.sqrt((by_site**2).mean(axis=0))]),
        pooled=np.vstack([nothing, *pooled]),
        pooled_spread=np.vstack([nothing, *(get(f"{x.name}_spread") for x in basis.pooled_terms)]),
        reading_effect=np.vstack([nothing, *map(effect, basis.reading_terms)]),
        level_decay=get("level_decay"),
    )
