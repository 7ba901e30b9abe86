"""Time: analysts, settings and the reference itself change, by the day and by the month."""

import itertools
from collections.abc import Iterator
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
    share_left_out,
)
from bayesmd.bayes.model.terms.text import curve, is_clear

_MONTH_DAYS = 30
_YEAR_DAYS = 365
_FEWEST_REFERENCES_BY_DAY = 100
_REFERENCES_PER_DAY = 1.5
_REFERENCES_PER_KNOT = 3
# Outside the times with references, its last state fades within this share of the knots' spacing.
# Carrying it further made real bulletins worse.
_FADE_SHARE = 0.25
_MOST_GROWTH_YEARS = 3
_GAP_SPACINGS = 2
_TEXT_WIDTH = 60


class Drift(PooledTerm):
    switch = "time"

    spacing_days: float
    knots: list[list[int]]
    period_days: tuple[float, float]  # since 1970
    is_slow: bool
    gaps_days: list[tuple[float, float]] | None = None  # within it; None before format version 3

    @classmethod
    def learn(cls, readings: EventReadings, preset: Preset) -> Iterator[Self]:
        dated = referenced_days(readings)
        if len(dated) < FEWEST_REFERENCES or not np.ptp(dated):
            return
        yield cls._spaced("drift", dated, _slow_spacing_days(dated), preset)
        # Only days with several references can tell a day's effect from an event's own scatter.
        occupied_days = len(np.unique(np.floor(dated)))
        if len(dated) >= max(_FEWEST_REFERENCES_BY_DAY, _REFERENCES_PER_DAY * occupied_days):
            yield cls._spaced("daily", dated, 1, preset)

    @classmethod
    def _spaced(cls, name: str, days: np.ndarray, spacing_days: float, preset: Preset) -> Self:
        while len(knots := knots_around(days[:, np.newaxis] / spacing_days)) > MOST_KNOTS:
            spacing_days *= 2
        dates = pd.to_datetime(np.ravel(knots) * spacing_days, unit="D")
        return cls(
            name=name,
            labels=dates.strftime("%Y-%m-%d").tolist(),
            spread=preset.priors.drift_spread,
            spacing_days=spacing_days,
            knots=knots,
            period_days=(days.min(), days.max()),
            is_slow=name == "drift",
            gaps_days=[(a[1], b[0]) for a, b in itertools.pairwise(covered_spans(days))],
        )

    @property
    def is_often_unseen(self) -> bool:
        return not self.is_slow

    def columns_at(self, days: np.ndarray) -> sparse.csr_array:
        columns = knot_columns(days[:, np.newaxis] / self.spacing_days, self.knots)
        return sparse.csr_array(columns * self._fade(days)[:, np.newaxis])

    def columns(self, readings: EventReadings) -> sparse.csr_array:
        return self.columns_at(readings.days)

    def unseen_share(self, readings: EventReadings) -> np.ndarray:
        """The slow drift goes on like a random walk, so its variance grows with each year."""
        years = self._days_outside(readings.days) / _YEAR_DAYS
        growth = self.is_slow * np.minimum(years, _MOST_GROWTH_YEARS)
        return share_left_out(self.columns(readings)) + growth

    def novelty(self, readings: EventReadings) -> np.ndarray:
        return 1 - self._fade(readings.days)

    def flags(self, readings: EventReadings) -> dict[str, np.ndarray]:
        outside = self._days_outside(readings.days)
        flags = {"out_of_range_time": outside > _YEAR_DAYS}
        if self.is_slow and self.gaps_days is not None:
            flags["beyond_references"] = outside > _FADE_SHARE * self.spacing_days
        return flags

    def curve(self, effect: np.ndarray, count: int) -> tuple[pd.DatetimeIndex, np.ndarray]:
        """Times across the period, and draws of the drift there, from its mean."""
        days = np.linspace(*self.period_days, count)
        return pd.to_datetime(days, unit="D"), (
            self.columns_at(days) - np.array(self.usual)
        ) @ effect

    def doubt(self, effect: np.ndarray) -> str:
        """Empty if the drift is clear."""
        drift = self.curve(effect, _TEXT_WIDTH)[1]
        return "" if is_clear(drift) else "No clear drift in time was found."

    def describe(self, effect: np.ndarray) -> str:
        if not self.is_slow:
            return ""
        times, drift = self.curve(effect, _TEXT_WIDTH)
        return self.doubt(effect) or (
            "Drift in time, in magnitude. It may be the reference's own, and not the codas'.\n"
            + curve(drift.mean(axis=1), f"{times[0]:%Y-%m-%d}", f"{times[-1]:%Y-%m-%d}")
        )

    def _fade(self, days: np.ndarray) -> np.ndarray:
        return np.exp(-self._days_outside(days) / (_FADE_SHARE * self.spacing_days))

    def _days_outside(self, days: np.ndarray) -> np.ndarray:
        """From the nearest time that has references."""
        outside = np.abs(days - np.clip(days, *self.period_days))
        for first, last in self.gaps_days or []:
            outside += np.maximum(np.minimum(days - first, last - days), 0)
        return np.nan_to_num(outside)


def referenced_days(readings: EventReadings) -> np.ndarray:
    """In order."""
    return np.sort(readings.days[readings.referenced & ~np.isnan(readings.days)])


def covered_spans(days: np.ndarray) -> list[tuple[float, float]]:
    """The first and last day of each run of these sorted days that has no long gap."""
    (gaps,) = np.nonzero(np.diff(days) > _GAP_SPACINGS * _slow_spacing_days(days))
    return list(zip(days[np.r_[0, gaps + 1]].tolist(), days[np.r_[gaps, -1]].tolist(), strict=True))


def _slow_spacing_days(days: np.ndarray) -> float:
    """With one reference a knot, a drift could not be told from the events' own scatter."""
    spacing_days = _MONTH_DAYS
    most_knots = max(len(days) / _REFERENCES_PER_KNOT, 2)
    while len(np.unique(days // spacing_days)) > most_knots:
        spacing_days *= 2
    return spacing_days
