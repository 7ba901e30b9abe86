"""Decides which of a table's headings is which of our columns."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from bayesmd.core.errors import InputError, listed, log
from bayesmd.tables.columns import STATION_COORDINATES, TIME_PARTS, match, normalise, unit_factor
from bayesmd.tables.grid import Grid

_TIME_RUN = re.compile(
    r"(y|yy|yyyy|yr|year) (m|mm|mo|month) (d|dd|dy|day) "
    r"((h|hh|hr|hour) (m|mm|mi|mn|min|minute) ((s|ss|sc|sec|second) )?)?"
)

_match = lru_cache(maxsize=2**16)(match)


_OF_EVENT = re.compile(
    r"(source|src|event|ev|eq|origin|hypo(cent(er|re))?|epi(cent(er|re))?)[\W_]*(?=l)", re.I
)
_OF_STATION = re.compile(r"(station|sta|stn|st|site|receiver|rec)[\W_]*(?=l)", re.I)


def recognised(headings: Sequence[str], wanted: Sequence[str], mapping: Mapping[str, str]) -> int:
    """How many of `wanted` a line would supply if it were the header."""
    words = [word.strip() for word in headings if 0 < len(word) < 80 and not word[0].isdigit()]
    mapped = {normalise(theirs) for theirs in mapping.values()} & set(map(normalise, headings))
    return len(mapped) + sum(any(_match(word, name) for word in words) for name in wanted)


def _time_parts(spellings: list[str]) -> dict[str, int]:
    """The positions in a run such as ``YYYY MM DD HH MM SS``, where order gives the meaning."""
    for at in range(len(spellings)):
        run = _TIME_RUN.match(" ".join(spellings[at : at + len(TIME_PARTS)]) + " ")
        if run:
            return {part: at + step for step, part in enumerate(TIME_PARTS[: len(run[0].split())])}
    return {}


def _best_heading(grid: Grid, ours: str, taken: set[int], name: str) -> tuple[int, float] | None:
    """The position and the unit's factor of the free heading that best means `ours`, if any."""
    matches = []
    for at, heading in enumerate(grid.headings):
        if at not in taken and (matched := _match(heading, ours)):
            rank, factor = matched
            matches.append((rank, at, factor))
    if not matches:
        return None
    (rank, at, factor), *others = sorted(matches)
    for other_rank, other, other_factor in others:
        is_same = grid.cells[at].equals(grid.cells[other]) or other_factor != factor
        if other_rank == rank and not is_same:
            raise InputError(
                f"{name}: columns {at + 1} and {other + 1} are both headed "
                f"{grid.headings[at]!r}, but differ. Rename or remove one."
            )
    if others and rank > 0:
        log.info(
            "%s: %s is taken from %r, not %s (see --column).",
            name,
            ours,
            grid.headings[at],
            listed(repr(grid.headings[other]) for _, other, _ in others),
        )
    return at, factor


def assign(
    grid: Grid, wanted: Sequence[str], mapping: Mapping[str, str], name: str
) -> dict[str, tuple[int, float]]:
    """For each wanted column that the table has: its position, and the factor to our unit."""
    spellings = [normalise(heading) for heading in grid.headings]
    found: dict[str, tuple[int, float]] = {}
    for ours, theirs in mapping.items():
        if normalise(theirs) in spellings:
            at = spellings.index(normalise(theirs))
            found[ours.lower()] = at, unit_factor(theirs, ours.lower())
    taken = {at for at, _ in found.values()}
    if "year" in wanted:
        for ours, at in _time_parts(spellings).items():
            if ours not in found and at not in taken:
                found[ours] = at, 1.0
                taken.add(at)
    for ours in wanted:
        if ours in found:
            continue
        if best := _best_heading(grid, ours, taken, name):
            found[ours] = best
            taken.add(best[0])
    if "duration_s" in wanted and "duration_s" not in found:
        # A bare "t" is the coda's end beside a P time, and otherwise the duration.
        for at, heading in enumerate(grid.headings):
            if at not in taken and normalise(heading.split("(")[0]) == "t":
                ours = "coda_end" if "p_time" in found else "duration_s"
                found.setdefault(ours, (at, unit_factor(heading, "duration_s")))
    return {ours: found[ours] for ours in wanted if ours in found}


def own_coordinates(
    mapping: Mapping[str, str], headings: Sequence[str], *, of_stations: bool
) -> dict[str, str]:
    """The user's `mapping` for one table, with only the coordinates that are that table's.

    One ``--column`` reaches both the events' table and the stations'.
    """
    own, other = (_OF_STATION, _OF_EVENT) if of_stations else (_OF_EVENT, _OF_STATION)
    given = {ours.strip().lower(): theirs for ours, theirs in mapping.items()}
    present = set(map(normalise, headings))
    for of_station, ours in STATION_COORDINATES.items():
        if other.match(given.get(ours, "")):
            del given[ours]
        theirs = given.pop(of_station, "")
        if theirs and of_stations:
            given[ours] = theirs
        is_mapped = normalise(given.get(ours, "")) in present - {""}
        if is_mapped or any(match(heading, ours) for heading in headings):
            continue
        for heading in headings:
            if own.match(heading) and match(own.sub("", heading, 1), ours):
                given[ours] = heading
    return given
