"""Whether the sampler can be trusted, in numbers and in plain words."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import fft, special

from bayesmd.core.definitions import Definition
from bayesmd.core.errors import counted, warn

if TYPE_CHECKING:
    import xarray as xr


class Limits(NamedTuple):
    most_r_hat: float
    fewest_effective_draws: int


# As Vehtari and others (2021) advise.
_LIMITS = Limits(most_r_hat=1.01, fewest_effective_draws=400)
# In a large archive the parameters' errors are a tiny part of an interval, so their posterior
# need not be known as closely.
_LIMITS_WHEN_LARGE = Limits(most_r_hat=1.1, fewest_effective_draws=50)
# Langevin dynamics clips a divergent step, and its `step_error` shows whether that did harm.
MOST_CLIPPED_STEPS = 20
_MOST_STEP_ERROR = 0.05
_FAILED_R_HAT = 99.0


class Diagnostics(Definition):
    """The checks of one fit. They are stored in ``scale.nc``."""

    r_hat: float  # the worst over every stored parameter
    ess_bulk: float
    divergences: int
    attempts: int
    step_error: float | None = None  # only of Langevin dynamics
    is_large: bool = False
    md_error: float | None = None  # the largest Monte Carlo error of M_D; None before version 4

    @property
    def limits(self) -> Limits:
        return _LIMITS_WHEN_LARGE if self.is_large else _LIMITS

    @property
    def converged(self) -> bool:
        return not self.shortfalls()

    @property
    def diverges(self) -> bool:
        return self.divergences > (0 if self.step_error is None else MOST_CLIPPED_STEPS)

    @property
    def is_biased(self) -> bool:
        return self.step_error is not None and self.step_error > _MOST_STEP_ERROR

    def shortfalls(self) -> str:
        """Each check that failed, in words. Empty if all passed."""
        faults = []
        if self.r_hat >= self.limits.most_r_hat:
            faults.append(f"the chains disagree, R-hat {self.r_hat:.3f}")
        if self.ess_bulk <= self.limits.fewest_effective_draws:
            faults.append(f"only {self.ess_bulk:.0f} effective draws")
        if self.diverges:
            faults.append(counted(self.divergences, "divergence"))
        if self.is_biased:
            faults.append(f"its steps change a spread by {self.step_error:.0%}")
        return "; ".join(faults)

    def warn_unless_converged(self) -> None:
        if not self.converged:
            warn(self.verdict())

    def verdict(self) -> str:
        """What the checks mean for the user."""
        if not self.converged:
            return (
                f"The fit has NOT converged after {counted(self.attempts, 'attempt')}: "
                f"{self.shortfalls()}. Its intervals may be wrong. Look for wrong rows, or try "
                "another --seed. For a scale, you can also give `calibrate` more --draws."
            )
        text = (
            f"The fit converged: the chains agree (R-hat {self.r_hat:.3f}), and every parameter "
            f"has {self.ess_bulk:,.0f} or more effective draws."
        )
        if self.md_error is not None:
            text += f" The Monte Carlo error of M_D is at most {max(self.md_error, 0.001):.3f}."
        if self.step_error is not None:
            text += (
                " The approximate sampler (Langevin dynamics, on all events) passed its test: it "
                f"changes no parameter's spread clearly by over {_MOST_STEP_ERROR:.0%}."
            )
        return text


def diagnose(tree: "xr.DataTree", attempts: int) -> Diagnostics:
    """Check the groups ``posterior`` and, if there is one, ``sample_stats``."""
    r_hat, ess = by_parameter(tree["posterior"].to_dataset())
    has_divergences = "sample_stats" in tree and "diverging" in tree["sample_stats"]
    return Diagnostics(
        r_hat=np.nan_to_num(r_hat, nan=_FAILED_R_HAT, posinf=_FAILED_R_HAT).max(),
        ess_bulk=np.nan_to_num(ess).min(),
        divergences=int(tree["sample_stats"]["diverging"].sum()) if has_divergences else 0,
        attempts=attempts,
    )


def by_parameter(posterior: "xr.Dataset") -> tuple[np.ndarray, np.ndarray]:
    """Rank-normalised R-hat and bulk effective sample size of every scalar in the posterior.

    They are those of Vehtari and others (2021, doi:10.1214/20-BA1221), and a test holds them equal
    to ArviZ's. That takes one parameter at a time, which would cost as much as the sampling.
    """
    shape = posterior.sizes["chain"], posterior.sizes["draw"], -1
    draws = np.concatenate([values.to_numpy().reshape(shape) for values in posterior.values()], -1)
    halves = _split_chains(draws)
    bulk = _normal_scores(halves)
    tails = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    return np.maximum(_r_hat(bulk), _r_hat(tails)), _effective_draws(bulk)


def monte_carlo_error(draws: np.ndarray) -> np.ndarray:
    """The standard error of each quantity's mean. `draws` is by chain, draw and quantity."""
    return draws.std(axis=(0, 1)) / np.sqrt(_effective_draws(_split_chains(draws)))


def _split_chains(draws: np.ndarray) -> np.ndarray:
    """From chain, draw and parameter to parameter, half chain and draw."""
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]]).transpose(2, 0, 1).copy()


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    """Each draw's rank over all chains, as a quantile of the standard normal (Blom's scores)."""
    pooled = chains.reshape(len(chains), -1)
    count = pooled.shape[1]
    order = pooled.argsort(axis=1)
    # Tied draws share their mean rank, which lies half way between their first and last place.
    is_step = np.diff(np.take_along_axis(pooled, order, axis=1), prepend=-np.inf, append=np.inf) > 0
    places = np.arange(count, dtype=np.int32)
    first = np.maximum.accumulate(np.where(is_step[:, :-1], places, 0), axis=1)
    last = np.minimum.accumulate(np.where(is_step[:, 1:], places, count - 1)[:, ::-1], axis=1)
    ranks = np.arange(2 * count - 1) / 2 + 1
    score_of_rank = special.ndtri((ranks - 3 / 8) / (count + 1 / 4))
    scores = np.empty(pooled.shape)
    np.put_along_axis(scores, order, score_of_rank[first + last[:, ::-1]], axis=1)
    scores[np.isnan(pooled).any(axis=1)] = np.nan
    return scores.reshape(chains.shape)


def _variances(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean variance within chains, and the estimate of the whole posterior's variance."""
    n_draws = chains.shape[2]
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    between = chains.mean(axis=2).var(axis=1, ddof=1)
    return within, within * (n_draws - 1) / n_draws + between


def _r_hat(chains: np.ndarray) -> np.ndarray:
    within, whole = _variances(chains)
    with np.errstate(all="ignore"):  # a stuck chain has no variance
        return np.sqrt(whole / within)


def _effective_draws(chains: np.ndarray) -> np.ndarray:
    """The draws over the autocorrelation time, by Geyer's initial monotone sequence."""
    _, n_chains, n_draws = chains.shape
    within, whole = _variances(chains)
    length = fft.next_fast_len(2 * n_draws, real=True)
    power = np.abs(fft.rfft(chains - chains.mean(axis=2, keepdims=True), length)) ** 2
    autocovariance = fft.irfft(power.mean(axis=1), length)[:, : n_draws - n_draws % 2] / n_draws
    with np.errstate(all="ignore"):
        autocorrelation = 1 - (within[:, np.newaxis] - autocovariance) / whole[:, np.newaxis]
    autocorrelation[:, 0] = 1
    even_lags = autocorrelation[:, ::2]
    pair_sums = np.minimum.accumulate(even_lags + autocorrelation[:, 1::2], axis=1)
    n_positive = (pair_sums[:, :-1] > 0).sum(axis=1)
    next_lag = even_lags[np.arange(len(chains)), n_positive]
    time = 2 * np.maximum(pair_sums[:, :-1], 0).sum(axis=1) - 1 + np.maximum(next_lag, 0)
    total = n_chains * n_draws
    return total / np.maximum(time, 1 / np.log10(total))
