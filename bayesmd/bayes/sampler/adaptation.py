"""Improves a preconditioner from draws: the curvature at the mode is not that of the posterior.

The covariance of the gradients is the mean curvature. The new coordinates make it the identity,
so that one length of step is stable in every direction.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from bayesmd.bayes.kernel.density import Preconditioner

_PRIOR_DRAWS = 30  # the old preconditioner counts as this many draws
_WIDE_DIRECTIONS = 4
_SLOW_VARIANCE = 4.0  # it would be 1 in perfect coordinates


class Adapted(NamedTuple):
    preconditioner: Preconditioner
    convert: Callable[[np.ndarray], np.ndarray]  # gives an old point in the new coordinates
    points: np.ndarray  # the dense part of the window's draws, in the new coordinates


class Window:
    """The draws of one window of the tuning: sums for all coordinates, and rows for the dense."""

    def __init__(self, size: int, n_dense: int) -> None:
        self.count = 0
        self.point_sum = np.zeros(size)
        self.gradient_squares = np.zeros(size)
        self.n_dense = n_dense
        self.points: list[np.ndarray] = []
        self.gradients: list[np.ndarray] = []

    def add(self, point: np.ndarray, gradient: np.ndarray) -> None:
        self.count += 1
        self.point_sum += point
        self.gradient_squares += gradient**2
        self.points.append(point[: self.n_dense].copy())
        self.gradients.append(gradient[: self.n_dense].copy())

    @classmethod
    def pooled(cls, windows: list[Self]) -> Self:
        """The draws of several chains together."""
        whole = cls(len(windows[0].point_sum), windows[0].n_dense)
        for window in windows:
            whole.count += window.count
            whole.point_sum += window.point_sum
            whole.gradient_squares += window.gradient_squares
            whole.points += window.points
            whole.gradients += window.gradients
        return whole

    def adapt(self, old: Preconditioner, n_shared: int) -> Adapted:
        """A preconditioner that is centred on these draws.

        Every coordinate gets its own scale, and the first `n_shared` a full matrix. The random
        effects are too many for that, so only their widest directions are corrected.
        """
        n_dense = self.n_dense
        mean = self.point_sum / max(self.count, 1)
        scale = np.sqrt((self.count + _PRIOR_DRAWS) / (self.gradient_squares + _PRIOR_DRAWS))
        points = np.reshape(self.points, (-1, n_dense)) - mean[:n_dense]
        gradients = np.reshape(self.gradients, (-1, n_dense))

        # An old point, less the mean, is the new one times `change`.
        change = np.diag(scale[:n_dense])
        change[:n_shared, :n_shared] = _whitening(gradients[:, :n_shared])
        new_points = np.linalg.solve(change.T, points.T).T
        change = _stretching(new_points, gradients @ change.T) @ change

        def convert(point: np.ndarray) -> np.ndarray:
            converted = (point - mean) / scale
            converted[:n_dense] = np.linalg.solve(change.T, (point - mean)[:n_dense])
            return converted

        new = Preconditioner(old.position(mean), old.scale * scale, change @ old.axes)
        return Adapted(new, convert, np.linalg.solve(change.T, points.T).T)


def _whitening(gradients: np.ndarray) -> np.ndarray:
    """Axes, as rows, along which these gradients have unit variance and no correlation."""
    count = len(gradients) + _PRIOR_DRAWS
    curvature = (gradients.T @ gradients + _PRIOR_DRAWS * np.eye(gradients.shape[1])) / count
    eigenvalues, eigenvectors = np.linalg.eigh(curvature)
    inverse_root = eigenvectors / np.sqrt(eigenvalues) @ eigenvectors.T
    return (inverse_root / np.maximum(_steepness(gradients @ inverse_root), 1)).T


def _steepness(gradients: np.ndarray) -> np.ndarray:
    """The SD of each column, if it is normal, but from its fourth moment.

    A direction that now and then meets a steep side needs shorter steps than its variance shows.
    """
    return ((gradients**4).sum(axis=0) / (3 * max(len(gradients), 1))) ** 0.25


def _stretching(points: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """A matrix that lengthens the posterior's widest directions, as far as their curvature allows.

    In a swarm, for example, all station terms can move together against the path. No single
    coordinate shows that. Where the coordinates are right, the gradient is minus the point, so the
    principal axes of their sum are the directions that are not.
    """
    stretching = np.eye(points.shape[1])
    if len(points) < _PRIOR_DRAWS:
        return stretching
    axes = np.linalg.svd(points + gradients, full_matrices=False).Vh[:_WIDE_DIRECTIONS]
    stretch = np.maximum(1 / _steepness(gradients @ axes.T), 1)
    return stretching + axes.T * (stretch - 1) @ axes


class Shear(NamedTuple):
    """A change of low rank, by which a few of the shared directions carry the rest along.

    The old point is ``point + (directions @ point) @ moves``. Events that one station read may
    follow a parameter closely. That parameter then moves slowly, unless they move with it.
    """

    directions: np.ndarray  # orthonormal rows, with zeros beyond the shared coordinates
    moves: np.ndarray

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.zeros((0, size)), np.zeros((0, size)))

    @classmethod
    def learn(
        cls, directions: np.ndarray, curvatures: np.ndarray, gradients: np.ndarray, n_shared: int
    ) -> Self:
        """Let the other coordinates follow their conditional mean, and lengthen what that allows.

        Args:
            directions: As the field.
            curvatures: The Hessian of minus the log density times each direction, by draw.
            gradients: By draw.
            n_shared: How many coordinates are shared.
        """
        coupling = curvatures[..., n_shared:]
        mean = coupling.mean(axis=0)
        noise = coupling.var(axis=0, ddof=1).sum(axis=1) / len(coupling)
        signal_share = np.maximum(1 - noise / ((mean**2).sum(axis=1) + 1e-12), 0)
        # The other coordinates have unit curvature, so their conditional mean is minus `mean`.
        sheared = directions.copy()
        sheared[:, n_shared:] = -signal_share[:, np.newaxis] * mean
        before = _steepness(gradients @ directions.T)
        stretch = np.maximum(before / _steepness(gradients @ sheared.T), 1)
        return cls(directions, stretch[:, np.newaxis] * sheared - directions)

    def apply(self, point: np.ndarray) -> np.ndarray:
        """The old point."""
        return point + (self.directions @ point) @ self.moves

    def invert(self, old_point: np.ndarray) -> np.ndarray:
        """The new point, by the Woodbury identity."""
        inner = np.eye(len(self.directions)) + self.directions @ self.moves.T
        return old_point - np.linalg.solve(inner, self.directions @ old_point) @ self.moves

    def gradient(self, old_gradient: np.ndarray) -> np.ndarray:
        """The gradient by the new point."""
        return old_gradient + (self.moves @ old_gradient) @ self.directions


def slow_directions(points: np.ndarray) -> np.ndarray:
    """The principal axes, as rows, along which these draws are far too wide."""
    if len(points) < _PRIOR_DRAWS:
        return points[:0]
    _, singular_values, axes = np.linalg.svd(points, full_matrices=False)
    is_slow = singular_values**2 / len(points) > _SLOW_VARIANCE
    return axes[is_slow][:_WIDE_DIRECTIONS]
