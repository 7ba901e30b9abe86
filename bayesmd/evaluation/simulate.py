"""Synthetic networks whose truth is known."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat

from bayesmd.core.definitions import Definition, validate
from bayesmd.core.errors import InputError, check_seed
from bayesmd.core.files import PathLike, check_output
from bayesmd.tables.columns import KM_PER_DEGREE
from bayesmd.tables.geometry import great_circle_km
from bayesmd.tables.write import TABLE_SUFFIXES, write_table

Share = Annotated[float, Field(ge=0, le=1)]

_MOST_PAIRS = 20_000_000
_DETECTION_SD = 0.25
_OUTLIER_LOG_SD = 0.4
_START, _SPAN_DAYS = pd.Timestamp("2020-01-01", tz="UTC"), 730


class _Settings(Definition):
    n_events: Annotated[int, Field(ge=1)]
    n_stations: Annotated[int, Field(ge=1)]
    min_magnitude: float
    max_magnitude: float
    b_value: NonNegativeFloat
    slope: PositiveFloat
    station_spread: NonNegativeFloat
    pick_scatter: NonNegativeFloat
    event_scatter: NonNegativeFloat
    reference_sd: NonNegativeFloat
    reference_share: Share
    outlier_share: Share
    censor_at_s: PositiveFloat | None
    detection_slope: NonNegativeFloat
    radius_km: PositiveFloat


def simulate(
    n_events: int = 200,
    n_stations: int = 10,
    *,
    min_magnitude: float = 1.5,
    max_magnitude: float = 6.0,
    b_value: float = 1.0,
    intercept: float = -0.9,
    slope: float = 2.0,
    distance_slope: float = 0.002,
    station_spread: float = 0.08,
    pick_scatter: float = 0.06,
    event_scatter: float = 0.15,
    reference_sd: float = 0.1,
    reference_share: float = 1.0,
    outlier_share: float = 0.0,
    censor_at_s: float | None = None,
    detection_slope: float = 0.0,
    gain_change: float = 0.0,
    radius_km: float = 100.0,
    seed: int = 0,
    network_seed: int | None = None,
    output: PathLike | None = None,
) -> pd.DataFrame:
    """A synthetic readings table, with the truth in columns that start with ``true_``.

    The true scale is ``M = intercept + slope log10 T + distance_slope R + station correction``.

    Args:
        n_events: Earthquakes that occur; one that no station detects gets no row.
        n_stations: Stations, scattered over a disc of `radius_km`, as the events are.
        min_magnitude: With `max_magnitude`, the limits of the true magnitudes.
        b_value: Of the true magnitudes; 0 makes them uniform.
        station_spread: SD of the stations' terms, in log10 duration.
        pick_scatter: SD of one pick, in log10 duration.
        event_scatter: SD, in magnitude, of what all of an event's codas share.
        reference_sd: Error of the reference magnitudes.
        reference_share: The share of events that have one.
        outlier_share: The share of picks that are grossly wrong.
        censor_at_s: Records end this long after P.
        detection_slope: How far a station's detection threshold rises for each tenfold distance.
            With 0, every station reads every event.
        gain_change: A step in the first station's magnitudes, halfway through the period.
        seed: For the events and the picks.
        network_seed: For the stations; by default `seed`. Keep it to get new events on one network.
        output: A table to write.
    """
    given = locals()
    validate(_Settings, {name: given[name] for name in _Settings.model_fields}, "simulate")
    check_seed(seed)
    check_seed(network_seed or 0)
    check_output(output, TABLE_SUFFIXES)
    if max_magnitude <= min_magnitude:
        raise InputError("--max-magnitude must be above --min-magnitude.")
    if n_events * n_stations > _MOST_PAIRS:
        raise InputError(f"Events times stations must stay below {_MOST_PAIRS:,}. Ask for fewer.")
    network_rng = np.random.default_rng([0, seed if network_seed is None else network_seed])
    sites, term = _on_disc(network_rng, n_stations, radius_km), network_rng.normal(size=n_stations)
    term = station_spread * (term - term.mean())
    rng, shape = np.random.default_rng([1, seed]), (n_events, n_stations)
    magnitude = _magnitudes(rng, n_events, min_magnitude, max_magnitude, b_value)
    latitude, longitude = _on_disc(rng, n_events, radius_km)
    depth_km, when = rng.uniform(2, 20, n_events), np.sort(rng.uniform(size=n_events))
    epicentral_km = great_circle_km(latitude[:, None], longitude[:, None], *sites)
    distance_km = np.hypot(epicentral_km, depth_km[:, None])

    correction = np.tile(-slope * term, (n_events, 1))
    correction[when > 0.5, 0] -= gain_change
    shared = magnitude + event_scatter * rng.normal(size=n_events)
    log_duration = (shared[:, None] - intercept - distance_slope * distance_km - correction) / slope
    outlier = rng.uniform(size=shape) < outlier_share
    error = np.where(outlier, _OUTLIER_LOG_SD, pick_scatter) * rng.normal(size=shape)
    duration_s = 10 ** (log_duration + error)
    threshold = min_magnitude + detection_slope * np.log10(distance_km / (radius_km / 2))
    detected = magnitude[:, None] + _DETECTION_SD * rng.normal(size=shape) > threshold
    reference = (magnitude + reference_sd * rng.normal(size=n_events)).round(2)
    reference[rng.uniform(size=n_events) >= reference_share] = np.nan

    event, site = np.nonzero(detected | (detection_slope == 0))
    ids = np.array([f"synthetic-{seed}-{at + 1:0{len(str(n_events))}}" for at in range(n_events)])
    codes = np.array([f"S{at + 1:02}" for at in range(n_stations)])
    longest_s = censor_at_s or np.inf
    columns: dict[str, Any] = {
        "event_id": ids[event],
        "origin_time": (_START + pd.to_timedelta(when * _SPAN_DAYS, unit="D")).round("s")[event],
        "latitude": latitude.round(4)[event],
        "longitude": longitude.round(4)[event],
        "depth_km": depth_km.round(1)[event],
        "network": "SY",  # the code that the FDSN keeps for synthetic data
        "station": codes[site],
        "duration_s": np.minimum(duration_s, longest_s)[event, site].round(3),
        "censored": (duration_s > longest_s)[event, site],
        "epicentral_km": epicentral_km[event, site].round(1),
        "reference_magnitude": reference[event],
        "reference_type": "ML",
        "reference_sd": reference_sd,
        "flags": "synthetic",
        "true_magnitude": magnitude.round(3)[event],
        "true_duration_s": (10 ** log_duration[event, site]).round(3),
        "true_correction": correction[event, site].round(3),
        "true_outlier": outlier[event, site],
    }
    readings = pd.DataFrame(columns)
    write_table(readings, output)
    return readings


def _on_disc(rng: np.random.Generator, count: int, radius_km: float) -> tuple[Any, Any]:
    """Latitudes and longitudes around (0, 0), where no real network lies."""
    radius = radius_km / KM_PER_DEGREE * np.sqrt(rng.uniform(size=count))
    angle = rng.uniform(0, 2 * np.pi, count)
    return radius * np.sin(angle), radius * np.cos(angle)


def _magnitudes(rng: np.random.Generator, count: int, low: float, high: float, b: float) -> Any:
    share, rate = rng.uniform(size=count), b * np.log(10)
    if not rate:
        return low + share * (high - low)
    return low - np.log1p(share * np.expm1(-rate * (high - low))) / rate
