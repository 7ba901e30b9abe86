"""What all events share, from the scalar parameters, and the way back for its derivatives."""

import math
from typing import Any

import numpy as np

from bayesmd.bayes.kernel.compiling import compiled
from bayesmd.bayes.model.magnitudes import LEAST_TAIL, MOST_TAIL
from bayesmd.bayes.model.selection import (
    FLAT_SELECTION,
    LOWEST_EDGE,
    MOST_REFERENCE_SHARE,
    SELECTION_MAGNITUDE_UNIT,
    STEEPEST_SELECTION,
)

Record = Any  # one element of an array of SCALARS or SHARED

SHARED = np.dtype(
    [
        (name, np.float64)
        for name in (
            # As in `MagnitudeModel`. `noise` and `detection` are variances.
            *("line_slope", "tail", "noise", "detection", "width"),
            # Variances that `MagnitudeModel.reference_error` adds up.
            *("one_station", "large_event", "outlier", "one_station_outlier"),
            # As in `selection_at`. Each step is Phi(offset + slope * distance above the zone's).
            *("log_share", "magnitude_offset", "magnitude_slope"),
            *("duration_offset", "duration_slope"),
        )
    ]
)


@compiled
def fill_shared(given: Record, shared: Record) -> None:
    unit = given.magnitude_scatter**2
    explained = (given.slope * given.population_spread) ** 2
    total = explained + unit
    shared.line_slope = given.slope * total / explained
    shared.noise = unit * total / explained
    shared.tail = math.sqrt((LEAST_TAIL + (MOST_TAIL - LEAST_TAIL) * given.tail_share) * total)
    shared.detection = total - shared.tail**2
    shared.width = math.sqrt(shared.noise + shared.detection)

    shared.one_station = unit * given.one_station_factor**2
    shared.large_event = unit * given.large_event_factor**2
    shared.outlier = unit * given.outlier_factor**2
    shared.one_station_outlier = shared.outlier * given.one_station_factor**2

    edge = LOWEST_EDGE + given.selection_edge
    by_magnitude = STEEPEST_SELECTION * given.magnitude_selection
    by_duration = STEEPEST_SELECTION * given.duration_selection
    shared.magnitude_offset = FLAT_SELECTION / (1 + by_magnitude) - by_magnitude * edge
    shared.magnitude_slope = by_magnitude / SELECTION_MAGNITUDE_UNIT
    shared.duration_offset = FLAT_SELECTION / (1 + by_duration) ** 2
    shared.duration_slope = by_duration
    if given.reference_share:
        shared.log_share = math.log(MOST_REFERENCE_SHARE * given.reference_share)


@compiled
def carry_back_shared(given: Record, shared: Record, d_shared: Record, d_given: Record) -> None:
    """The paragraphs are those of `fill_shared`. For a product, it works with logarithms."""
    unit = given.magnitude_scatter**2
    explained = (given.slope * given.population_spread) ** 2
    total = explained + unit
    d_width_squared = d_shared.width / (2 * shared.width)
    d_detection = d_shared.detection + d_width_squared
    d_tail_squared = d_shared.tail / (2 * shared.tail) - d_detection
    d_log_line = d_shared.line_slope * shared.line_slope
    d_log_noise = (d_shared.noise + d_width_squared) * shared.noise
    d_total = d_detection + (d_log_line + d_log_noise + d_tail_squared * shared.tail**2) / total
    d_log_explained = d_total * explained - d_log_line - d_log_noise
    d_given.slope += (2 * d_log_explained + d_log_line) / given.slope
    d_given.population_spread += 2 * d_log_explained / given.population_spread
    d_given.tail_share += d_tail_squared * total * (MOST_TAIL - LEAST_TAIL)

    d_log_both = d_shared.one_station_outlier * shared.one_station_outlier
    d_log_one_station = d_shared.one_station * shared.one_station
    d_log_large = d_shared.large_event * shared.large_event
    d_log_outlier = d_shared.outlier * shared.outlier + d_log_both
    d_log_unit = d_total * unit + d_log_noise + d_log_one_station + d_log_large + d_log_outlier
    d_given.magnitude_scatter += 2 * d_log_unit / given.magnitude_scatter
    d_given.one_station_factor += 2 * (d_log_one_station + d_log_both) / given.one_station_factor
    d_given.large_event_factor += 2 * d_log_large / given.large_event_factor
    d_given.outlier_factor += 2 * d_log_outlier / given.outlier_factor

    edge = LOWEST_EDGE + given.selection_edge
    by_magnitude = STEEPEST_SELECTION * given.magnitude_selection
    by_duration = STEEPEST_SELECTION * given.duration_selection
    d_given.magnitude_selection += STEEPEST_SELECTION * (
        d_shared.magnitude_slope / SELECTION_MAGNITUDE_UNIT
        - d_shared.magnitude_offset * (FLAT_SELECTION / (1 + by_magnitude) ** 2 + edge)
    )
    d_given.duration_selection += STEEPEST_SELECTION * (
        d_shared.duration_slope
        - d_shared.duration_offset * 2 * FLAT_SELECTION / (1 + by_duration) ** 3
    )
    d_given.selection_edge -= d_shared.magnitude_offset * by_magnitude
    if given.reference_share:
        d_given.reference_share += d_shared.log_share / given.reference_share
