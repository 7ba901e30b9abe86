"""The data that the kernel reads. Records give every number a name."""

from typing import NamedTuple

import numpy as np


def _floats(*names: str) -> list[tuple[str, type]]:
    return [(name, np.float64) for name in names]


# The position starts with these. One that a model lacks is held at zero.
SCALAR_NAMES = (
    "bend",
    "pick_scatter",
    "level_decay",
    "population_spread",
    "slope",
    "magnitude_scatter",
    "tail_share",
    "outlier_share",
    "outlier_factor",
    "one_station_factor",
    "large_event_factor",
    "reference_share",
    "magnitude_selection",
    "duration_selection",
    "selection_edge",
    "upper_edge",
    "share_above",
)
SCALARS = np.dtype(_floats(*SCALAR_NAMES))
N_SCALARS = len(SCALAR_NAMES)

# A parameter whose coordinate has a standard normal prior. It is ``centre + scale * coordinate``,
# or the exponential of that, or the logistic function of it; and then `least` is added.
LINEAR, POSITIVE, SHARE = range(3)
PRIOR = np.dtype([*_floats("centre", "scale"), ("kind", np.int64), ("least", np.float64)])

READING = np.dtype(
    [
        *_floats("inverse_weight", "own_variance", "level_variance"),
        ("share", np.float64),  # in its event's rough log duration
        ("site", np.uint32),
        ("event", np.uint32),
    ],
    align=True,
)

EVENT = np.dtype(
    [
        # Its rough log duration has the variance ``pick_scatter**2 * pick_factor + own_variance``.
        *_floats("pick_factor", "own_variance"),
        ("rough_term", np.float64),  # the weighted mean of its sites' terms in the rough fit
        *_floats("reference", "stated_variance", "one_station", "large"),  # NaN if it has none
        # As in `selection_at`. The duration is measured from its zone's two edges, in SDs.
        *_floats(
            "smallest_reference", "largest_reference", "longer_sds", "shorter_sds", "log_ceiling"
        ),
        ("has_edge", np.bool_),
        ("has_upper_edge", np.bool_),
    ],
    align=True,
)

# Random effects that share a spread. Their coordinates and their values have the same places.
BLOCK = np.dtype(
    [
        ("start", np.int64),
        ("stop", np.int64),
        ("spread", np.int64),  # the place of that parameter
        ("axes", np.int64),  # where its square matrix starts in `Arrays.axes`, or NO_AXES
        ("is_of_magnitude", np.bool_),  # its information is then over the references' variance
    ],
    align=True,
)
NO_AXES = -1


class Span(NamedTuple):
    start: int
    stop: int


class Arrays(NamedTuple):
    """Log durations are measured from the typical one. A matrix has a row for each coefficient."""

    # Places in the position, and in the parameters. The events' coordinates come last.
    reading_effect: Span
    population: Span
    regression: Span
    station_term: Span
    station_scatter: Span
    n_parameters: int
    # By parameter.
    priors: np.ndarray  # of those before the random effects
    blocks: np.ndarray
    information: np.ndarray  # roughly what the data say of each random effect
    axes: np.ndarray
    # Constants.
    bend_low: float
    bend_high: float
    other_variance: float  # of a reference about the scale, beside that of `magnitude_scatter`
    mean_large: float  # the mean of `large` over the events with a reference
    n_levels_read: int
    missing_weight: float
    # By reading.
    readings: np.ndarray
    offset: np.ndarray  # log10 duration, minus the site's expected term
    reading_columns: np.ndarray  # the last row is minus the end level
    bounds: np.ndarray  # the places of those that are only lower bounds
    # By event.
    events: np.ndarray
    period_step: np.ndarray
    population_columns: np.ndarray
    regression_columns: np.ndarray
    # The pooled terms: their columns as sparse rows, and what they repeat of the link.
    pooled_starts: np.ndarray
    pooled_places: np.ndarray
    pooled_values: np.ndarray
    implied: np.ndarray
