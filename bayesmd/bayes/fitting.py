"""From posterior draws to a finished scale."""

import numpy as np
import pandas as pd
import xarray as xr

from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.event_readings import event_mean
from bayesmd.bayes.model.reference_coverage import ReferenceCoverage
from bayesmd.bayes.predictive.draws import Draws, thin
from bayesmd.bayes.predictive.magnitude import ExtrapolationSettings
from bayesmd.bayes.predictive.predictor import EventSummaries, PopulationPredictor
from bayesmd.bayes.predictive.soundness import Checks, LeastSquaresCheck
from bayesmd.bayes.sampler.diagnostics import Diagnostics
from bayesmd.bayes.scale import BayesianScale
from bayesmd.bayes.stored.metadata import ScaleMetadata
from bayesmd.bayes.stored.netcdf import as_stored
from bayesmd.bayes.stored.observations import OBSERVATIONS, evenly_chosen, observations_dataset
from bayesmd.formats.sense.ceilings import ceiling_range_s
from bayesmd.scale.closest_formula import closest_linear
from bayesmd.scale.estimate import Ranges
from bayesmd.scale.training import Training

_MOST_EVENTS_FOR_FORMULA = 5000


def scale_from_draws(
    training: Training, data: ModelData, tree: xr.DataTree, diagnostics: Diagnostics, seed: int
) -> BayesianScale:
    """Apply the draws to the calibration's own events, to describe and check the scale."""
    posterior = as_stored(tree["posterior"].to_dataset())
    few = thin(posterior, data.basis, data.sites, data.basis.constants.n_summary_draws)
    many = thin(posterior, data.basis, data.sites, data.basis.constants.n_draws)
    predictor = PopulationPredictor(few, many, ExtrapolationSettings(), reference_sd=0.0)
    own = predictor.summaries(data.design)
    events = _event_means(data, many).assign(md=own.mean)

    chosen = evenly_chosen(np.arange(len(events)), _MOST_EVENTS_FOR_FORMULA)
    linear = closest_linear(
        events.assign(log_duration=events.corrected_log_duration).iloc[chosen],
        predictor.summaries(data.design.of_events(chosen), keep_draws=True).by_draw,
        ["hypocentral_km", "depth_km"],
    )
    coefficient = xr.DataArray(linear.coefficients, dims=["sample", "term"])
    coefficient["term"] = coefficient.term.to_numpy().astype(str)
    tree["posterior"] = posterior
    tree["formula"] = xr.Dataset({"coefficient": coefficient})

    coverage = None
    if len(data.referenced):
        tree[OBSERVATIONS] = observations_dataset(data)
        coverage = ReferenceCoverage.learn(
            data.magnitude, own.mean[data.referenced], own.mean[data.unreferenced]
        )
    units = data.rows.level_unit.unique()
    trained = training.trained()
    metadata = ScaleMetadata(
        name=data.preset.name,
        preset=data.preset,
        basis=data.basis,
        rule=training.rule,
        level_unit=units[0] if len(units) == 1 else "",
        reference_type=training.reference_type,
        reference_sd=data.usual_reference_sd,
        ranges=_valid_ranges(training, data, own.mean),
        digest=trained.digest,
        n_readings=trained.n_readings,
        seed=seed,
        diagnostics=diagnostics,
        formula_departure=linear.departure_rms,
        coverage=coverage,
        extension=_extrapolation_settings(training, data, own, coverage),
        checks=_checks(data, many, own.mean, linear.coefficients.log_duration.mean()),
        missing_weight=data.missing_weight,
        ceiling_s=ceiling_range_s(data.rows),
        borrowed_from="" if coverage else training.prior_name,
    )
    return BayesianScale(metadata, tree, data.sites, events)


def _valid_ranges(training: Training, data: ModelData, md: np.ndarray) -> Ranges:
    """The ranges of all the readings. That of magnitude reaches down to the smallest M_D.

    It ends at the largest reference, or at the largest M_D if another scale gave the level or the
    largest events have no reference.
    """
    ranges = training.ranges(of_all_events=True)
    smallest = round(md.min(), 2)
    largest = round(md.max(), 2)
    low, high = ranges.pop("magnitude", (smallest, largest))
    if training.is_borrowing or data.edges.has_upper_edge.any():
        high = max(high, largest)
    return {"magnitude": (min(low, smallest), high)} | ranges


def _extrapolation_settings(
    training: Training, data: ModelData, own: EventSummaries, coverage: ReferenceCoverage | None
) -> ExtrapolationSettings:
    typical = data.unreferenced
    unstated_share = 0.0
    if coverage:
        typical = data.referenced
        unstated_share = training.referenced.groupby("event_id").reference_sd.first().isna().mean()
    return ExtrapolationSettings(
        size_variance=np.median(own.log_duration_variance),
        unstated_variance=unstated_share * data.preset.priors.reference_sd**2,
        scale_variance=np.median(own.shared_variance[typical]),
        mean_scatter_columns=tuple(data.scatter_columns.mean(axis=1)),
        is_cut=bool(coverage and coverage.is_cut),
        upper_edge=data.magnitude.max() if data.edges.has_upper_edge.any() else None,
    )


def least_squares_check(data: ModelData) -> tuple[LeastSquaresCheck, np.ndarray]:
    """The check for these data, and which events it holds: those with a coda that ended."""
    ended = data.design.has_ended
    check = LeastSquaresCheck(
        log_duration=data.rough.log_duration[ended],
        covariates=data.regression_columns[ended, 1:],
        origins=data.design.origins[ended],
        reference=data.reference[ended],
        has_edge=bool(data.edges.has_edge.any()),
    )
    return check, ended


def _checks(data: ModelData, draws: Draws, md: np.ndarray, slope: float) -> Checks:
    effects = draws.pooled.mean(axis=1)
    term_rms = {
        term.name: np.std(data.design.pooled[:, block] @ effects[block])
        for term, block in data.pooled_blocks
    }
    check, events = least_squares_check(data)
    return Checks(faults=check.faults(md[events], slope, term_rms))


def _event_means(data: ModelData, parameters: Draws) -> pd.DataFrame:
    """One row for each event, with the weighted means of its readings."""
    design = data.design
    rows = data.rows
    term = parameters.station_term.mean(axis=1)[design.site]
    by_level = parameters.level_decay.mean() * np.nan_to_num(design.level)
    columns = {
        name: rows[name].to_numpy() for name in ("epicentral_km", "hypocentral_km", "depth_km")
    }
    columns |= {
        "log_duration": design.log_duration,
        "site_log_duration": design.log_duration - term,
        "corrected_log_duration": design.log_duration - term + by_level,
        "duration_s": rows.duration_s.to_numpy(),
    }
    # A formula can use only the codas that ended, where an event has any.
    weight = design.weight * np.where(design.bound, 1e-6, 1)
    means = {name: event_mean(values, design.event, weight) for name, values in columns.items()}
    means["has_reference"] = np.isin(np.arange(design.n_events), data.referenced)
    return pd.DataFrame(means, pd.Index(rows.event_id.unique(), name="event_id"))
