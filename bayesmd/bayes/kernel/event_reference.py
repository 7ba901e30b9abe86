"""One event's reference, or its having none: `pymc_definition._observe_references`."""

import math
from typing import NamedTuple

from bayesmd.bayes.kernel.compiling import inlined
from bayesmd.bayes.kernel.derived import Record
from bayesmd.bayes.kernel.normal import log_phi
from bayesmd.bayes.kernel.references import (
    Mixture,
    OfReference,
    mean_selection,
    mixture,
    reference_density,
    selected,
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
        of_usual = reference_density(
            centre, detection_margin, noise, detection, usual, event.reference
        )
        of_outlying = reference_density(
            centre, detection_margin, noise, detection, outlying, event.reference
        )
        density = mixture(of_usual.value, of_outlying.value, scalars.outlier_share)
        value = density.value - normaliser.value
        d_normaliser = -1.0
        d_centre, d_detection_margin = _mixture_backward(
            1.0, density, of_usual, of_outlying, event, d_scalars, d_derived
        )
    if event.has_edge:
        # The step is in the reference's distance above the smallest ones of the zone.
        offset = derived.magnitude_offset
        slope = derived.magnitude_slope
        above = centre - event.smallest_reference
        of_usual = mean_selection(above, detection_margin, noise, detection, usual, offset, slope)
        of_outlying = mean_selection(
            above, detection_margin, noise, detection, outlying, offset, slope
        )
        chance = mixture(of_usual.value, of_outlying.value, scalars.outlier_share)
        long_enough = log_phi(derived.duration_offset + derived.duration_slope * event.longer_sds)
        log_share = derived.log_share + event.log_ceiling + long_enough.value
        found = selected(log_share, chance.value - normaliser.value, missing_weight, has_reference)
        value += found.value
        d_derived.log_share += found.d_log_share
        d_derived.duration_offset += found.d_log_share * long_enough.d_x
        d_derived.duration_slope += found.d_log_share * long_enough.d_x * event.longer_sds
        d_chance = found.d_log_mean_selection
        more_centre, more_margin = _mixture_backward(
            d_chance, chance, of_usual, of_outlying, event, d_scalars, d_derived
        )
        d_centre = d_centre + more_centre
        d_detection_margin = d_detection_margin + more_margin
        d_normaliser -= d_chance
        if has_reference:
            step = log_phi(offset + slope * (event.reference - event.smallest_reference))
            value += step.value
            d_derived.magnitude_offset += step.d_x
            d_derived.magnitude_slope += step.d_x * (event.reference - event.smallest_reference)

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
def _mixture_backward(
    d_mixed: float,
    mixed: Mixture,
    of_usual: OfReference,
    of_outlying: OfReference,
    event: Record,
    d_scalars: Record,
    d_derived: Record,
) -> tuple[float, float]:
    """Backward pass of a mixture. Gives the derivatives by the centre and the margin."""
    d_of_usual = d_mixed * mixed.d_usual
    d_of_outlying = d_mixed * mixed.d_outlying
    d_scalars.outlier_share += d_mixed * mixed.d_share
    d_derived.noise += d_of_usual * of_usual.d_noise + d_of_outlying * of_outlying.d_noise
    d_derived.detection += (
        d_of_usual * of_usual.d_detection + d_of_outlying * of_outlying.d_detection
    )
    d_derived.magnitude_offset += (
        d_of_usual * of_usual.d_offset + d_of_outlying * of_outlying.d_offset
    )
    d_derived.magnitude_slope += d_of_usual * of_usual.d_slope + d_of_outlying * of_outlying.d_slope
    d_outlying = d_of_outlying * of_outlying.d_error
    d_usual = d_of_usual * of_usual.d_error + d_outlying
    d_derived.one_station += d_usual * event.one_station
    d_derived.large_event += d_usual * event.large
    d_derived.outlier += d_outlying
    d_derived.one_station_outlier += d_outlying * event.one_station
    return (
        d_of_usual * of_usual.d_centre + d_of_outlying * of_outlying.d_centre,
        d_of_usual * of_usual.d_detection_margin + d_of_outlying * of_outlying.d_detection_margin,
    )
