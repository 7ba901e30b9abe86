"""Predictions for events that the scale was not calibrated on."""

import warnings
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from bayesmd.bayes.calibration import fit
from bayesmd.bayes.model.preset import Preset
from bayesmd.core.errors import DataWarning, InputError, choose, counted, log, warn
from bayesmd.evaluation.fair_rival import FAIR_RIVAL, FairRival
from bayesmd.formats.read import Readings
from bayesmd.scale.apply import INTERVAL, apply_scale, without_magnitudes
from bayesmd.scale.estimate import Estimator, Request
from bayesmd.scale.training import Training, training_set

SPLITS = ("folds", "forward")
NOMINAL_LEVELS = (0.3, 0.5, 0.7, 0.8, 0.9, 0.95)

_FORWARD_TRAINING_SHARE = 0.7


def held_out_ids(referenced: pd.DataFrame, split: str, folds: int) -> list[np.ndarray]:
    """The ids of the events to hold out, for each split.

    A fold is every `folds`-th event in time order. The one forward split is the latest events.
    """
    events = referenced.drop_duplicates("event_id").sort_values("origin_time", kind="stable")
    ids = events.event_id.to_numpy()
    if choose("split", split, SPLITS) == "forward":
        if events.origin_time.isna().any():
            raise InputError("--split forward needs an origin_time for every event. Use folds.")
        return [ids[int(_FORWARD_TRAINING_SHARE * len(ids)) :]]
    if not 2 <= folds <= len(ids):
        raise InputError(f"--folds is {folds}; give from 2 to {len(ids)}, the number of events.")
    return [ids[fold::folds] for fold in range(folds)]


def describe_split(split: str, folds: int) -> str:
    """How `held_out_ids` divides the events, in words."""
    if split == "forward":
        return (
            f"Scales were calibrated on the first {_FORWARD_TRAINING_SHARE:.0%} of the events, "
            "and predicted the rest."
        )
    return (
        f"Events were put in time order and divided in turn into {folds} folds; "
        "each fold was predicted by scales calibrated on the others."
    )


def blinded(readings: Readings, ids: np.ndarray) -> Readings:
    """These events' readings, with every magnitude taken out."""
    rows = readings.rows[readings.rows.event_id.isin(ids)]
    events = readings.events[readings.events.event_id.isin(ids)]
    return without_magnitudes(replace(readings, rows=rows, events=events))


def fit_method(name: str, training: Training, preset: Preset, seed: int) -> Estimator:
    """Calibrate one method. The fair rival takes its terms from the Bayesian scale's preset."""
    return FairRival(training, preset) if name == FAIR_RIVAL else fit(training, preset, seed)


def predictions(
    scale: Estimator, test: Readings, level: float, other_levels: tuple[float, ...] = NOMINAL_LEVELS
) -> pd.DataFrame:
    """The catalogue by event, with intervals at other levels as ``lower_0.5`` and so on."""
    result = apply_scale(scale, test, Request(level, force=True))
    table = result.catalogue.set_index("event_id")[[*INTERVAL, "n_stations", "flags"]]
    if table.md_sd.notna().any():
        for nominal in other_levels:
            other = apply_scale(scale, test, Request(nominal, force=True)).catalogue
            table[f"lower_{nominal}"] = other.md_lower.to_numpy()
            table[f"upper_{nominal}"] = other.md_upper.to_numpy()
    # The error bar that catalogues usually give: the standard error of the stations' mean.
    by_event = result.readings[result.readings.weight > 0].groupby("event_id").station_md
    table["usual_half_width"] = special.ndtri((1 + level) / 2) * by_event.sem()
    return table


def cross_validate(
    readings: Readings,
    methods: dict[str, Preset],
    splits: list[np.ndarray],
    level: float,
    seed: int,
) -> dict[str, pd.DataFrame]:
    """Each method's predictions. The first must work; a rival that cannot be fitted is dropped."""
    parts = defaultdict(list)
    failed = set()
    first = next(iter(methods))
    for number, ids in enumerate(splits, start=1):
        log.info("Holding out %s (%d of %d).", counted(len(ids), "event"), number, len(splits))
        rest = readings.rows[~readings.rows.event_id.isin(ids)]
        name = f"{readings.name}, without its held-out events,"
        training = training_set(replace(readings, name=name, rows=rest), None)
        for method, preset in methods.items():
            if method in failed:
                continue
            try:
                with expected_warnings():
                    scale = fit_method(method, training, preset, seed)
                    parts[method].append(predictions(scale, blinded(readings, ids), level))
            except InputError as error:
                if method == first:
                    raise
                warn(f"{error} It is left out of the comparison.")
                failed.add(method)
    return {name: pd.concat(tables) for name, tables in parts.items() if name not in failed}


def expected_warnings() -> "warnings.catch_warnings[None]":
    """Silence `DataWarning`, for work whose doubts are reported once for all folds, or by flags."""
    return warnings.catch_warnings(action="ignore", category=DataWarning)
