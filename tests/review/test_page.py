import json
import re

import numpy as np
import pandas as pd
from support.browser import saved
from support.records import TRAVEL_S, alone, measured, picks, record

import bayesmd

CODES = ["<script>", "=A,1", "B", "C"]
EVENT_ID = '</script><img src="x">'


def content(path):
    return json.loads(re.search(r'application/json">(.*?)</script>', path.read_text())[1])


def measure(**options):
    lengths_s = [60, 60, 60, 1]
    traces = [record(lengths_s[n], n, station=code) for n, code in enumerate(CODES)]
    return measured(traces, events=picks(CODES, event_id=EVENT_ID), **options).set_index("station")


def test_an_analysts_work_reaches_the_readings(page, tmp_path):
    path = tmp_path / "review.html"
    before = measure(review=path)
    page.goto(path.as_uri())
    rows = page.locator(".trace")
    assert rows.locator("b").all_inner_texts() == [f"SY.{code}..HHZ" for code in CODES]
    assert page.inner_text("#title") == f"Event {EVENT_ID}"

    # The view runs from -30 s to 1.5 times the longest coda.
    plot, handle = (rows.nth(0).locator(part) for part in (".u-over", ".end"))
    handle.hover()
    box, span_s = plot.bounding_box(), 30 + 1.5 * before.duration_s.max()

    def x_at(after_p_s):
        return box["x"] + box["width"] * (after_p_s + 30) / span_s

    page.mouse.down()
    page.mouse.move(x_at(40), box["y"] + 50, steps=4)
    page.mouse.up()
    for key in ("ArrowDown", "x", "ArrowDown", "x", "u", "c"):
        page.keyboard.press(key)
    position = {"x": x_at(8) - box["x"], "y": 50}
    rows.nth(3).locator(".u-over").click(position=position, modifiers=["Shift"])
    page.reload()
    assert rows.locator(".state").all_inner_texts() == ["edited", "rejected", "edited", "edited"]

    edits = saved(page, tmp_path / "edits.csv")
    after = measure(edits=edits, review=path)
    np.testing.assert_allclose(after.duration_s, [40, np.nan, before.duration_s.B, 8], atol=0.3)
    assert after.duration_s.iloc[0] == pd.read_csv(edits).duration_s[0]
    assert after.censored.tolist() == [False, False, True, False]
    assert after["flags"].str.contains("reviewed").all()

    page.goto(path.as_uri())  # a new page goes on from the edits that it was given
    assert saved(page, tmp_path / "again.csv").read_text() == edits.read_text()
    handle.hover()
    left_px = handle.bounding_box()["x"]
    page.mouse.move(x_at(30), box["y"] + 50)
    page.mouse.down()
    page.mouse.move(x_at(80), box["y"] + 50, steps=4)
    page.mouse.up()
    page.wait_for_function(
        f"document.querySelector('.end').getBoundingClientRect().x < {left_px - 99}"
    )


def test_a_small_page_takes_the_most_doubtful_events_and_names_the_rest(tmp_path, caplog):
    def make(n, origin):
        return record(-TRAVEL_S if n == 4 else 40, n, origin=origin)

    path = tmp_path / "review.html"
    with caplog.at_level("INFO"):
        alone(make, 9, review=path, review_mb=0.13)
    first = [event["id"] for event in content(path)["events"]]
    assert first[0] == "e004"
    assert path.stat().st_size <= 0.13e6
    assert f"--review-skip {len(first)}" in caplog.text
    alone(make, 9, review=path, review_skip=len(first))
    rest = [event["id"] for event in content(path)["events"]]
    assert sorted(first + rest) == [f"e{n:03}" for n in range(9)]


def test_a_scale_gives_magnitudes_and_finds_the_odd_station(tmp_path):
    rows = alone(lambda n, origin: record(15 + 8 * n, n, origin=origin), 8)
    rows["reference_magnitude"] = 2 * np.log10(rows.duration_s) + np.tile([-0.05, 0.05], 4)
    scale = bayesmd.calibrate(rows, "least-squares")
    traces = [record(15 if code == "C" else 70, station=code) for code in "ABCD"]
    readings = measured(traces, scale=scale, review=tmp_path / "review.html")
    (event,) = content(tmp_path / "review.html")["events"]
    expected = bayesmd.predict(readings, scale).iloc[0]
    assert (event["md"], event["md_upper"]) == (expected.md, expected.md_upper)
    assert max(event["traces"], key=lambda trace: trace["doubt"])["codes"][1] == "C"
