"""Takes the calibration set's magnitude distribution out of the predictions.

A regression leans toward the mean of its calibration events. Here a straight, unshrunk score of
the readings is regressed on the reference magnitude, and that line is inverted. The result is
right on average at every true magnitude, which is what a b-value needs.
"""

import numpy as np

from bayesmd.core.definitions import Definition

_FEWEST_EVENTS, _LEAST_SLOPE_IN_SDS = 5, 2.5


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
    if count < _FEWEST_EVENTS or magnitude.var() < 1e-6 or size.var() < 1e-12:
        return None
    size_slope = np.cov(size, events["md"] - events["baseline"], ddof=0)[0, 1] / size.var()
    score = events["baseline"] + size_slope * events["loose_size"]
    from_picks = size_slope**2 * events["loose_variance"]
    # An event with poor readings, or only lower bounds, says less about the line.
    miss = np.mean((events["md"] - magnitude) ** 2)
    weight = 1 / (miss + from_picks)
    weight /= weight.sum()
    excess, from_mean = score - weight @ score, magnitude - weight @ magnitude
    # Error in the reference would flatten the line.
    spread = max(weight @ (from_mean**2 - magnitude_sd**2), weight @ from_mean**2 / 2)
    # The fit has seen these references, which adds its own posterior variance to their covariance
    # with the score, all but the part that only moves the mean.
    optimism = max(weight @ events["shared_variance"] - miss / count, 0)
    slope = (weight @ (excess * from_mean) - optimism) / spread
    squares = (excess - slope * from_mean) ** 2 * count / (count - 2) + optimism
    slope_sd = np.sqrt(weight**2 @ (squares * from_mean**2)) / spread
    if slope <= _LEAST_SLOPE_IN_SDS * slope_sd:
        return None
    base_variance = np.average(squares - from_picks, weights=weight**2)
    return Unshrinking(
        size_slope=size_slope,
        mean_score=weight @ score,
        mean_magnitude=weight @ magnitude,
        slope=slope,
        base_variance=max(base_variance, weight @ squares / 10),
        stretch_sd=slope_sd / slope,
        shift_sd=np.sqrt(weight**2 @ squares) / slope,
    )
