"""The one rule for which station a reading belongs to.

1. Codes are compared without regard to letter case, width, or blanks around them.
2. The station codes must be equal. The networks must be equal only if both sides state one.
3. Of several entries that fit, one with equal codes is the best. Then comes the first.

A `MatchRule` holds the settings by which a formula or an agency departs from this.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

UNNAMED_STATION = "unnamed"  # the station of every row of a table that has no station column
NO_MATCH = -1


class Codes(NamedTuple):
    """The SEED codes of a station or a channel. A code that is not known is empty."""

    network: str
    station: str
    location: str = ""
    channel: str = ""

    def normalised(self) -> "Codes":
        return Codes(*map(normal_code, self))


def normal_code(code: str) -> str:
    """The form in which a code is compared: capital letters, of the usual width, without blanks."""
    return unicodedata.normalize("NFKC", code).strip().upper()


def normal_codes(codes: pd.Series) -> pd.Series:
    """`normal_code` of a whole column."""
    normal = {code: normal_code(code) for code in codes.dropna().unique()}
    if all(code == spelt for spelt, code in normal.items()):
        return codes
    return codes.map(normal).astype("str")


@dataclass(frozen=True)
class MatchRule:
    """Settings of the rule. The defaults ask whether two sets of codes are of one station."""

    # How many leading letters of each code are compared; None stands for all.
    network_letters: int | None = None
    station_letters: int | None = None
    location_letters: int | None = 0
    channel_letters: int | None = 0
    # Whether a reading must state each code that the entry states.
    needs_stated_codes: bool = False

    def fits(self, reading: Codes, entry: Codes) -> bool:
        """Whether the reading belongs to the entry. Both must be normalised."""
        letters = self.station_letters
        return (
            reading.station[:letters] == entry.station[:letters]
            and self._code_fits(reading.network, entry.network, self.network_letters)
            and self._code_fits(reading.location, entry.location, self.location_letters)
            and self._code_fits(reading.channel, entry.channel, self.channel_letters)
        )

    def _code_fits(self, of_reading: str, of_entry: str, letters: int | None) -> bool:
        if not of_entry or (not of_reading and not self.needs_stated_codes):
            return True
        return of_reading[:letters] == of_entry[:letters]


SAME_STATION = MatchRule()


def same_station(first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    """Whether two tuples that begin with a network and a station are of one station."""
    return SAME_STATION.fits(Codes(*first[:2]).normalised(), Codes(*second[:2]).normalised())


class StationIndex:
    """Finds a reading's entries in a list of stations or channels, and gives their positions."""

    def __init__(self, entries: Iterable[tuple[str, ...]], rule: MatchRule = SAME_STATION) -> None:
        """Each entry is a network and a station, and perhaps a location and a channel."""
        self._rule = rule
        self._entries = [Codes(*entry).normalised() for entry in entries]
        self._by_station: dict[str, list[int]] = defaultdict(list)
        for position, entry in enumerate(self._entries):
            self._by_station[entry.station[: rule.station_letters]].append(position)
        self._found: dict[tuple[str, ...], list[int]] = {}

    @classmethod
    def of_table(cls, table: pd.DataFrame) -> "StationIndex":
        """The index of a table with the columns ``network`` and ``station``."""
        return cls(zip(table.network.tolist(), table.station.tolist(), strict=True))

    def matches(self, *codes: str) -> list[int]:
        """All entries that fit these codes, the best first."""
        if codes not in self._found:
            reading = Codes(*codes).normalised()
            candidates = self._by_station.get(reading.station[: self._rule.station_letters], [])
            fitting = [at for at in candidates if self._rule.fits(reading, self._entries[at])]
            fitting.sort(key=lambda at: _differences(reading, self._entries[at]))
            self._found[codes] = fitting
        return self._found[codes]

    def best(self, *codes: str) -> int:
        """The best entry for these codes, or `NO_MATCH`."""
        matches = self.matches(*codes)
        return matches[0] if matches else NO_MATCH

    def positions(self, rows: pd.DataFrame) -> np.ndarray:
        """`best` for the network and the station of each row."""
        positions = np.full(len(rows), NO_MATCH)
        for codes, members in rows.groupby(["network", "station"], sort=False).indices.items():
            positions[members] = self.best(*codes)
        return positions

    def look_up(self, rows: pd.DataFrame, values: Iterable[float]) -> np.ndarray:
        """For each row, the value of its station's best entry, or NaN. `values` is by entry."""
        return np.array([*values, np.nan])[self.positions(rows)]  # NO_MATCH takes the last


def _differences(reading: Codes, entry: Codes) -> tuple[bool, ...]:
    """Which codes are not equal, the most important first."""
    return (
        reading.station != entry.station,
        reading.network != entry.network,
        reading.channel != entry.channel,
        reading.location != entry.location,
    )


def first_pick_s(rows: pd.DataFrame, picks: pd.DataFrame) -> pd.Series:
    """For each row, the earliest ``time_s`` among its event's picks at its station, or NaN."""

    def keys(table: pd.DataFrame) -> pd.DataFrame:
        return table[["event_id"]].assign(
            station=normal_codes(table.station), network=normal_codes(table.network)
        )

    pairs = keys(rows).assign(row=np.arange(len(rows)))
    pairs = pairs.merge(keys(picks).assign(time_s=picks.time_s), on=["event_id", "station"])
    of_row = pairs.network_x
    of_pick = pairs.network_y
    pairs = pairs[(of_row == of_pick) | (of_row == "") | (of_pick == "")]
    return pairs.groupby("row").time_s.min().reindex(range(len(rows))).set_axis(rows.index)


def station_labels(rows: pd.DataFrame) -> pd.Series:
    """Each row's label: ``STA``, or ``NET.STA`` where two networks share the station code."""
    has_network = rows.network != ""
    networks = normal_codes(rows.network).where(has_network)
    is_shared = networks.groupby(normal_codes(rows.station)).transform("nunique") > 1
    return rows.station.mask(is_shared & has_network, rows.network + "." + rows.station)


def split_label(label: str) -> Codes:
    """The codes in a label such as ``STA`` or ``NET.STA``."""
    network, dot, station = label.partition(".")
    return Codes(network, station) if dot else Codes("", label)


def codes_of_labels(labels: Iterable[str], rows: pd.DataFrame) -> list[Codes]:
    """`split_label` of each, but a label that is the code of a station in `rows` stays whole."""
    stations = {normal_code(station) for station in rows.station.unique()}
    return [
        Codes("", label) if normal_code(label) in stations else split_label(label)
        for label in labels
    ]


def values_by_label(
    rows: pd.DataFrame, values: Mapping[str, float], rule: MatchRule = SAME_STATION
) -> np.ndarray:
    """For each row, the value under its station's label, or NaN."""
    by_label = {normal_code(label): value for label, value in values.items()}
    entries = codes_of_labels(by_label, rows)
    return StationIndex(entries, rule).look_up(name_the_unnamed(rows, entries), by_label.values())


def name_the_unnamed(rows: pd.DataFrame, entries: Iterable[tuple[str, ...]]) -> pd.DataFrame:
    """The rows, with those that name no station given to a scale's station, if it has only one."""
    known = {Codes(*entry[:2]).normalised() for entry in entries}
    stations = {entry.station for entry in known}
    if len(stations) != 1:
        return rows
    is_unnamed = normal_codes(rows.station) == normal_code(UNNAMED_STATION)
    rows = rows.assign(station=rows.station.mask(is_unnamed, stations.pop()))
    if len(known) == 1:
        lacks_network = is_unnamed & (rows.network == "")
        rows = rows.assign(network=rows.network.mask(lacks_network, known.pop().network))
    return rows
