"""Whether a star can be observed from the ground. Angles are in radians, and good to 0.1 degrees.

They need no table of the Earth's rotation, which dates to come would lack.
"""

import warnings

import erfa
import numpy as np

from .epochs import J2000

#: A star is up if it is this high (an airmass of 2) with the Sun this low (nautical twilight).
LOWEST_STAR, HIGHEST_SUN = np.radians(30.0), np.radians(-12.0)
#: TT less UT1 in days, which has stayed within some seconds of this since 2000.
_DELTA_T = 69.0 / 86400
#: The times of a night that are tried, in days from a given one.
_HALF_HOURS = np.arange(-24, 24) / 48


def _star_and_sun(ra: float, dec: float, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return unit vectors of date, of shape (dates, 3). ``days`` are of TT since J2000."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # beyond 2100 it is still good enough
        sun = -erfa.epv00(J2000, days)[0]["p"]
    precession = erfa.pmat76(J2000, days)
    return precession @ erfa.s2c(ra, dec), erfa.rxp(precession, erfa.pn(sun)[1])


def _altitude(direction: np.ndarray, site: tuple[float, float], days: np.ndarray) -> np.ndarray:
    latitude, longitude = site
    zenith = erfa.s2c(erfa.gmst82(J2000, days - _DELTA_T) + longitude, latitude)
    return np.arcsin(np.sum(direction * zenith, axis=-1))


def is_up(ra: float, dec: float, days: np.ndarray, site: tuple[float, float] | None) -> np.ndarray:
    """Return when a star is up at a ``site`` (latitude, east longitude), or with none, anywhere."""
    star, sun = _star_and_sun(ra, dec, days)
    if site is None:
        return erfa.sepp(star, sun) >= LOWEST_STAR - HIGHEST_SUN
    return (_altitude(star, site, days) >= LOWEST_STAR) & (
        _altitude(sun, site, days) <= HIGHEST_SUN
    )


def best_time_of_night(
    ra: float, dec: float, days: np.ndarray, site: tuple[float, float]
) -> np.ndarray:
    """Return the time within half a day of each at which the star is highest in a dark sky."""
    star, sun = (vectors[:, None] for vectors in _star_and_sun(ra, dec, days))
    times = days[:, None] + _HALF_HOURS
    # The Sun moves by half a degree in that time.
    is_dark = _altitude(sun, site, times) <= HIGHEST_SUN - np.radians(0.6)
    height = np.where(is_dark, _altitude(star, site, times), -np.inf)
    return times[np.arange(len(days)), height.argmax(axis=1)]
