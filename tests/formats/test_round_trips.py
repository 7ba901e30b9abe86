"""A user's catalogue comes back whole, and gives the same M_D again."""

from collections import Counter

import obspy
import pandas as pd
import pytest
from lxml import etree
from obspy.io.quakeml.core import _validate
from support import bulletins
from support.cases import CASES

import bayesmd
from bayesmd.formats.events import read_events

MAKERS = {
    "quakeml": (bulletins.quakeml, "xml"),
    "nordic": (bulletins.nordic, "nordic"),
    "nordic2": (bulletins.WRITERS["nordic2"], "nordic"),
}
each_format = pytest.mark.parametrize("format", MAKERS)


def elements(path):
    """Each with its place in the tree."""
    return Counter(
        (
            tuple(x.get("publicID", x.tag) for x in element.iterancestors()),
            (element.tag, *sorted(element.attrib.items()), (element.text or "").strip()),
        )
        for element in etree.parse(path).iter("{*}*")
    )


def lost(before, after):
    if before.suffix == ".xml":
        return elements(before) - elements(after)
    return Counter(before.read_bytes().splitlines()) - Counter(after.read_bytes().splitlines())


@pytest.fixture
def mine(format, write):
    make, suffix = MAKERS[format]
    return write(make().encode("latin-1"), f"mine.{suffix}")


def measured(mine):
    """Synthetic readings for its event: at a station that it has, and at two that it lacks."""
    return pd.DataFrame(
        {
            "event_id": read_events(mine, {}).events.event_id.item(),
            "station": ["620", "S01", "S02"],
            "channel": "HHZ",
            "duration_s": [38.27, 41.53, 20.41],
            "duration_sd_s": 1.5,
            "censored": [False, False, True],
            "epicentral_km": [12.345, 31.4, 50],
            "travel_time_s": [4.5, 6.2, 9.0],
            "weight": [1, 0.6, 1],
            "rule": "snr ratio=2",
        }
    )


@each_format
@pytest.mark.parametrize("which", ["formula", "bayesian"])
def test_nothing_is_lost_and_the_result_repeats(mine, which, request):
    scale = "lee-1972" if which == "formula" else request.getfixturevalue("scale")
    readings = measured(mine) if which == "formula" else measured(mine).drop(columns="rule")
    out = mine.with_stem("out")
    if which == "bayesian":
        readings = [readings, mine]
    first = bayesmd.predict(readings, scale, events=mine, output=out)
    assert not lost(mine, out)
    content = out.read_bytes()
    again = bayesmd.predict(out, scale, output=out)
    assert again.md.item() == pytest.approx(first.md.item(), abs=2e-4)
    for _ in range(2):
        bayesmd.predict(readings, scale, events=out, output=out)
        if which == "formula":
            assert out.read_bytes() == content
        assert len(bayesmd.read(out)) == 5


@pytest.mark.parametrize("format", ["quakeml"])
def test_results_are_tied_to_the_users_picks_and_origin(mine):
    mine.write_text(mine.read_text().replace("<waveformID", "<phaseHint>P</phaseHint><waveformID"))
    bayesmd.predict(measured(mine), "lee-1972", events=mine, output=mine)
    assert _validate(str(mine))
    (event,) = obspy.read_events(mine)
    ours = event.station_magnitudes[0]
    assert ours.origin_id == event.magnitudes[-1].origin_id == "smi:test/o"
    assert ours.amplitude_id.get_referred_object().pick_id == "smi:test/p0"


@each_format
def test_adding_an_event_leaves_the_others_as_they_were(mine):
    bayesmd.predict(measured(mine), "lee-1972", events=mine, output=mine)
    before = mine.with_stem("before")
    before.write_bytes(mine.read_bytes())
    new = measured(mine).assign(event_id="new", origin_time="2021-01-01T10:00:05", latitude=1.0)
    new = new.assign(longitude=2.0)
    for _ in range(2):
        bayesmd.predict([new, mine], "lee-1972", output=mine)
    assert not lost(before, mine)
    assert len(bayesmd.read(mine)) == 8


@each_format
def test_an_event_that_gets_no_result_keeps_its_earlier_one(mine):
    bayesmd.predict(measured(mine), "lee-1972", events=mine, output=mine)
    before = mine.read_bytes()
    unplaced = measured(mine).drop(columns="epicentral_km")
    with pytest.warns(bayesmd.DataWarning, match="the earlier result stays"):
        bayesmd.predict(unplaced, "lee-1972", events=mine, output=mine)
    assert mine.read_bytes() == before


@pytest.mark.parametrize("format", ["quakeml"])
def test_noted_distances_do_not_outlive_a_relocation(mine):
    bayesmd.predict(measured(mine), "lee-1972", events=mine, output=mine)
    mine.write_text(mine.read_text().replace(">60.5<", ">61.5<"))
    assert bayesmd.read(mine).set_index("station").epicentral_km[["S01", "S02"]].isna().all()


@pytest.mark.parametrize("format", ["nordic", "nordic2"])
def test_a_duration_that_an_analyst_changed_is_theirs(mine):
    bayesmd.predict(measured(mine), "lee-1972", events=mine, output=mine)
    lines = mine.read_bytes().split(b"\n")
    changed = [x.replace(b" 41.5", b" 55.0").replace(b"  42", b"  55") for x in lines]
    mine.write_bytes(b"\n".join(changed))
    row = bayesmd.read(mine).set_index("station").loc["S01"]
    assert (row.duration_s, row.rule) == (55, "")


@pytest.mark.parametrize("suffix", ["xml", "nordic"])
def test_another_format_brings_all_its_events_and_picks(suffix, tmp_path):
    folder = CASES / "waveforms" / "9-associators"
    events = pd.read_csv(folder / "gamma_events.csv")
    events = pd.concat([events, events.assign(event_index=2, time="2024-01-02T12:00:00")])
    readings = pd.DataFrame({"event_id": [1], "station": "S0", "duration_s": 14, "distance": 40})
    output = tmp_path / f"out.{suffix}"
    bayesmd.predict(
        readings, "lee-1972", events=[events, folder / "gamma_picks.csv"], output=output
    )
    back = read_events(output, {})
    assert back.events.event_id.tolist() == ["1", "2"]
    assert back.picks.phase.value_counts().to_dict() == {"P": 4, "S": 4}


def test_an_unlocated_event_keeps_its_time(tmp_path):
    readings = pd.DataFrame({"time": ["2021-01-01T10:00:05"], "station": "A", "duration_s": 30})
    bayesmd.predict(readings, CASES / "systems" / "scale.toml", output=tmp_path / "out.xml")
    assert bayesmd.read(tmp_path / "out.xml").origin_time.item().second == 5


def test_the_way_to_give_a_catalogue_is_named(run, write):
    table = write("event_id,time,station,duration_s,distance\na,2021-01-01T10:00:05,A,30,5\n")
    assert "--events FILE" in run("predict", table, "--scale", "lee-1972", "-o", "out.xml").err


@pytest.mark.slow
@pytest.mark.parametrize(
    "names",
    [
        ("ridgecrest", "waveforms", "catalog.xml", "stations.xml"),
        ("alpine", "WAV", "events.nor", "STATION0.HYP"),
    ],
)
def test_real_catalogues_lose_nothing(names, data, tmp_path):
    waveforms, events, stations = (data / "waveforms" / names[0] / x for x in names[1:])
    readings, out = bayesmd.measure(waveforms, events, stations), tmp_path / events.name
    first = bayesmd.predict(readings, "lee-1972", events=events, output=out)
    assert first.md.count() > len(first) / 2
    assert not lost(events, out)
    again = bayesmd.predict(out, "lee-1972").set_index("event_id").md[first.event_id]
    assert again.tolist() == pytest.approx(first.md.tolist(), abs=2e-4, nan_ok=True)
