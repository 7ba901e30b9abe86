"""What the review page needs to work out one event's M_D again, as its readings are changed.

The page finds the event's size from its readings, as `LatentDurations` does. All that follows from
the size is worked out here by the model itself, and given to the page as a table.
"""

from typing import Any

import numpy as np
import pandas as pd

from bayesmd.bayes.model.design import Design, build_design
from bayesmd.bayes.model.evidence import Evidence
from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.bayes.predictive.latent_duration import LatentDurations
from bayesmd.bayes.predictive.magnitude import magnitudes_at
from bayesmd.bayes.predictive.predictor import PopulationPredictor, event_sizes

_SIZES = np.linspace(-2.5, 2.5, 51)  # in log10 duration
_VARIANCES = np.array([0, 0.01, 0.04, 0.16])


def preview(
    predictor: PopulationPredictor, sites: pd.DataFrame, rows: pd.DataFrame, is_used: np.ndarray
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Of the event, and of each of its `rows`. All have a duration and a level, if only made up."""
    draws, count = predictor.few, len(rows)
    is_used = is_used | ~is_used.any()
    # Copies of the event: with all rows, as it is, and with each row added or taken away.
    toggled = is_used ^ np.eye(count, dtype=bool)
    members = np.vstack([np.ones(count, bool), is_used, toggled])
    members[~members.any(axis=1)] = is_used
    copy, row = np.nonzero(members)
    design = build_design(Evidence(rows.iloc[row], copy, sites), draws.basis)
    sizes = event_sizes(design, draws)
    latent, model = sizes.latent, MagnitudeModel(draws.scalars, draws.basis)
    # The path is measured from the event's mean distance, so all corrections move with the set.
    moved = np.bincount(copy, latent.corrected - latent.corrected[row]) / members.sum(axis=1)
    blur = design.novelty.max(axis=1, initial=0) * sizes.unseen_variance
    blur /= model["slope"].mean() ** 2

    def md(copies: np.ndarray, size: np.ndarray, variance: np.ndarray) -> np.ndarray:
        return magnitudes_at(
            model,
            predictor.extension,
            size[:, np.newaxis] + 0 * sizes.baseline[copies],
            variance + blur[copies],
            latent.population_mean[copies],
            sizes.baseline[copies],
        ).expected.mean(axis=1)

    size, variance = np.meshgrid(_SIZES, _VARIANCES)
    table = md(np.ones(size.size, int), size.ravel(), variance.ravel()).reshape(size.shape)
    copies = np.arange(1, len(members))
    at_same_size = md(copies, sizes.size[1].mean() + moved[1:] - moved[1], sizes.variance[[1]])
    event = {
        "sizes": _SIZES.round(2).tolist(),
        "variances": _VARIANCES.tolist(),
        "md": table.round(3).tolist(),
        "prior_mean": latent.prior_mean[1],
        "prior_scale": latent.prior_scale,
        "slope": model["slope"].mean(),
    }
    by_row = _reading_terms(latent, design, count).assign(
        offset=lambda terms: terms.offset + moved[1],
        is_base=is_used,
        toggle=(at_same_size[1:] - at_same_size[0]) * toggled.sum(axis=1),
    )
    return event, by_row.round(5).to_dict("records")


def _reading_terms(latent: LatentDurations, design: Design, count: int) -> pd.DataFrame:
    """Of the first copy. ``corrected = log10 duration + offset + decay * log10(level / given)``."""
    unresponsive = latent.draws.basis.unresponsive_sites
    added_sd = np.array([unresponsive.get(site, 0) for site in design.site])
    is_level_known = ~np.isnan(design.level) & (latent.draws.basis.level_sd is not None)
    terms = {
        "offset": latent.corrected - design.log_duration,
        "decay": latent.draws.level_decay.mean() * is_level_known,
        "station_variance": latent.station_variance,
        "other_variance": latent.other_variance + added_sd**2,
    }
    return pd.DataFrame({name: values[:count] for name, values in terms.items()})
