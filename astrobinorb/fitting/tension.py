"""How far an orbit's normal priors are from what its data say without them."""

from collections.abc import Callable

import numpy as np

from . import derived
from .base import Quantities
from .least_squares import polish

_POSITIVE = ("semimajor_axis", "K1", "K2", "parallax")


def cost_of_priors(
    data: Callable[[Quantities], np.ndarray],
    pulls: Callable[[Quantities], dict],
    cloud: Quantities,
    start: Quantities,
) -> float:
    """Return how much the least chi^2 rises when the normal priors count as measurements.

    ``data`` and ``pulls`` give the residuals of each, and ``cloud`` the parameters to vary. A tight
    prior that is wrong drags the posterior with it, so the conflict shows only in a fit that may
    leave the cloud.
    """

    def data_and_priors(values: Quantities) -> np.ndarray:
        return np.append(
            data(values), list(pulls(values | derived.sizes_and_masses(values)).values())
        )

    limits = dict.fromkeys(cloud, (-np.inf, np.inf)) | dict.fromkeys(_POSITIVE, (0.0, np.inf))
    limits |= {"inclination": (0.0, 180.0), "eccentricity": (0.0, 0.999), "period": (0.0, np.inf)}
    combined = polish(data_and_priors, start, cloud)
    free = polish(data, combined, cloud, limits)
    return float(np.sum(data_and_priors(combined) ** 2) - np.sum(data(free) ** 2))
