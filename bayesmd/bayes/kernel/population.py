"""Pieces: the bend of log duration, and how the events' log durations are distributed."""

import math
from typing import NamedTuple

from bayesmd.bayes.kernel.compiling import inlined
from bayesmd.bayes.kernel.normal import log_phi
from bayesmd.bayes.model.curve import FLATTEST_SLOPE_SHARE
from bayesmd.bayes.model.magnitudes import STRAY_SHARE, STRAY_WIDTH

_STUDENT_PEAK = 0.375  # of four degrees of freedom


class Curve(NamedTuple):
    value: float
    d_log_duration: float
    d_bend: float


@inlined
def curved(log_duration: float, bend: float, low: float, high: float) -> Curve:
    """The first result of `model.curve.curved_log_duration`."""
    inside = min(max(log_duration, low), high)
    if bend * inside < FLATTEST_SLOPE_SHARE - 1:
        inside = (FLATTEST_SLOPE_SHARE - 1) / bend
        d_bend = inside * inside / 2  # `inside` now moves with the bend
    else:
        d_bend = inside * (log_duration - inside / 2)
    value = log_duration + bend * inside * (log_duration - inside / 2)
    return Curve(value, 1 + bend * inside, d_bend)


@inlined
def steepness(log_duration: float, bend: float, low: float, high: float) -> Curve:
    """Its second result, the curve's slope."""
    inside = min(max(log_duration, low), high)
    if bend * inside < FLATTEST_SLOPE_SHARE - 1:
        return Curve(FLATTEST_SLOPE_SHARE, 0.0, 0.0)
    return Curve(1 + bend * inside, bend if inside == log_duration else 0.0, inside)


class Population(NamedTuple):
    """The derivatives are those of the value, ``log(density)``."""

    density: float
    d_excess: float
    d_line_slope: float
    d_tail: float
    d_width: float
    d_spread: float

    @property
    def value(self) -> float:
        return math.log(self.density)


@inlined
def population(
    excess: float, line_slope: float, tail: float, width: float, spread: float
) -> Population:
    """Of a curved log duration that lies `excess` above the mean: ordinary events, and strays."""
    # ordinary = line_slope / tail * exp(width^2 / (2 tail^2) - above / tail) * Phi(x)
    above = line_slope * excess + tail
    detected = log_phi(above / width - width / tail)
    ordinary = math.exp(detected.value + (0.5 * width * width / tail - above) / tail)
    ordinary *= (1 - STRAY_SHARE) * line_slope / tail
    ordinary_d_above = detected.d_x / width - 1 / tail
    ordinary_d_tail = (above - tail + width * (detected.d_x - width / tail)) / tail**2
    ordinary_d_width = width / tail**2 - detected.d_x * (above / width**2 + 1 / tail)
    # stray = peak / scale * squeeze^(5/2)
    scale = STRAY_WIDTH * spread
    squeeze = 1 / (1 + (excess / scale) ** 2 / 4)
    stray = STRAY_SHARE * _STUDENT_PEAK / scale * squeeze * squeeze * math.sqrt(squeeze)
    stray_d_excess = -1.25 * excess * squeeze / scale**2
    weight = ordinary / (ordinary + stray)
    return Population(
        density=ordinary + stray,
        d_excess=weight * ordinary_d_above * line_slope + (1 - weight) * stray_d_excess,
        d_line_slope=weight * (1 / line_slope + ordinary_d_above * excess),
        d_tail=weight * (ordinary_d_tail + ordinary_d_above),
        d_width=weight * ordinary_d_width,
        d_spread=-(1 - weight) * (1 + stray_d_excess * excess) / spread,
    )
