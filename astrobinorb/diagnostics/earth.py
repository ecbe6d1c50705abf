"""An orbit that is the Earth's own: the barycentric correction is missing or wrong."""

from collections.abc import Iterator

import astropy.units as u
import numpy as np

from ..fitting.orbit import OrbitSetup
from ..posterior.findings import Finding
from ..posterior.result import Result
from ..utils.statistics import weighted_quantile

#: The Earth's sidereal period in days, and its eccentricity.
_YEAR, _ECCENTRICITY = 365.25636, 0.0167
#: In km/s: twice the Earth's speed, as a correction of the wrong sign gives, and a little more.
_FASTEST = 62.0
#: The Earth's rotation and the Moon are left in such data too, and pull a fit by up to this much.
_PERIOD_SLACK, _ECCENTRICITY_SLACK = 0.003, 0.05
#: A solution is looked at if it has this probability, and knows its period to this share.
_LIKELY, _KNOWN = 0.05, 0.2
#: Its 4-sigma interval must hold the Earth's values.
_LEVELS = np.array([3e-5, 1 - 3e-5])
_REMEDIES = {
    "velocity": "Check that the velocities have the barycentric correction, with the right sign.",
    "timing": "Check that the dates are barycentric (BJD); if they are not, read them with "
    "to_barycentric='geocentric'.",
}


def advice_for_a_year(setup: OrbitSetup, noun: str, days: float) -> str:
    """Return what to check if a period in some rows cannot be told from a year; or else nothing."""
    if noun not in _REMEDIES or abs(1 / days - 1 / _YEAR) * max(setup.layout.span, days) > 0.5:
        return ""
    return f"That is the period of the Earth's own orbit. {_REMEDIES[noun]} "


def _is_the_earths(mode: Result[OrbitSetup], orbit: str) -> bool:
    def limits(name: str, unit: u.UnitBase) -> np.ndarray:
        return weighted_quantile(mode.values(orbit + name).to_value(unit), mode.weights, _LEVELS)

    speeds = [name for name in ("K1", "K2") if orbit + name in mode.quantities]
    if len(speeds) != 1:  # the Earth moves two stars together, and an orbit moves them apart
        return False
    shortest, longest = limits("period", u.day) / _YEAR
    return bool(
        shortest - _PERIOD_SLACK < 1 < longest + _PERIOD_SLACK
        and longest - shortest < 2 * _KNOWN
        and limits("eccentricity", u.one)[0] < _ECCENTRICITY + _ECCENTRICITY_SLACK
        and limits(speeds[0], u.km / u.s)[0] < _FASTEST
    )


def earths_orbit(result: Result[OrbitSetup]) -> Iterator[Finding]:
    """Say so if velocities or timings alone give an orbit that could be the Earth's."""
    setup = result.setup
    nouns = [part.noun for part in setup.layout.parts]
    if not set(nouns) <= _REMEDIES.keys():  # nothing on the sky would follow the Earth like that
        return
    for orbit in setup.constraints.orbits:
        likely = [mode for mode in result.modes if mode.probability > _LIKELY]
        if any(_is_the_earths(mode, orbit) for mode in likely):
            yield Finding(
                f"the {orbit.replace('_', ' ')}orbit may be the Earth's own: its period is a year, "
                "it is nearly circular, and the Earth's motion can give its size. Then there is no "
                f"such companion. {' '.join(_REMEDIES[noun] for noun in nouns)}",
                "earths_orbit",
            )
