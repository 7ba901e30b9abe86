"""Adds the results to an ObsPy Catalog in memory. The user's own objects stay as they are."""

import io
from typing import Any

from bayesmd.formats.quakeml import OUR_COMMENT, OUR_MAGNITUDES

_RESULTS = "amplitudes", "station_magnitudes", "magnitudes"


def is_catalog(value: object) -> bool:
    """Whether this is an ObsPy Catalog, found without importing ObsPy."""
    return type(value).__module__.startswith("obspy.") and hasattr(value, "events")


def update_catalog(catalog: Any, quakeml: bytes) -> None:
    """Add the results in `quakeml`, which starts with the catalog's own events in their order."""
    import obspy

    written = obspy.read_events(io.BytesIO(quakeml), "QUAKEML").events
    for event, result in zip(catalog.events, written, strict=False):
        _take_results(event, result)
    catalog.events += written[len(catalog.events) :]


def _is_ours(part: Any) -> bool:
    return str(part.resource_id).startswith(OUR_MAGNITUDES)


def _take_results(event: Any, result: Any) -> None:
    """Replace what an earlier run added to `event` by what `result` holds."""
    # ObsPy puts a prefix before an id that is not valid QuakeML, so links are led back.
    own_ids = {
        part.resource_id.get_quakeml_uri_str(): part.resource_id
        for part in [*event.origins, *event.picks, *event.amplitudes]
    }
    for name in _RESULTS:
        added = list(filter(_is_ours, getattr(result, name)))
        for part in added:
            for link in {"origin_id", "pick_id", "amplitude_id"} & set(part):
                if str(part[link]) in own_ids and not str(part[link]).startswith(OUR_MAGNITUDES):
                    setattr(part, link, own_ids[str(part[link])].id)
        getattr(event, name)[:] = [x for x in getattr(event, name) if not _is_ours(x)] + added
    theirs = [x for x in event.comments if not (x.text or "").startswith(OUR_COMMENT)]
    event.comments[:] = theirs + [
        x for x in result.comments if (x.text or "").startswith(OUR_COMMENT)
    ]
    if event.preferred_magnitude_id is None and result.preferred_magnitude_id is not None:
        event.preferred_magnitude_id = result.preferred_magnitude_id.id
    event.scope_resource_ids()
