"""Reads codas that the rule's level cannot: weak ones, and those with no noise before P.

Each ends at a level of its own. The reading carries that level, and the model allows for it.
"""

import math
from dataclasses import replace

import numpy as np

from bayesmd.coda.background import mean, smoothed
from bayesmd.coda.picker import PULSE_WINDOWS, Envelope, Noise, Pick, measure_noise, pick_coda

# Ratios of amplitude to noise for a weak coda.
_WEAK_PEAK_RATIO = 1.8
_WEAK_END_RATIO = 1.5
_WEAK_MEAN_RATIO = 1.3  # from P to S; a lone burst of noise does not raise it
_S_TIME_ERROR = 0.15  # as a share of P's travel time
# With no noise before P, the noise is the mean of the bins within this ratio of this quantile.
_FLOOR_QUANTILE = 0.1
_FLOOR_POWER = 2.0
# The coda outlasts the record if this quantile of its second half is above this times that noise.
_STILL_FALLING_QUANTILE = 0.75
_STILL_FALLING_POWER = 2.0


def pick_weak(
    envelope: Envelope, ratio: float, overlapped_at: int | None, *, has_clear_p: bool
) -> Pick | None:
    """Return the end of a weak coda at a lower ratio, or None if it may be noise.

    Noise reaches such heights too, so the signal must also look like this event's.
    """
    noise = measure_noise(envelope)
    if not (has_clear_p or _is_this_event(envelope, noise)):
        return None
    pick = pick_coda(
        envelope,
        noise,
        ratio=min(ratio, _WEAK_END_RATIO),
        overlapped_at=overlapped_at,
        clear_ratio=_WEAK_PEAK_RATIO,
    )
    # What is over before S arrives is a pulse, not a coda.
    is_coda = pick.end > envelope.s_after_p
    if math.isnan(envelope.s_after_p) and pick.end > 2 * envelope.window and not pick.is_pulse:
        # With no time to test it by, it must be as loud on average as others are at their peak.
        is_coda = mean(envelope.coda, 0, int(pick.end)) > _WEAK_PEAK_RATIO**2 * noise.background
    return replace(pick, own_level="weak") if is_coda else None


def _is_this_event(envelope: Envelope, noise: Noise) -> bool:
    """Whether a weak signal peaks at P or S, lasts from P to S, and exceeds all the noise."""
    window = envelope.window
    coda = envelope.coda[: envelope.direct + envelope.window]
    if not len(coda):
        return False
    smooth = np.nan_to_num(smoothed(coda, len(coda), window)[: envelope.direct])
    peak = int(smooth.argmax())
    slack = window + _S_TIME_ERROR * envelope.travel
    s_after_p = peak if math.isnan(envelope.s_after_p) else envelope.s_after_p
    peaks_at_p = peak <= PULSE_WINDOWS * window
    peaks_at_s = -slack / 2 <= peak - s_after_p <= slack + window / 2
    through_s = mean(coda, 0, int(s_after_p) + window)
    is_sustained = through_s > _WEAK_MEAN_RATIO**2 * noise.background
    is_above_all_noise = not smooth[peak] <= noise.loudest
    return (peaks_at_p or peaks_at_s) and is_sustained and is_above_all_noise


def pick_without_noise(envelope: Envelope, ratio: float, overlapped_at: int | None) -> Pick | None:
    """Return the end of a coda that has no noise before P, or None if none is found.

    The quietest part after P stands in for the noise, which can only be lower.
    """
    smooth = smoothed(envelope.coda, len(envelope.coda), envelope.window)
    seen = np.flatnonzero(smooth > 0)
    if len(seen) < 2 * envelope.window:
        return None
    calm = smooth[smooth <= _FLOOR_POWER * np.quantile(smooth[seen], _FLOOR_QUANTILE)]
    floor = float(calm.mean())
    # The filter settles after P here. That is no gap, so the first bin that was seen fills it.
    power = envelope.power.copy()
    if seen[0] < envelope.direct:
        power[envelope.p_bin : envelope.p_bin + seen[0]] = envelope.coda[seen[0]]
    noise = Noise(
        quiet=floor, background=floor, n_bins=len(calm), disturbed=False, loudest=math.nan
    )
    pick = pick_coda(
        replace(envelope, power=power), noise, ratio=ratio, overlapped_at=overlapped_at
    )
    if math.isnan(pick.end):
        return None
    # A record that ends within the coda gives a level above the rule's: the coda outlasted it.
    second_half = smooth[seen[len(seen) // 2 :]]
    late_power = np.quantile(second_half, _STILL_FALLING_QUANTILE)
    if not pick.cut_by and late_power > _STILL_FALLING_POWER * floor:
        pick.cut_by = "record_end"
    return replace(pick, own_level="no_noise_window")
