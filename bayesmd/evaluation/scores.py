"""Scores of predictions against references, and whether their differences are more than chance."""

import numpy as np
import pandas as pd
from scipy import special

METRICS = ["bias", "rmse", "crps", "coverage", "width"]
CONFIDENCE = 0.95

_RESAMPLES = 1000
_RESAMPLES_AT_ONCE = 100  # bounds the memory


def first_method(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the method that the others are compared with. It is listed first."""
    return table[table.method == table.method.iloc[0]]


def crps(error: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """The continuous ranked probability score of a normal forecast (Gneiting and Raftery, 2007).

    With ``z = error / sd``, it is ``sd * (z * (2 Phi(z) - 1) + 2 phi(z) - 1 / sqrt(pi))``. With no
    SD it is the absolute error, which is the score of a point forecast.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        z = error / sd
        density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        score = sd * (z * (2 * special.ndtr(z) - 1) + 2 * density - 1 / np.sqrt(np.pi))
    return np.where(sd > 0, score, np.abs(error))


def is_covered(events: pd.DataFrame, lower: str = "md_lower", upper: str = "md_upper") -> pd.Series:
    """1 where the interval contains the reference, 0 where not, and NaN where there is none."""
    inside = events.reference.between(events[lower], events[upper])
    return inside.astype(float).where(events[lower].notna())


def score_table(predictions: pd.DataFrame, seed: int) -> pd.DataFrame:
    """One row per method, all on the same events, with each score's difference from the first's.

    The differences' intervals come from a paired bootstrap: every method gets the same resamples.
    """
    terms = {
        str(method): _terms_by_event(events.sort_values("event_id"))
        for method, events in predictions.groupby("method", sort=False)
    }
    first, *others = terms
    n_events = len(terms[first])
    equal_weights = np.ones((1, n_events))
    scores = {method: _weighted_scores(terms[method], equal_weights) for method in terms}
    table = pd.concat(scores).droplevel(1)
    table.insert(0, "events", n_events)

    resampled = _bootstrap(terms, n_events, seed)
    differences = {method: resampled[method] - resampled[first] for method in others}
    tails = {"lower": (1 - CONFIDENCE) / 2, "upper": (1 + CONFIDENCE) / 2}
    for metric in METRICS:
        table[f"{metric}_difference"] = table[metric][others] - table[metric][first]
        for side, tail in tails.items():
            ends = {method: differences[method][metric].quantile(tail) for method in others}
            table[f"{metric}_difference_{side}"] = pd.Series(ends, dtype=float)
    table["verdict"] = np.select(
        [table.rmse_difference_lower > 0, table.rmse_difference_upper < 0, table.index != first],
        ["worse", "better", "tie"],
        default="",
    )
    return table.rename_axis("method")


def _terms_by_event(events: pd.DataFrame) -> pd.DataFrame:
    """What each event adds to each metric's mean. For the RMSE, that is the squared error."""
    error = events.md - events.reference
    return pd.DataFrame(
        {
            "bias": error,
            "rmse": error**2,
            "crps": crps(error.to_numpy(), events.md_sd.to_numpy()),
            "coverage": is_covered(events),
            "width": events.md_upper - events.md_lower,
        }
    )


def _weighted_scores(terms: pd.DataFrame, weights: np.ndarray) -> pd.DataFrame:
    """One row of scores for each row of `weights`, which weighs the events. NaN is left out."""
    totals = weights @ terms.fillna(0).to_numpy()
    counts = weights @ terms.notna().to_numpy(float)
    with np.errstate(invalid="ignore"):
        means = pd.DataFrame(totals / counts, columns=terms.columns)
    return means.assign(rmse=np.sqrt(means.rmse))


def _bootstrap(terms: dict[str, pd.DataFrame], n_events: int, seed: int) -> dict[str, pd.DataFrame]:
    """For each method, one row of scores for each resample of the events."""
    rng = np.random.default_rng(seed)
    chances = np.full(n_events, 1 / n_events)
    parts: dict[str, list[pd.DataFrame]] = {method: [] for method in terms}
    for _ in range(_RESAMPLES // _RESAMPLES_AT_ONCE):
        weights = rng.multinomial(n_events, chances, _RESAMPLES_AT_ONCE).astype(float)
        for method in terms:
            parts[method].append(_weighted_scores(terms[method], weights))
    return {method: pd.concat(found) for method, found in parts.items()}
