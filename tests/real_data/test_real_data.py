"""Checks on real bulletins and waveforms. They skip where those are absent."""

import numpy as np
import obspy
import pandas as pd
import pytest

import bayesmd

BULLETINS = {
    "dominican": "bulletin.out",
    "lena": "hyp.out",
    "norway": "mag2nor.cat",
    "calaveras": "Calaveras.arc",
}


@pytest.mark.parametrize("name", BULLETINS)
def test_a_bulletin_agrees_with_an_independent_parse(data, name):
    found = bayesmd.read(data / "bulletins" / name / BULLETINS[name])
    expected = pd.read_csv(
        data / "bulletins" / name / "readings.csv",
        dtype={"station": str},
        parse_dates=["origin_time"],
    )
    # That parse numbers its events, and writes a missing station magnitude as zero.
    columns = expected.columns.drop(["event_id", "agency_station_md"], errors="ignore")
    pd.testing.assert_frame_equal(
        found[columns].replace("", np.nan), expected[columns], check_dtype=False
    )
    assert (pd.factorize(found.event_id)[0] == pd.factorize(expected.event_id)[0]).all()


@pytest.mark.parametrize(
    ("sample", "count"),
    [
        ("hypoinverse*.arc", 108),
        ("hypo71*", 18),
        ("quakeml_uu*", 11),
        ("quakeml_uw*", 3),
        ("nordic2_END*", 2),
    ],
)
def test_samples(data, sample, count):
    assert bayesmd.read(list((data / "formats").glob(sample))).duration_s.count() == count


@pytest.mark.parametrize(("name", "events"), [("norway", 81), ("lena", 949), ("dominican", 1008)])
def test_agencies_formulas_give_their_magnitudes(data, name, events):
    path = data / "bulletins" / name / BULLETINS[name]
    theirs = bayesmd.read(path).groupby("event_id").agency_event_md.first()
    misses = (bayesmd.predict(path, name).set_index("event_id").md - theirs).dropna()
    assert len(misses) >= events
    assert misses.abs().max() < 0.055


def test_obspy_finds_our_magnitude_in_a_real_nordic_file(data, tmp_path):
    source = data / "formats" / "nordic_25-0337-32L.S199606"
    md = bayesmd.predict(source, "norway", output=tmp_path / "out.nordic").md[0]
    (before,), (after,) = obspy.read_events(source), obspy.read_events(tmp_path / "out.nordic")
    assert len(after.origins) == len(before.origins)
    assert after.origins[0].origin_uncertainty == before.origins[0].origin_uncertainty
    assert [m.mag for m in after.magnitudes if m.creation_info.agency_id == "BMD"] == [round(md, 1)]


def test_a_fixed_level_gives_the_agencys_durations(data):
    folder = data / "waveforms" / "ncsn"
    ours = bayesmd.measure(
        folder / "waveforms",
        folder / "catalog.xml",
        folder / "stations.csv",
        level_counts=52,
        band_hz=(1, 10),
    )
    ours["seed_id"] = ours[["network", "station", "location", "channel"]].agg(".".join, axis=1)
    both = pd.read_csv(folder / "index.csv", dtype={"event_id": str}).merge(
        ours, on=["event_id", "seed_id"]
    )
    misses = np.log10(both.duration_s / both.coda_label_s).dropna()
    assert len(misses) >= 90
    assert misses.abs().median() <= 0.03


@pytest.mark.slow
def test_ridgecrest_from_seismograms_to_held_out_magnitudes(data):
    folder = data / "waveforms" / "ridgecrest"
    readings = bayesmd.measure(
        folder / "waveforms", folder / "catalog.xml", folder / "stations.xml"
    )
    scores = bayesmd.compare(readings).scores
    ours = scores.iloc[0]
    assert ours.events == 56
    assert ours.rmse < min(0.125, scores.rmse["least-squares-full"])
    assert 0.82 <= ours.coverage <= 0.98
