"""The CPU time of whole commands, over that of an earlier release in the same run.

python benchmarks/against_release.py CHECKOUT [JOB...]

A job that is a number calibrates on that many synthetic events. Without any, those in `JOBS` run.
"""

import sys
import tempfile
from pathlib import Path

from common import BULLETINS, DATA, RIDGECREST_INPUTS, command_cost, need_data, show

import bayesmd

JOBS = ["1000", "mendocino", "dominican", "calaveras", "100000", "measure", "predict", "demo"]
ARCHIVE = {
    "n_stations": 8,
    "reference_share": 0.25,
    "reference_selection": "largest",
    "reference_edge_sd": 0.2,
    "drift": 0.2,
}
NEW_SCALE = "archive.nc"


def command(job: str, folder: Path) -> list[object]:
    """The words of a job's command. Any synthetic input is written to `folder`."""
    path = folder / f"{job}.csv"
    if job.isdigit():
        bayesmd.simulate(int(job), **ARCHIVE, output=path)
        return ["calibrate", path, "-o", NEW_SCALE]
    if job == "mendocino":
        files = sorted((DATA / "bulletins" / job).glob("*.arc"))
        return ["calibrate", *files, "--reference", "Mw", "-o", NEW_SCALE]
    if job in BULLETINS:
        return ["compare", DATA / "bulletins" / job / BULLETINS[job]]
    if job == "measure":
        waveforms, events, stations = RIDGECREST_INPUTS
        return ["measure", waveforms, "--events", events, "--stations", stations, "-o", "new.csv"]
    if job == "predict":
        many = bayesmd.simulate(100_000, 8, seed=1, network_seed=0)
        many.filter(regex="^(?!true_|reference_)").to_csv(path, index=False)
        return ["predict", path, "--scale", "scale.nc", "-o", "md.csv"]
    return [job]


def timed(job: str, top: Path, versions: dict[str, dict[str, Path]]) -> dict[str, object]:
    """The versions take turns, since the speed of a shared machine changes within minutes."""
    words = command(job, top)
    row: dict[str, object] = {"job": job, "command": words[0]}
    for name, version in versions.items():
        if job == "measure":  # so that both are compiled
            command_cost(*words, **version)
        cost = command_cost(*words, **version)
        row[f"{name}_cpu_s"] = cost.cpu_s
        row[f"{name}_mb"] = round(cost.peak_mb)
        if NEW_SCALE in words:
            path = version["folder"] / NEW_SCALE
            scale = bayesmd.load_scale(path)
            row[f"{name}_file_mb"] = round(path.stat().st_size / 1e6, 1)
            attempts = scale.metadata.diagnostics.attempts
            row[f"{name}_attempts"] = attempts if scale.converged else "failed"
    return row | {"ratio": row["now_cpu_s"] / row["then_cpu_s"]}


if __name__ == "__main__":
    need_data()
    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch)
        versions = {
            "then": {"checkout": Path(sys.argv[1]).resolve(), "folder": top / "then"},
            "now": {"checkout": Path(__file__).resolve().parents[1], "folder": top / "now"},
        }
        bayesmd.simulate(60, 8, output=top / "few.csv")
        for version in versions.values():  # so that both are compiled
            version["folder"].mkdir()
            command_cost("calibrate", top / "few.csv", "-o", "scale.nc", **version)
        for job in sys.argv[2:] or JOBS:
            show(job, [timed(job, top, versions)])
