"""Opens any input as a bulletin, finding its format from the content."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from bayesmd.core.errors import DataWarning, InputError, warn
from bayesmd.core.files import decode, marked_encoding
from bayesmd.formats import (
    hypo71,
    hypoellipse,
    hypoinverse,
    nonlinloc,
    nordic,
    quakemigrate,
    quakeml,
    xmltree,
)
from bayesmd.formats.bulletin import Bulletin
from bayesmd.formats.look_alikes import look_alike
from bayesmd.tables.columns import MissingColumns
from bayesmd.tables.headerless import NoHeader

HDF5_SIGNATURE = b"\x89HDF"

TableReader = Callable[[bytes | pd.DataFrame, str], Bulletin]

_SNIFFED_BYTES = 2**14
_SNIFFED_LINES = 20
_DECK_BYTES = 2**19  # a HYPO71 deck lists every station before its first phase card
# In this order: HYPOELLIPSE's lines would also pass for the two that follow it.
_TEXT_FORMATS = {
    "nonlinloc": (nonlinloc.is_nonlinloc, nonlinloc.read_nonlinloc),
    "hypoellipse": (hypoellipse.is_hypoellipse, hypoellipse.read_hypoellipse),
    "hypoinverse": (hypoinverse.is_hypoinverse, hypoinverse.read_hypoinverse),
    "hypo71": (hypo71.is_hypo71, hypo71.read_hypo71),
}


def open_bulletin(source: Any, read_table: TableReader) -> Bulletin:
    """The bulletin in a DataFrame, or in an ObsPy Catalog or Event."""
    if isinstance(source, pd.DataFrame):
        return read_table(source, "the DataFrame")
    return from_obspy(source, "the Catalog")


def format_of(content: bytes, name: str) -> str | None:
    """The name of a file's format, or None if it is no bulletin that bayesmd reads itself."""
    if is_xml(content):
        return xmltree.root_name(_unpadded(content), name).lower()
    lines = first_lines(content)
    if not lines:
        return None
    if nordic.is_nordic(lines):
        return "nordic"
    if quakemigrate.is_quakemigrate(lines):
        return "quakemigrate"
    for format, (recognises, _) in _TEXT_FORMATS.items():
        if recognises(lines):
            return format
    if hypo71.is_deck(lines) and hypo71.is_hypo71(first_lines(content, _DECK_BYTES, None)):
        return "hypo71"
    return None


def open_content(content: bytes, name: str, read_table: TableReader) -> Bulletin:
    """The bulletin in a file. Any other file goes to `read_table`, which knows what it is for."""
    if content.startswith(HDF5_SIGNATURE):
        return read_table(_netcdf_table(content, name), name)
    if is_xml(content):
        return _from_xml(_unpadded(content), name)
    format = format_of(content, name)
    if format == "nordic":
        return nordic.read_nordic(name, {name: content})
    if format == "quakemigrate":
        return quakemigrate.read_quakemigrate(name, {name: content})
    if format:
        _, read_text = _TEXT_FORMATS[format]
        return read_text(name, decode(content, name, "latin-1"))
    try:
        with _warnings_unless_it_fails():
            return read_table(content, name)
    except InputError as not_a_table:
        return _other_catalogue(content, name, not_a_table)


@contextmanager
def _warnings_unless_it_fails() -> Iterator[None]:
    """Hold warnings back until the block succeeds: else they hide that a file is no table."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for warning in caught:
        if warning.category is DataWarning:
            warn(str(warning.message))
        else:
            warnings.warn(warning.message, stacklevel=1)


def first_lines(
    content: bytes, size_bytes: int = _SNIFFED_BYTES, count: int | None = _SNIFFED_LINES
) -> list[str]:
    """The first lines that are not blank."""
    top = content[:size_bytes].decode(marked_encoding(content) or "latin-1", errors="ignore")
    return [line for line in top.splitlines() if line.strip()][:count]


def _unpadded(content: bytes) -> bytes:
    return content if marked_encoding(content) else content.lstrip()


def is_xml(content: bytes) -> bool:
    lines = first_lines(content)
    return bool(lines) and lines[0].lstrip().startswith("<")


def _from_xml(content: bytes, name: str) -> Bulletin:
    root = xmltree.root_name(content, name)
    if root.lower() == "quakeml":
        return quakeml.read_quakeml(name, {name: content})
    if root == "seiscomp":
        return quakeml.read_seiscomp(name, content)
    hint = " Give it to `read` or `measure` with --stations." if root == "FDSNStationXML" else ""
    raise InputError(f"{name} is <{root}> XML; events need QuakeML or SeisComP XML.{hint}")


def _netcdf_table(content: bytes, name: str) -> pd.DataFrame:
    """The table in a netCDF file that bayesmd wrote."""
    import xarray as xr

    try:
        dataset = xr.load_dataset(io.BytesIO(content), engine="h5netcdf")
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{name} is a damaged netCDF file ({error}). Copy it again.") from None
    if list(dataset.dims) != ["row"]:
        raise InputError(
            f"{name} contains no table. If it is a scale, use `bayesmd predict --scale`."
        )
    return dataset.to_dataframe().reset_index(drop=True)


def from_obspy(catalog: Any, name: str) -> Bulletin:
    """The bulletin in an ObsPy Catalog or Event, by way of QuakeML."""
    from obspy.core.event import Catalog, Event

    if isinstance(catalog, Event):
        catalog = Catalog([catalog])
    if not isinstance(catalog, Catalog):
        raise InputError(f"Give a path, a DataFrame or a Catalog, not a {type(catalog).__name__}.")
    buffer = io.BytesIO()
    catalog.write(buffer, format="QUAKEML")
    return quakeml.read_quakeml(name, {name: buffer.getvalue()})


def _other_catalogue(content: bytes, name: str, not_a_table: InputError) -> Bulletin:
    """Try ObsPy's other formats, such as ISF and ZMAP. If none fits, raise the table's error."""
    if known := look_alike(content, name):
        raise InputError(known)
    if not isinstance(not_a_table, MissingColumns):
        raise not_a_table
    import obspy

    try:
        with warnings.catch_warnings(action="ignore"):
            catalog = obspy.read_events(io.BytesIO(content))
    except Exception:  # each of ObsPy's readers fails in its own way
        raise not_a_table from None
    # ObsPy takes any ten columns of numbers for ZMAP, so its dates have to be believable.
    times = [origin.time for event in catalog for origin in event.origins]
    if not catalog or (
        isinstance(not_a_table, NoHeader) and not all(t and 1900 < t.year < 2100 for t in times)
    ):
        raise not_a_table
    bulletin = from_obspy(catalog, name)
    # ObsPy invents a random id for an event that has none; runs must repeat.
    invented = bulletin.events.event_id.str.fullmatch(r"[0-9a-f-]{36}")
    ids = {old: f"event-{at + 1}" for at, old in bulletin.events.event_id[invented].items()}
    return replace(bulletin.renamed(ids), format="other")
