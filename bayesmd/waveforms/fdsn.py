"""Waveforms and station metadata from an FDSN web service."""

import warnings
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.formats.bulletin import SeedId
from bayesmd.waveforms.archive import Segment

_TIMEOUT_S = 120
_SEISMOMETERS = "?H?,?L?,?P?"
_SLOWEST_USEFUL_HZ = 10


def is_service(source: Any) -> bool:
    return isinstance(source, str) and source.lower().startswith(("http://", "https://", "fdsn:"))


@dataclass(frozen=True)
class Service:
    address: str  # a URL, or ``fdsn:`` and a name that ObsPy knows

    def _client(self) -> Any:
        from obspy.clients.fdsn import Client

        base = self.address.removeprefix("fdsn:")
        return Client(base, timeout=_TIMEOUT_S, _discover_services=False)

    def _ask(self, method: str, *arguments: Any, **keywords: Any) -> Any:
        from obspy.clients.fdsn.header import FDSNNoDataException

        try:
            with warnings.catch_warnings(action="ignore"):
                return getattr(self._client(), method)(*arguments, **keywords)
        except FDSNNoDataException:
            return None
        except Exception as error:  # a refused connection, a bad address or a damaged answer
            raise InputError(
                f"{self.address} did not answer ({str(error).strip().splitlines()[0]}). "
                "Check the address and run the command again; finished events are kept."
            ) from None

    def inventory(self, sites: pd.DataFrame, events: pd.DataFrame) -> Any:
        """Metadata of the stations that the rows of `sites` name."""
        from obspy import UTCDateTime

        inventory = None
        if len(sites):
            inventory = self._ask(
                "get_stations",
                network=",".join(sorted({code or "*" for code in sites.network})),
                station=",".join(sorted(set(sites.station))),
                channel=_SEISMOMETERS,
                starttime=UTCDateTime(events.origin_time.min().timestamp()),
                endtime=UTCDateTime(events.origin_time.max().timestamp() + 1),
                level="response",
            )
        if inventory is None:
            raise InputError(
                f"{self.address} knows none of the stations. Name some with --stations."
            )
        return inventory

    def traces(self, requests: list[tuple[SeedId, float, float]]) -> list[Any]:
        from obspy import UTCDateTime

        bulk = [
            (
                network or "*",
                station,
                location or "--",
                channel,
                UTCDateTime(start),
                UTCDateTime(end),
            )
            for (network, station, location, channel), start, end in requests
        ]
        return list(self._ask("get_waveforms_bulk", bulk) or [])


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
