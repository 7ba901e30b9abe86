"""Decides how far it may count as evidence that an event has no reference.

The *conditional* fit takes each reference given that its event has one, as a truncated regression
does. The *joint* fit also counts which events have one. Where magnitude alone decides that, the
missing references show how small the other events are. Where anything else decides, they mislead.
So the two fits must agree within their errors, or the missing references get less weight.
"""

from dataclasses import replace

import numpy as np

from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.sampler.posterior import Posterior

_WEIGHTS = 1.0, 0.25
# How far the conditional log density may fall at the joint fit's mode. This is a likelihood-ratio
# test at the 1% level: half of a chi-square with ten degrees of freedom, one for each parameter
# that the missing references inform.
_MOST_LOSS = 11.6
# No real network follows the model exactly, so more references do not make the test stricter.
_MOST_COUNTED_REFERENCES = 300
_LEAST_GAIN_BY_DURATION = 2.0  # in log density
_ONLY_OF_JOINT_FIT = "reference_share", "duration_selection"


def choose_missing_weight(
    data: ModelData, *, may_count: bool = True
) -> tuple[Posterior, np.ndarray]:
    """The posterior with the largest `missing_weight` that passes the test, and its mode."""
    conditional = Posterior(replace(data, missing_weight=0.0))
    mode = conditional.mode(conditional.coordinates.first_guess())
    if not (may_count and data.has_selection):
        return conditional, mode
    n_references = data.edges.has_edge[data.referenced].sum()
    most_loss = _MOST_LOSS * max(n_references / _MOST_COUNTED_REFERENCES, 1)
    for weight in _WEIGHTS:
        for joint, joint_mode in _joint_fits(conditional, mode, weight):
            loss = conditional(mode).value - _profile_density(conditional, joint_mode)
            if loss < most_loss:
                return joint, joint_mode
    return conditional, mode


def _joint_fits(
    conditional: Posterior, start: np.ndarray, weight: float
) -> list[tuple[Posterior, np.ndarray]]:
    """The joint posteriors to try, each with its mode.

    One without a step in duration comes first, unless that step is needed. A needless one makes a
    second mode.
    """
    zones = conditional.data.basis.zones
    with_step = conditional.with_selection(weight, zones)
    without = conditional.with_selection(weight, [zone.without_duration_step() for zone in zones])
    mode_with = with_step.mode(start)
    mode_without = without.mode(start)
    gain = with_step(mode_with).value - without(mode_without).value
    if gain > _LEAST_GAIN_BY_DURATION:
        return [(with_step, mode_with)]
    return [(without, mode_without), (with_step, mode_with)]


def _profile_density(conditional: Posterior, position: np.ndarray) -> float:
    """The log density at these shared parameters, maximised over all the others."""
    position = position.copy()
    for name in _ONLY_OF_JOINT_FIT:
        position[conditional.coordinates.place(name)] = 0
    no_movement = np.zeros((conditional.n_shared, conditional.n_shared))
    return conditional(conditional.ascend(position, no_movement)).value
