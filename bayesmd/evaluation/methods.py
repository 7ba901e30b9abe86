"""Sets up a fair contest: every method on the same held-out events."""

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
    expected_warnings,
    held_out_ids,
    predictions,
)
from bayesmd.evaluation.drift import station_residuals
from bayesmd.evaluation.extrapolation import extrapolation_scores, transfer_scores
from bayesmd.evaluation.fair_rival import FAIR_RIVAL, FairRival
from bayesmd.evaluation.unreferenced import unreferenced_levels
from bayesmd.evaluation.weak_spots import Reach
from bayesmd.formats.bulletin import unused_id
from bayesmd.formats.read import Readings
from bayesmd.scale.apply import apply_scale
from bayesmd.scale.base import Scale
from bayesmd.scale.estimate import Request
from bayesmd.scale.formula import FormulaScale
from bayesmd.scale.training import Training, training_set

_RIVALS = ("least-squares", "orthogonal")
# A method that covers fewer of the events than this would shrink everyone's sample too much.
_LEAST_SHARE_COVERED = 0.7


def by_name(scales: list[Scale], taken: list[str]) -> dict[str, Scale]:
    named: dict[str, Scale] = {}
    for scale in scales:
        named[unused_id(scale.name, [*taken, *named])] = scale
    return named


def without_readings(scales: list[Scale], level: float) -> Comparison:
    named = by_name(scales, [])
    first = scales[0]
    notes = {
        name: _definition_notes(s, first.rule, first.reference_type, first.name)
        for name, s in named.items()
        if s is not first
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
    training = training_set(readings, rule)
    readings = replace(readings, rows=training.rows)
    splits = held_out_ids(training.referenced, split, folds)
    presets = [preset, *(load_preset(name) for name in _RIVALS if name != preset.name)]
    methods = {each.name: each for each in presets}
    if preset.method == "bayesian":
        methods[FAIR_RIVAL] = preset
    tables = cross_validate(readings, methods, splits, level, seed)
    methods = {name: each for name, each in methods.items() if name in tables}
    extrapolation = extrapolation_scores(readings, methods, level, seed)
    transfer = transfer_scores(readings, methods, level, seed)
    log.info("Calibrating on all events.")
    scales = {each.name: fit(training, each, seed) for each in presets if each.name in tables}
    refitted = list(methods)
    named = by_name(given, [*methods, AGENCY])
    ids = np.concatenate(splits)
    facts = _event_facts(training).loc[ids]
    if training.reference_type != "Md" and facts.agency_md.notna().any():
        tables[AGENCY] = facts.agency_md.to_frame("md")
    with expected_warnings():
        tables |= {
            name: predictions(scale, blinded(readings, ids), level) for name, scale in named.items()
        }
        everything = blinded(readings, training.rows.event_id.unique())
        applied = apply_scale(scales[preset.name], everything, Request(level))
        own_md = applied.catalogue.set_index("event_id").md
        md = {x: predictions(scale, everything, level, ()).md for x, scale in named.items()}
        unreferenced = unreferenced_levels(training, {preset.name: own_md} | md)
    scored = _on_common_events(tables, facts.drop(columns="agency_md"))
    notes = {name: _notes(name, scale, scored, training) for name, scale in named.items()}
    notes = {name: _refit_notes(name, scored, tables, level) for name in refitted} | notes
    if FAIR_RIVAL in methods:
        evidence = ", ".join(FairRival(training, preset).evidence)
        notes[FAIR_RIVAL].append(f"Least squares with the Bayesian scale's evidence: {evidence}.")
    protocol = (
        f"Events were put in time order and divided in turn into {folds} folds; "
        "each fold was predicted by scales calibrated on the others."
        if len(splits) > 1
        else "Scales were calibrated on the first 70% of the events, and predicted the rest."
    )
    return Comparison(
        scales | named,
        level,
        seed,
        readings.name,
        protocol,
        refitted,
        scored,
        station_residuals(applied.readings),
        training.rows,
        notes={name: found for name, found in notes.items() if found},
        extrapolation=extrapolation,
        reach=Reach.of(own_md.dropna(), scored.event_id),
        transfer=transfer,
        unreferenced=unreferenced,
    )


def _event_facts(training: Training) -> pd.DataFrame:
    return training.referenced.groupby("event_id").agg(
        reference=("reference_magnitude", "first"),
        origin_time=("origin_time", "first"),
        epicentral_km=("epicentral_km", "mean"),
        depth_km=("depth_km", "first"),
        agency_md=("agency_event_md", "first"),
    )


def _on_common_events(tables: dict[str, pd.DataFrame], facts: pd.DataFrame) -> pd.DataFrame:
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
    events = scored[scored.method == name]
    notes = []
    if name == next(iter(tables)) and (left_out := len(tables[name]) - len(events)):
        notes.append(
            f"{left_out} more events are not scored, since another method gives them no magnitude."
        )
    if events["flags"].str.contains("unconverged").any():
        notes.append("The fit did not converge in every fold.")
    several = events.dropna(subset="usual_half_width")
    if name == _RIVALS[0]:
        notes.append("Its intervals here come from the scatter of its calibration events.")
    if name == _RIVALS[0] and len(several) > len(events) / 2:
        held = ((several.md - several.reference).abs() <= several.usual_half_width).mean()
        notes[-1] += (
            " The usual ones, from the standard error of the stations' mean, contain the reference "
            f"for {held:.0%} of events at a nominal {level:.0%}."
        )
    return notes


def _notes(name: str, scale: Scale, scored: pd.DataFrame, training: Training) -> list[str]:
    events = scored[scored.method == name]
    notes = []
    trained = scale.trained
    seen = events.event_id.isin(trained.event_ids).sum() if trained else 0
    if trained and trained.digest == training.trained().digest:
        notes.append("It is scored on its own training data, so its scores are too good.")
    elif seen:
        notes.append(
            f"By their ids, {seen} of these events are its own training data, "
            "so its scores are too good."
        )
    if outside := events["flags"].str.contains("out_of_range").sum():
        notes.append(f"{outside} of {len(events)} events are outside its valid range.")
    return notes + _definition_notes(scale, training.rule, training.reference_type, "the readings")


def _definition_notes(scale: Scale, rule: str, reference_type: str, whose: str) -> list[str]:
    notes = []
    defined = scale.definition.duration.definition if isinstance(scale, FormulaScale) else ""
    if scale.rule != rule or (defined and not rule):
        own = defined or (f"{scale.rule!r}." if scale.rule else "not recorded.")
        theirs = repr(rule) if rule else "not recorded"
        notes.append(
            "Durations may be defined differently, which offsets magnitudes. The duration rule "
            f"of {whose} is {theirs}. The rule of this scale: {own}"
        )
    if scale.reference_type and reference_type and scale.reference_type != reference_type:
        notes.append(f"It estimates {scale.reference_type}, not {reference_type}.")
    return notes
