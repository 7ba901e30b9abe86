"""Finds where a coda ends on its binned envelope. Times are in bins after P.

The coda is followed from the direct waves until it meets the rule's level, or until something
hides it. Either way the pick is a point on the fitted decay: a time, and the level at that time.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesmd.coda.background import DEAD_POWER, mean, noise_before, smoothed
from bayesmd.coda.decay import fit_decay
from bayesmd.coda.interruptions import bin_scatter, first_rise, visible_until
from bayesmd.formats.sense.before_s import BEFORE_S

_LOWEST_VISIBLE_POWER = 1.3**2  # over the noise
_CLEAR_SIGNAL_RATIO = 2.0  # of amplitude to noise, which the direct waves must reach
_MARGINAL_POWER = 4.0  # over the level that is sought
_GUARD_BINS = 2  # before P, which may be picked late
# The decay is fitted between these shares of the duration.
FIT_FROM = 0.65
_FIT_TO = 1.25
_FEWEST_FIT_BINS = 4
_MOST_REFITS = 3
_END_TOLERANCE = 0.03  # as a share of the duration: a smaller move needs no further fit
_UNFITTED_RELATIVE_SD = 0.15  # of an end that has too few bins for a fit
_SCATTER_BINS = 40  # the fewest after the peak from which the scatter is estimated
_RING_DOWN_BINS = 4  # for how long the filter rings after a break
_S_TIME_ERROR = 0.15  # as a share of its time after P
PULSE_WINDOWS = 1.5  # smoothing spreads one pulse over up to this many windows
_CURVE_POINTS = 12


@dataclass(frozen=True)
class Envelope:
    """One trace's power in short bins, and the times that the picker needs, in bins."""

    power: np.ndarray  # by bin, from the start of the noise window
    p_bin: int
    bin_s: float
    window: int  # of the smoothing
    travel: float  # from the origin to P
    s_after_p: float  # NaN where neither a pick nor a location gives it
    direct: int  # by when the direct waves have peaked
    catalogued: np.ndarray  # the bins in which catalogued events arrive
    clipped: tuple[float, float] = (math.nan, math.nan)  # the first and the last such bin
    sudden_step: float = math.inf  # among the direct waves, but too late to be one of them
    has_odd_step: bool = False  # among them, when neither P nor S is due

    @property
    def coda(self) -> np.ndarray:
        """The power from P on."""
        return self.power[self.p_bin :]

    @property
    def earliest_s(self) -> float:
        """The earliest bin in which the S wave may arrive."""
        return (1 - _S_TIME_ERROR) * self.s_after_p

    @property
    def noise_end(self) -> int:
        """The end of the noise window, as an index of `power`."""
        return max(self.p_bin - _GUARD_BINS, 0)


class Noise(NamedTuple):
    """The noise before P, as power."""

    quiet: float  # NaN if there are no data before P
    background: float  # at P; above the quiet noise only while an earlier event still rings
    n_bins: int  # of which `quiet` is the mean
    disturbed: bool  # by an earlier event
    loudest: float


@dataclass
class Pick:
    """The end of one coda. Times are in bins after P, and amplitudes in counts."""

    noise: float
    earlier_event: bool
    cut_by: str = ""  # what hid the coda's end or, if there is no `end`, the whole coda
    end: float = math.nan
    end_sd: float = math.nan
    level: float = math.nan  # at the end
    decay: float = math.nan  # the exponent of lapse time; NaN if there is no fit
    fit_start: int = 0
    bridged_gap: bool = False
    is_pulse: bool = False  # it ended before there was a coda to follow
    own_level: str = ""  # the flag that says why it does not end at the rule's level


def measure_noise(envelope: Envelope) -> Noise:
    """Return the noise in the window before P."""
    return Noise(*noise_before(envelope.power, envelope.noise_end, envelope.window))


def fitted_decay(envelope: Envelope, pick: Pick) -> tuple[np.ndarray, np.ndarray]:
    """Return the fitted curve of a pick that has a decay: seconds after P, and amplitudes."""
    bins = np.linspace(pick.fit_start, pick.end, _CURVE_POINTS)
    floor = min(np.nan_to_num(pick.noise), pick.level) ** 2
    fall = ((bins + envelope.travel) / (pick.end + envelope.travel)) ** (-2 * pick.decay)
    return bins * envelope.bin_s, np.sqrt(floor + (pick.level**2 - floor) * fall)


def unfitted_sd(end: float) -> float:
    """Return the standard error of an end where there is too little to fit."""
    return max(_UNFITTED_RELATIVE_SD * end, 1.0)


def pick_coda(
    envelope: Envelope,
    before_p: Noise,
    *,
    ratio: float | None,
    level: float = math.nan,
    overlapped_at: int | None = None,
    clear_ratio: float = _CLEAR_SIGNAL_RATIO,
) -> Pick:
    """Return the end of a coda: where it falls to `ratio` times the noise, or else to `level`.

    Args:
        envelope: The trace's binned power.
        before_p: Its noise.
        ratio: A ratio of amplitudes, or None for a fixed level.
        level: That level, as an amplitude in counts.
        overlapped_at: Where another event is known to arrive among the direct waves.
        clear_ratio: The ratio to the noise that the direct waves must reach.
    """
    pick = Pick(math.sqrt(before_p.quiet), before_p.disturbed)
    noise = before_p.quiet
    background = before_p.background
    if math.isnan(noise):
        if ratio:
            return Pick(noise, earlier_event=False, cut_by="no_noise_window")
        noise = background = 0.0

    # The coda is followed to the rule's level, or to a higher one if the background hides that.
    if ratio:
        rule_power = ratio**2 * noise
        end_power = max(rule_power, ratio**2 * background)
    else:
        rule_power = level**2
        end_power = max(rule_power, _LOWEST_VISIBLE_POWER * background)

    # `stop` is the first bin in which the coda cannot be seen.
    coda = _without_dead_bins(envelope.coda, noise)
    coda = _with_saturation_filled(coda, envelope.clipped, end_power)
    stop, at_gap = visible_until(coda, end_power)
    pick.cut_by = "gap" if at_gap else "record_end"
    if overlapped_at is not None and overlapped_at < stop:
        stop = overlapped_at
        pick.cut_by = "second_event"

    # A first guess of the end: the first crossing of the level after the direct waves.
    smooth = smoothed(coda, stop, envelope.window)
    signal_power = max(end_power, clear_ratio**2 * background)
    loud = (smooth[: envelope.direct] > signal_power).nonzero()[0]
    if not len(loud):
        if stop >= envelope.direct:
            pick.cut_by = "no_signal"
        return pick
    loud = _from_s(loud, envelope)
    peak = int(loud[smooth[loud].argmax()])
    last_loud = int(loud[-1])
    below = (smooth[last_loud:] <= end_power).nonzero()[0]
    crossing = last_loud + int(below[0]) if len(below) else stop

    # Another event may arrive before that.
    search_start = max(peak, envelope.direct - _FEWEST_FIT_BINS)
    search_end = min(int(_FIT_TO * crossing) + envelope.window, stop)
    scatter = bin_scatter(coda, peak, max(search_end, min(peak + _SCATTER_BINS, stop)))
    rise = first_rise(
        coda[:stop], envelope.travel, peak, search_start, search_end, scatter, envelope.catalogued
    )
    if rise < stop:
        stop = rise - 1
        pick.cut_by = "second_event"

    pick.end = min(crossing, stop)
    pick.level = math.sqrt(end_power)
    pick.end_sd = unfitted_sd(pick.end)
    pick.bridged_gap = math.isnan(coda[: min(crossing, stop)].sum())
    # An error in the noise moves the level that is sought, or the noise taken off the coda.
    noise_sd = scatter / math.sqrt(max(before_p.n_bins, 1))
    if not ratio:
        noise_sd *= noise / (end_power - noise)
    ended = crossing < stop
    if ended or stop >= envelope.direct:  # the direct waves' level says little of the coda's
        ended = _refine(pick, coda[:stop], envelope.travel, peak, noise, noise_sd, scatter)
    if not ended:
        return pick

    if pick.end < envelope.s_after_p:  # the end of the P wave says little of the coda
        pick.is_pulse = True
        pick.cut_by = BEFORE_S
        pick.decay = math.nan
        return pick
    if math.isnan(envelope.s_after_p):  # a pulse is then a signal of which only the top is seen
        is_brief = pick.end < peak + PULSE_WINDOWS * envelope.window
        pick.is_pulse = is_brief and smooth[peak] < _MARGINAL_POWER * end_power
    pick.cut_by = "noise_above_level" if end_power > rule_power else ""
    return pick


def _from_s(loud: np.ndarray, envelope: Envelope) -> np.ndarray:
    """Return the loud bins from S on, if there are any, so that P has no part in the fit."""
    first = envelope.earliest_s
    if math.isnan(first):  # S is then what follows a clear lull
        first = loud[np.diff(loud, prepend=0) > 2 * envelope.window].max(initial=0)
    return loud[loud >= int(first)] if loud[-1] >= int(first) else loud


def _with_saturation_filled(
    power: np.ndarray, clipped: tuple[float, float], target: float
) -> np.ndarray:
    """Fill the gaps of a saturated sensor, in which the ground shook no less than beside them."""
    if math.isnan(clipped[0]):
        return power
    power = power.copy()
    gaps = np.flatnonzero(np.diff(np.isnan(power), prepend=False, append=False)).reshape(-1, 2)
    for first, stop in gaps:
        after = mean(power, stop, stop + _RING_DOWN_BINS)
        if first <= clipped[1] and stop >= clipped[0] and after > target:
            power[first:stop] = np.fmax(mean(power, first - _RING_DOWN_BINS, first), after)
    return power


def _without_dead_bins(power: np.ndarray, noise: float) -> np.ndarray:
    """Blank any gap that was filled by interpolation, with its edges. It is far below the noise."""
    dead = power <= DEAD_POWER * noise
    if not dead.any():
        return power
    near = np.convolve(dead, np.ones(_RING_DOWN_BINS + 3))[_RING_DOWN_BINS:-2] > 0
    return np.where(near, np.nan, power)


def _refine(
    pick: Pick,
    coda: np.ndarray,
    travel: float,
    peak: int,
    noise: float,
    noise_sd: float,
    scatter: float,
) -> bool:
    """Move the pick onto the fitted decay: to the time of its level, or the level of its time.

    Returns whether the coda reached its level while it could be seen.
    """
    stop = len(coda)
    log_coda_at_level = math.log(pick.level**2 - noise)
    for _ in range(_MOST_REFITS):
        end = pick.end
        first = max(min(int(FIT_FROM * end), int(end) - 2 * _FEWEST_FIT_BINS), peak)
        last = min(max(int(_FIT_TO * end), int(end) + _FEWEST_FIT_BINS), stop)
        if last - first < _FEWEST_FIT_BINS:
            break
        intercept, intercept_sd, decay = fit_decay(
            coda, first, last, travel, float(end), noise, scatter
        )
        if math.isnan(intercept):
            break
        lapse = travel + end
        if end < stop:
            shift = (intercept - log_coda_at_level) / (2 * decay)
            pick.end = min(max(lapse * math.exp(min(shift, 1)) - travel, first + 0.5), last)
            intercept_sd = math.hypot(intercept_sd, noise_sd)
        pick.end_sd = min(lapse * intercept_sd / (2 * decay), pick.end)
        pick.decay = decay
        pick.fit_start = first
        if pick.end >= stop:
            intercept -= 2 * decay * math.log((travel + stop) / lapse)
            pick.level = math.sqrt(noise + math.exp(intercept))
        if pick.end >= stop or abs(pick.end - end) < _END_TOLERANCE * end:
            break
    return pick.end < stop
