"""Sites: what gets a station term. A site is a station, in one epoch, with one sensor.

Sensors are told apart only where readings carry levels, which belong to an instrument.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesmd.bayes.model.preset import Epoch
from bayesmd.core.errors import InputError, listed
from bayesmd.scale.regression import station_codes
from bayesmd.tables.readings import UNNAMED_STATION
from bayesmd.tables.times import epoch_s

UNSEEN = -1

_IDENTITY = ["network", "station", "location", "channel", "level_unit"]


@dataclass(frozen=True)
class Match:
    site: np.ndarray  # a row of the table, or UNSEEN
    same_sensor: np.ndarray  # whether the reading's level can be compared with the site's


def _sensor(location: str, channel: str, level_unit: str) -> str:
    return f"{location}.{channel[:-1].strip()} {level_unit}".upper()


def list_sites(rows: pd.DataFrame, epochs: list[Epoch], with_levels: bool) -> pd.DataFrame:
    """One row per site, indexed by a label such as ``ABC`` or ``ABC from 2019-06-01``."""
    keys = pd.DataFrame({"code": station_codes(rows), "sensor": "", "start_s": -np.inf})
    if with_levels:
        keys["sensor"] = list(map(_sensor, rows.location, rows.channel, rows.level_unit))
    time_s = epoch_s(rows.origin_time)
    for epoch in sorted(epochs, key=lambda epoch: epoch.start_s):
        names = rows.station.str.upper(), (rows.network + "." + rows.station).str.upper()
        here = (names[0] == epoch.station.upper()) | (names[1] == epoch.station.upper())
        if not here.any():
            raise InputError(
                f"The preset gives an epoch for {epoch.station}, which has no readings. "
                f"The stations are {listed(sorted(rows.station.unique()))}."
            )
        if np.isnan(time_s[here]).any():
            raise InputError(f"Epochs need an origin_time on every reading of {epoch.station}.")
        keys.loc[here & (time_s >= epoch.start_s), "start_s"] = epoch.start_s
    keys = keys.assign(key=keys.code.str.upper(), **{name: rows[name] for name in _IDENTITY})
    groups = keys.groupby(["key", "sensor", "start_s"])
    sites = groups.agg(
        code=("code", "first"), network=("network", "max"), station=("station", "first")
    )
    sites = sites.assign(n_readings=groups.size()).reset_index()
    channels = groups[["location", "channel"]].agg(lambda codes: ",".join(sorted(set(codes))))
    sites[["locations", "channels"]] = channels.to_numpy()
    several = sites.groupby("key").sensor.transform("nunique") > 1
    dates = pd.to_datetime(sites.start_s.where(np.isfinite(sites.start_s)), unit="s")
    label = sites.code.mask(several, sites.code + " " + sites.sensor.str.lstrip(". "))
    label = label.mask(dates.notna(), label + " from " + dates.astype("str"))
    # An epoch that starts after the last reading has no term, so later readings are unseen.
    sites["end_s"] = [
        min(
            (
                epoch.start_s
                for epoch in epochs
                if epoch.start_s > site.start_s
                and epoch.station.upper()
                in (site.station.upper(), f"{site.network}.{site.station}".upper())
            ),
            default=np.inf,
        )
        for site in sites.itertuples()
    ]
    return sites.drop(columns="key").set_index(label.rename("site"))


def match_sites(rows: pd.DataFrame, sites: pd.DataFrame) -> Match:
    """A reading from another sensor at a known station gets that station's busiest site."""
    by_station = defaultdict(list)
    for at, site in enumerate(sites.itertuples()):
        by_station[site.station.upper()].append((at, site))
    if len(by_station) == 1:  # a one-station scale, and a table that names no station
        by_station[UNNAMED_STATION.upper()] = next(iter(by_station.values()))
    time_s = np.nan_to_num(epoch_s(rows.origin_time), nan=np.finfo(float).max)
    match = Match(np.full(len(rows), UNSEEN), np.zeros(len(rows), bool))
    for (network, station, *instrument), members in rows.groupby(_IDENTITY).indices.items():
        sensor = _sensor(*instrument)
        candidates = [
            (
                site.sensor == sensor,
                site.network.upper() == network.upper(),
                site.n_readings,
                at,
                site,
            )
            for at, site in by_station[station.upper()]
            if not (network and site.network) or site.network.upper() == network.upper()
        ]
        for same_sensor, *_, at, site in sorted(candidates):  # the best is written last
            during = members[(time_s[members] >= site.start_s) & (time_s[members] < site.end_s)]
            match.site[during] = at
            match.same_sensor[during] = same_sensor
    return match
