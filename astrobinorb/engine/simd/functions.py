"""Elementary functions of vectors, by series: a library's would take the lanes one by one."""

import math
from typing import Any

from ..compiled import helper
from .arithmetic import bits_of, from_bits, nearest_integer, where

# Eleven terms of each, with the highest first.
_POWERS = range(10, -1, -1)
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in _POWERS)
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in _POWERS)
_EXPONENTIAL = tuple(1 / math.factorial(k + 2) for k in _POWERS)
_INVERSE_TANH = tuple(1 / (2 * k + 1) for k in _POWERS)
#: A double's exponent is held in these units, above this bias.
_EXPONENT_UNIT, _BIAS = 2.0**52, 1023.0
#: Beyond this, `exp` stays as it is there.
_LARGEST_EXPONENT = 700.0
_LOG_TWO = math.log(2)
#: A mantissa's bits are linear in it. With this added, they round up from the square root of 2.
_TO_ROOT_TWO = 1.5 - math.sqrt(2)


@helper
def _series(x: Any, terms: tuple[float, ...]) -> Any:
    # Written out, and in two halves, so that it is not a loop and not one long chain.
    a, b, c, d, e, f, g, h, i, j, k = terms
    square = x * x
    even = ((((a * square + c) * square + e) * square + g) * square + i) * square + k
    odd = (((b * square + d) * square + f) * square + h) * square + j
    return even + x * odd


@helper
def versine_and_sine(angle: Any) -> tuple[Any, Any]:
    """Return 1 - cosine and the sine, of an angle between -pi and pi."""
    half = 0.5 * angle
    sine = half * _series(half * half, _SINE)
    return 2 * sine * sine, 2 * sine * _series(half * half, _COSINE)


@helper
def cosine_and_sine_of(turns: Any) -> tuple[Any, Any]:
    """Return both, of an angle in turns."""
    versine, sine = versine_and_sine(2 * math.pi * (turns - nearest_integer(turns)))
    return 1 - versine, sine


@helper
def _power_of_two(exponent: Any) -> Any:
    return from_bits(min(max(_BIAS + exponent, 1.0), 2 * _BIAS) * _EXPONENT_UNIT)


@helper
def _exponent_of(x: Any) -> Any:
    """Return the integer that is nearest to log2 x."""
    return nearest_integer(bits_of(x) / _EXPONENT_UNIT - _BIAS + _TO_ROOT_TWO)


@helper
def exp(x: Any) -> Any:
    """Return exp x, which is never 0 or infinite."""
    x = min(max(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    exponent = nearest_integer(x / _LOG_TWO)
    rest = x - exponent * _LOG_TWO
    finite = where(abs(exponent) < _BIAS, exponent, 0.0)
    return (1 + rest + rest * rest * _series(rest, _EXPONENTIAL)) * _power_of_two(finite)


@helper
def log(x: Any) -> Any:
    """Return log x, for x between 1e-307 and 1e307. An infinite one gives NaN."""
    exponent = _exponent_of(x)
    mantissa = x * _power_of_two(-exponent)
    ratio = (mantissa - 1) / (mantissa + 1)
    return exponent * _LOG_TWO + 2 * ratio * _series(ratio * ratio, _INVERSE_TANH)


@helper
def cube_root(x: Any) -> Any:
    """Do as `numpy.cbrt`, for finite numbers."""
    size = max(abs(x), 1e-300)
    return where(abs(x) > 0, math.copysign(exp(log(size) / 3), x), x)


@helper
def two_thirds_power(x: Any) -> Any:
    """Return x**(2/3) to 1e-4, for positive numbers in single precision."""
    # The bits give x**(-1/3) to 4%, for Newton's method to polish.
    root = from_bits(1.4199672e9 - bits_of(x) * (1 / 3))
    root *= 4 / 3 - (x * (1 / 3) * root) * (root * root)
    root *= 4 / 3 - (x * (1 / 3) * root) * (root * root)
    return x * root
