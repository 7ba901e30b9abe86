"""A quick robust fit of the readings alone: station terms, paths and each event's log duration.

It tells the model what the events are like before anything is sampled, and the sampler where to
start. The checks set a finished scale beside it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bayesmd.bayes.model.basis import Basis
from bayesmd.bayes.model.design import Design
from bayesmd.bayes.model.picks import PICK_DOF, disagreement_variance, typical_scatter
from bayesmd.bayes.model.preset import Priors

_REWEIGHTINGS = 4
_DECAY_SD = 0.2
_PRIOR_WORTH = 5  # of a scatter that is only assumed, in readings
_SD_PER_MEDIAN_MISS = 1.35  # for a Student-t with four degrees of freedom
# Of a lower bound, beside an exact reading: where the event seems smaller, and where larger.
_BOUND_WORTH = 0.5
_IDLE_BOUND_WORTH = 0.01


@dataclass(frozen=True)
class RoughFit:
    station_term: np.ndarray
    reading_effect: np.ndarray
    level_decay: float
    pick_scatter: float
    scatter_excess: np.ndarray  # by site: the log of its scatter over the typical one
    corrected: np.ndarray  # by reading: log10 duration at an average station, minus the typical
    precision: np.ndarray  # by reading, and small for a stray pick
    log_duration: np.ndarray  # by event: the mean of `corrected`


def fit_roughly(design: Design, basis: Basis, priors: Priors, expected: np.ndarray) -> RoughFit:
    """Reweighted ridge regression on the differences within events. `expected` is by site."""
    n_sites = len(expected)
    count = len(design.event)
    by_site = sparse.csr_array((np.ones(count), (np.arange(count), design.site)), (count, n_sites))
    others = np.column_stack([design.reading_columns, -np.nan_to_num(design.level)])
    columns = sparse.hstack([by_site, sparse.csr_array(others)], format="csr")
    prior_sd = [sd for term in basis.reading_terms for sd in term.prior_sd]
    prior_mean = np.concatenate([expected, np.zeros(len(prior_sd)), [priors.level_decay.median]])
    ridge = np.array([*[priors.station_spread.median] * n_sites, *prior_sd, _DECAY_SD]) ** -2
    offset = design.log_duration - basis.log_duration
    scatter = priors.pick_scatter.median
    residual = np.zeros(count)
    for _ in range(_REWEIGHTINGS):
        variance = scatter**2 / design.weight + design.own_variance
        precision = (PICK_DOF + 1) / ((PICK_DOF + 2) * variance + residual**2)
        precision[design.bound] *= np.where(
            residual[design.bound] > 0, _BOUND_WORTH, _IDLE_BOUND_WORTH
        )
        total = design.total(precision)
        within = offset - (design.total(precision * offset) / total)[design.event]
        coefficients = np.linalg.solve(
            contrast_information(design, columns, precision, total) + np.diag(ridge),
            columns.T @ (precision * within) + ridge * prior_mean,
        )
        coefficients[:n_sites] -= design.site_shares(n_sites) @ coefficients[:n_sites]
        corrected = offset - columns @ coefficients
        log_duration = design.total(precision * corrected) / total
        residual = corrected - log_duration[design.event]
        scatter, excess = _scatters(design, residual, precision / total[design.event], priors)
    terms, effects, decay = np.split(coefficients, [n_sites, -1])
    return RoughFit(
        terms, effects, decay.item(), scatter, excess, corrected, precision, log_duration
    )


def contrast_information(
    design: Design, columns: sparse.csr_array, precision: np.ndarray, total: np.ndarray
) -> np.ndarray:
    """The normal matrix of these columns, once each event's own level is eliminated."""
    sums = sparse.csr_array((precision, (design.event, np.arange(len(precision))))) @ columns
    plain = columns.T @ (sparse.diags_array(precision) @ columns)
    return (plain - sums.T @ (sparse.diags_array(1 / total) @ sums)).toarray()


def _scatters(
    design: Design, residual: np.ndarray, leverage: np.ndarray, priors: Priors
) -> tuple[float, np.ndarray]:
    """The typical scatter of a pick, and each site's excess."""
    informative = (leverage < 0.8) & ~design.bound
    misses = np.abs(residual[informative]) * np.sqrt(
        design.weight[informative] / (1 - leverage[informative])
    )
    prior = priors.pick_scatter.median
    seen = _SD_PER_MEDIAN_MISS * np.median(misses) if len(misses) else prior
    scatter = np.sqrt(np.average([seen**2, prior**2], weights=[len(misses), _PRIOR_WORTH]))
    squares = (PICK_DOF + 1) * misses**2 / (PICK_DOF * scatter**2 + misses**2)  # 1 on average
    sums, counts = (
        np.bincount(design.site[informative], x, design.site.max() + 1) for x in (squares, None)
    )
    return float(scatter), 0.75 * np.log((sums + _PRIOR_WORTH) / (counts + _PRIOR_WORTH))


def with_disagreement(design: Design, rough: RoughFit, priors: Priors) -> Design:
    """Wider errors for the readings of events whose stations fall into separate groups."""
    usual = np.fmax(typical_scatter(rough.corrected, design.event), priors.pick_scatter.median)
    exact = np.where(design.bound, np.nan, rough.corrected)
    extra = disagreement_variance(exact, design.event, usual)
    return replace(design, own_variance=design.own_variance + extra)
