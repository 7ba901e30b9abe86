"""A scale that is a formula: a published one, a user's own, or a regression."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import tomli_w

from bayesmd.core.defaults import DEFAULT_LEVEL
from bayesmd.core.errors import InputError, listed, warn
from bayesmd.core.files import PathLike, check_output, write_file
from bayesmd.core.text import aligned, ranges_text
from bayesmd.formats.scalefile import write_scale_file
from bayesmd.scale.base import Scale
from bayesmd.scale.definition import ScaleDefinition
from bayesmd.scale.estimate import Estimate, Request, Trained, any_by_event
from bayesmd.tables.geometry import p_travel_time_s
from bayesmd.tables.station_codes import MatchRule, values_by_label

if TYPE_CHECKING:
    import xarray as xr

_OUTLIER_RESIDUAL = 1.0
_USUAL_RESIDUAL = 0.5
_MOST_STATIONS_SHOWN = 60
# A formula's correction for XX.ABC is not for a reading at ABC whose network is not known.
_CORRECTION_RULE = MatchRule(needs_stated_codes=True)


class FormulaScale(Scale):
    def __init__(self, definition: ScaleDefinition, event_ids: list[str] | None = None) -> None:
        self.definition = definition
        self.formula = definition.formula
        self.name = definition.name
        self.rule = definition.duration.rule
        self.reference_type = definition.reference_type
        channels = definition.channels
        self.corrections = channels.by_station() if channels else definition.station_corrections
        self.distance_column = f"{self.formula.distance_type}_km"
        self.ranges = {
            self.distance_column if name == "distance_km" else name: limits
            for name, limits in definition.valid
            if limits
        }
        if definition.fit:
            self.trained = Trained(
                definition.fit.digest, event_ids or [], definition.fit.n_readings
            )

    def station_corrections(self, level: float = DEFAULT_LEVEL) -> pd.DataFrame:
        corrections = pd.Series(self.corrections, dtype=float)
        table = corrections.rename_axis("station").to_frame("correction")
        return table.assign(lower=np.nan, upper=np.nan)

    def _content(self) -> str:
        parts = {"duration", "formula", "station_corrections", "channels"}
        return self.definition.model_dump_json(include=parts, exclude_defaults=True)

    def formula_text(self) -> str:
        corrected = " + Sc" if self.corrections else ""
        text = self.formula.text("R" if self.formula.distance_type == "hypocentral" else "D")
        return f"M_D = {text}{corrected}"

    def summary(self) -> str:
        definition = self.definition
        formula = self.formula
        letter = "R" if formula.distance_type == "hypocentral" else "D"
        lines = [f"{self.name}: {definition.title}".rstrip(": "), "", f"  {self.formula_text()}"]
        for hinge in formula.hinges:
            value = letter if hinge.of == "distance_km" else "Z"
            side, knot = ("<", hinge.below) if hinge.above is None else (">", hinge.above)
            lines.append(
                f"        {hinge.slope:+g} ({value} - {knot:g}) where {value} {side} {knot:g}"
            )
        if formula.long:
            lines.append(
                f"  M_D = {formula.long.text(letter)} from T = {formula.long.from_duration_s:g} s"
            )
        start = "the origin" if definition.duration.from_origin else "P"
        lines.append(
            f"  T: seconds from {start}. {letter}: {formula.distance_type} km. Z: depth in km."
        )
        facts = {
            "Source": definition.citation,
            "Duration": definition.duration.definition,
            "Rule": self.rule,
            "Event value": f"the {formula.event_value.replace('-', ' ')} over readings",
            "Left out": formula.farthest_km and f"readings beyond {formula.farthest_km:g} km",
            "Valid for": ranges_text(self.ranges),
        }
        if fit := definition.fit:
            facts["Fitted on"] = (
                f"{fit.n_readings:,} uncensored readings of {fit.n_events:,} events. The events "
                f"scatter about it by {fit.event_scatter:.2f}, which gives the intervals."
            )
        lines.append("")
        for label, fact in [*facts.items(), *(("Caveat", caveat) for caveat in definition.caveats)]:
            if fact:
                lines.append(textwrap.fill(f"{label}: {fact}", 96, subsequent_indent="  "))
        if corrections := [(code, f"{value:+.3f}") for code, value in self.corrections.items()]:
            lines += ["", "Station corrections (Sc)", aligned(corrections[:_MOST_STATIONS_SHOWN])]
            if rest := len(corrections[_MOST_STATIONS_SHOWN:]):
                lines.append(f"  and {rest:,} more: `bayesmd scales FILE -o corrections.csv`")
        return "\n".join(lines)

    def to_datatree(self) -> "xr.DataTree":
        import xarray as xr

        data = xr.Dataset.from_dataframe(self.station_corrections()[["correction"]])
        data["event_id"] = np.array(self.trained.event_ids if self.trained else [], dtype=str)
        data["station"] = data.station.to_numpy().astype(str)
        tree = xr.DataTree.from_dict({"constant_data": data})
        tree.attrs = {"kind": "formula", "rule": self.rule}
        tree.attrs["definition"] = self.definition.model_dump_json()
        return tree

    def save(self, path: PathLike) -> None:
        check_output(path, (".nc", ".toml"))
        if Path(path).suffix.lower() == ".nc":
            write_scale_file(self.to_datatree(), path)
        else:
            values = self.definition.model_dump(exclude_none=True, exclude={"name"})
            write_file(path, tomli_w.dumps(values))

    def magnitude_draws(
        self, duration_s: np.ndarray, epicentral_km: np.ndarray, depth_km: np.ndarray
    ) -> np.ndarray:
        hypocentral_km = np.hypot(epicentral_km, depth_km)
        if self.definition.duration.from_origin:
            duration_s = duration_s + p_travel_time_s(hypocentral_km, depth_km)
        slant = self.formula.distance_type == "hypocentral"
        md = self.formula.at(duration_s, hypocentral_km if slant else epicentral_km, depth_km)
        return np.asarray(md, float)[np.newaxis]

    def estimate(self, rows: pd.DataFrame, event: np.ndarray, request: Request) -> Estimate:
        if request.population != "calibration":
            raise InputError(f"--population needs a Bayesian scale; {self.name} is a formula.")
        correction, has_weight, is_unseen = self._corrections(rows)
        has_weight &= ~(rows.epicentral_km > (self.formula.farthest_km or np.inf)).to_numpy()
        depth_km = rows.depth_km.fillna(0).to_numpy()
        distance_km = rows[self.distance_column].to_numpy()
        station_md = self.formula.at(self._durations_s(rows), distance_km, depth_km)
        station_md = station_md + correction
        known = np.isfinite(station_md) & has_weight
        censored = rows.censored.to_numpy()
        # As in the papers, a cut-off coda is left out, unless the event has nothing else.
        has_whole = any_by_event(known & ~censored, event)
        used = known & ~(censored & has_whole[event])
        values = pd.Series(np.where(used, station_md, np.nan)).groupby(event)
        weight = rows.weight.fillna(1).to_numpy() * used
        if self.formula.event_value == "median":
            md = values.median().to_numpy()
        elif self.formula.event_value == "weighted-median":
            md = _weighted_medians(station_md, weight, event)
        else:
            with np.errstate(invalid="ignore"):
                md = np.bincount(event, weight * np.nan_to_num(station_md)) / np.bincount(
                    event, weight
                )
        md = np.where(has_whole, md, values.max())
        needs_depth = self.formula.depth_km or any(h.of == "depth_km" for h in self.formula.hinges)
        flags = {
            "lower_bound": ~has_whole & np.isfinite(md),
            "no_distance": any_by_event(~np.isfinite(station_md), event),
            "no_weighted_station": ~any_by_event(has_weight, event),
            "no_depth": any_by_event(rows.depth_km.isna() & bool(needs_depth), event),
            "unseen_station": any_by_event(is_unseen, event),
        }
        # A cut-off coda is left out of the mean, but it still says how large the event is at least.
        excess = pd.Series(np.where(censored & known, station_md - md[event], np.nan))
        excess = excess.groupby(event)
        contradicted = (excess.max() > _OUTLIER_RESIDUAL) | (excess.median() > _USUAL_RESIDUAL)
        flags["readings_disagree"] = contradicted.to_numpy()
        if contradicted.any():
            warn(
                f"Event {listed(rows.event_id[contradicted.to_numpy()[event]].unique())}: censored "
                "durations show that M_D is too low, and a formula cannot use them. Check the "
                "short durations, or use a Bayesian scale."
            )
        outlier = np.abs(station_md - md[event]) > _OUTLIER_RESIDUAL
        events = {"md": md} | self._interval(np.where(has_whole, md, np.nan), request.level)
        return Estimate(events, used, station_md, outlier, flags)

    def _interval(self, md: np.ndarray, level: float) -> dict[str, np.ndarray]:
        """Only where the scatter was measured: a published scale gets no interval."""
        if not (fit := self.definition.fit):
            return {}
        from scipy.special import stdtrit

        half_width = stdtrit(max(fit.n_events - 3, 1), (1 + level) / 2) * fit.event_scatter
        sd = np.where(np.isnan(md), np.nan, fit.event_scatter)
        return {"md_sd": sd, "md_lower": md - half_width, "md_upper": md + half_width}

    def _corrections(self, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By reading: its correction, whether it has a weight, and whether it lacks one."""
        if self.definition.channels:
            return self.definition.channels.at(rows)
        found = np.zeros(len(rows))
        if self.corrections:
            found = values_by_label(rows, self.corrections, _CORRECTION_RULE)
        return np.nan_to_num(found), np.ones(len(rows), bool), np.isnan(found)

    def _durations_s(self, rows: pd.DataFrame) -> np.ndarray:
        """Moved to start at the origin, or at P, as the formula wants."""
        is_lapse = rows.rule.str.startswith("lapse").to_numpy(int)
        shift = int(self.definition.duration.from_origin) - is_lapse
        travel_s = rows.travel_time_s.fillna(p_travel_time_s(rows.hypocentral_km, rows.depth_km))
        return np.where(shift, rows.duration_s + shift * travel_s, rows.duration_s)


def _weighted_medians(values: np.ndarray, weight: np.ndarray, event: np.ndarray) -> np.ndarray:
    """By event: the value with half of the weight on each side. Between two, it is their mean."""
    table = pd.DataFrame({"value": values, "weight": weight, "event": event})
    table = table[table.weight > 0].sort_values("value")
    weights = table.groupby("event").weight
    above_half = weights.cumsum() - weights.transform("sum") / 2
    middle = table[(above_half > -1e-9) & (above_half - table.weight < 1e-9)]
    return middle.groupby("event").value.mean().reindex(range(event[-1] + 1)).to_numpy()
