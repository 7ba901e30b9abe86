"""The kernel is the PyMC model's posterior, in other coordinates. All readings are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit

import bayesmd
from bayesmd.bayes.model.building import build_model_data
from bayesmd.bayes.model.periods import Period
from bayesmd.bayes.model.preset import load_preset
from bayesmd.bayes.model.pymc_definition import build_model
from bayesmd.bayes.model.zones import OPEN, Zone
from bayesmd.bayes.sampler.posterior import Posterior
from bayesmd.formats.read import load_readings
from bayesmd.scale.training import training_set


def model_data(rows, preset):
    return build_model_data(training_set(load_readings(rows, {}), None), load_preset(preset))


def every_term(missing_weight=0.6):
    rows = bayesmd.simulate(
        36, 4, b_value=0, detection_slope=2, censor_at_s=300, reference_share=0.7, radius_km=30
    )
    rng = np.random.default_rng(0)
    rows["end_level"] = np.where(
        rng.uniform(size=len(rows)) < 0.9, rng.lognormal(size=len(rows)), np.nan
    )
    rows["decay"] = np.where(rng.uniform(size=len(rows)) < 0.5, 2, np.nan)
    rows["weight"], rows["duration_sd_s"] = rng.choice([0.5, 1], len(rows)), 2.0
    data = model_data(rows, "network")
    assert len(data.basis.pooled_terms) == 3
    # A zone with an edge, one with both edges, one with none, and a period with longer codas.
    first, second = np.quantile(data.design.origins[:, 0], [0.3, 0.7])
    edge = {"n_with": 9, "n_without": 3, "has_edge": True, "duration_edge": 2.0}
    upper = {"has_upper_edge": True, "largest_reference": 4.5, "upper_duration_edge": 2.3}
    zones = [
        Zone(limits={"day": (-OPEN, first)}, smallest_reference=3.0, ceiling=0.6, **edge),
        Zone(limits={"day": (first, second)}, smallest_reference=1.5, ceiling=0.9, **edge, **upper),
        Zone(limits={"day": (second, OPEN)}, n_with=9, n_without=3),
    ]
    period = Period(days=(0, first), limits=(0, first), n_events=9, step=0.2, explained=0.1)
    basis = data.basis.model_copy(update={"zones": zones, "periods": [period]})
    return replace(data, basis=basis, missing_weight=missing_weight)


def conditional_alone():
    return every_term(missing_weight=0.0)


def one_station():
    return model_data(bayesmd.simulate(10, 1, b_value=0), "hierarchical")


@pytest.fixture(scope="module", params=[every_term, conditional_alone, one_station])
def posterior(request):
    return Posterior(request.param())


def positions(posterior):
    """Scattered points, with the curvature strong enough both ways to reach its floor."""
    for seed, curvature in enumerate([0.3, 20, -20]):
        position = posterior.coordinates.first_guess()
        position += np.random.default_rng(seed).normal(0, 0.4, posterior.size)
        position[posterior.coordinates.place("bend")] = curvature
        yield position


def derivatives(function, position):
    steps = 1e-6 * np.eye(len(position))
    return np.array(
        [(function(position + step) - function(position - step)) / 2e-6 for step in steps]
    )


def test_the_gradient_is_the_densitys(posterior):
    for position in positions(posterior):
        numeric = derivatives(lambda x: posterior(x).value, position)
        np.testing.assert_allclose(posterior(position).gradient, numeric, rtol=1e-3, atol=1e-3)


def test_a_preconditioner_only_moves_the_coordinates(posterior):
    preconditioner = posterior.preconditioner_at(posterior.coordinates.first_guess())
    point = np.random.default_rng(0).normal(0, 0.3, posterior.size)
    found = posterior(point, preconditioner)
    assert found.value == pytest.approx(posterior(preconditioner.position(point)).value)
    numeric = derivatives(lambda x: posterior(x, preconditioner).value, point)
    np.testing.assert_allclose(found.gradient, numeric, rtol=1e-3, atol=1e-3)


def model_point(posterior, position):
    """The PyMC model's free variables at a position."""
    data, coordinates, found = posterior.data, posterior.coordinates, posterior(position)
    named = coordinates.named(found.parameters[None, None])
    point = {name: x.to_numpy()[0, 0] for name, x in named.items()}
    point["event_size"] = data.basis.log_duration + found.log_durations
    for block in coordinates.blocks:
        effects = found.parameters[coordinates.place(block.name)]
        if block.is_of_magnitude:
            point[f"raw_{block.name}"] = effects / point[block.spread]
        elif data.has_station_terms:
            # Their mean touches no data. It is the first axis, which has no information.
            unseen = point[block.spread] * position[coordinates.place(block.name)][0]
            point[f"raw_{block.name}"] = effects - effects.mean() + unseen / np.sqrt(len(effects))
    point["raw_outlier_factor"] = point["outlier_factor"] - 2
    for name in [*data.positive_priors, "raw_outlier_factor"]:
        value = point.pop(name)  # each must be sampled without bounds
        point[f"{name}_log__"], point[f"{name}_logodds__"] = np.log(value), logit(value)
    return point


def test_the_density_is_the_pymc_models(posterior):
    model = build_model(posterior.data)
    names = [x.name for x in model.value_vars]
    log_density = model.compile_logp(mode="FAST_COMPILE", sum=False)

    def flat(position):
        point = model_point(posterior, position)
        return np.concatenate([np.ravel(point[name]) for name in names])

    gaps = []
    for position in positions(posterior):
        jacobian, point = derivatives(flat, position), model_point(posterior, position)
        used = np.abs(jacobian).sum(axis=1) > 0  # a term that the model lacks is a bare normal
        expected = sum(map(np.sum, log_density({name: np.asarray(point[name]) for name in names})))
        expected += np.linalg.slogdet(jacobian[used])[1] - 0.5 * (position[~used] ** 2).sum()
        gaps.append(posterior(position).value - expected)
    assert np.ptp(gaps) < 1e-4
