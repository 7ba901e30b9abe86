"""Figures of the scales themselves."""

from typing import TYPE_CHECKING

import numpy as np

from bayesmd.core.files import PathLike
from bayesmd.core.plotting import GREY, AxesInput, label_below, legend_of, new_figure, plain, saved
from bayesmd.evaluation.comparison import Comparison
from bayesmd.evaluation.differences import common_span, typical_place, within_range
from bayesmd.figures.shared import (
    NothingToDraw,
    as_comparison,
    duration_axis,
    reference_name,
    style,
)
from bayesmd.scale.base import ScalesInput

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def magnitude_duration(
    source: Comparison | ScalesInput, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw each scale's magnitude against duration, with credible bands and any reference events.

    Args:
        source: A `Comparison`, or one or several scales, their files or their names.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: A scale cannot be opened.

    Examples:
        >>> import bayesmd
        >>> names = ["lee-1972", "norway"]
        >>> bayesmd.figures.magnitude_duration(names).axes[0].get_xlabel()
        'Coda duration (s)'
    """
    comparison = as_comparison(source)
    scales = list(comparison.scales.values())
    level = comparison.level
    (_, distance_km, _), depth_km = typical_place(scales)
    figure, (axes,) = new_figure(size_in=(7.6, 4.8), ax=ax)
    span_s = common_span(scales[:1], "duration_s")
    limits = None
    if len(comparison.readings):
        rows = comparison.readings.dropna(subset="reference_magnitude")
        events = rows.groupby("event_id")[["duration_s", "reference_magnitude"]].median()
        span_s = events.duration_s.min() / 1.1, events.duration_s.max() * 1.1
        limits = events.reference_magnitude.min() - 0.5, events.reference_magnitude.max() + 0.5
        size = 18 if len(events) < 200 else 8
        label = f"{reference_name(comparison)} at the event's\nmedian duration"
        axes.scatter(
            events.duration_s,
            events.reference_magnitude,
            s=size,
            c=GREY,
            alpha=0.5,
            linewidths=0,
            label=label,
        )
    duration_s = np.geomspace(*span_s, 100)
    place = np.broadcast_arrays(duration_s, distance_km, depth_km)
    for name, scale in comparison.scales.items():
        draws = scale.magnitude_draws(*place)
        look = style(comparison, name, line=True)
        md = draws.mean(axis=0)
        inside = within_range(scale, duration_s, distance_km, md)
        axes.plot(duration_s, md, **look | {"label": None}, alpha=0.3)
        axes.plot(duration_s, np.where(inside, md, np.nan), **look, linewidth=2)
        if len(draws) > 1:
            band = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
            axes.fill_between(duration_s, *band, color=look["color"], alpha=0.2, linewidth=0)
    duration_axis(axes)
    axes.set(ylabel="Magnitude", ylim=limits)
    title = f"At {distance_km:g} km, depth {depth_km:g} km. Band: {level:.0%} credible."
    title += " Faint: outside the valid range."
    axes.set_title(title, loc="left", size=9)
    legend_of(axes, ax, "right center")
    return saved(figure, output)


def scale_differences(
    source: Comparison | ScalesInput, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw each scale minus the first, against duration, at several distances.

    Args:
        source: A `Comparison`, or one or several scales, their files or their names.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: There are fewer than two scales.

    Examples:
        >>> import bayesmd
        >>> names = ["lee-1972", "norway"]
        >>> bayesmd.figures.scale_differences(names).axes[0].get_ylabel()
        'Difference in $M_D$'
    """
    comparison = as_comparison(source)
    if comparison.differences.empty:
        raise NothingToDraw("A difference needs two scales.")
    by_scale = comparison.differences.groupby("scale", sort=False)
    figure, panels = new_figure(
        len(by_scale), 3, (10.5, 0.6 + 2.6 * len(by_scale)), sharey="row", ax=ax
    )
    for row, (name, table) in enumerate(by_scale):
        colour = style(comparison, str(name), line=True)["color"]
        row_panels = panels[3 * row : 3 * row + 3]
        for axes, (distance_km, curve) in zip(
            row_panels, table.groupby("epicentral_km"), strict=False
        ):
            axes.fill_between(
                curve.duration_s, curve.lower, curve.upper, color=colour, alpha=0.2, linewidth=0
            )
            axes.plot(curve.duration_s, curve.difference, color=colour, linestyle=":")
            axes.plot(curve.duration_s, curve.difference.where(curve.in_range), color=colour)
            axes.plot(
                curve.duration_s,
                curve.difference.where(curve.in_range & curve.differs),
                color=colour,
                linewidth=4,
            )
            axes.axhline(0, color="black", linewidth=0.8)
            axes.set_title(
                f"{plain(name)} minus {plain(curve.minus.iloc[0])}, at {distance_km:g} km", size=10
            )
            duration_axis(axes)
        for spare in row_panels[table.epicentral_km.nunique() :]:
            spare.axis("off")
        row_panels[0].set_ylabel("Difference in $M_D$")
    note = f"Band: {comparison.level:.0%} credible. Thick: clearly different."
    note += " Dotted: outside a valid range."
    label_below(panels[-2], ax, note, size=9)
    return saved(figure, output)
