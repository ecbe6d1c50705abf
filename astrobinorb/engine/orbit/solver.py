"""Kepler's equation, compiled with no branch and no library call so that loops over it vectorise.

The starting value is that of Markley (1995, Celest. Mech. Dyn. Astron. 63, 101), good to 3e-4.
One fifth-order correction then reaches double precision.
"""

import math

import numpy as np

from ..compiled import helper, kernel

_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))
_PADE = 3 * math.pi**2 / (math.pi**2 - 6)
_PADE_SLOPE = 1.6 * math.pi / (math.pi**2 - 6)


@helper
def _two_thirds_power(value: float) -> float:
    # A float's bits are nearly its logarithm: that gives value**(-1/3) to 4%, for Newton to polish.
    bits = np.float32(np.float32(value).view(np.int32))
    guess = np.int32(np.float32(1.4199672e9) - bits * np.float32(1 / 3)).view(np.float32)
    root = np.float64(guess)
    root *= (4 - value * root * root * root) * (1 / 3)
    root *= (4 - value * root * root * root) * (1 / 3)
    root *= (4 - value * root * root * root) * (1 / 3)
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
def _start(mean: float, e: float) -> float:
    alpha = _PADE + _PADE_SLOPE * (math.pi - mean) / (1 + e)
    d = 3 * (1 - e) + alpha * e
    q = 2 * alpha * d * (1 - e) - mean * mean
    r = (3 * alpha * d * (d - 1 + e) + mean * mean) * mean
    w = _two_thirds_power(r + math.sqrt(q * q * q + r * r))
    divisor = w * w + w * q + q * q
    return (2 * r * w + mean * divisor) / (divisor * d)


@helper
def _correct(anomaly: float, mean: float, e: float) -> tuple[float, float]:
    half = 0.5 * anomaly
    sin_half, cos_half = half * _series(half * half, _SINE), _series(half * half, _COSINE)
    sine, versine = 2 * sin_half * cos_half, 2 * sin_half * sin_half
    cosine = 1 - versine
    slope = 1 / (1 - e + e * versine)
    h = (mean + e * sine - anomaly) * slope
    a, b = 0.5 * e * sine * slope, e * cosine * slope * (1 / 6)
    step = h * (1 + h * (-a + h * (2 * a * a - b + h * a * (5 * (b - a * a) + 1 / 12))))
    square = step * step
    cos_step, sin_step = 1 - square * (0.5 - square * (1 / 24)), step * (1 - square * (1 / 6))
    return cosine * cos_step - sine * sin_step, sine * cos_step + cosine * sin_step


@kernel
def solve_kepler(
    phase: np.ndarray, eccentricity: np.ndarray, cosine: np.ndarray, sine: np.ndarray
) -> None:
    """Fill ``cosine`` and ``sine`` with cos E and sin E, at ``phase`` orbits past periastron."""
    # Two short loops keep more work in flight than one long one.
    for k in range(phase.size):
        sine[k] = _start(2 * math.pi * abs(phase[k] - np.rint(phase[k])), eccentricity[k])
    for k in range(phase.size):
        signed = 2 * math.pi * (phase[k] - np.rint(phase[k]))
        cos_e, sin_e = _correct(sine[k], abs(signed), eccentricity[k])
        cosine[k] = cos_e
        sine[k] = math.copysign(sin_e, signed)
