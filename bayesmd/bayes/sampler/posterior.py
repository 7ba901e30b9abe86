"""The kernel for one calibration: its mode, and a preconditioner that makes it nearly round.

Samplers learn a scale for each coordinate, but no correlations. Which parameters trade off against
each other depends on the network, so it is read from the curvature at the mode.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from dataclasses import replace
from functools import cache
from typing import Any, Self

import numpy as np
from joblib import cpu_count
from numba import typeof
from scipy import optimize

from bayesmd.bayes.kernel import density
from bayesmd.bayes.kernel.density import Evaluation, Preconditioner
from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.zones import Zone
from bayesmd.bayes.sampler.coordinates import Coordinates
from bayesmd.bayes.sampler.records import event_records
from bayesmd.core.progress import track

_DIFFERENCE_STEP = 1e-5
_MOST_ROUNDS = 6
_ITERATIONS_PER_ROUND = 40
_SETTLED_GAIN = 0.5  # in log density, over a round
# The preconditioner's matrix may have this many entries for each reading, so it stays cheap.
_DENSE_ENTRIES_PER_READING = 20
_EVENT_CURVATURES = 0.02, 100.0
_LEAST_PRECISION = 0.5  # priors are standard normal, and no posterior is much wider
_ERROR_PARAMETERS = (
    "pick_scatter",
    "magnitude_scatter",
    "tail_share",
    "outlier_share",
    "outlier_factor",
    "one_station_factor",
    "large_event_factor",
)
_ABSURD_PRIOR_SDS = 4.0
_FAILED = 1e30
# With fewer, threads spend their time queueing for the interpreter.
_READINGS_WORTH_THREADS = 500


@cache
def _compiled(*types: Any) -> Any:
    """Compiled here, not in several threads at once, and then called without Numba's dispatch."""
    return density.evaluate.compile(types)


class Posterior:
    """Call it for the log density and its gradient."""

    def __init__(self, data: ModelData) -> None:
        self.data = data
        self.coordinates = Coordinates(data)
        self.arrays = self.coordinates.arrays
        self.size = self.coordinates.size
        self.n_shared = len(self.arrays.priors)  # the parameters before the random effects
        self.n_threads = cpu_count() if len(data.design.event) >= _READINGS_WORTH_THREADS else 1
        self._identity = Preconditioner(np.zeros(self.size), np.ones(self.size), np.zeros((0, 0)))
        self._entry = _compiled(*map(typeof, (self._identity.centre, self._identity, self.arrays)))

    def __call__(
        self, point: np.ndarray, preconditioner: Preconditioner | None = None
    ) -> Evaluation:
        """The kernel at a point. Without a preconditioner, the point is a position."""
        return Evaluation(*self._entry(point, preconditioner or self._identity, self.arrays))

    def with_selection(self, weight: float, zones: list[Zone]) -> Self:
        """The same coordinates, with another `missing_weight` and other edges."""
        other = copy(self)
        basis = self.data.basis.model_copy(update={"zones": zones})
        other.data = replace(self.data, missing_weight=weight, basis=basis)
        other.arrays = self.arrays._replace(missing_weight=weight, events=event_records(other.data))
        return other

    def parameters(self, points: np.ndarray, preconditioner: Preconditioner) -> np.ndarray:
        """The parameters at points by chain and draw. The points need not hold the events."""
        return np.apply_along_axis(density.parameters, -1, points, preconditioner, self.arrays)

    def mode(self, start: np.ndarray) -> np.ndarray:
        """The position of the highest density, but with the stations' scatters as they start.

        At the true mode one of those can vanish, with every event lying on that station's reading.
        """
        found = self._maximised(start, [])
        # Where most events have one reading, the references' scatter can vanish too, with all of
        # it put on absurd outliers. The first guesses of the errors are then a better start.
        spans = self.coordinates.spans
        if found[spans["outlier_factor"].start] > _ABSURD_PRIOR_SDS:
            return self._maximised(start, [spans[name].start for name in _ERROR_PARAMETERS])
        return found

    def _maximised(self, position: np.ndarray, fixed: list[int]) -> np.ndarray:
        """Rounds of `ascend`, each with the curvature found anew. The `fixed` coordinates stay."""
        for _ in range(_MOST_ROUNDS):
            before = self(position).value
            axes = self._covariance_root(position, fixed=fixed)
            position = self.ascend(position, axes)
            if self(position).value - before < _SETTLED_GAIN:
                break
        return position

    def ascend(self, start: np.ndarray, axes: np.ndarray) -> np.ndarray:
        """One round of L-BFGS toward the mode. The shared parameters move along `axes`."""
        preconditioner = Preconditioner(start, np.ones(self.size), axes)
        preconditioner.scale[self.coordinates.place("station_scatter")] = 0

        def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
            found = self(point, preconditioner)
            if np.isfinite(found.value + found.gradient.sum()):
                return -found.value, -found.gradient
            return _FAILED, np.zeros(self.size)

        options = {"maxiter": _ITERATIONS_PER_ROUND, "ftol": 0, "gtol": 1e-2}
        point = optimize.minimize(
            cost, np.zeros(self.size), jac=True, method="L-BFGS-B", options=options
        ).x
        return preconditioner.position(point)

    def preconditioner_at(self, mode: np.ndarray) -> Preconditioner:
        """From the curvature at the mode: a full matrix as far as that is cheap."""
        affordable = np.sqrt(_DENSE_ENTRIES_PER_READING * len(self.data.design.event))
        # In a swarm the stations' terms trade off against the path, so it always holds them.
        is_used = [block.spread in self.data.positive_priors for block in self.coordinates.blocks]
        stops = self.arrays.blocks["stop"][is_used]
        fewest = self.arrays.station_term.stop
        # Given the parameters, events are independent, so one step serves them all.
        events = np.arange(self.size) >= self.arrays.n_parameters
        step = np.where(events, 1.0, 0.0)
        curvature = (self(mode - step).gradient - self(mode + step).gradient) / 2
        scale = np.where(events, np.clip(np.nan_to_num(curvature), *_EVENT_CURVATURES) ** -0.5, 1)
        n_dense = stops[stops <= affordable].max(initial=fewest)
        return Preconditioner(mode, scale, self._covariance_root(mode, n_dense))

    def _covariance_root(
        self, position: np.ndarray, count: int | None = None, fixed: Sequence[int] = ()
    ) -> np.ndarray:
        """The inverse square root of the curvature in the first `count` coordinates.

        Those are the shared parameters by default. The curvature comes from finite differences.
        """
        count = count or self.n_shared
        gradient = self(position).gradient

        def curvature_along(at: int) -> np.ndarray:
            moved = position.copy()
            moved[at] += _DIFFERENCE_STEP
            return (gradient - self(moved).gradient)[:count] / _DIFFERENCE_STEP

        pool = ThreadPoolExecutor(self.n_threads)
        try:
            rows = list(track(pool.map(curvature_along, range(count)), count, "Preparing"))
        finally:
            pool.shutdown(cancel_futures=True)  # so that Ctrl-C need not wait for the rest
        curvature = np.nan_to_num(rows)
        is_free = ~np.isin(np.arange(count), fixed)
        both_free = np.outer(is_free, is_free)
        precision, directions = np.linalg.eigh((curvature + curvature.T) / 2 * both_free)
        root = directions / np.sqrt(np.maximum(np.abs(precision), _LEAST_PRECISION)) @ directions.T
        return root * both_free
