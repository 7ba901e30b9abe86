"""What every scale can do, whether published, fitted or Bayesian."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesmd.core.defaults import DEFAULT_B_VALUE, DEFAULT_LEVEL, DEFAULT_POPULATION, DEFAULT_SEED
from bayesmd.core.errors import InputError
from bayesmd.core.files import PathLike
from bayesmd.core.text import Readable
from bayesmd.formats.read import load_readings
from bayesmd.scale.apply import Application, apply_scale
from bayesmd.scale.estimate import Estimator, Request
from bayesmd.tables.inputs import ReadingsInput
from bayesmd.tables.option_docs import with_option_docs
from bayesmd.tables.options import ReadOptions

if TYPE_CHECKING:
    import xarray as xr


class Scale(Estimator, Readable):
    """A duration-magnitude scale, from `calibrate` or `load_scale`. Print it for a summary.

    Attributes:
        name: The published name, the name of the file, or the name of the model.
        rule: The rule by which its durations are measured. Empty if that is not known.
        reference_type: The magnitude that it estimates, such as ML. Empty if that is not known.
        ranges: The lowest and highest ``magnitude``, ``duration_s``, distance (km) and
            ``depth_km`` for which it is valid.
        converged: False only for a Bayesian scale whose sampler failed its checks.

    Examples:
        >>> import bayesmd
        >>> scale = bayesmd.load_scale("anb1")
        >>> isinstance(scale, bayesmd.Scale), scale.reference_type
        (True, 'ML')
    """

    def magnitude(
        self, duration_s: ArrayLike, epicentral_km: ArrayLike = 0, depth_km: ArrayLike = 0
    ) -> np.ndarray:
        """Give M_D at a typical station, without its uncertainty. Arrays are broadcast together.

        Args:
            duration_s: The coda duration, in seconds.
            epicentral_km: The epicentral distance, in km.
            depth_km: The depth, in km.

        Returns:
            The magnitudes.

        Examples:
            >>> import bayesmd
            >>> bayesmd.load_scale("lee-1972").magnitude([10, 100], epicentral_km=20).round(1)
            array([1.2, 3.2])
        """
        place = np.broadcast_arrays(duration_s, epicentral_km, depth_km)
        return self.magnitude_draws(*place).mean(axis=0)

    @abstractmethod
    def magnitude_draws(
        self, duration_s: np.ndarray, epicentral_km: np.ndarray, depth_km: np.ndarray
    ) -> np.ndarray:
        """Give posterior draws of `magnitude`. The three arrays must have one shape.

        Args:
            duration_s: The coda durations, in seconds.
            epicentral_km: The epicentral distances, in km.
            depth_km: The depths, in km.

        Returns:
            The draws, along a new first axis. A plain formula has one draw.

        Examples:
            >>> import bayesmd, numpy as np
            >>> ones = np.ones(3)
            >>> bayesmd.load_scale("lee-1972").magnitude_draws(50 * ones, 20 * ones, ones).shape
            (1, 3)
        """

    @abstractmethod
    def station_corrections(self, level: float = DEFAULT_LEVEL) -> pd.DataFrame:
        """Give the correction that is added to each station's magnitudes.

        Args:
            level: The probability of the intervals.

        Returns:
            One row for each station, with ``correction`` in magnitude units. A Bayesian scale also
            gives ``lower``, ``upper`` and ``n_readings``.

        Examples:
            >>> import bayesmd
            >>> float(bayesmd.load_scale("anb1").station_corrections().correction["ANB1"])
            0.03
        """

    @with_option_docs
    def station_magnitudes(
        self, readings: ReadingsInput, **options: Unpack[ReadOptions]
    ) -> pd.DataFrame:
        """Give the magnitude from each usable reading.

        Args:
            readings: Tables or bulletins with ``duration_s``, as for `predict`.
            **options: How to read the input: the keyword arguments below.

        Returns:
            One row for each reading, with ``station_md``, ``residual`` (that magnitude minus the
            event's M_D) and ``outlier``.

        Raises:
            InputError: An input cannot be read, or its durations follow another rule.

        Examples:
            >>> import bayesmd, pandas as pd
            >>> rows = pd.DataFrame({"station": ["X", "Y"], "duration_s": [10, 100]})
            >>> rows = rows.assign(event_id="a", epicentral_km=20)
            >>> bayesmd.load_scale("lee-1972").station_magnitudes(rows).residual.tolist()
            [-1.0, 1.0]
        """
        return self._apply(readings, Request(), options).station_table()

    @with_option_docs
    def draws(
        self,
        readings: ReadingsInput,
        *,
        population: str = DEFAULT_POPULATION,
        b_value: float = DEFAULT_B_VALUE,
        seed: int = DEFAULT_SEED,
        **options: Unpack[ReadOptions],
    ) -> "xr.DataArray":
        """Give joint posterior draws of M_D. In each draw, all events share one scale.

        So a sum over events, such as a count or the moment release, gets a correct interval.

        Args:
            readings: Tables or bulletins with ``duration_s``, as for `predict`.
            population: What is assumed of an event's magnitude, as for `predict`.
            b_value: The b-value for the population ``gutenberg-richter``.
            seed: The same seed gives the same draws.
            **options: How to read the input: the keyword arguments below.

        Returns:
            Magnitudes, with the dimensions ``draw`` and ``event_id``.

        Raises:
            InputError: The scale is not Bayesian, or no reading can be used.

        Examples:
            >>> import bayesmd
            >>> readings = bayesmd.simulate(20, 3, b_value=0)
            >>> bayesmd.calibrate(readings).draws(readings).dims
            ('draw', 'event_id')
        """
        request = Request(population=population, b_value=b_value, draws_seed=seed)
        return self._apply(readings, request, options).draws_array()

    @abstractmethod
    def to_datatree(self) -> "xr.DataTree":
        """Give the scale in the form that ArviZ reads.

        Returns:
            The groups of ``scale.nc``. A Bayesian scale of format version 2 or later also has
            ``observed_data``, ``posterior_predictive`` and ``log_likelihood``, by event.

        Examples:
            >>> import bayesmd
            >>> bayesmd.load_scale("anb1").to_datatree().attrs["kind"]
            'formula'
        """

    @abstractmethod
    def save(self, path: PathLike) -> None:
        """Write the scale to a file, which `load_scale` opens.

        Args:
            path: A ``.nc`` file. A plain formula can also be written as ``.toml``.

        Raises:
            InputError: The suffix is not one of these, or the folder cannot be written to.

        Examples:
            >>> import bayesmd
            >>> bayesmd.load_scale("anb1").save("copy.toml")
            >>> bayesmd.load_scale("copy.toml").name
            'copy'
        """

    @property
    def posterior(self) -> "xr.Dataset":
        """The posterior draws of a Bayesian scale's parameters, by ``chain`` and ``draw``.

        Raises:
            InputError: The scale is a plain formula.

        Examples:
            >>> import bayesmd
            >>> bayesmd.calibrate(bayesmd.simulate(20, 3, b_value=0)).posterior.slope.dims
            ('chain', 'draw')
        """
        raise InputError(f"{self.name} is a plain formula, and has no posterior.")

    def _apply(
        self, readings: ReadingsInput, request: Request, options: ReadOptions
    ) -> Application:
        return apply_scale(
            self, load_readings(readings, options, blind=True, extra=self.covariates), request
        )


ScaleInput = Scale | PathLike  # also the name of a published scale
ScalesInput = ScaleInput | Sequence[ScaleInput]
