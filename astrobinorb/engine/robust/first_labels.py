"""First guesses at the rows' labels, each with the peaks to optimise from."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..blocks import PositionBlock
from ..parallel import Workers
from ..sampling.optimise import optimise
from ..sampling.target import Peaks
from ..search.periodogram import Search
from ..simd import LANES
from ..space import Space
from ..thresholds import FLIP_RATE
from .contamination import TURNED, Contaminated
from .flips import flip_guesses, peaks_of_squares

#: A label for each row of each block.
Labels = tuple[np.ndarray, ...]

#: This many guesses of each kind are made.
STARTS = 8
#: Among no more rows than this, two wrong ones can hide the period.
_FEW_ROWS = 24
#: Turning all the other positions is tried too, if its prior odds are at least these.
_LEAST_ODDS = 1e-3
#: The fewest orbits to judge at a time: a few vectors.
_LEAST_CHUNK = 4 * LANES


def from_squares(
    blocks: list[Contaminated], space: Space, usual: Peaks, workers: Workers
) -> Iterator[tuple[Labels, Peaks]]:
    """Yield labellings at periods that no flip can have hidden. ``usual`` is with no labels."""
    block = blocks[0].tamed()
    if not isinstance(block, PositionBlock) or np.ptp(block.time) == 0:
        return
    # If most measurements are of other kinds, those have led the ordinary search.
    led = 2 * block.value.size <= sum(one.block.value.size for one in blocks)
    peaks = None if led else peaks_of_squares(block, space, workers)
    others = [np.zeros(len(one), int) for one in blocks[1:]]
    for turned, start in itertools.islice(flip_guesses(block, space, peaks or usual), STARTS):
        yield (TURNED * turned, *others), start
        # Turning all the others fits as well, with the node on the other side.
        if (FLIP_RATE / (1 - FLIP_RATE)) ** np.sum(1 - 2 * turned) > _LEAST_ODDS:
            yield (TURNED * ~turned, *others), start


def _few_turned(blocks: list[Contaminated]) -> Iterator[Labels]:
    """Yield the labellings with one position or spectrum turned, then two, then three."""
    units = [(b, n) for b, c in enumerate(blocks) for n in np.unique(c.spectrum[c.can_turn])]
    for count in (1, 2, 3):
        for chosen in itertools.combinations(units, count):
            yield tuple(
                TURNED * np.isin(c.spectrum, [n for block, n in chosen if block == b])
                for b, c in enumerate(blocks)
            )


def from_candidates(
    blocks: list[Contaminated], space: Space, workers: Workers
) -> Iterator[tuple[Labels, Peaks]]:
    """Rank the candidates again by a score that undoes wrong rows, and optimise it."""
    rows = sum(map(len, blocks))
    cost = 5000 + 1000 * rows

    def score(softening: float, x: np.ndarray) -> np.ndarray:
        def part(x: np.ndarray) -> np.ndarray:
            points = space.decode(x, soft=True)
            fits = [one.fit(points.packed, softening, with_probabilities=False) for one in blocks]
            return points.log_prior + sum(fit.log_likelihood for fit in fits)

        return workers.rows(part, x, max(_LEAST_CHUNK, int(2e8 / cost)))

    search = Search([block.tamed() for block in blocks], space, workers)
    parts = [search.direct_candidates(partial(score, 0.2) if rows < 60 else None)]
    parts += search.scan_candidates(int(np.clip(2e8 / cost, 20, 3000)))
    affordable = int(2e9 / (search.scan_cost + 1e7)) if rows <= _FEW_ROWS else 0
    for labels in itertools.islice(_few_turned(blocks), affordable):
        turned = [c.labelled(own) for c, own in zip(blocks, labels, strict=True)]
        parts += Search(turned, space, workers).scan_candidates(6)
    starts = Peaks.join(parts)
    order = np.argsort(-np.nan_to_num(score(0.2, starts.centre), nan=-np.inf), kind="stable")
    peaks = starts.take(order[: int(np.clip(5e6 / cost, 6, 200))])
    for softening in (0.2, 0.05):
        peaks = optimise(partial(score, softening), peaks, lambda _: 20.0, steps=8)
    orbits = space.decode(peaks.centre[:STARTS]).packed
    best = [block.fit(orbits, 0.05).best_labels() for block in blocks]
    for j, labels in enumerate(zip(*best, strict=True)):
        yield labels, peaks.take(slice(j, j + 1))
