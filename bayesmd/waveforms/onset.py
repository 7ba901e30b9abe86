"""Refines a predicted P time on the trace."""

import numpy as np

from bayesmd.waveforms.filters import band_pass, filtered

_BAND_HZ = (2.0, 15.0)
_QUIET_BEFORE_S = 5.0
_LOUD_AFTER_S = 1.0
_CLEAR_ENERGY_RATIO = 6.0


def find_onset(samples: np.ndarray, rate_hz: float, earliest: int, latest: int) -> int | None:
    """The sample of the first clear rise in energy between two samples, if there is one."""
    before = int(_QUIET_BEFORE_S * rate_hz)
    after = max(int(_LOUD_AFTER_S * rate_hz), 2)
    start = max(earliest - 2 * before, 0)
    cut = samples[start : max(latest + after, 0)]
    if np.isnan(cut).any():  # the first unbroken stretch that is long enough, as before a rail
        edges = np.flatnonzero(np.diff(np.isnan(cut), prepend=True, append=True)).reshape(-1, 2)
        usable = edges[(np.diff(edges)[:, 0] >= 4 * after) & (edges[:, 1] > earliest - start)]
        first, last = usable[0] if len(usable) else (0, 0)
        start = start + first
        cut = cut[first:last]
    if len(cut) < 4 * after:
        return None
    high_hz = min(_BAND_HZ[1], 0.4 * rate_hz)
    band = [min(_BAND_HZ[0], high_hz / 4), high_hz]
    energy = filtered(band_pass(band[0], band[1], rate_hz), cut) ** 2
    total = np.concatenate([[0], np.cumsum(energy)])
    at = np.arange(max(earliest - start, 2 * after), len(cut) - after)
    since = np.maximum(at - before, 0)
    quiet = (total[at] - total[since]) / (at - since)
    ratio = (total[at + after] - total[at]) / after / np.maximum(quiet, 1e-300)
    clear = np.flatnonzero(ratio > _CLEAR_ENERGY_RATIO)
    if not len(clear):
        return None
    return start + _change_point(total, int(at[clear[0]]), after)


def _change_point(total: np.ndarray, trigger: int, after: int) -> int:
    """Akaike's criterion: the split that best parts a quiet stretch from a loud one."""
    first = trigger - 2 * after
    last = min(trigger + 2 * after, len(total) - 1)
    at = np.arange(first + after, last - 1)
    cost = sum(
        (end - begin) * np.log(np.maximum((total[end] - total[begin]) / (end - begin), 1e-300))
        for begin, end in ((first, at), (at, last))
    )
    return int(at[np.argmin(cost)])
