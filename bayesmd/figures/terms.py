"""Figures of what a Bayesian scale learned about time and place."""

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from bayesmd.bayes.model.terms.region import Region
from bayesmd.bayes.model.terms.time import Drift
from bayesmd.bayes.scale import BayesianScale
from bayesmd.core.files import PathLike
from bayesmd.core.plotting import BLUE, AxesInput, new_figure, saved
from bayesmd.evaluation.comparison import Comparison
from bayesmd.figures.shared import NothingToDraw, as_comparison, map_axes, reference_name, time_axis
from bayesmd.scale.base import ScalesInput

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_RANGE = 0.2  # magnitude; so that a small effect also looks small


Kind = TypeVar("Kind", Drift, Region)


def _first_term(comparison: Comparison, kind: type[Kind]) -> tuple[Kind, np.ndarray]:
    """The first scale's first term of this kind, and the draws of its effects."""
    scale = comparison.first
    if isinstance(scale, BayesianScale):
        terms = kind.among(scale.metadata.basis.terms)
        if terms:
            return terms[0], scale.effect_draws(terms[0])
    raise NothingToDraw(f"{scale.name} has no term for {kind.switch}.")


def drift_curve(
    source: Comparison | ScalesInput, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw how the reference drifts in time against the durations, with its credible band.

    Args:
        source: A `Comparison`, or one or several scales, their files or their names.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: The first scale has no term for time.

    Examples:
        >>> import bayesmd
        >>> scale = bayesmd.calibrate(bayesmd.simulate(40, 3, b_value=0))
        >>> bayesmd.figures.drift_curve(scale).axes[0].get_xlabel()
        'Origin time (UTC)'
    """
    comparison = as_comparison(source)
    term, effect = _first_term(comparison, Drift)
    level = comparison.level
    times, drift = term.curve(effect, 400)
    band = np.quantile(drift, [(1 - level) / 2, (1 + level) / 2], axis=1)
    figure, (axes,) = new_figure(size_in=(7.6, 3.2), ax=ax)
    axes.fill_between(times, *band, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(times, drift.mean(axis=1), color=BLUE)
    axes.axhline(0, color="black", linewidth=0.8)
    reach = 1.1 * max(np.abs(band).max(), _LEAST_RANGE)
    axes.set(
        ylim=(-reach, reach),
        ylabel=f"{reference_name(comparison)} at a given duration,\nminus its mean",
    )
    finding = term.caveat(effect) or "The drift may be the reference's own."
    axes.set_title(f"Band: {level:.0%} credible. {finding}", loc="left", size=9)
    time_axis(axes)
    return saved(figure, output)


def region_map(
    source: Comparison | ScalesInput, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw a map of what the source region adds to the magnitude, at a given duration.

    Args:
        source: A `Comparison`, or one or several scales, their files or their names.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: The first scale has no term for the region.

    Examples:
        >>> import bayesmd
        >>> scale = bayesmd.calibrate(bayesmd.simulate(40, 3, b_value=0))
        >>> bayesmd.figures.region_map(scale).axes[0].get_ylabel()
        'Latitude (°N)'
    """
    comparison = as_comparison(source)
    term, draws = _first_term(comparison, Region)
    latitude, longitude, effect = term.grid(draws, 8)
    reach = max(np.abs(np.nan_to_num(effect)).max(), _LEAST_RANGE)
    figure, (axes,) = new_figure(size_in=(7.6, 5), ax=ax)
    levels = np.linspace(-reach, reach, 18)
    shading = axes.contourf(longitude, latitude, effect, levels, cmap="RdBu_r")
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    if len(comparison.readings):
        events = comparison.readings.drop_duplicates("event_id")
        east = term.centre[1] + (events.longitude - term.centre[1] + 180) % 360 - 180
        axes.scatter(east, events.latitude, 3, "black", alpha=0.4, linewidths=0)
    axes.set(**limits)
    map_axes(axes)
    axes.set_title(term.caveat(draws), loc="left", size=9)
    axes.set_aspect(1 / max(np.cos(np.radians(term.centre[0])), 0.05))
    ticks = np.arange(-np.floor(10 * reach), np.floor(10 * reach) + 1) / 10
    figure.colorbar(shading, ax=axes, label="Added to $M_D$ (magnitude)", ticks=ticks, shrink=0.7)
    return saved(figure, output)
