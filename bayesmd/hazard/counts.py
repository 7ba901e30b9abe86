"""Checks a fitted law against the events that were counted. A sampler can converge on a bad fit."""

import numpy as np
import pandas as pd
from scipy import special

from bayesmd.core.errors import InputError, warn
from bayesmd.hazard.frequency import Fit

FEWEST_EVENTS = 25

_UPPER_QUANTILE = 0.95
# Where Mc lies above every event, only the prior says what b is. If that is more likely than this,
# b comes out 40% or more too high on synthetic catalogues.
_MOST_CHANCE_THAT_NONE_IS_COMPLETE = 1 / 3
# An upper limit of this many times the listed events makes the rates useless.
_MOST_TRUE_PER_LISTED_EVENT = 300

_N_THRESHOLDS = 12
_MISFIT_P_VALUE = 0.002  # at any one threshold
_RATIO_THAT_MATTERS = 1.3
_CLEAR_STEP_SD = 5.0  # high, because every date is tried and magnitudes have a long tail


def check_completeness(fit: Fit, name: str) -> None:
    """Warn of an estimated Mc that is uncertain, and refuse one that makes b or the rates wrong."""
    median, upper = np.quantile(fit.completeness, [0.5, _UPPER_QUANTILE])
    largest = fit.magnitudes[-1]
    if upper <= largest:
        return
    doubt = (
        f"it could be as high as {upper:.1f}, and the largest event is {largest:.1f}. The events "
        "may be too few, or a selection. If you know the magnitude above which none is missing, "
        "give --completeness."
    )
    most_true_events = 10 ** np.quantile(fit.a - fit.b * median, _UPPER_QUANTILE)
    if (
        np.mean(fit.completeness > largest) > _MOST_CHANCE_THAT_NONE_IS_COMPLETE
        or most_true_events > _MOST_TRUE_PER_LISTED_EVENT * fit.counted_above(median)
    ):
        raise InputError(f"The completeness magnitude cannot be estimated from {name}: {doubt}")
    warn(f"The completeness magnitude of {name} is uncertain, and so are b and the rates: {doubt}")


def misfit(fit: Fit) -> str:
    """Describe the clearest difference between the fit and the counts. Empty if there is none.

    This is a posterior predictive check: the count above each threshold is Poisson.
    """
    thresholds = np.linspace(fit.lowest, fit.magnitudes[-1], _N_THRESHOLDS)[1:]
    above_all = thresholds[-1] + 0.1
    edges = np.unique([fit.edge_below(x) for x in [*thresholds, above_all]])
    seen = fit.counted_above(edges)
    expected = fit.expected_above(edges)
    # The Poisson tails, as incomplete gamma functions, since a count need not be whole.
    p_as_few = special.gammaincc(seen + 1, expected).mean(axis=0)
    p_as_many = special.gammainc(np.maximum(seen, 1e-9), expected).mean(axis=0)
    p_as_many[seen == 0] = 1
    median = np.median(expected, axis=0)
    matters = (median > _RATIO_THAT_MATTERS * seen) | (seen > _RATIO_THAT_MATTERS * median)
    p_value = np.where(matters, np.minimum(p_as_few, p_as_many), 1)
    worst = p_value.argmin()
    if p_value[worst] >= _MISFIT_P_VALUE:
        return ""
    return (
        f"The law does NOT fit the catalogue: it expects {median[worst]:,.1f} events above "
        f"{edges[worst]:.2f}, and there are {seen[worst]:,.0f}. Do not use b or the rates. The "
        "catalogue may be a selection, or mix magnitude types or completeness levels. Look at the "
        "figure, and try a higher --completeness."
    )


def unsteadiness(fit: Fit, magnitudes: np.ndarray, times_s: np.ndarray) -> str:
    """Describe the clearest step in time of the mean magnitude above Mc. Empty if there is none.

    Two periods with different Mc can add up to counts that one law fits, with too low a b.
    """
    floor = fit.edge_below(float(np.median(fit.completeness)))
    is_used = (magnitudes > floor) & np.isfinite(times_s)
    order = np.argsort(times_s[is_used], kind="stable")
    excess = magnitudes[is_used][order] - floor
    times_s = times_s[is_used][order]

    # Each candidate change point, as the number of events before it.
    n_before = np.arange(FEWEST_EVENTS, len(excess) - FEWEST_EVENTS + 1)
    n_before = n_before[times_s[n_before] > times_s[n_before - 1]]
    if not len(n_before):
        return ""
    n_after = len(excess) - n_before
    sum_before = excess.cumsum()[n_before - 1]
    before = sum_before / n_before
    after = (excess.sum() - sum_before) / n_after
    z_score = np.abs(before - after) / (excess.std() * np.sqrt(1 / n_before + 1 / n_after))
    matters = np.maximum(before / after, after / before) > _RATIO_THAT_MATTERS
    z_score = np.where(matters, z_score, 0)
    at = z_score.argmax()
    if not z_score[at] > _CLEAR_STEP_SD:
        return ""
    date = pd.Timestamp(times_s[n_before[at]], unit="s")
    return (
        f"One law does NOT fit the whole period: the events above {floor:.2f} average "
        f"{floor + before[at]:.2f} before {date:%Y-%m-%d}, "
        f"and {floor + after[at]:.2f} from then on. The completeness or the magnitude scale may "
        "change there. Do not use b or the rates. Divide the catalogue at that date, or give a "
        "--completeness that holds in both periods."
    )
