"""What a channel's code and its metadata say about the instrument."""

import re
from functools import cache
from typing import Any

from bayesmd.formats.bulletin import NAN, SeedId
from bayesmd.tables.station_codes import StationIndex

# band codes, fastest first
_BROADBAND = "FCHBML"
_SHORT_PERIOD = "GDES"
_METRES_PER_SECOND = {"M/S": 1.0, "M/SEC": 1.0, "CM/S": 1e-2, "MM/S": 1e-3, "NM/S": 1e-9}
# Names outside SEED, without their punctuation. KiK-net numbers its two sensors: UD1 and UD2.
_NAMED = re.compile(
    r"(?:(?P<vertical>UD|UP|UPDOWN|DOWN|DWN|VER|VRT|VERT|VERTICAL)"
    r"|NS|EW|NORTH|SOUTH|EAST|WEST|NORTHSOUTH|EASTWEST|RADIAL|TRANSVERSE|LONG|TRAN"
    r"|[0-3]\d\d)"  # an azimuth, as on accelerographs
    r"(?P<sensor>\d?)"
)
_VERTICAL_LETTERS = ("", *"ZVU")
_HORIZONTAL_LETTERS = tuple("NE12RTXY")


@cache
def _parsed(channel: str) -> tuple[str, str]:
    """The part of a channel's code that names its sensor, and a letter for its component."""
    code = channel.strip().upper()
    named = _NAMED.fullmatch(re.sub(r"[\W_]", "", code))
    if named:
        return named["sensor"], "Z" if named["vertical"] else "N"
    return code[:-1], code[-1:]


def is_vertical(channel: str) -> bool:
    """Whether a channel is vertical. One that names no component is taken to be."""
    return _parsed(channel)[1] in _VERTICAL_LETTERS


def is_horizontal(channel: str) -> bool:
    return _parsed(channel)[1] in _HORIZONTAL_LETTERS


def is_ground_motion(channel: str) -> bool:
    return is_vertical(channel) or is_horizontal(channel)


def sensor(seed_id: SeedId) -> tuple[str, ...]:
    """Return a key that is equal for the components of one sensor, such as HHZ and HHN."""
    *place, channel = seed_id
    return (*place, _parsed(channel)[0])


def sensor_component(seed_id: SeedId) -> tuple[str, ...]:
    """Return a key that is equal for one component at two rates, such as HHZ and BHZ."""
    *place, channel = seed_id
    for family in (_BROADBAND, _SHORT_PERIOD):
        if len(_parsed(channel)[0]) == 2 and channel[0] in family:
            return (*place, family, channel[1:])
    return seed_id


class Responses:
    """Looks up a channel's response at a time."""

    def __init__(self, inventory: Any) -> None:
        sites = [(network.code, site) for network in inventory or [] for site in network]
        self._sites = [site for _, site in sites]
        self._index = StationIndex((network, site.code) for network, site in sites)
        self._epochs: dict[SeedId, list[Any]] = {}

    def at(self, seed_id: SeedId, time_s: float) -> Any:
        """Return the ObsPy Response of the channel's epoch at that time, or None."""
        if seed_id not in self._epochs:
            network, station, location, code = seed_id
            self._epochs[seed_id] = [
                channel
                for position in self._index.matches(network, station)
                for channel in self._sites[position]
                if channel.code == code and channel.location_code.strip(" -") == location
            ]
        for channel in self._epochs[seed_id]:
            started = channel.start_date is None or channel.start_date.timestamp <= time_s
            if started and (channel.end_date is None or time_s < channel.end_date.timestamp):
                return channel.response
        return None


def counts_per_m_s(response: Any) -> float:
    """Return the gain of a velocity sensor; NaN for any other, or where it is not stated."""
    sensitivity = getattr(response, "instrument_sensitivity", None)
    if sensitivity is None or not sensitivity.value:
        return NAN
    return abs(sensitivity.value) / _METRES_PER_SECOND.get(
        str(sensitivity.input_units).upper(), NAN
    )
