"""Primitives: the bend of log duration, and how the events' log durations are distributed."""

import math
from typing import NamedTuple

from bayesmd.bayes.kernel.compiling import inlined
from bayesmd.bayes.kernel.normal import log_phi
from bayesmd.bayes.model.constants import CONSTANTS
from bayesmd.bayes.model.magnitudes import CONTAMINATION_SHARE, CONTAMINATION_WIDTH

_FLATTEST = CONSTANTS.flattest_slope_share
_DOF = CONSTANTS.population_dof
_STUDENT_PEAK = math.gamma((_DOF + 1) / 2) / (math.gamma(_DOF / 2) * math.sqrt(_DOF * math.pi))


class Curve(NamedTuple):
    value: float
    d_log_duration: float
    d_bend: float


@inlined
def curved(log_duration: float, bend: float, low: float, high: float) -> Curve:
    """The value of `model.curve.Curve`, whose limits are `low` and `high`."""
    inside = min(max(log_duration, low), high)
    if bend * inside < _FLATTEST - 1:
        inside = (_FLATTEST - 1) / bend
        d_bend = inside * inside / 2  # `inside` now moves with the bend
    else:
        d_bend = inside * (log_duration - inside / 2)
    value = log_duration + bend * inside * (log_duration - inside / 2)
    return Curve(value, 1 + bend * inside, d_bend)


@inlined
def steepness(log_duration: float, bend: float, low: float, high: float) -> Curve:
    """The slope of that curve."""
    inside = min(max(log_duration, low), high)
    if bend * inside < _FLATTEST - 1:
        return Curve(_FLATTEST, 0.0, 0.0)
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
    """The density of a curved log duration that lies `excess` above the mean.

    Ordinary events follow an exponentially modified normal distribution. It is mixed with a wide
    Student-t.
    """
    # ordinary = line_slope / tail * exp(width^2 / (2 tail^2) - above / tail) * Phi(x)
    above = line_slope * excess + tail
    detected = log_phi(above / width - width / tail)
    ordinary = math.exp(detected.value + (0.5 * width * width / tail - above) / tail)
    ordinary *= (1 - CONTAMINATION_SHARE) * line_slope / tail
    ordinary_d_above = detected.d_x / width - 1 / tail
    ordinary_d_tail = (above - tail + width * (detected.d_x - width / tail)) / tail**2
    ordinary_d_width = width / tail**2 - detected.d_x * (above / width**2 + 1 / tail)
    # wide = peak / scale * base^((dof + 1) / 2)
    scale = CONTAMINATION_WIDTH * spread
    base = 1 / (1 + (excess / scale) ** 2 / _DOF)
    wide = CONTAMINATION_SHARE * _STUDENT_PEAK / scale * base ** (_DOF // 2) * math.sqrt(base)
    wide_d_excess = -(_DOF + 1) / _DOF * excess * base / scale**2
    weight = ordinary / (ordinary + wide)
    return Population(
        density=ordinary + wide,
        d_excess=weight * ordinary_d_above * line_slope + (1 - weight) * wide_d_excess,
        d_line_slope=weight * (1 / line_slope + ordinary_d_above * excess),
        d_tail=weight * (ordinary_d_tail + ordinary_d_above),
        d_width=weight * ordinary_d_width,
        d_spread=-(1 - weight) * (1 + wide_d_excess * excess) / spread,
    )
