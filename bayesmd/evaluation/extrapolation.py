"""Tests a scale beyond its references, by hiding those of half the events.

That is the case that users are in: the larger, the later or the nearer events have a reference,
and the others need M_D.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesmd.bayes.model.preset import Preset
from bayesmd.core.errors import InputError, listed, log
from bayesmd.evaluation.crossval import (
    blinded,
    expected_warnings,
    fit_method,
    predictions,
)
from bayesmd.evaluation.weak_spots import BIAS_THAT_MATTERS, group_scores, lowest_chance_coverage
from bayesmd.formats.read import Readings
from bayesmd.scale.training import training_set
from bayesmd.tables.columns import REFERENCE

_FEWEST_SMALL_EVENTS = 10
_FEWEST_IN_HALF = 20
_QUICK_SAMPLER = {"chains": 2, "draws": 250, "retries": 0}  # only a mean score is wanted
_CLEARLY_WORSE_RMSE_RATIO = 1.25
_COVERAGE_LOSS_THAT_MATTERS = 0.05


class _Half(NamedTuple):
    """The events on one side of the median of a column."""

    name: str
    column: str
    is_lower: bool


_HALVES = (
    _Half("earlier", "origin_time", is_lower=True),
    _Half("western", "longitude", is_lower=True),
    _Half("farther", "epicentral_km", is_lower=False),
)


def extrapolation_scores(
    readings: Readings, methods: dict[str, Preset], level: float, seed: int
) -> pd.DataFrame:
    """Each method's scores on the smaller half of the events, with their references hidden.

    The table is empty if that half has too few events.
    """
    reference = readings.rows.groupby("event_id").reference_magnitude.first().dropna()
    median = reference.quantile(0.5, interpolation="higher")
    hidden = reference[reference < median]
    if len(hidden) < _FEWEST_SMALL_EVENTS:
        return pd.DataFrame()
    log.info("Hiding the references below %.1f.", median)
    scores = _scores_with_hidden(readings, hidden, methods, level, seed)
    if len(scores):
        scores.insert(0, "hidden_below", median)
    return scores.round(3)


def transfer_scores(
    readings: Readings, methods: dict[str, Preset], level: float, seed: int
) -> pd.DataFrame:
    """One row per method and ``hidden`` half: the earlier, the western and the farther."""
    by_event = readings.rows.dropna(subset="reference_magnitude").groupby("event_id")
    tables = []
    for half in _HALVES:
        rank = by_event[half.column].mean().rank(ascending=half.is_lower, method="max", pct=True)
        hidden = by_event.reference_magnitude.first()[rank <= 0.5]
        if len(hidden) >= _FEWEST_IN_HALF:
            log.info("Hiding the references of the %s half.", half.name)
            scores = _scores_with_hidden(readings, hidden, methods, level, seed)
            tables.append(scores.reset_index().assign(hidden=half.name))
    return pd.concat(tables, ignore_index=True).round(3) if tables else pd.DataFrame()


def _scores_with_hidden(
    readings: Readings, hidden: pd.Series, methods: dict[str, Preset], level: float, seed: int
) -> pd.DataFrame:
    """Calibrate each method without the `hidden` references, and score it on them.

    A method that the other events cannot fix has no row. If that is the first, none has.
    """
    rows = readings.rows
    is_hidden = rows.event_id.isin(hidden.index)
    masked = rows.assign(**{column: rows[column].mask(is_hidden) for column in REFERENCE})
    test = blinded(readings, hidden.index.to_numpy())
    first = next(iter(methods))
    scores: dict[str, dict[str, float]] = {}
    for name, preset in methods.items():
        try:
            with expected_warnings():
                training = training_set(replace(readings, rows=masked), None)
                scale = fit_method(name, training, _shortened(preset), seed)
                found = predictions(scale, test, level, other_levels=())
        except InputError:
            if name == first:
                break
        else:
            scores[name] = group_scores(found.assign(reference=hidden).dropna(subset="md"))
    return pd.DataFrame.from_dict(scores, orient="index").rename_axis("method")


def _shortened(preset: Preset) -> Preset:
    """The preset with a quick sampler, unless the user has stated the draws or the chains."""
    if preset.sampler.draws or preset.sampler.chains:
        return preset
    return preset.model_copy(update={"sampler": preset.sampler.model_copy(update=_QUICK_SAMPLER)})


def transfer_sentences(scores: pd.DataFrame, reference: str) -> list[str]:
    """Describe the first method's `transfer_scores`, and name a rival that is clearly better."""
    if scores.empty:
        return []
    parts = []
    warnings = []
    for half, own in scores.groupby("hidden", sort=False):
        ours = own.rmse.iloc[0]
        rivals = own.set_index("method").rmse.iloc[1:]
        parts.append(f"{ours:.2f} for the {half} half")
        if ours > _CLEARLY_WORSE_RMSE_RATIO * rivals.min():
            warnings.append(
                f"For the {half} half, {rivals.idxmin()} is clearly better ({rivals.min():.2f})."
            )
    hidden = f"With {reference} hidden for one half of the events, the RMSE is {listed(parts)}."
    return [hidden, *warnings]


def extrapolation_sentence(
    scores: pd.DataFrame, held_out: pd.DataFrame, level: float, reference: str
) -> str:
    """Describe the first method's row of `extrapolation_scores`, and warn if it is poor.

    `held_out` holds that method's predictions from references of all sizes. Events that are chosen
    for a low reference have a positive bias under any scale, so only the change from those
    predictions is the harm of extrapolating.
    """
    if scores.empty:
        return "There are too few references to test M_D below them."
    ours = scores.iloc[0]
    sentence = (
        f"With {reference} hidden for the {ours.events:,.0f} events below {ours.hidden_below:.1f}, "
        f"their M_D has a bias of {ours.bias:+.2f} and an RMSE of {ours.rmse:.2f}, and "
        f"{ours.coverage:.0%} of the intervals contain it."
    )
    small = held_out[held_out.reference < ours.hidden_below]
    usual = {"bias": 0.0, "rmse": np.inf, "coverage": level}
    if len(small) >= _FEWEST_SMALL_EVENTS:
        usual = group_scores(small)
        sentence += (
            f" With references of all sizes, such events have a bias of {usual['bias']:+.2f}, "
            f"an RMSE of {usual['rmse']:.2f} and a coverage of {usual['coverage']:.0%}."
        )
    if _is_clearly_worse(ours, usual, level):
        sentence += " Be careful with events that are smaller than your references."
    return sentence


def _is_clearly_worse(scores: pd.Series, usual: dict[str, float], level: float) -> bool:
    """Whether the bias, the RMSE or the coverage is clearly worse than the usual one."""
    expected_coverage = min(usual["coverage"], level)
    lowest_coverage = min(
        expected_coverage - _COVERAGE_LOSS_THAT_MATTERS,
        lowest_chance_coverage(scores.events, expected_coverage),
    )
    return (
        abs(scores.bias) > abs(usual["bias"]) + BIAS_THAT_MATTERS
        or scores.rmse > _CLEARLY_WORSE_RMSE_RATIO * usual["rmse"]
        or scores.coverage < lowest_coverage
    )
