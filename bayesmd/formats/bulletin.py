"""What every reader produces, whatever the format."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from bayesmd.core.errors import counted, listed, log, warn
from bayesmd.tables.columns import CATALOGUE_EXTRAS, COLUMNS, ORIGIN, SEED_ID
from bayesmd.tables.magnitudes import (
    MAGNITUDE_DTYPES,
    MAGNITUDES,
    OUR_AGENCY,
    exact_type,
    magnitude_type,
    valid,
)
from bayesmd.tables.source_lines import LINE, SOURCE
from bayesmd.tables.station_codes import normal_code
from bayesmd.tables.table import complete
from bayesmd.tables.times import from_epoch_s

NAN = float("nan")
AMPLITUDE_ID = "_amplitude_id"
RANK = "_rank"  # of a reading or a pick: an analyst's outranks an automatic one
ADDED = "_added"  # true of a reading that `predict` added to a bulletin
REJECTED_P = "rejected P"  # as a phase
CODA_PHASES = ("C", "C1", "C2", "CODA", "END", "F", "FINI")
PICKS = ["event_id", *SEED_ID, "phase", "time_s"]

_PICK_DTYPES = dict.fromkeys(PICKS, "str") | {"time_s": "float"}
_FITTING_RESIDUAL_S = 2.0  # an unweighted pick with a larger residual was rejected
_COMPONENTS = tuple("ZNE")

SeedId = tuple[str, str, str, str]
Row = dict[str, Any]


def clean_seed_id(network: str, station: str, location: str, channel: str) -> SeedId:
    """The four codes, each in its right place.

    Some programs write a station and its location as one padded field, such as ``AAA  00``. Others
    put the component where the location belongs: channel ``BH``, location ``Z``.
    """
    station = station.strip()
    location = location.strip(" -")
    if len(station) in (6, 7) and station[4] == " ":
        location = location or station[5:].strip(" -")
        station = station[:5].strip()
    code = channel.strip()
    if location in _COMPONENTS and len(code) == 2 and code[1] not in _COMPONENTS:
        channel = code + location
        location = ""
    return network.strip(), station, location, channel


def no_picks() -> pd.DataFrame:
    return pd.DataFrame(columns=PICKS).astype(_PICK_DTYPES)


@dataclass(frozen=True)
class Bulletin:
    """The events, magnitudes, durations and picks of one input, joined by ``event_id``."""

    name: str
    format: str
    events: pd.DataFrame  # event_id and the origin, in the file's order
    stated_magnitudes: pd.DataFrame  # also those that are void; the preferred one comes first
    readings: pd.DataFrame
    picks: pd.DataFrame = field(default_factory=no_picks)
    originals: tuple[bytes, ...] = ()  # kept for formats that are written back with M_D added

    @property
    def magnitudes(self) -> pd.DataFrame:
        """The stated magnitudes, without placeholders and rejected ones."""
        return valid(self.stated_magnitudes)

    def renamed(self, ids: dict[str, str]) -> "Bulletin":
        """A copy in which events have new ids. `ids` maps old to new."""

        def renamed(part: pd.DataFrame) -> pd.DataFrame:
            return part.assign(event_id=part.event_id.map(ids).fillna(part.event_id).astype("str"))

        return self._changed(renamed) if ids else self

    def only(self, ids: Collection[str]) -> "Bulletin":
        """A copy with these events only."""
        return self._changed(lambda part: part[part.event_id.isin(ids)])

    def _changed(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> "Bulletin":
        names = "events", "stated_magnitudes", "readings", "picks"
        return replace(self, **{name: change(getattr(self, name)) for name in names})


def unused_id(wanted: str, used: Any) -> str:
    """`wanted`, or if that is in `used`, the first free one of ``wanted-2``, ``wanted-3``, ..."""
    candidate = wanted
    copy = 1
    while candidate in used:
        copy += 1
        candidate = f"{wanted}-{copy}"
    return candidate


def same_reading(reading: Row, candidates: list[Row], within_s: float = 0.006) -> Row | None:
    """The one of an event's durations that `reading` is a copy of. It is taken off `candidates`."""
    fitting = [
        at
        for at, other in enumerate(candidates)
        if normal_code(other["station"]) == normal_code(reading["station"])
        and abs(other["duration_s"] - reading["duration_s"]) < within_s
    ]
    fitting.sort(key=lambda at: candidates[at]["channel"] != reading["channel"])
    return candidates.pop(fitting[0]) if fitting else None


class Collector:
    """Gathers a bulletin as a parser meets its parts, each belonging to the latest event."""

    def __init__(self, name: str) -> None:
        self.name = self.source = name
        self.event_id = ""
        self.known_minutes_s: dict[tuple[str, int], float] = {}  # most picks share their minute
        self._events: dict[str, tuple[float, ...]] = {}
        self._details: dict[str, dict[str, Any]] = defaultdict(dict)
        self._magnitudes: list[tuple[Any, ...]] = []
        self._picks: list[tuple[Any, ...]] = []
        self._readings: list[dict[str, Any]] = []
        self._problems: dict[tuple[str, str], list[int]] = defaultdict(list)

    def event(
        self,
        event_id: str,
        line: int,
        time_s: float = NAN,
        latitude: float = NAN,
        longitude: float = NAN,
        depth_km: float = NAN,
    ) -> None:
        """Start a new event. One with no id is named after its line."""
        self.event_id = unused_id(event_id or f"line-{line}", self._events)
        position = zip(ORIGIN[1:], (latitude, longitude, depth_km), strict=True)
        self._events[self.event_id] = time_s, *(self._within(*pair, line) for pair in position)

    def describe(self, values: dict[str, Any]) -> None:
        """Give the latest event further columns."""
        self._details[self.event_id] |= values

    def magnitude(
        self, value: float, kind: str, agency: str, line: int, sd: float = NAN, doubt: str = ""
    ) -> None:
        """Add a magnitude. `doubt` says why it cannot be a reference, if it cannot."""
        if not doubt:
            value = self._within("reference_magnitude", value, line)
        if math.isnan(value):
            return
        row = self.event_id, value, magnitude_type(kind), sd, agency, exact_type(kind), doubt
        # Our M_D goes before the agency's own, since an event's first of a type is the one used.
        position = self._first_md_position() if agency == OUR_AGENCY else len(self._magnitudes)
        self._magnitudes.insert(position, row)

    def _first_md_position(self) -> int:
        """Where the latest event's first duration magnitude is, or else the end of the list."""
        found = len(self._magnitudes)
        for position in reversed(range(len(self._magnitudes))):
            event_id, _, kind, *_ = self._magnitudes[position]
            if event_id != self.event_id:
                break
            if kind == "Md":
                found = position
        return found

    def pick(
        self,
        seed_id: SeedId,
        phase: str,
        time_s: float,
        unused_residual_s: float = NAN,
        rank: int = 0,
    ) -> None:
        """Add a P or S pick. Other phases are ignored.

        `unused_residual_s` is the residual of a pick to which the locator gave no weight. Of a
        station's picks of one phase, only those of the highest `rank` are kept.
        """
        kind = phase[:1].upper()
        if kind not in ("P", "S") or math.isnan(time_s):
            return
        # Good picks get no weight too, for being far away. They still fit.
        if abs(unused_residual_s) > _FITTING_RESIDUAL_S:
            kind = f"rejected {kind}"
        self._picks.append((self.event_id, *seed_id, kind, time_s, rank))

    def reading(self, seed_id: SeedId, duration_s: float, line: int, **columns: Any) -> None:
        """Add a duration, with any further columns of the readings table."""
        if duration_s > 0:  # zero and negative durations are reported with all tables'
            duration_s = self._within("duration_s", duration_s, line)
        network, station, location, channel = seed_id
        self._readings.append(
            {
                "network": network,
                "station": station,
                "location": location,
                "channel": channel,
                "weight": 1.0,
                **columns,
                "epicentral_km": self._within(
                    "epicentral_km", columns.get("epicentral_km", NAN), line
                ),
                "event_id": self.event_id,
                "duration_s": duration_s,
                SOURCE: self.source,
                LINE: line,
            }
        )

    def latest_readings(self) -> list[Row]:
        """The readings of the latest event, which the caller may change."""
        first = len(self._readings)
        while first and self._readings[first - 1]["event_id"] == self.event_id:
            first -= 1
        return self._readings[first:]

    def problem(self, line: int, message: str) -> None:
        """Note a problem. `finish` warns of each once, with all its lines."""
        self._problems[self.source, message].append(line)

    def _within(self, column: str, value: float, line: int) -> float:
        """The value; or NaN, with a problem noted, if it is outside the column's range."""
        limits = COLUMNS[column]
        if value < limits.low or value > limits.high:
            self.problem(line, f"{column} is a placeholder or out of range, so it is not used.")
            return NAN
        return value

    def finish(self, format: str, *originals: bytes) -> Bulletin:
        """Warn of the problems, and return everything as tables."""
        for (source, message), lines in self._problems.items():
            warn(f"{source}, line {listed(lines)}: {message}")
        events = pd.DataFrame(list(self._events.values()), columns=ORIGIN, dtype=float)
        events["origin_time"] = from_epoch_s(events.origin_time)
        events.insert(0, "event_id", pd.Series(list(self._events), dtype="str"))
        details = pd.DataFrame([self._details[name] for name in self._events], events.index)
        details = details.drop(columns=["md", "md_sd"], errors="ignore")  # among the magnitudes
        events = events.join(complete(details, [x for x in CATALOGUE_EXTRAS if x in details]))
        magnitudes = pd.DataFrame(self._magnitudes, columns=MAGNITUDES)
        readings = pd.DataFrame(self._readings or {SOURCE: [], LINE: []})
        readings = complete(readings, ["event_id", *SEED_ID, "duration_s"])
        best = _highest_ranks(readings, ["event_id", *SEED_ID])
        if replaced := len(readings) - len(best):
            log.info(
                "%s: %s gave way to an analyst's or a later one.",
                self.name,
                counted(replaced, "duration"),
            )
        picks = pd.DataFrame(self._picks, columns=[*PICKS, RANK])
        picks = _highest_ranks(picks, ["event_id", "network", "station", "phase"])
        return Bulletin(
            name=self.name,
            format=format,
            events=events,
            stated_magnitudes=magnitudes.astype(MAGNITUDE_DTYPES),
            readings=best,
            picks=picks.astype(_PICK_DTYPES),
            originals=originals,
        )


def _highest_ranks(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Of the rows that share a `key`, those of the highest rank. A row with no rank stays."""
    if RANK in rows and rows[RANK].nunique() > 1:
        rows = rows[~(rows[RANK] < rows.groupby(key)[RANK].transform("max"))]
    return rows.drop(columns=RANK, errors="ignore").reset_index(drop=True)
