"""The events, given their log durations: their place in the population, and their references."""

import math
from typing import NamedTuple

import numpy as np

from bayesmd.bayes.kernel.compiling import compiled
from bayesmd.bayes.kernel.event_reference import event_reference
from bayesmd.bayes.kernel.layout import Arrays
from bayesmd.bayes.kernel.population import curved, population, steepness
from bayesmd.bayes.kernel.readings import log_product
from bayesmd.bayes.kernel.shared import SHARED, Record, carry_back_shared, fill_shared


class OfEvents(NamedTuple):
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
    given: Record,
    d_given: Record,
    arrays: Arrays,
) -> OfEvents:
    """`mixed_term` is the weighted mean of an event's station terms. It adds to `d_given`."""
    both = np.zeros(2, SHARED)
    shared = both[0]
    d_shared = both[1]
    fill_shared(given, shared)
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
        curve = curved(log_duration[at], given.bend, low, high)
        steep = steepness(log_duration[at], given.bend, low, high)
        excess = curve.value - mean[at] + mixed_term[at] - event.rough_term
        among = population(
            excess, shared.line_slope, shared.tail, shared.width, given.population_spread
        )
        density[at] = among.density * steep.value
        d_shared.line_slope += among.d_line_slope
        d_shared.tail += among.d_tail
        d_shared.width += among.d_width
        d_given.population_spread += among.d_spread
        d_curved = among.d_excess
        d_excess[at] = among.d_excess
        d_mean[at] = -among.d_excess
        if not math.isnan(event.reference) or (event.has_edge and weight > 0):
            seen = event_reference(
                curve.value, mean[at], baseline[at], event, weight, given, shared, d_given, d_shared
            )
            value = value + seen.value
            d_curved = d_curved + seen.d_curved
            d_mean[at] = d_mean[at] + seen.d_mean
            d_baseline[at] = seen.d_baseline
        d_log_duration[at] = d_curved * curve.d_log_duration + steep.d_log_duration / steep.value
        d_given.bend += d_curved * curve.d_bend + steep.d_bend / steep.value
    carry_back_shared(given, both[0], both[1], d_given)
    return OfEvents(value + log_product(density), d_log_duration, d_excess, d_mean, d_baseline)
