"""Station tables: one row per station, or per channel and epoch."""

import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.tables.columns import SEED_ID
from bayesmd.tables.options import TableOptions
from bayesmd.tables.places import report
from bayesmd.tables.table import complete, read_table

STATIONS = [*SEED_ID, "latitude", "longitude", "elevation_m"]


def read_stations_table(
    source: bytes | pd.DataFrame, name: str, options: TableOptions
) -> pd.DataFrame:
    table = read_table(source, name, STATIONS, options)
    table.require("station", "latitude", "longitude")
    rows = complete(table.rows, STATIONS)
    unplaced = rows.latitude.isna() | rows.longitude.isna() | (rows.station == "")
    report(rows[unplaced], "no code, latitude or longitude, so the station is left out.")
    rows = rows[~unplaced]
    if rows.empty:
        raise InputError(f"{name} places no station. Give each a latitude and a longitude.")
    first = rows.groupby(["network", "station"])[["latitude", "longitude"]].transform("first")
    moved = ((rows[["latitude", "longitude"]] - first).abs() > 0.01).any(axis=1)
    report(rows[moved], "the station is listed earlier at another place, which is the one used.")
    return rows[STATIONS]


def locate_stations(rows: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Coordinates for each row. The network is compared only where both sides state one."""
    sites: dict[tuple[str, str], tuple[float, float]] = {}
    anywhere: dict[str, tuple[float, float]] = {}
    for site in stations.itertuples():
        position = site.latitude, site.longitude
        sites.setdefault((site.network.upper(), site.station.upper()), position)
        anywhere.setdefault(site.station.upper(), position)
    nowhere = float("nan"), float("nan")
    positions = [
        sites.get((network, code), sites.get(("", code), nowhere))
        if network
        else anywhere.get(code, nowhere)
        for network, code in zip(rows.network.str.upper(), rows.station.str.upper(), strict=True)
    ]
    return pd.DataFrame(positions, rows.index, ["latitude", "longitude"], dtype=float)
