"""One earthquake that is listed several times."""

import numpy as np
import pandas as pd

from bayesmd.core.errors import counted, listed, log, warn
from bayesmd.formats.bulletin import Bulletin
from bayesmd.tables.geometry import great_circle_km
from bayesmd.tables.times import epoch_s

_ORIGINS_WITHIN_S = 2.0
_EPICENTRES_WITHIN_KM = 30.0
_PICKS_WITHIN_S = 1.0
_HARMLESS_SHARE = 0.05  # most bulletins have a few, which hardly move a calibration


def check_duplicates(catalogue: Bulletin) -> None:
    """Report earthquakes that seem to be listed more than once. None is removed."""
    groups = _groups(catalogue)
    if not groups:
        return
    examples = listed((" = ".join(ids[:4]) for ids in groups), 3)
    message = (
        f"{catalogue.name} seems to list {counted(len(groups), 'earthquake')} more than once (up "
        f"to {max(map(len, groups))} times), within {_ORIGINS_WITHIN_S:g} s and at one place: "
        f"{examples}. Each duplicate counts as an event. Keep one entry for each earthquake."
    )
    n_copies = sum(len(ids) - 1 for ids in groups)
    if n_copies < _HARMLESS_SHARE * len(catalogue.events):
        log.info(message)
    else:
        warn(message)


def _groups(catalogue: Bulletin) -> list[list[str]]:
    """The ids of each run of events that agree in time, in place and in their P picks."""
    events = catalogue.events.assign(origin_s=epoch_s(catalogue.events.origin_time))
    # A time that is given only to the minute or the day cannot tell events apart.
    events = events[events.origin_s % 60 > 0].sort_values("origin_s", kind="stable")
    apart_km = great_circle_km(
        events.latitude, events.longitude, events.latitude.shift(), events.longitude.shift()
    )
    close = (events.origin_s.diff() <= _ORIGINS_WITHIN_S) & ~(apart_km > _EPICENTRES_WITHIN_KM)
    if not close.any():
        return []
    ids = events.event_id.to_numpy()
    p_times_s = _p_times_s(catalogue.picks, events.event_id[close | close.shift(-1)])
    groups: list[list[str]] = []
    for at in np.flatnonzero(close):
        earlier, later = (p_times_s.get(name, {}) for name in ids[at - 1 : at + 1])
        gaps_s = [abs(earlier[code] - later[code]) for code in earlier.keys() & later.keys()]
        if gaps_s and np.median(gaps_s) > _PICKS_WITHIN_S:
            continue  # the stations saw two onsets
        if not groups or groups[-1][-1] != ids[at - 1]:
            groups.append([ids[at - 1]])
        groups[-1].append(ids[at])
    return groups


def _p_times_s(picks: pd.DataFrame, ids: pd.Series) -> dict[str, dict[str, float]]:
    """The P times of these events, by event and station."""
    times_s: dict[str, dict[str, float]] = {}
    for pick in picks[(picks.phase == "P") & picks.event_id.isin(ids)].itertuples():
        times_s.setdefault(pick.event_id, {}).setdefault(pick.station, pick.time_s)
    return times_s
