"""What users stored opens in every later release. The files in stored/ are never remade."""

import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesmd

STORED = Path(__file__).parents[2] / "stored" / "v1"


@pytest.mark.parametrize("name", ["bayesian.nc", "least-squares.nc", "least-squares.toml"])
def test_a_version_1_scale_gives_the_magnitudes_that_it_gave(name):
    expected = pd.read_csv(STORED / f"{name.split('.')[0]}-catalogue.csv")
    found = bayesmd.predict(STORED / "readings.csv", STORED / name)
    columns = [name for name in expected if name.startswith("md")]
    np.testing.assert_allclose(found[columns], expected[columns], atol=1e-3)
    assert "M_D = " in str(bayesmd.load_scale(STORED / name))


@pytest.mark.parametrize("population", ["calibration", "flat", "gutenberg-richter"])
@pytest.mark.parametrize("name", ["levels", "network"])
def test_levels_censoring_epochs_and_presence_give_their_version_1_catalogues(
    name, population, tmp_path
):
    stem = name if population == "calibration" else f"{name}-{population}"
    expected = pd.read_csv(STORED / f"{stem}-catalogue.csv")
    bayesmd.load_scale(STORED / f"{name}.nc").save(tmp_path / "copy.nc")
    for scale in (STORED / f"{name}.nc", tmp_path / "copy.nc"):
        found = bayesmd.predict(STORED / "levels-new-readings.csv", scale, population=population)
        numbers = expected.select_dtypes("number")
        np.testing.assert_allclose(found[numbers.columns], numbers, atol=2e-4)
        assert found["flags"].tolist() == expected["flags"].fillna("").tolist()


def test_a_version_1_catalogue_relation_and_preset_open():
    assert (
        bayesmd.convert(STORED / "bayesian-catalogue.csv", STORED / "relation.toml", to="ML")
        .ml.notna()
        .all()
    )
    assert (
        "presence_effect"
        in bayesmd.pymc_model(STORED / "readings.csv", STORED / "preset.toml").named_vars
    )


def test_saving_changes_nothing(scale, network, tmp_path):
    scale.save(tmp_path / "first.nc")
    bayesmd.load_scale(tmp_path / "first.nc").save(tmp_path / "second.nc")
    again = bayesmd.load_scale(tmp_path / "second.nc")
    pd.testing.assert_frame_equal(bayesmd.predict(network, again), bayesmd.predict(network, scale))
    assert bayesmd.export(again, "seisan") == bayesmd.export(scale, "seisan")


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["bayesmd_format_version"] = 99


def gutted(path):
    with h5py.File(path, "r+") as file:
        del file["posterior"]


def inflated(path):
    with h5py.File(path, "r+") as file:
        file.create_dataset("huge", (10**6, 10**6), float, chunks=True)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "cut short"),
        (lambda path: path.write_text("event_id"), "not a bayesmd scale"),
        (
            lambda path: xr.Dataset({"x": 1}).to_netcdf(path, engine="h5netcdf"),
            "not a bayesmd scale",
        ),
        (newer, "Upgrade"),
        (gutted, "damaged"),
        (inflated, "limit"),
    ],
)
def test_a_bad_scale_file_is_refused(spoil, message, write):
    spoil(path := write((STORED / "bayesian.nc").read_bytes(), "scale.nc"))
    with pytest.raises(bayesmd.InputError, match=message):
        bayesmd.load_scale(path)


def test_a_version_1_scale_advises_recalibrating_outside_its_range():
    rows = pd.read_csv(STORED / "readings.csv")
    with pytest.warns(bayesmd.DataWarning, match="better to recalibrate"):
        bayesmd.predict(rows.assign(duration_s=2.5), STORED / "bayesian.nc")
    with warnings.catch_warnings(record=True, action="always") as caught:
        bayesmd.predict(rows.assign(duration_s=rows.duration_s.median()), STORED / "bayesian.nc")
    assert not [x for x in caught if "recalibrate" in str(x.message)]


@pytest.mark.parametrize("name", ["hierarchical", "network"])
def test_a_copy_of_a_version_1_preset_loads(name):
    model = bayesmd.pymc_model(STORED / "levels-readings.csv", STORED / f"{name}-preset.toml")
    assert ("presence_effect" in model.named_vars) == (name == "network")


@pytest.mark.parametrize(("version", "said"), [(2, "Effect of analyst"), (3, "exists only from")])
def test_a_later_scale_gives_the_catalogue_that_it_gave(version, said):
    """That of version 3 has zones, an edge, a step, untied stations, a floor and a ceiling."""
    folder = STORED.with_name(f"v{version}")
    scale, expected = bayesmd.load_scale(folder / "scale.nc"), pd.read_csv(folder / "catalogue.csv")
    found = bayesmd.predict(folder / "readings.csv", scale, use_references=True, above=3)
    numbers = expected.select_dtypes("number")
    np.testing.assert_allclose(found[numbers.columns], numbers, atol=2e-4)
    assert "log_likelihood" in scale.to_datatree()
    # The stored catalogues also flag events that have a reference, which is wrong.
    references = (
        pd.read_csv(folder / "readings.csv").groupby("event_id").reference_magnitude.first()
    )
    flags, has_reference = expected["flags"].fillna(""), expected.event_id.map(references).notna()
    flags[has_reference] = flags.str.replace("below_references;", "")
    # They also lack `before_s`, since synthetic readings were not checked for it.
    assert (
        found["flags"].str.replace(r"before_s;|;?before_s", "", regex=True).tolist()
        == flags.tolist()
    )
    assert said in str(scale)


def test_a_version_4_scale_gives_the_catalogue_that_it_gave():
    folder = STORED.with_name("v4")
    expected = pd.read_csv(folder / "catalogue.csv", dtype={"scale_id": str})
    found = bayesmd.predict(
        folder / "readings.csv", folder / "scale.nc", use_references=True, above=3
    )
    numbers = expected.select_dtypes("number")
    np.testing.assert_allclose(found[numbers.columns], numbers, atol=2e-4)
    assert found["flags"].tolist() == expected["flags"].tolist()


@pytest.mark.parametrize("version", [2, 3])
def test_an_older_scale_that_is_saved_again_gives_the_same_catalogue(version, tmp_path):
    folder = STORED.with_name(f"v{version}")
    bayesmd.load_scale(folder / "scale.nc").save(tmp_path / "scale.nc")
    first, second = (
        bayesmd.predict(folder / "readings.csv", x / "scale.nc") for x in (folder, tmp_path)
    )
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize("version", [3, 4])
def test_only_an_older_scale_takes_a_simulated_duration_before_s_as_it_stands(version):
    folder = STORED.with_name(f"v{version}")
    stations = pd.read_csv(folder / "readings.csv").station.unique()[:2]
    rows = pd.DataFrame({"event_id": "e", "station": stations, "depth_km": 5})
    rows = rows.assign(duration_s=[12.5, 8.5], epicentral_km=[20, 150])
    real, synthetic = (
        bayesmd.predict(rows.assign(flags=flag), folder / "scale.nc").iloc[0]
        for flag in ("", "synthetic")
    )
    assert "before_s" in real["flags"]
    assert "before_s" in synthetic["flags"]
    assert (real.md == synthetic.md) == (version == 4)
