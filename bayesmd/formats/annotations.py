"""What QuakeML and Nordic have no field for, kept in comments as ``name=value`` words."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from urllib.parse import quote, unquote

import pandas as pd

from bayesmd.formats.bulletin import NAN
from bayesmd.tables.columns import CATALOGUE_EXTRAS, COLUMNS, ORIGIN
from bayesmd.tables.own_columns import OWN

DISTANCES = "epicentral_km", "hypocentral_km"
# With these, a bulletin gives the same M_D as the readings that it was made from.
OF_READING = (
    *("duration_s", "duration_sd_s", "censored", *DISTANCES, "travel_time_s"),
    *("end_level", "level_unit", "decay", "weight", "rule", "flags"),
)
# Of one that the bulletin had before.
OF_THEIR_READING: Sequence[str] = "duration_s", *DISTANCES

_OF_EVENT = ("md", "md_sd", *CATALOGUE_EXTRAS)
_SAME_PLACE_WITHIN = 0.002, 0.002, 0.06  # degrees and km: Nordic's rounding
_LONGEST_WORD = 68  # so that it fits a Nordic line; a longer text takes several words


def _words(values: Mapping[str, Any]) -> list[str]:
    """The values that are not missing, as ``name=value`` words."""
    words = []
    for name, value in values.items():
        if pd.notna(value):
            text = quote(value, safe="+,()/;=:") if isinstance(value, str) else f"{value:.7g}"
            room = max(_LONGEST_WORD - len(name) - 1, 1)
            words += [f"{name}={text[at : at + room]}" for at in range(0, len(text), room)]
    return words


def _texts(words: Iterable[str]) -> dict[str, str]:
    """The inverse of `_words`, as text. The pieces of a long value are joined."""
    texts: dict[str, str] = {}
    for name, _, text in (word.partition("=") for word in words):
        texts[name] = texts.get(name, "") + text
    return {name: unquote(text) for name, text in texts.items()}


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return NAN


def _values(texts: dict[str, str], names: Sequence[str]) -> dict[str, Any]:
    """Those of `names` that are given, each with its column's type."""
    readers = {"text": str, "number": _number, "boolean": lambda text: text == "1"}
    return {x: readers[COLUMNS[x].kind](texts[x]) for x in names if x in texts}  # type: ignore[operator]


def event_words(result: Mapping[str, Any], origin: Mapping[str, Any]) -> list[str]:
    """The words for an event's result. Its origin is noted too, so that a relocation shows."""
    place = ",".join(f"{origin[name]:.7g}" for name in ORIGIN[1:])
    return _words({name: result.get(name) for name in _OF_EVENT} | {"at": place})


def event_values(words: Iterable[str]) -> dict[str, Any]:
    """The inverse of `event_words`, without the origin."""
    return _values(_texts(words), _OF_EVENT)


def has_moved(words: Iterable[str], place: Sequence[float]) -> bool:
    """Whether the event's latitude, longitude and depth are no longer those that were noted."""
    noted = map(_number, _texts(words).get("at", "").split(","))
    return any(
        abs(then - now) > limit
        for then, now, limit in zip(noted, place, _SAME_PLACE_WITHIN, strict=False)
    )


def reading_words(
    reading: Mapping[str, Any], names: Sequence[str], own: Sequence[str]
) -> list[str]:
    """The words for a reading's `names`, and for the user's `own` columns that the scale reads."""
    values = {name: reading.get(name) for name in names}
    for name in own:
        kind = "text" if isinstance(reading[name], str) else "number"
        values[f"{kind}.{quote(name, safe='')}"] = reading[name]
    return _words(values | {"censored": values.get("censored") or None})


def reading_values(words: Iterable[str], is_moved: bool) -> dict[str, Any]:
    """The inverse of `reading_words`. The distances of an event that has moved are left out."""
    texts = _texts(words)
    values = _values(texts, [x for x in OF_READING if not (is_moved and x in DISTANCES)])
    for word, text in texts.items():
        kind, _, name = word.partition(".")
        if kind in ("text", "number") and name:
            values[OWN + unquote(name)] = text if kind == "text" else _number(text)
    return values
