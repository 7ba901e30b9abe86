"""Station lists in fixed columns, and hypoDD's list, which has no header."""

import re

import pandas as pd

from bayesmd.core.errors import warn
from bayesmd.formats.bulletin import NAN
from bayesmd.tables.stations import STATIONS

_LAYOUTS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        # SEISAN and HYPO71. Without its letters, a line must be more regular to count.
        r"[ -](?P<code>.{5})(?P<lat>[ \d]\d)(?P<lat_min>[ \d.]{5})(?P<ns>[NS])"
        r"(?P<lon>[ \d]{3})(?P<lon_min>[ \d.]{5})(?P<ew>[EW])(?P<height>[ \d-]{0,4})",
        r"[ -](?P<code>[ *\w][\w ]{4})(?P<lat>[ \d]\d)(?P<lat_min>[ \d]{2}\.\d\d)(?P<ns>[NS ])"
        r"(?P<lon>[ \d]{2}\d)(?P<lon_min>[ \d]{2}\.\d\d)(?P<ew>[EW ]|$)(?P<height>[ \d-]{0,4})",
        # Hypoinverse, with SEED codes and in its older layout.
        r"(?P<code>\w[\w ]{4}) (?P<net>[\w ]{2}) .[\w ]{3} .(?P<lat>[ \d]\d) "
        r"(?P<lat_min>[ \d]{2}\.[\d ]{4})(?P<ns>[NS ])(?P<lon>[ \d]{2}\d) "
        r"(?P<lon_min>[ \d]{2}\.[\d ]{4})(?P<ew>[EW ]|$)(?P<height>[ \d-]{0,4})",
        r"(?P<code>[\w ]{4}).(?P<lat>[ \d]\d) (?P<lat_min>[ \d]{2}\.\d\d)(?P<ns>[NS ])"
        r"(?P<lon>[ \d]{2}\d) (?P<lon_min>[ \d]{2}\.\d\d)(?P<ew>[EW ]|$)(?P<height>[ \d-]{0,4})",
        # HYPOELLIPSE
        r"(?P<code>[\w ]{4})(?P<lat>[ \d]\d)(?P<ns>[NSns])(?P<lat_min>[ \d]{2}\.\d\d) "
        r"(?P<lon>[ \d]{2}\d)(?P<ew>[EWew])(?P<lon_min>[ \d]{2}\.\d\d)(?P<height>[ \d-]{0,5})",
    )
]
_HYPODD = re.compile(
    r"\s*(?:(\w+)\.)?([\w-]+)\s+([+-]?\d{1,2}\.\d+)\s+([+-]?\d{1,3}\.\d+)(?:\s+([+-]?\d+\.?\d*))?\s*",
    re.ASCII,
)


def read_station_cards(text: str, name: str) -> pd.DataFrame | None:
    """The stations table, or None if the text is no such list."""
    lines = text.split("\n")
    filled = [line for line in lines if line.strip()]
    if filled and all(map(_HYPODD.fullmatch, filled)):
        return pd.DataFrame(map(_hypodd_site, filled), columns=STATIONS)
    rows = []
    for number, line in enumerate(lines, start=1):
        card = next(filter(None, (layout.match(line) for layout in _LAYOUTS)), None)
        if card and card["code"].strip():
            try:
                rows.append(_site(card.groupdict()))
            except ValueError:
                warn(f"{name}, line {number}: the coordinates cannot be read, so it is left out.")
    return pd.DataFrame(rows, columns=STATIONS) if rows else None


def _hypodd_site(line: str) -> tuple[object, ...]:
    network, station, *position = _HYPODD.findall(line)[0]
    return network, station, "", "", *(float(number or NAN) for number in position)


def _site(card: dict[str, str]) -> tuple[object, ...]:
    """A row of the stations table. Minutes with no point are in thousandths."""

    def degrees(whole: str, minutes: str) -> float:
        return float(whole) + (float(minutes) if "." in minutes else float(minutes) / 1000) / 60

    latitude, longitude = (degrees(card[key], card[f"{key}_min"]) for key in ("lat", "lon"))
    return (
        card.get("net", "").strip(),
        card["code"].strip(" *"),
        "",
        "",
        -latitude if card["ns"].upper() == "S" else latitude,
        longitude if card["ew"].upper() == "E" else -longitude,  # blank is west
        float(card["height"].strip() or 0),
    )
