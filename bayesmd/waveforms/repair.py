"""Finds what in a record is not ground motion. Array kernels; a missing sample is NaN."""

import numpy as np

from bayesmd.core.compiling import njit

_GAP_FILL = -(2.0**31)
_SPIKE_RATIO = 12.0
_WIDEST_SPIKE = 5
_ACTIVITY_SAMPLES = 64
_QUIET_SAMPLES = 8
_SHORTEST_FLAT_SAMPLES = 8
_CLIP_MARGIN = 0.005
_CLIP_VISITS = 6
_RAIL_S = 3.0
_RAIL_SWING = 0.1
_LONGEST_TAPER_SHARE = 0.12


@njit
def _activity(samples: np.ndarray) -> float:
    """The mean step between samples, which slow drift barely affects."""
    total = 0.0
    count = 0
    for at in range(1, len(samples)):
        step = abs(samples[at] - samples[at - 1])
        if step == step:
            total += step
            count += 1
    return total / count if count else np.nan


@njit
def _is_driven_there(samples: np.ndarray, start: int, end: int, value: float, reach: int) -> bool:
    """Beside a rail the trace swings widely. Beside a gap filled with a large number, not."""
    low = np.inf
    high = -np.inf
    for at in range(max(start - reach, 0), min(end + reach, len(samples))):
        if samples[at] == samples[at]:
            low = min(low, samples[at])
            high = max(high, samples[at])
    return high - low > _RAIL_SWING * max(abs(value - low), abs(value - high))


@njit
def blank_fill(samples: np.ndarray, rate_hz: float) -> tuple[int, int]:
    """Blank the values that say nothing: sentinels, and flat runs that are not brief clipping.

    Returns the first and last of them at which the sensor lay on its rail; (-1, -1) if none.
    """
    low = np.inf
    high = -np.inf
    for at in range(len(samples)):
        value = samples[at]
        if value == _GAP_FILL or not np.isfinite(value):
            samples[at] = np.nan
        else:
            low = min(low, value)
            high = max(high, value)
    start = 0
    first_railed = -1
    last_railed = -1
    for at in range(1, len(samples) + 1):
        if at < len(samples) and samples[at] == samples[start]:
            continue
        if at - start >= _SHORTEST_FLAT_SAMPLES:
            value = samples[start]
            clipped = value != 0 and (value == low or value == high)
            # A coarse digitiser can rest on one count for a moment; a lively trace cannot.
            before = _activity(samples[max(start - _ACTIVITY_SAMPLES, 0) : start])
            lively = before > 2 or value != np.floor(value)
            if at - start > 2 * rate_hz or (lively and not clipped):
                samples[start:at] = np.nan
                if clipped and _is_driven_there(samples, start, at, value, int(_RAIL_S * rate_hz)):
                    first_railed = start if first_railed < 0 else first_railed
                    last_railed = at - 1
        start = at
    return first_railed, last_railed


@njit
def _quiet(samples: np.ndarray, jump: float) -> bool:
    return 0 < _SPIKE_RATIO * _activity(samples) < jump


@njit
def remove_spikes(samples: np.ndarray) -> int:
    """Bridge jumps that return within a few samples to a trace as quiet as before."""
    activity = _activity(samples[:_ACTIVITY_SAMPLES])
    spikes = 0
    for at in range(1, len(samples) - 1):
        jump = abs(samples[at] - samples[at - 1])
        if jump > _SPIKE_RATIO * activity and _quiet(
            samples[max(at - _QUIET_SAMPLES, 0) : at], jump
        ):
            for end in range(at + 1, min(at + _WIDEST_SPIKE + 1, len(samples))):
                back = abs(samples[end] - samples[at - 1]) < jump / 3
                if back and _quiet(samples[end : end + 2 * _QUIET_SAMPLES], jump):
                    step = (samples[end] - samples[at - 1]) / (end - at + 1)
                    for inside in range(at, end):
                        samples[inside] = samples[inside - 1] + step
                    jump = abs(samples[at] - samples[at - 1])
                    spikes += 1
                    break
        if activity != activity:
            activity = jump
        elif jump == jump:
            activity += (jump - activity) * (1 / _ACTIVITY_SAMPLES)
    return spikes


@njit
def clipped_span(samples: np.ndarray) -> tuple[int, int]:
    """The first and last sample at a limit that the trace keeps hitting; (-1, -1) if none."""
    low = np.inf
    high = -np.inf
    for value in samples:
        if value == value:
            low = min(low, value)
            high = max(high, value)
    margin = _CLIP_MARGIN * (high - low)
    first = -1
    last = -1
    visits = 0
    plateaus = 0
    for at in range(2, len(samples) - 1):
        value = samples[at]
        if value >= high - margin or value <= low + margin:
            arrived_fast = abs(value - samples[at - 1]) > margin
            if arrived_fast:
                visits += 1
                if samples[at + 1] == value and (value == low or value == high):
                    plateaus += 1
            first = at if first < 0 else first
            last = at
    # Faint noise also revisits its few values.
    coarse = high - low < 100 and high == np.floor(high)
    if coarse or (visits < _CLIP_VISITS and plateaus < 2):
        return -1, -1
    return first, last


@njit
def taper_length(samples: np.ndarray, rate_hz: float) -> int:
    """How many leading samples a taper has damped; 0 if the record starts at full strength."""
    block = max(int(0.25 * rate_hz), 8)
    longest = int(_LONGEST_TAPER_SHARE * len(samples))
    if longest < 4 * block:
        return 0
    edge = _activity(samples[:block])
    middle = block
    # Up to its middle, a taper at least doubles the amplitude when the time doubles.
    while 2 * middle < longest:
        here = _activity(samples[middle // 2 : middle + middle // 2])
        further = _activity(samples[middle + middle // 2 : 2 * middle + middle // 2])
        if here > 0.75 * further:
            break
        middle += max(block // 2, middle // 8)
    if middle == block:
        return 0
    # An earthquake near the edge rises too, but not from below the record's own quiet.
    for start in range(2 * middle, len(samples) - longest, 4 * block):
        if edge > 0.4 * _activity(samples[start : start + 4 * block]) > 0:
            return 0
    return 2 * middle
