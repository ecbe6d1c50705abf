"""A fast ranking of frequencies, by fitting tabulated orbits of a few shapes at each.

It only has to rank, so it works in single precision, with each epoch's phase rounded to a bin.
`table_scan` is the kernel. This has the tables, and lays out the data for it.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..blocks import (
    Block,
    PositionBlock,
    RowBlock,
    Series,
    VelocityBlock,
    pack_orbits,
    plane_coordinates,
)
from ..simd import aligned
from .table_scan import BINS, DRIFT, ROUND_SKY, SHAPES, SKY, SKY_TERM, VELOCITIES, ScanData

_SINGLE = np.float32
#: Errors whose weights differ with direction by less than this share count as round.
_ROUND = 1e-6


class Templates(NamedTuple):
    """A set of orbit shapes and their basis functions, of shape (BINS, 2, SHAPES)."""

    eccentricity: np.ndarray
    tau: np.ndarray
    positions: np.ndarray
    velocities: np.ndarray


@cache
def templates(shapes: bytes) -> list[Templates]:
    """Tabulate each `SHAPES` of some pairs of eccentricity and tau, given their array's bytes."""
    return [_tabulated(*one.T) for one in np.frombuffer(shapes).reshape(-1, SHAPES, 2)]


def _tabulated(eccentricity: np.ndarray, tau: np.ndarray) -> Templates:
    x, y = plane_coordinates(
        pack_orbits(1 + 0 * tau, eccentricity, tau), (np.arange(BINS) + 0.5) / BINS
    )
    bases = (x, y), (x / np.hypot(x, y) + eccentricity[:, None], y / np.hypot(x, y))
    tables = (aligned(np.transpose(basis, (2, 0, 1)).astype(_SINGLE)) for basis in bases)
    return Templates(eccentricity, tau, *tables)


def _five_columns(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    columns = np.zeros((len(first), 5))
    columns[:, 0], columns[:, 1] = first, second
    return columns


def _velocity_groups(block: VelocityBlock) -> Iterator[tuple[np.ndarray, np.ndarray, tuple]]:
    """Yield each group's epochs, its weights, and its entries in the other fields of `ScanData`."""
    weight = 1 / block.variance
    pull = weight * Series(block.time, block.detrended, weight, block.level).centred
    # A term of the trend is solved as a zero point is: it is one that varies from row to row.
    levels = [(block.level == n, weight, pull, False) for n in range(block.level.max() + 1)]
    levels += [(weight > 0, weight * term, 0 * pull, True) for term in block.drift_basis]
    for index, (level, *terms, drift) in enumerate(levels):
        stars = np.unique(block.star[level])
        for star in stars:
            rows, last = level & (block.star == star), star == stars[-1]
            columns = _five_columns(*(term[rows] for term in terms))
            total = 1 / len(stars) if drift else weight[rows].sum()
            ends = last, last and index == len(levels) - 1
            yield block.time[rows], columns, (star, total, DRIFT if drift else VELOCITIES, *ends)


def _scan_groups(block: RowBlock) -> Iterator[tuple[np.ndarray, np.ndarray, tuple]]:
    """Yield the scans as positions that have weight in one direction, then each nuisance term."""
    # A delay follows X and Y as one coordinate on the sky does.
    direction = block.direction if block.direction.size else np.tile([1, 0], (len(block.time), 1))
    north, east = direction.T / block.variance
    weights = [north * block.null_residuals, east * block.null_residuals]
    weights += [north * direction[:, 0], north * direction[:, 1], east * direction[:, 1]]
    terms = block.nuisance_basis
    yield block.time, np.column_stack(weights), (0, 0.0, SKY, False, not len(terms))
    for index, term in enumerate(terms, 1):
        columns = _five_columns(north * term, east * term)
        yield block.time, columns, (0, 0.0, SKY_TERM, False, index == len(terms))


def _simplified(
    time: np.ndarray, weights: np.ndarray, entries: tuple
) -> tuple[np.ndarray, np.ndarray, tuple]:
    """Join a group's neighbouring rows of one epoch, and mark it if its errors are then round."""
    if not (is_new := time[1:] != time[:-1]).all():
        first = np.flatnonzero(np.append(True, is_new))
        time, weights = time[first], np.add.reduceat(weights, first)
    (star, total, role, *ends), (nn, ne, ee) = entries, weights.T[2:]
    if role == SKY and np.all(abs(nn - ee) + abs(ne) < _ROUND * nn):
        role = ROUND_SKY
    return time, weights, (star, total, role, *ends)


def prepare(blocks: Sequence[Block]) -> ScanData:
    """Lay out the blocks for `scan`. Each distinct row of offsets gets a free level."""
    groups: list[tuple[np.ndarray, np.ndarray, tuple]] = []
    chi2 = 0.0
    for block in blocks:
        if isinstance(block, PositionBlock):
            (var_n, cov, var_e), (north, east) = block.variance.T, block.value.T
            nn, ne, ee = np.array([var_e, -cov, var_n]) / (var_n * var_e - cov**2)
            pulls = nn * north + ne * east, ne * north + ee * east
            columns = np.column_stack([*pulls, nn, ne, ee])
            groups.append((block.time, columns, (0, 0.0, SKY, False, True)))
            chi2 += pulls[0] @ north + pulls[1] @ east
        elif isinstance(block, RowBlock):
            groups += _scan_groups(block)
            chi2 += block.null_chi2
        elif isinstance(block, VelocityBlock):
            groups += _velocity_groups(block)
            chi2 += block.signal_chi2
    times, weights, entries = zip(*(_simplified(*group) for group in groups), strict=True)
    star, total, role, ends_level, ends_block = map(np.array, zip(*entries, strict=True))
    edges, table = np.cumsum([0, *map(len, times)]), np.concatenate(weights).astype(_SINGLE)
    time, star = np.concatenate(times), star.astype(np.int64)
    return ScanData(time, table, edges, star, total, role, ends_level, ends_block, float(chi2))
