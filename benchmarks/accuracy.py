"""Held-out accuracy on the real data, beside both kinds of least squares.

python benchmarks/accuracy.py [norway lena dominican calaveras mammoth ridgecrest] [CASE...]
"""

import sys
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from common import RIDGECREST_INPUTS, bulletin_readings, need_data, show
from situations import SITUATIONS, keeping_references

import bayesmd
from bayesmd.bayes.model.preset import load_preset
from bayesmd.evaluation.crossval import blinded, held_out_ids, predictions
from bayesmd.evaluation.fair_rival import FairRival
from bayesmd.formats.read import load_readings
from bayesmd.scale.training import training_set

SETS = ["norway", "lena", "dominican", "calaveras", "mammoth", "ridgecrest"]
CASES = ["folds", "forward", "network", *SITUATIONS]
FEWEST_FOR_HALVES = 500


def splits(rows: pd.DataFrame, case: str) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    held_out = held_out_ids(rows, "forward" if case == "forward" else "folds", 5)
    if case in SITUATIONS and rows.event_id.nunique() >= FEWEST_FOR_HALVES:
        held_out = held_out_ids(rows, "folds", 2)[:1]
    for ids in held_out:
        train, test = rows[~rows.event_id.isin(ids)], rows[rows.event_id.isin(ids)]
        yield keeping_references(train, case) if case in SITUATIONS else train, test


def half_of_each_event(rows: pd.DataFrame) -> pd.DataFrame:
    shuffled = rows.sample(frac=1, random_state=1).groupby("event_id").station
    return rows[(shuffled.cumcount() < shuffled.transform("size") / 2).reindex(rows.index)]


def rivals(train: pd.DataFrame, test: pd.DataFrame) -> dict[str, pd.Series]:
    # The usual practice gives every accepted reading the same weight.
    train, test = (x.drop(columns="weight", errors="ignore") for x in (train, test))
    options = {"reference": test.reference_type.iloc[0]}
    papers = bayesmd.calibrate(train, "least-squares", **options)
    papers = bayesmd.predict(test, papers).set_index("event_id")
    fair = FairRival(training_set(load_readings(train, options), None), load_preset("hierarchical"))
    blind = blinded(load_readings(test, {}), test.event_id.unique())
    return {"papers": papers.md, "fair": predictions(fair, blind, 0.9, ()).md}


def score(readings: pd.DataFrame, case: str) -> list[dict[str, object]]:
    rows = readings.filter(regex="^(?!agency_)").dropna(
        subset=["reference_magnitude", "duration_s", "epicentral_km", "depth_km"]
    )
    rows = rows[rows.weight.fillna(1) > 0] if "weight" in rows else rows
    found, checks = defaultdict(list), []
    kind = rows.reference_type.iloc[0]  # an Md is a reference only when it is asked for
    for train, test in splits(rows, case):
        model = "network" if case == "network" else "hierarchical"
        scale = bayesmd.calibrate(train, model, seed=1, reference=kind)
        checks.append(scale.metadata.diagnostics)
        variants = {case: (test, "calibration")}
        if case == "folds":
            variants |= {
                "outage": (half_of_each_event(test), "calibration"),
                "flat": (test, "flat"),
            }
        for name, (given, population) in variants.items():
            catalogue = bayesmd.predict(given, scale, population=population).set_index("event_id")
            reference = given.groupby("event_id").reference_magnitude.first()
            found[name].append(catalogue.assign(reference=reference, **rivals(train, given)))
    sampler = {
        "fits": len(checks),
        "converged": sum(check.converged for check in checks),
        "retried": sum(check.attempts > 1 for check in checks),
        "least_ess": round(min(check.ess_bulk for check in checks)),
    }
    return [{"case": name} | figures(pd.concat(parts)) | sampler for name, parts in found.items()]


def figures(events: pd.DataFrame) -> dict[str, object]:
    rmse = np.sqrt((events[["md", "papers", "fair"]].sub(events.reference, axis=0) ** 2).mean())
    inside = events.reference.between(events.md_lower, events.md_upper)
    return {
        "events": events.md.count(),
        "rmse": rmse.md,
        "papers": rmse.papers,
        "fair": rmse.fair,
        "bias": (events.md - events.reference).mean(),
        "coverage": inside.mean(),
        "top_tenth": inside[events.md >= events.md.quantile(0.9)].mean(),
        "one_station": inside[events.n_stations == 1].mean(),
        "slope": np.polyfit(events.reference, events.md, 1)[0],
    }


def cases_for(name: str, readings: pd.DataFrame) -> list[str]:
    if name == "ridgecrest":
        return ["folds", "largest"]
    if name == "mammoth":
        return ["all", "largest"]
    return CASES if readings.event_id.nunique() >= FEWEST_FOR_HALVES else CASES[:3]


if __name__ == "__main__":
    need_data()
    for name in [x for x in SETS if x in sys.argv] or SETS:
        readings = (
            bayesmd.measure(*RIDGECREST_INPUTS) if name == "ridgecrest" else bulletin_readings(name)
        )
        cases = [x for x in CASES if x in sys.argv] or cases_for(name, readings)
        show(name, [row for case in cases for row in score(readings, case)])
