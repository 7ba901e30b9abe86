"""Magnitudes, their durations and their references, for NumPy and PyTensor alike.

Magnitudes follow the Gutenberg-Richter law, thinned by a normal detection curve. That is a normal
variable plus an exponential one. Log duration, gently bent, is linear in magnitude with normal
scatter. So the magnitude integrates out in closed form, and is never sampled. ``docs/model.md``
has the equations.

The parameters are the means, spreads and regression slope that this implies, since data fix those
directly. `tail_share` then says how the magnitudes' variance divides between the two variables.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesmd.bayes.model.basis import Basis
from bayesmd.bayes.model.curve import curved_log_duration
from bayesmd.bayes.model.normal import LOG_ROOT_TWO_PI, NUMPY, Array, log_phi2

# The detection curve is never a sheer step, and the Gutenberg-Richter tail never quite absent.
LEAST_TAIL = 0.05
MOST_TAIL = 0.96
# A few events, such as blasts or misread ones, have durations that follow no population.
STRAY_SHARE = 0.05
STRAY_WIDTH = 1.5


class MagnitudeGivenDuration(NamedTuple):
    """An event's magnitude given its duration: a normal density, times the detection curve."""

    centre: Array
    detection_margin: Array  # of the centre above the detection curve's middle
    noise_variance: Array  # of the normal density
    detection_variance: Array
    ops: Any = NUMPY

    @property
    def width(self) -> Array:
        return self.ops.sqrt(self.noise_variance + self.detection_variance)

    def moments(self) -> tuple[Array, Array, Array]:
        """The mean, the variance and the third central moment."""
        reach = self.noise_variance / self.width
        h = self.detection_margin / self.width
        hazard = math.sqrt(2 / math.pi) / special.erfcx(-h / math.sqrt(2))
        lift = reach * hazard
        gap = reach * (h + hazard)
        third = lift * (gap * (gap + lift) - reach * reach)
        return self.centre + lift, self.noise_variance - lift * gap, third

    def log_density(self, reference: Array, error_variance: Array) -> Array:
        """Of a reference that has a normal error."""
        ops = self.ops
        miss = reference - self.centre
        variance = self.noise_variance + error_variance
        gain = self.noise_variance / variance
        width = ops.sqrt(self.detection_variance + gain * error_variance)
        detected = ops.log_ndtr((self.detection_margin + gain * miss) / width)
        normal = -0.5 * (ops.log(variance) + miss**2 / variance) - LOG_ROOT_TWO_PI
        return normal + detected - ops.log_ndtr(self.detection_margin / self.width)

    def log_mean_selection(self, offset: Array, slope: Array, error_variance: Array) -> Array:
        """The log of the mean of ``Phi(offset + slope * reference)``."""
        ops = self.ops
        detected = self.detection_margin / self.width
        spread = ops.sqrt(1 + slope**2 * (self.noise_variance + error_variance))
        correlation = slope * self.noise_variance / (spread * self.width)
        selected = (offset + slope * self.centre) / spread
        return log_phi2(detected, selected, correlation, ops) - ops.log_ndtr(detected)


class ReferenceScatter(NamedTuple):
    """Two normals: the usual one, and a wider one for a share of outliers."""

    variance: Array
    outlier_variance: Array
    outlier_share: Array

    def log_density(self, given_duration: MagnitudeGivenDuration, reference: Array) -> Array:
        return self._mixed(partial(given_duration.log_density, reference), given_duration.ops)

    def log_mean_selection(
        self, given_duration: MagnitudeGivenDuration, offset: Array, slope: Array
    ) -> Array:
        return self._mixed(
            partial(given_duration.log_mean_selection, offset, slope), given_duration.ops
        )

    def _mixed(self, log_value_at: Callable[[Array], Array], ops: Any) -> Array:
        return ops.logaddexp(
            ops.log(1 - self.outlier_share) + log_value_at(self.variance),
            ops.log(self.outlier_share) + log_value_at(self.outlier_variance),
        )

    def draws(self, given_duration: MagnitudeGivenDuration, rng: np.random.Generator) -> np.ndarray:
        """One reference for each element of the belief's centre."""
        shape = np.shape(given_duration.centre)
        width = given_duration.width
        log_share = special.log_ndtr(given_duration.detection_margin / width) - rng.exponential(
            size=shape
        )
        detected = -special.ndtri_exp(log_share) * given_duration.noise_variance / width
        outlying = rng.uniform(size=shape) < self.outlier_share
        variance = np.where(outlying, self.outlier_variance, self.variance)
        variance = (
            variance + given_duration.noise_variance * given_duration.detection_variance / width**2
        )
        return given_duration.centre + detected + np.sqrt(variance) * rng.normal(size=shape)


class MagnitudeModel:
    """Sizes and population means are log10 durations, minus the typical one."""

    def __init__(self, values: Mapping[str, Array], basis: Basis, ops: Any = NUMPY) -> None:
        """`values` holds the scalar parameters. One that is absent counts as zero."""
        self.values = values
        self.basis = basis
        self.ops = ops

    def __getitem__(self, name: str) -> Array:
        return self.values.get(name, 0.0)

    @cached_property
    def explained_variance(self) -> Array:
        return (self["slope"] * self["population_spread"]) ** 2

    @cached_property
    def magnitude_variance(self) -> Array:
        return self.explained_variance + self["magnitude_scatter"] ** 2

    @cached_property
    def line_slope(self) -> Array:
        """Magnitude per log10 duration, along the line of duration given magnitude."""
        return self["slope"] * self.magnitude_variance / self.explained_variance

    @cached_property
    def noise_variance(self) -> Array:
        """Of durations about that line, in magnitude units."""
        return self["magnitude_scatter"] ** 2 * self.magnitude_variance / self.explained_variance

    @cached_property
    def tail_scale(self) -> Array:
        """The exponential variable's mean, which is 1 / (b ln 10)."""
        share = LEAST_TAIL + (MOST_TAIL - LEAST_TAIL) * self["tail_share"]
        return self.ops.sqrt(share * self.magnitude_variance)

    @cached_property
    def detection_variance(self) -> Array:
        return self.magnitude_variance - self.tail_scale**2

    def curved(self, size: Array) -> tuple[Array, Array]:
        return curved_log_duration(size, self["bend"], self.basis.bend_limits, self.ops)

    def given_duration(
        self, size: Array, mean: Array, baseline: Array, size_variance: Array = 0
    ) -> MagnitudeGivenDuration:
        """`baseline` is the sum of the intercept and the terms."""
        noise = self.noise_variance + self.line_slope**2 * size_variance
        tail = self.tail_scale
        excess = self.line_slope * (self.curved(size)[0] - mean) - noise / tail
        return MagnitudeGivenDuration(
            baseline + self["slope"] * mean + excess,
            excess + tail - self.detection_variance / tail,
            noise,
            self.detection_variance,
            self.ops,
        )

    def reference_error(self, stated_variance: Array, scatter_columns: Array) -> ReferenceScatter:
        one_station, large = scatter_columns
        unit = self["magnitude_scatter"] ** 2
        alone = self["one_station_factor"] ** 2 * one_station
        usual = stated_variance + unit * (alone + self["large_event_factor"] ** 2 * large)
        outlying = usual + unit * self["outlier_factor"] ** 2 * (1 + alone)
        return ReferenceScatter(usual, outlying, self["outlier_share"])

    def excess_dof(self, reference_sd: float) -> Array:
        """The degrees of freedom, minus 3, of a Student-t with the residuals' kurtosis."""
        share = self["outlier_share"]
        unit = self["magnitude_scatter"] ** 2
        extra = unit * self["outlier_factor"] ** 2
        return 1 + 2 * (unit + reference_sd**2 + share * extra) ** 2 / (
            share * (1 - share) * extra**2
        )
