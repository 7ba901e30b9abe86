"""Gives a P time to each recording that has no pick: from its trace, or from the other stations."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesmd.waveforms.emergence import Rise, rises
from bayesmd.waveforms.onset import find_onset
from bayesmd.waveforms.plan import BLIND_SEARCH_S
from bayesmd.waveforms.recording import Recording

_SAME_ONSET_S = 1.5
_NOISE_S = 30.0  # needed before the search
_RISE_S = 10.0  # needed after the search
_LATEST_TRIGGER_S = 10.0  # after the onset: a slow rise takes time to set off a recorder
_FEWEST_WITNESSES = 2
_NEAR_OTHERS_S = 5.0
_COMPACT_SHARE = 2 / 3
_LEAST_BORROWED_SD_S = 1.0

BandAt = Callable[[float], tuple[float, float] | None]  # by sampling rate


class _Shared(NamedTuple):
    time_s: float
    sd_s: float  # of the onset at a further station
    is_compact: bool  # nearly all agree, as on a volcano


def find_p_times(recordings: list[Recording], band_at: BandAt | None) -> None:
    """Emergent onsets are sought only with a band, and only where nothing predicts P."""
    unpicked = [x for x in recordings if not (x.failure or x.target.p_picked)]
    blind = [x for x in unpicked if math.isnan(x.p_time_s)]
    for recording in unpicked:
        _seek_sharp_onset(recording)
    if band_at and blind:
        _seek_emergent_onsets(blind, recordings, band_at)
    for recording in blind:
        if math.isnan(recording.p_time_s):
            recording.failure = "no_onset"


def _sharp_onset_s(recording: Recording, earliest_s: float, latest_s: float) -> float:
    limits = map(recording.sample_at, (earliest_s, latest_s))
    onset = find_onset(recording.samples, recording.rate_hz, *limits)
    return math.nan if onset is None else recording.start_s + onset / recording.rate_hz


def _sharp_onset_near_s(recording: Recording, time_s: float, slack_s: float) -> float:
    if math.isnan(time_s):
        return math.nan
    return _sharp_onset_s(recording, time_s - slack_s, time_s + slack_s)


def _seek_sharp_onset(recording: Recording) -> None:
    target = recording.target
    predicted_s = recording.p_time_s
    if math.isnan(predicted_s):
        onset_s = _sharp_onset_s(recording, target.origin_s, target.origin_s + BLIND_SEARCH_S)
    else:
        slack_s = _SAME_ONSET_S + 0.1 * (predicted_s - target.origin_s)
        onset_s = _sharp_onset_near_s(recording, predicted_s, slack_s)
    recording.flags.append("predicted_p")
    if not math.isnan(target.rejected_p_s):
        recording.flags.append("rejected_pick")
        if math.isnan(onset_s):  # a station with a wrong clock has such a pick, on the true onset
            onset_s = _sharp_onset_near_s(recording, target.rejected_p_s, _SAME_ONSET_S)
    if not math.isnan(onset_s):
        recording.p_time_s = onset_s
    elif not math.isnan(predicted_s):
        recording.flags.append("unclear_onset")


def _seek_emergent_onsets(blind: list[Recording], every: list[Recording], band_at: BandAt) -> None:
    """Each trace gives its own opinion. Where stations agree, they then settle the doubts."""
    found = [_rises(recording, band_at) for recording in blind]
    sharp_s = [recording.p_time_s for recording in blind]
    for recording, own in zip(blind, found, strict=True):
        clear = next((rise for rise in own if rise.is_clear), None)
        # A sharp onset within a rise is a later phase.
        if clear and not (
            recording.p_time_s < clear.start_s + _SAME_ONSET_S or recording.p_time_s > clear.last_s
        ):
            _start_at(recording, clear)
    if shared := _shared_onset(every):
        for recording, own, onset_s in zip(blind, found, sharp_s, strict=True):
            _follow_others(recording, own, onset_s, shared)


def _follow_others(recording: Recording, own: list[Rise], sharp_s: float, shared: _Shared) -> None:
    """An onset far before theirs is a burst of noise. A later one may be a far station's."""
    if shared.is_compact and recording.p_time_s < shared.time_s - _NEAR_OTHERS_S:
        recording.p_time_s = _sharp_onset_near_s(recording, shared.time_s, _NEAR_OTHERS_S / 2)
        recording.p_sd_s = 0.0
    miss_s = abs(recording.p_time_s - shared.time_s)
    if miss_s <= _SAME_ONSET_S:
        return
    nearest = min(own, key=lambda rise: abs(rise.start_s - shared.time_s), default=None)
    if abs(sharp_s - shared.time_s) <= _SAME_ONSET_S:
        recording.p_time_s = sharp_s
        recording.p_sd_s = 0.0
    elif nearest and abs(nearest.start_s - shared.time_s) < np.fmin(miss_s, _NEAR_OTHERS_S):
        _start_at(recording, nearest)
    elif math.isnan(recording.p_time_s):
        recording.p_time_s = shared.time_s
        recording.p_sd_s = shared.sd_s
        recording.flags.append("unclear_onset")


def _rises(recording: Recording, band_at: BandAt) -> list[Rise]:
    target = recording.target
    rate_hz = recording.rate_hz
    if not (band_hz := band_at(rate_hz)):
        return []
    latest_s = target.origin_s + BLIND_SEARCH_S
    earliest_s = target.origin_s - (0 if target.is_located else _LATEST_TRIGGER_S)
    first, last = (
        max(recording.sample_at(x), 0) for x in (target.origin_s - _NOISE_S, latest_s + _RISE_S)
    )
    start_s = recording.start_s + first / rate_hz
    return [
        rise
        for rise in rises(recording.samples[first:last], start_s, rate_hz, band_hz)
        if earliest_s <= rise.start_s <= latest_s and rise.last_s > target.origin_s
    ]


def _start_at(recording: Recording, rise: Rise) -> None:
    if abs(recording.p_time_s - rise.start_s) <= _SAME_ONSET_S:
        return
    sharp_s = _sharp_onset_near_s(recording, rise.start_s, _SAME_ONSET_S)
    found = (rise.start_s, rise.start_sd_s) if math.isnan(sharp_s) else (sharp_s, 0.0)
    recording.p_time_s, recording.p_sd_s = found


def _shared_onset(recordings: list[Recording]) -> _Shared | None:
    """The time on which at least half of the stations with an onset agree."""
    by_station = {x.target.seed_id[1]: x.p_time_s for x in recordings if not math.isnan(x.p_time_s)}
    if len(times_s := np.sort(list(by_station.values()))) < _FEWEST_WITNESSES:
        return None
    near_s = times_s[np.abs(times_s - times_s[(len(times_s) - 1) // 2]) <= _NEAR_OTHERS_S]
    if len(near_s) < max(_FEWEST_WITNESSES, len(times_s) / 2):
        return None
    sd_s = max(float(near_s.std(ddof=1)), _LEAST_BORROWED_SD_S)
    return _Shared(float(np.median(near_s)), sd_s, len(near_s) >= _COMPACT_SHARE * len(times_s))
