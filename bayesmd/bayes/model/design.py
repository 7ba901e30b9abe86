"""Turns readings into the model's arrays, in the same way for calibrating and for predicting."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bayesmd.bayes.model.basis import Basis
from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.population import read_durations
from bayesmd.bayes.model.sites import UNSEEN
from bayesmd.bayes.model.terms.base import side_by_side, with_constant
from bayesmd.bayes.model.zones import Edges

_ROUNDING_VARIANCE_S2 = 1 / 12  # of a uniform error over one second
_LEAST_CONTRAST = 0.1  # a lone reading still counts this much
BY_EVENT = ("covariates", "beyond", "pooled", "unseen_share", "novelty", "n_stations", "origins")


@dataclass(frozen=True)
class Design:
    """The design matrices and the observed durations. ``scale.nc`` stores these names."""

    # By reading, sorted by event.
    event: np.ndarray
    site: np.ndarray
    log_duration: np.ndarray
    weight: np.ndarray
    own_variance: np.ndarray  # of log10 duration, from the pick's stated error and its rounding
    reading_columns: np.ndarray  # those of all the reading terms
    level: np.ndarray  # log10 of the end level over the site's usual one; NaN if not known
    bound: np.ndarray  # only a lower bound
    level_read: np.ndarray  # cut off at a set time, so it is the level that was observed
    # By event.
    covariates: np.ndarray  # the event terms' columns; NaN where not known
    beyond: np.ndarray  # how far their values lie outside those of the referenced events
    pooled: sparse.csr_array  # the pooled terms' columns
    unseen_share: np.ndarray  # one column for each pooled term
    novelty: np.ndarray  # the same
    n_stations: np.ndarray
    origins: np.ndarray  # the columns of `zones.AXES`

    @property
    def n_events(self) -> int:
        return len(self.covariates)

    @cached_property
    def read_duration(self) -> np.ndarray:
        """By event: the median log10 duration, with no correction."""
        return read_durations(self.log_duration, self.event)

    @cached_property
    def has_ended(self) -> np.ndarray:
        """By event: False where every reading is only a lower bound."""
        return self.total(~self.bound) > 0

    @cached_property
    def population_columns(self) -> np.ndarray:
        """By event: what the mean log duration and its trends multiply."""
        return with_constant(np.nan_to_num(self.covariates))

    @cached_property
    def reading_factors(self) -> np.ndarray:
        """By reading: what the reading terms' effects and, last, the level's decay multiply."""
        return np.column_stack([self.reading_columns, -np.nan_to_num(self.level)])

    def site_indicators(self, n_sites: int) -> sparse.csr_array:
        """Readings by sites, with a 1 for each reading's own. That of a new station has none."""
        (seen,) = np.nonzero(self.site != UNSEEN)
        marks = np.ones(len(seen)), (seen, self.site[seen])
        return sparse.csr_array(marks, shape=(len(self.site), n_sites))

    def total(self, by_reading: np.ndarray) -> np.ndarray:
        """The sum over each event's readings."""
        return np.bincount(self.event, by_reading, self.n_events)

    def contrast_counts(self, n_sites: int) -> np.ndarray:
        """How many readings each site has that other sites' readings can be compared with."""
        others = 1 - self.weight / self.total(self.weight)[self.event]
        return np.bincount(self.site, self.weight * np.maximum(others, _LEAST_CONTRAST), n_sites)

    def site_shares(self, n_sites: int) -> np.ndarray:
        """Station effects are measured from their mean under these weights."""
        counts = self.contrast_counts(n_sites)
        return counts / counts.sum()

    def events_between(self, first: int, last: int) -> "Design":
        """The design of the events from `first` up to, and without, `last`."""
        rows = slice(*np.searchsorted(self.event, [first, last]))
        return self._part(slice(first, last), rows, self.event[rows] - first)

    def of_events(self, events: np.ndarray) -> "Design":
        """The design of these events, whose numbers must be sorted."""
        rows = np.isin(self.event, events)
        return self._part(events, rows, np.searchsorted(events, self.event[rows]))

    def _part(self, events: Any, rows: Any, event: np.ndarray) -> "Design":
        parts = {
            field.name: getattr(self, field.name)[events if field.name in BY_EVENT else rows]
            for field in fields(self)
        }
        return Design(**parts | {"event": event})


def build_design(readings: EventReadings, basis: Basis) -> Design:
    """The arrays of these readings, under what a calibration fixed."""
    rows = readings.rows
    match = readings.match
    n_events = readings.n_events
    duration_s = rows.duration_s.to_numpy()
    rounding_s2 = np.where(duration_s == np.round(duration_s), _ROUNDING_VARIANCE_S2, 0)
    error_s2 = rows.duration_sd_s.fillna(0).to_numpy() ** 2 + rounding_s2
    level = np.zeros(len(rows))
    level_read = np.zeros(len(rows), bool)
    censored = rows.censored.to_numpy()
    if basis.level_sd is not None:
        usual = readings.sites.log_level.to_numpy()[match.site]
        level = np.where(match.same_sensor, np.log10(rows.end_level.to_numpy()) - usual, np.nan)
        level_read = censored & rows.decay.notna().to_numpy() & ~np.isnan(level)
    added_sd = np.zeros(len(readings.sites) + 1)  # the last is for unseen stations
    added_sd[list(basis.unresponsive_sites)] = list(basis.unresponsive_sites.values())
    pooled = [term.columns(readings) for term in basis.pooled_terms]
    return Design(
        event=readings.event,
        site=match.site,
        log_duration=np.log10(duration_s),
        weight=rows.weight.fillna(1).to_numpy() * readings.share,
        own_variance=error_s2 / (duration_s * np.log(10)) ** 2 + added_sd[match.site] ** 2,
        reading_columns=side_by_side([x.columns(readings) for x in basis.reading_terms], len(rows)),
        level=level,
        bound=censored & ~level_read,
        level_read=level_read,
        covariates=side_by_side([x.column(readings) for x in basis.event_terms], n_events),
        beyond=side_by_side([x.beyond(readings) for x in basis.event_terms], n_events),
        pooled=sparse.hstack([sparse.csr_array((n_events, 0)), *pooled], format="csr"),
        unseen_share=side_by_side([x.unseen_share(readings) for x in basis.pooled_terms], n_events),
        novelty=side_by_side([x.novelty(readings) for x in basis.pooled_terms], n_events),
        n_stations=readings.n_stations,
        origins=np.column_stack(
            [
                readings.days,
                readings.events[["latitude", "longitude"]],
                readings.mean(rows.epicentral_km),
                readings.events.depth_km,
            ]
        ),
    )


def edges_of(design: Design, basis: Basis) -> Edges:
    """Each event's edge of references.

    An event has none if no reference informs one of its random effects. That effect would otherwise
    move to explain why the references are missing.
    """
    edges = Edges.at(design.origins, basis.zones)
    informative = np.array([not term.is_often_unseen for term in basis.pooled_terms], bool)
    has_edge = edges.has_edge & (design.unseen_share[:, informative] < 1).all(axis=1)
    return edges._replace(
        has_edge=has_edge,
        has_upper_edge=edges.has_upper_edge & has_edge,
        ceiling=np.where(has_edge, edges.ceiling, 0),
    )
