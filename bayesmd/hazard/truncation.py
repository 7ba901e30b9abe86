"""Finds whether a relation's target magnitude was published only within some range of itself.

An agency may give Mw only from 3.3 up. Near that threshold, the events that have one are those
whose Mw happens to be high, so a plain fit is too flat. A threshold in the source magnitude does no
such harm. The two are told apart by their likelihood, counting which events have a target.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

_FEWEST_WITHOUT = 10  # events that lack the target
_LEAST_GAIN = 3.0  # in log likelihood, for each threshold
_SHARPEST_STEP = 0.03  # magnitudes are rounded to tenths
_USUAL_STEP = 0.1
_FAR = 100.0  # a threshold that is not there
# By which of the two thresholds they have: the lower and the upper.
_SHAPES = (True, False), (False, True), (True, True)


class Window(NamedTuple):
    """The chance of a target magnitude: `inside` between two normal steps, and else `outside`."""

    lower: float
    upper: float
    step_sd: float
    inside: float
    outside: float

    def chance(self, mean: np.ndarray, variance: np.ndarray | float = 0.0) -> np.ndarray:
        """The mean chance for a magnitude with this normal distribution."""
        sd = np.sqrt(variance + self.step_sd**2)
        share = special.ndtr((mean - self.lower) / sd) * special.ndtr((self.upper - mean) / sd)
        return self.outside + (self.inside - self.outside) * share

    def describe(self) -> str:
        """Such as ``above 3.3``."""
        if self.upper == _FAR:
            return f"above {self.lower:.1f}"
        if self.lower == -_FAR:
            return f"below {self.upper:.1f}"
        return f"from {self.lower:.1f} to {self.upper:.1f}"


class Events(NamedTuple):
    """Those that have the source magnitude, as a relation sees them."""

    source: np.ndarray  # of those that have a target
    target: np.ndarray
    source_without: np.ndarray  # the distinct values of the others
    n_without: np.ndarray  # how many have each


class _Fit(NamedTuple):
    window: Window
    score: float  # the log likelihood, less a penalty for each threshold


def find_window(events: Events) -> Window | None:
    """The range of the target within which events have one, if that explains them best."""
    if events.n_without.sum() < _FEWEST_WITHOUT:
        return None
    by_target = [_fit(events, shape, is_in_target=True) for shape in _SHAPES]
    by_source = [_fit(events, shape, is_in_target=False) for shape in [(False, False), *_SHAPES]]
    best = max(by_target, key=lambda fit: fit.score)
    if best.score > max(fit.score for fit in by_source):
        return best.window
    return None


def _fit(events: Events, shape: tuple[bool, bool], *, is_in_target: bool) -> _Fit:
    """Maximum likelihood for a line with normal scatter, and a window with these thresholds."""
    has_lower, has_upper = shape
    deciding = events.target if is_in_target else events.source
    centre = events.source.mean()

    def window_at(point: np.ndarray) -> Window:
        lower, upper, log_step, inside_log_odds, outside_log_odds = point[3:]
        inside = special.expit(inside_log_odds)
        return Window(
            lower=lower if has_lower else -_FAR,
            upper=upper if has_upper else _FAR,
            step_sd=_SHARPEST_STEP + np.exp(log_step),
            inside=inside,
            outside=inside * special.expit(outside_log_odds),
        )

    def cost(point: np.ndarray) -> float:
        height, slope, log_sd = point[:3]
        variance = np.exp(2 * log_sd)
        window = window_at(point)
        residual = events.target - height - slope * (events.source - centre)
        of_targets = -0.5 * residual**2 / variance - log_sd + np.log(window.chance(deciding))
        if is_in_target:
            chance = window.chance(height + slope * (events.source_without - centre), variance)
        else:
            chance = window.chance(events.source_without)
        return -(of_targets.sum() + events.n_without @ np.log1p(-chance))

    slope, height = np.polyfit(events.source - centre, events.target, 1)
    sd = max(np.std(events.target - slope * events.source), _SHARPEST_STEP)
    lower, upper = np.quantile(deciding, [0.05, 0.95])
    start = [height, slope, np.log(sd), lower, upper, np.log(_USUAL_STEP), 1.0, -3.0]
    # The bounds keep every chance off 0 and 1, and every SD finite.
    free = None, None
    bounds = [free, (0, None), (np.log(_SHARPEST_STEP), 1), free, free, (-6, 0), (-8, 5), (-6, 0)]
    found = optimize.minimize(cost, start, method="L-BFGS-B", bounds=bounds)
    return _Fit(window_at(found.x), -found.fun - _LEAST_GAIN * sum(shape))
