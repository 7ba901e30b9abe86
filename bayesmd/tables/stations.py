"""Station tables: one row per station, or per channel and epoch."""

import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.tables.columns import SEED_ID
from bayesmd.tables.options import TableOptions
from bayesmd.tables.source_lines import report
from bayesmd.tables.table import complete, read_table

STATIONS = [*SEED_ID, "latitude", "longitude", "elevation_m"]


def read_stations_table(
    source: bytes | pd.DataFrame, name: str, options: TableOptions
) -> pd.DataFrame:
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
    moved = ((rows[["latitude", "longitude"]] - first).abs() > 0.01).any(axis=1)
    report(rows[moved], "the station is listed earlier at another place, which is the one used.")
    return rows[STATIONS]


class SiteFinder:
    """Finds a station's coordinates. The network is compared only where both sides state one."""

    def __init__(self, stations: pd.DataFrame) -> None:
        self._sites: dict[tuple[str | None, str], tuple[float, float]] = {}
        for site in stations.itertuples():
            for network in (site.network.upper(), None):
                key = network, site.station.upper()
                self._sites.setdefault(key, (site.latitude, site.longitude))

    def find(self, network: str, station: str) -> tuple[float, float]:
        for code in (network.upper() or None, ""):
            if site := self._sites.get((code, station.upper())):
                return site
        return float("nan"), float("nan")


def locate_stations(rows: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    positions = map(SiteFinder(stations).find, rows.network.tolist(), rows.station.tolist())
    return pd.DataFrame(positions, rows.index, ["latitude", "longitude"], dtype=float)
