"""Station presence: some stations read only the larger events."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from scipy import sparse

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.network_change import presence, unlike_network
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.terms.base import PooledTerm


class StationPresence(PooledTerm):
    switch = "station_presence"

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        if len(labels := readings.sites.index.tolist()) > 1:
            yield cls(name="presence", labels=labels, spread=preset.priors.presence_spread)

    @property
    def dimension(self) -> str:
        return "site"

    def columns(self, readings: EventReadings) -> sparse.csr_array:
        return presence(readings)

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        return {"unlike_network": unlike_network(readings)}
