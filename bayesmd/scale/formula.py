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

# In magnitude units: how far one reading, and how far most of an event's, may be from its M_D.
_OUTLIER_RESIDUAL = 1.0
_USUAL_RESIDUAL = 0.5
_FITTED_COEFFICIENTS = 3  # the constant, the slope and the distance term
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

    @property
    def _distance_letter(self) -> str:
        return "R" if self.formula.distance_type == "hypocentral" else "D"

    def formula_text(self) -> str:
        """Such as ``M_D = -0.87 + 2 log10 T + 0.0035 D``."""
        corrected = " + Sc" if self.corrections else ""
        return f"M_D = {self.formula.text(self._distance_letter)}{corrected}"

    def summary(self) -> str:
        heading = f"{self.name}: {self.definition.title}".rstrip(": ")
        lines = [heading, "", *self._formula_lines(), "", *self._fact_lines()]
        return "\n".join(lines + self._correction_lines())

    def _formula_lines(self) -> list[str]:
        formula = self.formula
        letter = self._distance_letter
        lines = [f"  {self.formula_text()}"]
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
        start = "the origin" if self.definition.duration.from_origin else "P"
        lines.append(
            f"  T: seconds from {start}. {letter}: {formula.distance_type} km. Z: depth in km."
        )
        return lines

    def _fact_lines(self) -> list[str]:
        definition = self.definition
        formula = self.formula
        facts = [
            ("Source", definition.citation),
            ("Duration", definition.duration.definition),
            ("Rule", self.rule),
            ("Event value", f"the {formula.event_value.replace('-', ' ')} over readings"),
        ]
        if formula.farthest_km:
            facts.append(("Left out", f"readings beyond {formula.farthest_km:g} km"))
        facts.append(("Valid for", ranges_text(self.ranges)))
        if fit := definition.fit:
            fitted_on = (
                f"{fit.n_readings:,} uncensored readings of {fit.n_events:,} events. The events "
                f"scatter about it by {fit.event_scatter:.2f}, which gives the intervals."
            )
            facts.append(("Fitted on", fitted_on))
        facts += [("Caveat", caveat) for caveat in definition.caveats]
        return [
            textwrap.fill(f"{label}: {fact}", 96, subsequent_indent="  ")
            for label, fact in facts
            if fact
        ]

    def _correction_lines(self) -> list[str]:
        rows = [(code, f"{value:+.3f}") for code, value in self.corrections.items()]
        if not rows:
            return []
        lines = ["", "Station corrections (Sc)", aligned(rows[:_MOST_STATIONS_SHOWN])]
        if rest := len(rows[_MOST_STATIONS_SHOWN:]):
            lines.append(f"  and {rest:,} more: `bayesmd scales FILE -o corrections.csv`")
        return lines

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
        is_hypocentral = self.formula.distance_type == "hypocentral"
        md = self.formula.at(
            duration_s, hypocentral_km if is_hypocentral else epicentral_km, depth_km
        )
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
        has_uncensored = any_by_event(known & ~censored, event)
        used = known & ~(censored & has_uncensored[event])
        md = self._event_magnitudes(station_md, used, rows.weight.fillna(1).to_numpy(), event)
        largest_md = pd.Series(np.where(used, station_md, np.nan)).groupby(event).max()
        md = np.where(has_uncensored, md, largest_md)
        needs_depth = self.formula.depth_km or any(h.of == "depth_km" for h in self.formula.hinges)
        flags = {
            "lower_bound": ~has_uncensored & np.isfinite(md),
            "no_distance": any_by_event(~np.isfinite(station_md), event),
            "no_weighted_station": ~any_by_event(has_weight, event),
            "no_depth": any_by_event(rows.depth_km.isna() & bool(needs_depth), event),
            "unseen_station": any_by_event(is_unseen, event),
        }
        residual = station_md - md[event]
        # A cut-off coda is left out of the mean, but it still says how large the event is at least.
        excess = pd.Series(np.where(censored & known, residual, np.nan)).groupby(event)
        contradicted = (excess.max() > _OUTLIER_RESIDUAL) | (excess.median() > _USUAL_RESIDUAL)
        flags["readings_disagree"] = contradicted.to_numpy()
        if contradicted.any():
            warn(
                f"Event {listed(rows.event_id[contradicted.to_numpy()[event]].unique())}: censored "
                "durations show that M_D is too low, and a formula cannot use them. Check the "
                "short durations, or use a Bayesian scale."
            )
        outlier = np.abs(residual) > _OUTLIER_RESIDUAL
        events = {"md": md} | self._interval(np.where(has_uncensored, md, np.nan), request.level)
        return Estimate(events, used, station_md, outlier, flags)

    def _event_magnitudes(
        self, station_md: np.ndarray, used: np.ndarray, weight: np.ndarray, event: np.ndarray
    ) -> np.ndarray:
        """By event: the mean or the median of the `used` readings, as the formula prescribes."""
        if self.formula.event_value == "median":
            return pd.Series(np.where(used, station_md, np.nan)).groupby(event).median().to_numpy()
        weight = np.where(used, weight, 0.0)
        if self.formula.event_value == "weighted-median":
            return _weighted_medians(station_md, weight, event)
        weighted_sums = np.bincount(event, weight * np.nan_to_num(station_md))
        with np.errstate(invalid="ignore"):  # an event with no usable reading gets NaN
            return weighted_sums / np.bincount(event, weight)

    def _interval(self, md: np.ndarray, level: float) -> dict[str, np.ndarray]:
        """Student's t interval from the scatter of the fit. A published scale gets none."""
        fit = self.definition.fit
        if not fit:
            return {}
        from scipy.special import stdtrit

        degrees_of_freedom = max(fit.n_events - _FITTED_COEFFICIENTS, 1)
        half_width = stdtrit(degrees_of_freedom, (1 + level) / 2) * fit.event_scatter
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
        """The durations, counted from the origin or from P as the formula wants."""
        is_from_origin = rows.rule.str.startswith("lapse")
        travel_s = rows.travel_time_s.fillna(p_travel_time_s(rows.hypocentral_km, rows.depth_km))
        if self.definition.duration.from_origin:
            return np.where(is_from_origin, rows.duration_s, rows.duration_s + travel_s)
        return np.where(is_from_origin, rows.duration_s - travel_s, rows.duration_s)


def _weighted_medians(values: np.ndarray, weight: np.ndarray, event: np.ndarray) -> np.ndarray:
    """By event: the value with half of the weight on each side. Between two, it is their mean."""
    table = pd.DataFrame({"value": values, "weight": weight, "event": event})
    table = table[table.weight > 0].sort_values("value")
    weights = table.groupby("event").weight
    above_half = weights.cumsum() - weights.transform("sum") / 2
    middle = table[(above_half > -1e-9) & (above_half - table.weight < 1e-9)]
    return middle.groupby("event").value.mean().reindex(range(event[-1] + 1)).to_numpy()
