"""Geometry of positions and their errors on the sky. Angles are radians from north through east."""

import erfa
import numpy as np
from astropy.time import Time

Errors = tuple[np.ndarray, np.ndarray, np.ndarray]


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
