"""What scales of format version 2 need: their own chance of a reference, and a check."""

import numpy as np
import pandas as pd

from bayesmd.bayes.model.basis import Basis
from bayesmd.bayes.model.data import with_slices
from bayesmd.bayes.model.design import Design
from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.bayes.model.selection import Selection
from bayesmd.bayes.model.zones import AXES
from bayesmd.bayes.predictive.soundness import Checks, LeastSquaresCheck
from bayesmd.bayes.stored.netcdf import StoredScale
from bayesmd.bayes.stored.observations import OBSERVATIONS, stored_design


def version2_selection(model: MagnitudeModel, read_duration: np.ndarray) -> Selection:
    """Version 2 had one step for all events, in magnitude and duration together."""
    constants = model.basis.constants
    population = model.basis.population
    unit = constants.selection_magnitude_unit
    by_magnitude = constants.steepest_selection * model["magnitude_selection"]
    by_duration = constants.steepest_selection * model["duration_selection"]
    edge = constants.lowest_edge + model["selection_edge"]
    longer_sds = (read_duration - population.shortest_referenced) / population.read_sd
    offset = constants.flat_selection / (1 + by_magnitude + by_duration)
    offset = offset + by_duration * (longer_sds - edge)
    offset -= by_magnitude * (population.smallest_reference / unit + edge)
    share = constants.most_reference_share * model["reference_share"]
    return Selection(share, offset, by_magnitude / unit)


def version2_checks(scale: StoredScale) -> Checks:
    """Check a scale from what its file holds.

    Its model could explain a period or a region without references by making those events tiny.
    """
    metadata = scale.metadata
    events = scale.events
    observed = scale.tree[OBSERVATIONS].to_dataset()
    design = stored_design(observed)
    reference = observed.reference.to_numpy()
    covariates = np.nan_to_num(design.covariates)
    referenced = covariates[~np.isnan(reference)]
    ended = design.has_ended
    check = LeastSquaresCheck(
        log_duration=events.corrected_log_duration.to_numpy()[ended],
        covariates=np.clip(covariates, referenced.min(axis=0), referenced.max(axis=0))[ended],
        origins=_origins(design, metadata.basis, events)[ended],
        reference=reference[ended],
        has_edge=bool(metadata.coverage and metadata.coverage.others_are_smaller),
    )
    slope = float(scale.tree["formula"]["coefficient"].sel(term="log_duration").mean())
    return Checks(faults=check.faults(events.md.to_numpy()[ended], slope, {}))


def _origins(design: Design, basis: Basis, events: pd.DataFrame) -> np.ndarray:
    """The file has no times or places, but the knots that each event touches give them."""
    origins = {axis: np.full(design.n_events, np.nan) for axis in AXES}
    origins["distance_km"] = events.epicentral_km.to_numpy()
    origins["depth_km"] = events.depth_km.to_numpy()
    for term, block in with_slices(basis.pooled_terms):
        origins |= term.origins_from(design.pooled[:, block])
    return np.column_stack(list(origins.values()))
