"""Runs nutpie."""

import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayesmd.bayes.model.preset import Sampler
from bayesmd.bayes.sampler.diagnostics import Attempt
from bayesmd.core.progress import on_terminal

_KEPT_STATISTICS = ["diverging", "energy", "logp", "n_steps", "depth", "step_size"]


class Target(NamedTuple):
    """What nutpie samples, and how its draws become the parameters."""

    compiled: Any
    parameters: Callable[[xr.Dataset], xr.Dataset]
    threads: bool = True


def _nutpie() -> ModuleType:
    with warnings.catch_warnings(action="ignore"):  # ArviZ 0.x announces its successor
        import nutpie.compiled_pyfunc
    return nutpie


def from_function(
    log_density: Callable[[np.ndarray], tuple[float, np.ndarray]],
    start: Callable[[int], np.ndarray],
    n_kept: int,
    parameters: Callable[[np.ndarray], xr.Dataset],
    *,
    threads: bool,
) -> Target:
    """`log_density` also returns its gradient. `parameters` gets the first `n_kept` coordinates."""
    compiled = _nutpie().compiled_pyfunc.from_pyfunc(
        len(start(0)),
        lambda: log_density,
        lambda *seeds: lambda position: {"position": position[:n_kept].copy()},
        [np.dtype(float)],
        [(n_kept,)],
        ["position"],
        make_initial_point_fn=start,
    )
    return Target(compiled, lambda draws: parameters(draws["position"].to_numpy()), threads)


def from_pymc(model: Any, names: list[str]) -> Target:
    return Target(_nutpie().compile_pymc_model(model, var_names=names), lambda draws: draws[names])


def run_nuts(target: Target, settings: Sampler, care: int, seed: int) -> Attempt:
    """With more `care`, the steps are shorter, and only every so many draws is kept."""
    result = _nutpie().sample(
        target.compiled,
        draws=settings.draws * care,
        tune=settings.tune * care,
        chains=settings.n_chains,
        target_accept=1 - (1 - settings.target_accept) / care**2,
        seed=seed,
        cores=None if target.threads else 1,
        save_warmup=False,
        progress_bar=on_terminal(),
    )
    posterior, statistics = (as_dataset(result[name]) for name in ("posterior", "sample_stats"))
    if posterior.sizes.get("draw", 0) < settings.draws * care:  # nutpie's answer to Ctrl-C
        raise KeyboardInterrupt
    diverging = statistics["diverging"].to_numpy().reshape(settings.n_chains, -1, care).any(axis=2)
    posterior, statistics = (
        x.thin(draw=care).assign_coords(draw=np.arange(settings.draws))
        for x in (posterior, statistics[_KEPT_STATISTICS])
    )
    statistics["diverging"] = ("chain", "draw"), diverging
    return Attempt(target.parameters(posterior), statistics)


def as_dataset(group: Any) -> xr.Dataset:
    """nutpie returns InferenceData beside ArviZ 0.x, and a DataTree beside ArviZ 1."""
    return (group.to_dataset() if isinstance(group, xr.DataTree) else group).drop_attrs()
