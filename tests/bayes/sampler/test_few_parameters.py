import numpy as np
from scipy import stats

from bayesmd.bayes.sampler.few_parameters import sample_few

SHARES = [0.02, 0.25, 0.5, 0.75, 0.98]


def test_a_skewed_and_curved_density_is_sampled_into_its_tails():
    def log_density(points):
        x, y = points.T
        return stats.loggamma.logpdf(x, 2) + stats.norm.logpdf(y, 0.3 * x**2, 0.5)

    draws, diagnostics = sample_few(log_density, np.ones(2), 0)
    x, y = draws.T
    assert diagnostics.converged
    np.testing.assert_allclose(stats.loggamma.cdf(np.quantile(x, SHARES), 2), SHARES, atol=0.025)
    assert abs(np.std(y - 0.3 * x**2) - 0.5) < 0.025
    np.testing.assert_array_equal(sample_few(log_density, np.ones(2), 0)[0], draws)


def test_a_density_that_cannot_be_sampled_is_not_called_converged():
    def thin_ring(points):
        return -(((np.linalg.norm(points, axis=1) - 1) / 1e-5) ** 2)

    assert not sample_few(thin_ring, np.ones(2), 0)[1].converged
