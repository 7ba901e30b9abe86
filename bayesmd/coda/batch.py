"""Measures the codas of one event's recordings."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bayesmd.coda.envelope import AMPLITUDES, binned_power
from bayesmd.coda.overlap import shared_second_event_s
from bayesmd.coda.picker import Envelope, Pick, pick_coda
from bayesmd.coda.plots import plot_picks
from bayesmd.coda.rules import Rule
from bayesmd.waveforms.channels import is_vertical
from bayesmd.waveforms.filters import band_pass
from bayesmd.waveforms.journal import Rows
from bayesmd.waveforms.plan import Needs
from bayesmd.waveforms.recording import Recording

_SETTLE_PERIODS = 1.5
_LOWEST_ADAPTED_HZ = 0.25
_LATE_CLIP_SHARE = 0.65


@dataclass(frozen=True)
class CodaMeasurement:
    rule: Rule
    in_counts: bool = False  # even where the gain is known, to match a scale
    plots: Path | None = None

    @property
    def needs(self) -> Needs:
        settle_s = _SETTLE_PERIODS / (self.rule.band_hz or [_LOWEST_ADAPTED_HZ])[0]
        return Needs(is_vertical, self.rule.noise_s + settle_s, self.rule.longest_s)

    def __call__(self, event_id: str, recordings: list[Recording]) -> Rows:
        by_rate = defaultdict(list)
        for at, recording in enumerate(recordings):
            recording.failure = recording.failure or self._obstacle(recording)
            if not recording.failure:
                by_rate[recording.rate_hz].append(at)
        envelopes: dict[int, Envelope] = {}
        for batch in by_rate.values():
            envelopes |= zip(batch, self._envelopes([recordings[at] for at in batch]), strict=True)
        picks = {at: self._pick(recordings[at], envelope) for at, envelope in envelopes.items()}
        if shared_s := shared_second_event_s([(envelopes[at], picks[at]) for at in picks]):
            picks = {at: self._pick(recordings[at], envelopes[at], shared_s) for at in picks}
        rows = [
            self._row(recording, picks[at], envelopes[at].bin_s) if at in picks else {}
            for at, recording in enumerate(recordings)
        ]
        if self.plots:
            plot_picks(event_id, recordings, envelopes, picks, self.plots)
        return rows

    def _obstacle(self, recording: Recording) -> str:
        if not self.rule.band_at(recording.rate_hz):
            return "rate_too_low"
        if self.rule.level_m_s and math.isnan(recording.target.counts_per_m_s):
            return "no_response"
        return ""

    def _envelopes(self, recordings: list[Recording]) -> list[Envelope]:
        rule, rate_hz = self.rule, recordings[0].rate_hz
        low_hz, high_hz = rule.band_at(rate_hz) or (math.nan, math.nan)
        bin_s = max(min(0.5 / low_hz, rule.window_s), 0.1, 2 / rate_hz)
        # The filter runs over the lead-in too, so it has settled by the noise window.
        lead_bins, p_bin = math.ceil(_SETTLE_PERIODS / low_hz / bin_s), round(rule.noise_s / bin_s)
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
            _timed(recording, row[lead_bins:], p_bin, bin_s)
            for recording, row in zip(recordings, power, strict=True)
        ]

    def _pick(self, recording: Recording, envelope: Envelope, shared_s: float = math.inf) -> Pick:
        rule, target = self.rule, recording.target
        # A step cannot be told from S and Lg, so there other evidence of an event must do.
        other_s = min(
            [shared_s, *(time_s - recording.p_time_s for time_s in target.later_p_times_s)]
        )
        overlapped = 0 < other_s < envelope.direct * envelope.bin_s
        return pick_coda(
            envelope,
            max(round(rule.window_at(recording.rate_hz) / envelope.bin_s), 1),
            rule.ratio,
            rule.level_counts or (rule.level_m_s or math.nan) * target.counts_per_m_s,
            int(other_s / envelope.bin_s) if overlapped else None,
        )

    def _row(self, recording: Recording, pick: Pick, bin_s: float) -> dict[str, object]:
        target, duration_s = recording.target, pick.end * bin_s
        gain = math.nan if self.in_counts or self.rule.level_counts else target.counts_per_m_s
        unit, gain = ("counts", 1.0) if math.isnan(gain) else ("m/s", gain)
        first_clip_s, last_clip_s = recording.clipped_s
        arrivals_s = (time_s - recording.p_time_s for time_s in target.later_p_times_s)
        found = {
            "earlier_event": pick.earlier_event,
            "gap": pick.bridged_gap,
            "clipped": first_clip_s < duration_s,
            "second_event": any(0 < after_s < duration_s for after_s in arrivals_s),
        }
        recording.flags += [flag for flag, applies in found.items() if applies]
        row = {"noise_level": _rounded(pick.noise / gain), "level_unit": unit}
        if math.isnan(duration_s):
            recording.failure = pick.cut_by
            return row
        if pick.cut_by:
            recording.flags.append(pick.cut_by)
        # A clipped level is not the coda's, which leaves a cut-off reading a mere bound.
        clipped_end = pick.cut_by and first_clip_s < duration_s < last_clip_s / _LATE_CLIP_SHARE
        travel_s = recording.p_time_s - target.origin_s
        return row | {
            "duration_s": round(duration_s + (travel_s if self.rule.name == "lapse" else 0), 2),
            "duration_sd_s": _rounded(pick.end_sd * bin_s, 3),
            "censored": bool(pick.cut_by),
            "travel_time_s": round(travel_s, 3),
            "end_level": _rounded(pick.level / gain),
            "decay": math.nan if clipped_end else round(pick.decay, 2),
        }


def _timed(recording: Recording, power: np.ndarray, p_bin: int, bin_s: float) -> Envelope:
    target = recording.target
    travel_s = max(recording.p_time_s - target.origin_s, bin_s)
    s_after_p_s = target.s_time_s - recording.p_time_s
    # S, and at regional distances Lg, have peaked by 2.5 times P's travel time.
    direct_s = max(1.5 * travel_s, 1.3 * s_after_p_s if s_after_p_s > 0 else 0) + 6 * bin_s
    announced = np.zeros(len(power) - p_bin, bool)
    for time_s in target.later_p_times_s:
        after_s = time_s - recording.p_time_s
        announced[max(int((after_s - 1) / bin_s), 0) : int((after_s + direct_s) / bin_s)] = True
    return Envelope(power, p_bin, bin_s, travel_s / bin_s, int(direct_s / bin_s), announced)


def _rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")
