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
}
_FLAG_DOUBTS |= dict.fromkeys(
    ["rejected_pick", "second_event", "noise_above_level", "gap", "clipped"], 0.2
)
_MISSED_PICK_DOUBT = 0.7
_WORST_TRACES = 3


def with_doubts(readings: pd.DataFrame, scale: Scale | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The traces with ``doubt``, and the events, most doubtful first; with a scale, magnitudes."""
    rows = complete(readings.copy(), READINGS)
    events = rows.groupby("event_id")[["origin_time"]].first()
    if scale is not None and rows.duration_s.notna().any():
        blind = load_readings(readings, {}, blind=True, extra=scale.covariates)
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
    doubt += sum(has_flag(flags, flag) * share for flag, share in _FLAG_DOUBTS.items())
    missed = has_flag(flags, "no_signal", "no_noise_window") & ~has_flag(flags, "predicted_p")
    reviewed = has_flag(flags, "reviewed")
    rows["doubt"] = doubt.fillna(missed * _MISSED_PICK_DOUBT).mask(reviewed, 0).round(2)

    by_event = rows.sort_values("doubt", ascending=False).groupby("event_id")
    worst = by_event.head(_WORST_TRACES).groupby("event_id").doubt.mean()
    # With few readings, each one matters more.
    scarcity = 2 / (1 + by_event.duration_s.count()) * ~reviewed.groupby(rows.event_id).any()
    events["doubt"] = (worst + scarcity).round(2)
    has_traces = (rows.station != "").groupby(rows.event_id).any()
    return rows, events[has_traces].sort_values("doubt", ascending=False, kind="stable")
