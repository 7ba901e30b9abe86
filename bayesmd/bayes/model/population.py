"""What a calibration's events are like, those with a reference and those without."""

from typing import Self

import numpy as np

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.picks import medians
from bayesmd.core.definitions import Definition

_LEAST_DURATION_SD = 0.1


def read_durations(log_duration: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Each event's median log10 duration as it was read, with no correction."""
    return medians(log_duration, event, np.bincount(event))


class Population(Definition):
    """The range and the spread of the events' log10 durations."""

    # Of the corrected log durations, minus the typical: of all events, and of the referenced.
    size_limits: tuple[float, float]
    referenced_limits: tuple[float, float]
    # Of `read_durations`.
    read_mean: float
    read_sd: float
    # These two are of format version 2, which had no zones.
    shortest_referenced: float = 0.0
    smallest_reference: float = 0.0
    has_several_stations: bool  # the usual event was read by more than one

    @classmethod
    def learn(cls, readings: EventReadings, log_duration: np.ndarray) -> Self:
        """`log_duration` is by event, corrected for end levels, and minus the typical one."""
        as_read = read_durations(np.log10(readings.rows.duration_s.to_numpy()), readings.event)
        fitted = log_duration[readings.is_fitted]
        return cls(
            size_limits=(log_duration.min(), log_duration.max()),
            referenced_limits=(fitted.min(), fitted.max()),
            read_mean=as_read.mean(),
            read_sd=max(as_read.std(), _LEAST_DURATION_SD),
            has_several_stations=bool(np.median(readings.n_stations) > 1),
        )
