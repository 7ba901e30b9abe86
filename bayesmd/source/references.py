"""What `mw` and `ml` share: their windows, and the step from stations to a references table."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError
from bayesmd.formats.bulletin import Bulletin
from bayesmd.tables.columns import ORIGIN, REFERENCE
from bayesmd.tables.flags import first_flag, has_flag, join_flags, split_flags
from bayesmd.tables.geometry import VP_OVER_VS
from bayesmd.waveforms.channels import is_ground_motion, is_horizontal, is_vertical
from bayesmd.waveforms.journal import significant
from bayesmd.waveforms.plan import Needs
from bayesmd.waveforms.recording import Recording

COMPONENTS: dict[str, Callable[[str], bool]] = {
    "all": is_ground_motion,
    "vertical": is_vertical,
    "horizontal": is_horizontal,
}
_BEFORE_P_S = 40.0
_AFTER_P_S = 300.0
# Stations usually scatter by this much; it counts as two stations, so one alone is not overtrusted.
_USUAL_SCATTER = 0.2
_PRIOR_STATIONS = 2
_OUTLIER_SDS = 2.5
_SD_PER_MAD = 1.4826  # of a normal distribution
GUARD_S = 1.0  # before P, which may be picked late
_SHORTEST_NOISE_S = 2.0


class Unmeasurable(Exception):
    """A recording cannot be measured, for the reason that `flag` names."""

    def __init__(self, flag: str) -> None:
        super().__init__(flag)
        self.flag = flag


def needs_for(component: str) -> Needs:
    """Return the channels and the time window that `mw` and `ml` need."""
    return Needs(COMPONENTS[component], _BEFORE_P_S, _AFTER_P_S, responses=True, despike=False)


def measure_each(
    recordings: list[Recording], measure: Callable[[Recording], Any]
) -> dict[int, Any]:
    """Return what `measure` gives for each recording, by position. The others get a failure."""
    results = {}
    for at, recording in enumerate(recordings):
        if recording.failure:
            continue
        try:
            if not getattr(recording.target.response, "response_stages", None):
                raise Unmeasurable("no_response")
            if not recording.target.hypocentral_km > 0:
                raise Unmeasurable("no_distance")
            results[at] = measure(recording)
        except Unmeasurable as reason:
            recording.failure = reason.flag
    return results


def s_time_s(recording: Recording) -> float:
    """Return the picked S time, or else the one that P's travel time predicts."""
    target = recording.target
    if target.s_time_s > recording.p_time_s:
        return target.s_time_s
    return target.origin_s + VP_OVER_VS * (recording.p_time_s - target.origin_s)


def signal_window(
    recording: Recording, start_s: float, end_s: float, least_end_s: float
) -> np.ndarray:
    """Return the samples between two times, and flag clipping or another event in them.

    The samples up to `least_end_s` must exist.
    """
    first = max(recording.sample_at(start_s), 0)
    least = recording.sample_at(least_end_s)
    samples = recording.samples[first : recording.sample_at(end_s)]
    missing = np.flatnonzero(np.isnan(samples))
    samples = samples[: missing[0]] if len(missing) else samples
    if first + len(samples) < least:
        raise Unmeasurable("gap" if len(missing) else "record_end")
    first_clip_s, last_clip_s = np.add(recording.clipped_s, recording.p_time_s)
    if first_clip_s < end_s and last_clip_s > start_s:
        recording.flags.append("clipped")
    if any(time_s < end_s for time_s in recording.target.later_p_times_s):
        recording.flags.append("second_event")
    return samples


def noise_window(recording: Recording, length_s: float) -> np.ndarray:
    """Return up to `length_s` of unbroken samples that end just before P."""
    end = max(recording.sample_at(recording.p_time_s - GUARD_S), 0)
    samples = recording.samples[max(end - round(length_s * recording.rate_hz), 0) : end]
    missing = np.flatnonzero(np.isnan(samples))
    samples = samples[missing[-1] + 1 :] if len(missing) else samples
    if len(samples) < min(_SHORTEST_NOISE_S, length_s / 2) * recording.rate_hz:
        raise Unmeasurable("no_noise_window")
    return samples


def counts_per_metre(recording: Recording, frequency_hz: np.ndarray) -> np.ndarray:
    """Return the channel's complex response to ground displacement."""
    try:
        response = recording.target.response.get_evalresp_response_for_frequencies(
            frequency_hz, output="DISP", hide_sensitivity_mismatch_warning=True
        )
    except Exception:  # ObsPy fails in many ways on incomplete metadata
        raise Unmeasurable("bad_response") from None
    if not np.isfinite(response).all() or not response.any():
        raise Unmeasurable("bad_response")
    return response


def preferred_rows(rows: pd.DataFrame, doubtful_flags: tuple[str, ...]) -> pd.DataFrame:
    """Return the measured rows that have none of the flags, or all if their event has no others."""
    rows = rows[rows.magnitude.notna()]
    doubtful = has_flag(rows["flags"], *doubtful_flags)
    return rows[~doubtful | doubtful.groupby(rows.event_id).transform("all")]


def robust_mean(values: pd.Series, usual_scatter: float = _USUAL_SCATTER) -> tuple[float, float]:
    """Return the winsorised mean and its standard error.

    The variance is shrunk towards that of `usual_scatter`, so one value alone also has an error.
    """
    if values.empty:
        return math.nan, math.nan
    median = values.median()
    robust_sd = _SD_PER_MAD * (values - median).abs().median()
    limit = _OUTLIER_SDS * max(robust_sd, usual_scatter / 2)
    winsorised = values.clip(median - limit, median + limit)
    squares = ((winsorised - winsorised.mean()) ** 2).sum() + _PRIOR_STATIONS * usual_scatter**2
    variance = squares / (len(values) - 1 + _PRIOR_STATIONS)
    return winsorised.mean(), math.sqrt(variance / len(values))


def references_table(
    catalogue: Bulletin,
    rows: pd.DataFrame,
    used: pd.DataFrame,
    kind: str,
    doubtful_flags: tuple[str, ...],
) -> pd.DataFrame:
    """Return one row for each event of the catalogue, indexed by it. A station counts once."""
    if used.empty:
        reasons = first_flag(rows["flags"])
        hint = (
            " Give StationXML with responses as --stations."
            if "no_response" in set(reasons)
            else ""
        )
        raise InputError(f"No channel gave {kind}; most often: {reasons.mode()[0]}.{hint}")
    by_station = (
        used.groupby(["event_id", "network", "station"]).magnitude.mean().groupby("event_id")
    )
    found = pd.DataFrame({name: robust_mean(values) for name, values in by_station}).T.round(3)
    table = catalogue.events.set_index("event_id")[ORIGIN].assign(
        reference_magnitude=found[0], reference_type=kind, reference_sd=found[1]
    )
    table["n_stations"] = by_station.size().reindex(table.index, fill_value=0)

    def joined(flags: pd.Series) -> str:
        return join_flags(sorted(flags))

    def first_doubt(cell: str) -> str:
        return next((flag for flag in split_flags(cell) if flag in doubtful_flags), "")

    reasons = first_flag(rows["flags"]).groupby(rows.event_id).agg(joined)
    warnings_by_event = used["flags"].map(first_doubt).groupby(used.event_id).agg(joined)
    table["flags"] = warnings_by_event.combine_first(reasons)
    return table[[*REFERENCE, "n_stations", *ORIGIN, "flags"]]


def to_four_figures(table: pd.DataFrame) -> pd.DataFrame:
    """Round quantities that span many orders of magnitude."""
    return table.map(significant)
