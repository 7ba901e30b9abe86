"""Displacement spectra and Brune's source model. Array kernels."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

RADIATION = 0.6
FREE_SURFACE = 2.0

_BINS_PER_DECADE = 12
_TAPERED_SHARE = 0.1
_CORNER_REACH = 5.0  # how far outside the band a corner is sought
_LEAST_LOG_SCATTER = 0.02


@dataclass(frozen=True)
class BruneFit:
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
    edges = np.flatnonzero(np.diff(np.concatenate([[0], marks, [0]]))).reshape(-1, 2)
    return slice(*max(edges, key=lambda run: run[1] - run[0], default=(0, 0)))


def brune_shape(frequency_hz: np.ndarray, corner_hz: np.ndarray | float) -> np.ndarray:
    return 1 / (1 + (frequency_hz / corner_hz) ** 2)


def fit_brune(frequency_hz: np.ndarray, amplitude: np.ndarray) -> BruneFit:
    """Least squares in log amplitude. The errors include the trade-off with the corner."""
    corners_hz = np.geomspace(
        frequency_hz[0] / _CORNER_REACH, frequency_hz[-1] * _CORNER_REACH, 500
    )
    levels = np.log10(amplitude / brune_shape(frequency_hz, corners_hz[:, np.newaxis]))
    plateaus = levels.mean(axis=1)
    misfits = levels.var(axis=1)
    best = misfits.argmin()
    independent = len(frequency_hz) / 2  # neighbouring bins are correlated
    variance = max(misfits[best], _LEAST_LOG_SCATTER**2)
    weights = np.exp(-0.5 * independent * (misfits - misfits[best]) / variance)

    def spread(values: np.ndarray) -> float:
        return float(np.average((values - values[best]) ** 2, weights=weights))

    return BruneFit(
        plateaus[best],
        np.sqrt(spread(plateaus) + variance / independent),
        corners_hz[best],
        np.sqrt(spread(np.log10(corners_hz))),
    )


def moment_magnitude(moment_n_m: np.ndarray | float) -> np.ndarray:
    return 2 / 3 * (np.log10(moment_n_m) - 9.1)


def source_size(mw: np.ndarray, corner_hz: np.ndarray, vs_km_s: float) -> dict[str, np.ndarray]:
    moment_n_m = 10 ** (1.5 * mw + 9.1)
    radius_m = 0.37 * vs_km_s * 1e3 / corner_hz
    return {
        "moment_n_m": moment_n_m,
        "corner_hz": corner_hz,
        "radius_m": radius_m,
        "stress_drop_mpa": 0.44 * moment_n_m / radius_m**3 / 1e6,
    }
