"""A compiled guess at the probability in a whole cell of frequency, eccentricity and tau.

A velocity is K cos(nu + omega) plus a constant. If K cos omega and K sin omega have the variance
A^2, two velocities have the covariance A^2 cos(nu_i - nu_j). Across a cell that difference wanders
by s, which damps the cosine by about exp(-s^2 / 2). So the rows are a Gaussian process, whose
likelihood is exact for a small cell and is that of white noise for a large one.

The guess only decides where to look: it enters no weight.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import helper, kernel
from ..compiled_kepler import corrected_anomaly, mean_anomaly, rough_anomaly
from ..simd import LANES, Vector, Vectors, load, log, spread, store, vectors, versine_and_sine

#: The rows of the cells: a centre and a width for frequency, e and tau; the amplitude A to start
#: from; and the scale of the prior on K.
CENTRE, WIDTH, AMPLITUDE, SCALE = 0, 3, 6, 7
#: The rows of the result: the log likelihood, a better amplitude, the mean of s^2, and the chi^2
#: that each of the three widths blurs the fit by.
LOG_LIKELIHOOD, BETTER_AMPLITUDE, WANDER, BLUR = 0, 1, 2, 3

#: What is known of each row's true anomaly nu: its cosine and sine; its wandering by each of the
#: three widths; its bend; and the level that the constant K e cos omega adds.
_COSINE, _SINE, _WANDERING, _BEND, _LEVEL = 0, 1, 2, 5, 6
#: The standard deviation of a uniform step of width 1.
_SPREAD = math.sqrt(1 / 12)
#: A row is judged halfway to periastron when that is two standard deviations away.
_NEAR = 4.0
#: A zero point with no prior varies by ten times the amplitude.
_FLAT = 100.0
#: One step changes the amplitude's square by at most this factor.
_STRIDE = 25.0
#: It stays within this many times the prior's scale, which the Galactic centre's stars do too.
_FARTHEST = 300.0
#: Added to the signal, so that an amplitude that the data cannot see grows towards its prior.
_LEAST = 0.2


class Rows(NamedTuple):
    """The velocities, less rough zero points. The matrices are between pairs of rows."""

    time: np.ndarray
    value: np.ndarray
    #: The product of two rows' amplitudes, in units of A^2. It is negative between two stars.
    coupling: np.ndarray
    #: The covariance from the zero points with no prior, in units of A^2, and their number.
    flat: np.ndarray
    flat_count: int
    #: The covariance from the other zero points.
    bounded: np.ndarray
    #: 1 if the prior on K is about uniform, and 0 if that on its logarithm is.
    uniform: int


@helper
def _damping(square: Vector) -> Vector:
    """Return about exp(-square / 2), in a form that keeps a covariance positive."""
    root = 8 / (8 + square)
    return (root * root) * (root * root)


@helper
def _fill_anomalies(cell: Vectors, times: np.ndarray, anomalies: Vectors) -> None:
    """Fill ``anomalies``, of shape (rows, 7)."""
    frequency, e, tau = cell[CENTRE], cell[CENTRE + 1], cell[CENTRE + 2]
    for i in range(len(times)):
        anomalies[i, _COSINE] = mean_anomaly(frequency * times[i] - tau)
        anomalies[i, _SINE] = rough_anomaly(anomalies[i, _COSINE], e)
    root, by_e, by_tau = math.sqrt(1 - e * e), _SPREAD * cell[WIDTH + 1], _SPREAD * cell[WIDTH + 2]
    for i in range(len(times)):
        mean, rough = anomalies[i, _COSINE], anomalies[i, _SINE]
        versine, sine = versine_and_sine(rough)
        cos_e, sin_e = corrected_anomaly(rough, versine, sine, mean, e)
        radius = 1 - e * cos_e
        inverse = 1 / radius
        cosine, sine = (cos_e - e) * inverse, root * sin_e * inverse
        # A row that the cell can bring near periastron moves much faster there than at its centre.
        by_frequency = _SPREAD * times[i] * cell[WIDTH]
        reach = by_frequency * by_frequency + by_tau * by_tau
        away = mean * mean * (1 / (2 * math.pi) ** 2)
        closeness = (away + _NEAR * reach) / (radius * away + (1 - e) * _NEAR * reach)
        rate = 2 * math.pi * root * closeness * closeness
        a, b, c = rate * by_frequency, by_e / (1 - e * e) * sine * (2 + e * cosine), rate * by_tau
        bend = 2 * math.pi * rate * reach * e * sin_e * inverse * closeness
        anomalies[i, _COSINE], anomalies[i, _SINE], anomalies[i, _BEND] = cosine, sine, bend
        anomalies[i, _WANDERING], anomalies[i, _WANDERING + 1], anomalies[i, _WANDERING + 2] = (
            a,
            b,
            c,
        )
        level = e * cosine * _damping(a * a + b * b + c * c + bend * bend)
        anomalies[i, _LEVEL] = level + 0.5 * (e * e + by_e * by_e)


@helper
def _covariance(rows: Rows, i: int, j: int, anomalies: Vectors, power: Vector) -> Vector:
    apart = spread(0.0)
    for k in range(_WANDERING, _LEVEL):
        difference = anomalies[i, k] - anomalies[j, k]
        apart += difference * difference
    cosine = (
        anomalies[i, _COSINE] * anomalies[j, _COSINE] + anomalies[i, _SINE] * anomalies[j, _SINE]
    )
    cosine = cosine * _damping(apart) + anomalies[i, _LEVEL] + anomalies[j, _LEVEL]
    return power * (rows.coupling[i, j] * cosine + _FLAT * rows.flat[i, j]) + rows.bounded[i, j]


@helper
def _factorise(
    rows: Rows, anomalies: Vectors, noise: Vectors, power: Vector, factor: Vectors
) -> None:
    """Fill ``factor`` by Cholesky's method. Its diagonal holds the reciprocals."""
    count = len(noise)
    for i in range(count):
        for j in range(i + 1):
            factor[i, j] = _covariance(rows, i, j, anomalies, power)
    for j in range(count):
        for i in range(j, count):
            entry = factor[i, j]
            for m in range(j):
                entry -= factor[i, m] * factor[j, m]
            factor[i, j] = entry
        factor[j, j] = 1 / math.sqrt(max(factor[j, j], 0.0) + noise[j])
        for i in range(j + 1, count):
            factor[i, j] *= factor[j, j]


@helper
def _shares(
    rows: Rows, factor: Vectors, noise: Vectors, data: Vectors
) -> tuple[Vector, Vector, Vector]:
    """Return chi^2, its part that is the noise's, and how many terms the data fix.

    The upper triangle of ``factor`` gets the transpose of its inverse, and ``data`` is room.
    """
    count, chi2, misfit = len(noise), spread(0.0), spread(0.0)
    for i in range(count):
        whitened = spread(rows.value[i])
        for j in range(i):
            whitened -= factor[i, j] * data[j]
            entry = spread(0.0)
            for m in range(j, i):
                entry -= factor[i, m] * factor[j, m]
            factor[j, i] = entry * factor[i, i]
        data[i] = whitened * factor[i, i]
        chi2 += data[i] * data[i]
    terms = spread(float(count - rows.flat_count))
    for j in range(count):
        pull = squares = spread(0.0)
        for i in range(j, count):
            pull += factor[j, i] * data[i]
            squares += factor[j, i] * factor[j, i]
        misfit += noise[j] * pull * pull
        terms -= noise[j] * squares
    return chi2, misfit, terms


@kernel
def cell_odds(rows: Rows, cells: np.ndarray, variances: np.ndarray, out: np.ndarray) -> None:
    """Fill ``out`` for each cell. ``variances`` has the rows' own, in each cell or in all."""
    count = len(rows.time)
    cell, anomalies, factor = vectors(len(cells)), vectors((count, 7)), vectors((count, count))
    noise, weights, room = vectors(count), vectors(count), vectors(count)
    for start in range(0, cells.shape[1], LANES):
        for row in range(len(cells)):
            cell[row] = load(cells, (row, start))
        for i in range(count if start == 0 or variances.shape[1] > 1 else 0):
            noise[i] = load(variances, (i, start))
            weights[i] = 1 / noise[i]
        power = cell[AMPLITUDE] * cell[AMPLITUDE]
        _fill_anomalies(cell, rows.time, anomalies)
        _factorise(rows, anomalies, noise, power, factor)
        chi2, by_noise, terms = _shares(rows, factor, noise, room)
        volume, weight = spread(1.0), spread(0.0)
        for i in range(count):
            volume, weight = volume * factor[i, i], weight + weights[i]
        for _ in range(rows.flat_count + rows.uniform):
            volume *= cell[AMPLITUDE]

        # The amplitude moves to its likeliest value (MacKay 1992, Neural Comput. 4, 415).
        # Where nothing fits, rounding can make the noise's part of chi^2 exceed the whole.
        signal, free = max(chi2 - by_noise, 0.0), max(terms, 0.0) - rows.uniform
        beyond = power / (cell[SCALE] * cell[SCALE])
        change = (signal + _LEAST) / max(free + 5 * beyond / (4 + beyond), _LEAST / 2)
        change = max(min(min(change, _STRIDE), _FARTHEST**2 / beyond), 1 / _STRIDE)
        misfit = by_noise + signal / change + free * log(change)
        store(out, (LOG_LIKELIHOOD, start), log(volume) - 0.5 * misfit)
        store(out, (BETTER_AMPLITUDE, start), math.sqrt(power * change))

        wander = spread(0.0)
        for side in range(3):
            total = squares = spread(0.0)
            for i in range(count):
                weighted = weights[i] * anomalies[i, _WANDERING + side]
                total, squares = (
                    total + weighted,
                    squares + weighted * anomalies[i, _WANDERING + side],
                )
            scatter = squares - total * total / weight  # omega takes up the mean
            wander += scatter / weight
            store(out, (BLUR + side, start), power * change * scatter)
        store(out, (WANDER, start), wander)
