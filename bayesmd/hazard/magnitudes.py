"""Chooses the magnitudes in a catalogue that a frequency-magnitude law can be fitted to."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, counted, listed, warn
from bayesmd.formats.bulletin import Bulletin
from bayesmd.hazard.frequency import spread_out
from bayesmd.tables.magnitudes import OUR_AGENCY, magnitude_type

SHARED_ERROR = ["scale_stretch_sd", "scale_shift_sd", "scale_pivot"]

_BEST = "best", "best_magnitude"
_FEWEST_PAIRS = 10
_OFFSET_THAT_MATTERS = 0.1


class Sample(NamedTuple):
    """The magnitudes to fit, one for each event."""

    kind: str
    events: pd.DataFrame  # event_id, magnitude, sd, and the columns of the shared error
    note: str  # on what was allowed for
    # If so, the true magnitude scatters about each value. Else each value scatters about the truth.
    is_posterior: bool = False

    def as_fitted(self) -> tuple[np.ndarray, float]:
        """Events by copies, and the error that the fit must still allow for."""
        values = self.events.magnitude.to_numpy()
        if self.is_posterior:
            return spread_out(values, self.events.sd.to_numpy()), 0.0
        return values[:, None], np.nan_to_num(self.events.sd.median())


def catalogue_magnitudes(catalogue: Bulletin, asked: str | None) -> Sample:
    """The magnitudes of type `asked`, or by default the most suitable ones.

    Those are the best magnitudes; else the M_D that `predict` added, with its shrinkage undone;
    else the commonest type, pooled with the others.
    """
    events = catalogue.events
    rows = catalogue.magnitudes
    has_best = "best_magnitude" in events and events.best_magnitude.notna().any()
    if has_best and (asked or "best").lower() in _BEST:
        return _best(events)
    # A bulletin that `predict` wrote also holds the agency's magnitudes, which its table does not.
    is_ours = rows.agency == OUR_AGENCY
    if is_ours.any() and magnitude_type(asked or "Md") == "Md":
        rows = rows[is_ours]
    rows = rows.drop_duplicates(["event_id", "type"])
    counts = rows.type.value_counts()
    if asked:
        kind = magnitude_type(asked)
    elif "md_unshrunk" in events and "Md" in counts:
        kind = "Md"
    else:
        kind = next(iter(counts.index), "")  # the commonest
    if kind not in counts:
        raise InputError(
            f"{catalogue.name} has no magnitude of type {kind}. Found: {listed(counts.index)}."
        )
    column = "md_unshrunk" if kind == "Md" and "md_unshrunk" in events else "magnitude_unshrunk"
    if column not in events:
        return _as_given(rows[rows.type == kind] if asked else rows, kind, catalogue.name)
    events = _sample_columns(events, column, f"{column}_sd")
    missing = counts[kind] - len(events)
    if missing > 0:
        warn(f"{missing:,} events have no {column}, so they are left out.")
    note = "The pull of M_D toward the mean is undone, and the intervals include the scale's error."
    return Sample(kind, events, note)


def _sample_columns(
    events: pd.DataFrame, magnitude: str = "magnitude", sd: str = "sd"
) -> pd.DataFrame:
    """The columns of a `Sample`, for the events that have this magnitude."""
    found = events.reindex(columns=["event_id", magnitude, sd, *SHARED_ERROR])
    return found.rename(columns={magnitude: "magnitude", sd: "sd"}).dropna(subset="magnitude")


def _best(events: pd.DataFrame) -> Sample:
    """The best magnitudes, which are posterior means."""
    found = _sample_columns(events, "best_magnitude", "best_sd")
    kinds = events.get("calibrated_to", pd.Series()).replace("", None).dropna()
    note = "Each event counts as its best_magnitude, spread out by its best_sd."
    return Sample(next(iter(kinds), ""), found, note, is_posterior=True)


def _as_given(rows: pd.DataFrame, kind: str, name: str) -> Sample:
    """An event that lacks the commonest type counts with its preferred other one."""
    chosen = rows.sort_values("type", key=lambda x: x != kind, kind="stable")
    chosen = chosen.drop_duplicates("event_id")
    counts = chosen.type.value_counts()
    note = "The magnitudes are used as they are. If they come from a regression, b is too high."
    if len(counts) > 1:
        parts = listed(f"{x or 'no type'} ({counted(n, 'event')})" for x, n in counts.items())
        note = f"The types are pooled: {parts}. {_offset_advice(rows, *counts.index[:2])}{note}"
        warn(f"{name} divides its events between magnitude types, so they are pooled: {parts}.")
    elif rows.type.nunique() > 1:
        warn(f"{name} has {listed(rows.type.unique())}. Only {kind} is used; see --magnitude.")
    return Sample("M" if len(counts) > 1 else kind, _sample_columns(chosen), note)


def _offset_advice(rows: pd.DataFrame, first: str, second: str) -> str:
    """Advise a conversion if two pooled types clearly differ where an event has both."""
    values = rows.pivot(index="event_id", columns="type", values="magnitude")
    differences = (values[second] - values[first]).dropna()
    if len(differences) < _FEWEST_PAIRS or abs(differences.mean()) < _OFFSET_THAT_MATTERS:
        return ""
    return (
        f"Where an event has both, {second} minus {first} averages {differences.mean():+.1f}, so "
        "it is better to run `bayesmd convert` first. "
    )
