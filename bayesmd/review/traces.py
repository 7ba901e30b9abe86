"""What the page knows of each trace. Times are after its automatic P, and amplitudes in counts."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bayesmd.coda.batch import CodaMeasurement, Picked
from bayesmd.coda.edits import FEWEST_FIT_BINS, Edit, pick_at
from bayesmd.coda.picker import FIT_FROM, Envelope, Pick, fitted_decay, measure_noise
from bayesmd.review.curves import packed_envelope, packed_seismogram
from bayesmd.waveforms.journal import significant
from bayesmd.waveforms.plan import BLIND_SEARCH_S
from bayesmd.waveforms.recording import Recording, with_p

_SHORTEST_DRAWN_S = 3.0
_TRIED_ENDS = 16
_LEAST_SHOWN_S = 40.0
# The traces are drawn to these multiples of an edit, a duration and the direct waves.
_SHOWN_EDITS = 1.2
_SHOWN_DURATIONS = 3.0
_SHOWN_DIRECT_WAVES = 4.0


def drawn_traces(
    measurement: CodaMeasurement, recordings: list[Recording], edits: list[Edit]
) -> list[dict[str, Any]]:
    """Each recording with its automatic pick, and with the last of the `edits` that names it."""
    envelopes = measurement.envelopes(recordings)
    picks = measurement.picks(recordings, envelopes)
    seed_ids = [recording.target.seed_id for recording in recordings]
    edit_of = {at: edit for edit in edits for at in edit.matches(seed_ids)}
    reach_s = _reach_s(recordings, envelopes, picks, edits)
    onsets_s = [recordings[at].p_time_s for at in envelopes]
    traces = []
    for at, recording in enumerate(recordings):
        obstacle = measurement.obstacle(recording)
        trace: dict[str, Any] = {"codes": seed_ids[at], "km": recording.target.epicentral_km}
        if at in edit_of:
            trace["edit"] = edit_values(edit_of[at])
            found = measurement.edited(recording, envelopes.get(at), picks.get(at), edit_of[at])
        if at in envelopes:
            own = Picked(recording, envelopes[at], picks[at])
            trace |= (
                _curves(measurement, own, reach_s) | _marks(own) | {"has_p": True, "locked": ""}
            )
            trace["automatic"] = _end(measurement, own, recording.p_time_s)
        elif np.isfinite(recording.samples).any():
            own = _placeholder_pick(measurement, recording, onsets_s)
            can_mend = not measurement.obstacle(with_p(recording, own.recording.p_time_s))
            trace |= _curves(measurement, own, reach_s) | {"locked": "" if can_mend else obstacle}
            trace["has_p"] = not (can_mend or math.isnan(recording.p_time_s))
        if at in edit_of and isinstance(found, Picked) and math.isfinite(edit_of[at].p_time_s):
            trace["after_edit"] = _end(measurement, found, trace["zero_s"])
        flags = [obstacle or recording.failure, *recording.flags]
        traces.append(trace | {"flags": list(dict.fromkeys(filter(None, flags)))})
    return traces


def edit_values(edit: Edit) -> dict[str, Any]:
    """Return an edit as the page holds it."""
    return {
        "event_id": edit.event_id,
        "codes": edit.seed_id,
        "duration_s": edit.duration_s,
        "censored": edit.censored,
        "weight": edit.weight,
        "p_time_s": edit.p_time_s,
    }


def _reach_s(
    recordings: list[Recording],
    envelopes: dict[int, Envelope],
    picks: dict[int, Pick],
    edits: list[Edit],
) -> float:
    """Return how far after P the traces are drawn."""
    reaches_s = [
        _LEAST_SHOWN_S,
        *(_SHOWN_EDITS * edit.duration_s for edit in edits if edit.duration_s > 0),
    ]
    if not all(recording.target.is_located and recording.p_time_s > 0 for recording in recordings):
        reaches_s.append(2 * BLIND_SEARCH_S)
    for at, envelope in envelopes.items():
        reaches_s.append(_SHOWN_DIRECT_WAVES * envelope.direct * envelope.bin_s)
        reaches_s.append(_SHOWN_DURATIONS * np.nan_to_num(picks[at].end) * envelope.bin_s)
    return max(reaches_s)


def _for_drawing(measurement: CodaMeasurement, rate_hz: float) -> CodaMeasurement:
    """Return the measurement with a filter that the rate allows, and no need of a response."""
    band_hz = measurement.rule.band_at(rate_hz) or (0.1 * rate_hz, 0.4 * rate_hz)
    changes = {
        "band_hz": band_hz,
        "window_s": measurement.rule.window_at(rate_hz),
        "level_m_s": None,
    }
    return replace(measurement, rule=measurement.rule.model_copy(update=changes))


def _placeholder_pick(
    measurement: CodaMeasurement, recording: Recording, onsets_s: list[float]
) -> Picked:
    """Return an empty pick for a trace that could not be measured, about its likeliest P."""
    guesses_s = recording.p_time_s, np.median(onsets_s or math.nan), recording.target.origin_s
    last_s = recording.start_s + len(recording.samples) / recording.rate_hz - _SHORTEST_DRAWN_S
    zero_s = max(min(next(filter(math.isfinite, guesses_s)), last_s), recording.start_s)
    shown = replace(recording, p_time_s=zero_s, failure="", flags=[])
    envelope = _for_drawing(measurement, recording.rate_hz).envelopes([shown])[0]
    return Picked(
        shown, envelope, Pick(math.sqrt(measure_noise(envelope).quiet), earlier_event=False)
    )


def _curves(measurement: CodaMeasurement, picked: Picked, until_s: float) -> dict[str, Any]:
    """Return a trace's curves, and what the page needs to turn a click into a reading."""
    recording, envelope, pick = picked
    if not (curve := packed_envelope(envelope, until_s)):
        return {"zero_s": recording.p_time_s}
    return {
        "zero_s": round(recording.p_time_s, 3),
        "is_lapse": measurement.rule.name == "lapse",
        "start_s": round(measurement.start_s(recording), 3),
        "noise": math.nan if pick.own_level == "no_noise_window" else significant(pick.noise),
        "envelope": curve,
        "seismogram": packed_seismogram(
            _for_drawing(measurement, recording.rate_hz).rule, recording, until_s
        ),
        "levels": _levels(measurement, picked, until_s) | {"usual_counts": 10 ** curve["low"]},
    }


def _marks(picked: Picked) -> dict[str, Any]:
    """Return the S time and the fitted decay, for drawing."""
    _, envelope, pick = picked
    fit = [] if math.isnan(pick.decay) else fitted_decay(envelope, pick)
    return {
        "s_wave_s": round(envelope.s_after_p * envelope.bin_s, 2),
        "fit": [list(map(significant, values)) for values in fit],
    }


def _end(measurement: CodaMeasurement, picked: Picked, zero_s: float) -> dict[str, Any] | None:
    """Return a pick's end on an axis that starts at `zero_s`, or None if it has none."""
    row = measurement.row(*picked)
    recording, envelope, pick = picked
    if "duration_s" not in row:
        return None
    return {
        "end_s": round(recording.p_time_s - zero_s + pick.end * envelope.bin_s, 2),
        "sd_s": row["duration_sd_s"],
        "level": significant(pick.level),
        "censored": row["censored"],
        "is_bound": row["censored"] and math.isnan(row["decay"]),
    }


def _levels(measurement: CodaMeasurement, picked: Picked, until_s: float) -> dict[str, Any]:
    """Return what the page needs to make a reading of an end, with the errors of a few ends."""
    recording, envelope, automatic = picked
    last = max(min(until_s / envelope.bin_s, len(envelope.coda) - 1), 2)
    ends = np.geomspace(1, last, _TRIED_ENDS)
    errors = [pick_at(envelope, automatic, end, cut_off=False).end_sd / end for end in ends]
    unit, gain = measurement.gain(recording)
    clipped_s = np.nan_to_num(recording.clipped_s[1]) / FIT_FROM
    return {
        "unit": unit,
        "gain": gain,
        "travel_s": round(recording.p_time_s - recording.target.origin_s, 3),
        "window_s": envelope.window * envelope.bin_s,
        "fitted_from_s": max(max(envelope.direct, FEWEST_FIT_BINS) * envelope.bin_s, clipped_s),
        "ends_s": (ends * envelope.bin_s).round(2).tolist(),
        "errors": np.fmin(errors, 1).round(3).tolist(),
    }
