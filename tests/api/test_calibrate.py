import re

import numpy as np
import pandas as pd
import pytest
from support.intervals import coverage

import bayesmd
from bayesmd.core.definitions import PAPERS


def reference_coverage(catalogue, readings):
    assert catalogue.md_sd.median() < 0.5  # a useless scale could cover with honest, wide intervals
    references = readings.groupby("event_id").reference_magnitude.first()
    return coverage(catalogue, references[catalogue.event_id])


def test_the_truth_is_recovered(scale, network):
    truth = network.groupby("station").true_correction.first()
    assert scale.converged
    np.testing.assert_allclose(scale.station_corrections().correction, truth, atol=0.04)
    assert scale.formula.log_duration.mean() == pytest.approx(2.0, abs=0.15)
    # A Student-t's scale is a little under the SD of the normal picks that it is fitted to.
    assert float(scale.posterior.pick_scatter.mean()) == pytest.approx(0.053, abs=0.006)
    assert scale.magnitude(50, 80, 10) == pytest.approx(-0.9 + 2 * np.log10(50) + 0.16, abs=0.08)


def test_the_summary_reads_in_a_terminal_and_a_notebook(scale):
    assert "M_D = " in str(scale)
    assert "The fit converged" in str(scale)
    correction = scale.station_corrections().correction["S08"]
    assert re.search(rf">S08</td><td[^>]*>.{abs(correction):.2f}</td>", scale._repr_html_())


@pytest.mark.slow
def test_the_summary_and_the_flags_tell_references_from_extrapolation():
    rows = bayesmd.simulate(120, 3, reference_share=0.4, reference_selection="largest")
    scale, reference = bayesmd.calibrate(rows), rows.groupby("event_id").reference_magnitude.first()
    text, catalogue = (
        " ".join(str(scale).split()),
        bayesmd.predict(rows, scale).set_index("event_id"),
    )
    assert f"from {reference.min():.1f} to {reference.max():.1f}." in text
    assert f"down to M_D {catalogue.md.min():.1f}, which is an extrapolation" in text
    is_below = catalogue.md < reference.min()
    assert (is_below & reference.notna()).any()
    assert catalogue["flags"].str.contains("below_references").equals(is_below & reference.isna())


def test_arviz_runs_on_the_saved_posterior(scale, tmp_path):
    import arviz

    scale.save(tmp_path / "scale.nc")
    table = arviz.summary(arviz.from_netcdf(tmp_path / "scale.nc"), var_names=["slope"])
    assert float(table.r_hat.iloc[0]) < 1.02


@pytest.mark.slow
def test_a_seed_repeats_whatever_the_order_of_rows(scale, network):
    again = bayesmd.calibrate(network.sample(frac=1, random_state=0), seed=1)
    assert again.posterior.equals(scale.posterior)


@pytest.mark.slow
@pytest.mark.parametrize("table", ["anb1", "imos"])
def test_one_station_and_one_reading_an_event_converge(table):
    path = PAPERS / f"{table}_readings.csv"
    scale = bayesmd.calibrate(path)
    assert scale.converged
    assert reference_coverage(bayesmd.predict(path, scale), bayesmd.read(path)) > 0.8


@pytest.mark.slow
@pytest.mark.parametrize(("slope", "low", "high"), [(0.8, 4, 5.5), (10, -1, 7)])
def test_the_priors_suit_extreme_scales(slope, low, high):
    intercept = (low + high) / 2 - 1.8 * slope
    rows = bayesmd.simulate(
        60,
        5,
        slope=slope,
        intercept=intercept,
        min_magnitude=low,
        max_magnitude=high,
        b_value=0,
        event_scatter=0.05,
        pick_scatter=0.02,
    )
    assert bayesmd.prior_predictive(rows).plausible.all()
    assert bayesmd.calibrate(rows).formula.log_duration.mean() == pytest.approx(slope, rel=0.1)


def test_the_prior_check_can_fail(network, write):
    preset = write("[priors]\nintercept = { mean = 8, sd = 0.1 }", "narrow.toml")
    assert not bayesmd.prior_predictive(network, preset).plausible[0]


def test_a_few_events_can_start_from_an_earlier_scale(scale, later_events):
    few = later_events[later_events.event_id.isin(later_events.event_id.unique()[:3])]
    with pytest.raises(bayesmd.InputError, match="--prior"):
        bayesmd.calibrate(few)
    for prior in (scale, "lee-1972"):
        catalogue = bayesmd.predict(later_events, bayesmd.calibrate(few, prior=prior))
        assert reference_coverage(catalogue, later_events) > 0.8


@pytest.mark.slow
def test_an_epoch_gives_a_station_a_second_correction(write):
    rows = bayesmd.simulate(100, 5, gain_change=0.5)
    scale = bayesmd.calibrate(
        rows, write('[[epochs]]\nstation = "S01"\ndate = 2020-12-31', "e.toml")
    )
    corrections = scale.station_corrections().correction
    assert corrections["S01"] - corrections["S01 from 2020-12-31"] == pytest.approx(0.5, abs=0.12)
    by_station = scale.station_magnitudes(rows).query("station == 'S01'")
    assert abs(by_station.residual.tail(30).mean()) < 0.06


@pytest.mark.slow
def test_doubtful_references_count_for_less(network):
    rows = network.copy()
    doubtful = rows.event_id.str[-1].isin(list("0123"))
    rows.loc[doubtful, "reference_magnitude"] += 1
    rows.loc[doubtful, "reference_sd"] = 2.0
    assert bayesmd.calibrate(rows).magnitude(50, 80, 10) == pytest.approx(2.66, abs=0.1)


@pytest.mark.slow
def test_the_network_preset_warns_of_another_network():
    rows = bayesmd.simulate(250, 10, detection_slope=2)
    scale = bayesmd.calibrate(rows, "network")
    assert not bayesmd.predict(rows, scale)["flags"].str.contains("unlike_network").any()
    with pytest.warns(bayesmd.DataWarning, match="unlike"):
        catalogue = bayesmd.predict(rows[rows.station > "S05"], scale)
    assert catalogue["flags"].str.contains("unlike_network").all()


def test_a_failed_fit_is_retried_and_then_says_so_everywhere(network, run, write):
    network.to_csv("readings.csv", index=False)
    preset = write("[sampler]\ndraws = 15\ntune = 30\nretries = 1", "hasty.toml")
    done = run("calibrate", "readings.csv", "--model", preset, "-o", "scale.nc")
    assert "Trying again" in done.err
    assert "NOT converged after 2 attempts" in done.out
    assert bayesmd.load_scale("scale.nc").to_datatree().attrs["converged"] == 0
    assert "unconverged" in run("predict", "readings.csv", "--scale", "scale.nc").out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.assign(reference_magnitude=3.0), "span only"),
        (lambda rows: rows.assign(reference_magnitude=np.nan), "--references"),
        (lambda rows: rows.assign(censored=True), "censored"),
        (lambda rows: rows.assign(rule=np.where(rows.index % 2, "snr", "auto")), "--rule"),
        (
            lambda rows: rows.assign(
                reference_type=np.where(rows.event_id.str[-1] < "5", "ML", "Mw")
            ),
            "--reference",
        ),
    ],
)
def test_what_cannot_work_is_refused_with_the_cure(network, change, message):
    with pytest.raises(bayesmd.InputError, match=message):
        bayesmd.calibrate(change(network))


def test_one_rule_and_one_reference_type_can_be_chosen(network):
    mixed = pd.concat([network.assign(rule="auto"), network.assign(rule="snr ratio=3")])
    mixed["reference_type"] = np.where(mixed.event_id.str[-1] < "5", "ML", "Mw")
    scale = bayesmd.calibrate(mixed, "least-squares", rule="snr", reference="Mw")
    assert (scale.rule, scale.reference_type, len(scale.trained.event_ids)) == (
        "snr ratio=3",
        "Mw",
        75,
    )
