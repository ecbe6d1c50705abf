"""The compiled method of Gauss and Newton, for linear terms that are functions of parameters.

A `Program` gives a matrix M, with a column for a step in each parameter and a last for no step. Its
first rows are those of the terms' Gram matrix G, and any others are residuals from proposals. So
M' G M, plus the products of those others, is the Gram matrix of the steps.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import helper, kernel, routine
from ...formulas.programs import Program, registers_for, run
from ...gram import eliminate
from ...simd import LANES, Vector, Vectors, largest, load, spread, store, vectors, where

#: A descent ends at a step that would gain less than this in chi^2.
_ARRIVED = 0.5
#: What is left of a step after it has failed.
_RETREAT = 0.3


class Descent(NamedTuple):
    """What to do at each point. The inputs start with the parameters, and those with the sizes.

    After ``size_steps`` in the sizes alone come at most ``most_steps`` in all the parameters of
    ``by_all``, each of which is followed by one more in the sizes.
    """

    by_all: Program
    by_sizes: Program
    #: Added to each parameter's diagonal element, to keep a step short if the data leave it free.
    damping: np.ndarray
    #: Of shape (2, parameters, points or 1): the least and the greatest value.
    limits: np.ndarray
    size_steps: int
    most_steps: int


@routine
def _linearise(
    program: Program,
    damping: np.ndarray,
    values: Vectors,
    gram: Vectors,
    registers: Vectors,
    half: Vectors,
    local: Vectors,
) -> None:
    """Fill the upper triangle of ``local`` with the Gram matrix of steps from ``values``."""
    for j in range(len(values)):
        registers[j] = values[j]
    run(program.operations, registers)
    first, row, register = program.first, program.row, program.register
    for a in range(len(first) - 1):
        for i in range(len(half)):
            half[i] = 0.0
        for n in range(first[a], first[a + 1]):
            entry, j = registers[register[n]], row[n]
            if j >= len(gram):
                half[j] = entry
                continue
            for i in range(len(gram)):
                half[i] += gram[j, i] * entry
        for b in range(a, len(first) - 1):
            total = spread(damping[a] if a == b < len(first) - 2 else 0.0)
            for n in range(first[b], first[b + 1]):
                total += half[row[n]] * registers[register[n]]
            local[a, b] = total


@routine
def _solve(local: Vectors, count: int, steps: Vectors) -> None:
    """Fill ``steps`` with the best ones. ``local`` is left as by `eliminate`."""
    eliminate(local, count + 1, count, steps)
    for j in range(count - 1, -1, -1):
        total = local[j, count]
        for k in range(j + 1, count):
            total -= local[j, k] * steps[k]
        steps[j] = total / local[j, j]


@helper
def _copy_triangle(is_wanted: Vector, source: Vectors, target: Vectors) -> None:
    for i in range(len(source)):
        for j in range(i, len(source)):
            target[i, j] = where(is_wanted > 0, source[i, j], target[i, j])


@kernel
def descend(
    descent: Descent, grams: np.ndarray, inputs: np.ndarray, steps_grams: np.ndarray
) -> None:
    """Move the ``inputs`` downhill, and fill ``steps_grams`` with the Gram matrices of steps there.

    Both end with the axes (draws, points), and ``grams`` only with the points.
    """
    by_all, by_sizes, damping, limits = (
        descent.by_all,
        descent.by_sizes,
        descent.damping,
        descent.limits,
    )
    count, sizes, rows = len(by_all.first) - 2, len(by_sizes.first) - 2, len(grams)
    for n in range(len(by_all.row)):
        rows = max(rows, by_all.row[n] + 1)
    all_registers, size_registers = (
        registers_for(by_all, len(inputs)),
        registers_for(by_sizes, len(inputs)),
    )
    gram, half, steps = vectors((len(grams), len(grams))), vectors(rows), vectors(count + 1)
    values, trial = vectors(len(inputs)), vectors(len(inputs))
    local, work = vectors((count + 1, count + 1)), vectors((count + 1, count + 1))
    for start in range(0, grams.shape[2], LANES):
        for i in range(len(grams)):
            for j in range(i, len(grams)):
                gram[i, j] = gram[j, i] = load(grams, (i, j, start))
        limits_start = min(start, limits.shape[2] - 1)
        for m in range(inputs.shape[1]):
            for j in range(len(inputs)):
                values[j] = trial[j] = load(inputs, (j, m, start))
            # 1 for the points that are still moving, and the share of a full step that each takes.
            moving = reach = spread(1.0)
            for step in range(descent.most_steps + 1):
                for _ in range(1 if step else descent.size_steps):
                    _linearise(by_sizes, damping, trial, gram, size_registers, half, work)
                    _solve(work, sizes, steps)
                    for j in range(sizes):
                        trial[j] += steps[j]
                _linearise(by_all, damping, trial, gram, all_registers, half, work)
                better = moving
                if step:
                    gain = local[count, count] - work[count, count]
                    better = where(gain > 0, moving, 0.0)
                    reach = min(reach * where(gain > 0, spread(1 / _RETREAT), _RETREAT), 1.0)
                    moving = where(abs(gain) < _ARRIVED / 4, 0.0, moving)
                _copy_triangle(better, work, local)
                for j in range(count):
                    values[j] = where(better > 0, trial[j], values[j])
                if step == descent.most_steps:
                    break

                _copy_triangle(spread(1.0), local, work)
                _solve(work, count, steps)
                hope = (local[count, count] - work[count, count]) * reach
                moving = where(hope > _ARRIVED, moving, 0.0)
                if largest(moving) == 0:
                    break
                for j in range(count):
                    low, high = (
                        load(limits, (0, j, limits_start)),
                        load(limits, (1, j, limits_start)),
                    )
                    trial[j] = min(max(values[j] + reach * steps[j], low), high)
            for i in range(count + 1):
                for j in range(i, count + 1):
                    store(steps_grams, (i, j, m, start), local[i, j])
                    store(steps_grams, (j, i, m, start), local[i, j])
            for j in range(count):
                store(inputs, (j, m, start), values[j])
