"""One look for every figure. Matplotlib is imported only when one is drawn."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from bayesmd.core.errors import InputError
from bayesmd.core.files import PathLike, atomic, check_output

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

AxesInput: TypeAlias = "Axes | Iterable[Axes] | None"

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#666666"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)


def new_figure(
    rows: int = 1,
    columns: int = 1,
    size_in: tuple[float, float] = (6.4, 4.4),
    ax: AxesInput = None,
    **options: Any,
) -> tuple["Figure", list[Any]]:
    """A figure that pyplot does not know of, so it needs no screen and no closing.

    With `ax`, the user's own: one for each panel, or one whose place is divided between them.
    """
    from bayesmd.core.figure import ShownFigure

    if ax is None:
        figure = ShownFigure(figsize=size_in, layout="constrained")
        axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    else:
        axes = _given_axes(list(np.ravel(np.array(ax, object))), rows, columns, options)
        figure = axes[0].figure.figure  # the whole one, if they are in a subfigure
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e8e8e8", linewidth=0.6)
        panel.set_axisbelow(True)
    return figure, axes


def _given_axes(given: list[Any], rows: int, columns: int, options: dict[str, Any]) -> list[Any]:
    """One of the user's axes for each panel. A single one is divided between the panels."""
    if len(given) == rows * columns:
        return given
    if len(given) > 1 or given[0].get_subplotspec() is None:
        raise InputError(f"This figure has {rows * columns} panels. Give that many axes, or one.")
    given[0].set_axis_off()
    grid = given[0].get_subplotspec().subgridspec(rows, columns)
    return list(grid.subplots(squeeze=False, **options).flat)


def legend_of(axes: Any, ax: AxesInput, outside: str, **options: Any) -> None:
    """Draw the legend outside the panels; or within `axes`, if the figure is the user's."""
    entries = axes.get_legend_handles_labels()
    if ax is None:
        axes.figure.legend(*entries, loc=f"outside {outside}", frameon=False, **options)
    else:
        axes.legend(*entries, fontsize="small")


def label_below(axes: Any, ax: AxesInput, text: str, size: int) -> None:
    """Write `text` under all the panels; or under `axes`, if the figure is the user's."""
    if ax is None:
        axes.figure.supxlabel(text, size=size)
    else:
        axes.set_xlabel(f"{axes.get_xlabel()}\n{text}".strip(), size=size)


def plain(text: object) -> str:
    """Keep Matplotlib from reading users' text as mathematics."""
    return str(text).replace("$", r"\$")


def saved(figure: "Figure", output: PathLike | None, dpi: int = 150) -> "Figure":
    """The figure, after it is written to `output`, if there is one."""
    if output is not None:
        check_output(output, FIGURE_SUFFIXES)
        with atomic(output) as temporary:
            figure.savefig(temporary, dpi=dpi)
    return figure
