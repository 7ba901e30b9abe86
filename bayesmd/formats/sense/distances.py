"""Distances that no P wave could have covered, and the mistakes that cause them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesmd.core.errors import counted, listed, warn
from bayesmd.formats.bulletin import Bulletin
from bayesmd.tables.geometry import great_circle_km
from bayesmd.tables.station_codes import normal_code, normal_codes
from bayesmd.tables.stations import locate_stations
from bayesmd.tables.times import epoch_s

IMPOSSIBLE_DISTANCE = "impossible_distance"

# Above any P wave's speed along the surface, so that poor locations and picks pass.
_FASTEST_KM_S = 18.0
# One pick may come from a bad clock, so alone it must be wrong by much more than a whole event.
_EVENT_SLACK_KM = 100.0
_PICK_SLACK_KM = 1000.0
_EARLIEST_P_S = -10.0  # before this the time is wrong, which says nothing of the place
_FAR_KM = 1500.0  # from the centre of the network; nothing nearer is doubted without picks
_NEAR_KM = 300.0  # beyond the edge of the network
_POLAR_DEGREES = 83.0
_LOCAL_P_S = 30.0
_EXPLAINED_SHARE = 0.7  # of the paths, which undoing a mistake must bring within reach
# A generous reach of a regional P wave.
_REACH_AT_ONCE_KM = 30
_REACH_KM_S = 9

_MISTAKES: dict[str, Callable[[Any, Any], tuple[Any, Any]]] = {
    "Latitude and longitude seem to be swapped": lambda north, east: (east, north),
    "The longitudes seem to have the wrong sign (west is negative)": lambda n, e: (n, -e),
    "The latitudes seem to have the wrong sign (south is negative)": lambda n, e: (-n, e),
    "Both coordinates seem to have the wrong sign": lambda north, east: (-north, -east),
}


@dataclass(frozen=True)
class Misplaced:
    """The events and stations whose coordinates cannot be right."""

    events: frozenset[str] = frozenset()
    stations: frozenset[str] = frozenset()  # as `normal_code` gives them

    def covers(self, event_id: str, station: str) -> bool:
        """Whether this event or this station is misplaced."""
        return event_id in self.events or normal_code(station) in self.stations


def check_coordinates(
    catalogue: Bulletin, stations: pd.DataFrame | None, recorded: Collection[str]
) -> Misplaced:
    """Test origins against the stations that picked or `recorded` them, and warn of misfits."""
    if stations is None and not (catalogue.events.latitude.abs() > _POLAR_DEGREES).any():
        return Misplaced()
    paths = _picked_paths(catalogue, stations)
    if paths.epicentral_km.isna().all():
        _check_polar(catalogue.name, paths)
    paths = paths.dropna(subset="epicentral_km")
    impossible = too_fast(paths)
    events = _mostly(impossible, paths.event_id)
    others = ~paths.event_id.isin(events)
    codes = _mostly(impossible[others], normal_codes(paths.station[others]))
    recorded = {normal_code(code) for code in recorded}
    codes &= recorded  # a world-wide stations file gives many other codes a second owner
    wrong = paths[impossible & (~others | normal_codes(paths.station).isin(codes))]
    if len(wrong):
        _warn_too_fast(catalogue.name, wrong, events, codes)
    if stations is not None:
        sites = stations[normal_codes(stations.station).isin(recorded)]
        sites = sites.astype({"latitude": float, "longitude": float})
        origins = catalogue.events.dropna(subset=["latitude", "longitude"])
        if len(sites) and len(origins):
            _check_own_coordinates(catalogue.name, origins, sites)
            untested = origins[~origins.event_id.isin(paths.event_id.unique())]
            events |= _far_events(catalogue.name, untested, sites)
            unpicked = sites[
                ~normal_codes(sites.station).isin(normal_codes(paths.station).unique())
            ]
            codes |= _far_stations(unpicked, origins[~origins.event_id.isin(events)])
    return Misplaced(frozenset(events), frozenset(codes))


def too_fast(paths: pd.DataFrame) -> pd.Series:
    """Which rows have a ``travel_time_s`` that is too short for their ``epicentral_km``."""
    travel_s = paths.travel_time_s.where(paths.travel_time_s > _EARLIEST_P_S)
    excess_km = paths.epicentral_km - _FASTEST_KM_S * travel_s.clip(lower=0)
    fast = excess_km > _EVENT_SLACK_KM
    if not fast.any():
        return fast
    tested = excess_km.notna()
    whole_event = paths.event_id.isin(_mostly(fast[tested], paths.event_id[tested]))
    return (fast & whole_event & (travel_s > 0)) | (excess_km > _PICK_SLACK_KM)


def likely_mistake(paths: pd.DataFrame, reach_km: Any) -> str:
    """The usual mistake whose undoing brings most events within reach of their stations, if any."""
    for mistake, undo in _MISTAKES.items():
        # Undoing a swap at one end is not the same as at the other.
        for ends in (
            (*undo(paths.latitude, paths.longitude), paths.site_latitude, paths.site_longitude),
            (paths.latitude, paths.longitude, *undo(paths.site_latitude, paths.site_longitude)),
        ):
            with np.errstate(invalid="ignore"):
                if (great_circle_km(*ends) < reach_km).mean() > _EXPLAINED_SHARE:
                    return mistake
    return ""


def reach_km(travel_time_s: pd.Series) -> pd.Series:
    """How far P can go in a time, at regional distances."""
    return _REACH_AT_ONCE_KM + _REACH_KM_S * travel_time_s.clip(lower=0)


def _mostly(marks: pd.Series, groups: pd.Series) -> set[str]:
    """The groups in which more than half of the rows are marked."""
    shares = marks.groupby(groups).mean()
    return set(shares.index[shares > 0.5])


def _picked_paths(catalogue: Bulletin, stations: pd.DataFrame | None) -> pd.DataFrame:
    """Each event's first P at each station, with both ends of its path."""
    picks = catalogue.picks[catalogue.picks.phase == "P"].sort_values("time_s", kind="stable")
    origins = catalogue.events[["event_id", "origin_time", "latitude", "longitude"]]
    paths = picks.drop_duplicates(["event_id", "station"]).merge(origins, on="event_id")
    paths["travel_time_s"] = paths.time_s - epoch_s(paths.origin_time)
    if stations is None or paths.empty:
        return paths.assign(epicentral_km=np.nan)
    sites = locate_stations(paths, stations)
    return paths.dropna(subset="travel_time_s").assign(
        site_latitude=sites.latitude,
        site_longitude=sites.longitude,
        epicentral_km=great_circle_km(
            paths.latitude, paths.longitude, sites.latitude, sites.longitude
        ),
    )


def _warn_too_fast(name: str, wrong: pd.DataFrame, events: set[str], codes: set[str]) -> None:
    subjects = [f"{counted(len(events), 'event')} ({listed(sorted(events), 3)})"] if events else []
    subjects += [f"station {listed(sorted(codes))}"] if codes else []
    first = wrong.iloc[0]
    mistake = likely_mistake(wrong, reach_km(wrong.travel_time_s))
    warn(
        f"{name}: the coordinates put {first.station} {first.epicentral_km:,.0f} km from event "
        f"{first.event_id}, but P took {first.travel_time_s:.1f} s. "
        f"{mistake or 'The coordinates seem to be wrong'}. Correct them in the catalogue or the "
        f"stations file. Until then nothing is used of {' or '.join(subjects)}."
    )


def _paths_to_centre(points: pd.DataFrame, others: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """The paths from the `points` that are far from all `others`; and what would be near."""
    centre = others.sort_values("longitude").iloc[len(others) // 2]
    spread_km = great_circle_km(
        others.latitude, others.longitude, centre.latitude, centre.longitude
    )
    radius_km = float(spread_km.quantile(0.9))
    paths = points.assign(site_latitude=centre.latitude, site_longitude=centre.longitude)
    paths["epicentral_km"] = great_circle_km(
        paths.latitude, paths.longitude, centre.latitude, centre.longitude
    )
    near_km = radius_km + _NEAR_KM
    return paths[paths.epicentral_km > max(_FAR_KM, 3 * near_km)], near_km


def _far_events(name: str, origins: pd.DataFrame, sites: pd.DataFrame) -> set[str]:
    """The events that are far from all stations, if a usual mistake explains it. It warns."""
    paths, near_km = _paths_to_centre(origins, sites)
    if paths.empty or not (mistake := likely_mistake(paths, near_km)):
        return set()
    warn(
        f"{name}: the stations are about {paths.epicentral_km.median():,.0f} km from "
        f"{counted(len(paths), 'event')} ({listed(paths.event_id, 3)}). {mistake}. Correct them "
        "in the catalogue or the stations file. Until then these events are not used."
    )
    return set(paths.event_id)


def _far_stations(sites: pd.DataFrame, origins: pd.DataFrame) -> set[str]:
    """The stations that are far from all events, if a usual mistake explains it. It warns."""
    if origins.empty:
        return set()
    paths, near_km = _paths_to_centre(sites.drop_duplicates("station"), origins)
    if paths.empty or not (mistake := likely_mistake(paths, near_km)):
        return set()
    warn(
        f"Station {listed(paths.station)} is about {paths.epicentral_km.median():,.0f} km from "
        f"the events. {mistake}. Correct the stations file. Until then the station is not used."
    )
    return set(normal_codes(paths.station))


def _check_own_coordinates(name: str, origins: pd.DataFrame, sites: pd.DataFrame) -> None:
    """Warn if most events lie exactly at a station, as when the wrong columns were read."""
    place = ["latitude", "longitude"]
    same = origins.astype(dict.fromkeys(place, float)).merge(sites.drop_duplicates(place), on=place)
    if len(same) > len(origins) / 2:
        warn(
            f"{name} puts its events exactly at station {listed(same.station.unique())}, at a "
            "distance of 0 km. If these are the stations' coordinates, name the events' with "
            "--column latitude=HEADING, and the stations' with --column station_latitude=HEADING."
        )


def _check_polar(name: str, paths: pd.DataFrame) -> None:
    """Warn of local events near a pole, where hardly any network lies."""
    located = paths.dropna(subset=["latitude", "travel_time_s"])
    polar = (located.latitude.abs() > _POLAR_DEGREES) & (located.travel_time_s < _LOCAL_P_S)
    if polar.mean() > 0.5:
        warn(
            f"{name} puts local earthquakes near a pole (latitude "
            f"{located.latitude.median():.0f}). Latitude and longitude may be swapped. "
            "Give --stations to test this, and correct the catalogue if they are."
        )
