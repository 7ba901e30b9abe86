"""Durations that stop at a ceiling. All readings are synthetic."""

import numpy as np
import pytest

import bayesmd


@pytest.fixture(scope="module")
def rows():
    rows = bayesmd.simulate(400, 5, min_magnitude=2.2)
    return rows.assign(duration_s=rows.duration_s.round())


def at_ceiling(rows):
    found = bayesmd.read(rows)
    marks = found["flags"].str.contains("at_ceiling")
    assert found.censored[marks].all()
    return marks.to_numpy()


@pytest.mark.parametrize(("factor", "ceiling_s"), [(1, 99), (10, 999)])
@pytest.mark.parametrize("where", ["everywhere", "one station", "the first year"])
def test_a_full_field_is_a_lower_bound(rows, factor, ceiling_s, where):
    limited = {
        "everywhere": rows.duration_s > 0,
        "one station": rows.station == "S02",
        "the first year": rows.origin_time.dt.year == 2020,
    }[where]
    duration_s = factor * rows.duration_s
    capped = (limited & (duration_s >= ceiling_s)).to_numpy()
    with pytest.warns(bayesmd.DataWarning, match=f"stop at a ceiling of {ceiling_s} s"):
        found = at_ceiling(rows.assign(duration_s=duration_s.mask(capped, ceiling_s)))
    assert found[capped].sum() == capped.sum() > 0
    assert found[~capped].sum() <= 1


def test_records_of_one_length_give_a_soft_ceiling(rows):
    record_s = 90 - rows.epicentral_km / 25
    found = at_ceiling(rows.assign(duration_s=np.minimum(rows.duration_s, record_s)))
    assert found[rows.duration_s > record_s].mean() > 0.95
    assert not found[rows.duration_s < 75].any()


@pytest.mark.parametrize("step_s", [0.01, 1, 5, 10, 30])
@pytest.mark.parametrize("b_value", [0, 1])
def test_rounded_durations_are_no_ceiling(step_s, b_value):
    rows = bayesmd.simulate(400, 5, min_magnitude=2.2, max_magnitude=4, b_value=b_value)
    assert not at_ceiling(rows.assign(duration_s=np.ceil(rows.duration_s / step_s) * step_s)).any()


def test_a_placeholder_far_above_the_real_durations_is_no_ceiling(rows):
    duration_s = rows.duration_s.clip(upper=200 + rows.index % 50).mask(rows.index % 20 == 0, 999)
    assert bayesmd.read(rows.assign(duration_s=duration_s)).duration_s[::20].isna().all()
