"""A scale that takes its level from another one, on synthetic readings."""

import numpy as np
import pytest
from support.intervals import coverage

import bayesmd


@pytest.fixture(scope="module")
def readings():
    return bayesmd.simulate(60, 6, b_value=0, max_magnitude=3.5)


@pytest.fixture(scope="module")
def borrowed(readings):
    return bayesmd.calibrate(readings.drop(columns="reference_magnitude"), prior="lee-1972")


def test_the_level_and_the_slope_are_the_formulas(readings, borrowed):
    ours, theirs = (bayesmd.predict(readings, x).md for x in (borrowed, "lee-1972"))
    assert borrowed.converged
    assert (ours - theirs).mean() == pytest.approx(0, abs=0.03)
    assert np.polyfit(theirs, ours, 1)[0] == pytest.approx(1, abs=0.04)


def test_the_stations_agree_better(readings, borrowed):
    ours, theirs = (
        x.station_magnitudes(readings).groupby("event_id").station_md.var().mean()
        for x in (borrowed, bayesmd.load_scale("lee-1972"))
    )
    assert ours < 0.8 * theirs


def test_the_interval_says_what_it_lacks(readings, borrowed, run):
    borrowed.save("scale.nc")
    readings.to_csv("readings.csv", index=False)
    assert "cannot include how far lee-1972 is wrong" in " ".join(str(borrowed).split())
    assert "only the precision" in run("predict", "readings.csv", "--scale", "scale.nc").err
    catalogue = bayesmd.predict(readings, "scale.nc")
    assert catalogue["flags"].str.contains("borrowed_level").all()
    assert 0.02 < catalogue.md_sd.median() < 0.15
    with pytest.raises(bayesmd.InputError, match="Calibrate again with those references"):
        bayesmd.predict(readings, "scale.nc", use_references=True)


def test_it_can_be_exported_and_opened_in_arviz(borrowed):
    assert "RESET TEST(08)" in str(bayesmd.export(borrowed, "seisan"))
    assert "posterior" in borrowed.to_datatree()


@pytest.mark.slow
def test_references_move_it_step_by_step(readings, borrowed):
    truth = readings.groupby("event_id").reference_magnitude.first() - 1
    misses = [(bayesmd.predict(readings, borrowed).md.to_numpy() - truth).mean()]
    for count in (1, 10):
        given = readings.assign(reference_magnitude=readings.event_id.map(truth[:count]))
        found = bayesmd.predict(readings, bayesmd.calibrate(given, prior="lee-1972"))
        misses.append((found.md.to_numpy() - truth).mean())
        assert coverage(found, truth, most_over_need=2.5) > 0.8  # the level's error may be small
    assert misses[0] > 0.8 > 0.5 > abs(misses[1])
    assert abs(misses[2]) < 0.15


def test_the_way_out_is_named(readings):
    with pytest.raises(bayesmd.InputError, match="--prior lee-1972"):
        bayesmd.calibrate(readings.drop(columns="reference_magnitude"))
