"""Matrix products. BLAS is avoided, because its threads would fight the chains."""

import numpy as np

from bayesmd.bayes.kernel.compiling import compiled


@compiled
def add_combination(rows: np.ndarray, weights: np.ndarray, factor: float, out: np.ndarray) -> None:
    """``out += factor * weights @ rows``"""
    for row in range(len(rows)):
        weight = factor * weights[row]
        for at in range(len(out)):
            out[at] += weight * rows[row, at]


@compiled
def add_products(rows: np.ndarray, vector: np.ndarray, factor: float, out: np.ndarray) -> None:
    """``out += factor * rows @ vector``, the backward pass of `add_combination`."""
    for row in range(len(rows)):
        total = 0.0
        for at in range(len(vector)):
            total += rows[row, at] * vector[at]
        out[row] += factor * total


@compiled
def add_sparse(
    starts: np.ndarray, places: np.ndarray, values: np.ndarray, vector: np.ndarray, out: np.ndarray
) -> None:
    """``out += matrix @ vector``, for a matrix in compressed rows."""
    for row in range(len(out)):
        total = 0.0
        for at in range(starts[row], starts[row + 1]):
            total += values[at] * vector[places[at]]
        out[row] += total


@compiled
def add_sparse_transposed(
    starts: np.ndarray, places: np.ndarray, values: np.ndarray, vector: np.ndarray, out: np.ndarray
) -> None:
    """``out += vector @ matrix``"""
    for row in range(len(vector)):
        for at in range(starts[row], starts[row + 1]):
            out[places[at]] += values[at] * vector[row]
