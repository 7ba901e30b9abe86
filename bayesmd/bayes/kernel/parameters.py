"""All parameters but the events' log durations, from their coordinates, with their priors."""

import math

import numpy as np

from bayesmd.bayes.kernel.compiling import compiled
from bayesmd.bayes.kernel.derived import Record
from bayesmd.bayes.kernel.layout import N_SCALARS, NO_AXES, SCALAR_NAMES, SCALARS, Arrays
from bayesmd.bayes.kernel.products import add_combination, add_products
from bayesmd.bayes.kernel.transforms import (
    CoreScatter,
    core_scatter,
    effect,
    effect_prior,
    parameter,
)

_SCATTER = SCALAR_NAMES.index("magnitude_scatter")


@compiled
def scalars_of(values: np.ndarray) -> Record:
    """The first values, by name. Writing to the record changes `values`."""
    return values[:N_SCALARS].view(SCALARS)[0]


@compiled
def parameters_at(position: np.ndarray, arrays: Arrays) -> np.ndarray:
    """The parameters at a position: first the shared ones, and then each block of effects."""
    values = np.zeros(arrays.n_parameters)
    information = arrays.information
    for at, prior in enumerate(arrays.priors):
        values[at] = (
            prior.least + parameter(position[at], prior.centre, prior.scale, prior.kind).value
        )
    scalars = scalars_of(values)
    scalars.magnitude_scatter = _scatter(position, scalars, arrays).value
    precision = 1 / (scalars.magnitude_scatter**2 + arrays.other_variance)
    for block in arrays.blocks:
        start = block.start
        count = block.stop - block.start
        effects = values[start : block.stop]
        factor = precision if block.is_of_magnitude else 1.0
        along_axes = effects if block.axes == NO_AXES else np.empty(count)
        for at in range(count):
            coordinate = position[start + at]
            scaled_information = factor * information[start + at]
            along_axes[at] = effect(coordinate, values[block.spread], scaled_information).value
        if block.axes != NO_AXES:
            add_combination(_axes(arrays, block.axes, count), along_axes, 1.0, effects)
    return values


@compiled
def parameters_backward(
    position: np.ndarray,
    arrays: Arrays,
    values: np.ndarray,
    d_values: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """The backward pass: it fills in their part of `gradient`, and returns their log prior."""
    log_prior = 0.0
    information = arrays.information
    scalars = scalars_of(values)
    d_scalars = scalars_of(d_values)
    precision = 1 / (scalars.magnitude_scatter**2 + arrays.other_variance)
    for block in arrays.blocks:
        start = block.start
        count = block.stop - block.start
        spread = values[block.spread]
        d_effects = d_values[start : block.stop]
        factor = precision if block.is_of_magnitude else 1.0
        d_along_axes = d_effects if block.axes == NO_AXES else np.zeros(count)
        d_log_factor = 0.0
        if block.axes != NO_AXES:
            add_products(_axes(arrays, block.axes, count), d_effects, 1.0, d_along_axes)
        for at in range(count):
            coordinate = position[start + at]
            scaled_information = factor * information[start + at]
            found = effect(coordinate, spread, scaled_information)
            prior = effect_prior(coordinate, spread, scaled_information)
            log_prior += prior.value
            gradient[start + at] = d_along_axes[at] * found.d_coordinate + prior.d_coordinate
            d_values[block.spread] += d_along_axes[at] * found.d_spread + prior.d_spread
            d_log_factor += (
                d_along_axes[at] * found.d_information + prior.d_information
            ) * scaled_information
        if block.is_of_magnitude:
            d_scalars.magnitude_scatter -= 2 * d_log_factor * precision * scalars.magnitude_scatter

    # The prior is on `magnitude_scatter` itself, and not on the total that its coordinate gives.
    of_scatter = arrays.priors[_SCATTER]
    z = (math.log(scalars.magnitude_scatter) - of_scatter.centre) / of_scatter.scale
    log_prior -= 0.5 * z * z
    d_scatter = d_scalars.magnitude_scatter - z / (of_scatter.scale * scalars.magnitude_scatter)
    scatter = _scatter(position, scalars, arrays)
    d_scalars.magnitude_scatter = d_scatter * scatter.d_scatter
    d_scalars.large_event_factor += d_scatter * scatter.d_large_event_factor
    d_scalars.outlier_share += d_scatter * scatter.d_outlier_share
    d_scalars.outlier_factor += d_scatter * scatter.d_outlier_factor

    for at, of_parameter in enumerate(arrays.priors):
        found = parameter(position[at], of_parameter.centre, of_parameter.scale, of_parameter.kind)
        z = 0.0 if at == _SCATTER else position[at]
        log_prior -= 0.5 * z * z
        gradient[at] = d_values[at] * found.d_coordinate - z
    return log_prior


@compiled
def _scatter(position: np.ndarray, scalars: Record, arrays: Arrays) -> CoreScatter:
    """`magnitude_scatter`, whose coordinate gives the total scatter."""
    prior = arrays.priors[_SCATTER]
    total = parameter(position[_SCATTER], prior.centre, prior.scale, prior.kind).value
    return core_scatter(
        total,
        scalars.large_event_factor,
        scalars.outlier_share,
        scalars.outlier_factor,
        arrays.mean_large,
    )


@compiled
def _axes(arrays: Arrays, start: int, count: int) -> np.ndarray:
    """A block's square matrix of axes."""
    return arrays.axes[start : start + count * count].reshape(count, count)
