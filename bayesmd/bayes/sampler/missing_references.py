"""Decides how far it may count as evidence that an event has no reference.

Where size alone decides which events have one, the missing references show how small the others
are. Where anything else decides, they mislead. So the fit that ignores them is the backbone, and
they may move it only within its own error.
"""

from dataclasses import replace

import numpy as np

from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.sampler.posterior import Posterior

_WEIGHTS = 1.0, 0.25
# The loss of the backbone's log density. They inform about ten parameters, and half of a
# chi-square with ten degrees of freedom exceeds this once in a hundred times.
_MOST_LOSS = 11.6
# No real network follows the model exactly, so more references do not make the backbone surer.
_MOST_TELLING_REFERENCES = 300
_LEAST_GAIN_BY_DURATION = 2.0
_ONLY_FOR_COUNTING = "reference_share", "duration_selection"


def choose_missing_weight(
    data: ModelData, *, may_count: bool = True
) -> tuple[Posterior, np.ndarray]:
    """The posterior with the largest `missing_weight` that agrees, and its mode."""
    backbone = Posterior(replace(data, missing_weight=0.0))
    mode = backbone.mode(backbone.coordinates.first_guess())
    n_references = data.edges.has_edge[data.referenced].sum()
    most_loss = _MOST_LOSS * max(n_references / _MOST_TELLING_REFERENCES, 1)
    for weight in _WEIGHTS if may_count and data.has_selection else ():
        for counting, moved in _counting(backbone, mode, weight):
            if backbone(mode).value - _best_with_shared(backbone, moved) < most_loss:
                return counting, moved
    return backbone, mode


def _counting(
    backbone: Posterior, start: np.ndarray, weight: float
) -> list[tuple[Posterior, np.ndarray]]:
    """First without a step in duration, unless it is needed: a needless one makes a second mode."""
    zones = backbone.data.basis.zones
    both = backbone.counting(weight, zones)
    plain = backbone.counting(weight, [zone.without_duration_step() for zone in zones])
    of_both = both.mode(start)
    of_plain = plain.mode(start)
    is_needed = both(of_both).value - plain(of_plain).value > _LEAST_GAIN_BY_DURATION * weight
    return [(both, of_both)] if is_needed else [(plain, of_plain), (both, of_both)]


def _best_with_shared(backbone: Posterior, position: np.ndarray) -> float:
    """The backbone's log density at these shared parameters, with all else at its best."""
    position = position.copy()
    for name in _ONLY_FOR_COUNTING:
        position[backbone.coordinates.place(name)] = 0
    clipped = np.zeros((backbone.n_shared, backbone.n_shared))
    return backbone(backbone.climb(position, clipped)).value
