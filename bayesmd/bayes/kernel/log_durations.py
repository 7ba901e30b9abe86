"""From each event's coordinate to its log duration, and the backward pass of that."""

import math
from typing import NamedTuple

import numpy as np

from bayesmd.bayes.kernel.compiling import compiled, inlined
from bayesmd.bayes.kernel.derived import Record
from bayesmd.bayes.kernel.readings import log_product
from bayesmd.bayes.kernel.transforms import Estimates, standardised_log_duration


class ByEvent(NamedTuple):
    """What each event's log duration is made from, or the derivatives by it."""

    coordinate: np.ndarray
    by_picks: np.ndarray  # the weighted mean of its corrected readings
    mean: np.ndarray  # of its population
    baseline: np.ndarray  # the intercept, plus what the terms add to its magnitude


@inlined
def _estimates(
    event: Record, scalars: Record, by_picks: float, mean: float, baseline: float
) -> Estimates:
    """One event's rough estimates. A missing reference has no precision."""
    has_reference = not math.isnan(event.reference)
    residual_variance = scalars.magnitude_scatter**2 + event.stated_variance
    return Estimates(
        by_picks=by_picks,
        picks=1 / (scalars.pick_scatter**2 * event.pick_factor + event.own_variance),
        by_population=mean,
        population=1 / scalars.population_spread**2,
        by_reference=(event.reference - baseline) / scalars.slope if has_reference else 0.0,
        reference=scalars.slope**2 / residual_variance if has_reference else 0.0,
    )


@compiled
def log_durations_at(
    inputs: ByEvent, scalars: Record, events: np.ndarray
) -> tuple[np.ndarray, float]:
    """Each event's log duration, and the log of the Jacobian of them all."""
    log_duration = np.empty(len(events))
    width = np.empty(len(events))
    for at in range(len(events)):
        estimates = _estimates(
            events[at], scalars, inputs.by_picks[at], inputs.mean[at], inputs.baseline[at]
        )
        found = standardised_log_duration(inputs.coordinate[at], estimates)
        log_duration[at] = found.value
        width[at] = found.width
    return log_duration, log_product(width)


@compiled
def log_durations_backward(
    inputs: ByEvent,
    scalars: Record,
    events: np.ndarray,
    d_log_duration: np.ndarray,
    d_inputs: ByEvent,
    d_scalars: Record,
) -> None:
    """The backward pass, with that of the Jacobian. It adds to `d_inputs` and `d_scalars`."""
    d_pick_variance = d_population = d_log_slope = d_residual_variance = 0.0
    for at in range(len(events)):
        estimates = _estimates(
            events[at], scalars, inputs.by_picks[at], inputs.mean[at], inputs.baseline[at]
        )
        found = standardised_log_duration(inputs.coordinate[at], estimates)
        d_found = d_log_duration[at]
        of_jacobian = -0.5 * found.width**2
        d_picks = d_found * found.d_picks + of_jacobian
        d_pick_variance -= d_picks * estimates.picks**2 * events[at].pick_factor
        d_population += d_found * found.d_population + of_jacobian
        d_log_reference = (d_found * found.d_reference + of_jacobian) * estimates.reference
        d_by_reference = d_found * found.d_by_reference
        d_log_slope += 2 * d_log_reference - d_by_reference * estimates.by_reference
        d_residual_variance -= d_log_reference * estimates.reference / scalars.slope**2
        d_inputs.coordinate[at] += d_found * found.d_coordinate
        d_inputs.by_picks[at] += d_found * found.d_by_picks
        d_inputs.mean[at] += d_found * found.d_by_population
        d_inputs.baseline[at] -= d_by_reference / scalars.slope
    d_scalars.pick_scatter += 2 * scalars.pick_scatter * d_pick_variance
    d_scalars.population_spread -= 2 * d_population / scalars.population_spread**3
    d_scalars.slope += d_log_slope / scalars.slope
    d_scalars.magnitude_scatter += 2 * scalars.magnitude_scatter * d_residual_variance
