"""A calibrated Bayesian scale. Applying it needs neither PyMC nor the training data."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from bayesmd.core.definitions import Definition
from bayesmd.core.errors import InputError, listed, warn
from bayesmd.core.files import PathLike, check_output
from bayesmd.core.progress import track
from bayesmd.formats.scalefile import write_scale_file
from bayesmd.formulas.apply import Estimate, Request, any_by_event
from bayesmd.formulas.scale import Ranges, Scale, Trained
from bayesmd.inference.design import Basis, Design, build_design, path_terms, standardised
from bayesmd.inference.diagnostics import Diagnostics
from bayesmd.inference.draws import Draws, thin
from bayesmd.inference.predictive import in_blocks
from bayesmd.inference.preset import Preset
from bayesmd.inference.problem import with_constant
from bayesmd.inference.sites import UNSEEN
from bayesmd.inference.summary import summarise
from bayesmd.inference.unshrink import Unshrinking

_OUTLIER_SURPRISE = 4.0
_FEWEST_EVENTS_TO_JUDGE_NETWORK = 10
_MOST_NETWORK_CHANGE = 0.25


class Record(Definition):
    """Everything about a calibration that is not an array."""

    name: str
    preset: Preset
    basis: Basis
    rule: str
    level_unit: str
    reference_type: str
    reference_sd: float  # of a good reference magnitude, which the intervals include
    ranges: Ranges
    digest: str
    n_readings: int
    seed: int
    diagnostics: Diagnostics
    # Learnt by applying the scale to its own events.
    prior_share: float = 0.0
    unshrinking: Unshrinking | None = None
    formula_departure: float = 0.0


class BayesianScale(Scale):
    def __init__(
        self, record: Record, tree: xr.DataTree, sites: pd.DataFrame, events: pd.DataFrame
    ) -> None:
        """`events` describes the referenced events by the means of their readings, for `export`."""
        self.record, self.tree, self.sites, self.events = record, tree, sites, events
        self.name, self.rule, self.level_unit = record.name, record.rule, record.level_unit
        self.reference_type, self.ranges = record.reference_type, record.ranges
        self.converged = record.diagnostics.converged
        self.trained = Trained(record.digest, events.index.tolist(), record.n_readings)

    @property
    def posterior(self) -> xr.Dataset:
        return self.tree["posterior"].to_dataset()

    @cached_property
    def parameters(self) -> Draws:
        return thin(self.posterior, self.record.basis, self.sites, self.record.reference_sd)

    @property
    def formula(self) -> pd.DataFrame:
        """Draws of the closest straight formula's coefficients."""
        return self.tree["formula"]["coefficient"].to_pandas()

    def summary(self) -> str:
        return summarise(self)

    def correction_draws(self) -> pd.DataFrame:
        draws = -self.parameters.term[:-1] * self.formula.log_duration.to_numpy()
        return pd.DataFrame(draws, self.sites.index.rename("station"))

    def station_corrections(self, level: float = 0.9) -> pd.DataFrame:
        draws = self.correction_draws()
        lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=1)
        table = draws.mean(axis=1).to_frame("correction").assign(lower=lower, upper=upper)
        return table.assign(n_readings=self.sites.n_readings.to_numpy())

    def to_datatree(self) -> xr.DataTree:
        tree, constants = self.tree.copy(), xr.Dataset()
        for dim, table in (("site", self.sites), ("event_id", self.events)):
            for name, column in table.reset_index().items():
                values = column.to_numpy(str if column.dtype == "str" else None)
                constants[dim if name == dim else f"{dim}.{name}"] = dim, values
        tree["constant_data"] = constants
        record = self.record
        tree.attrs = {
            "kind": "bayesian",
            "definition": record.model_dump_json(),
            "converged": int(self.converged),
            "convergence": record.diagnostics.verdict(),
            **record.model_dump(include={"rule", "level_unit", "reference_type", "digest", "seed"}),
        }
        return tree

    @classmethod
    def from_datatree(cls, tree: xr.DataTree, name: str) -> "BayesianScale":
        record = Record.model_validate_json(tree.attrs["definition"])
        constants = tree["constant_data"].to_dataset()
        sites, events = (
            constants.drop_dims(other).to_dataframe().rename(columns=lambda x: x.partition(".")[2])
            for other in ("event_id", "site")
        )
        scale = cls(record.model_copy(update={"name": name}), tree, sites, events)
        scale.correction_draws()  # so that a file which lacks a part fails here
        return scale

    def save(self, path: PathLike) -> None:
        check_output(path, [".nc"])
        write_scale_file(self.to_datatree(), path)

    def _curve(self, duration_s: Any, epicentral_km: Any, depth_km: Any) -> np.ndarray:
        """For an event read by the usual stations, all of them at this distance."""
        draws, basis, shape = self.parameters, self.record.basis, np.shape(duration_s)
        distance_km, depth_km = np.hypot(epicentral_km, depth_km).ravel(), np.ravel(depth_km)
        path = path_terms(distance_km)
        raw = {"distance": distance_km, "log_distance": path[:, 1], "depth": depth_km}
        raw["log_count"] = np.full(len(path), basis.covariates.get("log_count", (0, 0))[0])
        known = with_constant(standardised(raw, basis, len(path)))
        corrected = np.log10(np.ravel(duration_s))[:, None] - basis.log_duration
        corrected = corrected - (path - (basis.path_centre or 0)) @ draws.path
        prior_mean, prior_share = known @ draws.population, np.array(self.record.prior_share)
        follow = (1 - prior_share) * draws.follow_readings(prior_share)
        md = known @ draws.link + draws.curved(prior_mean + follow * (corrected - prior_mean))[0]
        if draws.presence is not None:
            md += self.sites.share.to_numpy() @ draws.presence
        return md.T.reshape(-1, *shape)

    def predict_design(
        self, design: Design, level: float, *, keep_draws: bool
    ) -> dict[str, np.ndarray]:
        parts = defaultdict(list)
        blocks = in_blocks(design, self.parameters, level)
        for block in track(blocks, len(design.event) // 4000 + 1, "Predicting"):
            values = vars(block) | {"md": block.expected.mean(axis=1)}
            values["shared_variance"] = block.expected.var(axis=1)
            values["expected"] = block.expected[:, : None if keep_draws else 0].astype(np.float32)
            for name, part in values.items():
                parts[name].append(part)
        return {name: np.concatenate(blocks) for name, blocks in parts.items()}

    def _estimate(self, rows: pd.DataFrame, event: np.ndarray, request: Request) -> Estimate:
        design = build_design(rows, event, self.record.basis, self.sites)
        found = self.predict_design(
            design, request.level, keep_draws=request.draws_seed is not None
        )
        events, draws = self._under_population(found, request)
        outlier = np.abs(found["surprise"]) > _OUTLIER_SURPRISE
        outlier &= ~design.bound | (found["surprise"] > 0)
        flags = self._flags(rows, design) | {"readings_disagree": found["discordant"]}
        station_md = events["md"][event] + found["residual"]
        return Estimate(events, np.ones(len(rows), bool), station_md, outlier, flags, draws)

    def _under_population(
        self, found: dict[str, np.ndarray], request: Request
    ) -> tuple[dict[str, np.ndarray], np.ndarray | None]:
        parameters, unshrinking = self.parameters, self.record.unshrinking
        rng = np.random.default_rng(request.draws_seed)
        shape = found["expected"].shape
        extras: dict[str, Any] = {}
        if unshrinking:
            flat, own = unshrinking.apply(
                found["baseline"], found["loose_size"], found["loose_variance"]
            )
            extras = {"md_flat": flat, "md_flat_sd": np.sqrt(own)}
            extras |= {
                "scale_stretch_sd": unshrinking.stretch_sd,
                "scale_shift_sd": unshrinking.shift_sd,
            }
        if request.population == "calibration":
            md, own, shared = found["md"], found["size_variance"], found["shared_variance"]
            sd = np.sqrt(parameters.residual_variance + own + shared)
            half_width = parameters.half_widths(request.level)
            below = half_width(shared + own * (2 * found["lower_share"]) ** 2)
            above = half_width(shared + own * (2 - 2 * found["lower_share"]) ** 2)
            dof, scale = parameters.residual_dof[: shape[1]], parameters.residual_scale[: shape[1]]
            draws = found["expected"] + scale * rng.standard_t(dof, shape)
        elif unshrinking is None:
            raise InputError(
                f"--population {request.population} needs a calibration whose magnitudes clearly "
                f"follow its durations, and those of {self.name} do not. Calibrate on more events."
            )
        else:
            # An exponential prior moves a normal likelihood by its rate times the variance.
            rate = request.b_value * np.log(10) * (request.population == "gutenberg-richter")
            md, sd = flat - rate * own, np.sqrt(own + unshrinking.shared_variance(flat))
            below = above = sd * special.ndtri((1 + request.level) / 2)
            stretch, shift = rng.normal(size=(2, shape[1]))
            draws = np.outer(flat - unshrinking.mean_magnitude, unshrinking.stretch_sd * stretch)
            draws += md[:, None] + unshrinking.shift_sd * shift
        draws += np.sqrt(own)[:, None] * rng.normal(size=shape)
        events = {"md": md, "md_sd": sd, "md_lower": md - below, "md_upper": md + above} | extras
        return events, (draws.T if shape[1] else None)

    def _flags(self, rows: pd.DataFrame, design: Design) -> dict[str, np.ndarray]:
        basis, event, unseen = self.record.basis, design.event, design.site == UNSEEN
        if unseen.any():
            warn(
                f"The calibration never saw station {listed(rows.station[unseen].unique())}, "
                "so its readings count for less and are flagged."
            )
        no_level = np.isnan(design.level) & ~unseen
        if no_level.any():
            warn(
                f"The end levels at {listed(rows.station[no_level].unique())} are missing, or of "
                "another sensor or unit than in the calibration, so those readings count for less."
            )
        unknown = dict(zip(basis.covariates, np.isnan(design.covariates).T, strict=True))
        flags = {
            "unseen_station": any_by_event(unseen, event),
            "no_level": any_by_event(no_level, event),
            "lower_bound": ~any_by_event(~design.bound, event),
            "no_distance": unknown.get("distance", np.False_),
            "no_depth": unknown.get("depth", np.False_),
        }
        terms = self.record.preset.terms
        if terms.station_presence or terms.reading_count:
            flags["unlike_network"] = self._unlike_network(design)
        return flags

    def _unlike_network(self, design: Design) -> np.ndarray:
        """Compare how often each station reads an event, beyond what chance would change."""
        usual, count = self.sites.share.to_numpy(), design.n_events
        unseen = design.total(design.site == UNSEEN)
        now = design.presence(len(usual)).sum(axis=0) / count
        by_chance = 0.8 * np.sqrt(usual * np.maximum(1 - usual, 0) / count).sum()
        change = (np.abs(now - usual).sum() + unseen.mean() - by_chance) / usual.sum()
        unlike = unseen > _MOST_NETWORK_CHANGE * np.bincount(design.event)
        unlike |= count >= _FEWEST_EVENTS_TO_JUDGE_NETWORK and change > _MOST_NETWORK_CHANGE
        if unlike.any():
            warn(
                f"The stations that read {unlike.sum():,} of these events are unlike those of the "
                "calibration, and this scale takes them as evidence of size, so M_D may be biased. "
                "The hierarchical preset does not."
            )
        return unlike
