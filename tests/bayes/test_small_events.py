"""Magnitudes for the small events that have no reference. All networks here are synthetic."""

import numpy as np
import pandas as pd
import pytest
from support.intervals import coverage

import bayesmd
from bayesmd.core.definitions import PAPERS

NOISY = {"event_scatter": 0.25, "network_seed": 0}


def scored(rows, scale, **options):
    truth = rows.groupby("event_id")[["reference_magnitude", "true_magnitude"]].first()
    return bayesmd.predict(rows, scale, **options).join(truth, on="event_id")


@pytest.fixture(scope="module")
def largest():
    return bayesmd.simulate(500, 3, reference_share=0.25, reference_selection="largest", **NOISY)


@pytest.fixture(scope="module")
def largest_scale(largest):
    return bayesmd.calibrate(largest)


@pytest.fixture(scope="module")
def new_events():
    return bayesmd.simulate(2000, 3, seed=1, **NOISY)


def test_small_events_are_not_lifted_toward_the_referenced_ones(largest, largest_scale, new_events):
    found = scored(new_events, largest_scale)
    assert largest_scale.converged
    assert abs((found.md - found.true_magnitude).mean()) < 0.08
    assert coverage(found, found.reference_magnitude) > 0.85
    assert found["flags"].str.contains("below_references").mean() > 0.5
    rival = scored(new_events, bayesmd.calibrate(largest, "least-squares"))
    assert (rival.md - rival.true_magnitude).mean() > 0.2


def test_the_summary_says_which_events_have_a_reference(largest, largest_scale):
    edge = largest.groupby("event_id").reference_magnitude.first().quantile(0.1)
    assert f"ML exists mostly above {edge:.1f}; 375 smaller events were used" in str(largest_scale)


@pytest.mark.slow
def test_selection_by_duration_is_told_from_selection_by_magnitude(largest_scale, new_events):
    rows = bayesmd.simulate(400, 3, reference_share=0.25, reference_selection="longest", **NOISY)
    scale = bayesmd.calibrate(rows)
    longest, largest = scale.posterior.mean(), largest_scale.posterior.mean()
    assert longest.duration_selection > 5 * longest.magnitude_selection
    assert largest.magnitude_selection > 5 * largest.duration_selection
    found = scored(new_events, scale)
    assert abs((found.md - found.true_magnitude).mean()) < 0.1


@pytest.mark.parametrize(
    ("selection", "learned"),
    [
        ("magnitude", {"magnitude_selection"}),
        ("duration", {"duration_selection"}),
        ("random", set()),
    ],
)
def test_a_preset_can_say_what_selects(largest, write, selection, learned):
    model = bayesmd.pymc_model(largest, write(f'selection = "{selection}"', "known.toml"))
    assert {name for name in model.named_vars if name.endswith("_selection")} == learned


def test_the_chances_of_exceeding_a_magnitude_add_up_to_the_count(largest, largest_scale):
    found = scored(largest, largest_scale, above=2.5)
    assert found.p_above.sum() == pytest.approx((found.true_magnitude > 2.5).sum(), rel=0.2)
    joined = scored(largest, largest_scale, above=2.5, use_references=True)
    assert joined.p_above.sum() == pytest.approx((found.true_magnitude > 2.5).sum(), rel=0.1)
    # Where only the largest have a reference, an event without one is not among them.
    without_reference = joined[joined.best_source == "durations"]
    assert without_reference.p_above.count() == 375
    assert without_reference.p_above.sum() < 2


@pytest.mark.parametrize("period", [(0.88, 1), (0, 0.12), (0.4, 0.55)])
def test_events_whose_reference_is_pending_are_not_taken_for_small(largest, largest_scale, period):
    is_pending = largest.origin_time.rank(pct=True).between(*period)
    rows = largest.assign(reference_magnitude=largest.reference_magnitude.mask(is_pending))
    found = scored(rows, largest_scale, above=2.3, use_references=True).reset_index()
    pending = found[found.event_id.isin(rows.event_id[is_pending])]
    np.testing.assert_allclose(pending.best_magnitude, pending.md, atol=0.01)
    assert pending.p_above.sum() == pytest.approx((pending.true_magnitude > 2.3).sum(), rel=0.3)
    others = found.drop(pending.index).query("best_source == 'durations' and md > 2")
    assert (others.best_magnitude - others.md).mean() < -0.1


def test_the_best_magnitude_is_nearer_the_truth_than_either_source(scale, later_events):
    found = scored(later_events, scale, use_references=True)
    errors = found[["best_magnitude", "md", "reference_magnitude"]].sub(
        found.true_magnitude, axis=0
    )
    assert (errors**2).mean().idxmin() == "best_magnitude"
    assert (errors.best_magnitude.abs() < 1.645 * found.best_sd).mean() == pytest.approx(
        0.9, abs=0.05
    )
    assert found.md.equals(bayesmd.predict(later_events, scale).md)


@pytest.mark.parametrize("blunder", [2.9, -1.5])
def test_a_reference_that_contradicts_the_durations_is_flagged(scale, later_events, blunder):
    wrong = later_events.event_id == later_events.event_id.iloc[0]
    rows = later_events.assign(
        reference_magnitude=later_events.reference_magnitude + blunder * wrong
    )
    with pytest.warns(bayesmd.DataWarning, match="over 4 SD from M_D for 1 event"):
        found = scored(rows, scale, use_references=True)
    first, others = found.iloc[0], found.iloc[1:]
    assert "reference_disagrees" in first["flags"]
    assert first.reference_z == pytest.approx(blunder / first.md_sd, abs=2.5)
    for either in (first.true_magnitude, first.reference_magnitude):
        assert abs(first.best_magnitude - either) < 1.645 * first.best_sd
    assert others.reference_z.std() == pytest.approx(1, abs=0.15)
    assert others.best_sd.max() < 0.15


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".xml", ".nor"])
def test_a_contradiction_is_written_and_appended_in_every_format(scale, network, tmp_path, suffix):
    ids = network.event_id.unique()
    path = tmp_path / f"catalogue{suffix}"
    bayesmd.predict(network[network.event_id.isin(ids[:3])], scale, output=path)
    later = network[network.event_id == ids[3]].assign(reference_magnitude=7.0)
    found = bayesmd.predict(later, scale, use_references=True, output=path, append=True)
    assert found.columns[-3:].tolist() == ["scale_id", "duration_rule", "reference_z"]
    if suffix == ".xlsx":
        assert pd.read_excel(path).reference_z.gt(4).tolist() == [False, False, False, True]
    else:
        assert path.read_text().count("reference_disagrees") == 1


def test_the_best_magnitude_names_its_source(scale):
    rows = pd.DataFrame(
        {
            "event_id": list("abcd"),
            "station": "S01",
            "duration_s": [50.5, 50.5, None, None],
            "ml": [2.6, None, 2.6, None],
        }
    )
    found = bayesmd.predict(rows, scale, use_references=True)
    assert found.best_source.tolist() == ["both", "durations", "reference", ""]
    assert found.best_magnitude[1] == pytest.approx(found.md[1], abs=0.005)
    assert found.best_magnitude[2] == 2.6
    with pytest.raises(bayesmd.InputError, match="estimates ML"):
        bayesmd.predict(rows, scale, use_references=True, reference="Mw")


@pytest.fixture(scope="module")
def anb1():
    return bayesmd.calibrate(PAPERS / "anb1_readings.csv")


def at_anb1(scale, duration_s):
    ids = [f"e{at}" for at in range(len(duration_s))]
    rows = {"event_id": ids, "station": "ANB1", "duration_s": duration_s, "epicentral_km": 250.0}
    return bayesmd.predict(pd.DataFrame(rows), scale)


def test_a_list_that_is_cut_at_a_magnitude_is_said_to_be(anb1):
    assert "stops at a sharp edge, at 4.0" in str(anb1)
    md = at_anb1(anb1, [10, 30, 60, 2400]).md
    assert (md > [1.2, 2, 2.5, 4.9]).all()
    assert (md < [2.7, 3.2, 3.6, 6.0]).all()


def test_beyond_the_calibrated_durations_a_line_goes_on_and_the_interval_widens(anb1):
    for duration_s in ([40.5, 20.25, 10.125], [1000.5, 2001.0, 4002.0]):
        found = at_anb1(anb1, duration_s)
        slopes = np.diff(found.md) / np.diff(np.log10(duration_s))
        assert 1 <= slopes[0] <= 3
        assert slopes[1] == pytest.approx(slopes[0], abs=0.1)
        assert (np.diff(found.md_sd) > 0).all()


@pytest.mark.slow
def test_intervals_widen_for_one_station_if_such_events_miss_more():
    rows = bayesmd.simulate(300, 3, b_value=0, max_magnitude=4)
    event = pd.factorize(rows.event_id)[0]
    error = np.random.default_rng(0).normal(0, 0.8, 300)[event] * (event % 5 == 0)
    rows = rows.assign(reference_magnitude=rows.reference_magnitude + error)
    rows = rows[(event % 5 > 0) | (rows.station == "S01")]
    early = rows.origin_time < rows.origin_time.median()
    found = scored(rows[~early], bayesmd.calibrate(rows[early]))
    alone = found[found.n_stations == 1]
    assert coverage(alone, alone.reference_magnitude) > 0.75
    assert alone.md_sd.mean() > 2 * found.md_sd.median()
