"""Pieces: the density of one pick, and the scatter of a station."""

import math
from typing import NamedTuple

from bayesmd.bayes.kernel.compiling import inlined
from bayesmd.bayes.model.picks import PICK_DOF


class Pick(NamedTuple):
    """The derivatives are those of the value, ``log(squared) / 2``.

    The logarithm is left to the caller, since one can serve many picks.
    """

    squared: float
    d_residual: float
    d_variance: float

    @property
    def value(self) -> float:
        return 0.5 * math.log(self.squared)


@inlined
def exact_pick(residual: float, variance: float) -> Pick:
    """Student's density, up to a constant: ``variance^(-1/2) squeeze^((dof + 1) / 2)``."""
    inverse = 1 / (variance * (PICK_DOF * variance + residual * residual))
    squeeze = PICK_DOF * variance * variance * inverse  # 1 / (1 + residual^2 / (dof variance))
    precision = (PICK_DOF * variance + residual * residual) * inverse
    d_residual = -(PICK_DOF + 1) * residual * variance * inverse
    return Pick(
        squared=precision * squeeze ** (PICK_DOF + 1),
        d_residual=d_residual,
        d_variance=-0.5 * (1 + d_residual * residual) * precision,
    )


@inlined
def bound_pick(residual: float, variance: float) -> Pick:
    """`model.picks.log_survival`, up to a constant: ``rest^2 (3 - rest)``."""
    reach = math.sqrt(PICK_DOF * variance + residual * residual)
    rest = (PICK_DOF * variance / (reach + abs(residual)) + max(-2 * residual, 0.0)) / reach
    d_residual = -3 * (2 - rest) ** 2 / ((3 - rest) * reach)
    return Pick(
        squared=(rest * rest * (3 - rest)) ** 2,
        d_residual=d_residual,
        d_variance=-0.5 * d_residual * residual / variance,  # it depends on residual^2 / variance
    )


class SiteVariance(NamedTuple):
    value: float
    d_pick_scatter: float
    d_excess: float


@inlined
def site_variance(pick_scatter: float, excess: float) -> SiteVariance:
    value = (pick_scatter * math.exp(excess)) ** 2
    return SiteVariance(value, 2 * value / pick_scatter, 2 * value)
