"""Langevin dynamics, for large archives: every event takes part, and no step is ever rejected.

NUTS must keep its total error of energy small, so its steps shrink as events are added. These
steps keep their length. The scheme (BAOAB; Leimkuhler and Matthews, 2013) is exact for a normal
posterior, which a large archive's nearly is. What error remains is measured in each run: for exact
draws, the covariance of each coordinate with its own gradient is exactly -1.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bayesmd.bayes.kernel.density import Preconditioner
from bayesmd.bayes.model.preset import Sampler
from bayesmd.bayes.sampler.adaptation import Moments
from bayesmd.bayes.sampler.posterior import Posterior
from bayesmd.core.progress import track

_STEP = 0.6  # in posterior SDs
_FRICTION = 0.3
_SHARED_FRICTION_PER_STEP = 0.05  # with few steps a draw, the events slow these parameters enough
_FIRST_STEP = 0.1
_SHORTEST_STEP = 0.01
_STEP_GROWTH = 1.25
_FASTEST = 7.0  # chance alone never gives so large a momentum
_SLOWED = 3.0
_MOST_OUTLIERS = 1 / 3  # with more, a chain has taken the usual references for the outliers
_LOST_SDS = 8.0  # of the log density, below the best chain's
# The larger the archive, the less the parameters' errors matter, and the fewer steps they need.
_MOST_STEPS_PER_DRAW = 8
_EVENTS_FOR_ONE_STEP = 40_000
_TUNING_WINDOWS = 0.2, 0.15, 0.25, 0.4  # the first only brings the chains from the mode
_CALM_STEPS = 20
_LONGEST_JOURNEY = 1000
_EVENT_STEPS_PER_ROUND = 300_000  # between two looks at the progress bar, and at Ctrl-C
_CHANCE_SDS = 3.0
_BATCHES = 10


@dataclass(frozen=True)
class LangevinDraws:
    parameters: np.ndarray  # by chain and draw
    log_density: np.ndarray
    diverging: np.ndarray
    step_error: float  # the largest relative error of an SD that chance does not explain


class _Chain:
    def __init__(
        self, posterior: Posterior, preconditioner: Preconditioner, rng: np.random.Generator
    ) -> None:
        self.posterior = posterior
        self.rng = rng
        self.step = _FIRST_STEP
        point, self.momentum = rng.standard_normal((2, posterior.size))
        point[: posterior.n_shared] /= 2
        self.friction = np.full(posterior.size, _FRICTION, np.float32)
        self.calm_steps = 0  # since it was last slowed
        self.put(point, preconditioner)

    def put(self, point: np.ndarray, preconditioner: Preconditioner) -> None:
        self.point, self.preconditioner, self.state = (
            point,
            preconditioner,
            self.posterior(point, preconditioner),
        )
        self.moments = Moments(self.posterior.size, self.posterior.n_shared)

    def advance(self, count: int) -> bool:
        """Whether a step went wild: it met a steep side, and had to be slowed or undone."""
        momentum = self.momentum
        step = self.step
        went_wild = False
        kept = np.exp(-self.friction * step)
        renewed = np.sqrt(1 - kept**2)
        for _ in range(count):
            momentum += step * self.state.gradient
            self.calm_steps += 1
            if np.abs(momentum).max() > _FASTEST:
                went_wild = True
                self.calm_steps = 0
                self._slow_down()
            point = self.point + step / 2 * momentum
            momentum *= kept
            momentum += renewed * self.rng.standard_normal(len(point), np.float32)
            point += step / 2 * momentum
            state = self.posterior(point, self.preconditioner)
            if np.isfinite(state.value + state.gradient.sum()):
                self.point = point
                self.state = state
            else:
                went_wild = True
                momentum[:] = self.rng.standard_normal(len(point))
        return went_wild

    def _slow_down(self) -> None:
        """Nothing may be flung across the posterior. The others must keep their pull, or stray."""
        wild = np.abs(self.momentum) > _FASTEST
        self.momentum[wild] = _SLOWED * np.sign(self.momentum[wild])

    def tune(self, count: int, longest_step: float) -> None:
        """Steps that rebound from side to side of a narrow place are too long for it."""
        shared = slice(self.posterior.n_shared)
        for _ in range(count):
            before = self.state.gradient
            if self.advance(1) and before[shared] @ self.state.gradient[shared] < 0:
                self.step = max(self.step / 2, _SHORTEST_STEP)
        self.step = min(self.step * _STEP_GROWTH, longest_step)
        self.moments.add(self.point, self.state.gradient)


def run_langevin(
    posterior: Posterior, preconditioner: Preconditioner, settings: Sampler, care: int, seed: int
) -> LangevinDraws:
    """With more `care`, the steps are shorter and the draws lie further apart."""
    affordable = round(np.sqrt(_EVENTS_FOR_ONE_STEP / posterior.data.design.n_events))
    step = _STEP / care
    count = int(np.clip(affordable, 1, _MOST_STEPS_PER_DRAW)) * care**2
    shared_friction = min(_SHARED_FRICTION_PER_STEP * count, _FRICTION)
    rngs = np.random.default_rng(seed).spawn(settings.n_chains)
    n_shared = posterior.n_shared
    chains = [_Chain(posterior, preconditioner, rng) for rng in rngs]
    shape = (len(rngs), settings.draws)
    parameters = np.empty((*shape, posterior.arrays.n_parameters), np.float32)
    log_density = np.empty(shape)
    diverging = np.zeros(shape, bool)
    virial = np.empty((*shape, n_shared + 1))  # each shared coordinate, and the mean of the others

    def walk(at: int, draws: range) -> None:
        chain = chains[at]
        for draw in draws:
            if draw < 0:
                chain.tune(count, step)
                continue
            chain.step = step
            chain.friction[:n_shared] = shared_friction
            diverging[at, draw] = chain.advance(count)
            parameters[at, draw] = chain.state.parameters
            log_density[at, draw] = chain.state.value
            products = -chain.point * chain.state.gradient
            virial[at, draw] = np.append(products[:n_shared], products[n_shared:].mean())

    # Draws count from 0, so those of the tuning are negative. The frame is renewed at each stop.
    stops = (settings.tune * (np.cumsum(_TUNING_WINDOWS) - 1)).round().astype(int)
    per_round = max(_EVENT_STEPS_PER_ROUND // (posterior.size * count), 1)
    edges = np.union1d(np.arange(-settings.tune, settings.draws, per_round), [*stops, shape[1]])
    with ThreadPoolExecutor(posterior.n_threads) as pool:
        for first, stop in track(pairwise(edges), len(edges) - 1, "Sampling"):
            list(pool.map(walk, range(len(chains)), [range(first, stop)] * len(chains)))
            if stop == stops[0]:
                _finish_journey(chains, pool)
            if stop in stops:
                _renew_frame(chains, keep=stop == stops[0])
    return LangevinDraws(parameters, log_density, diverging, _step_error(virial))


def _finish_journey(chains: list[_Chain], pool: ThreadPoolExecutor) -> None:
    """The mode lies far from the usual draws: 40 SDs with 100,000 events, and further with more.

    A frame that is learnt on the way there is useless.
    """
    for _ in range(_LONGEST_JOURNEY):
        if all(chain.calm_steps >= _CALM_STEPS for chain in chains):
            return
        list(pool.map(lambda chain: chain.tune(1, chain.step), chains))


def _renew_frame(chains: list[_Chain], *, keep: bool) -> None:
    """A chain that got lost has no say, and goes on from where the best one is."""
    share = chains[0].posterior.coordinates.spans["outlier_share"].start
    sound = [x for x in chains if x.state.parameters[share] < _MOST_OUTLIERS] or chains
    best = max(sound, key=lambda chain: chain.state.value)
    lowest = best.state.value - _LOST_SDS * np.sqrt(best.posterior.size)
    sources = [x if x in sound and x.state.value > lowest else best for x in chains]
    preconditioner = best.preconditioner
    points = [source.point for source in sources]
    if not keep:
        preconditioner, moved = Moments.pooled([source.moments for source in sources]).renew(
            preconditioner
        )
        points = list(map(moved, points))
    for chain, point in zip(chains, points, strict=True):
        chain.put(point, preconditioner)


def _step_error(virial: np.ndarray) -> float:
    """Its mean is the draws' variance over the true one. Batches of draws give its error."""
    batches = np.array(
        [x.mean(axis=0) for chain in virial for x in np.array_split(chain, _BATCHES)]
    )
    by_chance = _CHANCE_SDS * batches.std(axis=0) / np.sqrt(len(batches))
    return float(np.maximum(np.abs(batches.mean(axis=0) - 1) - by_chance, 0).max() / 2)
