"""Measures the codas of one event's recordings."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from bayesmd.coda.direct_waves import shared_second_event_s, timed_envelope
from bayesmd.coda.edits import Edit, Edits, pick_at
from bayesmd.coda.envelope import AMPLITUDES, binned_power
from bayesmd.coda.own_level import pick_weak, pick_without_noise
from bayesmd.coda.picker import FIT_FROM, Envelope, Pick, measure_noise, pick_coda
from bayesmd.coda.plots import plot_picks
from bayesmd.coda.rules import Rule
from bayesmd.waveforms.channels import is_vertical
from bayesmd.waveforms.filters import band_pass
from bayesmd.waveforms.journal import Rows, significant
from bayesmd.waveforms.plan import Needs
from bayesmd.waveforms.recording import Recording, with_p

_SETTLE_PERIODS = 1.5  # of the low corner, after which the filter's transient has died away
_LOWEST_ADAPTED_HZ = 0.25  # the lowest corner of a band that adapts to the sampling rate
_SHORTEST_BIN_S = 0.1
_FEWEST_BIN_SAMPLES = 2


class Picked(NamedTuple):
    """A recording, with its envelope and its pick."""

    recording: Recording
    envelope: Envelope
    pick: Pick


@dataclass(frozen=True)
class CodaMeasurement:
    """The `survey.Measurement` of `measure`."""

    rule: Rule
    in_counts: bool = False  # even where the gain is known, to match a scale
    plots: Path | None = None
    edits: Edits = field(default_factory=dict)

    @property
    def needs(self) -> Needs:
        """The channels and the time window that the rule needs."""
        rule = self.rule
        low_hz = rule.band_hz[0] if rule.band_hz else _LOWEST_ADAPTED_HZ
        return Needs(
            wanted=is_vertical,
            before_p_s=rule.noise_s + _SETTLE_PERIODS / low_hz,
            after_p_s=rule.longest_s,
            band_at=rule.band_at,
        )

    def __call__(self, event_id: str, recordings: list[Recording]) -> Rows:
        """Return one row for each recording: the analyst's pick, or else the automatic one."""
        envelopes = self.envelopes(recordings)
        picks = self.picks(recordings, envelopes)
        chosen, outcomes = self._apply_edits(event_id, recordings, envelopes, picks)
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
            if at in outcomes:
                row["edit_outcomes"] = outcomes[at]
            rows.append(row)
        if self.plots:
            plot_picks(event_id, recordings, envelopes, picks, self.plots)
        return rows

    def _apply_edits(
        self,
        event_id: str,
        recordings: list[Recording],
        envelopes: dict[int, Envelope],
        picks: dict[int, Pick],
    ) -> tuple[dict[int, tuple[Edit, Picked]], dict[int, dict[str, str]]]:
        """Return, by position, the last edit that applies with its pick, and each edit's problem.

        The problems are keyed by the edit's place in its file, and are empty if it was applied.
        """
        chosen = {}
        outcomes: dict[int, dict[str, str]] = defaultdict(dict)
        seed_ids = [recording.target.seed_id for recording in recordings]
        for edit in self.edits.get(event_id, []):
            for at in edit.matches(seed_ids):
                found = self.edited(recordings[at], envelopes.get(at), picks.get(at), edit)
                if isinstance(found, Picked):
                    chosen[at] = edit, found
                    outcomes[at][edit.place] = ""
                else:
                    outcomes[at][edit.place] = found
        return chosen, outcomes

    def obstacle(self, recording: Recording) -> str:
        """Return the flag that says why a recording has no envelope; empty if it has one."""
        if recording.failure:
            return recording.failure
        if not self.rule.band_at(recording.rate_hz):
            return "rate_too_low"
        if self.rule.level_m_s and math.isnan(recording.target.counts_per_m_s):
            return "no_response"
        return ""

    def envelopes(self, recordings: list[Recording]) -> dict[int, Envelope]:
        """Return the envelope of each recording that allows one, by its position."""
        by_rate = defaultdict(list)
        for at, recording in enumerate(recordings):
            if not self.obstacle(recording):
                by_rate[recording.rate_hz].append(at)
        envelopes: dict[int, Envelope] = {}
        for batch in by_rate.values():
            envelopes |= zip(batch, self._envelopes([recordings[at] for at in batch]), strict=True)
        return envelopes

    def picks(self, recordings: list[Recording], envelopes: dict[int, Envelope]) -> dict[int, Pick]:
        """Return the automatic picks, by position.

        Each trace is picked alone. If the stations agree on a second event, each is picked again.
        Traces that show no coda are then tried as weak ones.
        """
        picks = {at: self._pick(recordings[at], envelope) for at, envelope in envelopes.items()}
        by_rule = [(envelopes[at], pick) for at, pick in picks.items() if not pick.own_level]
        # Picks at a level of their own never move those at the rule's.
        shared_s = any_shared_s = shared_second_event_s(by_rule)
        if not shared_s and len(by_rule) < len(picks):
            any_shared_s = shared_second_event_s([(envelopes[at], picks[at]) for at in picks])
        for at, pick in picks.items():
            second_event_s = any_shared_s if pick.own_level else shared_s
            if second_event_s:
                picks[at] = self._pick(recordings[at], envelopes[at], second_event_s)
        for at, pick in picks.items():
            only_p = pick.is_pulse and not pick.own_level
            ratio = self.rule.ratio
            if (only_p or pick.cut_by == "no_signal") and ratio and self.rule.allows_own_level:
                overlap = _overlapped_at(recordings[at], envelopes[at], shared_s or math.inf)
                picks[at] = pick_weak(envelopes[at], ratio, overlap, has_clear_p=only_p) or pick
        return picks

    def _envelopes(self, recordings: list[Recording]) -> list[Envelope]:
        """Return the envelopes of recordings that share a sampling rate."""
        rule = self.rule
        rate_hz = recordings[0].rate_hz
        low_hz, high_hz = rule.band_at(rate_hz) or (math.nan, math.nan)
        bin_s = max(
            min(0.5 / low_hz, rule.window_s), _SHORTEST_BIN_S, _FEWEST_BIN_SAMPLES / rate_hz
        )
        window = max(round(rule.window_at(rate_hz) / bin_s), 1)
        # The filter runs over the lead-in too, so it has settled by the noise window.
        lead_bins = math.ceil(_SETTLE_PERIODS / low_hz / bin_s)
        p_bin = round(rule.noise_s / bin_s)
        p_samples = [recording.sample_at(recording.p_time_s) for recording in recordings]
        longest = max(len(r.samples) - p for r, p in zip(recordings, p_samples, strict=True))
        power = binned_power(
            [recording.samples for recording in recordings],
            first_samples=[p - round((lead_bins + p_bin) * bin_s * rate_hz) for p in p_samples],
            n_bins=lead_bins + p_bin + int(min(longest / rate_hz, rule.longest_s) / bin_s),
            samples_per_bin=bin_s * rate_hz,
            sections=band_pass(low_hz, high_hz, rate_hz),
            settle_samples=int(_SETTLE_PERIODS / low_hz * rate_hz),
            amplitude=AMPLITUDES[rule.amplitude],
        )
        return [
            timed_envelope(recording, row[lead_bins:], p_bin, bin_s, window)
            for recording, row in zip(recordings, power, strict=True)
        ]

    def _pick(self, recording: Recording, envelope: Envelope, shared_s: float = math.inf) -> Pick:
        """Return one trace's pick. `shared_s` is the delay of a second event that others saw."""
        rule = self.rule
        target = recording.target
        overlapped_at = _overlapped_at(recording, envelope, shared_s)
        if rule.level_m_s:
            level = rule.level_m_s * target.counts_per_m_s
        else:
            level = rule.level_counts or math.nan
        pick = pick_coda(
            envelope,
            measure_noise(envelope),
            ratio=rule.ratio,
            level=level,
            overlapped_at=overlapped_at,
        )
        if pick.cut_by == "no_noise_window" and rule.ratio and rule.allows_own_level:
            return pick_without_noise(envelope, rule.ratio, overlapped_at) or pick
        return pick

    def start_s(self, recording: Recording) -> float:
        """Return the time from the start of a duration to P: 0, except under the rule ``lapse``."""
        return recording.p_time_s - recording.target.origin_s if self.rule.name == "lapse" else 0.0

    def edited(
        self, recording: Recording, envelope: Envelope | None, automatic: Pick | None, edit: Edit
    ) -> Picked | str:
        """Return a trace's pick after an edit, or the reason why the edit cannot be applied."""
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
            rejected = Pick(automatic.noise, automatic.earlier_event, cut_by="rejected")
            return Picked(recording, envelope, rejected)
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
        """Return the unit of a reading's levels, and the counts in one such unit."""
        gain = recording.target.counts_per_m_s
        in_counts = self.in_counts or self.rule.level_counts or math.isnan(gain)
        return ("counts", 1.0) if in_counts else ("m/s", gain)

    def row(self, recording: Recording, envelope: Envelope, pick: Pick) -> dict[str, Any]:
        """Return a pick's values as a row. Its flags, or its failure, go to the recording."""
        target = recording.target
        duration_s = pick.end * envelope.bin_s
        unit, gain = self.gain(recording)
        first_clip_s, last_clip_s = recording.clipped_s
        arrivals_s = (time_s - recording.p_time_s for time_s in target.later_p_times_s)
        is_short = pick.end < envelope.window
        conditions = {
            "earlier_event": pick.earlier_event,
            "gap": pick.bridged_gap,
            "clipped": first_clip_s < duration_s,
            "second_event": any(0 < after_s < duration_s for after_s in arrivals_s)
            or envelope.has_odd_step,
            "short_duration": is_short,
        }
        recording.flags += [flag for flag, applies in conditions.items() if applies]
        noise = math.nan if pick.own_level == "no_noise_window" else pick.noise
        row = {"noise_level": significant(noise / gain), "level_unit": unit}
        if math.isnan(duration_s):
            recording.failure = pick.cut_by
            return row
        recording.flags += filter(None, [pick.cut_by, pick.own_level])
        # A clipped level is not the coda's, which leaves a cut-off reading a mere bound.
        clipped_end = pick.cut_by and first_clip_s < duration_s < last_clip_s / FIT_FROM
        end_sd = pick.end_sd
        if is_short:  # smoothing spreads a pulse over its window, so nothing shorter is resolved
            end_sd = max(end_sd, min(envelope.window / 2, pick.end))
        return row | {
            "duration_s": round(duration_s + self.start_s(recording), 2),
            "duration_sd_s": significant(math.hypot(end_sd * envelope.bin_s, recording.p_sd_s), 3),
            "censored": bool(pick.cut_by),
            "travel_time_s": round(recording.p_time_s - target.origin_s, 3),
            "end_level": significant(pick.level / gain),
            "decay": math.nan if clipped_end else round(pick.decay, 2),
        }


def _overlapped_at(recording: Recording, envelope: Envelope, shared_s: float) -> int | None:
    """Return the bin in which another event arrives among the direct waves, or None.

    There a rise cannot be told from S and Lg. So the evidence is the catalogue, other stations
    (`shared_s`), or a very large step.
    """
    later_s = (time_s - recording.p_time_s for time_s in recording.target.later_p_times_s)
    other = min(min([shared_s, *later_s]) / envelope.bin_s, envelope.sudden_step)
    return int(other) if 0 < other < envelope.direct else None
