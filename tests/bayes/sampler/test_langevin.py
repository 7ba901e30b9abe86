"""The parts of Langevin dynamics, each on an input with a known answer. Readings are synthetic."""

import numpy as np
import pytest
from scipy import signal, special

from bayesmd.bayes import calibration
from bayesmd.bayes.kernel.density import Preconditioner
from bayesmd.bayes.model.preset import load_preset
from bayesmd.bayes.sampler import langevin
from bayesmd.bayes.sampler.adaptation import Shear, Window, slow_directions
from bayesmd.bayes.sampler.posterior import Posterior


@pytest.fixture(scope="module")
def posterior(network):
    preset = load_preset("hierarchical")
    training, _ = calibration.load_training(network, preset, None, None, {})
    return Posterior(calibration.model_data(training, None, preset))


@pytest.fixture(scope="module")
def preconditioner(posterior):
    return posterior.preconditioner_at(posterior.mode(posterior.coordinates.first_guess()))


@pytest.fixture
def chains(posterior, preconditioner):
    """Four that have settled, from the worst to the best."""
    rngs = np.random.default_rng(0).spawn(4)
    chains = [langevin.Chain(posterior, preconditioner, rng) for rng in rngs]
    for chain in chains:
        for _ in range(15):
            chain.tune(4, 0.6)
    return sorted(chains, key=lambda chain: chain.state.value)


def with_outlier_share(chain, share):
    """The same density, so that only the share can give it away."""
    chain.state.parameters[chain.posterior.coordinates.place("outlier_share")] = share


def test_sound_chains_keep_their_places(chains):
    assert langevin.replace_lost(chains) == chains


def test_a_chain_far_below_the_others_goes_on_from_the_best(chains):
    chains[1].restart(chains[1].point + 10, chains[1].preconditioner)
    assert langevin.replace_lost(chains) == [chains[0], chains[3], chains[2], chains[3]]


def test_a_chain_that_takes_most_references_for_outliers_is_lost_even_if_it_is_highest(chains):
    with_outlier_share(chains[3], 0.8)
    assert langevin.replace_lost(chains) == [*chains[:3], chains[2]]


def test_many_outliers_are_believed_if_all_chains_find_them(chains):
    for chain in chains:
        with_outlier_share(chain, 0.5)
    assert langevin.replace_lost(chains) == chains


def test_a_chain_that_is_lost_while_tuning_leaves_no_trace(posterior, preconditioner, monkeypatch):
    finish = langevin.LangevinRun._finish_burn_in

    def lose_one(run):
        finish(run)
        run.chains[0].restart(run.chains[0].point + 300, preconditioner)

    monkeypatch.setattr(langevin.LangevinRun, "_finish_burn_in", lose_one)
    settings = posterior.data.preset.sampler
    sample = langevin.LangevinRun(posterior, preconditioner, settings, 1, 0).sample(50)
    assert np.ptp(sample.statistics.logp.mean("draw").to_numpy()) < np.sqrt(posterior.size)
    assert np.ptp(sample.posterior.slope.mean("draw").to_numpy()) < sample.posterior.slope.std()


def test_a_parameter_on_a_steep_side_does_not_take_the_events_with_it(posterior, preconditioner):
    """The chains of a large archive start on one. The events must keep following their pull."""
    chain = langevin.Chain(posterior, preconditioner, np.random.default_rng(0))
    events = slice(posterior.arrays.n_parameters, None)
    before, chain.momentum[0] = chain.momentum[events].copy(), 500.0
    assert chain.advance(1)
    assert abs(chain.momentum[0]) < 7
    assert np.corrcoef(before, chain.momentum[events])[0, 1] > 0.9


def test_a_run_in_two_parts_is_the_run_in_one(posterior, preconditioner):
    settings = posterior.data.preset.sampler.model_copy(update={"tune": 10})
    whole, parts = (langevin.LangevinRun(posterior, preconditioner, settings, 1, 0) for _ in "ab")
    parts.sample(10)
    assert parts.sample(25).posterior.equals(whole.sample(25).posterior)


@pytest.mark.parametrize(("sd", "expected"), [(1.0, 0.0), (1.2, 0.22), (0.8, 0.18)])
def test_the_step_error_is_that_of_the_spread(sd, expected):
    """For a standard normal density, the gradient is minus the point."""
    points = sd * special.ndtri(np.random.default_rng(0).uniform(size=(4, 50_000, 1)))
    assert langevin.step_error(points**2) == pytest.approx(expected, abs=0.012)


def test_a_short_and_slow_exact_run_seldom_shows_a_step_error():
    """As in a large archive: two chains of 300 draws, each much like the one before."""
    noise = np.random.default_rng(0).normal(size=(200, 2, 500, 1))
    points = signal.lfilter([np.sqrt(1 - 0.97**2)], [1, -0.97], noise, axis=2)[:, :, 200:]
    assert np.mean([langevin.step_error(run**2) > 0.05 for run in points]) < 0.04


def test_adapting_makes_a_normal_density_round():
    """Two shared parameters are correlated, and 100 effects can move together, ten times as far."""
    size, n_dense = 110, 102
    root = np.eye(size)
    root[:2, :2] = [[3, 0], [2.9, 0.5]]
    root[2:n_dense, 2:n_dense] += 9 / 100
    root[-1, -1] = 0.2
    precision = np.linalg.inv(root @ root.T)
    preconditioner = Preconditioner(np.zeros(size), np.ones(size), np.eye(n_dense))
    rng = np.random.default_rng(0)

    def matrix(of):
        return np.array([of.position(unit) - of.centre for unit in np.eye(size)])

    for _ in range(3):
        window, to_position = Window(size, n_dense), matrix(preconditioner)
        for position in rng.normal(size=(300, size)) @ root.T:
            point = np.linalg.solve(to_position.T, position - preconditioner.centre)
            window.add(point, -to_position @ precision @ position)
        preconditioner, convert, _ = window.adapt(preconditioner, n_shared=2)
        np.testing.assert_allclose(preconditioner.position(convert(point)), position, atol=1e-9)
    curvatures = np.linalg.eigvalsh(matrix(preconditioner) @ precision @ matrix(preconditioner).T)
    assert 0.5 < curvatures.min() < curvatures.max() < 2


def test_a_shear_frees_a_parameter_that_the_events_follow():
    """Each of 200 events follows the first of two parameters, whose SD is 5 and not 1."""
    precision = np.eye(202)
    precision[0, 2:] = precision[2:, 0] = -np.sqrt(0.96 / 200)
    rng = np.random.default_rng(0)
    points = rng.multivariate_normal(np.zeros(202), np.linalg.inv(precision), 2000)
    (axis,) = slow_directions(points[:, :2])
    assert np.abs(axis) == pytest.approx([1, 0], abs=0.02)

    directions = np.pad(axis, (0, 200))[np.newaxis]
    curvatures = directions @ precision + rng.normal(0, 0.02, (40, 1, 202))
    shear = Shear.learn(directions, curvatures, -points @ precision, n_shared=2)
    change = np.array([shear.apply(unit) for unit in np.eye(202)])
    assert np.linalg.eigvalsh(change @ precision @ change.T) == pytest.approx(1, abs=0.35)
    np.testing.assert_allclose(shear.apply(shear.invert(points[0])), points[0], atol=1e-9)
    np.testing.assert_allclose(shear.gradient(points[1]), change @ points[1], atol=1e-9)
