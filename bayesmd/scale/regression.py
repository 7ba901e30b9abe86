"""Least squares and orthogonal regression, done as the published scales were."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import PositiveFloat

from bayesmd.core.definitions import Definition
from bayesmd.core.errors import InputError, counted, warn
from bayesmd.core.ridge import ridge_regression
from bayesmd.scale.definition import Duration, Fit, Formula, ScaleDefinition, Valid
from bayesmd.scale.formula import FormulaScale
from bayesmd.scale.training import FEWEST_EVENTS, Training
from bayesmd.tables.station_codes import station_labels

_LEAST_SUM_OF_SQUARES = 1e-12  # of log durations; less is only rounding error


class Regression(Definition):
    """The settings of the models ``least-squares`` and ``orthogonal``."""

    distance: Literal["hypocentral", "epicentral", "none"] = "hypocentral"
    # A station's mean shortfall from the reference (ANB1), or from its events' means (IMOS).
    station_correction: Literal["reference", "event-mean", "none"] = "reference"
    variance_ratio: PositiveFloat = 1.0


def orthogonal_slope(x: np.ndarray, y: np.ndarray, variance_ratio: float = 1.0) -> float:
    """Deming's slope, where the error variance of y is `variance_ratio` times that of x."""
    (xx, xy), (_, yy) = np.cov(x, y)
    excess = yy - variance_ratio * xx
    return float((excess + np.hypot(excess, 2 * np.sqrt(variance_ratio) * xy)) / (2 * xy))


def fit_regression(
    training: Training, settings: Regression, method: str, title: str
) -> FormulaScale:
    """Fit ``M = a + b log10(duration) + c distance``, and then each station's correction.

    Only uncensored readings are used, and only the first of an event at each station.
    """
    rows = training.referenced
    rows = rows[~rows.censored].drop_duplicates(["event_id", "network", "station"])
    is_hypocentral = settings.distance != "epicentral"
    distance_km = rows.hypocentral_km if is_hypocentral else rows.epicentral_km
    with_distance = settings.distance != "none" and distance_km.nunique() > 1
    if with_distance and distance_km.isna().any():
        warn(
            f"{method} leaves out {counted(distance_km.isna().sum(), 'reading')} with no distance."
        )
        rows = rows[distance_km.notna()]
        distance_km = distance_km.dropna()
    n_events = rows.event_id.nunique()
    if n_events < FEWEST_EVENTS:
        raise InputError(
            f"{method} needs {FEWEST_EVENTS} events with a coda that was seen to end, and there "
            f"are {n_events}. The Bayesian models can use censored readings."
        )
    log_duration = np.log10(rows.duration_s)
    error_free = np.ones((len(rows), 1))
    if with_distance:
        error_free = np.column_stack([error_free, distance_km])
    slope, coefficients = _fit_line(rows, error_free, method, settings.variance_ratio)
    station_md = slope * log_duration + error_free @ coefficients

    codes = station_labels(rows)
    corrections = _corrections(settings.station_correction, rows, station_md, codes)
    corrected_md = station_md + codes.map(corrections).fillna(0)
    residuals = (corrected_md - rows.reference_magnitude).groupby(rows.event_id).mean()
    degrees_of_freedom = n_events - 1 - len(coefficients)
    trained = training.trained()
    ranges = training.ranges()
    ranges.pop("hypocentral_km", None)
    if distance_km.notna().any():
        ranges["distance_km"] = distance_km.min(), distance_km.max()
    definition = ScaleDefinition(
        name=method,
        title=title,
        reference_type=training.reference_type,
        duration=Duration(rule=training.rule, from_origin=training.rule.startswith("lapse")),
        formula=Formula(
            constant=coefficients[0],
            log_duration=slope,
            distance_km=coefficients[1] if with_distance else 0,
            distance_type="hypocentral" if is_hypocentral else "epicentral",
        ),
        valid=Valid(**ranges),
        station_corrections=corrections,
        fit=Fit(
            event_scatter=np.sqrt((residuals**2).sum() / degrees_of_freedom),
            n_events=n_events,
            n_readings=len(rows),
            digest=trained.digest,
        ),
    )
    return FormulaScale(definition, trained.event_ids)


def _fit_line(
    rows: pd.DataFrame, error_free: np.ndarray, method: str, variance_ratio: float
) -> tuple[float, np.ndarray]:
    """The slope of magnitude on log duration, and the coefficients of the `error_free` columns.

    Those columns are first regressed out of both variables (the Frisch-Waugh-Lovell theorem).
    Either method is then a fit of one slope.
    """
    weight = rows.weight.fillna(1).to_numpy()
    variables = np.column_stack([np.log10(rows.duration_s), rows.reference_magnitude])
    explained = ridge_regression(error_free, variables, weight=weight).coefficients
    x, y = np.sqrt(weight) * (variables - error_free @ explained).T
    if x @ x < _LEAST_SUM_OF_SQUARES or x @ y == 0:
        raise InputError(f"{method} finds no relation between duration and magnitude. Check both.")
    slope = x @ y / (x @ x)
    if method == "orthogonal":
        slope = orthogonal_slope(x, y, variance_ratio)
    of_duration, of_magnitude = explained.T
    return slope, of_magnitude - slope * of_duration


def _corrections(
    definition: str, rows: pd.DataFrame, station_md: pd.Series, codes: pd.Series
) -> dict[str, float]:
    """By station: the mean of the reference, or of the event's mean, minus its own magnitude."""
    if definition == "none":
        return {}
    event_mean = station_md.groupby(rows.event_id).transform("mean")
    target = rows.reference_magnitude if definition == "reference" else event_mean
    return (target - station_md).groupby(codes).mean().to_dict()
