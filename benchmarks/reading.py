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
    with tempfile.TemporaryDirectory() as scratch:
        # ObsPy stops at comment lines that are not ASCII, so its copy lacks them.
        plain = Path(scratch, "plain.out")
        plain.write_bytes(b"".join(filter(bytes.isascii, path.read_bytes().splitlines(True))))
        with warnings.catch_warnings(action="ignore"):
            obspy_s = seconds(lambda: obspy.read_events(plain, "NORDIC"), repeats=1)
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
