"""Fits Brune's model to the S waves of one event's recordings."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bayesmd.core.errors import counted
from bayesmd.core.files import safe_name
from bayesmd.core.plotting import BLUE, GREY, saved
from bayesmd.source import brune, references
from bayesmd.source.medium import Medium
from bayesmd.source.vertical import USUAL_H_OVER_V
from bayesmd.waveforms.channels import is_vertical, sensor
from bayesmd.waveforms.journal import Rows
from bayesmd.waveforms.panels import add_legend, trace_panels
from bayesmd.waveforms.plan import Needs
from bayesmd.waveforms.recording import Recording

_LEAST_SIGNAL_TO_NOISE = 3.0
_FEWEST_BINS = 6  # half a decade
_FEWEST_CYCLES = 2.0  # in the window, at the lowest frequency
_ZERO_PADDING = 4  # so that every low-frequency bin has a value
_HIGHEST_SHARE_OF_RATE = 0.35
_LEAD_SHARE = 0.1  # of the window, before S: it holds the taper


@dataclass(frozen=True)
class _Spectrum:
    """The moment spectra of the S wave and of the noise, in N m."""

    frequency_hz: np.ndarray
    signal: np.ndarray
    noise: np.ndarray
    band: slice  # where the signal is clear of the noise

    @cached_property
    def fit(self) -> brune.BruneFit:
        return brune.fit_brune(self.frequency_hz[self.band], self.signal[self.band])

    @property
    def mw(self) -> float:
        return round(float(brune.moment_magnitude(10**self.fit.log_plateau)), 3)


@dataclass(frozen=True)
class SpectralMeasurement:
    """The `survey.Measurement` of `mw`."""

    medium: Medium
    component: str
    plots: Path | None

    @property
    def needs(self) -> Needs:
        return references.needs_for(self.component)

    def __call__(self, event_id: str, recordings: list[Recording]) -> Rows:
        """Return one row for each recording. Those that are fitted together share their values."""
        spectra = references.measure_each(recordings, self._spectrum)
        rows: Rows = [{} for _ in recordings]
        drawn = {}
        for group in self._groups(recordings, spectra):
            verticals = [at for at in group if is_vertical(recordings[at].target.seed_id[3])]
            horizontals = [at for at in group if at not in verticals]
            spectrum = self._joined(
                [spectra[at] for at in verticals], [spectra[at] for at in horizontals]
            )
            row = self._row(spectrum, recordings[group[0]].target.hypocentral_km)
            kinds = {"vertical": verticals, "horizontal": horizontals}
            row["components"] = "+".join(kind for kind, found in kinds.items() if found)
            for at in group:
                recordings[at].flags += _corner_flags(spectrum)
                rows[at] = dict(row)
                drawn[at] = spectrum
                if horizontals and at in verticals:
                    rows[at]["vertical_mw"] = spectra[at].mw
        if self.plots:
            _plot(event_id, recordings, drawn, self.plots)
        return rows

    def _groups(self, recordings: list[Recording], spectra: dict[int, Any]) -> list[list[int]]:
        """Return the positions that are fitted together. Clipped ones give way to the others."""
        if self.component != "all":
            return [[at] for at in spectra]
        by_sensor = defaultdict(list)
        for at in spectra:
            by_sensor[sensor(recordings[at].target.seed_id)].append(at)
        for group in by_sensor.values():
            clipped = [at for at in group if "clipped" in recordings[at].flags]
            if clipped == group:
                continue
            for at in clipped:
                recordings[at].failure = "clipped"
                group.remove(at)
        return list(by_sensor.values())

    def _joined(self, verticals: list[_Spectrum], horizontals: list[_Spectrum]) -> _Spectrum:
        """Return the root of the summed squares, in which one horizontal can stand for both."""
        if not horizontals:
            return verticals[0]
        weights = [1 / len(verticals) for _ in verticals]
        missing_vertical = USUAL_H_OVER_V**-2 if self.component == "all" and not verticals else 0
        weights += [(2 + missing_vertical) / len(horizontals) for _ in horizontals]
        parts = [*verticals, *horizontals]
        narrowest = min(parts, key=lambda part: len(part.frequency_hz))
        frequency_hz = narrowest.frequency_hz

        def summed(name: str) -> np.ndarray:
            aligned = [np.interp(frequency_hz, x.frequency_hz, getattr(x, name)) for x in parts]
            return np.sqrt(np.dot(weights, np.square(aligned)))

        signal = summed("signal")
        noise = summed("noise")
        band = _clear_band(signal, noise) or narrowest.band
        return _Spectrum(frequency_hz, signal, noise, band)

    def _spectrum(self, recording: Recording) -> _Spectrum:
        """Return one channel's spectra, corrected for the instrument and the path."""
        rate_hz = recording.rate_hz
        window_s = self.medium.window_s
        s_time_s = references.s_time_s(recording)
        start_s = s_time_s - _LEAD_SHARE * window_s
        s_wave = references.signal_window(
            recording, start_s, start_s + window_s, start_s + window_s / 2
        )
        before_p = references.noise_window(recording, len(s_wave) / rate_hz)
        size = _ZERO_PADDING * len(s_wave)
        amplitudes = np.array(
            [brune.amplitude_spectrum(x, rate_hz, size) for x in (s_wave, before_p)]
        )
        amplitudes[1] *= np.sqrt(len(s_wave) / len(before_p))
        frequency_hz, amplitudes = brune.log_binned(
            np.fft.rfftfreq(size, 1 / rate_hz),
            amplitudes,
            _FEWEST_CYCLES * rate_hz / len(s_wave),
            _HIGHEST_SHARE_OF_RATE * rate_hz,
        )
        band = _clear_band(*amplitudes)
        if band is None:
            raise references.Unmeasurable("no_signal")
        amplitudes /= np.abs(references.counts_per_metre(recording, frequency_hz))
        amplitudes *= self.medium.moment_per_displacement(
            frequency_hz, recording.target.hypocentral_km
        )
        return _Spectrum(frequency_hz, amplitudes[0], amplitudes[1], band)

    def _row(self, spectrum: _Spectrum, distance_km: float) -> dict[str, Any]:
        """Return the fitted values of a spectrum."""
        fit = spectrum.fit
        band_hz = spectrum.frequency_hz[spectrum.band]
        medium_sd = self.medium.log_corner_sd(band_hz, spectrum.signal[spectrum.band], distance_km)
        return {
            "magnitude": spectrum.mw,
            "magnitude_sd": round(2 / 3 * fit.log_plateau_sd, 3),
            "corner_hz": fit.corner_hz,
            "log_corner_sd": round(fit.log_corner_sd, 3),
            "log_corner_medium_sd": round(medium_sd, 3),
            "band_low_hz": round(band_hz[0], 2),
            "band_high_hz": round(band_hz[-1], 2),
        }


def _clear_band(signal: np.ndarray, noise: np.ndarray) -> slice | None:
    """Return the widest band in which the signal is clear of the noise, or None if too narrow."""
    band = brune.longest_run(signal > _LEAST_SIGNAL_TO_NOISE * noise)
    return band if band.stop - band.start >= _FEWEST_BINS else None


def _corner_flags(spectrum: _Spectrum) -> list[str]:
    """Return the flag of a corner that is outside the fitted band, if it is."""
    band_hz = spectrum.frequency_hz[spectrum.band]
    corner_hz = spectrum.fit.corner_hz
    if corner_hz < band_hz[0]:
        return ["corner_below_band"]
    return ["corner_above_band"] if corner_hz > band_hz[-1] else []


def _plot(
    event_id: str, recordings: list[Recording], spectra: dict[int, _Spectrum], folder: Path
) -> None:
    """Write one event's figure. A fit of several channels is drawn once."""
    drawn = {id(spectrum): at for at, spectrum in spectra.items()}.values()
    shown = [at for at in range(len(recordings)) if at in drawn or at not in spectra]
    figure, panels = trace_panels(
        event_id, [recordings[at] for at in shown], "Frequency (Hz)", "Moment spectrum (N m)"
    )
    for position, at in enumerate(shown):
        if at in spectra:
            n_channels = sum(spectrum is spectra[at] for spectrum in spectra.values())
            _draw(panels[position], spectra[at], n_channels)
    add_legend(figure)
    saved(figure, folder / f"{safe_name(event_id)}.png", dpi=80)


def _draw(panel: Any, spectrum: _Spectrum, n_channels: int) -> None:
    frequency_hz = spectrum.frequency_hz
    fit = spectrum.fit
    model = 10**fit.log_plateau * brune.brune_shape(frequency_hz[spectrum.band], fit.corner_hz)
    panel.loglog(frequency_hz, spectrum.signal, color="black", linewidth=0.9, label="S wave")
    panel.loglog(frequency_hz, spectrum.noise, color=GREY, linestyle=":", label="noise")
    panel.loglog(frequency_hz[spectrum.band], model, color=BLUE, linewidth=2, label="Brune fit")
    panel.set_ylim(model.min() / 30, model.max() * 30)
    panel.minorticks_off()
    label = f"Mw {spectrum.mw:.2f}, {fit.corner_hz:.1f} Hz, {counted(n_channels, 'channel')}"
    panel.text(0.02, 0.9, label, size=8, transform=panel.transAxes)
