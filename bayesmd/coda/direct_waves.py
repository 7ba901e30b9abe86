"""When an event's direct waves come, and how another event among them is found.

Times are in bins after P, unless a name ends in ``_s``.
"""

import math
from dataclasses import replace

import numpy as np

from bayesmd.coda.background import quantile
from bayesmd.coda.picker import PULSE_WINDOWS, Envelope, Pick
from bayesmd.tables.geometry import VP_OVER_VS
from bayesmd.waveforms.recording import Recording

# S, and at regional distances Lg, have peaked by 1.5 times P's travel time after P, or by 1.3 times
# a picked S minus P, plus a few bins.
_DIRECT_PER_TRAVEL_TIME = 1.5
_DIRECT_PER_S_MINUS_P = 1.3
_DIRECT_EXTRA_BINS = 6
_SHORTEST_UNLOCATED_BINS = 16
_ARRIVAL_SLACK_S = 1.0  # by how much a catalogued event may come early

# A slow rise is over when the power falls or jumps by these ratios, or stops growing for so long.
_FALL_RATIO = 4.0
_JUMP_RATIO = 9.0
_LONGEST_STALL_BINS = 20
_SLOW_RISE_NOISE_RATIO = 4.0  # in power, which a slow rise must have reached

_OTHER_EVENT_JUMP_RATIO = 16.0  # over all the power before it
_LONGEST_CRUSTAL_TRAVEL_S = 15.0  # beyond it come Pg and Lg, with large steps of their own
_UNPICKED_SLACK_S = 2.0
_LATEST_S_SHARE = 1.25  # of its time after P
_LATE_BINS = 2  # by how much a step may follow a phase, and still belong to it
_EARLY_BINS = 3  # the same, before S

# When stations agree on a second event.
_FEWEST_AGREEING_STATIONS = 3
_AGREEMENT_S = 1.5
_STRONG_POWER_SHARE = 0.1  # of the first event's peak


def timed_envelope(
    recording: Recording, power: np.ndarray, p_bin: int, bin_s: float, window: int
) -> Envelope:
    """Return a recording's envelope, with the times of its own and of other events' arrivals."""
    target = recording.target
    travel_s = max(recording.p_time_s - target.origin_s, bin_s)
    s_minus_p_s = target.s_time_s - recording.p_time_s
    direct_s = _DIRECT_PER_TRAVEL_TIME * travel_s
    if s_minus_p_s > 0:
        direct_s = max(direct_s, _DIRECT_PER_S_MINUS_P * s_minus_p_s)
    elif target.is_located:
        s_minus_p_s = (VP_OVER_VS - 1) * travel_s
    else:
        s_minus_p_s = math.nan
    direct_s += _DIRECT_EXTRA_BINS * bin_s
    direct = int(direct_s / bin_s)
    if not target.is_located:
        direct = max(direct, _SHORTEST_UNLOCATED_BINS)
    catalogued = np.zeros(len(power) - p_bin, bool)
    for time_s in target.later_p_times_s:
        after_s = time_s - recording.p_time_s
        first = max(int((after_s - _ARRIVAL_SLACK_S) / bin_s), 0)
        catalogued[first : int((after_s + direct_s) / bin_s)] = True
    envelope = Envelope(
        power,
        p_bin,
        bin_s,
        window,
        travel=travel_s / bin_s,
        s_after_p=s_minus_p_s / bin_s,
        direct=_after_slow_rise(power, p_bin, window, direct),
        catalogued=catalogued,
        clipped=(recording.clipped_s[0] / bin_s, recording.clipped_s[1] / bin_s),
    )
    return _with_sudden_steps(envelope, 0 if target.p_picked else _UNPICKED_SLACK_S / bin_s)


def _after_slow_rise(power: np.ndarray, p_bin: int, window: int, direct: int) -> int:
    """Return the end of the direct waves, moved to the peak if the signal is still growing.

    A long-period event or a rockfall goes on growing for longer than any S wave takes.
    """
    coda = power[p_bin:]
    latest, highest = _latest_and_highest(coda[:direct], window)
    if len(coda) <= direct or not latest[-window:].max() >= highest[-1] > 0:
        return direct
    if highest[-1] < _SLOW_RISE_NOISE_RATIO * quantile(power[:p_bin], 0.5):
        return direct
    latest, highest = _latest_and_highest(coda, window)
    is_over = _FALL_RATIO * latest < highest
    is_over[_LONGEST_STALL_BINS:] |= highest[_LONGEST_STALL_BINS:] == highest[:-_LONGEST_STALL_BINS]
    is_over[:-2] |= coda[2:] > _JUMP_RATIO * highest[:-2]
    is_over[: direct - 1] = False
    is_over[-1] = True
    return max(direct, int(latest[: is_over.argmax() + 1].argmax()) + 1)


def _latest_and_highest(coda: np.ndarray, window: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the trailing running mean of the power, and its running maximum."""
    totals = np.cumsum(np.where(coda > 0, coda, 0))
    totals[window:] -= totals[:-window].copy()
    return totals / window, np.maximum.accumulate(totals) / window


def _with_sudden_steps(envelope: Envelope, p_slack: float) -> Envelope:
    """Mark steps that are far louder than all before them, when neither P nor S is due.

    Only a late one is surely another event. An earlier one may be a reflection, or a rupture that
    grows in steps.
    """
    window = envelope.window
    coda = envelope.coda[: envelope.direct + 2]
    is_crustal = envelope.travel * envelope.bin_s < _LONGEST_CRUSTAL_TRAVEL_S
    if not is_crustal or math.isnan(envelope.s_after_p + coda.sum()) or len(coda) < window + 3:
        return envelope
    _, highest = _latest_and_highest(coda, window)
    # The bin in which a step comes is neither before nor after it.
    steps = 1 + np.flatnonzero(
        np.minimum(coda[2:-1], coda[3:]) > _OTHER_EVENT_JUMP_RATIO * highest[:-3]
    )
    steps = steps[steps >= PULSE_WINDOWS * window]
    if not len(steps):
        return envelope
    latest_s_wave = _LATEST_S_SHARE * envelope.s_after_p + _LATE_BINS
    late = steps[steps >= max(latest_s_wave, envelope.travel + _LATE_BINS) + p_slack]
    is_odd = steps[0] + _EARLY_BINS < envelope.earliest_s or steps[-1] > latest_s_wave
    return replace(envelope, sudden_step=min(late, default=math.inf), has_odd_step=bool(is_odd))


def shared_second_event_s(picked: list[tuple[Envelope, Pick]]) -> float | None:
    """Return the delay after P of a strong rise on which most stations that could see it agree.

    An aftershock near the first event follows it by the same delay everywhere. So near stations can
    find one that far stations hide among their direct waves.
    """
    latest_direct_s = max((envelope.direct * envelope.bin_s for envelope, _ in picked), default=0)
    rises_s = [
        pick.end * envelope.bin_s
        for envelope, pick in picked
        if pick.cut_by == "second_event"
        and pick.end * envelope.bin_s < latest_direct_s
        and _is_strong(envelope, int(pick.end))
    ]
    for delay_s in sorted(rises_s):
        agreeing = sum(0 <= other_s - delay_s <= 2 * _AGREEMENT_S for other_s in rises_s)
        in_view = sum(
            envelope.direct <= delay_s / envelope.bin_s <= pick.end for envelope, pick in picked
        )
        if agreeing >= max(_FEWEST_AGREEING_STATIONS, in_view / 2):
            return delay_s
    return None


def _is_strong(envelope: Envelope, rise: int) -> bool:
    """Whether what follows a rise is large enough, beside the first event, to change its coda."""
    coda = np.nan_to_num(envelope.coda)
    return (
        coda[rise : rise + envelope.direct].max(initial=0) > _STRONG_POWER_SHARE * coda[:rise].max()
    )
