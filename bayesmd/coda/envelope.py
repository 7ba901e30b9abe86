"""Envelopes of a batch of traces, as one array of power in short bins aligned on P."""

from collections.abc import Sequence

import numpy as np

from bayesmd.core.compiling import njit

RMS, MEAN, PEAK = range(3)
AMPLITUDES = {"rms": RMS, "mean": MEAN, "peak": PEAK}


def binned_power(
    traces: Sequence[np.ndarray],
    first_samples: Sequence[int],
    n_bins: int,
    samples_per_bin: float,
    sections: np.ndarray,
    settle_samples: int,
    amplitude: int,
) -> np.ndarray:
    """Return the squared amplitude, traces by bins, of traces that share a sampling rate.

    Each trace's first bin starts at its entry of `first_samples`, which may lie outside it.
    A bin is NaN unless all its samples exist and the filter has settled since the last gap.
    """
    power = np.full((len(traces), n_bins), np.nan)
    edges = np.round(np.arange(n_bins + 1) * samples_per_bin).astype(np.int64)
    for trace, first, row in zip(traces, first_samples, power, strict=True):
        _filter_into_bins(trace, edges + first, sections, settle_samples, amplitude, row)
    return power


@njit(inline="always")
def _biquad(
    value: float, section: tuple[float, ...], state: tuple[float, float]
) -> tuple[float, tuple[float, float]]:
    """Return one output sample of a second-order section, and the next state of that section."""
    b0, b1, b2, a1, a2 = section
    out = b0 * value + state[0]
    return out, ((b1 * value + state[1]) - a1 * out, b2 * value - a2 * out)


@njit(inline="always")
def _coefficients(section: np.ndarray) -> tuple[float, ...]:
    """Return ``b0, b1, b2, a1, a2`` of a section in SciPy's layout."""
    return section[0], section[1], section[2], section[4], section[5]


@njit(fastmath={"contract"})
def _filter_into_bins(
    samples: np.ndarray,
    edges: np.ndarray,
    sections: np.ndarray,
    settle_samples: int,
    amplitude: int,
    power: np.ndarray,
) -> None:
    """Filter and reduce in one pass: the filtered trace is never stored.

    The four sections are spelt out so that their state stays in registers.
    """
    first = _coefficients(sections[0])
    second = _coefficients(sections[1])
    third = _coefficients(sections[2])
    fourth = _coefficients(sections[3])
    state1 = state2 = state3 = state4 = (0.0, 0.0)
    offset = 0.0
    samples_since_gap = 0
    for at in range(len(power)):
        start = max(edges[at], 0)
        end = min(edges[at + 1], len(samples))
        square_sum = absolute_sum = largest = 0.0
        for sample in samples[start : max(end, start)]:
            if sample != sample:
                samples_since_gap = 0
                continue
            if samples_since_gap == 0:  # start from rest, with no step for the filter to ring on
                state1 = state2 = state3 = state4 = (0.0, 0.0)
                offset = sample
            samples_since_gap += 1
            value, state1 = _biquad(sample - offset, first, state1)
            value, state2 = _biquad(value, second, state2)
            value, state3 = _biquad(value, third, state3)
            value, state4 = _biquad(value, fourth, state4)
            square_sum += value * value
            absolute_sum += abs(value)
            if abs(value) > largest:
                largest = abs(value)
        size = edges[at + 1] - edges[at]
        if end - start == size and samples_since_gap >= size + settle_samples:
            by_amplitude = square_sum / size, (absolute_sum / size) ** 2, largest**2
            power[at] = by_amplitude[amplitude]
