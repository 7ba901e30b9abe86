"""Stations whose durations hardly follow the size of the event.

A far station may read S plus a few seconds for every small event. Such readings agree closely with
each other, so they look precise, and would take over the fit.
"""

import numpy as np
import pandas as pd

from bayesmd.bayes.model.design import Design

_FEWEST_READINGS = 20
_LEAST_RESPONSE = 0.6
_SD_PER_QUARTILE_RANGE = 0.74


def unresponsive_sites(design: Design, corrected: np.ndarray) -> dict[int, float]:
    """The sites whose durations vary far less than the other sites' for the same events.

    Each comes with the error that its readings get in addition, in log10 duration. That is the
    variation that it fails to show, and more if several such stations read an event together, since
    their errors do not average out.
    """
    weight = np.where(design.bound, 0, design.weight)
    others_weight = design.total(weight)[design.event] - weight
    informative = ~design.bound & (others_weight > 1e-9)
    others = (design.total(weight * corrected)[design.event] - weight * corrected)[informative]
    pairs = pd.DataFrame(
        {"own": corrected[informative], "others": others / others_weight[informative]}
    )
    by_site = pairs.groupby(design.site[informative])
    spread = _SD_PER_QUARTILE_RANGE * (by_site.quantile(0.75) - by_site.quantile(0.25))
    # The spread of few readings is uncertain, so they must be quieter to count.
    response = _LEAST_RESPONSE * np.exp(-2 / np.sqrt(by_site.size()))
    unresponsive = spread[
        (by_site.size() >= _FEWEST_READINGS) & (spread.own < response * spread.others)
    ]
    if unresponsive.empty:
        return {}
    is_unresponsive = np.isin(design.site, unresponsive.index)
    together = design.total(is_unresponsive)[design.event][is_unresponsive].mean()
    usual = spread.own.drop(unresponsive.index).median()
    return (
        ((np.fmax(unresponsive.others, usual) - unresponsive.own) * np.sqrt(together))
        .round(4)
        .to_dict()
    )
