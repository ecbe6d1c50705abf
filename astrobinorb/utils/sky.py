"""Geometry of positions and their errors on the sky. Angles are radians from north through east."""

import warnings

import erfa
import numpy as np
from astropy.time import Time

from .epochs import quiet_leap_seconds

Errors = tuple[np.ndarray, np.ndarray, np.ndarray]

#: How far the second Lagrange point lies beyond the Earth, as a share of the Sun's distance.
_BEYOND_EARTH = 0.01008


def errors_to_east_north(
    along: np.ndarray, across: np.ndarray, correlation: np.ndarray | float, angle: np.ndarray
) -> Errors:
    """Return the east error, north error and correlation of errors along and across ``angle``.

    "Across" points towards increasing angle.
    """
    sin, cos = np.sin(angle), np.cos(angle)
    shared = correlation * along * across
    east = np.sqrt((along * sin) ** 2 + (across * cos) ** 2 + 2 * shared * sin * cos)
    north = np.sqrt((along * cos) ** 2 + (across * sin) ** 2 - 2 * shared * sin * cos)
    covariance = (along**2 - across**2) * sin * cos + shared * (cos**2 - sin**2)
    return east, north, covariance / (east * north)


def errors_along_across(
    east: np.ndarray, north: np.ndarray, correlation: np.ndarray, angle: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the errors along and across ``angle``, of errors to the east and north."""
    # The change of axes is a reflection, and so its own inverse.
    return errors_to_east_north(east, north, correlation, angle)[:2]


def angle_error(across: np.ndarray, separation: np.ndarray) -> np.ndarray:
    """Return a position angle's error to first order, and at most pi: wholly unknown."""
    return across / np.maximum(separation, across / np.pi)


def to_polar(east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the separation and the position angle, from 0 to 2 pi."""
    return np.hypot(east, north), np.arctan2(east, north) % (2 * np.pi)


def precession_to_j2000(ra: float, dec: float, time: Time) -> np.ndarray:
    """Return what to add to position angles of date to refer them to the pole of J2000.

    That is the position angle of the pole of date. To first order it is the familiar
    20 arcsec per year times sin(ra) / cos(dec), which fails near the pole.
    """
    _, precession, _ = erfa.bp06(time.jd1, time.jd2)
    pole_ra, pole_dec = erfa.c2s(precession[..., 2, :])
    return erfa.pas(ra, dec, pole_ra, pole_dec)


def sky_axes(ra: float, dec: float) -> np.ndarray:
    """Return the unit vectors north, east and outwards at a place on the sky, in radians."""
    east, outwards = np.array([-np.sin(ra), np.cos(ra), 0.0]), erfa.s2c(ra, dec)
    return np.array([np.cross(outwards, east), east, outwards])


def earth_from_barycentre(time: Time) -> np.ndarray:
    """Return the Earth's place in au, of shape (epochs, 3), by astropy's built-in ephemeris."""
    from astropy.coordinates import get_body_barycentric

    # Outside 1900 to 2100 it warns, but is still good to 1e-5 of a parallax for five centuries.
    with quiet_leap_seconds(), warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        return get_body_barycentric("earth", time, "builtin").xyz.to_value("au").T


def parallax_factors(
    ra: float, dec: float, time: Time, angle: np.ndarray, at_l2: np.ndarray | bool
) -> np.ndarray:
    """Return a unit parallax's shift along each ``angle``, seen from L2 or else from the Earth."""
    with quiet_leap_seconds():
        from_sun, from_barycentre = erfa.epv00(time.tdb.jd1, time.tdb.jd2)
    observer = from_barycentre["p"] + _BEYOND_EARTH * np.reshape(at_l2, (-1, 1)) * from_sun["p"]
    north, east, _ = sky_axes(ra, dec)
    return -(observer @ east * np.sin(angle) + observer @ north * np.cos(angle))
