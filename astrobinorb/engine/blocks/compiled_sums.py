"""The compiled sums over epochs, where nearly all of a fit's time goes.

The inner loops run over a block of grid points. Each block's sums lie at fixed offsets in one flat
array, which is what lets the compiler vectorise them.
"""

import math

import numpy as np

from ..compiled import helper, kernel
from ..compiled_kepler import solve_kepler

BLOCK = 128
POSITION_SUMS = 14
VELOCITY_SUMS = 10
DRIFT_SUMS = 6
FLUSH = 8  # rows between logarithms: a longer product of variances could overflow
#: `decay` stops at this chi^2 and never gives 0, so a spectrum whose rows disagree can still count.
_WORST = 600.0
_SQUARINGS = 10


@helper
def decay(chi2: float) -> float:
    """Return exp(-chi2 / 2), by a series for a root of it: to 1e-12 wherever that matters."""
    x = min(chi2, _WORST) * (-0.5 / 2**_SQUARINGS)
    value = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720)))))
    for _ in range(_SQUARINGS):
        value *= value
    return value


@helper
def any_jitter(jitter: np.ndarray) -> bool:
    """Return whether any is added. This compiles far sooner than an array's own method."""
    for group in range(jitter.shape[0]):
        for k in range(jitter.shape[1]):
            if jitter[group, k] > 0:
                return True
    return False


@helper
def _solve_epoch(time: float, orbit: np.ndarray, start: int, size: int, work: np.ndarray) -> None:
    frequency, tau = orbit[0, start:], orbit[2, start:]
    phase = work[0, :size]
    for k in range(size):
        phase[k] = frequency[k] * time - tau[k]
    solve_kepler(phase, orbit[1, start:], work[1], work[2])


@helper
def _flush(product: np.ndarray, log_determinant: np.ndarray, size: int) -> None:
    for k in range(size):
        log_determinant[k] += math.log(product[k])
        product[k] = 1.0


@helper
def _store(block: np.ndarray, sums: np.ndarray, start: int, size: int) -> None:
    for j in range(len(sums)):
        source, target = block[j * BLOCK :], sums[j, start:]
        for k in range(size):
            target[k] = source[k]
            source[k] = 0.0


@kernel
def position_sums(
    orbit: np.ndarray,
    rows: np.ndarray,
    jitter_group: np.ndarray,
    jitter: np.ndarray,
    sums: np.ndarray,
    log_determinant: np.ndarray,
) -> None:
    """Sum over the positions at each grid point.

    ``orbit`` holds the points' frequency, e, tau and sqrt(1 - e^2). Each of ``rows`` holds time,
    north, east and the covariances NN, NE, EE. ``jitter`` holds each group's added variance at each
    point. ``log_determinant`` gains what the jitter adds to that of the covariance.
    """
    work, product = np.zeros((3, BLOCK)), np.ones(BLOCK)
    total = np.zeros(POSITION_SUMS * BLOCK)
    cosine, sine = work[1], work[2]
    jittered = any_jitter(jitter)
    for start in range(0, orbit.shape[1], BLOCK):
        size = min(BLOCK, orbit.shape[1] - start)
        e, root = orbit[1, start:], orbit[3, start:]
        for n in range(len(rows)):
            time, north, east = rows[n, 0], rows[n, 1], rows[n, 2]
            var_n, cov, var_e = rows[n, 3], rows[n, 4], rows[n, 5]
            if n == 0 or time != rows[n - 1, 0]:
                _solve_epoch(time, orbit, start, size, work)
            extra, scale = jitter[jitter_group[n], start:], 1 / (var_n * var_e - cov * cov)
            for k in range(size):
                determinant = (var_n + extra[k]) * (var_e + extra[k]) - cov * cov
                product[k] *= determinant * scale
                inverse = 1 / determinant
                nn, ne = (var_e + extra[k]) * inverse, -cov * inverse
                ee = (var_n + extra[k]) * inverse
                x, y = cosine[k] - e[k], root[k] * sine[k]
                pull_n, pull_e = nn * north + ne * east, ne * north + ee * east
                total[k] += nn * x * x
                total[BLOCK + k] += ne * x * x
                total[2 * BLOCK + k] += ee * x * x
                total[3 * BLOCK + k] += nn * x * y
                total[4 * BLOCK + k] += ne * x * y
                total[5 * BLOCK + k] += ee * x * y
                total[6 * BLOCK + k] += nn * y * y
                total[7 * BLOCK + k] += ne * y * y
                total[8 * BLOCK + k] += ee * y * y
                total[9 * BLOCK + k] += pull_n * x
                total[10 * BLOCK + k] += pull_e * x
                total[11 * BLOCK + k] += pull_n * y
                total[12 * BLOCK + k] += pull_e * y
                total[13 * BLOCK + k] += pull_n * north + pull_e * east
            if jittered and (n % FLUSH == 0 or n == len(rows) - 1):
                _flush(product, log_determinant[start:], size)
        _store(total, sums, start, size)


@kernel
def velocity_sums(
    orbit: np.ndarray,
    rows: np.ndarray,
    group: np.ndarray,
    jitter_group: np.ndarray,
    places: np.ndarray,
    jitter: np.ndarray,
    gram: np.ndarray,
    log_determinant: np.ndarray,
) -> None:
    """Sum over each group of velocities the weighted products of 1, cos nu + e, sin nu and v.

    Each of ``rows`` holds time, velocity, variance and up to two terms of a trend. Each of those
    adds its products with the same four and with both terms. Each of ``places`` holds a group, one
    of its sums, and the row and column of ``gram`` to add it to. The rest is as in `position_sums`.
    """
    work, product = np.zeros((3, BLOCK)), np.ones(BLOCK)
    count = VELOCITY_SUMS + DRIFT_SUMS * (rows.shape[1] - 3)
    totals = np.zeros((places[-1, 0] + 1, count * BLOCK))
    cosine, sine = work[1], work[2]
    jittered = any_jitter(jitter)
    for start in range(0, orbit.shape[1], BLOCK):
        size = min(BLOCK, orbit.shape[1] - start)
        e, root = orbit[1, start:], orbit[3, start:]
        for n in range(len(rows)):
            time, velocity, variance = rows[n, 0], rows[n, 1], rows[n, 2]
            if n == 0 or time != rows[n - 1, 0]:
                _solve_epoch(time, orbit, start, size, work)
                for k in range(size):
                    factor = root[k] / (1 - e[k] * cosine[k])
                    cosine[k] *= factor * root[k]
                    sine[k] *= factor
            extra, total, scale = jitter[jitter_group[n], start:], totals[group[n]], 1 / variance
            for k in range(size):
                product[k] *= (variance + extra[k]) * scale
                w, c, s = 1 / (variance + extra[k]), cosine[k], sine[k]
                total[k] += w
                total[BLOCK + k] += w * c
                total[2 * BLOCK + k] += w * s
                total[3 * BLOCK + k] += w * velocity
                total[4 * BLOCK + k] += w * c * c
                total[5 * BLOCK + k] += w * c * s
                total[6 * BLOCK + k] += w * c * velocity
                total[7 * BLOCK + k] += w * s * s
                total[8 * BLOCK + k] += w * s * velocity
                total[9 * BLOCK + k] += w * velocity * velocity
            for j in range(rows.shape[1] - 3):
                own = total[(VELOCITY_SUMS + DRIFT_SUMS * j) * BLOCK :]
                term, first, last = rows[n, 3 + j], rows[n, 3], rows[n, -1]
                for k in range(size):
                    w = term / (variance + extra[k])
                    own[k] += w
                    own[BLOCK + k] += w * cosine[k]
                    own[2 * BLOCK + k] += w * sine[k]
                    own[3 * BLOCK + k] += w * velocity
                    own[4 * BLOCK + k] += w * first
                    own[5 * BLOCK + k] += w * last
            if jittered and (n % FLUSH == 0 or n == len(rows) - 1):
                _flush(product, log_determinant[start:], size)
        for p in range(len(places)):
            source = totals[places[p, 0], places[p, 1] * BLOCK :]
            target = gram[places[p, 2], places[p, 3], start:]
            for k in range(size):
                target[k] += source[k]
        for g in range(len(totals)):
            total = totals[g]
            for k in range(len(total)):
                total[k] = 0.0
