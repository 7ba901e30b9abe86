"""Finds the time zone of a catalogue whose events are not where the waveforms have them."""

import numpy as np

from bayesmd.core.progress import track
from bayesmd.formats.bulletin import Bulletin
from bayesmd.tables.times import epoch_s
from bayesmd.waveforms.archive import Archive, File, Segment
from bayesmd.waveforms.files import read_pieces

_ZONES_H = (*range(-12, 0), *range(1, 15), -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5, 12.75)
_EVENTS_TRIED = 16
_STATIONS_TRIED = 8
_NOISE_S = 20.0
_SIGNAL_S = 45.0
_ONSET_RATIO = 4.0  # of the peak after the origin to the peak before it
_ONSET_QUANTILE = 0.75  # among the stations, since far ones may show nothing
_LEAST_ADVANTAGE = 1.5  # of the best zone over any other, in events seen


def hours_ahead(catalogue: Bulletin, archive: Archive) -> float | None:
    """Return the hours by which the catalogue is ahead of the waveforms, if one time zone fits."""
    sizes = catalogue.magnitudes.groupby("event_id").magnitude.max()
    events = catalogue.events.assign(size=catalogue.events.event_id.map(sizes))
    origins_s = epoch_s(events.sort_values("size", ascending=False, kind="stable").origin_time)
    as_given, recorded = _onsets(archive, origins_s)
    if as_given > min(len(origins_s), _EVENTS_TRIED) / 2:
        return None
    zones_h = track(_ZONES_H, len(_ZONES_H), "Trying time zones")
    found = {hours: _onsets(archive, origins_s - 3600 * hours) for hours in zones_h}
    best, runner_up = sorted(found, key=lambda hours: -found[hours][0])[:2]
    seen, tried = found[best]
    # A shift that takes most events out of the records explains nothing.
    clear = seen > max(tried, recorded) / 2 and seen > _LEAST_ADVANTAGE * max(
        as_given, found[runner_up][0]
    )
    return best if clear else None


def _onsets(archive: Archive, origins_s: np.ndarray) -> tuple[int, int]:
    """Return how many of the first few recorded origins show an onset, and how many were tried."""
    last = np.searchsorted(archive.starts_s, origins_s + _SIGNAL_S) - 1
    seen = 0
    tried = 0
    for origin_s in origins_s[(last >= 0) & (archive.reach_s[last] > origins_s)][:_EVENTS_TRIED]:
        nearby = archive.overlapping(origin_s, origin_s + _SIGNAL_S)
        # In this order a station's vertical channel comes last, and so is the one kept.
        by_station = {seed_id[1]: nearby[seed_id][-1] for seed_id in sorted(nearby)}
        segments = list(by_station.values())[:_STATIONS_TRIED]
        ratios = [ratio for segment in segments if (ratio := _rise(segment, origin_s))]
        if ratios:
            tried += 1
            if np.quantile(ratios, _ONSET_QUANTILE, method="higher") > _ONSET_RATIO:
                seen += 1
    return seen, tried


def _rise(segment: Segment, origin_s: float) -> float:
    """Return the peak after the origin over the peak before it; 0 if there are no data."""
    window_s = origin_s - _NOISE_S, origin_s + _SIGNAL_S
    traces = [segment.source]
    if isinstance(segment.source, File):
        try:
            traces = read_pieces(segment.source.path, segment.source.format, window_s)
        except Exception:  # the measurement has already reported it
            return 0.0
    for trace in traces:
        rate_hz = trace.rate_hz
        start_s = trace.start_s
        first, origin, last = (
            max(round((time_s - start_s) * rate_hz), 0)
            for time_s in (window_s[0], origin_s, window_s[1])
        )
        # Differences leave out the offset and most of the microseism.
        after = np.abs(np.diff(trace.data[origin:last].astype(float)))
        before = np.abs(np.diff(trace.data[first:origin].astype(float)))
        if trace.seed_id == segment.seed_id and len(after) > rate_hz:
            # A record that starts just here was cut for this event.
            return after.max() / max(before.max(), 1e-30) if len(before) > rate_hz else np.inf
    return 0.0
