"""An orbit that is seen late, by the time that light takes to cross the motion which carries it.

The delay is z / c, where z is how much farther the pair's centre of mass is (Irwin 1952, ApJ 116,
211): the integral of its radial velocity, less the systemic one.
"""

from collections.abc import Collection
from typing import Any

import astropy.units as u
from astropy.constants import c

from ..engine.hierarchy import Hierarchy, Observable
from ..exceptions import InputError
from ..models.effect import Effect, orbit_of
from ..models.motion import HIERARCHY_MARK, Motion
from ..quantities import TREND_EPOCH, split_orbit

_ELEMENTS = ("period", "eccentricity", "tau", "omega", "K1", "K2")


class LightTime(Effect):
    """The effect "light_time": a close pair is delayed by its outer orbits, or by a ``trend``.

    It adds no parameter. The pair's period and epochs are then those without that delay.

    Parameters
    ----------
    orbit : str, optional
        Which inner orbit is delayed. By default the first.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> abo.TripleOrbit.with_effects("light_time").param_names == abo.TripleOrbit.param_names
    True
    """

    name = "light_time"
    words = "the light time across a wider orbit"
    uses = ("pair_is_secondary", "rv_slope", "rv_curvature", TREND_EPOCH)

    def _used_among(self, names: Collection[str]) -> list[str]:
        each = ((name, *split_orbit(name)) for name in names)
        others = [
            n for n, orbit, stem in each if orbit not in ("", orbit_of(self)) and stem in _ELEMENTS
        ]
        marks = [name for name in names if name.startswith(HIERARCHY_MARK)]
        return [*super()._used_among(names), *others, *marks]

    def _in(self, hierarchy: Hierarchy) -> Effect:
        if orbit_of(self) not in ("", *hierarchy.orbits[:-1]):
            raise InputError("has a light time only in its closest pair, or another inner one")
        return type(self)((orbit_of(self) or hierarchy.orbits[0])[:-1])

    def _refuse_without(self, known: Collection[str]) -> None:
        if not any(split_orbit(name)[1] in ("rv_slope", "K1", "K2") for name in known):
            raise InputError(
                f"{self} has no use here: it needs trend=1, or a triple with velocities or "
                "timings of its close pair"
            )

    def phase_shift(self, time: u.Quantity, period: u.Quantity, **parameters: Any) -> u.Quantity:
        """Return the orbits by which the pair is seen late."""
        delay = 0 * time
        if orbit := orbit_of(self):
            outer = Motion(parameters, time.to_value(u.day))
            delay = delay + outer.of(Observable("delay", outer.hierarchy.pair_in(orbit).name)) * u.s
        for power, name, factorial in ((2, "rv_slope", 2), (3, "rv_curvature", 6)):
            if name in parameters:
                since = time - parameters[TREND_EPOCH]
                delay = delay + parameters[name] * since**power / (factorial * c)
        return -delay / period
