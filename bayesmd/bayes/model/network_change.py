"""Which stations read each event, and whether they are still those of the calibration."""

import numpy as np
from scipy import sparse

from bayesmd.bayes.model.evidence import Evidence
from bayesmd.bayes.model.sites import UNSEEN
from bayesmd.core.errors import warn

_FEWEST_EVENTS_TO_JUDGE_NETWORK = 10
_MOST_NETWORK_CHANGE = 0.25


def presence(evidence: Evidence) -> sparse.csr_array:
    """Events by sites: 1 where the site read the event."""
    seen = evidence.match.site != UNSEEN
    marks = np.ones(seen.sum()), (evidence.event[seen], evidence.match.site[seen])
    return sparse.csr_array(marks, shape=(evidence.n_events, len(evidence.sites))).sign()


def unlike_network(evidence: Evidence) -> np.ndarray:
    """Compare how often each station reads an event, beyond what chance would change."""
    usual = evidence.sites.share.to_numpy()
    count = evidence.n_events
    unseen = np.bincount(evidence.event, evidence.match.site == UNSEEN)
    now = presence(evidence).sum(axis=0) / count
    by_chance = 0.8 * np.sqrt(usual * np.maximum(1 - usual, 0) / count).sum()
    change = (np.abs(now - usual).sum() + unseen.mean() - by_chance) / usual.sum()
    unlike = unseen > _MOST_NETWORK_CHANGE * np.bincount(evidence.event)
    unlike |= count >= _FEWEST_EVENTS_TO_JUDGE_NETWORK and change > _MOST_NETWORK_CHANGE
    if unlike.any():
        warn(
            f"The stations that read {unlike.sum():,} of these events are unlike those of the "
            "calibration, and this scale takes them as evidence of size, so M_D may be biased. "
            "The hierarchical preset does not."
        )
    return unlike
