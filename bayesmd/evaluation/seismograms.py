"""Synthetic seismograms: white noise under a coda envelope whose end is known."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesmd.core.files import atomic, make_folder
from bayesmd.tables.columns import KM_PER_DEGREE
from bayesmd.tables.geometry import VP_OVER_VS, great_circle_km, p_travel_time_s
from bayesmd.tables.write import write_table

DECAY = 2.5
COUNTS_PER_M_S = 1e9

_RATE_HZ, _BEFORE_S, _AFTER_S = 50.0, 40.0, 140.0
_P_CODA_SHARE = 0.3


def coda_amplitude(lapse_s: np.ndarray, travel_s: float, at_one_second: float) -> np.ndarray:
    """A steady P coda, then from S a power-law decay in the time since the origin."""
    s_time_s = VP_OVER_VS * travel_s
    decayed = at_one_second * np.maximum(lapse_s, s_time_s) ** -DECAY
    return decayed * np.select([lapse_s < travel_s, lapse_s < s_time_s], [0, _P_CODA_SHARE], 1)


def write_synthetic_network(
    folder: Path, seed: int, n_events: int = 24, n_stations: int = 5
) -> None:
    """Write ``waveforms/``, ``events.csv``, ``stations.csv`` and ``stations.xml``."""
    from obspy import Stream, Trace, UTCDateTime

    rng = np.random.default_rng(seed)
    codes = [f"SYN{at + 1}" for at in range(n_stations)]
    stations = pd.DataFrame({"network": "SY", "station": codes})
    stations[["latitude", "longitude"]] = (
        rng.uniform(-40, 40, (n_stations, 2)) / KM_PER_DEGREE
    ).round(4)
    site_gain = 10 ** rng.normal(0, 0.15, n_stations)
    events = pd.DataFrame({"event_id": [f"synthetic-{at + 1:02}" for at in range(n_events)]})
    events["origin_time"] = pd.date_range("2020-01-01T06:00Z", periods=n_events, freq="31h")
    events[["latitude", "longitude"]] = (rng.uniform(-25, 25, (n_events, 2)) / KM_PER_DEGREE).round(
        4
    )
    events["depth_km"] = rng.uniform(4, 15, n_events).round(1)
    events["ml"] = rng.uniform(1.5, 3.8, n_events).round(1)
    waveforms = make_folder(folder / "waveforms")
    lapse_s = np.arange(-_BEFORE_S, _AFTER_S, 1 / _RATE_HZ)
    for event in events.itertuples():
        stream, size = Stream(), 10 ** (3.8 + event.ml + rng.normal(0, 0.12))
        for site, gain in zip(stations.itertuples(), site_gain, strict=True):
            distance_km = great_circle_km(
                event.latitude, event.longitude, site.latitude, site.longitude
            )
            travel_s = p_travel_time_s(np.hypot(distance_km, event.depth_km), event.depth_km)
            coda = coda_amplitude(lapse_s, travel_s, size * gain * 10 ** rng.normal(0, 0.08))
            amplitude = np.hypot(coda, 12 * 10 ** rng.normal(0, 0.15))
            header = {"network": "SY", "station": site.station, "channel": "BHZ"}
            start = UTCDateTime(event.origin_time.timestamp() - _BEFORE_S)
            samples = (amplitude * rng.normal(size=len(lapse_s))).round().astype(np.int32)
            stream += Trace(samples, header | {"sampling_rate": _RATE_HZ, "starttime": start})
        with atomic(waveforms / f"{event.event_id}.mseed") as temporary:
            stream.write(str(temporary), format="MSEED")
    write_table(events, folder / "events.csv")
    write_table(stations, folder / "stations.csv")
    with atomic(folder / "stations.xml") as temporary:
        synthetic_inventory(stations, ["BHZ"]).write(str(temporary), format="STATIONXML")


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
