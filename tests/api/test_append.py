"""Adding events to readings and to catalogues."""

import shutil
import threading
import time

import pandas as pd
import pytest
from obspy import Stream
from support import records

import bayesmd
from bayesmd.formats.events import read_events
from bayesmd.waveforms import survey

SUFFIXES = ["csv", "tsv", "xlsx", "nc", "xml", "nordic"]


@pytest.fixture(scope="module")
def readings():
    return bayesmd.simulate(6, 3).sort_values("origin_time", kind="stable")


def of_events(readings, *positions):
    return readings[readings.event_id.isin(readings.event_id.unique()[list(positions)])]


def magnitudes(path):
    found = read_events(path, {}, needs="magnitude").magnitudes
    return found[found.type == "Md"].set_index("event_id").magnitude.to_dict()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_catalogue_in_parts_equals_one_run(readings, suffix, tmp_path):
    parts, whole = tmp_path / f"parts.{suffix}", tmp_path / f"whole.{suffix}"
    wrong = of_events(readings, 0, 1, 2)
    for part in (wrong.assign(duration_s=2 * wrong.duration_s), of_events(readings, 3), readings):
        bayesmd.predict(part, "lee-1972", output=parts, append=True)
    bayesmd.predict(of_events(readings, 4), "lee-1972", output=parts, append=True)
    bayesmd.predict(readings, "lee-1972", output=whole)
    assert len(magnitudes(whole)) == 6
    assert magnitudes(parts) == magnitudes(whole)
    if suffix not in ("xlsx", "nc"):
        assert parts.read_bytes() == whole.read_bytes()


@pytest.mark.parametrize("suffix", ["csv", "xml", "nordic"])
class TestNothingIsLost:
    @pytest.fixture
    def path(self, readings, suffix, tmp_path):
        bayesmd.predict(of_events(readings, 0, 1), "lee-1972", output=tmp_path / f"all.{suffix}")
        return tmp_path / f"all.{suffix}"

    def test_when_an_event_gets_no_result(self, readings, path):
        before = path.read_bytes()
        unplaced = of_events(readings, 0).drop(
            columns=["epicentral_km", "hypocentral_km"], errors="ignore"
        )
        with pytest.warns(bayesmd.DataWarning, match="the earlier result stays"):
            bayesmd.predict(unplaced, "lee-1972", output=path, append=True)
        assert path.read_bytes() == before

    def test_when_an_id_is_used_again(self, readings, path):
        other = of_events(readings, 5).assign(event_id=readings.event_id.iloc[0])
        with pytest.raises(bayesmd.InputError, match="for other events"):
            bayesmd.predict(other, "lee-1972", output=path, append=True)

    def test_when_the_file_is_something_else(self, readings, path):
        path.write_text("a,b\n1,2\n")
        with pytest.raises(bayesmd.InputError, match="added"):
            bayesmd.predict(readings, "lee-1972", output=path, append=True)

    def test_when_runs_overlap(self, readings, path):
        def add(at):
            bayesmd.predict(of_events(readings, at), "lee-1972", output=path, append=True)

        threads = [threading.Thread(target=add, args=[at]) for at in range(2, 6)]
        for step in (threading.Thread.start, threading.Thread.join):
            list(map(step, threads))
        assert len(magnitudes(path)) == 6

    def test_and_mixed_scales_are_reported(self, readings, path):
        with pytest.warns(bayesmd.DataWarning, match=r"now mixes scales: \w{8} \(2 events\)"):
            bayesmd.predict(of_events(readings, 2), "norway", output=path, append=True)


def test_a_users_column_stays(readings, tmp_path):
    path = tmp_path / "all.csv"
    bayesmd.predict(of_events(readings, 0, 1), "lee-1972").assign(felt=["007", 'a,"b']).to_csv(
        path, index=False
    )
    bayesmd.predict(of_events(readings, 1, 2), "lee-1972", output=path, append=True)
    assert pd.read_csv(path, dtype=str).felt.fillna("").tolist() == ["007", 'a,"b', ""]


class Network:
    """Synthetic records at two stations, an hour apart, in a folder that grows."""

    def __init__(self, folder):
        self.folder, self.output, self.events = folder / "waves", folder / "r.csv", pd.DataFrame()
        self.folder.mkdir()

    def add(self, hour, codes="AB", name=None, **record):
        origin = records.ORIGIN + 3600 * hour
        self.events = pd.concat(
            [self.events, records.picks("AB", origin, event_id=name or f"e{hour}")]
        )
        self.write(hour, codes, **record)

    def write(self, hour, codes, **record):
        origin = records.ORIGIN + 3600 * hour
        for code in codes:
            trace = records.record(40 + hour, 0, origin=origin, station=code, **record)
            Stream([trace]).write(self.folder / f"{hour}{code}.mseed")

    def measure(self, **options):
        time.sleep(0.02)  # file times are coarse
        options = {"output": self.output, "append": True} | options
        found = bayesmd.measure(self.folder, self.events, records.sites("AB"), **options)
        time.sleep(0.02)
        return found

    def assert_as_one_run(self, **options):
        self.measure(output=self.output.with_stem("whole"), append=False, **options)
        assert self.output.read_text() == self.output.with_stem("whole").read_text()


@pytest.fixture
def daily(tmp_path):
    found = Network(tmp_path)
    found.add(0)
    found.add(2)
    found.measure()
    return found


@pytest.fixture
def jobs(monkeypatch):
    """The events whose waveforms were read."""
    ids, run_job = [], survey._run_job
    monkeypatch.setattr(survey, "_run_job", lambda m, x: ids.append(x[1].event_id) or run_job(m, x))
    return ids


def test_only_new_events_are_measured(daily, jobs):
    daily.add(1)
    assert daily.measure().event_id.unique().tolist() == ["e0", "e1", "e2"]
    daily.measure()
    assert jobs == ["e1"]
    daily.assert_as_one_run()


@pytest.mark.parametrize(
    "change", [{"latitude": 0.1}, {"p_time": str(records.ORIGIN + records.TRAVEL_S + 1)}]
)
def test_an_event_that_changed_is_measured_again(daily, jobs, change):
    daily.events.loc[daily.events.event_id == "e0", list(change)] = list(change.values())
    daily.measure()
    assert jobs == ["e0"]
    daily.assert_as_one_run()


def test_events_without_picks_are_measured_once(daily, jobs):
    daily.add(1)
    daily.events = daily.events.drop(columns=["station", "p_time"])
    daily.measure()
    daily.measure()
    assert jobs == ["e1"]


def test_a_reference_that_comes_later_needs_no_waveform(daily, jobs):
    daily.events["ML"] = [1.5, 1.5, None, None]
    assert daily.measure().reference_magnitude.count() == 2
    assert not jobs


def test_data_that_come_late(daily, jobs):
    daily.add(3, "")
    daily.add(4, "A", span_s=(-45, 25))
    assert daily.measure().groupby("event_id").duration_s.count().tolist() == [2, 2, 0, 1]
    daily.write(3, "AB")
    daily.write(4, "AB")
    daily.measure()
    assert jobs == ["e3", "e4"] * 2
    daily.assert_as_one_run()


def test_reviewed_picks_and_those_whose_files_are_gone_stay(daily):
    edits = pd.DataFrame({"event_id": ["e0"], "station": "A", "duration_s": 33.0})
    before = daily.measure(edits=edits)
    (daily.folder / "0B.mseed").unlink()
    daily.events["latitude"] = 0.1
    after = daily.measure()
    assert after.duration_s[:2].tolist() == [33, before.duration_s[1]]
    assert after.epicentral_km[0] < 20 < before.epicentral_km[0]
    assert "reviewed" in after["flags"][0]


def test_the_tables_rule_goes_on_and_a_mix_is_reported(daily):
    daily.events = daily.events.iloc[:0]
    daily.add(3)
    with pytest.warns(bayesmd.DataWarning, match="now mixes duration rules"):
        daily.measure(rule="snr")
    daily.add(4)
    assert daily.measure().rule.iloc[-1].startswith("snr")


def test_an_associator_that_counts_from_zero_again(daily):
    daily.events = daily.events.iloc[:0]
    daily.add(30, name="e0")
    for _ in range(2):
        assert daily.measure().event_id.unique().tolist() == ["e0", "e2", "e0-202003021800"]


def test_an_interrupted_run_leaves_the_table_as_it_was(daily, monkeypatch):
    before = shutil.copy(daily.output, daily.output.with_stem("before"))
    daily.add(3)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("pathlib.Path.replace", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        daily.measure()
    assert daily.output.read_bytes() == before.read_bytes()
    daily.measure()
    daily.assert_as_one_run()
