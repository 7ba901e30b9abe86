"""From readings and a preset to a scale."""

from bayesmd.bayes.fitting import scale_from_draws
from bayesmd.bayes.loading import open_scale
from bayesmd.bayes.model.building import build_model_data
from bayesmd.bayes.model.data import ModelData
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.terms.user_columns import column_names
from bayesmd.bayes.predictive.monte_carlo import probe_magnitudes
from bayesmd.bayes.predictive.soundness import Checks
from bayesmd.bayes.scale import BayesianScale
from bayesmd.bayes.starting_scale import starting_from
from bayesmd.bayes.summary import cautions
from bayesmd.core.errors import InputError, warn
from bayesmd.formats.read import load_readings
from bayesmd.scale.base import Scale, ScaleInput
from bayesmd.scale.regression import fit_regression
from bayesmd.scale.training import Training, training_set
from bayesmd.tables.inputs import ReadingsInput
from bayesmd.tables.options import ReadOptions

_SIMPLE_TERMS = "distance", "depth", "level"
_MOST_READINGS = 10_000_000
_MOST_STATIONS = 3000


def load_training(
    readings: ReadingsInput,
    preset: Preset,
    prior: ScaleInput | None,
    rule: str | None,
    options: ReadOptions,
) -> tuple[Training, Scale | None]:
    """The readings to calibrate on, and any scale to start from."""
    start = None if prior is None else open_scale(prior)
    loaded = load_readings(readings, options, extra=column_names(preset))
    return training_set(loaded, rule, start.name if start else ""), start


def fit(training: Training, preset: Preset, seed: int, start: Scale | None = None) -> Scale:
    """Calibrate. A Bayesian scale that fails its checks is replaced by a simpler model."""
    if preset.method != "bayesian":
        if start is not None:
            raise InputError(f"--prior needs a Bayesian model; {preset.name} has no priors.")
        return fit_regression(training, preset.regression, preset.method, preset.title)
    scale = _sampled(training, preset, seed, start)
    if scale.checks and scale.checks.faults:
        faults = scale.checks.faults
        warn(f"The fit failed its checks: {'; '.join(faults)}. Trying a simpler model.")
        scale = _sampled(training, _simpler(preset), seed, start, may_count=False)
        if scale.checks and scale.checks.faults:
            raise InputError(
                f"No Bayesian scale that makes sense fits these readings. Even with the simplest "
                f"model, {'; '.join(scale.checks.faults)}. Check the durations, their unit and the "
                "references with `bayesmd read`, or give --model least-squares."
            )
        scale = scale.with_checks(Checks(full_model_faults=faults))
    warn_of_doubts(scale)
    return scale


def warn_of_doubts(scale: BayesianScale) -> None:
    """Warn if the scale has not converged, is faulty, or rests on data that cannot settle it."""
    scale.metadata.diagnostics.warn_unless_converged()
    scale.warn_if_faulty()
    for caution in cautions(scale.metadata, scale.sites):
        warn(caution)


def _sampled(
    training: Training, preset: Preset, seed: int, start: Scale | None, *, may_count: bool = True
) -> BayesianScale:
    from bayesmd.bayes.sampler.engines import sample

    data = model_data(training, start, preset)
    data, tree, diagnostics = sample(data, seed, probe_magnitudes, may_count=may_count)
    return scale_from_draws(training, data, tree, diagnostics, seed)


def _check_size(training: Training) -> None:
    n_readings = len(training.rows)
    n_stations = training.rows.station.nunique()
    if n_readings > _MOST_READINGS or n_stations > _MOST_STATIONS:
        raise InputError(
            f"There are {n_readings:,} readings at {n_stations:,} stations, and a calibration "
            f"takes at most {_MOST_READINGS:,} at {_MOST_STATIONS:,}. Calibrate each region by "
            "itself, or leave out a random share of the events. `predict` can then use them all."
        )


def _simpler(preset: Preset) -> Preset:
    """The preset with only its simplest terms."""
    terms = {name: wanted and name in _SIMPLE_TERMS for name, wanted in preset.terms.items()}
    return preset.model_copy(update={"terms": terms})


def model_data(training: Training, start: Scale | None, preset: Preset) -> ModelData:
    """The model's data, with priors centred on the scale to `start` from, if there is one."""
    if preset.method != "bayesian":
        raise InputError(f"{preset.name} is not a Bayesian model, and has no priors.")
    _check_size(training)
    data = build_model_data(training, preset)
    if start is None:
        return data
    for what in ("rule", "reference_type"):
        ours = getattr(training, what)
        theirs = getattr(start, what)
        if ours and theirs and ours != theirs:
            warn(f"The prior {start.name} has {what} {theirs!r}, but the readings have {ours!r}.")
    return build_model_data(training, starting_from(start, data))
