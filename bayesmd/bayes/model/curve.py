"""The gentle bend of magnitude against log duration: ``f(u)`` in ``docs/model.md``."""

from typing import Any, NamedTuple

import numpy as np

_NEWTON_STEPS = 30


class Curve(NamedTuple):
    """``f(u) = u + bend * u^2 / 2``, where `u` is a log10 duration minus the typical one.

    It goes on as a straight line beyond `limits`, and wherever its slope would fall below
    `flattest_slope`. So a longer coda always means a larger event.
    """

    limits: tuple[float, float]
    flattest_slope: float

    def at(self, log_duration: Any, bend: Any, ops: Any = np) -> tuple[Any, Any]:
        """The value and the slope, for NumPy or PyTensor (`ops`)."""
        inside = ops.clip(log_duration, *self.limits)
        inside = inside / ops.maximum(1, -bend * inside / (1 - self.flattest_slope))
        return log_duration + bend * inside * (log_duration - inside / 2), 1 + bend * inside

    def inverse(self, curved: np.ndarray, bend: np.ndarray) -> np.ndarray:
        """The log duration that has this value, by Newton's method, which suits a convex curve."""
        log_duration = curved
        for _ in range(_NEWTON_STEPS):
            value, slope = self.at(log_duration, bend)
            log_duration = log_duration - (value - curved) / slope
        return log_duration
