"""The option ``eclipsing``: the times of minimum are those of the pair whose orbit is fitted.

A minimum is taken to be a conjunction, at which the true anomaly of the star behind is 90 degrees
less its omega. That is exact for an orbit that is seen edge on.
"""

from typing import Any

import astropy.units as u
import numpy as np

from ..engine import kepler
from ..engine.hierarchy import CLOSE_PAIR
from ..exceptions import InputError
from ..kinds.row_effect import MinimaEffect, Values
from ..kinds.timings import SECONDARY_OFFSET, Timings
from ..models.curves import one_orbit
from ..models.effect import effects_among, total_shifts
from ..models.motion import hierarchy_of

#: The engine's coordinate in omega's place: the delay of the middle minimum, in seconds.
MINIMUM_DELAY = "minimum_delay"
#: Steps towards a perturbed orbit's conjunction. Each gains about e times the turn in an orbit.
_STEPS = 3
_DAY = u.day.to(u.s)


def _line(part: Timings) -> tuple[np.ndarray, np.ndarray]:
    """Return the best constant, slope per day and secondary offset, and the delays they give."""
    design = np.column_stack([np.ones(len(part)), part.time - part.clock_epoch, part.is_secondary])
    weight = part.variance_at({}) ** -0.5
    line = np.linalg.lstsq(design * weight[:, None], part.value * weight, rcond=None)[0]
    return line, design @ line


def own_period(part: Timings) -> float:
    """Return the period in days that the minima give by themselves."""
    assert part.ephemeris is not None
    return float(part.ephemeris.period / (1 - _line(part)[0][1] / _DAY))


class Eclipsing(MinimaEffect):
    """The closest pair's period and conjunctions take the place of the clock's own terms."""

    name = "eclipsing"
    words = "the pair's own eclipses as its conjunctions"

    def prepare(self, part: Timings) -> None:
        if part.ephemeris is None:
            raise InputError("eclipsing needs times of minimum with an ephemeris, not bare delays")
        if part.effects:
            raise InputError(f"eclipsing cannot go with {part.effects[0]}: use apsidal_motion")
        of_clock = {*part.drifts(part.table), SECONDARY_OFFSET}
        part.zero_points = {n: rows for n, rows in part.zero_points.items() if n not in of_clock}
        part.clock, part.own_period = CLOSE_PAIR, own_period(part)

    def delays(
        self, part: Timings, calculated: np.ndarray, secondary: Any, values: Values, origin: float
    ) -> np.ndarray:
        assert part.ephemeris is not None
        orbit = one_orbit(values, hierarchy_of(values).orbits[0])
        period, e = orbit["period"].to_value(u.day), orbit["eccentricity"].value
        omega = orbit["omega"].to_value(u.rad) + np.pi * secondary
        effects, cycle = effects_among(orbit, ""), part.ephemeris.period
        days: Any = calculated - origin
        for _ in range(_STEPS if effects else 1):
            phase, turn = total_shifts(effects, days, period, orbit)
            late = (
                days / period
                + phase
                - orbit["tau"].value
                - kepler.conjunction_phase(omega + turn, e)
            )
            days = days - (late - np.rint(late)) * (cycle if effects else period)
        return (days + origin - calculated) * _DAY

    def ranges(self, part: Timings, origin: float) -> dict[str, tuple[float, float]]:
        middle, reach = _line(part)[0][0], own_period(part) * _DAY / 2
        return {MINIMUM_DELAY: (middle - reach, middle + reach)}

    def guesses(self, part: Timings, origin: float) -> list[dict[str, float]]:
        return [{MINIMUM_DELAY: _line(part)[0][0]}]

    def guessed(self, part: Timings, origin: float) -> tuple[np.ndarray, float]:
        return _line(part)[1], own_period(part) * _DAY

    def remark(self, part: Timings) -> str:
        return "The minima are taken to be conjunctions, with star 1 behind at the primary ones."
