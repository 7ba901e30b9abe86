"""Displacement spectra and Brune's source model. Array kernels."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

RADIATION = 0.6  # the S wave's mean radiation coefficient
FREE_SURFACE = 2.0  # the amplification at the surface

_BINS_PER_DECADE = 12
_TAPERED_SHARE = 0.1
_CORNER_REACH = 5.0  # how far outside the band a corner is sought
_CORNER_GRID_POINTS = 500
_LEAST_LOG_SCATTER = 0.02
_BINS_PER_INDEPENDENT_VALUE = 2  # neighbouring bins are correlated
_LOG_MOMENT_AT_MW_0 = 9.1  # in N m
_RADIUS_FACTOR = 0.37  # Brune's 2.34 / (2 pi)
_STRESS_DROP_FACTOR = 0.44  # 7 / 16, for a circular crack


@dataclass(frozen=True)
class BruneFit:
    """A spectrum's low-frequency level and its corner. Logarithms are to base 10."""

    log_plateau: float
    log_plateau_sd: float
    corner_hz: float
    log_corner_sd: float


def amplitude_spectrum(samples: np.ndarray, rate_hz: float, size: int) -> np.ndarray:
    """Fourier amplitudes of a window padded to `size` samples, in its unit times seconds."""
    tapered = signal.detrend(samples) * signal.windows.tukey(len(samples), _TAPERED_SHARE)
    return np.abs(np.fft.rfft(tapered, size)) / rate_hz


def log_binned(
    frequency_hz: np.ndarray, amplitudes: np.ndarray, low_hz: float, high_hz: float
) -> tuple[np.ndarray, np.ndarray]:
    """The RMS of each row of `amplitudes` in bins of equal width in log frequency."""
    inside = (frequency_hz >= low_hz) & (frequency_hz <= high_hz)
    log_frequency = np.log10(frequency_hz[inside])
    _, bins, counts = np.unique(
        np.floor(log_frequency * _BINS_PER_DECADE), return_inverse=True, return_counts=True
    )
    rms = [np.sqrt(np.bincount(bins, row[inside] ** 2) / counts) for row in amplitudes]
    return 10 ** (np.bincount(bins, log_frequency) / counts), np.array(rms)


def longest_run(marks: np.ndarray) -> slice:
    """Return the longest unbroken run of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], marks, [0]]))).reshape(-1, 2)
    return slice(*max(edges, key=lambda run: run[1] - run[0], default=(0, 0)))


def brune_shape(frequency_hz: np.ndarray, corner_hz: np.ndarray | float) -> np.ndarray:
    """Return Brune's omega-squared spectrum, ``1 / (1 + (f / fc) ** 2)``."""
    return 1 / (1 + (frequency_hz / corner_hz) ** 2)


def fit_brune(frequency_hz: np.ndarray, amplitude: np.ndarray) -> BruneFit:
    """Fit Brune's spectrum by least squares in log amplitude, on a grid of corners.

    The errors are averages over the grid, weighted by the likelihood. So they include the trade-off
    between the plateau and the corner.
    """
    corners_hz = np.geomspace(
        frequency_hz[0] / _CORNER_REACH, frequency_hz[-1] * _CORNER_REACH, _CORNER_GRID_POINTS
    )
    levels = np.log10(amplitude / brune_shape(frequency_hz, corners_hz[:, np.newaxis]))
    plateaus = levels.mean(axis=1)
    misfits = levels.var(axis=1)
    best = misfits.argmin()
    n_independent = len(frequency_hz) / _BINS_PER_INDEPENDENT_VALUE
    variance = max(misfits[best], _LEAST_LOG_SCATTER**2)
    weights = np.exp(-0.5 * n_independent * (misfits - misfits[best]) / variance)

    def mean_square_error(values: np.ndarray) -> float:
        return float(np.average((values - values[best]) ** 2, weights=weights))

    return BruneFit(
        log_plateau=plateaus[best],
        log_plateau_sd=np.sqrt(mean_square_error(plateaus) + variance / n_independent),
        corner_hz=corners_hz[best],
        log_corner_sd=np.sqrt(mean_square_error(np.log10(corners_hz))),
    )


def moment_magnitude(moment_n_m: np.ndarray | float) -> np.ndarray:
    """Return ``Mw = 2/3 (log10 M0 - 9.1)``."""
    return 2 / 3 * (np.log10(moment_n_m) - _LOG_MOMENT_AT_MW_0)


def source_size(mw: np.ndarray, corner_hz: np.ndarray, vs_km_s: float) -> dict[str, np.ndarray]:
    """Return the moment, the corner, the radius and the stress drop of Brune's source.

    The radius is ``r = 0.37 Vs / fc``, and the stress drop is ``0.44 M0 / r ** 3``.
    """
    moment_n_m = 10 ** (1.5 * mw + _LOG_MOMENT_AT_MW_0)
    radius_m = _RADIUS_FACTOR * vs_km_s * 1e3 / corner_hz
    return {
        "moment_n_m": moment_n_m,
        "corner_hz": corner_hz,
        "radius_m": radius_m,
        "stress_drop_mpa": _STRESS_DROP_FACTOR * moment_n_m / radius_m**3 / 1e6,
    }
