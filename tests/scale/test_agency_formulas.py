"""The formula that a network runs today, from SEISAN's and Hypoinverse's own settings."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from support.cases import CASES

import bayesmd

HYPOINVERSE = CASES / "systems" / "hypoinverse"
NCSN = """LET 5 2 3 2 2
FMC 'all2000seed.fmc' T 0
DUR -.81 2.22 0 .0011 0, 5*0, 9999 1   / with gain corrections
DU2 .005 40, .0006 350, .014 10
FC1 'D' 5 'EHZ' 'SHZ' 'HHZ' 'BHZ' 'DPZ'
"""


def event(durations_s, **columns):
    codes = [f"ST{at + 1}" for at in range(len(durations_s))]
    values = {"event_id": "a", "station": codes, "duration_s": durations_s, "epicentral_km": 30}
    return pd.DataFrame(values | {"depth_km": 40, "network": "XX", "channel": "EHZ"} | columns)


@pytest.mark.parametrize(
    ("tests", "expected"),
    [
        ("RESET TEST(02)=500.0", -0.87 + 2 * 2 + 0.0035 * 50),
        ("RESET TEST(07)=-3.0\nRESET TEST(08)=2.6\nRESET TEST(09)=0.001", -3 + 5.2 + 0.05),
        ("RESET TEST(07)=0.5\nRESET TEST(08)=-0.6\nRESET TEST(09)=0.0", 0.5 + 0.6 * 4),
    ],
)
def test_seisans_tests_7_to_9(tests, expected, write):
    md = bayesmd.predict(event([100]), write(tests, "STATION0.HYP")).md.item()
    assert md == pytest.approx(expected, abs=1e-4)


def test_seisans_median_and_its_farthest_station(write):
    path = write("RESET TEST(09)=0\nRESET TEST(116)=1\nRESET TEST(57)=100\n", "STATION0.HYP")
    readings = event([10, 100, 120, 900], epicentral_km=[10, 10, 10, 101])
    assert bayesmd.predict(readings, path).md.item() == pytest.approx(3.13)


@pytest.mark.parametrize(("name", "expected"), [("plain", 3.2), ("fcm", 2.9), ("tau", 3.58)])
def test_the_magnitudes_that_hypoinverse_gave(name, expected):
    travel_s = [2.13, 3.59, 5.17, 6.8]
    readings = event([100] * 4, epicentral_km=[10, 20, 30, 40], travel_time_s=travel_s)
    md = bayesmd.predict(readings, HYPOINVERSE / f"{name}.cmd").md.item()
    assert md == pytest.approx(expected, abs=0.02)  # it relocated, which moves the lapse times


def test_corrections_by_date_and_marks_for_unused_channels(write):
    write("ST1   XX  EHZ  0.30 2000010100 -0.10 0\nST2   XX  EHZ  5.20 0\n", "net.fmc")
    path = write("LET 5 2 3 2 2\nFMC 'net.fmc' T 0\nDUR -1 2 0 0 0, 5*0, 9999 0\n", "net.hyp")
    readings = pd.concat(
        event([100, 10], event_id=year, origin_time=f"{year}-06-01") for year in ("1999", "2001")
    )
    assert bayesmd.predict(readings, path).md.tolist() == pytest.approx([3.3, 2.9])


def test_the_second_formula_and_the_break_between_two_lines(write):
    path = write("MAG 3 T 1 1\nDUR 9 9 0 0 0\nDUB -1 2 0 0 0, -3 3 0 0 0, 100 0\n", "net.hyp")
    assert bayesmd.load_scale(path).magnitude([10, 1000]).tolist() == pytest.approx([1, 6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("STA 'net.sta'\n", "has no DUR command"),
        ("DUR -1 two\n", "line 1: DUR needs a number"),
        ("RESET TEST(08)=2,6\n", "line 1: test 8 is not a number"),
        ("event_id,duration_s\n", "is not a bayesmd scale"),
    ],
)
def test_settings_that_give_no_formula(text, message, write):
    with pytest.raises(bayesmd.InputError, match=message):
        bayesmd.load_scale(write(text, "settings.txt"))


def test_a_missing_file_of_corrections_is_reported(write):
    with pytest.warns(bayesmd.DataWarning, match="all2000seed.fmc was not found"):
        bayesmd.load_scale(write(NCSN, "net.hyp"))


@pytest.mark.parametrize("system", ["seisan", "hypoinverse"])
def test_an_export_is_read_back(system, tmp_path):
    readings, output = event([20, 30, 40]), tmp_path / "settings.hyp"
    scale = CASES / "systems" / "scale.toml"
    bayesmd.export(scale, system, output=output)
    expected = bayesmd.predict(readings, scale).md.item()
    assert bayesmd.predict(readings, output).md.item() == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize(
    "names", [("norway", "mag2nor.cat", "STATION0.HYP"), ("lena", "hyp.out", "STATION0.hyp")]
)
def test_the_agencies_own_magnitudes(names, data):
    bulletin, settings = (data / "bulletins" / names[0] / name for name in names[1:])
    theirs = bayesmd.read(bulletin).groupby("event_id").agency_event_md.first().dropna()
    misses = (bayesmd.predict(bulletin, settings).set_index("event_id").md - theirs).dropna().abs()
    assert len(misses) > 0.95 * len(theirs)
    assert misses.max() < 0.051  # theirs are rounded to 0.1


def test_hypoinverses_printout(data, write, tmp_path):
    """The printout's CAL column gives the gains that its run had."""
    shutil.copy(data / "bulletins" / "calaveras" / "all2000seed.fmc", tmp_path)
    printout = (data / "formats" / "hypoinverse_y2000_testone.prt").read_text()
    pattern = r"^ (.{5})(\w\w) (\w{3}) (..) .* \d\.\d{3}(.{5}).{7} (\d\.\d\d)[ X]D"
    found = re.findall(pattern, printout, re.M)
    gains = [f"{sta} {net}{loc}{cha} {gain} 0\n" for sta, net, cha, loc, gain, _ in found]
    write("".join(gains), "net.cal")
    scale = bayesmd.load_scale(write(f"{NCSN}CAL 'net.cal' 0\n", "net.hyp"))
    archive = data / "formats" / "hypoinverse_y2000_testone.arc"
    theirs = {(sta.strip(), cha): float(md) for sta, _, cha, _, _, md in found}
    ours = scale.station_magnitudes(archive).set_index(["station", "channel"]).station_md
    misses = np.abs(ours - [theirs[key] for key in ours.index])
    assert len(misses) == 81
    assert misses.max() < 0.006
    # Its station file, which we lack, weighed the stations.
    assert bayesmd.predict(archive, scale).md.item() == pytest.approx(2.90, abs=0.025)
