"""Scores of predictions against references, and whether their differences are more than chance."""

import numpy as np
import pandas as pd
from scipy import special

METRICS = ["bias", "rmse", "crps", "coverage", "width"]
CONFIDENCE = 0.95

_RESAMPLES = 1000


def first_method(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the method that the others are compared with. It is listed first."""
    return table[table.method == table.method.iloc[0]]


def crps(error: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Of a normal forecast. With no SD it is the absolute error, which is a point's CRPS."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = error / sd
        smooth = sd * (
            z * (2 * special.ndtr(z) - 1) + (np.sqrt(2) * np.exp(-z * z / 2) - 1) / np.sqrt(np.pi)
        )
    return np.where(sd > 0, smooth, np.abs(error))


def holds(events: pd.DataFrame, lower: str = "md_lower", upper: str = "md_upper") -> pd.Series:
    """1 where the interval holds the reference, 0 where not, and NaN where there is none."""
    inside = events.reference.between(events[lower], events[upper])
    return inside.astype(float).where(events[lower].notna())


def _by_event(events: pd.DataFrame) -> pd.DataFrame:
    error = events.md - events.reference
    columns = error, error**2, crps(error.to_numpy(), events.md_sd.to_numpy()), holds(events)
    return pd.DataFrame(
        dict(zip(METRICS, [*columns, events.md_upper - events.md_lower], strict=True))
    )


def _means(terms: pd.DataFrame, weights: np.ndarray) -> pd.DataFrame:
    with np.errstate(invalid="ignore"):
        means = pd.DataFrame(
            weights @ terms.fillna(0).to_numpy() / (weights @ terms.notna().to_numpy(float)),
            columns=METRICS,
        )
    return means.assign(rmse=np.sqrt(means.rmse))


def score_table(predictions: pd.DataFrame, seed: int) -> pd.DataFrame:
    """One row per method, all on the same events, with each score's difference from the first's.

    The differences' intervals come from resampling events, the same ones for every method.
    """
    methods = {
        str(method): _by_event(events.sort_values("event_id"))
        for method, events in predictions.groupby("method", sort=False)
    }
    count = len(next(iter(methods.values())))
    rng = np.random.default_rng(seed)
    resampled: dict[str, list[pd.DataFrame]] = {method: [] for method in methods}
    for _ in range(_RESAMPLES // 100):  # in parts, to bound the memory
        weights = rng.multinomial(count, np.full(count, 1 / count), 100).astype(float)
        for method, terms in methods.items():
            resampled[method].append(_means(terms, weights))
    table = pd.concat(
        {m: _means(terms, np.ones((1, count))) for m, terms in methods.items()}
    ).droplevel(1)
    table.insert(0, "events", count)
    first, *others = methods
    tails = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2
    ends = {
        m: (pd.concat(resampled[m]) - pd.concat(resampled[first])).quantile(tails) for m in others
    }
    for metric in METRICS:
        table[f"{metric}_difference"] = (table[metric] - table[metric].iloc[0]).iloc[1:]
        for at, side in enumerate(("lower", "upper")):
            table[f"{metric}_difference_{side}"] = pd.Series(
                {m: ends[m][metric].iloc[at] for m in others}, dtype=float
            )
    table["verdict"] = np.select(
        [table.rmse_difference_lower > 0, table.rmse_difference_upper < 0, table.index != first],
        ["worse", "better", "tie"],
        "",
    )
    return table.rename_axis("method")
