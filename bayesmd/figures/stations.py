"""Figures of the stations."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmd.core.files import PathLike
from bayesmd.core.plotting import (
    BLUE,
    GREY,
    VERMILION,
    AxesInput,
    label_below,
    legend_of,
    new_figure,
    plain,
    saved,
)
from bayesmd.evaluation.comparison import Comparison
from bayesmd.figures.shared import NothingToDraw, as_comparison, map_axes, style, time_axis
from bayesmd.scale.base import ScalesInput

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS_BEFORE_SPLITTING = 28
_MOST_COLUMNS = 4
_ROW_IN = 0.16
_MOST_DRIFT_PANELS = 6
_MOST_MAP_LABELS = 60


def station_corrections(
    source: Comparison | ScalesInput, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw every scale's station corrections, with their intervals.

    Args:
        source: A `Comparison`, or one or several scales, their files or their names.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: No scale has corrections for several stations.

    Examples:
        >>> import bayesmd
        >>> bayesmd.figures.station_corrections("imos").get_supxlabel()
        'Station correction (magnitude); bars: 90% interval'
    """
    comparison = as_comparison(source)
    table = comparison.corrections
    if table.empty:
        raise NothingToDraw("None of the scales has corrections for several stations.")
    order = table[table.scale == table.scale.iloc[0]].sort_values("correction").station.to_numpy()
    columns = min(math.ceil(len(order) / _ROWS_BEFORE_SPLITTING), _MOST_COLUMNS)
    rows = math.ceil(len(order) / columns)
    size_in = min(3.5 + 2.6 * columns, 10.5), 1.5 + max(rows, 10) * _ROW_IN
    figure, panels = new_figure(1, columns, size_in, sharex=True, ax=ax)
    for column, axes in enumerate(panels):
        codes = order[column * rows : (column + 1) * rows]
        for at, (name, found) in enumerate(table.groupby("scale", sort=False)):
            found = found.set_index("station").reindex(codes)
            look = style(comparison, str(name), line=False)
            y = np.arange(len(codes), dtype=float)
            if found.lower.notna().any():
                y += 0.2 * at  # so that the scales' bars do not hide each other
            axes.hlines(y, found.lower, found.upper, color=look["color"], linewidth=1.3)
            axes.plot(
                found.correction,
                y,
                **look,
                linestyle="",
                markersize=4,
                fillstyle="none" if at else "full",
            )
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set_yticks(range(len(codes)), map(plain, codes), size=8)
        axes.set_ylim(rows - 0.3, -0.7)
    label = f"Station correction (magnitude); bars: {comparison.level:.0%} interval"
    label_below(panels[0], ax, label, size=10)
    legend_of(panels[0], ax, "upper center", ncols=4)
    return saved(figure, output)


def station_drift(
    comparison: Comparison, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw the residuals in time of the stations that change most clearly.

    Args:
        comparison: The result of `compare` with readings.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: No station steps or drifts.

    Examples:
        >>> import bayesmd
        >>> readings = bayesmd.simulate(60, 5, gain_change=1)
        >>> result = bayesmd.compare(readings, model="least-squares", folds=2)
        >>> bayesmd.figures.station_drift(result).axes[0].get_title()[:9]
        'S01: step'
    """
    changes = as_comparison(comparison).drift.head(_MOST_DRIFT_PANELS)
    if changes.empty:
        raise NothingToDraw("No station steps or drifts in this comparison.")
    columns = min(len(changes), 2)
    rows = math.ceil(len(changes) / columns)
    figure, panels = new_figure(rows, columns, (5.2 * columns, 0.4 + 2.5 * rows), ax=ax)
    for axes, change in zip(panels, changes.itertuples(), strict=False):
        own = comparison.residuals[comparison.residuals.station == change.station]
        if change.kind == "step":
            shape = (own.origin_time >= change.date).astype(float)
        else:
            elapsed = own.origin_time - own.origin_time.min()
            shape = elapsed / elapsed.max()
        axes.scatter(own.origin_time, own.residual, s=9, c=GREY, alpha=0.6, linewidths=0)
        axes.plot(
            own.origin_time,
            own.residual.mean() + change.change * (shape - shape.mean()),
            color=VERMILION,
            drawstyle="steps-post" if change.kind == "step" else "default",
        )
        axes.set_title(f"{plain(change.station)}: {change.kind} of {change.change:+.2f}", size=10)
        axes.set_ylabel("Minus other stations\n(magnitude)")
        time_axis(axes)
    for spare in panels[len(changes) :]:
        spare.axis("off")
    return saved(figure, output)


def network_map(
    comparison: Comparison, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw a map of the events, and of the stations whose coordinates were given.

    Args:
        comparison: The result of `compare` with readings.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: No event or station has coordinates.

    Examples:
        >>> import bayesmd
        >>> result = bayesmd.compare(bayesmd.simulate(20, 3), model="least-squares", folds=2)
        >>> bayesmd.figures.network_map(result).axes[0].get_ylabel()
        'Latitude (°N)'
    """
    names = ["event_id", "latitude", "longitude", "reference_magnitude"]
    events = as_comparison(comparison).readings.reindex(columns=names).drop_duplicates("event_id")
    events = events.dropna(subset=["latitude", "longitude"])
    stations = comparison.stations.reindex(columns=["station", "latitude", "longitude"]).dropna()
    if events.empty and stations.empty:
        raise NothingToDraw("No event or station has coordinates.")
    everything = pd.concat([events, stations])
    # The circular mean of the longitudes.
    centre = np.angle(np.exp(1j * np.radians(everything.longitude.astype(float))).mean(), deg=True)

    def east(rows: pd.DataFrame) -> pd.Series:  # unbroken across the date line
        return centre + (rows.longitude - centre + 180) % 360 - 180

    figure, (axes,) = new_figure(size_in=(7, 5.6), ax=ax)
    smallest_size = 8 if len(events) > 200 else 24
    above_smallest = (events.reference_magnitude - events.reference_magnitude.min()).fillna(0)
    axes.scatter(
        east(events),
        events.latitude,
        s=smallest_size + 12 * above_smallest**2,
        c=BLUE,
        alpha=0.4,
        linewidths=0,
        label="event, sized by its reference magnitude",
    )
    if len(stations):
        axes.scatter(
            east(stations), stations.latitude, s=36, c=VERMILION, marker="^", label="station"
        )
    if len(stations) <= _MOST_MAP_LABELS:
        for code, x, y in zip(stations.station, east(stations), stations.latitude, strict=True):
            axes.annotate(plain(code), (x, y), (4, 3), textcoords="offset points", size=7)
    axes.set_aspect(1 / max(np.cos(np.radians(everything.latitude.mean())), 0.05), "datalim")
    map_axes(axes)
    legend_of(axes, ax, "lower center", ncols=2)
    return saved(figure, output)
