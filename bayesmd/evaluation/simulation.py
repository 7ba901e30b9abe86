"""Synthetic networks whose truth is known."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat

from bayesmd.core.definitions import Definition
from bayesmd.core.errors import InputError, check_seed
from bayesmd.tables.columns import KM_PER_DEGREE
from bayesmd.tables.geometry import great_circle_km

Share = Annotated[float, Field(ge=0, le=1)]

_MOST_PAIRS = 20_000_000
_DEPTH_RANGE_KM = (2, 20)
_DETECTION_SD = 0.25  # magnitude
_OUTLIER_LOG_SD = 0.4
_START = pd.Timestamp("2020-01-01", tz="UTC")
_YEAR_DAYS = 365
_S_MINUS_P_S_PER_KM = 0.12


class Simulation(Definition):
    """The arguments of `simulate`, which describes them, with their limits."""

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


class _Events(NamedTuple):
    """The true values, by event."""

    magnitude: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray
    depth_km: np.ndarray
    when: np.ndarray  # from 0 at the start of the period to 1 at its end


def synthetic_readings(given: Simulation) -> pd.DataFrame:
    """A table of readings, with the truth in the columns whose names begin with ``true_``.

    A seed must keep giving the same table, so the order of the random draws must not change.
    """
    _check(given)
    network_seed = given.seed if given.network_seed is None else given.network_seed
    network_rng = np.random.default_rng([0, network_seed])
    sites = _on_disc(network_rng, given.n_stations, given.radius_km)
    station_term = network_rng.normal(size=given.n_stations)
    station_term = given.station_spread * (station_term - station_term.mean())

    # From here on, an array with two axes is by event and station.
    rng = np.random.default_rng([1, given.seed])
    events = _events(given, rng)
    epicentral_km = great_circle_km(events.latitude[:, None], events.longitude[:, None], *sites)
    distance_km = np.hypot(epicentral_km, events.depth_km[:, None])
    correction = np.tile(-given.slope * station_term, (given.n_events, 1))
    correction[events.when > 0.5, 0] -= given.gain_change
    log_duration = _true_log_durations(given, events, distance_km, correction, rng)
    duration_s, is_outlier = _picked_durations(given, log_duration, distance_km, rng)
    detected = _is_detected(given, events, distance_km, rng)

    reference = (events.magnitude + given.reference_sd * rng.normal(size=given.n_events)).round(2)
    has_reference = _is_selected(given, reference, np.where(detected, duration_s, np.nan), rng)
    mean_km = (epicentral_km * detected).sum(axis=1) / np.maximum(detected.sum(axis=1), 1)
    has_reference &= _is_where_references_are(given, events, mean_km)
    reference[~has_reference] = np.nan

    event, site = np.nonzero(detected)
    digits = len(str(given.n_events))
    ids = np.array([f"synthetic-{given.seed}-{at + 1:0{digits}}" for at in range(given.n_events)])
    codes = np.array([f"S{at + 1:02}" for at in range(given.n_stations)])
    origin_time = _START + pd.to_timedelta(events.when * given.years * _YEAR_DAYS, unit="D")
    longest_s = given.censor_at_s or np.inf
    columns: dict[str, Any] = {
        "event_id": ids[event],
        "origin_time": origin_time.round("s")[event],
        "latitude": events.latitude.round(4)[event],
        "longitude": events.longitude.round(4)[event],
        "depth_km": events.depth_km.round(1)[event],
        "network": "SY",  # the code that the FDSN keeps for synthetic data
        "station": codes[site],
        "duration_s": np.minimum(duration_s, longest_s)[event, site].round(3),
        "censored": (duration_s > longest_s)[event, site],
        "epicentral_km": epicentral_km[event, site].round(1),
        "reference_magnitude": reference[event],
        "reference_type": "ML",
        "reference_sd": given.reference_sd,
        "flags": "synthetic",
        "true_magnitude": events.magnitude.round(3)[event],
        "true_duration_s": (10 ** log_duration[event, site]).round(3),
        "true_correction": correction[event, site].round(3),
        "true_outlier": is_outlier[event, site],
    }
    return pd.DataFrame(columns)


def _check(given: Simulation) -> None:
    check_seed(given.seed)
    check_seed(given.network_seed or 0)
    if given.max_magnitude <= given.min_magnitude:
        raise InputError("--max-magnitude must be above --min-magnitude.")
    if given.n_events * given.n_stations > _MOST_PAIRS:
        raise InputError(f"Events times stations must stay below {_MOST_PAIRS:,}. Ask for fewer.")


def _events(given: Simulation, rng: np.random.Generator) -> _Events:
    """Events in time order, spread evenly over the period, the disc and the depths."""
    count = given.n_events
    magnitude = _magnitudes(rng, count, given.min_magnitude, given.max_magnitude, given.b_value)
    latitude, longitude = _on_disc(rng, count, given.radius_km)
    depth_km = rng.uniform(*_DEPTH_RANGE_KM, count)
    when = np.sort(rng.uniform(size=count))
    return _Events(magnitude, latitude, longitude, depth_km, when)


def _true_log_durations(
    given: Simulation,
    events: _Events,
    distance_km: np.ndarray,
    correction: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Solve ``M = intercept + slope * log10 T + distance_slope * R + correction`` for log10 T.

    M is the event's magnitude with its own scatter, less the effects of time and region.
    """
    magnitude = events.magnitude + given.event_scatter * rng.normal(size=given.n_events)
    east = events.longitude * KM_PER_DEGREE / given.radius_km
    magnitude -= given.drift * (events.when - 0.5) + given.region_contrast * east / 2
    return (
        magnitude[:, None] - given.intercept - given.distance_slope * distance_km - correction
    ) / given.slope


def _picked_durations(
    given: Simulation, log_duration: np.ndarray, distance_km: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The durations in seconds, with pick errors, floor and ceiling; and which are outliers."""
    is_outlier = rng.uniform(size=log_duration.shape) < given.outlier_share
    pick_sd = np.where(is_outlier, _OUTLIER_LOG_SD, given.pick_scatter)
    duration_s = 10 ** (log_duration + pick_sd * rng.normal(size=log_duration.shape))
    if given.floor_s:
        duration_s = np.maximum(duration_s, given.floor_s + _S_MINUS_P_S_PER_KM * distance_km)
    return np.minimum(duration_s, given.ceiling_s or np.inf), is_outlier


def _is_detected(
    given: Simulation, events: _Events, distance_km: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Whether each station read each event. With no `detection_slope`, every open station does."""
    relative_distance = distance_km / (given.radius_km / 2)
    threshold = given.min_magnitude + given.detection_slope * np.log10(relative_distance)
    noise = _DETECTION_SD * rng.normal(size=distance_km.shape)
    detected = events.magnitude[:, None] + noise > threshold
    if not given.detection_slope:
        detected[:] = True
    if given.station_life_years:
        detected &= _is_open(events.when, given.n_stations, given.station_life_years / given.years)
    return detected


def _is_where_references_are(given: Simulation, events: _Events, mean_km: np.ndarray) -> np.ndarray:
    """Whether each event is in the period, the region and the distance that have references."""
    in_region = {
        "all": np.ones(given.n_events, bool),
        "west": events.longitude < 0,
        "east": events.longitude > 0,
        "north": events.latitude > 0,
        "south": events.latitude < 0,
    }[given.reference_region]
    in_period = (events.when >= given.reference_from) & (events.when <= given.reference_until)
    return in_period & in_region & (mean_km <= (given.reference_within_km or np.inf))


def _is_open(when: np.ndarray, n_stations: int, life: float) -> np.ndarray:
    """Whether each station is open at each event.

    They open at even steps, so about as many are open at any time. `life` is a share of the period.
    """
    opening = np.linspace(-life, 1, n_stations + 2)[1:-1]
    return (when[:, None] >= opening) & (when[:, None] < opening + life)


def _is_selected(
    given: Simulation, reference: np.ndarray, duration_s: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Whether each event is chosen for a reference: at random, by its size, or by its durations.

    `duration_s` is by event and station, and NaN where the station missed the event.
    """
    if given.reference_selection == "random":
        return rng.uniform(size=len(reference)) < given.reference_share
    median_s = pd.DataFrame(duration_s).median(axis=1).to_numpy()
    size = reference if given.reference_selection == "largest" else given.slope * np.log10(median_s)
    size = np.where(np.isnan(median_s), np.nan, size)
    size += given.reference_edge_sd * rng.normal(size=len(size))
    rank = pd.Series(size).rank(ascending=False, method="min", pct=True).to_numpy()
    return rank <= given.reference_share


def _on_disc(rng: np.random.Generator, count: int, radius_km: float) -> tuple[Any, Any]:
    """Latitudes and longitudes around (0, 0), where no real network lies."""
    radius = radius_km / KM_PER_DEGREE * np.sqrt(rng.uniform(size=count))
    angle = rng.uniform(0, 2 * np.pi, count)
    return radius * np.sin(angle), radius * np.cos(angle)


def _magnitudes(rng: np.random.Generator, count: int, low: float, high: float, b: float) -> Any:
    """Draw from the truncated Gutenberg-Richter law, by its inverse CDF. With b = 0 it is flat."""
    share = rng.uniform(size=count)
    rate = b * np.log(10)
    if not rate:
        return low + share * (high - low)
    return low - np.log1p(share * np.expm1(-rate * (high - low))) / rate
