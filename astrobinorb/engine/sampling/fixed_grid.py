"""The paper's own scheme: the mid-points of a fixed grid, and a fixed number of draws at each.

The cells are visited best first, and the draws are thinned as they arrive, so memory stays small.
"""

import numpy as np
from scipy.special import logsumexp

from ..parallel import Workers, chunks
from .target import Cloud, Draws, GridTarget, NoSolutionError

_MOST_ROWS = 200_000
_DRAWS_AT_ONCE = 40_000
_HOPELESS = 45.0


def sample_grid(
    target: GridTarget, shape: tuple[int, ...], counts: tuple[int, int], workers: Workers
) -> Cloud:
    """Return the cloud of Section 5.1. Its effective size is that of the cells' weights."""
    cells = int(np.prod(shape))

    def mid_points(index: np.ndarray) -> np.ndarray:
        steps = np.array(np.unravel_index(index, shape or (1,)))[: len(shape)]
        return ((steps + 0.5) / np.reshape(shape, (-1, 1))).T

    def bound(index: np.ndarray, hopeless: float) -> np.ndarray:
        return np.fmax(target.bound(mid_points(index), hopeless), hopeless)

    def weigh(index: np.ndarray, rng: np.random.Generator) -> tuple[Draws, np.ndarray]:
        draws, cell = target.draw_as_in_paper(target.from_unit_cube(mid_points(index)), rng, counts)
        top = max(draws.log_weight.max(), -1e300)
        with np.errstate(divide="ignore"):
            log_cell = top + np.log(np.bincount(cell, np.exp(draws.log_weight - top)))  # Eq. (32)
        return draws.thinned(floor, rng), log_cell

    # A sample of the cells shows how low a bound must be for the cell to be hopeless.
    sample = workers.stream().integers(cells, size=min(cells, target.chunk_size(0)))
    hopeless = bound(sample, -np.inf).max() - _HOPELESS
    pieces = chunks(cells, target.chunk_size(0))
    bounds = np.concatenate(
        workers.map(
            lambda rows: bound(np.arange(rows.start, rows.stop), hopeless),
            pieces,
            stage="Scanning the grid",
        )
    )
    hopeful = np.flatnonzero(bounds > hopeless)
    order = np.concatenate(
        [hopeful[np.argsort(-bounds[hopeful])], np.flatnonzero(bounds <= hopeless)]
    )
    size = max(1, min(_DRAWS_AT_ONCE // (counts[0] * counts[1]), target.chunk_size(0)))
    parts: list[Draws] = []
    log_sum = log_power = floor = slack = -np.inf
    for start in range(0, cells, 4 * size):
        index = order[start : start + 4 * size]
        groups = [index[rows] for rows in chunks(len(index), size)]
        results = workers.map(weigh, groups, [workers.stream() for _ in groups])
        log_cell = np.concatenate([result[1] for result in results])
        if np.isfinite(log_cell).any():
            log_sum = np.logaddexp(log_sum, logsumexp(log_cell))
            log_power = np.logaddexp(log_power, logsumexp(2 * log_cell))
            slack = max(slack, np.max((log_cell - bounds[index])[np.isfinite(log_cell)]))
        floor = log_sum - np.log(_MOST_ROWS / 2)
        parts += [result[0] for result in results]
        if sum(map(len, parts)) > _MOST_ROWS:
            parts = [Draws.join(parts).thinned(floor, workers.stream())]
        workers.report("Drawing", start / cells)
        # Stop when all the cells left, each as far above its bound as any so far, hold under 1e-4.
        rest = bounds[order[start + 4 * size :: size]]
        if parts and len(rest) and logsumexp(rest) + np.log(size) + slack < log_sum + np.log(1e-4):
            break
    if not np.isfinite(log_sum):
        raise NoSolutionError
    effective = float(np.exp(2 * log_sum - log_power))
    draws = Draws.join(parts).thinned(floor, workers.stream())
    return Cloud(draws, effective, log_sum - np.log(cells), np.nan, {"points": cells})
