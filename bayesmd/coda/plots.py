"""One picture per event of each trace's envelope and its pick."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from bayesmd.coda.picker import Envelope, Pick, fitted_decay
from bayesmd.core.files import safe_name
from bayesmd.core.plotting import BLUE, GREEN, GREY, VERMILION, saved
from bayesmd.waveforms.panels import add_legend, trace_panels
from bayesmd.waveforms.recording import Recording


def plot_picks(
    event_id: str,
    recordings: list[Recording],
    envelopes: dict[int, Envelope],
    picks: dict[int, Pick],
    folder: Path,
) -> None:
    """Write one event's figure into the folder."""
    figure, panels = trace_panels(event_id, recordings, "Time after P (s)", "Envelope (counts)")
    for at, pick in picks.items():
        _draw(panels[at], envelopes[at], pick)
    add_legend(figure)
    saved(figure, folder / f"{safe_name(event_id)}.png", dpi=80)


def _draw(panel: Any, envelope: Envelope, pick: Pick) -> None:
    """Draw one trace's envelope, noise, fitted decay and end."""
    bin_s = envelope.bin_s
    end_s = pick.end * envelope.bin_s
    times_s = (np.arange(len(envelope.power)) - envelope.p_bin + 0.5) * bin_s
    shown = times_s < max(2.5 * np.nan_to_num(end_s), 60)
    amplitude = np.sqrt(np.where(envelope.power > 0, envelope.power, np.nan))[shown]
    if np.isnan(amplitude).all():
        return
    panel.semilogy(times_s[shown], amplitude, color="#999999", linewidth=0.7)
    panel.set_ylim(np.nanmin(amplitude) / 1.5, np.nanmax(amplitude) * 5)  # room for the flags
    panel.minorticks_off()
    panel.axvline(0, color="black", linewidth=0.8, label="P")
    panel.axhline(pick.noise, color=GREY, linestyle=":", label="noise")
    if not math.isnan(pick.decay):
        panel.plot(*fitted_decay(envelope, pick), color=BLUE, label="fit")
    if pick.cut_by:
        panel.plot(end_s, pick.level, ">", color=VERMILION, label="cut off")
    else:
        panel.errorbar(end_s, pick.level, xerr=pick.end_sd * bin_s, fmt="o", c=GREEN, label="end")
