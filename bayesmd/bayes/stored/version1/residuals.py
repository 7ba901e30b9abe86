"""Intervals from the Student-t residual of a version-1 scale."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesmd.bayes.predictive.draws import Draws

_FEWEST_DOF = 3
_NOISE_DRAWS = 50
_NOISE_NODES = 64
_TABLE_ANGLES = np.linspace(0, 1.56, 40)


@dataclass(frozen=True)
class HalfWidths:
    residual_variance: float
    in_sds: np.ndarray

    def __call__(self, extra_variance: np.ndarray) -> np.ndarray:
        angle = np.arctan(np.sqrt(extra_variance / self.residual_variance))
        in_sds = np.interp(angle, _TABLE_ANGLES, self.in_sds)
        return in_sds * np.sqrt(self.residual_variance + extra_variance)


class Residuals:
    def __init__(self, draws: Draws, reference_sd: float) -> None:
        self.residual_scale = np.hypot(draws.scalars["magnitude_scatter"], reference_sd)
        self.residual_dof = _FEWEST_DOF + draws.scalars["magnitude_excess_dof"]

    @property
    def residual_variance(self) -> float:
        dof = self.residual_dof
        return float(np.mean(self.residual_scale**2 * dof / (dof - 2)))

    def half_widths(self, level: float) -> HalfWidths:
        """Solve for the quantile of the Student-t residual plus a normal error, at many ratios."""
        every = len(self.residual_dof) // _NOISE_DRAWS or 1
        scale = self.residual_scale[::every, None]
        dof = self.residual_dof[::every, None]
        scale = scale * np.sqrt(np.mean(self.residual_scale**2) / np.mean(scale**2))
        # A Student-t is a normal whose variance is drawn; the nodes crowd toward its heavy tail.
        even = (np.arange(_NOISE_NODES) + 0.5) / _NOISE_NODES
        variances = scale**2 * dof / (2 * special.gammaincinv(dof / 2, even**3))
        weights = even**2 / (even**2).sum() / len(scale)
        extra_sd = np.sqrt(self.residual_variance) * np.tan(_TABLE_ANGLES)
        sds = np.sqrt(variances + extra_sd[:, None, None] ** 2)
        total_sd = np.sqrt(self.residual_variance + extra_sd**2)
        low = np.zeros_like(total_sd)
        high = 50 * total_sd
        for _ in range(22):
            middle = (low + high) / 2
            tail = (weights * special.ndtr(-middle[:, None, None] / sds)).sum(axis=(1, 2))
            inside = tail > (1 - level) / 2
            low = np.where(inside, middle, low)
            high = np.where(inside, high, middle)
        return HalfWidths(self.residual_variance, high / total_sd)
