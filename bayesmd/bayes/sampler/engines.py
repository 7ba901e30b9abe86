"""Samples the model with the engine that suits its size."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bayesmd.bayes.kernel.density import Preconditioner
from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.preset import Sampler
from bayesmd.bayes.sampler.diagnostics import Diagnostics
from bayesmd.bayes.sampler.langevin import LangevinRun
from bayesmd.bayes.sampler.missing_references import choose_missing_weight
from bayesmd.bayes.sampler.nuts import NutsRun, Target, from_function, from_pymc
from bayesmd.bayes.sampler.posterior import Posterior
from bayesmd.bayes.sampler.stopping import StartRun, until_converged
from bayesmd.core.errors import log

_MOST_COORDINATES_FOR_NUTS = 500  # parameters and events together
_MOST_EVENTS_FOR_FOUR_CHAINS = 50_000

# From the data and a posterior to M_D of some events: by chain, draw and event.
MagnitudesOf = Callable[[ModelData, xr.Dataset], np.ndarray]


def sample(
    data: ModelData, seed: int, magnitudes: MagnitudesOf, *, may_count: bool = True
) -> tuple[ModelData, xr.DataTree, Diagnostics]:
    """The data with their `missing_weight`, the draws, and their checks.

    Sampling goes on until the Monte Carlo error of `magnitudes` is small. Without `may_count`,
    missing references are never taken as evidence.
    """
    with one_blas_thread():
        posterior, mode = choose_missing_weight(data, may_count=may_count)
        return posterior.data, *sample_posterior(posterior, mode, seed, magnitudes)


def with_missing_weight(data: ModelData) -> ModelData:
    """The data with the `missing_weight` that `sample` would choose."""
    if not data.has_selection:  # then the kernel need not be compiled
        return data
    with one_blas_thread():
        posterior, _ = choose_missing_weight(data)
    return posterior.data


def one_blas_thread() -> threadpool_limits:
    """More would spin beside the chains, and make sums depend on the number of cores."""
    return threadpool_limits(1, "blas")


def sample_posterior(
    posterior: Posterior, mode: np.ndarray, seed: int, magnitudes: MagnitudesOf
) -> tuple[xr.DataTree, Diagnostics]:
    """The draws of one posterior, and their checks."""
    data = posterior.data
    settings = _suited_settings(posterior)
    start_run: StartRun
    if settings.engine == "pymc":
        from bayesmd.bayes.model.pymc_definition import build_model

        log.info("Compiling the PyMC model. This can take some minutes.")
        start_run = partial(NutsRun, from_pymc(build_model(data), data.stored_names))
    elif settings.engine == "langevin":
        start_run = partial(LangevinRun, posterior, posterior.preconditioner_at(mode))
    else:
        start_run = partial(NutsRun, _nuts_target(posterior, posterior.preconditioner_at(mode)))
    length = f"of {settings.draws:,} draws" if settings.draws else "until they converge"
    log.info("Sampling %d chains %s.", settings.n_chains, length)
    return until_converged(start_run, settings, seed, partial(magnitudes, data))


def _suited_settings(posterior: Posterior) -> Sampler:
    """The preset's settings, with those that depend on the data filled in."""
    settings = posterior.data.preset.sampler
    design = posterior.data.design
    changes: dict[str, float | str] = {}
    if settings.engine == "kernel" and posterior.size > _MOST_COORDINATES_FOR_NUTS:
        changes["engine"] = "langevin"
    if not settings.chains and design.n_events > _MOST_EVENTS_FOR_FOUR_CHAINS:
        changes["chains"] = 2
    if len(design.event) < 2 * design.n_events:
        # Lone readings cannot tell the picks' scatter from the references', which leaves a
        # narrow, curved ridge that needs shorter steps.
        changes["target_accept"] = 1 - (1 - settings.target_accept) / 4
    return settings.model_copy(update=changes)


def _nuts_target(posterior: Posterior, preconditioner: Preconditioner) -> Target:
    def log_density(point: np.ndarray) -> tuple[float, np.ndarray]:
        found = posterior(point, preconditioner)
        return found.value, found.gradient

    def parameters(points: np.ndarray) -> xr.Dataset:
        return posterior.coordinates.named(posterior.parameters(points, preconditioner))

    return from_function(
        log_density,
        start=lambda seed: np.random.default_rng(seed).uniform(-1, 1, posterior.size),
        n_kept=posterior.arrays.n_parameters,
        parameters=parameters,
        threads=posterior.n_threads > 1,
    )
