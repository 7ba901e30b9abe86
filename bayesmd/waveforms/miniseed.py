"""Reads plain miniSEED 2, and declines everything else, which then goes to ObsPy.

ObsPy spends several times longer on building a Trace than on decoding a short file, and an event
archive is mostly short files. Plain means: big-endian, one record length, Steim or 32-bit integers,
and every Steim record passing its own check. The tests compare both readers.
"""

import mmap
import os

import numpy as np

from bayesmd.core.compiling import njit
from bayesmd.formats.bulletin import clean_seed_id
from bayesmd.waveforms.piece import Piece

_INT32 = 3
_STEIM1 = 10
_STEIM2 = 11
_HEADER_BYTES = 48
_FRAME_BYTES = 64
_MAP_ABOVE_BYTES = 2**20
_TIME_CORRECTED = 2  # a bit of the activity flags
# The columns of the table of records. A run is the records that join into one trace.
_OFFSET, _START_US, _SAMPLES, _ENCODING, _RUN = range(5)


def read_plain(
    path: str, window_s: tuple[float, float] | None = None, *, headers_only: bool = False
) -> list[Piece] | None:
    """The file's traces, from the records that touch the window; None if it is not plain."""
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        large = os.fstat(file.fileno()).st_size > _MAP_ABOVE_BYTES
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if large else file.readall()
    data = np.frombuffer(content, np.uint8)
    length, records, rates_hz, runs = _scan(data, *(window_s or (-np.inf, np.inf)))
    if not length:
        return None
    pieces = []
    for run, (first, count) in enumerate(runs.tolist()):
        samples = np.empty(0 if headers_only else count, np.int32)
        if not headers_only and not _decode(data, length, records, run, first, samples):
            return None
        start_s = int(records[first, _START_US]) / 1e6
        rate_hz = float(rates_hz[first])
        at = int(records[first, _OFFSET]) // length * length
        codes = content[at + 8 : at + 20].decode("ascii")
        seed_id = clean_seed_id(codes[10:], codes[:5], codes[5:7], codes[7:10].strip())
        pieces.append(Piece(seed_id, start_s, start_s + count / rate_hz, rate_hz, samples))
    return pieces


@njit(inline="always")
def _uint16(data: np.ndarray, at: int) -> int:
    return np.int64(data[at]) << 8 | np.int64(data[at + 1])  # type: ignore[return-value]


@njit(inline="always")
def _signed(word: int, shift: int, bits: int) -> int:
    return (word << (64 - shift - bits)) >> (64 - bits)


@njit
def _int32(data: np.ndarray, at: int) -> int:
    return _signed(_uint16(data, at) << 16 | _uint16(data, at + 2), 0, 32)


@njit
def _header(data: np.ndarray, at: int, record: np.ndarray) -> tuple[int, float]:
    """Fill in a record's row. Returns its length, or 0 if it is not plain, and its rate."""
    quality = data[at + 6]
    year = _uint16(data, at + 20)
    day = _uint16(data, at + 22)
    hour = data[at + 24]
    minute = data[at + 25]
    second = data[at + 26]
    plain = quality == 68 or quality == 77 or quality == 81 or quality == 82  # D, M, Q, R
    plain &= 1901 < year < 2100 and 1 <= day <= 366 and hour < 24 and minute < 60 and second < 60
    for inside in range(at + 8, at + 20):
        plain &= 32 <= data[inside] < 127
    factor = _signed(_uint16(data, at + 32), 0, 16)
    times = _signed(_uint16(data, at + 34), 0, 16)
    if not plain or factor == 0 or times == 0:
        return 0, 0.0
    rate_hz = float(factor) if factor > 0 else -1 / factor
    rate_hz = rate_hz * times if times > 0 else rate_hz / -times
    days = 365 * (year - 1970) + (year - 1969) // 4 + day - 1
    ticks = (((days * 24 + hour) * 60 + minute) * 60 + second) * 10_000 + _uint16(data, at + 28)
    if not data[at + 36] & _TIME_CORRECTED:
        ticks += _int32(data, at + 40)
    start_us = 100 * ticks
    length = 0
    place = _uint16(data, at + 46)
    previous = _HEADER_BYTES - 1
    while place:
        if place <= previous or at + place + 8 > len(data):
            return 0, 0.0
        blockette = at + place
        kind = _uint16(data, blockette)
        if kind == 1000 and data[blockette + 5] == 1 and 7 <= data[blockette + 6] <= 16:
            record[_ENCODING] = data[blockette + 4]
            length = 1 << (_uint16(data, blockette + 5) & 255)
        elif kind == 1001:
            start_us += _signed(np.int64(data[blockette + 5]), 0, 8)
        else:
            return 0, 0.0
        previous = place
        place = _uint16(data, blockette + 2)
    offset = _uint16(data, at + 44)
    count = _uint16(data, at + 30)
    encoding = record[_ENCODING]
    known = encoding == _INT32 or encoding == _STEIM1 or encoding == _STEIM2
    if not (known and count and _HEADER_BYTES <= offset < length):
        return 0, 0.0
    record[_OFFSET] = at + offset
    record[_START_US] = start_us
    record[_SAMPLES] = count
    return length, rate_hz


@njit
def _same_channel(data: np.ndarray, first: int, second: int) -> bool:
    same = data[first + 6] == data[second + 6]
    for inside in range(8, 20):
        same &= data[first + inside] == data[second + inside]
    return same


@njit
def _scan(
    data: np.ndarray, start_s: float, end_s: float
) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """The record length or 0, the records, their rates, and each run's first record and size."""
    length = _header(data, 0, np.zeros(5, np.int64))[0] if len(data) > _HEADER_BYTES else 0
    length = 0 if length and len(data) % length else length
    count = len(data) // length if length else 0
    records = np.zeros((count, 5), np.int64)
    rates_hz = np.empty(count)
    runs = np.zeros((count, 2), np.int64)
    lasts = np.zeros(count, np.int64)
    n_runs = 0
    for at in range(count):
        own_length, rate_hz = _header(data, at * length, records[at])
        if own_length != length:
            return 0, records, rates_hz, runs
        rates_hz[at] = rate_hz
        records[at, _RUN] = -1
        begins_s = records[at, _START_US] / 1e6
        if begins_s > end_s or begins_s + (records[at, _SAMPLES] - 1) / rate_hz < start_s:
            continue
        run = n_runs - 1
        while run >= 0 and not _same_channel(data, lasts[run] * length, at * length):
            run -= 1
        if run >= 0:
            last = lasts[run]
            elapsed_s = (records[at, _START_US] - records[last, _START_US]) / 1e6
            if (
                rates_hz[last] != rate_hz
                or abs(elapsed_s * rate_hz - records[last, _SAMPLES]) > 0.5
            ):
                run = -1
        if run < 0:
            run = n_runs
            runs[n_runs, 0] = at
            n_runs += 1
        runs[run, 1] += records[at, _SAMPLES]
        lasts[run] = at
        records[at, _RUN] = run
    return length, records, rates_hz, runs[:n_runs]


@njit
def _decode(
    data: np.ndarray, length: int, records: np.ndarray, run: int, first: int, out: np.ndarray
) -> bool:
    done = 0
    for at in range(first, len(records)):
        if done == len(out):
            break
        if records[at, _RUN] != run:
            continue
        body = data[records[at, _OFFSET] : (at + 1) * length]
        samples = out[done : done + records[at, _SAMPLES]]
        done += len(samples)
        if records[at, _ENCODING] != _INT32:
            if not _steim(body, records[at, _ENCODING] == _STEIM2, samples):
                return False
        elif 4 * len(samples) > len(body):
            return False
        else:
            for sample in range(len(samples)):
                samples[sample] = _int32(body, 4 * sample)
    return True


@njit
def _steim(body: np.ndarray, second_kind: bool, samples: np.ndarray) -> bool:
    """Sum a record's differences. Returns whether they arrive at the last sample that it states."""
    if len(body) < _FRAME_BYTES:
        return False
    done = 0
    value = 0
    for frame in range(0, len(body) - _FRAME_BYTES + 1, _FRAME_BYTES):
        codes = _int32(body, frame)
        for place in range(1 if frame else 3, 16):
            code = codes >> (30 - 2 * place) & 3
            word = _int32(body, frame + 4 * place)
            packing = word >> 30 & 3
            if code == 0:
                continue
            if code == 1:
                count = 4
                bits = 8
            elif not second_kind:
                count, bits = (2, 16) if code == 2 else (1, 32)
            elif code == 2 and packing:
                count = packing
                bits = (0, 30, 15, 10)[packing]
            elif code == 3 and packing < 3:
                count = 5 + packing
                bits = 6 - packing
            else:
                return False
            for shift in range((count - 1) * bits, -1, -bits):
                value = value + _signed(word, shift, bits) if done else _int32(body, 4)
                samples[done] = value
                done += 1
                if done == len(samples):
                    return samples[-1] == _int32(body, 8)
    return False
