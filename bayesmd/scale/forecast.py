"""The predictive distribution of each event's magnitude, summarised by its moments.

It is a mixture of two components with one mean: that of usual events, and a wider one for
outliers. Each is a shifted gamma distribution, in the approximation of Wilson and Hilferty (1931).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

_LEAST_SKEW = 1e-4  # the formulas divide by the skewness; this much is as good as normal
_BISECTION_STEPS = 8


def skewed(z: np.ndarray | float, skew: np.ndarray) -> np.ndarray:
    """Wilson and Hilferty's map from a standard normal to a standardised gamma variable."""
    return 2 / skew * ((1 + skew * z / 6 - skew**2 / 36) ** 3 - 1)


def unskewed(x: np.ndarray, skew: np.ndarray) -> np.ndarray:
    """The inverse of `skewed`."""
    return 6 / skew * (np.cbrt(1 + skew * x / 2) - 1) + skew / 6


@dataclass(frozen=True)
class Forecast:
    """Where each event's reference magnitude would fall. Every array is by event."""

    mean: np.ndarray
    variance: np.ndarray  # of the true magnitude
    third_moment: np.ndarray  # central
    outlier_share: float
    outlier_variance: np.ndarray  # what an outlier has in addition
    reference_variance: float  # what the error of a good reference adds
    most_skew: float

    @classmethod
    def normal(cls, mean: np.ndarray, sd: np.ndarray) -> "Forecast":
        """A normal distribution, with no outliers."""
        return cls(
            mean=mean,
            variance=sd**2,
            third_moment=np.zeros(len(sd)),
            outlier_share=0.0,
            outlier_variance=np.zeros(len(sd)),
            reference_variance=0.0,
            most_skew=_LEAST_SKEW,
        )

    @property
    def sd(self) -> np.ndarray:
        """The standard deviation of the whole mixture."""
        outlying = self.outlier_share * self.outlier_variance
        return np.sqrt(self.variance + self.reference_variance + outlying)

    def z_score(self, reference: np.ndarray, reference_sd: np.ndarray) -> np.ndarray:
        """Each reference minus the mean, over the SD of that difference."""
        variance = self.variance + self.outlier_share * self.outlier_variance + reference_sd**2
        return (reference - self.mean) / np.sqrt(variance)

    def skewness(self, sd: np.ndarray, events: Any = slice(None)) -> np.ndarray:
        """``third_moment / sd**3`` of these events, within the range that `skewed` can take."""
        return np.clip(self.third_moment[events] / sd**3, _LEAST_SKEW, self.most_skew)

    def parts(self) -> list[tuple[float, np.ndarray, np.ndarray]]:
        """The weight, SD and skewness of each component: usual events, and then outliers."""
        usual_variance = self.variance + self.reference_variance
        usual_sd = np.sqrt(usual_variance)
        outlier_sd = np.sqrt(usual_variance + self.outlier_variance)
        return [
            (1 - self.outlier_share, usual_sd, self.skewness(usual_sd)),
            (self.outlier_share, outlier_sd, self.skewness(outlier_sd)),
        ]

    def chance_above(self, magnitude: np.ndarray | float) -> np.ndarray:
        """The probability of exceeding `magnitude`."""
        usual, outlying = (
            weight * special.ndtr(-unskewed((magnitude - self.mean) / sd, skew))
            for weight, sd, skew in self.parts()
        )
        return usual + outlying

    def quantile(self, share: float) -> np.ndarray:
        """The magnitude that has the probability `share` below it.

        It lies between the same quantiles of the two components, and is found by bisection.
        """
        ends = [self.mean + sd * skewed(special.ndtri(share), skew) for _, sd, skew in self.parts()]
        low = np.minimum(*ends)
        high = np.maximum(*ends)
        for _ in range(_BISECTION_STEPS):
            middle = (low + high) / 2
            is_below = self.chance_above(middle) > 1 - share
            low = np.where(is_below, middle, low)
            high = np.where(is_below, high, middle)
        return (low + high) / 2

    def noise(
        self, rng: np.random.Generator, n_draws: int, shared_variance: np.ndarray
    ) -> np.ndarray:
        """Random departures from the mean, as draws by events, independent between events.

        `shared_variance` is left out: the caller draws that part jointly for all events.
        """
        shape = n_draws, len(self.mean)
        is_outlier = rng.random(shape) < self.outlier_share
        variance = self.variance + self.reference_variance - shared_variance
        sd = np.sqrt(variance + np.where(is_outlier, self.outlier_variance, 0))
        return sd * skewed(rng.standard_normal(shape), self.skewness(sd))
