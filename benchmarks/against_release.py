"""The time of whole commands, over that of an earlier release in the same run.

python benchmarks/against_release.py CHECKOUT [JOB...]

The jobs are 1000, 10000 and 100000 (calibrations of synthetic events), compare, predict and demo.
1000000 runs only if it is named. A large calibration is set beside the release's of 1,000 events.
"""

import sys
import tempfile
from pathlib import Path

from common import BULLETINS, DATA, command_cost, need_data, show

import bayesmd

JOBS = ["1000", "10000", "100000", "compare", "predict", "demo"]
ARCHIVE = {
    "n_stations": 8,
    "reference_share": 0.25,
    "reference_selection": "largest",
    "reference_edge_sd": 0.2,
    "drift": 0.2,
}


def command(job: str, folder: Path) -> list[object]:
    """Also writes its input."""
    path = folder / f"{job}.csv"
    if job.isdigit():
        bayesmd.simulate(int(job), **ARCHIVE, output=path)
        return ["calibrate", path, "-o", "archive.nc"]
    if job == "predict":
        many = bayesmd.simulate(100_000, 8, seed=1, network_seed=0)
        many.filter(regex="^(?!true_|reference_)").to_csv(path, index=False)
        return ["predict", path, "--scale", "scale.nc", "-o", "md.csv"]
    dominican = DATA / "bulletins" / "dominican" / BULLETINS["dominican"]
    return ["compare", dominican] if job == "compare" else ["demo"]


def timed(job: str, top: Path, then: dict[str, Path], now: dict[str, Path]) -> dict[str, object]:
    """The versions take turns, since the speed of a shared machine changes within minutes."""
    then_s, _ = command_cost(*command("1000" if job.isdigit() else job, top), **then)
    now_s, peak_mb = command_cost(*command(job, top), **now)
    found = {"job": job, "then_s": then_s, "now_s": now_s, "ratio": now_s / then_s}
    if job.isdigit():
        scale = bayesmd.load_scale(path := now["folder"] / "archive.nc")
        found |= {"peak_mb": peak_mb, "file_mb": path.stat().st_size / 1e6}
        found |= {"attempts": scale.metadata.diagnostics.attempts, "converged": scale.converged}
    return found


if __name__ == "__main__":
    need_data()
    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch)
        then = {"checkout": Path(sys.argv[1]).resolve(), "folder": top / "then"}
        now = {"checkout": Path(__file__).resolve().parents[1], "folder": top / "now"}
        bayesmd.simulate(60, 8, output=top / "few.csv")
        for version in (then, now):  # so that both are compiled
            version["folder"].mkdir()
            command_cost("calibrate", top / "few.csv", "-o", "scale.nc", **version)
        for job in sys.argv[2:] or JOBS:
            show(job, [timed(job, top, then, now)])
