"""Finds onsets on one trace: a sharp one, or an emergent one that rises slowly out of the noise."""

import math
from typing import NamedTuple

import numpy as np

from bayesmd.waveforms.filters import band_pass, filtered

# A sharp onset: an STA/LTA trigger.
_BAND_HZ = (2.0, 15.0)
_HIGHEST_SHARE_OF_RATE = 0.4
_LTA_S = 5.0
_STA_S = 1.0
_TRIGGER_RATIO = 6.0
_TINY_ENERGY = 1e-300  # keeps a flat trace from dividing by zero

# An emergent onset: Page's cumulative sum (CUSUM) of the log power.
_SHORTEST_BIN_S = 0.25
_FEWEST_NOISE_BINS = 5
_NOISE_BINS = 40
# In log power. A bin counts from 1.4 times the noise's amplitude, and no more than one of 3 times.
_LEAST_EXCESS = math.log(2)
_MOST_GAIN = 1.5
_EXCESS_SDS = 1.2  # the least excess, where the noise scatters much
_FAINT_SUM = 3.0  # from which there is a rise
_CLEAR_SUM = 7.0  # from which noise is unlikely to have made it


def find_onset(samples: np.ndarray, rate_hz: float, earliest: int, latest: int) -> int | None:
    """Return the sample of the first sharp onset between two samples, or None.

    An STA/LTA ratio of the energy triggers, and Akaike's criterion then places the onset.
    """
    lta_samples = int(_LTA_S * rate_hz)
    sta_samples = max(int(_STA_S * rate_hz), 2)
    start = max(earliest - 2 * lta_samples, 0)
    cut = samples[start : max(latest + sta_samples, 0)]
    if np.isnan(cut).any():  # the first unbroken stretch that is long enough, as before saturation
        edges = np.flatnonzero(np.diff(np.isnan(cut), prepend=True, append=True)).reshape(-1, 2)
        usable = edges[(np.diff(edges)[:, 0] >= 4 * sta_samples) & (edges[:, 1] > earliest - start)]
        first, last = usable[0] if len(usable) else (0, 0)
        start = start + first
        cut = cut[first:last]
    if len(cut) < 4 * sta_samples:
        return None
    high_hz = min(_BAND_HZ[1], _HIGHEST_SHARE_OF_RATE * rate_hz)
    low_hz = min(_BAND_HZ[0], high_hz / 4)
    energy = filtered(band_pass(low_hz, high_hz, rate_hz), cut) ** 2
    cumulative = np.concatenate([[0], np.cumsum(energy)])
    at = np.arange(max(earliest - start, 2 * sta_samples), len(cut) - sta_samples)
    since = np.maximum(at - lta_samples, 0)
    lta = (cumulative[at] - cumulative[since]) / (at - since)
    ratio = (
        (cumulative[at + sta_samples] - cumulative[at])
        / sta_samples
        / np.maximum(lta, _TINY_ENERGY)
    )
    triggers = np.flatnonzero(ratio > _TRIGGER_RATIO)
    if not len(triggers):
        return None
    return start + _change_point(cumulative, int(at[triggers[0]]), sta_samples)


def _change_point(cumulative: np.ndarray, trigger: int, sta_samples: int) -> int:
    """Return the sample near the trigger that best divides a quiet stretch from a loud one.

    It minimises ``AIC = n1 log(variance1) + n2 log(variance2)``.
    """
    first = trigger - 2 * sta_samples
    last = min(trigger + 2 * sta_samples, len(cumulative) - 1)
    at = np.arange(first + sta_samples, last - 1)
    aic = sum(
        (end - begin)
        * np.log(np.maximum((cumulative[end] - cumulative[begin]) / (end - begin), _TINY_ENERGY))
        for begin, end in ((first, at), (at, last))
    )
    return int(at[np.argmin(aic)])


class Rise(NamedTuple):
    """A stretch in which a trace is above its noise."""

    start_s: float  # in epoch seconds
    start_sd_s: float
    last_s: float  # of the stretch above the noise
    is_clear: bool  # otherwise, noise could have done it


def rises(
    samples: np.ndarray, start_s: float, rate_hz: float, band_hz: tuple[float, float]
) -> list[Rise]:
    """Return every rise of a trace, in order of time. Missing samples are passed over.

    In a cumulative sum, a rise counts by its height and by its length.
    """
    width = max(round(max(0.5 / band_hz[0], _SHORTEST_BIN_S) * rate_hz), 2)
    squares = filtered(band_pass(*band_hz, rate_hz), samples[: len(samples) // width * width]) ** 2
    power = squares.reshape(-1, width).mean(axis=1)
    seen = np.flatnonzero(power > 0)[1:]  # the filter settles in the first
    times_s = start_s + seen * width / rate_hz
    logs = np.log(power[seen]).tolist()
    found = []
    first = _FEWEST_NOISE_BINS
    while first < len(logs):
        sums = _cusum(logs, first)
        if max(sums) > _FAINT_SUM:
            # The slower it leaves the noise, the longer it may have been hidden there.
            sure = first + int(np.argmax(np.array(sums) > _FAINT_SUM))
            sd_s = (times_s[sure] - times_s[first]) / 2
            last_s = times_s[first + int(np.argmax(sums))]
            found.append(Rise(times_s[first], sd_s, last_s, max(sums) > _CLEAR_SUM))
        first += int(np.argmax(sums)) + 1
    return found


def _cusum(logs: list[float], first: int) -> list[float]:
    """Return the cumulative sum of the excess over the noise, from the bin `first` on.

    It stops when the sum has lost all that it gained, or as much as makes a faint rise.
    """
    before = logs[max(first - _NOISE_BINS, 0) : first]
    noise_mean = sum(before) / len(before)
    # Tremor and other noise in a narrow band swell and fade by themselves.
    scatter = math.sqrt(sum((value - noise_mean) ** 2 for value in before) / len(before))
    threshold = noise_mean + max(_LEAST_EXCESS, _EXCESS_SDS * scatter)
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
