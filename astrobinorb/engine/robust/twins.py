"""First labels for twins whose lines could not be told apart, so that half the spectra are swapped.

Such pairs are often listed as the bluer and the redder star. Whatever the order, the size of the
difference between the two velocities is right. It follows the size of the velocity curve, which
repeats every period, and nearly so every half period.
"""

import itertools
from dataclasses import replace

import numpy as np

from .. import kepler, thresholds
from ..blocks import Block, VelocityBlock, pack_orbits
from ..blocks.basis_functions import term_functions
from ..blocks.compiled_bases import COSINE, SINE
from ..parallel import Workers
from ..search.periodogram import Search
from ..space import Space
from .contamination import TURNED, spectrum_pairs

#: With fewer spectra, one star is the bluer in all of them too often by chance.
_LEAST_SPECTRA = 8
_MOST_SPECTRA, _MINIMA, _GUESSES = 60, 24, 3
#: The trial orbits: steps about each frequency, eccentricities, phases and omegas.
_OFFSETS = np.linspace(-1, 1, 7)
_ECCENTRICITIES = (0.0, 0.2, 0.4, 0.6, 0.8)
_PHASES, _OMEGAS = np.arange(24) / 24, np.pi * np.arange(12) / 12
#: The best few are refined by a pattern search, with steps that start at half those of the grid.
_REFINED, _REFINEMENTS = 12, 12
_MOVES = np.array(list(itertools.product((0, -1, 1), repeat=4)))


def _differences(block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the primary's and the secondary's row of each spectrum, and v2 - v1."""
    first, second = spectrum_pairs(block)
    return first, second, block.measured[second] - block.measured[first]


def listed_by_velocity(block: Block) -> bool:
    """Return whether one star is the bluer in every spectrum."""
    difference = _differences(block)[2]
    return len(difference) >= _LEAST_SPECTRA and bool(
        np.all(difference >= 0) or np.all(difference <= 0)
    )


def _candidate_frequencies(sizes: VelocityBlock, space: Space, workers: Workers) -> np.ndarray:
    """Return the frequencies at which the sizes repeat, and half of each, with their neighbours."""
    shortest, longest = space.periods
    search = Search([sizes], replace(space, periods=(shortest / 2, longest)), workers)
    repeating = np.concatenate([search.minima()[:_MINIMA], search.direct_frequencies[::2]])
    nearby = repeating[:, None] + _OFFSETS * search.step
    return np.clip(np.concatenate([nearby, nearby / 2]), 1 / longest, 1 / shortest)


def _best_curves(sizes: VelocityBlock, frequencies: np.ndarray, space: Space) -> np.ndarray:
    """Return frequency, e, tau and omega of the best orbit near each candidate, best first."""
    eccentricities = np.unique(np.clip(_ECCENTRICITIES, *space.eccentricities))
    bins = 20 * len(_PHASES)
    phase = (np.arange(bins)[:, None, None] + 0.5) / bins
    table = np.abs(kepler.velocity_curve(phase, eccentricities[:, None], _OMEGAS))
    table = table.reshape(bins, -1).astype(np.float32)
    weight, phases = 1 / sizes.variance, frequencies[..., None] * sizes.time
    places = np.floor(phases * bins).astype(int)[..., None] - np.rint(_PHASES * bins).astype(int)
    found = []
    for nearby, own in zip(frequencies, places % bins, strict=True):
        curves = table[own.swapaxes(1, 2)]
        explained = (np.float32(weight * sizes.value) @ curves) ** 2 / (
            np.float32(weight) @ curves**2
        )
        shape = len(nearby), len(_PHASES), len(eccentricities), len(_OMEGAS)
        f, tau, e, omega = np.unravel_index(explained.argmax(), shape)
        found.append(
            (explained.max(), [nearby[f], eccentricities[e], _PHASES[tau], _OMEGAS[omega]])
        )
    return _refined(sizes, np.array([orbit for _, orbit in sorted(found)[-_REFINED:]]), space)


def _refined(sizes: VelocityBlock, orbits: np.ndarray, space: Space) -> np.ndarray:
    """Return the best orbit near each of some, best first."""
    weight, each = 1 / sizes.variance, np.arange(len(orbits))
    steps = np.tile([0.04 / np.ptp(sizes.time), 0.1, 0.02, 0.13], (len(orbits), 1))
    for _ in range(_REFINEMENTS):
        trials = orbits[:, None] + steps[:, None] * _MOVES
        trials[..., 1] = np.clip(trials[..., 1], *space.eccentricities)
        # Neighbouring moves differ only in omega, and share their solutions of Kepler's equation.
        frequency, e, tau, _ = trials.reshape(-1, 4)[::3].T
        bases = term_functions(pack_orbits(1 / frequency, e, tau), sizes.time, (COSINE, SINE))
        omega = trials[..., 3].reshape(-1, 3, 1)
        curves = np.abs(np.cos(omega) * bases[:, None, :, 0] - np.sin(omega) * bases[:, None, :, 1])
        explained = (curves @ (weight * sizes.value)) ** 2 / (curves**2 @ weight)
        best = (explained := explained.reshape(len(orbits), -1)).argmax(axis=1)
        orbits, steps = trials[each, best], steps / np.where(best, 1, 2)[:, None]
    return orbits[np.argsort(-explained[each, best], kind="stable")]


def twin_labels(block: Block, space: Space, workers: Workers) -> list[np.ndarray]:
    """Return a few guesses at which velocities are swapped; none if the given order will do."""
    first, second, difference = _differences(block)
    if len(difference) < _LEAST_SPECTRA:
        return []
    rows = np.unique(np.linspace(0, len(first) - 1, _MOST_SPECTRA).round().astype(int))
    sizes = VelocityBlock(
        time=block.time[first[rows]],
        value=np.abs(difference[rows]),
        variance=(block.row_variance[first] + block.row_variance[second])[rows],
        jitter_group=np.zeros(len(rows), np.int64),
        star=np.zeros(len(rows), np.int64),
        zero_points=np.ones((len(rows), 1)),
    )
    sizes = sizes.inflated((0.1 * sizes.scatter) ** 2)  # about what the trial orbits miss by
    guesses: dict[bytes, np.ndarray] = {}
    for frequency, e, tau, omega in _best_curves(
        sizes, _candidate_frequencies(sizes, space, workers), space
    ):
        curve = kepler.velocity_curve(frequency * block.time[first] - tau, e, omega)
        swapped = curve * difference < 0
        if not guesses and min(swapped.mean(), 1 - swapped.mean()) < thresholds.MANY_SWAPS:
            return []
        swapped ^= _other_way_round(block, swapped)
        labels = np.zeros(len(block.time), int)
        labels[first[swapped]] = labels[second[swapped]] = TURNED
        guesses[labels.tobytes()] = labels
        if len(guesses) == _GUESSES:
            break
    return list(guesses.values())


def _other_way_round(block: Block, swapped: np.ndarray) -> bool:
    """Return whether the stars' names should be exchanged, which fits just as well.

    Most spectra keep their order. If that order is by velocity, the heavier star is the primary.
    """
    if not listed_by_velocity(block):
        return bool(swapped.mean() > 0.5)
    one, two = (block.measured[rows] for rows in spectrum_pairs(block))
    return bool(np.where(swapped, two, one).std() > np.where(swapped, one, two).std())
