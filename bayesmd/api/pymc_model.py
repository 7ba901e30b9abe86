"""Gives the PyMC model to those who want to work on it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

from bayesmd.bayes.calibration import load_training, model_data
from bayesmd.bayes.model.preset import DEFAULT_PRESET, configured
from bayesmd.core.files import PathLike
from bayesmd.scale.base import ScaleInput
from bayesmd.tables.inputs import ReadingsInput
from bayesmd.tables.option_docs import with_option_docs
from bayesmd.tables.options import ReadOptions, check_options

if TYPE_CHECKING:
    import pymc as pm


@with_option_docs
def pymc_model(
    readings: ReadingsInput,
    model: PathLike = DEFAULT_PRESET,
    *,
    prior: ScaleInput | None = None,
    rule: str | None = None,
    covariates: str | Sequence[str] = (),
    **options: Unpack[ReadOptions],
) -> "pm.Model":
    """Give the PyMC model that `calibrate` samples, to inspect, change or sample yourself.

    `from_posterior` makes a scale from your sample.

    Args:
        readings: One or several tables or bulletins, as `read` takes them. A table needs
            ``duration_s`` (seconds from P to the coda's end). It should also have ``event_id``,
            ``station`` and ``epicentral_km``, and ``reference_magnitude`` for some events.
        model: ``hierarchical``, ``network``, or the path of your own preset (``.toml``).
        prior: A published or earlier scale to start from, as for `calibrate`.
        rule: If the readings have several duration rules, the one to use.
        covariates: Your own columns to use as terms, as for `calibrate`.
        **options: How to read the input: the keyword arguments below.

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
