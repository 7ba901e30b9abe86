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
    """The elements of one event, wherever the format keeps them."""

    event: Element
    origins: list[Element]
    magnitudes: list[Element]
    station_magnitudes: list[Element]
    amplitudes: list[Element]
    picks: list[Element]
    depth_unit_km: float


class _Pick(NamedTuple):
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
    """Collect one QuakeML event."""
    parts = _Parts(
        event=event,
        origins=children(event, "origin"),
        magnitudes=children(event, "magnitude"),
        station_magnitudes=children(event, "stationMagnitude"),
        amplitudes=children(event, "amplitude"),
        picks=children(event, "pick"),
        depth_unit_km=1e-3,
    )
    _event(parts, collector)


def read_seiscomp(name: str, content: bytes) -> Bulletin:
    """Read SeisComP XML, in which an event refers to origins, picks and amplitudes outside it."""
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
            parts = _Parts(
                event=event,
                origins=origins,
                magnitudes=magnitudes,
                station_magnitudes=by_station,
                amplitudes=_found(by_id, amplitude_ids),
                picks=_found(by_id, pick_ids),
                depth_unit_km=1.0,
            )
            _event(parts, collector)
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
    """The elements, with the one that the event's `tag` names first."""
    preferred = text(event, tag)
    return sorted(elements, key=lambda element: element.get("publicID") != preferred)


def preferred_origin(event: Element, origins: list[Element]) -> Element | None:
    """The origin that the event prefers, or else the first that is not rejected."""
    ordered = preferred_first(event, sorted(origins, key=is_rejected), "preferredOriginID")
    return next(iter(ordered), None)


def _number(collector: Collector, element: Element, *path: str) -> float:
    """The number at this path, or NaN. Other text is reported."""
    spelling = text(element, *path)
    if not spelling:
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
    """Epoch seconds of `spelling`, or else of the element's time. With no zone, it is UTC."""
    spelling = spelling or text(element, "time", "value")
    if not spelling:
        return NAN
    try:
        time = datetime.datetime.fromisoformat(spelling)
    except ValueError:
        collector.problem(element.sourceline, "the time is not ISO 8601, so it is not used.")
        return NAN
    return (time if time.tzinfo else time.replace(tzinfo=datetime.UTC)).timestamp()


def seed_id_of(element: Element) -> SeedId:
    """The codes in the element's ``waveformID``."""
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
    """Collect an event's origin, magnitudes, picks and durations."""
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
    _magnitudes(parts, origin, collector)
    arrivals = {} if origin is None else {text(a, "pickID"): a for a in children(origin, "arrival")}
    seed_ids = {}
    distances_km = {}
    picks: dict[tuple[str, str], list[_Pick]] = defaultdict(list)
    for pick in parts.picks:
        arrival = arrivals.get(pick.get("publicID"))
        seed_id = seed_ids[pick.get("publicID")] = seed_id_of(pick)
        if not is_rejected(pick):
            phase = text(arrival, "phase") or text(pick, "phaseHint")
            time_s = _time_s(collector, pick)
            rank = _rank(pick, arrival is not None)
            collector.pick(seed_id, phase, time_s, _unused_residual_s(collector, arrival), rank)
            picks[seed_id[:2]].append(_Pick(time_s, phase.upper(), seed_id, pick.sourceline, rank))
        if not math.isnan(degrees := _number(collector, arrival, "distance")):
            distances_km[seed_id[:2]] = round(degrees * KM_PER_DEGREE, 3)
    is_moved = has_moved(our_words, place)
    _durations(parts, origin, seed_ids, distances_km, is_moved, collector)
    readings = collector.latest_readings()
    # One of ours that states no rule may be a copy of the coda pick.
    measured = {(x["network"], x["station"]) for x in readings if not x.get("rule")}
    for site, picked in picks.items():
        if site not in measured:
            _coda_picks(picked, distances_km.get(site, NAN), collector)
    if our_words:
        _apply_notes(parts, is_moved, collector)
    if text(event, "type") == _NOT_EXISTING:
        for reading in collector.latest_readings():
            reading |= {"duration_s": NAN, "flags": "event_not_existing"}
        collector.problem(event.sourceline, "the event does not exist, so it is not used.")
    elif origin is not None and is_rejected(origin):
        collector.problem(
            origin.sourceline,
            "the origin is rejected, so it gives no magnitude, and doubtful distances.",
        )


def _magnitudes(parts: _Parts, origin: Element | None, collector: Collector) -> None:
    for magnitude in _current_first(parts, origin):
        tag = "magnitude" if child(magnitude, "mag") is None else "mag"
        collector.magnitude(
            value=_number(collector, magnitude, tag, "value"),
            kind=text(magnitude, "type"),
            agency=OUR_AGENCY if _is_ours(magnitude.get("publicID")) else _agency(magnitude),
            line=magnitude.sourceline,
            sd=_number(collector, magnitude, tag, "uncertainty"),
            doubt=_doubt(magnitude, origin, parts),
        )


def _apply_notes(parts: _Parts, is_moved: bool, collector: Collector) -> None:
    """Restore what an earlier `predict` noted on the agency's own durations."""
    readings = collector.latest_readings()
    for station in parts.station_magnitudes:
        noted = reading_values(_comment(station, OUR_COMMENT).split(), is_moved)
        codes = dict(zip(SEED_ID, seed_id_of(station), strict=True))
        if "duration_s" in noted and (reading := same_reading(noted | codes, readings)):
            reading |= noted


def _agency(element: Element | None) -> str:
    return text(element, "creationInfo", "agencyID")


def _origin_of(magnitude: Element, parts: _Parts) -> Element | None:
    """A magnitude's origin. In SeisComP XML it is the parent; ``originID`` may name a centroid."""
    if (parent := magnitude.getparent()) in parts.origins:
        return parent
    wanted = text(magnitude, "originID")
    return next((origin for origin in parts.origins if origin.get("publicID") == wanted), None)


def _current_first(parts: _Parts, origin: Element | None) -> list[Element]:
    """The preferred magnitude, then those of the preferred origin, of no origin, and of others."""

    def rank(magnitude: Element) -> int:
        own = _origin_of(magnitude, parts)
        if own is origin:
            return 0
        return 1 if own is None else 2

    ordered = sorted(parts.magnitudes, key=rank)
    return preferred_first(parts.event, ordered, "preferredMagnitudeID")


def _doubt(magnitude: Element, preferred: Element | None, parts: _Parts) -> str:
    """Why a magnitude cannot be a reference, or an empty text."""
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
    """The residual of an arrival that has no weight, or else NaN.

    SeisComP's own format has ``weight`` and ``timeUsed`` in the place of ``timeWeight``.
    """
    weight = text(arrival, "timeWeight") or text(arrival, "weight")
    unused = (weight and not weight.strip("0.")) or text(arrival, "timeUsed") == "false"
    return _number(collector, arrival, "timeResidual") if unused else NAN


def _rank(element: Element, is_of_origin: bool) -> int:
    """An analyst's pick or duration comes first, and then the one that the origin uses."""
    mode = {"manual": 2, "automatic": 0}.get(text(element, "evaluationMode"), 1)
    if is_rejected(element):
        return -1
    return 2 * mode + (1 if is_of_origin else 0)


def _highest(picks: list[_Pick]) -> list[_Pick]:
    """The picks of the highest rank, in order of time."""
    return sorted(pick for pick in picks if pick.rank == max(other.rank for other in picks))


def _coda_picks(picks: list[_Pick], distance_km: float, collector: Collector) -> None:
    """A duration from one station's P to its last coda pick. Swarm may pick the start as C1."""
    codas = _highest([pick for pick in picks if pick.phase in CODA_PHASES])
    if not codas:
        return
    end = codas[-1]
    onsets = _highest([pick for pick in picks if pick.phase.startswith("P")])
    if starts := onsets or [pick for pick in codas[:-1] if pick.phase != end.phase]:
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
        if is_rejected(amplitude):
            values["weight"] = 0.0
        duration_s = _number(collector, amplitude, tag, "value")
        collector.reading(seed_id, duration_s, amplitude.sourceline, **values)
