"""A term is a block of columns, and a prior on their coefficients.

The PyMC definition, the compiled density and the prediction know only the three families below.
A new term subclasses one of them, in a file of its own in this package. Code outside the package
never asks for a term's class: it asks the term, and each question has a default answer here.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import LogNormal, Preset
from bayesmd.core.definitions import Definition
from bayesmd.core.ridge import solve_normal_equations

if TYPE_CHECKING:
    import xarray as xr

TERM_CLASSES: dict[str, type["Term"]] = {}

_STORED_DECIMALS = 7


def side_by_side(blocks: list[np.ndarray], n_rows: int) -> np.ndarray:
    """These columns as one matrix, which may have none."""
    return np.column_stack([np.zeros((n_rows, 0)), *blocks])


def with_constant(columns: np.ndarray) -> np.ndarray:
    """These columns, after one of ones."""
    return np.column_stack([np.ones(len(columns)), columns])


class Term(Definition):
    """Its fields hold what the calibration fixed, and are stored in ``scale.nc``.

    A number that its columns depend on must be a field too, so that an old scale keeps its own.
    """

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

    @classmethod
    def among(cls, terms: Iterable["Term"]) -> list[Self]:
        """Those of the terms that belong to this class or family, in their order."""
        return [term for term in terms if isinstance(term, cls)]

    def effect_in(self, posterior: "xr.Dataset") -> "xr.DataArray":
        """Its coefficients, by chain, draw and label."""
        return posterior[f"{self.name}_effect"]

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        """By event, any reasons to doubt a prediction. Register each in `tables.flags`."""
        return {}

    def describe(self, effect: np.ndarray) -> str:
        """Text for the scale's summary, or none. `effect` is by label and draw."""
        return ""

    def over_time(self, effect: np.ndarray) -> pd.Series | None:
        """Its mean effect on magnitude at even times, if it changes with time."""
        return None


class ReadingTerm(Term):
    """Lengthens or shortens single readings. Its prior has a fixed scale."""

    prior_sd: list[float]  # by label, in log10 duration

    @abstractmethod
    def columns(self, readings: EventReadings) -> np.ndarray:
        """Readings by labels, and zero for the usual reading."""


class EventTerm(Term):
    """A number that describes an event. Its prior has a fixed scale.

    It has two coefficients: on the log durations that such events have, and on their magnitude
    at a given duration.
    """

    # Whether distance and depth alone give its value, so that a formula can have it too.
    is_of_place: ClassVar[bool] = False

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
    def standardised(
        cls, name: str, readings: EventReadings, least_scale: float, **fields: Any
    ) -> Iterator[Self]:
        """Yield the term, if most events have a value and they differ.

        It is scaled by its SD, but never by less than `least_scale`: a tight cluster must not
        allow huge slopes.
        """
        raw = cls(name=name, labels=[name], centre=0, scale=1, **fields)
        values = raw.values(readings)[readings.is_fitted]
        known = values[~np.isnan(values)]
        if len(known) > len(values) / 2 and np.ptp(known) > 1e-9:
            scale = max(known.std(), least_scale)
            yield cls(name=name, labels=[name], centre=known.mean(), scale=scale, **fields)

    def with_limits(self, readings: EventReadings) -> Self:
        """The term, with the ranges that it has in the calibration."""
        column = self.column(readings)
        referenced = np.append(column[readings.is_fitted], 0)
        limits = {
            "limits": (float(np.nanmin(column)), float(np.nanmax(column))),
            "referenced_limits": (float(np.nanmin(referenced)), float(np.nanmax(referenced))),
        }
        return self.model_copy(update=limits)

    @property
    def per_log_count(self) -> float:
        """How its column grows with the natural log of the number of stations."""
        return 0.0

    def effect_in(self, posterior: "xr.Dataset") -> "xr.DataArray":
        return posterior["covariate_effect"].sel(covariate=self.labels)

    def column(self, readings: EventReadings) -> np.ndarray:
        """By event: its standardised value, clipped to `limits`."""
        values = self._standardised(readings)
        return values if self.limits is None else np.clip(values, *self.limits)

    def usual_column(self, places: EventReadings) -> np.ndarray:
        """The column of events of which only the distance and the depth are given."""
        return self.column(places) if self.is_of_place else np.zeros(places.n_events)

    def beyond(self, readings: EventReadings) -> np.ndarray:
        """By event, with its sign: how far it lies outside `referenced_limits`."""
        if self.referenced_limits is None:
            return np.zeros(readings.n_events)
        column = np.nan_to_num(self._standardised(readings))
        return column - np.clip(column, *self.referenced_limits)

    def _standardised(self, readings: EventReadings) -> np.ndarray:
        return (self.values(readings) - self.centre) / self.scale


class PooledTerm(Term):
    """Random effects on magnitude: many small ones, whose SD is learned."""

    is_by_site: ClassVar[bool] = False  # whether it has one effect for each site

    spread: LogNormal  # the prior of that SD, in magnitude units
    # `orthogonalised` fills these in.
    usual: list[float] = []  # each column's mean
    # The coefficients of its columns, regressed on a constant and the event terms. That part of
    # its effect is taken away again, since the intercept and those terms carry it.
    implied: list[list[float]] = []

    @abstractmethod
    def columns(self, readings: EventReadings) -> sparse.csr_array:
        """Events by labels."""

    def orthogonalised(self, readings: EventReadings, covariates: np.ndarray) -> Self:
        """The term, carrying only what the intercept and the event terms do not already say.

        `covariates` holds their columns, with zeros for the events that have no reference.
        """
        columns = self.columns(readings)
        penalty = [0] + [1] * (covariates.shape[1] - 1)
        fit = solve_normal_equations(covariates.T @ covariates, (columns.T @ covariates).T, penalty)
        learned = {
            "usual": columns.mean(axis=0).round(_STORED_DECIMALS).tolist(),
            "implied": fit.coefficients.round(_STORED_DECIMALS).tolist(),
        }
        return self.model_copy(update=learned)

    @property
    def dimension(self) -> str:
        """The name of its labels' dimension in the posterior."""
        return "site" if self.is_by_site else self.name

    @property
    def is_often_unseen(self) -> bool:
        """Whether chance alone leaves many of its effects without a reference."""
        return False

    def from_mean(self, effect: np.ndarray) -> np.ndarray:
        """Draws of its effects, minus their mean over the calibration's events."""
        return effect - np.array(self.usual) @ effect

    def unseen_share(self, readings: EventReadings) -> np.ndarray:
        """By event: the variance of effects that the calibration never met, over `spread`'s."""
        return np.zeros(readings.n_events)

    def novelty(self, readings: EventReadings) -> np.ndarray:
        """By event, from 0 to 1: the share of its unseen effect that may be a change in picking.

        The prediction then trusts the event's durations less. Only a term of time has any.
        """
        return np.zeros(readings.n_events)

    def origins_from(self, columns: sparse.csr_array) -> dict[str, np.ndarray]:
        """Each event's time or place, as far as its columns show them, by the names in `AXES`.

        Only the check of a version-2 scale asks, since its file holds no origins.
        """
        return {}
