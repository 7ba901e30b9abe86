"""What a calibration's events are like, those with a reference and those without."""

from typing import Self

import numpy as np

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.picks import medians
from bayesmd.core.definitions import Definition

_LEAST_DURATION_SD = 0.1
_LARGEST_SDS = 2.0


def read_durations(log_duration: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Each event's median log10 duration, with no correction."""
    return medians(log_duration, event, np.bincount(event))


class Population(Definition):
    size_limits: tuple[float, float]  # of all events' corrected log durations, minus the typical
    referenced_limits: tuple[float, float]
    read_mean: float  # these three describe `read_durations`
    read_sd: float
    shortest_referenced: float = 0.0  # these two are of format version 2, which had no zones
    smallest_reference: float = 0.0
    has_several_stations: bool

    @classmethod
    def learn(cls, readings: EventReadings, sizes: np.ndarray) -> Self:
        read = read_durations(np.log10(readings.rows.duration_s.to_numpy()), readings.event)
        return cls(
            size_limits=(sizes.min(), sizes.max()),
            referenced_limits=(sizes[readings.is_fitted].min(), sizes[readings.is_fitted].max()),
            read_mean=read.mean(),
            read_sd=max(read.std(), _LEAST_DURATION_SD),
            has_several_stations=bool(np.median(readings.n_stations) > 1),
        )

    def scatter_columns(self, read_duration: np.ndarray, n_stations: np.ndarray) -> np.ndarray:
        """Two rows, for the events that scatter more about a scale.

        One that a single station read is often badly located, and so is its reference wrong. And
        the largest events scatter more than the small ones.
        """
        large = np.clip((read_duration - self.read_mean) / self.read_sd, 0, _LARGEST_SDS)
        return np.stack([(n_stations == 1) * float(self.has_several_stations), large])
