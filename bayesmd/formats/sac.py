"""Events, picks, coda ends and stations from SAC headers."""

import io
import math
import re
import warnings
from collections import Counter
from typing import Any, NamedTuple

import pandas as pd

from bayesmd.core.errors import InputError, listed
from bayesmd.formats.bulletin import CODA_PHASES, NAN, Bulletin, Collector, SeedId, clean_seed_id
from bayesmd.formats.cards import time_id
from bayesmd.tables.geometry import great_circle_km
from bayesmd.tables.stations import STATIONS

_MAGNITUDE_TYPES = {52: "mb", 53: "Ms", 54: "ML", 55: "Mw", 56: "Md"}
_REFERENCE_IS_ORIGIN = 11
_SAME_ORIGIN_WITHIN_S = 0.1  # headers are single precision
_DEEPEST_KM = 800
_SAME_EVENT_P_WITHIN_S = 60
_HEADER_BYTES = 632
_VERSION_BYTES = slice(304, 308)


class SacHeader(NamedTuple):
    """What one SAC file says of its event and its station. Times are in epoch seconds."""

    seed_id: SeedId
    event_name: str
    origin_s: float
    position: tuple[float, float, float]
    magnitude: float
    magnitude_type: str
    picks_s: dict[str, float]
    site: tuple[float, float, float]
    epicentral_km: float
    coda_end_s: float = NAN  # the marker F, or Swarm's C1 or C2


def sac_header(seed_id: SeedId, stats: Any) -> SacHeader:
    """The header in the ``stats`` of an ObsPy trace."""
    header = stats.sac

    def number(key: str) -> float:
        return round(float(header.get(key, NAN)), 4)

    reference_s = stats.starttime.timestamp - float(header.get("b", 0))
    marks = [
        (header.get(f"kt{at}", "").strip().upper(), reference_s + number(f"t{at}"))
        for at in range(9, -1, -1)
        if f"t{at}" in header
    ]
    picks_s = {phase[1]: time_s for x, time_s in marks if (phase := re.match("[IE]?([PS])", x))}
    if "a" in header:
        picks_s["P"] = reference_s + number("a")
    codas_s = sorted(time_s for label, time_s in marks if label in CODA_PHASES)
    if len(codas_s) > 1:  # Swarm may mark the start too
        picks_s.setdefault("P", codas_s[0])
    at_origin = "o" not in header and header.get("iztype") == _REFERENCE_IS_ORIGIN
    depth = number("evdp")
    depth_km = depth / 1000 if depth > _DEEPEST_KM else depth  # old files give metres
    return SacHeader(
        seed_id=seed_id,
        event_name=header.get("kevnm", "").strip(),
        origin_s=reference_s + (0 if at_origin else number("o")),
        position=(number("evla"), number("evlo"), depth_km),
        magnitude=number("mag"),
        magnitude_type=_MAGNITUDE_TYPES.get(header.get("imagtyp"), ""),
        picks_s=picks_s,
        site=(number("stla"), number("stlo"), number("stel")),
        epicentral_km=number("dist"),
        coda_end_s=codas_s[-1] if codas_s and "f" not in header else reference_s + number("f"),
    )


def is_sac(content: bytes) -> bool:
    """Whether the file has SAC's header version, in either byte order."""
    versions = {int.from_bytes(content[_VERSION_BYTES], order) for order in ("little", "big")}
    return len(content) >= _HEADER_BYTES and bool(versions & {6, 7})


def read_header(content: bytes, name: str) -> SacHeader:
    from obspy.io.sac import SACTrace

    try:
        with warnings.catch_warnings(action="ignore"):
            stats = SACTrace.read(io.BytesIO(content)).to_obspy_trace().stats
    except Exception as error:  # ObsPy fails in many ways on a damaged file
        raise InputError(f"{name} is a damaged SAC file ({error}). Copy it again.") from None
    seed_id = clean_seed_id(stats.network, stats.station, stats.location, stats.channel)
    return sac_header(seed_id, stats)


def sac_events(headers: list[SacHeader]) -> Bulletin:
    """The events and picks in these headers. Files that share an origin time are one event."""
    name = "the SAC headers"
    return _collected(
        name, [(name, h) for h in headers if not math.isnan(h.origin_s)], with_codas=False
    )


def read_sac(headers: dict[str, SacHeader]) -> Bulletin:
    """Durations from the marker A to the marker F. `headers` are by file name."""
    return _collected(listed(headers, 3), list(headers.items()), with_codas=True)


def _groups(files: list[tuple[str, SacHeader]]) -> list[list[tuple[str, SacHeader]]]:
    """The files of each event: by origin time or, where that is not set, by P time."""
    groups: list[list[tuple[str, SacHeader]]] = []
    dated = [(h.origin_s, at) for at, (_, h) in enumerate(files) if not math.isnan(h.origin_s)]
    undated = [
        (header.picks_s.get("P", math.inf), at)
        for at, (_, header) in enumerate(files)
        if math.isnan(header.origin_s)
    ]
    for timed, within_s in ((dated, _SAME_ORIGIN_WITHIN_S), (undated, _SAME_EVENT_P_WITHIN_S)):
        start_s = -math.inf
        for time_s, at in sorted(timed):
            if time_s - start_s > within_s:
                groups.append([])
                start_s = time_s
            groups[-1].append(files[at])
    return groups


def _collected(name: str, files: list[tuple[str, SacHeader]], with_codas: bool) -> Bulletin:
    """The files as a bulletin. An event keeps its name only if no other has it."""
    groups = _groups(files)
    collector = Collector(name)
    uses = Counter(group[0][1].event_name for group in groups)
    for at, group in enumerate(groups, start=1):
        first = group[0][1]
        origin_s = round(first.origin_s, 3)
        event_id = first.event_name if uses[first.event_name] == 1 else ""
        event_id = event_id or time_id(origin_s) or time_id(first.picks_s.get("P", NAN))
        collector.event(event_id, at, origin_s, *first.position)
        collector.magnitude(first.magnitude, first.magnitude_type, "", at)
        for source, header in group:
            collector.source = source
            for phase, time_s in header.picks_s.items():
                collector.pick(header.seed_id, phase, time_s)
            if with_codas and not math.isnan(header.coda_end_s):
                _coda(header, collector)
    return collector.finish("sac")


def _coda(header: SacHeader, collector: Collector) -> None:
    """Collect the duration from P to the marked end of the coda."""
    if "P" not in header.picks_s:
        collector.problem(
            1, "the coda's end is marked but P (the marker A) is not, so there is no duration."
        )
        return
    distance_km = header.epicentral_km
    if math.isnan(distance_km):
        distance_km = round(great_circle_km(*header.position[:2], *header.site[:2]), 3)
    duration_s = round(header.coda_end_s - header.picks_s["P"], 4)
    collector.reading(header.seed_id, duration_s, 1, epicentral_km=distance_km)


def sac_stations(headers: list[SacHeader]) -> pd.DataFrame:
    """The table of the stations whose headers give coordinates."""
    rows = {(*header.seed_id, *header.site) for header in headers if not math.isnan(header.site[0])}
    return pd.DataFrame(sorted(rows), columns=STATIONS)
