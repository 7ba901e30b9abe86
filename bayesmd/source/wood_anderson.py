"""Peak amplitudes on a simulated Wood-Anderson seismometer."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft, signal

from bayesmd.core.files import safe_name
from bayesmd.core.plotting import BLUE, GREY, saved
from bayesmd.source import references
from bayesmd.waveforms.journal import Rows, significant
from bayesmd.waveforms.panels import trace_panels
from bayesmd.waveforms.plan import Needs
from bayesmd.waveforms.recording import Recording

# IASPEI's standard instrument, with a magnification of 1.
_POLE = complex(-5.49779, 5.60886)
_LOW_CUT_HZ = (0.1, 0.3)
_HIGH_CUT_SHARE_OF_RATE = (0.35, 0.45)
_RESPONSE_NODES = 300
_TAPER_S = 1.0  # at each end
_NOISE_S = 15.0
_AFTER_S_AT_LEAST_S = 3.0
_AFTER_S_WANTED_S = 12.0
_LEAST_SIGNAL_TO_NOISE = 2.0


def simulate_nm(counts: np.ndarray, rate_hz: float, recording: Recording) -> np.ndarray:
    """Return the trace that a Wood-Anderson of magnification 1 would write, in nm.

    The channel's response is removed by spectral division, within a cosine pre-filter.
    """
    size = fft.next_fast_len(2 * len(counts))
    frequency_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    corners_hz = [*_LOW_CUT_HZ, *np.multiply(_HIGH_CUT_SHARE_OF_RATE, rate_hz)]
    pre_filter = np.sin(np.pi / 2 * np.interp(frequency_hz, corners_hz, [0, 1, 1, 0])) ** 2
    # Evaluating a response is slow and the result smooth, so it is interpolated.
    nodes_hz = np.geomspace(corners_hz[0], corners_hz[-1], _RESPONSE_NODES)
    at_nodes = references.counts_per_metre(recording, nodes_hz)
    log_nodes = np.log(np.abs(at_nodes)) + 1j * np.unwrap(np.angle(at_nodes))
    log_frequency = np.log(np.maximum(frequency_hz, nodes_hz[0]))
    response = np.exp(np.interp(log_frequency, np.log(nodes_hz), log_nodes))
    s = 2j * np.pi * frequency_hz
    wood_anderson = s**2 / ((s - _POLE) * (s - _POLE.conjugate()))
    tapered = signal.detrend(counts) * signal.windows.tukey(
        len(counts), min(2 * _TAPER_S * rate_hz / len(counts), 1)
    )
    spectrum = np.fft.rfft(tapered, size) * pre_filter * wood_anderson / response
    return 1e9 * np.fft.irfft(spectrum, size)[: len(counts)]


@dataclass(frozen=True)
class _Record:
    """A simulated trace, and the sample of its peak."""

    times_s: np.ndarray  # after P
    displacement_nm: np.ndarray
    peak: int


@dataclass(frozen=True)
class AmplitudeMeasurement:
    """The `survey.Measurement` of `ml`."""

    component: str
    plots: Path | None

    @property
    def needs(self) -> Needs:
        return references.needs_for(self.component)

    def __call__(self, event_id: str, recordings: list[Recording]) -> Rows:
        records = references.measure_each(recordings, _record)
        rows: Rows = [{} for _ in recordings]
        for at, record in records.items():
            rows[at]["amplitude_nm"] = significant(abs(record.displacement_nm[record.peak]))
        if self.plots:
            figure, panels = trace_panels(
                event_id, recordings, "Time after P (s)", "Wood-Anderson (nm)"
            )
            for at, record in records.items():
                panels[at].plot(record.times_s, record.displacement_nm, color=GREY, linewidth=0.5)
                peak = record.times_s[record.peak], record.displacement_nm[record.peak]
                panels[at].plot(*peak, "o", color=BLUE)
            saved(figure, self.plots / f"{safe_name(event_id)}.png", dpi=80)
        return rows


def _record(recording: Recording) -> _Record:
    """Return a recording's simulated trace, if its peak is clear of the noise."""
    p_time_s = recording.p_time_s
    s_time_s = references.s_time_s(recording)
    before_p = references.noise_window(recording, _NOISE_S)
    end_s = s_time_s + _AFTER_S_WANTED_S + (s_time_s - p_time_s)  # Lg trails S with distance
    after_p = references.signal_window(
        recording, p_time_s - references.GUARD_S, end_s, s_time_s + _AFTER_S_AT_LEAST_S
    )
    trace_nm = simulate_nm(np.concatenate([before_p, after_p]), recording.rate_hz, recording)
    peak = len(before_p) + int(np.abs(trace_nm[len(before_p) :]).argmax())
    if abs(trace_nm[peak]) < _LEAST_SIGNAL_TO_NOISE * np.abs(trace_nm[: len(before_p)]).max():
        raise references.Unmeasurable("no_signal")
    times_s = (np.arange(len(trace_nm)) - len(before_p)) / recording.rate_hz - references.GUARD_S
    return _Record(times_s, trace_nm, peak)
