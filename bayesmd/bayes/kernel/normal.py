"""Primitives: the logarithms of normal distribution functions."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesmd.bayes.kernel.compiling import compiled, inlined
from bayesmd.bayes.model.normal import LOG_ROOT_TWO_PI, NODE_WEIGHTS, NODES, PEAK_DEPTH, TINY

_LOWEST = -20.0
_HIGHEST = 8.0
_KNOTS_PER_UNIT = 64


def _spline_table() -> np.ndarray:
    """For each interval, the coefficients of a cubic, from the highest power down."""
    knots = np.arange(_LOWEST, _HIGHEST + 1, 1 / _KNOTS_PER_UNIT)
    value = special.log_ndtr(knots)
    slope = np.exp(-(knots**2) / 2 - value - LOG_ROOT_TWO_PI) / _KNOTS_PER_UNIT
    rise = np.diff(value)
    cubic = slope[:-1] + slope[1:] - 2 * rise
    return np.column_stack([cubic, rise - slope[:-1] - cubic, slope[:-1], value[:-1]])


_SPLINE = _spline_table()
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_CERTAIN = 7.0  # above this limit, Phi is 1 to twelve digits


class LogPhi(NamedTuple):
    value: float
    d_x: float


@inlined
def log_phi(x: float) -> LogPhi:
    """From a cubic spline, which is several times faster than `math.erfc`, and right to 1e-10."""
    if not x > _LOWEST:
        return _far_log_phi(x)
    place = (min(x, _HIGHEST) - _LOWEST) * _KNOTS_PER_UNIT
    at = np.uint64(np.int64(place))
    t = place - np.floor(place)
    cubic = _SPLINE[at, 0]
    square = _SPLINE[at, 1]
    linear = _SPLINE[at, 2]
    return LogPhi(
        value=_SPLINE[at, 3] + t * (linear + t * (square + t * cubic)),
        d_x=(linear + t * (2 * square + 3 * t * cubic)) * _KNOTS_PER_UNIT,
    )


@compiled
def _far_log_phi(x: float) -> LogPhi:
    """``Phi(x) = phi(x) / -x * (1 - 1 / x^2 + 3 / x^4 - ...)``"""
    inverse = 1 / (x * x)
    series = 1 - inverse * (1 - 3 * inverse * (1 - 5 * inverse * (1 - 7 * inverse)))
    return LogPhi(math.log(-series / x) - 0.5 * x * x - LOG_ROOT_TWO_PI, -x / series)


class LogPhi2(NamedTuple):
    value: float
    d_first: float
    d_second: float
    d_correlation: float


@compiled
def log_phi2(first: float, second: float, correlation: float) -> LogPhi2:
    """`model.normal.log_phi2`, whose names these are.

    The derivatives of Phi2 need no integral. By one limit, it is the density there times Phi of the
    other limit given the first. By the correlation, it is the bivariate density.
    """
    low = min(first, second)
    high = max(first, second)
    of_low = log_phi(low)
    value = of_low.value
    d_low = of_low.d_x
    d_high = 0.0
    d_correlation = 0.0
    if high < _CERTAIN:
        cosine = math.sqrt(1 - correlation * correlation)
        high_given_low = (high - correlation * low) / cosine
        low_given_high = (low - correlation * high) / cosine
        nearest = min(high_given_low, 0.0)
        # Phi2 = Phi(low) exp(-nearest^2 / 2) * rest, and `rest` neither overflows nor vanishes.
        log_scale = 0.5 * nearest * nearest
        integral = _peak_integral(low, high, correlation / (1 + cosine), nearest)
        rest = math.exp(log_phi(high).value + log_scale) + of_low.d_x * integral * 2 / _ROOT_TWO_PI
        rest = max(rest, TINY)
        value += math.log(rest) - log_scale
        d_low *= math.exp(log_phi(high_given_low).value + log_scale) / rest
        d_high = math.exp(log_phi(low_given_high).value - 0.5 * high * high - value) / _ROOT_TWO_PI
        d_correlation = of_low.d_x * math.exp(log_scale - 0.5 * high_given_low**2)
        d_correlation /= rest * cosine * _ROOT_TWO_PI
    if first < second:
        return LogPhi2(value, d_low, d_high, d_correlation)
    return LogPhi2(value, d_high, d_low, d_correlation)


@inlined
def _peak_integral(low: float, high: float, end: float, nearest: float) -> float:
    """Of ``exp((nearest^2 - z^2) / 2) / (1 + t^2)``, over t from 0 to `end`."""
    z_limit = math.sqrt(nearest * nearest + PEAK_DEPTH)
    root = z_limit + math.sqrt(max(z_limit * z_limit + low * low - high * high, 0.0))
    total = abs(high + low)
    gap = high - low
    start = min(max((total - root) / (total + root), 0.0), end)
    stop = min(max((root - gap) / (root + gap), 0.0), end)
    integral = 0.0
    for at in range(len(NODES)):
        t = start + (stop - start) * NODES[at]
        plus = 1 + t * t
        minus = 1 - t * t
        inverse = 1 / (plus * minus)
        z = (high * plus - 2 * low * t) * plus * inverse
        peak = _decay(0.5 * (z * z - nearest * nearest))
        integral += NODE_WEIGHTS[at] * minus * inverse * peak
    return (stop - start) * integral


@inlined
def _decay(x: float) -> float:
    """``exp(-x)`` for x from 0 to PEAK_DEPTH / 2. Unlike `math.exp`, it lets a loop vectorise."""
    y = -x / 64
    power = 1 + y * (1 + y / 2 * (1 + y / 3 * (1 + y / 4 * (1 + y / 5 * (1 + y / 6)))))
    for _ in range(6):
        power *= power
    return power
