"""Magnitudes from Ridgecrest, whole and cut short, and durations beside an agency's.

python benchmarks/coda_accuracy.py [RULE...]
"""

import sys
from collections import defaultdict

import numpy as np
import obspy
import pandas as pd
from common import DATA, RIDGECREST, RIDGECREST_INPUTS, need_data, show

import bayesmd
from bayesmd.evaluation.crossval import held_out_ids

CUT_AFTER_P_S = 30


def cut_records(whole: pd.DataFrame) -> obspy.Stream:
    index = pd.read_csv(RIDGECREST / "index.csv", dtype={"event_id": str})
    rows = whole.dropna(subset="travel_time_s").merge(index[["event_id", "station", "file"]])
    ends = [
        obspy.UTCDateTime(x.origin_time.timestamp() + x.travel_time_s + CUT_AFTER_P_S)
        for x in rows.itertuples()
    ]
    return obspy.Stream(
        [
            obspy.read(RIDGECREST / file, "MSEED")[0].slice(endtime=end)
            for file, end in zip(rows.file, ends, strict=True)
        ]
    )


def ridgecrest(rule: str) -> list[dict[str, object]]:
    whole = bayesmd.measure(*RIDGECREST_INPUTS, rule=rule)
    cut = bayesmd.measure(cut_records(whole), *RIDGECREST_INPUTS[1:], rule=rule)
    parts = defaultdict(list)
    for ids in held_out_ids(whole, "folds", 5):
        train = whole[~whole.event_id.isin(ids)]
        scale, rival = bayesmd.calibrate(train, seed=1), bayesmd.calibrate(train, "least-squares")
        for case, rows, chosen in (
            ("whole", whole, scale),
            ("cut", cut, scale),
            ("whole, least squares", whole, rival),
        ):
            parts[case].append(
                bayesmd.predict(rows[rows.event_id.isin(ids)], chosen).set_index("event_id")
            )
    catalogues = {case: pd.concat(tables).sort_index() for case, tables in parts.items()}
    reference = whole.groupby("event_id").reference_magnitude.first()
    return [
        {
            "rule": rule,
            "records": case,
            "events": table.md.count(),
            "rmse": np.sqrt(((table.md - reference) ** 2).mean()),
            "coverage": reference.between(table.md_lower, table.md_upper).mean(),
            "shift": (table.md - catalogues["whole"].md).mean(),
        }
        for case, table in catalogues.items()
    ]


def ncsn() -> dict[str, object]:
    folder = DATA / "waveforms" / "ncsn"
    inputs = (folder / name for name in ("waveforms", "catalog.xml", "stations.csv"))
    ours = bayesmd.measure(*inputs, level_counts=52, band_hz=(1, 10))
    ours["seed_id"] = ours[["network", "station", "location", "channel"]].agg(".".join, axis=1)
    theirs = pd.read_csv(folder / "index.csv", dtype={"event_id": str}).dropna(
        subset="coda_label_s"
    )
    both = theirs.merge(ours, on=["event_id", "seed_id"])
    misses = np.log10(both.duration_s / both.coda_label_s)
    return {
        "agency": len(theirs),
        "measured": misses.count(),
        "median_abs_log10": misses.abs().median(),
    }


if __name__ == "__main__":
    need_data()
    show(
        "Ridgecrest, five folds",
        [row for rule in sys.argv[1:] or ["auto"] for row in ridgecrest(rule)],
    )
    show("Northern California, a fixed level of 52 counts", [ncsn()])
