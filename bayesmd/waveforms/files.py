"""Reads one waveform file: miniSEED through pymseed, and the rest through ObsPy's format plugins.

``obspy.read`` is avoided: it unpickles files that look like pickles, expands wildcards in real
file names, and spends longer on finding the format than on reading a small file.
"""

import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import numpy as np

from bayesmd.core.files import read_bytes
from bayesmd.formats.sac import SacHeader, sac_header
from bayesmd.waveforms.miniseed import read_miniseed
from bayesmd.waveforms.piece import Piece, piece_of

_PLUGINS = "obspy.plugin.waveform"


@cache
def _entry_points() -> Any:
    return entry_points()


@cache
def _formats() -> list[str]:
    """Return ObsPy's waveform formats, in the order in which it tries them."""
    from obspy.core.util.base import WAVEFORM_PREFERRED_ORDER

    installed = set(_entry_points().select(group=_PLUGINS).names) - {"PICKLE"}
    ordered = [*WAVEFORM_PREFERRED_ORDER, *sorted(installed)]
    return [name for name in dict.fromkeys(ordered) if name in installed]


@cache
def _plugin(format: str, role: str) -> Callable[..., Any]:
    """Return a format's ``isFormat`` or ``readFormat`` function."""
    return _entry_points().select(group=f"{_PLUGINS}.{format}")[role].load()


@contextmanager
def _unpacked(path: str) -> Iterator[str]:
    """Yield the path, or that of a temporary unpacked copy of a ``.gz`` file."""
    if not path.endswith(".gz"):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "waveform")
        plain.write_bytes(read_bytes(path))
        yield str(plain)


def _format_of(path: str) -> str | None:
    """Return the name of the first format that recognises the file, or None."""
    for format in _formats():
        try:
            if _plugin(format, "isFormat")(path):
                return format
        except Exception:  # a plugin that trips over a foreign file has not recognised it
            continue
    return None


def read_headers(path: str) -> tuple[str | None, list[Piece], list[SacHeader]]:
    """Return a file's format, its traces without samples, and any SAC headers.

    The format is None if the file holds no waveforms.
    """
    with _unpacked(path) as plain:
        if (pieces := read_miniseed(plain, headers_only=True)) is not None:
            return "MSEED", pieces, []
        with warnings.catch_warnings(action="ignore"):
            format = _format_of(plain)
            traces = _plugin(format, "readFormat")(plain, headonly=True) if format else []
    # Some formats are read whole even so.
    pieces = [piece_of(trace)._replace(data=np.empty(0)) for trace in traces]
    return format, pieces, sac_headers(traces)


def sac_headers(traces: Iterable[Any]) -> list[SacHeader]:
    """Return the headers of those ObsPy Traces that came from SAC files."""
    return [sac_header(piece_of(x).seed_id, x.stats) for x in traces if "sac" in x.stats]


def read_pieces(path: str, format: str, window_s: tuple[float, float] | None) -> list[Piece]:
    """Return a file's traces. A window lets miniSEED skip the records outside it."""
    with _unpacked(path) as plain:
        if format == "MSEED" and (pieces := read_miniseed(plain, window_s)) is not None:
            return pieces
        from obspy import UTCDateTime

        limits = {}
        if window_s and format == "MSEED":
            limits = {"starttime": UTCDateTime(window_s[0]), "endtime": UTCDateTime(window_s[1])}
        with warnings.catch_warnings(action="ignore"):
            return [piece_of(trace) for trace in _plugin(format, "readFormat")(plain, **limits)]
