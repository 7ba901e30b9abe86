"""Calibrates a scale from readings with reference magnitudes."""

from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from bayesmd.core.definitions import validate
from bayesmd.core.errors import InputError, check_seed, warn
from bayesmd.core.files import PathLike, check_output
from bayesmd.formats.read import load_readings
from bayesmd.formulas.regression import Regression, fit_regression
from bayesmd.formulas.scale import Scale
from bayesmd.formulas.training import Training, training_set
from bayesmd.inference.design import event_mean
from bayesmd.inference.fitting import fit_bayesian, starting_from
from bayesmd.inference.preset import DEFAULT_PRESET, Preset, load_preset
from bayesmd.inference.problem import Problem, pose
from bayesmd.inference.registry import load_scale
from bayesmd.tables.options import ReadOptions

if TYPE_CHECKING:
    import pymc as pm

_PRIOR_DRAWS = 400


def calibrate(
    readings: Any,
    model: PathLike = DEFAULT_PRESET,
    *,
    seed: int = 0,
    prior: Scale | PathLike | None = None,
    rule: str | None = None,
    distance: str | None = None,
    station_correction: str | None = None,
    output: PathLike | None = None,
    **options: Unpack[ReadOptions],
) -> Scale:
    """Fit a duration-magnitude scale. Print the result for its formula and its checks.

    Args:
        readings: One or several tables or bulletins, as `read` takes them.
        model: ``hierarchical``, ``network``, ``least-squares``, ``orthogonal`` or a TOML preset.
        seed: The same seed and readings give the same scale.
        prior: A published or earlier scale to start from, for a network with few events.
        rule: Which duration rule to use, where the readings mix several.
        distance: For a regression: ``hypocentral``, ``epicentral`` or ``none``.
        station_correction: For a regression: ``reference``, ``event-mean`` or ``none``.
        output: The ``.nc`` file to write; a regression can also be written as ``.toml``.
        **options: The reading options, as for `read`.
    """
    preset = _with_settings(
        load_preset(model), distance=distance, station_correction=station_correction
    )
    check_output(output, [".nc"] if preset.method == "bayesian" else [".nc", ".toml"])
    check_seed(seed)
    start = None if prior is None else load_scale(prior)
    training = training_set(load_readings(readings, options), rule, has_prior=start is not None)
    scale = fit(training, preset, seed, start)
    if output is not None:
        scale.save(output)
    return scale


def fit(training: Training, preset: Preset, seed: int, start: Scale | None = None) -> Scale:
    if preset.method != "bayesian":
        if start is not None:
            raise InputError(f"--prior needs a Bayesian model; {preset.name} has no priors.")
        return fit_regression(training, preset.regression, preset.method, preset.title)
    scale = fit_bayesian(training, _problem(training, preset, start), seed)
    if not scale.converged:
        warn(scale.record.diagnostics.verdict())
    return scale


def pymc_model(
    readings: Any,
    model: PathLike = DEFAULT_PRESET,
    *,
    prior: Scale | PathLike | None = None,
    rule: str | None = None,
    **options: Unpack[ReadOptions],
) -> "pm.Model":
    """The PyMC model whose posterior `calibrate` samples, to inspect, extend or sample yourself."""
    from bayesmd.inference.model import build_model

    return build_model(_posed(readings, model, prior, rule, options))


def prior_predictive(
    readings: Any,
    model: PathLike = DEFAULT_PRESET,
    *,
    prior: Scale | PathLike | None = None,
    rule: str | None = None,
    seed: int = 0,
    **options: Unpack[ReadOptions],
) -> pd.DataFrame:
    """Set the magnitudes that the priors alone expect of these durations beside the real ones.

    Returns one row per quantity, with ``prior_lower`` and ``prior_upper`` (a 99% range),
    ``observed``, and ``plausible``: whether it lies in that range.
    """
    from bayesmd.inference.model import build_model, prior_draws, with_sizes

    check_seed(seed)
    problem = _posed(readings, model, prior, rule, options)
    design, at = problem.design, problem.referenced
    sizes = event_mean(design.log_duration, design.event, design.weight)
    given_durations = with_sizes(build_model(problem), sizes)
    drawn = prior_draws(given_durations, ["reference_magnitude"], _PRIOR_DRAWS, seed)
    expected = _statistics(sizes[np.newaxis, at], drawn["reference_magnitude"])
    table = expected.quantile([0.005, 0.995]).set_axis(["prior_lower", "prior_upper"]).T
    table["observed"] = _statistics(sizes[np.newaxis, at], problem.magnitude[np.newaxis]).iloc[0]
    table["plausible"] = table.observed.between(table.prior_lower, table.prior_upper)
    return table.round(2).rename_axis("quantity").reset_index()


def _statistics(size: np.ndarray, magnitude: np.ndarray) -> pd.DataFrame:
    offset = size - size.mean(axis=1, keepdims=True)
    return pd.DataFrame(
        {
            "mean magnitude": magnitude.mean(axis=1),
            "slope on log10 duration": (offset * magnitude).sum(axis=1) / (offset**2).sum(axis=1),
        }
    )


def _with_settings(preset: Preset, **settings: str | None) -> Preset:
    given = {name: value for name, value in settings.items() if value is not None}
    if given and preset.method == "bayesian":
        raise InputError(
            "--distance and --station-correction are for least-squares and orthogonal. "
            "For a Bayesian model, copy its preset and edit [terms]."
        )
    regression = validate(Regression, preset.regression.model_dump() | given, "The regression")
    return preset.model_copy(update={"regression": regression})


def _problem(training: Training, preset: Preset, start: Scale | None) -> Problem:
    problem = pose(training, preset)
    if start is None:
        return problem
    for what in ("rule", "reference_type"):
        ours, theirs = getattr(training, what), getattr(start, what)
        if ours and theirs and ours != theirs:
            warn(f"The prior {start.name} has {what} {theirs!r}, but the readings have {ours!r}.")
    return pose(training, starting_from(start, problem))


def _posed(
    readings: Any, model: PathLike, prior: Any, rule: str | None, options: ReadOptions
) -> Problem:
    preset = load_preset(model)
    if preset.method != "bayesian":
        raise InputError(f"{preset.name} is not a Bayesian model, and has no priors.")
    start = None if prior is None else load_scale(prior)
    training = training_set(load_readings(readings, options), rule, has_prior=start is not None)
    return _problem(training, preset, start)
