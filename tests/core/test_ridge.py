import numpy as np
import pytest
from scipy import sparse

from bayesmd.core.ridge import ridge_regression

LINE = np.array([[1.0, 0], [1, 1], [1, 2]])


def test_with_no_penalty_it_is_least_squares():
    assert ridge_regression(LINE, np.array([1.0, 2, 6])).coefficients == pytest.approx([0.5, 2.5])


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_mean_is_the_precision_weighted_mean_of_the_data_and_the_prior(form):
    ones = form(np.ones((2, 1)))
    fit = ridge_regression(ones, np.array([1.0, 4]), 4, weight=np.array([1.0, 3]), prior_mean=10)
    assert fit.coefficients == pytest.approx([(1 + 12 + 40) / 8])
    assert fit.leverage(np.array([[1.0], [2.0]])) == pytest.approx([1 / 8, 4 / 8])


def test_several_targets_are_fitted_each_by_itself():
    targets = np.array([[1.0, 0], [2, 3], [6, 1]])
    options = {"penalty": [0, 2], "prior_mean": [0, 1]}
    together = ridge_regression(LINE, targets, **options).coefficients
    for at in range(2):
        alone = ridge_regression(LINE, targets[:, at], **options).coefficients
        assert together[:, at] == pytest.approx(alone)


def test_repeated_columns_share_their_effect():
    fit = ridge_regression(np.ones((3, 2)), np.array([2.0, 4, 6]))
    assert fit.coefficients == pytest.approx([2, 2])
