"""A straight relation between two magnitude types: published, or fitted with errors in both."""

import textwrap
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import tomli_w
from pydantic import AfterValidator, NonNegativeFloat, PositiveFloat

from bayesmd.bayes.sampler.diagnostics import Diagnostics
from bayesmd.core.definitions import Definition, load, locate
from bayesmd.core.errors import InputError, counted
from bayesmd.core.files import PathLike, check_output, write_file
from bayesmd.core.text import Readable, aligned, shown
from bayesmd.hazard.truncation import Events, Window, find_window
from bayesmd.scale.definition import Limits
from bayesmd.scale.regression import orthogonal_slope
from bayesmd.tables.magnitudes import magnitude_type

FEWEST_PAIRS = 8

# The priors are log-normal: the slope is about 1 within a factor of two, and the scatter about its
# usual value within a factor of three.
_LOG_SLOPE_PRIOR_SD = 0.7
_USUAL_SCATTER = 0.15
_LEAST_TRUE_SHARE_OF_VARIANCE = 0.25  # however large the stated errors are
_GROUPING_DECIMALS = 2  # events of equal magnitude share one term of the likelihood

MagnitudeType = Annotated[str, AfterValidator(magnitude_type)]


class RelationDefinition(Definition):
    """``target = intercept + slope * source``, as a relation's TOML file gives it.

    Events lie about the line with the SD `scatter`. The line's own error is `pivot_sd` at the
    source magnitude `pivot`, and grows away from there by `slope_sd`.
    """

    kind: Literal["relation"] = "relation"
    name: str
    title: str = ""
    citation: str = ""
    caveats: list[str] = []
    source: MagnitudeType
    target: MagnitudeType
    intercept: float
    slope: PositiveFloat
    scatter: NonNegativeFloat
    target_range: Limits | None = None
    pivot: float = 0.0
    pivot_sd: NonNegativeFloat = 0.0
    slope_sd: NonNegativeFloat = 0.0

    def forward(self, magnitude: pd.Series, sd: pd.Series) -> tuple[pd.Series, pd.Series]:
        """The target magnitudes and their SDs, from the source's."""
        variance = (self.slope * sd) ** 2 + self._own_variance(magnitude)
        return self.intercept + self.slope * magnitude, np.sqrt(variance)

    def backward(self, magnitude: pd.Series, sd: pd.Series) -> tuple[pd.Series, pd.Series]:
        """The source magnitudes and their SDs, by solving the relation for them."""
        source = (magnitude - self.intercept) / self.slope
        return source, np.sqrt(sd**2 + self._own_variance(source)) / self.slope

    def _own_variance(self, source: pd.Series) -> pd.Series:
        """What the relation adds to a target's variance: its scatter and its line's error."""
        return self.scatter**2 + self.pivot_sd**2 + (self.slope_sd * (source - self.pivot)) ** 2


class Relation(Readable):
    """A line between two magnitude types, from `fit_relation`. Print it for a summary.

    Attributes:
        fits: ``intercept``, ``slope`` and ``slope_sd`` for each method: ``errors in both`` (the
            one that `convert` applies), ``ordinary`` and ``orthogonal``.
        converged: Whether the sampler passed its checks.

    Examples:
        >>> import bayesmd, numpy as np, pandas as pd
        >>> events = pd.DataFrame({"ml": np.linspace(2, 5, 9), "mw": np.linspace(2.4, 4.5, 9)})
        >>> bayesmd.fit_relation(events, "ML").fits.index.tolist()
        ['errors in both', 'ordinary', 'orthogonal']
    """

    def __init__(
        self,
        definition: RelationDefinition,
        fits: pd.DataFrame,
        n_pairs: int,
        diagnostics: Diagnostics,
    ) -> None:
        self.diagnostics = diagnostics
        self.converged = diagnostics.converged
        self.definition = definition
        self.fits = fits
        self.n_pairs = n_pairs

    def summary(self) -> str:
        """The three fitted lines and the sampler's checks, as text."""
        relation = self.definition
        rows = [("method", "relation", "SD of slope")]
        for method, fit in self.fits.iterrows():
            line = f"{relation.target} = {fit.intercept:.3f} + {fit.slope:.3f} {relation.source}"
            rows.append((str(method), line, shown(fit.slope_sd, ".3f")))
        notes = [*relation.caveats, self.diagnostics.verdict()]
        return (
            f"{relation.target} from {relation.source}, on {counted(self.n_pairs, 'event')}\n\n"
            f"{aligned(rows)}\n\nThe first is the one applied. Beyond the error of "
            f"{relation.source}, events scatter about it by {relation.scatter:.2f}.\n\n"
            + "\n\n".join(textwrap.fill(note, 96) for note in notes)
        )

    def save(self, path: PathLike) -> None:
        """Write the relation to a file, which `convert` can apply.

        Args:
            path: A ``.toml`` file.

        Raises:
            InputError: `path` has another suffix, or cannot be written.

        Examples:
            >>> import bayesmd, numpy as np, pandas as pd
            >>> events = pd.DataFrame({"ml": np.linspace(2, 5, 9), "mw": np.linspace(2.4, 4.5, 9)})
            >>> bayesmd.fit_relation(events, "ML").save("ml-to-mw.toml")
            >>> bayesmd.convert(events[["ml"]], "ml-to-mw.toml").relation[0]
            'ml-to-mw'
        """
        check_output(path, [".toml"])
        write_file(
            path, tomli_w.dumps(self.definition.model_dump(exclude_none=True, exclude={"name"}))
        )


RelationsInput = Relation | PathLike | Sequence[Relation | PathLike]


def load_relation(relation: Relation | PathLike) -> RelationDefinition:
    """The definition of a fitted relation, of a file, or of a published one by its name."""
    if isinstance(relation, Relation):
        return relation.definition
    return load(RelationDefinition, "relation", locate("relation", relation))


def _line(points: np.ndarray) -> np.ndarray:
    """Rows of the height at the pivot, the slope and the scatter. Two are sampled as logarithms."""
    return np.stack([points[:, 0], *np.exp(points[:, 1:].T)])


def _reliability(x: pd.DataFrame) -> np.ndarray:
    """For each magnitude, the share of its departure from the mean that is real, and not error.

    Noise makes extreme values too extreme, unless a calibration has shrunk them already.
    """
    variance = x.magnitude.var()
    error_variance = 0.0 if x.shrunk.all() else np.mean(x.sd[~x.shrunk] ** 2)
    true_variance = max(variance - error_variance, _LEAST_TRUE_SHARE_OF_VARIANCE * variance)
    return np.where(x.shrunk, 1, true_variance / (true_variance + x.sd**2))


def _window_note(window: Window, target: str) -> str:
    return (
        f"{target} exists mostly {window.describe()}, and the first fit allows for that. The other "
        f"two do not. Outside that range, {target} is an extrapolation."
    )


def fit_line(x: pd.DataFrame, y: pd.DataFrame, source: str, target: str, seed: int) -> Relation:
    """Fit `y` against `x` with errors in both, by regression calibration.

    Both hold ``magnitude`` and ``sd`` by event; `x` also says which are ``shrunk``. Each x is
    replaced by the mean of its true value, and the variance that remains joins that of y. If y
    exists only within some range of itself, the events that lack it count too (a censored
    regression).
    """
    from bayesmd.bayes.sampler.few_parameters import sample_few

    all_x = x
    shared = x.index.intersection(y.index)
    x = x.loc[shared]
    y = y.loc[shared]
    if len(shared) < FEWEST_PAIRS or not np.cov(x.magnitude, y.magnitude)[0, 1] > 1e-9:
        raise InputError(
            f"A relation needs {FEWEST_PAIRS} events on which {source} and {target} rise together, "
            f"and {len(shared)} have both. Add more, or give a published --relation."
        )
    pivot = x.magnitude.mean()
    observed = y.magnitude.to_numpy()
    without = all_x.magnitude.drop(shared).round(_GROUPING_DECIMALS).value_counts()
    events = Events(x.magnitude.to_numpy(), observed, without.index.to_numpy(), without.to_numpy())
    window = find_window(events)
    # Where y decides, the pairs are no fair sample of x.
    population = x if window is None else all_x
    mean = population.magnitude.mean()
    reliability = pd.Series(_reliability(population), population.index)[shared].to_numpy()
    offset = mean - pivot + reliability * (events.source - mean)
    offset_without = mean - pivot + reliability.mean() * (events.source_without - mean)
    x_variance = reliability * x.sd.to_numpy() ** 2
    y_variance = y.sd.to_numpy() ** 2

    def log_density(points: np.ndarray) -> np.ndarray:
        height, slope, scatter = _line(points)[..., np.newaxis]
        variance = scatter**2 + slope**2 * x_variance + y_variance + 1e-6
        misfit = (observed - height - slope * offset) ** 2 / variance + np.log(variance)
        _, log_slope, log_scatter = points.T
        prior = (log_slope / _LOG_SLOPE_PRIOR_SD) ** 2 + (log_scatter - np.log(_USUAL_SCATTER)) ** 2
        value = -0.5 * (prior + misfit.sum(axis=1))
        if window is None:
            return value
        usual_variance = np.median(variance, axis=1, keepdims=True)
        chance = window.chance(height + slope * offset_without, usual_variance)
        return value + np.log1p(-chance) @ events.n_without

    (ordinary, _), covariance = np.polyfit(x.magnitude, observed, 1, cov=True)
    start = np.array([observed.mean(), np.log(ordinary), np.log(_USUAL_SCATTER)])
    points, diagnostics = sample_few(log_density, start, seed)
    diagnostics.warn_unless_converged()
    height, slope, scatter = _line(points)
    fits = pd.DataFrame(
        {
            "slope": [slope.mean(), ordinary, orthogonal_slope(x.magnitude, observed)],
            "slope_sd": [slope.std(), np.sqrt(covariance[0, 0]), np.nan],
        },
        pd.Index(["errors in both", "ordinary", "orthogonal"], name="method"),
    )
    heights = np.array([height.mean(), observed.mean(), observed.mean()])
    fits.insert(0, "intercept", heights - fits.slope * pivot)
    definition = RelationDefinition(
        name="fitted",
        title=f"{target} from {source}, fitted on {len(shared)} events with errors in both",
        caveats=[] if window is None else [_window_note(window, target)],
        source=source,
        target=target,
        intercept=round(fits.intercept.iloc[0], 4),
        slope=round(slope.mean(), 4),
        # It includes a measured target's error, so an interval says where a measurement would fall.
        scatter=round(np.sqrt(np.mean(scatter**2) + np.median(y_variance)), 4),
        target_range=(observed.min(), observed.max()),
        pivot=round(pivot, 4),
        pivot_sd=round(height.std(), 4),
        slope_sd=round(slope.std(), 4),
    )
    return Relation(definition, fits, len(shared), diagnostics)
