"""Durations in the wrong unit, or pooled from agencies that measure them differently."""

import itertools

import numpy as np
import pandas as pd

from bayesmd.core.errors import listed, warn
from bayesmd.core.ridge import ridge_regression
from bayesmd.tables.own_columns import OWN
from bayesmd.tables.source_lines import SOURCE

AGENCY = f"{OWN}agency"

# Bounds on log10(duration / s) at magnitude 0, which published scales keep within.
_LONGEST_AT_ZERO = 1.45
_SHORTEST_AT_ZERO = -0.5
_PER_MAGNITUDE = 0.35
_SURFACE_WAVES = 0.4  # more growth per unit above magnitude 4, for broadband records
_LG_AFTER_P_S_PER_KM = 0.35  # a far station's coda cannot end before its slow waves have passed
_FEWEST_ROWS_ALONE = 20
_FEWEST_EVENTS = 10
_AGREEING_WITHIN = 0.05  # in log10 duration
_DIFFERING_BEYOND = 0.12  # about 0.25 magnitude units
_STANDARD_ERRORS = 2  # by which an offset must exceed that
_MOST_GROUPS = 6
_MILLISECONDS_BEYOND = 30  # times the longest plausible duration; less suggests tenths


def check_durations(rows: pd.DataFrame, magnitudes: pd.DataFrame) -> None:
    """Warn if the durations seem to be in another unit, or to be measured in several ways."""
    if magnitudes.empty and AGENCY not in rows:
        return
    # A rule says that `measure` gave the duration, and so that it is in seconds.
    judged = (rows.duration_s > 0) & ~rows.censored & (rows.weight != 0) & (rows.rule == "")
    rows = rows.filter(["event_id", "duration_s", "epicentral_km", SOURCE, AGENCY])[judged]
    coda_first = magnitudes.sort_values("type", key=lambda kind: kind != "Md", kind="stable")
    own = coda_first.drop_duplicates("event_id").set_index("event_id").magnitude
    # Files of single events say little alone, so they are judged together.
    alone = rows.groupby(SOURCE).event_id.transform("size") >= _FEWEST_ROWS_ALONE
    sized = rows.assign(magnitude=rows.event_id.map(own), file=rows[SOURCE].where(alone, ""))
    for _, part in sized.dropna(subset="magnitude").groupby("file", sort=False):
        _check_unit(part)
    # Each agency's Md fits its own durations by design, so only other types can compare them.
    local = magnitudes[magnitudes.type.isin(["ML", ""])].drop_duplicates("event_id")
    sized["magnitude"] = rows.event_id.map(local.set_index("event_id").magnitude)
    agencies = rows[AGENCY].fillna("").astype("str") if AGENCY in rows else None
    if agencies is not None and agencies[agencies != ""].nunique() > 1:
        _check_pooling(sized, agencies, are_agencies=True)
    elif 1 < sized.file.nunique() <= _MOST_GROUPS:
        _check_pooling(sized, sized.file, are_agencies=False)


def _check_unit(rows: pd.DataFrame) -> None:
    """Warn if most durations are far too long or too short for their events' magnitudes."""
    growth = _PER_MAGNITUDE * rows.magnitude
    longest_s = 10 ** (
        _LONGEST_AT_ZERO + growth + _SURFACE_WAVES * (rows.magnitude - 4).clip(lower=0)
    )
    longest_s += _LG_AFTER_P_S_PER_KM * rows.epicentral_km.fillna(0)
    excess = (rows.duration_s / longest_s).median()
    if excess > 1:
        unit, words = (
            ("ms", "milliseconds")
            if excess > _MILLISECONDS_BEYOND
            else ("0.1s", "tenths of a second")
        )
    elif (rows.duration_s / 10 ** (_SHORTEST_AT_ZERO + growth)).median() < 1:
        unit = "min"
        words = "minutes"
    else:
        return
    warn(
        f"{listed(rows[SOURCE].unique(), 3)}: durations of about {rows.duration_s.median():.3g} s "
        f"do not fit the input's own magnitudes of about {rows.magnitude.median():.1f}. They may "
        f"be in {words}. If so, give --duration-unit {unit}."
    )


def _check_pooling(rows: pd.DataFrame, groups: pd.Series, *, are_agencies: bool) -> None:
    """Warn if two agencies' or files' durations differ for events of one size."""
    rows = rows.assign(group=groups, log_duration=np.log10(rows.duration_s))[groups != ""]
    columns = ["log_duration", "magnitude", "epicentral_km"]
    events = rows.groupby(["group", "event_id"])[columns].mean()
    by_group = {
        group: events.loc[group] for group in rows.group.value_counts().index[:_MOST_GROUPS]
    }
    for first, second in itertools.combinations(by_group, 2):
        first_events = by_group[first]
        second_events = by_group[second]
        shared = (
            (first_events.log_duration - second_events.log_duration).dropna()
            if are_agencies
            else []
        )
        if len(shared):
            offset = np.mean(shared)
            differs = abs(offset) > _AGREEING_WITHIN
        else:
            offset, error = _offset_at_equal_size(first_events, second_events)
            differs = abs(offset) - _STANDARD_ERRORS * error > _DIFFERING_BEYOND
        if differs:
            cure = ", or give `calibrate` --covariate agency" if are_agencies else ""
            kind = "agencies " if are_agencies else ""
            warn(
                f"Durations from {kind}{first} and {second} are pooled, but for "
                f"events of one size the first are {10**offset:.2f} times as long. They seem to "
                f"be measured differently, or in different units. Use them apart{cure}."
            )
            return


def _offset_at_equal_size(first: pd.DataFrame, second: pd.DataFrame) -> tuple[float, float]:
    """How much longer, in log10, the `first` events' codas are; and the standard error of that."""
    events = pd.concat([first.assign(first=1.0), second.assign(first=0.0)])
    events = events.dropna(subset="magnitude")
    if min(events["first"].sum(), (1 - events["first"]).sum()) < _FEWEST_EVENTS:
        return np.nan, np.nan
    distance_km = events.epicentral_km.fillna(events.epicentral_km.mean()).fillna(0)
    design = np.column_stack([events["first"], np.ones(len(events)), events.magnitude, distance_km])
    log_duration = events.log_duration.to_numpy()
    fit = ridge_regression(design, log_duration)
    scatter = np.std(log_duration - design @ fit.coefficients)
    return fit.coefficients[0], scatter * np.sqrt(np.linalg.pinv(fit.precision)[0, 0])
