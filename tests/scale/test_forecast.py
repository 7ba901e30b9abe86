"""The predictive distribution, and its combination with a reference, against known answers."""

import numpy as np
import pytest
from scipy import stats

from bayesmd.scale.best_magnitude import _with_reference, _without_reference
from bayesmd.scale.estimate import Estimate
from bayesmd.scale.forecast import Forecast, skewed, unskewed


def forecast(
    sd=0.2, skew=0.0, outlier_share=0.0, outlier_variance=0.0, reference_variance=0.0
) -> Forecast:
    """Of one event, with the mean 3."""
    return Forecast(
        mean=np.array([3.0]),
        variance=np.array([sd**2]),
        third_moment=np.array([skew * sd**3]),
        outlier_share=outlier_share,
        outlier_variance=np.array([outlier_variance]),
        reference_variance=reference_variance,
        most_skew=1.5,
    )


# The components' SDs are 0.5 and 1.3.
MIXTURE = forecast(sd=0.4, reference_variance=0.09, outlier_share=0.1, outlier_variance=1.44)


def test_a_normal_forecast_has_the_normal_quantiles_and_tails():
    normal = Forecast.normal(np.array([1.0, 4.0]), np.array([0.1, 0.5]))
    assert normal.sd == pytest.approx([0.1, 0.5])
    assert normal.quantile(0.975) == pytest.approx([1.196, 4.98], abs=1e-3)
    assert normal.chance_above(np.array([1.0, 3.5])) == pytest.approx([0.5, 0.8413], abs=1e-4)


@pytest.mark.parametrize("share", [0.05, 0.5, 0.95])
def test_a_skewed_forecast_is_a_gamma_distribution(share):
    expected = stats.pearson3(0.8, loc=3, scale=0.2).ppf(share)
    assert forecast(skew=0.8).quantile(share) == pytest.approx([expected], abs=2e-3)
    assert forecast(skew=0.8).chance_above(expected) == pytest.approx([1 - share], abs=2e-3)


def test_the_skewing_can_be_undone():
    z = np.linspace(-6, 6, 13)
    assert unskewed(skewed(z, np.array(1.2)), np.array(1.2)) == pytest.approx(z)


def test_a_skewness_outside_the_approximations_range_is_clipped():
    assert forecast(skew=-1).quantile(0.9) == pytest.approx(forecast().quantile(0.9))
    assert forecast(skew=9).quantile(0.9) == pytest.approx(forecast(skew=1.5).quantile(0.9))


def test_outliers_and_the_references_error_widen_it():
    assert MIXTURE.sd == pytest.approx([np.sqrt(0.9 * 0.5**2 + 0.1 * 1.3**2)])
    tail = 0.9 * stats.norm.sf(1 / 0.5) + 0.1 * stats.norm.sf(1 / 1.3)
    assert MIXTURE.chance_above(4.0) == pytest.approx([tail], abs=1e-4)
    assert MIXTURE.quantile(1 - tail) == pytest.approx([4.0], abs=4e-3)
    assert MIXTURE.quantile(tail) == pytest.approx([2.0], abs=4e-3)


def test_the_noise_has_the_forecasts_moments_without_the_shared_variance():
    rng = np.random.default_rng(0)
    noise = MIXTURE.noise(rng, 200_000, shared_variance=np.array([0.1]))
    assert noise.mean() == pytest.approx(0, abs=0.005)
    assert noise.var() == pytest.approx(0.394 - 0.1, rel=0.02)
    noise = forecast(skew=0.8).noise(rng, 200_000, shared_variance=np.zeros(1))
    assert stats.skew(noise[:, 0]) == pytest.approx(0.8, abs=0.04)


def test_a_reference_and_a_normal_forecast_give_the_inverse_variance_mean():
    best = _with_reference(forecast(sd=0.2), np.array([3.5]), np.array([0.1]), threshold=3.4)
    assert np.ravel(best) == pytest.approx([3.4, np.sqrt(0.008), 0.5])


def test_the_durations_give_way_to_a_reference_that_clashes():
    prior = forecast(sd=0.1, outlier_share=0.05, outlier_variance=0.99)
    best = _with_reference(prior, np.array([5.0]), np.array([0.1]), threshold=np.inf)
    assert best.mean == pytest.approx([3 + 2 / 1.01])


def test_having_no_reference_is_evidence_only_where_others_have_theirs():
    def chance_of_reference(_, magnitude):
        return np.clip(0.5 + (magnitude - 3) / 0.02, 0, 1)  # a step at 3, one node wide

    prior = Forecast.normal(np.full(2, 3.0), np.full(2, 0.2))
    unused = np.zeros(0)
    estimate = Estimate({}, unused, unused, unused, chance_of_reference=chance_of_reference)
    truncated = _without_reference(
        estimate, prior, np.array([True, False]), np.arange(2), threshold=3.2
    )
    half_normal = [3 - 0.2 * np.sqrt(2 / np.pi), 0.2 * np.sqrt(1 - 2 / np.pi), 0]
    assert np.array(truncated)[:, 0] == pytest.approx(half_normal, abs=1e-3)
    plain = _without_reference(estimate, prior, np.array([True, True]), np.arange(2), threshold=3.2)
    assert np.array(plain)[:, 0] == pytest.approx([3, 0.2, 0.1587], abs=1e-3)
