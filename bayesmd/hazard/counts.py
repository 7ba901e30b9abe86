"""Holds a fitted law against the events that were counted. A sampler can converge on a bad fit."""

import numpy as np
import pandas as pd
from scipy import special

from bayesmd.core.errors import InputError
from bayesmd.hazard.frequency import Fit

FEWEST_EVENTS = 25

_LEVEL = 0.95
_THRESHOLDS = 12
_RARE = 0.002  # the chance of so large a miss, at any one threshold
_RATIO_THAT_MATTERS = 1.3
_CLEAR_STEP_SD = 5.0  # high, because every date is tried and magnitudes have a long tail


def check_completeness(fit: Fit, name: str) -> None:
    """Refuse an Mc that the events do not fix."""
    middle, high = np.quantile(fit.completeness, [0.5, _LEVEL])
    if fit.counted_above(middle) < FEWEST_EVENTS or fit.counted_above(high) < 1:
        raise InputError(
            f"The completeness magnitude cannot be estimated from {name}: it could be as high as "
            f"{high:.1f}, and the largest event is {fit.magnitudes[-1]:.1f}. The events may be too "
            "few, or a selection. If you know the magnitude above which none is missing, give "
            "--completeness."
        )


def misfit(fit: Fit) -> str:
    """The worst clear difference in words, or nothing."""
    reach = np.linspace(fit.lowest, fit.magnitudes[-1], _THRESHOLDS)[1:]
    edges = np.unique([fit.edge_below(x) for x in [*reach, reach[-1] + 0.1]])
    seen = fit.counted_above(edges)
    expected = fit.expected_above(edges)
    as_few = special.gammaincc(seen + 1, expected).mean(axis=0)
    as_many = np.where(seen, special.gammainc(np.maximum(seen, 1e-9), expected).mean(axis=0), 1)
    middle = np.median(expected, axis=0)
    matters = (middle > _RATIO_THAT_MATTERS * seen) | (seen > _RATIO_THAT_MATTERS * middle)
    chance = np.where(matters, np.minimum(as_few, as_many), 1)
    if chance[worst := chance.argmin()] >= _RARE:
        return ""
    return (
        f"The law does NOT fit the catalogue: it expects {middle[worst]:,.1f} events above "
        f"{edges[worst]:.2f}, and there are {seen[worst]:,.0f}. Do not use b or the rates. The "
        "catalogue may be a selection, or mix magnitude types or completeness levels. Look at the "
        "figure, and try a higher --completeness."
    )


def unsteadiness(fit: Fit, magnitudes: np.ndarray, times_s: np.ndarray) -> str:
    """The clearest change with time in the events above Mc, in words, or nothing.

    Two periods with different Mc can add up to counts that one law fits, with too low a b.
    """
    floor = fit.edge_below(float(np.median(fit.completeness)))
    is_used = (magnitudes > floor) & np.isfinite(times_s)
    order = np.argsort(times_s[is_used], kind="stable")
    excess = magnitudes[is_used][order] - floor
    times_s = times_s[is_used][order]
    n_before = np.arange(FEWEST_EVENTS, len(excess) - FEWEST_EVENTS + 1)
    n_before = n_before[times_s[n_before] > times_s[n_before - 1]]
    if not len(n_before):
        return ""
    n_after = len(excess) - n_before
    total = excess.cumsum()[n_before - 1]
    before = total / n_before
    after = (excess.sum() - total) / n_after
    step = np.abs(before - after) / (excess.std() * np.sqrt(1 / n_before + 1 / n_after))
    step *= np.maximum(before / after, after / before) > _RATIO_THAT_MATTERS
    if not step[at := step.argmax()] > _CLEAR_STEP_SD:
        return ""
    date = pd.Timestamp(times_s[n_before[at]], unit="s")
    return (
        f"One law does NOT fit the whole period: the events above {floor:.2f} average "
        f"{floor + before[at]:.2f} before {date:%Y-%m-%d}, "
        f"and {floor + after[at]:.2f} from then on. The completeness or the magnitude scale may "
        "change there. Do not use b or the rates. Divide the catalogue at that date, or give a "
        "--completeness that holds in both periods."
    )
