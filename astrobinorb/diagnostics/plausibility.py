"""Results that no pair of stars could have. Nearly always a unit or a row was wrong."""

from collections.abc import Iterator

import astropy.units as u
import numpy as np

from ..engine import elements
from ..engine.stellar_limits import HEAVIEST_PAIR, least_periastron
from ..fitting.base import Quantities
from ..fitting.orbit import OrbitSetup
from ..posterior.findings import Finding
from ..posterior.result import Result
from ..utils.statistics import SIGMA_LEVELS, weighted_quantile

#: Proxima Centauri is at 1.3 pc, and no orbit has been resolved beyond the Magellanic Clouds.
_NEAREST, _FARTHEST = 1.0 * u.pc, 100 * u.kpc
#: Two Jupiters.
_LIGHTEST = 0.002 * u.M_sun
#: The closest white dwarfs are twice as far apart, and the Galaxy's tide parts wider pairs.
_CLOSEST, _WIDEST = 0.05 * u.R_sun, 2 * u.pc
#: Above the speed of any known star that is not beside a supermassive black hole.
_FASTEST = 3000 * u.km / u.s
#: Stars collide if the periastron is under this share of that at which two Suns touch.
_COLLIDING = 0.75
#: The probability at which colliding orbits have won.
_COLLISION = 0.5
_ANY = np.inf
_LEAST_MASSES = ("mass_function", "mass1_sin3i", "mass2_sin3i")


def _tests(found: Quantities) -> Iterator[tuple[str, u.Quantity, u.Quantity, u.Quantity]]:
    """Yield a description, its values, and the least and the most that stars allow."""
    heaviest, days = HEAVIEST_PAIR * u.M_sun, found["period"].to_value(u.day)
    closest_share = 1 - found["eccentricity"]
    if "total_mass" in found:
        yield "a total mass of", found["total_mass"], _LIGHTEST, heaviest
        if "distance" in found:
            yield "a distance of", found["distance"], _NEAREST, _FARTHEST
        yield "a periastron of", found["physical_axis"] * closest_share, _CLOSEST, _WIDEST
    else:
        masses = [found[name] for name in _LEAST_MASSES if name in found]
        if "semimajor_axis" in found:
            size = found["semimajor_axis"].to_value(u.arcsec) * _NEAREST.to_value(u.pc)
            masses = [np.maximum(sum(masses), elements.total_mass(size, days) * u.M_sun)]
        if "astrometric_mass_function" in found:
            masses = [np.maximum(sum(masses), found["astrometric_mass_function"])]
        yield "a total mass of at least", sum(masses), 0 * heaviest, heaviest
        widest = elements.axis_au(HEAVIEST_PAIR, days) * u.au
        yield "a periastron of at most", widest * closest_share, _CLOSEST, _ANY * u.pc
    if "gamma" in found:
        yield "a systemic velocity of", found["gamma"], -_FASTEST, _FASTEST


def _implausible(found: Quantities, weights: np.ndarray) -> list[str]:
    """Return each result whose whole 2-sigma interval lies outside what stars allow."""
    phrases = []
    for description, values, least, most in _tests(found):
        numbers = weighted_quantile(values.value, weights, SIGMA_LEVELS[::2])
        low, median, high = numbers * values.unit
        if high < least or low > most:
            phrases.append(f"{description} {median:.3g}".replace("solMass", "M_sun"))
    return phrases


def colliding(period: u.Quantity, eccentricity: u.Quantity) -> np.ndarray:
    """Return in which orbits ordinary stars would collide at periastron."""
    return 1 - eccentricity.value < _COLLIDING * least_periastron(period.to_value(u.day))


def not_stellar(result: Result[OrbitSetup]) -> Iterator[Finding]:
    """Name the results that lie beyond all stars."""
    setup, mode = result.setup, result.modes[0]
    shown = {name: mode.quantities[name] for name in setup.summary_names(list(mode.quantities))}
    if phrases := _implausible(shown, mode.weights):
        yield Finding(
            f"no pair of stars has {' or '.join(phrases)}. The likely cause is a wrong unit: check "
            "those of the separations and the parallax (mas or arcsec), the velocities (m/s or "
            "km/s) and the epochs. For an orbit about a massive black hole, the result stands.",
            "not_stellar",
        )


def collision(result: Result[OrbitSetup]) -> Iterator[Finding]:
    """Say so if the stars would touch in most of the orbits."""
    setup = result.setup
    orbit = setup.constraints.orbits[0]
    period, e = (result.parameters[orbit + name] for name in ("period", "eccentricity"))
    weights = result.weights * colliding(period, e)
    if (share := weights.sum()) < _COLLISION or f"{orbit}eccentricity" in setup.constraints.fixed:
        return
    period, e = (
        weighted_quantile(v, weights / share, 0.5) for v in (period.to_value(u.day), e.value)
    )
    yield Finding(
        f"ordinary stars would collide at periastron in {share:.0%} of these orbits (a period of "
        f"{period:.4g} d, e = {e:.2f}), so do not quote the elements unless both are white dwarfs "
        "or denser. Such an orbit often serves one stray row: try robust=True, or a jitter.",
        "collision",
    )
