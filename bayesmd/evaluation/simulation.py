"""Synthetic networks whose truth is known."""

from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat

from bayesmd.core.definitions import Definition
from bayesmd.core.errors import InputError, check_seed
from bayesmd.tables.columns import KM_PER_DEGREE
from bayesmd.tables.geometry import great_circle_km

Share = Annotated[float, Field(ge=0, le=1)]

_MOST_PAIRS = 20_000_000
_DETECTION_SD = 0.25
_OUTLIER_LOG_SD = 0.4
_START = pd.Timestamp("2020-01-01", tz="UTC")
_YEAR_DAYS = 365
_S_MINUS_P_S_PER_KM = 0.12


class Simulation(Definition):
    n_events: Annotated[int, Field(ge=1)]
    n_stations: Annotated[int, Field(ge=1)]
    min_magnitude: float
    max_magnitude: float
    b_value: NonNegativeFloat
    intercept: float
    distance_slope: float
    slope: PositiveFloat
    station_spread: NonNegativeFloat
    pick_scatter: NonNegativeFloat
    event_scatter: NonNegativeFloat
    reference_sd: NonNegativeFloat
    reference_share: Share
    reference_selection: Literal["random", "largest", "longest"]
    reference_edge_sd: NonNegativeFloat
    reference_from: Share
    reference_until: Share
    reference_region: Literal["all", "west", "east", "north", "south"]
    reference_within_km: PositiveFloat | None
    floor_s: NonNegativeFloat
    ceiling_s: PositiveFloat | None
    years: Annotated[float, Field(gt=0, le=200)]
    station_life_years: PositiveFloat | None
    outlier_share: Share
    censor_at_s: PositiveFloat | None
    detection_slope: NonNegativeFloat
    gain_change: float
    drift: float
    region_contrast: float
    radius_km: PositiveFloat
    seed: int
    network_seed: int | None


def synthetic_readings(given: Simulation) -> pd.DataFrame:
    check_seed(given.seed)
    check_seed(given.network_seed or 0)
    if given.max_magnitude <= given.min_magnitude:
        raise InputError("--max-magnitude must be above --min-magnitude.")
    if given.n_events * given.n_stations > _MOST_PAIRS:
        raise InputError(f"Events times stations must stay below {_MOST_PAIRS:,}. Ask for fewer.")
    network_rng = np.random.default_rng(
        [0, given.seed if given.network_seed is None else given.network_seed]
    )
    sites = _on_disc(network_rng, given.n_stations, given.radius_km)
    term = network_rng.normal(size=given.n_stations)
    term = given.station_spread * (term - term.mean())
    rng = np.random.default_rng([1, given.seed])
    shape = (given.n_events, given.n_stations)
    magnitude = _magnitudes(
        rng, given.n_events, given.min_magnitude, given.max_magnitude, given.b_value
    )
    latitude, longitude = _on_disc(rng, given.n_events, given.radius_km)
    depth_km = rng.uniform(2, 20, given.n_events)
    when = np.sort(rng.uniform(size=given.n_events))
    epicentral_km = great_circle_km(latitude[:, None], longitude[:, None], *sites)
    distance_km = np.hypot(epicentral_km, depth_km[:, None])

    correction = np.tile(-given.slope * term, (given.n_events, 1))
    correction[when > 0.5, 0] -= given.gain_change
    shared = magnitude + given.event_scatter * rng.normal(size=given.n_events)
    east = longitude * KM_PER_DEGREE / given.radius_km
    shared -= given.drift * (when - 0.5) + given.region_contrast * east / 2
    log_duration = (
        shared[:, None] - given.intercept - given.distance_slope * distance_km - correction
    ) / given.slope
    outlier = rng.uniform(size=shape) < given.outlier_share
    error = np.where(outlier, _OUTLIER_LOG_SD, given.pick_scatter) * rng.normal(size=shape)
    duration_s = 10 ** (log_duration + error)
    if given.floor_s:
        duration_s = np.maximum(duration_s, given.floor_s + _S_MINUS_P_S_PER_KM * distance_km)
    duration_s = np.minimum(duration_s, given.ceiling_s or np.inf)
    threshold = given.min_magnitude + given.detection_slope * np.log10(
        distance_km / (given.radius_km / 2)
    )
    detected = magnitude[:, None] + _DETECTION_SD * rng.normal(size=shape) > threshold
    reference = (magnitude + given.reference_sd * rng.normal(size=given.n_events)).round(2)
    detected |= given.detection_slope == 0
    if given.station_life_years:
        detected &= _is_open(when, given.n_stations, given.station_life_years / given.years)
    has_one = _has_reference(given, reference, np.where(detected, duration_s, np.nan), rng)
    has_one &= (when >= given.reference_from) & (when <= given.reference_until)
    side = {"all": 1, "west": -longitude, "east": longitude, "north": latitude, "south": -latitude}
    has_one &= side[given.reference_region] > 0
    mean_km = (epicentral_km * detected).sum(axis=1) / np.maximum(detected.sum(axis=1), 1)
    reference[~has_one | (mean_km > (given.reference_within_km or np.inf))] = np.nan

    event, site = np.nonzero(detected)
    ids = np.array(
        [
            f"synthetic-{given.seed}-{at + 1:0{len(str(given.n_events))}}"
            for at in range(given.n_events)
        ]
    )
    codes = np.array([f"S{at + 1:02}" for at in range(given.n_stations)])
    longest_s = given.censor_at_s or np.inf
    columns: dict[str, Any] = {
        "event_id": ids[event],
        "origin_time": (_START + pd.to_timedelta(when * given.years * _YEAR_DAYS, unit="D")).round(
            "s"
        )[event],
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
        "reference_sd": given.reference_sd,
        "flags": "synthetic",
        "true_magnitude": magnitude.round(3)[event],
        "true_duration_s": (10 ** log_duration[event, site]).round(3),
        "true_correction": correction[event, site].round(3),
        "true_outlier": outlier[event, site],
    }
    return pd.DataFrame(columns)


def _is_open(when: np.ndarray, n_stations: int, life: float) -> np.ndarray:
    """By event and station. They open at even steps, so about as many are open at any time."""
    opening = np.linspace(-life, 1, n_stations + 2)[1:-1]
    return (when[:, None] >= opening) & (when[:, None] < opening + life)


def _has_reference(
    given: Simulation, reference: np.ndarray, duration_s: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """`duration_s` is by event and station, and NaN where the station missed the event."""
    if given.reference_selection == "random":
        return rng.uniform(size=len(reference)) < given.reference_share
    median_s = pd.DataFrame(duration_s).median(axis=1).to_numpy()
    size = reference if given.reference_selection == "largest" else given.slope * np.log10(median_s)
    size = np.where(np.isnan(median_s), np.nan, size) + given.reference_edge_sd * rng.normal(
        size=len(size)
    )
    return (
        pd.Series(size).rank(ascending=False, method="min", pct=True).to_numpy()
        <= given.reference_share
    )


def _on_disc(rng: np.random.Generator, count: int, radius_km: float) -> tuple[Any, Any]:
    """Latitudes and longitudes around (0, 0), where no real network lies."""
    radius = radius_km / KM_PER_DEGREE * np.sqrt(rng.uniform(size=count))
    angle = rng.uniform(0, 2 * np.pi, count)
    return radius * np.sin(angle), radius * np.cos(angle)


def _magnitudes(rng: np.random.Generator, count: int, low: float, high: float, b: float) -> Any:
    share = rng.uniform(size=count)
    rate = b * np.log(10)
    if not rate:
        return low + share * (high - low)
    return low - np.log1p(share * np.expm1(-rate * (high - low))) / rate
