"""Station metadata from StationXML, SEISAN's STATION0.HYP, a table, or an ObsPy Inventory."""

import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayesmd.core.errors import InputError, warn
from bayesmd.core.files import as_list, decode, is_path, read_bytes
from bayesmd.formats import xmltree
from bayesmd.formats.detect import is_xml
from bayesmd.tables.options import TableOptions
from bayesmd.tables.stations import STATIONS, read_stations_table

_STATION0 = re.compile(
    r"^[ -](.{5})([ \d]\d)([ \d.]{5})([NS])([ \d]{3})([ \d.]{5})([EW])([ \d-]{0,4})", re.MULTILINE
)
_DATALESS_SEED = re.compile(rb"\d{6}V")


@dataclass(frozen=True)
class Stations:
    table: pd.DataFrame
    inventory: Any = None  # an ObsPy Inventory, where the source can hold responses


def read_stations(sources: Any, options: TableOptions) -> Stations | None:
    opened = []
    for source in as_list(sources):
        folder = is_path(source) and Path(source).is_dir()
        files = sorted(Path(source).glob("*.xml")) if folder else [source]
        if not files:
            raise InputError(f"{source} holds no StationXML files. Name a stations file.")
        opened += [_open(file, options) for file in files]
    if not opened:
        return None
    inventories = [part.inventory for part in opened if part.inventory is not None]
    inventory = sum(inventories[1:], inventories[0]) if inventories else None
    return Stations(pd.concat([part.table for part in opened], ignore_index=True), inventory)


def _open(source: Any, options: TableOptions) -> Stations:
    if isinstance(source, pd.DataFrame):
        return Stations(read_stations_table(source, "the stations DataFrame", options))
    if not is_path(source):
        return from_inventory(source)
    name, content = str(source), read_bytes(source)
    if is_xml(content):
        root = xmltree.root_name(content, name)
        return _from_obspy(content, name, "STATIONXML" if root == "FDSNStationXML" else None)
    if _DATALESS_SEED.match(content):
        return _from_obspy(content, name, "SEED")
    if _STATION0.search(content[: 2**16].decode("latin-1")):
        return Stations(_station0(decode(content, name, "latin-1"), name))
    return Stations(read_stations_table(content, name, options))


def _from_obspy(content: bytes, name: str, format: str | None) -> Stations:
    import obspy

    try:
        return from_inventory(obspy.read_inventory(io.BytesIO(content), format))
    except Exception as error:  # each of ObsPy's readers fails in its own way
        raise InputError(
            f"{name} is not station metadata that ObsPy reads ({error}). "
            "Give StationXML, or a table of station, latitude and longitude."
        ) from None


def from_inventory(inventory: Any) -> Stations:
    if not hasattr(inventory, "networks"):
        kind = type(inventory).__name__
        raise InputError(f"Give stations as a path, a DataFrame or an Inventory, not a {kind}.")
    rows = [
        (
            network.code,
            site.code,
            "",
            "",
            *map(float, (site.latitude, site.longitude, site.elevation)),
        )
        for network in inventory
        for site in network
    ]
    return Stations(pd.DataFrame(rows, columns=STATIONS), inventory)


def _station0(text: str, name: str) -> pd.DataFrame:
    def degrees(whole: str, minutes: str, side: str) -> float:
        decimal_minutes = float(minutes) if "." in minutes else float(minutes) / 1000
        return (-1 if side in "SW" else 1) * (float(whole) + decimal_minutes / 60)

    rows = []
    for site in _STATION0.finditer(text):
        code, *fields, elevation_m = site.groups()
        try:
            position = degrees(*fields[:3]), degrees(*fields[3:]), float(elevation_m.strip() or 0)
        except ValueError:
            line = text.count("\n", 0, site.start()) + 1
            warn(f"{name}, line {line}: the coordinates cannot be read, so {code} is left out.")
        else:
            rows.append(("", code.strip(), "", "", *position))
    return pd.DataFrame(rows, columns=STATIONS)
