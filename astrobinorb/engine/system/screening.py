"""The test for an orbit alone, which is all that most stars of a catalogue need."""

from typing import Any

import numpy as np

from .. import tuning
from ..gram import Solution
from ..orbit.blocks import ScanBlock
from ..orbit.leftover import best_orbits
from ..orbit.search import Search, lowest_minima
from ..parallel import Workers
from ..problem import Peaks
from .detection import ORBIT, SINGLE, Detection
from .fit import System, judged, verdict_notes

#: What the steady terms absorb is shaded, lest single precision leave pure rounding error.
_SHADE = 1 - 2e-5


def _transforms(weights: np.ndarray, time: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """Return the sums of each row of ``weights`` times exp(2 pi i f t), for evenly spaced f."""
    width = int(np.sqrt(len(frequency))) + 1  # laid out in a square, this is a product of matrices
    firsts, along = (
        np.exp(2j * np.pi * np.outer(some, time)).astype(np.complex64)
        for some in (frequency[::width], frequency[:width] - frequency[0])
    )
    sums = (weights.astype(np.float32)[:, None] * firsts).reshape(-1, len(time)) @ along.T
    return sums.reshape(len(weights), -1)[:, : len(frequency)]


def circular_gain(block: ScanBlock, frequency: np.ndarray) -> np.ndarray:
    """Return the chi^2 that a sinusoid in each coordinate explains at each frequency."""
    north, east = pulls = block.direction.T / block.variance
    squares = np.array([north, north, east]) * block.direction.T[[0, 1, 1]]
    pairs = [[0, 1], [1, 2]]
    double, total = _transforms(squares, block.time, 2 * frequency)[pairs], squares.sum(1)[pairs]
    gram = np.zeros((5, 5, len(frequency)))
    gram[:2, :2] = (total[..., None] + double.real) / 2
    gram[2:4, 2:4] = (total[..., None] - double.real) / 2
    gram[:2, 2:4] = gram[2:4, :2] = double.imag / 2
    series = np.vstack([block.steady_basis, block.unsteady])[:, None] * pulls
    single = _transforms(series.reshape(-1, len(block.time)), block.time, frequency)
    single = single.reshape(len(series), 2, -1)
    products = np.concatenate([single.real, single.imag], axis=1)
    gram[:4, :4] -= _SHADE * np.einsum("jaf,jbf->abf", products[:-1], products[:-1])
    gram[4, :4] = gram[:4, 4] = products[-1]
    gram[4, 4] = chi2 = block.unsteady**2 @ (1 / block.variance)
    return chi2 - Solution(gram).chi2


def _best_frequencies(search: Search) -> np.ndarray:
    """Rank by sinusoids: on the sky, even at e = 0.9 one holds most of an orbit's signal."""
    frequency, block = search.scanned_frequencies, search.soft[0]
    assert isinstance(block, ScanBlock)
    if not len(frequency):
        return frequency
    return frequency[lowest_minima(-circular_gain(block, frequency))[: tuning.GLANCED_AT]]


def glance(search: Search) -> Detection | None:
    """Judge the best tabulated orbits, with no climb."""
    found = search.second_look(_best_frequencies(search))
    long = search.best_phases(search.direct_frequencies[::3], tuning.COARSE_SHAPES, None)
    starts = [search.starts(found[:, 1], found[:, 2:]).take(np.argsort(found[:, 0])[:2])]
    return judged(search, Peaks.join([*starts, long.take(np.argsort(-long.height)[:1])]))


def without_orbit(system: System, workers: Workers) -> dict[str, Any] | None:
    """Return the verdict on scans that are the only data, unless it is that there is an orbit."""
    if len(system.blocks) > 1 or not isinstance(system.blocks[0], ScanBlock):
        return None
    search = Search(system.blocks, system.space, workers)
    found = glance(search)
    assert found is not None
    if found.verdict == ORBIT:
        return None
    if found.verdict != SINGLE or found.false_alarm < tuning.WORTH_A_SEARCH:
        found = judged(search, best_orbits(search)) or found
    return None if found.verdict == ORBIT else verdict_notes(system, found)
