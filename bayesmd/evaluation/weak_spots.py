"""Looks for where a scale fails: by size, by number of stations, and beyond its references."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

from bayesmd.evaluation.scores import first_method, is_covered

_MOST_SIZE_GROUPS = 5
_FEWEST_IN_GROUP = 15
# Each group's label, and the most stations in it.
_STATION_GROUPS = {"1": 1, "2": 2, "3 to 5": 5, "6 to 10": 10, "over 10": np.inf}
BIAS_THAT_MATTERS = 0.1
GROUP_CONFIDENCE = 0.99  # high, since about ten groups are searched
FEWEST_TO_JUDGE = 5
_EDGE_SHARE = 0.025  # of the scored events, left out at each end of their range
_MISSES_SHOWN = 5


def group_scores(events: pd.DataFrame) -> dict[str, float]:
    """The number of events, and their bias, RMSE and coverage."""
    error = events.md - events.reference
    rmse = np.sqrt((error**2).mean())
    coverage = is_covered(events).mean()
    return {"events": len(events), "bias": error.mean(), "rmse": rmse, "coverage": coverage}


def lowest_chance_coverage(n_events: float, level: float) -> float:
    """The lowest coverage that chance explains, if each interval holds with probability `level`."""
    lowest = stats.binom.ppf(1 - GROUP_CONFIDENCE, n_events, level) / n_events
    return np.floor(1000 * lowest) / 1000  # the scores that it is compared with have three decimals


def chance_limits(scores: pd.Series, level: float) -> tuple[float, float]:
    """The error bar of a group's bias, and the lowest coverage that chance explains.

    The words and the figure both come from these. They are NaN for a group that is too small.
    """
    count = scores.events
    if count < FEWEST_TO_JUDGE:
        return np.nan, np.nan
    standard_error = np.sqrt(max(scores.rmse**2 - scores.bias**2, 0) / (count - 1))
    bias_error = special.stdtrit(count - 1, (1 + GROUP_CONFIDENCE) / 2) * standard_error
    return bias_error, lowest_chance_coverage(count, level)


def breakdown(predictions: pd.DataFrame) -> pd.DataFrame:
    """Scores by method and group. Each method's events are grouped by its own M_D."""
    rows = []
    first = first_method(predictions)
    for method, events in predictions.groupby("method", sort=False):
        count = int(np.clip(len(events) // _FEWEST_IN_GROUP, 1, _MOST_SIZE_GROUPS))
        for _, part in events.groupby(pd.qcut(events.md.rank(method="first"), count)):
            label = f"{part.md.min():.1f} to {part.md.max():.1f}"
            rows.append({"method": method, "by": "size", "group": label} | group_scores(part))
        n_stations = events.event_id.map(first.set_index("event_id").n_stations)
        groups = pd.cut(n_stations, [0, *_STATION_GROUPS.values()], labels=list(_STATION_GROUPS))
        for label, part in events.groupby(groups, observed=True):
            rows.append({"method": method, "by": "stations", "group": label} | group_scores(part))
    return pd.DataFrame(rows).round(3)


def _faults(scores: pd.Series, level: float) -> str:
    """What is clearly wrong in one group, in words. Empty if nothing is."""
    bias_error, lowest_coverage = chance_limits(scores, level)
    found = []
    if abs(scores.bias) > bias_error:
        degree = "too" if abs(scores.bias) > BIAS_THAT_MATTERS else "a little too"
        direction = "high" if scores.bias > 0 else "low"
        found.append(f"M_D is {degree} {direction} by {abs(scores.bias):.2f}")
    if scores.coverage < lowest_coverage:
        found.append(f"the intervals contain only {scores.coverage:.0%} of the references")
    return ", and ".join(found)


def _group_words(by: str, group: str) -> str:
    """A group of `breakdown`, as it stands in a sentence."""
    if by == "size":
        return f"of M_D {group}"
    return "read by one station" if group == "1" else f"read by {group} stations"


def weak_group_sentences(groups: pd.DataFrame, level: float) -> list[str]:
    """Name each group with a clear fault. `groups` holds one method's rows of `breakdown`."""
    found = []
    for _, row in groups.iterrows():
        if fault := _faults(row, level):
            found.append(f"For the {row.events} events {_group_words(row.by, row.group)}, {fault}.")
    if found:
        return found
    if (groups.events >= FEWEST_TO_JUDGE).all():
        return ["It shows no clear fault at any size, or at any number of stations."]
    return [
        "It shows no clear fault by size or by number of stations, but groups of under "
        f"{FEWEST_TO_JUDGE} events cannot be judged."
    ]


def largest_misses(predictions: pd.DataFrame) -> pd.DataFrame:
    """The events with the first method's largest errors, the worst first."""
    if predictions.empty:
        return predictions
    ours = first_method(predictions)
    return ours.loc[(ours.md - ours.reference).abs().nlargest(_MISSES_SHOWN).index]


@dataclass(frozen=True)
class ScoredRange:
    """The range of M_D of the scored events, and how much of the catalogue lies outside it."""

    n_events: int
    n_scored: int
    lowest: float  # the range of nearly all the scored events' M_D
    highest: float
    share_outside: float  # of all events: not scored, and outside that range

    @classmethod
    def of(cls, md: pd.Series, scored_ids: pd.Series) -> "ScoredRange":
        """From every event's M_D, by id, and the ids of those that were scored."""
        is_scored = md.index.isin(scored_ids)
        lowest, highest = md[is_scored].quantile([_EDGE_SHARE, 1 - _EDGE_SHARE])
        outside = ~is_scored & ((md < lowest) | (md > highest))
        return cls(len(md), int(is_scored.sum()), lowest, highest, float(outside.mean()))

    def sentence(self) -> str:
        """Say how many events were scored, and whether the others are of like size."""
        if self.n_scored == self.n_events:
            return "Every event with a usable duration was scored."
        others = (
            f"Another {self.share_outside:.0%} of all events lie outside that range, and the "
            "scores say nothing of them."
            if self.share_outside >= _EDGE_SHARE
            else "Nearly all the others are in that range too."
        )
        return (
            f"{self.n_scored:,} of {self.n_events:,} events could be scored, nearly all with M_D "
            f"{self.lowest:.1f} to {self.highest:.1f}. {others}"
        )
