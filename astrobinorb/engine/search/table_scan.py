"""The compiled periodogram of tabulated orbits. Each lane of a vector has one of the shapes."""

from typing import NamedTuple

import numpy as np

from ..compiled import helper, kernel
from ..simd import (
    SINGLE_LANES,
    Vector,
    Vectors,
    argmax,
    largest,
    load_whole,
    single_vectors,
    spread,
)

#: A table has this many shapes, each an eccentricity and a tau, at this many phases.
SHAPES, BINS = SINGLE_LANES, 512
#: What a group of rows is: on the sky, with any errors or with round ones, or velocities; or it
#: stands for a term that is solved beside the orbit's, such as the parallax or a trend.
SKY, ROUND_SKY, SKY_TERM, VELOCITIES, DRIFT = range(5)
#: The columns of the normal equations: four terms and the data, or three and two sets of data.
NORMAL_COLUMNS = 5
_SINGLE = np.float32
#: Far above single precision's rounding error, and far below the templates' own.
_RIDGE = 2e-5


class ScanData(NamedTuple):
    """The measurements as the scan takes them: group after group, each about its own mean."""

    time: np.ndarray
    weights: np.ndarray  # the two weighted coordinates, then NN, NE, EE; or w and w v
    edges: np.ndarray  # where each group starts
    star: np.ndarray
    total_weight: np.ndarray
    role: np.ndarray
    last_of_level: np.ndarray  # whether the next group has another zero point
    last_of_block: np.ndarray  # whether the next group has other coefficients
    chi2: float  # of a model with no orbit


@helper
def fill_bins(time: np.ndarray, start: int, stop: int, frequency: float, bins: np.ndarray) -> None:
    """Fill ``bins`` with those of some rows' phases."""
    for n in range(np.uint64(stop - start)):  # unsigned, so that the loop vectorises
        turns = frequency * time[np.uint64(start) + n]
        bins[n] = np.int32((turns - np.floor(turns)) * BINS) & (BINS - 1)


@helper
def _merge_rows(
    weights: np.ndarray, start: int, stop: int, bins: np.ndarray, merged: np.ndarray
) -> None:
    """Add up the rows of each bin. Many rows would otherwise gather rounding error."""
    for n in range(BINS):
        for j in range(5):
            merged[n, j] = 0
    for n in range(stop - start):
        for j in range(5):
            merged[bins[n], j] += weights[start + n, j]
    for n in range(BINS):
        bins[n] = n


@helper
def functions_at(table: np.ndarray, phase_bin: int) -> tuple[Vector, Vector]:
    """Return every shape's two basis functions."""
    return load_whole(table, (phase_bin, 0, 0)), load_whole(table, (phase_bin, 1, 0))


@helper
def _products(
    table: np.ndarray, bins: np.ndarray, weights: np.ndarray, first: int, count: int
) -> tuple[Vector, ...]:
    """Sum a x, b x, a y and b y, for the first two weights a and b of each row."""
    ax = bx = ay = by = spread(_SINGLE(0))
    for n in range(count):
        row = np.uint64(first + n)
        (x, y), a, b = functions_at(table, bins[n]), weights[row, 0], weights[row, 1]
        ax, bx, ay, by = ax + a * x, bx + b * x, ay + a * y, by + b * y
    return ax, bx, ay, by


@helper
def _products_and_squares(
    table: np.ndarray, bins: np.ndarray, weights: np.ndarray, first: int, count: int, column: int
) -> tuple[Vector, ...]:
    """Do as `_products`, and sum w x x, w x y and w y y for the weights w of one column."""
    ax = bx = ay = by = xx = xy = yy = spread(_SINGLE(0))
    for n in range(count):
        row = np.uint64(first + n)
        (x, y), a, b = functions_at(table, bins[n]), weights[row, 0], weights[row, 1]
        ax, bx, ay, by = ax + a * x, bx + b * x, ay + a * y, by + b * y
        wx, wy = weights[row, column] * x, weights[row, column] * y
        xx, xy, yy = xx + wx * x, xy + wx * y, yy + wy * y
    return ax, bx, ay, by, xx, xy, yy


@helper
def _other_squares(
    table: np.ndarray, bins: np.ndarray, weights: np.ndarray, first: int, count: int
) -> tuple[Vector, ...]:
    """Sum x x, x y and y y with the weights NE, and then with EE."""
    a = b = c = d = e = f = spread(_SINGLE(0))
    for n in range(count):
        row = np.uint64(first + n)
        (x, y), ne, ee = functions_at(table, bins[n]), weights[row, 3], weights[row, 4]
        xx, xy, yy = x * x, x * y, y * y
        a, b, c = a + ne * xx, b + ne * xy, c + ne * yy
        d, e, f = d + ee * xx, e + ee * xy, f + ee * yy
    return a, b, c, d, e, f


@helper
def _take_out(absorbed: Vectors, weight: float, normal: Vectors) -> None:
    """Solve for a term with this weight, and with these products with the orbit's four."""
    # The weight is shaded, so that the subtraction cannot leave pure rounding error.
    for i in range(4):
        share = absorbed[i] * ((1 - _RIDGE) / weight)
        for j in range(i, 4):
            normal[i, j] -= share * absorbed[j]
        absorbed[i] = 0.0


@helper
def explained_by(normal: Vectors, size: int) -> Vector:
    """Return y' N^-1 y by Gaussian elimination, and clear the normal equations N x = y.

    They hold the upper triangle of N, of ``size`` rows, and then a column for each y.
    """
    explained = ridge = spread(_SINGLE(0))
    for i in range(size):
        ridge += normal[i, i] * _RIDGE + 1e-20
    for i in range(size):
        inverse = 1 / (abs(normal[i, i]) + ridge)
        for j in range(i + 1, size):
            ratio = normal[i, j] * inverse
            for k in range(j, NORMAL_COLUMNS):
                normal[j, k] -= ratio * normal[i, k]
        for k in range(size, NORMAL_COLUMNS):
            explained += normal[i, k] * inverse * normal[i, k]
        for k in range(i, NORMAL_COLUMNS):
            normal[i, k] = 0.0
    return explained


@helper
def add_group(
    data: ScanData,
    group: int,
    table: np.ndarray,
    bins: np.ndarray,
    weights: np.ndarray,
    first: int,
    count: int,
    level_weight: float,
    absorbed: Vectors,
    normal: Vectors,
) -> float:
    """Add a group to the normal equations, given ``count`` rows of ``weights`` and their ``bins``.

    The four terms are A, B, F, G, for north = A x + F y and east = B x + G y; or each star's two.
    A zero point that is still open has its weight so far passed in and returned.
    """
    role = data.role[group]
    if role == SKY_TERM or role == DRIFT:  # noqa: SIM109
        ax, bx, ay, by = _products(table, bins, weights, first, count)
        xx = xy = yy = spread(_SINGLE(0))
    else:
        column = 0 if role == VELOCITIES else 2
        ax, bx, ay, by, xx, xy, yy = _products_and_squares(
            table, bins, weights, first, count, column
        )

    if role == SKY_TERM:  # such terms are orthonormal
        absorbed[0], absorbed[1], absorbed[2], absorbed[3] = ax, bx, ay, by
        level_weight = 1.0
    elif role >= VELOCITIES:
        one, two = 2 * data.star[group], 2 * data.star[group] + 1
        absorbed[one], absorbed[two] = ax, ay
        normal[one, one] += xx
        normal[one, two] += xy
        normal[two, two] += yy
        normal[one, 4] += bx
        normal[two, 4] += by
        level_weight += data.total_weight[group]
    else:
        normal[0, 4], normal[1, 4], normal[2, 4], normal[3, 4] = ax, bx, ay, by
        normal[0, 0], normal[0, 2], normal[2, 2] = xx, xy, yy
        if role == SKY:
            a, b, c, xx, xy, yy = _other_squares(table, bins, weights, first, count)
            normal[0, 1], normal[0, 3], normal[1, 2], normal[2, 3] = a, b, b, c
        normal[1, 1], normal[1, 3], normal[3, 3] = xx, xy, yy
    if role == SKY_TERM or data.last_of_level[group]:
        _take_out(absorbed, level_weight, normal)
        level_weight = 0.0
    return level_weight


@helper
def _explained_at(
    data: ScanData,
    position_table: np.ndarray,
    velocity_table: np.ndarray,
    frequency: float,
    bins: np.ndarray,
    merged: np.ndarray,
    absorbed: Vectors,
    normal: Vectors,
) -> Vector:
    """Return the chi^2 that each shape explains at one frequency. The last four are room."""
    explained, level_weight = spread(_SINGLE(0)), 0.0
    for group in range(len(data.star)):
        role, first, stop = data.role[group], data.edges[group], data.edges[group + 1]
        count = stop - first
        if role != SKY_TERM or count > BINS:  # else its rows are those of the group before
            fill_bins(data.time, first, stop, frequency, bins)
        if count > BINS:
            _merge_rows(data.weights, first, stop, bins, merged)
            first, count = 0, BINS
        weights = merged if stop - data.edges[group] > BINS else data.weights
        table = velocity_table if role >= VELOCITIES else position_table
        level_weight = add_group(
            data, group, table, bins, weights, first, count, level_weight, absorbed, normal
        )
        if data.last_of_block[group]:
            explained += explained_by(normal, 4)
    return explained


@kernel
def scan(
    data: ScanData,
    position_table: np.ndarray,
    velocity_table: np.ndarray,
    frequency: np.ndarray,
    chi2: np.ndarray,
    shape: np.ndarray,
) -> None:
    """Fill ``chi2`` and ``shape`` with the best template's at each frequency."""
    bins, merged = np.empty(len(data.time), np.uint32), np.empty((BINS, 5), _SINGLE)
    normal, absorbed = single_vectors((4, NORMAL_COLUMNS)), single_vectors(4)
    for f in range(len(frequency)):
        explained = _explained_at(
            data, position_table, velocity_table, frequency[f], bins, merged, absorbed, normal
        )
        chi2[f], shape[f] = data.chi2 - largest(explained), argmax(explained)
