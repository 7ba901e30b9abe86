"""Random effects that share a spread, with a rough idea of how well the data fix them.

Their prior is round, so a block can be rotated onto the principal axes of that information. Then
a combination that the data cannot see, such as the level of a separate network, has an axis of its
own, and makes no funnel.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.plain_regression import PlainRegression
from bayesmd.bayes.model.rough_fit import within_event_gram

_LEAST_RESIDUAL_SD = 0.1
# Rotating costs a dense product in each gradient. It pays for few columns, or for crowded rows.
_FEW_COLUMNS = 100
_MANY_COLUMNS = 600
_CROWDED_ROW = 4


@dataclass(frozen=True)
class EffectBlock:
    """One set of random effects. Its information is the Fisher information, roughly."""

    name: str
    spread: str  # the name of that parameter
    information: np.ndarray  # along each axis
    axes: np.ndarray | None  # as rows; None if they are the effects themselves
    is_of_magnitude: bool = False  # as in `layout.BLOCK`

    def coordinates_of(self, effects: np.ndarray, spread: float) -> np.ndarray:
        """The sampler's coordinates of these effects: the inverse of `transforms.effect`."""
        along_axes = effects
        if self.axes is not None:
            along_axes = effects @ np.linalg.pinv(self.axes, rcond=1e-6)
        return along_axes * np.sqrt(self.information + spread**-2)


def effect_blocks(data: ModelData, plain: PlainRegression) -> Iterator[EffectBlock]:
    """The stations' terms, their scatters, and each pooled term."""
    design = data.design
    n_sites = len(data.sites)
    per_reference = max(plain.scatter, _LEAST_RESIDUAL_SD) ** -2

    precision = data.rough.precision
    by_reference = np.where(np.isnan(data.reference), 0, plain.slope**2 * per_reference)
    total = design.total(precision) + by_reference
    of_terms = within_event_gram(design, design.site_indicators(n_sites), precision, total)
    yield _about_their_mean("station_term", "station_spread", of_terms, data.site_shares)
    names = "station_scatter", "scatter_spread"
    if data.has_station_scatter:
        yield _about_their_mean(*names, np.diag(design.contrast_counts(n_sites)), data.site_shares)
    else:  # the kernel holds them at zero
        yield EffectBlock(*names, np.zeros(n_sites), None)

    covariates = data.regression_columns[data.referenced]
    for term, places in data.pooled_blocks:
        names = f"{term.name}_effect", f"{term.name}_spread"
        columns = design.pooled[:, places][data.referenced]
        is_crowded = columns.nnz > _CROWDED_ROW * len(covariates)
        if len(term.labels) > (_MANY_COLUMNS if is_crowded else _FEW_COLUMNS):
            yield EffectBlock(*names, (columns**2).sum(axis=0), None, is_of_magnitude=True)
            continue
        implied = np.array(term.implied)
        repeated = (columns.T @ covariates) @ implied
        gram = (columns.T @ columns).toarray() - repeated - repeated.T
        information, axes = np.linalg.eigh(gram + implied.T @ (covariates.T @ covariates) @ implied)
        yield EffectBlock(*names, np.maximum(information, 0), axes.T, is_of_magnitude=True)


def _about_their_mean(name: str, spread: str, gram: np.ndarray, shares: np.ndarray) -> EffectBlock:
    """A block whose effects are measured from their mean under `shares`."""
    centring = np.eye(len(shares)) - shares
    information, axes = np.linalg.eigh(centring.T @ gram @ centring)
    return EffectBlock(name, spread, np.maximum(information, 0), (centring @ axes).T)
