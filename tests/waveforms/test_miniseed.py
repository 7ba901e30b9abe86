import numpy as np
import obspy
import pytest
from scipy import signal
from support.cases import CASES

import bayesmd
from bayesmd.waveforms.files import read_pieces
from bayesmd.waveforms.filters import band_pass, filtered
from bayesmd.waveforms.miniseed import read_plain
from bayesmd.waveforms.piece import piece_of

START = obspy.UTCDateTime("2020-02-29T23:59:50.123456")


@pytest.fixture
def stream():
    """Steps of every width, two channels, a slow rate, a gap and an overlap."""
    rng = np.random.default_rng(0)
    parts = [("HHZ", 100, 0), ("LHZ", 0.1, 0), ("HHZ", 100, 60), ("HHZ", 100, 70)]
    return obspy.Stream(
        obspy.Trace(
            (rng.uniform(-1, 1, 2700) * 2.0 ** np.repeat(np.arange(1, 28), 100)).astype(np.int32),
            {"station": "A", "channel": channel, "sampling_rate": rate, "starttime": START + delay},
        )
        for channel, rate, delay in parts
    )


def assert_same(ours, traces):
    theirs = map(piece_of, traces)
    for found, expected in zip(
        *(sorted(x, key=lambda p: p[:2]) for x in (ours, theirs)), strict=True
    ):
        assert found.seed_id == expected.seed_id
        assert found[1:4] == pytest.approx(expected[1:4], abs=1e-6, rel=0)
        np.testing.assert_array_equal(found.data, expected.data)


@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2", "INT32"])
@pytest.mark.parametrize("length", [256, 4096])
def test_plain_files_are_read_as_obspy_reads_them(stream, tmp_path, encoding, length):
    path = str(tmp_path / "a.mseed")
    stream.write(path, encoding=encoding, reclen=length)
    assert_same(read_plain(path), obspy.read(path))
    (cut,) = (
        x for x in read_plain(path, (START.timestamp + 12, START.timestamp + 14)) if x.rate_hz > 1
    )
    first = round((cut.start_s - START.timestamp) * 100)
    assert first <= 1200 < 1400 < first + len(cut.data) < 2700
    np.testing.assert_array_equal(cut.data, stream[0].data[first : first + len(cut.data)])


@pytest.mark.parametrize("kind", ["little-endian", "floats", "truncated", "damaged"])
def test_other_files_go_to_obspy(stream, tmp_path, kind):
    path = tmp_path / "a.mseed"
    for trace in stream if kind == "floats" else []:
        trace.data = trace.data.astype(np.float32)
    stream.write(path, byteorder="<" if kind == "little-endian" else ">", reclen=512)
    content = bytearray(path.read_bytes())
    content[203] ^= kind == "damaged"
    path.write_bytes(content[:-100] if kind == "truncated" else content)
    assert read_plain(str(path)) is None
    if kind != "damaged":
        assert len(read_pieces(str(path), "MSEED", None)) == 4


def test_damage_anywhere_is_survived(stream, tmp_path):
    path, rng = tmp_path / "a.mseed", np.random.default_rng(1)
    stream[0].write(path, reclen=512)
    whole, declined = np.fromfile(path, np.uint8)[:1024], 0
    for _ in range(500):
        content = whole.copy()
        content[rng.integers(0, 80, 2) + np.array([0, 512])] = rng.integers(0, 256, 2)
        content.tofile(path)
        declined += read_plain(str(path)) is None
    assert 250 < declined < 500


@pytest.mark.parametrize("design", [(1, 10, 100), (0.1, 1, 200), (16, 40, 100), (1, 4, 10)])
def test_the_band_pass_is_scipys(design):
    samples = np.random.default_rng(0).normal(size=5000)
    theirs = signal.butter(4, design[:2], "bandpass", fs=design[2], output="sos")
    expected = signal.sosfilt(theirs, samples - samples[0])
    np.testing.assert_allclose(filtered(band_pass(*design), samples), expected, atol=1e-9)


@pytest.mark.parametrize("whole_file_bytes", [0, 2**20])
def test_miniseed_3_gives_what_version_2_gives(whole_file_bytes, monkeypatch):
    monkeypatch.setattr("bayesmd.waveforms.loading._WHOLE_FILE_BYTES", whole_file_bytes)
    old, new = (
        bayesmd.measure(CASES / "systems" / name, CASES / "systems" / "coda_event.csv")
        for name in ("coda.mseed2", "coda.mseed3")
    )
    assert new.duration_s.item() == old.duration_s.item() == pytest.approx(39.8, abs=0.3)
