"""What a channel's code and its metadata say about the instrument."""

from collections import defaultdict
from typing import Any

from bayesmd.formats.bulletin import NAN, SeedId

_BROADBAND, _SHORT_PERIOD = "FCHBML", "GDES"  # band codes, fastest first
_METRES_PER_SECOND = {"M/S": 1.0, "M/SEC": 1.0, "CM/S": 1e-2, "MM/S": 1e-3, "NM/S": 1e-9}


def is_vertical(channel: str) -> bool:
    """A trace that names no component is taken to be vertical."""
    return channel.strip().upper()[-1:] in ("", "Z", "V", "U") or channel.upper() in ("UD", "UP")


def is_horizontal(channel: str) -> bool:
    return channel.strip().upper()[-1:] in ("N", "E", "1", "2", "R", "T")


def sensor_component(seed_id: SeedId) -> tuple[str, ...]:
    """Equal for channels such as HHZ and BHZ, which are one sensor sampled at two rates."""
    *place, channel = seed_id
    for family in (_BROADBAND, _SHORT_PERIOD):
        if len(channel) == 3 and channel[0] in family:
            return (*place, family, channel[1:])
    return seed_id


class Responses:
    """Looks up a channel's response at a time."""

    def __init__(self, inventory: Any) -> None:
        self._epochs = defaultdict(list)
        for network in inventory or []:
            for site in network:
                for channel in site:
                    for code in {network.code, ""}:
                        key = code, site.code, channel.location_code.strip(" -"), channel.code
                        self._epochs[key].append(channel)

    def at(self, seed_id: SeedId, time_s: float) -> Any:
        for channel in self._epochs.get(seed_id, []):
            started = channel.start_date is None or channel.start_date.timestamp <= time_s
            if started and (channel.end_date is None or time_s < channel.end_date.timestamp):
                return channel.response
        return None


def counts_per_m_s(response: Any) -> float:
    """The gain of a velocity sensor; NaN for any other, or where it is not stated."""
    sensitivity = getattr(response, "instrument_sensitivity", None)
    if sensitivity is None or not sensitivity.value:
        return NAN
    return abs(sensitivity.value) / _METRES_PER_SECOND.get(
        str(sensitivity.input_units).upper(), NAN
    )
