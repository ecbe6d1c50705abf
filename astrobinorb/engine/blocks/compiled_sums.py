"""The compiled sums over a fixed binary's positions and velocities, whose terms are known."""

import numpy as np

from ..compiled import helper, kernel
from ..simd import LANES, Vector, load, log, spread, store, vectors
from .compiled_bases import COSINE, FLUSH, SINE, Epochs, X, Y, blank_bases, fill_bases, load_rows

POSITION_SUMS = 14
VELOCITY_SUMS = 10
DRIFT_SUMS = 6


@helper
def flushed(row: int, rows: int, product: Vector, logarithm: Vector) -> tuple[Vector, Vector]:
    """Every few rows, and after the last, move a running product into a sum of logarithms."""
    if row % FLUSH == FLUSH - 1 or row == rows - 1:
        return spread(1.0), logarithm + log(product)
    return product, logarithm


@kernel
def position_sums(
    orbit: np.ndarray,
    shifts: np.ndarray,
    epochs: Epochs,
    rows: np.ndarray,
    white_groups: np.ndarray,
    white: np.ndarray,
    sums: np.ndarray,
    log_determinant: np.ndarray,
) -> None:
    """Sum over the positions at each grid point.

    ``orbit`` holds the points' frequency, e, tau and sqrt(1 - e^2). Each of ``rows`` holds north,
    east and the covariances NN, NE, EE. ``white`` and its groups are as in `Block.white_noise`.
    ``log_determinant`` gains what that noise adds to the covariance's.
    """
    bases, total, noise = blank_bases(orbit), vectors(POSITION_SUMS), vectors(len(white))
    for start in range(0, orbit.shape[1], LANES):
        load_rows(white, start, noise)
        product, logarithm = spread(1.0), load(log_determinant, start)
        for batch in range(len(epochs.edges) - 1):
            fill_bases(epochs.time, batch, orbit, shifts, start, bases)
            for n in range(epochs.edges[batch], epochs.edges[batch + 1]):
                north, east = rows[n, 0], rows[n, 1]
                x, y = bases[epochs.slot[n], X], bases[epochs.slot[n], Y]
                scale, jitter = noise[white_groups[n, 0]], noise[white_groups[n, 1]]
                var_n, var_e = rows[n, 2] * scale + jitter, rows[n, 4] * scale + jitter
                cov = rows[n, 3] * scale
                determinant = var_n * var_e - cov * cov
                product *= determinant * (1 / (rows[n, 2] * rows[n, 4] - rows[n, 3] * rows[n, 3]))
                product, logarithm = flushed(n, len(rows), product, logarithm)
                inverse = 1 / determinant
                nn, ne, ee = var_e * inverse, -cov * inverse, var_n * inverse
                for j, square in enumerate((x * x, x * y, y * y)):
                    total[3 * j] += nn * square
                    total[3 * j + 1] += ne * square
                    total[3 * j + 2] += ee * square
                pull_n, pull_e = nn * north + ne * east, ne * north + ee * east
                total[9] += pull_n * x
                total[10] += pull_e * x
                total[11] += pull_n * y
                total[12] += pull_e * y
                total[13] += pull_n * north + pull_e * east
        store(log_determinant, start, logarithm)
        for j in range(POSITION_SUMS):
            store(sums, (j, start), total[j])
            total[j] = 0.0


@kernel
def velocity_sums(
    orbit: np.ndarray,
    shifts: np.ndarray,
    epochs: Epochs,
    rows: np.ndarray,
    white_groups: np.ndarray,
    group: np.ndarray,
    places: np.ndarray,
    white: np.ndarray,
    gram: np.ndarray,
    log_determinant: np.ndarray,
) -> None:
    """Sum over each group of velocities the weighted products of 1, cos nu + e, sin nu and v.

    Each of ``rows`` holds velocity, variance and up to two terms of a trend. Each of those adds
    its products with the same four and with both terms. Each of ``places`` holds a group, one of
    its sums, and the row and column of ``gram`` to add it to. The rest is as in `position_sums`.
    """
    drifts = rows.shape[1] - 2
    count = VELOCITY_SUMS + DRIFT_SUMS * drifts
    total = vectors((places[len(places) - 1, 0] + 1) * count)
    bases, noise = blank_bases(orbit), vectors(len(white))
    for start in range(0, orbit.shape[1], LANES):
        load_rows(white, start, noise)
        product, logarithm = spread(1.0), load(log_determinant, start)
        for batch in range(len(epochs.edges) - 1):
            fill_bases(epochs.time, batch, orbit, shifts, start, bases)
            for n in range(epochs.edges[batch], epochs.edges[batch + 1]):
                scale, jitter = noise[white_groups[n, 0]], noise[white_groups[n, 1]]
                velocity, variance = rows[n, 0], rows[n, 1] * scale + jitter
                product *= variance * (1 / rows[n, 1])
                product, logarithm = flushed(n, len(rows), product, logarithm)
                c, s = bases[epochs.slot[n], COSINE], bases[epochs.slot[n], SINE]
                w, first = 1 / variance, group[n] * count
                wc, ws, wv = w * c, w * s, w * velocity
                total[first] += w
                total[first + 1] += wc
                total[first + 2] += ws
                total[first + 3] += wv
                total[first + 4] += wc * c
                total[first + 5] += wc * s
                total[first + 6] += wv * c
                total[first + 7] += ws * s
                total[first + 8] += wv * s
                total[first + 9] += wv * velocity
                for j in range(drifts):
                    own, weighted = first + VELOCITY_SUMS + DRIFT_SUMS * j, w * rows[n, 2 + j]
                    total[own] += weighted
                    total[own + 1] += weighted * c
                    total[own + 2] += weighted * s
                    total[own + 3] += weighted * velocity
                    total[own + 4] += weighted * rows[n, 2]
                    total[own + 5] += weighted * rows[n, 1 + drifts]
        store(log_determinant, start, logarithm)
        for p in range(len(places)):
            cell = places[p, 2], places[p, 3], start
            store(gram, cell, load(gram, cell) + total[places[p, 0] * count + places[p, 1]])
        for j in range(len(total)):
            total[j] = 0.0
