"""Least squares and orthogonal regression, done as the published scales were."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import PositiveFloat

from bayesmd.core.definitions import Definition
from bayesmd.core.errors import InputError, counted, warn
from bayesmd.scale.definition import Duration, Fit, Formula, ScaleDefinition, Valid
from bayesmd.scale.formula import FormulaScale
from bayesmd.scale.training import FEWEST_EVENTS, Training
from bayesmd.tables.station_codes import station_labels


class Regression(Definition):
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
    rows = training.referenced
    rows = rows[~rows.censored].drop_duplicates(["event_id", "network", "station"])
    slant = settings.distance != "epicentral"
    distance_km = rows.hypocentral_km if slant else rows.epicentral_km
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
    magnitude = rows.reference_magnitude.to_numpy()
    log_duration = np.log10(rows.duration_s)
    root_weight = np.sqrt(rows.weight.fillna(1).to_numpy())[:, np.newaxis]
    exact = np.column_stack([np.ones(len(rows)), *([distance_km] if with_distance else [])])
    both = np.column_stack([log_duration, magnitude])
    # With the error-free terms projected out, either method is a fit of one slope.
    on_exact = np.linalg.lstsq(exact * root_weight, both * root_weight)[0]
    x, y = ((both - exact @ on_exact) * root_weight).T
    if x @ x < 1e-12 or x @ y == 0:
        raise InputError(f"{method} finds no relation between duration and magnitude. Check both.")
    slope = (
        orthogonal_slope(x, y, settings.variance_ratio)
        if method == "orthogonal"
        else x @ y / (x @ x)
    )
    coefficients = on_exact[:, 1] - slope * on_exact[:, 0]
    station_md = slope * log_duration + exact @ coefficients

    codes = station_labels(rows)
    corrections = _corrections(settings.station_correction, rows, station_md, codes)
    misses = (
        (station_md + codes.map(corrections).fillna(0) - magnitude).groupby(rows.event_id).mean()
    )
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
            distance_type="hypocentral" if slant else "epicentral",
        ),
        valid=Valid(**ranges),
        station_corrections=corrections,
        fit=Fit(
            event_scatter=np.sqrt((misses**2).sum() / (n_events - 1 - len(coefficients))),
            n_events=n_events,
            n_readings=len(rows),
            digest=trained.digest,
        ),
    )
    return FormulaScale(definition, trained.event_ids)


def _corrections(
    definition: str, rows: pd.DataFrame, station_md: pd.Series, codes: pd.Series
) -> dict[str, float]:
    if definition == "none":
        return {}
    event_mean = station_md.groupby(rows.event_id).transform("mean")
    target = rows.reference_magnitude if definition == "reference" else event_mean
    return (target - station_md).groupby(codes).mean().to_dict()
