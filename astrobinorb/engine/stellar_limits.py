"""What stars can weigh, how fast they move and how near they pass: the ends of default priors."""

import numpy as np

SPEED_OF_LIGHT = 299_792.458  # km/s
#: In solar masses: a little above the heaviest binaries that have been weighed.
HEAVIEST_PAIR = 300.0
#: The prior odds of anything far heavier. Weak data cannot overcome them, but a measured orbit
#: about the Galactic centre's black hole does with ease, and then meets a flat prior again.
_LOG_SUPERMASSIVE = np.log(1e-6)
#: Between the two the prior falls as this power of the mass, fast enough to end a flat prior on K.
_DECLINE = 2.0
#: In days: two Suns touch in a circular orbit of about this period.
CONTACT_PERIOD = 0.2
#: The prior falls as the ninth power of a closer periastron: to 0.002 at half the distance. It
#: levels off at these odds, which a measured orbit of two neutron stars overcomes with ease.
_COLLIDING_ODDS = 1e-6
#: In km/s: the K of a circular orbit of one day, whose mass function is one solar mass.
_ONE_SOLAR_MASS = 212.9


def usual_amplitude(period: np.ndarray, eccentricity: np.ndarray) -> np.ndarray:
    """Return the K that gives a mass function of one solar mass: 30 km/s at one year."""
    return _ONE_SOLAR_MASS / (np.cbrt(period) * np.sqrt(1 - eccentricity**2))


def log_amplitude_prior(amplitude: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return the log prior on K of a few velocities, given its `usual_amplitude`.

    The scale is The Joker's (Price-Whelan et al. 2020, ApJ 895, 2). The shape is half of Student's
    t with four degrees of freedom in place of its normal, so that data can still show a black hole.
    """
    return np.log(0.75 / scale) - 2.5 * np.log(1 + 0.25 * (amplitude / scale) ** 2)


def log_mass_taper(mass: np.ndarray) -> np.ndarray:
    """Return the log of the factor on an unbounded prior, for orbits that need this mass."""
    excess = np.log(np.maximum(mass / HEAVIEST_PAIR, 1.0))
    return np.maximum(-_DECLINE * excess, _LOG_SUPERMASSIVE)


def least_periastron(period: np.ndarray) -> np.ndarray:
    """Return the 1 - e at which ordinary stars touch, by Kepler's third law.

    Under `CONTACT_PERIOD` they must be smaller stars, and only a circular orbit is taken as clear.
    """
    return np.cbrt(np.minimum(CONTACT_PERIOD / period, 1.0) ** 2)


def _ninth_power(value: np.ndarray) -> np.ndarray:
    cube = value * value * value  # NumPy's power takes ten times as long
    return cube * cube * cube


def log_collision_taper(period: np.ndarray, eccentricity: np.ndarray, highest: float) -> np.ndarray:
    """Return the log of the factor on a prior that is uniform in e, from 0 to ``highest``.

    Its mean is 1 at every period, so the period's prior and the evidence keep their meaning.
    """
    nearest = 1 - highest
    touching = np.maximum(least_periastron(period), nearest)
    taper = _ninth_power(np.minimum((1 - eccentricity) / touching, 1.0))
    area = 1 - touching + (touching - nearest * _ninth_power(nearest / touching)) / 10
    return np.log((taper + _COLLIDING_ODDS) / (area / highest + _COLLIDING_ODDS))
