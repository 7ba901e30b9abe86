"""Improves a frame from draws, since the curvature at the mode is not that of the whole posterior.

The covariance of the gradients is the mean curvature. In the new frame it is the identity, so one
length of step is stable in every direction.
"""

from collections.abc import Callable
from typing import Self

import numpy as np

from bayesmd.bayes.kernel.density import Preconditioner

_OLD_FRAME_WORTH = 30  # in draws


class Moments:
    """Sums over draws, of their points and of their gradients."""

    def __init__(self, size: int, n_shared: int) -> None:
        self.count = 0
        self.point = np.zeros(size)
        self.square = np.zeros(size)
        self.shared_gradients: list[np.ndarray] = [np.zeros((0, n_shared))]
        self.n_shared = n_shared

    def add(self, point: np.ndarray, gradient: np.ndarray) -> None:
        self.count += 1
        self.point += point
        self.square += gradient**2
        self.shared_gradients.append(gradient[np.newaxis, : self.n_shared].copy())

    @classmethod
    def pooled(cls, parts: list[Self]) -> Self:
        whole = cls(len(parts[0].point), parts[0].n_shared)
        for part in parts:
            whole.count += part.count
            whole.point += part.point
            whole.square += part.square
            whole.shared_gradients += part.shared_gradients
        return whole

    def renew(
        self, preconditioner: Preconditioner
    ) -> tuple[Preconditioner, Callable[[np.ndarray], np.ndarray]]:
        """The new frame, and what turns a point of the old one into the same point of the new."""
        n_shared = self.n_shared
        worth = self.count + _OLD_FRAME_WORTH
        mean = self.point / max(self.count, 1)
        gradients = np.vstack(self.shared_gradients)
        curvature = (gradients.T @ gradients + _OLD_FRAME_WORTH * np.eye(n_shared)) / worth
        strength, directions = np.linalg.eigh(curvature)
        turn = directions / np.sqrt(strength) @ directions.T
        # A parameter that now and then meets a steep side needs more room than its mean shows.
        steepest = (((gradients @ turn) ** 4).sum(axis=0) / (3 * worth)) ** 0.25
        turn = (turn / np.maximum(steepest, 1)).T
        scale = np.sqrt(worth / (self.square + _OLD_FRAME_WORTH))

        axes = preconditioner.axes * scale[: len(preconditioner.axes), np.newaxis]
        axes[:n_shared] = turn @ preconditioner.axes[:n_shared]

        def moved(point: np.ndarray) -> np.ndarray:
            found = (point - mean) / scale
            found[:n_shared] = np.linalg.solve(turn.T, (point - mean)[:n_shared])
            return found

        return Preconditioner(
            preconditioner.position(mean), preconditioner.scale * scale, axes
        ), moved
