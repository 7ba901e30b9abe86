"""The frequency-magnitude distribution of an incomplete, noisy catalogue. Array kernels.

Gutenberg-Richter magnitudes, thinned by a normal detection curve (Ogata and Katsura's model) and
blurred by normal errors, follow a normal distribution plus an exponential one.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesmd.bayes.sampler.diagnostics import Diagnostics

LN10 = np.log(10)

_ROUNDINGS = (0.5, 0.25, 0.2, 0.1, 0.05, 0.02, 0.01)
_MOST_BINS = 80
_COPIES = 15  # the quantiles that stand for one event's distribution
# The detection curve of a real network is not normal, so its lowest part is left out.
_LEFT_OUT_SHARE = 0.1
_COMPLETE_AT_SDS = 1.645  # 95% of events are detected

# The priors. b is log-normal about 1, and the detection curve's SD about its usual value.
_LOG_B_PRIOR_SD = 0.7
_USUAL_DETECTION_SD = 0.2
_LOG_DETECTION_SD_PRIOR_SD = 0.8
_CLEARANCE_PRIOR_SD = 1.5


class _Distribution(NamedTuple):
    """That of the catalogued magnitudes: a normal one plus an exponential one. Each is by draw."""

    beta: np.ndarray  # the exponential part's rate, b ln 10
    centre: np.ndarray  # the normal part's mean
    width: np.ndarray  # its SD, from the detection curve and the magnitudes' errors together
    detection_sd: np.ndarray


@dataclass(frozen=True)
class Fit:
    """Posterior draws, on the scale of the magnitudes that were given."""

    b: np.ndarray
    a: np.ndarray  # log10 of the true number of events above magnitude 0
    completeness: np.ndarray
    lowest: float  # the edge above which events were used
    n_used: int
    centre: np.ndarray  # as in `_Distribution`
    width: np.ndarray
    diagnostics: Diagnostics
    magnitudes: np.ndarray  # in order; each event has `copies` of them
    copies: int
    rounding: float

    def edge_below(self, magnitude: float) -> float:
        """The lower edge of the first rounded magnitude that is not below `magnitude`."""
        return _edge_below(magnitude, self.rounding)

    def counted_above(self, magnitudes: Any) -> Any:
        """How many catalogued events are at or above each magnitude."""
        n_below = np.searchsorted(self.magnitudes, magnitudes - 1e-9)
        return (len(self.magnitudes) - n_below) / self.copies

    def expected_above(self, magnitudes: np.ndarray) -> np.ndarray:
        """How many catalogued events the fit expects above each magnitude, by draw."""
        shape = self.b[:, None] * LN10, self.centre[:, None], self.width[:, None]
        return self.n_used * _survival(magnitudes, *shape) / _survival(self.lowest, *shape)


def rounding_of(magnitudes: np.ndarray) -> float:
    """The step to which all the magnitudes are rounded, or zero."""
    for step in _ROUNDINGS:
        if np.allclose(magnitudes / step, np.round(magnitudes / step), atol=1e-3):
            return step
    return 0.0


def _edge_below(magnitude: float, rounding: float) -> float:
    """The lower edge of the first bin that is not below `magnitude`."""
    if not rounding:
        return magnitude
    return np.ceil(magnitude / rounding - 1e-6) * rounding - rounding / 2


def spread_out(means: np.ndarray, sds: np.ndarray) -> np.ndarray:
    """Events by copies: values that together follow each event's normal distribution."""
    steps = special.ndtri((np.arange(_COPIES) + 0.5) / _COPIES)
    return means[:, None] + np.nan_to_num(sds)[:, None] * steps / steps.std()


def _survival(magnitude: Any, beta: Any, centre: Any, width: Any) -> np.ndarray:
    """The share of events above `magnitude`, under an exponentially modified normal distribution.

    With ``z = (magnitude - centre) / width`` and ``k = beta * width``, it is
    ``Phi(-z) + exp(k**2 / 2 - k * z) * Phi(z - k)``.
    """
    z = (magnitude - centre) / width
    log_tail = (
        -beta * (magnitude - centre) + (beta * width) ** 2 / 2 + special.log_ndtr(z - beta * width)
    )
    return special.ndtr(-z) + np.exp(log_tail)


def _histogram(
    magnitudes: np.ndarray, lowest: float, rounding: float
) -> tuple[np.ndarray, np.ndarray]:
    """The counts and the edges of bins from `lowest` up. A bin is a whole number of roundings."""
    used = magnitudes[magnitudes >= lowest]
    step = (used.max() - lowest) / _MOST_BINS
    if rounding:
        step = np.ceil(step / rounding) * rounding
    counts = np.bincount(((used - lowest) / step).astype(int))
    return counts, lowest + step * np.arange(len(counts) + 1)


def _distribution(
    points: np.ndarray, lowest: float, error_sd: float, *, is_complete: bool
) -> _Distribution:
    """The parameters, as columns, at `points`. Under the prior, each is three standard normals."""
    for_b, for_clearance, for_detection = points.T[..., np.newaxis]
    beta = np.exp(_LOG_B_PRIOR_SD * for_b) * LN10
    # How many widths the lowest magnitude used lies above the centre of the normal part.
    clearance = _CLEARANCE_PRIOR_SD * for_clearance
    if is_complete:  # no event is missed, so the catalogue's own cut lies below `lowest`
        detection_sd = np.zeros_like(for_detection)
        clearance = np.logaddexp(0, 1 + clearance)
    else:
        detection_sd = _USUAL_DETECTION_SD * np.exp(_LOG_DETECTION_SD_PRIOR_SD * for_detection)
    width = np.sqrt(detection_sd**2 + error_sd**2 + 1e-6)
    return _Distribution(beta, lowest - clearance * width, width, detection_sd)


def fit_frequencies(
    magnitudes: np.ndarray, error_sd: float, completeness: float | None, seed: int
) -> Fit:
    """Sample a, b and Mc, with a multinomial likelihood for the binned magnitudes.

    `magnitudes` are events by copies, which share the event's weight. With a known `completeness`
    and no error, this is Aki and Utsu's estimate.
    """
    from bayesmd.bayes.sampler.few_parameters import sample_few

    copies = magnitudes.shape[1]
    magnitudes = np.sort(magnitudes, axis=None)
    rounding = rounding_of(magnitudes)
    is_complete = completeness is not None
    if completeness is None:
        lowest = _edge_below(np.quantile(magnitudes, _LEFT_OUT_SHARE, method="lower"), rounding)
    else:
        lowest = _edge_below(completeness, rounding)
    counts, edges = _histogram(magnitudes, lowest, rounding)
    counts = counts / copies
    filled = counts > 0

    def log_density(points: np.ndarray) -> np.ndarray:
        beta, centre, width, _ = _distribution(points, lowest, error_sd, is_complete=is_complete)
        above = _survival(edges, beta, centre, width)
        chances = -np.diff(above)[:, filled] / above[:, :1]
        return np.log(chances) @ counts[filled] - (points**2).sum(axis=1) / 2

    points, diagnostics = sample_few(log_density, np.zeros(3), seed)
    draws = _distribution(points, lowest, error_sd, is_complete=is_complete)
    beta, centre, width, detection_sd = (column[:, 0] for column in draws)

    # The count is Poisson, so its mean has a gamma posterior.
    mean_count = np.random.default_rng(seed).gamma(counts.sum(), size=len(beta))
    n_detected = mean_count / _survival(lowest, beta, centre, width)
    # Far above the detection curve the true count is exponential; errors only inflate the seen one.
    a = np.log10(n_detected) + (beta * centre + (beta * detection_sd) ** 2 / 2) / LN10
    if completeness is None:
        half_detected = centre + beta * detection_sd**2
        complete = np.maximum(half_detected + _COMPLETE_AT_SDS * detection_sd, magnitudes.min())
    else:
        complete = np.full(len(a), completeness)
    return Fit(
        b=beta / LN10,
        a=a,
        completeness=complete,
        lowest=lowest,
        n_used=round(counts.sum()),
        centre=centre,
        width=width,
        diagnostics=diagnostics,
        magnitudes=magnitudes,
        copies=copies,
        rounding=rounding,
    )
