"""When an event's own direct waves come, and what cannot be one of them. Times are in bins."""

import math
from dataclasses import replace

import numpy as np

from bayesmd.coda.background import quantile
from bayesmd.coda.picker import Envelope
from bayesmd.tables.geometry import VP_OVER_VS
from bayesmd.waveforms.recording import Recording

_SHORTEST_UNLOCATED_BINS = 16
_LONGEST_STALL_BINS = 20
# In power: a fall that shows that the peak is over, and a step that no slow rise makes.
_FALL = 4.0
_JUMP = 9.0
_ABOVE_NOISE = 4.0
_OTHER_EVENT_JUMP = 16.0
_LONGEST_CRUSTAL_TRAVEL_S = 15.0  # beyond it come Pg and Lg, with large steps of their own
_UNPICKED_SLACK_S = 2.0
_LATEST_S_SHARE = 1.25  # of its time after P


def timed_envelope(
    recording: Recording, power: np.ndarray, p_bin: int, bin_s: float, window: int
) -> Envelope:
    target = recording.target
    travel_s = max(recording.p_time_s - target.origin_s, bin_s)
    picked_s = target.s_time_s - recording.p_time_s
    predicted_s = (VP_OVER_VS - 1) * travel_s if target.is_located else math.nan
    # S, and at regional distances Lg, have peaked by 2.5 times P's travel time.
    direct_s = max(1.5 * travel_s, 1.3 * picked_s if picked_s > 0 else 0) + 6 * bin_s
    announced = np.zeros(len(power) - p_bin, bool)
    for time_s in target.later_p_times_s:
        after_s = time_s - recording.p_time_s
        announced[max(int((after_s - 1) / bin_s), 0) : int((after_s + direct_s) / bin_s)] = True
    direct = max(int(direct_s / bin_s), 0 if target.is_located else _SHORTEST_UNLOCATED_BINS)
    envelope = Envelope(
        power,
        p_bin,
        bin_s,
        window,
        travel=travel_s / bin_s,
        s_after_p=(picked_s if picked_s > 0 else predicted_s) / bin_s,
        direct=_after_slow_rise(power, p_bin, window, direct),
        announced=announced,
        clipped=(recording.clipped_s[0] / bin_s, recording.clipped_s[1] / bin_s),
    )
    return _with_sudden_steps(envelope, 0 if target.p_picked else _UNPICKED_SLACK_S / bin_s)


def _after_slow_rise(power: np.ndarray, p_bin: int, window: int, direct: int) -> int:
    """A long-period event or a rockfall goes on growing for longer than any S wave takes."""
    coda = power[p_bin:]
    latest, highest = _latest_and_highest(coda[:direct], window)
    if len(coda) <= direct or not latest[-window:].max() >= highest[-1] > 0:
        return direct
    if highest[-1] < _ABOVE_NOISE * quantile(power[:p_bin], 0.5):
        return direct
    latest, highest = _latest_and_highest(coda, window)
    is_over = _FALL * latest < highest
    is_over[_LONGEST_STALL_BINS:] |= highest[_LONGEST_STALL_BINS:] == highest[:-_LONGEST_STALL_BINS]
    is_over[:-2] |= coda[2:] > _JUMP * highest[:-2]
    is_over[: direct - 1] = False
    is_over[-1] = True
    return max(direct, int(latest[: is_over.argmax() + 1].argmax()) + 1)


def _latest_and_highest(coda: np.ndarray, window: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean power of the window that ends with each bin, and the largest of those so far."""
    totals = np.cumsum(np.where(coda > 0, coda, 0))
    totals[window:] -= totals[:-window].copy()
    return totals / window, np.maximum.accumulate(totals) / window


def _with_sudden_steps(envelope: Envelope, p_slack: float) -> Envelope:
    """Far louder than all before them, when neither P nor S is due: they are another event's.

    Only a late one is sure. Earlier, it may be a reflection, or a rupture that grows in steps.
    """
    window = envelope.window
    coda = envelope.coda[: envelope.direct + 2]
    is_crustal = envelope.travel * envelope.bin_s < _LONGEST_CRUSTAL_TRAVEL_S
    if not is_crustal or math.isnan(envelope.s_after_p + coda.sum()) or len(coda) < window + 3:
        return envelope
    _, highest = _latest_and_highest(coda, window)
    # The bin in which a step comes is neither before nor after it.
    steps = 1 + np.flatnonzero(np.minimum(coda[2:-1], coda[3:]) > _OTHER_EVENT_JUMP * highest[:-3])
    if not len(steps := steps[steps >= 1.5 * window]):
        return envelope
    latest_s = _LATEST_S_SHARE * envelope.s_after_p + 2
    late = steps[steps >= max(latest_s, envelope.travel + 2) + p_slack]
    is_odd = steps[0] + 3 < envelope.earliest_s or steps[-1] > latest_s
    return replace(envelope, sudden_step=min(late, default=math.inf), has_odd_step=bool(is_odd))
