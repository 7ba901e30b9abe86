"""Adding one event to 100,000 synthetic ones, as a ratio to one run over them all."""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import command_cost, show

import bayesmd
from bayesmd.evaluation.seismograms import write_synthetic_network
from bayesmd.tables.write import write_table

N_EVENTS = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000


def main(folder: Path) -> None:
    write_synthetic_network(folder, seed=0, n_events=1)
    old = bayesmd.simulate(N_EVENTS, 4).assign(rule="auto", channel="BHZ", travel_time_s=5.0)
    old["origin_time"] -= pd.Timedelta(days=1000)
    write_table(old, folder / "all.csv")
    (folder / "old.csv").write_bytes((folder / "all.csv").read_bytes())
    measure = ["measure", "waveforms", "--events", "events.csv", "--stations", "stations.csv"]
    alone_s = min(command_cost(*measure, "-o", "new.csv", folder=folder)[0] for _ in range(2))
    added_s, _, peak_mb = command_cost(*measure, "-o", "all.csv", "--append", folder=folder)
    rows = [{"output": "readings", "append_s": added_s, "alone_s": alone_s, "peak_mb": peak_mb}]
    for suffix in ("csv", "nordic", "xml"):
        predict = ["predict", "--scale", "lee-1972", "-o", f"catalogue.{suffix}"]
        whole_s, _, _ = command_cost(*predict, "old.csv", folder=folder)
        added_s, _, peak_mb = command_cost(*predict, "new.csv", "--append", folder=folder)
        row = {"output": suffix, "append_s": added_s, "whole_s": whole_s, "peak_mb": peak_mb}
        rows.append(row | {"file_mb": (folder / predict[-1]).stat().st_size / 1e6})
    show(f"One event added to {N_EVENTS:,}", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
