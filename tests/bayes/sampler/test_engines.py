"""The fast sampler beside the exact one, and what both promise. All readings are synthetic."""

import numpy as np
import pytest

import bayesmd
from bayesmd.bayes import calibration
from bayesmd.bayes.model.preset import load_preset
from bayesmd.bayes.sampler import langevin
from bayesmd.bayes.sampler.missing_references import choose_missing_weight


def test_langevin_dynamics_gives_the_scale_that_nuts_gives(scale, network, later_events):
    fast = bayesmd.calibrate(network, engine="langevin")
    assert fast.converged
    assert "Langevin" in str(fast)
    assert "Langevin" not in str(scale)
    ours, exact = (bayesmd.predict(later_events, x) for x in (fast, scale))
    assert np.abs(ours.md - exact.md).max() < 0.02
    np.testing.assert_allclose(ours.md_sd, exact.md_sd, rtol=0.05)
    for name in ("slope", "pick_scatter", "station_term"):
        spreads = (x.posterior[name].std(["chain", "draw"]) for x in (fast, scale))
        np.testing.assert_allclose(*spreads, rtol=0.1)


def test_draws_and_chains_can_be_given_as_flags_and_overrule_a_preset(run, write):
    bayesmd.simulate(40, 3, output="readings.csv")
    preset = write(
        '[sampler]\nengine = "langevin"\ndraws = 50\nchains = 2\nretries = 0', "few.toml"
    )
    run("calibrate", "readings.csv", "--model", preset, "--draws", 70, "--chains", 3, "-o", "x.nc")
    assert bayesmd.load_scale("x.nc").posterior.slope.shape == (3, 70)
    assert "sampler.draws is 3" in run("calibrate", "readings.csv", "--draws", 3).err
    assert "Bayesian" in run("compare", "readings.csv", "--model", "orthogonal", "--draws", 70).err


def test_the_stated_monte_carlo_error_covers_the_difference_between_seeds(network, later_events):
    first, second = (bayesmd.calibrate(network, engine="langevin", seed=seed) for seed in (2, 3))
    errors = [scale.metadata.diagnostics.md_error for scale in (first, second)]
    assert 0.0003 < min(errors) <= max(errors) < 0.01
    gap = bayesmd.predict(later_events, first).md - bayesmd.predict(later_events, second).md
    assert gap.abs().quantile(0.9) < 3 * np.hypot(*errors)


def test_steps_that_are_too_long_are_noticed(network, write, monkeypatch):
    monkeypatch.setattr(langevin, "_STEP", 1.5)
    preset = write('[sampler]\nengine = "langevin"\ndraws = 200\nretries = 0', "long.toml")
    with pytest.warns(bayesmd.DataWarning, match="its steps change a spread"):
        assert not bayesmd.calibrate(network, preset).converged


@pytest.mark.parametrize("engine", ["nuts", "langevin"])
def test_the_draws_that_were_asked_for_repeat_under_a_seed_also_after_a_retry(engine, write):
    preset = write(f'[sampler]\nengine = "{engine}"\ndraws = 30\ntune = 40\nchains = 3', "few.toml")
    first, second = (bayesmd.calibrate(bayesmd.simulate(130, 4), preset) for _ in range(2))
    assert first.metadata.diagnostics.attempts == 2
    assert first.posterior.slope.shape == (3, 30)
    assert first.posterior.equals(second.posterior)


def test_an_interrupted_calibration_leaves_the_old_file(network, write, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(langevin.Chain, "tune", interrupt)
    path = write("the old scale", "scale.nc")
    with pytest.raises(KeyboardInterrupt):
        bayesmd.calibrate(network, engine="langevin", output=path)
    assert [x.read_text() for x in path.parent.iterdir()] == ["the old scale"]


def test_too_large_an_archive_is_refused_with_the_cure(network, monkeypatch):
    monkeypatch.setattr(calibration, "_MOST_READINGS", 1000)
    with pytest.raises(bayesmd.InputError, match=r"1,200 readings.*each region"):
        bayesmd.calibrate(network)


@pytest.mark.slow
def test_lone_readings_do_not_give_a_mode_at_which_the_references_have_no_scatter():
    rows = bayesmd.simulate(
        12_000,
        30,
        reference_share=0.25,
        reference_selection="largest",
        reference_edge_sd=0.2,
        outlier_share=0.03,
    )
    rows = rows.sample(frac=1, random_state=0)
    rows = rows[rows.groupby("event_id").cumcount() < 1 + 2 * (rows.true_magnitude > 2.5)]
    rows = rows.assign(duration_s=rows.duration_s.round().clip(lower=1))
    preset = load_preset("hierarchical")
    training, _ = calibration.load_training(rows, preset, None, None, {})
    posterior, mode = choose_missing_weight(calibration.model_data(training, None, preset))
    assert posterior(mode).parameters[posterior.coordinates.place("outlier_factor")] < 10


@pytest.mark.slow
def test_decades_of_changing_stations_with_references_only_at_the_end():
    rows = bayesmd.simulate(6000, 40, years=30, station_life_years=4, reference_from=2 / 3)
    scale = bayesmd.calibrate(rows)
    assert scale.converged
    assert scale.metadata.diagnostics.attempts == 1
    found = bayesmd.predict(rows, scale).set_index("event_id")
    error = found.md - rows.groupby("event_id").true_magnitude.first()
    assert error.groupby(found.origin_time.dt.year // 5).mean().abs().max() < 0.1
    assert scale.to_datatree()["log_likelihood"].sizes["event_id"] <= 2000
