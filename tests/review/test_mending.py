"""Mending picks in a real browser. All records are synthetic."""

import re

import numpy as np
import pandas as pd
import pytest
from support.browser import drag, grab, pointer_at, press_at, press_on, saved
from support.records import EVENT, ORIGIN, TRAVEL_S, measured, picks, record, sites

import bayesmd
from bayesmd.tables.flags import FLAG_TABLES

STATIONS = sites("ABCDE").assign(latitude=[0.1, 0.2, 0.27, 0.35, 0.45])


def test_a_trace_without_an_onset_is_drawn_and_can_be_given_one(page, tmp_path, write):
    def measure(**options):
        trigger = pd.DataFrame({"origin_time": [str(ORIGIN)], "event_id": "one"})
        return measured([record(-4)], events=trigger, **options).iloc[0]

    assert measure(review=tmp_path / "review.html")["flags"].startswith("no_onset")
    with pytest.warns(bayesmd.DataWarning, match="has no onset. Give a p_time"):
        measure(edits=write("event_id,station,duration_s\none,A,9\n"))
    page.goto((tmp_path / "review.html").as_uri())
    press_at(page, 0, 20, "e")
    assert "has no P" in page.inner_text("#notice")
    press_at(page, 0, 5, "o")
    press_at(page, 0, 20, "e")
    after = measure(edits=saved(page, tmp_path / "edits.csv"))
    assert after["flags"] == "reviewed"
    np.testing.assert_allclose([after.travel_time_s, after.duration_s], [5, 15], atol=0.3)


@pytest.mark.parametrize(
    ("odd", "options", "reason"),
    [
        ({"rate_hz": 1.0, "channel": "LHZ", "station": "B"}, {}, "rate_too_low"),
        ({"rate_hz": 40.0, "channel": "BHZ"}, {}, "duplicate_channel"),
        ({"station": "B"}, {"level_m_s": 1e-7}, "no_response"),
        ({"span_s": (-45, 5.5), "station": "B"}, {}, "too_short"),
    ],
)
def test_a_trace_that_cannot_be_measured_is_still_drawn(odd, options, reason, page, tmp_path):
    measured([record(), record(**odd)], review=tmp_path / "review.html", **options)
    page.goto((tmp_path / "review.html").as_uri())
    page.wait_for_function("document.querySelectorAll('.u-over').length === 2")
    assert any(reason in text for text in page.locator(".flags").all_inner_texts())
    tooltip = page.locator(".flags", has_text=reason).first.get_attribute("title")
    assert f"{reason}: {FLAG_TABLES['On a reading with no value'][reason]}" in tooltip


@pytest.mark.parametrize("rule", ["auto", "lapse"])
def test_moving_p_leaves_the_end_where_it_is(rule, page, tmp_path):
    def end_s(row):
        return row.duration_s + row.travel_time_s * (rule == "auto")

    before = measured([record()], rule=rule, review=tmp_path / "review.html").iloc[0]
    page.goto((tmp_path / "review.html").as_uri())
    drag(page, 0, ".onset", -3)
    after = measured([record()], rule=rule, edits=saved(page, tmp_path / "edits.csv")).iloc[0]
    assert after.travel_time_s == pytest.approx(TRAVEL_S - 3, abs=0.3)
    assert end_s(after) == pytest.approx(end_s(before), abs=0.02)


def test_no_action_undoes_an_earlier_verdict_in_silence(page, tmp_path, write):
    traces = [record(seed=n, station=code) for n, code in enumerate("ABC")]
    traces.append(record(station="D", others=[(30, 2)]))
    given = write("event_id,station,weight\none,A,0\none,B,0.5\none,C,0.25\n")
    measured(traces, edits=given, review=tmp_path / "review.html")
    page.goto((tmp_path / "review.html").as_uri())
    drag(page, 0, ".end", 40)
    drag(page, 1, ".end", 40)
    press_on(page, 2, "x", "x", "c")
    press_on(page, 3, "c")
    assert "cut off already" in page.inner_text("#notice")
    press_on(page, 3, "ArrowLeft", "c")
    after = measured(traces, edits=saved(page, tmp_path / "edits.csv"))
    assert after.weight[:3].tolist() == [0, 0.5, 0.25]
    assert after.censored.tolist() == [False, False, True, True]
    drag(page, 3, ".end", 70)
    assert not measured(traces, edits=saved(page, tmp_path / "edits.csv")).censored[3]


def test_next_doubtful_visits_only_the_doubtful(page, tmp_path):
    traces = [record(9 if code == "C" else 60, station=code) for code in "ABCD"]
    measured(traces, review=tmp_path / "review.html")
    page.goto((tmp_path / "review.html").as_uri())
    press_on(page, 0)
    for _ in range(2):
        page.keyboard.press("d")
        assert page.inner_text(".trace[aria-current=true] b") == "SY.C..HHZ"
    assert "No other" in page.inner_text("#notice")


@pytest.fixture(scope="module")
def readings():
    rng, traces, events = np.random.default_rng(0), [], []
    for n, duration_s in enumerate(np.geomspace(15, 110, 16)):
        origin, codes = ORIGIN + 3600 * n, rng.choice(list("ABCDE"), 3, replace=False)
        size = 2 * np.log10(duration_s) - 0.9 + rng.normal(0, 0.1)
        events.append(picks(codes, origin, event_id=f"e{n}", ml=size))
        traces += [
            record(duration_s * rng.lognormal(0, 0.1), 5 * n + at, origin=origin, station=code)
            for at, code in enumerate(codes)
        ]
    return measured(traces, events=pd.concat(events), stations=STATIONS)


@pytest.mark.parametrize(
    "model", [pytest.param("hierarchical", marks=pytest.mark.slow), "least-squares"]
)
def test_magnitudes_follow_the_edits_and_agree_with_a_rerun(model, readings, page, tmp_path):
    scale = bayesmd.calibrate(readings, model)
    lengths_s = dict(zip("ABCDE", [50, 60, 55, 90, -4], strict=True))
    traces = [record(length_s, station=code) for code, length_s in lengths_s.items()]

    def measure(**options):
        return measured(traces, scale=scale, stations=STATIONS, **options)

    def shown(selector):
        texts = page.locator(selector).all_inner_texts()
        return [float(x[1]) if (x := re.search(r"MD (\S+)", text)) else np.nan for text in texts]

    def check():
        after, table = measure(edits=saved(page, tmp_path / "edits.csv")), tmp_path / "by.csv"
        md = bayesmd.predict(after, scale, station_output=table).md.item()
        assert shown("#summary")[0] == pytest.approx(md, abs=0.03)
        by_station = pd.read_csv(table).set_index("station").station_md.reindex(list("ABCDE"))
        np.testing.assert_allclose(shown(".md"), by_station, atol=0.04)
        return md

    measure(review=tmp_path / "review.html")
    page.goto((tmp_path / "review.html").as_uri())
    assert EVENT["event_id"] in page.inner_text("#title")
    assert "with your edits" not in page.inner_text("#summary")
    grab(page, 3, ".end")
    pointer_at(page, 3, 14)
    assert "with your edits" in page.inner_text("#summary")  # while the button is still down
    page.mouse.up()
    found = [check()]
    drag(page, 1, ".onset", -2)
    press_on(page, 2, "c")
    found.append(check())
    press_at(page, 4, 25, "e")
    found.append(check())
    for row in (0, 1, 3):
        press_on(page, row, "x")
    found.append(check())
    assert np.ptp(found) > 0.1
