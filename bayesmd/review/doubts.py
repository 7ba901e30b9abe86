"""Ranks readings and events by how much they need an analyst's eye."""

import numpy as np
import pandas as pd

from bayesmd.formats.read import load_readings
from bayesmd.scale.apply import INTERVAL, apply_scale
from bayesmd.scale.base import Scale
from bayesmd.scale.estimate import Request
from bayesmd.tables.columns import READINGS, SEED_ID
from bayesmd.tables.flags import has_flag
from bayesmd.tables.table import complete

TRACE = ["event_id", *SEED_ID]

# A doubt of 1 is worth a look. Each of these is what amounts to 1, or what a flag adds.
_MAGNITUDE_RESIDUAL = 0.5
_LOG_DURATION_RESIDUAL = 0.3
_RELATIVE_ERROR = 0.4
_FLAG_DOUBTS = {
    "short_duration": 1.0,
    "before_s": 1.0,
    "weak": 0.7,
    "unclear_onset": 0.5,
    "no_noise_window": 0.3,
    "rejected_pick": 0.2,
    "second_event": 0.2,
    "noise_above_level": 0.2,
    "gap": 0.2,
    "clipped": 0.2,
}
_MISSED_PICK_DOUBT = 0.7
_NO_READING_DOUBT = 2.0  # of an event; it halves with the first reading
_WORST_TRACES = 3  # whose mean doubt is the event's


def with_doubts(readings: pd.DataFrame, scale: Scale | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the traces with the score ``doubt``, and the events, the most doubtful first.

    A trace's score adds its residual from the other stations, its relative error, and its flags.
    With a scale, both tables also get magnitudes.
    """
    rows = complete(readings.copy(), READINGS)
    events = rows.groupby("event_id")[["origin_time"]].first()
    # The reader would advise a flag about these that `measure` does not have.
    is_unweighted = rows.duration_s.notna() & (rows.weight == 0)
    if scale is not None and rows.duration_s[~is_unweighted].notna().any():
        blind = load_readings(readings[~is_unweighted], {}, blind=True, extra=scale.covariates)
        applied = apply_scale(scale, blind, Request())
        by_trace = applied.station_table().drop_duplicates(TRACE)
        rows = rows.merge(by_trace[[*TRACE, "station_md", "residual"]], "left", on=TRACE)
        events = events.join(applied.catalogue.set_index("event_id")[[*INTERVAL, "level", "flags"]])
        # A lower bound may lie any way below the event's magnitude.
        rows["bound"] = rows.censored & rows.decay.isna()
        misfit = rows.residual.abs().mask(rows.bound & (rows.residual < 0)) / _MAGNITUDE_RESIDUAL
    else:
        log_duration = np.log10(rows.duration_s.mask(rows.censored))
        usual = log_duration.groupby(rows.event_id).transform("median")
        misfit = (log_duration - usual).abs() / _LOG_DURATION_RESIDUAL
    flags = rows["flags"]
    doubt = (
        misfit.fillna(0) + (rows.duration_sd_s / rows.duration_s).clip(upper=1) / _RELATIVE_ERROR
    )
    doubt += sum(np.where(has_flag(flags, flag), added, 0) for flag, added in _FLAG_DOUBTS.items())
    missed = has_flag(flags, "no_signal", "no_noise_window") & ~has_flag(flags, "predicted_p")
    reviewed = has_flag(flags, "reviewed")
    doubt = doubt.mask(doubt.isna() & missed, _MISSED_PICK_DOUBT).fillna(0)
    rows["doubt"] = doubt.mask(reviewed, 0).round(2)

    by_event = rows.sort_values("doubt", ascending=False).groupby("event_id")
    worst = by_event.head(_WORST_TRACES).groupby("event_id").doubt.mean()
    # With few readings, each one matters more.
    scarcity = _NO_READING_DOUBT / (1 + by_event.duration_s.count())
    scarcity = scarcity.mask(reviewed.groupby(rows.event_id).any(), 0)
    events["doubt"] = (worst + scarcity).round(2)
    has_traces = (rows.station != "").groupby(rows.event_id).any()
    return rows, events[has_traces].sort_values("doubt", ascending=False, kind="stable")
