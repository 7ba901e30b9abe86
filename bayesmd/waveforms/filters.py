"""The band-pass filter that every measurement shares.

Importing ``scipy.signal`` takes as long as measuring two thousand traces, in every process. So the
one design that is needed is written out here, and a test compares it with SciPy's.
"""

from functools import cache

import numpy as np

from bayesmd.core.compiling import njit


@cache
def band_pass(low_hz: float, high_hz: float, rate_hz: float) -> np.ndarray:
    """A four-pole Butterworth, as ObsPy's ``bandpass``; applied forward, so P stays sharp.

    The rows are second-order sections, laid out as SciPy's.
    """
    low, high = np.tan(np.pi * np.array([low_hz, high_hz]) / rate_hz)
    low_pass = np.exp(1j * np.pi * np.array([5, 7]) / 8) * (high - low) / 2
    offsets = np.sqrt(low_pass**2 - low * high)
    analog = np.concatenate([low_pass + offsets, low_pass - offsets])  # one of each conjugate pair
    poles = (1 + analog) / (1 - analog)
    gains = (high - low) / np.abs(1 - analog) ** 2
    return np.column_stack([gains, 0 * gains, -gains, np.ones(4), -2 * poles.real, abs(poles) ** 2])


@njit
def filtered(sections: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return the filtered samples. Each stretch between missing samples starts from rest."""
    out = np.empty(len(samples))
    state = np.zeros((len(sections), 2))
    offset = np.nan
    for at in range(len(samples)):
        if offset != offset or samples[at] != samples[at]:
            offset = samples[at]
            state.fill(0.0)
        value = samples[at] - offset
        for row in range(len(sections)):
            given = value
            value = sections[row, 0] * value + state[row, 0]
            state[row, 0] = sections[row, 1] * given - sections[row, 4] * value + state[row, 1]
            state[row, 1] = sections[row, 2] * given - sections[row, 5] * value
        out[at] = value
    return out
