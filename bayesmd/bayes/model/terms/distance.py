"""Distance: the path changes each duration, and an event read far away is a large one."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.terms.base import EventTerm, ReadingTerm

_NEAR_FIELD_KM = 10.0
_FEWEST_CONTRASTS = 10


def _distance_forms(distance_km: np.ndarray) -> dict[str, np.ndarray]:
    return {"distance": distance_km, "log_distance": np.log10(distance_km + _NEAR_FIELD_KM)}


class MeanDistance(EventTerm):
    switch = "distance"

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        yield from cls.standardised("distance", readings, least_scale=10.0)
        yield from cls.standardised("log_distance", readings, least_scale=0.1)

    def values(self, readings: EventReadings) -> np.ndarray:
        return readings.mean(_distance_forms(readings.rows.hypocentral_km.to_numpy())[self.name])

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        return {"no_distance": np.isnan(self.column(readings))}


class TravelPath(ReadingTerm):
    """Its coefficients are per 100 km, and per tenfold distance."""

    switch = "distance"

    centre: tuple[float, float]
    limits_km: tuple[float, float] | None = None  # beyond them it grows no further

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        placed = readings.rows.hypocentral_km.notna().to_numpy()
        if placed.sum() - len(np.unique(readings.event[placed])) >= _FEWEST_CONTRASTS:
            distance_km = readings.rows.hypocentral_km.to_numpy()[placed]
            centre = cls._raw(distance_km).mean(axis=0).tolist()
            yield cls.centred_on(centre, (distance_km.min(), distance_km.max()))

    @classmethod
    def centred_on(
        cls, centre: tuple[float, float], limits_km: tuple[float, float] | None = None
    ) -> Self:
        labels = ["distance", "log_distance"]
        return cls(
            name="path", labels=labels, prior_sd=[0.15, 0.5], centre=centre, limits_km=limits_km
        )

    @staticmethod
    def _raw(distance_km: np.ndarray) -> np.ndarray:
        return np.column_stack(list(_distance_forms(distance_km).values())) / [100, 1]

    def columns(self, readings: EventReadings) -> np.ndarray:
        distance_km = readings.rows.hypocentral_km.to_numpy()
        path = self._raw(np.clip(distance_km, *self.limits_km or (None, None))) - self.centre
        for column in path.T:  # an unplaced station is taken to be as far as the event's others
            typical = np.nan_to_num(readings.mean(column))
            np.copyto(column, typical[readings.event], where=np.isnan(column))
        return path
