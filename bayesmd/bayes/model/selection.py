"""Which events have a reference, within a zone that has an edge. For NumPy and PyTensor alike.

This is a selection function, as in a truncated regression. The chance is a share, times a window in
duration, times one in the reference itself. Each is made of normal steps. Only the last changes
what a reference says of its event; the others cancel, as any factor would that depends on things we
can see.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bayesmd.bayes.model.magnitudes import MagnitudeGivenDuration, MagnitudeModel, ReferenceScatter
from bayesmd.bayes.model.normal import NUMPY, Array
from bayesmd.bayes.model.zones import Edges

_CERTAIN = 10.0  # Phi of this is 1


class Selection(NamedTuple):
    """An event has a reference `Y` with the chance ``share * s(Y)``, which can rise and fall:

    s(Y) = Phi(offset + slope Y) - drop Phi(upper_offset + slope Y)
    """

    share: Array
    offset: Array
    slope: Array
    upper_offset: Array = None  # None if no event has an upper edge
    drop: Array = 0.0

    def log_selection(self, reference: Array, ops: Any = NUMPY) -> Array:
        """``log s(Y)``"""
        return self._difference(lambda offset: ops.log_ndtr(offset + self.slope * reference), ops)

    def log_mean_selection(
        self, magnitude: MagnitudeGivenDuration, error: ReferenceScatter
    ) -> Array:
        """The log of its mean over the references that an event could get: ``log S``."""
        log_mean_step = partial(error.log_mean_selection, magnitude, slope=self.slope)
        return self._difference(log_mean_step, magnitude.ops)

    def blurred(self, sd: float) -> "Selection":
        """The selection of true magnitudes, whose references have a normal error."""
        blur = np.hypot(1, self.slope * sd)
        upper_offset = None if self.upper_offset is None else self.upper_offset / blur
        return self._replace(
            offset=self.offset / blur, slope=self.slope / blur, upper_offset=upper_offset
        )

    def _difference(self, log_step_at: Callable[[Array], Array], ops: Any) -> Array:
        """The log of the lower step minus the upper one, which never exceeds it."""
        lower = log_step_at(self.offset)
        if self.upper_offset is None:
            return lower
        ratio = ops.exp(ops.minimum(log_step_at(self.upper_offset) - lower, 0))
        return lower + ops.log1p(-self.drop * ratio)


def selection_at(model: MagnitudeModel, edges: Edges, read_duration: np.ndarray) -> Selection:
    """Each event's selection function, from the durations that the network's analysts saw.

    Outside the zones that have an edge, there is no step, and no share that could be counted.
    """
    ops = model.ops
    constants = model.basis.constants
    unit = constants.selection_magnitude_unit

    def duration_step(inside: Array) -> Array:
        by_duration = constants.steepest_selection * model["duration_selection"]
        inside_sds = inside / model.basis.population.read_sd
        step = constants.flat_selection / (1 + by_duration) ** 2 + by_duration * inside_sds
        return ops.exp(ops.log_ndtr(ops.minimum(step, _CERTAIN)))

    by_magnitude = constants.steepest_selection * model["magnitude_selection"]
    edge = edges.smallest_reference / unit + (constants.lowest_edge + model["selection_edge"])
    offset = constants.flat_selection / (1 + by_magnitude) - by_magnitude * edge

    has_edge = 1.0 * edges.has_edge  # PyTensor needs a number to choose by
    share = constants.most_reference_share * model["reference_share"] * edges.ceiling
    rising = Selection(
        share=share * duration_step(read_duration - edges.duration_edge),
        offset=offset * has_edge + _CERTAIN * (1 - has_edge),
        slope=by_magnitude / unit * has_edge,
    )
    if "upper_edge" not in model.values:
        return rising

    upper_edge = edges.largest_reference / unit - (constants.lowest_edge + model["upper_edge"])
    short_enough = duration_step(edges.upper_duration_edge - read_duration)
    return rising._replace(
        share=rising.share * (1 - (1 - short_enough) * edges.has_upper_edge),
        upper_offset=-constants.flat_selection / (1 + by_magnitude) - by_magnitude * upper_edge,
        drop=constants.most_reference_share * (1 - model["share_above"]) * edges.has_upper_edge,
    )
