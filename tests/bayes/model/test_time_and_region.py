"""Drift and source region, on a synthetic network that has both."""

import numpy as np
import pandas as pd
import pytest

import bayesmd

NETWORK = {"n_stations": 3, "b_value": 0, "max_magnitude": 4, "drift": 0.8, "region_contrast": 0.8}


@pytest.fixture(scope="module")
def scale():
    return bayesmd.calibrate(bayesmd.simulate(300, **NETWORK))


@pytest.fixture(scope="module")
def others():
    return bayesmd.simulate(500, seed=1, network_seed=0, **NETWORK)


def test_both_are_learned_and_shown(scale, others):
    truth = others.groupby("event_id").true_magnitude.first().to_numpy()
    # Without the two terms, the misses are 0.33.
    assert np.sqrt(np.mean((bayesmd.predict(others, scale).md - truth) ** 2)) < 0.21
    assert "may be the reference's own" in str(scale)
    assert "Effect of the source region" in str(scale)
    drift = bayesmd.figures.drift_curve(scale).axes[0].lines[0].get_ydata()
    assert drift[-40:].mean() - drift[:40].mean() == pytest.approx(0.72, abs=0.2)


def test_neither_the_summary_nor_the_figures_doubt_a_clear_effect(scale):
    drift, region = (
        draw(scale).axes[0].get_title("left")
        for draw in (bayesmd.figures.drift_curve, bayesmd.figures.region_map)
    )
    assert drift.endswith("The drift may be the reference's own.")
    assert region == ""
    assert "No clear" not in str(scale)


@pytest.mark.parametrize(
    ("column", "shift", "flag"),
    [
        ("origin_time", pd.Timedelta(days=1500), "out_of_range_time"),
        ("latitude", 5.0, "out_of_range_region"),
    ],
)
def test_the_interval_widens_outside_the_calibration(scale, others, column, shift, flag):
    inside = bayesmd.predict(others, scale)
    outside = bayesmd.predict(others.assign(**{column: others[column] + shift}), scale)
    assert outside.md_sd.median() > 1.4 * inside.md_sd.median()
    assert outside["flags"].str.contains(flag).all()
    assert not inside["flags"].str.contains(flag).any()


def test_events_without_a_time_or_a_place_get_a_wider_interval(scale, others):
    bare = bayesmd.predict(others.drop(columns=["origin_time", "latitude", "longitude"]), scale)
    assert (bare.md_sd > bayesmd.predict(others, scale).md_sd).mean() > 0.95


def test_the_date_line_is_no_edge(others):
    def knots(shift):
        moved = others.assign(longitude=(others.longitude + shift + 180) % 360 - 180)
        return bayesmd.pymc_model(moved).coords["region"]

    assert knots(180) == knots(0)


def test_days_get_an_effect_only_if_they_hold_several_references(others):
    start = others.origin_time.min()
    crowded = others.assign(origin_time=start + (others.origin_time - start) / 10)
    assert "daily_effect" in bayesmd.pymc_model(crowded).named_vars
    assert "daily_effect" not in bayesmd.pymc_model(others).named_vars
