"""What the figures share: their input, and one style for each method in all of them."""

from typing import Any

import pandas as pd

from bayesmd.bayes.loading import open_scale
from bayesmd.core.defaults import DEFAULT_LEVEL
from bayesmd.core.errors import InputError
from bayesmd.core.files import as_list
from bayesmd.core.plotting import PALETTE, plain
from bayesmd.evaluation.comparison import Comparison
from bayesmd.evaluation.methods import without_readings
from bayesmd.scale.base import ScalesInput

_MARKERS = "osD^vP"
_LINES = ("-", "--", "-.", ":")


class NothingToDraw(InputError):
    """The data hold nothing for this figure, so the report leaves it out."""


def as_comparison(source: Comparison | ScalesInput) -> Comparison:
    """The comparison itself, or one of the scales that `source` names."""
    if isinstance(source, Comparison):
        return source
    return without_readings([open_scale(scale) for scale in as_list(source)], DEFAULT_LEVEL)


def held_out(comparison: Comparison) -> dict[str, pd.DataFrame]:
    """Each method's predictions for the held-out events."""
    if as_comparison(comparison).predictions.empty:
        raise NothingToDraw("This figure needs the result of `compare` with readings.")
    return {str(name): rows for name, rows in comparison.predictions.groupby("method", sort=False)}


def style(comparison: Comparison, method: str, *, line: bool) -> dict[str, Any]:
    """Matplotlib's options for one method. Shapes differ too, so that a grey print can be read."""
    at = list(dict.fromkeys([*comparison.refitted, *comparison.scales, method])).index(method)
    options = {"color": PALETTE[at % len(PALETTE)], "label": plain(method)}
    if line:
        return options | {"linestyle": _LINES[at % len(_LINES)]}
    return options | {"marker": _MARKERS[at % len(_MARKERS)]}


def reference_name(comparison: Comparison) -> str:
    """The type of the reference magnitude, for a label."""
    return plain(comparison.first.reference_type or "magnitude")


def duration_axis(axes: Any) -> None:
    """Make the x axis logarithmic in seconds, with plain numbers as its ticks."""
    from matplotlib import ticker

    axes.set(xscale="log", xlabel="Coda duration (s)")
    low, high = axes.get_xlim()
    steps = (1, 2, 3, 5, 7) if high / low < 20 else (1, 2, 5)
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def map_axes(axes: Any) -> None:
    """Label a map. Ticks are written in full: with an offset, a small map's look wrong."""
    axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(axis="x", nbins=5)  # a small map's longitudes have many digits


def time_axis(axes: Any) -> None:
    """Give the x axis short dates as its ticks."""
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.set_xlabel("Origin time (UTC)")
