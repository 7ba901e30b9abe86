"""Whether the sampler can be trusted, in numbers and in plain words."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayesmd.bayes.model.preset import Sampler
from bayesmd.core.definitions import Definition
from bayesmd.core.errors import counted, log, warn

if TYPE_CHECKING:
    import xarray as xr

# The highest R-hat and the fewest effective draws. In a large archive the parameters' errors are
# a tiny part of an interval, so their posterior need not be known as closely.
_LIMITS = (1.01, 400)
_LIMITS_WHEN_LARGE = (1.1, 50)
# Langevin dynamics slows a wild step, and its `step_error` shows whether that did harm.
_MOST_STEP_ERROR = 0.05
_MOST_WILD_STEPS = 20
_FAILED_R_HAT = 99.0


class Attempt(NamedTuple):
    posterior: "xr.Dataset"
    statistics: "xr.Dataset"
    step_error: float | None = None
    is_large: bool = False


class Diagnostics(Definition):
    r_hat: float  # the worst over every stored parameter
    ess_bulk: float
    divergences: int
    attempts: int
    step_error: float | None = None  # only of Langevin dynamics
    is_large: bool = False

    @property
    def limits(self) -> tuple[float, int]:
        return _LIMITS_WHEN_LARGE if self.is_large else _LIMITS

    @property
    def converged(self) -> bool:
        return not self.shortfalls()

    def shortfalls(self) -> str:
        most_r_hat, fewest_draws = self.limits
        most_divergences = 0 if self.step_error is None else _MOST_WILD_STEPS
        step_error = self.step_error or 0
        problems = {
            f"the chains disagree, R-hat {self.r_hat:.3f}": self.r_hat >= most_r_hat,
            f"only {self.ess_bulk:.0f} effective draws": self.ess_bulk <= fewest_draws,
            counted(self.divergences, "divergence"): self.divergences > most_divergences,
            f"its steps change a spread by {step_error:.0%}": step_error > _MOST_STEP_ERROR,
        }
        return "; ".join(problem for problem, present in problems.items() if present)

    def warn_unless_converged(self) -> None:
        if not self.converged:
            warn(self.verdict())

    def verdict(self) -> str:
        if not self.converged:
            return (
                f"The fit has NOT converged after {counted(self.attempts, 'attempt')}: "
                f"{self.shortfalls()}. Its intervals may be wrong. Look for wrong rows, or try "
                "another --seed. For a scale, you can also raise the draws in a preset."
            )
        agree = (
            f"The fit converged: the chains agree (R-hat {self.r_hat:.3f}), and every parameter "
            f"has {self.ess_bulk:,.0f} or more effective draws."
        )
        if self.step_error is None:
            return agree
        return agree + (
            " The approximate sampler (Langevin dynamics, on all events) passed its test: it "
            f"changes no parameter's spread clearly by over {_MOST_STEP_ERROR:.0%}."
        )


def by_parameter(posterior: "xr.Dataset") -> tuple[np.ndarray, np.ndarray]:
    """Rank-normalised R-hat and bulk effective sample size of every scalar in the posterior."""
    from arviz_stats.base import array_stats

    shape = posterior.sizes["chain"], posterior.sizes["draw"], -1
    draws = np.concatenate([values.to_numpy().reshape(shape) for values in posterior.values()], -1)
    axes = {"chain_axis": 0, "draw_axis": 1}
    return array_stats.rhat(draws, **axes), array_stats.ess(draws, method="bulk", **axes)


def diagnose(tree: "xr.DataTree", attempts: int) -> Diagnostics:
    with np.errstate(all="ignore"):  # a stuck chain has no variance
        r_hat, ess = by_parameter(tree["posterior"].to_dataset())
    return Diagnostics(
        r_hat=np.nan_to_num(r_hat, nan=_FAILED_R_HAT, posinf=_FAILED_R_HAT).max(),
        ess_bulk=np.nan_to_num(ess).min(),
        divergences=int(tree["sample_stats"]["diverging"].sum()),
        attempts=attempts,
    )


def until_converged(
    attempt: Callable[[Sampler, int, int], Attempt], settings: Sampler, seed: int
) -> tuple["xr.DataTree", Diagnostics]:
    """`attempt` takes the settings, its care and a seed. The care doubles after each failure."""
    import xarray as xr

    for number in range(settings.retries + 1):
        found = attempt(settings, 2**number, seed + number)
        groups = {"posterior": found.posterior, "sample_stats": found.statistics}
        tree = xr.DataTree.from_dict(groups)
        diagnostics = diagnose(tree, number + 1).model_copy(
            update={"step_error": found.step_error, "is_large": found.is_large}
        )
        if diagnostics.converged or number == settings.retries:
            break
        log.info("Not yet converged (%s). Trying again more carefully.", diagnostics.shortfalls())
    return tree, diagnostics
