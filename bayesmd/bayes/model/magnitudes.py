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
from bayesmd.bayes.model.normal import LOG_ROOT_TWO_PI, NUMPY, Array, log_phi2

# A few events, such as blasts or misread ones, have durations that follow no population. So that
# is mixed with a wider Student-t, whose scale is this multiple of the population's spread.
CONTAMINATION_SHARE = 0.05
CONTAMINATION_WIDTH = 1.5

_MOST_SHARE = 0.999


class MagnitudeGivenDuration(NamedTuple):
    """An event's magnitude given its duration: a normal density, times the detection curve.

    That is an extended skew-normal distribution:

        p(M) = Normal(M; centre, noise) Phi((M - centre + margin) / sqrt(detection))
               / Phi(margin / width)
    """

    centre: Array
    detection_margin: Array  # of the centre above the detection curve's middle
    noise_variance: Array  # of the normal density
    detection_variance: Array
    ops: Any = NUMPY

    @property
    def width(self) -> Array:
        """The SD of the normal density and of the detection curve together."""
        return self.ops.sqrt(self.noise_variance + self.detection_variance)

    def moments(self) -> tuple[Array, Array, Array]:
        """The mean, the variance and the third central moment."""
        skew_scale = self.noise_variance / self.width
        z = self.detection_margin / self.width
        inverse_mills = math.sqrt(2 / math.pi) / special.erfcx(-z / math.sqrt(2))  # phi / Phi
        shift = skew_scale * inverse_mills
        above_cut = skew_scale * (z + inverse_mills)
        third = shift * (above_cut * (above_cut + shift) - skew_scale**2)
        return self.centre + shift, self.noise_variance - shift * above_cut, third

    def log_density(self, reference: Array, error_variance: Array) -> Array:
        """The log density of a reference, which is the magnitude plus a normal error."""
        ops = self.ops
        residual = reference - self.centre
        variance = self.noise_variance + error_variance
        gain = self.noise_variance / variance
        width = ops.sqrt(self.detection_variance + gain * error_variance)
        detected = ops.log_ndtr((self.detection_margin + gain * residual) / width)
        normal = -0.5 * (ops.log(variance) + residual**2 / variance) - LOG_ROOT_TWO_PI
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

    def log_density(self, magnitude: MagnitudeGivenDuration, reference: Array) -> Array:
        """The log density of a reference, under the mixture."""
        return self._mixed(partial(magnitude.log_density, reference), magnitude.ops)

    def log_mean_selection(
        self, magnitude: MagnitudeGivenDuration, offset: Array, slope: Array
    ) -> Array:
        """The log of the mean of ``Phi(offset + slope * reference)``, under the mixture."""
        return self._mixed(partial(magnitude.log_mean_selection, offset, slope), magnitude.ops)

    def _mixed(self, log_value_at: Callable[[Array], Array], ops: Any) -> Array:
        """The log of the mixture of a quantity that depends on the error's variance."""
        return ops.logaddexp(
            ops.log(1 - self.outlier_share) + log_value_at(self.variance),
            ops.log(self.outlier_share) + log_value_at(self.outlier_variance),
        )

    def draws(self, magnitude: MagnitudeGivenDuration, rng: np.random.Generator) -> np.ndarray:
        """One random reference for each element of the magnitude's centre."""
        shape = np.shape(magnitude.centre)
        width = magnitude.width
        log_share = special.log_ndtr(magnitude.detection_margin / width) - rng.exponential(
            size=shape
        )
        detected = -special.ndtri_exp(log_share) * magnitude.noise_variance / width
        outlying = rng.uniform(size=shape) < self.outlier_share
        variance = np.where(outlying, self.outlier_variance, self.variance)
        variance = variance + magnitude.noise_variance * magnitude.detection_variance / width**2
        return magnitude.centre + detected + np.sqrt(variance) * rng.normal(size=shape)


class MagnitudeModel:
    """The relation at given parameters. Log durations are log10, minus the typical one."""

    def __init__(self, values: Mapping[str, Array], basis: Basis, ops: Any = NUMPY) -> None:
        """`values` holds the scalar parameters. One that is absent counts as zero."""
        self.values = values
        self.basis = basis
        self.ops = ops

    def __getitem__(self, name: str) -> Array:
        return self.values.get(name, 0.0)

    @cached_property
    def explained_variance(self) -> Array:
        """The part of the magnitudes' variance that their durations explain."""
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
        least, most = self.basis.constants.tail_share_limits
        share = least + (most - least) * self["tail_share"]
        # Recentring the draws of a fit that went wrong can take the share past 1.
        return self.ops.sqrt(self.ops.minimum(share, _MOST_SHARE) * self.magnitude_variance)

    @cached_property
    def detection_variance(self) -> Array:
        """The squared width of the detection curve."""
        return self.magnitude_variance - self.tail_scale**2

    def curved(self, log_duration: Array) -> tuple[Array, Array]:
        """The bent log duration, and its slope."""
        return self.basis.curve.at(log_duration, self["bend"], self.ops)

    def given_duration(
        self, log_duration: Array, mean: Array, baseline: Array, log_duration_variance: Array = 0
    ) -> MagnitudeGivenDuration:
        """The distribution of an event's magnitude.

        Args:
            log_duration: The event's own.
            mean: The mean log duration of events like it.
            baseline: The intercept, plus what the terms add to its magnitude.
            log_duration_variance: The error of `log_duration`, which is integrated out.
        """
        noise = self.noise_variance + self.line_slope**2 * log_duration_variance
        tail = self.tail_scale
        curved, _ = self.curved(log_duration)
        excess = self.line_slope * (curved - mean) - noise / tail
        return MagnitudeGivenDuration(
            centre=baseline + self["slope"] * mean + excess,
            detection_margin=excess + tail - self.detection_variance / tail,
            noise_variance=noise,
            detection_variance=self.detection_variance,
            ops=self.ops,
        )

    def reference_error(self, stated_variance: Array, scatter_columns: Array) -> ReferenceScatter:
        """The error of each reference: the stated one, and what `Basis.scatter_columns` add."""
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
        variance = unit + reference_sd**2 + share * extra
        return 1 + 2 * variance**2 / (share * (1 - share) * extra**2)
