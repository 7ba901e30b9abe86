"""Each export is parsed, and evaluated as its system would."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from support.cases import CASES

import bayesmd


def seiscomp(path, rows):
    pairs = re.findall(
        r"^module\.trunk\.(\S+)\.magnitudes\.md\.(\w+) = (\S+)$", path.read_text(), re.M
    )
    c = {key: float(value) for scope, key, value in pairs if scope == "global"}
    corrections = {scope: float(value) for scope, key, value in pairs if key == "stacor"}
    md = c["fma"] + c["fmb"] * np.log10(rows.duration_s) + c["fmd"] * rows.epicentral_km
    return (
        md
        + c["fmf"] * rows.duration_s
        + c["fmz"] * rows.depth_km
        + ("SY." + rows.station).map(corrections)
    )


def seisan(path, rows):
    c = dict(
        re.fullmatch(r"RESET TEST\((\d\d)\)=(\S+)", line).groups()
        for line in path.read_text().splitlines()
        if not line.startswith("# ")
    )
    distance_km = np.hypot(rows.epicentral_km, rows.depth_km)
    return (
        float(c["07"]) + float(c["08"]) * np.log10(rows.duration_s) + float(c["09"]) * distance_km
    )


def hypoinverse(path, rows):
    text = path.read_text()
    constant, log_t, depth, distance, t = map(
        float, re.search(r"^DUR ([^,]+), 5\*0, 9999 0$", text, re.M)[1].split()
    )
    table = (path.parent / re.search(r"^FMC '(.+)' T 0$", text, re.M)[1]).read_text().splitlines()
    corrections = {line[:5].strip(): float(line[14:19]) for line in table if line[6:10] == "SY--"}
    md = (
        constant
        + log_t * np.log10(rows.duration_s)
        + depth * rows.depth_km
        + distance * rows.epicentral_km
    )
    return md + t * rows.duration_s + rows.station.map(corrections)


@pytest.mark.slow
@pytest.mark.parametrize("system", [seiscomp, seisan, hypoinverse])
def test_an_export_departs_by_what_it_says(system, tmp_path, caplog):
    rows = bayesmd.simulate(80, 6, b_value=0, max_magnitude=4)
    scale = bayesmd.calibrate(rows)
    with caplog.at_level("INFO"):
        bayesmd.export(scale, system.__name__, output=tmp_path / "scale.cfg")
    misses = (
        system(tmp_path / "scale.cfg", rows).groupby(rows.event_id).mean(skipna=False).to_numpy()
        - bayesmd.predict(rows, scale).md
    )
    stated = float(re.search(r"departs from the scale by (\S+)", caplog.text)[1])
    assert np.sqrt(np.mean(misses**2)) == pytest.approx(stated, abs=0.007)
    assert stated < 0.07


@pytest.mark.parametrize("system", [seiscomp, hypoinverse])
def test_a_straight_formula_is_exported_exactly(system, write, tmp_path):
    path = write(
        "[formula]\nconstant = -1\nlog_duration = 2\nduration_s = 0.003\n"
        "distance_km = 0.002\ndepth_km = 0.01\n[station_corrections]\nA = -0.25",
        "own.toml",
    )
    rows = pd.DataFrame(
        {"event_id": ["e"], "station": "A", "duration_s": 77, "epicentral_km": 40, "depth_km": 9}
    )
    bayesmd.export(path, system.__name__, network="SY", output=tmp_path / "out")
    assert system(tmp_path / "out", rows)[0] == pytest.approx(
        bayesmd.predict(rows, path).md[0], abs=1e-4
    )


@pytest.mark.parametrize(
    ("name", "system"),
    [("michaelson-1990", "hypoinverse"), ("lee-1972", "seisan"), ("imos", "seiscomp")],
)
def test_another_duration_definition_is_refused_unless_forced(name, system):
    with pytest.raises(bayesmd.InputError, match="--force"):
        bayesmd.export(name, system)
    assert bayesmd.export(name, system, force=True)


def test_a_station_code_cannot_write_settings(write):
    path = write(
        "[formula]\nconstant = -1\nlog_duration = 2\n"
        '[station_corrections]\n"A\\nplugins = x" = 0.1\nB = 0.2',
        "own.toml",
    )
    with pytest.warns(bayesmd.DataWarning, match="left out"):
        assert "plugins = x" not in bayesmd.export(path, "seiscomp", network="SY")


def test_hypoinverse_corrections_carry_a_network_and_a_channel(tmp_path):
    scale, table = CASES / "export_corrections.toml", tmp_path / "out.fmc"
    with pytest.warns(bayesmd.DataWarning, match="--channels"):
        bayesmd.export(scale, "hypoinverse", output=tmp_path / "out.hyp")
    assert {"SQK   BG--DPZ  0.50", "SB4   BG--EHZ -0.40"} <= set(table.read_text().splitlines())
    bayesmd.export(scale, "hypoinverse", channels="cnz", output=tmp_path / "out.hyp")
    assert table.read_text() == "SQK   BG--CNZ  0.50\nSB4   BG--CNZ -0.40\n"


def test_hypoinverse_keeps_negative_magnitudes_and_forgets_earlier_terms():
    text = bayesmd.export(CASES / "export_negative.toml", "hypoinverse")
    assert {"MA2 2 T", "DU2 0 0 0 0 0 0"} <= set(text.splitlines())
    assert "Remove your own FMC line" in text


@pytest.fixture(scope="module")
def uneven():
    """Synthetic readings of two networks, in which one rare station reads far too short."""
    rows = bayesmd.simulate(80, 5, b_value=0, max_magnitude=4.5).assign(channel="EHZ")
    rare = rows.drop_duplicates("event_id")[:3].assign(station="RARE", network="ZZ")
    rows = pd.concat([rows, rare.assign(duration_s=rare.duration_s / 8)], ignore_index=True)
    return rows, bayesmd.calibrate(rows, "least-squares")


def test_a_rare_station_does_not_shift_seisans_constant(uneven, tmp_path):
    rows, scale = uneven
    bayesmd.export(scale, "seisan", output=tmp_path / "out")
    theirs = seisan(tmp_path / "out", rows).groupby(rows.event_id).mean()
    assert theirs.mean() == pytest.approx(bayesmd.predict(rows, scale).md.mean(), abs=0.02)


def test_readings_supply_each_stations_network_and_channel(uneven, tmp_path):
    rows, scale = uneven
    text = bayesmd.export(scale, "seiscomp", readings=rows, network="NC")
    assert set(re.findall(r"^module.trunk.(\w+)\.\w+.magnitudes", text, re.M)) == {"SY", "ZZ"}
    assert "RARE  ZZ--EHZ" in bayesmd.export(scale, "hypoinverse", readings=rows)


def test_seiscomp_is_told_to_cover_the_scales_range_and_no_network_is_invented(write):
    path = write(
        "[formula]\nconstant = -1\nlog_duration = 2\n[station_corrections]\nA = 0.1\n"
        "[valid]\nduration_s = [5, 500]\ndistance_km = [0, 1000]",
        "own.toml",
    )
    with pytest.warns(bayesmd.DataWarning, match="No network code is known for A"):
        text = bayesmd.export(path, "seiscomp")
    settings = dict(re.findall(r"^module\S+\.(\w+) = (\S+)", text, re.M))
    assert (settings["deltamax"], settings["maxDist"], settings["signalEnd"]) == (
        "1200",
        "11",
        "150",
    )
    assert not {"signal_length", "depthmax", "snrmin"} & set(settings)
    assert [float(settings[x]) for x in ("linearcorrection", "offset", "stacor")] == [1, 0, 0]
    assert re.search("scamp.cfg: amplitudes = .*Md\n.*scmag.cfg: magnitudes = .*Md", text)


def test_the_departure_is_stated_by_size(uneven, tmp_path):
    rows = uneven[0]
    text = bayesmd.export("eaton-1992", "seisan", readings=rows, force=True, output=tmp_path / "o")
    md = bayesmd.predict(rows, "eaton-1992").set_index("event_id").md
    misses = seisan(tmp_path / "o", rows).groupby(rows.event_id).mean() - md
    stated = {float(a): float(b) for a, b in re.findall(r"M (\S+) to .* scale (\S+),", text)}
    assert len(stated) > 2
    assert stated == pytest.approx(misses.groupby(np.floor(md)).mean().to_dict(), abs=0.006)


@pytest.mark.parametrize("name", ["plain", "fcm", "tau"])
def test_an_export_holds_after_the_users_own_commands(name, tmp_path):
    shutil.copytree(CASES / "systems" / "hypoinverse", tmp_path, dirs_exist_ok=True)
    text = bayesmd.export(
        CASES / "systems" / "scale.toml", "hypoinverse", output=tmp_path / "scale.hyp"
    )
    assert bayesmd.predict(tmp_path / "one.phs", tmp_path / f"{name}.cmd").md.item() == 3.2
    assert "FC1" not in text


@pytest.mark.parametrize("system", ["seisan", "seiscomp"])
def test_the_departure_includes_corrections_that_are_left_out(system):
    scale = bayesmd.calibrate(bayesmd.simulate(60, 5).drop(columns="network"), "least-squares")
    text = " ".join(bayesmd.export(scale, system).replace("#", "").split())
    largest = scale.station_corrections().correction.abs().max()
    assert float(re.search(r"at most (\d\.\d\d)", text)[1]) == pytest.approx(largest, abs=0.02)


@pytest.mark.slow
def test_the_departure_is_stated_by_period():
    rows = bayesmd.simulate(300, 4, b_value=0, max_magnitude=4, drift=0.6)
    scale = bayesmd.calibrate(rows)
    for given in (None, rows):
        text = " ".join(
            bayesmd.export(scale, "hypoinverse", readings=given).replace("*", "").split()
        )
        low, high = re.search(r"runs from (\S+) in \d{4}\S* to (\S+) in", text).groups()
        assert float(low) < -0.15 < 0.15 < float(high)
