"""Depth: a deep event has a shorter coda than a shallow one of its size."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.terms.base import EventTerm


class Depth(EventTerm):
    """The depth of the origin, in km."""

    switch = "depth"
    is_of_place = True

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        return cls.standardised("depth", readings, least_scale=3.0)

    def values(self, readings: EventReadings) -> np.ndarray:
        return readings.mean(readings.rows.depth_km)

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        return {"no_depth": np.isnan(self.column(readings))}
