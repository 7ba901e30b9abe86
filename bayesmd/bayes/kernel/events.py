"""The events, given their log durations: their place in the population, and their references."""

import math
from typing import NamedTuple

import numpy as np

from bayesmd.bayes.kernel.compiling import compiled
from bayesmd.bayes.kernel.derived import DERIVED, Record, derived_backward, fill_derived
from bayesmd.bayes.kernel.event_reference import event_reference
from bayesmd.bayes.kernel.layout import Arrays
from bayesmd.bayes.kernel.population import curved, population, steepness
from bayesmd.bayes.kernel.readings import log_product


class OfEvents(NamedTuple):
    """The events' log density, and its derivatives by event."""

    value: float
    d_log_duration: np.ndarray
    d_mixed_term: np.ndarray
    d_mean: np.ndarray
    d_baseline: np.ndarray


@compiled
def events_density(
    log_duration: np.ndarray,
    mixed_term: np.ndarray,
    mean: np.ndarray,
    baseline: np.ndarray,
    scalars: Record,
    d_scalars: Record,
    arrays: Arrays,
) -> OfEvents:
    """The log density of the events' log durations and of their references.

    `mixed_term` is the weighted mean of an event's station terms, and `mean` that of its
    population. The derivatives by the scalar parameters are added to `d_scalars`.
    """
    records = np.zeros(2, DERIVED)
    derived = records[0]
    d_derived = records[1]
    fill_derived(scalars, derived)
    events = arrays.events
    weight = arrays.missing_weight
    low = arrays.bend_low
    high = arrays.bend_high
    count = len(events)
    value = 0.0
    density = np.empty(count)
    d_log_duration = np.empty(count)
    d_excess = np.empty(count)
    d_mean = np.empty(count)
    d_baseline = np.zeros(count)
    for at in range(count):
        event = events[at]
        curve = curved(log_duration[at], scalars.bend, low, high)
        jacobian = steepness(log_duration[at], scalars.bend, low, high)
        excess = curve.value - mean[at] + mixed_term[at] - event.rough_term
        in_population = population(
            excess, derived.line_slope, derived.tail, derived.width, scalars.population_spread
        )
        density[at] = in_population.density * jacobian.value
        d_derived.line_slope += in_population.d_line_slope
        d_derived.tail += in_population.d_tail
        d_derived.width += in_population.d_width
        d_scalars.population_spread += in_population.d_spread
        d_curved = in_population.d_excess
        d_excess[at] = in_population.d_excess
        d_mean[at] = -in_population.d_excess
        if not math.isnan(event.reference) or (event.has_edge and weight > 0):
            of_reference = event_reference(
                curve.value,
                mean[at],
                baseline[at],
                event,
                weight,
                scalars,
                derived,
                d_scalars,
                d_derived,
            )
            value = value + of_reference.value
            d_curved = d_curved + of_reference.d_curved
            d_mean[at] = d_mean[at] + of_reference.d_mean
            d_baseline[at] = of_reference.d_baseline
        d_log_duration[at] = (
            d_curved * curve.d_log_duration + jacobian.d_log_duration / jacobian.value
        )
        d_scalars.bend += d_curved * curve.d_bend + jacobian.d_bend / jacobian.value
    derived_backward(scalars, records[0], records[1], d_scalars)
    return OfEvents(value + log_product(density), d_log_duration, d_excess, d_mean, d_baseline)
