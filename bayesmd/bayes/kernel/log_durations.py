"""From each event's coordinate to its log duration, and the way back."""

import math
from typing import NamedTuple

import numpy as np

from bayesmd.bayes.kernel.compiling import compiled, inlined
from bayesmd.bayes.kernel.placing import Estimates, placed
from bayesmd.bayes.kernel.readings import log_product
from bayesmd.bayes.kernel.shared import Record


class ByEvent(NamedTuple):
    """What places each event, or the derivatives by it."""

    coordinate: np.ndarray
    by_picks: np.ndarray  # the weighted mean of its corrected readings
    mean: np.ndarray  # of its population
    baseline: np.ndarray  # the intercept, plus what the terms add to its magnitude


@inlined
def _estimates(
    event: Record, given: Record, by_picks: float, mean: float, baseline: float
) -> Estimates:
    has_one = not math.isnan(event.reference)
    miss_variance = given.magnitude_scatter**2 + event.stated_variance
    return Estimates(
        by_picks=by_picks,
        picks=1 / (given.pick_scatter**2 * event.per_pick + event.own_variance),
        by_population=mean,
        population=1 / given.population_spread**2,
        by_reference=(event.reference - baseline) / given.slope if has_one else 0.0,
        reference=given.slope**2 / miss_variance if has_one else 0.0,
    )


@compiled
def log_durations_at(x: ByEvent, given: Record, events: np.ndarray) -> tuple[np.ndarray, float]:
    """Also the log of the Jacobian."""
    log_duration = np.empty(len(events))
    width = np.empty(len(events))
    for at in range(len(events)):
        estimates = _estimates(events[at], given, x.by_picks[at], x.mean[at], x.baseline[at])
        own = placed(x.coordinate[at], estimates)
        log_duration[at] = own.value
        width[at] = own.width
    return log_duration, log_product(width)


@compiled
def carry_back_log_durations(
    x: ByEvent,
    given: Record,
    events: np.ndarray,
    d_log_duration: np.ndarray,
    d: ByEvent,
    d_given: Record,
) -> None:
    """Adds to `d` and `d_given`, also what comes from the Jacobian."""
    d_pick_variance = d_population = d_log_slope = d_miss_variance = 0.0
    for at in range(len(events)):
        estimates = _estimates(events[at], given, x.by_picks[at], x.mean[at], x.baseline[at])
        own = placed(x.coordinate[at], estimates)
        d_own = d_log_duration[at]
        of_jacobian = -0.5 * own.width**2
        d_picks = d_own * own.d_picks + of_jacobian
        d_pick_variance -= d_picks * estimates.picks**2 * events[at].per_pick
        d_population += d_own * own.d_population + of_jacobian
        d_log_reference = (d_own * own.d_reference + of_jacobian) * estimates.reference
        d_by_reference = d_own * own.d_by_reference
        d_log_slope += 2 * d_log_reference - d_by_reference * estimates.by_reference
        d_miss_variance -= d_log_reference * estimates.reference / given.slope**2
        d.coordinate[at] += d_own * own.d_coordinate
        d.by_picks[at] += d_own * own.d_by_picks
        d.mean[at] += d_own * own.d_by_population
        d.baseline[at] -= d_by_reference / given.slope
    d_given.pick_scatter += 2 * given.pick_scatter * d_pick_variance
    d_given.population_spread -= 2 * d_population / given.population_spread**3
    d_given.slope += d_log_slope / given.slope
    d_given.magnitude_scatter += 2 * given.magnitude_scatter * d_miss_variance
