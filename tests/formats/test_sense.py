"""Synthetic inputs that make no physical sense, and sound ones that must pass in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest
from support import bulletins
from support.bulletins import Reading

import bayesmd
from bayesmd.core.definitions import shipped


@pytest.fixture(scope="module")
def rows():
    table = bayesmd.simulate(60, 4, b_value=0, max_magnitude=4)
    return table.drop(columns=["rule", "hypocentral_km"], errors="ignore")


def test_sound_readings_of_two_agencies_draw_no_warning(rows):
    with warnings.catch_warnings(action="error"):
        bayesmd.read(rows.assign(agency=rows.event_id.str[-1].astype(int).mod(2).map(str)))


@pytest.mark.parametrize(("factor", "unit"), [(10, "0.1s"), (1 / 60, "min")])
def test_a_wrong_unit_is_named(rows, factor, unit):
    scaled = rows.assign(duration_s=rows.duration_s * factor)
    scaled = scaled.rename(columns={"duration_s": "duration"})
    with pytest.warns(bayesmd.DataWarning, match=f"--duration-unit {unit}"):
        bayesmd.read(scaled)
    found_s = bayesmd.read(scaled, duration_unit=unit).duration_s
    assert found_s.tolist() == pytest.approx(rows.duration_s.tolist())


def test_a_stated_unit_overrules_the_flag(run, write):
    done = run("read", write("id,sta,duration (s)\na,X,40\n"), "--duration-unit", "min")
    assert (",40.0," in done.out, "states its unit" in done.err) == (True, True)


@pytest.mark.parametrize("same_events", [True, False])
def test_agencies_that_measure_differently_are_named(rows, same_events):
    odd = rows.event_id.str[-1].astype(int) % 2 == 1
    ours = (rows if same_events else rows[~odd]).assign(agency="AAA")
    theirs = rows[odd].assign(agency="BBB", duration_s=rows.duration_s * 2, channel="EHZ")
    with pytest.warns(bayesmd.DataWarning, match="agencies (AAA and BBB|BBB and AAA) are pooled"):
        bayesmd.read(pd.concat([ours, theirs]))


def test_an_earthquake_listed_four_times_is_named(rows):
    first = rows[rows.event_id == rows.event_id[0]]
    copies = [
        first.assign(
            event_id=f"copy{n}", origin_time=first.origin_time + pd.Timedelta(seconds=n / 3)
        )
        for n in range(1, 5)
    ]
    with pytest.warns(bayesmd.DataWarning, match="1 earthquake more than once .up to 4 times"):
        bayesmd.read(copies)


def test_a_bulletins_picks_expose_its_distances(write):
    with pytest.warns(bayesmd.DataWarning, match="13,000 km cannot go with a P travel time of 4.5"):
        found = bayesmd.read(
            write(bulletins.nordic([Reading("A", 45, 13000), Reading("B", 45, 20)]))
        )
    assert found.duration_s.notna().tolist() == [False, True]


def test_swapped_coordinates_give_no_magnitude_even_without_picks():
    readings = pd.DataFrame({"id": "a", "lat": 85.0, "lon": 28.0, "sta": ["A"], "duration": 900})
    stations = pd.DataFrame({"sta": ["A"], "lat": 28.2, "lon": 85.1})
    with pytest.warns(bayesmd.DataWarning, match="swapped"):
        assert bayesmd.predict(readings, "lee-1972", stations=stations).md.isna().all()


def test_distances_in_degrees_are_noticed(write):
    with pytest.warns(bayesmd.DataWarning, match="in degrees"):
        bayesmd.read(write("id,sta,duration,dist,travel_time_s\na,X,60,0.9,17\na,Y,70,1.5,27\n"))


def test_origins_in_local_time_are_named_beside_phase_cards(write):
    events = write("id,time\na,2020-03-01 17:50:10\n", "events.csv")
    with pytest.warns(bayesmd.DataWarning, match="5.75 hours earlier.*local time"):
        bayesmd.read(write(bulletins.hypo71()), events=events)


@pytest.mark.slow
def test_no_published_scales_durations_look_like_another_unit():
    durations_s = np.geomspace(1, 5000, 200)
    assert "lee-1972" in shipped("scale")
    for name in shipped("scale"):
        scale = bayesmd.load_scale(name)
        for magnitude in scale.ranges.get("magnitude", (1, 4)):
            duration_s = np.interp(magnitude, scale.magnitude(durations_s, 40, 8), durations_s)
            row = {"id": "a", "sta": "A", "duration": duration_s, "dist": 40, "ml": magnitude}
            with warnings.catch_warnings(action="error"):
                bayesmd.read(pd.DataFrame([row]))


def test_synthetic_durations_that_end_before_s_are_flagged_like_any_others():
    rows = bayesmd.simulate(40, 4)
    early = bayesmd.read(rows)["flags"] == "synthetic;before_s"
    assert early.any()
    assert early.equals(bayesmd.read(rows.drop(columns="flags"))["flags"] == "before_s")
    assert set(bayesmd.read(bayesmd.simulate(40, 4, floor_s=2))["flags"]) == {"synthetic"}
