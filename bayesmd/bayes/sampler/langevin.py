"""Langevin dynamics, for large archives: every event takes part, and no step is ever rejected.

NUTS must keep its total error of energy small, so its steps shrink as events are added. These
steps keep their length. The scheme (BAOAB; Leimkuhler and Matthews, 2013) is exact for a normal
posterior, which a large archive's nearly is. What error remains is measured in each run: for exact
draws, the covariance of each coordinate with its own gradient is exactly -1 (the virial theorem).

Lengths are in the preconditioned coordinates, whose unit is about one posterior SD.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

import numpy as np
import xarray as xr

from bayesmd.bayes.kernel.density import Evaluation, Preconditioner
from bayesmd.bayes.model.preset import Sampler
from bayesmd.bayes.sampler.adaptation import Shear, Window, slow_directions
from bayesmd.bayes.sampler.diagnostics import monte_carlo_error
from bayesmd.bayes.sampler.posterior import Posterior
from bayesmd.bayes.sampler.stopping import Sample
from bayesmd.core.progress import track

_STEP = 0.6
_FIRST_STEP = 0.1
_SHORTEST_STEP = 0.01
_STEP_GROWTH = 1.25

_FRICTION = 0.3
_EFFECT_FRICTION = 0.5  # random effects are nearly normal, and their variances then mix faster
_SHARED_FRICTION_PER_STEP = 0.05  # with few steps a draw, the events slow these parameters enough

_MOMENTUM_LIMIT = 7.0  # chance alone never gives one as large
_MOMENTUM_AFTER_CLIP = 3.0  # large, but one that chance gives

# The larger the archive, the less the parameters' errors matter, and the fewer steps they need.
_EVENTS_FOR_ONE_STEP = 40_000
_MOST_STEPS_PER_DRAW = 4
_MOST_STEPS_PER_STATED_DRAW = 8  # a stated number cannot grow, so each draw must be worth more
_LARGE_ARCHIVE_EVENTS = 5000

_TUNING_STEPS = 320
_BURN_IN_SHARE = 0.2  # of the tuning: it only brings the chains from the mode
_WINDOW_SHARES = 0.15, 0.25, 0.4  # after each, the preconditioner is adapted
_SHEAR_DRAWS = 40  # of all chains together, to measure how slow directions pull on the events
_DIFFERENCE_STEP = 1e-4
_STABLE_STEPS = 20  # burn-in goes on until each chain has made so many without being clipped
_LONGEST_BURN_IN_STEPS = 1000

_MOST_OUTLIER_SHARE = 1 / 3  # with more, a chain has taken the usual references for the outliers
_LOST_SDS = 8.0  # of the log density, below the best chain's

_COORDINATE_STEPS_PER_ROUND = 300_000  # between two looks at the progress bar, and at Ctrl-C
_CHANCE_SDS = 3.0


class Chain:
    """One point that moves through the posterior, with its momentum."""

    def __init__(
        self, posterior: Posterior, preconditioner: Preconditioner, rng: np.random.Generator
    ) -> None:
        self.posterior = posterior
        self.rng = rng
        self.step = _FIRST_STEP
        self.friction = np.full(posterior.size, _FRICTION, np.float32)
        self.stable_steps = 0  # since it was last clipped
        point, self.momentum = rng.standard_normal((2, posterior.size))
        point[: posterior.n_shared] /= 2
        self.shear = Shear.none(posterior.size)
        self.restart(point, preconditioner)

    def restart(self, point: np.ndarray, preconditioner: Preconditioner) -> None:
        """Go on from this point, with an empty window of draws."""
        self.point = point
        self.preconditioner = preconditioner
        self.state = self._evaluate(point)
        self.window = Window(self.posterior.size, len(preconditioner.axes))

    def _evaluate(self, point: np.ndarray) -> Evaluation:
        if not len(self.shear.directions):
            return self.posterior(point, self.preconditioner)
        found = self.posterior(self.shear.apply(point), self.preconditioner)
        return found._replace(gradient=self.shear.gradient(found.gradient))

    def curvature_along(self, direction: np.ndarray) -> np.ndarray:
        """The Hessian of minus the log density, times the direction, by a finite difference."""
        moved = self._evaluate(self.point + _DIFFERENCE_STEP * direction)
        return (self.state.gradient - moved.gradient) / _DIFFERENCE_STEP

    def advance(self, n_steps: int) -> bool:
        """Make steps. Returns whether one diverged, and had to be clipped or undone."""
        momentum = self.momentum
        damping = np.exp(-self.friction * self.step)
        noise_sd = np.sqrt(1 - damping**2)
        diverged = False
        for _ in range(n_steps):
            momentum += self.step * self.state.gradient
            self.stable_steps += 1
            if np.abs(momentum).max() > _MOMENTUM_LIMIT:
                diverged = True
                self._clip_momentum()
            point = self.point + self.step / 2 * momentum
            momentum *= damping
            momentum += noise_sd * self.rng.standard_normal(len(point), np.float32)
            point += self.step / 2 * momentum
            state = self._evaluate(point)
            if np.isfinite(state.value + state.gradient.sum()):
                self.point = point
                self.state = state
            else:
                diverged = True
                momentum[:] = self.rng.standard_normal(len(point))
        return diverged

    def _clip_momentum(self) -> None:
        """Clip only the coordinates that are too fast. The others must follow their gradient."""
        too_fast = np.abs(self.momentum) > _MOMENTUM_LIMIT
        self.momentum[too_fast] = _MOMENTUM_AFTER_CLIP * np.sign(self.momentum[too_fast])
        self.stable_steps = 0

    def tune(self, n_steps: int, longest_step: float) -> None:
        """Make one draw for the window. Halve a step that rebounds across a narrow place."""
        shared = slice(self.posterior.n_shared)
        for _ in range(n_steps):
            before = self.state.gradient
            if self.advance(1) and before[shared] @ self.state.gradient[shared] < 0:
                self.step = max(self.step / 2, _SHORTEST_STEP)
        self.step = min(self.step * _STEP_GROWTH, longest_step)
        self.window.add(self.point, self.state.gradient)

    def virial(self) -> np.ndarray:
        """Minus point times gradient: for each shared coordinate, and the mean of the others."""
        n_shared = self.posterior.n_shared
        products = -self.point * self.state.gradient
        return np.append(products[:n_shared], products[n_shared:].mean())


class LangevinRun:
    """Tuned chains, which can be made longer. It is a `stopping.Run`."""

    draws_at_once = 50

    def __init__(
        self,
        posterior: Posterior,
        preconditioner: Preconditioner,
        settings: Sampler,
        refinement: int,
        seed: int,
    ) -> None:
        self.posterior = posterior
        self.step = _STEP / refinement
        spacing = _steps_per_draw(posterior.data.design.n_events, settings)
        self.steps_per_draw = spacing * refinement**2
        rngs = np.random.default_rng(seed).spawn(settings.n_chains)
        self.chains = [Chain(posterior, preconditioner, rng) for rng in rngs]
        self.draws: dict[Chain, list[tuple]] = {chain: [] for chain in self.chains}
        self._tune(settings.tune or math.ceil(_TUNING_STEPS / spacing))

    def sample(self, n_draws: int) -> Sample:
        """Go on until each chain has this many draws."""
        self._repeat(self._draw, n_draws - len(self.draws[self.chains[0]]), "Sampling")
        parameters, log_density, diverging, virial = (
            np.array([[draw[field] for draw in draws] for draws in self.draws.values()])
            for field in range(4)
        )
        by_draw = "chain", "draw"
        return Sample(
            posterior=self.posterior.coordinates.named(parameters.astype(float)),
            statistics=xr.Dataset(
                {"diverging": (by_draw, diverging), "logp": (by_draw, log_density)}
            ),
            step_error=step_error(virial),
            is_large=self.posterior.data.design.n_events > _LARGE_ARCHIVE_EVENTS,
        )

    def _draw(self, chain: Chain) -> None:
        diverged = chain.advance(self.steps_per_draw)
        parameters = chain.state.parameters.astype(np.float32)
        self.draws[chain].append((parameters, chain.state.value, diverged, chain.virial()))

    def _tune(self, n_draws: int) -> None:
        def tuning_draw(chain: Chain) -> None:
            chain.tune(self.steps_per_draw, self.step)

        self._repeat(tuning_draw, round(_BURN_IN_SHARE * n_draws), "Warming up")
        self._finish_burn_in()
        preconditioner = self.chains[0].preconditioner
        points = [source.point for source in replace_lost(self.chains)]
        self._restart(points, preconditioner)

        n_shared = self.posterior.n_shared
        for share in _WINDOW_SHARES:
            self._repeat(tuning_draw, round(share * n_draws), "Tuning")
            sources = replace_lost(self.chains)
            window = Window.pooled([source.window for source in sources])
            preconditioner, convert, points_of_window = window.adapt(preconditioner, n_shared)
            self._restart([convert(source.point) for source in sources], preconditioner)
        self._shear(slow_directions(points_of_window[:, :n_shared]))

        shared_friction = min(_SHARED_FRICTION_PER_STEP * self.steps_per_draw, _FRICTION)
        for chain in self.chains:
            chain.step = self.step
            chain.friction[:n_shared] = shared_friction
            chain.friction[n_shared : self.posterior.arrays.n_parameters] = _EFFECT_FRICTION

    def _shear(self, axes: np.ndarray) -> None:
        """Measure how the other coordinates follow these slow axes, and let them move along."""
        if not len(axes):
            return
        directions = np.pad(axes, [(0, 0), (0, self.posterior.size - axes.shape[1])])
        curvatures: dict[Chain, list] = {chain: [] for chain in self.chains}
        gradients: dict[Chain, list] = {chain: [] for chain in self.chains}

        def measure(chain: Chain) -> None:
            chain.tune(self.steps_per_draw, self.step)
            curvatures[chain].append([chain.curvature_along(x) for x in directions])
            gradients[chain].append(chain.state.gradient)

        self._repeat(measure, math.ceil(_SHEAR_DRAWS / len(self.chains)), "Tuning")
        shear = Shear.learn(
            directions,
            np.nan_to_num(np.concatenate(list(curvatures.values()))),
            np.concatenate(list(gradients.values())),
            self.posterior.n_shared,
        )
        for chain in self.chains:
            chain.shear = shear
            chain.restart(shear.invert(chain.point), chain.preconditioner)

    def _finish_burn_in(self) -> None:
        """Go on until the chains are stable, since nothing can be learned on the way there.

        The mode lies far from the usual draws: 40 SDs with 100,000 events, and further with more.
        """
        for _ in range(_LONGEST_BURN_IN_STEPS):
            if all(chain.stable_steps >= _STABLE_STEPS for chain in self.chains):
                return
            self._repeat(lambda chain: chain.tune(1, chain.step), 1, "Warming up")

    def _restart(self, points: list[np.ndarray], preconditioner: Preconditioner) -> None:
        for chain, point in zip(self.chains, points, strict=True):
            chain.restart(point, preconditioner)

    def _repeat(self, work: Callable[[Chain], None], count: int, label: str) -> None:
        """Do the work `count` times on each chain, in threads and with progress."""

        def one_round(chain: Chain, n_times: int) -> None:
            for _ in range(n_times):
                work(chain)

        cost = self.posterior.size * self.steps_per_draw
        per_round = max(_COORDINATE_STEPS_PER_ROUND // cost, 1)
        rounds = [min(per_round, count - done) for done in range(0, count, per_round)]
        with ThreadPoolExecutor(self.posterior.n_threads) as pool:
            for n_times in track(rounds, len(rounds), label):
                list(pool.map(one_round, self.chains, repeat(n_times)))


def _steps_per_draw(n_events: int, settings: Sampler) -> int:
    most = _MOST_STEPS_PER_DRAW if settings.draws is None else _MOST_STEPS_PER_STATED_DRAW
    return int(np.clip(round(math.sqrt(_EVENTS_FOR_ONE_STEP / n_events)), 1, most))


def replace_lost(chains: list[Chain]) -> list[Chain]:
    """For each chain, the one from whose point it should go on: itself, or the best if it is lost.

    A chain is lost if its density is far below the best one's, or if it has swapped the roles of
    the usual references and the outliers.
    """
    posterior = chains[0].posterior
    outlier_share = posterior.coordinates.spans["outlier_share"].start
    unswapped = [x for x in chains if x.state.parameters[outlier_share] < _MOST_OUTLIER_SHARE]
    candidates = unswapped or chains
    best = max(candidates, key=lambda chain: chain.state.value)
    lowest = best.state.value - _LOST_SDS * math.sqrt(posterior.size)
    return [x if x in candidates and x.state.value > lowest else best for x in chains]


def step_error(virial: np.ndarray) -> float:
    """The largest relative error of an SD that chance does not explain.

    `virial` is by chain, draw and coordinate. Its mean is the draws' variance over the true one.
    """
    by_chance = _CHANCE_SDS * np.nan_to_num(monte_carlo_error(virial))
    variance_error = np.maximum(np.abs(virial.mean(axis=(0, 1)) - 1) - by_chance, 0)
    return float(variance_error.max() / 2)
