"""Completeness, and the Gutenberg-Richter a and b of a catalogue."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesmd.core.errors import counted
from bayesmd.core.files import PathLike, write_file
from bayesmd.core.plotting import (
    BLUE,
    FIGURE_SUFFIXES,
    GREY,
    VERMILION,
    AxesInput,
    new_figure,
    plain,
    saved,
)
from bayesmd.core.text import Readable, aligned
from bayesmd.hazard.frequency import Fit
from bayesmd.hazard.magnitudes import Sample
from bayesmd.tables.write import write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEFAULT_STEPS = np.array([0, 0.5, 1, 2])  # of the rates' magnitudes, above the first
_ENDINGS = ("", "_lower", "_upper")
_MOST_POINTS_DRAWN = 150


class BValue(Readable):
    """A fitted Gutenberg-Richter law, ``log10 N(M or more) = a - b M``. Print it for a summary.

    Attributes:
        table: ``estimate``, ``lower`` and ``upper`` of ``b``, ``a`` and ``completeness``.
        draws: Their posterior draws.
        b: The estimate of b; `a` and `completeness` are likewise.
        rates: For each ``magnitude``, the ``count`` of events above it and their rate ``per_year``,
            each with ``_lower`` and ``_upper``. The rate is empty if the time span is not known.
            ``listed`` is how many the catalogue itself has above it.
        years: The time span that the rates are for.
        converged: Whether the sampler passed its checks.
        fits_counts: Whether the fit agrees with the numbers of events in the catalogue.

    Examples:
        Synthetic magnitudes, of which 100 are above 3:

        >>> import bayesmd, numpy as np, pandas as pd
        >>> events = pd.DataFrame({"ml": 2 - np.log10(np.linspace(0.001, 1, 1000))})
        >>> law = bayesmd.bvalue(events, completeness=2, above=3, years=10)
        >>> round(law.rates.per_year[0])
        10
    """

    def __init__(
        self,
        draws: pd.DataFrame,
        level: float,
        fit: Fit,
        sample: Sample,
        above: list[float],
        years: float,
        misfit: str = "",
    ) -> None:
        self.draws = draws
        self.level = level
        self.years = years
        self._fit = fit
        self._sample = sample
        self.converged = fit.diagnostics.converged
        self._magnitudes = sample.events.magnitude.to_numpy()
        self._kind = sample.kind or "M"
        self._misfit = misfit
        self.fits_counts = not misfit
        self._quantiles = [0.5, (1 - level) / 2, (1 + level) / 2]
        table = draws.quantile(self._quantiles).T.round(3)
        self.table = table.set_axis(["estimate", "lower", "upper"], axis=1).rename_axis("quantity")
        self.b, self.a, self.completeness = self.table.estimate
        first = np.ceil(2 * self.completeness) / 2  # the first half unit that is complete
        self.rates = self._rates(np.array(above) if above else first + _DEFAULT_STEPS)

    def _true_counts(self, magnitudes: np.ndarray) -> np.ndarray:
        """The law's count above each magnitude: rows for its median, lower and upper limits."""
        counts = 10 ** (self.draws.a.to_numpy()[:, None] - np.outer(self.draws.b, magnitudes))
        return np.quantile(counts, self._quantiles, axis=0)

    def _rates(self, magnitudes: np.ndarray) -> pd.DataFrame:
        """The table `rates`, with four significant digits."""
        counts = dict(zip(_ENDINGS, self._true_counts(magnitudes), strict=True))
        columns = {"magnitude": magnitudes}
        for name, span in (("count", 1.0), ("per_year", self.years)):
            for ending, values in counts.items():
                columns[name + ending] = np.array([float(f"{x / span:.4g}") for x in values])
        return pd.DataFrame(columns).assign(listed=self._fit.counted_above(magnitudes).round(1))

    def summary(self) -> str:
        """The estimates, the rates and the checks, as text."""
        heading = (
            f"log10 N = a - b {self._kind}, from {counted(self._fit.n_used, 'event')} above "
            f"{self._fit.lowest:.2f}, of {len(self._magnitudes):,}"
        )
        interval = f"{self.level:.0%} interval"
        estimates = [("", "estimate", interval)]
        estimates += [
            (str(x.Index), f"{x.estimate:.2f}", f"{x.lower:.2f} to {x.upper:.2f}")
            for x in self.table.itertuples()
        ]
        if self.years > 0:
            span = f"N is the number of events in all {self.years:.2f} years."
        else:
            span = "For annual rates, give origin times or --years."
        notes = (
            f"{span} {self._sample.note}",
            self._fit.diagnostics.verdict(),
            self._misfit or "The fit agrees with the counts in the catalogue.",
        )
        tables = aligned(estimates), aligned(self._rate_rows(interval))
        return "\n\n".join([heading, *tables, *(textwrap.fill(x, 96) for x in notes)])

    def _rate_rows(self, interval_heading: str) -> list[tuple[str, ...]]:
        """The rates as text cells, with a heading row."""
        names = ["count"]
        headings = ["events", interval_heading]
        if self.years > 0:
            names.append("per_year")
            headings += ["a year", interval_heading]
        rows = [("above", *headings, "listed")]
        for rate in self.rates.to_dict("records"):
            cells = [f"{self._kind} {rate['magnitude']:g}"]
            for name in names:
                value, low, high = (_rounded(rate[name + ending]) for ending in _ENDINGS)
                cells += [value, f"{low} to {high}"]
            rows.append((*cells, f"{rate['listed']:,.0f}"))
        return rows

    def plot(self, output: PathLike | None = None, *, ax: AxesInput = None) -> "Figure":
        """Draw the cumulative counts, with the fitted law and its interval.

        Args:
            output: A ``.png``, ``.svg`` or ``.pdf`` file to write.
            ax: Your own Matplotlib axes to draw in: one, or one for each panel.

        Returns:
            The Matplotlib figure.

        Raises:
            InputError: `output` cannot be written.

        Examples:
            >>> import bayesmd, numpy as np, pandas as pd
            >>> events = pd.DataFrame({"ml": 2 - np.log10(np.linspace(0.001, 1, 1000))})
            >>> bayesmd.bvalue(events, completeness=2).plot().axes[0].get_xlabel()
            'Magnitude (ML)'
        """
        figure, (axes,) = new_figure(ax=ax)
        ordered = self._fit.magnitudes
        half_step = self._fit.rounding / 2
        ranks = np.geomspace(self._fit.copies, len(ordered), _MOST_POINTS_DRAWN).astype(int)
        shown = np.unique(ordered[-ranks])  # evenly spaced on the logarithmic axis
        above = self._fit.counted_above(shown)
        axes.semilogy(shown - half_step, above, "o", color=GREY, markersize=3, label="catalogue")
        grid = np.linspace(self._fit.lowest, ordered[-1], 60)
        expected = np.median(self._fit.expected_above(grid), axis=0)
        axes.plot(grid, expected, color=VERMILION, label="fit, with errors and missed events")
        middle, low, high = self._true_counts(grid)
        axes.plot(
            grid, middle, color=BLUE, label=f"true events: b = {self.b:.2f}, {self.level:.0%} band"
        )
        axes.fill_between(grid, low, high, color=BLUE, alpha=0.2, linewidth=0)
        axes.axvline(self.completeness, color="black", linestyle=":", label="completeness")
        axes.set(
            xlabel=f"Magnitude ({plain(self._kind)})", ylabel="Events of this magnitude or more"
        )
        axes.set_ylim(0.5, 5 * len(self._magnitudes))
        axes.legend(edgecolor="white", framealpha=1, loc="lower left")
        return saved(figure, output)

    def save(self, path: PathLike) -> None:
        """Write the estimates and the annual rates with their intervals, or the figure.

        Args:
            path: A table such as ``.csv``, a ``.json`` file, or a figure such as ``.png``.

        Raises:
            InputError: `path` cannot be written.

        Examples:
            >>> import bayesmd, numpy as np, pandas as pd
            >>> events = pd.DataFrame({"ml": 2 - np.log10(np.linspace(0.001, 1, 1000))})
            >>> bayesmd.bvalue(events, completeness=2).save("b.csv")
            >>> pd.read_csv("b.csv").quantity.tolist()
            ['b', 'a', 'completeness']
        """
        suffix = Path(path).suffix.lower()
        if suffix in FIGURE_SUFFIXES:
            self.plot(path)
            return
        names = {"per_year": "estimate", "per_year_lower": "lower", "per_year_upper": "upper"}
        rates = self.rates.rename(columns=names).dropna(subset="estimate")
        rates.index = pd.Index([f"per_year_above_{x:g}" for x in rates.magnitude], name="quantity")
        table = pd.concat([self.table, rates[self.table.columns]]).assign(level=self.level)
        if suffix == ".json":
            write_file(path, table.to_json(orient="index", indent=2))
        else:
            write_table(table.reset_index(), path)


def _rounded(count: float) -> str:
    """A count as text: whole from ten up, and with two digits below."""
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"
