"""Whichever events have a reference, M_D is never far wrong. All networks here are synthetic."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from support.cases import CASES
from support.intervals import coverage

import bayesmd
from bayesmd.bayes import calibration
from bayesmd.bayes.predictive.soundness import Checks, LeastSquaresCheck
from bayesmd.bayes.sampler import missing_references
from bayesmd.tables.flags import has_flag

NETWORK = {"n_events": 240, "n_stations": 4, "event_scatter": 0.2}
LARGEST = {"reference_share": 0.4, "reference_selection": "largest"}


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    path = tmp_path_factory.mktemp("presets") / "quick.toml"
    path.write_text(
        '[sampler]\nengine = "langevin"\nchains = 2\ndraws = 100\ntune = 100\nretries = 0'
    )
    return path


def scored(rows, scale):
    events = rows.groupby("event_id")
    found = bayesmd.predict(rows, scale).set_index("event_id")
    found["lacks"] = events.reference_magnitude.first().isna()
    found["truth"] = events.true_magnitude.first()
    found["error"] = found.md - found.truth
    return found


def is_old(rows):
    return rows.origin_time < pd.Timestamp("2020-12-31", tz="UTC")


def words(scale):
    return " ".join(str(scale).split())


@pytest.mark.parametrize(
    ("situation", "said", "flagged"),
    [
        ({"reference_from": 0.5}, r"ML exists only from 202(0-12|1-01), for all of", 0.9),
        ({"reference_until": 0.3}, r"ML exists only before 2020-0[78]", 0.9),
        ({"reference_from": 0.5} | LARGEST, r"only from 202\d-\d\d, mostly above [12]\.\d", 0.5),
        ({"reference_region": "west"} | LARGEST, r"only west of -?0\.0\d, mostly above", 0.1),
        ({"reference_within_km": 75}, r"ML exists only within 7\d km", 0.7),
    ],
)
def test_events_without_a_reference_keep_their_size(situation, said, flagged, quick):
    rows = bayesmd.simulate(**NETWORK, **situation)
    scale = bayesmd.calibrate(rows, quick)
    found = scored(rows, scale).query("lacks")
    assert abs(found.error.mean()) < 0.12
    assert found.error.std() < 0.23
    assert coverage(found, found.truth) > 0.85
    flag = "out_of_range_region" if "reference_region" in situation else "beyond_references"
    assert found["flags"].str.contains(flag).mean() >= flagged
    assert pd.Series(words(scale)).str.count(said).item() == 1
    assert "The result was checked" in words(scale)


def test_two_eras_each_have_their_own_edge(quick):
    rows = bayesmd.simulate(**NETWORK | {"n_events": 400})
    rows.loc[is_old(rows) & (rows.reference_magnitude < 2.2), "reference_magnitude"] = np.nan
    scale = bayesmd.calibrate(rows, quick)
    assert [zone.has_edge for zone in scale.metadata.basis.zones] == [True, False]
    assert abs(scored(rows, scale).query("lacks").error.mean()) < 0.1


def test_a_kind_of_event_that_gets_no_reference_is_not_made_small(quick):
    rows = bayesmd.simulate(**NETWORK | {"n_events": 500}, **LARGEST)
    rows["kind"] = np.where(rows.event_id.str[-1].isin(list("012345")), "quake", "tremor")
    rows.loc[rows.kind == "tremor", "reference_magnitude"] = np.nan
    scale = bayesmd.calibrate(rows, quick, covariates="kind")
    assert scale.checks.all_passed
    found = scored(rows, scale)
    tremors = found.loc[rows.event_id[rows.kind == "tremor"].unique()]
    assert abs(tremors.error.mean()) < 0.1
    assert tremors["flags"].str.contains("unknown_covariate").all()


def test_missing_references_count_only_as_far_as_the_others_agree(quick, monkeypatch):
    rows = bayesmd.simulate(**NETWORK, **LARGEST)
    counting = bayesmd.calibrate(rows, quick)
    monkeypatch.setattr(missing_references, "_MOST_LOSS", -np.inf)
    conditional = bayesmd.calibrate(rows, quick)
    assert [x.metadata.missing_weight for x in (counting, conditional)] == [1, 0]
    assert abs(scored(rows, conditional).error.mean()) < 0.15
    assert counting.posterior.intercept.std() < conditional.posterior.intercept.std()


def test_no_term_grows_beyond_the_references_but_the_interval_does(quick):
    rows = bayesmd.simulate(**NETWORK)
    rows["reference_magnitude"] += 0.04 * rows.depth_km
    scale = bayesmd.calibrate(rows, quick)
    event = rows[rows.event_id == rows.event_id.iloc[100]].assign(hypocentral_km=60.0)
    found = pd.concat(
        bayesmd.predict(event.assign(depth_km=x, epicentral_km=np.nan), scale)
        for x in (10.0, 20.0, 40.0, 59.0)
    )
    assert np.diff(found.md) == pytest.approx([0.4, 0, 0], abs=0.08)
    assert np.diff(found.md_sd)[1:].min() > 0.05
    assert found["flags"].str.contains("beyond_references").tolist() == [False, False, True, True]


def test_larger_events_of_an_old_network_stay_larger(quick):
    rows = bayesmd.simulate(**NETWORK | {"n_events": 700}, reference_from=0.5)
    rows = rows[~is_old(rows) | (rows.true_magnitude > 2.2)]
    rows = rows.assign(station=rows.station.mask(is_old(rows), "OLD" + rows.station))
    with pytest.warns(bayesmd.DataWarning, match="no shared event ties station OLDS01"):
        scale = bayesmd.calibrate(rows, quick)
    found = scored(rows, scale)
    old, new = found[found.lacks], found[~found.lacks]
    assert abs(old.error.mean()) < 0.15
    assert old["flags"].str.contains("untied_stations").mean() > 0.95
    assert old.md_sd.median() > 1.2 * new.md_sd.median()
    assert "the network probably saw other events" in words(scale)


def test_a_step_that_the_data_cannot_explain_is_said_and_widens_the_intervals(quick):
    rows = bayesmd.simulate(**NETWORK | {"n_events": 400}, reference_from=0.5)
    rows["duration_s"] *= np.where(is_old(rows), 0.6, 1)
    with pytest.warns(bayesmd.DataWarning, match="data cannot say whether"):
        scale = bayesmd.calibrate(rows, quick)
    old = scored(rows, scale).query("lacks")
    assert coverage(old, old.truth) > 0.85
    assert old["flags"].str.contains("duration_step").mean() > 0.95


def test_stations_at_a_floor_do_not_take_over(quick):
    rows = bayesmd.read(CASES / "floor_stations.csv")
    is_test = rows.event_id.str[-1].isin(list("02468"))
    with pytest.warns(bayesmd.DataWarning, match="F1, F2, F3, F4 hardly change"):
        scale = bayesmd.calibrate(rows[~is_test], quick)
    truth = rows[is_test].groupby("event_id").reference_magnitude.first().to_numpy()
    assert np.sqrt(np.mean((bayesmd.predict(rows[is_test], scale).md - truth) ** 2)) < 0.22


def test_durations_at_a_ceiling_are_lower_bounds_also_for_one_new_event(quick):
    rows = bayesmd.simulate(**NETWORK, ceiling_s=45)
    scale = bayesmd.calibrate(rows, quick)
    capped = scored(rows, scale).query("flags.str.contains('at_ceiling')")
    assert len(capped) > 20
    assert coverage(capped, capped.truth) > 0.8
    largest = rows[rows.true_magnitude == rows.true_magnitude.max()]
    alone = bayesmd.predict(largest, scale).iloc[0]
    assert {"at_ceiling", "lower_bound"} <= set(alone["flags"].split(";"))


def test_one_large_event_does_not_decide_the_slope(quick):
    rows = bayesmd.simulate(13, 4, b_value=0, max_magnitude=2.7, event_scatter=0.05)
    large = rows.event_id == rows.event_id.iloc[0]
    rows.loc[large, "duration_s"] *= 10
    rows.loc[large, "reference_magnitude"] += 3.2  # a slope of 2 would add 2
    assert 1.6 < bayesmd.calibrate(rows, quick).posterior.slope.mean() < 2.4


@pytest.fixture
def check():
    rng = np.random.default_rng(0)
    log_duration, day = rng.normal(0, 0.2, 200), np.arange(200.0)
    md = 2 + 2 * log_duration
    reference = np.where(day >= 100, rng.normal(md, 0.2), np.nan)
    origins = np.column_stack([day, np.zeros((200, 4))])
    return LeastSquaresCheck(
        log_duration, np.zeros((200, 0)), origins, reference, has_edge=False
    ), md


def test_the_checks_pass_a_right_answer_and_name_each_wrong_one(check):
    check, md = check
    assert check.faults(md, 2, {"drift": 0.1}) == []
    (fault,) = check.faults(md - (np.arange(200) < 50), 2, {})
    assert "from 1970-01-01 to 1970-02-19 that have no reference average M_D 1.1" in fault
    assert "changes by 151" in check.faults(md, 151, {})[0]
    assert "drift term moves events by 1.3" in check.faults(md, 2, {"drift": 1.3})[0]
    assert "misses its own references" in check.faults(md[::-1], 2, {})[0]


@pytest.mark.parametrize("n_failures", [1, 2])
def test_a_fit_that_fails_its_checks_gives_way_or_is_refused(
    n_failures, quick, monkeypatch, tmp_path
):
    sampled, failures = calibration._sampled, iter(range(n_failures))

    def failing(*arguments, **options):
        faults = ["the slope is absurd" for _ in zip([0], failures, strict=False)]
        return sampled(*arguments, **options).with_checks(Checks(faults=faults))

    monkeypatch.setattr(calibration, "_sampled", failing)
    rows, path = bayesmd.simulate(60, 3), tmp_path / "scale.nc"
    if n_failures == 2:
        with pytest.raises(bayesmd.InputError, match=r"slope is absurd.*--model least-squares"):
            bayesmd.calibrate(rows, quick, output=path)
        assert not path.exists()
        return
    bayesmd.calibrate(rows, quick, output=path)
    scale = bayesmd.load_scale(path)
    assert "drift_effect" not in scale.posterior
    assert "The full model failed its checks: the slope is absurd" in words(scale)
    assert bayesmd.predict(rows, scale)["flags"].str.contains("simpler_model").all()


def test_a_faulty_version_2_scale_keeps_its_numbers_and_says_so_everywhere(tmp_path):
    rows = bayesmd.simulate(240, 4, seed=5)
    bayesmd.load_scale(CASES / "late_references_v2.nc").save(tmp_path / "copy.nc")
    for path in (CASES / "late_references_v2.nc", tmp_path / "copy.nc"):
        with pytest.warns(bayesmd.DataWarning, match="faulty, and must be calibrated again"):
            catalogue = bayesmd.predict(rows, path)
        assert catalogue.md[:120].mean() == pytest.approx(-0.3, abs=0.1)
        assert catalogue["flags"].str.contains("faulty_scale").all()
    late = rows.assign(reference_magnitude=rows.reference_magnitude.mask(is_old(rows)))
    verdict = " ".join(bayesmd.compare(late, path, model="least-squares", folds=2).verdict())
    assert "copy is probably far wrong: the" in verdict
    assert "get about the M_D that their durations suggest" in verdict


def test_a_sound_version_2_scale_stays_silent():
    folder = CASES.with_name("stored") / "v2"
    with warnings.catch_warnings(action="error", category=bayesmd.DataWarning):
        scale = bayesmd.load_scale(folder / "scale.nc")
    assert not bayesmd.predict(folder / "readings.csv", scale)["flags"].str.contains("faulty").any()


def with_references_only(keep):
    """`keep` takes each event's ranks in magnitude and in duration, from 0 to 1."""
    rows = bayesmd.simulate(400, 4, b_value=0.7, event_scatter=0.3, radius_km=30)
    events = rows.groupby("event_id")[["reference_magnitude", "duration_s"]].median().rank(pct=True)
    is_kept = rows.event_id.map(keep(events.reference_magnitude, events.duration_s))
    return rows.assign(reference_magnitude=rows.reference_magnitude.where(is_kept))


@pytest.mark.parametrize(
    ("keep", "said"),
    [
        (lambda size, duration: size < 0.75, r"ML exists up to 2\.[2-5];"),
        (lambda size, duration: size.between(0.3, 0.85), r"ML exists from 1\.[78] to 2\.[5-8];"),
        (lambda size, duration: duration < 0.75, r"ML exists up to"),
    ],
)
def test_the_largest_events_keep_their_size_without_a_reference(keep, said, quick):
    rows = with_references_only(keep)
    scale = bayesmd.calibrate(rows, quick)
    assert re.search(said, words(scale))
    found = scored(rows, scale)
    longest = found.loc[rows.groupby("event_id").duration_s.median().nlargest(40).index]
    assert abs(longest.error.mean()) < 0.25
    assert longest.truth.between(longest.md_lower, longest.md_upper).mean() > 0.8
    is_above = found.md > rows.reference_magnitude.max()
    assert is_above.sum() > 10
    assert has_flag(found["flags"], "above_references").equals(is_above & found.lacks)
    assert found.md_sd[found.md.idxmax()] > 1.5 * found.md_sd.median()

    drawn = scale.to_datatree()["posterior_predictive"].reference_magnitude
    assert drawn.quantile(0.99) == pytest.approx(rows.reference_magnitude.quantile(0.99), abs=0.25)
    # Here an event without a reference is probably a large one.
    best = bayesmd.predict(rows, scale, use_references=True).set_index("event_id")
    assert (best.best_magnitude - best.md)[longest.index[longest.lacks]].mean() > -0.005
