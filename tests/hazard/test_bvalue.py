import warnings

import numpy as np
import pandas as pd
import pytest
from support.cases import CASES
from support.catalogues import table

import bayesmd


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


@pytest.mark.slow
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


def test_rates_a_year_come_with_intervals(tmp_path):
    rng = np.random.default_rng(0)
    times = pd.date_range("2000-01-01", "2010-01-01", periods=5000, tz="UTC")
    rows = table(ml=2 + rng.exponential(1 / np.log(10), 5000), origin_time=times)
    found = bayesmd.bvalue(rows, above=[3, 4], output=tmp_path / "b.csv")
    assert found.converged
    assert (found.rates.per_year_lower < [50, 5]).all()
    assert (found.rates.per_year_upper > [50, 5]).all()
    assert found.rates.per_year.tolist() == pytest.approx([50, 5], rel=0.15)
    assert pd.read_csv(tmp_path / "b.csv").quantity[3] == "per_year_above_3"
    assert "give origin times or --years" in str(bayesmd.bvalue(rows.drop(columns="origin_time")))


@pytest.mark.slow
def test_the_format_and_a_conversion_do_not_change_the_b_value(scale, tmp_path):
    rows = bayesmd.simulate(400, 8, seed=2, network_seed=0)
    found = {}
    for suffix in (".csv", ".xml", ".nordic"):
        bayesmd.predict(rows, scale, output=tmp_path / f"catalogue{suffix}")
        found[suffix] = bayesmd.bvalue(tmp_path / f"catalogue{suffix}").table.loc["b"]
    for suffix in (".xml", ".nordic"):
        np.testing.assert_allclose(found[suffix], found[".csv"], atol=0.02)
    in_mw = bayesmd.convert(tmp_path / "catalogue.csv", "syria-ml-to-mw")
    b = bayesmd.bvalue(in_mw).table.loc["b"] * 0.7  # the relation's slope
    assert b.estimate == pytest.approx(found[".csv"].estimate, abs=0.04)
    assert b.upper - b.lower > found[".csv"].upper - found[".csv"].lower


def test_types_that_divide_a_catalogue_are_pooled():
    with pytest.warns(bayesmd.DataWarning, match=r"pooled: Md \(774 events\), ML \(87"):
        found = bayesmd.bvalue(CASES / "catalogues" / "mixed_types.csv", above=3.5)
    assert found.b == pytest.approx(1, abs=0.05)
    assert (found.rates["count"][0], found.rates.listed[0]) == (pytest.approx(24, abs=2), 22)
    assert found.fits_counts


def test_a_selection_of_events_gives_no_completeness_and_fits_no_law():
    path = CASES / "catalogues" / "chosen_events.csv"
    with pytest.raises(bayesmd.InputError, match="give --completeness"):
        bayesmd.bvalue(path)
    with pytest.warns(bayesmd.DataWarning, match="does NOT fit"):
        assert not bayesmd.bvalue(path, completeness=2.5).fits_counts


def test_an_uncertain_completeness_gives_a_warning_and_the_right_b():
    with pytest.warns(bayesmd.DataWarning, match="completeness magnitude of .* is uncertain"):
        found = bayesmd.bvalue(CASES / "catalogues" / "sixty_events.csv")
    assert found.b == pytest.approx(1.10, abs=0.03)
    assert found.table.lower.b == pytest.approx(0.83, abs=0.03)
    assert found.table.upper.b == pytest.approx(1.84, abs=0.2)


def test_small_catalogues_get_a_right_b():
    """Forty synthetic events with b = 1, of which about half lie above Mc."""
    found = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        ml = rng.normal(1.5, 0.1, 40) + rng.exponential(1 / np.log(10), 40)
        found.append(bayesmd.bvalue(table(ml=ml.round(1))).table.loc["b"])
    b = pd.DataFrame(found)
    assert ((b.lower < 1) & (b.upper > 1)).sum() >= 8
    assert b.estimate.median() == pytest.approx(1, abs=0.15)
    assert (b.upper / b.lower).median() < 3


def test_a_well_known_completeness_gives_no_warning():
    ml = 2 + np.random.default_rng(0).exponential(1 / np.log(10), 500)
    with warnings.catch_warnings(action="error", category=bayesmd.DataWarning):
        assert bayesmd.bvalue(table(ml=ml)).b == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    "name", ["waveforms/ridgecrest/catalog.xml", "bulletins/calaveras/readings.csv"]
)
def test_real_selections_of_events_are_refused(data, name):
    with pytest.raises(bayesmd.InputError, match=r"cannot be estimated.* give --completeness"):
        bayesmd.bvalue(data / name)


@pytest.mark.parametrize("completeness", [None, 1.5])
def test_a_completeness_that_changes_with_time_is_found_and_dated(completeness):
    ml = (1.45 + np.random.default_rng(1).exponential(1 / np.log(10), 3000)).round(1)
    events = pd.DataFrame({"time": pd.date_range("2000", "2020", periods=3000), "ml": ml})
    assert bayesmd.bvalue(events, completeness=completeness).fits_counts
    grown = events[(events.time >= "2010") | (events.ml > 2.5)]
    with pytest.warns(bayesmd.DataWarning, match="NOT fit the whole period.* before 2010-0[12]"):
        assert not bayesmd.bvalue(grown, completeness=completeness).fits_counts
    mended = bayesmd.bvalue(grown, completeness=2.6)
    assert (mended.fits_counts, mended.b) == (True, pytest.approx(1, abs=0.15))


def test_best_magnitudes_are_read():
    """Half of them are exact. The others are posterior means, which lie low and close together."""
    rng = np.random.default_rng(0)
    true, sd = 1 + rng.exponential(1 / np.log(10), 20_000), np.resize([0.01, 0.3], 20_000)
    best = rng.normal(true, sd) - np.log(10) * sd**2
    found = bayesmd.bvalue(
        table(md=best + 1, best_magnitude=best, best_sd=sd), completeness=2, above=2.5
    )
    assert found.b == pytest.approx(1, abs=0.06)
    assert found.rates["count"][0] == pytest.approx((true > 2.5).sum(), rel=0.1)


def test_a_formulas_catalogue_gives_one_b_in_every_format(tmp_path):
    rows, found = bayesmd.simulate(200, 2, slope=2.6), set()
    for path in (tmp_path / f"all.{suffix}" for suffix in ("csv", "xml", "nordic")):
        bayesmd.predict(rows, "lee-1972", events=rows, output=path)  # a bulletin keeps their ML
        found.add(bayesmd.bvalue(path, completeness=1).b)
    assert len(found) == 1
    assert bayesmd.bvalue(path, magnitude="ML", completeness=1.5).b not in found
