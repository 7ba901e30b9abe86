"""Writes the review page: one file that needs no server and no network."""

import hashlib
import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from bayesmd.coda.batch import CodaMeasurement
from bayesmd.core.errors import InputError, counted, log
from bayesmd.core.files import PathLike, check_output, write_file
from bayesmd.core.progress import track
from bayesmd.review.doubts import TRACE, with_doubts
from bayesmd.review.traces import drawn_traces, edit_values
from bayesmd.scale.base import Scale
from bayesmd.tables.flags import FLAG_TABLES
from bayesmd.tables.write import iso_times
from bayesmd.waveforms.recording import Recording
from bayesmd.waveforms.survey import Inputs

_HERE = Path(__file__).parent
_STYLES = ["uplot/uPlot.min.css", "review.css"]
_SCRIPTS = [
    "uplot/uPlot.iife.min.js",
    "edits.js",
    "magnitudes.js",
    "picks.js",
    "plot.js",
    "labels.js",
    "review.js",
]
_OWN_BYTES = 110_000  # of the page without its events


@dataclass(frozen=True)
class ReviewPage:
    """Where the page goes, and which events it holds."""

    path: PathLike
    most_mb: float
    skip: int  # this many of the most doubtful events

    def __post_init__(self) -> None:
        check_output(self.path, (".html", ".htm"))
        if not self.most_mb > 0 or self.skip < 0:
            raise InputError("--review-mb must be above 0, and --review-skip 0 or more.")

    def write(
        self,
        inputs: Inputs,
        measurement: CodaMeasurement,
        readings: pd.DataFrame,
        scale: Scale | None,
    ) -> None:
        """Write the page, with as many events as fit.

        Their records are read again, so that a survey need keep no samples.
        """
        from bayesmd.review.magnitudes import add_terms  # only now, as it imports the model

        rows, events = with_doubts(readings, scale)
        if self.skip >= len(events):
            raise InputError(
                f"--review-skip is {self.skip}, but only {counted(len(events), 'event')} have "
                "traces. Give a smaller number."
            )
        events["origin_time"] = iso_times(events.origin_time)
        wanted = events.index[self.skip :]
        positions = rows.groupby("event_id").indices
        shown: list[str] = []
        room_bytes = self.most_mb * 1e6 - _OWN_BYTES
        loaded = inputs.recordings(measurement.needs, wanted)
        for event_id, recordings in track(loaded, len(wanted), "Review page"):
            own_rows = rows.iloc[positions[event_id]]
            traces = _traces(measurement, event_id, recordings, own_rows)
            terms = None if scale is None else add_terms(scale, traces, own_rows)
            parts = {"id": event_id, "traces": traces, "terms": terms}
            event = _json(events.loc[event_id].to_dict() | parts)
            room_bytes -= len(event)
            if shown and room_bytes < 0:
                break
            shown.append(event)
        write_file(self.path, self._render(measurement, shown, len(events)))
        log.info("Wrote %s. %s", self.path, self._extent(len(shown), len(events)))

    def _extent(self, n_shown: int, n_events: int) -> str:
        """Return a sentence on which events the page has, and how to get the next ones."""
        if n_shown == n_events:
            return f"The page has all {counted(n_events, 'event')}."
        last = self.skip + n_shown
        text = (
            f"The page has events {self.skip + 1} to {last} of {n_events}, the most doubtful first."
        )
        if last < n_events:
            text += (
                f" It is limited to {self.most_mb:g} MB (--review-mb). For the next ones, run the "
                f"same command with --review-skip {last}."
            )
        return text

    def _render(self, measurement: CodaMeasurement, events: list[str], n_events: int) -> str:
        """Return the page's HTML. Each of `events` is JSON."""
        edits = _json([edit_values(edit) for group in measurement.edits.values() for edit in group])
        settings = {
            "rule": measurement.rule.label,
            "meanings": {
                "trace": _meanings("On a reading", "On a reading with no value"),
                "event": _meanings("On an event"),
            },
            # Names this page's unsaved edits in the browser's storage.
            "key": hashlib.sha256("".join([edits, *events]).encode()).hexdigest()[:16],
        }
        template = jinja2.Template(_text("review.html.jinja"), autoescape=True)
        return template.render(
            rule=measurement.rule.label,
            extent=self._extent(len(events), n_events),
            data=Markup(
                f'{{"settings":{_json(settings)},"edits":{edits},"events":[{",".join(events)}]}}'
            ),
            licence=Markup(_text("uplot/LICENSE")),
            styles=[Markup(_text(name)) for name in _STYLES],
            scripts=[Markup(_text(name)) for name in _SCRIPTS],
        )


def _traces(
    measurement: CodaMeasurement, event_id: str, recordings: list[Recording], rows: pd.DataFrame
) -> list[dict[str, Any]]:
    """Return an event's traces as the page holds them, the nearest first."""
    traces = drawn_traces(measurement, recordings, measurement.edits.get(event_id, []))
    judged = rows.set_index(TRACE[1:]).filter(["doubt", "station_md", "bound"]).to_dict("index")
    for trace in traces:
        trace |= judged.get(trace["codes"], {"doubt": 0})
    return sorted(traces, key=lambda trace: math.inf if math.isnan(trace["km"]) else trace["km"])


def _meanings(*headings: str) -> dict[str, str]:
    """Return the meaning of each flag in these tables of the manual, without its Markdown."""
    return {
        flag: re.sub(r"\[(.+?)\]\(.+?\)", r"\1", meaning).replace("`", "")
        for heading in headings
        for flag, meaning in FLAG_TABLES[heading].items()
    }


def _json(value: Any) -> str:
    """Return JSON that is safe inside a script element, whatever users' text holds."""

    def plain(part: Any) -> Any:
        if isinstance(part, dict):
            return {name: plain(item) for name, item in part.items()}
        if isinstance(part, list | tuple):
            return list(map(plain, part))
        return None if isinstance(part, float) and not math.isfinite(part) else part

    return json.dumps(plain(value), separators=(",", ":")).replace("<", "\\u003c")


def _text(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")
