"""Measures the codas of one event's recordings."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from bayesmd.coda.direct_waves import timed_envelope
from bayesmd.coda.edits import Edit, Edits, pick_at
from bayesmd.coda.envelope import AMPLITUDES, binned_power
from bayesmd.coda.overlap import shared_second_event_s
from bayesmd.coda.own_level import pick_weak, pick_without_noise
from bayesmd.coda.picker import Envelope, Pick, measure_noise, pick_coda
from bayesmd.coda.plots import plot_picks
from bayesmd.coda.rules import Rule
from bayesmd.waveforms.channels import is_vertical
from bayesmd.waveforms.filters import band_pass
from bayesmd.waveforms.journal import Rows
from bayesmd.waveforms.plan import Needs
from bayesmd.waveforms.recording import Recording, with_p

_SETTLE_PERIODS = 1.5
_LOWEST_ADAPTED_HZ = 0.25
LATE_CLIP_SHARE = 0.65


class Picked(NamedTuple):
    recording: Recording
    envelope: Envelope
    pick: Pick


@dataclass(frozen=True)
class CodaMeasurement:
    rule: Rule
    in_counts: bool = False  # even where the gain is known, to match a scale
    plots: Path | None = None
    edits: Edits = field(default_factory=dict)

    @property
    def needs(self) -> Needs:
        settle_s = _SETTLE_PERIODS / (self.rule.band_hz or [_LOWEST_ADAPTED_HZ])[0]
        before_p_s = self.rule.noise_s + settle_s
        return Needs(is_vertical, before_p_s, self.rule.longest_s, band_at=self.rule.band_at)

    def __call__(self, event_id: str, recordings: list[Recording]) -> Rows:
        envelopes = self.envelopes(recordings)
        picks = self.picks(recordings, envelopes)
        edits = self.edits.get(event_id, [])
        outcomes = defaultdict[int, dict[str, str]](dict)
        chosen: dict[int, tuple[Edit, Picked]] = {}
        for edit in edits:
            for at in edit.matches([recording.target.seed_id for recording in recordings]):
                found = self.edited(recordings[at], envelopes.get(at), picks.get(at), edit)
                outcomes[at][edit.place] = found if isinstance(found, str) else ""
                if isinstance(found, Picked):
                    chosen[at] = edit, found
        rows = []
        for at, recording in enumerate(recordings):
            if at in chosen:
                edit, found = chosen[at]
                automatic_s = picks[at].end * envelopes[at].bin_s if at in picks else math.nan
                row = self.row(*found) | {
                    "weight": edit.weight,
                    "auto_duration_s": round(automatic_s + self.start_s(recording), 2),
                }
                recordings[at], envelopes[at], picks[at] = found
                found.recording.flags.append("reviewed")
            elif at in picks:
                row = self.row(recording, envelopes[at], picks[at])
            else:
                row = {}
                recording.failure = self.obstacle(recording)
            rows.append(row | {"edit_outcomes": outcomes[at]} if at in outcomes else row)
        if self.plots:
            plot_picks(event_id, recordings, envelopes, picks, self.plots)
        return rows

    def obstacle(self, recording: Recording) -> str:
        """Why a recording has no envelope; empty if it has one."""
        if recording.failure:
            return recording.failure
        if not self.rule.band_at(recording.rate_hz):
            return "rate_too_low"
        if self.rule.level_m_s and math.isnan(recording.target.counts_per_m_s):
            return "no_response"
        return ""

    def envelopes(self, recordings: list[Recording]) -> dict[int, Envelope]:
        """By position, of the recordings that allow one."""
        by_rate = defaultdict(list)
        for at, recording in enumerate(recordings):
            if not self.obstacle(recording):
                by_rate[recording.rate_hz].append(at)
        envelopes: dict[int, Envelope] = {}
        for batch in by_rate.values():
            envelopes |= zip(batch, self._envelopes([recordings[at] for at in batch]), strict=True)
        return envelopes

    def picks(self, recordings: list[Recording], envelopes: dict[int, Envelope]) -> dict[int, Pick]:
        """The automatic ones."""
        picks = {at: self._pick(recordings[at], envelope) for at, envelope in envelopes.items()}
        by_rule = [(envelopes[at], pick) for at, pick in picks.items() if not pick.own_level]
        # Picks at a level of their own never move those at the rule's.
        shared_s = any_shared_s = shared_second_event_s(by_rule)
        if not shared_s and len(by_rule) < len(picks):
            any_shared_s = shared_second_event_s([(envelopes[at], picks[at]) for at in picks])
        for at, pick in picks.items():
            if other_s := any_shared_s if pick.own_level else shared_s:
                picks[at] = self._pick(recordings[at], envelopes[at], other_s)
        for at, pick in picks.items():
            only_p = pick.is_pulse and not pick.own_level
            ratio = self.rule.ratio
            if (only_p or pick.cut_by == "no_signal") and ratio and self.rule.allows_own_level:
                overlap = _overlapped_at(recordings[at], envelopes[at], shared_s or math.inf)
                picks[at] = pick_weak(envelopes[at], ratio, overlap, has_clear_p=only_p) or pick
        return picks

    def _envelopes(self, recordings: list[Recording]) -> list[Envelope]:
        rule = self.rule
        rate_hz = recordings[0].rate_hz
        low_hz, high_hz = rule.band_at(rate_hz) or (math.nan, math.nan)
        bin_s = max(min(0.5 / low_hz, rule.window_s), 0.1, 2 / rate_hz)
        window = max(round(rule.window_at(rate_hz) / bin_s), 1)
        # The filter runs over the lead-in too, so it has settled by the noise window.
        lead_bins = math.ceil(_SETTLE_PERIODS / low_hz / bin_s)
        p_bin = round(rule.noise_s / bin_s)
        p_samples = [recording.sample_at(recording.p_time_s) for recording in recordings]
        longest = max(len(r.samples) - p for r, p in zip(recordings, p_samples, strict=True))
        power = binned_power(
            [recording.samples for recording in recordings],
            [p - round((lead_bins + p_bin) * bin_s * rate_hz) for p in p_samples],
            lead_bins + p_bin + int(min(longest / rate_hz, rule.longest_s) / bin_s),
            bin_s * rate_hz,
            band_pass(low_hz, high_hz, rate_hz),
            int(_SETTLE_PERIODS / low_hz * rate_hz),
            AMPLITUDES[rule.amplitude],
        )
        return [
            timed_envelope(recording, row[lead_bins:], p_bin, bin_s, window)
            for recording, row in zip(recordings, power, strict=True)
        ]

    def _pick(self, recording: Recording, envelope: Envelope, shared_s: float = math.inf) -> Pick:
        rule = self.rule
        target = recording.target
        overlapped_at = _overlapped_at(recording, envelope, shared_s)
        level = rule.level_counts or (rule.level_m_s or math.nan) * target.counts_per_m_s
        pick = pick_coda(envelope, measure_noise(envelope), rule.ratio, level, overlapped_at)
        if pick.cut_by == "no_noise_window" and rule.ratio and rule.allows_own_level:
            return pick_without_noise(envelope, rule.ratio, overlapped_at) or pick
        return pick

    def start_s(self, recording: Recording) -> float:
        """What a duration adds to the time after P."""
        return recording.p_time_s - recording.target.origin_s if self.rule.name == "lapse" else 0.0

    def edited(
        self, recording: Recording, envelope: Envelope | None, automatic: Pick | None, edit: Edit
    ) -> Picked | str:
        """A trace after an edit, or why the edit cannot be applied."""
        if not math.isnan(edit.p_time_s):
            recording = with_p(recording, edit.p_time_s)
            if recording.failure == "too_short":
                return "its trace has no data at that p_time"
            envelopes = self.envelopes([recording])
            envelope = envelopes.get(0)
            automatic = self.picks([recording], envelopes).get(0)
        if recording.failure == "no_onset":
            return "its trace has no onset. Give a p_time"
        if envelope is None or automatic is None:
            return f"its trace cannot be used ({self.obstacle(recording)})"
        if edit.rejects:
            return Picked(
                recording, envelope, Pick(automatic.noise, automatic.earlier_event, "rejected")
            )
        end = (edit.duration_s - self.start_s(recording)) / envelope.bin_s
        if math.isnan(end):
            if math.isnan(automatic.end):
                return "its trace has no automatic end. Give a duration_s"
            if automatic.cut_by or not edit.censored:
                return Picked(recording, envelope, automatic)
            end = automatic.end
        pick = pick_at(envelope, automatic, end, edit.censored)
        if not pick.end > 0:
            return "its trace has no data at that time after P"
        return Picked(recording, envelope, pick)

    def gain(self, recording: Recording) -> tuple[str, float]:
        """The unit of a reading's levels, and the counts in one of it."""
        gain = recording.target.counts_per_m_s
        in_counts = self.in_counts or self.rule.level_counts or math.isnan(gain)
        return ("counts", 1.0) if in_counts else ("m/s", gain)

    def row(self, recording: Recording, envelope: Envelope, pick: Pick) -> dict[str, Any]:
        """A pick's values. Its flags, or its failure, go to the recording."""
        target = recording.target
        duration_s = pick.end * envelope.bin_s
        unit, gain = self.gain(recording)
        first_clip_s, last_clip_s = recording.clipped_s
        arrivals_s = (time_s - recording.p_time_s for time_s in target.later_p_times_s)
        short = pick.end < envelope.window
        found = {
            "earlier_event": pick.earlier_event,
            "gap": pick.bridged_gap,
            "clipped": first_clip_s < duration_s,
            "second_event": any(0 < after_s < duration_s for after_s in arrivals_s)
            or envelope.has_odd_step,
            "short_duration": short,
        }
        recording.flags += [flag for flag, applies in found.items() if applies]
        noise = math.nan if pick.own_level == "no_noise_window" else pick.noise
        row = {"noise_level": _rounded(noise / gain), "level_unit": unit}
        if math.isnan(duration_s):
            recording.failure = pick.cut_by
            return row
        recording.flags += filter(None, [pick.cut_by, pick.own_level])
        # A clipped level is not the coda's, which leaves a cut-off reading a mere bound.
        clipped_end = pick.cut_by and first_clip_s < duration_s < last_clip_s / LATE_CLIP_SHARE
        # Smoothing spreads a pulse over its window, so nothing shorter is resolved.
        end_sd = max(pick.end_sd, min(envelope.window / 2, pick.end)) if short else pick.end_sd
        return row | {
            "duration_s": round(duration_s + self.start_s(recording), 2),
            "duration_sd_s": _rounded(math.hypot(end_sd * envelope.bin_s, recording.p_sd_s), 3),
            "censored": bool(pick.cut_by),
            "travel_time_s": round(recording.p_time_s - target.origin_s, 3),
            "end_level": _rounded(pick.level / gain),
            "decay": math.nan if clipped_end else round(pick.decay, 2),
        }


def _overlapped_at(recording: Recording, envelope: Envelope, shared_s: float) -> int | None:
    """A step cannot be told from S and Lg, so there other evidence of an event must do."""
    later_s = (time_s - recording.p_time_s for time_s in recording.target.later_p_times_s)
    other = min(min([shared_s, *later_s]) / envelope.bin_s, envelope.sudden_step)
    return int(other) if 0 < other < envelope.direct else None


def _rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")
