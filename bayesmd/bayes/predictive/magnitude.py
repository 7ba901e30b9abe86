"""From an event's size to its magnitude, within the calibrated durations and beyond them."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.core.definitions import Definition

# Magnitude per log10 duration. Nearly all published scales lie in this range.
_PHYSICAL_SLOPES = 1.0, 3.0
# Published slopes differ by about this share between small and large events. No reference can
# show that beyond the referenced durations, so it becomes an error there.
_SLOPE_DOUBT = 0.3
_GIVING_WAY = 0.3  # the most that the slope exceeds the line's, below the edge of a cut list
_MOST_UNSHRINKING_SDS = 2.5


class ExtrapolationSettings(Definition):
    """What a calibration adds to its posterior, for use on new events."""

    size_variance: float = 0.0  # of a typical event's size, from its picks
    unstated_variance: float = 0.0  # the part of the references' error that was only assumed
    scale_variance: float = 0.0  # of a typical event's M_D, from what is not known of the terms
    mean_scatter_columns: tuple[float, float] = (0.0, 0.0)  # of `Population.scatter_columns`
    is_cut: bool = False  # the lower edge is that of the list, and not of what can be detected


class Magnitudes(NamedTuple):
    """By event, and the first two also by draw."""

    expected: np.ndarray
    unshrunk: np.ndarray
    variance: np.ndarray
    third_moment: np.ndarray
    unshrunk_variance: np.ndarray
    slope: np.ndarray  # of `expected`, by size


def as_referenced(model: MagnitudeModel, extension: ExtrapolationSettings) -> MagnitudeModel:
    """The same model, where magnitude means the reference with only its stated error removed.

    Its line is right on average at a given reference, which is what users can check.
    """
    error = model.reference_error(
        extension.unstated_variance, np.array(extension.mean_scatter_columns)
    )
    outlying = error.outlier_share * (error.outlier_variance - error.variance)
    variance = (
        model["magnitude_scatter"] ** 2 + error.variance + outlying + extension.scale_variance
    )
    return MagnitudeModel({**model.values, "magnitude_scatter": np.sqrt(variance)}, model.basis)


def magnitudes_at(
    model: MagnitudeModel,
    extension: ExtrapolationSettings,
    size: np.ndarray,
    size_variance: np.ndarray,
    population_mean: np.ndarray,
    baseline: np.ndarray,
) -> Magnitudes:
    """`size`, `population_mean` and `baseline` are by event and draw."""
    centre = size.mean(axis=1)
    beyond = centre - np.clip(centre, *model.basis.population.size_limits)
    inside = size - beyond[:, None]
    given_duration = model.given_duration(inside, population_mean, baseline, size_variance[:, None])
    expected, variance, third = given_duration.moments()
    curved, steepness = model.curved(inside)
    slope = (model.line_slope * steepness * variance / given_duration.noise_variance).mean(axis=1)

    line = as_referenced(model, extension)
    unshrunk = (
        baseline + model["slope"] * population_mean + line.line_slope * (curved - population_mean)
    )
    unshrunk_variance = line.noise_variance.mean() + np.mean(line.line_slope**2) * size_variance
    # The line runs to absurd values for a few very short codas, where the relation has flattened.
    np.maximum(
        unshrunk, expected - _MOST_UNSHRINKING_SDS * np.sqrt(line.noise_variance), out=unshrunk
    )
    variance = variance.mean(axis=1)
    third = third.mean(axis=1)

    onward = np.clip(np.maximum(slope, model["slope"].mean()), *_PHYSICAL_SLOPES)
    if extension.is_cut:
        onward[beyond < 0] = np.clip(model.line_slope.mean(), *_PHYSICAL_SLOPES)
        lean = expected - unshrunk
        drop = _GIVING_WAY * onward * np.minimum(beyond, 0)
        gone = -np.expm1(drop / (np.abs(lean.mean(axis=1)) + 1e-9))
        expected -= gone[:, None] * lean
        variance = variance + gone * (unshrunk_variance - variance)
        third = third * (1 - gone)
    slope = np.where(beyond, onward, slope)

    unreferenced = centre - np.clip(centre, *model.basis.population.referenced_limits)
    doubt = _SLOPE_DOUBT * np.maximum(slope, onward) * unreferenced
    shift = (onward * beyond)[:, None] + doubt[:, None] * _even_normals(size.shape[1])
    return Magnitudes(expected + shift, unshrunk + shift, variance, third, unshrunk_variance, slope)


def _even_normals(count: int) -> np.ndarray:
    """A standard normal for each draw: evenly spread, in an order unrelated to the chains'."""
    golden_steps = np.arange(count) * (np.sqrt(5) - 1) / 2 % 1
    values = special.ndtri((np.argsort(golden_steps) + 0.5) / count)
    return values / values.std()
