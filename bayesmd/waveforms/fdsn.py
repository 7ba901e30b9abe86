"""Waveforms and station metadata from an FDSN web service."""

import io
import warnings
from collections import defaultdict
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, listed
from bayesmd.formats.bulletin import SeedId
from bayesmd.tables.times import epoch_s
from bayesmd.waveforms.archive import Segment
from bayesmd.waveforms.fdsn_requests import FAILED, TOO_LARGE, Endpoint, ServiceError
from bayesmd.waveforms.fdsn_routing import routes

_SEISMOMETERS = ("?H?", "?L?", "?P?")
_SLOWEST_USEFUL_HZ = 10
_SHORTEST_REQUEST_S = 20.0

Request = tuple[SeedId, float, float]


def service_address(source: Any) -> str | None:
    """Return the address of a URL, ``fdsn:NAME`` or an ObsPy client; None for anything else."""
    if type(source).__module__.startswith("obspy.clients.fdsn"):
        return getattr(source, "base_url", None) or source._url
    is_address = isinstance(source, str) and source.lower().startswith(
        ("http://", "https://", "fdsn:")
    )
    return source if is_address else None


@dataclass(frozen=True)
class Service:
    """One data centre's FDSN services, or a routing service."""

    endpoint: Endpoint

    def centres(
        self, requests: list[Request], service: str
    ) -> list[tuple["Service", list[Request]]]:
        """Who to ask for what: this service, or those that it names if it is a router."""
        if not self.endpoint.is_router:
            return [(self, requests)]
        found = []
        for centre, lines in routes(self.endpoint, service, list(map(_line, requests))).items():
            held = {tuple(line.split()[:2]) for line in lines}
            own = [x for x in requests if any(_fits(x[0], *codes) for codes in held)]
            found += [(Service(centre), own)] if own else []
        return found

    def inventory(self, sites: pd.DataFrame, events: pd.DataFrame) -> Any:
        """Metadata of the stations that the rows of `sites` name."""
        origins_s = epoch_s(events.origin_time)
        requests = [
            ((network, station, "*", channel), origins_s.min(), origins_s.max() + 1)
            for network, station in sorted(set(zip(sites.network, sites.station, strict=True)))
            for channel in _SEISMOMETERS
        ]
        if not requests:
            raise InputError("The catalogue has no picks. Name the stations with --stations.")
        try:
            parts = [
                x
                for centre, own in self.centres(requests, "station")
                for x in centre._inventories(own)
            ]
        except ServiceError as error:
            raise InputError(
                f"The station service at {self.endpoint.root} {error}. Check the address, or give "
                "StationXML with channels as --stations."
            ) from None
        if not parts:
            raise InputError(
                f"{self.endpoint.root} has no seismometer at {listed(sites.station.unique())} at "
                "the events' times. Check the codes, or name other stations with --stations."
            )
        return sum(parts[1:], parts[0])

    def _inventories(self, requests: list[Request]) -> list[Any]:
        """Return the station service's answers. A request that is too large is halved."""
        import obspy

        try:
            answer = self.endpoint.post("station", ["level=response", *map(_line, requests)])
        except ServiceError as error:
            if error.flag != TOO_LARGE or len(requests) == 1:
                raise
            half = len(requests) // 2
            return self._inventories(requests[:half]) + self._inventories(requests[half:])
        return [_parsed(obspy.read_inventory, answer, "STATIONXML")] if answer else []

    def traces(self, requests: list[Request]) -> Any:
        """An ObsPy Stream. A request that is too large is halved: by channel, then in time."""
        import obspy

        try:
            answer = self.endpoint.post("dataselect", list(map(_line, requests)))
        except ServiceError as error:
            (seed_id, start_s, end_s) = requests[0]
            half = len(requests) // 2
            if error.flag != TOO_LARGE or not (half or end_s - start_s > _SHORTEST_REQUEST_S):
                raise
            if half:
                return self.traces(requests[:half]) + self.traces(requests[half:])
            middle_s = (start_s + end_s) / 2
            early = self.traces([(seed_id, start_s, middle_s)])
            return (early + self.traces([(seed_id, middle_s, end_s)])).merge(method=-1)
        return _parsed(obspy.read, answer, "MSEED") if answer else obspy.Stream()


def _line(request: Request) -> str:
    """Return one line of a bulk request."""
    (network, station, location, channel), *window_s = request
    times = (str(np.datetime64(round(time_s * 1e6), "us")) for time_s in window_s)
    return " ".join([network or "*", station, location or "--", channel, *times])


def _fits(seed_id: SeedId, network: str, station: str) -> bool:
    """Whether a channel belongs to a router's line, whose station may have wildcards."""
    return seed_id[0] in ("", network) and fnmatchcase(seed_id[1], station)


def _parsed(read: Any, answer: bytes, format: str) -> Any:
    """Return what an ObsPy reader makes of an answer, or raise `ServiceError`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return read(io.BytesIO(answer), format)
    except Exception:  # each of ObsPy's readers fails in its own way
        raise ServiceError(FAILED, f"sent something that is not {format}") from None


@dataclass(frozen=True)
class RemoteArchive:
    """Stands in for an index: each listed channel may have data at any time."""

    segments: list[Segment]

    def overlapping(self, start_s: float, end_s: float) -> dict[SeedId, list[Segment]]:
        found = defaultdict(list)
        for segment in self.segments:
            if segment.start_s <= end_s and segment.end_s >= start_s:
                found[segment.seed_id].append(segment)
        return found


def remote_archive(service: Service, inventory: Any) -> RemoteArchive:
    """Return an index of the inventory's channels that sample fast enough."""
    forever = float("inf")
    segments = [
        Segment(
            (network.code, site.code, channel.location_code, channel.code),
            channel.start_date.timestamp if channel.start_date else -forever,
            channel.end_date.timestamp if channel.end_date else forever,
            service,
        )
        for network in inventory
        for site in network
        for channel in site
        if (channel.sample_rate or _SLOWEST_USEFUL_HZ) >= _SLOWEST_USEFUL_HZ
    ]
    return RemoteArchive(segments)
