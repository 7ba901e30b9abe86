"""Applies any scale to readings: the guards, the flags and the catalogue's rows."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, listed, warn
from bayesmd.formats.bulletin import ADDED
from bayesmd.formats.read import Readings
from bayesmd.formats.sense.before_s import BEFORE_S, ends_before_s
from bayesmd.scale.estimate import Estimate, Estimator, Request, any_by_event
from bayesmd.scale.forecast import Forecast
from bayesmd.tables.columns import AGENCY, ORIGIN, REFERENCE, SEED_ID
from bayesmd.tables.flags import first_flag, flag_cells, join_flags
from bayesmd.tables.readings import usable

if TYPE_CHECKING:
    import xarray as xr

INTERVAL = ["md", "md_sd", "md_lower", "md_upper"]

_FLAG_BY_RANGE = {
    "duration_s": "out_of_range_duration",
    "epicentral_km": "out_of_range_distance",
    "hypocentral_km": "out_of_range_distance",
    "depth_km": "out_of_range_depth",
}


@dataclass(frozen=True)
class Application:
    """The result of applying a scale to readings."""

    catalogue: pd.DataFrame
    readings: pd.DataFrame  # the usable ones, with their magnitudes
    estimated_ids: pd.Index
    estimate: Estimate

    def station_table(self) -> pd.DataFrame:
        """One row for each usable reading, with its station magnitude and residual."""
        columns = ["event_id", *SEED_ID, "duration_s", "censored", "epicentral_km"]
        table = self.readings[[*columns, "station_md", "residual", "outlier"]]
        return table.reset_index(drop=True)

    def draws_array(self) -> "xr.DataArray":
        """The posterior draws of M_D, by draw and event."""
        import xarray as xr

        if self.estimate.draws is None:
            raise InputError("Draws need a Bayesian scale and some usable readings.")
        coords = {
            "draw": np.arange(len(self.estimate.draws)),
            "event_id": self.estimated_ids.to_numpy(),
        }
        return xr.DataArray(self.estimate.draws, coords, name="md")


def without_magnitudes(readings: Readings) -> Readings:
    """The readings, without their reference magnitudes and the agency's own."""
    return replace(readings, rows=readings.rows.drop(columns=REFERENCE + AGENCY, errors="ignore"))


def apply_scale(scale: Estimator, readings: Readings, request: Request) -> Application:
    """Give each event its M_D and flags, and each usable reading its station magnitude.

    `readings` must hold no magnitudes: no scale ever sees a reference.
    """
    if not scale.converged:
        warn(f"The calibration of {scale.name} did not converge, so its intervals may be wrong.")
    rows = usable(readings.rows)
    rows, other_rules = _under_rule(scale, rows, request.force)
    event, ids = pd.factorize(rows.event_id)
    if (np.diff(event) < 0).any():
        order = np.argsort(event, kind="stable")
        rows = rows.iloc[order]
        event = event[order]
    if len(rows):
        estimate = scale.estimate(rows, event, request)
    else:
        estimate = Estimate(
            events={"md": np.zeros(0)},
            used=np.zeros(0, bool),
            station_md=np.zeros(0),
            outlier=np.zeros(0, bool),
        )
    events = pd.DataFrame(estimate.events, ids)
    if estimate.forecast is None and "md_sd" in events:
        estimate.forecast = Forecast.normal(events.md.to_numpy(), events.md_sd.to_numpy())
    if request.above is not None and len(rows):
        forecast = needed_forecast(estimate, scale.name, "--above")
        events["p_above"] = forecast.chance_above(request.above)
    events = events.round(4)
    md = events.md.to_numpy()
    rows = rows.assign(
        station_md=estimate.station_md.round(3),
        residual=(estimate.station_md - md[event]).round(3),
        outlier=estimate.outlier,
        weight=rows.weight.fillna(1) * estimate.used,
        given_weight=rows.weight,
    )
    events["n_stations"] = _count_stations(rows, event, estimate.used, len(ids))
    marks = estimate.flags | _range_flags(scale, rows, event, md)
    marks[BEFORE_S] = any_by_event(ends_before_s(rows), event)
    marks["other_rule"] = any_by_event(rows.rule.isin(other_rules), event)
    marks["unconverged"] = np.array(not scale.converged)
    events["flags"] = flag_cells(marks, events.index)
    catalogue = _catalogue(scale, readings, events, request)
    return Application(catalogue, rows, ids, estimate)


def _count_stations(
    rows: pd.DataFrame, event: np.ndarray, used: np.ndarray, n_events: int
) -> np.ndarray:
    """By event: how many stations have a reading that was used."""
    station = rows.groupby(["network", "station"], sort=False).ngroup().to_numpy()
    pair = event * (len(rows) + 1) + station  # one number for each pair of event and station
    is_first = ~pd.Index(pair[used]).duplicated()
    return np.bincount(event[used][is_first], minlength=n_events)


def with_provenance(catalogue: pd.DataFrame, readings: pd.DataFrame, scale_id: str) -> pd.DataFrame:
    """Columns that show, in a catalogue that grows, whether all its M_D were made alike."""
    rules = readings.groupby("event_id").rule.max().replace("", "none")
    has_md = catalogue.md.notna()
    return catalogue.assign(
        scale_id=np.where(has_md, scale_id, ""),
        duration_rule=catalogue.event_id.map(rules).where(has_md, "").astype("str"),
    )


def needed_forecast(estimate: Estimate, scale_name: str, option: str) -> Forecast:
    """The estimate's forecast. If it has none, the error names the `option` that needs one."""
    if estimate.forecast is None:
        raise InputError(
            f"{option} needs magnitudes with errors, and {scale_name} gives none. "
            "Use a scale from `bayesmd calibrate`."
        )
    return estimate.forecast


def _under_rule(scale: Estimator, rows: pd.DataFrame, force: bool) -> tuple[pd.DataFrame, set[str]]:
    """The readings to use, and those of their rules that are not the scale's."""
    if scale.trained is None and ADDED in rows:
        # An earlier run added measured durations to the agency's own, and used only the former.
        is_measured = rows[ADDED].eq(True) & (rows.rule != "")
        rows = rows[is_measured | ~is_measured.groupby(rows.event_id).transform("any")]
    rules = set(rows.rule.unique())
    is_one_each = len(rules) < 2 or rows.groupby("event_id").rule.nunique().max() == 1
    if scale.trained is None and is_one_each:
        rules -= {""}  # a formula is taken to suit the durations of any bulletin
    if rules <= {scale.rule}:
        return rows, set()
    names = listed(repr(rule) if rule else "none" for rule in sorted(rules))
    if scale.rule in rules and not force:
        warn(f"The readings mix duration rules ({names}); only the scale's own is used.")
        return rows[rows.rule == scale.rule], set()
    calibrated_otherwise = scale.trained is not None and scale.rule and rules != {""}
    if not force and (calibrated_otherwise or len(rules) > 1):
        raise InputError(
            f"The readings' duration rule is {names}, but the scale's is "
            f"{scale.rule or 'not recorded'!r}. Run `bayesmd measure --scale`, "
            "or give --force to apply it anyway."
        )
    warn(
        f"The readings' duration rule is {names}, and that of {scale.name} is "
        f"{scale.rule or 'not recorded'!r}. Where they differ, every M_D is offset."
    )
    return rows, rules


def _range_flags(
    scale: Estimator, rows: pd.DataFrame, event: np.ndarray, md: np.ndarray
) -> dict[str, np.ndarray]:
    """By flag: the events that are outside the scale's valid ranges."""
    flags = {}
    for name, (low, high) in scale.ranges.items():
        if name == "magnitude":
            flags["out_of_range_magnitude"] = (md < low) | (md > high)
        else:
            outside = (rows[name] < low) | (rows[name] > high)
            if name == "duration_s":  # a short bound says nothing of the true duration
                outside &= ~rows.censored | (rows[name] > high)
            flags[_FLAG_BY_RANGE[name]] = any_by_event(outside, event)
    return flags


def _catalogue(
    scale: Estimator, readings: Readings, events: pd.DataFrame, request: Request
) -> pd.DataFrame:
    """One row for every input event, also for those that got no M_D."""
    fixed = [*INTERVAL, "level", "n_stations", "flags"]
    events = events.reindex(columns=[*fixed, *(name for name in events if name not in fixed)])
    catalogue = readings.events[["event_id", *ORIGIN]].join(events, on="event_id")
    catalogue["level"] = np.where(catalogue.md_lower.notna(), request.level, np.nan)
    catalogue["n_stations"] = catalogue.n_stations.fillna(0).astype(int)
    lacks_md = catalogue["flags"].isna()
    if lacks_md.any():
        reasons = _reasons_for_no_md(readings.rows, catalogue.event_id[lacks_md])
        catalogue["flags"] = catalogue["flags"].fillna(reasons)
    if "md_unshrunk" in catalogue:
        # After `population`, so that the released columns keep their places.
        pivot = catalogue.pop("scale_pivot")
        catalogue = catalogue.assign(population=request.population, scale_pivot=pivot)
    catalogue["calibrated_to"] = scale.reference_type
    if request.above is not None:
        catalogue = catalogue.assign(
            p_above=catalogue.pop("p_above") if "p_above" in catalogue else np.nan,
            above=request.above,
        )
    return catalogue.reset_index(drop=True)


def _reasons_for_no_md(rows: pd.DataFrame, event_ids: pd.Series) -> pd.Series:
    """The flags of events that have no usable reading: that fact, and their readings' reasons."""
    rows = rows[rows.event_id.isin(event_ids)]
    reasons = first_flag(rows["flags"]).mask(rows.weight == 0, "zero_weight")
    by_event = reasons.groupby(rows.event_id).agg(
        lambda found: join_flags(["no_usable_reading", *sorted(set(found))])
    )
    return event_ids.map(by_event).astype("str").fillna("no_usable_reading")
