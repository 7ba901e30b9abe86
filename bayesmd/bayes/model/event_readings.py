"""Readings grouped by event, in the same form for calibrating and for predicting."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesmd.bayes.model.sites import Match, match_sites
from bayesmd.tables.times import DAY_S, epoch_s


def event_mean(values: np.ndarray, event: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Each event's weighted mean of these values. NaN is left out."""
    weight = np.where(np.isnan(values), 0, weight)
    with np.errstate(invalid="ignore"):
        return np.bincount(event, weight * np.nan_to_num(values)) / np.bincount(event, weight)


@dataclass(frozen=True)
class EventReadings:
    """What a term is given to make its columns from."""

    rows: pd.DataFrame  # the readings, sorted by event
    event: np.ndarray  # by reading, counting from 0
    sites: pd.DataFrame
    is_borrowing: bool = False  # another scale stands in for the references, which are few

    @property
    def n_events(self) -> int:
        return int(self.event[-1]) + 1

    @cached_property
    def events(self) -> pd.DataFrame:
        """The first reading of each event, which carries its origin."""
        return self.rows.iloc[np.searchsorted(self.event, np.arange(self.n_events))]

    @cached_property
    def days(self) -> np.ndarray:
        """Each event's origin time, in days since 1970."""
        return epoch_s(self.events.origin_time) / DAY_S

    @cached_property
    def referenced(self) -> np.ndarray:
        """Which events have a reference magnitude. Only a calibration can ask."""
        return np.bincount(self.event, self.rows.reference_magnitude.notna()) > 0

    @cached_property
    def is_fitted(self) -> np.ndarray:
        """The events that fix the scale: those with a reference, or all if it is borrowed."""
        return self.referenced | self.is_borrowing

    @cached_property
    def match(self) -> Match:
        """The site of each reading."""
        return match_sites(self.rows, self.sites)

    @cached_property
    def share(self) -> np.ndarray:
        """By reading: its weight, since the readings of an event at one station share one."""
        station = self.rows.groupby(["network", "station"], sort=False).ngroup().to_numpy()
        _, pair, repeats = np.unique(
            self.event * len(station) + station, return_inverse=True, return_counts=True
        )
        return 1 / repeats[pair]

    @cached_property
    def n_stations(self) -> np.ndarray:
        """By event."""
        return np.bincount(self.event, self.share).round()

    def mean(self, by_reading: np.ndarray | pd.Series) -> np.ndarray:
        """By event, over its stations. NaN is left out."""
        return event_mean(np.asarray(by_reading, float), self.event, self.share)
