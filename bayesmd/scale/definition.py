"""The TOML definition of a scale that is a formula."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, PositiveFloat, model_validator

from bayesmd.core.definitions import Definition
from bayesmd.core.text import signed
from bayesmd.scale.channels import Channels


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] > limits[1]:
        raise ValueError("must give the low end first")
    return limits


Limits = Annotated[tuple[float, float], AfterValidator(_ordered)]


class Duration(Definition):
    """How the scale's durations are measured."""

    definition: str = ""
    rule: str = ""  # the `measure` rule that follows the definition
    from_origin: bool = False


class Hinge(Definition):
    """Adds ``slope * (value - knot)`` on one side of the knot."""

    of: Literal["distance_km", "depth_km"]
    slope: float
    below: float | None = None
    above: float | None = None

    @model_validator(mode="after")
    def _one_side(self) -> Self:
        if (self.below is None) == (self.above is None):
            raise ValueError("needs exactly one of below and above")
        return self

    def at(self, value: Any) -> Any:
        if self.below is not None:
            return self.slope * np.minimum(value - self.below, 0)
        return self.slope * np.maximum(value - self.above, 0)


class Linear(Definition):
    """The coefficients of a magnitude that is linear in each of these quantities."""

    constant: float
    log_duration: float
    duration_s: float = 0.0
    distance_km: float = 0.0
    depth_km: float = 0.0

    def at(self, duration_s: Any, distance_km: Any, depth_km: Any) -> Any:
        """The magnitude, without a station correction."""
        md = self.constant + self.log_duration * np.log10(duration_s) + self.duration_s * duration_s
        # A distance or a depth that the formula does not use may be NaN.
        terms = (self.distance_km, distance_km), (self.depth_km, depth_km)
        return md + sum(factor * value for factor, value in terms if factor)

    def text(self, distance: str, digits: int = 5) -> str:
        """The formula's right side. `distance` is the letter for the distance."""
        coefficients = {
            "log10 T": self.log_duration,
            "T": self.duration_s,
            distance: self.distance_km,
            "Z": self.depth_km,
        }
        terms = (signed(value, term, digits) for term, value in coefficients.items())
        return f"{self.constant:.{digits}g}" + "".join(terms)


class LongDurationBranch(Linear):
    """Replaces the coefficients from a duration on."""

    from_duration_s: PositiveFloat


class Formula(Linear):
    """A linear formula with any further terms, and how an event's readings are combined."""

    log_duration_squared: float = 0.0
    distance_type: Literal["epicentral", "hypocentral"] = "epicentral"
    farthest_km: PositiveFloat | None = None  # epicentral; readings from farther have no weight
    event_value: Literal["mean", "median", "weighted-median"] = "mean"
    hinges: list[Hinge] = []
    long: LongDurationBranch | None = None

    def at(self, duration_s: Any, distance_km: Any, depth_km: Any) -> Any:
        md = super().at(duration_s, distance_km, depth_km)
        md = md + self.log_duration_squared * np.log10(duration_s) ** 2
        if self.long:
            longer = self.long.at(duration_s, distance_km, depth_km)
            md = np.where(duration_s >= self.long.from_duration_s, longer, md)
        values = {"distance_km": distance_km, "depth_km": depth_km}
        return md + sum(hinge.at(values[hinge.of]) for hinge in self.hinges)

    def text(self, distance: str, digits: int = 5) -> str:
        squared = signed(self.log_duration_squared, "(log10 T)^2", digits)
        return super().text(distance, digits) + squared


class Valid(Definition):
    """The ranges in which the formula holds."""

    magnitude: Limits | None = None
    duration_s: Limits | None = None
    distance_km: Limits | None = None
    depth_km: Limits | None = None


class Fit(Definition):
    """The statistics of the fit, where bayesmd fitted the formula."""

    event_scatter: float
    n_events: int
    n_readings: int
    digest: str


class ScaleDefinition(Definition):
    """The whole content of a scale's TOML file."""

    kind: Literal["scale"] = "scale"
    name: str
    title: str = ""
    citation: str = ""
    reference_type: str = ""
    caveats: list[str] = []
    duration: Duration = Duration()
    formula: Formula
    valid: Valid = Valid()
    station_corrections: dict[str, float] = {}  # by STATION or NETWORK.STATION
    channels: Channels | None = None  # in their place, for a formula that Hypoinverse runs
    fit: Fit | None = None
