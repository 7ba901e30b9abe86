"""Version 2 had one step for all events, in magnitude and duration together."""

import numpy as np

from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.bayes.model.selection import Selection

# They belong to the stored numbers, so they must not follow today's model.
_MOST_SHARE = 0.995
_STEEPEST = 10.0
_MAGNITUDE_UNIT = 0.5
_LOWEST_EDGE = -0.3
_FLAT = 2.0


def version2_selection(model: MagnitudeModel, read_duration: np.ndarray) -> Selection:
    by_magnitude = _STEEPEST * model["magnitude_selection"]
    by_duration = _STEEPEST * model["duration_selection"]
    edge = _LOWEST_EDGE + model["selection_edge"]
    population = model.basis.population
    longer = (read_duration - population.shortest_referenced) / population.read_sd
    offset = _FLAT / (1 + by_magnitude + by_duration) + by_duration * (longer - edge)
    offset -= by_magnitude * (population.smallest_reference / _MAGNITUDE_UNIT + edge)
    return Selection(_MOST_SHARE * model["reference_share"], offset, by_magnitude / _MAGNITUDE_UNIT)
