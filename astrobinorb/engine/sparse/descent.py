"""One pass from the grid's widest cells to its finest.

All the cells of one level are given a guess at their probability. The heavy ones go on. Of the
light ones, each goes on with a chance p in proportion to its guess, and then counts 1 / p times.
Those that go on are split. So however poor a guess is, no sum is biased (Horvitz & Thompson 1952).
"""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..parallel import Workers, chunks
from ..sampling.target import NoSolutionError
from .cells import halved, period_cells, shaped
from .proposal import Cells, Proposal

MOST_LEVELS = 30
#: A cell is fine enough when its width blurs chi^2 by less than this.
_FINE = 8.0
#: However much room there is, a cell with less than this share has to take its chance.
_SLIGHT = 1e-7
_SIZE_STEPS = 20
#: No resampling has more winners than about this, which bounds the memory.
MOST_WINNERS = 100_000
#: With this many cells at a time, threads seldom wait for each other's Python.
CHUNK = 16_384


class Resampling(NamedTuple):
    """The winners of one level, by the earlier winner that each came from, and the losers."""

    parent: np.ndarray
    chance: np.ndarray
    #: For each loser, the logs of its guessed probability, of `Proposal.log_headroom` and of its
    #: volume.
    lost: np.ndarray
    headroom: np.ndarray
    log_volume: np.ndarray


class Finest(NamedTuple):
    """The cells that were fine enough. Their mass and volume count the chances that they ran."""

    centre: np.ndarray
    width: np.ndarray
    log_mass: np.ndarray
    log_volume: np.ndarray
    level: np.ndarray
    parent: np.ndarray


@kernel
def _fill_counts(expected: np.ndarray, total: float, counts: np.ndarray) -> None:
    before = 0
    for n in range(len(expected)):
        total += expected[n]
        counts[n], before = int(total) - before, int(total)


def counts_drawn(expected: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return whole numbers with these means. Neighbours even out each other's luck."""
    _fill_counts(expected, rng.random(), counts := np.empty(len(expected), np.int64))
    return counts


def _size_for(share: np.ndarray, winners: float) -> float:
    """Return the size of resampling that has about this many winners."""
    share, size = share[share > 1e-3 * _SLIGHT], float(winners)
    for _ in range(_SIZE_STEPS):  # from below (Fearnhead & Clifford 2003, JRSS B 65, 887)
        light = share < 1 / size
        left = (winners - len(share) + np.count_nonzero(light)) / (np.sum(share * light) + 1e-100)
        size, before = min(max(left, size), 1 / _SLIGHT), size
        if size < 1.1 * before:
            break
    return size


class Descent:
    """A cell's chance is its share of its level's probability, times that level's one of ``sizes``.

    A size is raised if it would give fewer winners than the level's one of ``breadths``.
    """

    def __init__(
        self, proposal: Proposal, sizes: np.ndarray, breadths: np.ndarray, workers: Workers
    ) -> None:
        self._proposal, self._breadths, self._workers = proposal, breadths, workers
        self.sizes = sizes.copy()
        self.resamplings: list[Resampling] = []
        self.judged = 0
        self._finest: list[Finest] = []
        #: The log of the guessed probability in the finest cells.
        self.log_mass = -np.inf

    def _judge(self, cells: Cells) -> np.ndarray:
        self.judged += len(cells.amplitude)
        pieces = [cells.take(rows) for rows in chunks(len(cells.amplitude), CHUNK)]
        blurs = self._workers.map(self._proposal.judge, pieces)
        return blurs[0] if len(blurs) == 1 else np.concatenate(blurs, axis=1)

    def _first_cells(self) -> Cells:
        cells = period_cells(self._proposal)
        chance = self._chances(cells.width[0])
        won = counts_drawn(chance, self._workers.stream()) > 0
        widths = np.log(cells.width[0, ~won & self._proposal.may_hide])
        cells = shaped(cells.take(np.flatnonzero(won)), self._proposal.space)
        self._judge(cells)  # only for the amplitudes, and for the mean density
        top = cells.log_density.max()
        mean = top + np.log(np.average(np.exp(cells.log_density - top), weights=cells.width[0]))
        cells.log_density[:] = mean
        headroom = self._proposal.log_headroom(np.full(len(widths), self._proposal.null_chi2))
        losers = widths + mean, headroom, widths
        self.resamplings.append(Resampling(np.zeros(won.sum(), int), chance[won], *losers))
        return cells

    def _chances(self, share: np.ndarray) -> np.ndarray:
        """Return each cell's chance to go on, and record the size of resampling that that is."""
        level = len(self.resamplings)
        least = _size_for(share, self._breadths[level]) if self._breadths[level] else 0.0
        size = max(self.sizes[level], least)
        if min(size, len(share)) > MOST_WINNERS:
            size = min(size, _size_for(share, MOST_WINNERS))
        self.sizes[level] = size
        return np.minimum(size * share, 1.0)

    def run(self) -> Finest:
        """Return the finest cells."""
        cells = self._first_cells()
        log_count = -np.log(self.resamplings[0].chance)
        while True:
            parent = np.arange(len(log_count)).repeat(len(cells.amplitude) // len(log_count))
            blur, log_count = self._judge(cells), log_count[parent]
            log_volume, whole_blur = np.log(cells.width.prod(axis=0)) + log_count, blur.sum(axis=0)
            log_mass = cells.log_density + log_volume
            if not np.isfinite(top := max(log_mass.max(), self.log_mass)):
                raise NoSolutionError
            mass, done = np.exp(log_mass - top), np.exp(self.log_mass - top)
            share = mass / (mass.sum() + done)
            fine = (whole_blur < _FINE) | (len(self.resamplings) == MOST_LEVELS)
            if len(rows := np.flatnonzero(fine & (share > 0))):
                level = np.full(len(rows), len(self.resamplings) - 1)
                own = log_mass[rows], log_volume[rows], level, parent[rows]
                self._finest.append(Finest(*cells.take(rows)[:2], *own))
                self.log_mass = top + np.log(done + mass[rows].sum())
            if len(self.resamplings) == MOST_LEVELS:
                break

            chance = self._chances(np.where(fine, 0.0, share))
            won = counts_drawn(chance, self._workers.stream()) > 0
            rows, losers = (
                np.flatnonzero(won),
                np.flatnonzero(~(won | fine) & self._proposal.may_hide),
            )
            volume = log_volume[losers] - log_count[losers]
            lost = (
                cells.log_density[losers] + volume,
                self._proposal.log_headroom(whole_blur[losers]),
            )
            self.resamplings.append(Resampling(parent[rows], chance[rows], *lost, volume))
            if not len(rows):
                break
            log_count = log_count[rows] - np.log(chance[rows])
            cells = halved(cells.take(rows), blur.take(rows, axis=1))
        if not self._finest:
            raise NoSolutionError
        return Finest(*(np.concatenate(part, axis=-1) for part in zip(*self._finest, strict=True)))
