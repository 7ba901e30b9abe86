"""The frequency-magnitude distribution of an incomplete, noisy catalogue. Array kernels.

Gutenberg-Richter magnitudes, thinned by a normal detection curve (Ogata and Katsura's model) and
blurred by normal errors, follow a normal distribution plus an exponential one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayesmd.bayes.sampler.diagnostics import Diagnostics

LN10 = np.log(10)

_ROUNDINGS = (0.5, 0.25, 0.2, 0.1, 0.05, 0.02, 0.01)
_MOST_BINS = 80
_COPIES = 15
# The detection curve of a real network is not normal, so its lowest part is left out.
_LEFT_OUT_SHARE = 0.1
_COMPLETE_AT_SDS = 1.645  # 95% of events are detected
_LOG_B_PRIOR_SD = 0.7
_USUAL_DETECTION_SD = 0.2
_LOG_DETECTION_SD_PRIOR = 0.8
_CLEARANCE_PRIOR_SD = 1.5


@dataclass(frozen=True)
class Fit:
    """Posterior draws, on the scale of the magnitudes that were given."""

    b: np.ndarray
    a: np.ndarray  # log10 of the true number of events above magnitude 0
    completeness: np.ndarray
    lowest: float  # the edge above which events were used
    n_used: int
    centre: np.ndarray
    width: np.ndarray
    diagnostics: Diagnostics
    magnitudes: np.ndarray  # in order; each event has `copies` of them
    copies: int
    rounding: float

    def edge_below(self, magnitude: float) -> float:
        return _edge_below(magnitude, self.rounding)

    def counted_above(self, magnitudes: Any) -> Any:
        return (
            len(self.magnitudes) - np.searchsorted(self.magnitudes, magnitudes - 1e-9)
        ) / self.copies

    def expected_above(self, magnitudes: np.ndarray) -> np.ndarray:
        """How many catalogued events the fit expects above each magnitude, by draw."""
        shape = self.b[:, None] * LN10, self.centre[:, None], self.width[:, None]
        return self.n_used * _survival(magnitudes, *shape) / _survival(self.lowest, *shape)


def rounding_of(magnitudes: np.ndarray) -> float:
    steps = (
        x for x in _ROUNDINGS if np.allclose(magnitudes / x, np.round(magnitudes / x), atol=1e-3)
    )
    return next(steps, 0.0)


def _edge_below(magnitude: float, rounding: float) -> float:
    """The lower edge of the first bin that is not below `magnitude`."""
    return np.ceil(magnitude / rounding - 1e-6) * rounding - rounding / 2 if rounding else magnitude


def spread_out(means: np.ndarray, sds: np.ndarray) -> np.ndarray:
    """Events by copies: values that together follow each event's normal distribution."""
    steps = special.ndtri((np.arange(_COPIES) + 0.5) / _COPIES)
    return means[:, None] + np.nan_to_num(sds)[:, None] * steps / steps.std()


def _survival(magnitude: Any, rate: Any, centre: Any, width: Any) -> np.ndarray:
    z = (magnitude - centre) / width
    tail = (
        -rate * (magnitude - centre) + (rate * width) ** 2 / 2 + special.log_ndtr(z - rate * width)
    )
    return special.ndtr(-z) + np.exp(tail)


def fit_frequencies(
    magnitudes: np.ndarray, error_sd: float, completeness: float | None, seed: int
) -> Fit:
    """With a known `completeness` and no error, this is Aki and Utsu's estimate.

    `magnitudes` are events by copies, which share the event's weight.
    """
    from bayesmd.bayes.sampler.few_parameters import sample_few

    copies = magnitudes.shape[1]
    magnitudes = np.sort(magnitudes, axis=None)
    rounding = rounding_of(magnitudes)
    start = (
        np.quantile(magnitudes, _LEFT_OUT_SHARE, method="lower")
        if completeness is None
        else completeness
    )
    lowest = _edge_below(start, rounding)
    used = magnitudes[magnitudes >= lowest]
    step = (used.max() - lowest) / _MOST_BINS
    step = np.ceil(step / rounding) * rounding if rounding else step
    counts = np.bincount(((used - lowest) / step).astype(int)) / copies
    edges = lowest + step * np.arange(len(counts) + 1)
    filled = counts > 0

    def shape(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """A point is three standard normals under the prior."""
        for_b, for_edge, for_detection = points.T[..., np.newaxis]
        rate = np.exp(_LOG_B_PRIOR_SD * for_b) * LN10
        detection_sd = _USUAL_DETECTION_SD * np.exp(_LOG_DETECTION_SD_PRIOR * for_detection)
        # How many widths the lowest magnitude used lies above the centre of the lower edge.
        clearance = _CLEARANCE_PRIOR_SD * for_edge
        if completeness is not None:
            detection_sd = 0 * detection_sd
            clearance = np.logaddexp(0, 1 + clearance)
        width = np.sqrt(detection_sd**2 + error_sd**2 + 1e-6)
        return rate, lowest - clearance * width, width, detection_sd

    def log_density(points: np.ndarray) -> np.ndarray:
        above = _survival(edges, *shape(points)[:3])
        likelihood = np.log(-np.diff(above)[:, filled] / above[:, :1]) @ counts[filled]
        return likelihood - (points**2).sum(axis=1) / 2

    points, diagnostics = sample_few(log_density, np.zeros(3), seed)
    rate, centre, width, detection_sd = (values[:, 0] for values in shape(points))
    # Far above the detection curve the true count is exponential; errors only inflate the seen one.
    total = np.random.default_rng(seed).gamma(counts.sum(), size=len(rate)) / _survival(
        lowest, rate, centre, width
    )
    a = np.log10(total) + (rate * centre + (rate * detection_sd) ** 2 / 2) / LN10
    complete = centre + rate * detection_sd**2 + _COMPLETE_AT_SDS * detection_sd
    complete = (
        np.maximum(complete, magnitudes.min())
        if completeness is None
        else np.full(len(a), completeness)
    )
    return Fit(
        rate / LN10,
        a,
        complete,
        lowest,
        round(counts.sum()),
        centre,
        width,
        diagnostics,
        magnitudes,
        copies,
        rounding,
    )
