"""When sampling stops, and what it says then. The chains here are made up, with known answers."""

import numpy as np
import pytest
import xarray as xr
from scipy import signal

from bayesmd.bayes.model.preset import Sampler
from bayesmd.bayes.sampler import stopping
from bayesmd.bayes.sampler.diagnostics import by_parameter, monte_carlo_error
from bayesmd.bayes.sampler.stopping import Sample, until_converged

SETTINGS = Sampler(target_accept=0.8, retries=1, engine="kernel")


def autoregressive(correlation, shape, seed=0):
    """Standard normal chains whose autocorrelation time is (1 + r) / (1 - r)."""
    noise = np.random.default_rng(seed).normal(size=shape)
    return signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, axis=1)


def dataset(draws):
    return xr.Dataset({"x": (("chain", "draw", "axis"), draws)})


class MadeUpRun:
    draws_at_once = 50

    def __init__(self, correlation=0.0, gap=0.0, divergent_share=0.0, step_error=None):
        self.draws = autoregressive(correlation, (4, stopping.MOST_DRAWS, 2))
        self.draws[0] += gap
        self.diverging = np.zeros((4, stopping.MOST_DRAWS), bool)
        if divergent_share:
            self.diverging[0, :: round(1 / (4 * divergent_share))] = True
        self.step_error = step_error
        self.length = 0

    def sample(self, n_draws):
        self.length = n_draws
        statistics = xr.Dataset({"diverging": (("chain", "draw"), self.diverging[:, :n_draws])})
        return Sample(dataset(self.draws[:, :n_draws]), statistics, self.step_error)


def sampled(*runs, settings=SETTINGS, magnitudes=None):
    return until_converged(lambda _, refinement, seed: runs[seed], settings, 0, magnitudes)


def test_the_diagnostics_are_arvizs():
    from arviz_stats.base import array_stats

    columns = [autoregressive(r, (4, 301, 3), seed) for seed, r in enumerate([-0.4, 0, 0.6, 0.95])]
    draws = np.concatenate(columns, axis=2)
    draws[0, :, 0] *= 3  # one chain is wider, which only the tails' R-hat sees
    draws[1, :, 3] += 1
    draws[..., 4] = np.exp(3 * draws[..., 4])
    draws[..., 5] = draws[..., 5].round()
    r_hat, ess = by_parameter(dataset(draws))
    axes = {"chain_axis": 0, "draw_axis": 1}
    np.testing.assert_allclose(r_hat, array_stats.rhat(draws, **axes), rtol=1e-9)
    np.testing.assert_allclose(ess, array_stats.ess(draws, method="bulk", **axes), rtol=0.02)


def test_the_monte_carlo_error_allows_for_autocorrelation():
    errors = monte_carlo_error(2 * autoregressive(0.6, (4, 2000, 20)))
    assert errors.mean() == pytest.approx(2 * np.sqrt(4 / 8000), rel=0.05)


@pytest.mark.parametrize("spoilt", [1.0, np.nan])
def test_a_stuck_or_undefined_parameter_has_not_converged(spoilt):
    runs = MadeUpRun(), MadeUpRun()
    for run in runs:
        run.draws[..., 0] = spoilt
    assert not sampled(*runs)[1].converged


def test_independent_draws_stop_at_the_first_look():
    tree, diagnostics = sampled(MadeUpRun())
    assert diagnostics.converged
    assert tree["posterior"].sizes["draw"] == stopping.FIRST_DRAWS


def test_slow_chains_go_on_and_are_stored_thinned():
    run = MadeUpRun(correlation=0.87)  # 400 effective draws need over 1,400 in each chain
    tree, diagnostics = sampled(run)
    assert (diagnostics.converged, diagnostics.attempts) == (True, 1)
    assert run.length > 1200
    assert 500 <= tree["posterior"].sizes["draw"] <= 1000


@pytest.mark.parametrize(
    ("md_sd", "fewest", "most"), [(0.2, 300, 300), (0.5, 550, 900), (5, 1000, 1250)]
)
def test_an_uncertain_magnitude_gets_more_draws_up_to_a_limit(md_sd, fewest, most):
    run = MadeUpRun()
    _, diagnostics = sampled(run, magnitudes=lambda posterior: md_sd * posterior.x.to_numpy())
    assert fewest <= run.length <= most
    assert diagnostics.converged
    assert diagnostics.md_error == pytest.approx(
        md_sd / np.sqrt(4 * min(run.length, 1000)), rel=0.3
    )


@pytest.mark.parametrize(
    ("fault", "most_draws"),
    [
        ({"gap": 2.0}, 1200),
        ({"divergent_share": 0.001}, 300),
        ({"step_error": 0.2}, 1250),
        ({"step_error": 0.0, "divergent_share": 0.01}, 600),
    ],
)
def test_a_fault_that_more_draws_cannot_cure_soon_starts_a_second_attempt(fault, most_draws):
    faulty = MadeUpRun(**fault)
    _, diagnostics = sampled(faulty, MadeUpRun())
    assert (diagnostics.converged, diagnostics.attempts) == (True, 2)
    assert faulty.length <= most_draws


@pytest.mark.parametrize("draws", [40, 2500])
def test_stated_draws_are_obeyed(draws):
    settings = SETTINGS.model_copy(update={"draws": draws})
    tree, diagnostics = sampled(MadeUpRun(), MadeUpRun(), settings=settings)
    assert tree["posterior"].sizes["draw"] == draws
    assert diagnostics.converged == (draws == 2500)


def test_thinning_hides_no_divergence():
    thinned = MadeUpRun(divergent_share=1 / 24).sample(12).thinned(3)
    assert thinned.statistics.diverging[0].to_numpy().tolist() == [True, False, True, False]


def test_a_step_error_that_a_short_run_shows_by_chance_costs_no_second_attempt():
    class UnluckyAtFirst(MadeUpRun):
        def sample(self, n_draws):
            self.step_error = 0.07 if n_draws == stopping.FIRST_DRAWS else 0.0
            return super().sample(n_draws)

    _, diagnostics = sampled(UnluckyAtFirst(), MadeUpRun())
    assert (diagnostics.converged, diagnostics.attempts) == (True, 1)
