"""Which events have a reference, within a zone that has an edge. For NumPy and PyTensor alike.

The chance is a share, times a normal step in duration, times one in the reference itself. Only the
last changes what a reference says of its event; the others cancel, as any factor would that depends
on things we can see.
"""

from typing import Any, NamedTuple

import numpy as np

from bayesmd.bayes.model.magnitudes import MagnitudeGivenDuration, MagnitudeModel, ReferenceScatter
from bayesmd.bayes.model.normal import NUMPY, Array
from bayesmd.bayes.model.zones import Edges

MOST_REFERENCE_SHARE = 0.995
STEEPEST_SELECTION = 10.0  # SDs of a step for each unit below
SELECTION_MAGNITUDE_UNIT = 0.5  # that of durations is their SD
LOWEST_EDGE = -0.3  # in those units, from the smallest references
FLAT_SELECTION = 2.0  # with no step, this keeps the chance near the share

_NO_STEP = 10.0


class Selection(NamedTuple):
    """An event has a reference with chance ``share * Phi(offset + slope * reference)``."""

    share: Array
    offset: Array
    slope: Array

    def log_selection(self, reference: Array, ops: Any = NUMPY) -> Array:
        return ops.log_ndtr(self.offset + self.slope * reference)

    def log_mean_selection(
        self, given_duration: MagnitudeGivenDuration, error: ReferenceScatter
    ) -> Array:
        return error.log_mean_selection(given_duration, self.offset, self.slope)


def selection_at(model: MagnitudeModel, edges: Edges, read_duration: np.ndarray) -> Selection:
    """`read_duration` is `Design.read_duration`: what the network's analysts saw.

    Outside the zones that have an edge, there is no step, and no share that could be counted.
    """
    ops = model.ops
    edge = LOWEST_EDGE + model["selection_edge"]
    by_magnitude = STEEPEST_SELECTION * model["magnitude_selection"]
    by_duration = STEEPEST_SELECTION * model["duration_selection"]
    longer = (read_duration - edges.duration_edge) / model.basis.population.read_sd
    long_enough = ops.log_ndtr(
        ops.minimum(FLAT_SELECTION / (1 + by_duration) ** 2 + by_duration * longer, _NO_STEP)
    )
    smallest = edges.smallest_reference / SELECTION_MAGNITUDE_UNIT
    offset = FLAT_SELECTION / (1 + by_magnitude) - by_magnitude * (smallest + edge)
    has_edge = 1.0 * edges.has_edge
    return Selection(
        MOST_REFERENCE_SHARE * model["reference_share"] * edges.ceiling * ops.exp(long_enough),
        offset * has_edge + _NO_STEP * (1 - has_edge),
        by_magnitude / SELECTION_MAGNITUDE_UNIT * has_edge,
    )
