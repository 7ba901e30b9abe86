"""A user's program for version 0.2.0, which passed on that version. All data are synthetic.

It runs in an empty folder. Its argument is the folder ``tests``.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import bayesmd

tests = Path(sys.argv[1])


def command(*words):
    subprocess.run([sys.executable, "-m", "bayesmd", *map(str, words)], check=True)


# An analyst's edit of one automatic duration.
case = tests / "cases" / "waveforms" / "4-alone"
event_id = pd.read_csv(case / "one.csv").event_id[0]
Path("edits.csv").write_text(f"event_id,station,duration_s\n{event_id},S0,12\n")
measured = bayesmd.measure(
    case / "first-only", case / "one.csv", case / "stations.csv", edits="edits.csv"
).set_index("station")
assert measured.duration_s["S0"] == 12
assert "reviewed" in measured["flags"]["S0"]

# Only the larger events have an ML, and the small ones need M_D.
readings = bayesmd.simulate(200, 3, reference_share=0.4, reference_selection="largest")
truth = readings.groupby("event_id").true_magnitude.first()
readings.to_csv("readings.csv", index=False)
command("calibrate", "readings.csv", "--seed", 1, "-o", "scale.nc")
catalogue = bayesmd.predict(readings, "scale.nc", above=2.5, use_references=True)
catalogue = catalogue.set_index("event_id")
small = catalogue[catalogue.best_source == "durations"]
assert len(small) > 100
assert abs((small.md - truth[small.index]).mean()) < 0.15
assert abs(catalogue.p_above.sum() / (truth > 2.5).sum() - 1) < 0.25
assert set(catalogue.calibrated_to) == {"ML"}

# Annual rates, from a long catalogue and from a short one.
ml = 2 + np.random.default_rng(0).exponential(1 / np.log(10), 2000)
pd.DataFrame({"event_id": range(2000), "ml": ml.round(2)}).to_csv("long.csv", index=False)
command("bvalue", "long.csv", "--above", 3, "--years", 10, "-o", "rates.csv")
estimate = pd.read_csv("rates.csv", index_col="quantity").estimate
assert abs(estimate["b"] - 1) < 0.08
assert abs(estimate["per_year_above_3"] - 20) < 4
assert abs(bayesmd.bvalue(tests / "cases" / "catalogues" / "sixty_events.csv").b - 1.09) < 0.05
