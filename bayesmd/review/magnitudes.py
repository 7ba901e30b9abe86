"""Gives the page a scale's terms for one event, so that magnitudes can follow the edits."""

from typing import Any

import numpy as np
import pandas as pd

from bayesmd.bayes.predictive.predictor import PopulationPredictor
from bayesmd.bayes.predictive.preview import preview
from bayesmd.bayes.scale import BayesianScale
from bayesmd.review.doubts import TRACE
from bayesmd.scale.base import Scale
from bayesmd.scale.estimate import Request
from bayesmd.scale.formula import FormulaScale

_FORMULA_ENDS_S = np.geomspace(0.2, 3000, 80).round(2)  # after P


def add_terms(
    scale: Scale, traces: list[dict[str, Any]], rows: pd.DataFrame
) -> dict[str, Any] | None:
    """Each trace that can be edited gets its ``terms``. Returns the event's.

    A scale of format version 1 has none: its magnitudes wait for the next run.
    """
    editable = [trace for trace in traces if "levels" in trace and not trace["locked"]]
    if not editable:
        return None
    own = pd.DataFrame([trace["levels"] for trace in editable])
    rows = rows.set_index(TRACE[1:]).loc[[trace["codes"] for trace in editable]].reset_index()
    is_used = (rows.duration_s.notna() & (rows.weight != 0)).to_numpy()
    # Made-up readings stand in for those that are missing. Only their terms are wanted.
    rows = rows.assign(
        duration_s=rows.duration_s.fillna(rows.duration_s.median()).fillna(10),
        end_level=rows.end_level.fillna(own.usual_counts / own.gain),
        level_unit=own.unit,
        travel_time_s=own.travel_s,
        weight=1.0,
    )
    if isinstance(scale, FormulaScale):
        event, terms = _formula_terms(scale, rows, [trace["start_s"] for trace in editable])
    elif isinstance(scale, BayesianScale) and isinstance(scale.predictor, PopulationPredictor):
        event, terms = preview(scale.predictor, scale.sites, rows, is_used)
        for found, counts in zip(terms, rows.end_level * own.gain, strict=True):
            found["offset"] -= found["decay"] * np.log10(counts)
    else:
        return None
    for trace, found in zip(editable, terms, strict=True):
        trace["terms"] = found
    return event


def _formula_terms(
    scale: FormulaScale, rows: pd.DataFrame, starts_s: list[float]
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Return a formula's settings, and each trace's magnitude at a grid of ends."""
    tried = rows.loc[rows.index.repeat(len(_FORMULA_ENDS_S))].assign(
        duration_s=np.add.outer(starts_s, _FORMULA_ENDS_S).ravel(), censored=False
    )
    estimate = scale.estimate(tried, np.arange(len(tried)), Request())
    table, counts = (x.reshape(len(rows), -1) for x in (estimate.station_md, estimate.used))
    event = {
        "ends_s": _FORMULA_ENDS_S.tolist(),
        "event_value": scale.formula.event_value,
        "from_origin": scale.definition.duration.from_origin,
    }
    return event, [
        {"md": values, "counts": bool(used.any())}
        for values, used in zip(table.round(3).tolist(), counts, strict=True)
    ]
