"""A trace's envelope and seismogram, at one byte a value. Amplitudes are in counts."""

import base64
import math
from typing import Any

import numpy as np

from bayesmd.coda.picker import Envelope
from bayesmd.coda.rules import Rule
from bayesmd.waveforms.filters import band_pass, filtered
from bayesmd.waveforms.journal import significant
from bayesmd.waveforms.recording import Recording

_COLUMNS = 2000  # of a seismogram; each keeps its lowest and highest sample
_LINEAR_QUANTILE = 0.2  # of the amplitudes; above it, the packing is logarithmic


def packed_envelope(envelope: Envelope, until_s: float) -> dict[str, Any] | None:
    """Return log10 of the envelope up to a time after P, packed; None if it has no data."""
    power = envelope.power[: envelope.p_bin + math.ceil(until_s / envelope.bin_s)]
    seen = np.flatnonzero(power > 0)
    if len(seen) < 2:
        return None
    power = power[seen[0] : seen[-1] + 1]
    first_s = (seen[0] - envelope.p_bin + 0.5) * envelope.bin_s
    return _packed(np.log10(np.where(power > 0, power, np.nan)) / 2, first_s, envelope.bin_s)


def packed_seismogram(rule: Rule, recording: Recording, until_s: float) -> dict[str, Any] | None:
    """Return the filtered trace up to a time after P, packed; None if it has no data."""
    rate_hz = recording.rate_hz
    p_time_s = recording.p_time_s
    sections = band_pass(*rule.band_at(rate_hz) or (), rate_hz)
    samples = filtered(sections, recording.samples[: recording.sample_at(p_time_s + until_s)])
    first = max(recording.sample_at(p_time_s - rule.noise_s), 0)
    width = max(math.ceil((len(samples) - first) / _COLUMNS), 2)
    blocks = samples[first : first + (len(samples) - first) // width * width].reshape(-1, width)
    extremes = np.sort(blocks, axis=1)[:, [0, -1]]
    falling = blocks.argmax(axis=1) < blocks.argmin(axis=1)
    extremes[falling] = extremes[falling, ::-1]  # in their true order, so that wiggles look right
    sizes = np.abs(extremes[np.abs(extremes) > 0])
    if not len(sizes):
        return None
    # Compressed, so that one byte shows the noise as well as the S wave.
    unit = significant(np.quantile(sizes, _LINEAR_QUANTILE))
    first_s = recording.start_s + (first + width / 4) / rate_hz - p_time_s
    curve = _packed(np.arcsinh(extremes.ravel() / unit), first_s, width / 2 / rate_hz)
    return curve | {"unit": unit}


def _packed(values: np.ndarray, first_s: float, step_s: float) -> dict[str, Any]:
    """Return evenly spaced values as bytes: 1 to 255 span them, and 0 is a missing one."""
    low = float(np.nanmin(values))
    high = float(np.nanmax(values))
    codes = np.nan_to_num(1 + np.round(254 * (values - low) / max(high - low, 1e-9)))
    return {
        "first_s": round(float(first_s), 4),
        "step_s": step_s,
        "low": round(low, 4),
        "high": round(high, 4),
        "bytes": base64.b64encode(codes.astype(np.uint8).tobytes()).decode(),
    }
