"""The ways round that an orbit may lie, each of which is sampled apart.

Weak data leave two senses of motion, and weak velocities two ascending nodes. These are far apart
at one period, eccentricity and tau, so that no one Gaussian covers them.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..amplitudes.base import Physics


class Side(NamedTuple):
    """One orbit's share of a branch.

    ``tilts`` are the limits of the inclination in radians, if it is seen on the sky. ``flipped``
    takes the half circle of omega that the velocities favour less.
    """

    tilts: tuple[float, float] | None
    flipped: bool


#: A side for each orbit.
Branch = dict[str, Side]


def _sides(physics: Physics, orbit: str) -> Iterator[Side]:
    shapes = {signal.shape for signal in physics.signals.values() if signal.orbit == orbit}
    prior = physics.inclinations.get(orbit)
    low, high = np.radians(prior.support()) if prior else (0.0, np.pi)
    halves = [(low, min(high, np.pi / 2)), (max(low, np.pi / 2), high)]
    ranges = [(low, high)] if low == high else [half for half in halves if half[0] < half[1]]
    for tilts in ranges if "sky" in shapes else [None]:
        for flipped in (False, True) if shapes & {"primary", "secondary"} else (False,):
            yield Side(tilts, flipped)


def branches(physics: Physics) -> list[Branch]:
    """Return branches that between them hold every orientation once."""
    orbits = dict.fromkeys(s.orbit for s in physics.signals.values() if s.shape != "number")
    choices = itertools.product(*(_sides(physics, orbit) for orbit in orbits))
    return [dict(zip(orbits, sides, strict=True)) for sides in choices]
