"""Periods without references, in which the codas are clearly longer or shorter than elsewhere.

Either the network saw other events, or its analysts ended codas otherwise. If only the small events
are missing, the long codas are as frequent as ever, and the step is explained. What remains of it
could be either, and becomes an error.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from bayesmd.bayes.model.zones import OPEN
from bayesmd.core.definitions import Definition

_FEWEST_EVENTS = 20
_MOST_CUTS_DEEP = 3
_CLEAR_Z = 4.0
_LEAST_STEP = 0.05  # in log10 duration
_LONG_QUANTILE = 0.85
_MOST_CUT_OFF = 0.25  # with more such events, nothing is known of a period's mean duration


class Period(Definition):
    days: tuple[float, float]  # of its first and last event, since 1970
    limits: tuple[float, float]  # the same, up to the next events of the calibration
    n_events: int
    step: float  # of the mean log10 duration
    explained: float  # the part of it that is due to missing small events


class Steps(NamedTuple):
    """By event: those of its period, or zero."""

    step: np.ndarray
    explained: np.ndarray

    @classmethod
    def at(cls, origins: np.ndarray, periods: list[Period]) -> Self:
        found = cls(np.zeros(len(origins)), np.zeros(len(origins)))
        for period in periods:
            inside = (origins[:, 0] >= period.limits[0]) & (origins[:, 0] < period.limits[1])
            found.step[inside] = period.step
            found.explained[inside] = period.explained
        return found


def find_periods(
    day: np.ndarray,
    log_duration: np.ndarray,
    is_cut_off: np.ndarray,
    known: np.ndarray,
    spans: list[tuple[float, float]],
) -> list[Period]:
    """`known` holds a constant and the event terms, and `spans` the times that have references."""
    order = np.argsort(day, kind="stable")[: np.count_nonzero(~np.isnan(day))]
    day = day[order]
    log_duration = log_duration[order]
    known = known[order]
    # Odd inside a span, and even in the stretches before, between and after them.
    stretch = np.searchsorted((np.array(spans) + np.array([-1e-6, 1e-6])).ravel(), day)
    covered = stretch % 2 == 1
    if min(covered.sum(), (~covered).sum()) < _FEWEST_EVENTS:
        return []
    excess = _beyond_terms(log_duration, known, stretch)
    usual = excess[covered]
    usual_days = max(np.diff(spans).sum(), 1)
    between = np.concatenate([[-OPEN], (day[1:] + day[:-1]) / 2, [OPEN]])
    periods = []
    for number in np.unique(stretch[~covered]):
        first, last = np.searchsorted(stretch, [number, number + 1])
        for start, stop in _even_runs(excess, first, last, _MOST_CUTS_DEEP):
            own = excess[start:stop]
            step = own.mean() - usual.mean()
            error = _error_of_step(own, usual)
            is_clear = len(own) >= _FEWEST_EVENTS and abs(step) > max(_CLEAR_Z * error, _LEAST_STEP)
            if is_clear and is_cut_off[order[start:stop]].mean() < _MOST_CUT_OFF:
                share = usual_days / max(day[stop - 1] - day[start], 1) * len(own) / len(usual)
                periods.append(
                    Period(
                        days=(day[start], day[stop - 1]),
                        limits=(between[start], between[stop]),
                        n_events=len(own),
                        step=step,
                        explained=_explained(step, own, usual, share),
                    )
                )
    return periods


def _beyond_terms(log_duration: np.ndarray, known: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """What distance and depth do not explain. Their effects come from within the stretches."""
    count = np.maximum(np.bincount(stretch), 1)
    within = np.column_stack([x - (np.bincount(stretch, x) / count)[stretch] for x in known.T])
    ridge = np.eye(known.shape[1])
    return log_duration - known @ np.linalg.solve(within.T @ within + ridge, log_duration @ within)


def _error_of_step(own: np.ndarray, usual: np.ndarray) -> float:
    return float(np.sqrt(own.var() / len(own) + usual.var() / len(usual)))


def _even_runs(
    values: np.ndarray, start: int, stop: int, cuts_left: int
) -> Iterator[tuple[int, int]]:
    """Cut wherever the mean clearly steps."""
    own = values[start:stop]
    before = np.arange(_FEWEST_EVENTS, len(own) - _FEWEST_EVENTS + 1)
    if cuts_left and len(before):
        weight = before * (len(own) - before) / len(own)
        step = np.abs(np.cumsum(own - own.mean())[before - 1]) / weight
        z = step * np.sqrt(weight) / (own.std() + 1e-9)
        if z.max() > _CLEAR_Z and step[z.argmax()] > _LEAST_STEP:
            cut = start + before[z.argmax()]
            yield from _even_runs(values, start, cut, cuts_left - 1)
            yield from _even_runs(values, cut, stop, cuts_left - 1)
            return
    yield start, stop


def _explained(step: float, own: np.ndarray, usual: np.ndarray, rate_share: float) -> float:
    """`rate_share` is the period's events a day, over those of the referenced times."""
    as_frequent = 1 - min((1 - _LONG_QUANTILE) * rate_share, 1)
    long_codas_step = np.quantile(own, _LONG_QUANTILE) - np.quantile(usual, as_frequent)
    return float(step - np.clip(long_codas_step, min(step, 0), max(step, 0)))
