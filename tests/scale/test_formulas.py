import numpy as np
import pandas as pd
import pytest

import bayesmd
from bayesmd.core.definitions import PAPERS


def reading(duration_s, epicentral_km=100.0, depth_km=10.0, **columns):
    given = {"event_id": "e", "station": "X", "duration_s": np.atleast_1d(duration_s)}
    return pd.DataFrame(given | {"epicentral_km": epicentral_km, "depth_km": depth_km} | columns)


def test_anb1_matches_its_table_after_truncation():
    table = pd.read_csv(PAPERS / "anb1_readings.csv")
    catalogue = bayesmd.predict(table, "anb1")
    assert (np.floor(10 * catalogue.md) / 10 == table.published_md).sum() == 41
    assert catalogue[["md_sd", "md_lower", "md_upper", "level"]].isna().all(axis=None)


def test_imos_matches_its_table_but_for_two_rows():
    table = pd.read_csv(PAPERS / "imos_readings.csv")
    # The table is printed without the station corrections.
    md = bayesmd.predict(table.drop(columns="station"), "imos").md
    assert table.no[(md - table.published_md).abs() > 0.011].tolist() == [13, 17]
    assert (bayesmd.predict(table, "imos").md - md)[0] == pytest.approx(-0.02412, abs=2e-4)


@pytest.mark.parametrize(
    ("name", "rows", "md"),
    [
        ("zagros", reading(100, 80, 60), -17.4 + 20.64 - 0.32),
        ("syria", reading(100), -3 + 5.2 + 0.1),
        ("eaton-1992", reading(100, 20, 15), -0.81 + 4.44 + 0.022 - 0.1 + 0.07),
        ("eaton-1992", reading(100, 400, 5), -0.81 + 4.44 + 0.44 + 0.03),
        ("hawaii", reading(100), -1.424 + 3.766 + 0.418),
        ("hawaii", reading(1000), -0.267 + 5.751),
        ("alaska", reading(100, np.nan, 100), -1.15 + 4 + 0.7),
        (
            "michaelson-1990",
            reading([10, 90, 500], travel_time_s=10, station=list("ABC")),
            -1.03 + 4.2 + 0.268,
        ),
        ("michaelson-1990", reading(100, rule="lapse"), -1.03 + 4.2 + 0.268),
        (
            "lee-1972",
            reading([100, 10], censored=[False, True], station=list("AB")),
            -0.87 + 4 + 0.35,
        ),
    ],
)
def test_published_formulas(name, rows, md):
    assert bayesmd.predict(rows, name).md[0] == pytest.approx(md, abs=1e-4)


def test_every_published_scale_is_documented():
    names = bayesmd.scales()["name"].tolist()
    assert {"anb1", "lee-1972"} <= set(names)
    for name in names:
        definition = bayesmd.scales(name).definition
        assert all([definition.citation, definition.duration.definition, definition.caveats])


@pytest.mark.parametrize(
    ("rows", "flag"),
    [
        (reading(300), "out_of_range_magnitude"),
        (reading(110, 250), "out_of_range_distance"),
        (reading(110, np.nan), "no_distance"),
        (reading(110, censored=True), "lower_bound"),
        (reading(110, rule="auto"), "other_rule"),
    ],
)
def test_a_formula_flags_what_it_cannot_vouch_for(rows, flag):
    assert bayesmd.predict(rows, "zagros")["flags"][0] == flag


def test_a_users_own_scale(write):
    text = '[formula]\nconstant = -1\nlog_duration = 2\n[station_corrections]\n"NS.X" = 0.25\n'
    assert (
        bayesmd.predict(reading(100, network="ns"), write(text.encode("utf-16"), "own.toml")).md[0]
        == 3.25
    )
    with pytest.raises(
        bayesmd.InputError, match=r"log_duration is missing.*log_duraton is not a known"
    ):
        bayesmd.load_scale(write(text.replace("duration", "duraton"), "own.toml"))
    with pytest.raises(bayesmd.InputError, match="line 2"):
        bayesmd.load_scale(write(text.replace("-1", "-1,5"), "own.toml"))


@pytest.mark.parametrize("distance", ["none", "epicentral"])
@pytest.mark.parametrize("correction", ["reference", "event-mean"])
def test_least_squares_is_the_papers_method(network, distance, correction):
    rows = network[~network.censored]
    scale = bayesmd.calibrate(
        network, "least-squares", distance=distance, station_correction=correction
    )
    design = np.column_stack(
        [np.ones(len(rows)), np.log10(rows.duration_s), rows.epicentral_km * (distance != "none")]
    )
    coefficients = np.linalg.lstsq(design, rows.reference_magnitude)[0]
    md = pd.Series(design @ coefficients, rows.index)
    target = (
        rows.reference_magnitude
        if correction == "reference"
        else md.groupby(rows.event_id).transform("mean")
    )
    assert scale.magnitude(100, 50) == pytest.approx(coefficients @ [1, 2, 50])
    np.testing.assert_allclose(
        scale.station_corrections().correction, (target - md).groupby(rows.station).mean()
    )


def test_orthogonal_regression_is_the_principal_axis(network):
    rows = network[~network.censored]
    axis = np.linalg.eigh(np.cov(np.log10(rows.duration_s), rows.reference_magnitude))[1][:, -1]
    scale = bayesmd.calibrate(network, "orthogonal", distance="none")
    assert scale.magnitude(100) - scale.magnitude(10) == pytest.approx(axis[1] / axis[0])
