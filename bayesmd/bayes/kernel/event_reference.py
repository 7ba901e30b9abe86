"""One event's reference, or its having none: `pymc_definition._observe_references`."""

import math
from typing import NamedTuple

from bayesmd.bayes.kernel.compiling import inlined
from bayesmd.bayes.kernel.normal import log_phi
from bayesmd.bayes.kernel.references import (
    Mixture,
    OfReference,
    mean_step,
    mixture,
    reference_density,
    selected,
)
from bayesmd.bayes.kernel.shared import Record


class EventReference(NamedTuple):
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
    given: Record,
    shared: Record,
    d_given: Record,
    d_shared: Record,
) -> EventReference:
    """The derivatives by what events share are added to `d_given` and `d_shared`."""
    # `MagnitudeModel.belief` and `MagnitudeModel.reference_error`.
    noise = shared.noise
    detection = shared.detection
    tail = shared.tail
    excess = shared.line_slope * (curved - mean) - noise / tail
    centre = baseline + given.slope * mean + excess
    clearance = excess + tail - detection / tail
    normaliser = log_phi(clearance / shared.width)
    usual = event.stated_variance + shared.one_station * event.one_station
    usual += shared.large_event * event.large
    outlying = usual + shared.outlier + shared.one_station_outlier * event.one_station

    has_one = not math.isnan(event.reference)
    value = 0.0
    d_centre = d_clearance = d_normaliser = 0.0
    if has_one:
        near = reference_density(centre, clearance, noise, detection, usual, event.reference)
        far = reference_density(centre, clearance, noise, detection, outlying, event.reference)
        density = mixture(near.value, far.value, given.outlier_share)
        value = density.value - normaliser.value
        d_normaliser = -1.0
        d_centre, d_clearance = _carry_back(1.0, density, near, far, event, d_given, d_shared)
    if event.has_edge:
        # The step is in the reference's distance above the smallest ones of the zone.
        offset = shared.magnitude_offset
        slope = shared.magnitude_slope
        above = centre - event.smallest_reference
        near = mean_step(above, clearance, noise, detection, usual, offset, slope)
        far = mean_step(above, clearance, noise, detection, outlying, offset, slope)
        chance = mixture(near.value, far.value, given.outlier_share)
        long_enough = log_phi(shared.duration_offset + shared.duration_slope * event.longer)
        log_share = shared.log_share + event.log_ceiling + long_enough.value
        found = selected(log_share, chance.value - normaliser.value, missing_weight, has_one)
        value += found.value
        d_shared.log_share += found.d_log_share
        d_shared.duration_offset += found.d_log_share * long_enough.d_x
        d_shared.duration_slope += found.d_log_share * long_enough.d_x * event.longer
        d_chance = found.d_log_mean_step
        more_centre, more_clearance = _carry_back(
            d_chance, chance, near, far, event, d_given, d_shared
        )
        d_centre = d_centre + more_centre
        d_clearance = d_clearance + more_clearance
        d_normaliser -= d_chance
        if has_one:
            step = log_phi(offset + slope * (event.reference - event.smallest_reference))
            value += step.value
            d_shared.magnitude_offset += step.d_x
            d_shared.magnitude_slope += step.d_x * (event.reference - event.smallest_reference)

    # Back through the first paragraph.
    d_clearance += d_normaliser * normaliser.d_x / shared.width
    d_shared.width -= d_normaliser * normaliser.d_x * clearance / shared.width**2
    d_excess = d_centre + d_clearance
    d_shared.noise -= d_excess / tail
    d_shared.detection -= d_clearance / tail
    d_shared.tail += d_clearance + (d_excess * noise + d_clearance * detection) / tail**2
    d_shared.line_slope += d_excess * (curved - mean)
    d_given.slope += d_centre * mean
    d_curved = d_excess * shared.line_slope
    return EventReference(value, d_curved, d_centre * given.slope - d_curved, d_centre)


@inlined
def _carry_back(
    d_mixed: float,
    mixed: Mixture,
    near: OfReference,
    far: OfReference,
    event: Record,
    d_given: Record,
    d_shared: Record,
) -> tuple[float, float]:
    """Through a mixture of the usual error and the outliers'. Gives `d_centre`, `d_clearance`."""
    d_near = d_mixed * mixed.d_usual
    d_far = d_mixed * mixed.d_outlying
    d_given.outlier_share += d_mixed * mixed.d_share
    d_shared.noise += d_near * near.d_noise + d_far * far.d_noise
    d_shared.detection += d_near * near.d_detection + d_far * far.d_detection
    d_shared.magnitude_offset += d_near * near.d_offset + d_far * far.d_offset
    d_shared.magnitude_slope += d_near * near.d_slope + d_far * far.d_slope
    d_outlying = d_far * far.d_error
    d_usual = d_near * near.d_error + d_outlying
    d_shared.one_station += d_usual * event.one_station
    d_shared.large_event += d_usual * event.large
    d_shared.outlier += d_outlying
    d_shared.one_station_outlier += d_outlying * event.one_station
    return (
        d_near * near.d_centre + d_far * far.d_centre,
        d_near * near.d_clearance + d_far * far.d_clearance,
    )
