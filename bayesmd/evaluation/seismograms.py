"""Synthetic seismograms: white noise under a coda envelope whose end is known."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesmd.core.files import atomic, make_folder
from bayesmd.tables.columns import KM_PER_DEGREE
from bayesmd.tables.geometry import VP_OVER_VS, great_circle_km, p_travel_time_s
from bayesmd.tables.write import write_table

DECAY = 2.5  # a coda's amplitude falls as the lapse time to this negative power
COUNTS_PER_M_S = 1e9

_RATE_HZ = 50.0
_BEFORE_S = 40.0
_AFTER_S = 140.0
_P_CODA_SHARE = 0.3
_WORKING_EVENTS = 150
_SMALLEST_WITH_ML = 2.1
_LOG_COUNTS_AT_ML_0 = 3.8  # of the coda's envelope, one second after the origin
_NOISE_COUNTS = 12
# SDs in log10 amplitude.
_PATH_SCATTER = 0.08
_NOISE_SCATTER = 0.15


def coda_amplitude(lapse_s: np.ndarray, travel_s: float, at_one_second: float) -> np.ndarray:
    """A steady P coda, then from S a power-law decay in the time since the origin."""
    s_time_s = VP_OVER_VS * travel_s
    decayed = at_one_second * np.maximum(lapse_s, s_time_s) ** -DECAY
    return decayed * np.select([lapse_s < travel_s, lapse_s < s_time_s], [0, _P_CODA_SHARE], 1)


def write_synthetic_network(
    folder: Path, seed: int, n_events: int = 24, n_stations: int = 5
) -> None:
    """Write ``waveforms/``, ``events.csv`` and the stations. Each event has an ML, and no picks."""
    rng = np.random.default_rng(seed)
    stations = _stations(rng, n_stations)
    events = _origins(rng, n_events).assign(ml=rng.uniform(1.5, 3.8, n_events).round(1))
    _write_records(folder, events, stations, rng, event_scatter=0.12)
    write_table(events, folder / "events.csv")


def write_working_network(folder: Path, seed: int) -> pd.Series:
    """The same files for a network at work: it has P picks, and ML only for its larger events.

    It returns the ML that every event would have had.
    """
    rng = np.random.default_rng(seed)
    stations = _stations(rng, 5)
    # Gutenberg-Richter magnitudes with b = 1, above a soft detection threshold.
    ml = rng.normal(1.5, 0.15, _WORKING_EVENTS) + rng.exponential(1 / np.log(10), _WORKING_EVENTS)
    events = _origins(rng, _WORKING_EVENTS).assign(ml=np.minimum(ml, 4.2).round(1))
    # Codas of one magnitude differ by at least this much in real bulletins.
    picks = _write_records(folder, events, stations, rng, event_scatter=0.25)
    listed = events.assign(ml=events.ml.where(events.ml >= _SMALLEST_WITH_ML))
    write_table(listed.merge(picks), folder / "events.csv")
    return events.set_index("event_id").ml


def _stations(rng: np.random.Generator, count: int) -> pd.DataFrame:
    """Stations around (0, 0), each with a site amplification as its ``gain``."""
    stations = pd.DataFrame({"network": "SY", "station": [f"SYN{at + 1}" for at in range(count)]})
    places_km = rng.uniform(-40, 40, (count, 2))
    stations[["latitude", "longitude"]] = (places_km / KM_PER_DEGREE).round(4)
    return stations.assign(gain=10 ** rng.normal(0, 0.15, count))


def _origins(rng: np.random.Generator, count: int) -> pd.DataFrame:
    """Origins around (0, 0), so far apart in time that no codas overlap."""
    digits = max(len(str(count)), 2)
    events = pd.DataFrame({"event_id": [f"synthetic-{at + 1:0{digits}}" for at in range(count)]})
    events["origin_time"] = pd.date_range("2020-01-01T06:00Z", periods=count, freq="31h")
    events[["latitude", "longitude"]] = (rng.uniform(-25, 25, (count, 2)) / KM_PER_DEGREE).round(4)
    return events.assign(depth_km=rng.uniform(4, 15, count).round(1))


def _write_records(
    folder: Path,
    events: pd.DataFrame,
    stations: pd.DataFrame,
    rng: np.random.Generator,
    event_scatter: float,
) -> pd.DataFrame:
    """Write the waveforms and the stations, and return each P time after the origin."""
    from obspy import Stream, Trace, UTCDateTime

    waveforms = make_folder(folder / "waveforms")
    picks = []
    lapse_s = np.arange(-_BEFORE_S, _AFTER_S, 1 / _RATE_HZ)
    for event in events.itertuples():
        stream = Stream()
        size = 10 ** (_LOG_COUNTS_AT_ML_0 + event.ml + rng.normal(0, event_scatter))
        for site in stations.itertuples():
            distance_km = great_circle_km(
                event.latitude, event.longitude, site.latitude, site.longitude
            )
            travel_s = p_travel_time_s(np.hypot(distance_km, event.depth_km), event.depth_km)
            at_one_second = size * site.gain * 10 ** rng.normal(0, _PATH_SCATTER)
            coda = coda_amplitude(lapse_s, travel_s, at_one_second)
            amplitude = np.hypot(coda, _NOISE_COUNTS * 10 ** rng.normal(0, _NOISE_SCATTER))
            header = {"network": "SY", "station": site.station, "channel": "BHZ"}
            start = UTCDateTime(event.origin_time.timestamp() - _BEFORE_S)
            samples = (amplitude * rng.normal(size=len(lapse_s))).round().astype(np.int32)
            stream += Trace(samples, header | {"sampling_rate": _RATE_HZ, "starttime": start})
            picks.append((event.event_id, site.station, round(float(travel_s), 2)))
        with atomic(waveforms / f"{event.event_id}.mseed") as temporary:
            stream.write(str(temporary), format="MSEED")
    write_table(stations.drop(columns="gain"), folder / "stations.csv")
    with atomic(folder / "stations.xml") as temporary:
        synthetic_inventory(stations, ["BHZ"]).write(str(temporary), format="STATIONXML")
    return pd.DataFrame(picks, columns=["event_id", "station", "p_time"])


def synthetic_inventory(stations: pd.DataFrame, channels: list[str]) -> Any:
    """An ObsPy Inventory in which every channel is a 30 s seismometer."""
    from obspy.core.inventory import Channel, Inventory, Network, Response, Station

    response = Response.from_paz(
        [0, 0], [-0.148 + 0.148j, -0.148 - 0.148j], COUNTS_PER_M_S, output_units="COUNTS"
    )
    sites = []
    for site in stations.itertuples():
        place = site.latitude, site.longitude, 0
        sensors = [Channel(code, "", *place, 0, response=response) for code in channels]
        sites.append(Station(site.station, *place, channels=sensors))
    return Inventory([Network("SY", sites)], source="synthetic")
