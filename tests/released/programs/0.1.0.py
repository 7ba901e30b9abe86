"""A user's program for version 0.1.0, which passed on that version. All data are synthetic.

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


# Durations from seismograms, and a published formula.
case = tests / "cases" / "waveforms" / "4-alone"
measured = bayesmd.measure(case / "first-only", case / "one.csv", case / "stations.csv")
assert measured.duration_s.between(13, 16).sum() == 4
reading = pd.DataFrame({"event_id": ["a"], "station": "X", "duration_s": 100, "epicentral_km": 100})
assert round(bayesmd.predict(reading, "lee-1972").md[0], 2) == 3.48

# A scale from Python, applied by the command to later events.
past = bayesmd.simulate(60, 4, b_value=0, max_magnitude=4)
scale = bayesmd.calibrate(past, seed=1, output="scale.nc")
assert scale.converged
assert abs(scale.magnitude(50, 80, 10) - 2.66) < 0.15
assert len(scale.station_corrections()) == 4
later = bayesmd.simulate(200, 4, b_value=0, max_magnitude=4, seed=2, network_seed=0)
later.to_csv("later.csv", index=False)
command("predict", "later.csv", "--scale", "scale.nc", "-o", "catalogue.csv")
catalogue = pd.read_csv("catalogue.csv", index_col="event_id")
ml = later.groupby("event_id").reference_magnitude.first()
assert np.sqrt(((catalogue.md - ml) ** 2).mean(skipna=False)) < 0.27
assert 0.8 < ml.between(catalogue.md_lower, catalogue.md_upper).mean() < 0.98
assert "RESET TEST(08)" in bayesmd.export("scale.nc", "seisan")

# The b-value of a short catalogue, and a conversion.
sixty = tests / "cases" / "catalogues" / "sixty_events.csv"
law = bayesmd.bvalue(sixty)
assert abs(law.b - 1.09) < 0.05
assert law.table.lower["b"] < 1 < law.table.upper["b"]
command("bvalue", sixty, "-o", "b.csv")
assert pd.read_csv("b.csv", index_col="quantity").estimate["b"] == law.b
in_mw = bayesmd.convert(pd.DataFrame({"event_id": ["a"], "ml": 3.4}), "syria-ml-to-mw")
assert round(in_mw.mw[0], 2) == 3.78
