"""What the calibration's readings fix before sampling, so that later ones are treated alike."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from bayesmd.bayes.model.constants import CONSTANTS, Constants
from bayesmd.bayes.model.curve import Curve
from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.periods import Period
from bayesmd.bayes.model.population import Population
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.sites import list_sites
from bayesmd.bayes.model.terms import StoredTerm, learn_terms
from bayesmd.bayes.model.terms.base import (
    EventTerm,
    PooledTerm,
    ReadingTerm,
    with_constant,
)
from bayesmd.bayes.model.zones import Zone
from bayesmd.core.definitions import Definition

_BENDING_QUANTILES = 0.01, 0.99
_LEAST_SHARE_WITH_LEVELS = 0.5


class Basis(Definition):
    """All that turns readings into the model's columns. It is stored in ``scale.nc``."""

    terms: list[StoredTerm]
    constants: Constants
    level_sd: float | None  # of the log end levels; None where the model does not use them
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
        return ReadingTerm.among(self.terms)

    @property
    def event_terms(self) -> list[EventTerm]:
        return EventTerm.among(self.terms)

    @property
    def pooled_terms(self) -> list[PooledTerm]:
        return PooledTerm.among(self.terms)

    @property
    def curve(self) -> Curve:
        return Curve(self.bend_limits, self.constants.flattest_slope_share)

    @property
    def usual_pooled_columns(self) -> np.ndarray:
        """The mean of each of the pooled terms' columns, over the calibration's events."""
        return np.array([mean for term in self.pooled_terms for mean in term.usual])

    def clipped(self, covariates: np.ndarray) -> np.ndarray:
        """The event terms' columns, clipped to the range of the events that have a reference."""
        limits = [term.referenced_limits or (-np.inf, np.inf) for term in self.event_terms]
        lowest, highest = np.reshape(limits, (-1, 2)).T
        return np.clip(covariates, lowest, highest)

    def regression_columns(self, covariates: np.ndarray) -> np.ndarray:
        """What the intercept and the event terms' effects multiply. An unknown value is usual."""
        return with_constant(self.clipped(np.nan_to_num(covariates)))

    def scatter_columns(self, read_duration: np.ndarray, n_stations: np.ndarray) -> np.ndarray:
        """Two rows by event, for the events that scatter more about a scale.

        The first marks those that a single station read. They are often badly located, and their
        references are then wrong. The second grows with the duration, since the largest events
        scatter more than the small ones.
        """
        population = self.population
        one_station = (n_stations == 1) & population.has_several_stations
        longer_sds = (read_duration - population.read_mean) / population.read_sd
        return np.stack([one_station, np.clip(longer_sds, 0, self.constants.largest_event_sds)])


def learn_basis(
    rows: pd.DataFrame, event: np.ndarray, preset: Preset, is_borrowing: bool = False
) -> tuple[Basis, EventReadings]:
    """The basis, and the readings with the table of their sites."""
    has_levels = rows.end_level.notna().mean() > _LEAST_SHARE_WITH_LEVELS
    with_levels = preset.terms["level"] and has_levels
    sites = list_sites(rows, preset.epochs, with_levels)
    readings = EventReadings(rows, event, sites, is_borrowing)
    readings = replace(readings, sites=_with_usual_values(readings))

    log_duration = np.log10(rows.duration_s)
    level_sd = None
    if with_levels:
        usual_level = readings.sites.log_level.to_numpy()[readings.match.site]
        level = np.log10(rows.end_level) - usual_level
        log_duration += preset.priors.level_decay.median * level.fillna(0)
        level_sd = float(np.sqrt((level**2).mean()))
    by_event = readings.mean(log_duration)
    typical = by_event[readings.is_fitted].mean()
    basis = Basis(
        terms=learn_terms(readings, preset),
        constants=CONSTANTS,
        level_sd=level_sd,
        log_duration=typical,
        bend_limits=np.quantile(by_event - typical, _BENDING_QUANTILES).tolist(),
        population=Population.learn(readings, by_event - typical),
        untied_sites=_untied_sites(readings),
    )
    return basis, readings


def _with_usual_values(readings: EventReadings) -> pd.DataFrame:
    """The sites, each with its usual log end level and the share of events that it reads."""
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
    """The sites that no chain of shared events connects to an event with a reference."""
    site = readings.match.site
    n_sites = len(readings.sites)
    first_site_of_event = site[np.searchsorted(readings.event, readings.event)]
    links = sparse.csr_array((np.ones(len(site)), (site, first_site_of_event)), (n_sites, n_sites))
    _, component = csgraph.connected_components(links, directed=False)
    tied = component[site[readings.is_fitted[readings.event]]]
    return np.flatnonzero(~np.isin(component, tied)).tolist()
