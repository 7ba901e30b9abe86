"""The closed forms, against sums over the model as it is stated: a magnitude, then a duration.

They are compared as logarithms, so the errors are relative, and far into the tails.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from bayesmd.bayes.kernel.population import population
from bayesmd.bayes.model.constants import CONSTANTS
from bayesmd.bayes.model.curve import Curve
from bayesmd.bayes.model.magnitudes import (
    CONTAMINATION_SHARE,
    CONTAMINATION_WIDTH,
    MagnitudeModel,
    ReferenceScatter,
)
from bayesmd.bayes.model.normal import log_phi2
from bayesmd.bayes.model.picks import log_survival

BASIS = SimpleNamespace(curve=Curve((-1, 1), 0.2), constants=CONSTANTS)
MAGNITUDES = np.linspace(-15, 20, 35001)


@pytest.fixture(
    params=[(0.2, -0.3), (0.9, -0.3), (0.9, 0.5), (0.99, -1.0), (0.9, -3.0), (0.5, 3.0)]
)
def case(request):
    tail_share, log_duration = request.param
    values = {"slope": 2.0, "population_spread": 0.2, "magnitude_scatter": 0.3}
    model = MagnitudeModel(values | {"tail_share": tail_share}, BASIS)
    tail, width = model.tail_scale, np.sqrt(model.detection_variance)
    half_detected = 3 - tail + width**2 / tail
    log_prior = -MAGNITUDES / tail + stats.norm.logcdf(MAGNITUDES, half_detected, width)
    log_prior -= special.logsumexp(log_prior)
    assert np.exp(log_prior) @ MAGNITUDES == pytest.approx(3, abs=1e-4)
    log_mass = log_prior + stats.norm.logpdf(
        3 + model.line_slope * log_duration, MAGNITUDES, np.sqrt(model.noise_variance)
    )
    log_total = special.logsumexp(log_mass)
    return SimpleNamespace(
        model=model,
        log_duration=log_duration,
        given_duration=model.given_duration(log_duration, 0.0, 3.0),
        log_mass=log_mass - log_total,
        density=model.line_slope * np.exp(log_total),
    )


def test_moments(case):
    mass = np.exp(case.log_mass)
    mean = mass @ MAGNITUDES
    expected = [mean, mass @ (MAGNITUDES - mean) ** 2, mass @ (MAGNITUDES - mean) ** 3]
    np.testing.assert_allclose(case.given_duration.moments(), expected, rtol=1e-5, atol=1e-11)


def test_the_density_of_a_log_duration(case):
    model, width = case.model, case.given_duration.width
    stray = stats.t.pdf(
        case.log_duration, CONSTANTS.population_dof, scale=CONTAMINATION_WIDTH * 0.2
    )
    found = population(case.log_duration, model.line_slope, model.tail_scale, width, 0.2).density
    assert found == pytest.approx(
        (1 - CONTAMINATION_SHARE) * case.density + CONTAMINATION_SHARE * stray, rel=1e-6
    )


@pytest.mark.parametrize("reference", [-3.0, 2.9, 9.0])
def test_the_density_of_a_reference(case, reference):
    expected = special.logsumexp(case.log_mass + stats.norm.logpdf(reference, MAGNITUDES, 0.2))
    assert case.given_duration.log_density(reference, 0.04) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("edge", [-2.0, 1.5, 2.8, 4.0, 8.0])
@pytest.mark.parametrize("slope", [0.0, 0.5, 20])
def test_the_chance_of_a_reference(case, slope, edge):
    step = stats.norm.logcdf(slope * (MAGNITUDES - edge) / np.hypot(1, 0.1 * slope))
    found = case.given_duration.log_mean_selection(-edge * slope, slope, 0.01)
    assert found == pytest.approx(special.logsumexp(case.log_mass + step), abs=1e-4)


def test_the_bivariate_normal_everywhere():
    rng, below = np.random.default_rng(0), np.geomspace(1e-9, 20, 20001)
    for reach in (3, 10, 35):
        for first, second, correlation in rng.uniform([-reach, -reach, 0], [9, 9, 0.99], (80, 3)):
            x = min(first, second) - below
            other = (max(first, second) - correlation * x) / np.sqrt(1 - correlation**2)
            terms = stats.norm.logpdf(x) + special.log_ndtr(other)
            expected = special.logsumexp(terms, b=np.gradient(below))
            assert log_phi2(first, second, correlation) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("dof", [2, 4, 10])
def test_the_chance_that_a_pick_is_longer(dof):
    z = np.array([-1e7, -30, -1, 0, 2, 30, 1e4, 1e7])
    np.testing.assert_allclose(log_survival(z, dof), stats.t.logsf(z, dof), atol=1e-9)


def test_draws(case):
    many = case.given_duration._replace(centre=np.full(200_000, case.given_duration.centre))
    drawn = ReferenceScatter(0.01, 0.5, 0.1).draws(many, np.random.default_rng(0))
    mean, variance, _ = case.given_duration.moments()
    np.testing.assert_allclose([drawn.mean(), drawn.var()], [mean, variance + 0.059], atol=0.003)


@pytest.mark.parametrize("bend", [-2.0, -0.3, 0.0, 0.3, 2.0])
def test_the_curve_always_rises_and_has_an_inverse(bend):
    curve = Curve(limits=(-1, 1), flattest_slope=0.2)
    log_duration = np.linspace(-3, 3, 601)
    value, slope = curve.at(log_duration, bend)
    assert value[320] == pytest.approx(0.2 + bend * 0.02)
    assert slope.min() > 0.199
    np.testing.assert_allclose(np.gradient(value, log_duration), slope, atol=0.01)
    np.testing.assert_allclose(curve.inverse(value, bend), log_duration, atol=1e-9)
