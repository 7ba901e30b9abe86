"""Tables with a row for each pick, as GaMMA, PyOcto and other associators write them."""

from collections.abc import Mapping
from dataclasses import replace

from bayesmd.tables.columns import match, normalise
from bayesmd.tables.grid import Grid

# Normalised headings, best first.
_PHASE = "phasetype", "phase", "phasehint", "phasename", "type"
_STATION = "stationid", "station", "sta", "stationcode", "traceid", "seedid", "id"
_PICK_TIME = "phasetime", "timepick", "picktime", "arrivaltime", "peaktime"
_ANY_TIME = "timestamp", "time"
_INDEX = "eventindex", "eventidx"
_GAMMA_SIGNS = {"gammascore", "probgamma"}
_GAMMA_WITHOUT_MAGNITUDE = r"999(\.0*)?"


def pick_headings(grid: Grid, given: Mapping[str, str]) -> dict[str, str]:
    """Which heading is which of our columns, if the rows are picks. `given` is the user's own."""
    free = {normalise(x): x for x in grid.headings if x not in given.values()}

    def first(spellings: tuple[str, ...]) -> str | None:
        return next((free[x] for x in spellings if x in free), None)

    def has(ours: str) -> bool:
        return ours in given or any(match(heading, ours) for heading in free.values())

    phase = given.get("phase") or first(_PHASE)
    station = given.get("station") or first(_STATION)
    if not (phase in grid.headings and station and _are_phases(grid, phase)):
        return {}
    time = given.get("p_time") or first(_PICK_TIME)
    if not time and not has("p_time"):
        # Beside an epicentre, a plain "time" is the origin's, unless that has another column.
        others = [x for x in free.values() if x != first(_ANY_TIME)]
        has_origin_time = "origin_time" in given or any(match(x, "origin_time") for x in others)
        time = first(_ANY_TIME) if has_origin_time or not has("latitude") else None
    found = {"phase": phase, "station": station, "p_time": time, "event_id": first(_INDEX)}
    return {ours: theirs for ours, theirs in found.items() if theirs} if time else {}


def _are_phases(grid: Grid, heading: str) -> bool:
    cells = grid.cells[grid.headings.index(heading)].astype("str")
    return cells.str.fullmatch(r"[IE]?[PSps][gnb]?").mean() > 0.5


def with_gamma_magnitudes(grid: Grid) -> Grid:
    """GaMMA's magnitude is a rough guess. It gets a type of its own, so as not to pass for ML."""
    spellings = [normalise(heading) for heading in grid.headings]
    if "magnitude" not in spellings or not _GAMMA_SIGNS & set(spellings):
        return grid
    cells = grid.cells.copy()
    at = spellings.index("magnitude")
    text = cells[at].astype("str").fillna("")
    cells[at] = text.mask(text.str.fullmatch(_GAMMA_WITHOUT_MAGNITUDE), "")
    cells[len(spellings)] = "GaMMA"
    return replace(grid, headings=[*grid.headings, "reference_type"], cells=cells)
