"""A scale that borrows its level from lee-1972, with 0 to 10 references, against the bare formula.

Each is calibrated on every second event, and scored on the others.
"""

import numpy as np
import pandas as pd
from common import bulletin_readings, need_data, show

import bayesmd

PRIOR = "lee-1972"
REPEATS = 5  # choices of the references


def scores(scale: object, readings: pd.DataFrame, ml: pd.Series) -> dict[str, float]:
    scale = bayesmd.load_scale(scale) if isinstance(scale, str) else scale
    events = bayesmd.predict(readings, scale).set_index("event_id").join(ml, how="inner")
    events = events.dropna(subset="md")
    md, reference = events.md, events.reference_magnitude
    by_event = scale.station_magnitudes(readings).groupby("event_id").station_md
    return {
        "after_line": np.std(reference - np.polyval(np.polyfit(md, reference, 1), md)),
        "between_stations": np.sqrt(by_event.var().mean()),
        "bias": (md - reference).mean(),
        "rmse": np.sqrt(((md - reference) ** 2).mean()),
        "coverage": reference.between(events.md_lower, events.md_upper).mean(),
        "md_sd": events.md_sd.median(),
    }


def main() -> None:
    need_data()
    for name in ("dominican", "lena"):
        readings = bulletin_readings(name)
        ml = readings.groupby("event_id").reference_magnitude.first().dropna()
        is_first = pd.factorize(readings.event_id)[0] % 2 == 0
        train, test = readings[is_first], readings[~is_first]
        rows = [{"references": "formula"} | scores(PRIOR, test, ml)]
        for count in (0, 1, 3, 10):
            found = []
            for seed in range(REPEATS if count else 1):
                kept = ml[ml.index.isin(train.event_id)].sample(count, random_state=seed)
                given = train.drop(columns="agency_mw", errors="ignore")
                given = given.assign(reference_magnitude=train.event_id.map(kept))
                scale = bayesmd.calibrate(given, prior=PRIOR)
                found.append(scores(scale, test, ml) | {"converged": scale.converged})
            table = pd.DataFrame(found)
            rows.append({"references": count, **table.mean(), "worst_rmse": table.rmse.max()})
        show(name, rows)


if __name__ == "__main__":
    main()
