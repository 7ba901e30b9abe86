"""An unbroken stretch of one channel: as much of an ObsPy Trace as is needed here."""

from typing import Any, NamedTuple

import numpy as np

from bayesmd.formats.bulletin import SeedId, clean_seed_id


class Piece(NamedTuple):
    seed_id: SeedId
    start_s: float
    end_s: float  # one sample after the last
    rate_hz: float
    data: np.ndarray  # empty where only the headers were read


def piece_of(trace: Any) -> Piece:
    """Return the piece for an ObsPy Trace. It shares the trace's samples."""
    stats = trace.stats
    seed_id = clean_seed_id(stats.network, stats.station, stats.location, stats.channel)
    end_s = stats.endtime.timestamp + stats.delta
    return Piece(seed_id, stats.starttime.timestamp, end_s, float(stats.sampling_rate), trace.data)
