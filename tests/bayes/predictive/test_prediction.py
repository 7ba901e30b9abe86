import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesmd
from bayesmd.bayes.model.design import build_design
from bayesmd.bayes.model.event_readings import EventReadings
from bayesmd.bayes.model.magnitudes import MagnitudeModel
from bayesmd.bayes.model.terms.base import with_constant
from bayesmd.formats.read import load_readings


def event(stations, duration_s=50.5, **columns):
    given = {"event_id": "e", "station": stations, "duration_s": duration_s}
    return pd.DataFrame(given | {"epicentral_km": 80.0, "depth_km": 10.0} | columns)


def one(rows, scale, **options):
    return bayesmd.predict(rows, scale, **options).iloc[0]


def with_truth(catalogue, readings):
    return catalogue.join(
        readings.groupby("event_id")[["reference_magnitude", "true_magnitude"]].first(),
        on="event_id",
    )


@pytest.mark.parametrize("level", [0.5, 0.9])
@pytest.mark.parametrize("population", ["calibration", "flat"])
def test_intervals_hold_on_new_events(scale, later_events, level, population):
    found = with_truth(
        bayesmd.predict(later_events, scale, level=level, population=population), later_events
    )
    assert found.reference_magnitude.between(
        found.md_lower, found.md_upper
    ).mean() == pytest.approx(level, abs=0.06)


@pytest.mark.parametrize(
    "rows",
    [
        event(["S01"]),
        event(["S01", "S02"], [40.5, 70.5]),
        event(["S01", "S02", "S03"], [40.5, 45.5, 60.5], censored=[False, False, True]),
        event(["S04"], censored=True),
    ],
)
def test_the_shortcut_agrees_with_integrating_every_draw(scale, rows):
    draws, basis = scale.parameters, scale.metadata.basis
    loaded = load_readings(rows, {}, blind=True).rows
    design = build_design(EventReadings(loaded, np.zeros(len(rows), int), scale.sites), basis)
    size, known = np.linspace(-2, 2, 2001)[:, None], with_constant(design.covariates)
    model, mean = MagnitudeModel(draws.scalars, basis), known @ draws.population
    curved, steepness = model.curved(size)
    tail, spread = model.tail_scale / model.line_slope, model["population_spread"]
    width = np.sqrt(spread**2 - tail**2)
    mass = steepness * stats.exponnorm.pdf(curved, tail / width, mean - tail, width)
    for site, y, path, bound in zip(
        design.site, design.log_duration, design.reading_columns, design.bound, strict=True
    ):
        pick = stats.t(
            4,
            basis.log_duration + size + draws.station_term[site] + path @ draws.reading_effect,
            draws.site_scatter[site],
        )
        mass *= pick.sf(y) if bound else pick.pdf(y)
    rng, below = np.random.default_rng(0), mass.cumsum(axis=0) / mass.sum(axis=0)
    sizes = np.array(
        [size[(below < rng.uniform(size=mass.shape[1])).sum(axis=0), 0] for _ in range(100)]
    )
    columns = basis.scatter_columns(design.read_duration, design.n_stations)
    scatter = model.reference_error(scale.metadata.reference_sd**2, columns)
    md = scatter.draws(model.given_duration(sizes, mean, known @ draws.regression), rng)
    found, (lower, upper) = one(rows, scale), np.quantile(md, [0.05, 0.95])
    # Above a bare lower bound, the shortcut keeps a longer tail on purpose.
    tolerance = (0.25 if design.bound.all() else 0.1) * (upper - lower)
    np.testing.assert_allclose(
        found[["md", "md_lower", "md_upper"]].astype(float),
        [md.mean(), lower, upper],
        atol=tolerance,
    )


def test_better_evidence_gives_a_narrower_interval(scale):
    def sd(*stations, **columns):
        return one(event(list(stations), **columns), scale).md_sd

    assert sd(*scale.sites.index) < sd("S01", "S02") < sd("S01") < sd("NEW")
    assert sd("S01") < min(sd("S01", weight=0.25), sd("S01", duration_sd_s=15.0))
    assert sd("S01", "S01", "S01") < sd("NEW")
    assert sd("S01", "S01", "S01") > sd("S01", "S02")
    assert sd("S01", duration_s=3.001) < sd("S01", duration_s=3.0)  # whole seconds are rounded


def test_a_longer_coda_is_always_a_larger_event(scale):
    durations_s = np.geomspace(1.5, 5000.5, 60)
    rows = event("S01", durations_s, event_id=[f"e{at}" for at in range(60)])
    for population in ("calibration", "flat"):
        catalogue = bayesmd.predict(rows, scale, population=population)
        assert (np.diff(catalogue.md) > 0).all()
    assert "out_of_range_duration" in catalogue["flags"].iloc[-1]


def test_a_stray_pick_is_discounted_and_flagged(scale, network):
    rows = network[network.event_id == network.event_id[0]].copy()
    clean = one(rows, scale).md
    rows.loc[0, "duration_s"] *= 8
    assert one(rows, scale).md == pytest.approx(clean, abs=0.06)
    assert scale.station_magnitudes(rows).outlier[0]


@pytest.mark.parametrize(
    ("rows", "flag"),
    [
        (event(["NEW"]), "unseen_station"),
        (event(["S01"], censored=True), "lower_bound"),
        (event(["S01"], epicentral_km=np.nan), "no_distance"),
        (event(["S01"], depth_km=np.nan), "no_depth"),
        (event(["S01"], epicentral_km=900.0), "out_of_range_distance"),
        (event([f"S0{n}" for n in range(1, 7)], [20.5] * 3 + [150.5] * 3), "readings_disagree"),
    ],
)
def test_a_doubtful_event_gets_a_magnitude_and_a_flag(scale, rows, flag):
    found = one(rows, scale)
    assert found.md_lower < found.md < found.md_upper
    assert flag in found["flags"]


@pytest.mark.parametrize(
    ("change", "reason"), [({"duration_s": -1.0}, "bad_value"), ({"weight": 0.0}, "zero_weight")]
)
def test_an_event_without_a_usable_reading_keeps_its_row(scale, change, reason):
    for rows in (
        event(["S01"], **change),
        pd.concat([event(["S01"], **change), event(["S01"], event_id="f")]),
    ):
        found = one(rows, scale)
        assert np.isnan(found.md)
        assert (found.n_stations, found["flags"]) == (0, f"no_usable_reading;{reason}")


def test_p_above_agrees_with_the_interval(scale):
    found = one(event(["S01"]), scale)
    chances = [one(event(["S01"]), scale, above=found[x]).p_above for x in ("md_lower", "md_upper")]
    assert chances == pytest.approx([0.95, 0.05], abs=0.001)
    assert found.calibrated_to == "ML"
    with pytest.raises(bayesmd.InputError, match="gives none"):
        one(event(["S01"]), "lee-1972", above=3)


def test_references_are_never_read_and_the_input_is_not_changed(scale, network):
    spoiled = network.assign(reference_magnitude="nonsense")
    before = spoiled.copy()
    pd.testing.assert_frame_equal(bayesmd.predict(spoiled, scale), bayesmd.predict(network, scale))
    pd.testing.assert_frame_equal(spoiled, before)


@pytest.mark.slow
def test_populations():
    noisy = {"event_scatter": 0.35, "reference_sd": 0.0}
    scale = bayesmd.calibrate(bayesmd.simulate(500, 3, **noisy))
    rows = bayesmd.simulate(3000, 3, seed=1, network_seed=0, **noisy)
    found = {
        name: with_truth(bayesmd.predict(rows, scale, population=name), rows)
        for name in ("calibration", "flat", "gutenberg-richter")
    }
    slope = {
        name: np.polyfit(table.true_magnitude, table.md, 1)[0] for name, table in found.items()
    }
    assert slope["calibration"] < 0.75
    assert slope["flat"] == pytest.approx(1, abs=0.1)
    # Among events that look large, more are small ones overestimated than the reverse.
    large = found["flat"].md > 2.6
    bias = {name: (table.md - table.true_magnitude)[large].mean() for name, table in found.items()}
    assert abs(bias["gutenberg-richter"]) < 0.12 < bias["flat"]


@pytest.mark.parametrize("population", ["calibration", "flat"])
def test_draws_match_the_catalogue_and_share_the_scales_error(scale, later_events, population):
    draws = scale.draws(later_events, population=population)
    catalogue = bayesmd.predict(later_events, scale, population=population)
    assert float((draws.std("draw") / catalogue.md_sd.to_numpy()).median()) == pytest.approx(
        1, abs=0.05
    )
    assert float(draws.mean()) == pytest.approx(catalogue.md.mean(), abs=0.005)
    if_independent = np.sqrt((catalogue.md_sd**2).sum()) / len(catalogue)
    assert draws.mean("event_id").std() > 1.7 * if_independent


def test_predict_imports_no_sampler(scale, network, tmp_path):
    scale.save(tmp_path / "scale.nc")
    network.to_csv(tmp_path / "readings.csv", index=False)
    program = (
        "import sys, bayesmd; bayesmd.predict('readings.csv', 'scale.nc');"
        "sys.exit(' '.join({'pymc', 'nutpie', 'obspy', 'numba', 'matplotlib'}"
        " & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
