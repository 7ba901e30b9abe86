"""The line by which a version-1 scale undoes its lean toward the calibration's mean."""

from typing import NamedTuple

import numpy as np

from bayesmd.bayes.model.terms.base import with_constant
from bayesmd.core.definitions import Definition


class Score(NamedTuple):
    """By event."""

    log_duration: np.ndarray  # with almost no pull toward the calibration's events
    log_duration_variance: np.ndarray
    baseline: np.ndarray  # the magnitude at the typical duration
    place: np.ndarray  # the covariates of distance and depth


class Unshrinking(Definition):
    size_slope: float  # of the score
    duration_only: bool
    expected_score: list[float]  # at the mean magnitude: a constant, and any effects of the place
    mean_magnitude: float
    slope: float  # of the score on the magnitude
    base_variance: float  # of the score about that line, apart from the picks' share
    stretch_sd: float  # the slope's relative error, which all events share
    shift_sd: float

    def apply(self, events: Score) -> tuple[np.ndarray, np.ndarray]:
        """The magnitude, and the variance that is the event's own."""
        score = self.size_slope * events.log_duration
        if self.duration_only:
            given = with_constant(events.place)
        else:
            score = score + events.baseline
            given = np.ones((len(score), 1))
        from_picks = self.size_slope**2 * events.log_duration_variance
        md = self.mean_magnitude + (score - given @ self.expected_score) / self.slope
        return md, (self.base_variance + from_picks) / self.slope**2

    def shared_variance(self, md: np.ndarray) -> np.ndarray:
        return self.shift_sd**2 + (self.stretch_sd * (md - self.mean_magnitude)) ** 2


class Regression(Definition):
    """What a version-1 calibration learned by applying the scale to its own events."""

    prior_share: float
    flat: Unshrinking | None
    unshrunk: Unshrinking | None  # for b-values
