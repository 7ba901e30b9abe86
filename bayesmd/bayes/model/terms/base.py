"""A term is a block of columns, and a prior on their coefficients.

The PyMC definition, the compiled density and the prediction know only the three families below.
A new term subclasses one of them, in a file of its own in this package.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import LogNormal, Preset
from bayesmd.core.definitions import Definition

TERM_CLASSES: dict[str, type["Term"]] = {}


class Term(Definition):
    """Its fields hold what the calibration fixed, and are stored in ``scale.nc``."""

    # The key under [terms] in a preset that turns it on. Empty if `learn` alone decides.
    switch: ClassVar[str] = ""

    name: str
    labels: list[str]  # of its columns

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        TERM_CLASSES[cls.__name__] = cls  # stored files name the class, so never rename one

    @classmethod
    @abstractmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        """Yield the term, unless the calibration's readings cannot inform it."""

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        """By event, any reasons to doubt a prediction."""
        return {}

    def describe(self, effect: np.ndarray) -> str:
        """For the scale's summary, from the draws of its coefficients. Empty to be left out."""
        return ""


class ReadingTerm(Term):
    """Lengthens or shortens single readings. Its prior has a fixed scale."""

    prior_sd: list[float]  # in log10 duration

    @abstractmethod
    def columns(self, readings: EventReadings) -> np.ndarray:
        """Readings by labels, and zero for the usual reading."""


class EventTerm(Term):
    """A number that describes an event. Its prior has a fixed scale.

    It has two coefficients: on the log durations that such events have, and on their magnitude
    at a given duration.
    """

    centre: float
    scale: float
    # Of its column. Its effect on durations grows no further than the calibration's events, and
    # that on magnitudes no further than those with a reference. None before format version 3.
    limits: tuple[float, float] | None = None
    referenced_limits: tuple[float, float] | None = None

    @abstractmethod
    def values(self, readings: EventReadings) -> np.ndarray:
        """By event; NaN where it is not known."""

    @classmethod
    def standardised(cls, name: str, readings: EventReadings, least_scale: float) -> Iterator[Self]:
        """Scaled by its SD, but never by less: a tight cluster must not allow huge slopes."""
        raw = cls(name=name, labels=[name], centre=0, scale=1)
        values = raw.values(readings)[readings.is_fitted]
        known = values[~np.isnan(values)]
        if len(known) > len(values) / 2 and np.ptp(known) > 1e-9:
            scale = max(known.std(), least_scale)
            yield cls(name=name, labels=[name], centre=known.mean(), scale=scale)

    def limited_to(self, readings: EventReadings) -> Self:
        column = self.column(readings)
        referenced = np.append(column[readings.is_fitted], 0)
        limits = {
            "limits": (float(np.nanmin(column)), float(np.nanmax(column))),
            "referenced_limits": (float(np.nanmin(referenced)), float(np.nanmax(referenced))),
        }
        return self.model_copy(update=limits)

    def column(self, readings: EventReadings) -> np.ndarray:
        return np.clip(self._standardised(readings), *self.limits or (None, None))

    def beyond(self, readings: EventReadings) -> np.ndarray:
        """By event, with its sign: how far it lies outside `referenced_limits`."""
        if self.referenced_limits is None:
            return np.zeros(readings.n_events)
        column = np.nan_to_num(self._standardised(readings))
        return column - np.clip(column, *self.referenced_limits)

    def _standardised(self, readings: EventReadings) -> np.ndarray:
        return (self.values(readings) - self.centre) / self.scale

    def usual_column(self, places: EventReadings) -> np.ndarray:
        """For events of which only the distance and the depth are given."""
        return self.column(places)


class PooledTerm(Term):
    """Many small effects on magnitude, shrunk toward zero. Its prior has a learned scale."""

    spread: LogNormal  # the prior of that scale, in magnitude units
    # Filled in by the calibration.
    usual: list[float] = []  # each column's mean
    implied: list[list[float]] = []  # its part that a constant and the event terms already give

    @property
    def dimension(self) -> str:
        return self.name

    @property
    def is_often_unseen(self) -> bool:
        """Whether chance alone leaves many of its effects without a reference."""
        return False

    @abstractmethod
    def columns(self, readings: EventReadings) -> sparse.csr_array:
        """Events by labels."""

    def unseen_share(self, readings: EventReadings) -> np.ndarray:
        """By event: the variance of effects that the calibration never met, over the scale's."""
        return np.zeros(readings.n_events)

    def novelty(self, readings: EventReadings) -> np.ndarray:
        """By event, from 0 to 1: whether durations may be read in a way that was never met."""
        return np.zeros(readings.n_events)
