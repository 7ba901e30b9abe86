"""The column vocabulary, and the headings under which people write it."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from bayesmd.core.errors import InputError

KM_PER_DEGREE = 111.195
# Names for `--column` that reach only the stations' table, and the columns that they stand for.
STATION_COORDINATES = {"station_latitude": "latitude", "station_longitude": "longitude"}


class MissingColumns(InputError):
    """A file lacks the columns that are needed, so it may be no table at all."""


@dataclass(frozen=True)
class Column:
    """A column's type, its other headings, its valid range and its units."""

    kind: Literal["text", "number", "boolean", "time"]
    aliases: str = ""  # normalised headings, best first
    low: float = -math.inf
    high: float = math.inf
    units: Mapping[str, float] = field(default_factory=dict)  # factors to our unit


_S = dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0)
_S |= dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0) | {"ms": 1e-3, "01s": 0.1}
_M = dict.fromkeys(["m", "meters", "metres"], 1.0) | {"km": 1e3, "ft": 0.3048}
_KM = {unit: factor / 1e3 for unit, factor in _M.items()} | {"mi": 1.609344, "miles": 1.609344}
_ARC = _KM | dict.fromkeys(["deg", "degree", "degrees"], KM_PER_DEGREE)
_DEG = dict.fromkeys(["deg", "degree", "degrees", "n", "e", "on", "oe", "0n", "0e"], 1.0)
_DEG |= dict.fromkeys(["s", "w", "os", "ow"], -1.0)


def _magnitude(aliases: str = "") -> Column:
    return Column("number", aliases, -5, 9.8)  # 9.9 and -9 are placeholders


# What `predict` and `convert` add to a catalogue. Every format keeps these, and gives them back.
CATALOGUE_EXTRAS = {
    "calibrated_to": Column("text"),
    "population": Column("text"),
    "md_unshrunk": Column("number"),
    "md_unshrunk_sd": Column("number", "", 0),
    "scale_stretch_sd": Column("number", "", 0),
    "scale_shift_sd": Column("number", "", 0),
    "scale_pivot": Column("number"),
    "best_magnitude": Column("number"),
    "best_sd": Column("number", "", 0),
    "best_source": Column("text"),
    "reference_z": Column("number"),
    "p_above": Column("number", "", 0, 1),
    "above": Column("number"),
    "magnitude_unshrunk": Column("number"),
    "magnitude_unshrunk_sd": Column("number", "", 0),
    "source": Column("text"),
    "scale_id": Column("text"),
    "duration_rule": Column("text"),
}

COLUMNS = {
    "event_id": Column(
        "text",
        "evid event eventno eventnumber eventname eqid quakeid publicid id eventindex eventidx idx",
    ),
    "origin_time": Column(
        "time", "origin datetime eventdatetime ot otime eventtime time utc timestamp"
    ),
    "date": Column("time", "eventdate origindate"),
    "year": Column("number", "yr yyyy yy", 0, 2999),
    "month": Column("number", "mo mon mth", 1, 12),
    "day": Column("number", "dy dd", 1, 31),
    "hour": Column("number", "hr hh hours", 0, 24),
    "minute": Column("number", "min mi mn mins minutes", 0, 60),
    "second": Column("number", "sec ss secs seconds", 0, 61),
    "latitude": Column("number", "lat evla eventlatitude", -90, 90, _DEG),
    "longitude": Column("number", "lon long lng evlo eventlongitude", -180, 360, _DEG),
    "depth_km": Column("number", "depth focaldepth dep evdp", -10, 800, _KM),
    "elevation_m": Column("number", "elevation elev altitude", -12000, 9000, _M),
    "network": Column("text", "net networkcode"),
    "station": Column("text", "sta stn stationcode stationnamecode stationname stat code"),
    "location": Column("text", "loc locationcode"),
    "channel": Column("text", "cha chan channelcode component comp"),
    "duration_s": Column(
        "number",
        "duration codaduration signalduration codalength dur tc tcoda coda fp tau",
        1e-3,
        20000,
        _S,
    ),
    "p_time": Column("time", "tp parrival parrivaltime ponset ppick p", units=_S),
    "phase": Column("text"),
    "coda_end": Column("time", "codaendtime endtime tend end", units=_S),
    "epicentral_km": Column(
        "number",
        "epicentraldistance epicentral epidist epidistance epi repi distance dist dis delta",
        0,
        20100,
        _ARC,
    ),
    "hypocentral_km": Column(
        "number",
        "hypocentraldistance hypocentral hypdist hypodist hypdistance rhypo rhyp",
        0,
        20100,
        _KM,
    ),
    "travel_time_s": Column("number", "", -10, 2000, _S),
    "duration_sd_s": Column("number", "durationsd durationerror durationuncertainty", 0, 2e4, _S),
    "censored": Column("boolean"),
    "noise_level": Column("number", "", 1e-300),
    "end_level": Column("number", "", 1e-300),
    "level_unit": Column("text"),
    "decay": Column("number"),
    "weight": Column("number", "wt", 0, 1),
    "rule": Column("text"),
    "flags": Column("text"),
    "reference_magnitude": _magnitude("reference refmag mref magnitude mag m"),
    "reference_type": Column("text", "magnitudetype magtype"),
    "reference_sd": Column("number", "magnitudesd magsd magerror magnitudeerror", 0, 3),
    "ml": _magnitude("localmagnitude magnitudeml"),
    "mw": _magnitude("momentmagnitude magnitudemw"),
    "md": _magnitude("mc durationmagnitude codamagnitude"),
    "ml_sd": Column("number", "", 0, 3),
    "mw_sd": Column("number", "", 0, 3),
    "md_sd": Column("number", "", 0),
    **CATALOGUE_EXTRAS,
    "agency_event_md": _magnitude(),
    "agency_station_md": _magnitude(),
    "agency_mw": _magnitude(),
    "minus_log_a0": Column("number", "minusloga0"),
    "correction": Column("number", "stationcorrection term sc", -5, 5),
}

ORIGIN = ["origin_time", "latitude", "longitude", "depth_km"]
SEED_ID = ["network", "station", "location", "channel"]
REFERENCE = ["reference_magnitude", "reference_type", "reference_sd"]
AGENCY = ["agency_event_md", "agency_station_md", "agency_mw"]
MAGNITUDE_COLUMNS = [*REFERENCE, "ml", "ml_sd", "mw", "mw_sd", "agency_mw", "agency_event_md"]
TIME_PARTS = ["year", "month", "day", "hour", "minute", "second"]
READINGS = [
    "event_id",
    *ORIGIN,
    *SEED_ID,
    *["duration_s", "duration_sd_s", "censored", "epicentral_km", "hypocentral_km"],
    *["travel_time_s", "noise_level", "end_level", "level_unit", "decay", "weight"],
    *REFERENCE,
    *["rule", "flags"],
    *AGENCY,
]

_UNIT = re.compile(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|(?:\s+in\s+|[\s_/,]+)([a-z]+)\.?)\s*")
_TIME_ZONES = ("utc", "gmt", "ut")


def normalise(heading: str) -> str:
    """A heading in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).lower())


def match(heading: str, name: str) -> tuple[int, float] | None:
    """If `heading` means the column `name`: how well (0 is best), and its unit's factor."""
    column = COLUMNS[name]
    spellings = [normalise(name), *column.aliases.split()]
    if normalise(heading) in spellings:
        return spellings.index(normalise(heading)), 1.0
    quantity, unit = _split_unit(heading)
    if quantity is None or quantity not in spellings:
        return None
    if unit in column.units or not unit or (column.kind == "time" and unit in _TIME_ZONES):
        return spellings.index(quantity), column.units.get(unit, 1.0)
    return None


def _split_unit(heading: str) -> tuple[str | None, str]:
    """The normalised quantity and unit in a heading such as ``Depth (m)``, if it has both."""
    parts = _UNIT.fullmatch(heading.lower().strip())
    if not parts:
        return None, ""
    return normalise(parts[1]), normalise(parts[2] or parts[3] or "")


def states_unit(heading: str, name: str) -> bool:
    """Whether the heading ends in one of the units of the column `name`."""
    _, unit = _split_unit(heading)
    return unit in COLUMNS[name].units


def unit_factor(heading: str, name: str) -> float:
    """The factor for a heading that the user mapped to `name`, from any unit that it states."""
    _, unit = _split_unit(heading)
    return COLUMNS[name].units.get(unit, 1.0) if unit else 1.0
