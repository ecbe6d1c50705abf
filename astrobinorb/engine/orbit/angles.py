"""Compiled draws of the linear parameters, by way of omega and cos i.

The paper draws A, B, F, G from the positions alone and weights them by the velocities. When the
velocities fix omega better than the positions do, nearly all those draws are wasted. But given
omega and cos i, the positions are linear in u = a (cos node, sin node), and the velocities in K1
and K2. So the two angles are drawn from a heavy-tailed density about their best values, and the
rest exactly. Each weight is the likelihood over the density drawn from, per unit of
d(omega) d(cos i) d^2u dK1 dK2.

Each block enters as the 5 x 5 Gram matrix of its four coefficients and the data.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import helper, kernel

Vector = tuple[float, float, float, float]

#: The rows of the output.
LOG_WEIGHT, OMEGA, COS_I, NORTH, EAST, K1, K2 = range(7)

_LOG_TWO_PI = math.log(2 * math.pi)
# Added to the information on each angle, so that one that the data leave free is still sampled.
_OMEGA_FLOOR, _COS_I_FLOOR = 1 / 0.8**2, 1 / 0.6**2


class Setup(NamedTuple):
    """What is the same at every grid point. A guide is a Gaussian stand-in for a prior."""

    positions: bool
    primary: bool
    secondary: bool
    k1_precision: float  # of guides centred on zero
    k2_precision: float
    axis_spread: float  # relative width of the guide on the semimajor axis; 0 for none
    k1_share: float  # how much of each K counts towards that guide: see `_guided_axis`
    k2_share: float


class _Pair(NamedTuple):
    """Two linear parameters at their best: their covariance, and their columns' images."""

    first: float
    second: float
    var_first: float
    cov: float
    var_second: float
    chi2: float
    image_first: Vector
    image_second: Vector


@helper
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@helper
def _row(gram: np.ndarray, j: int) -> Vector:
    return gram[j, 0], gram[j, 1], gram[j, 2], gram[j, 3]


@helper
def _image(gram: np.ndarray, v: Vector) -> Vector:
    return (
        _dot(_row(gram, 0), v),
        _dot(_row(gram, 1), v),
        _dot(_row(gram, 2), v),
        _dot(_row(gram, 3), v),
    )


@helper
def _solve(gram: np.ndarray, one: Vector, two: Vector, guide: tuple[float, ...]) -> _Pair:
    """Fit two columns. ``guide`` adds to the normal matrix (3), its right side (2) and chi^2."""
    image_one, image_two, data = _image(gram, one), _image(gram, two), _row(gram, 4)
    h11, h12 = _dot(one, image_one) + guide[0], _dot(one, image_two) + guide[1]
    h22 = _dot(two, image_two) + guide[2]
    g1, g2 = _dot(one, data) + guide[3], _dot(two, data) + guide[4]
    inverse = 1 / max(h11 * h22 - h12 * h12, 1e-15 * h11 * h22)
    first, second = (h22 * g1 - h12 * g2) * inverse, (h11 * g2 - h12 * g1) * inverse
    chi2 = gram[4, 4] + guide[5] - first * g1 - second * g2
    return _Pair(
        first, second, h22 * inverse, -h12 * inverse, h11 * inverse, chi2, image_one, image_two
    )


@helper
def _log_mass(fit: _Pair) -> float:
    determinant = fit.var_first * fit.var_second - fit.cov * fit.cov
    return _LOG_TWO_PI + 0.5 * (math.log(determinant) - fit.chi2)


@helper
def _slope(gram: np.ndarray, fit: _Pair, v: Vector) -> float:
    """Return the derivative of -chi^2/2 as the coefficients move along ``v``."""
    explained = fit.first * _dot(fit.image_first, v) + fit.second * _dot(fit.image_second, v)
    return _dot(_row(gram, 4), v) - explained


@helper
def _information(gram: np.ndarray, fit: _Pair, v: Vector, w: Vector) -> float:
    """Return the curvature of chi^2/2 along ``v`` and ``w``, with the pair refitted."""
    v1, v2 = _dot(fit.image_first, v), _dot(fit.image_second, v)
    w1, w2 = _dot(fit.image_first, w), _dot(fit.image_second, w)
    absorbed = v1 * w1 * fit.var_first + (v1 * w2 + v2 * w1) * fit.cov + v2 * w2 * fit.var_second
    return _dot(v, _image(gram, w)) - absorbed


@kernel
def _fit_amplitudes(gram: np.ndarray, cos_w: float, sin_w: float, setup: Setup) -> _Pair:
    # The K of a star with no velocities gets a unit Gaussian, which `_draw_amplitudes` removes.
    one = setup.k1_precision if setup.primary else 1.0
    two = setup.k2_precision if setup.secondary else 1.0
    guide = (one, 0.0, two, 0.0, 0.0, 0.0)
    return _solve(gram, (-cos_w, sin_w, 0.0, 0.0), (0.0, 0.0, cos_w, -sin_w), guide)


@kernel
def _fit_axis(
    gram: np.ndarray, cos_w: float, sin_w: float, cos_i: float, axis: float, spread: float
) -> tuple[_Pair, float, float]:
    """Fit u, with its length guided towards ``axis``. Also return the guide's direction."""
    one = (cos_w, cos_i * sin_w, -sin_w, cos_i * cos_w)
    two = (-cos_i * sin_w, cos_w, -cos_i * cos_w, -sin_w)
    p = x = y = 0.0
    for attempt in range(3):
        guide = (p * x * x, p * x * y, p * y * y, p * axis * x, p * axis * y, p * axis * axis)
        fit = _solve(gram, one, two, guide)
        if axis == 0 or attempt == 2:
            break
        length = math.sqrt(fit.first**2 + fit.second**2) + 1e-150
        p, x, y = 1 / (spread * axis) ** 2, fit.first / length, fit.second / length
    return fit, x, y


@helper
def _guided_axis(
    setup: Setup, by_mass: float, per_speed: float, k1: float, k2: float, cos_i: float
) -> float:
    """Return the semimajor axis that the priors expect, as `elements.solve_cubic` would."""
    shift = per_speed * (setup.k1_share * abs(k1) + setup.k2_share * abs(k2))
    if shift == 0:
        return by_mass
    shift /= math.sqrt(max(1 - cos_i * cos_i, 1e-6))
    axis = shift + by_mass
    for _ in range(3):
        axis -= (axis * axis * (axis - shift) - by_mass**3) / (axis * (3 * axis - 2 * shift))
    return axis


@kernel
def _expand(
    positions: np.ndarray,
    velocities: np.ndarray,
    setup: Setup,
    by_mass: float,
    per_speed: float,
    omega: float,
    cos_i: float,
) -> tuple[float, float, float, float, float, float]:
    """Return chi^2 at two angles, its slopes along them and its three curvatures."""
    cos_w, sin_w = math.cos(omega), math.sin(omega)
    chi2 = slope_w = slope_c = info_w = info_wc = info_c = k1 = k2 = 0.0
    if setup.primary or setup.secondary:
        fit = _fit_amplitudes(velocities, cos_w, sin_w, setup)
        chi2, k1, k2 = fit.chi2, fit.first, fit.second
        turn = (k1 * sin_w, k1 * cos_w, -k2 * sin_w, -k2 * cos_w)
        slope_w, info_w = _slope(velocities, fit, turn), _information(velocities, fit, turn, turn)
    if setup.positions:
        axis = _guided_axis(setup, by_mass, per_speed, k1, k2, cos_i) if by_mass > 0 else 0.0
        fit = _fit_axis(positions, cos_w, sin_w, cos_i, axis, setup.axis_spread)[0]
        n, e = fit.first, fit.second
        tilt = (-e * sin_w, n * sin_w, -e * cos_w, n * cos_w)
        turn = (
            cos_i * tilt[2] - n * sin_w,
            cos_i * tilt[3] - e * sin_w,
            -cos_i * tilt[0] - n * cos_w,
            -cos_i * tilt[1] - e * cos_w,
        )
        chi2 += fit.chi2
        slope_w += _slope(positions, fit, turn)
        slope_c = _slope(positions, fit, tilt)
        info_w += _information(positions, fit, turn, turn)
        info_wc = _information(positions, fit, turn, tilt)
        info_c = _information(positions, fit, tilt, tilt)
    info_w, info_c = max(info_w, 0.0) + _OMEGA_FLOOR, max(info_c, 0.0) + _COS_I_FLOOR
    limit = math.sqrt((info_w - 0.5 * _OMEGA_FLOOR) * info_c)
    return chi2, slope_w, slope_c, info_w, min(max(info_wc, -limit), limit), info_c


@helper
def _clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@helper
def _newton_step(terms: tuple[float, ...], cos_i: float) -> tuple[float, float, float]:
    """Return the steps in omega and cos i, which stays within [-1, 1], and the expected gain."""
    _, slope_w, slope_c, info_w, info_wc, info_c = terms
    step_c = (info_w * slope_c - info_wc * slope_w) / (info_w * info_c - info_wc * info_wc)
    step_c = _clip(cos_i + step_c, 1.0) - cos_i
    step_w = _clip((slope_w - info_wc * step_c) / info_w, 0.7)
    return step_w, step_c, step_w * slope_w + step_c * slope_c


@kernel
def _draw_between(
    deviate: float, centre: float, sigma: float, low: float, high: float, even_share: float
) -> tuple[float, float]:
    """Draw from Student's t with 2 degrees of freedom, or evenly; return the draw and density."""
    scale = 0.9 * sigma
    below, above = (low - centre) / scale, (high - centre) / scale
    below, above = below / math.sqrt(2 + below * below), above / math.sqrt(2 + above * above)
    if deviate < even_share:
        value = low + (high - low) * deviate / even_share
    else:
        level = below + (above - below) * (deviate - even_share) / (1 - even_share)
        value = centre + scale * level * math.sqrt(2 / max(1 - level * level, 1e-300))
        value = min(max(value, low), high)
    square = 2 + ((value - centre) / scale) ** 2
    peaked = 2 / (square * math.sqrt(square) * scale * (above - below))
    return value, (1 - even_share) * peaked + even_share / (high - low)


@kernel
def _draw_amplitudes(fit: _Pair, setup: Setup, z1: float, z2: float) -> tuple[float, float, float]:
    """Draw K1 and K2 with one sign (negative means omega + pi), and return their log weight."""
    log_weight = _log_mass(fit)
    if not (setup.primary and setup.secondary):
        log_weight -= 0.5 * _LOG_TWO_PI
        k1 = fit.first + math.sqrt(fit.var_first) * z1 if setup.primary else 0.0
        k2 = fit.second + math.sqrt(fit.var_second) * z1 if setup.secondary else 0.0
    else:
        # The better detected K goes first and sets the sign.
        swap = fit.first**2 * fit.var_second < fit.second**2 * fit.var_first
        strong, weak = (fit.second, fit.first) if swap else (fit.first, fit.second)
        var_strong = fit.var_second if swap else fit.var_first
        var_weak = fit.var_first if swap else fit.var_second
        step = math.sqrt(var_strong) * z1
        strong += step
        sigma = math.copysign(math.sqrt(var_weak - fit.cov**2 / var_strong), strong)
        margin = (weak + fit.cov / var_strong * step) / sigma
        if margin > 0:
            size = margin + z2
            log_weight = log_weight if size > 0 else -math.inf
        else:  # only the Gaussian's tail has the right sign: draw from an exponential
            rate = 0.5 * (math.sqrt(margin * margin + 4) - margin)
            size = -math.log(0.5 * math.erfc(z2 / math.sqrt(2.0))) / rate
            log_weight += rate * size - math.log(rate) - 0.5 * ((size - margin) ** 2 + _LOG_TWO_PI)
        k1, k2 = (size * sigma, strong) if swap else (strong, size * sigma)
    return k1, k2, log_weight + 0.5 * (setup.k1_precision * k1 * k1 + setup.k2_precision * k2 * k2)


@helper
def _load(grams: np.ndarray, point: int, gram: np.ndarray) -> None:
    for i in range(5):
        for j in range(5):
            gram[i, j] = grams[i, j, point]


@kernel
def draw_amplitudes(
    grams: np.ndarray, setup: Setup, omega: np.ndarray, normal: np.ndarray, out: np.ndarray
) -> None:
    """Fill ``out`` with K1, K2 and their log weight at given omega, of shape (draws, points)."""
    gram = np.empty((5, 5))
    for point in range(omega.shape[1]):
        _load(grams, point, gram)
        for m in range(omega.shape[0]):
            fit = _fit_amplitudes(gram, math.cos(omega[m, point]), math.sin(omega[m, point]), setup)
            k1, k2, weight = _draw_amplitudes(fit, setup, normal[0, m, point], normal[1, m, point])
            out[0, m, point], out[1, m, point], out[2, m, point] = k1, k2, weight


@kernel
def draw_orbits(
    position_grams: np.ndarray,
    velocity_grams: np.ndarray,
    setup: Setup,
    hints: np.ndarray,
    even_share: float,
    uniform: np.ndarray,
    normal: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill ``out``, of shape (7, draws, points), from 2 uniform and 4 normal deviates a draw.

    The rows of ``hints`` are omega and cos i from the positions, omega from the velocities, and
    the arguments ``by_mass`` and ``per_speed`` of `_guided_axis`.
    """
    positions, velocities = np.zeros((5, 5)), np.zeros((5, 5))
    spectra = setup.primary or setup.secondary
    for point in range(out.shape[2]):
        if setup.positions:
            _load(position_grams, point, positions)
        if spectra:
            _load(velocity_grams, point, velocities)
        by_mass, per_speed = hints[3, point], hints[4, point]

        # Gauss-Newton from the better of the two hints, retreating from any step that loses.
        omega, cos_i = hints[0, point], hints[1, point]
        terms = _expand(positions, velocities, setup, by_mass, per_speed, omega, cos_i)
        step_w, step_c = hints[2, point] - omega, 0.0
        for attempt in range(8):
            if attempt > 0 or step_w != 0:
                trial = _expand(
                    positions, velocities, setup, by_mass, per_speed, omega + step_w, cos_i + step_c
                )
                if trial[0] < terms[0]:
                    terms, omega, cos_i = trial, omega + step_w, cos_i + step_c
                elif attempt > 0:
                    step_w, step_c = 0.3 * step_w, 0.3 * step_c
                    continue
            step_w, step_c, gain = _newton_step(terms, cos_i)
            if gain < 0.3:
                break
        omega, cos_i = omega + step_w, cos_i + step_c
        sigma_w = 1 / math.sqrt(terms[3] - terms[4] ** 2 / terms[5])

        for m in range(out.shape[1]):
            low, high = omega - math.pi / 2, omega + math.pi / 2
            w, density = _draw_between(uniform[0, m, point], omega, sigma_w, low, high, even_share)
            cos_w, sin_w = math.cos(w), math.sin(w)
            log_weight = k1 = k2 = north = east = c = 0.0
            if spectra:
                fit = _fit_amplitudes(velocities, cos_w, sin_w, setup)
                k1, k2, log_weight = _draw_amplitudes(
                    fit, setup, normal[0, m, point], normal[1, m, point]
                )
            if setup.positions:
                centre, info_c = _clip(cos_i - terms[4] / terms[5] * (w - omega), 1.0), terms[5]
                if sigma_w > 0.1:  # too far for a straight line: look again
                    near = _expand(positions, velocities, setup, by_mass, per_speed, w, centre)
                    centre, info_c = _clip(centre + near[2] / near[5], 1.0), near[5]
                c, density_c = _draw_between(
                    uniform[1, m, point], centre, 1 / math.sqrt(info_c), -1.0, 1.0, even_share
                )
                density *= density_c
                axis = _guided_axis(setup, by_mass, per_speed, k1, k2, c)
                fit, x, y = _fit_axis(positions, cos_w, sin_w, c, axis, setup.axis_spread)
                step = math.sqrt(fit.var_first) * normal[2, m, point]
                rest = math.sqrt(fit.var_second - fit.cov**2 / fit.var_first)
                north = fit.first + step
                east = fit.second + fit.cov / fit.var_first * step + rest * normal[3, m, point]
                log_weight += _log_mass(fit)
                if axis > 0:
                    log_weight += (
                        0.5 * (((x * north + y * east) / axis - 1) / setup.axis_spread) ** 2
                    )
            sign = -1.0 if k1 + k2 < 0 else 1.0
            out[LOG_WEIGHT, m, point] = log_weight - math.log(density)
            out[OMEGA, m, point] = w + math.pi if sign < 0 else w
            out[COS_I, m, point] = c
            out[NORTH, m, point], out[EAST, m, point] = sign * north, sign * east
            out[K1, m, point], out[K2, m, point] = sign * k1, sign * k2
