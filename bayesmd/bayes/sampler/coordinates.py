"""Lays out a calibration for the kernel, and gives the kernel's results their names.

A position holds, in this order: the scalar parameters, the spreads, the regression coefficients,
the blocks of random effects from the smallest to the largest, and the events' log durations.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayesmd.bayes.kernel import layout
from bayesmd.bayes.kernel.layout import Arrays, Span
from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.bayes.model.plain_regression import PlainRegression
from bayesmd.bayes.model.preset import Above, Share
from bayesmd.bayes.sampler.effect_blocks import effect_blocks
from bayesmd.bayes.sampler.records import event_records, reading_records
from bayesmd.core.ridge import ridge_regression
from bayesmd.scale.training import FEWEST_EVENTS

_LEAST_FIRST_SLOPE = 0.5
_LEAST_FIRST_SCATTER = 0.05


class _Prior(NamedTuple):
    """A `layout.PRIOR`."""

    centre: float = 0.0
    scale: float = 0.0
    kind: int = layout.LINEAR
    least: float = 0.0


class Coordinates:
    """Where each parameter lies in a position, and the arrays that the kernel reads."""

    def __init__(self, data: ModelData) -> None:
        self.data = data
        self.plain = PlainRegression.fit(
            data.rough.log_duration, data.regression_columns[:, 1:], data.reference
        )
        self.blocks = sorted(effect_blocks(data, self.plain), key=lambda x: len(x.information))
        priors = self._priors()
        lengths = {name: len(found) for name, found in priors.items()}
        lengths |= {block.name: len(block.information) for block in self.blocks}
        self.spans: dict[str, Span] = {}
        start = 0
        for name, length in lengths.items():
            self.spans[name] = Span(start, start + length)
            start += length
        self.arrays = self._arrays(
            np.array([tuple(x) for found in priors.values() for x in found], layout.PRIOR)
        )
        self.size = self.arrays.n_parameters + data.design.n_events

    def place(self, name: str) -> slice:
        """The places of a parameter's coordinates, which are also those of its values."""
        return slice(*self.spans[name])

    def _priors(self) -> dict[str, list[_Prior]]:
        """The priors of the shared parameters, in their order. One that the model lacks is zero."""
        data = self.data
        priors = data.preset.priors
        names = [*layout.SCALAR_NAMES, *(block.spread for block in self.blocks)]
        found = {name: [_Prior()] for name in names}
        if data.bend_sd:
            found["bend"] = [_Prior(priors.bend_mean, data.bend_sd)]
        for name, prior in data.positive_priors.items():
            kind = layout.SHARE if isinstance(prior, Share) else layout.POSITIVE
            least = prior.least if isinstance(prior, Above) else 0.0
            found[name] = [_Prior(*prior.parameters, kind, least)]
        n_terms = len(data.basis.event_terms)
        return found | {
            "reading": [_Prior(0, sd) for term in data.basis.reading_terms for sd in term.prior_sd],
            "population": [
                _Prior(0, priors.population_mean_sd),
                *[_Prior(0, priors.population_trend_sd)] * n_terms,
            ],
            "regression": [
                _Prior(priors.intercept.mean, priors.intercept.sd),
                *(_Prior(mean, priors.covariate_sd) for mean in data.covariate_means),
            ],
        }

    def _arrays(self, priors: np.ndarray) -> Arrays:
        data = self.data
        spans = self.spans
        design = data.design
        basis = data.basis
        n_parameters = max(span.stop for span in spans.values())
        pooled_places = np.zeros(design.pooled.shape[1], np.uint32)
        implied = np.zeros((data.regression_columns.shape[1], n_parameters))
        for term, columns in data.pooled_blocks:
            pooled_places[columns] = np.arange(*spans[f"{term.name}_effect"])
            implied[:, pooled_places[columns]] = term.implied
        blocks, axes = self._block_records()
        of_picks = self.plain.slope**2 / design.total(data.rough.precision)
        typical = data.referenced if len(data.referenced) else data.unreferenced
        other_variance = (data.reference_variance + of_picks)[typical]
        return Arrays(
            reading_effect=spans["reading"],
            population=spans["population"],
            regression=spans["regression"],
            station_term=spans["station_term"],
            station_scatter=spans["station_scatter"],
            n_parameters=n_parameters,
            priors=priors,
            blocks=blocks,
            information=np.concatenate(
                [np.zeros(len(priors)), *(x.information for x in self.blocks)]
            ),
            axes=axes,
            bend_low=basis.bend_limits[0],
            bend_high=basis.bend_limits[1],
            other_variance=float(np.median(other_variance)),
            mean_large=float(data.scatter_columns[1, typical].mean()),
            n_levels_read=int(design.level_read.sum()),
            missing_weight=float(data.missing_weight),
            readings=reading_records(data),
            offset=design.log_duration - basis.log_duration - data.expected_terms[design.site],
            # One memory layout, so that the kernel compiles once.
            reading_columns=np.ascontiguousarray(design.reading_factors.T),
            bounds=np.flatnonzero(design.bound),
            events=event_records(data),
            period_step=data.period_step,
            population_columns=np.ascontiguousarray(design.population_columns.T),
            regression_columns=np.ascontiguousarray(data.regression_columns.T),
            pooled_starts=design.pooled.indptr.astype(np.uint32),
            pooled_places=pooled_places[design.pooled.indices],
            pooled_values=design.pooled.data.astype(float),
            implied=implied,
        )

    def _block_records(self) -> tuple[np.ndarray, np.ndarray]:
        """A `layout.BLOCK` for each block of effects, and their axes one after another."""
        records = np.zeros(len(self.blocks), layout.BLOCK)
        axes = np.zeros(0)
        for record, block in zip(records, self.blocks, strict=True):
            record["start"], record["stop"] = self.spans[block.name]
            record["spread"] = self.spans[block.spread].start
            record["is_of_magnitude"] = block.is_of_magnitude
            record["axes"] = layout.NO_AXES
            if block.axes is not None:
                record["axes"] = len(axes)
                axes = np.append(axes, block.axes)
        return records, axes

    def first_guess(self) -> np.ndarray:
        """A position from the rough fit and from least squares."""
        data = self.data
        plain = self.plain
        rough = data.rough
        population = ridge_regression(
            data.design.population_columns,
            rough.log_duration - data.period_step,
            penalty=[0] + [1] * len(data.basis.event_terms),
        ).coefficients
        guesses: dict[str, Any] = {
            "pick_scatter": rough.pick_scatter,
            "slope": max(plain.slope, _LEAST_FIRST_SLOPE),
            "magnitude_scatter": max(plain.scatter, _LEAST_FIRST_SCATTER),
            "reading": rough.reading_effect,
            "population": population,
            "regression": plain.effects,
        }
        if len(data.referenced) < FEWEST_EVENTS:  # the priors know better
            guesses = {x: guesses[x] for x in ("pick_scatter", "reading", "population")}
        position = np.zeros(self.size)
        for name, guess in guesses.items():
            prior = self.arrays.priors[self.place(name)]
            linear = np.log(guess) if (prior["kind"] == layout.POSITIVE).any() else guess
            position[self.place(name)] = (linear - prior["centre"]) / prior["scale"]
        effects = {"station_term": rough.station_term - data.expected_terms}
        if data.has_station_scatter:
            effects["station_scatter"] = rough.scatter_excess
        for block in self.blocks:
            if block.name in effects:
                spread = data.positive_priors[block.spread].median
                position[self.place(block.name)] = block.coordinates_of(effects[block.name], spread)
        return position

    def named(self, values: np.ndarray) -> xr.Dataset:
        """The posterior, from the kernel's parameters by chain and draw."""
        data = self.data
        basis = data.basis
        found = {name: values[..., self.place(name)] for name in self.spans}
        scalars = {name: found[name][..., 0] for name in [*data.positive_priors, "bend"]}
        scalars["magnitude_excess_dof"] = MagnitudeModel(scalars, basis).excess_dof(
            data.usual_reference_sd
        )
        scalars |= {
            "population_mean": basis.log_duration + found["population"][..., 0],
            "intercept": found["regression"][..., 0],
            "curvature": scalars["bend"] * scalars["slope"] / 2,
        }
        vectors = {
            "population_trend": ("covariate", found["population"][..., 1:]),
            "covariate_effect": ("covariate", found["regression"][..., 1:]),
            "station_term": ("site", data.expected_terms + found["station_term"]),
            "station_scatter": ("site", found["pick_scatter"] * np.exp(found["station_scatter"])),
        }
        for term, columns in data.reading_blocks:
            vectors[f"{term.name}_effect"] = term.name, found["reading"][..., columns]
        for pooled in basis.pooled_terms:
            vectors[f"{pooled.name}_effect"] = pooled.dimension, found[f"{pooled.name}_effect"]
        variables: dict[str, Any] = {name: (("chain", "draw"), x) for name, x in scalars.items()}
        variables |= {name: (("chain", "draw", dim), x) for name, (dim, x) in vectors.items()}
        coords = {"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1])}
        return xr.Dataset(variables, coords | data.coords)[data.stored_names]
