"""A calibration's data and priors as plain arrays, shared by the PyMC model and the kernel."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from bayesmd.bayes.model.basis import Basis
from bayesmd.bayes.model.design import Design, edges_of
from bayesmd.bayes.model.periods import Steps
from bayesmd.bayes.model.preset import LogNormal, Preset, Priors, Share
from bayesmd.bayes.model.rough_fit import RoughFit
from bayesmd.bayes.model.terms.base import PooledTerm, ReadingTerm
from bayesmd.bayes.model.zones import Edges
from bayesmd.tables.station_codes import values_by_label

_GOOD_REFERENCE_QUANTILE = 0.25

AnyTerm = TypeVar("AnyTerm", ReadingTerm, PooledTerm)


@dataclass(frozen=True)
class ModelData:
    """All that the posterior depends on."""

    preset: Preset
    basis: Basis
    sites: pd.DataFrame
    rows: pd.DataFrame  # sorted by event
    design: Design
    referenced: np.ndarray  # the events that have a reference magnitude
    magnitude: np.ndarray  # of those events
    magnitude_sd: np.ndarray
    rough: RoughFit
    # From 0 to 1: how far it counts as evidence that an event has no reference.
    missing_weight: float = 0.0

    @cached_property
    def regression_columns(self) -> np.ndarray:
        """By event: what the intercept and the event terms' effects on magnitude multiply."""
        return self.basis.regression_columns(self.design.covariates)

    @cached_property
    def edges(self) -> Edges:
        return edges_of(self.design, self.basis)

    @cached_property
    def period_step(self) -> np.ndarray:
        """By event: how much longer the codas of its period are, in log10 duration."""
        return Steps.at(self.design.origins, self.basis.periods).step

    @cached_property
    def reading_share(self) -> np.ndarray:
        """By reading: its share in its event's rough log duration."""
        return self.rough.precision / self.design.total(self.rough.precision)[self.design.event]

    @cached_property
    def site_mix(self) -> sparse.csr_array:
        """Events by sites: each site's share in the event's rough log duration."""
        design = self.design
        shape = design.n_events, len(self.sites)
        return sparse.csr_array((self.reading_share, (design.event, design.site)), shape)

    @cached_property
    def reference(self) -> np.ndarray:
        """By event, and NaN where there is none."""
        found = np.full(self.design.n_events, np.nan)
        found[self.referenced] = self.magnitude
        return found

    @property
    def has_station_terms(self) -> bool:
        return len(self.sites) > 1

    @property
    def has_station_scatter(self) -> bool:
        """Whether each site has its own scatter.

        Not where some stations do not respond: the quietest of the others are then no better.
        """
        wanted = self.preset.terms["station_scatter"] and not self.basis.unresponsive_sites
        return self.has_station_terms and wanted

    @property
    def bend_sd(self) -> float:
        """The prior SD of the bend. Zero if the model has none."""
        if not self.preset.terms["curvature"]:
            return 0.0
        return self.preset.priors.curvature_sd / self.basis.population.read_sd

    @property
    def covariate_means(self) -> list[float]:
        """The prior mean of each event term's effect."""
        return [self.preset.priors.covariate_means.get(x.name, 0.0) for x in self.basis.event_terms]

    @property
    def positive_priors(self) -> dict[str, LogNormal | Share]:
        """The priors of the positive parameters that this model has."""
        priors = self.preset.priors
        found: dict[str, LogNormal | Share] = {
            "pick_scatter": priors.pick_scatter,
            "population_spread": LogNormal(
                median=self.basis.population.read_sd, factor=priors.population_spread_factor
            ),
            "slope": priors.slope,
            "magnitude_scatter": priors.magnitude_scatter,
            "tail_share": priors.tail_share,
            "outlier_share": priors.outlier_share,
            "outlier_factor": priors.outlier_factor,
            "one_station_factor": priors.one_station_factor,
            "large_event_factor": priors.large_event_factor,
            "station_spread": priors.station_spread,
        }
        if self.has_station_scatter:
            found["scatter_spread"] = priors.scatter_spread
        if self.basis.level_sd is not None:
            found["level_decay"] = priors.level_decay
        found |= {f"{term.name}_spread": term.spread for term in self.basis.pooled_terms}
        return found | self._selection_priors()

    def _selection_priors(self) -> dict[str, LogNormal | Share]:
        """The priors of the chance of a reference.

        The posterior has them also where no zone has an edge, since users' programs read them.
        """
        priors = self.preset.priors
        cause = self.preset.selection
        if cause == "random" or not len(self.referenced) or not len(self.unreferenced):
            return {}
        found: dict[str, LogNormal | Share] = {
            "reference_share": priors.reference_share,
            "selection_edge": priors.selection_edge,
        }
        if cause in ("any", "magnitude"):
            found["magnitude_selection"] = priors.magnitude_selection
        if cause in ("any", "duration"):
            found["duration_selection"] = priors.duration_selection
        if self.edges.has_upper_edge.any():
            found["upper_edge"] = priors.selection_edge
            found["share_above"] = priors.share_above
        return found

    @property
    def has_selection(self) -> bool:
        """Whether the likelihood has terms for which events have a reference."""
        return bool(self._selection_priors() and self.edges.has_edge.any())

    @cached_property
    def unreferenced(self) -> np.ndarray:
        return np.setdiff1d(np.arange(self.design.n_events), self.referenced)

    @property
    def usual_reference_sd(self) -> float:
        """The error of a good reference, which is the one that intervals are for."""
        return (
            float(np.quantile(self.magnitude_sd, _GOOD_REFERENCE_QUANTILE))
            if len(self.referenced)
            else 0.0
        )

    @property
    def reference_variance(self) -> np.ndarray:
        """By event, whether it has a reference or not."""
        sd = np.full(self.design.n_events, self.usual_reference_sd)
        sd[self.referenced] = self.magnitude_sd
        return sd**2

    @property
    def scatter_columns(self) -> np.ndarray:
        design = self.design
        return self.basis.scatter_columns(design.read_duration, design.n_stations)

    @cached_property
    def site_shares(self) -> np.ndarray:
        return self.design.site_shares(len(self.sites))

    @property
    def expected_terms(self) -> np.ndarray:
        """The prior mean of each site's term, measured from their weighted mean."""
        expected = given_terms(self.sites, self.preset.priors)
        return expected - self.site_shares @ expected

    @property
    def reading_blocks(self) -> list[tuple[ReadingTerm, slice]]:
        return with_slices(self.basis.reading_terms)

    @property
    def pooled_blocks(self) -> list[tuple[PooledTerm, slice]]:
        return with_slices(self.basis.pooled_terms)

    @property
    def stored_names(self) -> list[str]:
        """The variables of the posterior that a scale keeps."""
        basis = self.basis
        present = {
            "bend": bool(self.bend_sd),
            "curvature": bool(self.bend_sd),
            "population_trend": bool(basis.event_terms),
            "covariate_effect": bool(basis.event_terms),
            "station_term": self.has_station_terms,
            "station_scatter": self.has_station_scatter,
        }
        return [
            *self.positive_priors,
            *["intercept", "population_mean", "magnitude_excess_dof"],
            *(name for name, is_present in present.items() if is_present),
            *(f"{term.name}_effect" for term in [*basis.reading_terms, *basis.pooled_terms]),
        ]

    @property
    def coords(self) -> dict[str, list[str]]:
        """The labels of the posterior's dimensions."""
        basis = self.basis
        coords = {"site": self.sites.index.tolist()}
        coords["covariate"] = [term.name for term in basis.event_terms]
        coords |= {term.name: term.labels for term in basis.reading_terms}
        coords |= {term.dimension: term.labels for term in basis.pooled_terms}
        return {name: labels for name, labels in coords.items() if labels}


def with_slices(terms: list[AnyTerm]) -> list[tuple[AnyTerm, slice]]:
    """Each term with the place of its columns among its family's."""
    ends = np.cumsum([0, *(len(term.labels) for term in terms)]).tolist()
    return [(term, slice(*ends[at : at + 2])) for at, term in enumerate(terms)]


def given_terms(sites: pd.DataFrame, priors: Priors) -> np.ndarray:
    """By site: the term that a starting scale gives it, or zero."""
    return np.nan_to_num(values_by_label(sites, priors.station_terms))
