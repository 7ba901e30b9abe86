"""From a calibration's readings to its `ModelData`."""

import numpy as np
import pandas as pd

from bayesmd.bayes.model.basis import learn_basis, with_constant
from bayesmd.bayes.model.data import ModelData, given_terms
from bayesmd.bayes.model.design import build_design
from bayesmd.bayes.model.periods import find_periods
from bayesmd.bayes.model.plain_regression import PlainRegression
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.rough_fit import fit_roughly, with_disagreement
from bayesmd.bayes.model.terms.time import covered_spans, referenced_days
from bayesmd.bayes.model.unresponsive import unresponsive_sites
from bayesmd.bayes.model.zones import find_zones
from bayesmd.formats.sense.before_s import as_early_bounds
from bayesmd.scale.training import Training

_MOST_LONELY = 2  # at each end
_LONELY_SD_PER_DECADE = 1.5  # in magnitude


def _loneliness_sd(log_duration: np.ndarray) -> np.ndarray:
    """An added error for a reference whose coda is far longer or shorter than nearly all others'.

    It may show only how the scale bends out there, so it must not decide the slope alone.
    """
    if not len(log_duration):
        return log_duration
    ordered = np.sort(log_duration)
    lonely = min(_MOST_LONELY, len(log_duration) // 4)
    inside = np.clip(log_duration, ordered[lonely], ordered[-1 - lonely])
    return _LONELY_SD_PER_DECADE * np.abs(log_duration - inside)


def build_model_data(training: Training, preset: Preset) -> ModelData:
    # In a fixed order, so that the order of the input's rows does not change the result.
    rows = as_early_bounds(training.rows).sort_values(
        ["event_id", "station", "channel", "duration_s"], kind="stable"
    )
    event, _ = pd.factorize(rows.event_id)
    basis, readings = learn_basis(rows, event, preset, training.is_borrowing)
    references = rows.groupby(event)[["reference_magnitude", "reference_sd"]].first()
    reference = references.reference_magnitude.to_numpy()
    design = build_design(readings, basis)
    priors = preset.priors
    expected = given_terms(readings.sites, priors)
    rough = fit_roughly(design, basis, priors, expected)
    if unresponsive := unresponsive_sites(design, rough.corrected):
        basis = basis.model_copy(update={"unresponsive_sites": unresponsive})
        design = build_design(readings, basis)
        rough = fit_roughly(design, basis, priors, expected)
    covariates = np.nan_to_num(design.covariates)
    rough_md = PlainRegression.fit(rough.log_duration, basis.clipped(covariates), reference).md
    learned: dict[str, list] = {
        "zones": find_zones(design.origins, rough_md, reference, design.read_duration)
    }
    if not training.is_borrowing and len(days := referenced_days(readings)):
        learned["periods"] = find_periods(
            readings.days,
            rough.log_duration,
            ~design.has_ended,
            with_constant(covariates),
            covered_spans(days),
        )
    references = references.dropna(subset="reference_magnitude")
    stated_sd = references.reference_sd.fillna(priors.reference_sd).to_numpy()
    return ModelData(
        preset,
        basis.model_copy(update=learned),
        readings.sites,
        rows,
        with_disagreement(design, rough, priors),
        references.index.to_numpy(),
        references.reference_magnitude.to_numpy(),
        np.hypot(stated_sd, _loneliness_sd(rough.log_duration[references.index])),
        rough,
    )
