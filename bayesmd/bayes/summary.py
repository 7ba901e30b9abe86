"""A Bayesian scale in words and a few numbers."""

import textwrap

import numpy as np
import pandas as pd

from bayesmd.bayes.predictive.soundness import Checks
from bayesmd.bayes.stored.metadata import ScaleMetadata
from bayesmd.bayes.stored.netcdf import StoredScale
from bayesmd.core.errors import counted, listed
from bayesmd.core.text import aligned, ranges_text, signed
from bayesmd.scale.estimate import borrowing_note
from bayesmd.tables.times import date_text

_TERMS = {"constant": "", "log_duration": "log10 T", "hypocentral_km": "R", "depth_km": "Z"}
_PARAMETERS = {
    "magnitude_scatter": "scatter about the scale (magnitude)",
    "pick_scatter": "scatter of one pick (log10 s)",
    "station_spread": "spread of stations (log10 s)",
    "level_decay": "fall of log10 T per log10 end amplitude",
}
_OF_READINGS = "duration_s", "hypocentral_km", "depth_km"
_MOST_STATIONS = 60
_MOSTLY = 0.7
_FAR_BELOW = 0.1


def _row(label: str, draws: np.ndarray, spec: str) -> tuple[str, str, str]:
    low, high = np.quantile(draws, [0.05, 0.95])
    return label, format(np.mean(draws), spec), f"{low:{spec}} to {high:{spec}}"


def formula_text(formula: pd.DataFrame, n_sites: int) -> str:
    mean = formula.mean()
    terms = "".join(signed(mean[name], term, 3) for name, term in _TERMS.items() if term)
    return f"M_D = {mean.constant:.2f}{terms}{' + Sc' if n_sites > 1 else ''}"


def summarise(
    scale: StoredScale,
    formula: pd.DataFrame,
    corrections: pd.DataFrame,
    terms: list[str],
    checks: Checks | None,
) -> str:
    """`terms` holds what each term says of itself."""
    metadata = scale.metadata
    posterior = scale.tree["posterior"]
    sites = scale.sites
    n_events = metadata.coverage.n_with if metadata.coverage else len(scale.events)
    lender = metadata.borrowed_from
    is_unknown = {"station_spread": len(sites) < 2, "magnitude_scatter": bool(lender)}
    rows = [("", "estimate", "90% interval")]
    rows += [
        _row(term or name, formula[name], ".5f" if name.endswith("km") else ".2f")
        for name, term in _TERMS.items()
        if formula[name].any()
    ]
    rows += [
        _row(text, posterior[x].to_numpy(), ".3f")
        for x, text in _PARAMETERS.items()
        if x in posterior and not is_unknown.get(x)
    ]
    ranges = ranges_text({x: ends for x, ends in metadata.ranges.items() if x in _OF_READINGS})
    at_level = (
        ", at the station's usual end amplitude" if metadata.basis.level_sd is not None else ""
    )
    sc = " Sc: station correction." if len(sites) > 1 else ""
    notes = [
        f"{_calibrated_on(metadata, n_events)} It used {counted(metadata.n_readings, 'reading')} "
        f"at {counted(sites.code.nunique(), 'station')}: {ranges}."
        + (f" Duration rule: {metadata.rule}." if metadata.rule else ""),
        f"T: duration (s){at_level}. R: hypocentral distance (km). Z: depth (km).{sc} This is the "
        f"linear formula closest to the model. It differs from the model by "
        f"{metadata.formula_departure:.2f} (RMS). `predict` uses the whole model.",
    ]
    coverage = metadata.coverage
    parts = [
        f"{metadata.name}: {metadata.preset.title or 'Bayesian scale'}",
        textwrap.fill(notes[0], 96),
        *(
            [textwrap.fill(coverage.sentence(metadata.reference_type, metadata.basis.zones), 96)]
            if coverage
            else []
        ),
        f"  {formula_text(formula, len(sites))}",
        aligned(rows),
        textwrap.fill(notes[1], 96),
    ]
    parts += filter(None, terms)
    if len(sites) > 1:
        parts.append(_stations(corrections))
    closing = [*cautions(metadata, sites), metadata.diagnostics.verdict()]
    closing += [borrowing_note(lender)] if lender else [checks.verdict()] if checks else []
    return "\n\n".join([*parts, *(textwrap.fill(sentence, 96) for sentence in closing)])


def _calibrated_on(metadata: ScaleMetadata, n_events: int) -> str:
    events = counted(n_events, "event")
    coverage = metadata.coverage
    lowest, highest = metadata.ranges["magnitude"]
    if metadata.borrowed_from:
        return f"Calibrated without references, on {events} of M_D {lowest:.1f} to {highest:.1f}."
    low, high = (coverage.smallest, coverage.largest) if coverage else (lowest, None)
    high = highest if high is None else high
    text = (
        f"Calibrated against {metadata.reference_type or 'the reference'} of {events}, from "
        f"{low:.1f} to {high:.1f}."
    )
    if lowest < low - _FAR_BELOW:
        text += f" The events go down to M_D {lowest:.1f}, which is an extrapolation."
    return text


def cautions(metadata: ScaleMetadata, sites: pd.DataFrame) -> list[str]:
    """What the data could not settle."""
    found = []
    untied = sites.code.iloc[metadata.basis.untied_sites].unique()
    if len(untied):
        found.append(
            f"No reference and no shared event ties station {listed(untied)} to the other "
            "stations. M_D assumes that they read codas as the others do on average. Their events "
            "get wider intervals and the flag untied_stations."
        )
    if len(quiet := sites.code.iloc[list(metadata.basis.unresponsive_sites)].unique()):
        found.append(
            f"The durations at station {listed(quiet)} hardly change with the size of the event. "
            "They may be at a floor, such as S plus a few seconds. They get a lower weight."
        )
    for period in metadata.basis.periods:
        why = (
            "Long codas are as frequent as ever, so the network probably saw other events."
            if period.explained / period.step > _MOSTLY
            else "The data cannot say whether the events differ or the way of ending codas."
        )
        found.append(
            f"From {date_text(period.days[0])} to {date_text(period.days[1])} there are no "
            f"references, and codas are {10**period.step:.2f} times as long as in the times that "
            f"have them. {why} These {period.n_events:,} events get wider intervals and the flag "
            "duration_step."
        )
    return found


def _stations(table: pd.DataFrame) -> str:
    busiest = table.nlargest(_MOST_STATIONS, "n_readings").sort_index()
    rows = [("station", "Sc", "90% interval", "readings")]
    rows += [
        (
            str(x.Index),
            f"{x.correction:+.2f}",
            f"{x.lower:+.2f} to {x.upper:+.2f}",
            f"{x.n_readings:,}",
        )
        for x in busiest.itertuples()
    ]
    if len(table) > len(busiest):
        rest = len(table) - len(busiest)
        return aligned(rows) + f"\n  and {rest} more: `bayesmd scales FILE -o corrections.csv`"
    return aligned(rows)
