"""Gives a P time to each recording that has no pick: from its trace, or from the other stations."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesmd.waveforms.onsets import Rise, find_onset, rises
from bayesmd.waveforms.plan import BLIND_SEARCH_S
from bayesmd.waveforms.recording import Recording

_SAME_ONSET_S = 1.5
_TRAVEL_TIME_ERROR = 0.1  # as a share of the predicted travel time
_NOISE_S = 30.0  # needed before the search
_RISE_S = 10.0  # needed after the search
_LATEST_TRIGGER_S = 10.0  # after the onset: a slow rise takes time to set off a recorder
_FEWEST_AGREEING_STATIONS = 2
_NEAR_OTHERS_S = 5.0  # within which the onsets of two stations agree
_COMPACT_SHARE = 2 / 3  # of the stations, which agree in a small network
_LEAST_BORROWED_SD_S = 1.0

BandAt = Callable[[float], tuple[float, float] | None]  # by sampling rate


class _SharedOnset(NamedTuple):
    """The onset on which an event's stations agree."""

    time_s: float
    sd_s: float  # of the onset at a further station
    is_compact: bool  # nearly all agree, as on a volcano


def find_p_times(recordings: list[Recording], band_at: BandAt | None) -> None:
    """Set the P time of each recording that has no pick, or mark it ``no_onset``.

    Emergent onsets are sought only with a band, and only where nothing predicts P.
    """
    unpicked = [x for x in recordings if not (x.failure or x.target.p_picked)]
    unpredicted = [x for x in unpicked if math.isnan(x.p_time_s)]
    for recording in unpicked:
        _seek_sharp_onset(recording)
    if band_at and unpredicted:
        _seek_emergent_onsets(unpredicted, recordings, band_at)
    for recording in unpredicted:
        if math.isnan(recording.p_time_s):
            recording.failure = "no_onset"


def _sharp_onset_s(recording: Recording, earliest_s: float, latest_s: float) -> float:
    """Return the time of a sharp onset between two times, or NaN."""
    limits = map(recording.sample_at, (earliest_s, latest_s))
    onset = find_onset(recording.samples, recording.rate_hz, *limits)
    return math.nan if onset is None else recording.start_s + onset / recording.rate_hz


def _sharp_onset_near_s(recording: Recording, time_s: float, slack_s: float) -> float:
    """Return the time of a sharp onset within `slack_s` of a time, or NaN."""
    if math.isnan(time_s):
        return math.nan
    return _sharp_onset_s(recording, time_s - slack_s, time_s + slack_s)


def _seek_sharp_onset(recording: Recording) -> None:
    """Move P to a sharp onset near its predicted time, or after the origin if it has none."""
    target = recording.target
    predicted_s = recording.p_time_s
    if math.isnan(predicted_s):
        onset_s = _sharp_onset_s(recording, target.origin_s, target.origin_s + BLIND_SEARCH_S)
    else:
        slack_s = _SAME_ONSET_S + _TRAVEL_TIME_ERROR * (predicted_s - target.origin_s)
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


def _seek_emergent_onsets(
    unpredicted: list[Recording], every: list[Recording], band_at: BandAt
) -> None:
    """Start each trace at its first clear rise, and then check it against the other stations."""
    found = [_rises(recording, band_at) for recording in unpredicted]
    sharp_s = [recording.p_time_s for recording in unpredicted]
    for recording, own in zip(unpredicted, found, strict=True):
        clear = next((rise for rise in own if rise.is_clear), None)
        # A sharp onset within a rise is a later phase.
        if clear and not (
            recording.p_time_s < clear.start_s + _SAME_ONSET_S or recording.p_time_s > clear.last_s
        ):
            _start_at(recording, clear)
    if shared := _shared_onset(every):
        for recording, own, onset_s in zip(unpredicted, found, sharp_s, strict=True):
            _follow_others(recording, own, onset_s, shared)


def _follow_others(
    recording: Recording, own: list[Rise], sharp_s: float, shared: _SharedOnset
) -> None:
    """Move a trace's P towards the shared onset, if the trace supports that or has no P.

    An onset far before the shared one is a burst of noise. A later one may be a far station's.
    """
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
    """Return the rises that start when this event could have arrived."""
    target = recording.target
    rate_hz = recording.rate_hz
    band_hz = band_at(rate_hz)
    if not band_hz:
        return []
    latest_s = target.origin_s + BLIND_SEARCH_S
    earliest_s = target.origin_s - (0 if target.is_located else _LATEST_TRIGGER_S)
    first = max(recording.sample_at(target.origin_s - _NOISE_S), 0)
    last = max(recording.sample_at(latest_s + _RISE_S), 0)
    start_s = recording.start_s + first / rate_hz
    return [
        rise
        for rise in rises(recording.samples[first:last], start_s, rate_hz, band_hz)
        if earliest_s <= rise.start_s <= latest_s and rise.last_s > target.origin_s
    ]


def _start_at(recording: Recording, rise: Rise) -> None:
    """Put P at the start of a rise, or at a sharp onset beside it."""
    if abs(recording.p_time_s - rise.start_s) <= _SAME_ONSET_S:
        return
    sharp_s = _sharp_onset_near_s(recording, rise.start_s, _SAME_ONSET_S)
    if math.isnan(sharp_s):
        recording.p_time_s = rise.start_s
        recording.p_sd_s = rise.start_sd_s
    else:
        recording.p_time_s = sharp_s
        recording.p_sd_s = 0.0


def _shared_onset(recordings: list[Recording]) -> _SharedOnset | None:
    """Return the onset on which at least half of the stations with one agree, or None."""
    by_station = {x.target.seed_id[1]: x.p_time_s for x in recordings if not math.isnan(x.p_time_s)}
    times_s = np.sort(list(by_station.values()))
    if len(times_s) < _FEWEST_AGREEING_STATIONS:
        return None
    lower_median_s = times_s[(len(times_s) - 1) // 2]
    near_s = times_s[np.abs(times_s - lower_median_s) <= _NEAR_OTHERS_S]
    if len(near_s) < max(_FEWEST_AGREEING_STATIONS, len(times_s) / 2):
        return None
    sd_s = max(float(near_s.std(ddof=1)), _LEAST_BORROWED_SD_S)
    is_compact = len(near_s) >= _COMPACT_SHARE * len(times_s)
    return _SharedOnset(float(np.median(near_s)), sd_s, is_compact)
