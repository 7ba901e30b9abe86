"""Finds what in a record is not ground motion. Array kernels; a missing sample is NaN."""

import numpy as np

from bayesmd.core.compiling import njit

_GAP_FILL = -(2.0**31)  # what some recorders write for a missing sample
_ACTIVITY_SAMPLES = 64  # over which the usual step between samples is averaged

_SPIKE_RATIO = 12.0  # of a jump to the usual step
_WIDEST_SPIKE = 5  # in samples
_SPIKE_RETURN = 3  # the trace must come back to within a jump divided by this
_QUIET_SAMPLES = 8  # before a spike; twice as many after it

_SHORTEST_FLAT_SAMPLES = 8
_LONGEST_FLAT_S = 2.0  # no real ground motion is constant for longer
_COARSE_STEP_COUNTS = 2  # a trace with smaller steps can rest on one count
_SATURATION_REACH_S = 3.0  # on each side of a flat run
_SATURATION_SWING = 0.1  # of the distance to the flat value, by which the trace swings there

_CLIP_MARGIN = 0.005  # of the trace's range
# A trace is clipped if it jumps to its limit this often, or stays on it this often.
_CLIP_VISITS = 6
_CLIP_PLATEAUS = 2
_COARSE_RANGE_COUNTS = 100

_LONGEST_TAPER_SHARE = 0.12  # of the record
_TAPER_BLOCK_S = 0.25
_FEWEST_TAPER_BLOCK_SAMPLES = 8
_TAPER_GROWTH = 0.75  # a taper has levelled off above this ratio of one stretch to the next
_TAPER_EDGE = 0.4  # the most that a tapered edge has of the activity in any later stretch


@njit
def _activity(samples: np.ndarray) -> float:
    """Return the mean absolute step between samples, which slow drift barely affects."""
    total = 0.0
    count = 0
    for at in range(1, len(samples)):
        step = abs(samples[at] - samples[at - 1])
        if step == step:
            total += step
            count += 1
    return total / count if count else np.nan


@njit
def _is_saturation(samples: np.ndarray, start: int, end: int, value: float, reach: int) -> bool:
    """Whether a flat run is a saturated sensor: the trace then swings widely beside it.

    Beside a gap that was filled with a large number, it does not.
    """
    low = np.inf
    high = -np.inf
    for at in range(max(start - reach, 0), min(end + reach, len(samples))):
        if samples[at] == samples[at]:
            low = min(low, samples[at])
            high = max(high, samples[at])
    return high - low > _SATURATION_SWING * max(abs(value - low), abs(value - high))


@njit
def blank_fill(samples: np.ndarray, rate_hz: float) -> tuple[int, int]:
    """Blank the values that say nothing: sentinels, and flat runs that are not brief clipping.

    Returns the first and last of them at which the sensor was saturated; (-1, -1) if none.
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
    first_saturated = -1
    last_saturated = -1
    for at in range(1, len(samples) + 1):
        if at < len(samples) and samples[at] == samples[start]:
            continue
        if at - start >= _SHORTEST_FLAT_SAMPLES:
            value = samples[start]
            clipped = value != 0 and (value == low or value == high)
            # A coarse digitiser can rest on one count for a moment; a lively trace cannot.
            before = _activity(samples[max(start - _ACTIVITY_SAMPLES, 0) : start])
            lively = before > _COARSE_STEP_COUNTS or value != np.floor(value)
            if at - start > _LONGEST_FLAT_S * rate_hz or (lively and not clipped):
                samples[start:at] = np.nan
                reach = int(_SATURATION_REACH_S * rate_hz)
                if clipped and _is_saturation(samples, start, at, value, reach):
                    first_saturated = start if first_saturated < 0 else first_saturated
                    last_saturated = at - 1
        start = at
    return first_saturated, last_saturated


@njit
def _is_quiet_beside(samples: np.ndarray, jump: float) -> bool:
    """Whether the samples move, but far less than the jump."""
    return 0 < _SPIKE_RATIO * _activity(samples) < jump


@njit
def remove_spikes(samples: np.ndarray) -> int:
    """Interpolate over each spike, and return how many there were.

    A spike is a jump that returns within a few samples to a trace as quiet as before.
    """
    activity = _activity(samples[:_ACTIVITY_SAMPLES])
    spikes = 0
    for at in range(1, len(samples) - 1):
        jump = abs(samples[at] - samples[at - 1])
        if jump > _SPIKE_RATIO * activity and _is_quiet_beside(
            samples[max(at - _QUIET_SAMPLES, 0) : at], jump
        ):
            for end in range(at + 1, min(at + _WIDEST_SPIKE + 1, len(samples))):
                has_returned = abs(samples[end] - samples[at - 1]) < jump / _SPIKE_RETURN
                if has_returned and _is_quiet_beside(samples[end : end + 2 * _QUIET_SAMPLES], jump):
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
    """Return the first and last sample at a limit that the trace keeps hitting, or (-1, -1)."""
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
    coarse = high - low < _COARSE_RANGE_COUNTS and high == np.floor(high)
    if coarse or (visits < _CLIP_VISITS and plateaus < _CLIP_PLATEAUS):
        return -1, -1
    return first, last


@njit
def taper_length(samples: np.ndarray, rate_hz: float) -> int:
    """Return how many leading samples a taper has damped; 0 if the record has no taper."""
    block = max(int(_TAPER_BLOCK_S * rate_hz), _FEWEST_TAPER_BLOCK_SAMPLES)
    longest = int(_LONGEST_TAPER_SHARE * len(samples))
    if longest < 4 * block:
        return 0
    edge = _activity(samples[:block])
    middle = block
    # Up to its middle, a taper at least doubles the amplitude when the time doubles.
    while 2 * middle < longest:
        here = _activity(samples[middle // 2 : middle + middle // 2])
        further = _activity(samples[middle + middle // 2 : 2 * middle + middle // 2])
        if here > _TAPER_GROWTH * further:
            break
        middle += max(block // 2, middle // 8)
    if middle == block:
        return 0
    # An earthquake near the edge rises too, but not from below the record's own quiet.
    for start in range(2 * middle, len(samples) - longest, 4 * block):
        if edge > _TAPER_EDGE * _activity(samples[start : start + 4 * block]) > 0:
            return 0
    return 2 * middle
