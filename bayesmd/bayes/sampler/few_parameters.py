"""Samples a density of a few parameters, for which compiling would be all the work.

This is independence Metropolis sampling: the proposals do not depend on the chain's state, so they
can all be evaluated at once. They come from a Student-t that is first fitted to the density.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from scipy import optimize, special

from bayesmd.bayes.model.preset import Sampler, default_settings
from bayesmd.bayes.sampler.diagnostics import Diagnostics
from bayesmd.bayes.sampler.stopping import FULL_DRAWS, Sample, until_converged

Density = Callable[[np.ndarray], np.ndarray]

_DOF = 3  # heavy tails, so that no part of the posterior is proposed too seldom
_FITTING_ROUNDS = 4
_POINTS_PER_ROUND = 2000
_PRIOR_POINTS = 5  # the proposal's old covariance counts as this many points
_PROPOSALS_PER_DRAW = 8
_POINTS_AT_ONCE = 200
_IMPOSSIBLE = -1e100  # a finite log density for points that have none
_DIFFERENCE_STEP = 1e-3


def sample_few(
    log_density: Density, start: np.ndarray, seed: int
) -> tuple[np.ndarray, Diagnostics]:
    """Draws by parameters, and their checks. `log_density` takes points as rows."""

    def safe_density(points: np.ndarray) -> np.ndarray:
        parts = np.split(points, range(_POINTS_AT_ONCE, len(points), _POINTS_AT_ONCE))
        with np.errstate(all="ignore"):
            values = np.concatenate([log_density(part) for part in parts])
        return np.nan_to_num(values, nan=_IMPOSSIBLE, neginf=_IMPOSSIBLE, posinf=_IMPOSSIBLE)

    def cost(point: np.ndarray) -> float:
        return -safe_density(point[np.newaxis])[0]

    mode = optimize.minimize(cost, start, method="Nelder-Mead").x
    start_run = partial(_MetropolisRun, _Proposal(safe_density, mode))
    settings = Sampler(**default_settings()["sampler"], draws=FULL_DRAWS)
    tree, diagnostics = until_converged(start_run, settings, seed)
    return tree["posterior"]["point"].to_numpy().reshape(-1, len(start)), diagnostics


class _Proposal:
    """A multivariate Student-t distribution that is close to the density."""

    def __init__(self, log_density: Density, mode: np.ndarray) -> None:
        self.log_density = log_density
        self.centre = mode
        self.covariance = _covariance_at(log_density, mode)

    def points(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Random points, and at each the log of the density over the proposal's."""
        size = len(self.centre)
        steps = rng.normal(size=(count, size)) / np.sqrt(rng.chisquare(_DOF, (count, 1)) / _DOF)
        points = self.centre + steps @ np.linalg.cholesky(self.covariance).T
        log_proposal = -(_DOF + size) / 2 * np.log1p((steps**2).sum(axis=1) / _DOF)
        return points, self.log_density(points) - log_proposal

    def improve(self, rng: np.random.Generator) -> None:
        """Move to the density's mean and covariance, as importance sampling estimates them."""
        points, log_ratio = self.points(_POINTS_PER_ROUND, rng)
        weight = special.softmax(log_ratio)
        effective_points = 1 / (weight**2).sum()
        self.centre = weight @ points
        estimate = np.cov(points.T, aweights=weight, ddof=0)
        total = effective_points * estimate + _PRIOR_POINTS * self.covariance
        self.covariance = total / (effective_points + _PRIOR_POINTS)

    def chain(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The states of one Metropolis chain, as rows."""
        points, log_ratio = self.points(count, rng)
        threshold = log_ratio + rng.exponential(size=count)  # minus the log of a uniform number
        states = []
        state = 0
        for proposed in range(count):
            if threshold[proposed] > log_ratio[state]:
                state = proposed
            states.append(state)
        return points[states]


class _MetropolisRun:
    """A `stopping.Run`. It is so quick that each call makes all its draws anew."""

    draws_at_once = FULL_DRAWS

    def __init__(self, proposal: _Proposal, settings: Sampler, refinement: int, seed: int) -> None:
        self.proposal = proposal
        self.n_chains = settings.n_chains
        self.stride = _PROPOSALS_PER_DRAW * refinement**2
        self.rng = np.random.default_rng(seed)
        for _ in range(_FITTING_ROUNDS):
            proposal.improve(self.rng)

    def sample(self, n_draws: int) -> Sample:
        chains = [
            self.proposal.chain(n_draws * self.stride, self.rng) for _ in range(self.n_chains)
        ]
        return Sample(xr.Dataset({"point": (("chain", "draw", "axis"), chains)})).thinned(
            self.stride
        )


def _covariance_at(log_density: Density, mode: np.ndarray) -> np.ndarray:
    """The inverse of the curvature, by central differences. It is never wider than one prior SD."""
    steps = _DIFFERENCE_STEP * np.eye(len(mode))
    sums = steps[:, np.newaxis] + steps
    differences = steps[:, np.newaxis] - steps
    points = mode + np.stack([sums, -sums, differences, -differences]).reshape(-1, len(mode))
    values = log_density(points).reshape(4, -1)
    hessian = (np.array([1, 1, -1, -1]) @ values).reshape(steps.shape) / (2 * _DIFFERENCE_STEP) ** 2
    curvature, directions = np.linalg.eigh(-hessian)
    return directions / np.maximum(curvature, 1) @ directions.T
