import io

import numpy as np
import obspy
import pytest
from scipy import signal
from support.cases import CASES

import bayesmd
from bayesmd.waveforms.files import read_pieces
from bayesmd.waveforms.filters import band_pass, filtered
from bayesmd.waveforms.miniseed import read_miniseed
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
    assert_same(read_miniseed(path), obspy.read(path))
    (cut,) = (
        x
        for x in read_miniseed(path, (START.timestamp + 12, START.timestamp + 14))
        if x.rate_hz > 1
    )
    first = round((cut.start_s - START.timestamp) * 100)
    assert first <= 1200 < 1400 < first + len(cut.data) < 2700
    np.testing.assert_array_equal(cut.data, stream[0].data[first : first + len(cut.data)])


@pytest.mark.parametrize("kind", ["little-endian", "floats"])
def test_other_encodings_are_read_as_obspy_reads_them(stream, tmp_path, kind):
    path = str(tmp_path / "a.mseed")
    for trace in stream if kind == "floats" else []:
        trace.data = trace.data.astype(np.float32)
    stream.write(path, byteorder="<" if kind == "little-endian" else ">", reclen=512)
    assert_same(read_miniseed(path), obspy.read(path))


def test_a_truncated_file_gives_its_whole_records(stream, tmp_path):
    path = tmp_path / "a.mseed"
    stream.write(path, reclen=512)
    content = path.read_bytes()
    path.write_bytes(content[:-100])
    assert_same(read_pieces(str(path), "MSEED", None), obspy.read(io.BytesIO(content[:-512])))


def test_a_record_that_fails_its_own_check_goes_to_obspy(stream, tmp_path):
    path = tmp_path / "a.mseed"
    stream.write(path, reclen=512)
    content = bytearray(path.read_bytes())
    content[203] ^= 1
    path.write_bytes(content)
    assert read_miniseed(str(path)) is None
    assert len(read_pieces(str(path), "MSEED", None)) == 4


@pytest.mark.parametrize("codes", [("A B", "HHZ"), ("A_1", "HHZ"), ("A", "S Z"), ("A", "UD")])
def test_codes_outside_the_standard_are_kept(stream, tmp_path, codes):
    path = str(tmp_path / "a.mseed")
    stream[0].stats.station, stream[0].stats.channel = codes
    stream[0].write(path)
    assert read_pieces(path, "MSEED", None)[0].seed_id == ("", codes[0], "", codes[1])


@pytest.mark.parametrize("layout", ["in order", "out of order", "mixed lengths", "no lengths"])
def test_a_window_of_a_long_file_has_all_its_samples(tmp_path, layout):
    path = tmp_path / "a.mseed"
    samples = np.random.default_rng(0).integers(-9999, 9999, 200_000, np.int32)
    whole = obspy.Trace(samples, {"station": "A", "channel": "HHZ", "starttime": START})
    early = whole.slice(START, START + 99_999)
    late = whole.slice(START + 100_000)
    with path.open("wb") as file:
        for part in (late, early) if layout == "out of order" else (early, late):
            is_longer = layout == "mixed lengths" and part is late
            part.write(file, "MSEED", reclen=4096 if is_longer else 512, encoding="STEIM1")
    if layout == "no lengths":
        records = np.fromfile(path, np.uint8).reshape(-1, 512)
        records[:, 39] = 0  # the number of blockettes
        records[:, 46:64] = 0
        records.tofile(path)
    window_s = START.timestamp + 20_000, START.timestamp + 180_000
    pieces = sorted(read_pieces(str(path), "MSEED", window_s), key=lambda piece: piece.start_s)
    found = np.concatenate([piece.data for piece in pieces])
    first = round(pieces[0].start_s - START.timestamp)
    assert 19_000 < first <= 20_000 < 180_000 < first + len(found) < 183_000
    np.testing.assert_array_equal(found, samples[first : first + len(found)])


def test_a_file_that_has_grown_is_indexed_again(stream, tmp_path):
    path = tmp_path / "a.mseed"
    window_s = START.timestamp + 65, START.timestamp + 66
    stream[0].write(path)
    assert read_miniseed(str(path), window_s) == []
    with path.open("ab") as file:
        stream[2].write(file, "MSEED")
    assert len(read_miniseed(str(path), window_s)) == 1


def test_damage_anywhere_is_survived(stream, tmp_path):
    path, rng = tmp_path / "a.mseed", np.random.default_rng(1)
    stream[0].write(path, reclen=512)
    whole, declined = np.fromfile(path, np.uint8)[:1024], 0
    for _ in range(500):
        content = whole.copy()
        content[rng.integers(0, 80, 2) + np.array([0, 512])] = rng.integers(0, 256, 2)
        content.tofile(path)
        declined += read_miniseed(str(path)) is None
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
