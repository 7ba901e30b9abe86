"""Says what became of every channel, and why if nothing could be measured."""

from collections import Counter

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, counted, listed, log, warn
from bayesmd.formats.bulletin import Bulletin
from bayesmd.tables.flags import has_flag, split_flags
from bayesmd.tables.times import DAY_S, epoch_s
from bayesmd.waveforms import fdsn_requests
from bayesmd.waveforms.archive import Archive, File
from bayesmd.waveforms.channels import is_horizontal, is_vertical
from bayesmd.waveforms.local_time import hours_ahead
from bayesmd.waveforms.plan import OTHER_COMPONENTS, Planner

_NO_EARTHQUAKE = ("no_waveforms", "no_data", "no_signal", "no_onset", "unclear_onset", "too_short")
_SUSPICIOUS_EMPTY_SHARE = 0.5  # of the channels, from which the times may be wrong
_SERVICE_CURES = {
    fdsn_requests.REFUSED: "refused the data, which are probably restricted. Set "
    f"{fdsn_requests.USER_VARIABLE} and {fdsn_requests.PASSWORD_VARIABLE}, or check them",
    fdsn_requests.TOO_LARGE: "found even one short record too large. Ask its operator",
    fdsn_requests.FAILED: "kept failing, or sent damaged data. Try again later",
    fdsn_requests.UNREACHABLE: "did not answer. Check the connection, and try again",
}


def check_components(planner: Planner) -> None:
    """Refuse waveforms in which no channel is of the component to measure."""
    codes = sorted({segment.seed_id[3] for segment in planner.archive.segments})
    if any(map(planner.needs.wanted, codes)):
        return
    names = listed(map(repr, codes))
    if all(map(is_horizontal, codes)):
        raise InputError(
            f"The waveforms have only horizontal channels ({names}), and vertical ones are "
            "needed. Add the vertical records."
        )
    if all(map(is_vertical, codes)):
        raise InputError(
            f"The waveforms have only vertical channels ({names}). Add the horizontal records, "
            "or give --component vertical."
        )
    component = "vertical" if planner.needs.wanted("HHZ") else "horizontal"
    ending = {"vertical": "Z", "horizontal": "N, E"}[component]
    raise InputError(
        f"None of the channel names ({names}) is known as a {component} one. "
        f"Rename the {component} channels so that they end in {ending}."
    )


def report_outcomes(
    rows: pd.DataFrame, planner: Planner, catalogue: Bulletin, *, is_whole: bool
) -> None:
    """Log what was measured, flagged and left out. `is_whole` is false for a run that appends."""
    _explain_service_failures(rows)
    if is_whole or (rows.failure != "no_waveforms").any():
        _explain_absent_earthquakes(rows, planner, catalogue)
    measured = rows[rows.failure == ""]
    log.info(
        "Measured %s of %s.",
        counted(len(measured), "channel"),
        counted(rows.event_id.nunique(), "event"),
    )
    passed_over = planner.passed_over.copy()
    passed_over["traces outside every event"] = _unmatched_traces(planner) if is_whole else 0
    for label, counts in (
        ("Flagged", Counter(flag for cell in measured["flags"] for flag in split_flags(cell))),
        ("Not measured", Counter(rows.failure)),
        ("Not used", passed_over),
    ):
        if parts := [f"{count:,} {name}" for name, count in counts.most_common() if name and count]:
            log.info("%s: %s.", label, ", ".join(parts))
    if len(measured):
        _explain_absent_distances(measured[measured.epicentral_km.isna()], catalogue.events)


def _explain_absent_distances(rows: pd.DataFrame, events: pd.DataFrame) -> None:
    """Say whether the event or the station lacks coordinates, for rows with no distance."""
    unlocated = rows.event_id.isin(
        events.event_id[events.latitude.isna() | events.longitude.isna()]
    )
    if unlocated.any():
        ids = rows.event_id[unlocated].unique()
        warn(
            f"The catalogue has no location for {counted(len(ids), 'event')} ({listed(ids, 3)}), "
            "so those readings have no distance. A scale can be calibrated without one."
        )
    unplaced = rows.station[~unlocated].unique()
    if len(unplaced):
        warn(f"No distance is known for {listed(unplaced)}. Give coordinates with --stations.")


def _unmatched_traces(planner: Planner) -> int:
    """Return how many traces in files belong to no event."""
    return sum(
        isinstance(segment.source, File) and id(segment) not in planner.matched
        for segment in planner.archive.segments
    )


def _explain_service_failures(rows: pd.DataFrame) -> None:
    """Name the cure for each failure of an FDSN service. Raise if nothing else came."""
    for flag, cure in _SERVICE_CURES.items():
        failed = rows.failure == flag
        if failed.all():
            raise InputError(f"The FDSN service {cure}.")
        if failed.any():
            warn(f"Event {listed(rows.event_id[failed].unique())}: the FDSN service {cure}.")


def _explain_absent_earthquakes(rows: pd.DataFrame, planner: Planner, catalogue: Bulletin) -> None:
    """If most records show no earthquake, look for a missing time of day or a time zone."""
    archive = planner.archive
    nothing = (rows.failure == "no_waveforms").all()
    empty = has_flag(rows["flags"], *_NO_EARTHQUAKE)
    # An event with no records weighs as much as one with many.
    if empty.groupby(rows.event_id).mean().mean() < _SUSPICIOUS_EMPTY_SHARE:
        return
    cause = ""
    if (planner.origins_s % DAY_S == 0).all():
        cause = (
            f"{catalogue.name} was read with dates but no times of day. If it has them, name "
            "their column with --column origin_time=HEADING."
        )
    elif isinstance(archive, Archive) and (hours := hours_ahead(catalogue, archive)):
        cause = (
            f"The events would fit the waveforms {abs(hours):g} hours "
            f"{'earlier' if hours > 0 else 'later'}, so {catalogue.name} seems to be in local "
            f"time (UTC{hours:+g}). Convert its origins and picks to UTC."
        )
    if nothing:
        raise InputError(f"No event has waveforms. {cause or _mismatch(planner, catalogue)}")
    if cause:
        warn(f"Most events do not show in the waveforms. {cause}")


def _mismatch(planner: Planner, catalogue: Bulletin) -> str:
    """Return a sentence on why no event has waveforms."""

    def span(times_s: np.ndarray) -> str:
        first, last = (
            str(np.datetime64(round(time_s), "s")) for time_s in (times_s.min(), times_s.max())
        )
        return first if first == last else f"{first} to {last}"

    events = f"The origins read from {catalogue.name} are at "
    events += span(epoch_s(catalogue.events.origin_time))
    if not isinstance(planner.archive, Archive):
        return f"{events}, when none of the stations' channels was running. Check the dates."
    if planner.passed_over[OTHER_COMPONENTS]:
        return f"{events}, when only other components have records. Add the missing channels."
    records = span(np.append(planner.archive.starts_s, planner.archive.reach_s))
    return (
        f"{events}, and the records run from {records}. No time zone explains the difference. "
        "Check that these dates were read correctly, and that the files belong together."
    )
