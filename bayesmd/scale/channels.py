"""A formula's corrections by channel and date, as Hypoinverse keeps them."""

import datetime
from collections import defaultdict

import numpy as np
import pandas as pd

from bayesmd.core.definitions import Definition
from bayesmd.tables.times import epoch_s

_CODES = ["station", "network", "channel", "location"]


class ChannelTerm(Definition):
    station: str
    network: str = ""
    channel: str = ""
    location: str = ""
    until: datetime.datetime | None = None  # in UTC; a channel's terms come in order of time
    correction: float = 0.0
    is_used: bool = True  # if not, its magnitude is given but has no weight

    @property
    def codes(self) -> tuple[str, ...]:
        return tuple(getattr(self, name).upper() for name in _CODES)

    @property
    def until_s(self) -> float:
        return self.until.replace(tzinfo=datetime.UTC).timestamp() if self.until else np.inf


class Channels(Definition):
    terms: list[ChannelTerm] = []
    letters: tuple[int, int, int, int] = (5, 2, 3, 2)  # of each of `_CODES` that must match
    only_listed: bool = False  # other channels have no weight
    components: list[str] | None = None  # the only ones that have a weight
    component_corrections: dict[str, float] = {}

    def at(self, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By reading: its correction, whether it has a weight, and whether it lacks a term."""
        histories: dict[str, dict[tuple[str, ...], list[ChannelTerm]]] = defaultdict(dict)
        for term in self.terms:
            histories[term.codes[0][: self.letters[0]]].setdefault(term.codes, []).append(term)
        time_s = np.nan_to_num(epoch_s(rows.origin_time), nan=np.finfo(float).max)
        correction = np.zeros(len(rows))
        is_used = np.full(len(rows), not self.only_listed)
        is_unlisted = np.full(len(rows), bool(self.terms))
        for spelt, members in rows.groupby(_CODES).indices.items():
            codes = tuple(code.upper() for code in spelt)
            candidates = histories[codes[0][: self.letters[0]]]
            if fitting := [listed for listed in candidates if self._fits(codes, listed)]:
                history = candidates[max(fitting, key=lambda listed: _likeness(codes, listed))]
                ends_s = [term.until_s for term in history[:-1]]
                current = np.searchsorted(ends_s, time_s[members], side="right")
                correction[members] = np.array([x.correction for x in history])[current]
                is_used[members] = np.array([x.is_used for x in history])[current]
                is_unlisted[members] = False
            correction[members] += self.component_corrections.get(codes[2], 0.0)
            is_used[members] &= self.components is None or codes[2] in ("", *self.components)
        return correction, is_used, is_unlisted

    def _fits(self, codes: tuple[str, ...], listed: tuple[str, ...]) -> bool:
        """A code that a table does not give fits any."""
        return all(
            not (ours and theirs) or ours[:count] == theirs[:count]
            for ours, theirs, count in zip(codes, listed, self.letters, strict=True)
        )

    def by_station(self) -> dict[str, float]:
        """Today's corrections, each of a station's first channel that has a weight."""
        current = [term for term in reversed(self.terms) if term.is_used and not term.until]
        found = {f"{x.network}.{x.station}".lstrip("."): x.correction for x in current}
        return dict(sorted(found.items())) if any(found.values()) else {}


def _likeness(codes: tuple[str, ...], listed: tuple[str, ...]) -> tuple[bool, ...]:
    is_equal = (ours == theirs for ours, theirs in zip(codes, listed, strict=True))
    return *is_equal, listed[2].endswith("Z")
