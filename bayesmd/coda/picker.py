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
_CLEAR_SIGNAL_RATIO = 2.0
_MARGINAL_POWER = 4.0  # over the level that is sought
_GUARD_BINS = 2  # before P, which may be picked late
FIT_FROM = 0.65  # as a share of the duration
_FIT_TO = 1.25  # as a share of the duration
_FEWEST_FIT_BINS = 4
_SCATTER_BINS = 40
_RING_DOWN_BINS = 4
_S_TIME_ERROR = 0.15  # as a share of its time after P


@dataclass(frozen=True)
class Envelope:
    power: np.ndarray
    p_bin: int
    bin_s: float
    window: int  # of the smoothing
    travel: float  # from the origin to P
    s_after_p: float  # NaN where neither a pick nor a location gives it
    direct: int  # by when the direct waves have peaked
    announced: np.ndarray  # the bins in which catalogued events arrive
    clipped: tuple[float, float] = (math.nan, math.nan)  # the first and the last such bin
    sudden_step: float = math.inf  # among the direct waves, but too late to be one of them
    has_odd_step: bool = False  # among them, when neither P nor S is due

    @property
    def coda(self) -> np.ndarray:
        return self.power[self.p_bin :]

    @property
    def earliest_s(self) -> float:
        return (1 - _S_TIME_ERROR) * self.s_after_p

    @property
    def noise_end(self) -> int:
        return max(self.p_bin - _GUARD_BINS, 0)


class Noise(NamedTuple):
    """In power."""

    quiet: float  # NaN if there are no data before P
    background: float  # at P; above the quiet noise only while an earlier event still rings
    n_bins: int
    disturbed: bool
    loudest: float


@dataclass
class Pick:
    noise: float
    earlier_event: bool
    cut_by: str = ""  # what hid the coda's end or, if there is no `end`, the whole coda
    end: float = math.nan
    end_sd: float = math.nan
    level: float = math.nan
    decay: float = math.nan
    fit_start: int = 0
    bridged_gap: bool = False
    is_pulse: bool = False  # it ended before there was a coda to follow
    own_level: str = ""  # why it does not end at the rule's level


def measure_noise(envelope: Envelope) -> Noise:
    return Noise(*noise_before(envelope.power, envelope.noise_end, envelope.window))


def fitted_decay(envelope: Envelope, pick: Pick) -> tuple[np.ndarray, np.ndarray]:
    """The curve that a pick with a decay lies on: seconds after P, and amplitudes."""
    bins = np.linspace(pick.fit_start, pick.end, 12)
    floor = min(np.nan_to_num(pick.noise), pick.level) ** 2
    fall = ((bins + envelope.travel) / (pick.end + envelope.travel)) ** (-2 * pick.decay)
    return bins * envelope.bin_s, np.sqrt(floor + (pick.level**2 - floor) * fall)


def pick_coda(
    envelope: Envelope,
    before_p: Noise,
    ratio: float | None,
    level: float,
    overlapped_at: int | None,
    clear_ratio: float = _CLEAR_SIGNAL_RATIO,
) -> Pick:
    """The coda ends at `ratio` times the noise, or else at `level`.

    `overlapped_at` is where another event is known to arrive among the direct waves.
    """
    noise, background, noise_bins, disturbed, _ = before_p
    pick = Pick(math.sqrt(noise), disturbed)
    window = envelope.window
    if math.isnan(noise):
        if ratio:
            return Pick(noise, False, "no_noise_window")
        noise = background = 0.0
    wanted = ratio**2 * noise if ratio else level**2
    target = max(wanted, (ratio**2 if ratio else _LOWEST_VISIBLE_POWER) * background)
    coda = _over_the_rail(_without_dead_bins(envelope.coda, noise), envelope.clipped, target)
    stop, at_gap = visible_until(coda, target)
    pick.cut_by = "gap" if at_gap else "record_end"
    if overlapped_at is not None and overlapped_at < stop:
        stop = overlapped_at
        pick.cut_by = "second_event"
    smooth = smoothed(coda, stop, window)
    loud = (smooth[: envelope.direct] > max(target, clear_ratio**2 * background)).nonzero()[0]
    if not len(loud):
        pick.cut_by = "no_signal" if stop >= envelope.direct else pick.cut_by
        return pick
    loud = _from_s(loud, envelope)
    peak = int(loud[smooth[loud].argmax()])
    last_loud = int(loud[-1])
    below = (smooth[last_loud:] <= target).nonzero()[0]
    crossing = last_loud + int(below[0]) if len(below) else stop

    horizon = min(int(_FIT_TO * crossing) + window, stop)
    scatter = bin_scatter(coda, peak, max(horizon, min(peak + _SCATTER_BINS, stop)))
    start = max(peak, envelope.direct - _FEWEST_FIT_BINS)
    rise = first_rise(
        coda[:stop], envelope.travel, peak, start, horizon, scatter, envelope.announced
    )
    if rise < stop:
        stop = rise - 1
        pick.cut_by = "second_event"
    pick.end = min(crossing, stop)
    pick.level = math.sqrt(target)
    pick.end_sd = max(0.15 * pick.end, 1.0)  # where there is too little to fit
    pick.bridged_gap = math.isnan(coda[: min(crossing, stop)].sum())
    # An error in the noise moves the level that is sought, or the noise taken off the coda.
    noise_sd = scatter / math.sqrt(max(noise_bins, 1)) * (1 if ratio else noise / (target - noise))
    ended = crossing < stop
    if ended or stop >= envelope.direct:  # the direct waves' level says little of the coda's
        ended = _refine(pick, coda[:stop], envelope.travel, peak, noise, noise_sd, scatter)
    # With no time for S, the like of it is a signal of which only the very top is seen.
    only_top = pick.end < peak + 1.5 * window and smooth[peak] < _MARGINAL_POWER * target
    pick.is_pulse = ended and (
        only_top if math.isnan(envelope.s_after_p) else pick.end < envelope.s_after_p
    )
    if ended and pick.end < envelope.s_after_p:  # the end of the P wave says little of the coda
        pick.cut_by = BEFORE_S
        pick.decay = math.nan
    elif ended:
        pick.cut_by = "noise_above_level" if target > wanted else ""
    return pick


def _from_s(loud: np.ndarray, envelope: Envelope) -> np.ndarray:
    """The loud bins without those of P, if there are others. So P has no part in the fit."""
    first = envelope.earliest_s
    if math.isnan(first):  # S is then what follows a clear lull
        first = loud[np.diff(loud, prepend=0) > 2 * envelope.window].max(initial=0)
    return loud[loud >= int(first)] if loud[-1] >= int(first) else loud


def _over_the_rail(power: np.ndarray, clipped: tuple[float, float], target: float) -> np.ndarray:
    """A sensor on its rail leaves a hole, in which the ground shook no less than beside it."""
    if math.isnan(clipped[0]):
        return power
    power = power.copy()
    holes = np.flatnonzero(np.diff(np.isnan(power), prepend=False, append=False)).reshape(-1, 2)
    for first, stop in holes:
        after = mean(power, stop, stop + _RING_DOWN_BINS)
        if first <= clipped[1] and stop >= clipped[0] and after > target:
            power[first:stop] = np.fmax(mean(power, first - _RING_DOWN_BINS, first), after)
    return power


def _without_dead_bins(power: np.ndarray, noise: float) -> np.ndarray:
    """A gap that was filled by interpolation is far quieter than the noise; its edges go too."""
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
    sought = math.log(pick.level**2 - noise)
    for _ in range(3):
        end = pick.end
        first = max(min(int(FIT_FROM * end), int(end) - 2 * _FEWEST_FIT_BINS), peak)
        last = min(max(int(_FIT_TO * end), int(end) + _FEWEST_FIT_BINS), stop)
        if last - first < _FEWEST_FIT_BINS:
            break
        height, height_sd, decay = fit_decay(coda, first, last, travel, float(end), noise, scatter)
        if math.isnan(height):
            break
        lapse = travel + end
        if end < stop:
            shift = (height - sought) / (2 * decay)
            pick.end = min(max(lapse * math.exp(min(shift, 1)) - travel, first + 0.5), last)
            height_sd = math.hypot(height_sd, noise_sd)
        pick.end_sd = min(lapse * height_sd / (2 * decay), pick.end)
        pick.decay = decay
        pick.fit_start = first
        if pick.end >= stop:
            height -= 2 * decay * math.log((travel + stop) / lapse)
            pick.level = math.sqrt(noise + math.exp(height))
        if pick.end >= stop or abs(pick.end - end) < 0.03 * end:
            break
    return pick.end < stop
