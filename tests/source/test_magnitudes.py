import numpy as np
import obspy
import pandas as pd
import pytest
from support.records import ORIGIN, picks, sites

import bayesmd
from bayesmd.evaluation.seismograms import synthetic_inventory

RATE_HZ, SIZE, DISTANCE_KM = 100.0, 12000, 30.0


def through_response(displacement_spectrum, inventory, seed_id, seed=0):
    """A record that starts 50 s before the origin, from a spectrum in metre-seconds."""
    frequency_hz = np.fft.rfftfreq(SIZE, 1 / RATE_HZ)
    response = inventory.get_response(seed_id, ORIGIN).get_evalresp_response_for_frequencies(
        frequency_hz, "DISP"
    )
    counts = np.fft.irfft(displacement_spectrum(frequency_hz) * response) * RATE_HZ
    counts += np.random.default_rng(seed).normal(0, 1e-4 * np.abs(counts).max(), SIZE)
    header = dict(
        zip(["network", "station", "location", "channel"], seed_id.split("."), strict=True)
    )
    return obspy.Trace(counts, header | {"sampling_rate": RATE_HZ, "starttime": ORIGIN - 50})


def brune_source(mw, corner_hz):
    def spectrum(f):
        plateau = (
            10 ** (1.5 * mw + 9.1) * 0.6 * 2 / (4 * np.pi * 2700 * 3500**3 * DISTANCE_KM * 1e3)
        )
        loss = np.exp(-np.pi * (np.sqrt(f) * DISTANCE_KM / 3.5 / 200 + f * 0.03))
        return plateau / (1 + 1j * f / corner_hz) ** 2 * loss * np.exp(-2j * np.pi * f * 58.65)

    return spectrum


@pytest.fixture(scope="module")
def real_station():
    """The real response of a broadband station, from ObsPy's own example, moved to 30 km."""
    inventory = obspy.read_inventory().select(station="FUR", channel="HHZ")
    inventory[0][0].latitude, inventory[0][0].longitude = sites("A").latitude[0], 0
    return inventory


@pytest.mark.parametrize(("mw", "corner_hz"), [(2.0, 12.0), (3.0, 5.0), (4.0, 1.5), (5.0, 0.6)])
def test_brune_sources_come_back_through_a_real_response(real_station, mw, corner_hz):
    trace = through_response(brune_source(mw, corner_hz), real_station, "GR.FUR..HHZ")
    found = bayesmd.mw(trace, picks(["FUR"]), real_station, component="vertical").iloc[0]
    assert found.reference_magnitude == pytest.approx(mw, abs=0.05)
    assert found.corner_hz == pytest.approx(corner_hz, rel=0.1)
    assert found.radius_m == pytest.approx(0.37 * 3500 / found.corner_hz, rel=0.01)
    assert found.stress_drop_mpa == pytest.approx(
        0.44 * found.moment_n_m / found.radius_m**3 / 1e6, rel=0.01
    )
    assert found["flags"] == ""


def test_a_corner_outside_the_band_is_flagged(real_station, tmp_path):
    trace = through_response(brune_source(1, 90), real_station, "GR.FUR..HHZ")
    assert (
        bayesmd.mw(trace, picks(["FUR"]), real_station, plots=tmp_path)["flags"][0]
        == "corner_above_band"
    )
    assert (tmp_path / "one.png").exists()


def test_a_station_without_a_response_is_skipped_with_the_reason(real_station, tmp_path):
    trace = through_response(brune_source(3, 5), real_station, "GR.FUR..HHZ")
    other = trace.copy()
    other.stats.station = "NONE"
    table = bayesmd.mw(
        [trace, other], picks(["FUR", "NONE"]), real_station, station_output=tmp_path / "s.csv"
    )
    assert table.n_stations[0] == 1
    assert pd.read_csv(tmp_path / "s.csv")["flags"][1] == "no_response"
    with pytest.raises(bayesmd.InputError, match="StationXML"):
        bayesmd.mw(trace, picks(["FUR"]), sites(["FUR"]))


def shared_among(shares, station="A", mw=3.0):
    """One S wave, of which each channel records its share of the amplitude."""
    inventory = synthetic_inventory(sites(station), list(shares))
    source = brune_source(mw, 5.0)
    return [
        through_response(lambda f, k=share: k * source(f), inventory, f"SY.{station}..{channel}")
        for channel, share in shares.items()
    ]


SHARES = {"HHZ": 2 / 7, "HHN": 3 / 7, "HHE": 6 / 7}  # their squares sum to 1


@pytest.mark.parametrize("names", [["HHZ", "HHN", "HHE"], ["UD2", "NS2", "EW2"]])
def test_three_components_give_the_whole_moment(names, tmp_path):
    traces = shared_among(dict(zip(names, SHARES.values(), strict=True)))
    inventory = synthetic_inventory(sites("A"), names)
    found = bayesmd.mw(traces, picks("A"), inventory, plots=tmp_path).iloc[0]
    assert found.reference_magnitude == pytest.approx(3, abs=0.02)
    assert (found.n_stations, found.vertical_correction, found.vertical_correction_sd) == (1, 0, 0)


def test_a_vertical_alone_gets_the_usual_factor_and_its_error(caplog):
    given = shared_among({"HHZ": 0.4}), picks("A"), synthetic_inventory(sites("A"), ["HHZ"])
    with caplog.at_level("INFO"):
        found = bayesmd.mw(*given).iloc[0]
    plain = bayesmd.mw(*given, component="vertical").iloc[0]
    assert found.reference_magnitude - plain.reference_magnitude == pytest.approx(0.247, abs=0.002)
    assert found.reference_sd == pytest.approx(np.hypot(plain.reference_sd, 0.1), abs=0.002)
    assert "multiplied by 2.35" in caplog.text


def test_the_factor_is_measured_where_a_station_has_three_components(tmp_path):
    traces = shared_among(SHARES) + shared_among({"HHZ": SHARES["HHZ"]}, "B")
    inventory = synthetic_inventory(sites("AB"), list(SHARES))
    bayesmd.mw(traces, picks("AB"), inventory, station_output=tmp_path / "s.csv")
    alone = pd.read_csv(tmp_path / "s.csv").set_index("station").loc["B"]
    assert alone.vertical_correction == pytest.approx(2 / 3 * np.log10(3.5), abs=0.01)
    assert alone.mw == pytest.approx(3, abs=0.02)


def test_a_dead_horizontal_does_not_lower_the_moment():
    traces = shared_among({"HHZ": 1 / 3, "HHN": 2 / 3, "HHE": 2 / 3})
    traces[2].data = np.random.default_rng(1).normal(size=SIZE)
    found = bayesmd.mw(traces, picks("A"), synthetic_inventory(sites("A"), list(SHARES)))
    assert found.reference_magnitude[0] == pytest.approx(3, abs=0.02)


def test_the_corners_error_covers_a_wrong_kappa():
    given = shared_among(SHARES), picks("A"), synthetic_inventory(sites("A"), list(SHARES))
    right, wrong = (bayesmd.mw(*given, kappa_s=kappa_s).iloc[0] for kappa_s in (0.03, 0.01))
    known = bayesmd.mw(*given, kappa_sd_s=0, log_q_sd=0).iloc[0]
    miss = np.log10(right.corner_hz / wrong.corner_hz)  # from a kappa that is one SD wrong
    assert wrong.log_corner_sd == pytest.approx(miss, rel=0.2)
    assert known.log_stress_drop_sd < right.log_stress_drop_sd > np.log10(3)


@pytest.fixture(scope="module")
def burst():
    """Ground motion of 1000 nm at 2 Hz, and what a Wood-Anderson of unit gain makes of it."""
    lapse_s = np.arange(SIZE) / RATE_HZ - 50
    ground_m = 1e-6 * np.exp(-(((lapse_s - 12.125) / 2) ** 2)) * np.sin(4 * np.pi * lapse_s)
    inventory = synthetic_inventory(sites("AB"), ["HHN"])
    traces = [
        through_response(
            lambda _, k=gain: k * np.fft.rfft(ground_m) / RATE_HZ, inventory, f"SY.{code}..HHN"
        )
        for code, gain in (("A", 1), ("B", 2))
    ]
    ratio = 2 / 1.25
    return traces, inventory, 1000 * ratio**2 / np.hypot(1 - ratio**2, 2 * 0.7 * ratio)


def test_ml_follows_iaspeis_formula(burst, tmp_path):
    traces, inventory, amplitude_nm = burst
    expected = np.log10(amplitude_nm) + 1.11 * np.log10(30) + 0.00189 * 30 - 2.09
    found = bayesmd.ml(traces[0], picks("A"), inventory, plots=tmp_path)
    assert found.reference_magnitude[0] == pytest.approx(expected, abs=0.01)


def test_ml_takes_a_curve_and_station_terms(burst, write, tmp_path):
    traces, inventory, amplitude_nm = burst
    curve, terms = (
        write("distance,minus_log_a0\n0,1.4\n60,2.8\n"),
        write("Sta,Sc\nB,-0.301\n", "t.csv"),
    )
    found = bayesmd.ml(traces, picks("AB"), inventory, curve=curve, station_terms=terms)
    assert found.reference_magnitude[0] == pytest.approx(
        np.log10(amplitude_nm * 2080e-6) + 2.1, abs=0.01
    )
    bayesmd.ml(
        traces, picks("AB"), inventory, station_terms="fit", station_output=tmp_path / "s.csv"
    )
    first, second = pd.read_csv(tmp_path / "s.csv").correction
    assert first == -second > 0.05


def test_station_terms_follow_the_network_and_allow_an_event_with_no_records(burst, tmp_path):
    traces, inventory, _ = burst
    events = pd.concat([picks("AB"), picks("AB", ORIGIN + 86400, event_id="unrecorded")])
    network = traces[0].stats.network
    terms = pd.DataFrame({"network": ["XX", network], "station": "b", "correction": [0.5, -0.3]})
    bayesmd.ml(traces, events, inventory, station_terms=terms, station_output=tmp_path / "s.csv")
    assert pd.read_csv(tmp_path / "s.csv").correction.tolist() == [0, -0.3, 0]


def test_references_replace_the_readings_own(network):
    events = network.drop_duplicates("event_id")
    table = events[["event_id"]].assign(
        reference_magnitude=events.true_magnitude + 1, reference_type="Mw", reference_sd=0.07
    )
    rows = bayesmd.read(network, references=table)
    assert (set(rows.reference_type), set(rows.reference_sd)) == ({"Mw"}, {0.07})
    np.testing.assert_allclose(rows.reference_magnitude, network.true_magnitude + 1)
