"""From a calibration's readings to its `ModelData`."""

import numpy as np
import pandas as pd

from bayesmd.bayes.model.basis import learn_basis
from bayesmd.bayes.model.data import ModelData, given_terms
from bayesmd.bayes.model.design import Design, build_design
from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.periods import Period, find_periods
from bayesmd.bayes.model.plain_regression import PlainRegression
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.rough_fit import RoughFit, fit_roughly, with_disagreement
from bayesmd.bayes.model.terms.time import covered_spans, referenced_days
from bayesmd.bayes.model.unresponsive import unresponsive_sites
from bayesmd.bayes.model.zones import find_zones
from bayesmd.formats.sense.before_s import as_early_bounds
from bayesmd.scale.training import Training

_MOST_ISOLATED = 2  # references at each end


def build_model_data(training: Training, preset: Preset) -> ModelData:
    """Learn all that is fixed before sampling, and lay the readings out as arrays."""
    priors = preset.priors
    # In a fixed order, so that the order of the input's rows does not change the result.
    rows = as_early_bounds(training.rows).sort_values(
        ["event_id", "station", "channel", "duration_s"], kind="stable"
    )
    event, _ = pd.factorize(rows.event_id)
    basis, readings = learn_basis(rows, event, preset, training.is_borrowing)

    expected_terms = given_terms(readings.sites, priors)
    design = build_design(readings, basis)
    rough = fit_roughly(design, basis, priors, expected_terms)
    if unresponsive := unresponsive_sites(design, rough.corrected):
        basis = basis.model_copy(update={"unresponsive_sites": unresponsive})
        design = build_design(readings, basis)
        rough = fit_roughly(design, basis, priors, expected_terms)

    references = rows.groupby(event)[["reference_magnitude", "reference_sd"]].first()
    reference = references.reference_magnitude.to_numpy()
    covariates = basis.clipped(np.nan_to_num(design.covariates))
    rough_md = PlainRegression.fit(rough.log_duration, covariates, reference).md
    zones = find_zones(design.origins, rough_md, reference, design.read_duration)
    periods = _periods(readings, design, rough)

    referenced = np.flatnonzero(~np.isnan(reference))
    stated_sd = references.reference_sd.fillna(priors.reference_sd).to_numpy()[referenced]
    isolation_sd = priors.isolated_reference_sd * _isolation(rough.log_duration[referenced])
    return ModelData(
        preset=preset,
        basis=basis.model_copy(update={"zones": zones, "periods": periods}),
        sites=readings.sites,
        rows=rows,
        design=with_disagreement(design, basis, rough, priors),
        referenced=referenced,
        magnitude=reference[referenced],
        magnitude_sd=np.hypot(stated_sd, isolation_sd),
        rough=rough,
    )


def _periods(readings: EventReadings, design: Design, rough: RoughFit) -> list[Period]:
    """The periods without references in which the codas differ. Few references can show none."""
    days = referenced_days(readings)
    if readings.is_borrowing or not len(days):
        return []
    return find_periods(
        day=readings.days,
        log_duration=rough.log_duration,
        is_censored=~design.has_ended,
        covariates=design.population_columns,
        spans=covered_spans(days),
    )


def _isolation(log_duration: np.ndarray) -> np.ndarray:
    """How far each log duration lies outside nearly all the others; zero for most.

    The reference of such an event has high leverage. It may show only how the scale bends out
    there, so it gets an added error, and does not decide the slope alone.
    """
    if not len(log_duration):
        return log_duration
    ordered = np.sort(log_duration)
    n_isolated = min(_MOST_ISOLATED, len(log_duration) // 4)
    winsorised = np.clip(log_duration, ordered[n_isolated], ordered[-1 - n_isolated])
    return np.abs(log_duration - winsorised)
