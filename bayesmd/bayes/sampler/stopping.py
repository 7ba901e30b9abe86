"""Samples until the checks pass and no longer, and tries again with shorter steps if they fail."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
import xarray as xr

from bayesmd.bayes.model.preset import Sampler
from bayesmd.bayes.sampler.diagnostics import (
    MOST_CLIPPED_STEPS,
    Diagnostics,
    diagnose,
    monte_carlo_error,
)
from bayesmd.core.errors import log

# All these count the draws of one chain.
FIRST_DRAWS = 300  # with fewer, chance alone takes the worst R-hat over its limit
FULL_DRAWS = 1000  # the most that are stored, and the most that are spent on the error of M_D
MOST_DRAWS = 3000
_LEAST_GROWTH = 1.25  # each look at the diagnostics has a cost too
_MOST_GROWTH = 2.0
TARGET_MD_ERROR = 0.01  # catalogues give M_D to two decimals

# From a posterior to M_D of some events: by chain, draw and event.
MagnitudeDraws = Callable[[xr.Dataset], np.ndarray]


class Sample(NamedTuple):
    """All the draws of a run so far."""

    posterior: xr.Dataset
    statistics: xr.Dataset = xr.Dataset()
    step_error: float | None = None
    is_large: bool = False

    def thinned(self, stride: int) -> "Sample":
        """Keep the last of every `stride` draws. It counts as divergent if any of them was."""
        n_kept = self.posterior.sizes["draw"] // stride
        kept = {"draw": slice(stride - 1, None, stride)}
        numbers = {"draw": np.arange(n_kept)}
        statistics = self.statistics
        if "diverging" in statistics:
            diverging = statistics["diverging"].to_numpy()[:, : n_kept * stride]
            statistics = statistics.isel(kept).assign_coords(numbers)
            statistics["diverging"] = (
                ("chain", "draw"),
                diverging.reshape(-1, n_kept, stride).any(axis=2),
            )
        posterior = self.posterior.isel(kept).assign_coords(numbers)
        return self._replace(posterior=posterior, statistics=statistics)


class Run(Protocol):
    """Chains that can be made longer."""

    draws_at_once: int  # it is not worth while to add fewer

    def sample(self, n_draws: int) -> Sample:
        """Go on until each chain has this many draws."""


# It takes the settings, a refinement and a seed. A refinement of 2 means steps of half the length.
StartRun = Callable[[Sampler, int, int], Run]


def until_converged(
    start_run: StartRun, settings: Sampler, seed: int, magnitudes: MagnitudeDraws | None = None
) -> tuple[xr.DataTree, Diagnostics]:
    """The draws and the checks of the first attempt that converges, or else of the last."""
    for retry in range(settings.retries + 1):
        run = start_run(settings, 2**retry, seed + retry)
        if settings.draws is None:
            tree, diagnostics = _as_long_as_needed(run, magnitudes)
        else:
            tree, diagnostics = _checked(run.sample(settings.draws), magnitudes)
        if diagnostics.converged or retry == settings.retries:
            break
        log.info("Not yet converged (%s). Trying again more carefully.", diagnostics.shortfalls())
    return tree, diagnostics.model_copy(update={"attempts": retry + 1})


def _as_long_as_needed(
    run: Run, magnitudes: MagnitudeDraws | None
) -> tuple[xr.DataTree, Diagnostics]:
    wanted: float = FIRST_DRAWS
    while True:
        n_draws = math.ceil(wanted / run.draws_at_once) * run.draws_at_once
        sample = run.sample(n_draws).thinned(math.ceil(n_draws / FULL_DRAWS))
        tree, diagnostics = _checked(sample, magnitudes)
        needed = draws_needed(diagnostics, n_draws)
        is_enough = diagnostics.converged and needed <= n_draws
        if is_enough or _is_hopeless(diagnostics, n_draws):
            return tree, diagnostics
        growth = np.clip(needed / n_draws, _LEAST_GROWTH, _MOST_GROWTH)
        wanted = min(growth * n_draws, MOST_DRAWS)


def _is_hopeless(diagnostics: Diagnostics, n_draws: int) -> bool:
    """Whether more draws cannot make the checks pass. A short run may fail most by chance."""
    if diagnostics.diverges or n_draws >= MOST_DRAWS:
        return True
    is_too_slow = draws_needed(diagnostics, n_draws) > 2 * MOST_DRAWS
    return n_draws >= FULL_DRAWS and (diagnostics.is_biased or is_too_slow)


def draws_needed(diagnostics: Diagnostics, n_draws: int) -> float:
    """How long each chain must be, judged from its first `n_draws`.

    R-hat minus 1, the inverse of the effective draws, and the square of a Monte Carlo error all
    fall as one over the length.
    """
    limits = diagnostics.limits
    for_r_hat = n_draws * (diagnostics.r_hat - 1) / (limits.most_r_hat - 1)
    for_ess = n_draws * limits.fewest_effective_draws / max(diagnostics.ess_bulk, 1)
    for_md = n_draws * ((diagnostics.md_error or 0) / TARGET_MD_ERROR) ** 2
    # The limit on clipped steps is for a full run, and a short one may use only its share.
    for_clipped_steps = FULL_DRAWS * diagnostics.divergences / MOST_CLIPPED_STEPS
    return max(for_r_hat, for_ess, min(for_md, FULL_DRAWS), for_clipped_steps)


def _checked(sample: Sample, magnitudes: MagnitudeDraws | None) -> tuple[xr.DataTree, Diagnostics]:
    tree = xr.DataTree.from_dict({"posterior": sample.posterior, "sample_stats": sample.statistics})
    more = {"step_error": sample.step_error, "is_large": sample.is_large}
    if magnitudes is not None:
        errors = monte_carlo_error(magnitudes(sample.posterior))
        more["md_error"] = float(np.nan_to_num(errors, posinf=0).max())
    return tree, diagnose(tree, attempts=1).model_copy(update=more)
