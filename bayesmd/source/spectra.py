"""Fits Brune's model to the S waves of one event's recordings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from bayesmd.core.definitions import Definition
from bayesmd.core.files import safe_name
from bayesmd.core.plotting import BLUE, GREY, saved
from bayesmd.source import brune, references
from bayesmd.waveforms.journal import Rows
from bayesmd.waveforms.panels import add_legend, trace_panels
from bayesmd.waveforms.plan import Needs
from bayesmd.waveforms.recording import Recording

# Beyond this distance S energy is trapped in the crust, and spreads as a surface wave.
_CROSSOVER_KM = 100.0
_LEAST_SIGNAL_TO_NOISE = 3.0
_FEWEST_BINS = 6  # half a decade
_FEWEST_CYCLES = 2.0
_HIGHEST_SHARE_OF_RATE = 0.35
_LEAD_SHARE = 0.1  # of the window, before S: it holds the taper


class Medium(Definition):
    density_kg_m3: PositiveFloat
    vs_km_s: PositiveFloat
    q0: PositiveFloat
    q_exponent: NonNegativeFloat
    kappa_s: NonNegativeFloat
    window_s: PositiveFloat

    def moment_per_displacement(self, frequency_hz: np.ndarray, distance_km: float) -> np.ndarray:
        """Turns a displacement spectrum (m s) into the source's moment spectrum (N m)."""
        spreading_m = 1e3 * min(distance_km, np.sqrt(distance_km * _CROSSOVER_KM))
        delay_s = (
            distance_km / self.vs_km_s / (self.q0 * frequency_hz**self.q_exponent) + self.kappa_s
        )
        impedance = 4 * np.pi * self.density_kg_m3 * (1e3 * self.vs_km_s) ** 3
        loss = np.exp(np.minimum(np.pi * frequency_hz * delay_s, 50))
        return impedance * spreading_m * loss / (brune.RADIATION * brune.FREE_SURFACE)


@dataclass(frozen=True)
class _Spectrum:
    frequency_hz: np.ndarray
    signal: np.ndarray
    noise: np.ndarray
    band: slice
    fit: brune.BruneFit


@dataclass(frozen=True)
class SpectralMeasurement:
    medium: Medium
    component: str
    plots: Path | None

    @property
    def needs(self) -> Needs:
        return references.needs_for(self.component)

    def __call__(self, event_id: str, recordings: list[Recording]) -> Rows:
        spectra = references.each(recordings, self._spectrum)
        rows = [_row(spectra[at]) if at in spectra else {} for at in range(len(recordings))]
        if self.plots:
            figure, panels = trace_panels(
                event_id, recordings, "Frequency (Hz)", "Moment spectrum (N m)"
            )
            for at, spectrum in spectra.items():
                _draw(panels[at], spectrum)
            add_legend(figure)
            saved(figure, self.plots / f"{safe_name(event_id)}.png", dpi=80)
        return rows

    def _spectrum(self, recording: Recording) -> _Spectrum:
        rate_hz, window_s = recording.rate_hz, self.medium.window_s
        s_time_s = references.s_time_s(recording)
        start_s = s_time_s - _LEAD_SHARE * window_s
        shaking = references.signal_window(
            recording, start_s, start_s + window_s, start_s + window_s / 2
        )
        quiet = references.noise_window(recording, len(shaking) / rate_hz)
        size = 4 * len(shaking)
        amplitudes = np.array(
            [brune.amplitude_spectrum(x, rate_hz, size) for x in (shaking, quiet)]
        )
        amplitudes[1] *= np.sqrt(len(shaking) / len(quiet))
        frequency_hz, amplitudes = brune.log_binned(
            np.fft.rfftfreq(size, 1 / rate_hz),
            amplitudes,
            _FEWEST_CYCLES * rate_hz / len(shaking),
            _HIGHEST_SHARE_OF_RATE * rate_hz,
        )
        band = brune.longest_run(amplitudes[0] > _LEAST_SIGNAL_TO_NOISE * amplitudes[1])
        if band.stop - band.start < _FEWEST_BINS:
            raise references.Unmeasurable("no_signal")
        amplitudes /= np.abs(references.counts_per_metre(recording, frequency_hz))
        amplitudes *= self.medium.moment_per_displacement(
            frequency_hz, recording.target.hypocentral_km
        )
        if self.component == "horizontal":
            amplitudes *= np.sqrt(2)  # each of the two holds half the energy
        fit = brune.fit_brune(frequency_hz[band], amplitudes[0, band])
        if fit.corner_hz < frequency_hz[band][0]:
            recording.flags.append("corner_below_band")
        if fit.corner_hz > frequency_hz[band][-1]:
            recording.flags.append("corner_above_band")
        return _Spectrum(frequency_hz, amplitudes[0], amplitudes[1], band, fit)


def _row(spectrum: _Spectrum) -> dict[str, Any]:
    fit, band_hz = spectrum.fit, spectrum.frequency_hz[spectrum.band]
    return {
        "magnitude": round(float(brune.moment_magnitude(10**fit.log_plateau)), 3),
        "magnitude_sd": round(2 / 3 * fit.log_plateau_sd, 3),
        "corner_hz": fit.corner_hz,
        "log_corner_sd": round(fit.log_corner_sd, 3),
        "band_low_hz": round(band_hz[0], 2),
        "band_high_hz": round(band_hz[-1], 2),
    }


def _draw(panel: Any, spectrum: _Spectrum) -> None:
    frequency_hz, fit = spectrum.frequency_hz, spectrum.fit
    model = 10**fit.log_plateau * brune.brune_shape(frequency_hz[spectrum.band], fit.corner_hz)
    panel.loglog(frequency_hz, spectrum.signal, color="black", linewidth=0.9, label="S wave")
    panel.loglog(frequency_hz, spectrum.noise, color=GREY, linestyle=":", label="noise")
    panel.loglog(frequency_hz[spectrum.band], model, color=BLUE, linewidth=2, label="Brune fit")
    panel.set_ylim(model.min() / 30, model.max() * 30)
    panel.minorticks_off()
    label = f"Mw {brune.moment_magnitude(10**fit.log_plateau):.2f}, {fit.corner_hz:.1f} Hz"
    panel.text(0.02, 0.9, label, size=8, transform=panel.transAxes)
