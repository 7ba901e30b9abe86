"""Primitives: the likelihood of a reference, and the chance of having one.

The first two are `model.magnitudes.MagnitudeGivenDuration`, whose fields are their first four
arguments. Both leave out its normalising term, ``log Phi(detection_margin / width)``.
"""

import math
from typing import NamedTuple

from bayesmd.bayes.kernel.compiling import inlined
from bayesmd.bayes.kernel.normal import log_phi, log_phi2


class OfReference(NamedTuple):
    value: float
    d_centre: float
    d_detection_margin: float
    d_noise: float
    d_detection: float
    d_error: float
    d_offset: float
    d_slope: float


@inlined
def reference_density(
    centre: float,
    detection_margin: float,
    noise: float,
    detection: float,
    error: float,
    reference: float,
) -> OfReference:
    """``log Normal(residual, noise + error) + log Phi(x)``, up to a constant."""
    residual = reference - centre
    precision = 1 / (noise + error)
    normal_d_variance = 0.5 * precision * (residual * residual * precision - 1)
    # x = (detection_margin + gain residual) / sqrt(combined),   combined = detection + gain error
    gain = noise * precision
    per_sd = 1 / math.sqrt(detection + gain * error)
    x = (detection_margin + gain * residual) * per_sd
    detected = log_phi(x)
    d_detection_margin = detected.d_x * per_sd
    d_combined = -0.5 * d_detection_margin * x * per_sd
    d_gain = d_detection_margin * residual + d_combined * error
    return OfReference(
        value=0.5 * (math.log(precision) - residual * residual * precision) + detected.value,
        d_centre=residual * precision - d_detection_margin * gain,
        d_detection_margin=d_detection_margin,
        d_noise=normal_d_variance + d_gain * (1 - gain) * precision,
        d_detection=d_combined,
        d_error=normal_d_variance + (d_combined - d_gain * precision) * gain,
        d_offset=0.0,
        d_slope=0.0,
    )


@inlined
def mean_selection(
    centre: float,
    detection_margin: float,
    noise: float,
    detection: float,
    error: float,
    offset: float,
    slope: float,
) -> OfReference:
    """The log of the mean of ``Phi(offset + slope * reference)``, over the references.

    That is ``log Phi2(detection_margin / width, (offset + slope centre) / spread, correlation)``.
    """
    per_width = 1 / math.sqrt(noise + detection)
    per_spread = 1 / math.sqrt(1 + slope * slope * (noise + error))
    detected = detection_margin * per_width
    selected = (offset + slope * centre) * per_spread
    per_both = per_spread * per_width
    correlation = slope * noise * per_both
    both = log_phi2(detected, selected, correlation)
    # Each of the three falls as one over the width, or the spread, or both.
    scaling = both.d_correlation * correlation
    d_width_squared = -0.5 * (both.d_first * detected + scaling) * per_width**2
    d_spread_squared = -0.5 * (both.d_second * selected + scaling) * per_spread**2
    d_offset = both.d_second * per_spread
    d_error = d_spread_squared * slope * slope
    return OfReference(
        value=both.value,
        d_centre=d_offset * slope,
        d_detection_margin=both.d_first * per_width,
        d_noise=d_width_squared + d_error + both.d_correlation * slope * per_both,
        d_detection=d_width_squared,
        d_error=d_error,
        d_offset=d_offset,
        d_slope=d_offset * centre
        + both.d_correlation * noise * per_both
        + 2 * d_spread_squared * slope * (noise + error),
    )


class Mixture(NamedTuple):
    value: float
    d_usual: float
    d_outlying: float
    d_share: float


@inlined
def mixture(usual: float, outlying: float, share: float) -> Mixture:
    """``log((1 - share) exp(usual) + share exp(outlying))``"""
    ratio = math.exp(-abs(usual - outlying))
    of_usual, of_outlying = (1.0, ratio) if usual > outlying else (ratio, 1.0)
    total = (1 - share) * of_usual + share * of_outlying
    return Mixture(
        value=max(usual, outlying) + math.log(total),
        d_usual=(1 - share) * of_usual / total,
        d_outlying=share * of_outlying / total,
        d_share=(of_outlying - of_usual) / total,
    )


class Window(NamedTuple):
    value: float
    d_lower: float
    d_upper: float
    d_drop: float


@inlined
def window(lower: float, upper: float, drop: float) -> Window:
    """``log(exp(lower) - drop exp(upper))``, where the upper step never exceeds the lower."""
    ratio = math.exp(min(upper - lower, 0.0))
    rest = 1 - drop * ratio
    d_upper = -drop * ratio / rest if upper < lower else 0.0
    return Window(lower + math.log(rest), 1 - d_upper, d_upper, -ratio / rest)


class Selected(NamedTuple):
    value: float
    d_log_share: float
    d_log_mean_selection: float


@inlined
def selected(
    log_share: float, log_mean_selection: float, weight: float, has_reference: bool
) -> Selected:
    """The weighted log likelihood of an event's having a reference, or having none.

    With the chance ``P = share * mean_selection``, that is ``weight * log(P) -
    log(mean_selection)``, or else ``weight * log(1 - P)``.
    """
    if has_reference:
        return Selected(weight * log_share - (1 - weight) * log_mean_selection, weight, weight - 1)
    chance = math.exp(log_share + log_mean_selection)
    d_log_chance = -weight * chance / (1 - chance)
    return Selected(weight * math.log(1 - chance), d_log_chance, d_log_chance)
