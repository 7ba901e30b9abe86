"""Makes a scale from a posterior that the user sampled."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Union, Unpack

from bayesmd.bayes.calibration import load_training, model_data, warn_of_doubts
from bayesmd.bayes.fitting import scale_from_draws
from bayesmd.bayes.model.preset import configured
from bayesmd.bayes.sampler.diagnostics import diagnose
from bayesmd.bayes.sampler.foreign import checked_draws
from bayesmd.core.files import PathLike, check_output
from bayesmd.core.paths import protect_inputs
from bayesmd.scale.base import Scale, ScaleInput
from bayesmd.tables.inputs import ReadingsInput
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.options import ReadOptions, check_options

if TYPE_CHECKING:
    from arviz import InferenceData
    from xarray import DataTree

_DEFAULTS = defaults_of("from_posterior")


@documented
def from_posterior(
    result: Union["InferenceData", "DataTree"],
    readings: ReadingsInput,
    model: PathLike = _DEFAULTS["model"],
    *,
    prior: ScaleInput | None = None,
    rule: str | None = None,
    covariates: str | Sequence[str] = (),
    output: PathLike | None = None,
    **options: Unpack[ReadOptions],
) -> Scale:
    """Make a scale from your own sample of the model that `pymc_model` gave.

    You may change the priors, and use any sampler. Give the same readings and settings as you
    gave to `pymc_model`.

    Returns:
        A `Scale`, like one from `calibrate`. Its ``converged`` is for your sample.

    Raises:
        InputError: The posterior lacks a variable, it is for other readings, or `output` is an
            input.

    Examples:
        In place of ``pymc.sample(model=bayesmd.pymc_model(readings))``, which takes minutes, this
        uses the first half of the draws of a calibration:

        >>> import bayesmd
        >>> readings = bayesmd.simulate(20, 3, b_value=0)
        >>> result = bayesmd.calibrate(readings).to_datatree().isel(draw=slice(500))
        >>> bayesmd.from_posterior(result, readings).posterior.sizes["draw"]
        500
    """
    from bayesmd.bayes.sampler.engines import with_missing_weight

    check_options(options, ReadOptions)
    check_output(output, [".nc"])
    protect_inputs(output, [readings, model, prior, options])
    preset = configured(model, covariates=covariates)
    training, start = load_training(readings, preset, prior, rule, options)
    data = with_missing_weight(model_data(training, start, preset))
    tree = checked_draws(result, data)
    scale = scale_from_draws(training, data, tree, diagnose(tree, attempts=1), seed=0)
    warn_of_doubts(scale)
    if output is not None:
        scale.save(output)
    return scale
