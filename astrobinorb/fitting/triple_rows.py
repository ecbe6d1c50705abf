"""A triple's measurements as the engine's rows. Importing this loads numba.

To the engine, the outer orbit is always that of star 3 about the pair.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ..engine.blocks import RowBlock
from ..engine.blocks.row_sums import BASES, CONSTANT, COSINE, SINE, X, Y
from ..engine.blocks.rows import rows_of
from ..engine.geometry.amplitudes.triple import signal_of
from ..engine.triple_space import OUTER
from ..kinds import Measurements
from ..kinds.positions import Positions
from ..kinds.scans import Scans
from ..settings import Settings
from .triple_constraints import amplitudes_in

Column = tuple[str, int, np.ndarray]


def _columns(amplitude: str, factor: np.ndarray, direction: np.ndarray | None) -> Iterator[Column]:
    signal = signal_of(amplitude)
    if direction is None:
        bases, factors = [COSINE, SINE], [factor, factor]
    else:
        bases, factors = [X, X, Y, Y], [*direction.T * factor] * 2
    shifted = [basis + BASES * (signal.orbit == OUTER) for basis in bases]
    return zip(signal.terms, shifted, factors, strict=True)


def row_block(
    part: Measurements, centre: float, fixed: Mapping[str, float], settings: Settings
) -> RowBlock:
    """Return one kind's block, with time counted from ``centre``."""
    plain, amplitudes = part.block(centre, fixed, settings), amplitudes_in(part)
    rows, value, variance = np.arange(len(part)), plain.value, plain.row_variance
    direction = part.direction if isinstance(part, Scans) else None
    if isinstance(part, Positions):  # two rows each, along the axes of its error ellipse
        variances, axes = np.linalg.eigh(part.variance_at({})[:, [[0, 1], [1, 2]]])
        rows, direction = rows.repeat(2), axes.transpose(0, 2, 1).reshape(-1, 2)
        value, variance = np.sum(direction * plain.value[rows], axis=1), variances.ravel()
    columns = [(name, CONSTANT, factor) for name, factor in plain.steady.items()]
    for amplitude, factor in amplitudes.items():
        columns += _columns(amplitude, factor[rows], direction)
    names, bases, factors = zip(*columns, strict=True)
    return rows_of(part.noun)(
        time=plain.time[rows],
        value=value,
        variance=variance,
        jitter_group=plain.jitter_group[rows],
        scale_group=None if plain.scale_group is None else plain.scale_group[rows],
        factors=np.column_stack(factors),
        names=names,
        bases=bases,
    )
