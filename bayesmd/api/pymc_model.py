"""Gives the PyMC model to those who want to work on it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

from bayesmd.bayes.calibration import load_training, model_data
from bayesmd.bayes.model.preset import configured
from bayesmd.core.files import PathLike
from bayesmd.scale.base import ScaleInput
from bayesmd.tables.inputs import ReadingsInput
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.options import ReadOptions, check_options

if TYPE_CHECKING:
    import pymc as pm

_DEFAULTS = defaults_of("pymc_model")


@documented
def pymc_model(
    readings: ReadingsInput,
    model: PathLike = _DEFAULTS["model"],
    *,
    prior: ScaleInput | None = None,
    rule: str | None = None,
    covariates: str | Sequence[str] = (),
    **options: Unpack[ReadOptions],
) -> "pm.Model":
    """Give the PyMC model that `calibrate` samples, to inspect, change or sample yourself.

    `from_posterior` makes a scale from your sample.

    Returns:
        A ``pymc.Model``.

    Raises:
        InputError: An input cannot be read, or the model is not Bayesian.

    Examples:
        >>> import bayesmd
        >>> model = bayesmd.pymc_model(bayesmd.simulate(20, 3))
        >>> [variable.name for variable in model.observed_RVs]
        ['log_duration', 'reference_magnitude']
    """
    from bayesmd.bayes.model.pymc_definition import build_model
    from bayesmd.bayes.sampler.engines import with_missing_weight

    check_options(options, ReadOptions)
    preset = configured(model, covariates=covariates)
    data = model_data(*load_training(readings, preset, prior, rule, options), preset)
    return build_model(with_missing_weight(data))
