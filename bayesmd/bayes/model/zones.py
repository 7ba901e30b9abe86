"""Divides time, place, distance and depth into zones that differ in which events have a reference.

A network may have ML since one year, near its broadband stations, or above a magnitude that fell
over the decades. One classification tree finds all of these: it keeps splitting the events in two,
wherever the share with a reference differs most between events of the same rough magnitude.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from bayesmd.core.definitions import Definition

# The columns of `Design.origins`.
AXES = ("day", "latitude", "longitude", "distance_km", "depth_km")
UNKNOWN = -1e8  # a value that is not known sorts first
OPEN = 1e9  # a limit that is not there

_SIZE_QUANTILES = [0.2, 0.4, 0.6, 0.75, 0.9]
_FEWEST_EVENTS = 8
_MOST_SPLITS_DEEP = 4
# What a split must gain in log likelihood: beyond chance, and enough to matter in a large archive.
_LEAST_GAIN = 18.0
_LEAST_GAIN_PER_EVENT = 0.02
_FEWEST_REFERENCES = 3
_CLEAR_Z = 2.5
_CLEAR_RANK_GAP = 0.05
_EDGE_QUANTILE = 0.02  # for the smallest, so that one wrong value does not count
_LARGEST_SHARE = 0.1
_FAR_LOG_DURATION = 1000.0
_FAR_BELOW = 20.0  # in magnitude


class Zone(Definition):
    """A box in time and space, and what its references are like.

    It has an *edge* if a selection threshold keeps its smaller events from having a reference,
    and an *upper edge* if one keeps its larger events from it.
    """

    limits: dict[str, tuple[float, float]]  # by axis; the lower limit belongs to the zone
    n_with: int  # a reference
    n_without: int
    has_edge: bool = False  # its larger events have a reference more often
    smallest_reference: float = 0.0
    mostly_above: float = 0.0  # nine references in ten are above this
    duration_edge: float = 0.0  # where references would begin if `Design.read_duration` decided
    ceiling: float = 0.0  # the share with a reference, at the size where that is highest
    # These three came with format version 4.
    has_upper_edge: bool = False
    largest_reference: float = 0.0
    upper_duration_edge: float = _FAR_LOG_DURATION  # where they would end if it decided

    def without_duration_step(self) -> Self:
        """The same zone, in which the duration does not decide which events have a reference."""
        far = {"duration_edge": -_FAR_LOG_DURATION, "upper_duration_edge": _FAR_LOG_DURATION}
        return self.model_copy(update=far)

    def holds(self, origins: np.ndarray) -> np.ndarray:
        """By event: whether it lies in this zone."""
        inside = np.ones(len(origins), bool)
        for axis, (low, high) in self.limits.items():
            values = np.nan_to_num(origins[:, AXES.index(axis)], nan=UNKNOWN)
            inside &= (values >= low) & (values < high)
        return inside


class Edges(NamedTuple):
    """By event: where the references of its zone begin and end."""

    has_edge: np.ndarray  # at either end
    smallest_reference: np.ndarray
    duration_edge: np.ndarray
    ceiling: np.ndarray  # beside that of the zone in which it is highest
    has_upper_edge: np.ndarray
    largest_reference: np.ndarray
    upper_duration_edge: np.ndarray

    @classmethod
    def at(cls, origins: np.ndarray, zones: list[Zone]) -> Self:
        """Those of these events. A zone with only an upper edge has its lower one far below."""
        edges = cls._make(np.zeros((len(cls._fields), len(origins))))
        with_edge = [zone for zone in zones if zone.has_edge or zone.has_upper_edge]
        for zone in with_edge:
            inside = zone.holds(origins)
            edges.has_edge[inside] = 1
            edges.smallest_reference[inside] = zone.smallest_reference
            edges.duration_edge[inside] = zone.duration_edge
            edges.ceiling[inside] = zone.ceiling / max(other.ceiling for other in with_edge)
            edges.has_upper_edge[inside] = zone.has_upper_edge
            edges.largest_reference[inside] = zone.largest_reference
            edges.upper_duration_edge[inside] = zone.upper_duration_edge
            if not zone.has_edge:
                edges.smallest_reference[inside] -= _FAR_BELOW
                edges.duration_edge[inside] = -_FAR_LOG_DURATION
        return edges._replace(has_edge=edges.has_edge > 0, has_upper_edge=edges.has_upper_edge > 0)


def find_zones(
    origins: np.ndarray, rough_md: np.ndarray, reference: np.ndarray, read_duration: np.ndarray
) -> list[Zone]:
    """The zones, which together hold every possible event.

    Args:
        origins: By event, the columns of `AXES`.
        rough_md: Each event's magnitude by least squares.
        reference: Each event's reference, or NaN.
        read_duration: Each event's median log10 duration.
    """
    size_class = np.searchsorted(np.quantile(rough_md, _SIZE_QUANTILES), rough_md)
    # The cells of a table of counts: two for each class of size, without a reference and with.
    cell = 2 * size_class + np.where(np.isnan(reference), 0, 1)
    leaves = _partition(
        np.nan_to_num(origins, nan=UNKNOWN),
        cell,
        members=np.arange(len(cell)),
        limits={},
        splits_left=_MOST_SPLITS_DEEP,
    )
    return [
        _zone(limits, rough_md[members], reference[members], read_duration[members])
        for limits, members in leaves
    ]


def _partition(
    origins: np.ndarray,
    cell: np.ndarray,
    members: np.ndarray,
    limits: dict[str, tuple[float, float]],
    splits_left: int,
) -> Iterator[tuple[dict[str, tuple[float, float]], np.ndarray]]:
    """Recursive partitioning: yield the limits and the events of each leaf."""
    splits = [_best_split(values, cell[members]) for values in origins[members].T]
    axis = int(np.argmax([gain for gain, _ in splits]))
    gain, threshold = splits[axis]
    if not splits_left or gain < max(_LEAST_GAIN, _LEAST_GAIN_PER_EVENT * len(members)):
        yield limits, members
        return
    low, high = limits.get(AXES[axis], (-OPEN, OPEN))
    below = origins[members, axis] < threshold
    for side, ends in ((below, (low, threshold)), (~below, (threshold, high))):
        yield from _partition(
            origins, cell, members[side], limits | {AXES[axis]: ends}, splits_left - 1
        )


def _best_split(values: np.ndarray, cell: np.ndarray) -> tuple[float, float]:
    """The gain in log likelihood of the best split along one axis, and its threshold."""
    order = np.argsort(values, kind="stable")
    values = values[order]
    (places,) = np.nonzero(np.diff(values) > 0)
    places = places[(places >= _FEWEST_EVENTS - 1) & (places < len(values) - _FEWEST_EVENTS)]
    if not len(places):
        return 0.0, 0.0
    marks = cell[order, np.newaxis] == np.arange(2 * len(_SIZE_QUANTILES) + 2)
    below = marks.cumsum(axis=0, dtype=np.int32)[places]
    whole = marks.sum(axis=0)
    gain = _log_likelihood(below) + _log_likelihood(whole - below) - _log_likelihood(whole)
    best = places[gain.argmax()]
    return gain.max(), values[best : best + 2].mean()


def _log_likelihood(counts: np.ndarray) -> np.ndarray:
    """The binomial log likelihood of having a reference, with one chance for each class of size."""
    totals = counts[..., ::2] + counts[..., 1::2]
    return special.xlogy(counts, counts).sum(axis=-1) - special.xlogy(totals, totals).sum(axis=-1)


def _zone(
    limits: dict[str, tuple[float, float]],
    rough_md: np.ndarray,
    reference: np.ndarray,
    read_duration: np.ndarray,
) -> Zone:
    """Describe one zone: whether the chance of a reference rises with size, falls, or both."""
    referenced = ~np.isnan(reference)
    zone = Zone(limits=limits, n_with=referenced.sum(), n_without=(~referenced).sum())
    if zone.n_with < _FEWEST_REFERENCES:
        return zone
    # If the chance falls, it does so above the middle of the references, and rises only below.
    middle = np.median(rough_md[referenced])
    is_upper = rough_md >= middle
    falls = _clearly_rank_higher(-rough_md[is_upper], referenced[is_upper])
    rising = rough_md <= middle if falls else np.ones(len(rough_md), bool)
    rises = _clearly_rank_higher(rough_md[rising], referenced[rising])

    rank = rough_md[rising].argsort().argsort()
    n_top = min(_LARGEST_SHARE * rising.sum(), 0.5 * referenced[rising].sum()) + 1
    top = referenced[rising][rank >= rising.sum() - n_top]
    ceiling = (top.sum() + 1) / (len(top) + 1)
    share_below_edge = max(1 - referenced[rising].mean() / ceiling, 0)
    found = {
        "has_edge": rises,
        "has_upper_edge": falls,
        "smallest_reference": float(np.nanquantile(reference, _EDGE_QUANTILE)),
        "largest_reference": float(np.nanquantile(reference, 1 - _EDGE_QUANTILE)),
        "mostly_above": float(np.nanquantile(reference, 0.1)),
        "duration_edge": float(np.quantile(read_duration[rising], share_below_edge)),
        "ceiling": float(ceiling),
    }
    if falls:
        share_below_end = min(referenced[is_upper].mean() / ceiling, 1)
        found["upper_duration_edge"] = float(np.quantile(read_duration[is_upper], share_below_end))
    return zone.model_copy(update=found)


def _clearly_rank_higher(values: np.ndarray, referenced: np.ndarray) -> bool:
    """Whether the events with a reference have the higher values, by Mann and Whitney's test."""
    count = len(values)
    n_with = referenced.sum()
    if n_with in (0, count):
        return False
    rank = values.argsort().argsort() / count
    gap = rank[referenced].mean() - rank[~referenced].mean()
    z = gap * np.sqrt(12 * n_with * (count - n_with) / count)
    return bool(z > _CLEAR_Z and gap > _CLEAR_RANK_GAP)
