"""Which of a calibration's events have a reference magnitude, in plain words."""

from typing import Self

import numpy as np

from bayesmd.bayes.model.zones import OPEN, UNKNOWN, Zone
from bayesmd.core.definitions import Definition
from bayesmd.core.errors import counted
from bayesmd.tables.times import date_text

_FEWEST_TO_SEE_AN_EDGE = 15
# The lowest quarter's span over the middle half's: 1.0 for a normal distribution, 0.35 for its
# upper half, and 0.24 for the Gutenberg-Richter law cut at an edge.
_SHARP_EDGE_SPAN = 0.45
_FEW_OTHERS = 0.25  # as a share of the events with a reference
_HARDLY_ANY = 0.02  # of a zone's events
_MOST_ZONES = 6
# For a lower limit, an upper limit, and for values that are not known.
_LIMIT_WORDS = {
    "day": ("from {}", "before {}", "without a time"),
    "latitude": ("north of {:.2f}", "south of {:.2f}", "without a location"),
    "longitude": ("east of {:.2f}", "west of {:.2f}", "without a location"),
    "distance_km": ("beyond {:.0f} km", "within {:.0f} km", "without a distance"),
    "depth_km": ("deeper than {:.0f} km", "shallower than {:.0f} km", "without a depth"),
}


class ReferenceCoverage(Definition):
    """How many events have a reference, and of which sizes."""

    n_with: int
    n_without: int
    smallest: float
    largest: float | None = None  # not stored before format version 3
    mostly_above: float  # nine references in ten are above this
    others_are_smaller: bool
    is_cut: bool  # the list of events stops at a sharp edge

    @classmethod
    def learn(cls, references: np.ndarray, md_with: np.ndarray, md_without: np.ndarray) -> Self:
        """`md_with` and `md_without` are the M_D of the events with a reference and without."""
        lowest, tenth, lower, upper = np.quantile(references, [0.02, 0.1, 0.25, 0.75])
        is_sharp = lower - lowest < _SHARP_EDGE_SPAN * (upper - lower)
        is_sharp &= len(references) >= _FEWEST_TO_SEE_AN_EDGE
        n_smaller = np.sum(md_without < np.quantile(md_with, 0.25))
        return cls(
            n_with=len(references),
            n_without=len(md_without),
            smallest=references.min(),
            largest=references.max(),
            mostly_above=tenth,
            others_are_smaller=bool(n_smaller > len(md_without) / 2),
            is_cut=bool(is_sharp and n_smaller < _FEW_OTHERS * len(references)),
        )

    @property
    def are_many_without(self) -> bool:
        return self.n_without >= _FEW_OTHERS * self.n_with

    def sentence(self, reference_type: str, zones: list[Zone]) -> str:
        """What the summary says of it."""
        name = reference_type or "A reference magnitude"
        were = "was" if self.n_without == 1 else "were"
        others = f"{counted(self.n_without, 'event')} without it {were} used too."
        sentences = []
        if len(zones) > 1:
            sentences.append(f"{name} exists {_where_in_zones(zones)}. {others}")
        elif zones and zones[0].has_upper_edge:
            sentences.append(f"{name} exists {_which(zones[0])}; {others}")
        if self.is_cut:
            sentences.append(
                f"{name} stops at a sharp edge, at {self.smallest:.1f}, and hardly any smaller "
                "events were given. Below that, M_D is an extrapolation. Please add the readings "
                "of your smaller events: they need no reference magnitude."
            )
        if sentences:
            return " ".join(sentences)
        if self.others_are_smaller:
            smaller = counted(self.n_without, "smaller event")
            return f"{name} exists mostly above {self.mostly_above:.1f}; {smaller} {were} used too."
        if self.n_without:
            return f"{name} exists at all sizes; {others}"
        return f"{name} exists for every event."


def _where_in_zones(zones: list[Zone]) -> str:
    """Such as ``only from 2017-03, mostly above 1.8``."""
    having = [zone for zone in zones if zone.n_with > _HARDLY_ANY * zone.n_without]
    having = having or [zone for zone in zones if zone.n_with]
    parts = [f"{_where(zone)}, {_which(zone)}" for zone in having[:_MOST_ZONES]]
    if len(having) > len(parts):
        parts.append(f"and in {counted(len(having) - len(parts), 'other zone')}")
    if len(having) == len(zones):
        return "; ".join(parts)
    is_all = sum(zone.n_with for zone in having) == sum(zone.n_with for zone in zones)
    return f"{'only' if is_all else 'almost only'} {'; '.join(parts)}"


def _where(zone: Zone) -> str:
    """A zone's limits, such as ``from 2017-03 and east of 70.20``."""
    words = []
    for axis, (low, high) in zone.limits.items():
        above, below, unknown = _LIMIT_WORDS[axis]
        # A cut between the known values and the others lies half way to UNKNOWN.
        if high < UNKNOWN / 4:
            words.append(f"for events {unknown}")
            continue
        limits = []
        if low > UNKNOWN / 4:
            limits.append((above, low))
        if high < OPEN:
            limits.append((below, high))
        for pattern, value in limits:
            words.append(pattern.format(date_text(value, "%Y-%m") if axis == "day" else value))
        if not limits:
            words.append(f"for events {unknown.replace('without', 'with')}")
    return " and ".join(words)


def _which(zone: Zone) -> str:
    """Which of a zone's events have a reference, such as ``mostly above 1.8``."""
    if zone.has_edge and zone.has_upper_edge:
        return f"from {zone.smallest_reference:.1f} to {zone.largest_reference:.1f}"
    if zone.has_upper_edge:
        return f"up to {zone.largest_reference:.1f}"
    if zone.has_edge:
        return f"mostly above {zone.mostly_above:.1f}"
    if zone.n_without < _HARDLY_ANY * zone.n_with:
        return f"for {'nearly ' if zone.n_without else ''}all of those events"
    return f"for {zone.n_with / (zone.n_with + zone.n_without):.0%} of those events"
