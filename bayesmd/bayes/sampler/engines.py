"""Samples the model with the engine that suits its size, and tries once more if that fails."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bayesmd.bayes.kernel.density import Preconditioner
from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.preset import Sampler
from bayesmd.bayes.sampler.diagnostics import Attempt, Diagnostics, until_converged
from bayesmd.bayes.sampler.langevin import run_langevin
from bayesmd.bayes.sampler.missing_references import choose_missing_weight
from bayesmd.bayes.sampler.nuts import from_function, from_pymc, run_nuts
from bayesmd.bayes.sampler.posterior import Posterior
from bayesmd.core.errors import log

_MOST_COORDINATES_FOR_NUTS = 500  # parameters and events together
_MANY_EVENTS = 5000
_MOST_EVENTS_FOR_FOUR_CHAINS = 50_000


def sample(
    data: ModelData, seed: int, *, may_count: bool = True
) -> tuple[ModelData, xr.DataTree, Diagnostics]:
    """The data come back with their `missing_weight`."""
    with _one_blas_thread():
        return sample_posterior(*choose_missing_weight(data, may_count=may_count), seed)


def with_missing_weight(data: ModelData) -> ModelData:
    """As `sample` would choose it. That needs the kernel, so it is skipped where it can be."""
    with _one_blas_thread():
        return choose_missing_weight(data)[0].data if data.has_selection else data


def _one_blas_thread() -> threadpool_limits:
    """More would spin beside the chains, and make sums depend on the number of cores."""
    return threadpool_limits(1, "blas")


def sample_posterior(
    posterior: Posterior, mode: np.ndarray, seed: int
) -> tuple[ModelData, xr.DataTree, Diagnostics]:
    data = posterior.data
    settings = _suited_settings(posterior)
    attempt: Callable[[Sampler, int, int], Attempt]
    if settings.engine == "pymc":
        from bayesmd.bayes.model.pymc_definition import build_model

        log.info("Compiling the PyMC model. This can take some minutes.")
        attempt = partial(run_nuts, from_pymc(build_model(data), data.stored_names))
    else:
        engine = _langevin if settings.engine == "langevin" else _nuts
        attempt = partial(engine, posterior, posterior.preconditioner_at(mode))
    log.info("Sampling %d chains of %s draws.", settings.n_chains, f"{settings.draws:,}")
    return data, *until_converged(attempt, settings, seed)


def _suited_settings(posterior: Posterior) -> Sampler:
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


def _nuts(
    posterior: Posterior, preconditioner: Preconditioner, settings: Sampler, care: int, seed: int
) -> Attempt:
    coordinates = posterior.coordinates
    count = posterior.arrays.n_parameters
    target = from_function(
        lambda point: posterior(point, preconditioner)[:2],
        lambda chain_seed: np.random.default_rng(chain_seed).uniform(-1, 1, posterior.size),
        count,
        lambda points: coordinates.named(posterior.parameters(points, preconditioner)),
        threads=posterior.n_threads > 1,
    )
    return run_nuts(target, settings, care, seed)


def _langevin(
    posterior: Posterior, preconditioner: Preconditioner, settings: Sampler, care: int, seed: int
) -> Attempt:
    found = run_langevin(posterior, preconditioner, settings, care, seed)
    statistics = {"diverging": found.diverging, "logp": found.log_density}
    return Attempt(
        posterior.coordinates.named(found.parameters.astype(float)),
        xr.Dataset({name: (("chain", "draw"), x) for name, x in statistics.items()}),
        found.step_error,
        is_large=posterior.data.design.n_events > _MANY_EVENTS,
    )
