"""Which of an event's magnitudes is its reference: one rule for every format."""

import numpy as np
import pandas as pd

from bayesmd.core.errors import InputError, counted, have, listed, log, warn
from bayesmd.tables.columns import REFERENCE
from bayesmd.tables.magnitudes import (
    FOREIGN,
    OUR_AGENCY,
    PLACEHOLDER,
    exact_type,
    from_agency,
    magnitude_type,
)
from bayesmd.tables.options import MagnitudeOptions

_OTHER_TYPE = "of another kind of ML"
_PLACEHOLDERS = -1.0, 0.0
_NEIGHBOURHOOD = 0.5  # in magnitude units
_FEWEST_TO_JUDGE = 5
_PILE_UP = 2.0  # a value that is this many times as common as all its neighbours is a placeholder


def choose_references(magnitudes: pd.DataFrame, options: MagnitudeOptions) -> pd.DataFrame:
    """Each event's reference magnitude, its type and its SD, indexed by event."""
    return as_references(judged(magnitudes, options))


def as_references(candidates: pd.DataFrame) -> pd.DataFrame:
    """As `choose_references`, from what `judged` returned."""
    names = dict(zip(["magnitude", "exact_type", "sd"], REFERENCE, strict=True))
    return _taken(candidates).set_index("event_id").rename(columns=names)[REFERENCE]


def _taken(candidates: pd.DataFrame) -> pd.DataFrame:
    """Each event's first candidate that has no doubt."""
    return candidates[candidates.doubt == ""].drop_duplicates("event_id")


def judged(magnitudes: pd.DataFrame, options: MagnitudeOptions) -> pd.DataFrame:
    """Those of the wanted type, best first. One with a ``doubt`` is passed over for that reason.

    Unasked, the type is ML, else Mw. A duration magnitude is never taken unasked: the scale would
    only learn to copy it.
    """
    rows = from_agency(magnitudes, options.get("agency"))
    if options.get("agency"):
        rows = rows.assign(doubt=rows.doubt.replace(FOREIGN, ""))
    else:
        rows = rows[rows.agency != OUR_AGENCY]
    if asked := options.get("reference"):
        chosen = _of_type(rows, asked)
    else:
        rank = rows.type.map({"": 0, "ML": 1, "Mw": 2})
        chosen = rows.loc[rank.dropna().sort_values(kind="stable").index]
        if chosen.empty and len(rows):
            warn(
                f"The magnitudes are of type {listed(rows.type.unique())}, not ML or Mw, so "
                "none is taken as the reference. To use one, give --reference TYPE."
            )
    return _without_placeholders(_one_kind_of_ml(chosen, asked))


def _of_type(rows: pd.DataFrame, asked: str) -> pd.DataFrame:
    """The magnitudes of the type that was asked for. Untyped ones are taken to be of it."""
    family = magnitude_type(asked)
    exact = exact_type(asked)
    if len(rows) and (rows.type == "").all():
        return rows.assign(type=family, exact_type=exact)
    # Case tells mb from mB, where the input has both.
    chosen = rows[rows.type == family]
    chosen = chosen if len(chosen) else rows[rows.type.str.lower() == family.lower()]
    if chosen.empty or (exact != family and exact not in set(chosen.exact_type)):
        known = listed(kind for kind in rows.exact_type.unique() if kind) or "none"
        raise InputError(f"No event has a magnitude of type {asked}. Types found: {known}.")
    if family == "Mw" and exact != family:  # one kind was asked for, such as Mwr
        return chosen[chosen.exact_type == exact]
    return chosen


def _one_kind_of_ml(rows: pd.DataFrame, asked: str | None) -> pd.DataFrame:
    """Pass over all kinds of ML but one: MLv and ML differ by tenths, unlike the kinds of Mw."""
    is_ml = rows.type == "ML"
    if not asked or exact_type(asked) == magnitude_type(asked):
        rows = rows.assign(exact_type=rows.exact_type.where(is_ml, rows.type))
    counts = rows[is_ml & (rows.doubt == "")].groupby("exact_type").event_id.nunique()
    if counts.empty:
        return rows
    kind = exact_type(asked) if asked and exact_type(asked) in counts else counts.idxmax()
    if asked and kind != exact_type(asked):
        warn(f"No event has a magnitude of type {asked} itself, so {kind} is the reference.")
    is_other = is_ml & (rows.exact_type != kind) & (rows.doubt == "")
    return rows.assign(doubt=rows.doubt.mask(is_other, _OTHER_TYPE))


def _without_placeholders(rows: pd.DataFrame) -> pd.DataFrame:
    """Pass over -1 or 0 where it means "none": where it piles up, or is far below the rest."""
    values = rows.magnitude.where(rows.doubt == "")
    others = values[values.notna() & ~values.isin(_PLACEHOLDERS)]
    for value in _PLACEHOLDERS:
        count = (values == value).sum()
        near = (np.abs(others - value) <= _NEIGHBOURHOOD).sum()
        can_judge = len(others) >= (_FEWEST_TO_JUDGE if value == 0 else 1)
        is_pile = count >= _FEWEST_TO_JUDGE and count > _PILE_UP * near
        if count and can_judge and (is_pile or others.min() > value + 2 * _NEIGHBOURHOOD):
            rows = rows.assign(doubt=rows.doubt.mask(values == value, PLACEHOLDER))
            warn(
                f'A magnitude of exactly {value:g} seems to mean "none" here, so it is no '
                f"reference for {counted(count, 'event')}. If it is real, write {value + 0.01:g}."
            )
    return rows


def taken_text(candidates: pd.DataFrame, event_ids: pd.Series) -> str:
    """Such as ``12 have a reference: ML from BER (10), Mw (2)``."""
    taken = _taken(candidates[candidates.event_id.isin(event_ids.unique())])
    kinds = taken.exact_type.replace("", "of no stated type")
    counts = (kinds + (" from " + taken.agency).where(taken.agency != "", "")).value_counts()
    detail = listed((f"{x} ({n:,})" if len(counts) > 1 else x for x, n in counts.items()), 5)
    return f"{have(len(taken))} a reference magnitude" + (f": {detail}" if detail else "")


def report_passed_over(candidates: pd.DataFrame) -> None:
    """Say how many magnitudes were not taken as references, and why."""
    passed = candidates[candidates.doubt != ""]
    if passed.empty:
        return
    reasons = ", ".join(f"{n:,} {why}" for why, n in passed.doubt.value_counts().items())
    bare = passed.event_id[~passed.event_id.isin(_taken(candidates).event_id)].nunique()
    log.info(
        "Passed over %s: %s.%s",
        counted(len(passed), "magnitude"),
        reasons,
        f" That leaves {counted(bare, 'event')} without a reference." if bare else "",
    )
