"""Checks that the priors allow the data."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from bayesmd.bayes.calibration import load_training, model_data
from bayesmd.bayes.model.event_readings import event_mean
from bayesmd.bayes.model.preset import configured
from bayesmd.core.errors import InputError, check_seed
from bayesmd.core.files import PathLike
from bayesmd.scale.base import ScaleInput
from bayesmd.tables.inputs import ReadingsInput
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.options import ReadOptions, check_options

_PRIOR_DRAWS = 400
_DEFAULTS = defaults_of("prior_predictive")


@documented
def prior_predictive(
    readings: ReadingsInput,
    model: PathLike = _DEFAULTS["model"],
    *,
    prior: ScaleInput | None = None,
    rule: str | None = None,
    covariates: str | Sequence[str] = (),
    seed: int = _DEFAULTS["seed"],
    **options: Unpack[ReadOptions],
) -> pd.DataFrame:
    """Check that the priors suit the data, before any fit.

    It compares the magnitudes that the priors alone expect for these durations with the real ones.

    Returns:
        One row for each ``quantity``, with ``prior_lower`` and ``prior_upper`` (a 99% range),
        ``observed``, and ``plausible``: whether the observed value is in that range.

    Raises:
        InputError: An input cannot be read, or the model is not Bayesian.

    Examples:
        >>> import bayesmd
        >>> bayesmd.prior_predictive(bayesmd.simulate(20, 3))[["quantity", "plausible"]]
                          quantity  plausible
        0           mean magnitude       True
        1  slope on log10 duration       True
    """
    from bayesmd.bayes.model.pymc_definition import build_model, prior_draws, with_log_durations

    check_seed(seed)
    check_options(options, ReadOptions)
    preset = configured(model, covariates=covariates)
    data = model_data(*load_training(readings, preset, prior, rule, options), preset)
    design = data.design
    at = data.referenced
    if len(at) < 2:
        raise InputError("--prior-check needs two or more events with a reference magnitude.")
    sizes = event_mean(design.log_duration, design.event, design.weight)
    given_durations = with_log_durations(build_model(data), sizes)
    drawn = prior_draws(given_durations, ["reference_magnitude"], _PRIOR_DRAWS, seed)
    expected = _statistics(sizes[np.newaxis, at], drawn["reference_magnitude"])
    table = expected.quantile([0.005, 0.995]).set_axis(["prior_lower", "prior_upper"]).T
    table["observed"] = _statistics(sizes[np.newaxis, at], data.magnitude[np.newaxis]).iloc[0]
    table["plausible"] = table.observed.between(table.prior_lower, table.prior_upper)
    return table.round(2).rename_axis("quantity").reset_index()


def _statistics(size: np.ndarray, magnitude: np.ndarray) -> pd.DataFrame:
    """Return each draw's mean magnitude, and its least-squares slope on log10 duration."""
    offset = size - size.mean(axis=1, keepdims=True)
    return pd.DataFrame(
        {
            "mean magnitude": magnitude.mean(axis=1),
            "slope on log10 duration": (offset * magnitude).sum(axis=1) / (offset**2).sum(axis=1),
        }
    )
