"""Pairs each event with its channels, as jobs that any process can run."""

import hashlib
import io
import math
import pickle
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmd.formats.bulletin import NAN, REJECTED_P, Bulletin, SeedId
from bayesmd.formats.sac import SacHeader
from bayesmd.formats.sense.distances import IMPOSSIBLE_DISTANCE, check_coordinates
from bayesmd.tables.geometry import great_circle_km, p_travel_time_s
from bayesmd.tables.station_codes import normal_code, same_station
from bayesmd.tables.stations import SiteFinder
from bayesmd.tables.times import epoch_s
from bayesmd.waveforms.archive import Archive, File, Segment
from bayesmd.waveforms.channels import Responses, counts_per_m_s
from bayesmd.waveforms.fdsn import RemoteArchive, Service

BLIND_SEARCH_S = 60.0  # how long after the origin P is sought when nothing predicts it

OTHER_COMPONENTS = "channels of other components"
_LATEST_P_S = 300.0  # after the origin
_EARLIEST_P_S = -1.0  # after the origin
_LATEST_SAC_P_S = 120.0  # after the origin, for a header that states none
_SAME_EVENT_WITHIN_S = 2.0
_BLIND_CENTRE_S = BLIND_SEARCH_S / 2

# A few codes are compared again for every channel of every event.
_normal_code = cache(normal_code)
_same_station = cache(same_station)


@dataclass(frozen=True)
class Needs:
    """What a measurement wants of each event."""

    wanted: Callable[[str], bool]  # by channel code
    before_p_s: float
    after_p_s: float
    responses: bool = False
    despike: bool = True  # off where a short pulse is the very thing to measure
    # By sampling rate: the band in which to seek emergent onsets, if those are of use.
    band_at: Callable[[float], tuple[float, float] | None] | None = None


@dataclass(frozen=True)
class Target:
    """One channel of one event."""

    seed_id: SeedId
    origin_s: float
    p_time_s: float  # NaN where neither a pick nor a distance gives it
    p_picked: bool
    s_time_s: float
    later_p_times_s: tuple[float, ...]  # of the catalogue's other events
    epicentral_km: float
    hypocentral_km: float
    counts_per_m_s: float
    response: Any
    window_s: tuple[float, float]
    sources: tuple[Any, ...]
    obstacle: str = ""  # the flag, if it is known beforehand that nothing can be measured
    is_located: bool = True  # if not, the origin time may be no more than a trigger's
    rejected_p_s: float = NAN  # a pick that does not fit the location


@dataclass(frozen=True)
class Job:
    """All that is needed to measure one event."""

    event_id: str
    targets: list[Target]
    has_other_components: bool = False

    def fingerprint(self) -> str:
        """Return a hash that changes when the event, its picks, its metadata or its files do."""
        content = io.BytesIO()
        _WithoutCredentials(content).dump(self)
        return hashlib.sha1(content.getvalue(), usedforsecurity=False).hexdigest()


class _WithoutCredentials(pickle.Pickler):
    """A fingerprint is written to disk, so it must not depend on a password."""

    def reducer_override(self, part: Any) -> Any:
        return (str, (part.endpoint.root,)) if isinstance(part, Service) else NotImplemented


_Picks = dict[tuple[str, str], list[tuple[str, float]]]  # networks and times, by station and phase


class _Arrivals(NamedTuple):
    """The arrival times and distances of one event at one channel; NaN where not known."""

    p_s: float
    s_s: float
    rejected_p_s: float
    predicted_p_s: float
    epicentral_km: float
    hypocentral_km: float


class Planner:
    """Makes each event's job, and counts the traces and stations that no job uses."""

    def __init__(
        self,
        archive: Archive | RemoteArchive,
        catalogue: Bulletin,
        stations: pd.DataFrame,
        inventory: Any,
        needs: Needs,
    ) -> None:
        self.archive = archive
        self.needs = needs
        self.sites = SiteFinder(stations)
        self.responses = Responses(inventory)
        events = catalogue.events.sort_values("origin_time", kind="stable")
        self.origins_s = epoch_s(events.origin_time)
        self.events = list(events.itertuples())
        # As plain lists: slicing a DataFrame for each event costs more than planning it.
        picks = catalogue.picks.sort_values("time_s")
        self.pick_rows = picks.groupby("event_id").indices
        self.pick_columns = [picks[x].tolist() for x in ("network", "station", "phase", "time_s")]
        self.channels: dict[str, set[SeedId]] = defaultdict(set)
        for segment in archive.segments:
            self.channels[_normal_code(segment.seed_id[1])].add(segment.seed_id)
        self.misplaced = check_coordinates(catalogue, stations, self.channels)
        self.sac: dict[SeedId, list[SacHeader]] = defaultdict(list)
        for header in getattr(archive, "sac_headers", []):
            self.sac[header.seed_id].append(header)
        self.passed_over: Counter[str] = Counter()
        self.matched: set[int] = set()

    def jobs(self, only: Collection[str] | None = None) -> Iterator[Job]:
        """Yield the jobs of all events, or of those named in `only`, in order of time."""
        chosen = (at for at, x in enumerate(self.events) if only is None or x.event_id in only)
        return map(self.job, chosen)

    def job(self, at: int) -> Job:
        """Return the job of the event at this position in time."""
        event = self.events[at]
        origin_s = self.origins_s[at]
        start_s = origin_s - self.needs.before_p_s
        end_s = origin_s + _LATEST_P_S
        nearby = self.archive.overlapping(start_s, end_s + self.needs.after_p_s)
        picks = self._picks(event.event_id)
        picked = dict.fromkeys(station for station, _ in picks)
        self.passed_over["picked stations without waveforms"] += len(
            picked.keys() - self.channels.keys()
        )
        for station in picked:  # a picked station's missing record deserves its reason
            known = [c for c in self.channels.get(station, ()) if self.needs.wanted(c[3])]
            if nearby and known and not any(channel in nearby for channel in known):
                nearby[min(known)] = []
        neighbours = np.searchsorted(self.origins_s, [start_s, origin_s + self.needs.after_p_s])
        channels = sorted(nearby)
        others = [
            self._arrivals(other, channels, self._picks(self.events[other].event_id))
            for other in range(*neighbours)
            if abs(self.origins_s[other] - origin_s) > _SAME_EVENT_WITHIN_S
        ]
        others_before = self.passed_over[OTHER_COMPONENTS]
        targets = [
            self._target(at, channel, nearby[channel], *arrivals)
            for channel, *arrivals in zip(
                channels, self._arrivals(at, channels, picks), *others, strict=True
            )
        ]
        has_others = self.passed_over[OTHER_COMPONENTS] > others_before
        return Job(event.event_id, [target for target in targets if target], has_others)

    def _picks(self, event_id: str) -> _Picks:
        """Return an event's picks, earliest first."""
        picks = defaultdict(list)
        networks, stations, phases, times_s = self.pick_columns
        for row in self.pick_rows.get(event_id, []):
            picks[_normal_code(stations[row]), phases[row]].append((networks[row], times_s[row]))
        return picks

    def _arrivals(self, at: int, channels: list[SeedId], picks: _Picks) -> list[_Arrivals]:
        """Return the arrivals of the event at this position, one for each channel."""
        event = self.events[at]
        origin_s = self.origins_s[at]
        sites = np.reshape([self.sites.find(*channel[:2]) for channel in channels], (-1, 2))
        epicentral_km = great_circle_km(event.latitude, event.longitude, *sites.T)
        p_s = [_picked_s(picks, channel, "P") for channel in channels]
        s_s = [_picked_s(picks, channel, "S") for channel in channels]
        rejected_s = [_picked_s(picks, channel, REJECTED_P) for channel in channels]
        for position, channel in enumerate(channels):
            # SAC headers supply what the catalogue lacks.
            for header in self.sac.get(channel, []):
                if not _is_of_event(header, origin_s):
                    continue
                if math.isnan(p_s[position]):
                    p_s[position] = header.picks_s.get("P", NAN)
                if math.isnan(s_s[position]):
                    s_s[position] = header.picks_s.get("S", NAN)
                if math.isnan(epicentral_km[position]):
                    epicentral_km[position] = header.epicentral_km
            if p_s[position] - origin_s < _EARLIEST_P_S and not math.isnan(event.latitude):
                rejected_s[position] = p_s[position]
                p_s[position] = NAN
        hypocentral_km = np.hypot(epicentral_km, np.nan_to_num(event.depth_km))
        predicted_s = origin_s + p_travel_time_s(hypocentral_km, event.depth_km)
        predicted_s[[self.misplaced.covers(event.event_id, c[1]) for c in channels]] = NAN
        rows = zip(
            p_s,
            s_s,
            rejected_s,
            predicted_s.tolist(),
            epicentral_km.tolist(),
            hypocentral_km.tolist(),
            strict=True,
        )
        return [_Arrivals(*row) for row in rows]

    def _target(
        self, at: int, seed_id: SeedId, segments: list[Segment], *arrivals: _Arrivals
    ) -> Target | None:
        """Return a channel's target, or None if it is not to be measured for this event.

        `arrivals` are the event's own, and then those of the events near it in time.
        """
        origin_s = float(self.origins_s[at])
        own, *others = arrivals
        p_picked = not math.isnan(own.p_s)
        p_time_s = own.p_s if p_picked else own.predicted_p_s
        centre_s = origin_s + _BLIND_CENTRE_S if math.isnan(p_time_s) else p_time_s
        slack_s = 0 if p_picked else _BLIND_CENTRE_S
        window_s = (
            centre_s - self.needs.before_p_s - slack_s,
            centre_s + self.needs.after_p_s + slack_s,
        )
        segments = [s for s in segments if s.end_s >= window_s[0] and s.start_s <= window_s[1]]
        if not p_picked and not any(s.start_s < centre_s + _BLIND_CENTRE_S for s in segments):
            return None  # a later event's record
        self.matched.update(map(id, segments))
        if not self.needs.wanted(seed_id[3]):
            self.passed_over[OTHER_COMPONENTS] += 1
            return None
        later_s = [x.predicted_p_s if math.isnan(x.p_s) else x.p_s for x in others]
        response = self.responses.at(seed_id, origin_s)
        sources = {
            s.source if isinstance(s.source, File) else id(s.source): s.source for s in segments
        }
        misplaced = self.misplaced.covers(self.events[at].event_id, seed_id[1])
        has_no_location = math.isnan(self.events[at].latitude) and math.isnan(own.epicentral_km)
        return Target(
            seed_id=seed_id,
            origin_s=origin_s,
            p_time_s=p_time_s,
            p_picked=p_picked,
            s_time_s=own.s_s,
            later_p_times_s=tuple(time_s for time_s in later_s if time_s > centre_s),
            epicentral_km=round(own.epicentral_km, 3),
            hypocentral_km=round(own.hypocentral_km, 3),
            counts_per_m_s=counts_per_m_s(response),
            response=response if self.needs.responses else None,
            window_s=window_s,
            sources=() if misplaced else tuple(sources.values()),
            obstacle=IMPOSSIBLE_DISTANCE if misplaced else "",
            is_located=not has_no_location,
            rejected_p_s=own.rejected_p_s,
        )


def _is_of_event(header: SacHeader, origin_s: float) -> bool:
    """Whether a SAC header has this origin time or, if it has none, a P soon after it."""
    if math.isnan(header.origin_s):
        return 0 < header.picks_s.get("P", NAN) - origin_s < _LATEST_SAC_P_S
    return abs(header.origin_s - origin_s) < _SAME_EVENT_WITHIN_S


def _picked_s(picks: _Picks, channel: SeedId, phase: str) -> float:
    """Return the time of the first pick of a phase at a channel's station, or NaN."""
    network, station = channel[:2]
    for code, time_s in picks.get((_normal_code(station), phase), ()):
        if _same_station((code, station), (network, station)):
            return time_s
    return NAN
