"""The compiled sums for rows that share noise. `noise.shared` has the method, in plain NumPy."""

import math

import numpy as np

from ..compiled import helper, kernel
from ..noise.shared import COSINE_WAVE, NUISANCE, States
from ..simd import LANES, Vector, Vectors, cosine_and_sine_of, exp, load, spread, store, vectors
from .compiled_bases import blank_bases, fill_bases, load_rows, offset_basis
from .compiled_sums import flushed
from .row_sums import OrderedRows, fill_row, move_gram, variance_of

#: What each state has in one row: U and V of the method, and what is left of it since the last.
_U, _V, _LEFT = range(3)


@helper
def _load_states(
    states: States, n: int, time: float, gap: float, rates: Vectors, loaded: Vectors
) -> None:
    """Fill ``loaded`` for row ``n``. The ``rates`` are three rows for each harmonic."""
    cosine = sine = faded = damping = spread(0.0)
    for j in range(len(states.wave)):
        term, loading = states.term[j], states.loading[n, j]
        variance, frequency, fading = rates[3 * term], rates[3 * term + 1], rates[3 * term + 2]
        if states.wave[j] == NUISANCE:
            loaded[_U, j], loaded[_V, j] = loading * variance, loading
            loaded[_LEFT, j] = states.lasts[n, j]
            continue
        if j == 0 or term != states.term[j - 1]:
            cosine, sine = cosine_and_sine_of(frequency * time)
            faded, damping = exp(-fading * gap), fading / (2 * math.pi * frequency)
        wave, other = (cosine, sine) if states.wave[j] == COSINE_WAVE else (sine, -cosine)
        loaded[_U, j], loaded[_V, j] = loading * variance * (wave + damping * other), loading * wave
        loaded[_LEFT, j] = faded


@helper
def _factorise(known: Vectors, loaded: Vectors, variance: Vector) -> tuple[Vector, Vector]:
    """Return a row's variance with what earlier rows leave unknown, and its inverse.

    This turns its V into W.
    """
    for i in range(len(known)):
        own = loaded[_V, i]
        for j in range(len(known)):
            known[i, j] *= loaded[_LEFT, i] * loaded[_LEFT, j]
            own -= known[i, j] * loaded[_U, j]
        loaded[_V, i] = own
        variance += loaded[_U, i] * own
    weight = 1 / variance
    for i in range(len(known)):
        for j in range(len(known)):
            known[i, j] += loaded[_V, i] * loaded[_V, j] * weight
    return variance, weight


@helper
def _innovation(
    memory: Vectors, column: int, loaded: Vectors, states: int, weight: Vector, value: Vector
) -> Vector:
    """Return one column's ``value`` less what the earlier rows predict, and remember that."""
    for j in range(states):
        memory[column, j] *= loaded[_LEFT, j]
        value -= loaded[_U, j] * memory[column, j]
    for j in range(states):
        memory[column, j] += loaded[_V, j] * (weight * value)
    return value


@kernel
def shared_sums(
    orbits: np.ndarray,
    shifts: np.ndarray,
    rows: OrderedRows,
    white: np.ndarray,
    states: States,
    used: np.ndarray,
    rates: np.ndarray,
    gram: np.ndarray,
    log_determinant: np.ndarray,
) -> None:
    """Do as `row_sums`. ``used`` has the columns that are not all zero, in order."""
    epochs, design, offset, width = rows.epochs, rows.design, offset_basis(orbits), len(gram)
    bases, noise, own_rates = blank_bases(orbits), vectors(len(white)), vectors(len(rates))
    count, entries, values = len(states.wave), vectors(width), vectors(width)
    loaded, total = vectors((3, count)), vectors((width, width))
    for start in range(0, orbits.shape[1], LANES):
        load_rows(white, start, noise)
        load_rows(rates, start, own_rates)
        known, memory, before = vectors((count, count)), vectors((width, count)), epochs.time[0]
        product, logarithm = spread(1.0), load(log_determinant, start)
        for batch in range(len(epochs.edges) - 1):
            fill_bases(epochs.time, batch, orbits, shifts, start, bases)
            for n in range(epochs.edges[batch], epochs.edges[batch + 1]):
                time = epochs.time[batch * len(bases) + epochs.slot[n]]
                _load_states(states, n, time, time - before, own_rates, loaded)
                variance, weight = _factorise(known, loaded, variance_of(rows, n, noise))
                product, before = product * variance * (1 / rows.variance[n]), time
                product, logarithm = flushed(n, len(rows.variance), product, logarithm)
                for a in range(len(used)):
                    values[used[a]] = 0.0
                for a in range(fill_row(design, n, bases, epochs.slot[n], offset, entries)):
                    values[design.column[design.first[n] + a]] = entries[a]
                for a in range(len(used)):
                    i = used[a]
                    values[i] = _innovation(memory, i, loaded, count, weight, values[i])
                    weighted = weight * values[i]
                    for b in range(a + 1):
                        total[i, used[b]] += weighted * values[used[b]]
        store(log_determinant, start, logarithm)
        move_gram(total, start, gram)


class SharedSums:
    """The Gram matrix of measurements that share the noise of some ``states``."""

    def __init__(self, rows: OrderedRows, states: States) -> None:
        self._rows, self._states, self._used = rows, states, np.unique(rows.design.column)

    @property
    def cost(self) -> float:
        """Rough nanoseconds for one point."""
        count, width = len(self._states.wave), len(self._used)
        return len(self._rows.variance) * (15 + count * (count + width) + width**2 / 5)

    def at(
        self, orbit: np.ndarray, shifts: np.ndarray, white: np.ndarray, rates: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return it with the log determinant of the covariance."""
        points, width = orbit.shape[1], self._used[-1] + 1
        gram, rates = np.empty((width, width, points)), rates.reshape(-1, points)
        log_determinant = np.full(points, np.log(self._rows.variance).sum())
        shared_sums(
            orbit, shifts, self._rows, white, self._states, self._used, rates, gram, log_determinant
        )
        return gram, log_determinant
