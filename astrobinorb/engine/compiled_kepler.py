"""Kepler's equation for vectors of orbits, with no branch and no call to a library.

The starting value is that of Markley (1995, Celest. Mech. Dyn. Astron. 63, 101), good to 3e-4, so
single precision will do for it. One fifth-order correction then reaches double precision. Each of
the two is a long chain of operations, so callers give each a loop of its own, whose turns overlap.
"""

import math

import numpy as np

from .compiled import helper, kernel
from .simd import (
    LANES,
    Vector,
    cosine_and_sine_of,
    double,
    load,
    nearest_integer,
    single,
    store,
    two_thirds_power,
    versine_and_sine,
)

_PADE = 3 * math.pi**2 / (math.pi**2 - 6)
_PADE_SLOPE = 1.6 * math.pi / (math.pi**2 - 6)


@helper
def mean_anomaly(phase: Vector) -> Vector:
    """Return it between -pi and pi, at ``phase`` orbits past periastron."""
    return 2 * math.pi * (phase - nearest_integer(phase))


@helper
def rough_anomaly(mean: Vector, eccentricity: Vector) -> Vector:
    """Return the size of Markley's eccentric anomaly."""
    size, gap = single(abs(mean)), single(1 - eccentricity)
    alpha = _PADE + _PADE_SLOPE / (2 - gap) * (math.pi - size)
    d = 3 * gap + alpha * (1 - gap)
    q = 2 * alpha * d * gap - size * size
    r = (3 * alpha * d * (d - gap) + size * size) * size
    w = two_thirds_power(r + math.sqrt(q * q * q + r * r))
    divisor = w * w + w * q + q * q
    return double((2 * r * w + size * divisor) / (divisor * d))


@helper
def corrected_anomaly(
    rough: Vector, versine: Vector, sine: Vector, mean: Vector, e: Vector
) -> tuple[Vector, Vector]:
    """Return cos E and sin E, from `rough_anomaly` with its `versine_and_sine`."""
    cosine, slope = 1 - versine, 1 / (1 - e + e * versine)
    h = (abs(mean) + e * sine - rough) * slope
    a, b = 0.5 * e * sine * slope, e * cosine * slope * (1 / 6)
    step = h - a * h * h + h * h * h * (2 * a * a - b + h * a * (5 * (b - a * a) + 1 / 12))
    square = step * step
    cos_step, sin_step = 1 - square * (0.5 - square * (1 / 24)), step * (1 - square * (1 / 6))
    return (
        cosine * cos_step - sine * sin_step,
        math.copysign(sine * cos_step + cosine * sin_step, mean),
    )


@kernel
def solve_kepler(
    phase: np.ndarray, eccentricity: np.ndarray, cosine: np.ndarray, sine: np.ndarray
) -> None:
    """Fill ``cosine`` and ``sine`` with cos E and sin E, at ``phase`` orbits past periastron."""
    for k in range(0, phase.size, LANES):
        store(sine, k, rough_anomaly(mean_anomaly(load(phase, k)), load(eccentricity, k)))
    for k in range(0, phase.size, LANES):
        rough, mean = load(sine, k), mean_anomaly(load(phase, k))
        versine, rough_sine = versine_and_sine(rough)
        both = corrected_anomaly(rough, versine, rough_sine, mean, load(eccentricity, k))
        store(cosine, k, both[0])
        store(sine, k, both[1])


@kernel
def _fill_waves(angle: np.ndarray, waves: np.ndarray) -> None:
    for k in range(0, angle.size, LANES):
        cosine, sine = cosine_and_sine_of(load(angle, k) / (2 * math.pi))
        store(waves, (0, k), cosine)
        store(waves, (1, k), sine)


def cosine_and_sine(angle: np.ndarray) -> np.ndarray:
    """Return both along a new first axis. NumPy's do not vectorise."""
    found = np.empty((2, *np.shape(angle)))
    _fill_waves(np.ascontiguousarray(angle, float).ravel(), found.reshape(2, -1))
    return found
