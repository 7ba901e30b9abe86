"""Mw and ML on Ridgecrest, converted Mw on Dominican, and b-values of synthetic catalogues."""

import numpy as np
import pandas as pd
from common import DATA, RIDGECREST, RIDGECREST_INPUTS, need_data, show

import bayesmd

ROUNDS = 20
NETWORKS = {
    "every station reads every event": {},
    "distant stations miss small events": {"detection_slope": 1.5, "min_magnitude": 1.0},
    "noisy, with outliers": {"event_scatter": 0.3, "outlier_share": 0.05, "detection_slope": 1.5},
}


def differences(case: str, ours: pd.Series, theirs: pd.Series) -> dict[str, object]:
    misses = (ours - theirs).dropna()
    return {
        "case": case,
        "events": len(misses),
        "mean": misses.mean(),
        "sd": misses.std(),
        "rms": np.sqrt((misses**2).mean()),
    }


def references() -> None:
    def by_event(table: pd.DataFrame) -> pd.Series:
        return table.groupby("event_id").reference_magnitude.first()

    qopen = pd.read_csv(RIDGECREST / "qopen_mw.csv", index_col=0).rename(index=str)
    horizontals = RIDGECREST / "horizontals", *RIDGECREST_INPUTS[1:]
    vertical, horizontal = (
        by_event(bayesmd.mw(*RIDGECREST_INPUTS)),
        by_event(bayesmd.mw(*horizontals, component="horizontal")),
    )
    rows = [
        differences("Mw, vertical, less Qopen's", vertical, qopen.Mw),
        differences("Mw, horizontal, less Qopen's", horizontal, qopen.Mw),
        differences("Mw, horizontal less vertical", horizontal, vertical),
        differences("ML less the catalogue's", by_event(bayesmd.ml(*horizontals)), qopen.Ml),
    ]
    show("Ridgecrest", rows)


def conversion() -> None:
    events = bayesmd.read(DATA / "bulletins" / "dominican" / "bulletin.out", reference="ML")
    names = {"reference_magnitude": "ml", "agency_event_md": "md", "agency_mw": "mw"}
    events = events.drop_duplicates("event_id").rename(columns=names)[["event_id", *names.values()]]
    events, parts = events.dropna(subset="mw").reset_index(drop=True), []
    for fold in range(5):
        test = events.index % 5 == fold
        relations = [bayesmd.fit_relation(events[~test], kind) for kind in ("ML", "Md")]
        parts.append(bayesmd.convert(events[test].drop(columns="mw"), relations))
    found = pd.concat(parts).set_index("event_id").loc[events.event_id].reset_index()
    held = events.mw.between(found.mw_lower, found.mw_upper).mean()
    show(
        "Dominican, five folds",
        [differences("converted Mw", found.mw, events.mw) | {"coverage": held}],
    )


def b_values(settings: dict[str, float]) -> dict[str, float]:
    found = []
    for seed in range(ROUNDS):
        # A tenth of the events have a reference, as in a network that is being calibrated.
        rows = bayesmd.simulate(3000, 8, reference_share=0.1, seed=seed, **settings)
        training = rows.dropna(subset="reference_magnitude")
        rest = rows[rows.reference_magnitude.isna()]
        ours = bayesmd.bvalue(bayesmd.predict(rest, bayesmd.calibrate(training))).table.loc["b"]
        rival = bayesmd.predict(rest, bayesmd.calibrate(training, "least-squares")).md
        # Aki's estimate above the commonest magnitude plus 0.2, as is usual.
        complete = rival.round(1).mode()[0] + 0.2
        found.append(
            (
                ours.estimate,
                ours.lower <= 1 <= ours.upper,
                np.log10(np.e) / (rival[rival >= complete] - complete).mean(),
            )
        )
    b, held, rival_b = np.array(found).T
    return {
        "mean_b": b.mean(),
        "sd": b.std(),
        "holds_b": held.mean(),
        "least_squares_b": rival_b.mean(),
    }


if __name__ == "__main__":
    show(
        f"Synthetic catalogues with b = 1, {ROUNDS} of each",
        [{"network": name} | b_values(x) for name, x in NETWORKS.items()],
    )
    need_data()
    references()
    conversion()
