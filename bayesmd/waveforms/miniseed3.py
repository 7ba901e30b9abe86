"""Reads miniSEED 3, which ObsPy does not, through EarthScope's own library."""

from pathlib import Path

import numpy as np

from bayesmd.formats.bulletin import clean_seed_id
from bayesmd.waveforms.piece import Piece


def is_miniseed3(path: str) -> bool:
    with Path(path).open("rb") as file:
        return file.read(3) == b"MS\x03"


def read_miniseed3(
    path: str, window_s: tuple[float, float] | None = None, *, headers_only: bool = False
) -> list[Piece]:
    from pymseed import MS3TraceList, sourceid2nslc

    limits = {}
    if window_s:
        times = (f"{np.datetime64(round(time_s), 's')}Z" for time_s in window_s)
        limits = dict(zip(("starttime", "endtime"), times, strict=True))
    pieces = []
    for channel in MS3TraceList.from_file(path, unpack_data=not headers_only, **limits):
        seed_id = clean_seed_id(*sourceid2nslc(channel.sourceid))
        for part in filter(lambda part: part.samprate > 0, channel):
            start_s = part.starttime_seconds
            rate_hz = part.samprate
            data = np.empty(0) if headers_only else part.np_datasamples.copy()
            pieces.append(
                Piece(seed_id, start_s, start_s + part.samplecnt / rate_hz, rate_hz, data)
            )
    return pieces
