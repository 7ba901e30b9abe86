"""Gives origins to phase files, which hold picks and durations but no origin."""

import numpy as np
import pandas as pd

from bayesmd.core.errors import listed, warn
from bayesmd.formats.bulletin import Bulletin
from bayesmd.tables.times import epoch_s

PICKS_TABLE = "picks"  # as a format

_FIRST_P_AFTER_ORIGIN_S = (-2.0, 120.0)


def lacks_origins(bulletin: Bulletin) -> bool:
    """Whether this is a phase file: one with picks, but no origin time."""
    return (
        bulletin.format != "table"
        and not bulletin.picks.empty
        and bool(bulletin.events.origin_time.isna().all())
    )


def with_origin_ids(phases: Bulletin, events: pd.DataFrame) -> Bulletin:
    """Give each event the id of its origin: one of its own id, or the last before its first P."""
    events = events.dropna(subset="origin_time").sort_values("origin_time")
    origins_s = epoch_s(events.origin_time)
    earliest_s, latest_s = _FIRST_P_AFTER_ORIGIN_S
    first_ps_s = phases.picks.groupby("event_id").time_s.min()
    ids = _by_own_id(first_ps_s, events.event_id, origins_s)
    taken = set(ids.values())
    # An associator has said which event a pick belongs to, so no other event may have it.
    by_id_only = phases.format == PICKS_TABLE
    unpaired_s = first_ps_s.iloc[:0] if by_id_only else first_ps_s.drop(list(ids))
    for event_id, first_p_s in unpaired_s.items():
        at = np.searchsorted(origins_s, first_p_s - earliest_s) - 1
        if at < 0 or first_p_s - origins_s[at] > latest_s:
            continue
        origin_id = events.event_id.iloc[at]
        if origin_id not in taken:
            ids[str(event_id)] = origin_id
            taken.add(origin_id)
    known = set() if by_id_only else set(events.event_id)
    if unmatched := [x for x in phases.events.event_id if x not in ids and x not in known]:
        origin = "origin of the same id" if by_id_only else "origin"
        warn(
            f"{phases.name}: no {origin} lies within {latest_s:g} s before the first P "
            f"of event {listed(unmatched)}.{_time_zone_hint(first_ps_s.to_numpy(), origins_s)}"
        )
    return (phases.only(ids) if by_id_only else phases).renamed(ids)


def _by_own_id(first_ps_s: pd.Series, ids: pd.Series, origins_s: np.ndarray) -> dict[str, str]:
    """For each event, the origin of the same id, if its time fits.

    Each run of an associator counts from 0 again, so an origin's id may have gained a ``-2``.
    """
    origins = pd.DataFrame({"origin_id": ids, "origin_s": origins_s})
    spellings = ids, ids.str.replace(r"-\d+$", "", regex=True)
    pairs = pd.concat([origins.assign(event_id=x) for x in spellings]).merge(
        first_ps_s.reset_index(), on="event_id"
    )
    pairs = pairs[(pairs.time_s - pairs.origin_s).between(*_FIRST_P_AFTER_ORIGIN_S)]
    return dict(zip(pairs.event_id[::-1], pairs.origin_id[::-1], strict=True))


def _time_zone_hint(first_ps_s: np.ndarray, origins_s: np.ndarray) -> str:
    """A sentence for the user if a shift by some time zone would pair most events; else empty."""
    earliest_s, latest_s = _FIRST_P_AFTER_ORIGIN_S

    def matches(hours: float) -> int:
        shifted_s = first_ps_s + 3600 * hours
        first, last = np.searchsorted(origins_s, [shifted_s - latest_s, shifted_s - earliest_s])
        return int((last > first).sum())

    best = max(np.arange(-14, 14.25, 0.25), key=matches)
    if matches(best) <= max(2 * matches(0), len(first_ps_s) / 2):
        return ""
    return (
        f" They would fit if the origins were {abs(best):g} hours "
        f"{'earlier' if best > 0 else 'later'}, so one file seems to be in local time. Use UTC."
    )


def paired(bulletins: list[Bulletin]) -> list[Bulletin]:
    """Pair the phase files among `bulletins` with the origins of the others."""
    origins = [bulletin.events for bulletin in bulletins if not lacks_origins(bulletin)]
    if len(origins) in (0, len(bulletins)):
        return bulletins
    events = pd.concat(origins)
    if events.origin_time.isna().all():
        return bulletins
    return [with_origin_ids(b, events) if lacks_origins(b) else b for b in bulletins]
