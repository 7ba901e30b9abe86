"""The sampler beside the textbook model and beside NUTS, and on a long archive.

python benchmarks/sampler.py [textbook nuts whole archive]
"""

import os
import sys
import tempfile
import time
import warnings

import numpy as np
import pandas as pd
from common import bulletin_readings, need_data, show

import bayesmd
from bayesmd.bayes.sampler.diagnostics import by_parameter


def textbook_ess(rows: pd.DataFrame) -> float:
    """Log duration on magnitude with station and event effects, on PyMC's own sampler."""
    import pymc as pm

    rows = rows.dropna(subset=["reference_magnitude", "hypocentral_km"])
    (event, events), (station, stations) = pd.factorize(rows.event_id), pd.factorize(rows.station)
    with pm.Model():
        slopes = pm.Normal("slopes", 0, 1, shape=3)
        spreads = pm.HalfNormal("spreads", 0.3, shape=3)
        by_station = pm.Normal("by_station", 0, spreads[0], shape=len(stations))
        by_event = pm.Normal("by_event", 0, spreads[1], shape=len(events))
        mean = slopes[0] + slopes[1] * rows.reference_magnitude.to_numpy()
        mean += (
            slopes[2] * rows.hypocentral_km.to_numpy() / 100 + by_station[station] + by_event[event]
        )
        pm.Normal("log_duration", mean, spreads[2], observed=np.log10(rows.duration_s))
        trace = pm.sample(
            1000,
            tune=1000,
            chains=2,
            cores=2,
            random_seed=1,
            nuts_sampler="pymc",
            progressbar=False,
            compute_convergence_checks=False,
        )
    posterior = trace["posterior"]
    posterior = posterior.to_dataset() if hasattr(posterior, "children") else posterior
    return by_parameter(posterior.drop_vars("by_event"))[1].min()


def sampling(rows: pd.DataFrame) -> None:
    def ours() -> float:
        return bayesmd.calibrate(rows, seed=1).metadata.diagnostics.ess_bulk

    found = []
    for state in ("cold", "warm"):
        for name, work in (("bayesmd", ours), ("textbook", lambda: textbook_ess(rows))):
            started = time.perf_counter()
            ess, taken_s = work(), time.perf_counter() - started
            found.append(
                {
                    "state": state,
                    "model": name,
                    "ess": ess,
                    "seconds": taken_s,
                    "per_s": ess / taken_s,
                }
            )
        found[-2]["ratio"] = found[-2]["per_s"] / found[-1]["per_s"]
    show("Smallest effective sample size per second on Dominican, whole calls", found)


def against_nuts(name: str) -> dict[str, object]:
    rows = bulletin_readings(name)
    scales = [bayesmd.calibrate(rows, engine=engine, seed=1) for engine in ("langevin", "nuts")]
    fast, exact = (bayesmd.predict(rows, scale).dropna(subset="md") for scale in scales)
    widths = (fast.md_upper - fast.md_lower) / (exact.md_upper - exact.md_lower)
    return {
        "bulletin": name,
        "md_rms": np.sqrt(np.mean((fast.md - exact.md) ** 2)),
        "largest_width_change": np.abs(widths - 1).max(),
        "attempts": [scale.metadata.diagnostics.attempts for scale in scales],
    }


def attempts(name: str) -> dict[str, object]:
    found = bayesmd.calibrate(bulletin_readings(name)).metadata.diagnostics
    return {"bulletin": name, "attempts": found.attempts, "converged": found.converged}


def long_archive() -> list[dict[str, object]]:
    """30 years, 200 stations that open and close, and ML only in the last ten."""
    rows = bayesmd.simulate(20_000, 200, years=30, station_life_years=2, reference_from=2 / 3)
    scale = bayesmd.calibrate(rows)
    events = bayesmd.predict(rows, scale).set_index("event_id")
    truth = rows.groupby("event_id").true_magnitude.first()
    reference = truth + np.random.default_rng(0).normal(0, 0.1, len(truth))
    holds = reference.between(events.md_lower, events.md_upper)
    found = pd.DataFrame({"bias": events.md - truth, "coverage": holds})
    by_period = found.groupby((events.origin_time.dt.year // 5 * 5).rename("from")).mean()
    by_period["attempts"] = scale.metadata.diagnostics.attempts
    return by_period.reset_index().to_dict("records")


if __name__ == "__main__":
    parts = sys.argv[1:] or ["textbook", "nuts", "whole", "archive"]
    if "textbook" in parts:
        need_data()
        with tempfile.TemporaryDirectory() as scratch:
            # Empty caches, so that the first run of each model is truly cold.
            os.environ["NUMBA_CACHE_DIR"] = scratch
            os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={scratch}"
            warnings.filterwarnings("ignore", ".*ModuleCache")  # it misses the folder at exit
            sampling(bulletin_readings("dominican"))
    if "nuts" in parts:
        need_data()
        show("Langevin dynamics against NUTS", list(map(against_nuts, ["dominican", "lena"])))
    if "whole" in parts:
        need_data()
        show("Whole bulletins", list(map(attempts, ["dominican", "lena", "norway", "calaveras"])))
    if "archive" in parts:
        show("A long synthetic archive, by five years", long_archive())
