"""Which of a calibration's events keep their reference, as in real networks."""

import numpy as np
import pandas as pd

# Each takes the events' ranks, from 0 to 1.
SITUATIONS = {
    "all": lambda rank: rank.chance > 0,
    "largest": lambda rank: rank.magnitude > 0.75,
    "longest": lambda rank: rank.duration > 0.75,
    "random": lambda rank: rank.chance > 0.75,
    "few": lambda rank: rank.chance > 0.96,
    "late": lambda rank: rank.time > 0.5,
    "early": lambda rank: rank.time < 0.33,
    "gap": lambda rank: ~rank.time.between(0.3, 0.7),
    "west": lambda rank: rank.longitude < 0.5,
    "near": lambda rank: rank.distance < 0.4,
    "well-recorded": lambda rank: rank.stations > 0.7,
    "two-eras": lambda rank: (rank.time > 0.5) | (rank.magnitude > 0.8),
    "late-largest": lambda rank: (rank.time > 0.5) & (rank.magnitude > 0.6),
    "west-largest": lambda rank: (rank.longitude < 0.5) & (rank.magnitude > 0.6),
    "not-largest": lambda rank: rank.magnitude < 0.9,
    "smallest": lambda rank: rank.magnitude < 0.7,
    "window": lambda rank: (rank.magnitude > 0.3) & (rank.magnitude < 0.85),
    "narrow-window": lambda rank: (rank.magnitude > 0.6) & (rank.magnitude < 0.9),
}


def keeping_references(rows: pd.DataFrame, situation: str) -> pd.DataFrame:
    events = rows.groupby("event_id").agg(
        magnitude=("reference_magnitude", "first"),
        duration=("duration_s", "median"),
        time=("origin_time", "first"),
        longitude=("longitude", "first"),
        distance=("epicentral_km", "mean"),
        stations=("station", "nunique"),
    )
    events["chance"] = np.random.default_rng(1).random(len(events))
    keeps = SITUATIONS[situation](events.rank(pct=True, method="max"))
    return rows.assign(reference_magnitude=rows.reference_magnitude.where(rows.event_id.map(keeps)))
