"""A page of small panels, one per recording, nearest station first."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmd.core.plotting import VERMILION, new_figure, plain
from bayesmd.core.text import shown
from bayesmd.waveforms.recording import Recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 4
_PANEL_IN = (3.6, 2.0)
_HEAD_IN = 0.75
_FOOT_IN = 0.7


def trace_panels(
    event_id: str, recordings: list[Recording], x_label: str, y_label: str
) -> tuple["Figure", dict[int, Any]]:
    """The figure, and each recording's panel by its position, titled and with its flags."""
    rows = math.ceil(len(recordings) / _COLUMNS)
    height_in = rows * _PANEL_IN[1] + _HEAD_IN + _FOOT_IN
    figure, axes = new_figure(rows, _COLUMNS, (_COLUMNS * _PANEL_IN[0], height_in))
    figure.set_layout_engine(None)  # solving a layout for many panels takes seconds
    figure.subplots_adjust(0.06, _FOOT_IN / height_in, 0.99, 1 - _HEAD_IN / height_in, 0.25, 0.45)
    figure.suptitle(f"Event {plain(event_id)}", x=0.06, y=1 - 0.12 / height_in, ha="left")
    figure.supxlabel(x_label)
    figure.supylabel(y_label, x=0.005)
    for spare in axes[len(recordings) :]:
        spare.remove()
    order = np.argsort([recording.target.epicentral_km for recording in recordings], kind="stable")
    panels = dict(zip(order.tolist(), axes, strict=False))
    for at, panel in panels.items():
        recording = recordings[at]
        name = ".".join(recording.target.seed_id)
        distance_km = recording.target.epicentral_km
        panel.set_title(f"{plain(name)}  {shown(distance_km, '.0f')} km", loc="left", y=1, size=9)
        panel.tick_params(labelsize=8)
        notes = ", ".join(recording.all_flags())
        corner = {"ha": "right", "va": "top", "transform": panel.transAxes}
        panel.text(1, 1, textwrap.fill(notes, 28), color=VERMILION, size=8, **corner)
    return figure, panels


def add_legend(figure: "Figure") -> None:
    """Add one legend for all the panels."""
    handles = {
        label: handle
        for panel in figure.axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if handles:
        figure.legend(handles.values(), handles, loc="upper right", ncols=6, frameon=False)
