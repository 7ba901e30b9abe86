"""The No-U-Turn Sampler, run by nutpie."""

import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayesmd.bayes.model.preset import Sampler
from bayesmd.bayes.sampler.stopping import Sample
from bayesmd.core.progress import on_terminal

_KEPT_STATISTICS = ["diverging", "energy", "logp", "n_steps", "depth", "step_size"]
_TUNING_DRAWS = 300
_SEED_STRIDE = 1_000_003  # between the parts of one run, so that they are not other runs' seeds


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
    """A target from Python functions.

    Args:
        log_density: Gives the value and the gradient at a point.
        start: Gives a first point, from a seed.
        n_kept: How many of the first coordinates are kept of each draw.
        parameters: Gives the posterior, from those coordinates by chain and draw.
        threads: Whether the chains run side by side.
    """
    compiled = _nutpie().compiled_pyfunc.from_pyfunc(
        ndim=len(start(0)),
        make_logp_fn=lambda: log_density,
        make_expand_fn=lambda *seeds: lambda position: {"position": position[:n_kept].copy()},
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(n_kept,)],
        expanded_names=["position"],
        make_initial_point_fn=start,
    )
    return Target(compiled, lambda draws: parameters(draws["position"].to_numpy()), threads)


def from_pymc(model: Any, names: list[str]) -> Target:
    """A target from a PyMC model, of which the variables in `names` are kept."""
    return Target(_nutpie().compile_pymc_model(model, var_names=names), lambda draws: draws[names])


class NutsRun:
    """A `stopping.Run`. nutpie cannot go on with a chain, so each further part is tuned anew."""

    draws_at_once = 500

    def __init__(self, target: Target, settings: Sampler, refinement: int, seed: int) -> None:
        self.target = target
        self.settings = settings
        self.refinement = refinement
        self.seed = seed
        self.parts: list[Sample] = []

    def sample(self, n_draws: int) -> Sample:
        """Go on until each chain has this many draws."""
        done = sum(part.posterior.sizes["draw"] for part in self.parts)
        self.parts.append(self._part(n_draws - done, self.seed + _SEED_STRIDE * len(self.parts)))
        numbers = {"draw": np.arange(n_draws)}
        posterior = xr.concat([part.posterior for part in self.parts], "draw")
        statistics = xr.concat([part.statistics for part in self.parts], "draw")
        return Sample(posterior.assign_coords(numbers), statistics.assign_coords(numbers))

    def _part(self, n_draws: int, seed: int) -> Sample:
        """With a refinement, the steps are shorter, and only every so many draws is kept."""
        settings = self.settings
        refinement = self.refinement
        result = _nutpie().sample(
            self.target.compiled,
            draws=n_draws * refinement,
            tune=(settings.tune or _TUNING_DRAWS) * refinement,
            chains=settings.n_chains,
            target_accept=1 - (1 - settings.target_accept) / refinement**2,
            seed=seed,
            cores=None if self.target.threads else 1,
            save_warmup=False,
            progress_bar=on_terminal(),
        )
        draws = as_dataset(result["posterior"])
        if draws.sizes.get("draw", 0) < n_draws * refinement:  # nutpie's answer to Ctrl-C
            raise KeyboardInterrupt
        statistics = as_dataset(result["sample_stats"])[_KEPT_STATISTICS]
        kept = Sample(draws, statistics).thinned(refinement)
        return kept._replace(posterior=self.target.parameters(kept.posterior))


def as_dataset(group: Any) -> xr.Dataset:
    """nutpie returns InferenceData beside ArviZ 0.x, and a DataTree beside ArviZ 1."""
    return (group.to_dataset() if isinstance(group, xr.DataTree) else group).drop_attrs()
