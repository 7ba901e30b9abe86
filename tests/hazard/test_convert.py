"""Relations between magnitude types."""

import re

import numpy as np
import pytest
from support.catalogues import table

import bayesmd
from bayesmd.core.definitions import PAPERS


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


def test_a_duration_magnitude_that_estimates_mw_is_not_converted_again():
    rows = table(md=[3.0], md_sd=[0.2], calibrated_to=["Mw"])
    with pytest.warns(bayesmd.DataWarning, match="already calibrated to Mw"):
        found = bayesmd.convert(rows, "syria-md-to-mw")
    for result in (found, bayesmd.convert(rows)):
        assert result.loc[0, ["mw", "mw_sd", "source"]].tolist() == [3.0, 0.2, "Md"]


def test_magnitudes_that_estimate_ml_take_the_relation_for_ml():
    rows = table(
        md=[3.0, 3.0], md_sd=0.3, calibrated_to="ML", best_magnitude=[2.0, None], best_sd=0.1
    )
    found = bayesmd.convert(rows, "syria-ml-to-mw")
    assert found.source.tolist() == ["best", "Md"]
    np.testing.assert_allclose(found.mw, [2.8, 3.5])


def with_mw_only_where(rule):
    """A synthetic catalogue, and the Mw that it withholds."""
    rng = np.random.default_rng(0)
    true = 1.6 + rng.exponential(0.43, 800) + rng.normal(0, 0.25, 800)
    ml = (true + rng.normal(0, 0.15, 800)).round(1)
    mw = (0.8 + 0.8 * true + rng.normal(0, 0.22, 800)).round(1)
    is_given = rule(ml, mw, rng.uniform(size=800))
    return table(ml=ml, mw=np.where(is_given, mw, np.nan)), np.where(is_given, np.nan, mw)


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        (lambda ml, mw, dice: mw >= 3, r"above (2\.9|3\.0)"),
        (lambda ml, mw, dice: (mw >= 3) & (dice < 0.5), r"above (2\.9|3\.0)"),
        (lambda ml, mw, dice: mw <= 2.8, r"below 2\.[89]"),
        (lambda ml, mw, dice: (mw >= 2.7) & (mw <= 3.4), r"from 2\.[67] to 3\.[45]"),
    ],
)
def test_a_threshold_in_the_target_is_found_and_allowed_for(rule, said):
    rows, withheld = with_mw_only_where(rule)
    relation = bayesmd.fit_relation(rows, "ML")
    assert re.search(f"Mw exists mostly {said}", str(relation))
    assert relation.definition.slope == pytest.approx(0.8, abs=0.14)
    assert relation.fits.slope["ordinary"] < 0.65
    # Events that were chosen by their Mw have some bias even under the true line.
    under_true_line = np.nanmean(0.8 + 0.8 * rows.ml - withheld)
    assert np.nanmean(bayesmd.convert(rows).mw - withheld) == pytest.approx(
        under_true_line, abs=0.2
    )


@pytest.mark.parametrize(
    "rule",
    [
        lambda ml, mw, dice: ml >= 2.7,
        lambda ml, mw, dice: ml <= 2.4,
        lambda ml, mw, dice: dice < 0.3,
    ],
)
def test_where_the_target_does_not_decide_the_events_without_it_change_nothing(rule):
    rows, _ = with_mw_only_where(rule)
    fits = (bayesmd.fit_relation(x, "ML").definition for x in (rows, rows.dropna(subset="mw")))
    assert next(fits) == next(fits)
