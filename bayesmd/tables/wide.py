"""Tables with a row for each event and a column for each station, such as ``Duration ABC``."""

import re
from dataclasses import replace

from bayesmd.tables.columns import COLUMNS, match, normalise
from bayesmd.tables.grid import Grid
from bayesmd.tables.numbers import MISSING

_BY_STATION = "duration_s", "epicentral_km", "hypocentral_km", "weight"
_CODE = r"(?P<code>(?=\d*[A-Z])[A-Z\d]{2,6})"
_UNIT = r"(?P<unit> ?[(\[][^()\[\]]*[)\]])?"
_HEADINGS = [
    re.compile(rf"(?P<what>.+?)(?: at |[ _.:/-]+| ?\(){_CODE}\)?{_UNIT}"),
    re.compile(rf"{_CODE}[ _.:/-]+(?P<what>.+?){_UNIT}"),
]


def _of_station(heading: str) -> tuple[str, str, str] | None:
    """The station, which of our columns it is, and a heading for that alone."""
    for found in filter(None, (pattern.fullmatch(heading) for pattern in _HEADINGS)):
        what = "duration" if found["what"] in ("T", "t") else found["what"]
        what += found["unit"] or ""
        for ours in _BY_STATION:
            if match(what, ours) and normalise(found["code"]) not in COLUMNS[ours].units:
                return found["code"], ours, what
    return None


def by_station(grid: Grid) -> list[Grid]:
    """A grid for each station, with a station column. None at all if the table is not wide."""
    parts = {at: found for at, x in enumerate(grid.headings) if (found := _of_station(x))}
    durations = {code: at for at, (code, ours, _) in parts.items() if ours == "duration_s"}
    if len(durations) < 2 or any(match(x, "station") for x in grid.headings):
        return []
    grids = []
    for code, duration_at in durations.items():
        kept = [at for at in range(len(grid.headings)) if at not in parts or parts[at][0] == code]
        is_read = ~grid.cells[duration_at].astype("str").fillna("").str.lower().isin(MISSING)
        cells = grid.cells.loc[is_read, kept].assign(station=code)
        headings = [parts[at][2] if at in parts else grid.headings[at] for at in kept]
        cells = cells.set_axis(range(len(kept) + 1), axis=1)
        grids.append(replace(grid, headings=[*headings, "station"], cells=cells))
    return [grid for grid in grids if len(grid.cells)]
