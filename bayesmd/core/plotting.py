"""One look for every figure. Matplotlib is imported only when one is drawn."""

from typing import TYPE_CHECKING, Any

from bayesmd.core.files import PathLike, atomic, check_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#666666"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)


def new_figure(
    rows: int = 1, columns: int = 1, size_in: tuple[float, float] = (6.4, 4.4), **options: Any
) -> tuple["Figure", list[Any]]:
    """A figure that pyplot does not know of, so it needs no screen and no closing."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size_in, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e8e8e8", linewidth=0.6)
        panel.set_axisbelow(True)
    return figure, axes


def plain(text: object) -> str:
    """Keep Matplotlib from reading users' text as mathematics."""
    return str(text).replace("$", r"\$")


def saved(figure: "Figure", output: PathLike | None, dpi: int = 150) -> "Figure":
    if output is not None:
        check_output(output, FIGURE_SUFFIXES)
        with atomic(output) as temporary:
            figure.savefig(temporary, dpi=dpi)
    return figure
