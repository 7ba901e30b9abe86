"""What the benchmarks share: where the data are, timing, and printing a table."""

import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import bayesmd

DATA = Path(os.environ.get("BAYESMD_DATA", Path(__file__).parents[2] / "shared" / "data"))
RIDGECREST = DATA / "waveforms" / "ridgecrest"
RIDGECREST_INPUTS = tuple(RIDGECREST / x for x in ("waveforms", "catalog.xml", "stations.xml"))
BULLETINS = {
    "dominican": "bulletin.out",
    "lena": "hyp.out",
    "norway": "mag2nor.cat",
    "calaveras": "Calaveras.arc",
    "mammoth": "mammoth.arc",
}

warnings.simplefilter("ignore", bayesmd.DataWarning)


def need_data() -> None:
    if not DATA.is_dir():
        sys.exit(f"No data in {DATA}. Set BAYESMD_DATA; docs/benchmarks.md lists the sources.")


def bulletin_readings(name: str) -> pd.DataFrame:
    reference = "Md" if name == "mammoth" else "ML"  # Mammoth has no ML
    return bayesmd.read(DATA / "bulletins" / name / BULLETINS[name], reference=reference)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few runs, since other load only ever adds time."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def command_cost(*words: object, checkout: Path | None = None, folder: Path | None = None) -> Cost:
    """What a bayesmd command takes, as a user runs it."""
    # Through a small process: a child's peak memory starts from its parent's.
    command = [sys.executable, "-m", "bayesmd", *map(str, words)]
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _WATCH, *command],
        capture_output=True,
        text=True,
        cwd=folder,
        env=os.environ | ({"PYTHONPATH": str(checkout)} if checkout else {}),
    )
    if done.returncode:
        sys.exit(done.stderr)
    cpu_s, peak_kb = map(float, done.stdout.split()[-2:])
    return Cost(time.perf_counter() - started, cpu_s, peak_kb / 1024)


_WATCH = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
    "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
)


def show(title: str, rows: list[dict[str, object]]) -> None:
    print(f"\n{title}\n{pd.DataFrame(rows).round(3).to_string(index=False, na_rep='')}", flush=True)
