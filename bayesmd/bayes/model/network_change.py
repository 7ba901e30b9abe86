"""Which stations read each event, and whether they are still those of the calibration."""

import numpy as np
from scipy import sparse

from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.sites import UNSEEN
from bayesmd.core.errors import warn

_FEWEST_EVENTS_TO_JUDGE_NETWORK = 10
_MOST_NETWORK_CHANGE = 0.25


def presence(readings: EventReadings) -> sparse.csr_array:
    """Events by sites: 1 where the site read the event."""
    seen = readings.match.site != UNSEEN
    marks = np.ones(seen.sum()), (readings.event[seen], readings.match.site[seen])
    return sparse.csr_array(marks, shape=(readings.n_events, len(readings.sites))).sign()


def unlike_network(readings: EventReadings) -> np.ndarray:
    """Compare how often each station reads an event, beyond what chance would change."""
    usual = readings.sites.share.to_numpy()
    count = readings.n_events
    unseen = np.bincount(readings.event, readings.match.site == UNSEEN)
    now = presence(readings).sum(axis=0) / count
    by_chance = 0.8 * np.sqrt(usual * np.maximum(1 - usual, 0) / count).sum()
    change = (np.abs(now - usual).sum() + unseen.mean() - by_chance) / usual.sum()
    unlike = unseen > _MOST_NETWORK_CHANGE * np.bincount(readings.event)
    unlike |= count >= _FEWEST_EVENTS_TO_JUDGE_NETWORK and change > _MOST_NETWORK_CHANGE
    if unlike.any():
        warn(
            f"The stations that read {unlike.sum():,} of these events are unlike those of the "
            "calibration, and this scale takes them as evidence of size, so M_D may be biased. "
            "The hierarchical preset does not."
        )
    return unlike
