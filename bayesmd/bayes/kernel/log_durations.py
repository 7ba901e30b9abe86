"""From each event's coordinate to its log duration, and the way back."""

import math
from typing import NamedTuple

import numpy as np

from bayesmd.bayes.kernel.compiling import compiled, inlined
from bayesmd.bayes.kernel.derived import Record
from bayesmd.bayes.kernel.readings import log_product
from bayesmd.bayes.kernel.transforms import Estimates, standardised_log_duration


class ByEvent(NamedTuple):
    """What places each event, or the derivatives by it."""

    coordinate: np.ndarray
    by_picks: np.ndarray  # the weighted mean of its corrected readings
    mean: np.ndarray  # of its population
    baseline: np.ndarray  # the intercept, plus what the terms add to its magnitude


@inlined
def _estimates(
    event: Record, scalars: Record, by_picks: float, mean: float, baseline: float
) -> Estimates:
    has_one = not math.isnan(event.reference)
    residual_variance = scalars.magnitude_scatter**2 + event.stated_variance
    return Estimates(
        by_picks=by_picks,
        picks=1 / (scalars.pick_scatter**2 * event.per_pick + event.own_variance),
        by_population=mean,
        population=1 / scalars.population_spread**2,
        by_reference=(event.reference - baseline) / scalars.slope if has_one else 0.0,
        reference=scalars.slope**2 / residual_variance if has_one else 0.0,
    )


@compiled
def log_durations_at(x: ByEvent, scalars: Record, events: np.ndarray) -> tuple[np.ndarray, float]:
    """Also the log of the Jacobian."""
    log_duration = np.empty(len(events))
    width = np.empty(len(events))
    for at in range(len(events)):
        estimates = _estimates(events[at], scalars, x.by_picks[at], x.mean[at], x.baseline[at])
        own = standardised_log_duration(x.coordinate[at], estimates)
        log_duration[at] = own.value
        width[at] = own.width
    return log_duration, log_product(width)


@compiled
def log_durations_backward(
    x: ByEvent,
    scalars: Record,
    events: np.ndarray,
    d_log_duration: np.ndarray,
    d: ByEvent,
    d_scalars: Record,
) -> None:
    """Adds to `d` and `d_scalars`, also what comes from the Jacobian."""
    d_pick_variance = d_population = d_log_slope = d_residual_variance = 0.0
    for at in range(len(events)):
        estimates = _estimates(events[at], scalars, x.by_picks[at], x.mean[at], x.baseline[at])
        own = standardised_log_duration(x.coordinate[at], estimates)
        d_own = d_log_duration[at]
        of_jacobian = -0.5 * own.width**2
        d_picks = d_own * own.d_picks + of_jacobian
        d_pick_variance -= d_picks * estimates.picks**2 * events[at].per_pick
        d_population += d_own * own.d_population + of_jacobian
        d_log_reference = (d_own * own.d_reference + of_jacobian) * estimates.reference
        d_by_reference = d_own * own.d_by_reference
        d_log_slope += 2 * d_log_reference - d_by_reference * estimates.by_reference
        d_residual_variance -= d_log_reference * estimates.reference / scalars.slope**2
        d.coordinate[at] += d_own * own.d_coordinate
        d.by_picks[at] += d_own * own.d_by_picks
        d.mean[at] += d_own * own.d_by_population
        d.baseline[at] -= d_by_reference / scalars.slope
    d_scalars.pick_scatter += 2 * scalars.pick_scatter * d_pick_variance
    d_scalars.population_spread -= 2 * d_population / scalars.population_spread**3
    d_scalars.slope += d_log_slope / scalars.slope
    d_scalars.magnitude_scatter += 2 * scalars.magnitude_scatter * d_residual_variance
