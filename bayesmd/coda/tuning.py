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
_TUNABLE = ("auto", "snr", "lapse")
_BANDS_HZ = [(0.5, 2.0), (1.0, 4.0), (2.0, 8.0), (4.0, 16.0), (8.0, 32.0), (16.0, 64.0)]
_LOWER_RATIOS = (2.5, 2.0)
# The usual settings are kept unless others are better by this much, and beyond chance.
_LEAST_GAIN = 1.15
_LEAST_GAIN_SDS = 3.0
_MOST_FALSE_SHARE = 0.25  # of the channels that a setting would read
_SUGGEST_ABOVE_SHARE = 1 / 3
_SUGGEST_FROM_CHANNELS = 5


def check_tunable(rule: Rule, *, has_scale: bool) -> None:
    if has_scale:
        raise InputError("--scale repeats the scale's own rule, so leave out --tune.")
    if rule.name not in _TUNABLE or rule.ratio is None:
        raise InputError(
            f"--tune cannot change the rule {rule.label!r}: it works with {', '.join(_TUNABLE)}, "
            "which end at a ratio to the noise. Leave out one of the two."
        )


def tuned_on(inputs: Inputs, rule: Rule) -> Rule:
    """From events spread evenly through the catalogue, among those that have records."""
    events = inputs.catalogue.events.sort_values("origin_time", kind="stable")
    recorded = [inputs.archive.overlapping(s, s + 60) != {} for s in epoch_s(events.origin_time)]
    ids = events.event_id[recorded].tolist()
    ids = ids[:: max(math.ceil(len(ids) / _SAMPLE_EVENTS), 1)]
    sample = track(inputs.recordings(CodaMeasurement(rule).needs, ids), len(ids), "Tuning")
    return _tuned(rule, (recordings for _, recordings in sample))


def _tuned(rule: Rule, sample: Iterable[list[Recording]]) -> Rule:
    """A band or a ratio that the user has set is kept."""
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
    for ratio in _LOWER_RATIOS if rule.ratio == RULES[rule.name]["ratio"] else ():
        if _clearly_better(timed > ratio, timed > best.ratio):
            best = best.model_copy(update={"ratio": ratio})
    log.info(
        "Tuned on %d channels: %d rise above the level of the rule %r%s.",
        len(usual),
        (in_band[:, 0] > best.ratio).sum(),
        best.label,
        ", and no other band or ratio is clearly better"
        if best == rule
        else f", against {usual[:, 0].sum()} with {rule.label!r}",
    )
    return best


def _peak_ratios(envelope: Envelope) -> tuple[float, float]:
    """The largest ratio to the noise among the direct waves, and in as long a time before P."""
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


def _net(exceeds: np.ndarray) -> np.ndarray:
    return exceeds[:, 0].astype(int) - exceeds[:, 1]


def _clearly_better(new: np.ndarray, old: np.ndarray) -> bool:
    """Each says, by channel, whether the level is exceeded after P and before it."""
    gains = _net(new) - _net(old)
    (read, false) = new.sum(axis=0)
    return bool(
        read >= _LEAST_GAIN * old[:, 0].sum()
        and false <= _MOST_FALSE_SHARE * read
        and gains.sum() > _LEAST_GAIN_SDS * math.sqrt((gains**2).sum())
    )


def suggest_tuning(rule: Rule, flags: pd.Series) -> None:
    """Someone saw a P on a picked channel, so many without a signal point to a wrong band."""
    picked = flags[~has_flag(flags, "predicted_p", "no_data", "no_waveforms", "duplicate_channel")]
    failed = has_flag(picked, "no_signal", "weak").sum()
    many = failed >= max(_SUGGEST_FROM_CHANNELS, _SUGGEST_ABOVE_SHARE * len(picked))
    if many and rule.name in _TUNABLE and rule.ratio and not rule.band_hz:
        log.info(
            "%d of %d channels with a P pick are weak or show no signal in this band. Try --tune.",
            failed,
            len(picked),
        )
