"""Takes the calibration set's magnitude distribution out of the predictions.

A regression leans toward the mean of its calibration events. Here a straight, unshrunk score of
the readings is regressed on the reference magnitude, and that line is inverted. The result is
right on average at every true magnitude, which is what a b-value needs.
"""

import numpy as np

from bayesmd.core.definitions import Definition

_LEAST_SLOPE_IN_SDS = 2.5


class Unshrinking(Definition):
    size_slope: float  # of the score
    mean_score: float
    mean_magnitude: float
    slope: float  # of the score on the magnitude
    base_variance: float  # of the score about that line, apart from the picks' share
    stretch_sd: float  # the slope's relative error, which all events share
    shift_sd: float

    def apply(
        self, baseline: np.ndarray, size: np.ndarray, size_variance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The magnitude, and the variance that is the event's own."""
        score = baseline + self.size_slope * size
        variance = (self.base_variance + self.size_slope**2 * size_variance) / self.slope**2
        return self.mean_magnitude + (score - self.mean_score) / self.slope, variance

    def shared_variance(self, md: np.ndarray) -> np.ndarray:
        return self.shift_sd**2 + (self.stretch_sd * (md - self.mean_magnitude)) ** 2


def learn_unshrinking(
    events: dict[str, np.ndarray], magnitude: np.ndarray, magnitude_sd: np.ndarray
) -> Unshrinking | None:
    """`events` holds the calibration's own predictions. None if they show no clear slope."""
    count, size = len(magnitude), events["size"]
    # Error in the reference would flatten the line.
    spread = max(magnitude.var() - np.mean(magnitude_sd**2), magnitude.var() / 2)
    if count < 5 or spread < 1e-6 or size.var() < 1e-12:
        return None
    size_slope = np.cov(size, events["md"] - events["baseline"], ddof=0)[0, 1] / size.var()
    score = events["baseline"] + size_slope * events["loose_size"]
    excess, from_mean = score - score.mean(), magnitude - magnitude.mean()
    # The fit has seen these references, which adds its own posterior variance to the covariance.
    optimism = (
        events["shared_variance"].mean() * (1 - 1 / count) - (score - magnitude).var() / count
    )
    slope = (np.mean(excess * from_mean) - max(optimism, 0)) / spread
    residual = excess - slope * from_mean
    slope_sd = np.sqrt(np.sum((residual * from_mean) ** 2) / (count - 2) / count) / spread
    if slope < _LEAST_SLOPE_IN_SDS * slope_sd or slope <= 0:
        return None
    variance = residual.var() * count / (count - 2)
    from_picks = size_slope**2 * np.median(events["loose_variance"])
    return Unshrinking(
        size_slope=size_slope,
        mean_score=score.mean(),
        mean_magnitude=magnitude.mean(),
        slope=slope,
        base_variance=max(variance - from_picks, variance / 10),
        stretch_sd=slope_sd / slope,
        shift_sd=np.sqrt(variance / count) / slope,
    )
