"""Durations that end before the S wave arrives. They are the length of a P wave, not of a coda."""

import numpy as np
import pandas as pd

from bayesmd.core.errors import counted, listed, log
from bayesmd.formats.bulletin import Bulletin
from bayesmd.tables.flags import add_flag, has_flag
from bayesmd.tables.geometry import VP_OVER_VS, p_travel_time_s
from bayesmd.tables.station_codes import first_pick_s

BEFORE_S = "before_s"

_SURE_SHARE = 0.8  # of a predicted S-P time, which rests on a rough velocity model
_ROUNDING_S = 0.5  # many bulletins give whole seconds


def with_early_ends(rows: pd.DataFrame, catalogue: Bulletin) -> pd.DataFrame:
    """The rows, with the flag ``before_s`` on each duration that is shorter than its S-P time.

    Rows that have a rule come from `measure`, which has tested them against the record.
    """
    judged = rows.duration_s.notna() & ~rows.censored & (rows.rule == "") & (rows.weight != 0)
    travel_s = p_travel_time_s(rows.hypocentral_km, rows.depth_km)
    s_minus_p_s = _picked_s_minus_p_s(rows, catalogue.picks).fillna(
        _SURE_SHARE * (VP_OVER_VS - 1) * travel_s
    )
    early = judged & (rows.duration_s + _ROUNDING_S < s_minus_p_s)
    early &= ~has_flag(rows["flags"], "reviewed")  # an analyst who looked again has the last word
    if not early.any():
        return rows
    log.info(
        "%s: %s would end before S arrives (event %s). They get the flag %s.",
        catalogue.name,
        counted(early.sum(), "duration"),
        listed(rows.event_id[early].unique(), 3),
        BEFORE_S,
    )
    return rows.assign(flags=add_flag(rows["flags"], early, BEFORE_S))


def ends_before_s(rows: pd.DataFrame) -> np.ndarray:
    """Which rows have the flag ``before_s``."""
    return has_flag(rows["flags"], BEFORE_S).to_numpy()


def as_early_bounds(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with each duration that ends before S censored, since it is a lower bound.

    An event that has no other reading keeps them as they are: its short codas show that it is
    small.
    """
    early = ends_before_s(rows)
    if not early.any():
        return rows
    has_others = rows.event_id.isin(rows.event_id[~early].unique())
    return rows.assign(censored=rows.censored | (early & has_others))


def _picked_s_minus_p_s(rows: pd.DataFrame, picks: pd.DataFrame) -> pd.Series:
    """For each row, the time from its station's first P pick to its first S pick, or NaN."""
    s_picks = picks[picks.phase == "S"]
    if s_picks.empty:
        return pd.Series(np.nan, rows.index)
    gap_s = first_pick_s(rows, s_picks) - first_pick_s(rows, picks[picks.phase == "P"])
    return gap_s.where(gap_s > 0)
