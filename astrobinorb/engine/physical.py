"""What stars can weigh and how fast they can move: the end of priors that have no other."""

import numpy as np

SPEED_OF_LIGHT = 299_792.458  # km/s
#: In solar masses: a little above the heaviest binaries that have been weighed.
HEAVIEST_PAIR = 300.0
#: The prior odds of anything far heavier. Weak data cannot overcome them, but a measured orbit
#: about the Galactic centre's black hole does with ease, and then meets a flat prior again.
_LOG_SUPERMASSIVE = np.log(1e-6)
#: Between the two the prior falls as this power of the mass, fast enough to end a flat prior on K.
_DECLINE = 2.0


def log_mass_taper(mass: np.ndarray) -> np.ndarray:
    """Return the log of the factor on an unbounded prior, for orbits that need this mass."""
    excess = np.log(np.maximum(mass / HEAVIEST_PAIR, 1.0))
    return np.maximum(-_DECLINE * excess, _LOG_SUPERMASSIVE)
