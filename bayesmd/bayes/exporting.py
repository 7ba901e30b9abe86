"""The linear formula that another system can run in place of a scale."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesmd.bayes.departure import Departure, drift_of
from bayesmd.bayes.scale import BayesianScale
from bayesmd.coda.rules import RULES, parse_rule
from bayesmd.core.errors import InputError, counted, log, warn
from bayesmd.formats.read import Readings
from bayesmd.scale.apply import apply_scale
from bayesmd.scale.base import Scale
from bayesmd.scale.closest_formula import closest_linear
from bayesmd.scale.definition import Linear
from bayesmd.scale.estimate import Request
from bayesmd.scale.formula import FormulaScale
from bayesmd.tables.columns import SEED_ID
from bayesmd.tables.readings import usable
from bayesmd.tables.station_codes import StationIndex, split_label


@dataclass(frozen=True)
class System:
    """What a processing system's formula can hold."""

    distance: str  # the column of the distance that it uses
    other_terms: tuple[str, ...]
    takes_corrections: bool
    ends_codas_at_noise: bool  # Hypoinverse measures nothing: it takes the durations it is given


SYSTEMS = {
    "seiscomp": System(
        distance="epicentral_km",
        other_terms=("depth_km", "duration_s"),
        takes_corrections=True,
        ends_codas_at_noise=True,
    ),
    "seisan": System(
        distance="hypocentral_km", other_terms=(), takes_corrections=False, ends_codas_at_noise=True
    ),
    "hypoinverse": System(
        distance="epicentral_km",
        other_terms=("depth_km", "duration_s"),
        takes_corrections=True,
        ends_codas_at_noise=False,
    ),
}

_HIGHEST_RATIO_AT_NOISE = (
    1.5  # a rule with a higher signal-to-noise ratio ends codas clearly earlier
)
_FEWEST_EVENTS = 20
_CORRECTIONS = ["network", "station", "locations", "channels", "correction"]
_COEFFICIENT_DECIMALS = 7
# The grid's ranges where a formula states none.
_USUAL_RANGES = {"duration_s": (10, 300), "epicentral_km": (5, 200), "depth_km": (0, 30)}


def check_duration_definition(scale: Scale, system: str, force: bool) -> None:
    """Refuse a scale whose durations are not those that `system` measures; with `force`, warn."""
    name = scale.rule.partition(" ")[0]
    from_origin = isinstance(scale, FormulaScale) and scale.definition.duration.from_origin
    mismatch = ""
    if from_origin or name == "lapse":
        mismatch = f"runs durations from the origin, and {system} runs them from P"
    elif name in RULES and SYSTEMS[system].ends_codas_at_noise:
        rule = parse_rule(scale.rule)
        if not rule.ratio or rule.ratio > _HIGHEST_RATIO_AT_NOISE or rule.amplitude == "peak":
            mismatch = f"ends codas by the rule {scale.rule!r}, and {system} ends them at the noise"
    if mismatch and not force:
        raise InputError(
            f"{scale.name} {mismatch}, so its magnitudes would be biased. Calibrate on durations "
            f"that {system} measured, or give --force to export it anyway."
        )
    if mismatch:
        warn(f"{scale.name} {mismatch}, so its magnitudes will be biased.")
    else:
        log.info("The formula is valid only for durations measured as the scale's own were.")


@dataclass(frozen=True)
class Export:
    """A linear formula and its station corrections, and how far they depart from the scale."""

    formula: Linear
    corrections: pd.DataFrame  # network, station, locations, channels and correction
    departure: Departure


def formula_for(scale: Scale, target: System, readings: Readings | None = None) -> Export:
    """The formula that `target` can run and that is closest to the scale, by least squares.

    The fit is over `readings`; else over the calibration's events, or else over a grid.
    """
    if readings is not None:
        events = _events_of(readings, scale, target)
        over = "the given readings' events"
    elif isinstance(scale, BayesianScale):
        events = scale.events
        over = "the calibration's events"
        if target.takes_corrections:
            events = events.assign(log_duration=events.site_log_duration)
    else:
        events = _grid(scale, target)
        over = "a grid of durations, distances and depths"
    terms = [target.distance, *target.other_terms]
    if not (isinstance(scale, FormulaScale) and scale.formula.duration_s):
        terms = [term for term in terms if term != "duration_s"]  # it extrapolates badly
    fitted = closest_linear(events, events[["md"]].to_numpy(), terms).coefficients.iloc[0]
    rounded = fitted.round(_COEFFICIENT_DECIMALS) + 0.0  # the sum turns -0.0 into 0.0
    formula = Linear(**rounded.rename({target.distance: "distance_km"}))
    columns = events[["log_duration", *terms]]
    line = fitted.constant + columns.fillna(columns.mean()).fillna(0) @ fitted[list(columns)]
    corrections = _corrections(scale, formula.log_duration)
    if readings is not None:
        corrections = _with_codes(corrections, usable(readings.rows))
    events = events.assign(miss=line - events.md)
    # Real events' M_D hold their stations' corrections, and so does a grid that was repeated.
    has_corrections = not target.takes_corrections and "is_plain" not in events
    drift = drift_of(scale) if readings is None else None
    return Export(formula, corrections, Departure(events, over, has_corrections, drift))


def _events_of(readings: Readings, scale: Scale, target: System) -> pd.DataFrame:
    """Each event's M_D, beside the means over the readings that the other system would average."""
    applied = apply_scale(scale, readings, Request())
    rows = applied.readings[~applied.readings.censored]
    rows = rows.assign(log_duration=np.log10(rows.duration_s), correction=0.0)
    if target.takes_corrections:
        corrections = _corrections(scale, slope=1)
        found = StationIndex.of_table(corrections).look_up(rows, corrections.correction)
        rows["correction"] = np.nan_to_num(found)
        if isinstance(scale, BayesianScale):  # its corrections are in log duration
            rows = rows.assign(log_duration=rows.log_duration + rows.correction, correction=0.0)
    means = ["log_duration", "duration_s", "epicentral_km", "hypocentral_km", "depth_km"]
    events = rows.groupby("event_id")[[*means, "correction"]].mean()
    events["md"] = applied.catalogue.set_index("event_id").md - events.correction
    events["origin_time"] = rows.groupby("event_id").origin_time.first()
    events = events.dropna(subset="md")
    if len(events) < _FEWEST_EVENTS:
        raise InputError(
            f"{readings.name} has {counted(len(events), 'usable event')}, and fitting a formula "
            f"needs {_FEWEST_EVENTS}. Give more readings, or leave out --readings."
        )
    return events


def _with_codes(corrections: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Fill in, from readings, the networks, locations and channels that the scale lacks."""
    channels = rows[SEED_ID].drop_duplicates()
    index = StationIndex.of_table(channels)
    filled = []
    for site in corrections[_CORRECTIONS].to_dict("records"):
        seen = channels.iloc[index.matches(site["network"], site["station"])]
        is_complete = site["network"] and site["channels"]
        if seen.empty or is_complete:
            filled.append(site)
            continue
        # A site that states its network keeps it.
        networks = np.full(len(seen), site["network"]) if site["network"] else seen.network
        for network, own in seen.groupby(networks):
            codes = {
                "network": network,
                "locations": ",".join(sorted(set(own.location))),
                "channels": ",".join(sorted(set(own.channel))),
            }
            filled.append(site | codes)
    return pd.DataFrame(filled, columns=_CORRECTIONS)


def _grid(scale: Scale, target: System) -> pd.DataFrame:
    """The scale's M_D on a grid of durations, distances and depths that spans its valid range.

    If `target` takes no corrections, the grid is repeated for each station with its correction.
    """
    ranges = {"epicentral_km": scale.ranges.get("hypocentral_km")} | scale.ranges
    limits = {name: ranges.get(name) or usual for name, usual in _USUAL_RANGES.items()}
    shortest_s, longest_s = limits["duration_s"]
    near_km, far_km = limits["epicentral_km"]
    top_km, bottom_km = limits["depth_km"]
    axes = (
        np.geomspace(max(shortest_s, 1), longest_s, 12),
        # Near and shallow events are the usual ones.
        np.geomspace(max(near_km, 5), max(far_km, 10), 8),
        np.geomspace(max(top_km, 1), max(bottom_km, 5), 4),
    )
    grid = pd.DataFrame(itertools.product(*axes), columns=list(_USUAL_RANGES))
    grid["md"] = scale.magnitude(grid.duration_s, grid.epicentral_km, grid.depth_km)
    grid["log_duration"] = np.log10(grid.duration_s)
    grid["hypocentral_km"] = np.hypot(grid.epicentral_km, grid.depth_km)
    corrections = scale.station_corrections().correction
    # Weighted by their readings, a regression's corrections average zero.
    fitted = isinstance(scale, FormulaScale) and scale.definition.fit is not None
    if target.takes_corrections or corrections.empty or fitted:
        return grid.assign(is_plain=True)
    return pd.concat([grid.assign(md=grid.md + correction) for correction in corrections])


def _corrections(scale: Scale, slope: float) -> pd.DataFrame:
    """Today's station corrections. `slope` turns a Bayesian scale's terms into magnitudes."""
    if isinstance(scale, BayesianScale):
        sites = scale.sites.assign(
            correction=-slope * scale.parameters.station_term[:-1].mean(axis=1)
        )
        # The latest epoch, and the busiest sensor first.
        current = sites[np.isinf(sites.end_s)].sort_values("n_readings", ascending=False)
        return current.sort_values("station", kind="stable") if len(sites) > 1 else current[:0]
    rows = []
    for label, correction in scale.station_corrections().correction.items():
        codes = split_label(label)
        rows.append((codes.network, codes.station, "", "", correction))
    return pd.DataFrame(rows, columns=_CORRECTIONS).astype({"network": "str", "station": "str"})
