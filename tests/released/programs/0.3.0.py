"""A user's program for version 0.3.0, which passed on that version. All data are synthetic.

It runs in an empty folder. Its argument is the folder ``tests``.
"""

import subprocess
import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import bayesmd

tests = Path(sys.argv[1])


def command(*words):
    subprocess.run([sys.executable, "-m", "bayesmd", *map(str, words)], check=True)


# A network with no references takes its level from a formula, and adds events day by day.
readings = bayesmd.simulate(60, 4, b_value=0, max_magnitude=3.5)
durations = readings.drop(columns="reference_magnitude")
scale = bayesmd.calibrate(durations, prior="lee-1972", output="scale.nc")
is_early = durations.origin_time < durations.origin_time.median()
bayesmd.predict(durations[is_early], scale, output="catalogue.csv", append=True)
durations[~is_early].to_csv("today.csv", index=False)
command("predict", "today.csv", "--scale", "scale.nc", "-o", "catalogue.csv", "--append")
catalogue = pd.read_csv("catalogue.csv")
assert len(catalogue) == catalogue.md.count() == 60
assert catalogue.scale_id.nunique() == 1
assert abs(catalogue.md.mean() - bayesmd.predict(durations, "lee-1972").md.mean()) < 0.05

# Readings that the agency gave no weight can be used.
archive = tests / "cases" / "bulletins" / "hypoinverse_unused_channels.arc"
command("read", archive, "--weights", "ignore", "-o", "all.csv")
assert pd.read_csv("all.csv").duration_s.count() == 5

# A comparison, drawn in the user's own figure.
comparison = bayesmd.compare(readings, "anb1", model="least-squares", folds=2)
assert comparison.scores.rmse["least-squares"] < 0.25
assert comparison.scores.verdict["anb1"] == "worse"
figure = Figure()
assert bayesmd.figures.coverage(comparison, ax=figure.subplots()) is figure

# An agency's catalogue has ML for its large events, and Md for the others.
law = bayesmd.bvalue(tests / "cases" / "catalogues" / "mixed_types.csv", above=3.5)
assert law.converged
assert law.fits_counts
assert abs(law.b - 1) < 0.05
assert law.rates.listed[0] == 22
