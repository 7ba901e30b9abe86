"""Reads one waveform file through ObsPy's format plugins.

``obspy.read`` is avoided: it unpickles files that look like pickles, expands wildcards in real
file names, and spends longer on finding the format than on reading a small file.
"""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from bayesmd.core.files import read_bytes

_PLUGINS = "obspy.plugin.waveform"


@cache
def _entry_points() -> Any:
    return entry_points()


@cache
def _formats() -> list[str]:
    from obspy.core.util.base import WAVEFORM_PREFERRED_ORDER

    installed = set(_entry_points().select(group=_PLUGINS).names) - {"PICKLE"}
    ordered = [*WAVEFORM_PREFERRED_ORDER, *sorted(installed)]
    return [name for name in dict.fromkeys(ordered) if name in installed]


@cache
def _plugin(format: str, role: str) -> Callable[..., Any]:
    return _entry_points().select(group=f"{_PLUGINS}.{format}")[role].load()


@contextmanager
def _unpacked(path: str) -> Iterator[str]:
    if not path.endswith(".gz"):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "waveform")
        plain.write_bytes(read_bytes(path))
        yield str(plain)


def _format_of(path: str) -> str | None:
    for format in _formats():
        try:
            if _plugin(format, "isFormat")(path):
                return format
        except Exception:  # a plugin that trips over a foreign file has not recognised it
            continue
    return None


def read_headers(path: str) -> tuple[str | None, list[Any]]:
    """The file's format and its traces without their samples; no format if it holds none."""
    with _unpacked(path) as plain, warnings.catch_warnings(action="ignore"):
        format = _format_of(plain)
        return format, list(_plugin(format, "readFormat")(plain, headonly=True)) if format else []


def read_traces(path: str, format: str, window_s: tuple[float, float] | None) -> list[Any]:
    """The file's traces; a window lets miniSEED skip the records outside it."""
    from obspy import UTCDateTime

    limits = {}
    if window_s and format == "MSEED":
        limits = {"starttime": UTCDateTime(window_s[0]), "endtime": UTCDateTime(window_s[1])}
    with _unpacked(path) as plain, warnings.catch_warnings(action="ignore"):
        return list(_plugin(format, "readFormat")(plain, **limits))
