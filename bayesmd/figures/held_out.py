"""Figures of how the scales did on held-out events."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesmd.core.files import PathLike
from bayesmd.core.plotting import (
    BLUE,
    GREY,
    VERMILION,
    AxesInput,
    legend_of,
    new_figure,
    plain,
    saved,
)
from bayesmd.evaluation.comparison import Comparison
from bayesmd.evaluation.crossval import NOMINAL_LEVELS
from bayesmd.evaluation.scores import CONFIDENCE, is_covered
from bayesmd.evaluation.weak_spots import GROUP_CONFIDENCE, chance_limits
from bayesmd.figures.shared import held_out, reference_name, style, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ERROR_BARS = 150
_FAN_WIDTH = 0.06  # magnitude
_FEWEST_IN_GROUP = 12
_MOST_GROUPS = 8


def scores(
    comparison: Comparison, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw each method's RMSE, bias and coverage.

    Args:
        comparison: The result of `compare` with readings.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: The comparison was made without readings.

    Examples:
        >>> import bayesmd
        >>> result = bayesmd.compare(bayesmd.simulate(20, 3), model="least-squares", folds=2)
        >>> bayesmd.figures.scores(result).axes[1].get_xlabel()
        'Bias (magnitude)'
    """
    methods = list(held_out(comparison))
    table = comparison.scores
    figure, (rmse, bias, covered) = new_figure(
        columns=3, size_in=(9.6, 1.3 + 0.4 * len(methods)), sharey=True, ax=ax
    )
    for at, (method, row) in enumerate(table.iterrows()):
        look = style(comparison, str(method), line=False)
        ends = table.rmse.iloc[0] + np.array([row.rmse_difference_lower, row.rmse_difference_upper])
        rmse.plot(ends, [at, at], color=look["color"])
        for axes, value in ((rmse, row.rmse), (bias, row.bias), (covered, row.coverage)):
            axes.plot(value, at, **look)
    for axes, ideal in ((rmse, table.rmse.iloc[0]), (bias, 0), (covered, comparison.level)):
        axes.axvline(ideal, color=GREY, linestyle=":")
    rmse.set_yticks(range(len(methods)), map(plain, methods))
    rmse.set(
        ylim=(len(methods) - 0.5, -0.5),
        xlabel=f"RMSE (magnitude); bars: {CONFIDENCE:.0%} interval\nof the difference",
    )
    bias.set_xlabel("Bias (magnitude)")
    covered.set(
        xlabel=f"Share inside the {comparison.level:.0%} interval",
        xlim=(min(0.5, table.coverage.min() - 0.05), 1.02),
    )
    return saved(figure, output)


def against_reference(
    comparison: Comparison, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw held-out M_D against the reference, for the first method and its best rival.

    Args:
        comparison: The result of `compare` with readings.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: The comparison was made without readings.

    Examples:
        >>> import bayesmd
        >>> result = bayesmd.compare(bayesmd.simulate(20, 3), model="least-squares", folds=2)
        >>> bayesmd.figures.against_reference(result).axes[0].get_xlabel()
        'Reference ML'
    """
    by_method = held_out(comparison)
    shown = [next(iter(by_method)), *_best_rival(comparison)]
    figure, panels = new_figure(
        columns=len(shown), size_in=(4.8 * len(shown), 4.6), sharex=True, sharey=True, ax=ax
    )
    for axes, method in zip(panels, shown, strict=True):
        _draw_against_reference(axes, by_method[method], comparison.level)
        axes.set(title=plain(method), xlabel=f"Reference {reference_name(comparison)}")
    panels[0].set_ylabel("Held-out $M_D$")
    legend_of(panels[0], ax, "lower center", ncols=3)
    return saved(figure, output)


def _best_rival(comparison: Comparison) -> list[str]:
    """The most accurate refitted rival; or else any other method; or none."""
    rmse = comparison.scores.rmse
    rivals = rmse.reindex(comparison.refitted[1:]).dropna()
    if rivals.empty:
        rivals = rmse.iloc[1:]
    return rivals.nsmallest(1).index.tolist()


def _draw_against_reference(axes: Any, events: pd.DataFrame, level: float) -> None:
    """One method's M_D against the reference, with some of the intervals."""
    events = events.sort_values("reference")
    # References are rounded, so events that share one are fanned out a little.
    ties = events.groupby("reference").md
    x = events.reference + _FAN_WIDTH * ((ties.cumcount() + 0.5) / ties.transform("size") - 0.5)

    with_bar = np.unique(np.linspace(0, len(events) - 1, _MOST_ERROR_BARS).astype(int))
    label = f"{level:.0%} interval"
    if len(with_bar) < len(events):
        label += f" ({len(with_bar)} shown)"
    ends = events.md_lower.iloc[with_bar], events.md_upper.iloc[with_bar]
    axes.vlines(x.iloc[with_bar], *ends, color="#bbbbbb", linewidth=0.8, label=label)

    missed = is_covered(events) == 0
    dots = {"s": 18 if len(events) < 200 else 7, "zorder": 3}
    label = "interval contains the reference"
    axes.scatter(x[~missed], events.md[~missed], c=BLUE, linewidths=0, label=label, **dots)
    crosses = {"c": VERMILION, "marker": "x", "linewidths": 0.9}
    axes.scatter(x[missed], events.md[missed], label="interval misses it", **crosses, **dots)
    middle = events.reference.mean()
    axes.axline((middle, middle), slope=1, color="black", linewidth=0.8)


def residuals(
    comparison: Comparison, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw the first method's held-out errors against distance, depth, magnitude and time.

    Args:
        comparison: The result of `compare` with readings.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: The comparison was made without readings.

    Examples:
        >>> import bayesmd
        >>> result = bayesmd.compare(bayesmd.simulate(20, 3), model="least-squares", folds=2)
        >>> bayesmd.figures.residuals(result).axes[1].get_xlabel()
        'Depth (km)'
    """
    events = next(iter(held_out(comparison).values()))
    error = events.md - events.reference
    labels = {
        "epicentral_km": "Mean epicentral distance (km)",
        "depth_km": "Depth (km)",
        "md": "Held-out $M_D$",
        "reference": f"Reference {reference_name(comparison)}",
        "origin_time": "",
    }
    labels = {name: label for name, label in labels.items() if events[name].nunique() > 1}
    figure, panels = new_figure(rows=2, columns=3, size_in=(10.5, 6), sharey=True, ax=ax)
    for axes, (name, label) in zip(panels, labels.items(), strict=False):
        axes.scatter(events[name], error, s=8, c=GREY, alpha=0.45, linewidths=0, label="event")
        n_groups = int(np.clip(events[name].count() // _FEWEST_IN_GROUP, 1, _MOST_GROUPS))
        groups = pd.qcut(events[name].rank(method="first"), n_groups)
        means = error.groupby(groups).mean()
        errors = 2 * error.groupby(groups).sem()
        axes.errorbar(
            events[name].groupby(groups).median(),
            means,
            errors,
            fmt="o",
            color=BLUE,
            markersize=4,
            label="mean of a group, ±2 standard errors",
        )
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set_xlabel(label)
        if name == "origin_time":
            time_axis(axes)
    for axes in panels[::3]:
        axes.set_ylabel("$M_D$ minus reference (magnitude)")
    for spare in panels[len(labels) :]:
        spare.axis("off")
    panels[-1].legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    return saved(figure, output)


def coverage(
    comparison: Comparison, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw how often the intervals contain the reference, against how often they should.

    Args:
        comparison: The result of `compare` with readings.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: The comparison was made without readings.

    Examples:
        >>> import bayesmd
        >>> result = bayesmd.compare(bayesmd.simulate(20, 3), model="least-squares", folds=2)
        >>> bayesmd.figures.coverage(result).axes[0].get_ylabel()
        'Actual coverage (share of events)'
    """
    methods = held_out(comparison)
    figure, (axes,) = new_figure(size_in=(5.4, 4.8), ax=ax)
    nominal = np.linspace(0.25, 1, 60)
    chance = 2 * np.sqrt(nominal * (1 - nominal) / comparison.scores.events.iloc[0])
    axes.fill_between(
        nominal,
        nominal - chance,
        np.minimum(nominal + chance, 1),
        color="#e4e4e4",
        label="right, within chance",
    )
    for method, events in methods.items():
        if events.md_lower.notna().any():
            actual = [is_covered(events, f"lower_{x}", f"upper_{x}").mean() for x in NOMINAL_LEVELS]
            axes.plot(NOMINAL_LEVELS, actual, **style(comparison, method, line=False))
    axes.set(
        xlabel="Nominal coverage (share of events)", ylabel="Actual coverage (share of events)"
    )
    axes.legend(frameon=False)
    return saved(figure, output)


def breakdown(
    comparison: Comparison, output: PathLike | None = None, *, ax: AxesInput = None
) -> "Figure":
    """Draw the first method's bias and coverage, by M_D and by number of stations.

    Args:
        comparison: The result of `compare` with readings.
        output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
        ax: Your own Matplotlib axes to draw in: one, or one for each panel.

    Returns:
        The Matplotlib figure.

    Raises:
        InputError: The comparison was made without readings.

    Examples:
        >>> import bayesmd
        >>> result = bayesmd.compare(bayesmd.simulate(20, 3), model="least-squares", folds=2)
        >>> bayesmd.figures.breakdown(result).axes[3].get_xlabel()
        'Stations that read the event (events)'
    """
    method = next(iter(held_out(comparison)))
    level = comparison.level
    table = comparison.breakdown[comparison.breakdown.method == method]
    figure, panels = new_figure(
        rows=2, columns=2, size_in=(9.6, 5), sharex="col", sharey="row", ax=ax
    )
    labels = {"size": "Held-out $M_D$", "stations": "Stations that read the event"}
    for bias, covered, (by, label) in zip(panels[:2], panels[2:], labels.items(), strict=True):
        groups = table[table.by == by]
        x = np.arange(len(groups))
        bias_error, lowest = np.transpose(
            [chance_limits(row, level) for _, row in groups.iterrows()]
        )
        bias.errorbar(x, groups.bias, bias_error, fmt="o", color=BLUE)
        bias.axhline(0, color="black", linewidth=0.8)
        covered.bar(x, height=1 - lowest, width=0.5, bottom=lowest, color="#e4e4e4")
        covered.set_xlim(-0.6, len(x) - 0.4)
        covered.plot(x, groups.coverage, "o", color=BLUE)
        covered.axhline(level, color="black", linewidth=0.8)
        covered.set_xticks(x, [f"{g.group}\n({g.events})" for g in groups.itertuples()], size=9)
        covered.set(xlabel=f"{label} (events)", ylim=(min(0.6, table.coverage.min() - 0.05), 1.02))
    panels[0].set_ylabel(f"Bias (magnitude),\nwith its {GROUP_CONFIDENCE:.0%} interval")
    panels[2].set_ylabel(f"Share inside the\n{level:.0%} interval")
    return saved(figure, output)
