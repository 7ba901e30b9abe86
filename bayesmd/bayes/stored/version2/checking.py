"""Checks a version-2 scale from what its file holds.

Its model could explain a period or a region without references by making those events tiny.
"""

import numpy as np
import pandas as pd

from bayesmd.bayes.model.basis import Basis
from bayesmd.bayes.model.data import with_slices
from bayesmd.bayes.model.design import Design
from bayesmd.bayes.model.terms.region import Region
from bayesmd.bayes.model.terms.time import Drift
from bayesmd.bayes.predictive.soundness import Checks, LeastSquaresCheck
from bayesmd.bayes.stored.netcdf import StoredScale
from bayesmd.bayes.stored.observations import OBSERVATIONS, stored_design


def version2_checks(scale: StoredScale) -> Checks:
    metadata = scale.metadata
    events = scale.events
    observed = scale.tree[OBSERVATIONS].to_dataset()
    design = stored_design(observed)
    reference = observed.reference.to_numpy()
    covariates = np.nan_to_num(design.covariates)
    seen = covariates[~np.isnan(reference)]
    ended = design.has_ended
    check = LeastSquaresCheck(
        events.corrected_log_duration.to_numpy()[ended],
        np.clip(covariates, seen.min(axis=0), seen.max(axis=0))[ended],
        _origins(design, metadata.basis, events)[ended],
        reference[ended],
        has_edge=bool(metadata.coverage and metadata.coverage.others_are_smaller),
    )
    slope = float(scale.tree["formula"]["coefficient"].sel(term="log_duration").mean())
    return Checks(faults=check.faults(events.md.to_numpy()[ended], slope, {}))


def _origins(design: Design, basis: Basis, events: pd.DataFrame) -> np.ndarray:
    """The file has no times or places, but the knots that each event touches give them."""
    origins = np.full((design.n_events, 3), np.nan)
    for term, block in with_slices(basis.pooled_terms):
        columns = design.pooled[:, block]
        total = columns.sum(axis=1)[:, np.newaxis]
        total[total == 0] = np.nan
        if isinstance(term, Drift) and term.is_slow:
            origins[:, :1] = columns @ np.array(term.knots) / total * term.spacing_days
        elif isinstance(term, Region):
            origins[:, 1:] = columns @ np.array(term.knots) / total
    return np.column_stack([origins, events[["epicentral_km", "depth_km"]]])
