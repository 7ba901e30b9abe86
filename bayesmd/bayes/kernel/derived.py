"""The quantities that follow from the scalar parameters and are the same for all events."""

import math
from typing import Any

import numpy as np

from bayesmd.bayes.kernel.compiling import compiled
from bayesmd.bayes.model.constants import CONSTANTS

Record = Any  # one element of an array of SCALARS or DERIVED

# Numba can read a module's numbers, but not the fields of an object.
LEAST_TAIL, MOST_TAIL = CONSTANTS.tail_share_limits
FLAT_SELECTION = CONSTANTS.flat_selection
LOWEST_EDGE = CONSTANTS.lowest_edge
MOST_REFERENCE_SHARE = CONSTANTS.most_reference_share
SELECTION_MAGNITUDE_UNIT = CONSTANTS.selection_magnitude_unit
STEEPEST_SELECTION = CONSTANTS.steepest_selection

DERIVED = np.dtype(
    [
        (name, np.float64)
        for name in (
            # As in `MagnitudeModel`. `noise` and `detection` are variances.
            *("line_slope", "tail", "noise", "detection", "width"),
            # Variances that `MagnitudeModel.reference_error` adds up.
            *("one_station", "large_event", "outlier", "one_station_outlier"),
            # As in `selection_at`. Each step is Phi(offset + slope * distance above the zone's).
            *("log_share", "magnitude_offset", "magnitude_slope"),
            *("upper_offset", "drop", "duration_offset", "duration_slope"),
        )
    ]
)


@compiled
def fill_derived(scalars: Record, derived: Record) -> None:
    """Write them into `derived`: the population, the references' errors, and the selection."""
    unit = scalars.magnitude_scatter**2
    explained = (scalars.slope * scalars.population_spread) ** 2
    total = explained + unit
    derived.line_slope = scalars.slope * total / explained
    derived.noise = unit * total / explained
    derived.tail = math.sqrt((LEAST_TAIL + (MOST_TAIL - LEAST_TAIL) * scalars.tail_share) * total)
    derived.detection = total - derived.tail**2
    derived.width = math.sqrt(derived.noise + derived.detection)

    derived.one_station = unit * scalars.one_station_factor**2
    derived.large_event = unit * scalars.large_event_factor**2
    derived.outlier = unit * scalars.outlier_factor**2
    derived.one_station_outlier = derived.outlier * scalars.one_station_factor**2

    edge = LOWEST_EDGE + scalars.selection_edge
    by_magnitude = STEEPEST_SELECTION * scalars.magnitude_selection
    by_duration = STEEPEST_SELECTION * scalars.duration_selection
    derived.magnitude_offset = FLAT_SELECTION / (1 + by_magnitude) - by_magnitude * edge
    derived.magnitude_slope = by_magnitude / SELECTION_MAGNITUDE_UNIT
    upper_edge = LOWEST_EDGE + scalars.upper_edge
    derived.upper_offset = -FLAT_SELECTION / (1 + by_magnitude) + by_magnitude * upper_edge
    derived.drop = MOST_REFERENCE_SHARE * (1 - scalars.share_above)
    derived.duration_offset = FLAT_SELECTION / (1 + by_duration) ** 2
    derived.duration_slope = by_duration
    if scalars.reference_share:
        derived.log_share = math.log(MOST_REFERENCE_SHARE * scalars.reference_share)


@compiled
def derived_backward(
    scalars: Record, derived: Record, d_derived: Record, d_scalars: Record
) -> None:
    """The backward pass of `fill_derived`, paragraph by paragraph. It adds to `d_scalars`.

    A product is easiest by logarithms: ``d_log_x`` is ``x * d_x``.
    """
    unit = scalars.magnitude_scatter**2
    explained = (scalars.slope * scalars.population_spread) ** 2
    total = explained + unit
    d_width_squared = d_derived.width / (2 * derived.width)
    d_detection = d_derived.detection + d_width_squared
    d_tail_squared = d_derived.tail / (2 * derived.tail) - d_detection
    d_log_line = d_derived.line_slope * derived.line_slope
    d_log_noise = (d_derived.noise + d_width_squared) * derived.noise
    d_total = d_detection + (d_log_line + d_log_noise + d_tail_squared * derived.tail**2) / total
    d_log_explained = d_total * explained - d_log_line - d_log_noise
    d_scalars.slope += (2 * d_log_explained + d_log_line) / scalars.slope
    d_scalars.population_spread += 2 * d_log_explained / scalars.population_spread
    d_scalars.tail_share += d_tail_squared * total * (MOST_TAIL - LEAST_TAIL)

    d_log_both = d_derived.one_station_outlier * derived.one_station_outlier
    d_log_one_station = d_derived.one_station * derived.one_station
    d_log_large = d_derived.large_event * derived.large_event
    d_log_outlier = d_derived.outlier * derived.outlier + d_log_both
    d_log_unit = d_total * unit + d_log_noise + d_log_one_station + d_log_large + d_log_outlier
    d_scalars.magnitude_scatter += 2 * d_log_unit / scalars.magnitude_scatter
    d_scalars.one_station_factor += (
        2 * (d_log_one_station + d_log_both) / scalars.one_station_factor
    )
    d_scalars.large_event_factor += 2 * d_log_large / scalars.large_event_factor
    d_scalars.outlier_factor += 2 * d_log_outlier / scalars.outlier_factor

    edge = LOWEST_EDGE + scalars.selection_edge
    by_magnitude = STEEPEST_SELECTION * scalars.magnitude_selection
    by_duration = STEEPEST_SELECTION * scalars.duration_selection
    upper_edge = LOWEST_EDGE + scalars.upper_edge
    d_scalars.magnitude_selection += STEEPEST_SELECTION * (
        d_derived.magnitude_slope / SELECTION_MAGNITUDE_UNIT
        - d_derived.magnitude_offset * (FLAT_SELECTION / (1 + by_magnitude) ** 2 + edge)
        + d_derived.upper_offset * (FLAT_SELECTION / (1 + by_magnitude) ** 2 + upper_edge)
    )
    d_scalars.duration_selection += STEEPEST_SELECTION * (
        d_derived.duration_slope
        - d_derived.duration_offset * 2 * FLAT_SELECTION / (1 + by_duration) ** 3
    )
    d_scalars.selection_edge -= d_derived.magnitude_offset * by_magnitude
    d_scalars.upper_edge += d_derived.upper_offset * by_magnitude
    d_scalars.share_above -= d_derived.drop * MOST_REFERENCE_SHARE
    if scalars.reference_share:
        d_scalars.reference_share += d_derived.log_share / scalars.reference_share
