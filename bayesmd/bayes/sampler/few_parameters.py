"""Samples a density of a few parameters, for which compiling would be all the work.

Metropolis sampling, with proposals that do not depend on the chain's state. So they can all be
evaluated at once. They come from a Student-t distribution that is first fitted to the density.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy import optimize, special

from bayesmd.bayes.model.preset import Sampler, default_settings
from bayesmd.bayes.sampler.diagnostics import Attempt, Diagnostics, until_converged

Density = Callable[[np.ndarray], np.ndarray]

_DOF = 3  # heavy tails, so that no part of the posterior is proposed too seldom
_FITTING_ROUNDS = 4
_POINTS_PER_ROUND = 2000
_OLD_SHAPE_WORTH = 5
_PROPOSALS_PER_DRAW = 8
_POINTS_AT_ONCE = 200


def sample_few(
    log_density: Density, start: np.ndarray, seed: int
) -> tuple[np.ndarray, Diagnostics]:
    """Draws by parameters. `log_density` takes points as rows."""

    def at(points: np.ndarray) -> np.ndarray:
        parts = np.split(points, range(_POINTS_AT_ONCE, len(points), _POINTS_AT_ONCE))
        with np.errstate(all="ignore"):
            values = np.concatenate([log_density(part) for part in parts])
        return np.nan_to_num(values, nan=-1e100, neginf=-1e100, posinf=-1e100)

    mode = optimize.minimize(lambda x: -at(x[np.newaxis])[0], start, method="Nelder-Mead").x
    proposal = _Proposal(at, mode)

    def attempt(settings: Sampler, care: int, attempt_seed: int) -> Attempt:
        rng = np.random.default_rng(attempt_seed)
        spacing = _PROPOSALS_PER_DRAW * care**2
        for _ in range(_FITTING_ROUNDS):
            proposal.improve(rng)
        chains = [proposal.walk(settings.draws * spacing, rng) for _ in range(settings.n_chains)]
        draws = np.array(chains)[:, spacing - 1 :: spacing]
        return Attempt(
            xr.Dataset({"point": (("chain", "draw", "axis"), draws)}),
            xr.Dataset({"diverging": False}),
        )

    tree, diagnostics = until_converged(attempt, Sampler(**default_settings()["sampler"]), seed)
    return tree["posterior"]["point"].to_numpy().reshape(-1, len(start)), diagnostics


class _Proposal:
    def __init__(self, log_density: Density, mode: np.ndarray) -> None:
        self.log_density = log_density
        self.centre = mode
        self.shape = _covariance_at(log_density, mode)

    def points(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Also the log of the density over the proposal's, at each."""
        size = len(self.centre)
        steps = rng.normal(size=(count, size)) / np.sqrt(rng.chisquare(_DOF, (count, 1)) / _DOF)
        points = self.centre + steps @ np.linalg.cholesky(self.shape).T
        log_proposal = -(_DOF + size) / 2 * np.log1p((steps**2).sum(axis=1) / _DOF)
        return points, self.log_density(points) - log_proposal

    def improve(self, rng: np.random.Generator) -> None:
        points, log_ratio = self.points(_POINTS_PER_ROUND, rng)
        weight = special.softmax(log_ratio)
        worth = 1 / (weight**2).sum()
        self.centre = weight @ points
        found = np.cov(points.T, aweights=weight, ddof=0)
        self.shape = (worth * found + _OLD_SHAPE_WORTH * self.shape) / (worth + _OLD_SHAPE_WORTH)

    def walk(self, count: int, rng: np.random.Generator) -> np.ndarray:
        points, log_ratio = self.points(count, rng)
        beats = log_ratio + rng.exponential(size=count)
        states = []
        state = 0
        for proposed in range(count):
            if beats[proposed] > log_ratio[state]:
                state = proposed
            states.append(state)
        return points[states]


def _covariance_at(log_density: Density, mode: np.ndarray) -> np.ndarray:
    """From the curvature there, and never wider than a prior of one SD."""
    steps = 1e-3 * np.eye(len(mode))
    sums, differences = (steps[:, np.newaxis] + sign * steps for sign in (1, -1))
    points = mode + np.stack([sums, -sums, differences, -differences]).reshape(-1, len(mode))
    values = log_density(points).reshape(4, -1)
    hessian = (np.array([1, 1, -1, -1]) @ values).reshape(steps.shape) / 4e-6
    curvature, directions = np.linalg.eigh(-hessian)
    return directions / np.maximum(curvature, 1) @ directions.T
