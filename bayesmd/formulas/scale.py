"""What every scale can do, whether published, fitted or Bayesian."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.core.files import PathLike
from bayesmd.core.text import Readable
from bayesmd.formats.read import load_readings
from bayesmd.formulas.apply import Application, Estimate, Request, apply_scale
from bayesmd.tables.options import ReadOptions

if TYPE_CHECKING:
    import xarray as xr

Ranges = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Trained:
    """Which events a scale was fitted on."""

    digest: str
    event_ids: list[str]
    n_readings: int


class Scale(Readable):
    """A duration-magnitude scale, from `calibrate` or `load_scale`. Print it for a summary.

    Attributes:
        name: The published name, the file's stem, or the preset's name.
        rule: The rule by which its durations are measured; empty if that is not known.
        reference_type: The magnitude that it estimates, such as ML; empty if not known.
        ranges: The lowest and highest magnitude, duration, distance and depth that it holds for.
        converged: False only for a Bayesian scale whose sampler failed its checks.
    """

    name: str
    rule: str = ""
    reference_type: str = ""
    ranges: Ranges
    converged: bool = True
    level_unit: str = ""
    trained: Trained | None = None

    def magnitude(self, duration_s: Any, epicentral_km: Any = 0, depth_km: Any = 0) -> np.ndarray:
        """M_D for these durations at a typical station, without its uncertainty."""
        return self._curve(*np.broadcast_arrays(duration_s, epicentral_km, depth_km)).mean(axis=0)

    def station_corrections(self, level: float = 0.9) -> pd.DataFrame:
        """``correction``, added to a station's magnitude, with ``lower`` and ``upper`` if known."""
        raise NotImplementedError

    def station_magnitudes(self, readings: Any, **options: Unpack[ReadOptions]) -> pd.DataFrame:
        """Each usable reading's magnitude, its residual from the event's, and an outlier flag."""
        return self._apply(readings, Request(), options).station_table()

    def draws(
        self,
        readings: Any,
        *,
        population: str = "calibration",
        b_value: float = 1.0,
        seed: int = 0,
        **options: Unpack[ReadOptions],
    ) -> "xr.DataArray":
        """Joint posterior draws of M_D, in which events share the scale's uncertainty."""
        request = Request(population=population, b_value=b_value, draws_seed=seed)
        return self._apply(readings, request, options).draws_array()

    def to_datatree(self) -> "xr.DataTree":
        """The content of ``scale.nc``, which ArviZ 1 and later take as it is."""
        raise NotImplementedError

    def save(self, path: PathLike) -> None:
        """Write ``.nc``; a scale that is a plain formula can also be written as ``.toml``."""
        raise NotImplementedError

    @property
    def posterior(self) -> "xr.Dataset":
        """The posterior draws of a Bayesian scale, by chain and draw."""
        raise InputError(f"{self.name} is a plain formula, and has no posterior.")

    def _apply(self, readings: Any, request: Request, options: ReadOptions) -> Application:
        return apply_scale(self, load_readings(readings, options, blind=True), request)

    def _curve(self, duration_s: Any, epicentral_km: Any, depth_km: Any) -> np.ndarray:
        """Draws, along a new first axis, of M_D at a typical station. A formula has one."""
        raise NotImplementedError

    def _estimate(self, rows: pd.DataFrame, event: np.ndarray, request: Request) -> Estimate:
        """Magnitudes from usable readings, sorted by `event`, which counts from 0."""
        raise NotImplementedError
