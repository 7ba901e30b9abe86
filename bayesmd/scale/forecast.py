"""What a scale believes of each event's magnitude: a whole distribution, in a few numbers."""

from dataclasses import dataclass

import numpy as np
from scipy import special

_LEAST_SKEW = 1e-4
_MOST_SKEW = 1.5
_HALVINGS = 8


def skewed(z: np.ndarray | float, skew: np.ndarray) -> np.ndarray:
    """Wilson and Hilferty's map from a standard normal to a standardised gamma variable."""
    return 2 / skew * ((1 + skew * z / 6 - skew**2 / 36) ** 3 - 1)


def unskewed(x: np.ndarray, skew: np.ndarray) -> np.ndarray:
    return 6 / skew * (np.cbrt(1 + skew * x / 2) - 1) + skew / 6


@dataclass(frozen=True)
class Forecast:
    """By event: a skewed distribution, and for a share of outliers a wider one."""

    mean: np.ndarray
    variance: np.ndarray  # of the true magnitude
    third_moment: np.ndarray
    outlier_share: float
    outlier_variance: np.ndarray  # what an outlier has in addition
    reference_variance: float  # what the error of a good reference adds

    @classmethod
    def normal(cls, mean: np.ndarray, sd: np.ndarray) -> "Forecast":
        return cls(mean, sd**2, np.zeros(len(sd)), 0.0, np.zeros(len(sd)), 0.0)

    @property
    def sd(self) -> np.ndarray:
        outlying = self.outlier_share * self.outlier_variance
        return np.sqrt(self.variance + self.reference_variance + outlying)

    def parts(self) -> list[tuple[float, np.ndarray, np.ndarray]]:
        """Each part's weight, SD and skewness, for where the reference would fall."""
        usual = self.variance + self.reference_variance
        weights = 1 - self.outlier_share, self.outlier_share
        sds = np.sqrt(usual), np.sqrt(usual + self.outlier_variance)
        return [
            (weight, sd, np.clip(self.third_moment / sd**3, _LEAST_SKEW, _MOST_SKEW))
            for weight, sd in zip(weights, sds, strict=True)
        ]

    def chance_above(self, magnitude: np.ndarray | float) -> np.ndarray:
        tails = [
            weight * special.ndtr(-unskewed((magnitude - self.mean) / sd, skew))
            for weight, sd, skew in self.parts()
        ]
        return tails[0] + tails[1]

    def quantile(self, share: float) -> np.ndarray:
        """It lies between those of the two parts."""
        ends = [self.mean + sd * skewed(special.ndtri(share), skew) for _, sd, skew in self.parts()]
        low = np.minimum(*ends)
        high = np.maximum(*ends)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_below = self.chance_above(middle) > 1 - share
            low = np.where(is_below, middle, low)
            high = np.where(is_below, high, middle)
        return (low + high) / 2

    def noise(
        self, rng: np.random.Generator, n_draws: int, shared_variance: np.ndarray
    ) -> np.ndarray:
        """Draws by events, about the mean, of all but the error that the events share."""
        shape = n_draws, len(self.mean)
        variance = self.variance + self.reference_variance - shared_variance
        variance = variance + self.outlier_variance * (rng.random(shape) < self.outlier_share)
        skew = np.clip(self.third_moment / variance**1.5, _LEAST_SKEW, _MOST_SKEW)
        return np.sqrt(variance) * skewed(rng.standard_normal(shape), skew)
