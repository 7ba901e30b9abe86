"""A calibrated Bayesian scale. Applying it needs neither PyMC nor the training data."""

from functools import cached_property, partial

import numpy as np
import pandas as pd
import xarray as xr

from bayesmd.bayes.model.design import Design, build_design, edges_of
from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.bayes.model.selection import Selection, selection_at
from bayesmd.bayes.model.terms.base import Term, side_by_side, with_constant
from bayesmd.bayes.model.terms.user_columns import column_names
from bayesmd.bayes.model.zones import Edges
from bayesmd.bayes.predictive.draws import Draws, thin
from bayesmd.bayes.predictive.pointwise import pointwise_groups
from bayesmd.bayes.predictive.prediction import Prediction, Predictor
from bayesmd.bayes.predictive.predictor import PopulationPredictor
from bayesmd.bayes.predictive.quality_flags import quality_flags
from bayesmd.bayes.predictive.soundness import Checks
from bayesmd.bayes.stored.metadata import ScaleMetadata
from bayesmd.bayes.stored.netcdf import StoredScale, to_tree
from bayesmd.bayes.stored.observations import OBSERVATIONS, stored_design
from bayesmd.bayes.stored.version1.predictor import RegressionPredictor
from bayesmd.bayes.stored.version2 import version2_checks, version2_selection
from bayesmd.bayes.stored.version3 import version3_early_bounds
from bayesmd.bayes.summary import summarise
from bayesmd.core.defaults import DEFAULT_LEVEL
from bayesmd.core.errors import counted, warn
from bayesmd.core.files import PathLike, check_output
from bayesmd.formats.scalefile import write_scale_file
from bayesmd.formats.sense.before_s import as_early_bounds
from bayesmd.formats.sense.ceilings import AT_CEILING, as_ceilings, is_at_ceiling
from bayesmd.scale.base import Scale
from bayesmd.scale.estimate import Estimate, Request, Trained, any_by_event

_OUTLIER_SDS = 4.0
_SAME_DURATION_WITHIN = 0.01  # as a share


class BayesianScale(Scale):
    """The posterior of a calibration, and all that is needed to apply it."""

    def __init__(
        self, metadata: ScaleMetadata, tree: xr.DataTree, sites: pd.DataFrame, events: pd.DataFrame
    ) -> None:
        """`events` describes the calibration's events by the means of their readings."""
        self.metadata = metadata
        self.tree = tree
        self.sites = sites
        self.events = events
        self.name = metadata.name
        self.rule = metadata.rule
        self.level_unit = metadata.level_unit
        self.reference_type = metadata.reference_type
        self.ranges = metadata.ranges
        self.covariates = column_names(metadata.preset)
        self.borrowed_from = metadata.borrowed_from
        self.converged = metadata.diagnostics.converged
        referenced = events.index if metadata.version1 else events.index[events.has_reference]
        self.trained = Trained(metadata.digest, referenced.tolist(), metadata.n_readings)

    @property
    def posterior(self) -> xr.Dataset:
        return self.tree["posterior"].to_dataset()

    @cached_property
    def checks(self) -> Checks | None:
        """The checks of the result.

        Format version 2 stored none, so they are made now. Version 1 holds too little for them.
        """
        if self.metadata.checks or OBSERVATIONS not in self.tree:
            return self.metadata.checks
        return version2_checks(self._stored)

    def _content(self) -> str:
        return f"{self.metadata.digest} {self.formula.to_numpy(np.float32)[0].tolist()}"

    def with_checks(self, checks: Checks) -> "BayesianScale":
        metadata = self.metadata.model_copy(update={"checks": checks})
        return BayesianScale(metadata, self.tree, self.sites, self.events)

    def warn_if_faulty(self) -> None:
        if self.checks and self.checks.faults:
            warn(f"{self.name}: {self.checks.verdict()}")

    @cached_property
    def parameters(self) -> Draws:
        """The posterior as plain arrays, thinned."""
        return self._thinned(self.metadata.basis.constants.n_draws)

    def _thinned(self, count: int) -> Draws:
        return thin(self.posterior, self.metadata.basis, self.sites, count)

    @cached_property
    def predictor(self) -> Predictor:
        metadata = self.metadata
        many = self.parameters
        few = self._thinned(metadata.basis.constants.n_summary_draws)
        if metadata.version1:
            return RegressionPredictor(few, many, metadata.version1, metadata.reference_sd)
        return PopulationPredictor(few, many, metadata.extension, metadata.reference_sd)

    @property
    def formula(self) -> pd.DataFrame:
        """Draws of the closest straight formula's coefficients."""
        return self.tree["formula"]["coefficient"].to_pandas()

    def summary(self) -> str:
        described = [term.describe(self.effect_draws(term)) for term in self.metadata.basis.terms]
        return summarise(
            self._stored, self.formula, self.station_corrections(), described, self.checks
        )

    def effect_draws(self, term: Term) -> np.ndarray:
        """A term's coefficients, by its labels and by draw."""
        draws = term.effect_in(self.posterior).to_numpy().reshape(-1, len(term.labels)).T
        stride = max(draws.shape[1] // self.metadata.basis.constants.n_draws, 1)
        return draws[:, ::stride]

    def correction_draws(self) -> pd.DataFrame:
        """Each site's correction in magnitude, by draw."""
        draws = -self.parameters.station_term[:-1] * self.formula.log_duration.to_numpy()
        return pd.DataFrame(draws, self.sites.index.rename("station"))

    def station_corrections(self, level: float = DEFAULT_LEVEL) -> pd.DataFrame:
        draws = self.correction_draws()
        lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=1)
        table = draws.mean(axis=1).to_frame("correction").assign(lower=lower, upper=upper)
        return table.assign(n_readings=self.sites.n_readings.to_numpy())

    @property
    def _stored(self) -> StoredScale:
        return StoredScale(self.metadata, self.tree, self.sites, self.events)

    def to_datatree(self) -> xr.DataTree:
        tree = to_tree(self._stored)
        for name, group in self._pointwise_groups.items():
            tree[name] = group
        return tree

    @cached_property
    def _pointwise_groups(self) -> dict[str, xr.Dataset]:
        """The groups for ArviZ. They are large and quick to make, so no file holds them."""
        if OBSERVATIONS not in self.tree:
            return {}
        observed = self.tree[OBSERVATIONS].to_dataset()
        posterior = self.posterior
        return pointwise_groups(
            stored_design(observed),
            observed,
            self.events.index[observed.number.to_numpy() if "number" in observed else slice(None)],
            posterior,
            self._thinned(posterior.slope.size),
            self._selection if "reference_share" in posterior else None,
            self.metadata.seed,
        )

    def _selection(self, model: MagnitudeModel, design: Design, events: np.ndarray) -> Selection:
        """The selection function of some events, as a column."""
        read_duration = design.read_duration[events, np.newaxis]
        if not model.basis.zones:
            return version2_selection(model, read_duration)
        edges = Edges._make(x[events, np.newaxis] for x in edges_of(design, model.basis))
        return selection_at(model, edges, read_duration)

    def save(self, path: PathLike) -> None:
        check_output(path, [".nc"])
        write_scale_file(to_tree(self._stored), path)

    def magnitude_draws(
        self, duration_s: np.ndarray, epicentral_km: np.ndarray, depth_km: np.ndarray
    ) -> np.ndarray:
        """For an event read by the usual stations, all of them at this distance."""
        draws = self.parameters
        basis = self.metadata.basis
        shape = np.shape(duration_s)
        count = int(np.prod(shape))
        rows = pd.DataFrame({"depth_km": np.ravel(depth_km), "network": "", "station": ""})
        rows["hypocentral_km"] = np.hypot(epicentral_km, depth_km).ravel()
        places = EventReadings(rows, np.arange(count), self.sites)
        columns = with_constant(
            side_by_side([x.usual_column(places) for x in basis.event_terms], count)
        )
        by_reading = side_by_side([x.columns(places) for x in basis.reading_terms], count)
        corrected = np.log10(np.ravel(duration_s))[:, None] - basis.log_duration
        log_duration = corrected - by_reading @ draws.reading_effect
        md = self.predictor.curve(log_duration, np.nan_to_num(columns))
        return md.T.reshape(-1, *shape)

    def estimate(self, rows: pd.DataFrame, event: np.ndarray, request: Request) -> Estimate:
        if ceiling_s := self.metadata.ceiling_s:  # a few new events cannot show it themselves
            rows = as_ceilings(rows, rows.duration_s.between(*ceiling_s).to_numpy())
        early_bounds = version3_early_bounds if self.metadata.predates_version4 else as_early_bounds
        readings = EventReadings(early_bounds(rows), event, self.sites)
        basis = self.metadata.basis
        design = build_design(readings, basis)
        found = self.predictor.predict(design, request)
        md = found.forecast.mean
        events = {
            "md": md,
            "md_sd": found.forecast.sd,
            "md_lower": found.lower,
            "md_upper": found.upper,
        }
        outlier = np.abs(found.standardised_residual) > _OUTLIER_SDS
        outlier &= ~design.bound | (found.standardised_residual > 0)
        if found.unshrunk:
            events |= vars(found.unshrunk)
        counts_missing = "reference_share" in self.posterior and self.metadata.missing_weight > 0
        return Estimate(
            events=events,
            used=np.ones(len(rows), bool),
            station_md=md[event] + found.residual,
            outlier=outlier,
            flags=self._flags(readings, design, found)
            | {AT_CEILING: any_by_event(is_at_ceiling(rows), event)},
            draws=found.draws,
            forecast=found.forecast,
            chance_of_reference=partial(self._chance_of_reference, design)
            if counts_missing
            else None,
        )

    def _flags(
        self, readings: EventReadings, design: Design, found: Prediction
    ) -> dict[str, np.ndarray]:
        """For each flag, which events get it."""
        md = found.forecast.mean
        flags = quality_flags(readings, design, self.metadata.basis)
        flags["readings_disagree"] = found.disagree
        if self.metadata.version1:
            self._warn_outside_old_range(md, design.read_duration)
        elif coverage := self.metadata.coverage:
            is_new = ~self._had_reference(readings)
            flags["below_references"] = (md < coverage.smallest) & is_new
            if coverage.largest is not None:
                flags["above_references"] = (md > coverage.largest) & is_new
        if self.metadata.borrowed_from:
            flags["borrowed_level"] = np.ones(len(md), bool)
        if checks := self.checks:
            flags["faulty_scale"] = np.full(len(md), bool(checks.faults))
            flags["simpler_model"] = np.full(len(md), bool(checks.full_model_faults))
        return flags

    def _had_reference(self, readings: EventReadings) -> np.ndarray:
        """By event: whether the calibration had it with a reference, by id and duration."""
        known = self.events[self.events.has_reference].reindex(readings.events.event_id)
        durations_s = readings.rows.duration_s.groupby(readings.event)
        own_s = known.duration_s.to_numpy()
        shortest_s = (1 - _SAME_DURATION_WITHIN) * durations_s.min().to_numpy()
        longest_s = (1 + _SAME_DURATION_WITHIN) * durations_s.max().to_numpy()
        return (own_s > shortest_s) & (own_s < longest_s)

    def _chance_of_reference(
        self, design: Design, events: np.ndarray, magnitude: np.ndarray
    ) -> np.ndarray:
        """The chance that these events would get a reference, at a row of magnitudes for each."""
        means = {name: draws.mean() for name, draws in self.parameters.scalars.items()}
        selection = self._selection(MagnitudeModel(means, self.metadata.basis), design, events)
        selection = selection.blurred(self.metadata.reference_sd)
        return selection.share * np.exp(selection.log_selection(magnitude))

    def _warn_outside_old_range(self, md: np.ndarray, log_duration: np.ndarray) -> None:
        outside = np.zeros(len(md), bool)
        for name, values in (("magnitude", md), ("duration_s", 10**log_duration)):
            low, high = self.ranges[name]
            outside |= (values < low - 1e-6) | (values > high + 1e-6)
        if outside.any():
            warn(
                f"{self.name} was made by an earlier bayesmd, whose model pulls events outside the "
                f"calibrated range toward it. That affects {counted(outside.sum(), 'event')} here. "
                "It is better to recalibrate, with the readings of your small events included."
            )
