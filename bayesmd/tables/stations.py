"""Station tables: one row per station, or per channel and epoch."""

import math

import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.tables.columns import SEED_ID
from bayesmd.tables.options import TableOptions
from bayesmd.tables.source_lines import report
from bayesmd.tables.station_codes import NO_MATCH, StationIndex
from bayesmd.tables.table import complete, read_table

STATIONS = [*SEED_ID, "latitude", "longitude", "elevation_m"]

_SAME_PLACE_DEGREES = 0.01


def read_stations_table(
    source: bytes | pd.DataFrame, name: str, options: TableOptions
) -> pd.DataFrame:
    """The table's rows that have a code and coordinates. The others are reported."""
    table = read_table(source, name, STATIONS, options, of_stations=True)
    table.require("station")
    table.require("latitude", "longitude", prefix="station_")
    rows = complete(table.rows, STATIONS)
    unplaced = rows.latitude.isna() | rows.longitude.isna() | (rows.station == "")
    report(rows[unplaced], "no code, latitude or longitude, so the station is left out.")
    rows = rows[~unplaced]
    if rows.empty:
        raise InputError(
            f"{name} has no station with coordinates. Give each a latitude and a longitude."
        )
    first = rows.groupby(["network", "station"])[["latitude", "longitude"]].transform("first")
    moved = ((rows[["latitude", "longitude"]] - first).abs() > _SAME_PLACE_DEGREES).any(axis=1)
    report(rows[moved], "the station is listed earlier at another place, which is the one used.")
    return rows[STATIONS]


class SiteFinder:
    """Finds a station's latitude and longitude, which are NaN if it is not listed."""

    def __init__(self, stations: pd.DataFrame) -> None:
        self._index = StationIndex.of_table(stations)
        self._places = list(zip(stations.latitude, stations.longitude, strict=True))

    def find(self, network: str, station: str) -> tuple[float, float]:
        position = self._index.best(network, station)
        return (math.nan, math.nan) if position == NO_MATCH else self._places[position]


def locate_stations(rows: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """The ``latitude`` and ``longitude`` of each row's station, or NaN."""
    positions = StationIndex.of_table(stations).positions(rows)
    places = stations[["latitude", "longitude"]].astype(float).reset_index(drop=True)
    return places.reindex(positions).set_axis(rows.index)
