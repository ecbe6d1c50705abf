"""Kepler's equation, compiled with no branch and no library call so that loops over it vectorise.

The starting value is that of Markley (1995, Celest. Mech. Dyn. Astron. 63, 101), good to 3e-4, so
single precision will do for it. One fifth-order correction then reaches double precision.
"""

import math

import numpy as np

from .compiled import helper, kernel

_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))
_SINGLE = np.float32
_PADE = _SINGLE(3 * math.pi**2 / (math.pi**2 - 6))
_PADE_SLOPE = _SINGLE(1.6 * math.pi / (math.pi**2 - 6))
_ONE, _TWO, _THREE, _THIRD, _PI = (_SINGLE(value) for value in (1, 2, 3, 1 / 3, math.pi))


@helper
def _two_thirds_power(value: np.float32) -> np.float32:
    # A float's bits are nearly its logarithm: that gives value**(-1/3) to 4%, for Newton to polish.
    bits = _SINGLE(_SINGLE(value).view(np.int32))
    root = np.int32(_SINGLE(1.4199672e9) - bits * _THIRD).view(_SINGLE)
    root *= (_ONE + _THIRD) - (value * _THIRD * root) * (root * root)
    root *= (_ONE + _THIRD) - (value * _THIRD * root) * (root * root)
    return value * root


@helper
def _series(square: float, terms: tuple[float, ...]) -> float:
    # Written out, and in two halves, so that it is not a loop and not one long chain.
    a, b, c, d, e, f, g, h, i, j, k = terms
    fourth = square * square
    even = ((((a * fourth + c) * fourth + e) * fourth + g) * fourth + i) * fourth + k
    odd = (((b * fourth + d) * fourth + f) * fourth + h) * fourth + j
    return even + square * odd


@helper
def _start(mean: np.float32, gap: np.float32) -> np.float32:
    """Return Markley's E, for ``gap`` = 1 - e."""
    alpha = _PADE + _PADE_SLOPE * (_PI - mean) / (_TWO - gap)
    d = _THREE * gap + alpha * (_ONE - gap)
    q = _TWO * alpha * d * gap - mean * mean
    r = (_THREE * alpha * d * (d - gap) + mean * mean) * mean
    w = _two_thirds_power(r + np.sqrt(q * q * q + r * r))
    divisor = w * w + w * q + q * q
    return (_TWO * r * w + mean * divisor) / (divisor * d)


@helper
def _correct(
    anomaly: float, sine: float, versine: float, mean: float, e: float
) -> tuple[float, float]:
    """Return cos E and sin E, from a nearby anomaly with its sine and 1 - cosine."""
    cosine, slope = 1 - versine, 1 / (1 - e + e * versine)
    h = (mean + e * sine - anomaly) * slope
    a, b = 0.5 * e * sine * slope, e * cosine * slope * (1 / 6)
    step = h - a * h * h + h * h * h * (2 * a * a - b + h * a * (5 * (b - a * a) + 1 / 12))
    square = step * step
    cos_step, sin_step = 1 - square * (0.5 - square * (1 / 24)), step * (1 - square * (1 / 6))
    return cosine * cos_step - sine * sin_step, sine * cos_step + cosine * sin_step


@kernel
def solve_kepler(
    phase: np.ndarray, eccentricity: np.ndarray, cosine: np.ndarray, sine: np.ndarray
) -> None:
    """Fill ``cosine`` and ``sine`` with cos E and sin E, at ``phase`` orbits past periastron."""
    # Short loops keep more work in flight than one long one, and the second runs twice as wide.
    scratch = np.empty(2 * phase.size, _SINGLE)
    start, gap = scratch[: phase.size], scratch[phase.size :]
    for k in range(phase.size):
        start[k], gap[k] = 2 * math.pi * abs(phase[k] - np.rint(phase[k])), 1 - eccentricity[k]
    for k in range(phase.size):
        start[k] = _start(start[k], gap[k])
    for k in range(phase.size):
        half = 0.5 * np.float64(start[k])
        sin_half, cos_half = half * _series(half * half, _SINE), _series(half * half, _COSINE)
        sine[k], cosine[k] = 2 * sin_half * cos_half, 2 * sin_half * sin_half
    for k in range(phase.size):
        mean = 2 * math.pi * (phase[k] - np.rint(phase[k]))
        cos_e, sin_e = _correct(
            np.float64(start[k]), sine[k], cosine[k], abs(mean), eccentricity[k]
        )
        cosine[k], sine[k] = cos_e, math.copysign(sin_e, mean)


@kernel
def _fill_waves(angle: np.ndarray, cosine: np.ndarray, sine: np.ndarray) -> None:
    for k in range(angle.size):
        half = 0.5 * angle[k] - math.pi * np.rint(angle[k] / (2 * math.pi))
        sin_half, cos_half = half * _series(half * half, _SINE), _series(half * half, _COSINE)
        cosine[k], sine[k] = 1 - 2 * sin_half * sin_half, 2 * sin_half * cos_half


def cosine_and_sine(angle: np.ndarray) -> np.ndarray:
    """Return both along a new first axis, for angles of a few turns. NumPy's do not vectorise."""
    found = np.empty((2, *np.shape(angle)))
    _fill_waves(np.ascontiguousarray(angle, float).ravel(), *found.reshape(2, -1))
    return found
