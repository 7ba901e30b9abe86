"""How many stations read an event, and which. Both show its size, until the network changes."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from scipy import sparse

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.sites import UNSEEN
from bayesmd.bayes.model.terms.base import EventTerm, PooledTerm
from bayesmd.core.errors import warn

_FEWEST_EVENTS_TO_JUDGE_NETWORK = 10
_MOST_NETWORK_CHANGE = 0.25  # as a share of the readings
_MEAN_ABSOLUTE_NORMAL = 0.8


class ReadingCount(EventTerm):
    """More stations read a larger event."""

    switch = "reading_count"

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        return cls.standardised("log_count", readings, least_scale=0.1)

    @property
    def per_log_count(self) -> float:
        return 1 / self.scale

    def values(self, readings: EventReadings) -> np.ndarray:
        return np.log(readings.n_stations)

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        return {"unlike_network": _unlike_network(readings)}


class StationPresence(PooledTerm):
    """Some stations read only the larger events."""

    switch = "station_presence"
    is_by_site = True

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        labels = readings.sites.index.tolist()
        if len(labels) > 1:
            yield cls(name="presence", labels=labels, spread=preset.priors.presence_spread)

    def columns(self, readings: EventReadings) -> sparse.csr_array:
        return _presence(readings)

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        return {"unlike_network": _unlike_network(readings)}


def _presence(readings: EventReadings) -> sparse.csr_array:
    """Events by sites: 1 where the site read the event."""
    seen = readings.match.site != UNSEEN
    marks = np.ones(seen.sum()), (readings.event[seen], readings.match.site[seen])
    return sparse.csr_array(marks, shape=(readings.n_events, len(readings.sites))).sign()


def _unlike_network(readings: EventReadings) -> np.ndarray:
    """By event: whether its stations are unlike the calibration's. It warns if any are.

    An event is if many of its stations are new. All are if the share of events that each station
    reads has changed by more than chance explains.
    """
    usual = readings.sites.share.to_numpy()
    n_events = readings.n_events
    n_unseen = np.bincount(readings.event, readings.match.site == UNSEEN)
    unlike = n_unseen > _MOST_NETWORK_CHANGE * np.bincount(readings.event)

    now = _presence(readings).sum(axis=0) / n_events
    binomial_sd = np.sqrt(usual * np.maximum(1 - usual, 0) / n_events)
    by_chance = _MEAN_ABSOLUTE_NORMAL * binomial_sd.sum()
    change = (np.abs(now - usual).sum() + n_unseen.mean() - by_chance) / usual.sum()
    if n_events >= _FEWEST_EVENTS_TO_JUDGE_NETWORK and change > _MOST_NETWORK_CHANGE:
        unlike[:] = True
    if unlike.any():
        warn(
            f"The stations that read {unlike.sum():,} of these events are unlike those of the "
            "calibration, and this scale takes them as evidence of size, so M_D may be biased. "
            "The hierarchical preset does not."
        )
    return unlike
