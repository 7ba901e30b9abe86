"""Whether a scale's magnitudes make sense. A sampler can converge on an answer that is wrong.

So they are set beside plain least squares on the same references. That is crude, so only a large
difference is a fault.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayesmd.bayes.model.plain_regression import PlainRegression
from bayesmd.bayes.model.terms.base import with_constant
from bayesmd.bayes.model.zones import AXES
from bayesmd.core.definitions import Definition
from bayesmd.core.ridge import ridge_regression
from bayesmd.tables.times import date_text

_SENSIBLE_SLOPES = 0.2, 15.0
_FEWEST_REFERENCES = 10
_FEWEST_IN_GROUP = 10
_MOST_SCATTER_RATIO = 1.25
_SCATTER_ALLOWANCE = 0.05
_LEAST_LARGE_TERM = 0.5
_LEVEL_ALLOWANCE = 0.4
# Least squares is too flat for events unlike its own, above all if only the largest have a
# reference. The truth lies between its line and one that is this steep.
_MOST_STEEPENING = 3.0
_STEEPEST_BELOW_AN_EDGE = 6.0
_PERIODS = 4
_HALVES = {
    "latitude": ("in the south", "in the north"),
    "longitude": ("in the west", "in the east"),
    "distance_km": ("at short distances", "at long distances"),
    "depth_km": ("at small depths", "at large depths"),
}


class Checks(Definition):
    """What the check found. It is stored in ``scale.nc``."""

    faults: list[str] = []
    full_model_faults: list[str] = []  # if there are any, this scale is a simpler model

    @property
    def all_passed(self) -> bool:
        return not (self.faults or self.full_model_faults)

    def verdict(self) -> str:
        if self.faults:
            return f"This scale is faulty, and must be calibrated again: {'; '.join(self.faults)}."
        passed = "agrees with plain least squares on the same references, and makes physical sense"
        if self.full_model_faults:
            return (
                f"The full model failed its checks: {'; '.join(self.full_model_faults)}. So this "
                f"is a simpler model, with stations, distance and depth only. It {passed}."
            )
        return f"The result was checked: it {passed}."


class GroupLevel(NamedTuple):
    """The mean M_D of some events without a reference, and the range that it should lie in."""

    where: str
    n_events: int
    md: float
    lowest: float  # that their durations allow
    highest: float

    @property
    def miss(self) -> float:
        """How far `md` lies outside that range."""
        return max(self.lowest - self.md, self.md - self.highest, 0)

    def __str__(self) -> str:
        return (
            f"the {self.n_events:,} events {self.where} that have no reference average M_D "
            f"{self.md:.1f}, but their durations suggest {self.lowest:.1f} to {self.highest:.1f}"
        )


@dataclass(frozen=True)
class LeastSquaresCheck:
    """Sets magnitudes beside least squares.

    The arrays are by event. Leave out those whose durations are all cut off.
    """

    log_duration: np.ndarray  # corrected for the stations
    covariates: np.ndarray  # standardised, and held within those of the referenced events
    origins: np.ndarray  # the columns of `AXES`
    reference: np.ndarray  # NaN where there is none
    has_edge: bool  # the larger events have a reference more often

    @cached_property
    def referenced(self) -> np.ndarray:
        return ~np.isnan(self.reference)

    @cached_property
    def plain(self) -> PlainRegression:
        return PlainRegression.fit(self.log_duration, self.covariates, self.reference)

    def faults(self, md: np.ndarray, slope: float, term_rms: dict[str, float]) -> list[str]:
        """Each fault in words. `term_rms` holds what each pooled term adds to an event."""
        found = []
        flattest, steepest = _SENSIBLE_SLOPES
        if not flattest < slope < steepest:
            found.append(
                f"M_D changes by {slope:.3g} for ten times the duration, and not by "
                f"{flattest:g} to {steepest:g}"
            )
        if self.referenced.sum() < _FEWEST_REFERENCES:
            return found
        reference = self.reference[self.referenced]
        # After a straight line, since a correct M_D is low for events chosen by their reference.
        line = with_constant(md[self.referenced])
        scatter = np.std(reference - line @ ridge_regression(line, reference).coefficients)
        if not scatter < _MOST_SCATTER_RATIO * self.plain.scatter + _SCATTER_ALLOWANCE:
            found.append(
                f"it misses its own references by {scatter:.2f}, and least squares by only "
                f"{self.plain.scatter:.2f}"
            )
        found += [
            f"its {name} term moves events by {rms:.1f}, which is more than the references vary"
            for name, rms in term_rms.items()
            if rms > max(reference.std(), _LEAST_LARGE_TERM)
        ]
        worst = max(self.levels(md), key=lambda level: level.miss, default=None)
        if worst and worst.miss:
            found.append(str(worst))
        return found

    def levels(self, md: np.ndarray) -> list[GroupLevel]:
        """One for each period and part of the region with enough unreferenced events."""
        if self.referenced.sum() < _FEWEST_REFERENCES:
            return []
        plain = self.plain
        reference = self.reference[self.referenced]
        steepening = reference.var() / max(plain.md[self.referenced].var(), 1e-9)
        steepest = max(min(steepening, _MOST_STEEPENING) * plain.slope, 0)
        if self.has_edge:
            steepest = max(steepest, _STEEPEST_BELOW_AN_EDGE)
        longer = self.log_duration - self.log_duration[self.referenced].mean()
        found = []
        for where, members in self._groups():
            lacking = members & ~self.referenced & ~np.isnan(md)
            with_reference = members & self.referenced
            if lacking.sum() < _FEWEST_IN_GROUP:
                continue
            middle = plain.md[lacking].mean()
            residuals = (self.reference - plain.md)[with_reference]
            ends = [middle, middle + (steepest - plain.slope) * longer[lacking].mean()]
            if len(residuals):  # the group's own references may show that it differs
                ends += [end + residuals.mean() for end in ends]
            allowance = _LEVEL_ALLOWANCE + 2 * plain.error_of_mean(lacking)
            limits = min(ends) - allowance, max(ends) + allowance
            found.append(GroupLevel(where, int(lacking.sum()), md[lacking].mean(), *limits))
        return found

    def _groups(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each group's name and members: all events, the periods, and the halves of each axis."""
        yield "in the whole catalogue", np.ones(len(self.reference), bool)
        for axis, values in zip(AXES, self.origins.T, strict=True):
            if np.isnan(values).all() or np.nanmin(values) == np.nanmax(values):
                continue
            if axis in _HALVES:
                middle = np.nanmedian(values)
                yield from zip(_HALVES[axis], (values < middle, values >= middle), strict=True)
                continue
            for first, last in pairwise(np.nanquantile(values, np.linspace(0, 1, _PERIODS + 1))):
                during = (values >= first) & (values <= last)
                yield f"from {date_text(first)} to {date_text(last)}", during
