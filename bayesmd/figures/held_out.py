"""Figures of how the scales did on held-out events."""

from typing import TYPE_CHECKING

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
    figure, (rmse, bias, held) = new_figure(
        1, 3, (9.6, 1.3 + 0.4 * len(methods)), sharey=True, ax=ax
    )
    for at, (method, row) in enumerate(table.iterrows()):
        look = style(comparison, str(method), line=False)
        ends = table.rmse.iloc[0] + row[["rmse_difference_lower", "rmse_difference_upper"]].astype(
            float
        )
        rmse.plot(ends, [at, at], color=look["color"])
        for axes, value in ((rmse, row.rmse), (bias, row.bias), (held, row.coverage)):
            axes.plot(value, at, **look)
    for axes, ideal in ((rmse, table.rmse.iloc[0]), (bias, 0), (held, comparison.level)):
        axes.axvline(ideal, color=GREY, linestyle=":")
    rmse.set_yticks(range(len(methods)), map(plain, methods))
    rmse.set(
        ylim=(len(methods) - 0.5, -0.5),
        xlabel=f"RMSE (magnitude); bars: {CONFIDENCE:.0%} interval\nof the difference",
    )
    bias.set_xlabel("Bias (magnitude)")
    held.set(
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
    every = held_out(comparison)
    first = next(iter(every))
    rivals = comparison.scores.rmse.reindex(comparison.refitted[1:]).dropna()
    shown = [first, *(rivals if len(rivals) else comparison.scores.rmse[1:]).nsmallest(1).index]
    methods = {name: every[name] for name in shown}
    figure, panels = new_figure(
        1, len(methods), (4.8 * len(methods), 4.6), sharex=True, sharey=True, ax=ax
    )
    for axes, (method, events) in zip(panels, methods.items(), strict=True):
        events = events.sort_values("reference")
        # References are rounded, so events that share one are fanned out a little.
        ties = events.groupby("reference").md
        x = events.reference + 0.06 * ((ties.cumcount() + 0.5) / ties.transform("size") - 0.5)
        barred = np.unique(np.linspace(0, len(events) - 1, _MOST_ERROR_BARS).astype(int))
        some = "" if len(barred) == len(events) else f" ({len(barred)} shown)"
        ends = events.md_lower.iloc[barred], events.md_upper.iloc[barred]
        axes.vlines(
            x.iloc[barred],
            *ends,
            color="#bbbbbb",
            linewidth=0.8,
            label=f"{comparison.level:.0%} interval{some}",
        )
        missed = is_covered(events) == 0
        size = 18 if len(events) < 200 else 7
        axes.scatter(
            x[~missed],
            events.md[~missed],
            size,
            BLUE,
            zorder=3,
            linewidths=0,
            label="interval contains the reference",
        )
        axes.scatter(
            x[missed],
            events.md[missed],
            size,
            VERMILION,
            marker="x",
            zorder=3,
            linewidths=0.9,
            label="interval misses it",
        )
        middle = events.reference.mean()
        axes.axline((middle, middle), slope=1, color="black", linewidth=0.8)
        axes.set(title=plain(method), xlabel=f"Reference {reference_name(comparison)}")
    panels[0].set_ylabel("Held-out $M_D$")
    legend_of(panels[0], ax, "lower center", ncols=3)
    return saved(figure, output)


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
    figure, panels = new_figure(2, 3, (10.5, 6), sharey=True, ax=ax)
    for axes, (name, label) in zip(panels, labels.items(), strict=False):
        axes.scatter(events[name], error, 8, GREY, alpha=0.45, linewidths=0, label="event")
        groups = pd.qcut(
            events[name].rank(method="first"), int(np.clip(events[name].count() // 12, 1, 8))
        )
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
    figure, panels = new_figure(2, 2, (9.6, 5), sharex="col", sharey="row", ax=ax)
    labels = {"size": "Held-out $M_D$", "stations": "Stations that read the event"}
    for bias, held, (by, label) in zip(panels[:2], panels[2:], labels.items(), strict=True):
        groups = table[table.by == by]
        x = np.arange(len(groups))
        bias_error, lowest = np.transpose(
            [chance_limits(row, level) for _, row in groups.iterrows()]
        )
        bias.errorbar(x, groups.bias, bias_error, fmt="o", color=BLUE)
        bias.axhline(0, color="black", linewidth=0.8)
        held.bar(x, 1 - lowest, 0.5, lowest, color="#e4e4e4")
        held.set_xlim(-0.6, len(x) - 0.4)
        held.plot(x, groups.coverage, "o", color=BLUE)
        held.axhline(level, color="black", linewidth=0.8)
        held.set_xticks(x, [f"{g.group}\n({g.events})" for g in groups.itertuples()], size=9)
        held.set(xlabel=f"{label} (events)", ylim=(min(0.6, table.coverage.min() - 0.05), 1.02))
    panels[0].set_ylabel(f"Bias (magnitude),\nwith its {GROUP_CONFIDENCE:.0%} interval")
    panels[2].set_ylabel(f"Share inside the\n{level:.0%} interval")
    return saved(figure, output)
