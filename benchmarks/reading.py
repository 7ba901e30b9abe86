"""Reading the Dominican bulletin, beside ObsPy."""

import tempfile
import warnings
from pathlib import Path

import obspy
from common import DATA, need_data, seconds, show

import bayesmd

if __name__ == "__main__":
    need_data()
    path = DATA / "bulletins" / "dominican" / "bulletin.out"
    ours_s = seconds(lambda: bayesmd.read(path))
    with warnings.catch_warnings(action="ignore"):
        obspy_s = seconds(lambda: obspy.read_events(path, "NORDIC"), repeats=1)
    with tempfile.TemporaryDirectory() as scratch:
        large = Path(scratch, "large.out")
        large.write_bytes(10 * (path.read_bytes() + b"\n"))
        large_s = seconds(lambda: bayesmd.read(large))
    row = {
        "seconds": ours_s,
        "obspy_s": obspy_s,
        "faster": obspy_s / ours_s,
        "tenfold_file": large_s / ours_s,
    }
    show("read", [row])
