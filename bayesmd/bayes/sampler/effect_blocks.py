"""Random effects that share a spread, with a rough idea of how well the data fix them.

Their prior is round, so a block can be turned onto the principal axes of that information. Then
a combination that the data cannot see, such as the level of a separate network, has an axis of its
own, and makes no funnel.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.plain_regression import PlainRegression
from bayesmd.bayes.model.rough_fit import contrast_information

_LEAST_RESIDUAL_SD = 0.1
# Turning costs a dense product in each gradient. It pays for few columns, or for crowded rows.
_FEW_COLUMNS = 100
_MANY_COLUMNS = 600
_CROWDED_ROW = 4


@dataclass(frozen=True)
class EffectBlock:
    name: str
    spread: str  # the name of that parameter
    information: np.ndarray  # along each axis
    axes: np.ndarray | None  # as rows; None if they are the effects themselves
    is_of_magnitude: bool = False  # as in `layout.BLOCK`

    def coordinates_of(self, effects: np.ndarray, spread: float) -> np.ndarray:
        along_axes = (
            effects if self.axes is None else np.linalg.lstsq(self.axes.T, effects, rcond=1e-6)[0]
        )
        return along_axes * np.sqrt(self.information + spread**-2)


def effect_blocks(data: ModelData, plain: PlainRegression) -> Iterator[EffectBlock]:
    design = data.design
    n_sites = len(data.sites)
    per_reference = max(plain.scatter, _LEAST_RESIDUAL_SD) ** -2

    marks = np.ones(len(design.site)), (np.arange(len(design.site)), design.site)
    by_site = sparse.csr_array(marks)
    precision = data.rough.precision
    held_by_reference = plain.slope**2 * per_reference * ~np.isnan(data.reference)
    total = design.total(precision) + held_by_reference
    of_terms = contrast_information(design, by_site, precision, total)
    yield _about_their_mean("station_term", "station_spread", of_terms, data.site_shares)
    of_scatters = np.diag(design.contrast_counts(n_sites))
    yield _about_their_mean("station_scatter", "scatter_spread", of_scatters, data.site_shares)

    known = data.regression_columns[data.referenced]
    for term, places in data.pooled_blocks:
        names = f"{term.name}_effect", f"{term.name}_spread"
        columns = design.pooled[:, places][data.referenced]
        is_crowded = columns.nnz > _CROWDED_ROW * len(known)
        if len(term.labels) > (_MANY_COLUMNS if is_crowded else _FEW_COLUMNS):
            yield EffectBlock(*names, (columns**2).sum(axis=0), None, is_of_magnitude=True)
            continue
        implied = np.array(term.implied)
        repeated = (columns.T @ known) @ implied
        normal = (columns.T @ columns).toarray() - repeated - repeated.T
        information, axes = np.linalg.eigh(normal + implied.T @ (known.T @ known) @ implied)
        yield EffectBlock(*names, np.maximum(information, 0), axes.T, is_of_magnitude=True)


def _about_their_mean(
    name: str, spread: str, normal: np.ndarray, shares: np.ndarray
) -> EffectBlock:
    centring = np.eye(len(shares)) - shares
    information, axes = np.linalg.eigh(centring.T @ normal @ centring)
    return EffectBlock(name, spread, np.maximum(information, 0), (centring @ axes).T)
