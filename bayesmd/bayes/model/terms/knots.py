"""A smooth effect as values at evenly spaced knots, with straight lines between them.

An event touches only the knots around it, so the cost is linear in the number of events.
"""

import itertools

import numpy as np
from scipy import sparse

FEWEST_REFERENCES = 20  # to inform a smooth effect
MOST_KNOTS = 1000


def _corners(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The knots around each point, and their weights. Points are rows, in units of the spacing."""
    offsets = np.array(list(itertools.product([0, 1], repeat=points.shape[1])))
    knots = np.floor(points)[:, np.newaxis] + offsets
    weights = (1 - np.abs(points[:, np.newaxis] - knots)).prod(axis=2)
    # With unit length, the effect varies as much between knots as at them.
    return knots, weights / np.linalg.norm(weights, axis=1, keepdims=True)


def _keys(knots: np.ndarray) -> np.ndarray:
    """One number for each knot, which sorts as its coordinates do."""
    return knots @ 2.0 ** (-24 * np.arange(knots.shape[-1]))


def knots_around(points: np.ndarray) -> list[list[int]]:
    """The knots that these points touch, in order. Points that are NaN are left out."""
    knots, weights = _corners(points[~np.isnan(points).any(axis=1)])
    return np.unique(knots[weights > 0], axis=0).astype(int).tolist()


def knot_columns(points: np.ndarray, knots: list[list[int]]) -> sparse.csr_array:
    """Points by knots. A point that is NaN, or far from every knot, has an empty row."""
    touched, weights = _corners(points)
    keys = _keys(np.array(knots))
    wanted = _keys(touched)
    column = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    found = keys[column] == wanted
    entries = weights[found], (np.nonzero(found)[0], column[found])
    return sparse.csr_array(entries, shape=(len(points), len(keys)))


def mean_knot(columns: sparse.csr_array, knots: list[list[int]]) -> np.ndarray:
    """The inverse of `knot_columns`, roughly: the weighted mean of each row's knots, or NaN."""
    total = columns.sum(axis=1)[:, np.newaxis]
    return columns @ np.array(knots) / np.where(total == 0, np.nan, total)


def share_left_out(columns: sparse.csr_array) -> np.ndarray:
    """By point: the share of the effect's variance that lies at other knots."""
    return np.maximum(1 - (columns**2).sum(axis=1), 0)
