"""Finds where an event rises out of the noise, however slowly. Times are in epoch seconds.

It is Page's cumulative sum, on the log of the power: a rise counts by its height and by its length.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesmd.waveforms.filters import band_pass, filtered

_SHORTEST_BIN_S = 0.25
_FEWEST_NOISE_BINS = 5
_NOISE_BINS = 40
# In log power. A bin counts from 1.4 times the noise's amplitude, and no more than one of 3 times.
_LEAST_EXCESS = math.log(2)
_MOST_GAIN = 1.5
_EXCESS_SDS = 1.2
_FAINT_SUM = 3.0
_CLEAR_SUM = 7.0


class Rise(NamedTuple):
    start_s: float
    start_sd_s: float
    last_s: float  # of the stretch above the noise
    is_clear: bool  # otherwise, noise could have done it


def rises(
    samples: np.ndarray, start_s: float, rate_hz: float, band_hz: tuple[float, float]
) -> list[Rise]:
    """In order of time. Missing samples are passed over."""
    width = max(round(max(0.5 / band_hz[0], _SHORTEST_BIN_S) * rate_hz), 2)
    squares = filtered(band_pass(*band_hz, rate_hz), samples[: len(samples) // width * width]) ** 2
    power = squares.reshape(-1, width).mean(axis=1)
    seen = np.flatnonzero(power > 0)[1:]  # the filter settles in the first
    times_s = start_s + seen * width / rate_hz
    logs = np.log(power[seen]).tolist()
    found = []
    first = _FEWEST_NOISE_BINS
    while first < len(logs):
        sums = _sums_from(logs, first)
        if max(sums) > _FAINT_SUM:
            # The slower it leaves the noise, the longer it may have been hidden there.
            sure = first + int(np.argmax(np.array(sums) > _FAINT_SUM))
            sd_s = (times_s[sure] - times_s[first]) / 2
            last_s = times_s[first + int(np.argmax(sums))]
            found.append(Rise(times_s[first], sd_s, last_s, max(sums) > _CLEAR_SUM))
        first += int(np.argmax(sums)) + 1
    return found


def _sums_from(logs: list[float], first: int) -> list[float]:
    """Until the sum has lost all that it gained, or as much as makes a faint rise."""
    before = logs[max(first - _NOISE_BINS, 0) : first]
    usual = sum(before) / len(before)
    # Tremor and other noise in a narrow band swell and fade by themselves.
    scatter = math.sqrt(sum((value - usual) ** 2 for value in before) / len(before))
    threshold = usual + max(_LEAST_EXCESS, _EXCESS_SDS * scatter)
    sums = []
    total = 0.0
    highest = 0.0
    for at in range(first, len(logs)):
        total += min(logs[at] - threshold, _MOST_GAIN)
        sums.append(total)
        highest = max(highest, total)
        if total <= max(highest - _FAINT_SUM, 0):
            break
    return sums
