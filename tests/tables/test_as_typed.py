"""Clocks, durations and layouts as people type them. All inputs are invented."""

import pytest
from support.cases import CASES

import bayesmd

BULLETINS = CASES / "bulletins"
TIMES = ["2021-03-24 15:06:12", "2021-03-25 02:11:40", "2021-03-26 18:45:03"]


def origin_times(source):
    return bayesmd.read(source).origin_time.dt.strftime("%Y-%m-%d %H:%M:%S").tolist()


def with_times(write, *cells):
    rows = (f"{x[:10]};{cell};A;20\n" for x, cell in zip(TIMES, cells, strict=False))
    return write("Date;Time;Station;Duration\n" + "".join(rows))


@pytest.mark.parametrize(("name", "count"), [("dotted", 2), ("packed", 3)])
def test_a_clock_does_not_become_a_date(name, count):
    assert origin_times(BULLETINS / f"table_{name}_clock.csv") == TIMES[:count]


@pytest.mark.parametrize(
    "cells",
    [
        ("150612,4", "21140,0"),
        ("15 06 12.4", "2 11 40"),
        ("15h06m12s", "02h11m40s"),
        ("15-06-12", "02-11-40"),
        ("0.629306", "0.091436"),
        ("44279.629306", "44280.091436"),
        TIMES[:2],
    ],
)
def test_other_clocks(cells, write):
    assert origin_times(with_times(write, *cells)) == TIMES[:2]


@pytest.mark.parametrize("cells", [("15.06", "2.11"), ("54372", "7900"), ("2012-06-15",) * 2])
def test_a_time_that_is_no_clear_clock_is_refused(cells, write):
    with pytest.raises(bayesmd.InputError, match="line 2: the origin_time column"):
        bayesmd.read(with_times(write, *cells))


@pytest.mark.parametrize("times", ["15.06.52,15.07.33", "150652,150733", "54412,54453"])
def test_a_duration_from_two_clocks(times, write):
    assert bayesmd.read(write(f"id,station,P,end\na,A,{times}\n")).duration_s.item() == 41


@pytest.mark.parametrize("cell", ["01:41", "1:41.0", "0:01:41", "01:41:00", "1'41''", "1m41s"])
def test_minutes_and_seconds(cell, write):
    assert bayesmd.read(write(f"id,station,duration\na,A,{cell}\n")).duration_s.item() == 101


def test_the_summary_counts_only_usable_durations(run, write):
    assert "Read 3 durations" in run("read", BULLETINS / "table_min_sec.csv").err
    assert "Read 0 durations" in run("read", write("id,station,duration\n1,A,long\n")).err


@pytest.mark.parametrize("form", ["Duration {}", "{} coda (s)", "T_{}", "dur({})"])
def test_a_column_for_each_station(form, write):
    text = (BULLETINS / "table_wide_named.csv").read_text()
    for code in ("AAA", "BBB", "CCC"):
        text = text.replace(f"Duration {code}", form.format(code))
    rows = bayesmd.read(write(text))
    assert rows.station.tolist() == ["AAA", "BBB", "CCC", "AAA", "BBB"]
    assert rows.duration_s.tolist() == [41, 38, 36, 17, 15]
    assert rows.reference_magnitude.tolist() == [2.1] * 3 + [1.2] * 2


def test_each_station_has_its_own_distance(write):
    text = "id,Dur AAA,Dist AAA,Dur BBB,Dist BBB\na,41,10,x,20\nb,17,11,15,21\n"
    rows = bayesmd.read(write(text))
    assert rows.epicentral_km.tolist() == [10, 20, 11, 21]
    assert rows["flags"].tolist() == ["", "bad_value", "", ""]


def test_bare_station_headings_get_advice(write):
    with pytest.raises(bayesmd.InputError, match="'Duration ABC'"):
        bayesmd.read(write("Date,ML,AAA,BBB\n2021-03-04,2.1,41,38\n"))


@pytest.mark.parametrize("end_card", ["10\n", ""])
def test_cards_that_are_days_apart(end_card, write):
    text = (BULLETINS / "hypo71_days_apart.phs").read_text().replace("\n10\n", f"\n{end_card}")
    by_event = bayesmd.read(write(text)).groupby("event_id").duration_s.agg(list)
    assert by_event.tolist() == [[41, 38], [9, 8], [20]]


def test_one_mistyped_card_does_not_split_its_event(write):
    first, second = (BULLETINS / "hypo71_days_apart.phs").read_text().splitlines(True)[:2]
    slip = second.replace("BBBZ", "CCCZ").replace("210304", "210404")
    with pytest.warns(bayesmd.DataWarning, match="line 2: its time is far"):
        assert bayesmd.read(write(first + slip + second)).event_id.nunique() == 1


def test_swarms_coda_marker():
    rows = bayesmd.read(BULLETINS / "swarm_coda.sac")
    assert (rows.station.item(), rows.duration_s.item()) == ("AAA", 41)
