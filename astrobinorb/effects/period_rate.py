"""An orbital period that changes steadily, by mass transfer, tides or gravitational waves.

The phase is the integral of 1 / P(t), to the first order in the rate: t / P - (dP/dt) t^2 / (2 P^2)
(as in Taylor & Weisberg 1989, ApJ 345, 434).
"""

from typing import Any

import astropy.units as u
import numpy as np

from ..models.effect import Effect
from ..models.hybrid import NonlinearParameter

#: The default prior lets the phase stray by this many orbits at the ends of the data ...
_MOST_ORBITS = 2.0
#: ... and the period change by this share during them. Beyond that, higher orders would matter.
_LARGEST_CHANGE = 0.1


class PeriodRate(Effect):
    """The effect "period_rate": P(t) = ``period`` + ``period_rate`` (t - ``reference_time``).

    The rate is in s/yr. Its default prior is uniform, up to a shift of two orbits at the ends of
    the data and a change of the period by a tenth, either way. The amplitudes stay as they are.

    Parameters
    ----------
    orbit : str, optional
        Which of several orbits changes, such as "inner".

    Examples
    --------
    >>> import astrobinorb as abo
    >>> abo.SpectroscopicOrbit.with_effects("period_rate")().period_rate.unit
    Unit("s / yr")
    """

    name, always_tested = "period_rate", True
    words = "a steady change of the orbital period"
    symptom = "the orbit's period changes"
    period_rate = NonlinearParameter(
        default=0 * u.s / u.yr, description="Rate of change of the period", symbol=r"\dot{P}"
    )

    def limits(self, span: u.Quantity, period: u.Quantity) -> dict[str, tuple[Any, Any]]:
        """Return the range of ``period_rate``."""
        share = (period / span).to(u.one)
        fastest = np.minimum(8 * _MOST_ORBITS * share**2, _LARGEST_CHANGE * share)
        return {"period_rate": (-fastest, fastest)}

    def phase_shift(self, time: u.Quantity, period: u.Quantity, **parameters: Any) -> u.Quantity:
        """Return the orbits by which a lengthening period leaves the phase behind."""
        return -parameters["period_rate"].to(u.one) * (time / period) ** 2 / 2
