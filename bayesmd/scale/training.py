"""Chooses the readings that a calibration may use, and refuses what cannot work."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, counted, listed, warn
from bayesmd.formats.read import Readings
from bayesmd.scale.estimate import Ranges, Trained
from bayesmd.tables.columns import REFERENCE
from bayesmd.tables.readings import usable

FEWEST_EVENTS = 5

_ADVISED_EVENTS = 20
_LEAST_MAGNITUDE_SPAN = 0.3
_CLEAR_MAJORITY = 0.9  # a reference type with this share of the events is chosen unasked
_BORROW = (
    "borrow the level from another scale: `bayesmd calibrate --prior lee-1972`, or "
    "--prior STATION0.HYP for the formula that you run today."
)


@dataclass(frozen=True)
class Training:
    """The readings on which a scale is calibrated."""

    rows: pd.DataFrame  # usable, under one rule, with references of one type or none
    rule: str
    reference_type: str
    prior_name: str = ""  # of a scale to start from

    @property
    def is_borrowing(self) -> bool:
        """Whether references are so few that the valid range is that of all events."""
        return bool(self.prior_name) and self.referenced.event_id.nunique() < _ADVISED_EVENTS

    @property
    def referenced(self) -> pd.DataFrame:
        """The readings of the events that have a reference magnitude."""
        return self.rows[self.rows.reference_magnitude.notna()]

    def ranges(self, *, of_all_events: bool = False) -> Ranges:
        """The lowest and highest magnitude, duration, distance and depth."""
        rows = self.rows if of_all_events else self.referenced
        columns = {name: rows[name] for name in ("duration_s", "hypocentral_km", "depth_km")}
        return {
            name: (float(values.min()), float(values.max()))
            for name, values in {"magnitude": rows.reference_magnitude, **columns}.items()
            if values.notna().any()
        }

    def trained(self) -> Trained:
        """A record of these data, by which a later test can tell whether it is independent."""
        columns = ["event_id", "station", "duration_s", "epicentral_km", "reference_magnitude"]
        digest = hashlib.sha256(self.rows[columns].to_csv(index=False).encode()).hexdigest()
        return Trained(digest, self.referenced.event_id.unique().tolist(), len(self.rows))


def training_set(readings: Readings, rule: str | None, prior_name: str = "") -> Training:
    """The usable readings under one duration rule. Too few, or too alike, are refused."""
    rows = _one_rule(usable(readings.rows), rule, readings.name)
    rows, reference_type = _one_reference_type(rows, readings.name)
    training = Training(rows, rows.rule.iloc[0] if len(rows) else "", reference_type, prior_name)
    if prior_name:
        _check_durations(rows, readings.name)
    else:
        _check_types(training, readings)
        _check_enough(training.referenced, readings.name)
    return training


def _one_rule(rows: pd.DataFrame, rule: str | None, name: str) -> pd.DataFrame:
    """The rows of the chosen duration rule. Its first word is enough, if that is unambiguous."""
    counts = rows.rule.replace("", "none").value_counts()
    found = listed(f"{label!r} ({count:,} readings)" for label, count in counts.items())
    if rule is None and len(counts) > 1:
        raise InputError(f"{name} mixes duration rules: {found}. Choose one with --rule.")
    if rule is None:
        return rows
    named = [label for label in counts.index if label == rule]
    named = named or [label for label in counts.index if label.split()[0] == rule]
    if len(named) != 1:
        raise InputError(f"--rule {rule} must name one of the rules in {name}: {found}.")
    return rows[rows.rule.replace("", "none") == named[0]]


def _one_reference_type(rows: pd.DataFrame, name: str) -> tuple[pd.DataFrame, str]:
    """The rows with references of the commonest type only, and that type."""
    events = rows[rows.reference_magnitude.notna()].drop_duplicates("event_id")
    counts = events.reference_type.value_counts()
    if len(counts) < 2:
        return rows, counts.index[0] if len(counts) else ""
    found = listed(f"{kind or 'untyped'} ({counted(n, 'event')})" for kind, n in counts.items())
    if counts.iloc[0] < _CLEAR_MAJORITY * len(events):
        raise InputError(f"{name} mixes reference types: {found}. Choose one with --reference.")
    kind = counts.index[0]
    warn(f"{name} mixes reference types: {found}. Only the first is used; see --reference.")
    kept = rows.reference_type == kind
    return rows.assign(**{column: rows[column].where(kept) for column in REFERENCE}), kind


def _check_durations(rows: pd.DataFrame, name: str) -> None:
    """Refuse durations from which no scale can be learned."""
    if (count := rows.event_id.nunique()) < 2:
        raise InputError(f"{name} has {counted(count, 'event')} with a usable duration. Add more.")
    if rows.censored.all() and rows.decay.isna().all():
        raise InputError(f"Every duration in {name} is censored. Add codas that were seen to end.")


def _check_types(training: Training, readings: Readings) -> None:
    """If no reference was taken because of the magnitudes' types, say how to choose one."""
    kinds = [x for bulletin in readings.bulletins for x in bulletin.magnitudes.type.unique()]
    if training.referenced.empty and kinds and not {"", "ML", "Mw"} & set(kinds):
        raise InputError(
            f"{readings.name} has magnitudes of type {listed(dict.fromkeys(kinds))} only. To "
            f"calibrate against one, give --reference {kinds[0]}. Or {_BORROW}"
        )


def _check_enough(rows: pd.DataFrame, name: str) -> None:
    """Refuse references that cannot fix a slope, and warn of those that barely can."""
    events = rows.groupby("event_id").agg(
        magnitude=("reference_magnitude", "first"), duration_s=("duration_s", "median")
    )
    if events.empty:
        raise InputError(
            f"No event in {name} has both a duration and a reference magnitude. Add a column "
            "reference_magnitude, or give --references a table from `bayesmd mw` or `bayesmd ml`. "
            f"If you have none, {_BORROW}"
        )
    if len(events) < FEWEST_EVENTS:
        raise InputError(
            f"{name} has {counted(len(events), 'event')} with a duration and a reference "
            f"magnitude. A calibration needs {FEWEST_EVENTS}, and {_ADVISED_EVENTS} or more "
            f"is better. With fewer, {_BORROW}"
        )
    _check_durations(rows, name)
    low = events.magnitude.min()
    high = events.magnitude.max()
    if high - low < _LEAST_MAGNITUDE_SPAN - 1e-9:
        raise InputError(
            f"The reference magnitudes in {name} span only {low:g} to {high:g}, which fixes no "
            "slope. Add larger or smaller events (a span of 1 or more is best), or run "
            "`bayesmd calibrate --prior`."
        )
    if events.duration_s.nunique() == 1 and rows.decay.isna().all():
        raise InputError(f"Every event in {name} has the same duration. Check that column.")
    if len(events) < _ADVISED_EVENTS:
        warn(f"Only {len(events)} events have a reference magnitude; consider `calibrate` --prior.")
    if np.cov(np.log10(events.duration_s), events.magnitude)[0, 1] <= 0:
        warn(f"Durations in {name} do not grow with magnitude. Check both columns.")
