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
_MOSTLY_EXPLAINED = 0.7
_FAR_BEYOND = 0.1  # in magnitude
_LINE_WIDTH = 96


def _row(label: str, draws: np.ndarray, spec: str) -> tuple[str, str, str]:
    low, high = np.quantile(draws, [0.05, 0.95])
    return label, format(np.mean(draws), spec), f"{low:{spec}} to {high:{spec}}"


def formula_text(formula: pd.DataFrame, n_sites: int) -> str:
    """The mean of these draws of a formula, as an equation."""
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
    """The text that printing a scale shows. `terms` holds what each term says of itself."""
    metadata = scale.metadata
    sites = scale.sites
    parts = [f"{metadata.name}: {metadata.preset.title or 'Bayesian scale'}"]
    parts.append(_wrapped(_data_used(scale)))
    if metadata.coverage:
        sentence = metadata.coverage.sentence(metadata.reference_type, metadata.basis.zones)
        parts.append(_wrapped(sentence))
    parts.append(f"  {formula_text(formula, len(sites))}")
    parts.append(_estimates(scale, formula))
    parts.append(_wrapped(_legend(scale)))
    parts += [text for text in terms if text]
    if len(sites) > 1:
        parts.append(_stations(corrections))

    closing = [*cautions(metadata, sites), metadata.diagnostics.verdict()]
    if metadata.borrowed_from:
        closing.append(borrowing_note(metadata.borrowed_from))
    elif checks:
        closing.append(checks.verdict())
    return "\n\n".join([*parts, *map(_wrapped, closing)])


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _LINE_WIDTH)


def _data_used(scale: StoredScale) -> str:
    metadata = scale.metadata
    n_events = metadata.coverage.n_with if metadata.coverage else len(scale.events)
    ranges = ranges_text({x: ends for x, ends in metadata.ranges.items() if x in _OF_READINGS})
    text = (
        f"{_calibrated_on(metadata, n_events)} It used {counted(metadata.n_readings, 'reading')} "
        f"at {counted(scale.sites.code.nunique(), 'station')}: {ranges}."
    )
    if metadata.rule:
        text += f" Duration rule: {metadata.rule}."
    return text


def _estimates(scale: StoredScale, formula: pd.DataFrame) -> str:
    """A table of the formula's coefficients, and of the scatters that the data could show."""
    posterior = scale.tree["posterior"]
    is_unknown = {
        "station_spread": len(scale.sites) < 2,
        "magnitude_scatter": bool(scale.metadata.borrowed_from),
    }
    rows = [("", "estimate", "90% interval")]
    for name, symbol in _TERMS.items():
        if formula[name].any():
            rows.append(
                _row(symbol or name, formula[name], ".5f" if name.endswith("km") else ".2f")
            )
    for name, label in _PARAMETERS.items():
        if name in posterior and not is_unknown.get(name):
            rows.append(_row(label, posterior[name].to_numpy(), ".3f"))
    return aligned(rows)


def _legend(scale: StoredScale) -> str:
    """What the formula's symbols mean, and how close it is to the model."""
    text = "T: duration (s)"
    if scale.metadata.basis.level_sd is not None:
        text += ", at the station's usual end amplitude"
    text += ". R: hypocentral distance (km). Z: depth (km)."
    if len(scale.sites) > 1:
        text += " Sc: station correction."
    return (
        f"{text} This is the linear formula closest to the model. It differs from the model by "
        f"{scale.metadata.formula_departure:.2f} (RMS). `predict` uses the whole model."
    )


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
    if lowest < low - _FAR_BEYOND:
        text += f" The events go down to M_D {lowest:.1f}, which is an extrapolation."
    if highest > high + _FAR_BEYOND:
        text += f" The events go up to M_D {highest:.1f}, which is an extrapolation."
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
            if period.explained / period.step > _MOSTLY_EXPLAINED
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
    """A table of the corrections of the stations with most readings."""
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
