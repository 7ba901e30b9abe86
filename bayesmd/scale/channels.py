"""A formula's corrections by channel and date, as Hypoinverse keeps them."""

import datetime
from collections import defaultdict

import numpy as np
import pandas as pd

from bayesmd.core.definitions import Definition
from bayesmd.tables.columns import SEED_ID
from bayesmd.tables.station_codes import NO_MATCH, Codes, MatchRule, StationIndex, normal_code
from bayesmd.tables.times import epoch_s


class ChannelTerm(Definition):
    """One channel's correction, up to a date."""

    station: str
    network: str = ""
    channel: str = ""
    location: str = ""
    until: datetime.datetime | None = None  # in UTC; a channel's terms come in order of time
    correction: float = 0.0
    is_used: bool = True  # if not, its magnitude is given but has no weight

    @property
    def codes(self) -> Codes:
        return Codes(self.network, self.station, self.location, self.channel).normalised()

    @property
    def until_s(self) -> float:
        return self.until.replace(tzinfo=datetime.UTC).timestamp() if self.until else np.inf


class Channels(Definition):
    """All channels' corrections, and the agency's settings for finding and using them."""

    terms: list[ChannelTerm] = []
    # How many letters must match: of the station, the network, the channel and the location.
    letters: tuple[int, int, int, int] = (5, 2, 3, 2)
    only_listed: bool = False  # other channels have no weight
    components: list[str] | None = None  # the only ones that have a weight
    component_corrections: dict[str, float] = {}

    @property
    def match_rule(self) -> MatchRule:
        station, network, channel, location = self.letters
        return MatchRule(
            network_letters=network,
            station_letters=station,
            location_letters=location,
            channel_letters=channel,
        )

    def at(self, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By reading: its correction, whether it has a weight, and whether it lacks a term."""
        histories = self._histories()
        index = StationIndex([history[0].codes for history in histories], self.match_rule)
        # A reading with no time gets the latest term.
        time_s = np.nan_to_num(epoch_s(rows.origin_time), nan=np.finfo(float).max)
        correction = np.zeros(len(rows))
        is_used = np.full(len(rows), not self.only_listed)
        is_unlisted = np.full(len(rows), bool(self.terms))
        for codes, members in rows.groupby(SEED_ID).indices.items():
            position = index.best(*codes)
            if position != NO_MATCH:
                history = histories[position]
                ends_s = [term.until_s for term in history[:-1]]
                current = np.searchsorted(ends_s, time_s[members], side="right")
                correction[members] = np.array([term.correction for term in history])[current]
                is_used[members] = np.array([term.is_used for term in history])[current]
                is_unlisted[members] = False
            channel = normal_code(Codes(*codes).channel)
            correction[members] += self.component_corrections.get(channel, 0.0)
            if channel and self.components is not None and channel not in self.components:
                is_used[members] = False
        return correction, is_used, is_unlisted

    def _histories(self) -> list[list[ChannelTerm]]:
        """Each channel's terms. Vertical channels come first, so that they win a tie."""
        by_channel: dict[Codes, list[ChannelTerm]] = defaultdict(list)
        for term in self.terms:
            by_channel[term.codes].append(term)
        ordered = sorted(by_channel, key=lambda codes: not codes.channel.endswith("Z"))
        return [by_channel[codes] for codes in ordered]

    def by_station(self) -> dict[str, float]:
        """Today's corrections, each of a station's first channel that has a weight."""
        current = [term for term in reversed(self.terms) if term.is_used and not term.until]
        found = {f"{term.network}.{term.station}".lstrip("."): term.correction for term in current}
        return dict(sorted(found.items())) if any(found.values()) else {}
