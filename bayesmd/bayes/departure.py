"""How far an exported formula is from its scale, in words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesmd.bayes.scale import BayesianScale
from bayesmd.core.errors import counted
from bayesmd.scale.base import Scale

_NEGLIGIBLE = 0.005
_FEWEST_IN_PERIOD = 10
_FEWEST_PERIODS = 3
_PERIODS = {"month": "%Y-%m", "year": "%Y"}
_MOST_EVENTS = 2000


@dataclass(frozen=True)
class Departure:
    """The differences between an exported formula and its scale."""

    events: pd.DataFrame  # md, miss (the formula minus the scale), and perhaps origin_time
    over: str  # what the events are
    has_corrections: bool  # whether the misses hold the effect of those that are left out
    drift: pd.Series | None  # by month, for events that have no times

    def lines(self, corrections: pd.Series, is_left_out: pd.Series) -> list[str]:
        """The comments of an export: overall, and then by station, by period and by size."""
        lost = corrections.astype(float).where(is_left_out, 0)
        misses = self.events.miss.to_numpy()
        if lost.any() and not self.has_corrections:  # as if one station had read each event
            misses = np.subtract.outer(
                np.quantile(misses, np.linspace(0, 1, _MOST_EVENTS)), lost.to_numpy()
            )
        lines = [
            f"Over {self.over}, this formula departs from the scale by {_rms(misses):.2f} (RMS) "
            f"and at most {np.abs(misses).max():.2f}."
        ]
        if lost.abs().max() > _NEGLIGIBLE:
            lines.append(
                f"The corrections of {counted(is_left_out.sum(), 'station')} are left out. That "
                f"moves an event that only one of them read by {-lost.max() + 0:+.2f} to "
                f"{-lost.min() + 0:+.2f}."
            )
        if self.events.miss.abs().max() < _NEGLIGIBLE:
            return lines
        # Adding zero turns -0 into 0.
        by_size = self.events.miss.groupby(np.floor(self.events.md) + 0.0)
        return [*lines, *self._by_period()] + [
            f"M {low:g} to {low + 1:g}: formula minus scale {round(part.mean(), 2) + 0.0:+.2f}, "
            f"RMS {_rms(part):.2f}, n = {len(part):,}"
            for low, part in by_size
        ]

    def _by_period(self) -> list[str]:
        if self.drift is not None:
            return [_range_text("month", -self.drift)]
        if "origin_time" not in self.events:
            return []
        for name, pattern in _PERIODS.items():
            groups = self.events.miss.groupby(self.events.origin_time.dt.strftime(pattern))
            means = groups.mean()[groups.size() >= _FEWEST_IN_PERIOD]
            if len(means) >= _FEWEST_PERIODS:
                return [_range_text(name, means)]
        return []


def _rms(values: np.ndarray | pd.Series) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _range_text(period: str, misses: pd.Series) -> str:
    return (
        f"A formula cannot follow a drift. By {period}, formula minus scale runs from "
        f"{misses.min():+.2f} in {misses.idxmin()} to {misses.max():+.2f} in {misses.idxmax()}."
    )


def drift_of(scale: Scale) -> pd.Series | None:
    """What a scale's terms add to M_D in each month, from their mean. None if it has no drift."""
    if not isinstance(scale, BayesianScale):
        return None
    curves = [term.over_time(scale.effect_draws(term)) for term in scale.metadata.basis.terms]
    drifts = [curve for curve in curves if curve is not None]
    if not drifts:
        return None
    total = sum(drifts[1:], start=drifts[0])
    return total.groupby(total.index.strftime("%Y-%m")).mean()
