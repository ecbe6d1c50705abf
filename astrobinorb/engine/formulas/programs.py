"""A recorded formula as a list of operations, and the compiled code that runs it."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import allocator, kernel, routine
from ..simd import (
    LANES,
    Vectors,
    cosine_and_sine_of,
    cube_root,
    load,
    nearest_integer,
    spread,
    store,
    vectors,
    where,
)

#: `EXCEEDS` gives 1 or 0.
ADD, SUBTRACT, MULTIPLY, DIVIDE, MAXIMUM, MINIMUM, EXCEEDS = range(7)
SQUARE_ROOT, CUBE_ROOT, SINE, COSINE, NEAREST_INTEGER = range(7, 12)


class Program(NamedTuple):
    """Gives a sparse matrix. Its registers hold the inputs, the constants, then each result."""

    constants: np.ndarray
    #: Rows of an operation, and the registers of its two operands.
    operations: np.ndarray
    #: Where each column's entries start, and last their number.
    first: np.ndarray
    #: Each entry's row, and the register that holds it.
    row: np.ndarray
    register: np.ndarray


@allocator
def registers_for(program: Program, inputs: int) -> Vectors:
    """Return the registers, with the constants in place."""
    registers = vectors(inputs + len(program.constants) + len(program.operations))
    for j in range(len(program.constants)):
        registers[inputs + j] = program.constants[j]
    return registers


@routine
def run(operations: np.ndarray, registers: Vectors) -> None:
    """Fill the registers of the results, given the others."""
    first = len(registers) - len(operations)
    for n in range(len(operations)):
        operation, a, b = operations[n, 0], registers[operations[n, 1]], registers[operations[n, 2]]
        if operation == MULTIPLY:
            result = a * b
        elif operation == ADD:
            result = a + b
        elif operation == SUBTRACT:
            result = a - b
        elif operation == DIVIDE:
            result = a / b
        elif operation == MAXIMUM:
            result = max(a, b)
        elif operation == MINIMUM:
            result = min(a, b)
        elif operation == EXCEEDS:
            result = where(a > b, spread(1.0), 0.0)
        elif operation == SQUARE_ROOT:
            result = math.sqrt(a)
        elif operation == CUBE_ROOT:
            result = cube_root(a)
        elif operation == NEAREST_INTEGER:
            result = nearest_integer(a)
        else:
            cosine, sine = cosine_and_sine_of(a / (2 * math.pi))
            result = sine if operation == SINE else cosine
        registers[first + n] = result


@kernel
def evaluate(program: Program, inputs: np.ndarray, entries: np.ndarray) -> None:
    """Fill ``entries``, of shape (entries, points), from ``inputs`` of shape (inputs, points)."""
    registers = registers_for(program, len(inputs))
    for start in range(0, inputs.shape[1], LANES):
        for j in range(len(inputs)):
            registers[j] = load(inputs, (j, start))
        run(program.operations, registers)
        for j in range(len(entries)):
            store(entries, (j, start), registers[program.register[j]])
