"""Calibrates a scale from readings with reference magnitudes."""

from collections.abc import Sequence
from typing import Unpack

from bayesmd.bayes.calibration import fit, load_training
from bayesmd.bayes.model.preset import DEFAULT_PRESET, configured
from bayesmd.core.errors import check_seed
from bayesmd.core.files import PathLike, check_output
from bayesmd.core.paths import protect_inputs
from bayesmd.scale.base import Scale, ScaleInput
from bayesmd.tables.inputs import ReadingsInput
from bayesmd.tables.option_docs import with_option_docs
from bayesmd.tables.options import ReadOptions, check_options


@with_option_docs
def calibrate(
    readings: ReadingsInput,
    model: PathLike = DEFAULT_PRESET,
    *,
    seed: int = 0,
    prior: ScaleInput | None = None,
    rule: str | None = None,
    covariates: str | Sequence[str] = (),
    engine: str | None = None,
    distance: str | None = None,
    station_correction: str | None = None,
    output: PathLike | None = None,
    **options: Unpack[ReadOptions],
) -> Scale:
    """Fit a duration-magnitude scale to readings of which some have a reference magnitude.

    Give the readings of all your events. Those without a reference are used too, and they make the
    scale better for small events. Print the result to see its formula and its checks.

    Args:
        readings: One or several tables or bulletins, as `read` takes them. A table needs
            ``duration_s`` (seconds from P to the coda's end). It should also have ``event_id``,
            ``station`` and ``epicentral_km``, and ``reference_magnitude`` for some events.
        model: ``hierarchical``, ``network``, ``least-squares``, ``orthogonal``, or the path of
            your own preset (``.toml``).
        seed: The same seed and readings give the same scale.
        prior: A published or earlier scale to start from, for a network with few events.
        rule: If the readings have several duration rules, the one to use.
        covariates: Your own columns to use as terms, such as ``"analyst"``. Write
            ``"name:category"`` for a column of numbers that are only labels.
        engine: ``kernel`` (the default) chooses between the exact sampler ``nuts`` and the fast
            one, ``langevin``. ``pymc`` gives the same scale much more slowly.
        distance: For a regression: ``hypocentral``, ``epicentral`` or ``none``.
        station_correction: For a regression: ``reference``, ``event-mean`` or ``none``.
        output: The ``.nc`` file to write. A regression can also be written as ``.toml``.
        **options: How to read the input: the keyword arguments below.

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
