"""The speed and memory of `measure` on Ridgecrest, beside a plain ObsPy loop.

python benchmarks/coda_speed.py [loop] [workers]

`loop` compares CPU times on one core. `workers` compares wall times, and needs an idle machine.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from common import RIDGECREST_INPUTS, command_cost, need_data, show
from scipy import ndimage, signal

import bayesmd
from bayesmd.coda.batch import CodaMeasurement
from bayesmd.coda.rules import parse_rule
from bayesmd.waveforms.filters import band_pass
from bayesmd.waveforms.loading import load_recordings
from bayesmd.waveforms.survey import open_inputs

WAVEFORMS, EVENTS, STATIONS = RIDGECREST_INPUTS


def seconds(work: Callable[[], object]) -> float:
    """The least CPU time of three runs."""
    times_s = []
    for _ in range(3):
        started_s = time.process_time()
        work()
        times_s.append(time.process_time() - started_s)
    return min(times_s)


def obspy_envelope(trace: obspy.Trace) -> np.ndarray:
    trace = trace.copy().detrend("demean").filter("bandpass", freqmin=1, freqmax=10)
    width = int(2 * trace.stats.sampling_rate)
    return ndimage.uniform_filter1d(np.abs(signal.hilbert(trace.data)), width)


def speed() -> None:
    paths = sorted(WAVEFORMS.glob("*/*"))
    traces = [obspy.read(path)[0] for path in paths]
    measurement = CodaMeasurement(parse_rule("auto"))
    inputs = open_inputs(traces, EVENTS, STATIONS, {})
    jobs = list(inputs.planner(measurement.needs).jobs())
    cleaned = [load_recordings(job.targets, measurement.needs) for job in jobs]

    def with_repairs() -> None:
        for job in jobs:
            measurement(job.event_id, load_recordings(job.targets, measurement.needs))

    loop_s = seconds(lambda: all(len(obspy_envelope(trace)) for trace in traces))
    filter_s = seconds(
        lambda: all(len(signal.sosfilt(band_pass(1, 10, 100), t.data)) for t in traces)
    )
    reading_loop_s = seconds(
        lambda: all(len(obspy_envelope(obspy.read(path)[0])) for path in paths)
    )
    cases = [
        (
            "envelopes and picks in memory",
            loop_s,
            lambda: [measurement("", event) for event in cleaned],
        ),
        ("the same with repairs and onsets", loop_s, with_repairs),
        (
            "files to readings",
            reading_loop_s,
            lambda: bayesmd.measure(*RIDGECREST_INPUTS, workers=1),
        ),
    ]
    rows = []
    for case, baseline_s, work in cases:
        ours_s = seconds(work)
        rows.append(
            {
                "case": case,
                "seconds": ours_s,
                "obspy_s": baseline_s,
                "faster": baseline_s / ours_s,
                "over_sosfilt": ours_s / filter_s,
            }
        )
    show(f"{len(traces)} traces", rows)


def growth(folder: Path) -> None:
    """Copies of the archive, each a further 100 days on."""
    catalogue = open_inputs(WAVEFORMS, EVENTS, STATIONS, {}).catalogue
    picks = catalogue.picks[catalogue.picks.phase == "P"].merge(catalogue.events, on="event_id")
    copies = []
    for copy in range(10):
        shift = pd.Timedelta(days=100 * copy)
        (folder / str(copy)).mkdir()
        for path in WAVEFORMS.glob("*/*"):
            trace = obspy.read(path, "MSEED")[0]
            trace.stats.starttime += shift.total_seconds()
            trace.write(str(folder / str(copy) / path.name), "MSEED")
        p_time = pd.to_datetime(picks.time_s, unit="s") + shift
        copies.append(
            picks.assign(
                event_id=f"{copy}-" + picks.event_id,
                origin_time=picks.origin_time + shift,
                p_time=p_time,
            )
        )
    rows, load = [], os.getloadavg()[0]
    for count, workers in ((1, 1), (10, 1), (10, 2)):
        pd.concat(copies[:count]).drop(columns="time_s").to_csv(folder / "events.csv", index=False)
        flags = "--events", folder / "events.csv", "--stations", STATIONS, "--workers", workers
        archives = [folder / str(n) for n in range(count)]
        words = "measure", *archives, *flags, "-o", folder / "readings.csv"
        taken_s, _, peak_mb = min(command_cost(*words) for _ in range(3))
        rows.append({"copies": count, "workers": workers, "seconds": taken_s, "peak_mb": peak_mb})
    first = rows[0]
    show(
        "measure, as a whole command",
        [
            x | {"time": x["seconds"] / first["seconds"], "memory": x["peak_mb"] / first["peak_mb"]}
            for x in rows
        ],
    )
    # Two virtual cores may share one real one, so see what the machine itself allows.
    with ThreadPoolExecutor(2) as pool:
        alone = "measure", *archives, *flags[:-1], 1, "-o"
        pair_s = max(
            pool.map(lambda name: command_cost(*alone, folder / name)[0], ["a.csv", "b.csv"])
        )
    print(f"Two separate runs at once, over one by one: {2 * rows[1]['seconds'] / pair_s:.2f}x.")
    speedup = rows[1]["seconds"] / rows[2]["seconds"]
    print(f"Two workers over one: {speedup:.2f}x. The load average before the runs was {load:.1f}.")


if __name__ == "__main__":
    need_data()
    parts = sys.argv[1:] or ["loop", "workers"]
    if "loop" in parts:
        speed()
    if "workers" in parts:
        with tempfile.TemporaryDirectory() as scratch:
            growth(Path(scratch))
