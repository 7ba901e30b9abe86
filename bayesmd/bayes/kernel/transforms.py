"""Primitives: from the sampler's coordinates to the parameters and the log durations.

A random effect or a log duration is sampled in units of its rough posterior SD given the spreads.
This is a partly non-centred parameterisation: there is no funnel, whether it has one reading or
thousands.
"""

import math
from typing import NamedTuple

from bayesmd.bayes.kernel.compiling import inlined
from bayesmd.bayes.kernel.layout import LINEAR, POSITIVE

# A far outlier is seen as one, so it adds no more than this to the variance of the core.
_MOST_OUTLIER_INFLATION = 6.0


class Parameter(NamedTuple):
    value: float
    d_coordinate: float


@inlined
def parameter(coordinate: float, centre: float, scale: float, kind: int) -> Parameter:
    """A parameter whose coordinate is standard normal under its prior. See `layout.PRIOR`."""
    linear = centre + scale * coordinate
    if kind == LINEAR:
        return Parameter(linear, scale)
    if kind == POSITIVE:
        return Parameter(math.exp(linear), scale * math.exp(linear))
    share = 1 / (1 + math.exp(-linear))
    return Parameter(share, scale * share * (1 - share))


class CoreScatter(NamedTuple):
    value: float
    d_scatter: float
    d_large_event_factor: float
    d_outlier_share: float
    d_outlier_factor: float


@inlined
def core_scatter(
    scatter: float,
    large_event_factor: float,
    outlier_share: float,
    outlier_factor: float,
    mean_large: float,
) -> CoreScatter:
    """`magnitude_scatter`, from the scatter that includes what large events and outliers add.

    The data fix that total, so sampling it straightens a curved ridge. Volumes do not change.
    """
    capped = 1 / (1 + outlier_factor**2 / _MOST_OUTLIER_INFLATION)
    by_outliers = capped * outlier_factor**2
    inflation = 1 + mean_large * large_event_factor**2 + outlier_share * by_outliers
    value = scatter / math.sqrt(inflation)
    d_inflation = -0.5 * value / inflation
    return CoreScatter(
        value=value,
        d_scatter=value / scatter,
        d_large_event_factor=d_inflation * 2 * mean_large * large_event_factor,
        d_outlier_share=d_inflation * by_outliers,
        d_outlier_factor=d_inflation * outlier_share * 2 * outlier_factor * capped**2,
    )


class Effect(NamedTuple):
    value: float
    d_coordinate: float
    d_spread: float
    d_information: float


@inlined
def effect(coordinate: float, spread: float, information: float) -> Effect:
    """``coordinate * spread * sqrt(s)``, where the data leave a share `s` of the prior variance."""
    variance_share = 1 / (1 + information * spread * spread)
    root = math.sqrt(variance_share)
    return Effect(
        value=coordinate * spread * root,
        d_coordinate=spread * root,
        d_spread=coordinate * root * variance_share,
        d_information=-0.5 * coordinate * spread**3 * root * variance_share,
    )


@inlined
def effect_prior(coordinate: float, spread: float, information: float) -> Effect:
    """The log of its normal prior, with the Jacobian: ``(log s - s coordinate^2) / 2``."""
    variance_share = 1 / (1 + information * spread * spread)
    d_inverse_share = 0.5 * (variance_share * coordinate**2 - 1) * variance_share
    return Effect(
        value=0.5 * (math.log(variance_share) - variance_share * coordinate**2),
        d_coordinate=-variance_share * coordinate,
        d_spread=d_inverse_share * 2 * information * spread,
        d_information=d_inverse_share * spread * spread,
    )


class Estimates(NamedTuple):
    """Three rough estimates of an event's log duration, each followed by its precision."""

    by_picks: float
    picks: float
    by_population: float
    population: float
    by_reference: float
    reference: float


class LogDuration(NamedTuple):
    value: float
    width: float  # the Jacobian; the derivative of its log by each precision is -width^2 / 2
    d_coordinate: float
    d_by_picks: float
    d_picks: float
    d_by_population: float
    d_population: float
    d_by_reference: float
    d_reference: float


@inlined
def standardised_log_duration(coordinate: float, estimates: Estimates) -> LogDuration:
    """The precision-weighted mean of the estimates, plus `coordinate` times its SD."""
    by_picks, picks, by_population, population, by_reference, reference = estimates
    variance = 1 / (picks + population + reference)
    centre = variance * (picks * by_picks + population * by_population + reference * by_reference)
    width = math.sqrt(variance)
    pivot = centre + 0.5 * coordinate * width
    return LogDuration(
        value=centre + coordinate * width,
        width=width,
        d_coordinate=width,
        d_by_picks=variance * picks,
        d_picks=variance * (by_picks - pivot),
        d_by_population=variance * population,
        d_population=variance * (by_population - pivot),
        d_by_reference=variance * reference,
        d_reference=variance * (by_reference - pivot),
    )
