"""Reads QuakeML and SeisComP XML, which hold the same parts in different places."""

import datetime
import math
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import unquote

from bayesmd.formats import xmltree
from bayesmd.formats.annotations import event_values, has_moved, reading_values
from bayesmd.formats.bulletin import (
    ADDED,
    AMPLITUDE_ID,
    CODA_PHASES,
    NAN,
    RANK,
    Bulletin,
    Collector,
    SeedId,
    same_reading,
)
from bayesmd.formats.xmltree import Element, child, children, text
from bayesmd.tables.columns import KM_PER_DEGREE, SEED_ID
from bayesmd.tables.magnitudes import (
    FOREIGN,
    NO_EVENT,
    OUR_AGENCY,
    PLACEHOLDER,
    REJECTED,
    SUPERSEDED,
    magnitude_type,
)
from bayesmd.tables.own_columns import OWN

OURS = "smi:local/bayesmd/"
OUR_EVENTS = f"{OURS}event/"
OUR_MAGNITUDES = f"{OURS}md/"
OUR_COMMENT = "bayesmd: "
TIME_COMMENT = "time of the event, which has no location: "
CENSORED_COMMENT = "censored: the coda outlasted this duration"

_DURATION_TYPES = ("END", "CODA", "DURATION", "DUR", "F-P")
_NOT_EXISTING = "not existing"
_SHORTEST_CODA_S = 1.0  # a shorter period is that of a wave


@dataclass(frozen=True)
class _Parts:
    event: Element
    origins: list[Element]
    magnitudes: list[Element]
    station_magnitudes: list[Element]
    amplitudes: list[Element]
    picks: list[Element]
    depth_unit_km: float


class _Mark(NamedTuple):
    time_s: float
    phase: str
    seed_id: SeedId
    line: int
    rank: int


def read_quakeml(name: str, files: dict[str, bytes]) -> Bulletin:
    """Read one file, or all those of a folder."""
    collector = Collector(name)
    for source, content in files.items():
        collector.source = source
        for event in xmltree.stream(content, source, "event"):
            read_event(event, collector)
    return collector.finish("quakeml", *files.values())


def read_event(event: Element, collector: Collector) -> None:
    tags = "origin", "magnitude", "stationMagnitude", "amplitude", "pick"
    origins, magnitudes, by_station, amplitudes, picks = (children(event, x) for x in tags)
    _event(_Parts(event, origins, magnitudes, by_station, amplitudes, picks, 1e-3), collector)


def read_seiscomp(name: str, content: bytes) -> Bulletin:
    collector = Collector(name)
    for parameters in children(xmltree.parse(content, name), "EventParameters"):
        by_id = {element.get("publicID"): element for element in parameters}
        on_pick: dict[str, list[str]] = {}
        for amplitude in children(parameters, "amplitude"):
            on_pick.setdefault(text(amplitude, "pickID"), []).append(amplitude.get("publicID"))
        for event in children(parameters, "event"):
            references = [text(event, "preferredOriginID")]
            references += [text(link) for link in children(event, "originReference")]
            origins = _found(by_id, references)
            magnitudes, by_station, arrivals = (
                [part for origin in origins for part in children(origin, tag)]
                for tag in ("magnitude", "stationMagnitude", "arrival")
            )
            # Earlier origins repeat the preferred one's readings.
            current = [part for part in by_station + arrivals if part.getparent() is origins[0]]
            pick_ids = [name for part in current if (name := text(part, "pickID"))]
            amplitude_ids = [text(part, "amplitudeID") for part in current]
            amplitude_ids += [name for pick in pick_ids for name in on_pick.get(pick, [])]
            amplitudes = _found(by_id, amplitude_ids)
            picks = _found(by_id, pick_ids)
            _event(
                _Parts(event, origins, magnitudes, by_station, amplitudes, picks, 1.0), collector
            )
    return collector.finish("seiscomp")


def _found(by_id: dict[str, Element], ids: list[str]) -> list[Element]:
    return [by_id[name] for name in dict.fromkeys(ids) if name in by_id]


def short_id(public_id: str) -> str:
    """The agency's own id: the ``eventid`` of a query, or the last part of the path."""
    if public_id.startswith(OUR_EVENTS):
        return unquote(public_id.removeprefix(OUR_EVENTS).replace("~", "%"))
    query = re.search(r"ev(?:ent)?_?id=([^&;]+)", public_id, re.IGNORECASE)
    return query[1] if query else public_id.rstrip("/").rsplit("/", 1)[-1]


def preferred_first(event: Element, elements: list[Element], tag: str) -> list[Element]:
    preferred = text(event, tag)
    return sorted(elements, key=lambda element: element.get("publicID") != preferred)


def preferred_origin(event: Element, origins: list[Element]) -> Element | None:
    ordered = preferred_first(event, sorted(origins, key=is_rejected), "preferredOriginID")
    return next(iter(ordered), None)


def _number(collector: Collector, element: Element, *path: str) -> float:
    if not (spelling := text(element, *path)):
        return NAN
    try:
        if math.isfinite(value := float(spelling)):
            return value
    except ValueError:
        pass
    collector.problem(element.sourceline, f"{path[0]} is not a number, so it is not used.")
    return NAN


def _comment(element: Element, start: str) -> str:
    """The rest of the comment that has this start."""
    comments = (text(comment, "text") for comment in children(element, "comment"))
    return next((x.removeprefix(start) for x in comments if x.startswith(start)), "")


def _time_s(collector: Collector, element: Element, spelling: str = "") -> float:
    if not (spelling := spelling or text(element, "time", "value")):
        return NAN
    try:
        time = datetime.datetime.fromisoformat(spelling)
    except ValueError:
        collector.problem(element.sourceline, "the time is not ISO 8601, so it is not used.")
        return NAN
    return (time if time.tzinfo else time.replace(tzinfo=datetime.UTC)).timestamp()


def seed_id_of(element: Element) -> SeedId:
    stream = child(element, "waveformID")
    codes = {} if stream is None else stream.attrib
    return (
        codes.get("networkCode", "").strip(),
        codes.get("stationCode", "").strip(),
        codes.get("locationCode", "").strip(" -"),
        codes.get("channelCode", "").strip(),
    )


def _is_ours(public_id: str | None) -> bool:
    return (public_id or "").startswith(OUR_MAGNITUDES)


def is_rejected(element: Element | None) -> bool:
    return text(element, "evaluationStatus") == "rejected"


def _event(parts: _Parts, collector: Collector) -> None:
    event = parts.event
    origin = preferred_origin(event, parts.origins)
    place = (
        _number(collector, origin, "latitude", "value"),
        _number(collector, origin, "longitude", "value"),
        round(_number(collector, origin, "depth", "value") * parts.depth_unit_km, 6),
    )
    if origin is None:
        origin_s = _time_s(collector, event, _comment(event, TIME_COMMENT))
    else:
        origin_s = _time_s(collector, origin)
    collector.event(short_id(event.get("publicID", "")), event.sourceline, origin_s, *place)
    our_words = _comment(event, OUR_COMMENT).split()
    collector.describe({f"{OWN}event_type": text(event, "type")} | event_values(our_words))
    for magnitude in _current_first(parts, origin):
        tag = "magnitude" if child(magnitude, "mag") is None else "mag"
        collector.magnitude(
            _number(collector, magnitude, tag, "value"),
            text(magnitude, "type"),
            OUR_AGENCY if _is_ours(magnitude.get("publicID")) else _agency(magnitude),
            magnitude.sourceline,
            _number(collector, magnitude, tag, "uncertainty"),
            _doubt(magnitude, origin, parts),
        )
    arrivals = {} if origin is None else {text(a, "pickID"): a for a in children(origin, "arrival")}
    seed_ids = {}
    distances_km = {}
    marks: dict[tuple[str, str], list[_Mark]] = defaultdict(list)
    for pick in parts.picks:
        arrival = arrivals.get(pick.get("publicID"))
        seed_id = seed_ids[pick.get("publicID")] = seed_id_of(pick)
        if not is_rejected(pick):
            phase = text(arrival, "phase") or text(pick, "phaseHint")
            time_s = _time_s(collector, pick)
            rank = _rank(pick, arrival is not None)
            collector.pick(seed_id, phase, time_s, _unused_residual_s(collector, arrival), rank)
            marks[seed_id[:2]].append(_Mark(time_s, phase.upper(), seed_id, pick.sourceline, rank))
        if not math.isnan(degrees := _number(collector, arrival, "distance")):
            distances_km[seed_id[:2]] = round(degrees * KM_PER_DEGREE, 3)
    is_moved = has_moved(our_words, place)
    _durations(parts, origin, seed_ids, distances_km, is_moved, collector)
    readings = collector.latest_readings()
    # One of ours that states no rule may be a copy of the coda pick.
    measured = {(x["network"], x["station"]) for x in readings if not x.get("rule")}
    for site, picked in marks.items():
        if site not in measured:
            _coda_picks(picked, distances_km.get(site, NAN), collector)
    readings = collector.latest_readings()
    for station in parts.station_magnitudes if our_words else ():
        noted = reading_values(_comment(station, OUR_COMMENT).split(), is_moved)
        codes = dict(zip(SEED_ID, seed_id_of(station), strict=True))
        if "duration_s" in noted and (reading := same_reading(noted | codes, readings)):
            reading |= noted
    if text(event, "type") == _NOT_EXISTING:
        for reading in collector.latest_readings():
            reading |= {"duration_s": NAN, "flags": "event_not_existing"}
        collector.problem(event.sourceline, "the event does not exist, so it is not used.")
    elif origin is not None and is_rejected(origin):
        collector.problem(
            origin.sourceline,
            "the origin is rejected, so it gives no magnitude, and doubtful distances.",
        )


def _agency(element: Element | None) -> str:
    return text(element, "creationInfo", "agencyID")


def _origin_of(magnitude: Element, parts: _Parts) -> Element | None:
    """In SeisComP's format it is the parent; its ``originID`` may name a centroid."""
    if (parent := magnitude.getparent()) in parts.origins:
        return parent
    wanted = text(magnitude, "originID")
    return next((origin for origin in parts.origins if origin.get("publicID") == wanted), None)


def _current_first(parts: _Parts, origin: Element | None) -> list[Element]:
    ordered = sorted(parts.magnitudes, key=lambda x: _origin_of(x, parts) not in (origin, None))
    return preferred_first(parts.event, ordered, "preferredMagnitudeID")


def _doubt(magnitude: Element, preferred: Element | None, parts: _Parts) -> str:
    event = parts.event
    own = _origin_of(magnitude, parts)
    if text(event, "type") == _NOT_EXISTING:
        return NO_EVENT
    if is_rejected(magnitude) or is_rejected(preferred if own is None else own):
        return REJECTED
    # A moment tensor has a centroid of its own, and often states no stations.
    if magnitude_type(text(magnitude, "type")) == "Mw":
        return ""
    if text(magnitude, "stationCount") == "0":
        return PLACEHOLDER
    is_preferred = magnitude.get("publicID") == text(event, "preferredMagnitudeID")
    if is_preferred or own in (preferred, None) or not text(event, "preferredOriginID"):
        return ""
    return SUPERSEDED if _agency(own) == _agency(preferred) else FOREIGN


def _unused_residual_s(collector: Collector, arrival: Element | None) -> float:
    """SeisComP's own format has ``weight`` and ``timeUsed`` in the place of ``timeWeight``."""
    weight = text(arrival, "timeWeight") or text(arrival, "weight")
    unused = (weight and not weight.strip("0.")) or text(arrival, "timeUsed") == "false"
    return _number(collector, arrival, "timeResidual") if unused else NAN


def _rank(element: Element, is_of_origin: bool) -> int:
    """An analyst's pick or duration comes first, and then the one that the origin uses."""
    mode = {"manual": 2, "automatic": 0}.get(text(element, "evaluationMode"), 1)
    return -1 if is_rejected(element) else 2 * mode + is_of_origin


def _highest(marks: list[_Mark]) -> list[_Mark]:
    return sorted(mark for mark in marks if mark.rank == max(other.rank for other in marks))


def _coda_picks(marks: list[_Mark], distance_km: float, collector: Collector) -> None:
    """A duration from one station's P to its last coda pick. Swarm may mark the start as C1."""
    if not (codas := _highest([mark for mark in marks if mark.phase in CODA_PHASES])):
        return
    end = codas[-1]
    onsets = _highest([mark for mark in marks if mark.phase.startswith("P")])
    if starts := onsets or [mark for mark in codas[:-1] if mark.phase != end.phase]:
        duration_s = round(end.time_s - starts[0].time_s, 6)
        collector.reading(end.seed_id, duration_s, end.line, epicentral_km=distance_km)
    else:
        collector.problem(
            end.line, "the coda pick has no P pick at its station, so it is not used."
        )


def _duration_tag(amplitude: Element, collector: Collector) -> str | None:
    """Which element of an amplitude holds a duration, if one does.

    Never the time window: some agencies write a short one beside a long duration.
    """
    kind = text(amplitude, "type")
    unit = text(amplitude, "unit")
    tag = "amplitude" if child(amplitude, "genericAmplitude") is None else "genericAmplitude"
    named_md = magnitude_type(kind) == "Md"
    if kind.upper() in _DURATION_TYPES or text(amplitude, "category") == "duration":
        return tag
    if named_md and _number(collector, amplitude, "period", "value") >= _SHORTEST_CODA_S:
        return "period"  # SeisComP's place for the duration
    if unit == "s" and (named_md or magnitude_type(text(amplitude, "magnitudeHint")) == "Md"):
        return tag
    if not named_md:
        return None
    if unit or child(amplitude, "period") is not None:
        collector.problem(amplitude.sourceline, "the Md amplitude contains no duration; left out.")
        return None
    collector.problem(amplitude.sourceline, "the Md amplitude has no unit; it is taken as seconds.")
    return tag


def _durations(
    parts: _Parts,
    origin: Element | None,
    seed_ids: dict[str, SeedId],
    distances_km: dict[tuple[str, str], float],
    is_moved: bool,
    collector: Collector,
) -> None:
    """Collect the amplitudes that are durations."""
    amplitude_of = {m.get("publicID"): text(m, "amplitudeID") for m in parts.station_magnitudes}
    in_use = {
        text(x, "amplitudeID") for x in parts.station_magnitudes if _origin_of(x, parts) is origin
    }
    weights: dict[str | None, float] = {}
    for magnitude in _current_first(parts, origin):
        for share in children(magnitude, "stationMagnitudeContribution"):
            if (weight := _number(collector, share, "weight")) >= 0:
                amplitude_id = amplitude_of.get(text(share, "stationMagnitudeID"))
                if _is_ours(magnitude.get("publicID")) == _is_ours(amplitude_id):
                    weights.setdefault(amplitude_id, min(weight, 1.0))
    for amplitude in parts.amplitudes:
        if not (tag := _duration_tag(amplitude, collector)):
            continue
        public_id = amplitude.get("publicID")
        seed_id = seed_id_of(amplitude)
        if not seed_id[1]:
            seed_id = seed_ids.get(text(amplitude, "pickID"), seed_id)
        values = {
            "duration_sd_s": _number(collector, amplitude, tag, "uncertainty"),
            "epicentral_km": distances_km.get(seed_id[:2], NAN),
            "weight": weights.get(public_id, 1.0),
            "censored": CENSORED_COMMENT
            in (text(x, "text") for x in children(amplitude, "comment")),
            AMPLITUDE_ID: public_id,
            ADDED: _is_ours(public_id),
            RANK: NAN if _is_ours(public_id) else _rank(amplitude, public_id in in_use),
            f"{OWN}agency": _agency(amplitude),
        }
        if words := _comment(amplitude, OUR_COMMENT).split():
            values |= {"weight": 1.0} | reading_values(words, is_moved)
        values |= {"weight": 0.0} if is_rejected(amplitude) else {}
        duration_s = _number(collector, amplitude, tag, "value")
        collector.reading(seed_id, duration_s, amplitude.sourceline, **values)
