"""Readings' weights: fractions from 0 to 1, or the codes of HYPO71, in which 0 is the best."""

import numpy as np
import pandas as pd

from bayesmd.core.errors import log, warn

WEIGHT_KINDS = ("fractions", "codes", "ignore")
WHY_UNWEIGHTED = "_why_unweighted"
BY_CODE = {0: 1.0, 1: 0.75, 2: 0.5, 3: 0.25} | dict.fromkeys(range(4, 10), 0.0)


def as_fractions(values: pd.Series, kind: str | None, name: str) -> pd.Series:
    """Weights from 0 to 1. With no `kind`, whole numbers from 0 to above 1 are taken as codes."""
    given = values.dropna()
    if not kind and given.isin(BY_CODE).all() and given.min() == 0 and given.max() > 1:
        log.info("%s: the weights are taken as codes, from 0 (the best) to 4 (unused).", name)
        kind = "codes"
    if kind == "ignore":
        return values.mask(np.isfinite(values), 1.0)
    return values.map(BY_CODE).fillna(values) if kind == "codes" else values


def with_checked_weights(rows: pd.DataFrame, kind: str | None) -> pd.DataFrame:
    """The rows, with all weights 1 if `kind` is ``ignore``. Otherwise weights of 0 are reported."""
    if kind == "ignore":
        return rows.assign(weight=rows.weight.mask(rows.weight.notna(), 1.0))
    timed = rows[rows.duration_s.notna()]
    unused = timed[timed.weight == 0]
    if unused.empty:
        return rows
    reasons = unused.get(WHY_UNWEIGHTED, pd.Series()).dropna().value_counts()
    why = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items() if reason)
    detail = f" ({why})" if why else ""
    message = (
        f"{len(unused):,} of {len(timed):,} durations have weight 0{detail}, so "
        "they are not used. To use them, give --weights ignore."
    )
    if not why and timed.weight.dropna().isin([0, 1]).all():
        message += " If 0 means the best, as in HYPO71, give --weights codes."
    if kind or len(unused) <= len(timed) / 2:
        log.info(message)
    else:
        warn(message)
    return rows
