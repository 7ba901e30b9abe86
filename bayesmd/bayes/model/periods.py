"""Periods without references, in which the codas are clearly longer or shorter than elsewhere.

Either the network saw other events, or its analysts ended codas otherwise. If only the small events
are missing, the long codas are as frequent as ever, and the step is explained. What remains of it
could be either, and becomes an error.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from bayesmd.bayes.model.zones import AXES, OPEN
from bayesmd.core.definitions import Definition
from bayesmd.core.ridge import ridge_regression

_FEWEST_EVENTS = 20
_MOST_SPLITS_DEEP = 3
_CLEAR_Z = 4.0
_LEAST_STEP = 0.05  # in log10 duration
_LONG_QUANTILE = 0.85  # the codas above it are long
_MOST_CENSORED = 0.25  # with more such events, nothing is known of a period's mean duration
_MARGIN_DAYS = 1e-6  # so that a span holds its own first and last event


class Period(Definition):
    """A time without references whose mean log duration differs from that of the times with."""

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
        steps = cls(np.zeros(len(origins)), np.zeros(len(origins)))
        for period in periods:
            day = origins[:, AXES.index("day")]
            inside = (day >= period.limits[0]) & (day < period.limits[1])
            steps.step[inside] = period.step
            steps.explained[inside] = period.explained
        return steps


def find_periods(
    day: np.ndarray,
    log_duration: np.ndarray,
    is_censored: np.ndarray,
    covariates: np.ndarray,
    spans: list[tuple[float, float]],
) -> list[Period]:
    """Cut the times without references at their change points, and keep the parts that differ.

    Args:
        day: Each event's origin time, in days; NaN if it has none.
        log_duration: Each event's corrected log10 duration.
        is_censored: Whether all its readings are only lower bounds.
        covariates: A constant and the event terms' columns, whose effects are removed first.
        spans: The first and last day of each time that has references.
    """
    dated = np.argsort(day, kind="stable")[: np.count_nonzero(~np.isnan(day))]
    day = day[dated]
    is_censored = is_censored[dated]
    # Stretches are numbered in time: the spans are odd, and the times around them even.
    boundaries = np.ravel(np.array(spans) + np.array([-_MARGIN_DAYS, _MARGIN_DAYS]))
    stretch = np.searchsorted(boundaries, day)
    in_span = stretch % 2 == 1
    if min(in_span.sum(), (~in_span).sum()) < _FEWEST_EVENTS:
        return []

    residual = _without_covariates(log_duration[dated], covariates[dated], stretch)
    usual = residual[in_span]
    usual_per_day = len(usual) / max(np.diff(spans).sum(), 1)
    midpoints = np.concatenate([[-OPEN], (day[1:] + day[:-1]) / 2, [OPEN]])
    periods = []
    for number in np.unique(stretch[~in_span]):
        first, last = np.searchsorted(stretch, [number, number + 1])
        for start, stop in _segments(residual, first, last, _MOST_SPLITS_DEEP):
            own = residual[start:stop]
            if not _clearly_differ(own, usual) or is_censored[start:stop].mean() >= _MOST_CENSORED:
                continue
            step = own.mean() - usual.mean()
            per_day = len(own) / max(day[stop - 1] - day[start], 1)
            periods.append(
                Period(
                    days=(day[start], day[stop - 1]),
                    limits=(midpoints[start], midpoints[stop]),
                    n_events=len(own),
                    step=step,
                    explained=_explained(step, own, usual, per_day / usual_per_day),
                )
            )
    return periods


def _without_covariates(
    log_duration: np.ndarray, covariates: np.ndarray, stretch: np.ndarray
) -> np.ndarray:
    """What distance and depth do not explain. Their effects come from within the stretches."""
    count = np.maximum(np.bincount(stretch), 1)
    means = np.column_stack([np.bincount(stretch, column) / count for column in covariates.T])
    effects = ridge_regression(covariates - means[stretch], log_duration, penalty=1).coefficients
    return log_duration - covariates @ effects


def _clearly_differ(own: np.ndarray, usual: np.ndarray) -> bool:
    """Whether the means differ beyond chance (Welch's test), and by enough to matter."""
    error = np.sqrt(own.var() / len(own) + usual.var() / len(usual))
    step = abs(own.mean() - usual.mean())
    return len(own) >= _FEWEST_EVENTS and step > max(_CLEAR_Z * error, _LEAST_STEP)


def _segments(
    values: np.ndarray, start: int, stop: int, splits_left: int
) -> Iterator[tuple[int, int]]:
    """Binary segmentation: split wherever the CUSUM statistic shows a clear step of the mean."""
    own = values[start:stop]
    n_before = np.arange(_FEWEST_EVENTS, len(own) - _FEWEST_EVENTS + 1)
    if splits_left and len(n_before):
        weight = n_before * (len(own) - n_before) / len(own)
        step = np.abs(np.cumsum(own - own.mean())[n_before - 1]) / weight
        z = step * np.sqrt(weight) / (own.std() + 1e-9)
        best = z.argmax()
        if z[best] > _CLEAR_Z and step[best] > _LEAST_STEP:
            yield from _segments(values, start, start + n_before[best], splits_left - 1)
            yield from _segments(values, start + n_before[best], stop, splits_left - 1)
            return
    yield start, stop


def _explained(step: float, own: np.ndarray, usual: np.ndarray, rate_ratio: float) -> float:
    """The part of the step that the long codas do not share.

    Those are compared at the same number a day. `rate_ratio` is the period's events a day, over
    those of the times with references.
    """
    as_frequent = 1 - min((1 - _LONG_QUANTILE) * rate_ratio, 1)
    long_codas_step = np.quantile(own, _LONG_QUANTILE) - np.quantile(usual, as_frequent)
    return float(step - np.clip(long_codas_step, min(step, 0), max(step, 0)))
