"""The compiled sums for rows of one number each, with any terms of one orbit or of several.

They are slower than the kernels that know their terms, and serve the data that those do not.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import helper, kernel
from ..simd import LANES, Vector, Vectors, load, spread, store, vectors
from .compiled_bases import CONSTANT, Epochs, blank_bases, fill_bases, load_rows, offset_basis
from .compiled_sums import flushed


class SparseRows(NamedTuple):
    """A design matrix by the factors that are not zero. Each row ends with its measurement."""

    #: Where each row's factors start, and last their number.
    first: np.ndarray
    factor: np.ndarray
    #: For each factor, its term's place in the Gram matrix, and the function that it multiplies.
    column: np.ndarray
    basis: np.ndarray

    @classmethod
    def of(cls, factors: np.ndarray, bases: tuple[int, ...]) -> "SparseRows":
        """``factors`` has a column for each of ``bases``, and then the measurements."""
        is_kept = factors != 0
        is_kept[:, -1] = True
        first, column = np.append(0, is_kept.sum(axis=1).cumsum()), np.nonzero(is_kept)[1].copy()
        return cls(first, factors[is_kept], column, np.array([*bases, CONSTANT])[column])


@helper
def fill_row(
    design: SparseRows, n: int, bases: Vectors, slot: int, offset: int, values: Vectors
) -> int:
    """Fill ``values`` with the entries of row ``n`` that are not zero, and return their number."""
    first, count = design.first[n], design.first[n + 1] - design.first[n]
    for a in range(count):
        values[a] = design.factor[first + a] * bases[slot, design.basis[first + a]]
    values[count - 1] -= bases[slot, offset]
    return count


@helper
def add_products(
    design: SparseRows, n: int, values: Vectors, weight: Vector, total: Vectors
) -> None:
    """Add a row's ``values`` from `fill_row` to the lower triangle of a Gram matrix."""
    first = design.first[n]
    for a in range(design.first[n + 1] - first):
        row, weighted = design.column[first + a], weight * values[a]
        for b in range(a + 1):
            total[row, design.column[first + b]] += weighted * values[b]


@helper
def move_gram(total: Vectors, start: int, gram: np.ndarray) -> None:
    """Write both halves of a Gram matrix from its lower triangle, and clear that."""
    for i in range(len(total)):
        for j in range(i + 1):
            store(gram, (i, j, start), total[i, j])
            store(gram, (j, i, start), total[i, j])
            total[i, j] = 0.0


@helper
def residual_of(
    design: SparseRows, n: int, bases: Vectors, slot: int, offset: int, terms: Vectors
) -> Vector:
    """Return the measurement of row ``n`` less its model, given the linear ``terms``."""
    last = design.first[n + 1] - 1
    residual = design.factor[last] - bases[slot, offset]
    for a in range(design.first[n], last):
        residual -= design.factor[a] * terms[design.column[a]] * bases[slot, design.basis[a]]
    return residual


class OrderedRows(NamedTuple):
    """A block's single measurements, in order of time."""

    epochs: Epochs
    design: SparseRows
    variance: np.ndarray
    #: Of shape (measurements, 2): the rows of `Block.white_noise` that multiply the variance, and
    #: that are added to it.
    groups: np.ndarray


@helper
def variance_of(rows: OrderedRows, n: int, white: Vectors) -> Vector:
    """Return that of row ``n``, with its error scale and its jitter."""
    return rows.variance[n] * white[rows.groups[n, 0]] + white[rows.groups[n, 1]]


@kernel
def row_sums(
    orbits: np.ndarray,
    shifts: np.ndarray,
    rows: OrderedRows,
    white: np.ndarray,
    gram: np.ndarray,
    log_determinant: np.ndarray,
) -> None:
    """Fill ``gram`` at each grid point, and add to ``log_determinant`` what the noise does.

    ``orbits`` and ``shifts`` are as in `fill_bases`, and ``white`` is from `Block.white_noise`.
    """
    epochs, design, offset, width = rows.epochs, rows.design, offset_basis(orbits), len(gram)
    bases, noise = blank_bases(orbits), vectors(len(white))
    values, total = vectors(width), vectors((width, width))
    for start in range(0, orbits.shape[1], LANES):
        load_rows(white, start, noise)
        product, logarithm = spread(1.0), load(log_determinant, start)
        for batch in range(len(epochs.edges) - 1):
            fill_bases(epochs.time, batch, orbits, shifts, start, bases)
            for n in range(epochs.edges[batch], epochs.edges[batch + 1]):
                variance = variance_of(rows, n, noise)
                product *= variance * (1 / rows.variance[n])
                product, logarithm = flushed(n, len(rows.variance), product, logarithm)
                fill_row(design, n, bases, epochs.slot[n], offset, values)
                add_products(design, n, values, 1 / variance, total)
        store(log_determinant, start, logarithm)
        move_gram(total, start, gram)


@kernel
def row_misfits(
    orbits: np.ndarray,
    shifts: np.ndarray,
    rows: OrderedRows,
    white: np.ndarray,
    terms: np.ndarray,
    chi2: np.ndarray,
    log_determinant: np.ndarray,
) -> None:
    """Do as `row_sums`, but fill only ``chi2``, where the linear ``terms`` all have values."""
    epochs, design, offset = rows.epochs, rows.design, offset_basis(orbits)
    bases, noise, values = blank_bases(orbits), vectors(len(white)), vectors(len(terms))
    for start in range(0, orbits.shape[1], LANES):
        load_rows(white, start, noise)
        load_rows(terms, start, values)
        total, product, logarithm = spread(0.0), spread(1.0), load(log_determinant, start)
        for batch in range(len(epochs.edges) - 1):
            fill_bases(epochs.time, batch, orbits, shifts, start, bases)
            for n in range(epochs.edges[batch], epochs.edges[batch + 1]):
                variance = variance_of(rows, n, noise)
                product *= variance * (1 / rows.variance[n])
                product, logarithm = flushed(n, len(rows.variance), product, logarithm)
                residual = residual_of(design, n, bases, epochs.slot[n], offset, values)
                total += residual * residual / variance
        store(log_determinant, start, logarithm)
        store(chi2, start, total)
