"""Coda durations from seismograms."""

import math
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from bayesmd.bayes.loading import open_scale
from bayesmd.coda.batch import CodaMeasurement
from bayesmd.coda.edits import Edits, read_edits, report_edits, with_full_p_times
from bayesmd.coda.rules import DEFAULT_RULE, Rule, parse_rule
from bayesmd.coda.tuning import check_tunable, suggest_tuning, tuned_on
from bayesmd.coda.updating import EarlierReadings, read_earlier
from bayesmd.core.errors import InputError, log
from bayesmd.core.files import PathLike, check_output, locked, make_folder
from bayesmd.core.paths import protect_inputs
from bayesmd.review.page import ReviewPage
from bayesmd.scale.base import Scale, ScaleInput
from bayesmd.tables.appending import typed, write_cells
from bayesmd.tables.columns import ORIGIN, READINGS
from bayesmd.tables.inputs import EventsInput, StationsInput, WaveformsInput
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.options import MagnitudeOptions, check_options
from bayesmd.tables.own_columns import unmistakable, with_own_columns
from bayesmd.tables.readings import tidy
from bayesmd.tables.references import as_references, judged, report_passed_over
from bayesmd.tables.table import complete
from bayesmd.tables.write import TABLE_SUFFIXES, write_table
from bayesmd.waveforms.journal import open_journal
from bayesmd.waveforms.survey import open_inputs, survey

_DEFAULTS = defaults_of("measure")


@documented
def measure(
    waveforms: WaveformsInput,
    events: EventsInput | None = None,
    stations: StationsInput | None = None,
    *,
    rule: str | None = None,
    ratio: float | None = None,
    level_counts: float | None = None,
    level_m_s: float | None = None,
    band_hz: tuple[float, float] | None = None,
    tune: bool = False,
    scale: ScaleInput | None = None,
    edits: EventsInput | None = None,
    plots: PathLike | None = None,
    review: PathLike | None = None,
    review_mb: float = _DEFAULTS["review_mb"],
    review_skip: int = _DEFAULTS["review_skip"],
    workers: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    append: bool = False,
    **options: Unpack[MagnitudeOptions],
) -> pd.DataFrame:
    """Measure coda durations on vertical channels, one row per event and channel.

    A channel that gives no duration keeps its row, with the reason in ``flags``.

    Returns:
        The readings, with ``event_id``, the origin, the channel's codes, ``duration_s``,
        ``duration_sd_s``, ``censored``, distances, levels, ``rule``, ``flags`` and any reference
        magnitude. The events' own columns, such as a class, follow. With `edits`, also
        ``auto_duration_s``, the automatic value of a reviewed row. With `append`, the whole table.

    Raises:
        InputError: An input cannot be read, the settings conflict, or no event has waveforms.

    Examples:
        A synthetic coda, with P 40 s into the record:

        >>> import bayesmd, numpy as np, obspy, pandas as pd
        >>> after_p_s = np.arange(-40, 100, 0.01)
        >>> size = np.hypot(1, 400 * np.exp(-abs(after_p_s) / 8) * (after_p_s > 0))
        >>> samples = size * np.random.default_rng(0).normal(size=len(size))
        >>> start = obspy.UTCDateTime("2024-01-01T11:59:25")
        >>> trace = obspy.Trace(samples, {"station": "A", "delta": 0.01, "starttime": start})
        >>> event = pd.DataFrame({"origin_time": ["2024-01-01T12:00"], "station": "A", "p_time": 5})
        >>> round(bayesmd.measure(trace, event).duration_s.item(), -1)
        40.0
    """
    check_options(options, MagnitudeOptions)
    check_output(output, TABLE_SUFFIXES)
    if append and output is None:
        raise InputError("--append needs --output: the table to add to.")
    protect_inputs([output, review], [waveforms, events, stations, scale, edits])
    page = None if review is None else ReviewPage(review, review_mb, review_skip)
    calibrated = None if scale is None else open_scale(scale)
    changes = {
        "ratio": ratio,
        "level_counts": level_counts,
        "level_m_s": level_m_s,
        "band_hz": band_hz,
    }
    chosen = _rule(rule, changes, calibrated)
    if tune:
        check_tunable(chosen, has_scale=calibrated is not None)
    corrections = read_edits(edits, options)
    with locked(output if append else None):
        started_s = time.time()
        earlier = read_earlier(Path(output)) if output and append else None
        inputs = open_inputs(waveforms, events, stations, options, workers)
        if earlier:
            inputs = replace(inputs, catalogue=earlier.with_distinct_ids(inputs.catalogue))
            is_rule_given = rule or calibrated or any(changes.values())
            if earlier.latest_rule and (tune or not is_rule_given):
                chosen = parse_rule(earlier.latest_rule)
                tune = False
        origins = inputs.catalogue.events
        corrections = with_full_p_times(corrections, origins)
        candidates = judged(inputs.catalogue.stated_magnitudes, options)
        report_passed_over(candidates)
        references = as_references(candidates)
        folder = None if plots is None else make_folder(plots).absolute()
        if tune:
            chosen = tuned_on(inputs, chosen)
        in_counts = calibrated is not None and calibrated.level_unit == "counts"
        measurement = CodaMeasurement(chosen, in_counts, folder, corrections)
        due = None
        readings = None
        if earlier:
            due = earlier.due(inputs.catalogue, inputs.archive, measurement.needs, chosen.label)
            due |= corrections.keys() & set(origins.event_id)
        with open_journal(output) as journal:
            if due is None or due:
                rows = survey(
                    inputs,
                    measurement,
                    journal,
                    workers=workers,
                    scheduler=scheduler,
                    slow=bool(folder),
                    only=due,
                )
                readings = _readings(rows.assign(rule=chosen.label), origins, references)
                if edits is not None:
                    _add_edit_results(readings, rows, corrections)
                _report_censored(readings)
                if not (tune or calibrated or earlier):
                    suggest_tuning(chosen, complete(readings, ["flags"])["flags"])
            whole = _store(readings, earlier, _event_columns(origins, references), output)
        if output and append:  # so that the next run notices the files that came during this one
            os.utime(output, (started_s, started_s))
    if page:
        page.write(inputs, measurement, whole[whole.event_id.isin(origins.event_id)], calibrated)
    return whole


def _add_edit_results(readings: pd.DataFrame, rows: pd.DataFrame, corrections: Edits) -> None:
    """Report on the edits, and add the column ``auto_duration_s``."""
    report_edits(corrections, rows.get("edit_outcomes", pd.Series()))
    after_duration = readings.columns.get_loc("duration_s") + 1
    readings.insert(after_duration, "auto_duration_s", rows.get("auto_duration_s", math.nan))


def _report_censored(readings: pd.DataFrame) -> None:
    censored = readings.censored.sum()
    log.info(
        "%s of the durations %s censored: the coda was cut off before its end.",
        f"{censored:,}",
        "is" if censored == 1 else "are",
    )


def _store(
    readings: pd.DataFrame | None,
    earlier: EarlierReadings | None,
    event_columns: pd.DataFrame,
    output: PathLike | None,
) -> pd.DataFrame:
    """Write the readings, into the earlier table if there is one. Returns the whole table."""
    if earlier is None:
        write_table(readings, output)
        return readings
    cells = earlier.updated(readings, event_columns)
    write_cells(cells, earlier.path)
    earlier.report_rules(cells)
    return typed(cells)


def _event_columns(events: pd.DataFrame, references: pd.DataFrame) -> pd.DataFrame:
    """Return each event's reference magnitude and the user's own columns."""
    event_columns = events[["event_id"]].join(references, on="event_id")
    return with_own_columns(event_columns, events, unmistakable(events))


def _readings(rows: pd.DataFrame, events: pd.DataFrame, references: pd.DataFrame) -> pd.DataFrame:
    """Return the survey's rows as a readings table, with their events' columns."""
    by_event = events.set_index("event_id")[ORIGIN].join(references)
    own = [name for name in unmistakable(events) if name not in rows]
    whole = complete(rows.join(by_event, on="event_id"), READINGS)
    whole = with_own_columns(whole, events, own)
    return tidy(whole, [name for name in own if name in whole])


def _rule(label: str | None, changes: dict[str, Any], calibrated: Scale | None) -> Rule:
    """Return the rule that the options ask for. It must agree with the scale's, if one is given."""
    if calibrated is None:
        fixed = changes["level_counts"] or changes["level_m_s"]
        return parse_rule(label or ("level" if fixed else DEFAULT_RULE), **changes)
    if not calibrated.rule:
        raise InputError(
            "The scale records no duration rule: its readings did not come from `measure`. "
            "Leave out --scale and choose a --rule."
        )
    chosen = parse_rule(label or calibrated.rule, **changes)
    if chosen != parse_rule(calibrated.rule):
        raise InputError(
            f"The scale was calibrated on the rule {calibrated.rule!r}, not {chosen.label!r}. "
            "Give either --scale or a rule."
        )
    return chosen
