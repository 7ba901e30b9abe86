"""Runs in the peers' environment for peers.py, and answers in JSON."""

import json
import sys
import time
import warnings

import numpy as np


def madpy(path: str, travel_s: str) -> dict[str, object]:
    import obspy
    from madpy import config, duration

    settings = config.Duration
    settings.plot = settings.save_output = settings.save_figure = False
    settings.threshold_type, settings.duration_noise_threshold = "noise", 2.0
    settings.signal_window_end = 5.0
    stream, durations_s = obspy.read(path), []
    started = time.perf_counter()
    for trace in stream:
        stats = trace.stats
        stats.o, stats.p, stats.s = stats.starttime + 40, float(travel_s), 1.73 * float(travel_s)
        trace.filter("bandpass", freqmin=1, freqmax=10)
        try:
            durations_s.append(float(duration.measure_duration(obspy.Stream([trace])).duration[0]))
        except (AssertionError, ValueError, IndexError):
            durations_s.append(None)
    return {"durations_s": durations_s, "seconds": time.perf_counter() - started}


def seismostats(path: str, completeness: str) -> dict[str, float]:
    from seismostats.analysis import ClassicBValueEstimator

    estimator = ClassicBValueEstimator()
    b = estimator.calculate(np.loadtxt(path), mc=float(completeness), delta_m=0.1)
    return {"theirs": float(b), "their_sd": float(estimator.std)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps({"madpy": madpy, "seismostats": seismostats}[sys.argv[1]](*sys.argv[2:])))
