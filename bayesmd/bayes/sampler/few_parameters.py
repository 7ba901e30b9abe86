"""Samples a density of a few parameters, for which compiling would be all the work."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from scipy import optimize

from bayesmd.bayes.model.preset import Sampler, default_settings
from bayesmd.bayes.sampler.diagnostics import Diagnostics, until_converged
from bayesmd.bayes.sampler.nuts import from_function, run_nuts

# Short steps: a catalogue that is complete down to its edge gives a density with a steep side.
_CHANGES = {"draws": 550, "tune": 150, "target_accept": 0.98}
_STEP = 1e-4  # of the central differences, in posterior SDs


def sample_few(
    log_density: Callable[[np.ndarray], np.ndarray], start: np.ndarray, seed: int
) -> tuple[np.ndarray, Diagnostics]:
    """Draws by parameters. `log_density` takes points as rows, and must be smooth everywhere."""
    size = len(start)

    def at(points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.nan_to_num(log_density(points), nan=-1e100, neginf=-1e100)

    mode = optimize.minimize(lambda x: -at(x[np.newaxis])[0], start, method="Nelder-Mead").x
    axes = _posterior_axes(at, mode)
    around = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def with_gradient(position: np.ndarray) -> tuple[float, np.ndarray]:
        values = at(mode + (position + around) @ axes)
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / (2 * _STEP)

    target = from_function(
        with_gradient,
        lambda chain_seed: np.random.default_rng(chain_seed).uniform(-1, 1, size),
        size,
        lambda positions: xr.Dataset(
            {"point": (("chain", "draw", "axis"), mode + positions @ axes)}
        ),
        threads=False,
    )
    settings = Sampler(**default_settings()["sampler"] | _CHANGES)
    tree, diagnostics = until_converged(partial(run_nuts, target), settings, seed)
    return tree["posterior"]["point"].to_numpy().reshape(-1, size), diagnostics


def _posterior_axes(at: Callable[[np.ndarray], np.ndarray], mode: np.ndarray) -> np.ndarray:
    """Rows of about one SD each, from the curvature at the mode."""
    steps = 1e-3 * np.eye(len(mode))
    sums, differences = (steps[:, np.newaxis] + sign * steps for sign in (1, -1))
    points = mode + np.stack([sums, -sums, differences, -differences]).reshape(-1, len(mode))
    hessian = (np.array([1, 1, -1, -1]) @ at(points).reshape(4, -1)).reshape(steps.shape) / 4e-6
    curvature, directions = np.linalg.eigh(-hessian)
    return (directions / np.sqrt(np.maximum(curvature, 1))).T
