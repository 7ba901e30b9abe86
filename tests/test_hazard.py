import numpy as np
import pandas as pd
import pytest

import bayesmd
from bayesmd.report.demo import PAPERS


def table(**columns):
    rows = pd.DataFrame(columns)
    return rows.assign(event_id=[f"e{at}" for at in rows.index])


def test_a_published_relation_carries_three_errors():
    found = bayesmd.convert(table(ml=[3.4, 3.4, 6.0], ml_sd=[0.0, 0.3, 0.0]), "syria-ml-to-mw")
    np.testing.assert_allclose(found.mw, [3.78, 3.78, 5.6])
    assert found.mw_sd[0] == pytest.approx(np.hypot(0.15, 0.023), abs=0.001)
    assert found.mw_sd[1] == pytest.approx(np.hypot(found.mw_sd[0], 0.7 * 0.3), abs=0.001)
    assert found.mw_sd[2] > found.mw_sd[0] + 0.02
    assert found["flags"].tolist() == ["", "", "out_of_range_magnitude"]


def test_a_uniform_catalogue_takes_each_events_best_source():
    rows = table(mw=[4.0, None, None, None], ml=[3.0, 3.0, None, None], md=[2.0, 2.0, 2.0, None])
    found = bayesmd.convert(rows, ["syria-md-to-mw", "syria-ml-to-mw"])
    assert found.source.tolist() == ["Mw", "ML", "Md", ""]
    np.testing.assert_allclose(found.mw, [4.0, 3.5, 3.41, np.nan])


def test_a_regression_used_backwards_is_warned_of():
    with pytest.warns(bayesmd.DataWarning, match="backwards"):
        found = bayesmd.convert(table(md=[4.41]), "anb1-ml-to-md", to="ML")
    assert (found.ml[0], found["flags"][0]) == (4.5, "backwards")


def test_the_anb1_table_refits_as_printed():
    relation = bayesmd.fit_relation(
        PAPERS / "anb1_readings.csv", "ML", "Md", columns={"md": "published_md"}
    )
    assert relation.fits.loc["ordinary", ["intercept", "slope"]].round(3).tolist() == [0.904, 0.789]


def test_errors_in_both_recovers_the_slope_that_ordinary_regression_flattens(tmp_path):
    rng = np.random.default_rng(0)
    true = rng.normal(3, 0.5, 1500)
    rows = table(
        ml=true + rng.normal(0, 0.3, 1500),
        ml_sd=0.3,
        mw=0.5 + 0.9 * true + rng.normal(0, 0.15, 1500),
        mw_sd=0.1,
    )
    relation = bayesmd.fit_relation(rows[:1000], "ML", output=tmp_path / "ours.toml")
    assert relation.fits.slope["errors in both"] == pytest.approx(0.9, abs=0.05)
    assert relation.fits.slope["ordinary"] < 0.72
    found = bayesmd.convert(rows[1000:].drop(columns="mw"), tmp_path / "ours.toml")
    assert rows.mw[1000:].reset_index(drop=True).between(
        found.mw_lower, found.mw_upper
    ).mean() == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize("rounding", [1, 3])
def test_exact_magnitudes_give_aki_and_utsus_b(rounding):
    step = 10.0**-rounding
    magnitudes = (2 - step / 2 + np.random.default_rng(0).exponential(1 / np.log(10), 3000)).round(
        rounding
    )
    aki_utsu = np.log10(1 + step / (magnitudes.mean() - 2)) / step
    found = bayesmd.bvalue(table(ml=magnitudes), completeness=2)
    assert found.b == pytest.approx(aki_utsu, abs=0.005)
    assert found.a == pytest.approx(np.log10(3000) + found.b * (2 - step / 2), abs=0.02)
    assert found.draws.b.std() == pytest.approx(aki_utsu / np.sqrt(3000), rel=0.15)


def test_missed_events_and_magnitude_errors_are_allowed_for(tmp_path):
    rng = np.random.default_rng(1)
    true = rng.exponential(1 / np.log(10), 400_000)
    seen = true[true + rng.normal(0, 0.2, len(true)) > 1.6]
    rows = table(ml=(seen + rng.normal(0, 0.3, len(seen))).round(2), ml_sd=0.3)
    found = bayesmd.bvalue(rows, output=[tmp_path / "b.png", tmp_path / "b.csv"])
    assert found.b == pytest.approx(1, abs=0.04)
    assert found.a == pytest.approx(np.log10(400_000), abs=0.09)
    assert found.completeness == pytest.approx(1.6 + 1.645 * 0.2, abs=0.1)
    assert pd.read_csv(tmp_path / "b.csv").estimate[0] == found.b


def test_shrinkage_is_undone_and_the_scales_error_carried():
    noisy = {"event_scatter": 0.25}
    scale = bayesmd.calibrate(bayesmd.simulate(400, 4, **noisy))
    catalogue = bayesmd.predict(bayesmd.simulate(8000, 4, seed=1, network_seed=0, **noisy), scale)
    found = bayesmd.bvalue(catalogue)
    assert found.table.lower.b < 1 < found.table.upper.b
    assert (
        found.draws.b.std()
        > 1.5 * bayesmd.bvalue(catalogue.assign(scale_stretch_sd=0.0)).draws.b.std()
    )


def test_too_few_events_are_refused():
    with pytest.raises(bayesmd.InputError, match="25 events"):
        bayesmd.bvalue(table(ml=np.linspace(2, 4, 10)))
