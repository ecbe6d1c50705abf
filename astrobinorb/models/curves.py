"""What an orbit's elements predict, without the cost of building a model for each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import astropy.units as u
import numpy as np

from ..engine import elements, kepler
from ..engine.linear_terms import CLOCK, GAMMA_DIFFERENCE, ORBITS
from ..utils.epochs import to_days
from .orbits import KM_S, OrbitModel

#: For stars 2 and 3, the name of its own systemic velocity less star 1's.
OWN_GAMMAS = {2: GAMMA_DIFFERENCE, 3: "gamma3_difference"}
_CAMPBELL = ("semimajor_axis", "inclination", "omega", "node")
#: Each path on the sky: how its outputs begin, its axis, and the side of the secondary it is on.
_PATHS = (("", "semimajor_axis", 1), ("photocentre_", "photocentre_axis", -1))


def one_orbit(values: Mapping[str, u.Quantity], orbit: str) -> dict[str, u.Quantity]:
    """Return one of a triple's orbits under a binary's names, with any systemic velocity."""
    own = {name.removeprefix(orbit): v for name, v in values.items() if name.startswith(orbit)}
    return own | {name: values[name] for name in ("gamma", CLOCK[0]) if name in values}


def _of_triple(parameters: Mapping[str, u.Quantity], days: np.ndarray) -> dict[str, np.ndarray]:
    inner, outer = (curves(one_orbit(parameters, orbit), days) for orbit in ORBITS)
    swapped = np.any(parameters["pair_is_secondary"] != 0)
    found: dict[str, np.ndarray] = {
        name: inner[name] for name in ("east", "north") if name in inner
    }
    if "wobble_axis" in parameters and "east" in outer:
        size = {"semimajor_axis": parameters["wobble_axis"] * (-1 if swapped else 1)}
        wobble = curves(one_orbit(parameters, ORBITS[0]) | size, days)
        found |= {f"outer_{name}": outer[name] + wobble[name] for name in ("east", "north")}
    for name in [name for name in inner if name.startswith("photocentre") and name in outer]:
        found[name] = inner[name] + outer[name]
    if "delay" in inner and (speed := parameters.get(f"outer_K{1 + swapped}")) is not None:
        pair_alone = one_orbit(parameters, ORBITS[1]) | {"K1": speed * (-1 if swapped else 1)}
        found["delay"] = inner["delay"] + curves(pair_alone, days)["delay"]
    pair, third = ("rv2", "rv1") if swapped else ("rv1", "rv2")
    if pair in outer:
        carried = outer[pair] - np.reshape(parameters["gamma"].to_value(KM_S), (-1, 1))
        found |= {name: inner[name] + carried for name in ("rv1", "rv2") if name in inner}
    return _with_own_gammas(found | ({"rv3": outer[third]} if third in outer else {}), parameters)


def _with_own_gammas(
    found: dict[str, np.ndarray], parameters: Mapping[str, u.Quantity]
) -> dict[str, np.ndarray]:
    for star, name in OWN_GAMMAS.items():
        if name in parameters and (curve := f"rv{star}") in found:
            found[curve] = found[curve] + np.reshape(parameters[name].to_value(KM_S), (-1, 1))
    return found


def curves(parameters: Mapping[str, u.Quantity], days: np.ndarray) -> dict[str, np.ndarray]:
    """Return offsets on the sky in arcsec and velocities in km/s, of shape (draws, epochs).

    ``days`` count from the origin of tau. Beside a clock's terms, there is also the primary's
    delay in seconds that the orbit makes.
    """
    if "inner_period" in parameters:
        return _of_triple(parameters, days)

    def column(name: str, unit: u.UnitBase) -> np.ndarray:
        return np.reshape(parameters[name].to_value(unit), (-1, 1))

    e, omega = column("eccentricity", u.one), column("omega", u.rad)
    phase = days / column("period", u.day) - column("tau", u.one)
    found: dict[str, np.ndarray] = {}
    if "node" in parameters:
        x, y = kepler.position_basis(phase, e)
        angles = np.cos(column("inclination", u.rad)), omega, column("node", u.rad)
        for start, axis, side in _PATHS:
            if axis in parameters:
                A, B, F, G = elements.thiele_innes(side * column(axis, u.arcsec), *angles)
                found |= {f"{start}east": B * x + G * y, f"{start}north": A * x + F * y}
    if "gamma" in parameters:
        curve, gamma = kepler.velocity_curve(phase, e, omega), column("gamma", KM_S)
        if "K1" in parameters:
            found["rv1"] = gamma - column("K1", KM_S) * curve
        if "K2" in parameters:
            found["rv2"] = gamma + column("K2", KM_S) * curve
    if CLOCK[0] in parameters and "K1" in parameters:
        x, y = kepler.position_basis(phase, e)
        size = column("K1", KM_S) * elements.delay_per_speed(column("period", u.day), e)
        found["delay"] = -size * (x * np.sin(omega) + y * np.cos(omega))
    return _with_own_gammas(found, parameters)


@dataclass(frozen=True)
class Orbit:
    """One orbit. Times are days of TT since J2000, and ``origin`` is that of tau."""

    values: Mapping[str, u.Quantity]
    origin: float

    @classmethod
    def of(cls, model: OrbitModel) -> Self:
        """Return a model's orbit."""
        parameters = {name: getattr(model, name) for name in model.param_names}
        values = {name: one.value * (one.unit or u.one) for name, one in parameters.items()}
        if "A" in values:  # an orbit of no size has no inclination
            values |= {name: np.nan_to_num(getattr(model, name)) for name in _CAMPBELL}
        return cls(values, float(to_days(model.reference_time)))

    @property
    def period(self) -> float:
        """The period, in days."""
        return float(self.values["period"].to_value(u.day))

    @property
    def periastron(self) -> float:
        """A time of periastron."""
        return self.origin + float(self.values["tau"]) * self.period

    def at(self, days: np.ndarray) -> dict[str, np.ndarray]:
        """Return each of `curves` that it has."""
        return {name: curve[0] for name, curve in curves(self.values, days - self.origin).items()}
