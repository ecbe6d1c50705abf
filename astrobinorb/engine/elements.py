"""Conversions between sets of orbital elements, and from them to masses."""

from typing import Any

import numpy as np

# IAU 2012 and 2015 definitions, as in astropy.constants.
_AU_KM = 149_597_870.7
_DAY_S = 86_400.0
_GM_SUN_AU3_PER_DAY2 = 1.3271244e11 * _DAY_S**2 / _AU_KM**3
LIGHT_SECONDS_PER_AU = _AU_KM / 299_792.458

#: The elements that a model is not linear in, whatever its data.
NONLINEAR = ("period", "eccentricity", "tau")

Values = Any  # floats, or arrays that broadcast


def thiele_innes(axis: Values, cos_i: Values, omega: Values, node: Values) -> np.ndarray:
    """Return A, B, F, G, in the unit of the semimajor axis."""
    omega, node = (np.cos(omega), np.sin(omega)), (np.cos(node), np.sin(node))
    return thiele_innes_of(axis, cos_i, omega, node)


def thiele_innes_of(axis: Values, cos_i: Values, omega: Values, node: Values) -> np.ndarray:
    """Do as `thiele_innes`, given each angle as its cosine and its sine."""
    (cos_w, sin_w), (cos_n, sin_n) = omega, node
    return np.array(
        [
            axis * (cos_w * cos_n - sin_w * sin_n * cos_i),
            axis * (cos_w * sin_n + sin_w * cos_n * cos_i),
            axis * (-sin_w * cos_n - cos_w * sin_n * cos_i),
            axis * (-sin_w * sin_n + cos_w * cos_n * cos_i),
        ]
    )


def campbell(A: Values, B: Values, F: Values, G: Values) -> tuple[Values, Values, Values, Values]:
    """Return the semimajor axis, cos i, omega and the node, the last folded into [0, pi)."""
    direct = np.sqrt((A + G) ** 2 + (B - F) ** 2)
    retrograde = np.sqrt((A - G) ** 2 + (B + F) ** 2)
    total, difference = np.arctan2(B - F, A + G), np.arctan2(-B - F, A - G)
    omega, node = fold_node((total + difference) / 2, (total - difference) / 2)
    return (direct + retrograde) / 2, (direct - retrograde) / (direct + retrograde), omega, node


def velocity_terms(K1: Values, K2: Values, omega: Values) -> np.ndarray:
    """Return each star's coefficients of cos(nu) + e and of sin(nu) (Eq. 1)."""
    return velocity_terms_of(K1, K2, (np.cos(omega), np.sin(omega)))


def velocity_terms_of(K1: Values, K2: Values, omega: Values) -> np.ndarray:
    """Do as `velocity_terms`, given omega as its cosine and its sine."""
    cos_w, sin_w = omega
    return np.array([-K1 * cos_w, K1 * sin_w, K2 * cos_w, -K2 * sin_w])


def fold_node(omega: Values, node: Values, start: float = 0.0) -> tuple[Values, Values]:
    """Bring the node into [start, start + pi), turning omega with it: the positions stay put."""
    turn = np.pi * np.floor((node - start) / np.pi)
    return (omega - turn) % (2 * np.pi), node - turn


def total_mass(axis_au: Values, period: Values) -> Values:
    """Return the total mass in solar masses, by Kepler's third law. The period is in days."""
    return 4 * np.pi**2 / _GM_SUN_AU3_PER_DAY2 * axis_au**3 / period**2


def axis_au(mass: Values, period: Values) -> Values:
    """Return the semimajor axis in au: the inverse of `total_mass`."""
    return np.cbrt(mass / total_mass(1.0, period))


def projected_axis_au(amplitude: Values, period: Values, eccentricity: Values) -> Values:
    """Return a sin i in au, for a velocity semi-amplitude in km/s."""
    return amplitude * period * np.sqrt(1 - eccentricity**2) * (_DAY_S / (2 * np.pi * _AU_KM))


def delay_per_speed(period: Values, eccentricity: Values) -> Values:
    """Return the seconds in which light crosses the a sin i of a semi-amplitude of 1 km/s."""
    return projected_axis_au(LIGHT_SECONDS_PER_AU, period, eccentricity)


def solve_cubic(shift: Values, root: Values) -> Values:
    """Return the a >= shift for which a**2 (a - shift) = root**3.

    With ``shift`` the size of one star's own orbit and ``root`` the `axis_au` of that star's
    mass alone, a is the size of the relative orbit.
    """
    axis = shift + root
    for _ in range(6):
        axis = axis - (axis * axis * (axis - shift) - root**3) / (axis * (3 * axis - 2 * shift))
    return axis
