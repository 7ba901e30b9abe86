"""The frequency-magnitude model and its checks, on inputs with known answers."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesmd
from bayesmd.hazard.counts import check_completeness, misfit
from bayesmd.hazard.frequency import LN10, Fit, rounding_of, spread_out

N_DRAWS = 100


def exact_fit(n_events=1000, **changes):
    """A law with b = 1 from 2 up, and synthetic magnitudes that lie on its quantiles."""
    ones = np.ones(N_DRAWS)
    fit = Fit(
        b=ones,
        a=(2 + np.log10(n_events)) * ones,
        completeness=2 * ones,
        lowest=2.0,
        n_used=n_events,
        centre=2 * ones,
        width=1e-3 * ones,
        diagnostics=None,
        magnitudes=2 - np.log10(np.linspace(1, 1 / n_events, n_events)),
        copies=1,
        rounding=0.0,
    )
    return replace(fit, **changes)


def test_the_expected_counts_are_those_of_a_normal_plus_an_exponential():
    fit = exact_fit(width=np.full(N_DRAWS, 0.3), lowest=1.5)
    law = stats.exponnorm(1 / (LN10 * 0.3), 2, 0.3)
    magnitudes = np.array([1.5, 2.0, 3.0, 7.0])
    expected = 1000 * law.sf(magnitudes) / law.sf(1.5)
    np.testing.assert_allclose(fit.expected_above(magnitudes)[0], expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("magnitudes", "step"),
    [([1.0, 2.5], 0.5), ([-0.3, 1.2, 2.0], 0.1), ([1.23, 2.0], 0.01), ([1.2345, 2.0], 0)],
)
def test_the_rounding_is_found(magnitudes, step):
    assert rounding_of(np.array(magnitudes)) == step


def test_a_rounded_magnitude_stands_for_its_whole_bin():
    fit = exact_fit(rounding=0.1)
    assert [fit.edge_below(x) for x in (2.0, 2.01, 2.3)] == pytest.approx([1.95, 2.05, 2.25])


def test_an_events_copies_have_its_mean_and_its_sd():
    copies = spread_out(np.array([1.0, 2.0]), np.array([0.3, np.nan]))
    np.testing.assert_allclose(copies.mean(axis=1), [1, 2])
    np.testing.assert_allclose(copies.std(axis=1), [0.3, 0], atol=1e-12)


@pytest.mark.parametrize(("b", "fits"), [(1.0, True), (0.7, False), (1.4, False)])
def test_too_many_and_too_few_large_events_are_a_misfit(b, fits):
    assert (misfit(exact_fit(b=np.full(N_DRAWS, b))) == "") == fits


@pytest.mark.parametrize(
    ("n_above_all", "count_factor", "outcome"),
    [(2, 1, "silent"), (20, 1, "warned"), (40, 1, "refused"), (20, 1000, "refused")],
)
def test_mc_is_refused_only_if_b_or_the_rates_would_be_wrong(n_above_all, count_factor, outcome):
    is_high = np.arange(N_DRAWS) < n_above_all
    fit = exact_fit(
        completeness=np.where(is_high, 6.0, 2.0), a=5 + np.log10(count_factor) * is_high
    )
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            check_completeness(fit, "events.csv")
        found = "warned" if caught else "silent"
    except bayesmd.InputError:
        found = "refused"
    assert found == outcome
