"""Calibrates a scale from readings with reference magnitudes."""

from collections.abc import Sequence
from typing import Unpack

from bayesmd.bayes.calibration import fit, load_training
from bayesmd.bayes.model.preset import configured
from bayesmd.core.errors import check_seed
from bayesmd.core.files import PathLike, check_output
from bayesmd.core.paths import protect_inputs
from bayesmd.scale.base import Scale, ScaleInput
from bayesmd.tables.inputs import ReadingsInput
from bayesmd.tables.option_docs import documented
from bayesmd.tables.option_table import defaults_of
from bayesmd.tables.options import ReadOptions, check_options

_DEFAULTS = defaults_of("calibrate")


@documented
def calibrate(
    readings: ReadingsInput,
    model: PathLike = _DEFAULTS["model"],
    *,
    seed: int = _DEFAULTS["seed"],
    prior: ScaleInput | None = None,
    rule: str | None = None,
    covariates: str | Sequence[str] = (),
    draws: int | None = None,
    chains: int | None = None,
    engine: str | None = None,
    distance: str | None = None,
    station_correction: str | None = None,
    output: PathLike | None = None,
    **options: Unpack[ReadOptions],
) -> Scale:
    """Fit a duration-magnitude scale to readings of which some have a reference magnitude.

    Give the readings of all your events. Those without a reference are used too, and they make the
    scale better for small events. Print the result to see its formula and its checks.

    Returns:
        The `Scale`, for `predict`, `compare` and `export`.

    Raises:
        InputError: An input cannot be read, fewer than five events have a reference magnitude,
            no model passes the checks of its result, or `output` is an input.

    Examples:
        A synthetic network whose true slope is 2:

        >>> import bayesmd
        >>> scale = bayesmd.calibrate(bayesmd.simulate(40, 4, b_value=0))
        >>> scale.reference_type, round(float(scale.posterior.slope.mean()))
        ('ML', 2)
    """
    check_options(options, ReadOptions)
    preset = configured(
        model,
        covariates=covariates,
        engine=engine,
        draws=draws,
        chains=chains,
        distance=distance,
        station_correction=station_correction,
    )
    check_output(output, [".nc"] if preset.method == "bayesian" else [".nc", ".toml"])
    check_seed(seed)
    protect_inputs(output, [readings, model, prior, options])
    training, start = load_training(readings, preset, prior, rule, options)
    scale = fit(training, preset, seed, start)
    if output is not None:
        scale.save(output)
    return scale
