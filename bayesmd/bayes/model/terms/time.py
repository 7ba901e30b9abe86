"""Time: analysts, settings and the reference itself change, by the day and by the month."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.terms.base import PooledTerm
from bayesmd.bayes.model.terms.knots import (
    FEWEST_REFERENCES,
    MOST_KNOTS,
    knot_columns,
    knots_around,
    mean_knot,
    share_left_out,
)
from bayesmd.bayes.model.terms.text import is_clear, text_plot

_MONTH_DAYS = 30
_YEAR_DAYS = 365
_FEWEST_REFERENCES_BY_DAY = 100
_REFERENCES_PER_DAY = 1.5
_REFERENCES_PER_KNOT = 3
# Outside the times with references, its last state fades within this share of the knots' spacing.
# Carrying it further made real bulletins worse.
_FADE_SHARE = 0.25
_MOST_GROWTH_YEARS = 3
_GAP_SPACINGS = 2  # a longer time without references is a gap
_TEXT_WIDTH = 60
_SERIES_POINTS = 200
_NO_DRIFT = "No clear drift in time was found."


class Drift(PooledTerm):
    """Random effects at evenly spaced times, with lines between them: slow ones, or daily."""

    switch = "time"

    spacing_days: float
    knots: list[list[int]]
    period_days: tuple[float, float]  # since 1970
    is_slow: bool
    fade_share: float
    most_growth_years: float
    gaps_days: list[tuple[float, float]] | None = None  # within it; None before format version 3

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        dated = referenced_days(readings)
        if len(dated) < FEWEST_REFERENCES or not np.ptp(dated):
            return
        yield cls._spaced(dated, _slow_spacing_days(dated), preset, is_slow=True)
        # Only days with several references can tell a day's effect from an event's own scatter.
        occupied_days = len(np.unique(np.floor(dated)))
        if len(dated) >= max(_FEWEST_REFERENCES_BY_DAY, _REFERENCES_PER_DAY * occupied_days):
            yield cls._spaced(dated, 1, preset, is_slow=False)

    @classmethod
    def _spaced(
        cls, days: np.ndarray, spacing_days: float, preset: Preset, *, is_slow: bool
    ) -> Self:
        """The term with knots around these days. The spacing is doubled while they are too many."""
        while len(knots := knots_around(days[:, np.newaxis] / spacing_days)) > MOST_KNOTS:
            spacing_days *= 2
        dates = pd.to_datetime(np.ravel(knots) * spacing_days, unit="D")
        return cls(
            name="drift" if is_slow else "daily",
            labels=dates.strftime("%Y-%m-%d").tolist(),
            spread=preset.priors.drift_spread,
            spacing_days=spacing_days,
            knots=knots,
            period_days=(days.min(), days.max()),
            is_slow=is_slow,
            fade_share=_FADE_SHARE,
            most_growth_years=_MOST_GROWTH_YEARS,
            gaps_days=[(before[1], after[0]) for before, after in pairwise(covered_spans(days))],
        )

    @property
    def is_often_unseen(self) -> bool:
        return not self.is_slow

    def columns_at(self, days: np.ndarray) -> sparse.csr_array:
        """The columns at these times, in days since 1970."""
        columns = knot_columns(days[:, np.newaxis] / self.spacing_days, self.knots)
        return sparse.csr_array(columns * self._fade(days)[:, np.newaxis])

    def columns(self, readings: EventReadings) -> sparse.csr_array:
        return self.columns_at(readings.days)

    def unseen_share(self, readings: EventReadings) -> np.ndarray:
        """The slow drift goes on like a random walk, so its variance grows with each year."""
        share = share_left_out(self.columns(readings))
        if not self.is_slow:
            return share
        years = self._days_outside(readings.days) / _YEAR_DAYS
        return share + np.minimum(years, self.most_growth_years)

    def novelty(self, readings: EventReadings) -> np.ndarray:
        return 1 - self._fade(readings.days)

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        outside = self._days_outside(readings.days)
        flags = {"out_of_range_time": outside > _YEAR_DAYS}
        if self.is_slow and self.gaps_days is not None:
            flags["beyond_references"] = outside > self.fade_share * self.spacing_days
        return flags

    def curve(self, effect: np.ndarray, count: int) -> tuple[pd.DatetimeIndex, np.ndarray]:
        """Times across the period, and draws of the drift there, from its mean."""
        days = np.linspace(*self.period_days, count)
        drift = (self.columns_at(days) - np.array(self.usual)) @ effect
        return pd.to_datetime(days, unit="D"), drift

    def over_time(self, effect: np.ndarray) -> pd.Series:
        times, drift = self.curve(effect, _SERIES_POINTS)
        return pd.Series(drift.mean(axis=1), times)

    def origins_from(self, columns: sparse.csr_array) -> dict[str, np.ndarray]:
        if not self.is_slow:
            return {}
        return {"day": mean_knot(columns, self.knots)[:, 0] * self.spacing_days}

    def caveat(self, effect: np.ndarray) -> str:
        """A sentence for a figure, if the drift is not clear."""
        _, drift = self.curve(effect, _TEXT_WIDTH)
        return "" if is_clear(drift) else _NO_DRIFT

    def describe(self, effect: np.ndarray) -> str:
        if not self.is_slow:
            return ""
        times, drift = self.curve(effect, _TEXT_WIDTH)
        if not is_clear(drift):
            return _NO_DRIFT
        plot = text_plot(drift.mean(axis=1), f"{times[0]:%Y-%m-%d}", f"{times[-1]:%Y-%m-%d}")
        heading = "Drift in time, in magnitude. It may be the reference's own, and not the codas'."
        return f"{heading}\n{plot}"

    def _fade(self, days: np.ndarray) -> np.ndarray:
        """1 in the times that have references, and falling toward 0 outside them."""
        return np.exp(-self._days_outside(days) / (self.fade_share * self.spacing_days))

    def _days_outside(self, days: np.ndarray) -> np.ndarray:
        """The days from the nearest time that has references."""
        outside = np.abs(days - np.clip(days, *self.period_days))
        for first, last in self.gaps_days or []:
            outside += np.maximum(np.minimum(days - first, last - days), 0)
        return np.nan_to_num(outside)


def referenced_days(readings: EventReadings) -> np.ndarray:
    """The origin times of the events that have a reference, in days since 1970 and in order."""
    return np.sort(readings.days[readings.referenced & ~np.isnan(readings.days)])


def covered_spans(days: np.ndarray) -> list[tuple[float, float]]:
    """The first and last day of each run of these sorted days that has no long gap."""
    (gaps,) = np.nonzero(np.diff(days) > _GAP_SPACINGS * _slow_spacing_days(days))
    return [(float(run[0]), float(run[-1])) for run in np.split(days, gaps + 1)]


def _slow_spacing_days(days: np.ndarray) -> float:
    """A month, doubled until each knot has several references.

    With one reference a knot, a drift could not be told from the events' own scatter.
    """
    spacing_days = _MONTH_DAYS
    most_knots = max(len(days) / _REFERENCES_PER_KNOT, 2)
    while len(np.unique(days // spacing_days)) > most_knots:
        spacing_days *= 2
    return spacing_days
