"""The TOML definition of a calibration: its method, terms, priors and sampler."""

import datetime
import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from bayesmd.core.defaults import DEFAULT_PRESET
from bayesmd.core.definitions import Definition, load, locate, read_toml, validate
from bayesmd.core.errors import InputError
from bayesmd.core.files import PathLike, as_list
from bayesmd.scale.regression import Regression

_USUAL_CHAINS = 4


class Epoch(Definition):
    """A date from which a station gets a new term."""

    station: str
    date: datetime.datetime

    @field_validator("station", mode="before")
    @classmethod
    def _as_text(cls, code: Any) -> Any:
        return str(code) if isinstance(code, int) else code

    @property
    def start_s(self) -> float:
        """Seconds since 1970. A date with no time zone is UTC."""
        return self.date.replace(tzinfo=self.date.tzinfo or datetime.UTC).timestamp()


class Normal(Definition):
    mean: float
    sd: PositiveFloat


class LogNormal(Definition):
    """Two thirds of the prior lie within `factor` of the median, either way."""

    median: PositiveFloat
    factor: Annotated[float, Field(gt=1)]

    @property
    def parameters(self) -> tuple[float, float]:
        """The mean and the SD of the logarithm."""
        return math.log(self.median), math.log(self.factor)


class Above(LogNormal):
    """`least`, plus a log-normal number."""

    least: NonNegativeFloat


class Share(Definition):
    """For a number between 0 and 1. Two thirds of the prior's odds lie within `factor`."""

    median: Annotated[float, Field(gt=0, lt=1)]
    factor: Annotated[float, Field(gt=1)]

    @property
    def parameters(self) -> tuple[float, float]:
        """The mean and the SD of the log odds."""
        return math.log(self.median / (1 - self.median)), math.log(self.factor)


class Borrowing(Definition):
    """How far a network may differ from the scale that it starts from."""

    level_sd: PositiveFloat  # in magnitude
    slope_log_sd: PositiveFloat
    scatter_log_sd: PositiveFloat  # of the scatters and spreads, if that scale has them
    narrowing: PositiveFloat  # multiplies `covariate_sd` and `curvature_sd`


class Priors(Definition):
    """Every prior of the model. ``models/hierarchical.toml`` gives each one's value and unit."""

    intercept: Normal
    slope: LogNormal
    magnitude_scatter: LogNormal
    pick_scatter: LogNormal
    station_spread: LogNormal
    level_decay: LogNormal
    presence_spread: LogNormal
    drift_spread: LogNormal
    region_spread: LogNormal
    category_spread: LogNormal
    tail_share: Share
    outlier_share: Share
    outlier_factor: Above
    one_station_factor: LogNormal
    large_event_factor: LogNormal
    scatter_spread: LogNormal
    reference_share: Share
    selection_edge: LogNormal
    share_above: Share
    magnitude_selection: Share
    duration_selection: Share
    population_mean_sd: PositiveFloat
    population_trend_sd: PositiveFloat
    population_spread_factor: Annotated[float, Field(gt=1)]
    path_sd: tuple[PositiveFloat, PositiveFloat]
    reading_covariate_sd: PositiveFloat
    isolated_reference_sd: NonNegativeFloat
    from_formula: Borrowing
    from_calibration: Borrowing
    reference_sd: PositiveFloat
    covariate_sd: PositiveFloat
    curvature_sd: PositiveFloat
    # A scale to start from sets these three.
    station_terms: dict[str, float] = {}  # expected log10 duration excess, by station
    covariate_means: dict[str, float] = {}  # by event term
    bend_mean: float = 0.0


class Sampler(Definition):
    """How to sample. What is None is chosen to suit the data."""

    chains: Annotated[int, Field(ge=2, le=64)] | None = None
    draws: Annotated[int, Field(ge=10, le=100_000)] | None = None
    tune: Annotated[int, Field(ge=10, le=100_000)] | None = None
    target_accept: Annotated[float, Field(gt=0, lt=1)]
    retries: Annotated[int, Field(ge=0, le=4)]
    engine: Literal["kernel", "nuts", "langevin", "pymc"]

    @property
    def n_chains(self) -> int:
        return self.chains or _USUAL_CHAINS


class Preset(Definition):
    """A whole preset file."""

    kind: Literal["preset"] = "preset"
    name: str
    title: str = ""
    method: Literal["bayesian", "least-squares", "orthogonal"] = "bayesian"
    selection: Literal["any", "magnitude", "duration", "random"] = "any"
    covariates: list[str] = []
    terms: dict[str, bool]
    epochs: list[Epoch] = []
    priors: Priors
    sampler: Sampler
    regression: Regression = Regression()

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        """What a preset leaves out is as in the default preset's file."""
        given = {name: values.get(name, {}) for name in ("terms", "priors", "sampler")}
        return values | {
            name: default_settings()[name] | section
            for name, section in given.items()
            if isinstance(section, dict)
        }


@cache
def default_settings() -> dict[str, Any]:
    """The content of the default preset's file."""
    return read_toml(locate("preset", DEFAULT_PRESET))


def load_preset(model: PathLike) -> Preset:
    """The preset of this name or path."""
    if Path(model).suffix.lower() == ".nc":
        raise InputError(
            f"{model} is a scale, not a model. To start from it, run "
            f"`bayesmd calibrate --prior {model}`."
        )
    return load(Preset, "preset", locate("preset", model))


def configured(
    model: PathLike,
    *,
    covariates: str | Sequence[str] = (),
    engine: str | None = None,
    draws: int | None = None,
    chains: int | None = None,
    distance: str | None = None,
    station_correction: str | None = None,
) -> Preset:
    """A preset, with what the user gave beside it."""
    preset = load_preset(model)
    regression = {"distance": distance, "station_correction": station_correction}
    regression = {name: value for name, value in regression.items() if value is not None}
    if regression and preset.method == "bayesian":
        raise InputError(
            "--distance and --station-correction are for least-squares and orthogonal. "
            "For a Bayesian model, copy its preset and edit [terms]."
        )
    sampler = {"engine": engine or None, "draws": draws, "chains": chains}
    sampler = {name: value for name, value in sampler.items() if value is not None}
    if (covariates or sampler) and preset.method != "bayesian":
        raise InputError(
            f"--covariate, --engine, --draws and --chains need a Bayesian model, not {preset.name}."
        )
    values = preset.model_dump()
    values["covariates"] += as_list(covariates)
    values["regression"] |= regression
    values["sampler"] |= sampler
    return validate(Preset, values, preset.name)
