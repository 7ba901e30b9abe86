"""bayesmd beside MADPy, SourceSpec and SeismoStats.

They are installed into an environment of their own, .venv-peers, unless PEERS_PYTHON names one.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from common import RIDGECREST, RIDGECREST_INPUTS, need_data, seconds, show

import bayesmd
from bayesmd.evaluation.seismograms import DECAY, coda_amplitude

PACKAGES = ["sourcespec", "matplotlib<3.9", "numpy<2", "pandas<3", "scipy<1.14", "six"]
PACKAGES += ["seismostats", "seaborn", "threadpoolctl"]
HERE = Path(__file__).parent
_, EVENTS, STATIONS = RIDGECREST_INPUTS
ORIGIN, TRAVEL_S, DURATION_S, CODAS = obspy.UTCDateTime(2020, 1, 1), 5.0, 60.0, 60
# The same medium and window as `mw` uses by default. SourceSpec fits the attenuation itself.
SOURCESPEC = (
    "vs_source = 3.5,\nrho_source = 2700,\nvs_tt = 3.5\nvp_tt = 6.0\nrps = 0.6\nwin_length = 10\n"
    "noise_pre_time = 12\nplot_save = False\n"
)


def peers_python() -> Path:
    if "PEERS_PYTHON" in os.environ:
        return Path(os.environ["PEERS_PYTHON"])
    python = HERE.parent / ".venv-peers" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
        install = [python, "-m", "pip", "install", "--quiet"]
        subprocess.run([*install, *PACKAGES], check=True)
        subprocess.run(
            [*install, "--no-deps", "madpy-seis"], check=True
        )  # its pins no longer build
    return python


def ask(*words: object) -> object:
    command = [peers_python(), HERE / "peer_calls.py", *map(str, words)]
    return json.loads(
        subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1]
    )


def synthetic_codas(second_event: bool) -> obspy.Stream:
    """One an hour. The second event is 0.3 to 2 times the first, and 15 to 50 s after it."""
    rng, lapse_s = np.random.default_rng(0), np.arange(-40, 200, 0.01)
    size, stream = np.sqrt(3) * (DURATION_S + TRAVEL_S) ** DECAY, obspy.Stream()
    for hour in range(CODAS):
        other = coda_amplitude(lapse_s - rng.uniform(15, 50), TRAVEL_S, size * rng.uniform(0.3, 2))
        power = 1 + coda_amplitude(lapse_s, TRAVEL_S, size) ** 2 + second_event * other**2
        header = {
            "station": "A",
            "channel": "HHZ",
            "delta": 0.01,
            "starttime": ORIGIN + 3600 * hour - 40,
        }
        stream += obspy.Trace(np.sqrt(power) * rng.normal(size=len(lapse_s)), header)
    return stream


def madpy(folder: Path) -> None:
    times = [str(ORIGIN + 3600 * hour) for hour in range(CODAS)]
    events = pd.DataFrame({"origin_time": times, "station": "A", "p_time": TRAVEL_S})
    found = {"bayesmd": [], "MADPy": []}
    for second_event in (False, True):
        stream = synthetic_codas(second_event)
        stream.write(folder / "codas.mseed", "MSEED")
        taken_s = seconds(lambda s=stream: bayesmd.measure(s, events, rule="snr"))
        ours = bayesmd.measure(stream, events, rule="snr")
        found["bayesmd"].append((ours.duration_s, ours.censored, taken_s))
        theirs = ask("madpy", folder / "codas.mseed", TRAVEL_S)
        found["MADPy"].append(
            (pd.Series(theirs["durations_s"], dtype=float), False, theirs["seconds"])
        )
    rows = []
    for tool, ((clean_s, _, taken_s), (mixed_s, censored, _)) in found.items():
        unharmed = (mixed_s / clean_s - 1).abs() < 0.1
        rows.append(
            {
                "tool": tool,
                "ms_a_trace": 1000 * taken_s / CODAS,
                "clean_median_s": clean_s.median(),
                "second_event_median_s": mixed_s.median(),
                "failed": mixed_s.isna().mean(),
                "within_10%_or_censored": (unharmed | censored).mean(),
            }
        )
    show(f"{CODAS} synthetic codas that reach twice the noise at {DURATION_S:g} s", rows)


def sourcespec(folder: Path) -> None:
    (folder / "settings.conf").write_text(SOURCESPEC)
    catalog, rows = obspy.read_events(EVENTS), []
    qopen = pd.read_csv(RIDGECREST / "qopen_mw.csv", index_col=0).rename(index=str).Mw
    for horizontals in sorted((RIDGECREST / "horizontals").iterdir())[::3]:
        name = horizontals.name
        verticals = RIDGECREST / "waveforms" / name
        event = obspy.Catalog([e for e in catalog if str(e.resource_id).endswith(name)])
        event.write(folder / "event.xml", "QUAKEML")
        row = {"event": name, "qopen": qopen[name]}
        for component, traces in (("vertical", verticals), ("horizontal", horizontals)):
            row[f"ours_{component}"] = bayesmd.mw(
                traces, event, STATIONS, component=component
            ).reference_magnitude[0]
            flags = (
                "-c",
                "settings.conf",
                "-t",
                traces,
                "-q",
                "event.xml",
                "-w",
                STATIONS,
                "-o",
                component + name,
            )
            subprocess.run(
                [peers_python().with_name("source_spec"), *flags],
                cwd=folder,
                check=True,
                capture_output=True,
            )
            summary = next((folder / (component + name)).rglob("*.ssp.yaml")).read_text()
            row[f"theirs_{component}"] = float(
                re.search(r"Mw:.*?\bmean:\s+\{value: ([\d.]+)", summary, re.S)[1]
            )
        rows.append(row)
    show("Mw on Ridgecrest, beside SourceSpec", rows)


def seismostats(folder: Path) -> None:
    rows = []
    for b in (0.8, 1.0, 1.3):
        exact = 1.95 + np.random.default_rng(0).exponential(1 / (b * np.log(10)), 5000)
        np.savetxt(folder / "magnitudes.txt", exact.round(1))
        ours = bayesmd.bvalue(pd.DataFrame({"ml": exact.round(1)}), completeness=2.0)
        theirs = ask("seismostats", folder / "magnitudes.txt", 2.0)
        rows.append({"true_b": b, "ours": ours.b, "our_sd": ours.draws.b.std()} | theirs)
    show("b of 5,000 exact synthetic magnitudes, beside SeismoStats", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        madpy(Path(scratch))
        seismostats(Path(scratch))
        need_data()
        sourcespec(Path(scratch))
