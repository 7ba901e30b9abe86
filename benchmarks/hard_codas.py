"""Codas at a volcano, from trigger times alone, and in sequences.

python benchmarks/hard_codas.py [volcano triggers folds]
"""

import sys

import numpy as np
import pandas as pd
from common import DATA, RIDGECREST_INPUTS, need_data, show
from weak_codas import ALPINE, NEPAL

import bayesmd
from bayesmd.evaluation.crossval import held_out_ids

MONTSERRAT = [DATA / "waveforms" / "montserrat" / part for part in ("WAV", "events.csv")]
SEQUENCES = {"ridgecrest": RIDGECREST_INPUTS, "nepal": NEPAL, "alpine": ALPINE}
TRACE = ["event_id", "station", "channel"]


def volcano() -> dict[str, object]:
    rows = bayesmd.measure(*MONTSERRAT)
    read, flags = rows.dropna(subset="duration_s"), rows["flags"].str
    whole = read[~read.censored]
    scatter = np.log10(whole.duration_s).groupby(whole.event_id).std()
    return {
        "events": read.event_id.nunique(),
        "durations": len(read),
        **{flag: flags.contains(flag).sum() for flag in ("weak", "no_onset", "unclear_onset")},
        "median_scatter": scatter.median(),
        "mean_scatter": scatter.mean(),
    }


def from_triggers(name: str) -> dict[str, object]:
    """With no location and no picks, and a trigger 2 s after the first P, against the full run."""
    full = bayesmd.measure(*SEQUENCES[name]).query("duration_s > 0 and not censored")
    first = full.sort_values("travel_time_s").drop_duplicates("event_id")
    times = first.origin_time + pd.to_timedelta(first.travel_time_s + 2, unit="s")
    blind = bayesmd.measure(SEQUENCES[name][0], first[["event_id"]].assign(origin_time=times))
    both = full.merge(blind.query("duration_s > 0 and not censored"), on=TRACE)
    misses = np.log10(both.duration_s_y / both.duration_s_x).abs()
    return {
        "set": name,
        "full": len(full),
        "also_blind": len(both),
        "within_25%": (misses < 0.1).mean(),
    }


def in_folds(name: str) -> dict[str, object]:
    rows = bayesmd.measure(*SEQUENCES[name]).dropna(subset=["duration_s", "reference_magnitude"])
    early = ~rows.censored & (rows.duration_s < 0.6 * rows.travel_time_s)
    found = []
    for ids in held_out_ids(rows, "folds", 5):
        held_out = rows.event_id.isin(ids)
        found.append(bayesmd.predict(rows[held_out], bayesmd.calibrate(rows[~held_out], seed=1)))
    events = pd.concat(found).set_index("event_id")
    reference = rows.groupby("event_id").reference_magnitude.first()[events.index]
    return {
        "set": name,
        "events": len(events),
        "exact_and_early": early.sum(),
        "before_s": rows["flags"].str.contains("before_s").sum(),
        "rmse": np.sqrt(((events.md - reference) ** 2).mean()),
        "coverage": reference.between(events.md_lower, events.md_upper).mean(),
    }


if __name__ == "__main__":
    need_data()
    parts = sys.argv[1:] or ["volcano", "triggers", "folds"]
    if "volcano" in parts:
        show("Montserrat", [volcano()])
    if "triggers" in parts:
        show(
            "Sequences, from trigger times alone", list(map(from_triggers, ["ridgecrest", "nepal"]))
        )
    if "folds" in parts:
        show("Sequences, in five folds", list(map(in_folds, SEQUENCES)))
