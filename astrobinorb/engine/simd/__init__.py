"""SIMD vectors for the kernels: values that hold one number for each of several points.

A kernel computes with a `Vector` as with a number, and the processor does so for all its *lanes* at
once. Left to itself, the compiler keeps such sums in memory and tests every loop for overlapping
arrays, which takes several times as long. A vector has 128 bytes on every processor, and a lane
never depends on another, so a result does not depend on how points are grouped.

The arithmetic operators, ``<``, ``>``, `abs`, `min`, `max`, `math.sqrt` and `math.copysign` take
vectors, and convert any plain number to their precision. These names work only in compiled code.
"""

from typing import Any

from .arithmetic import argmax, double, largest, nearest_integer, single, spread, total, where
from .functions import cosine_and_sine_of, cube_root, exp, log, two_thirds_power, versine_and_sine
from .memory import aligned, load, load_whole, single_vectors, store, vectors
from .numba_types import LANES, SINGLE_LANES

#: For annotations: one vector, and an array of them from `vectors`.
Vector = Any
Vectors = Any

__all__ = [
    "LANES",
    "SINGLE_LANES",
    "Vector",
    "Vectors",
    "aligned",
    "argmax",
    "cosine_and_sine_of",
    "cube_root",
    "double",
    "exp",
    "largest",
    "load",
    "load_whole",
    "log",
    "nearest_integer",
    "single",
    "single_vectors",
    "spread",
    "store",
    "total",
    "two_thirds_power",
    "vectors",
    "versine_and_sine",
    "where",
]
