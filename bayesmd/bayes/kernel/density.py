"""The whole log posterior and its gradient. Start reading the kernel here."""

from typing import NamedTuple

import numpy as np

from bayesmd.bayes.kernel.compiling import cached, compiled
from bayesmd.bayes.kernel.events import events_density
from bayesmd.bayes.kernel.layout import Arrays, Span
from bayesmd.bayes.kernel.log_durations import ByEvent, log_durations_at, log_durations_backward
from bayesmd.bayes.kernel.parameters import parameters_at, parameters_backward, scalars_of
from bayesmd.bayes.kernel.picks import site_variance
from bayesmd.bayes.kernel.products import (
    add_combination,
    add_products,
    add_sparse,
    add_sparse_transposed,
)
from bayesmd.bayes.kernel.readings import readings_density


class Preconditioner(NamedTuple):
    """A linear map from the point that a sampler moves to a position of the model.

    The position is `centre` plus the point, whose first part is multiplied by the square matrix
    `axes`, and the rest by `scale`.
    """

    centre: np.ndarray
    scale: np.ndarray
    axes: np.ndarray

    def position(self, point: np.ndarray) -> np.ndarray:
        n_dense = len(self.axes)
        return self.centre + np.append(point[:n_dense] @ self.axes, (self.scale * point)[n_dense:])


class Evaluation(NamedTuple):
    """What one call of the kernel gives."""

    value: float  # the log posterior, up to a constant
    gradient: np.ndarray
    parameters: np.ndarray
    log_durations: np.ndarray


@compiled
def _part(values: np.ndarray, span: Span) -> np.ndarray:
    return values[span.start : span.stop]


@compiled
def _at_position(position: np.ndarray, arrays: Arrays) -> Evaluation:
    """The forward pass in four steps, and then the backward pass, in the reverse order."""
    count = arrays.n_parameters
    readings = arrays.readings
    events = arrays.events
    values = parameters_at(position, arrays)
    d_values = np.zeros(count)
    scalars = scalars_of(values)
    d_scalars = scalars_of(d_values)

    # 1. Each reading, corrected to an average station, and each event's weighted means.
    coefficients = np.append(_part(values, arrays.reading_effect), scalars.level_decay)
    corrected = arrays.offset.copy()
    term = _part(values, arrays.station_term)
    add_combination(arrays.reading_columns, coefficients, -1.0, corrected)
    by_picks = np.zeros(len(events))
    mixed_term = np.zeros(len(events))
    for at in range(len(corrected)):
        reading = readings[at]
        corrected[at] -= term[reading.site]
        by_picks[reading.event] += reading.share * corrected[at]
        mixed_term[reading.event] += reading.share * term[reading.site]

    # 2. Each event's population mean and baseline.
    mean = arrays.period_step.copy()
    baseline = np.zeros(len(events))
    add_combination(arrays.population_columns, _part(values, arrays.population), 1.0, mean)
    regression = _part(values, arrays.regression).copy()
    add_products(arrays.implied, values, -1.0, regression)
    add_combination(arrays.regression_columns, regression, 1.0, baseline)
    add_sparse(arrays.pooled_starts, arrays.pooled_places, arrays.pooled_values, values, baseline)

    # 3. Each site's variance, and each event's log duration.
    by_site = [
        site_variance(scalars.pick_scatter, x) for x in _part(values, arrays.station_scatter)
    ]
    variance = np.array([site.value for site in by_site])
    by_event = ByEvent(position[count:], by_picks, mean, baseline)
    log_duration, value = log_durations_at(by_event, scalars, events)

    # 4. The data.
    of_readings = readings_density(corrected, log_duration, variance, scalars.level_decay, arrays)
    of_events = events_density(log_duration, mixed_term, mean, baseline, scalars, d_scalars, arrays)
    value += of_readings.value + of_events.value
    d_scalars.level_decay += of_readings.d_level_decay
    if arrays.n_levels_read:  # where the time was set, the density is per unit of level
        value += arrays.n_levels_read * np.log(scalars.level_decay)
        d_scalars.level_decay += arrays.n_levels_read / scalars.level_decay

    # The backward pass of 3.
    gradient = np.zeros(len(position))
    d_by_event = ByEvent(
        gradient[count:], np.zeros(len(events)), of_events.d_mean, of_events.d_baseline
    )
    d_log_duration = of_readings.d_log_duration + of_events.d_log_duration
    log_durations_backward(by_event, scalars, events, d_log_duration, d_by_event, d_scalars)
    for at, site in enumerate(by_site):
        d_scalars.pick_scatter += of_readings.d_site_variance[at] * site.d_pick_scatter
        d_values[arrays.station_scatter.start + at] = (
            of_readings.d_site_variance[at] * site.d_excess
        )

    # The backward pass of 2.
    add_sparse_transposed(
        arrays.pooled_starts,
        arrays.pooled_places,
        arrays.pooled_values,
        d_by_event.baseline,
        d_values,
    )
    d_regression = _part(d_values, arrays.regression)
    add_products(arrays.regression_columns, d_by_event.baseline, 1.0, d_regression)
    add_combination(arrays.implied, d_regression.copy(), -1.0, d_values)
    add_products(
        arrays.population_columns, d_by_event.mean, 1.0, _part(d_values, arrays.population)
    )

    # The backward pass of 1.
    d_corrected = of_readings.d_corrected
    d_term = _part(d_values, arrays.station_term)
    d_by_picks = d_by_event.by_picks
    d_mixed_term = of_events.d_mixed_term
    for at in range(len(corrected)):
        reading = readings[at]
        d_corrected[at] += reading.share * d_by_picks[reading.event]
        d_term[reading.site] += reading.share * d_mixed_term[reading.event] - d_corrected[at]
    d_coefficients = np.zeros(len(coefficients))
    add_products(arrays.reading_columns, d_corrected, -1.0, d_coefficients)
    for at in range(len(coefficients) - 1):
        d_values[arrays.reading_effect.start + at] = d_coefficients[at]
    d_scalars.level_decay += d_coefficients[-1]

    value += parameters_backward(position, arrays, values, d_values, gradient)
    return Evaluation(value, gradient, values, log_duration)


@compiled
def _position_at(point: np.ndarray, preconditioner: Preconditioner) -> np.ndarray:
    """`Preconditioner.position`, compiled. The point may lack its last coordinates."""
    position = preconditioner.centre[: len(point)].copy()
    n_dense = len(preconditioner.axes)
    add_combination(preconditioner.axes, point, 1.0, position[:n_dense])
    for at in range(n_dense, len(point)):
        position[at] += preconditioner.scale[at] * point[at]
    return position


@cached
def evaluate(point: np.ndarray, preconditioner: Preconditioner, arrays: Arrays) -> tuple:
    """The fields of an `Evaluation`, with the gradient by `point`."""
    found = _at_position(_position_at(point, preconditioner), arrays)
    gradient = np.zeros(len(point))
    n_dense = len(preconditioner.axes)
    add_products(preconditioner.axes, found.gradient[:n_dense], 1.0, gradient)
    for at in range(n_dense, len(point)):
        gradient[at] = preconditioner.scale[at] * found.gradient[at]
    return found.value, gradient, found.parameters, found.log_durations


@cached
def parameters(point: np.ndarray, preconditioner: Preconditioner, arrays: Arrays) -> np.ndarray:
    """The parameters alone. The point need not hold the events' coordinates."""
    return parameters_at(_position_at(point, preconditioner), arrays)
