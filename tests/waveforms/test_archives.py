"""The forms that waveform archives take, and running over large ones."""

import pickle
import shutil

import obspy
import pandas as pd
import pytest
from obspy import Stream, UTCDateTime
from support.records import TRAVEL_S, measured, picks, record, sites

import bayesmd
from bayesmd.coda.batch import CodaMeasurement
from bayesmd.evaluation.seismograms import write_synthetic_network
from bayesmd.waveforms.journal import Journal


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    write_synthetic_network(folder, seed=0)
    return folder / "waveforms", folder / "events.csv", folder / "stations.csv"


@pytest.fixture(scope="module")
def readings(inputs):
    return bayesmd.measure(*inputs)


@pytest.fixture(scope="module")
def expected_s():
    return measured([record()]).duration_s[0]


def test_sac_headers_stand_in_for_events_and_stations(tmp_path, expected_s):
    trace = record()
    trace.stats.sac = {"o": 45.0, "a": 45 + TRAVEL_S, "evla": 0, "evlo": 0, "evdp": 8000.0}
    trace.stats.sac.update({"stla": 0.27, "stlo": 0, "mag": 3.1, "imagtyp": 54, "kevnm": "first"})
    trace.write(str(tmp_path / "a.sac"), format="SAC")
    row = bayesmd.measure(tmp_path).iloc[0]
    assert (row.event_id, row.reference_magnitude, row.reference_type) == ("first", 3.1, "ML")
    assert (row.duration_s, row.depth_km, round(row.epicentral_km)) == (expected_s, 8, 30)


def test_an_sds_archive_is_joined_across_midnight(tmp_path, expected_s):
    midnight = UTCDateTime(2020, 3, 2)
    trace = record(origin=midnight - 30)
    folder = tmp_path / "2020/SY/A/HHZ.D"
    folder.mkdir(parents=True)
    trace.slice(endtime=midnight - 0.01).write(str(folder / "SY.A..HHZ.D.2020.061"), "MSEED")
    trace.slice(midnight).write(str(folder / "SY.A..HHZ.D.2020.062"), "MSEED")
    assert (
        bayesmd.measure(tmp_path, picks("A", midnight - 30), sites("A")).duration_s[0] == expected_s
    )


def test_other_files_are_skipped_with_a_note_and_never_unpickled(tmp_path, caplog, monkeypatch):
    record().write(str(tmp_path / "a[1].mseed"))
    (tmp_path / "notes.txt").write_text("field notes")
    (tmp_path / "stream.pickle").write_bytes(pickle.dumps(Stream([record(station="B")]), 2))
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    with caplog.at_level("INFO"):
        assert bayesmd.measure(tmp_path, picks("A"), sites("A")).duration_s.count() == 1
    assert "Skipped 2 files" in caplog.text


def test_an_interrupted_run_resumes(inputs, readings, tmp_path, monkeypatch):
    calls, measure_event = [], CodaMeasurement.__call__

    def interrupted_once(self, event_id, recordings):
        calls.append(event_id)
        if len(calls) == 10:
            raise KeyboardInterrupt
        return measure_event(self, event_id, recordings)

    monkeypatch.setattr(CodaMeasurement, "__call__", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        bayesmd.measure(*inputs, output=tmp_path / "readings.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["readings.csv.partial"]
    resumed = bayesmd.measure(*inputs, output=tmp_path / "readings.csv")
    pd.testing.assert_frame_equal(resumed, readings)
    assert len(calls) == readings.event_id.nunique() + 1
    assert [path.name for path in tmp_path.iterdir()] == ["readings.csv"]


def test_several_processes_give_the_same_readings(inputs, readings):
    pd.testing.assert_frame_equal(bayesmd.measure(*inputs, workers=2), readings)


@pytest.mark.slow
def test_a_dask_cluster_survives_a_killed_worker(inputs, readings, monkeypatch):
    distributed = pytest.importorskip("distributed")
    psutil = pytest.importorskip("psutil")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster:
        victim, add, added = psutil.Process(cluster.workers[0].pid), Journal.add, []

        def add_then_kill(self, key, rows):
            add(self, key, rows)
            added.append(key)
            if len(added) == 3:
                victim.kill()

        monkeypatch.setattr(Journal, "add", add_then_kill)
        found = bayesmd.measure(*inputs, scheduler=cluster.scheduler_address)
        assert not victim.is_running() or victim.status() == psutil.STATUS_ZOMBIE
    pd.testing.assert_frame_equal(found, readings)


def test_a_cluster_says_when_it_has_no_workers_or_they_lack_the_files(
    inputs, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    copy = shutil.copytree(inputs[0], tmp_path / "waveforms")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp", **local) as cluster:

        def start_one_elsewhere(message):
            assert "Waiting for workers" in message
            shutil.rmtree(copy)
            cluster.scale(1)

        monkeypatch.setattr("bayesmd.waveforms.workers.warn", start_one_elsewhere)
        with pytest.raises(bayesmd.InputError, match=r"worker on .* cannot see .*mseed"):
            bayesmd.measure(copy, *inputs[1:], scheduler=cluster.scheduler_address)


@pytest.fixture(scope="module")
def coda_scale(readings, tmp_path_factory):
    path = tmp_path_factory.mktemp("scale") / "scale.nc"
    bayesmd.calibrate(readings, output=path)
    return path


def test_an_event_measured_alone_gets_its_batch_magnitude(inputs, readings, coda_scale):
    waveforms, events, _ = inputs
    event = pd.read_csv(events).iloc[[4]]
    # With gains now known, the scale still asks for the counts that it was calibrated on.
    single = bayesmd.measure(
        waveforms / "synthetic-05.mseed", event, waveforms.parent / "stations.xml", scale=coda_scale
    )
    batch = bayesmd.predict(readings, coda_scale).iloc[[4]].reset_index(drop=True)
    pd.testing.assert_frame_equal(bayesmd.predict(single, coda_scale), batch)


def test_cut_off_codas_still_give_the_magnitude(inputs, readings, coda_scale):
    stream = obspy.read(str(inputs[0] / "*"))
    cut = bayesmd.measure(
        Stream([t.slice(endtime=t.stats.starttime + 65) for t in stream]), *inputs[1:]
    )
    shift = bayesmd.predict(cut, coda_scale).md - bayesmd.predict(readings, coda_scale).md
    assert cut.censored.mean() > 0.7
    assert abs(shift.mean()) < 0.1
    assert shift.abs().max() < 0.35


def test_a_scale_refuses_another_rule(inputs, coda_scale):
    with pytest.raises(bayesmd.InputError, match="either --scale or a rule"):
        bayesmd.measure(*inputs, scale=coda_scale, rule="snr")
    with pytest.raises(bayesmd.InputError, match="--force"):
        bayesmd.predict(bayesmd.measure(*inputs, rule="snr"), coda_scale)
