"""Writes QuakeML. A QuakeML input is edited in place, so nothing in it is lost."""

import re
from typing import Any
from urllib.parse import quote

import pandas as pd
from lxml import etree

from bayesmd.core.errors import InputError
from bayesmd.core.progress import track
from bayesmd.formats import xmltree
from bayesmd.formats.annotations import OF_READING, OF_THEIR_READING, event_words, reading_words
from bayesmd.formats.bulletin import AMPLITUDE_ID, Collector, Row, SeedId, same_reading
from bayesmd.formats.catalogue import Catalogue, Entry, report_kept
from bayesmd.formats.quakeml import (
    CENSORED_COMMENT,
    OUR_COMMENT,
    OUR_EVENTS,
    OUR_MAGNITUDES,
    OURS,
    TIME_COMMENT,
    is_rejected,
    preferred_origin,
    read_event,
    seed_id_of,
)
from bayesmd.formats.xmltree import Element, child, children, text
from bayesmd.tables.columns import KM_PER_DEGREE, SEED_ID
from bayesmd.tables.station_codes import same_station

_RESULTS = "magnitude", "stationMagnitude", "amplitude", "comment"
_NOT_IN_AMPLITUDE = [x for x in OF_READING if x not in ("duration_s", "duration_sd_s", "censored")]
_EMPTY = (
    b'<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
    b'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">'
    b'<eventParameters publicID="smi:local/bayesmd/catalogue"/></q:quakeml>'
)


_MAX_CODE_LENGTH = 8


def quakeml_bytes(catalogue: Catalogue) -> bytes:
    """The QuakeML inputs as one document, with the results and any further events added."""
    inputs = [bulletin for bulletin in catalogue.bulletins if bulletin.format == "quakeml"]
    roots = [xmltree.parse(content, x.name) for x in inputs for content in x.originals]
    holders = [root for root in roots if child(root, "eventParameters") is not None]
    root = holders[0] if holders else xmltree.parse(_EMPTY, "")
    parameters = child(root, "eventParameters")
    ids = [event_id for bulletin in inputs for event_id in bulletin.events.event_id]
    events = [(tree, event) for tree in roots for event in tree.iter("{*}event")]
    elements: dict[str, Element] = {}
    for event_id, (tree, event) in zip(ids, events, strict=True):
        if elements.setdefault(event_id, event) is event and tree is not root:
            place(parameters, event)
    kept = []
    entries = catalogue.entries("quakeml")
    for event_id, entry in track(entries.items(), len(entries), "Writing events"):
        event = elements[event_id] if event_id in elements else _new_event(parameters, entry)
        earlier = [x for tag in _RESULTS for x in children(event, tag) if _is_ours(x)]
        has_earlier_md = any(map(_is_ours, children(event, "magnitude")))
        if entry.replaces(bool(earlier), has_earlier_md):
            for element in earlier:
                event.remove(element)
            _add_results(event, entry, catalogue)
        elif entry.readings and has_earlier_md:
            kept.append(event_id)
    report_kept(kept)
    etree.indent(root)
    return etree.tostring(root.getroottree(), xml_declaration=True, encoding="utf-8") + b"\n"


def _new_event(parameters: Element, entry: Entry) -> Element:
    """Add an event that no QuakeML input holds, with its origin, picks and magnitudes."""
    row = entry.origin
    public_id = OUR_EVENTS + escaped(row["event_id"])
    event = add(parameters, "event", publicID=public_id)
    origin = None
    # An origin is not valid without a time and a place.
    if not any(pd.isna(row[name]) for name in ("origin_time", "latitude", "longitude")):
        values: dict[str, Any] = {name: {"value": row[name]} for name in ("latitude", "longitude")}
        values["time"] = {"value": time_text(row["origin_time"])}
        if pd.notna(row["depth_km"]):
            values["depth"] = {"value": row["depth_km"] * 1000}
        add(event, "preferredOriginID", f"{public_id}/origin")
        origin = add(event, "origin", values, publicID=f"{public_id}/origin")
    elif pd.notna(row["origin_time"]):
        add(event, "comment", {"text": TIME_COMMENT + time_text(row["origin_time"])})
    distances_km = {x["station"]: x["epicentral_km"] for x in entry.readings}
    for at, pick in enumerate(entry.all_picks()):
        pick_id = f"{public_id}/pick/{at}"
        phase = pick["phase"][-1]
        values = {"time": {"value": time_text(pick["time"])}, "phaseHint": phase}
        add_stream(add(event, "pick", values, publicID=pick_id), pick)
        if origin is not None:
            degrees = distances_km.get(pick["station"], float("nan")) / KM_PER_DEGREE
            values = {"pickID": pick_id, "phase": phase, "distance": degrees}
            if phase != pick["phase"]:  # a rejected pick
                values["timeWeight"] = 0
            add(origin, "arrival", values, publicID=f"{pick_id}/arrival")
    if entry.magnitudes:
        add(event, "preferredMagnitudeID", f"{public_id}/magnitude/0")
    for at, given in enumerate(entry.magnitudes):
        values = {"mag": {"value": given["magnitude"], "uncertainty": given["sd"]}}
        values["type"] = given["exact_type"][:32]
        if given["agency"]:
            values["creationInfo"] = {"agencyID": given["agency"][:64]}
        add(event, "magnitude", values, publicID=f"{public_id}/magnitude/{at}")
    return event


def _is_ours(element: Element) -> bool:
    """Whether an earlier `predict` added this element."""
    if element.tag.endswith("comment"):
        return text(element, "text").startswith(OUR_COMMENT)
    return element.get("publicID", "").startswith(OUR_MAGNITUDES)


def _add_results(event: Element, entry: Entry, catalogue: Catalogue) -> None:
    """Add M_D, the station magnitudes and new durations. With no M_D, add only the durations."""
    public_id = OUR_MAGNITUDES + escaped(entry.origin["event_id"])
    found = Collector("")
    magnitude = None
    read_event(event, found)
    theirs = found.latest_readings()
    own = catalogue.own_columns
    origin = preferred_origin(event, children(event, "origin"))
    origin_id = None if origin is None else origin.get("publicID")
    if entry.has_md:
        if not children(event, "magnitude") + children(event, "preferredMagnitudeID"):
            add(event, "preferredMagnitudeID", public_id)
        magnitude = _add_magnitude(event, public_id, origin_id, entry.result, catalogue.scale_name)
    onsets = _onsets(event, origin)
    for at, reading in enumerate(entry.readings):
        if copied := same_reading(reading, theirs):
            amplitude_id = copied.get(AMPLITUDE_ID)
        else:
            amplitude_id = f"{public_id}/amplitude/{at}"
            amplitude = _add_amplitude(event, amplitude_id, reading, _onset_id(reading, onsets))
            _note(amplitude, reading_words(reading, _NOT_IN_AMPLITUDE, own))
        if magnitude is None or pd.isna(reading["station_md"]):
            continue
        station_id = f"{public_id}/station/{at}"
        values: dict[str, Any] = {"originID": origin_id or f"{OURS}unknown-origin", "type": "Md"}
        values |= {"mag": {"value": reading["station_md"]}, "amplitudeID": amplitude_id}
        station = add(event, "stationMagnitude", values, publicID=station_id)
        add_stream(station, reading)
        if copied:
            _note(station, reading_words(reading, OF_THEIR_READING, own))
        values = {"stationMagnitudeID": station_id, "residual": reading["residual"]}
        add(magnitude, "stationMagnitudeContribution", values | {"weight": reading["share"]})
    _note(event, event_words(entry.result, entry.origin))


def _note(parent: Element, words: list[str]) -> None:
    """Add a comment with these words, if there are any."""
    if words:
        add(parent, "comment", {"text": OUR_COMMENT + " ".join(words)})


def _onsets(event: Element, origin: Element | None) -> list[tuple[SeedId, str]]:
    """The P picks with their ids, those of the origin first."""
    arrivals = [] if origin is None else children(origin, "arrival")
    phases = {text(arrival, "pickID"): text(arrival, "phase") for arrival in arrivals}
    picks = sorted(children(event, "pick"), key=lambda pick: pick.get("publicID") not in phases)
    return [
        (seed_id_of(pick), pick.get("publicID"))
        for pick in picks
        if (phases.get(pick.get("publicID")) or text(pick, "phaseHint")).upper().startswith("P")
        and not is_rejected(pick)
    ]


def _onset_id(reading: Row, onsets: list[tuple[SeedId, str]]) -> str | None:
    """The id of the first P pick at the reading's station."""
    for codes, pick_id in onsets:
        if same_station(codes, (reading["network"], reading["station"])):
            return pick_id
    return None


def _add_magnitude(
    event: Element, public_id: str, origin_id: str | None, row: Row, scale: str
) -> Element:
    """Add M_D with its interval, and its flags as a comment."""
    values = {
        "mag": {
            "value": row["md"],
            "uncertainty": row["md_sd"],
            "lowerUncertainty": row["md"] - row["md_lower"],
            "upperUncertainty": row["md_upper"] - row["md"],
            "confidenceLevel": 100 * row["level"],
        },
        "type": "Md",
        "originID": origin_id,
        "methodID": f"{OURS}scale/{escaped(scale)}",
        "stationCount": row["n_stations"],
        "evaluationMode": "automatic",
        "creationInfo": {"author": "bayesmd"},
    }
    magnitude = add(event, "magnitude", values, publicID=public_id)
    if row["flags"]:
        add(magnitude, "comment", {"text": f"flags: {row['flags']}"})
    return magnitude


def _add_amplitude(event: Element, public_id: str, reading: Row, pick_id: str | None) -> Element:
    """Add a duration, as an amplitude of the type END."""
    values = {
        "genericAmplitude": {
            "value": reading["duration_s"],
            "uncertainty": reading["duration_sd_s"],
        },
        "type": "END",
        "category": "duration",
        "unit": "s",
        "pickID": pick_id,
        "magnitudeHint": "Md",
    }
    amplitude = add(event, "amplitude", values, publicID=public_id)
    add_stream(amplitude, reading)
    if reading["censored"]:
        add(amplitude, "comment", {"text": CENSORED_COMMENT})
    return amplitude


def escaped(name: str) -> str:
    """A name as a valid part of a resource identifier."""
    return quote(name, safe="").replace("~", "%7E").replace("%", "~")


def time_text(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S.%fZ}"


def place(parent: Element, element: Element) -> None:
    """Insert an element after QuakeML's own, and before those of other namespaces."""
    namespace = parent.tag.partition("}")[0]
    last = None
    for sibling in reversed(parent):
        if str(sibling.tag).startswith(namespace):
            break
        last = sibling
    if last is None:
        parent.append(element)
    else:
        last.addprevious(element)


def add(parent: Element, tag: str, content: Any = None, **attributes: str) -> Element:
    """Add an element holding text, or a dictionary's elements. Missing values are skipped."""
    element = etree.Element(parent.tag[: parent.tag.find("}") + 1] + tag, attributes)
    place(parent, element)
    if isinstance(content, dict):
        for name, value in content.items():
            if isinstance(value, dict) or not (pd.isna(value) or value == ""):
                add(element, name, value)
    elif content is not None:
        spelling = f"{content:.10g}" if isinstance(content, float) else str(content)
        element.text = re.sub("[\0-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", spelling)
    return element


def add_stream(parent: Element, codes: dict[str, Any]) -> None:
    """Add a ``waveformID`` with these codes."""
    for part in SEED_ID:
        if len(codes[part]) > _MAX_CODE_LENGTH or not codes[part].isprintable():
            raise InputError(
                f"QuakeML cannot store the {part} code {codes[part]!r}: it allows "
                f"{_MAX_CODE_LENGTH} printable characters. Shorten it, or write CSV."
            )
    add(parent, "waveformID", **{f"{part}Code": codes[part] for part in SEED_ID})
