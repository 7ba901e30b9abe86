"""Whose coordinates a heading holds. One `--column` reaches the events' table and the stations'."""

import re
from collections.abc import Mapping, Sequence

from bayesmd.tables.columns import match, normalise

STATION_COORDINATES = {"station_latitude": "latitude", "station_longitude": "longitude"}

_OF_EVENT = re.compile(
    r"(source|src|event|ev|eq|origin|hypo(cent(er|re))?|epi(cent(er|re))?)[\W_]*(?=l)", re.I
)
_OF_STATION = re.compile(r"(station|sta|stn|st|site|receiver|rec)[\W_]*(?=l)", re.I)


def own_coordinates(
    mapping: Mapping[str, str], headings: Sequence[str], *, of_stations: bool
) -> dict[str, str]:
    """The user's `mapping` for one table, with only the coordinates that are that table's."""
    own, other = (_OF_STATION, _OF_EVENT) if of_stations else (_OF_EVENT, _OF_STATION)
    given = {ours.strip().lower(): theirs for ours, theirs in mapping.items()}
    present = set(map(normalise, headings))
    for of_station, ours in STATION_COORDINATES.items():
        if other.match(given.get(ours, "")):
            del given[ours]
        if (theirs := given.pop(of_station, "")) and of_stations:
            given[ours] = theirs
        if normalise(given.get(ours, "?")) in present - {""} or any(
            match(x, ours) for x in headings
        ):
            continue
        for heading in headings:
            if own.match(heading) and match(own.sub("", heading, 1), ours):
                given[ours] = heading
    return given
