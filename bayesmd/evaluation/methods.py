"""Builds a `Comparison`: every method is scored on the same held-out events."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesmd.bayes.calibration import fit
from bayesmd.bayes.model.preset import Preset, load_preset
from bayesmd.core.errors import InputError, log, warn
from bayesmd.evaluation.comparison import AGENCY, Comparison
from bayesmd.evaluation.crossval import (
    blinded,
    cross_validate,
    describe_split,
    expected_warnings,
    held_out_ids,
    predictions,
)
from bayesmd.evaluation.drift import station_residuals
from bayesmd.evaluation.extrapolation import extrapolation_scores, transfer_scores
from bayesmd.evaluation.fair_rival import FAIR_RIVAL, FairRival
from bayesmd.evaluation.unreferenced import unreferenced_levels
from bayesmd.evaluation.weak_spots import ScoredRange
from bayesmd.formats.bulletin import unused_id
from bayesmd.formats.read import Readings
from bayesmd.scale.apply import apply_scale
from bayesmd.scale.base import Scale
from bayesmd.scale.estimate import Request
from bayesmd.scale.formula import FormulaScale
from bayesmd.scale.training import Training, training_set
from bayesmd.tables.flags import FLAGS, has_flag

_LEAST_SQUARES = "least-squares"
_RIVALS = (_LEAST_SQUARES, "orthogonal")
# A method that covers fewer of the events than this would shrink everyone's sample too much.
_LEAST_SHARE_COVERED = 0.7
_RANGE_FLAGS = sorted(flag for flag in FLAGS if flag.startswith("out_of_range_"))


def without_readings(scales: list[Scale], level: float) -> Comparison:
    """A comparison of the scales' formulas alone, with no scores."""
    named = _by_unique_name(scales, taken=[])
    first = scales[0]
    notes = {
        name: _definition_notes(scale, first.rule, first.reference_type, whose=first.name)
        for name, scale in named.items()
        if scale is not first
    }
    return Comparison(named, level, notes=notes)


def cross_validate_methods(
    readings: Readings,
    given: list[Scale],
    preset: Preset,
    rule: str | None,
    split: str,
    folds: int,
    level: float,
    seed: int,
) -> Comparison:
    """Score `preset`, its rivals, the agency's magnitudes and the `given` scales.

    The preset and its rivals are calibrated again for each split. The given scales are not.
    """
    training = training_set(readings, rule)
    readings = replace(readings, rows=training.rows)
    splits = held_out_ids(training.referenced, split, folds)

    methods = _with_rivals(preset)
    tables = cross_validate(readings, methods, splits, level, seed)
    methods = {name: methods[name] for name in tables}  # without those that could not be fitted
    extrapolation = extrapolation_scores(readings, methods, level, seed)
    transfer = transfer_scores(readings, methods, level, seed)

    log.info("Calibrating on all events.")
    calibrated = {
        name: fit(training, methods[name], seed) for name in methods if name != FAIR_RIVAL
    }
    named = _by_unique_name(given, taken=[*methods, AGENCY])
    scored_ids = np.concatenate(splits)
    facts = _event_facts(training).loc[scored_ids]
    if training.reference_type != "Md" and facts.agency_md.notna().any():
        tables[AGENCY] = facts.agency_md.to_frame("md")
    with expected_warnings():
        all_events = blinded(readings, training.rows.event_id.unique())
        applied = apply_scale(calibrated[preset.name], all_events, Request(level))
        md_of_all_events = {preset.name: applied.catalogue.set_index("event_id").md}
        for name, scale in named.items():
            tables[name] = predictions(scale, blinded(readings, scored_ids), level)
            md_of_all_events[name] = predictions(scale, all_events, level, other_levels=()).md
        unreferenced = unreferenced_levels(training, md_of_all_events)
    scored = _on_common_events(tables, facts.drop(columns="agency_md"))

    notes = {name: _refit_notes(name, scored, tables, level) for name in methods}
    if FAIR_RIVAL in methods:
        evidence = ", ".join(FairRival(training, preset).evidence)
        notes[FAIR_RIVAL].append(f"Least squares with the Bayesian scale's evidence: {evidence}.")
    scored_in_sample = []
    for name, scale in named.items():
        events = scored[scored.method == name]
        in_sample = _in_sample_notes(scale, events, training)
        if in_sample:
            scored_in_sample.append(name)
        notes[name] = [
            *in_sample,
            *_range_notes(events),
            *_definition_notes(scale, training.rule, training.reference_type, whose="the readings"),
        ]

    return Comparison(
        scales=calibrated | named,
        level=level,
        seed=seed,
        source=readings.name,
        protocol=describe_split(split, folds),
        refitted=list(methods),
        predictions=scored,
        residuals=station_residuals(applied.readings),
        readings=training.rows,
        notes={name: found for name, found in notes.items() if found},
        extrapolation=extrapolation,
        reach=ScoredRange.of(md_of_all_events[preset.name].dropna(), scored.event_id),
        transfer=transfer,
        unreferenced=unreferenced,
        scored_in_sample=scored_in_sample,
    )


def _with_rivals(preset: Preset) -> dict[str, Preset]:
    """The methods to cross-validate, by name. The user's comes first."""
    rivals = [load_preset(name) for name in _RIVALS if name != preset.name]
    methods = {each.name: each for each in [preset, *rivals]}
    if preset.method == "bayesian":
        methods[FAIR_RIVAL] = preset
    return methods


def _by_unique_name(scales: list[Scale], taken: list[str]) -> dict[str, Scale]:
    """The scales by name. A name that is `taken`, or that repeats, gets a number."""
    named: dict[str, Scale] = {}
    for scale in scales:
        named[unused_id(scale.name, [*taken, *named])] = scale
    return named


def _event_facts(training: Training) -> pd.DataFrame:
    """For each event with a reference, what its errors are scored by and plotted against."""
    return training.referenced.groupby("event_id").agg(
        reference=("reference_magnitude", "first"),
        origin_time=("origin_time", "first"),
        epicentral_km=("epicentral_km", "mean"),
        depth_km=("depth_km", "first"),
        agency_md=("agency_event_md", "first"),
    )


def _on_common_events(tables: dict[str, pd.DataFrame], facts: pd.DataFrame) -> pd.DataFrame:
    """One row for each method and event, for the events that every method gives a magnitude."""
    kept = {}
    common = facts.index
    for name, table in tables.items():
        covered = common.intersection(table.index[table.md.notna()])
        if len(covered) >= _LEAST_SHARE_COVERED * len(facts):
            kept[name] = table
            common = covered
        else:
            warn(
                f"{name} gives only {table.md.count()} of {len(facts)} events a magnitude, "
                "so it is not scored."
            )
    if len(common) < 2:
        raise InputError("Fewer than two events could be scored. Give more readings.")
    joined = {name: table.loc[common].join(facts) for name, table in kept.items()}
    return pd.concat(joined, names=["method", "event_id"]).reset_index().fillna({"flags": ""})


def _refit_notes(
    name: str, scored: pd.DataFrame, tables: dict[str, pd.DataFrame], level: float
) -> list[str]:
    """What a reader must know to judge the scores of a cross-validated method."""
    events = scored[scored.method == name]
    notes = []
    is_first = name == next(iter(tables))
    left_out = len(tables[name]) - len(events)
    if is_first and left_out:
        notes.append(
            f"{left_out} more events are not scored, since another method gives them no magnitude."
        )
    if has_flag(events["flags"], "unconverged").any():
        notes.append("The fit did not converge in every fold.")
    if name == _LEAST_SQUARES:
        notes.append(_least_squares_note(events, level))
    return notes


def _least_squares_note(events: pd.DataFrame, level: float) -> str:
    """Say how its intervals were made, and how the usual error bars would have done."""
    note = "Its intervals here come from the scatter of its calibration events."
    with_error_bar = events.dropna(subset="usual_half_width")
    if len(with_error_bar) <= len(events) / 2:
        return note
    error = with_error_bar.md - with_error_bar.reference
    coverage = (error.abs() <= with_error_bar.usual_half_width).mean()
    return (
        f"{note} The usual ones, from the standard error of the stations' mean, contain the "
        f"reference for {coverage:.0%} of events at a nominal {level:.0%}."
    )


def _in_sample_notes(scale: Scale, events: pd.DataFrame, training: Training) -> list[str]:
    """A note if a given scale was calibrated on events that it is scored on."""
    if not scale.trained:
        return []
    if scale.trained.digest == training.trained().digest:
        return ["It is scored on its own training data, so its scores are too good."]
    n_seen = events.event_id.isin(scale.trained.event_ids).sum()
    if not n_seen:
        return []
    return [
        f"By their ids, {n_seen} of these events are its own training data, "
        "so its scores are too good."
    ]


def _range_notes(events: pd.DataFrame) -> list[str]:
    """A note if a given scale is scored outside its valid range."""
    n_outside = has_flag(events["flags"], *_RANGE_FLAGS).sum()
    return (
        [f"{n_outside} of {len(events)} events are outside its valid range."] if n_outside else []
    )


def _definition_notes(scale: Scale, rule: str, reference_type: str, whose: str) -> list[str]:
    """Notes if the scale's durations or magnitude type may differ from those of `whose`."""
    notes = []
    definition = scale.definition.duration.definition if isinstance(scale, FormulaScale) else ""
    if scale.rule != rule or (definition and not rule):
        own = definition or (f"{scale.rule!r}." if scale.rule else "not recorded.")
        theirs = repr(rule) if rule else "not recorded"
        notes.append(
            "Durations may be defined differently, which offsets magnitudes. The duration rule "
            f"of {whose} is {theirs}. The rule of this scale: {own}"
        )
    if scale.reference_type and reference_type and scale.reference_type != reference_type:
        notes.append(f"It estimates {scale.reference_type}, not {reference_type}.")
    return notes
