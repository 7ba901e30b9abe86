"""An index of which channel and time each waveform file covers. It holds no samples."""

import calendar
import glob
import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayesmd.core.errors import InputError, counted, listed, log, warn
from bayesmd.core.files import is_path
from bayesmd.core.progress import track
from bayesmd.formats.bulletin import SeedId
from bayesmd.formats.sac import SacHeader
from bayesmd.tables.times import DAY_S
from bayesmd.waveforms.files import read_headers, sac_headers
from bayesmd.waveforms.piece import Piece, piece_of
from bayesmd.waveforms.workers import CALLS_AHEAD, core_count, run_locally

_SDS_NAME = re.compile(r"([^.]*)\.([^.]+)\.([^.]*)\.([^.]+)\.D\.(\d{4})\.(\d{3})")
_SDS_OVERRUN_S = 600  # a day file's last record can run past midnight
_MOST_FILES_PER_CALL = 1000
_FILES_WORTH_WORKERS = 3000


class File(NamedTuple):
    """A waveform file, as it was when it was indexed."""

    path: str
    format: str
    size_bytes: int
    modified_s: float  # or copied, so that a later run notices a file that is new to it


class Segment(NamedTuple):
    """The span of one trace, in epoch seconds, and where its samples are."""

    seed_id: SeedId
    start_s: float
    end_s: float
    source: Any  # a File, or a Piece in memory


@dataclass(frozen=True)
class Archive:
    """The index of all the traces."""

    segments: list[Segment]  # by start time
    starts_s: np.ndarray
    reach_s: np.ndarray  # the latest end up to each segment
    sac_headers: list[SacHeader]

    def overlapping(self, start_s: float, end_s: float) -> dict[SeedId, list[Segment]]:
        """Return the segments that touch a time window, by channel."""
        first = int(np.searchsorted(self.reach_s, start_s))
        last = int(np.searchsorted(self.starts_s, end_s, side="right"))
        found = defaultdict(list)
        for segment in self.segments[first:last]:
            if segment.end_s >= start_s:
                found[segment.seed_id].append(segment)
        return found


@dataclass
class _Listing:
    """What some files hold."""

    segments: list[Segment] = field(default_factory=list)
    sac_headers: list[SacHeader] = field(default_factory=list)
    foreign: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def add(self, piece: Piece, source: Any) -> None:
        if piece.rate_hz > 0:  # log channels have none
            last_s = piece.end_s - 1 / piece.rate_hz
            self.segments.append(Segment(piece.seed_id, piece.start_s, last_s, source))


def _list_files(paths: list[str]) -> _Listing:
    """Read the headers of some files. A file that fails is noted, not raised."""
    found = _Listing()
    for path in paths:
        try:
            stat = os.stat(path)  # noqa: PTH116
            state = stat.st_size, max(stat.st_mtime, stat.st_ctime)
            if day := _sds_day(path):
                found.segments.append(Segment(*day, File(path, "MSEED", *state)))
                continue
            format, pieces, headers = read_headers(path)
        except Exception as error:  # each of ObsPy's readers fails in its own way
            found.problems.append(f"{path} cannot be read ({error}), so it is left out.")
            continue
        if format is None:
            found.foreign.append(path)
        found.sac_headers += headers
        for piece in pieces:
            found.add(piece, File(path, str(format), *state))
    return found


def start_indexing(sources: list[Any], workers: int | None) -> Callable[[], Archive]:
    """Start reading the files' headers, and return a function that waits for the index."""
    paths = list(dict.fromkeys(p for source in sources if is_path(source) for p in _paths(source)))
    workers = (workers or core_count()) if len(paths) > _FILES_WORTH_WORKERS else 1
    size = min(max(math.ceil(len(paths) / workers / CALLS_AHEAD), 1), _MOST_FILES_PER_CALL)
    calls = [paths[at : at + size] for at in range(0, len(paths), size)]
    if workers > 1:
        _list_files(paths[:1])  # imports the reader once, for every fork
    parts = track(run_locally(_list_files, calls, workers), len(calls), "Indexing waveforms")
    return partial(_archive, sources, parts)


def _archive(sources: list[Any], parts: Iterator[_Listing]) -> Archive:
    """Return the index of the files' listings and of the traces in memory."""
    traces = [t for source in sources if not is_path(source) for t in _traces(source)]
    whole = _Listing(sac_headers=sac_headers(traces))
    for piece in map(piece_of, traces):
        whole.add(piece, piece)
    segments = whole.segments
    headers = whole.sac_headers
    foreign = whole.foreign
    for part in parts:
        segments += part.segments
        headers += part.sac_headers
        foreign += part.foreign
        for problem in part.problems:
            warn(problem)
    if foreign:
        log.info(
            "Skipped %s with no waveforms: %s.", counted(len(foreign), "file"), listed(foreign, 3)
        )
    if not segments:
        names = listed((source for source in sources if is_path(source)), 3) or "the input"
        raise InputError(f"No waveforms were found in {names}. Give files that ObsPy reads.")
    segments.sort(key=lambda segment: segment.start_s)
    starts_s, ends_s = np.array([(s.start_s, s.end_s) for s in segments]).T
    return Archive(segments, starts_s.copy(), np.maximum.accumulate(ends_s), headers)


def _traces(source: Any) -> list[Any]:
    """Return the traces of an ObsPy Stream or Trace."""
    if hasattr(source, "traces"):
        return list(source.traces)
    if hasattr(source, "stats"):
        return [source]
    raise InputError(f"Give waveforms as paths or ObsPy Streams, not a {type(source).__name__}.")


def _paths(source: Any) -> Iterator[str]:
    """Yield the files of a path, folder or glob, without hidden ones. Links are followed once."""
    pattern = os.fspath(source)
    matches = [pattern] if Path(pattern).exists() else glob.glob(pattern, recursive=True)  # noqa: PTH207
    if not matches:
        raise InputError(f"{pattern} does not exist, and matches no file. Check the path.")
    for match in sorted(matches):
        top = Path(match).absolute()  # workers may run in another folder
        if not top.is_dir():
            yield str(top)
        visited = set()
        for folder, subfolders, names in os.walk(top, followlinks=True):
            real = os.path.realpath(folder)
            subfolders[:] = [] if real in visited else sorted(subfolders)
            if real not in visited:
                yield from (f"{folder}{os.sep}{name}" for name in sorted(names) if name[0] != ".")
            visited.add(real)


def _sds_day(path: str) -> tuple[SeedId, float, float] | None:
    """Return the channel and the span that an SDS file's name states, or None for another name.

    So a continuous archive is indexed without opening a file.
    """
    named = _SDS_NAME.fullmatch(path.rpartition(os.sep)[2])
    if not named:
        return None
    network, station, location, channel, year, day = named.groups()
    start_s = calendar.timegm((int(year), 1, 1, 0, 0, 0)) + (int(day) - 1) * DAY_S
    return (
        (network, station, location.strip("-"), channel),
        start_s,
        start_s + DAY_S + _SDS_OVERRUN_S,
    )
