"""Users' own columns, such as the analyst, the sensor or the event type.

A column that is the same on all readings of each event describes events; any other describes
readings. Numbers give a slope, and text gives an effect for each category.
"""

import re
from collections.abc import Iterator
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.terms.base import EventTerm, PooledTerm, ReadingTerm
from bayesmd.bayes.model.terms.text import effects_table
from bayesmd.core.errors import InputError, listed, warn
from bayesmd.tables.columns import MAGNITUDE_COLUMNS, match

_AS_CATEGORY = ":category"
_MOST_READING_CATEGORIES = 100
_MOST_EVENT_CATEGORIES = 1000
# The posterior already has dimensions or variables of these names.
_TAKEN_NAMES = {
    *("chain", "draw", "site", "covariate", "station", "scatter", "population"),
    *("daily", "depth", "distance", "drift", "path", "presence", "region"),
}


def column_names(preset: Preset) -> list[str]:
    """The columns that the preset takes as covariates."""
    return list(dict.fromkeys(name.removesuffix(_AS_CATEGORY) for name in preset.covariates))


def _numbers(readings: EventReadings, column: str) -> np.ndarray:
    """By reading, and NaN where there is no number."""
    given = readings.rows.get(column, pd.Series(np.nan, readings.rows.index))
    return pd.to_numeric(given, errors="coerce").to_numpy(float)


def _categories(readings: EventReadings, column: str) -> pd.Series:
    """By reading, and NaN where there is none. Letter case and spaces are ignored."""
    given = readings.rows.get(column, pd.Series("", readings.rows.index))
    codes, values = pd.factorize(given)
    spelt = [f"{x:.15g}" if isinstance(x, float) else str(x).strip().upper() for x in values]
    return pd.Series(np.array([*spelt, ""])[codes], dtype="str").replace("", np.nan)


def _asked(
    readings: EventReadings, preset: Preset, *, numeric: bool, by_event: bool
) -> Iterator[tuple[str, str]]:
    """The preset's columns of one kind, each with a name for its term."""
    for at, column in enumerate(column_names(preset), start=1):
        if any(match(column, name) for name in [*MAGNITUDE_COLUMNS, "md", "agency_station_md"]):
            raise InputError(f"--covariate {column} is a magnitude, and M_D must never see one.")
        categories = _categories(readings, column)
        if categories.nunique() < 2:
            problem = "has one value or none" if column in readings.rows else "is not in the input"
            raise InputError(f"--covariate {column} {problem}. Check it with `bayesmd read`.")
        is_numeric = readings.rows[column].dtype.kind in "fiu"
        is_numeric &= column + _AS_CATEGORY not in preset.covariates
        is_by_event = categories.groupby(readings.event).nunique().max() == 1
        if is_numeric == numeric and is_by_event == by_event:
            is_identifier = re.fullmatch(r"[A-Za-z]\w*", column, re.ASCII)
            is_free = column not in _TAKEN_NAMES
            yield column, column if is_identifier and is_free else f"column_{at}"


def _labels(categories: pd.Series, column: str, most: int) -> list[str]:
    """The distinct categories, in order. Too many are an error."""
    if len(labels := sorted(categories.dropna().unique())) > most:
        raise InputError(
            f"--covariate {column} has {len(labels):,} categories, such as {listed(labels, 3)}. "
            f"Group them into {most} or fewer."
        )
    return labels


def _unknown_flag(
    readings: EventReadings, column: str, unknown: np.ndarray
) -> dict[str, np.ndarray]:
    """The flag for the events that `unknown` marks, with a warning if there are any."""
    if unknown.any():
        warn(
            f"{column} is missing, or has a value that the calibration could not learn, for "
            f"{unknown.sum():,} of {readings.n_events:,} events. They get the average effect."
        )
    return {"unknown_covariate": unknown}


class EventNumber(EventTerm):
    """A slope on a number that describes events. `source` is its column."""

    source: str

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        for column, name in _asked(readings, preset, numeric=True, by_event=True):
            values = readings.mean(_numbers(readings, column))
            centre = np.nanmean(values)
            scale = np.nanstd(values)
            yield cls(name=name, labels=[name], source=column, centre=centre, scale=scale)

    def values(self, readings: EventReadings) -> np.ndarray:
        return readings.mean(_numbers(readings, self.source))

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        return _unknown_flag(readings, self.source, np.isnan(self.values(readings)))

    def describe(self, effect: np.ndarray) -> str:
        heading = f"Effect of {self.source}, in magnitude"
        return effects_table(heading, ["for each unit"], effect / self.scale, ".3g")


class EventCategory(PooledTerm):
    """A random effect for each category of events. `source` is its column."""

    source: str

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        for column, name in _asked(readings, preset, numeric=False, by_event=True):
            categories = _categories(readings, column)
            referenced = set(categories[readings.referenced[readings.event]])
            labels = _labels(categories, column, _MOST_EVENT_CATEGORIES)
            if labels := [label for label in labels if label in referenced]:
                spread = preset.priors.category_spread
                yield cls(name=name, labels=labels, source=column, spread=spread)

    def _label_numbers(self, readings: EventReadings) -> np.ndarray:
        """By event: the place of its category among the labels, or -1."""
        by_event = _categories(readings, self.source).groupby(readings.event).first()
        return pd.Index(self.labels).get_indexer(by_event)

    def columns(self, readings: EventReadings) -> sparse.csr_array:
        label = self._label_numbers(readings)
        (seen,) = np.nonzero(label >= 0)
        marks = np.ones(len(seen)), (seen, label[seen])
        return sparse.csr_array(marks, shape=(readings.n_events, len(self.labels)))

    def unseen_share(self, readings: EventReadings) -> np.ndarray:
        return (self._label_numbers(readings) < 0).astype(float)

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        return _unknown_flag(readings, self.source, self._label_numbers(readings) < 0)

    def describe(self, effect: np.ndarray) -> str:
        heading = f"Effect of {self.source}, in magnitude"
        return effects_table(heading, self.labels, self.from_mean(effect), ".2f")


class ReadingNumber(ReadingTerm):
    """A slope on a number that describes readings. `source` is its column."""

    source: str
    centre: float

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        for column, name in _asked(readings, preset, numeric=True, by_event=False):
            values = _numbers(readings, column)
            centre = np.nanmean(values)
            prior_sd = [preset.priors.reading_covariate_sd / np.nanstd(values)]
            yield cls(name=name, labels=[name], source=column, centre=centre, prior_sd=prior_sd)

    def columns(self, readings: EventReadings) -> np.ndarray:
        return np.nan_to_num(_numbers(readings, self.source) - self.centre)[:, np.newaxis]

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        unknown = readings.mean(np.isnan(_numbers(readings, self.source))) > 0
        return _unknown_flag(readings, self.source, unknown)

    def describe(self, effect: np.ndarray) -> str:
        heading = f"Effect of {self.source}, in log10 duration"
        return effects_table(heading, ["for each unit"], effect, ".3g")


class ReadingCategory(ReadingTerm):
    """An effect for each category of readings, measured from their mean under `shares`."""

    source: str
    shares: list[float]

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        for column, name in _asked(readings, preset, numeric=False, by_event=False):
            categories = _categories(readings, column)
            labels = _labels(categories, column, _MOST_READING_CATEGORIES)
            shares = categories.value_counts(normalize=True)[labels].tolist()
            prior_sd = [preset.priors.reading_covariate_sd] * len(labels)
            yield cls(name=name, labels=labels, source=column, shares=shares, prior_sd=prior_sd)

    def _label_numbers(self, readings: EventReadings) -> np.ndarray:
        """By reading: the place of its category among the labels, or -1."""
        return pd.Index(self.labels).get_indexer(_categories(readings, self.source))

    def columns(self, readings: EventReadings) -> np.ndarray:
        by_label = np.eye(len(self.labels)) - self.shares
        return np.vstack([by_label, np.zeros(len(self.labels))])[self._label_numbers(readings)]

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        return _unknown_flag(
            readings, self.source, readings.mean(self._label_numbers(readings) < 0) > 0
        )

    def describe(self, effect: np.ndarray) -> str:
        heading = f"Effect of {self.source}, in log10 duration"
        return effects_table(heading, self.labels, effect - np.array(self.shares) @ effect, ".3f")
