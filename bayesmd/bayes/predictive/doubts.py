"""What an event's M_D may be wrong by, where no reference could show it."""

import numpy as np

from bayesmd.bayes.model.design import Design
from bayesmd.bayes.model.periods import Steps
from bayesmd.bayes.predictive.draws import Draws

# In log10 duration: how differently two separate networks may end the same coda.
_UNTIED_SD = 0.1


def is_untied(design: Design, untied_sites: list[int]) -> np.ndarray:
    """By event: whether only stations read it that nothing ties to the references."""
    return design.total(~np.isin(design.site, untied_sites)) == 0


def extrapolation_variance(design: Design, draws: Draws, steps: Steps) -> np.ndarray:
    """By event, in magnitude."""
    # What the event terms would add beyond the references, if they went on ever more slowly.
    beyond = np.sign(design.beyond) * np.log1p(np.abs(design.beyond))
    of_terms = ((beyond @ draws.regression[1:]) ** 2).mean(axis=1)
    of_durations = (steps.step - steps.explained) ** 2
    of_durations += _UNTIED_SD**2 * is_untied(design, draws.basis.untied_sites)
    return of_terms + draws.scalars["slope"].mean() ** 2 * of_durations
