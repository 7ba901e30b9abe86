"""Sites: what gets a station term. A site is a station, in one epoch, with one sensor.

Sensors are told apart only where readings carry levels, which belong to an instrument.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesmd.bayes.model.preset import Epoch
from bayesmd.core.errors import InputError, listed
from bayesmd.tables.station_codes import (
    NO_MATCH,
    StationIndex,
    codes_of_labels,
    name_the_unnamed,
    normal_code,
    normal_codes,
    station_labels,
)
from bayesmd.tables.times import epoch_s

UNSEEN = -1

_IDENTITY = ["network", "station", "location", "channel", "level_unit"]


@dataclass(frozen=True)
class Match:
    """Which site each reading belongs to."""

    site: np.ndarray  # a row of the table, or UNSEEN
    same_sensor: np.ndarray  # whether the reading's level can be compared with the site's


def _sensor(location: str, channel: str, level_unit: str) -> str:
    """A sensor's name, such as ``00.HH M/S``. Its three components share it."""
    return f"{location}.{channel[:-1].strip()} {level_unit}".upper()


def list_sites(rows: pd.DataFrame, epochs: list[Epoch], with_levels: bool) -> pd.DataFrame:
    """One row per site, indexed by a label such as ``ABC`` or ``ABC from 2019-06-01``."""
    epochs = sorted(epochs, key=lambda epoch: epoch.start_s)
    codes = station_labels(rows)
    keys = rows[_IDENTITY].assign(
        code=codes, key=normal_codes(codes), sensor="", start_s=_epoch_starts_s(rows, epochs)
    )
    if with_levels:
        keys["sensor"] = list(map(_sensor, rows.location, rows.channel, rows.level_unit))
    groups = keys.groupby(["key", "sensor", "start_s"])
    sites = groups.agg(
        code=("code", "first"),
        network=("network", "max"),  # any stated network, in preference to an empty one
        station=("station", "first"),
    )
    sites = sites.assign(n_readings=groups.size()).reset_index()
    channels = groups[["location", "channel"]].agg(lambda codes: ",".join(sorted(set(codes))))
    sites[["locations", "channels"]] = channels.to_numpy()
    sites["end_s"] = _epoch_ends_s(sites, epochs)
    return sites.drop(columns="key").set_index(_site_labels(sites))


def _is_at_station(rows: pd.DataFrame, label: str) -> np.ndarray:
    """Which rows are at the station that a preset calls ``STA`` or ``NET.STA``."""
    return StationIndex(codes_of_labels([label], rows)).positions(rows) != NO_MATCH


def _epoch_starts_s(rows: pd.DataFrame, epochs: list[Epoch]) -> np.ndarray:
    """For each reading, when its station's epoch began. `epochs` are in order of time."""
    time_s = epoch_s(rows.origin_time)
    start_s = np.full(len(rows), -np.inf)
    for epoch in epochs:
        at_station = _is_at_station(rows, epoch.station)
        if not at_station.any():
            raise InputError(
                f"The preset gives an epoch for {epoch.station}, which has no readings. "
                f"The stations are {listed(sorted(rows.station.unique()))}."
            )
        if np.isnan(time_s[at_station]).any():
            raise InputError(f"Epochs need an origin_time on every reading of {epoch.station}.")
        start_s[at_station & (time_s >= epoch.start_s)] = epoch.start_s
    return start_s


def _epoch_ends_s(sites: pd.DataFrame, epochs: list[Epoch]) -> np.ndarray:
    """For each site, when its station's next epoch begins.

    An epoch that starts after the last reading has no site, so later readings are unseen.
    """
    end_s = np.full(len(sites), np.inf)
    for epoch in epochs:
        is_ended = _is_at_station(sites, epoch.station) & (sites.start_s.to_numpy() < epoch.start_s)
        end_s[is_ended] = np.minimum(end_s[is_ended], epoch.start_s)
    return end_s


def _site_labels(sites: pd.DataFrame) -> pd.Series:
    """The station's label, with the sensor and the epoch's date where these tell sites apart."""
    has_several_sensors = sites.groupby("key").sensor.transform("nunique") > 1
    labels = sites.code.mask(has_several_sensors, sites.code + " " + sites.sensor.str.lstrip(". "))
    dates = pd.to_datetime(sites.start_s.where(np.isfinite(sites.start_s)), unit="s")
    return labels.mask(dates.notna(), labels + " from " + dates.astype("str")).rename("site")


def match_sites(rows: pd.DataFrame, sites: pd.DataFrame) -> Match:
    """Each reading's site, among those of its station whose epoch covers its time.

    The same sensor is preferred, then the same network, and then the site with the most readings.
    """
    index = StationIndex.of_table(sites)
    entries = list(sites.itertuples())
    named = name_the_unnamed(rows[_IDENTITY], [(site.network, site.station) for site in entries])
    # A reading with no time belongs to the latest epoch.
    time_s = np.nan_to_num(epoch_s(rows.origin_time), nan=np.finfo(float).max)
    match = Match(site=np.full(len(rows), UNSEEN), same_sensor=np.zeros(len(rows), bool))
    for (network, station, *instrument), members in named.groupby(_IDENTITY).indices.items():
        sensor = _sensor(*instrument)
        candidates = []
        for position in index.matches(network, station):
            site = entries[position]
            same_network = normal_code(site.network) == normal_code(network)
            candidates.append((site.sensor == sensor, same_network, site.n_readings, position))
        for same_sensor, _, _, position in sorted(candidates):  # the best is written last
            site = entries[position]
            during = members[(time_s[members] >= site.start_s) & (time_s[members] < site.end_s)]
            match.site[during] = position
            match.same_sensor[during] = same_sensor
    return match
