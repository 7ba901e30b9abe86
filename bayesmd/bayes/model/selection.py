"""Which events have a reference, within a zone that has an edge. For NumPy and PyTensor alike.

This is a selection function, as in a truncated regression. The chance is a share, times a normal
step in duration, times one in the reference itself. Only the last changes what a reference says of
its event; the others cancel, as any factor would that depends on things we can see.
"""

from typing import Any, NamedTuple

import numpy as np

from bayesmd.bayes.model.magnitudes import MagnitudeGivenDuration, MagnitudeModel, ReferenceScatter
from bayesmd.bayes.model.normal import NUMPY, Array
from bayesmd.bayes.model.zones import Edges

_CERTAIN = 10.0  # Phi of this is 1


class Selection(NamedTuple):
    """An event has a reference with chance ``share * Phi(offset + slope * reference)``."""

    share: Array
    offset: Array
    slope: Array

    def log_selection(self, reference: Array, ops: Any = NUMPY) -> Array:
        """The log of the step in magnitude: ``log s(Y)`` in ``docs/model.md``."""
        return ops.log_ndtr(self.offset + self.slope * reference)

    def log_mean_selection(
        self, magnitude: MagnitudeGivenDuration, error: ReferenceScatter
    ) -> Array:
        """The log of its mean over the references that an event could get: ``log S``."""
        return error.log_mean_selection(magnitude, self.offset, self.slope)


def selection_at(model: MagnitudeModel, edges: Edges, read_duration: np.ndarray) -> Selection:
    """Each event's selection function, from the durations that the network's analysts saw.

    Outside the zones that have an edge, there is no step, and no share that could be counted.
    """
    ops = model.ops
    constants = model.basis.constants
    unit = constants.selection_magnitude_unit

    by_duration = constants.steepest_selection * model["duration_selection"]
    longer_sds = (read_duration - edges.duration_edge) / model.basis.population.read_sd
    duration_step = constants.flat_selection / (1 + by_duration) ** 2 + by_duration * longer_sds
    long_enough = ops.exp(ops.log_ndtr(ops.minimum(duration_step, _CERTAIN)))

    by_magnitude = constants.steepest_selection * model["magnitude_selection"]
    edge = edges.smallest_reference / unit + (constants.lowest_edge + model["selection_edge"])
    offset = constants.flat_selection / (1 + by_magnitude) - by_magnitude * edge

    has_edge = 1.0 * edges.has_edge  # PyTensor needs a number to choose by
    share = constants.most_reference_share * model["reference_share"] * edges.ceiling
    return Selection(
        share=share * long_enough,
        offset=offset * has_edge + _CERTAIN * (1 - has_edge),
        slope=by_magnitude / unit * has_edge,
    )
