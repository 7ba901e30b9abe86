"""Turns a job's traces into one clean array per channel, or a reason why there is none."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from bayesmd.formats.bulletin import NAN
from bayesmd.tables.flags import FLAGS
from bayesmd.waveforms import repair
from bayesmd.waveforms.piece import Piece
from bayesmd.waveforms.plan import Target

_SHORTEST_AFTER_P_S = 2.0
_LATEST_START_AFTER_P_S = 5.0  # a triggered recorder can miss the onset
_FLAGS_OF_A_FOUND_P = "predicted_p", "unclear_onset", "rejected_pick"
_FAILURES_THAT_P_MENDS = "no_onset", "too_short"
# A piece that overlaps the others by more, or lies further from them, was cut for another event.
_SEPARATE_CUT_OVERLAP_S = 10.0
_SEPARATE_CUT_GAP_S = 60.0
_SAME_RATE_TOLERANCE = 1e-4
_SAME_START_S = 1.0
_TAPER_ROOM_S = 60.0  # a taper is only recognised with its outer end in view


@dataclass
class Recording:
    """One channel of one event, on one time axis. Times are in epoch seconds."""

    target: Target
    samples: np.ndarray = field(default_factory=lambda: np.empty(0))  # counts; NaN where missing
    rate_hz: float = NAN
    start_s: float = NAN
    p_time_s: float = NAN
    p_sd_s: float = 0.0  # of an onset that is not sharp
    saturated: tuple[int, int] = (-1, -1)  # the first and last sample that is flat at the limit
    clipped_s: tuple[float, float] = (NAN, NAN)  # the first and last clipped sample, after P
    flags: list[str] = field(default_factory=list)
    failure: str = ""  # the reason that it cannot be measured

    def sample_at(self, time_s: float) -> int:
        """Return the index of the sample nearest to a time. It may lie outside the samples."""
        return round((time_s - self.start_s) * self.rate_hz)

    def all_flags(self) -> list[str]:
        """Return the failure, if there is one, and then each flag once."""
        flags = [flag for flag in dict.fromkeys([self.failure, *self.flags]) if flag]
        if not FLAGS.issuperset(flags):
            raise ValueError(f"Add {set(flags) - FLAGS} to the flags in bayesmd.tables.flags.")
        return flags


def prepare(target: Target, traces: list[Piece], despike: bool = True) -> Recording:
    """Return the target's recording: its traces cut to the window, joined and repaired."""
    recording = Recording(target, p_time_s=target.p_time_s)
    pieces = [piece for trace in traces if (piece := _within(trace, *target.window_s))]
    if not pieces:
        recording.failure = "no_data"
        return recording
    _join(recording, pieces)
    _repair(recording, despike)
    return recording


def with_p(recording: Recording, p_time_s: float) -> Recording:
    """Return a copy with another P, without the flags and the failure that came of the first."""
    flags = [flag for flag in recording.flags if flag not in _FLAGS_OF_A_FOUND_P]
    failure = "" if recording.failure in _FAILURES_THAT_P_MENDS else recording.failure
    moved = replace(recording, p_time_s=p_time_s, p_sd_s=0.0, flags=flags, failure=failure)
    if not failure:
        check_coverage(moved)
    return moved


def _within(trace: Piece, start_s: float, end_s: float) -> Piece | None:
    """Return the part of a trace in a window, or None if it has no numbers there."""
    rate_hz = trace.rate_hz
    begins_s = trace.start_s
    near_start = start_s - begins_s < _TAPER_ROOM_S
    first = 0 if near_start else math.ceil((start_s - begins_s) * rate_hz)
    data = trace.data[first : max(math.floor((end_s - begins_s) * rate_hz), 0)]
    if not len(data) or data.dtype.kind not in "iuf":
        return None
    begins_s += first / rate_hz
    return Piece(trace.seed_id, begins_s, begins_s + len(data) / rate_hz, rate_hz, data)


def _join(recording: Recording, pieces: list[Piece]) -> None:
    """Lay the pieces on one time axis, around the piece that best covers P."""
    p_time_s = recording.target.origin_s if math.isnan(recording.p_time_s) else recording.p_time_s

    def coverage(piece: Piece) -> tuple[float, ...]:
        before_s = p_time_s - piece.start_s
        after_s = piece.end_s - p_time_s
        return min(before_s, after_s, _SEPARATE_CUT_OVERLAP_S), after_s, piece.rate_hz

    main, *others = sorted(pieces, key=coverage, reverse=True)
    kept = [main]
    for piece in sorted(others, key=lambda piece: abs(piece.start_s - main.start_s)):
        overlap_s = max(min(piece.end_s, k.end_s) - max(piece.start_s, k.start_s) for k in kept)
        # Another event's cut of the same channel is not used, so that a batch changes nothing.
        if overlap_s < -_SEPARATE_CUT_GAP_S:
            continue
        has_same_rate = math.isclose(piece.rate_hz, main.rate_hz, rel_tol=_SAME_RATE_TOLERANCE)
        if overlap_s < _SEPARATE_CUT_OVERLAP_S and has_same_rate:
            kept.append(piece)
        elif piece.rate_hz != main.rate_hz:
            recording.flags.append("mixed_rates")
        elif abs(piece.start_s - main.start_s) < _SAME_START_S:
            recording.flags.append("duplicate_trace")
    recording.rate_hz = main.rate_hz
    recording.start_s = min(piece.start_s for piece in kept)
    offsets = [recording.sample_at(piece.start_s) for piece in kept]
    size = max(offset + len(piece.data) for offset, piece in zip(offsets, kept, strict=True))
    recording.samples = np.empty(size) if len(kept) == 1 else np.full(size, np.nan)
    for offset, piece in reversed(list(zip(offsets, kept, strict=True))):
        span = recording.samples[offset : offset + len(piece.data)]
        span[:] = piece.data
        if np.ma.is_masked(piece.data):
            span[np.ma.getmaskarray(piece.data)] = np.nan


def _repair(recording: Recording, despike: bool) -> None:
    """Blank tapers and filled gaps, remove spikes, and flag what was done."""
    samples = recording.samples
    rate_hz = recording.rate_hz
    backward = samples[::-1]
    head = repair.taper_length(samples, rate_hz)
    tail = repair.taper_length(backward, rate_hz)
    recording.saturated = repair.blank_fill(samples, rate_hz)
    if head or tail:
        samples[:head] = np.nan
        backward[:tail] = np.nan
        recording.flags.append("tapered")
    if despike and repair.remove_spikes(samples):
        recording.flags.append("spike")
    if np.isnan(samples[0]) and np.isnan(samples).all():
        recording.failure = "dead"


def check_coverage(recording: Recording) -> None:
    """Mark a recording that does not cover P as ``too_short``, or else find where it is clipped."""
    p_sample = recording.sample_at(recording.p_time_s)
    rate_hz = recording.rate_hz
    if (
        p_sample < -_LATEST_START_AFTER_P_S * rate_hz
        or p_sample + _SHORTEST_AFTER_P_S * rate_hz > len(recording.samples)
    ):
        recording.failure = "too_short"
        return
    missed = max(-p_sample, 0)
    clipped = repair.clipped_span(recording.samples[max(p_sample, 0) :])
    after_p = [at + missed for at in clipped if at >= 0]
    if recording.saturated[1] > max(p_sample, 0):
        after_p += [max(at - p_sample, 0) for at in recording.saturated]
    recording.clipped_s = min(after_p, default=NAN) / rate_hz, max(after_p, default=NAN) / rate_hz
