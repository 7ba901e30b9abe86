"""A quick robust fit of the readings alone: station terms, paths and each event's log duration.

It tells the model what the events are like before anything is sampled, and the sampler where to
start. The checks set a finished scale beside it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, special

from bayesmd.bayes.model.basis import Basis
from bayesmd.bayes.model.design import Design
from bayesmd.bayes.model.picks import disagreement_variance, robust_scatter
from bayesmd.bayes.model.preset import Priors
from bayesmd.core.ridge import solve_normal_equations

_REWEIGHTINGS = 4
_DECAY_SD = 0.2
_PRIOR_READINGS = 5  # the prior's scatter counts as this many readings
_MOST_LEVERAGE = 0.8  # a reading with more is its event's mean, so its residual says nothing
_SCORING_STEP = 0.75  # from the log of a site's mean weighted square to the log of its scatter
# The weight of a lower bound, over that of an exact reading: where it lies above its event's
# mean, and where it lies below and so says almost nothing.
_ACTIVE_BOUND_WEIGHT = 0.5
_INACTIVE_BOUND_WEIGHT = 0.01


@dataclass(frozen=True)
class RoughFit:
    """All durations are log10, and are measured from the typical one."""

    station_term: np.ndarray
    reading_effect: np.ndarray
    level_decay: float
    pick_scatter: float
    scatter_excess: np.ndarray  # by site: the log of its scatter over the typical one
    corrected: np.ndarray  # by reading: its duration at an average station
    precision: np.ndarray  # by reading, and small for a stray pick
    log_duration: np.ndarray  # by event: the weighted mean of `corrected`


def fit_roughly(
    design: Design, basis: Basis, priors: Priors, expected_terms: np.ndarray
) -> RoughFit:
    """Fit the readings' equation by iteratively reweighted ridge regression.

    Each event's own log duration is eliminated, so only the differences within events count.
    `expected_terms` is the prior mean of each site's term.
    """
    dof = basis.constants.pick_dof
    n_sites = len(expected_terms)
    columns = sparse.hstack(
        [design.site_indicators(n_sites), sparse.csr_array(design.reading_factors)], format="csr"
    )
    effect_sd = [sd for term in basis.reading_terms for sd in term.prior_sd]
    prior_mean = np.array([*expected_terms, *[0] * len(effect_sd), priors.level_decay.median])
    prior_sd = np.array([*[priors.station_spread.median] * n_sites, *effect_sd, _DECAY_SD])

    observed = design.log_duration - basis.log_duration
    scatter = priors.pick_scatter.median
    residual = np.zeros(len(observed))
    for _ in range(_REWEIGHTINGS):
        variance = scatter**2 / design.weight + design.own_variance
        # Student's weights, with two more in the denominator since the scale is estimated too.
        precision = (dof + 1) / ((dof + 2) * variance + residual**2)
        precision[design.bound] *= np.where(
            residual[design.bound] > 0, _ACTIVE_BOUND_WEIGHT, _INACTIVE_BOUND_WEIGHT
        )
        total = design.total(precision)
        within = observed - (design.total(precision * observed) / total)[design.event]
        coefficients = solve_normal_equations(
            gram=within_event_gram(design, columns, precision, total),
            moment=columns.T @ (precision * within),
            penalty=prior_sd**-2,
            prior_mean=prior_mean,
        ).coefficients
        coefficients[:n_sites] -= design.site_shares(n_sites) @ coefficients[:n_sites]
        corrected = observed - columns @ coefficients
        log_duration = design.total(precision * corrected) / total
        residual = corrected - log_duration[design.event]
        leverage = precision / total[design.event]
        scatter, excess = _scatters(design, residual, leverage, priors.pick_scatter.median, dof)
    return RoughFit(
        station_term=coefficients[:n_sites],
        reading_effect=coefficients[n_sites:-1],
        level_decay=float(coefficients[-1]),
        pick_scatter=scatter,
        scatter_excess=excess,
        corrected=corrected,
        precision=precision,
        log_duration=log_duration,
    )


def within_event_gram(
    design: Design, columns: sparse.csr_array, precision: np.ndarray, total: np.ndarray
) -> np.ndarray:
    """``X'WX`` of these columns, once each event's own mean is eliminated (a Schur complement).

    `precision` is by reading, and `total` is the precision of each event's mean.
    """
    sums = sparse.csr_array((precision, (design.event, np.arange(len(precision))))) @ columns
    whole = columns.T @ (sparse.diags_array(precision) @ columns)
    return (whole - sums.T @ (sparse.diags_array(1 / total) @ sums)).toarray()


def _scatters(
    design: Design, residual: np.ndarray, leverage: np.ndarray, prior_scatter: float, dof: int
) -> tuple[float, np.ndarray]:
    """The typical scatter of a pick, and the log of each site's scatter over it."""
    informative = (leverage < _MOST_LEVERAGE) & ~design.bound
    standardising = np.sqrt(design.weight[informative] / (1 - leverage[informative]))
    deviations = np.abs(residual[informative]) * standardising
    estimate = prior_scatter
    if len(deviations):
        estimate = np.median(deviations) / special.stdtrit(dof, 0.75)
    variance = np.average(
        [estimate**2, prior_scatter**2], weights=[len(deviations), _PRIOR_READINGS]
    )
    squares = (dof + 1) * deviations**2 / (dof * variance + deviations**2)  # 1 on average
    site = design.site[informative]
    n_sites = design.site.max() + 1
    sums = np.bincount(site, squares, n_sites) + _PRIOR_READINGS
    counts = np.bincount(site, minlength=n_sites) + _PRIOR_READINGS
    return float(np.sqrt(variance)), _SCORING_STEP * np.log(sums / counts)


def with_disagreement(design: Design, basis: Basis, rough: RoughFit, priors: Priors) -> Design:
    """Wider errors for the readings of events whose stations fall into separate groups."""
    scatters = robust_scatter(rough.corrected, design.event, basis.constants)
    usual = priors.pick_scatter.median
    if not np.isnan(scatters).all():
        usual = max(usual, float(np.nanmedian(scatters)))
    exact = np.where(design.bound, np.nan, rough.corrected)
    extra = disagreement_variance(exact, design.event, usual, basis.constants)
    return replace(design, own_variance=design.own_variance + extra)
