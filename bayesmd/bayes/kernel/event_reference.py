"""One event's reference, or its having none: `pymc_definition._observe_references`."""

import math
from typing import NamedTuple

from bayesmd.bayes.kernel.compiling import inlined
from bayesmd.bayes.kernel.derived import Record
from bayesmd.bayes.kernel.normal import LogPhi, log_phi
from bayesmd.bayes.kernel.references import (
    Mixture,
    OfReference,
    Window,
    mean_selection,
    mixture,
    reference_density,
    selected,
    window,
)


class EventReference(NamedTuple):
    """A log likelihood, and its derivatives by what is the event's own."""

    value: float
    d_curved: float
    d_mean: float
    d_baseline: float


@inlined
def event_reference(
    curved: float,
    mean: float,
    baseline: float,
    event: Record,
    missing_weight: float,
    scalars: Record,
    derived: Record,
    d_scalars: Record,
    d_derived: Record,
) -> EventReference:
    """The log likelihood of one event's reference, and of its having one or none.

    `curved` is its bent log duration. The derivatives by what all events share are added to
    `d_scalars` and `d_derived`.
    """
    # `MagnitudeModel.given_duration` and `MagnitudeModel.reference_error`.
    noise = derived.noise
    detection = derived.detection
    tail = derived.tail
    excess = derived.line_slope * (curved - mean) - noise / tail
    centre = baseline + scalars.slope * mean + excess
    detection_margin = excess + tail - detection / tail
    normaliser = log_phi(detection_margin / derived.width)
    usual = event.stated_variance + derived.one_station * event.one_station
    usual += derived.large_event * event.large
    outlying = usual + derived.outlier + derived.one_station_outlier * event.one_station

    has_reference = not math.isnan(event.reference)
    value = 0.0
    d_centre = d_detection_margin = d_normaliser = 0.0
    if has_reference:
        density = _mixed(
            reference_density(centre, detection_margin, noise, detection, usual, event.reference),
            reference_density(
                centre, detection_margin, noise, detection, outlying, event.reference
            ),
            scalars.outlier_share,
        )
        value = density.mixture.value - normaliser.value
        d_normaliser = -1.0
        d_centre, d_detection_margin, _ = _mixed_backward(1.0, density, event, d_scalars, d_derived)
    if event.has_edge:
        # Each step is in the reference's distance from the smallest or largest ones of the zone.
        above = centre - event.smallest_reference
        lower = _mean_step(
            above, detection_margin, usual, outlying, derived.magnitude_offset, scalars, derived
        )
        upper = lower
        chance = Window(lower.mixture.value, 1.0, 0.0, 0.0)
        short_enough = LogPhi(0.0, 0.0)
        if event.has_upper_edge:
            short_enough = log_phi(
                derived.duration_offset + derived.duration_slope * event.shorter_sds
            )
            above = centre - event.largest_reference
            upper = _mean_step(
                above, detection_margin, usual, outlying, derived.upper_offset, scalars, derived
            )
            chance = window(lower.mixture.value, upper.mixture.value, derived.drop)
        long_enough = log_phi(derived.duration_offset + derived.duration_slope * event.longer_sds)
        log_share = derived.log_share + event.log_ceiling + long_enough.value + short_enough.value
        found = selected(log_share, chance.value - normaliser.value, missing_weight, has_reference)
        value += found.value
        if has_reference:
            value += _log_selection(event, derived, d_derived)

        d_derived.log_share += found.d_log_share
        d_derived.duration_offset += found.d_log_share * (long_enough.d_x + short_enough.d_x)
        d_derived.duration_slope += found.d_log_share * (
            long_enough.d_x * event.longer_sds + short_enough.d_x * event.shorter_sds
        )
        d_chance = found.d_log_mean_selection
        d_normaliser -= d_chance
        more_centre, more_margin, d_offset = _mixed_backward(
            d_chance * chance.d_lower, lower, event, d_scalars, d_derived
        )
        d_centre += more_centre
        d_detection_margin += more_margin
        d_derived.magnitude_offset += d_offset
        if event.has_upper_edge:
            more_centre, more_margin, d_offset = _mixed_backward(
                d_chance * chance.d_upper, upper, event, d_scalars, d_derived
            )
            d_centre += more_centre
            d_detection_margin += more_margin
            d_derived.upper_offset += d_offset
            d_derived.drop += d_chance * chance.d_drop

    # The backward pass of the first paragraph.
    d_detection_margin += d_normaliser * normaliser.d_x / derived.width
    d_derived.width -= d_normaliser * normaliser.d_x * detection_margin / derived.width**2
    d_excess = d_centre + d_detection_margin
    d_derived.noise -= d_excess / tail
    d_derived.detection -= d_detection_margin / tail
    d_derived.tail += (
        d_detection_margin + (d_excess * noise + d_detection_margin * detection) / tail**2
    )
    d_derived.line_slope += d_excess * (curved - mean)
    d_scalars.slope += d_centre * mean
    d_curved = d_excess * derived.line_slope
    return EventReference(value, d_curved, d_centre * scalars.slope - d_curved, d_centre)


@inlined
def _log_selection(event: Record, derived: Record, d_derived: Record) -> float:
    """``log s(Y)`` at the event's own reference. Its derivatives are added to `d_derived`."""
    above_smallest = event.reference - event.smallest_reference
    above_largest = event.reference - event.largest_reference
    lower = log_phi(derived.magnitude_offset + derived.magnitude_slope * above_smallest)
    found = Window(lower.value, 1.0, 0.0, 0.0)
    if event.has_upper_edge:
        upper = log_phi(derived.upper_offset + derived.magnitude_slope * above_largest)
        found = window(lower.value, upper.value, derived.drop)
        d_derived.upper_offset += found.d_upper * upper.d_x
        d_derived.magnitude_slope += found.d_upper * upper.d_x * above_largest
        d_derived.drop += found.d_drop
    d_derived.magnitude_offset += found.d_lower * lower.d_x
    d_derived.magnitude_slope += found.d_lower * lower.d_x * above_smallest
    return found.value


class _Mixed(NamedTuple):
    """A primitive at the usual error and at the outliers', and the mixture of the two."""

    of_usual: OfReference
    of_outlying: OfReference
    mixture: Mixture


@inlined
def _mixed(of_usual: OfReference, of_outlying: OfReference, share: float) -> _Mixed:
    return _Mixed(of_usual, of_outlying, mixture(of_usual.value, of_outlying.value, share))


@inlined
def _mean_step(
    centre: float,
    margin: float,
    usual: float,
    outlying: float,
    offset: float,
    scalars: Record,
    derived: Record,
) -> _Mixed:
    """`mean_selection` of one step, under both errors."""
    noise = derived.noise
    detection = derived.detection
    slope = derived.magnitude_slope
    return _mixed(
        mean_selection(centre, margin, noise, detection, usual, offset, slope),
        mean_selection(centre, margin, noise, detection, outlying, offset, slope),
        scalars.outlier_share,
    )


@inlined
def _mixed_backward(
    d_mixed: float, mixed: _Mixed, event: Record, d_scalars: Record, d_derived: Record
) -> tuple[float, float, float]:
    """The backward pass. Gives the derivatives by the centre, the margin and the offset."""
    usual = mixed.of_usual
    outlying = mixed.of_outlying
    d_usual = d_mixed * mixed.mixture.d_usual
    d_outlying = d_mixed * mixed.mixture.d_outlying
    d_scalars.outlier_share += d_mixed * mixed.mixture.d_share
    d_derived.noise += d_usual * usual.d_noise + d_outlying * outlying.d_noise
    d_derived.detection += d_usual * usual.d_detection + d_outlying * outlying.d_detection
    d_derived.magnitude_slope += d_usual * usual.d_slope + d_outlying * outlying.d_slope
    d_outlier_error = d_outlying * outlying.d_error
    d_error = d_usual * usual.d_error + d_outlier_error
    d_derived.one_station += d_error * event.one_station
    d_derived.large_event += d_error * event.large
    d_derived.outlier += d_outlier_error
    d_derived.one_station_outlier += d_outlier_error * event.one_station
    return (
        d_usual * usual.d_centre + d_outlying * outlying.d_centre,
        d_usual * usual.d_detection_margin + d_outlying * outlying.d_detection_margin,
        d_usual * usual.d_offset + d_outlying * outlying.d_offset,
    )
