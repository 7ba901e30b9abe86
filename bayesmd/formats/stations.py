"""Station metadata from StationXML, a location program's list, a table, or an ObsPy Inventory."""

import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.core.files import as_list, decode, is_path, read_bytes
from bayesmd.core.paths import files_of, is_pattern
from bayesmd.formats import xmltree
from bayesmd.formats.detect import is_xml
from bayesmd.formats.station_cards import read_station_cards
from bayesmd.tables.options import TableOptions
from bayesmd.tables.stations import STATIONS, read_stations_table

_DATALESS_SEED = re.compile(rb"\d{6}V")


@dataclass(frozen=True)
class Stations:
    table: pd.DataFrame
    inventory: Any = None  # an ObsPy Inventory, where the source can hold responses


def read_stations(sources: Any, options: TableOptions) -> Stations | None:
    """All the sources as one table and one Inventory, or None if there is no source."""
    opened = []
    for source in as_list(sources):
        files = [source]
        if is_path(source) and is_pattern(source):
            files = list(files_of(source))
        elif is_path(source) and Path(source).is_dir():
            files = [path for path in files_of(source) if path.suffix.lower() == ".xml"]
        if not files:
            raise InputError(f"{source} contains or matches no station files. Name one.")
        opened += [_open(file, options) for file in files]
    if not opened:
        return None
    inventories = [part.inventory for part in opened if part.inventory is not None]
    inventory = sum(inventories[1:], inventories[0]) if inventories else None
    return Stations(pd.concat([part.table for part in opened], ignore_index=True), inventory)


def _open(source: Any, options: TableOptions) -> Stations:
    """The stations of one source, in any format."""
    if isinstance(source, pd.DataFrame):
        return Stations(read_stations_table(source, "the stations DataFrame", options))
    if not is_path(source):
        return from_inventory(source)
    name = str(source)
    content = read_bytes(source)
    if is_xml(content):
        root = xmltree.root_name(content, name)
        return _from_obspy(content, name, "STATIONXML" if root == "FDSNStationXML" else None)
    if _DATALESS_SEED.match(content):
        return _from_obspy(content, name, "SEED")
    if not content.startswith(b"PK"):  # a workbook
        cards = read_station_cards(decode(content, name, "latin-1"), name)
        if cards is not None:
            return Stations(cards)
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
    """The stations of an ObsPy Inventory."""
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
