"""Primitives: the density of one pick, and the scatter of a station."""

import math
from typing import NamedTuple

from bayesmd.bayes.kernel.compiling import inlined
from bayesmd.bayes.model.constants import CONSTANTS
from bayesmd.bayes.model.picks import tail_coefficients

_DOF = CONSTANTS.pick_dof
_HALF_DOF = _DOF // 2
_TAIL_COEFFICIENTS = tail_coefficients(_DOF)
_INVERSE_BETA = math.gamma(_DOF) / math.gamma(_HALF_DOF) ** 2  # 1 / B(dof / 2, dof / 2)


class Pick(NamedTuple):
    """The square of a likelihood, and the derivatives of the log likelihood.

    The square needs no root, and the caller takes one logarithm for many picks.
    """

    squared: float
    d_residual: float
    d_variance: float

    @property
    def value(self) -> float:
        return 0.5 * math.log(self.squared)


@inlined
def exact_pick(residual: float, variance: float) -> Pick:
    """Student's density, up to a constant: ``variance^(-1/2) base^((dof + 1) / 2)``."""
    inverse = 1 / (variance * (_DOF * variance + residual * residual))  # one division serves all
    base = _DOF * variance * variance * inverse  # 1 / (1 + residual^2 / (dof variance))
    precision = (_DOF * variance + residual * residual) * inverse
    d_residual = -(_DOF + 1) * residual * variance * inverse
    return Pick(
        squared=precision * base ** (_DOF + 1),
        d_residual=d_residual,
        d_variance=-0.5 * (1 + d_residual * residual) * precision,
    )


@inlined
def bound_pick(residual: float, variance: float) -> Pick:
    """The chance that the true duration is longer: `model.picks.log_survival`, with its names."""
    radius = math.sqrt(_DOF * variance + residual * residual)
    x = (_DOF * variance / (radius + abs(residual)) + max(-2 * residual, 0.0)) / (2 * radius)
    polynomial = 0.0
    for coefficient in _TAIL_COEFFICIENTS:
        polynomial = polynomial * (1 - x) + coefficient
    d_residual = -2 * _INVERSE_BETA * (1 - x) ** _HALF_DOF / (polynomial * radius)
    return Pick(
        squared=(x**_HALF_DOF * polynomial) ** 2,
        d_residual=d_residual,
        d_variance=-0.5 * d_residual * residual / variance,  # it depends on residual^2 / variance
    )


class SiteVariance(NamedTuple):
    value: float
    d_pick_scatter: float
    d_excess: float


@inlined
def site_variance(pick_scatter: float, excess: float) -> SiteVariance:
    """``(pick_scatter * exp(excess))^2``"""
    value = (pick_scatter * math.exp(excess)) ** 2
    return SiteVariance(value, d_pick_scatter=2 * value / pick_scatter, d_excess=2 * value)
