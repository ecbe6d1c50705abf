"""A scan law like Gaia's, for simulations that have no forecast.

It has the geometry of the real one (Gaia Collaboration 2016, A&A 595, A1), but not its phases or
its gaps. So its dates are typical for a place on the sky, and are not that place's own.
"""

import numpy as np

#: Days of TT since J2000: the five and a half years of the fourth release.
_START, _STOP = 5320.0, 7320.0
_SPIN, _SECOND_FIELD = 0.25, 106.5 / 1440  # days
_SOLAR_ANGLE, _HALF_FIELD, _OBLIQUITY = np.radians([45.0, 0.35, 23.439])
_LOOPS_A_YEAR, _DISTANCE = 5.8, 1.01  # au
_SUN_AT_J2000 = np.radians(280.46)


def gaia_like_scans(ra: float, dec: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the days since J2000, scan angles and parallax factors. Angles are in radians."""
    days = (np.arange(_START, _STOP, _SPIN)[:, None] + [0, _SECOND_FIELD]).ravel()[:, None]
    longitude = _SUN_AT_J2000 + 2 * np.pi * days / 365.25
    pole = np.array([0, -np.sin(_OBLIQUITY), np.cos(_OBLIQUITY)])
    sun = np.cos(longitude) * [1, 0, 0] + np.sin(longitude) * np.cross(pole, [1, 0, 0])
    loop = _LOOPS_A_YEAR * longitude
    around = np.cos(loop) * pole + np.sin(loop) * np.cross(pole, sun)
    axis = np.cos(_SOLAR_ANGLE) * sun + np.sin(_SOLAR_ANGLE) * around

    star = np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    east, seen = np.array([-np.sin(ra), np.cos(ra), 0]), np.abs(axis @ star) < _HALF_FIELD
    along = np.cross(axis[seen], star)
    angle = np.arctan2(along @ east, along @ np.cross(star, east))
    return days[seen, 0], angle, _DISTANCE * np.sum(sun[seen] * along, axis=1)
