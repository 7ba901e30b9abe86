"""What the calibration's readings fix before sampling, so that later ones are treated alike."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.periods import Period
from bayesmd.bayes.model.population import Population
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.sites import list_sites
from bayesmd.bayes.model.terms import StoredTerm, learn_terms
from bayesmd.bayes.model.terms.base import EventTerm, PooledTerm, ReadingTerm, Term
from bayesmd.bayes.model.zones import Zone
from bayesmd.core.definitions import Definition

_BENDING_QUANTILES = 0.01, 0.99


class Basis(Definition):
    terms: list[StoredTerm]
    level_sd: float | None  # None where the model does not use end levels
    log_duration: float  # of the typical event that has a reference
    bend_limits: tuple[float, float]  # about `log_duration`; beyond them nothing bends
    population: Population
    # Scales of format versions 1 and 2 have none of these.
    zones: list[Zone] = []
    periods: list[Period] = []
    untied_sites: list[int] = []  # no reference and no shared event ties them to the scale
    unresponsive_sites: dict[int, float] = {}  # each with the added error of its readings

    @property
    def reading_terms(self) -> list[ReadingTerm]:
        return [term for term in self.terms if isinstance(term, ReadingTerm)]

    @property
    def event_terms(self) -> list[EventTerm]:
        return [term for term in self.terms if isinstance(term, EventTerm)]

    @property
    def pooled_terms(self) -> list[PooledTerm]:
        return [term for term in self.terms if isinstance(term, PooledTerm)]

    def clipped(self, covariates: np.ndarray) -> np.ndarray:
        """The event terms' columns, held within those of the events that have a reference."""
        limits = [term.referenced_limits or (-np.inf, np.inf) for term in self.event_terms]
        return np.clip(covariates, *np.reshape(limits, (-1, 2)).T)


def side_by_side(blocks: list[np.ndarray], n_rows: int) -> np.ndarray:
    return np.column_stack([np.zeros((n_rows, 0)), *blocks])


def with_constant(columns: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(columns)), columns])


def learn_basis(
    rows: pd.DataFrame, event: np.ndarray, preset: Preset, is_borrowing: bool = False
) -> tuple[Basis, EventReadings]:
    """Also returns the readings as evidence, with the table of their sites."""
    with_levels = preset.terms["level"] and rows.end_level.notna().mean() > 0.5
    readings = EventReadings(
        rows, event, list_sites(rows, preset.epochs, with_levels), is_borrowing
    )
    readings = replace(readings, sites=_with_usual_values(readings))
    usual_level = readings.sites.log_level.to_numpy()[readings.match.site]
    excess = np.log10(rows.end_level) - usual_level
    log_duration = np.log10(rows.duration_s)
    if with_levels:
        log_duration += preset.priors.level_decay.median * excess.fillna(0)
    by_event = readings.mean(log_duration)
    typical = by_event[readings.is_fitted].mean()
    basis = Basis(
        terms=_without_overlap(learn_terms(readings, preset), readings),
        level_sd=float(np.sqrt((excess**2).mean())) if with_levels else None,
        log_duration=typical,
        bend_limits=np.quantile(by_event - typical, _BENDING_QUANTILES).tolist(),
        population=Population.learn(readings, by_event - typical),
        untied_sites=_untied_sites(readings),
    )
    return basis, readings


def _with_usual_values(readings: EventReadings) -> pd.DataFrame:
    """Each site's usual end level, and the share of events that it reads."""
    rows = readings.rows
    site = readings.match.site
    n_sites = len(readings.sites)
    log_level = pd.Series(np.log10(rows.end_level.to_numpy()))
    usual = log_level.mask(rows.censored.to_numpy()).groupby(site).mean()
    return readings.sites.assign(
        log_level=usual.fillna(log_level.groupby(site).mean()).reindex(range(n_sites)).array,
        share=np.bincount(site, readings.share, n_sites) / readings.n_events,
    )


def _untied_sites(readings: EventReadings) -> list[int]:
    site = readings.match.site
    n_sites = len(readings.sites)
    first_site = site[np.searchsorted(readings.event, readings.event)]
    links = sparse.csr_array((np.ones(len(site)), (site, first_site)), (n_sites, n_sites))
    group = csgraph.connected_components(links, directed=False)[1]
    tied = group[site[readings.is_fitted[readings.event]]]
    return np.flatnonzero(~np.isin(group, tied)).tolist()


def _without_overlap(terms: list[Term], readings: EventReadings) -> list[Term]:
    """A pooled term carries only what the intercept and the event terms do not already say."""
    columns = [term.column(readings) for term in terms if isinstance(term, EventTerm)]
    known = with_constant(np.nan_to_num(side_by_side(columns, readings.n_events)))
    known *= readings.is_fitted[:, np.newaxis]
    normal_matrix = known.T @ known + np.diag([0] + [1] * len(columns))

    def overlap(pooled: sparse.csr_array) -> dict[str, list]:
        implied = np.linalg.solve(normal_matrix, (pooled.T @ known).T)
        return {"usual": pooled.mean(0).round(7).tolist(), "implied": implied.round(7).tolist()}

    return [
        term.model_copy(update=overlap(term.columns(readings)))
        if isinstance(term, PooledTerm)
        else term
        for term in terms
    ]
