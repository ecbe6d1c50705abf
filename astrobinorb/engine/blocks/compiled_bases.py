"""The functions of time that an orbit's linear terms multiply, as the kernels compute them.

A kernel takes one vector of points at a time, and the rows in order of time. Kepler's equation is
solved for a batch of epochs at once, and once for all the rows of an epoch.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import allocator, helper, routine
from ..compiled_kepler import corrected_anomaly, mean_anomaly, rough_anomaly
from ..elements import delay_per_speed
from ..simd import Vectors, load, vectors, versine_and_sine

#: What a term's factor multiplies: 1; or X, Y, cos nu + e or sin nu; or the delays in seconds that
#: velocities of those last two build up. Each further orbit adds `BASES`.
CONSTANT, X, Y, COSINE, SINE, COSINE_DELAY, SINE_DELAY = range(7)
BASES = 6
#: The epochs in a batch: enough for their solutions to overlap, and few enough for the cache.
BATCH = 16
#: Rows between logarithms: a longer product of variances could overflow.
FLUSH = 8
_DELAY_PER_DAY = delay_per_speed(1.0, 0.0)


class Epochs(NamedTuple):
    """The distinct times of some rows that are in order of time."""

    time: np.ndarray
    #: The first row of each batch, and last the number of rows.
    edges: np.ndarray
    #: Each row's epoch, counted within its batch.
    slot: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray) -> "Epochs":
        """Return those of rows with these times, once they are in order."""
        distinct, first, epoch = np.unique(np.sort(times), return_index=True, return_inverse=True)
        return cls(distinct, np.append(first[::BATCH], len(times)), epoch % BATCH)


@allocator
def blank_bases(orbits: np.ndarray) -> Vectors:
    """Return room for `fill_bases`: for each epoch 1, each orbit's functions, and an offset."""
    bases = vectors((BATCH, offset_basis(orbits) + 1))
    for slot in range(BATCH):
        bases[slot, CONSTANT] = 1.0
    return bases


@helper
def offset_basis(orbits: np.ndarray) -> int:
    """Return the place among the bases of what is to be taken off each measurement."""
    return 1 + BASES * (len(orbits) // 4)


@helper
def load_rows(array: np.ndarray, start: int, loaded: Vectors) -> None:
    """Fill ``loaded`` with each row's vector of the points from ``start`` on."""
    for row in range(len(array)):
        loaded[row] = load(array, (row, start))


@routine
def fill_bases(
    times: np.ndarray,
    batch: int,
    orbits: np.ndarray,
    shifts: np.ndarray,
    start: int,
    bases: Vectors,
) -> None:
    """Fill ``bases`` for one batch of `Epochs.time`, and the vector of points from ``start`` on.

    ``orbits`` holds four packed rows for each orbit, and ``shifts`` is from `Block.shifts`.
    """
    first = batch * BATCH
    count = min(BATCH, len(times) - first)
    for slot in range(count if shifts.shape[1] % 3 else 0):
        bases[slot, offset_basis(orbits)] = load(shifts, (first + slot, shifts.shape[1] - 1, start))
    for number in range(len(orbits) // 4):
        frequency, e = load(orbits, (4 * number, start)), load(orbits, (4 * number + 1, start))
        tau, root = load(orbits, (4 * number + 2, start)), load(orbits, (4 * number + 3, start))
        own = BASES * number
        for slot in range(count):
            phase = frequency * times[first + slot] - tau
            if len(shifts):
                phase += load(shifts, (first + slot, 3 * number, start))
            bases[slot, own + X] = mean_anomaly(phase)
        for slot in range(count):
            bases[slot, own + Y] = rough_anomaly(bases[slot, own + X], e)
        for slot in range(count):
            versine, sine = versine_and_sine(bases[slot, own + Y])
            bases[slot, own + COSINE], bases[slot, own + SINE] = versine, sine
        for slot in range(count):
            mean, rough = bases[slot, own + X], bases[slot, own + Y]
            versine, sine = bases[slot, own + COSINE], bases[slot, own + SINE]
            cos_e, sin_e = corrected_anomaly(rough, versine, sine, mean, e)
            bases[slot, own + COSINE], bases[slot, own + SINE] = cos_e, sin_e
        delay = _DELAY_PER_DAY * root / frequency
        for slot in range(count):
            cos_e, sin_e = bases[slot, own + COSINE], bases[slot, own + SINE]
            factor = root / (1 - e * cos_e)
            x, y, cosine, sine = cos_e - e, root * sin_e, factor * root * cos_e, factor * sin_e
            if len(shifts):
                c = load(shifts, (first + slot, 3 * number + 1, start))
                s = load(shifts, (first + slot, 3 * number + 2, start))
                x, y = x * c - y * s, x * s + y * c
                cosine, sine = cosine * c - sine * s, cosine * s + sine * c
            bases[slot, own + X], bases[slot, own + Y] = x, y
            bases[slot, own + COSINE], bases[slot, own + SINE] = cosine, sine
            bases[slot, own + COSINE_DELAY], bases[slot, own + SINE_DELAY] = delay * y, -delay * x
