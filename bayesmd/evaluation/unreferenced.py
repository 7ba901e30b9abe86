"""Looks at the events that cannot be scored: is their M_D what their durations suggest?"""

import pandas as pd

from bayesmd.bayes.fitting import least_squares_check
from bayesmd.bayes.model.building import build_model_data
from bayesmd.bayes.model.preset import load_preset
from bayesmd.bayes.predictive.soundness import GroupLevel
from bayesmd.core.defaults import DEFAULT_PRESET
from bayesmd.scale.training import Training


def unreferenced_levels(training: Training, md: dict[str, pd.Series]) -> pd.DataFrame:
    """One row for each scale and group of events. `md` holds each scale's M_D by event."""
    data = build_model_data(training, load_preset(DEFAULT_PRESET))
    check, held = least_squares_check(data)
    ids = data.rows.event_id.unique()[held]
    rows = [
        {"method": name} | level._asdict() | {"miss": level.miss}
        for name, found in md.items()
        for level in check.levels(found.reindex(ids).to_numpy())
    ]
    return pd.DataFrame(rows).round(2)


def unreferenced_sentences(levels: pd.DataFrame) -> list[str]:
    """Name each scale that is far from what the durations suggest, or say that the first is not."""
    if levels.empty:
        return []
    sentences = []
    for method, own in levels.groupby("method", sort=False):
        worst = own.loc[own.miss.idxmax()]
        if worst.miss > 0:
            level = GroupLevel(*worst[list(GroupLevel._fields)])
            sentences.append(f"{method} is probably far wrong: {level}.")
        elif method == levels.method.iloc[0]:
            sentences.append(
                "In every period and part of the region, the events without a reference get about "
                "the M_D that their durations suggest."
            )
    return sentences
