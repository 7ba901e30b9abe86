"""Opens any input as a bulletin, finding its format from the content."""

import io
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.core.files import decode, is_path, marked_encoding, read_bytes
from bayesmd.formats import hypo71, hypoinverse, nordic, quakeml, xmltree
from bayesmd.formats.bulletin import Bulletin

HDF5_SIGNATURE = b"\x89HDF"

TableReader = Callable[[bytes | pd.DataFrame, str], Bulletin]

_SNIFFED_BYTES, _SNIFFED_LINES = 2**14, 20


def open_bulletin(source: Any, read_table: TableReader) -> Bulletin:
    """What is no bulletin goes to `read_table`, since a table's meaning depends on its use."""
    if isinstance(source, pd.DataFrame):
        return read_table(source, "the DataFrame")
    if not is_path(source):
        return _from_obspy(source, "the Catalog")
    name = str(source)
    if Path(source).is_dir():
        return nordic.read_nordic(name, _s_files(Path(source)))
    content = read_bytes(source)
    if content.startswith(HDF5_SIGNATURE):
        return read_table(_netcdf_table(content, name), name)
    lines = first_lines(content)
    if is_xml(content):
        return _from_xml(content, name)
    if nordic.is_nordic(lines):
        return nordic.read_nordic(name, {name: content})
    if hypoinverse.is_hypoinverse(lines):
        return hypoinverse.read_hypoinverse(name, decode(content, name, "latin-1"))
    if hypo71.is_hypo71(lines):
        return hypo71.read_hypo71(name, decode(content, name, "latin-1"))
    try:
        return read_table(content, name)
    except InputError as not_a_table:
        return _other_catalogue(content, name, not_a_table)


def first_lines(content: bytes) -> list[str]:
    top = content[:_SNIFFED_BYTES].decode(marked_encoding(content) or "latin-1", errors="ignore")
    return [line for line in top.splitlines() if line.strip()][:_SNIFFED_LINES]


def is_xml(content: bytes) -> bool:
    lines = first_lines(content)
    return bool(lines) and lines[0].lstrip().startswith("<")


def _from_xml(content: bytes, name: str) -> Bulletin:
    content = content.lstrip() if not marked_encoding(content) else content
    root = xmltree.root_name(content, name)
    if root.lower() == "quakeml":
        return quakeml.read_quakeml(name, content)
    if root == "seiscomp":
        return quakeml.read_seiscomp(name, content)
    hint = " Give station metadata with --stations." if root == "FDSNStationXML" else ""
    raise InputError(f"{name} is <{root}> XML; events need QuakeML or SeisComP XML.{hint}")


def _s_files(folder: Path) -> dict[str, bytes]:
    paths = [
        path
        for path in sorted(folder.rglob("*"))
        # SEISAN moves deleted events to a base named DELET.
        if nordic.S_FILE.fullmatch(path.name) and "DELET" not in path.relative_to(folder).parts
    ]
    if not paths:
        raise InputError(f"{folder} holds no SEISAN S-files. Name the files to read instead.")
    return {str(path): read_bytes(path) for path in paths}


def _netcdf_table(content: bytes, name: str) -> pd.DataFrame:
    import xarray as xr

    try:
        dataset = xr.load_dataset(io.BytesIO(content), engine="h5netcdf")
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{name} is a damaged netCDF file ({error}). Copy it again.") from None
    if list(dataset.dims) != ["row"]:
        raise InputError(f"{name} holds no table. If it is a scale, give it with --scale.")
    return dataset.to_dataframe().reset_index(drop=True)


def _from_obspy(catalog: Any, name: str) -> Bulletin:
    from obspy.core.event import Catalog, Event

    if isinstance(catalog, Event):
        catalog = Catalog([catalog])
    if not isinstance(catalog, Catalog):
        raise InputError(f"Give a path, a DataFrame or a Catalog, not a {type(catalog).__name__}.")
    buffer = io.BytesIO()
    catalog.write(buffer, format="QUAKEML")
    return quakeml.read_quakeml(name, buffer.getvalue())


def _other_catalogue(content: bytes, name: str, not_a_table: InputError) -> Bulletin:
    """Any other format that ObsPy reads, such as NonLinLoc's or ZMAP."""
    if " has no " not in str(not_a_table):
        raise not_a_table
    import obspy

    try:
        with warnings.catch_warnings(action="ignore"):
            catalog = obspy.read_events(io.BytesIO(content))
    except Exception:  # each of ObsPy's readers fails in its own way
        raise not_a_table from None
    if not catalog:
        raise not_a_table
    bulletin = _from_obspy(catalog, name)
    # ObsPy invents a random id for an event that has none; runs must repeat.
    invented = bulletin.events.event_id.str.fullmatch(r"[0-9a-f-]{36}")
    ids = {old: f"event-{at + 1}" for at, old in bulletin.events.event_id[invented].items()}
    return replace(bulletin.renamed(ids), format="other")
