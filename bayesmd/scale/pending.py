"""Finds the times in which references were not given at all, as when ML is still pending.

Where only the larger events get a reference, having none shows that an event is small. In such a
time it shows nothing.
"""

import numpy as np

# The chance of a false finding. It costs little: those events only lose a weak piece of evidence.
_SIGNIFICANCE = 0.05


def pending_runs(
    time_s: np.ndarray, has_reference: np.ndarray, chance: np.ndarray
) -> list[np.ndarray]:
    """The runs of events without a reference that are too long to be chance, each in time order.

    `chance` is each event's probability of a reference, under the scale. A run is tested by the
    probability that none of its events gets one. The first and the last run are tested by
    themselves, since references start and stop there. The others share the level (Bonferroni).
    """
    order = np.argsort(time_s, kind="stable")  # events with no time keep their order
    pieces = np.split(order, np.flatnonzero(has_reference[order]))
    runs = [piece[~has_reference[piece]] for piece in pieces]
    found = []
    for number, run in enumerate(runs):
        is_at_an_end = number in (0, len(runs) - 1)
        level = _SIGNIFICANCE if is_at_an_end else _SIGNIFICANCE / len(runs)
        if np.prod(1 - chance[run]) < level:
            found.append(run)
    return found
