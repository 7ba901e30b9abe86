"""What is asked of a scale, and what it answers."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayesmd.core.defaults import DEFAULT_B_VALUE, DEFAULT_LEVEL, DEFAULT_POPULATION
from bayesmd.core.errors import InputError, check_level, check_seed, choose
from bayesmd.scale.forecast import Forecast

POPULATIONS = ("calibration", "flat", "gutenberg-richter")

_LARGEST_B_VALUE = 4
_LOWEST_MAGNITUDE = -5
_HIGHEST_MAGNITUDE = 10


Ranges = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Trained:
    """Which events a scale was fitted on."""

    digest: str
    event_ids: list[str]
    n_readings: int


@dataclass
class Request:
    """The options of a prediction."""

    level: float = DEFAULT_LEVEL
    population: str = DEFAULT_POPULATION
    b_value: float = DEFAULT_B_VALUE
    draws_seed: int | None = None  # None asks for no draws
    force: bool = False
    above: float | None = None

    def __post_init__(self) -> None:
        check_level(self.level)
        check_seed(self.draws_seed or 0)
        self.population = choose("population", self.population, POPULATIONS)
        if not 0 < self.b_value < _LARGEST_B_VALUE:
            raise InputError(
                f"The b-value is {self.b_value:g}; give one between 0 and {_LARGEST_B_VALUE}."
            )
        if self.above is not None and not _LOWEST_MAGNITUDE < self.above < _HIGHEST_MAGNITUDE:
            raise InputError(f"--above is {self.above:g}; give a magnitude, such as 3.")


@dataclass
class Estimate:
    """A scale's answer for a set of readings."""

    events: dict[str, np.ndarray]  # md, and whatever else the scale knows of each event
    used: np.ndarray  # by reading
    station_md: np.ndarray
    outlier: np.ndarray
    flags: dict[str, np.ndarray] = field(default_factory=dict)  # by event
    draws: np.ndarray | None = None  # draws by events
    forecast: Forecast | None = None  # by default, a normal one from md and md_sd
    # Given events, and a row of magnitudes for each: the chances that they get a reference.
    chance_of_reference: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None


class Estimator(ABC):
    """The part of a scale that applying it needs."""

    name: str
    rule: str = ""
    reference_type: str = ""
    ranges: Ranges
    converged: bool = True
    level_unit: str = ""
    trained: Trained | None = None
    borrowed_from: str = ""  # the scale that gave its level and its slope, if no reference did
    covariates: Sequence[str] = ()  # the users' own columns that it reads

    @property
    def identity(self) -> str:
        """Eight characters that differ between scales, whatever their files are called."""
        return hashlib.sha256(self._content().encode()).hexdigest()[:8]

    def _content(self) -> str:
        """The text from which `identity` is made."""
        return self.name

    @abstractmethod
    def estimate(self, rows: pd.DataFrame, event: np.ndarray, request: Request) -> Estimate:
        """Magnitudes from usable readings, sorted by `event`, which counts from 0."""


def borrowing_note(lender: str) -> str:
    """The caveat of a scale that took its level and slope from the scale named `lender`."""
    return (
        f"The level and the slope are those of {lender}. An interval gives only the precision "
        "within this network: how well its stations fix the event's duration. It cannot include "
        f"how far {lender} is wrong here, which may be 0.5 or more. A few reference magnitudes "
        "would show that."
    )


def any_by_event(marks: np.ndarray | pd.Series, event: np.ndarray) -> np.ndarray:
    """For each event, whether any of its readings is marked. `event` counts from 0."""
    return np.bincount(event, np.asarray(marks)) > 0
