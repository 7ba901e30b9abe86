"""The report's figures. Each returns a Matplotlib figure, and saves it if given an `output`.

`output` ends in ``.png``, ``.svg`` or ``.pdf``. With ``ax``, it draws in your own axes. Figures of
held-out events take a `Comparison` that was made with readings. The others also take a scale, its
file or name, or a list of them.
"""

from bayesmd.figures.held_out import against_reference, breakdown, coverage, residuals, scores
from bayesmd.figures.sampler import sampler_checks
from bayesmd.figures.scales import magnitude_duration, scale_differences
from bayesmd.figures.stations import network_map, station_corrections, station_drift
from bayesmd.figures.terms import drift_curve, region_map

__all__ = [
    "against_reference",
    "breakdown",
    "coverage",
    "drift_curve",
    "magnitude_duration",
    "network_map",
    "region_map",
    "residuals",
    "sampler_checks",
    "scale_differences",
    "scores",
    "station_corrections",
    "station_drift",
]
