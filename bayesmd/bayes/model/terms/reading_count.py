"""Reading count: more stations read a larger event."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.network_change import unlike_network
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.terms.base import EventTerm


class ReadingCount(EventTerm):
    switch = "reading_count"

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        return cls.standardised("log_count", readings, least_scale=0.1)

    def values(self, readings: EventReadings) -> np.ndarray:
        return np.log(readings.n_stations)

    def usual_column(self, places: EventReadings) -> np.ndarray:
        return np.zeros(places.n_events)

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        return {"unlike_network": unlike_network(readings)}
