"""What decides the scores and the verdict of `compare`, on small tables with known answers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesmd
from bayesmd.evaluation.crossval import held_out_ids
from bayesmd.evaluation.differences import describe_difference
from bayesmd.evaluation.drift import drift_sentences, find_drift
from bayesmd.evaluation.scores import score_table
from bayesmd.evaluation.weak_spots import ScoredRange, chance_limits


def test_the_scores_are_their_definitions():
    ours = pd.DataFrame({"method": "ours", "event_id": list("abcd"), "reference": 2.0})
    ours = ours.assign(md=[2.1, 1.9, 2.1, 2.7], md_sd=0.1)
    ours = ours.assign(md_lower=ours.md - 0.2, md_upper=ours.md + 0.2)
    bare = ours.assign(method="bare", md=2.5, md_sd=np.nan, md_lower=np.nan, md_upper=np.nan)
    scores = score_table(pd.concat([ours, bare]), seed=0)
    found = scores.loc["ours", ["bias", "rmse", "coverage", "width"]].tolist()
    assert found == pytest.approx([0.2, np.sqrt(0.13), 0.75, 0.4])
    found = scores.loc["bare", ["crps", "bias_difference", "coverage"]].tolist()
    assert found == pytest.approx([0.5, 0.3, np.nan], nan_ok=True)


def test_a_groups_limits_are_those_of_the_t_test_and_the_binomial():
    errors = np.random.default_rng(0).normal(0.1, 0.2, 20)
    scores = pd.Series({"events": 20, "bias": errors.mean(), "rmse": np.sqrt(np.mean(errors**2))})
    bias_error, lowest_coverage = chance_limits(scores, 0.9)
    upper = stats.ttest_1samp(errors, 0).confidence_interval(0.99).high
    assert bias_error == pytest.approx(upper - errors.mean())
    assert lowest_coverage == 14 / 20  # 13 or fewer has a chance of 0.2%, and 14 or fewer of 1.1%


def test_splits_follow_time_whatever_the_order_of_rows():
    times = pd.date_range("2020", periods=10, tz="UTC")
    rows = pd.DataFrame({"event_id": list("abcdefghij"), "origin_time": times})
    rows = pd.concat([rows, rows]).sample(frac=1, random_state=0)
    assert ["".join(ids) for ids in held_out_ids(rows, "folds", 3)] == ["adgj", "beh", "cfi"]
    assert ["".join(ids) for ids in held_out_ids(rows, "forward", 3)] == ["hij"]
    with pytest.raises(bayesmd.InputError, match="from 2 to 10"):
        held_out_ids(rows, "folds", 11)
    with pytest.raises(bayesmd.InputError, match="needs an origin_time"):
        held_out_ids(rows.assign(origin_time=pd.NaT), "forward", 3)


def test_events_that_are_unlike_the_scored_ones_are_counted():
    md = pd.Series(np.arange(100) / 10)
    found = ScoredRange.of(md, pd.Series(range(59, 100)))
    assert (found.lowest, found.highest, found.share_outside) == pytest.approx((6.0, 9.8, 0.59))
    assert "Another 59% of all events lie outside" in found.sentence()


def test_two_stations_that_change_do_not_blame_the_others():
    """Synthetic magnitudes at six stations: A steps up on day 30, and B drifts down."""
    day = np.arange(100).repeat(6)
    rows = pd.DataFrame({"event_id": day, "station": list("ABCDEF") * 100})
    rows["origin_time"] = pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(day, unit="D")
    rows["station_md"] = np.random.default_rng(0).normal(2, 0.03, 600)
    rows.loc[(rows.station == "A") & (day >= 30), "station_md"] += 0.8
    rows["station_md"] -= np.where(rows.station == "B", 0.5 * day / 99, 0)
    changes = find_drift(rows)
    assert changes[["station", "kind"]].to_numpy().tolist() == [["A", "step"], ["B", "drift"]]
    assert changes.change.tolist() == pytest.approx([0.8, -0.5], abs=0.07)
    step, drift = drift_sentences(changes)
    assert step.endswith("on about 2020-01-31.")
    assert "B drift by -0." in drift


def test_a_difference_is_described_with_its_sign_and_its_durations():
    rows = pd.DataFrame({"scale": "new", "minus": "old", "duration_s": [10, 20, 40, 80, 160, 320]})
    rows = rows.assign(difference=[0.3, 0.2, 0.0, -0.2, -0.4, -0.9], in_range=rows.duration_s < 300)
    rows["differs"] = rows.difference != 0
    assert describe_difference(rows) == (
        "new clearly differs from old over 80% of the range where both apply: it is higher by up "
        "to 0.30 at 10 to 20 s; lower by up to 0.40 at 80 to 160 s."
    )
    assert "do not clearly differ" in describe_difference(rows.assign(differs=False))
    assert "gives -0.90 to +0.30" in describe_difference(rows.assign(in_range=False))


@pytest.mark.parametrize(("share_missing", "n_scored"), [(0.25, 30), (0.5, 40)])
def test_a_method_with_gaps_narrows_the_scored_events_or_is_left_out(share_missing, n_scored):
    rows = bayesmd.simulate(40, 3, b_value=0)
    has_one = pd.factorize(rows.event_id)[0] >= 40 * share_missing
    rows["agency_event_md"] = rows.true_magnitude.where(has_one)
    scores = bayesmd.compare(rows, model="least-squares", folds=2).scores
    assert set(scores.events) == {n_scored}
    assert ("agency's own" in scores.index) == (n_scored == 30)
