"""From a log duration to a magnitude, within the calibrated durations and beyond them."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.core.definitions import Definition

_GOLDEN_RATIO = (np.sqrt(5) - 1) / 2


class ExtrapolationSettings(Definition):
    """What a calibration adds to its posterior, for use on new events."""

    size_variance: float = 0.0  # of a typical event's log duration, from its picks
    unstated_variance: float = 0.0  # the part of the references' error that was only assumed
    scale_variance: float = 0.0  # of a typical event's M_D, from what is not known of the terms
    mean_scatter_columns: tuple[float, float] = (0.0, 0.0)  # of `Basis.scatter_columns`
    is_cut: bool = False  # the lower edge is that of the list, and not of what can be detected
    upper_edge: float | None = None  # the largest reference, if larger events get none


class Magnitudes(NamedTuple):
    """By event, and the first two also by draw."""

    expected: np.ndarray  # the posterior mean, which is shrunk toward the population
    unshrunk: np.ndarray  # from the line of duration on magnitude (the inverse regression)
    variance: np.ndarray
    third_moment: np.ndarray
    unshrunk_variance: np.ndarray
    slope: np.ndarray  # of `expected`, by log duration


def magnitudes_at(
    model: MagnitudeModel,
    extension: ExtrapolationSettings,
    log_duration: np.ndarray,
    log_duration_variance: np.ndarray,
    population_mean: np.ndarray,
    baseline: np.ndarray,
) -> Magnitudes:
    """The magnitudes of events. The variance is by event, and the other arrays also by draw.

    Beyond the calibration's durations they go on as a line. Beyond those of the referenced events,
    and above an upper edge of the references, the slope gets an error that all events share.
    """
    constants = model.basis.constants
    population = model.basis.population
    centre = log_duration.mean(axis=1)
    beyond = centre - np.clip(centre, *population.size_limits)
    inside = log_duration - beyond[:, None]
    found = _within_range(
        model, extension, inside, log_duration_variance, population_mean, baseline
    )

    outer_slope = np.maximum(found.slope, model["slope"].mean())
    outer_slope = np.clip(outer_slope, *constants.physical_slopes)
    if extension.is_cut:
        outer_slope[beyond < 0] = np.clip(model.line_slope.mean(), *constants.physical_slopes)
        allowed = -constants.most_extra_slope * outer_slope * np.minimum(beyond, 0)
        found = _toward_unshrunk(found, allowed)
    slope = np.where(beyond == 0, found.slope, outer_slope)

    beyond_references = centre - np.clip(centre, *population.referenced_limits)
    error = constants.slope_uncertainty * np.maximum(slope, outer_slope) * beyond_references
    if extension.upper_edge is not None:
        # A few long codas have a reference, but only because it happens to be low.
        above = found.expected.mean(axis=1) + outer_slope * beyond - extension.upper_edge
        error = np.where(above > 0, np.maximum(error, constants.slope_uncertainty * above), error)
    shift = (outer_slope * beyond)[:, None] + error[:, None] * _even_normals(inside.shape[1])
    return found._replace(
        expected=found.expected + shift, unshrunk=found.unshrunk + shift, slope=slope
    )


def _within_range(
    model: MagnitudeModel,
    extension: ExtrapolationSettings,
    log_duration: np.ndarray,
    log_duration_variance: np.ndarray,
    population_mean: np.ndarray,
    baseline: np.ndarray,
) -> Magnitudes:
    """The model's own magnitudes, with nothing added for extrapolation."""
    magnitude = model.given_duration(
        log_duration, population_mean, baseline, log_duration_variance[:, None]
    )
    expected, variance, third_moment = magnitude.moments()
    curved, steepness = model.curved(log_duration)
    slope = model.line_slope * steepness * variance / magnitude.noise_variance

    line = _with_reference_errors(model, extension)
    at_mean = baseline + model["slope"] * population_mean
    unshrunk = at_mean + line.line_slope * (curved - population_mean)
    lowest = expected - model.basis.constants.most_unshrinking_sds * np.sqrt(line.noise_variance)
    from_picks = np.mean(line.line_slope**2) * log_duration_variance
    return Magnitudes(
        expected=expected,
        unshrunk=np.maximum(unshrunk, lowest, out=unshrunk),
        variance=variance.mean(axis=1),
        third_moment=third_moment.mean(axis=1),
        unshrunk_variance=line.noise_variance.mean() + from_picks,
        slope=slope.mean(axis=1),
    )


def _with_reference_errors(
    model: MagnitudeModel, extension: ExtrapolationSettings
) -> MagnitudeModel:
    """The same model, where magnitude means the reference with only its stated error removed.

    Its line is right on average at a given reference, which is what users can check.
    """
    error = model.reference_error(
        extension.unstated_variance, np.array(extension.mean_scatter_columns)
    )
    of_outliers = error.outlier_share * (error.outlier_variance - error.variance)
    variance = model["magnitude_scatter"] ** 2 + error.variance + of_outliers
    scatter = np.sqrt(variance + extension.scale_variance)
    return MagnitudeModel({**model.values, "magnitude_scatter": scatter}, model.basis)


def _toward_unshrunk(found: Magnitudes, allowed: np.ndarray) -> Magnitudes:
    """Remove the shrinkage smoothly, by at most `allowed` for each event.

    Below a list that was cut by hand, the fitted population does not hold.
    """
    shrinkage = found.expected - found.unshrunk
    share = -np.expm1(-allowed / (np.abs(shrinkage.mean(axis=1)) + 1e-9))
    return found._replace(
        expected=found.expected - share[:, None] * shrinkage,
        variance=found.variance + share * (found.unshrunk_variance - found.variance),
        third_moment=found.third_moment * (1 - share),
    )


def _even_normals(count: int) -> np.ndarray:
    """A standard normal for each draw: even quantiles, in an order unrelated to the chains'."""
    order = np.argsort(np.arange(count) * _GOLDEN_RATIO % 1)
    values = special.ndtri((order + 0.5) / count)
    return values / values.std()
