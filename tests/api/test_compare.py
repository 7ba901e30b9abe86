import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

import bayesmd
from bayesmd.bayes.model.preset import load_preset
from bayesmd.evaluation import crossval
from bayesmd.evaluation.drift import find_drift, station_residuals
from bayesmd.evaluation.extrapolation import extrapolation_sentence
from bayesmd.evaluation.fair_rival import FairRival
from bayesmd.evaluation.scores import crps, score_table
from bayesmd.evaluation.weak_spots import breakdown, group_scores, weak_group_sentences
from bayesmd.formats.read import load_readings
from bayesmd.report.page import render
from bayesmd.scale.training import training_set

HOSTILE = "<script>alert($x^)</script>"


def drawn_points(axes):
    """Of the data. A guide line across the panel is not in their coordinates."""
    lines = [x.get_xydata() for x in axes.lines if x.get_transform() == axes.transData]
    shapes = [
        path.vertices
        for x in axes.collections
        for path in x.get_paths()[:50]
        if len(x.get_offsets()) == 1
    ]
    dots = [x.get_offsets() for x in axes.collections if len(x.get_offsets()) > 1]
    return sum(np.isfinite(x).all(axis=1).sum() for x in lines + shapes + dots)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("report")


@pytest.fixture(scope="module")
def comparison(folder):
    rows = bayesmd.simulate(120, 6, gain_change=0.5, outlier_share=0.02).replace(
        {"station": {"S01": HOSTILE}}
    )
    rows["agency_event_md"] = rows.true_magnitude + 0.5
    stations = pd.DataFrame({"station": [HOSTILE, "S02"], "latitude": [0, 0.5], "longitude": 0})
    outputs = [folder / name for name in ("report.html", "numbers.json", "numbers.csv")]
    given = [bayesmd.calibrate(rows, "least-squares"), "anb1"]
    return bayesmd.compare(rows, given, folds=2, stations=stations, output=outputs)


def test_all_methods_are_scored_on_the_same_events(comparison, folder):
    scores = comparison.scores
    assert scores.index.tolist() == [
        "hierarchical",
        "least-squares",
        "orthogonal",
        "least-squares-full",
        "agency's own",
        "least-squares-2",
        "anb1",
    ]
    assert set(comparison.predictions.groupby("method").event_id.nunique()) == {120}
    assert scores.bias["agency's own"] == pytest.approx(0.5, abs=0.03)
    assert scores.verdict["anb1"] == "worse"
    assert np.isnan(scores.coverage["anb1"])
    np.testing.assert_allclose(pd.read_csv(folder / "numbers.csv").rmse, scores.rmse, atol=1e-4)
    assert json.loads((folder / "numbers.json").read_text())["verdict"] == comparison.verdict()


def test_the_verdict_gives_both_rivals_and_looks_for_faults(comparison):
    verdict = " ".join(comparison.verdict())
    for words in (
        "as in the papers",
        "with the same evidence",
        "Every event with a usable",
        "ML hidden",
    ):
        assert words in verdict
    groups = comparison.breakdown.query("method == 'hierarchical'").groupby("by").events.sum()
    assert groups.to_dict() == {"size": 120, "stations": 120}
    bias = comparison.extrapolation.bias
    assert bias["hierarchical"] < bias["least-squares"] - 0.05


def test_each_half_is_scored_with_its_references_hidden(comparison, folder):
    ours = comparison.transfer.query("method == 'hierarchical'").set_index("hidden")
    assert ours.events.to_dict() == {"earlier": 60, "western": 60, "farther": 60}
    assert ours.rmse.between(0.12, 0.35).all()
    assert f"{ours.rmse.earlier:.2f} for the earlier half" in " ".join(comparison.verdict())
    assert "Hidden half" in (folder / "report.html").read_text()
    failed = comparison.transfer.assign(rmse=lambda x: x.rmse + 2 * (x.method == "hierarchical"))
    best = failed.query("hidden == 'western'").set_index("method").rmse.idxmin()
    verdict = " ".join(replace(comparison, transfer=failed).verdict())
    assert f"western half, {best} is clearly better" in verdict


@pytest.mark.parametrize(("harm", "is_warned"), [(0, False), (0.05, False), (0.2, True)])
def test_choosing_small_events_is_not_taken_for_a_fault(comparison, harm, is_warned):
    edge = comparison.extrapolation.hidden_below.iloc[0]
    events = comparison.predictions.assign(md=lambda x: x.md + 0.3 * (x.reference < edge))
    usual = group_scores(events.query("method == 'hierarchical' and reference < @edge"))
    hidden = comparison.extrapolation.assign(**usual | {"bias": usual["bias"] + harm})
    verdict = " ".join(replace(comparison, predictions=events, extrapolation=hidden).verdict())
    assert f"such events have a bias of {usual['bias']:+.2f}" in verdict
    assert ("Be careful" in verdict) == is_warned


@pytest.mark.parametrize(
    ("usual", "hidden", "is_warned"),
    [(0.9, 0.7, True), (0.9, 0.85, False), (1.0, 0.85, False), (0.7, 0.7, False), (0.7, 0.4, True)],
)
def test_a_loss_of_coverage_alone_is_warned_of(usual, hidden, is_warned):
    lower = np.where(np.arange(100) < 100 * usual, 0.5, 1.1)
    events = pd.DataFrame({"reference": 1.0, "md": 1.2, "md_lower": lower, "md_upper": 2})
    scores = pd.DataFrame([group_scores(events) | {"hidden_below": 2, "coverage": hidden}])
    sentence = extrapolation_sentence(scores, events, 0.9, "ML")
    assert f"a coverage of {usual:.0%}" in sentence
    assert ("Be careful" in sentence) == is_warned


@pytest.mark.parametrize(
    ("n_missed", "words"), [(12, "as they should"), (17, "chance can explain"), (30, "too narrow")]
)
def test_coverage_is_called_right_only_when_it_is_near_the_level(comparison, n_missed, words):
    events = comparison.predictions
    lower = events.reference + np.where(events.index < n_missed, 0.1, -0.1)
    changed = replace(comparison, predictions=events.assign(md_lower=lower, md_upper=lower + 1))
    assert words in changed.verdict()[0]


def test_the_report_lists_the_largest_error_first(comparison):
    events = comparison.predictions.copy()
    events.loc[7, "reference"] = 9.9
    page = render(replace(comparison, predictions=events, source="in/a.arc, in/b.arc and 3 more"))
    assert "Duration magnitude: a.arc, b.arc and 3 more" in page
    page = page.split("the largest errors")[1]
    assert page.split("<tr><td>")[1].startswith(f"{events.event_id[7]}</td><td>9.9<")


@pytest.mark.parametrize(
    ("name", "words"), [("drift_curve", "No clear drift"), ("region_map", "No clear difference")]
)
def test_a_figure_of_a_term_says_what_the_summary_says(scale, name, words):
    """This network has neither effect. `test_time_and_region.py` has one with both."""
    assert words in getattr(bayesmd.figures, name)(scale).axes[0].get_title("left")
    assert words in scale.summary()


def test_a_fault_at_one_size_is_named():
    rng = np.random.default_rng(0)
    md = rng.uniform(1, 5, 500)
    events = pd.DataFrame({"method": "m", "event_id": range(500), "md": md, "n_stations": 4})
    events = events.assign(md_lower=md - 0.33, md_upper=md + 0.33, reference=rng.normal(md, 0.2))
    assert "no clear fault" in weak_group_sentences(breakdown(events), 0.9)[0]
    events["reference"] -= 0.4 * (md < 1.8)
    sentence = weak_group_sentences(breakdown(events), 0.9)[0]
    assert "M_D 1.0 to 1.9, M_D is too high by 0.4" in sentence


def test_the_events_that_cannot_be_scored_are_counted():
    rows = bayesmd.simulate(400, 4, reference_share=0.25, reference_selection="longest")
    reach = bayesmd.compare(rows, model="least-squares").reach
    assert (reach.n_scored, reach.n_events) == (100, 400)
    assert reach.share_outside == pytest.approx(0.73, abs=0.05)


def test_the_verdict_says_when_the_choice_of_references_favours_least_squares(comparison):
    rows = bayesmd.simulate(60, 3, reference_share=0.4, reference_selection="largest")
    selected = replace(comparison, scales={"hierarchical": bayesmd.calibrate(rows)})
    assert "favours least squares" in str(selected).replace("\n", " ")
    assert "favours" not in str(comparison)


def test_the_fair_rival_uses_end_levels_and_cut_off_codas():
    rows = bayesmd.simulate(200, 4, b_value=0, max_magnitude=4)
    excess = np.random.default_rng(0).normal(0, 0.4, 200).repeat(4) + np.random.default_rng(
        1
    ).normal(0, 0.3, 800)
    rows = rows.assign(end_level=10**excess, duration_s=rows.duration_s * 10 ** (-0.4 * excess))
    readings = load_readings(rows.assign(censored=excess > 0.3, decay=2.5), {})
    rival = FairRival(training_set(readings, None), load_preset("hierarchical"))
    assert rival.scatter == pytest.approx(0.19, abs=0.02)  # the simulated scatter, with no more


def test_unfair_scores_are_labelled(comparison):
    assert "own training data" in comparison.notes["least-squares-2"][0]
    labelled = re.findall(
        r"(\S+) \([\d.]+, on its own training data", " ".join(comparison.verdict())
    )
    assert labelled == ["least-squares-2"]
    assert all(
        words in " ".join(comparison.notes["anb1"])
        for words in ("outside its valid range", "defined differently")
    )


def test_a_gain_change_is_found_at_its_station_only(comparison):
    (change,) = comparison.drift.itertuples()
    assert (change.station, change.kind) == (HOSTILE, "step")
    # The step is 0.25 in log10 duration, and is reported in the fitted scale's magnitudes.
    assert change.change == pytest.approx(
        0.25 * comparison.first.formula.log_duration.mean(), abs=0.1
    )
    assert abs(change.date - pd.Timestamp("2020-12-31", tz="UTC")) < pd.Timedelta(days=30)


@pytest.mark.parametrize(("rate", "kinds"), [(0, []), (0.5, ["drift"])])
def test_a_slow_drift_is_told_from_none(later_events, rate, kinds):
    rows = later_events.assign(
        decay=np.nan,
        station_md=2 * np.log10(later_events.duration_s / later_events.true_duration_s),
    )
    rows["station_md"] += rate * (rows.station == "S03") * rows.index / len(rows)
    assert find_drift(station_residuals(rows)).kind.tolist() == kinds


@pytest.mark.parametrize("split", ["folds", "forward"])
def test_no_prediction_sees_its_own_reference(network, split, monkeypatch):
    calls, predictions = [], crossval.predictions

    def watched(scale, test, level):
        assert not set(scale.trained.event_ids) & set(test.rows.event_id)
        assert "reference_magnitude" not in test.rows
        calls.append(test.rows.origin_time.min())
        return predictions(scale, test, level)

    monkeypatch.setattr(crossval, "predictions", watched)
    bayesmd.compare(network, model="least-squares", split=split)
    assert len(calls) == (10 if split == "folds" else 2)
    assert (min(calls) > network.origin_time.median()) == (split == "forward")


def test_a_tie_is_called_a_tie():
    rng = np.random.default_rng(0)
    events = pd.DataFrame(
        {
            "event_id": range(200),
            "reference": 3.0,
            "md_sd": np.nan,
            "md_lower": np.nan,
            "md_upper": np.nan,
        }
    )
    errors = {"first": 0.2, "same": 0.2, "loose": 0.3, "tight": 0.1}
    table = pd.concat(
        events.assign(method=name, md=rng.normal(3, sd, 200)) for name, sd in errors.items()
    )
    assert score_table(table, 0).verdict.tolist() == ["", "tie", "worse", "better"]


def test_crps_is_its_integral():
    below = integrate.quad(lambda x: stats.norm.cdf(x, 0.3, 0.2) ** 2, -5, 0)[0]
    above = integrate.quad(lambda x: stats.norm.sf(x, 0.3, 0.2) ** 2, 0, 5)[0]
    np.testing.assert_allclose(
        crps(np.array([0.3, -0.3]), np.array([0.2, np.nan])), [below + above, 0.3]
    )


@pytest.mark.slow
def test_scales_are_compared_without_readings(scale, network, tmp_path):
    shifted = bayesmd.calibrate(
        network.assign(reference_magnitude=network.reference_magnitude + 0.3)
    )
    found = bayesmd.compare(scales=[scale, shifted, scale, "imos"], output=tmp_path / "report.html")
    by_scale = dict(list(found.differences.query("in_range").groupby("scale")))
    np.testing.assert_allclose(by_scale["hierarchical-2"].difference, 0.3, atol=0.03)
    assert by_scale["hierarchical-2"].differs.all()
    assert not by_scale["hierarchical-3"].differs.any()
    assert found.corrections.groupby("scale").size()["hierarchical-2"] == 8
    assert "clearly differs" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "suffix"), list(zip(bayesmd.figures.__all__, ["png", "svg", "pdf"] * 5, strict=False))
)
def test_each_figure_is_public_and_saves(comparison, name, suffix, tmp_path):
    figure = getattr(bayesmd.figures, name)(comparison, tmp_path / f"figure.{suffix}")
    assert isinstance(figure, Figure)
    assert drawn_points(figure.axes[0]) >= 4
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert (tmp_path / f"figure.{suffix}").read_bytes()[:5] in (b"\x89PNG\r", b"<?xml", b"%PDF-")


@pytest.mark.parametrize("name", bayesmd.figures.__all__)
def test_each_figure_draws_in_the_users_axes(comparison, name):
    figure = Figure()
    ours, theirs = figure.subplots(1, 2)
    assert getattr(bayesmd.figures, name)(comparison, ax=ours) is figure
    assert sum(map(drawn_points, figure.axes)) >= 4
    assert not (drawn_points(theirs) or figure.legends or figure.get_supxlabel())


@pytest.mark.parametrize("name", ["network_map", "region_map"])
def test_a_small_map_in_the_users_axes_has_whole_coordinates(comparison, name):
    axes = Figure().subplots()
    getattr(bayesmd.figures, name)(comparison, ax=axes)
    axes.set(xlim=(-121.702, -121.700), ylim=(37.300, 37.302))
    axes.figure.draw_without_rendering()
    assert axes.xaxis.get_offset_text().get_text() == axes.yaxis.get_offset_text().get_text() == ""
    assert "121.70" in axes.get_xticklabels()[1].get_text()


def test_the_scatter_plot_shows_the_predictions_beside_the_best_rivals(comparison):
    ours, rival = bayesmd.figures.against_reference(comparison).axes
    assert rival.get_title() == comparison.scores.rmse[comparison.refitted[1:]].idxmin()
    shown = np.concatenate([x.get_offsets()[:, 1] for x in ours.collections[1:]])
    md = comparison.predictions.query("method == 'hierarchical'").md
    np.testing.assert_allclose(np.sort(shown), np.sort(md))


@pytest.mark.parametrize("shift", [0, 0.06, 0.3])
def test_a_fault_is_named_just_where_its_bar_misses_zero(comparison, shift):
    events = comparison.predictions.assign(md=lambda x: x.md + shift)
    events.loc[0, "n_stations"] = 1
    shifted = replace(comparison, predictions=events)
    panels = bayesmd.figures.breakdown(shifted).axes[:2]
    bars = [x for axes in panels for x in axes.collections[0].get_segments() if len(x)]
    assert len(bars) == len(shifted.breakdown.query("method == 'hierarchical'")) - 1
    clear = sum(bar[0, 1] * bar[1, 1] > 0 for bar in bars)
    assert clear == sum("too high" in x or "too low" in x for x in shifted.verdict())
    if shift == 0.3:
        assert clear == len(bars)


def test_the_traced_parameters_are_those_of_the_table(comparison):
    for axes in bayesmd.figures.sampler_checks(comparison).axes[:2]:
        mean = np.mean([line.get_ydata() for line in axes.lines])
        assert re.search(rf"scatter.* {mean:.3f} ", comparison.first.summary())


def test_the_rival_is_credited_only_with_evidence_that_there_is(comparison):
    note = comparison.notes["least-squares-full"][-1]
    assert all(words in note for words in ("stations", "time", "source region"))
    assert not any(words in note for words in ("end amplitudes", "cut-off"))


def test_the_fair_rival_follows_a_drift():
    rows = bayesmd.simulate(400, 4, b_value=0, max_magnitude=4, drift=1.0)
    training = training_set(load_readings(rows, {}), None)
    assert FairRival(training, load_preset("hierarchical")).scatter == pytest.approx(0.2, abs=0.03)


def test_a_comparison_has_an_html_view(comparison):
    html = comparison._repr_html_()
    assert f">{comparison.scores.rmse.iloc[0]:.3f}</td>" in html
    assert "<script>" not in html


def test_the_report_in_a_browser(comparison, folder):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not on PATH")
    problems, address = [], (folder / "report.html").as_uri()
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page(offline=True)
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on(
            "request",
            lambda r: r.url == address or r.url.startswith("data:") or problems.append(r.url),
        )
        page.goto(address)
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == len(bayesmd.figures.__all__)
        assert min(widths) > 0
        assert page.locator("script").count() == 0
        assert HOSTILE in page.inner_text(".verdict")
    assert problems == []
