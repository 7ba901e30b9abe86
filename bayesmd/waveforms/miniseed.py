"""Reads miniSEED 2 and 3 with pymseed, which wraps EarthScope's libmseed.

ObsPy does not read version 3, and it spends several times longer on building a Trace than on
decoding a short file. It still gets the files of version 2 that pymseed refuses or finds damaged.
"""

import os
import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bayesmd.formats.bulletin import SeedId, clean_seed_id
from bayesmd.waveforms.piece import Piece

_VERSION_3_SIGNATURE = b"MS\x03"
# Of a header of version 2.
_HEADER_BYTES = 64
_STATION_FIELD = slice(8, 13)
_USUAL_BLOCKETTE_OFFSETS = (48, 56, 60)
_BLOCKETTE_1000 = (b"\x03\xe8", b"\xe8\x03")  # in either byte order
# The length of a record of version 2 is a power of two, so blocks of this size hold whole records.
_BLOCK_BYTES = 2**16
_INDEXED_FILES = 4096  # the most whose blocks are remembered; a day's file takes a few kB
# Version 2 allows codes, such as "UD" or "A_1", that do not survive libmseed's source identifier.
_REGULAR_SOURCE_ID = re.compile(r"FDSN:[^_]*_[^_]*_[^_]*_[^_]_[^_]_[^_]")


def read_miniseed(
    path: str, window_s: tuple[float, float] | None = None, *, headers_only: bool = False
) -> list[Piece] | None:
    """Return the traces made by the records that touch the window, or None to let ObsPy try.

    Raises:
        pymseed.PymseedError: A file of version 3 is damaged.
    """
    import pymseed

    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        header = file.read(_HEADER_BYTES)
        if header.startswith(_VERSION_3_SIGNATURE):
            traces = _trace_list(path, window_s, headers_only, split_version=False)
            return list(_pieces(traces, headers_only))
        if not _is_usual_version_2(header):
            return None
        records = _records_near(file, window_s)
    if not records:
        return []
    try:
        # As in ObsPy, records of different quality codes make different traces.
        traces = _trace_list(records, window_s, headers_only, split_version=True)
        channels = list(traces)
        is_regular = all(_REGULAR_SOURCE_ID.fullmatch(channel.sourceid) for channel in channels)
        if pymseed.get_error_messages() or not is_regular:
            return None
        pieces = []
        for piece in _pieces(channels, headers_only):
            if pymseed.get_error_messages():  # a Steim record has failed its own check
                return None
            pieces.append(piece)
    except (pymseed.PymseedError, ValueError):  # the second is for codes that cannot be parsed
        return None
    return pieces if pieces or window_s else None


def _is_usual_version_2(header: bytes) -> bool:
    """Whether a file's first header is of a kind that pymseed reads as ObsPy does.

    libmseed removes a blank inside a station's code. And without blockette 1000, which states a
    record's length, it cannot find the end of the last record in a buffer.
    """
    states_length = any(header[at : at + 2] in _BLOCKETTE_1000 for at in _USUAL_BLOCKETTE_OFFSETS)
    return states_length and b" " not in header[_STATION_FIELD].strip()


def _trace_list(
    source: str | bytes,
    window_s: tuple[float, float] | None,
    headers_only: bool,
    *,
    split_version: bool,
) -> Any:
    """Return pymseed's list of the channels in a file, or in the bytes of some records."""
    from pymseed import MS3TraceList

    start = end = None
    if window_s:
        start, end = (f"{np.datetime64(round(time_s * 1e6), 'us')}Z" for time_s in window_s)
    read: Any = MS3TraceList.from_buffer if isinstance(source, bytes) else MS3TraceList.from_file
    return read(
        source,
        record_list=not headers_only,  # `unpack_data` would reserve a megabyte for each trace
        starttime=start,
        endtime=end,
        split_version=split_version,
    )


def _pieces(channels: Iterable[Any], headers_only: bool) -> Iterator[Piece]:
    """Decode the segments of pymseed's channels, but not of logs, which have no sampling rate."""
    for channel in channels:
        seed_id = _seed_id(channel.sourceid)
        for segment in channel:
            rate_hz = segment.samprate
            if rate_hz > 0:
                start_s = segment.starttime_seconds
                end_s = start_s + segment.samplecnt / rate_hz
                samples = (
                    np.empty(0) if headers_only else segment.create_numpy_array_from_recordlist()
                )
                yield Piece(seed_id, start_s, end_s, rate_hz, samples)


@cache
def _seed_id(source_id: str) -> SeedId:
    from pymseed import sourceid2nslc

    return clean_seed_id(*sourceid2nslc(source_id))


def _records_near(file: BinaryIO, window_s: tuple[float, float] | None) -> bytes:
    """Return the blocks of a file that touch the window; all of it, without a window or an index.

    With the whole of a day's file, libmseed would parse every header again for each event.
    """
    if window_s:
        stat = os.fstat(file.fileno())
        spans_s = _block_index(file.name, stat.st_size, stat.st_mtime_ns)
        if spans_s is not None:
            touches = (spans_s[:, 0] <= window_s[1]) & (spans_s[:, 1] >= window_s[0])
            blocks = []
            for block in np.flatnonzero(touches).tolist():
                file.seek(block * _BLOCK_BYTES)
                blocks.append(file.read(_BLOCK_BYTES))
            return b"".join(blocks)
    file.seek(0)
    return file.read()


@lru_cache(maxsize=_INDEXED_FILES)
def _block_index(path: str, size_bytes: int, modified_ns: int) -> np.ndarray | None:
    """Return the times of each block's first and last sample, or None if one cannot be read alone.

    The size and the time of modification only tell the cache when the file has changed.
    """
    from pymseed import MS3TraceList, PymseedError

    spans_s = []
    with Path(path).open("rb", buffering=0) as file:
        try:
            while block := file.read(_BLOCK_BYTES):
                channels = list(MS3TraceList.from_buffer(block))
                if not channels:
                    return None
                first_s = min(channel.earliest_seconds for channel in channels)
                last_s = max(channel.latest_seconds for channel in channels)
                spans_s.append((first_s, last_s))
        except PymseedError:
            return None
    return np.reshape(spans_s, (-1, 2))
