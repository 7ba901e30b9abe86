"""Distance: the path changes each duration, and an event read far away is a large one."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.terms.base import EventTerm, ReadingTerm

_NEAR_FIELD_KM = 10.0  # added before the logarithm, which would run away near the source
_FEWEST_CONTRASTS = 10  # readings beyond the first of each event
_PATH_UNIT_KM = 100


class MeanDistance(EventTerm):
    """The mean over an event's readings of the hypocentral distance, or of its logarithm."""

    switch = "distance"
    is_of_place = True

    near_field_km: float

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        for name, least_scale in (("distance", 10.0), ("log_distance", 0.1)):
            yield from cls.standardised(name, readings, least_scale, near_field_km=_NEAR_FIELD_KM)

    def values(self, readings: EventReadings) -> np.ndarray:
        distance_km = readings.rows.hypocentral_km.to_numpy()
        if self.name == "distance":
            return readings.mean(distance_km)
        return readings.mean(np.log10(distance_km + self.near_field_km))

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        return {"no_distance": np.isnan(self.column(readings))}


class TravelPath(ReadingTerm):
    """How a duration changes with its own distance: per 100 km, and per tenfold distance."""

    switch = "distance"

    near_field_km: float
    centre: tuple[float, float]  # the mean of each column
    limits_km: tuple[float, float] | None = None  # beyond them it grows no further

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        has_distance = readings.rows.hypocentral_km.notna().to_numpy()
        n_events = len(np.unique(readings.event[has_distance]))
        if has_distance.sum() - n_events < _FEWEST_CONTRASTS:
            return
        distance_km = readings.rows.hypocentral_km.to_numpy()[has_distance]
        yield cls(
            name="path",
            labels=["distance", "log_distance"],
            prior_sd=list(preset.priors.path_sd),
            near_field_km=_NEAR_FIELD_KM,
            centre=_path_columns(distance_km, _NEAR_FIELD_KM).mean(axis=0).tolist(),
            limits_km=(distance_km.min(), distance_km.max()),
        )

    def columns(self, readings: EventReadings) -> np.ndarray:
        distance_km = readings.rows.hypocentral_km.to_numpy()
        if self.limits_km is not None:
            distance_km = np.clip(distance_km, *self.limits_km)
        path = _path_columns(distance_km, self.near_field_km) - self.centre
        for column in path.T:  # an unplaced station is taken to be as far as the event's others
            typical = np.nan_to_num(readings.mean(column))
            np.copyto(column, typical[readings.event], where=np.isnan(column))
        return path


def _path_columns(distance_km: np.ndarray, near_field_km: float) -> np.ndarray:
    return np.column_stack([distance_km / _PATH_UNIT_KM, np.log10(distance_km + near_field_km)])
