"""Chooses a rule's band and ratio from a sample of records. No magnitude is involved.

A setting is good if many channels exceed its level just after P, and few do just before.
"""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayesmd.coda.background import smoothed
from bayesmd.coda.batch import CodaMeasurement
from bayesmd.coda.picker import Envelope, measure_noise
from bayesmd.coda.rules import RULES, Rule
from bayesmd.core.errors import InputError, log
from bayesmd.core.progress import track
from bayesmd.tables.flags import has_flag
from bayesmd.tables.times import epoch_s
from bayesmd.waveforms.recording import Recording
from bayesmd.waveforms.survey import Inputs

_SAMPLE_EVENTS = 50
_RECORD_WITHIN_S = 60  # after its origin, for an event to count as recorded
_TUNABLE = ("auto", "snr", "lapse")
_BANDS_HZ = [(0.5, 2.0), (1.0, 4.0), (2.0, 8.0), (4.0, 16.0), (8.0, 32.0), (16.0, 64.0)]
_LOWER_RATIOS = (2.5, 2.0)
# The usual settings are kept unless others are better by this much, and beyond chance.
_LEAST_GAIN = 1.15
_LEAST_GAIN_SDS = 3.0
_MOST_FALSE_SHARE = 0.25  # of the channels that a setting would read
_SUGGEST_ABOVE_SHARE = 1 / 3
_SUGGEST_FROM_CHANNELS = 5
_AFTER_P, _BEFORE_P = range(2)  # the columns of the arrays by channel


def check_tunable(rule: Rule, *, has_scale: bool) -> None:
    """Refuse to tune a scale's own rule, or a rule whose definition is fixed."""
    if has_scale:
        raise InputError("--scale repeats the scale's own rule, so leave out --tune.")
    if rule.name not in _TUNABLE or rule.ratio is None:
        raise InputError(
            f"--tune cannot change the rule {rule.label!r}: it works with {', '.join(_TUNABLE)}, "
            "which end at a ratio to the noise. Leave out one of the two."
        )


def tuned_on(inputs: Inputs, rule: Rule) -> Rule:
    """Return the rule, tuned on events spread evenly among those that have records."""
    events = inputs.catalogue.events.sort_values("origin_time", kind="stable")
    recorded = [
        bool(inputs.archive.overlapping(origin_s, origin_s + _RECORD_WITHIN_S))
        for origin_s in epoch_s(events.origin_time)
    ]
    ids = events.event_id[recorded].tolist()
    ids = ids[:: max(math.ceil(len(ids) / _SAMPLE_EVENTS), 1)]
    sample = track(inputs.recordings(CodaMeasurement(rule).needs, ids), len(ids), "Tuning")
    return _tuned(rule, (recordings for _, recordings in sample))


def _tuned(rule: Rule, sample: Iterable[list[Recording]]) -> Rule:
    """Return the rule with the best band, and then the best ratio. The user's own are kept."""
    rules = [rule]
    if rule.band_hz is None:
        rules += [rule.model_copy(update={"band_hz": band_hz}) for band_hz in _BANDS_HZ]
    found: dict[Rule, list[tuple[float, float]]] = {candidate: [] for candidate in rules}
    is_timed: list[bool] = []
    for recordings in sample:
        usable = [recording for recording in recordings if not recording.failure]
        is_timed += [not math.isnan(recording.target.p_time_s) for recording in usable]
        for candidate in rules:
            measurement = CodaMeasurement(candidate)
            envelopes = measurement.envelopes(usable)
            found[candidate] += [
                _peak_ratios(envelopes[at]) if at in envelopes else (0, 0)
                for at in range(len(usable))
            ]
    peaks = {candidate: np.reshape(pairs, (-1, 2)) for candidate, pairs in found.items()}
    usual = peaks[rule] > rule.ratio
    best = rule
    for other in rules[1:]:  # upward, since codas are longer in a lower band
        if _clearly_better(peaks[other] > rule.ratio, peaks[best] > rule.ratio):
            best = other
    in_band = peaks[best]
    # An onset that was sought blind lies where the trace is loud, so it cannot judge a ratio.
    timed = in_band[np.array(is_timed, bool)]
    if rule.ratio == RULES[rule.name]["ratio"]:
        for ratio in _LOWER_RATIOS:
            if _clearly_better(timed > ratio, timed > best.ratio):
                best = best.model_copy(update={"ratio": ratio})
    if best == rule:
        contrast = "and no other band or ratio is clearly better"
    else:
        contrast = f"against {usual[:, _AFTER_P].sum()} with {rule.label!r}"
    log.info(
        "Tuned on %d channels: %d rise above the level of the rule %r, %s.",
        len(usual),
        (in_band[:, _AFTER_P] > best.ratio).sum(),
        best.label,
        contrast,
    )
    return best


def _peak_ratios(envelope: Envelope) -> tuple[float, float]:
    """Return the largest ratio to the noise in the direct waves, and in as long a time before P."""
    noise = measure_noise(envelope)
    reach = envelope.direct
    if not noise.quiet > 0:
        return 0, 0
    after = smoothed(envelope.coda, len(envelope.coda[: reach + envelope.window]), envelope.window)
    before = smoothed(envelope.power, envelope.noise_end, envelope.window)
    return (
        math.sqrt(np.nan_to_num(after[:reach]).max(initial=0) / noise.background),
        math.sqrt(np.nan_to_num(before[-reach:]).max(initial=0) / noise.background),
    )


def _net_detections(exceeds: np.ndarray) -> np.ndarray:
    """Return, by channel, 1 for a detection after P, minus 1 for a false alarm before it."""
    return exceeds[:, _AFTER_P].astype(int) - exceeds[:, _BEFORE_P]


def _clearly_better(new: np.ndarray, old: np.ndarray) -> bool:
    """Whether a setting detects more than another, by a paired test, with few false alarms.

    Each array says, by channel, whether the level is exceeded after P and before it.
    """
    gains = _net_detections(new) - _net_detections(old)
    detections, false_alarms = new.sum(axis=0)
    return bool(
        detections >= _LEAST_GAIN * old[:, _AFTER_P].sum()
        and false_alarms <= _MOST_FALSE_SHARE * detections
        and gains.sum() > _LEAST_GAIN_SDS * math.sqrt((gains**2).sum())
    )


def suggest_tuning(rule: Rule, flags: pd.Series) -> None:
    """Suggest ``--tune`` if many picked channels show little or no signal.

    Someone saw a P on each of them, so the band is probably wrong.
    """
    picked = flags[~has_flag(flags, "predicted_p", "no_data", "no_waveforms", "duplicate_channel")]
    failed = has_flag(picked, "no_signal", "weak").sum()
    many = failed >= max(_SUGGEST_FROM_CHANNELS, _SUGGEST_ABOVE_SHARE * len(picked))
    if many and rule.name in _TUNABLE and rule.ratio and not rule.band_hz:
        log.info(
            "%d of %d channels with a P pick are weak or show no signal in this band. Try --tune.",
            failed,
            len(picked),
        )
