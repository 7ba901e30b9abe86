"""Records that once gave wrong durations. All are synthetic, and so have known answers."""

from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from support.records import ORIGIN, TRAVEL_S, at, measured, picks, record

import bayesmd

CASES = Path(__file__).parents[1] / "cases" / "waveforms"


def case(name, events="events.csv", waves="waves", **options):
    folder, stations = CASES / name, CASES / name / "stations.csv"
    stations = stations if stations.exists() else None
    rows = bayesmd.measure(folder / waves, folder / events, stations, **options)
    return rows.assign(flags=rows.get("flags", "")).set_index("station")


def shaped(size, seed=0, span_s=(-45, 150), **header):
    """`size` gives the signal over the noise, from the seconds after the origin."""
    trace = record(-TRAVEL_S, seed, span_s=span_s, **header)
    trace.data = (trace.data - 1000.0) * np.hypot(1, size(trace.times() + span_s[0]))
    return trace


def pulse(time_s, at_s, height, fall_s):
    return height * np.exp(-(time_s - at_s).clip(0) / fall_s) * (time_s >= at_s)


def trigger(after_s=0.0, **columns):
    return pd.DataFrame({"origin_time": [str(ORIGIN + after_s)], **columns})


def test_a_louder_p_does_not_change_a_duration():
    rows = case("1-before-s")
    for family, (low_s, high_s), flag in (("A", (13, 16), ""), ("B", (20, 27), "weak")):
        quiet, loud = (rows[rows.index.str.startswith(family + p)] for p in "01")
        assert len(loud) == len(quiet) > 0
        np.testing.assert_allclose(loud.duration_s, quiet.duration_s, atol=0.1)
        assert loud.duration_s.between(low_s, high_s).all()
        assert (loud["flags"] == flag).all()


@pytest.mark.parametrize("rule", ["auto", "snr"])
def test_a_lone_p_pulse_is_only_a_lower_bound(rule):
    row = measured([shaped(lambda t: pulse(t, TRAVEL_S, 15, 0.5))], rule=rule).iloc[0]
    assert "before_s" in row["flags"]
    assert row.censored
    assert "decay" not in row


def test_a_bulletins_duration_before_s_is_flagged_and_does_not_pull(scale, later_events):
    rows = later_events.drop(columns="flags").query("3 < true_magnitude < 3.3 and not true_outlier")
    rows = rows[rows.event_id == rows.event_id.iloc[0]]
    far = rows.epicentral_km.idxmax()
    short = rows.assign(duration_s=rows.duration_s.mask(rows.index == far, 1.0))
    assert bayesmd.read(short)["flags"].eq("before_s").sum() == 1
    pair = short.loc[[far, rows.epicentral_km.drop(far).idxmax()]]
    both, sound, alone = (bayesmd.predict(x, scale).iloc[0] for x in (pair, pair[1:], pair[:1]))
    assert both.md == pytest.approx(sound.md, abs=0.15)
    assert "before_s" in alone["flags"]
    assert alone.md < sound.md - 1


@pytest.mark.parametrize(("band_hz", "range_s"), [(None, (14, 21)), ((0.5, 3), (21, 30))])
def test_emergent_onsets_are_found_from_a_trigger_time(band_hz, range_s):
    """In the events' own low band, their codas stand above the noise for longer."""
    with pytest.warns(bayesmd.DataWarning, match="has no location for 1 event") as caught:
        rows = case("2-lp", band_hz=band_hz)
    assert not any("--stations" in str(warning.message) for warning in caught)
    assert rows.travel_time_s.between(10, 13).all()
    assert not rows.censored.any()
    assert rows.duration_s.between(*range_s).all()


def test_the_error_of_an_emergent_onset_joins_that_of_the_end(write):
    found = case("2-lp").loc["LP0"]
    edits = write(f"event_id,station,p_time\nlp1,LP0,{found.travel_time_s}\n")
    given = case("2-lp", edits=edits).loc["LP0"]
    assert given.duration_s == found.duration_s
    assert given.duration_sd_s < found.duration_sd_s
    assert case("2-lp", edits=CASES / "2-lp" / "edits.csv").duration_s.LP0 == 19


@pytest.mark.parametrize("trigger_s", [0, 16])
def test_a_rockfall_is_followed_over_its_peak_also_from_a_late_trigger(trigger_s):
    def size(time_s):
        return 20 * np.sin(np.pi * ((time_s - 10) / 60).clip(0, 1)) ** 2

    row = measured([shaped(size)], events=trigger(trigger_s, kind="rockfall")).iloc[0]
    assert trigger_s + row.travel_time_s == pytest.approx(14, abs=2.5)
    assert row.duration_s == pytest.approx(48, abs=5)
    assert not row.censored
    assert row.kind == "rockfall"


def test_other_stations_lend_an_onset_and_overrule_a_burst_of_noise():
    def quake(time_s):
        return pulse(time_s, 20, 30, 8)

    traces = [shaped(quake, n, station=code) for n, code in enumerate("ABC")]
    traces.append(shaped(lambda t: quake(t) + pulse(t, 6, 8, 0.5), station="D"))
    traces.append(shaped(np.zeros_like, station="E"))
    traces.append(shaped(lambda t: quake(t - 15), station="FAR"))
    rows = measured(traces, events=trigger()).set_index("station")
    np.testing.assert_allclose(rows.travel_time_s, [20, 20, 20, 20, np.nan, 35], atol=0.5)
    assert rows["flags"].E == "no_signal;predicted_p;unclear_onset"


def test_only_the_events_own_columns_reach_the_readings():
    events = picks("AB").assign(kind="hybrid", polarity=["up", "down"], duration=5.0)
    rows = measured([record(station=code) for code in "AB"], events=events)
    assert rows.kind.tolist() == ["hybrid"] * 2
    assert not {"polarity", "duration"} & set(rows)


def test_a_pick_that_the_locator_rejected_gives_way(write):
    rows = case("3-rejected-pick", "e1.hyp")
    assert rows.duration_s.between(19, 23).all()
    assert rows["flags"].N2 == "predicted_p;rejected_pick"
    # The same, where it follows the origin and only its weight and residual tell.
    late = (CASES / "3-rejected-pick" / "e1.hyp").read_text().replace("1159   59.0", "1200   13.0")
    assert "1200   13.0" in late
    assert case("3-rejected-pick", write(late, "late.hyp")).travel_time_s.N2 < 6.5


@pytest.mark.parametrize("weight", [0, 1])
def test_a_rejected_pick_is_kept_if_only_it_shows_an_onset(weight, tmp_path):
    """As at a station whose clock is 12 s fast."""
    from obspy.core.event import Arrival, Event, Origin, Pick, WaveformStreamID

    pick = Pick(time=ORIGIN + 17, phase_hint="P", waveform_id=WaveformStreamID("SY", "A"))
    arrival = Arrival(pick_id=pick.resource_id, phase="P", time_weight=weight, time_residual=12)
    origin = Origin(time=ORIGIN, latitude=0, longitude=0, depth=0, arrivals=[arrival])
    events = obspy.Catalog([Event(origins=[origin], picks=[pick])])
    row = measured([shaped(lambda t: pulse(t, 17, 40, 12))], events=events).iloc[0]
    assert row.travel_time_s == pytest.approx(17, abs=0.3)
    assert ("rejected_pick" in row["flags"]) == (weight == 0)


def test_an_event_is_cut_off_alone_as_in_its_catalogue():
    alone, both = case("4-alone", "one.csv"), case("4-alone", "both.csv").query("event_id == 'e1'")
    assert alone.censored.all()
    np.testing.assert_allclose(alone.duration_s, both.duration_s, atol=0.5)
    np.testing.assert_allclose(alone.end_level, both.end_level, rtol=0.1)
    undisturbed = case("4-alone", "one.csv", "first-only")
    assert undisturbed.duration_s.count() == len(alone) == 4
    assert not undisturbed.censored.any()


def test_a_component_in_the_location_code_is_found():
    assert case("5-component").duration_s.between(19, 23).tolist() == [True, True]


def test_an_event_with_only_horizontal_records_says_so():
    later = ORIGIN + 3600
    events = pd.concat([picks("A"), picks("B", later, event_id="two")])
    rows = measured([record(), record(origin=later, station="B", channel="HHN")], events=events)
    assert rows["flags"][1] == "no_waveforms;other_components"


def test_a_sensor_on_its_rail_is_clipped_and_not_cut_off():
    rows = case("6-rail")
    assert pytest.approx(rows.duration_s.R0, rel=0.01) == rows.duration_s.R1
    assert rows["flags"].tolist() == ["", "clipped"]


@pytest.mark.parametrize("is_picked", [True, False])
def test_a_rail_may_begin_with_the_first_swings(is_picked):
    trace = record(120)
    trace.data[at(trace, 1.2) : at(trace, 18)] = 2 * np.abs(trace.data).max()
    events = picks("A") if is_picked else picks("A").drop(columns="p_time")
    row = measured([trace], events=events).iloc[0]
    assert row.duration_s == pytest.approx(120, rel=0.1)
    assert "clipped" in row["flags"]


def test_a_gap_that_a_large_number_fills_is_no_rail():
    trace = record(120)
    trace.data[at(trace, 60) : at(trace, 90)] = 99_999_999
    assert measured([trace])["flags"][0] == "gap"


def test_weak_events_are_not_taken_for_local_time():
    with pytest.warns(bayesmd.DataWarning) as caught:
        case("7-false-time-zone")
    assert not any("local time" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("whose", ["source", "station", None])
def test_each_table_keeps_its_own_coordinates(whose):
    columns = whose and {"latitude": f"{whose}_lat", "longitude": f"{whose}_lon"}
    assert pytest.approx(35, abs=0.1) == case("8-columns", columns=columns).epicentral_km.K0


def test_coordinates_under_other_names_can_be_given_for_each_table():
    folder, names = CASES / "8-columns", {"source_lat": "y1", "station_lat": "y2"}
    events, stations = (
        pd.read_csv(folder / f"{x}.csv").rename(columns=names) for x in ("events", "stations")
    )

    def measure(**columns):
        return bayesmd.measure(folder / "waves", events, stations, columns=columns)

    with pytest.raises(bayesmd.InputError, match="--column station_latitude=HEADING"):
        measure(latitude="y1")
    with pytest.warns(bayesmd.DataWarning, match="exactly at station K0"):
        measure(latitude="y2")
    assert measure(latitude="y1", station_latitude="y2").epicentral_km[0] > 35
