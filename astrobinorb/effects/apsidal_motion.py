"""A line of apsides that turns steadily, as tides, rotation, relativity or a third body make it.

The relativistic rate is 6 pi G M / (c^2 a (1 - e^2)) in each orbit (Einstein 1915; for two
comparable masses, Robertson 1938, Ann. Math. 39, 101).
"""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.constants import G, c

from ..models.effect import Effect
from ..models.hybrid import NonlinearParameter
from ..quantities import Declaration, declare

#: The default prior allows so many turns during the data: few apsidal periods are under a decade.
_MOST_TURNS = 5.0
#: Nor more than so many in one orbit. Beyond that the orbit is no turning ellipse.
_MOST_TURNS_IN_AN_ORBIT = 0.1


class ApsidalMotion(Effect):
    """The effect "apsidal_motion": omega(t) = omega + ``omega_rate`` (t - ``reference_time``).

    ``period`` is then the anomalistic one, from periastron to periastron. The default prior on the
    rate is uniform, up to five turns during the data and a tenth of a turn an orbit, either way.
    The posterior also has ``apsidal_period``, ``sidereal_period`` and, if the masses are known,
    ``relativistic_rate`` and ``relativistic_share``.

    Parameters
    ----------
    orbit : str, optional
        Which of several orbits turns, such as "inner".

    Examples
    --------
    >>> import astropy.units as u
    >>> import astrobinorb as abo
    >>> turning = abo.SpectroscopicOrbit.with_effects("apsidal_motion")
    >>> turning(omega_rate=2 * u.deg / u.yr).omega_rate.quantity
    <Quantity 2. deg / yr>
    """

    name, needs_eccentricity, always_tested = "apsidal_motion", True, True
    words = "apsidal motion at a constant rate"
    symptom = "the periastron turns"
    omega_rate = NonlinearParameter(
        default=0 * u.deg / u.yr, description="Rate of apsidal motion", symbol=r"\dot{\omega}"
    )

    def limits(self, span: u.Quantity, period: u.Quantity) -> dict[str, tuple[Any, Any]]:
        """Return the range of ``omega_rate``."""
        fastest = np.minimum(_MOST_TURNS / span, _MOST_TURNS_IN_AN_ORBIT / period) * u.cycle
        return {"omega_rate": (-fastest, fastest)}

    def omega_shift(self, time: u.Quantity, period: u.Quantity, **parameters: Any) -> u.Quantity:
        """Return the angle that the apsides have turned by."""
        return parameters["omega_rate"] * time

    def derived(self, values: Mapping[str, u.Quantity]) -> dict[str, u.Quantity]:
        """Return the other two periods, and what relativity accounts for."""
        period, turns = values["period"], values["omega_rate"] / u.cycle
        with np.errstate(divide="ignore"):
            found = {"apsidal_period": np.abs(1 / turns).to(u.yr)}
            found["sidereal_period"] = (period / (1 + (turns * period).to(u.one))).to(u.yr)
            if "total_mass" in values:
                speed = np.cbrt((2 * np.pi * G * values["total_mass"] / period / c**3).to(u.one))
                rate = 3 * speed**2 / (1 - values["eccentricity"] ** 2) / period
                found["relativistic_rate"] = (rate * u.cycle).to(u.deg / u.yr)
                found["relativistic_share"] = (rate / turns).to(u.one)
        return found if np.all(turns != 0) else {}


declare(
    "Orbit",
    Declaration("apsidal_period", u.yr, "Apsidal period", "U"),
    Declaration("sidereal_period", u.day, "Sidereal period", r"P_\mathrm{s}"),
    Declaration(
        "relativistic_rate", u.deg / u.yr, "Relativistic apsidal rate", r"\dot{\omega}_\mathrm{GR}"
    ),
    Declaration(
        "relativistic_share",
        u.one,
        "Relativistic share",
        r"\dot{\omega}_\mathrm{GR} / \dot{\omega}",
    ),
)
