"""Minima of an eccentric eclipsing pair whose apsides turn: the two kinds swing in opposite senses.

A star is behind when its true anomaly is 90 degrees less its omega. The minimum is then late by
the mean anomaly less the true one, times the sidereal P / (2 pi). That is exact for an orbit that
is seen edge on, and is the sum of the series of Gimenez & Bastero (1995, Ap&SS 226, 99).
"""

from collections.abc import Iterator, Mapping
from typing import Any

import astropy.units as u
import numpy as np

from ..engine import kepler
from ..exceptions import InputError
from ..kinds.row_effect import MinimaEffect, Probe, Values
from ..kinds.timings import SECONDARY_OFFSET, Timings
from ..models.hybrid import NonlinearParameter
from ..quantities import Declaration, declare
from ..utils.phrases import Remark, phrase

#: The default priors end at this eccentricity, and at this many turns during the timings.
_MOST_ECCENTRIC, _MOST_TURNS = 0.8, 10.0
#: The first guess tries rates this many turns apart, and keeps this many of the best.
_TURNS_STEP, _GUESSES = 0.04, 4
#: Beside each, both kinds of minimum share a polynomial of this degree, for any third body.
_COMMON_DEGREE = 3
_FEWEST_OF_EACH = 3
#: Omega is taken at the calculated time, and then at the minimum itself.
_STEPS = 2
_YEAR, _DAY = u.yr.to(u.day), u.day.to(u.s)


def _opposite_waves(part: Timings, radians_a_day: float) -> np.ndarray:
    angle = radians_a_day * (part.time - part.clock_epoch)
    return np.column_stack([np.cos(angle), np.sin(angle)]) * (2 * part.is_secondary - 1)[:, None]


def _periodogram(part: Timings, step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return rates in radians a day, and at each the chi^2 and the two `_opposite_waves`."""
    span, weight = np.ptp(part.time), part.variance_at({})[:, None] ** -0.5
    degree = min(_COMMON_DEGREE, len(part) // 8 + 1)
    common = np.polynomial.legendre.legvander(2 * (part.time - part.clock_epoch) / span, degree)
    basis = np.linalg.qr(common * weight)[0]
    rates = 2 * np.pi / span * np.arange(step / 2, _MOST_TURNS, step)
    columns = np.array([np.column_stack([_opposite_waves(part, r), part.value]) for r in rates])
    columns = columns * weight - basis @ (basis.T @ (columns * weight))
    gram = columns.transpose(0, 2, 1) @ columns
    waves = np.linalg.pinv(gram[:, :2, :2], hermitian=True) @ gram[:, :2, 2:]
    return rates, gram[:, 2, 2] - (gram[:, 2:, :2] @ waves).ravel(), waves[..., 0]


def _has_both_kinds(part: Timings) -> bool:
    fewer = min(part.is_secondary.sum(), (~part.is_secondary).sum())
    return part.ephemeris is not None and fewer >= _FEWEST_OF_EACH


class ClockApsidalMotion(MinimaEffect):
    """The effect "clock_apsidal_motion", for the eclipsing pair behind some times of minimum.

    ``clock_omega`` is that of the star which is behind at a primary minimum, at the model's
    ``reference_time``. The default priors are uniform: ``clock_eccentricity`` up to 0.8, and
    ``clock_omega_rate`` from zero to ten turns during the timings. ``clock_period`` is the sidereal
    period; the posterior also has ``clock_anomalistic_period`` and ``clock_apsidal_period``.

    Parameters
    ----------
    argument : None

    Examples
    --------
    >>> ClockApsidalMotion().parameter_names
    ('clock_eccentricity', 'clock_omega', 'clock_omega_rate')
    """

    name, always_tested = "clock_apsidal_motion", True
    words = "apsidal motion of the pair whose minima are timed"
    clock_eccentricity = NonlinearParameter(
        default=0.0, description="Clock's eccentricity", symbol=r"e_\mathrm{c}"
    )
    clock_omega = NonlinearParameter(
        default=0 * u.deg, description="Clock's argument of periastron", symbol=r"\omega_\mathrm{c}"
    )
    clock_omega_rate = NonlinearParameter(
        default=0 * u.deg / u.yr,
        description="Clock's rate of apsidal motion",
        symbol=r"\dot{\omega}_\mathrm{c}",
    )

    def prepare(self, part: Timings) -> None:
        if not _has_both_kinds(part):
            raise InputError(
                f"{self} needs an ephemeris, and at least {_FEWEST_OF_EACH} primary and "
                f"{_FEWEST_OF_EACH} secondary minima"
            )
        part.zero_points.pop(SECONDARY_OFFSET, None)  # that is e cos(omega)

    def delays(
        self, part: Timings, calculated: np.ndarray, secondary: Any, values: Values, origin: float
    ) -> np.ndarray:
        assert part.ephemeris is not None
        rate, sidereal = values["clock_omega_rate"].to_value(u.rad / u.day), part.ephemeris.period
        days: Any = 0.0
        for _ in range(_STEPS):
            omega = values["clock_omega"].to_value(u.rad) + rate * (calculated + days - origin)
            anomaly = np.pi / 2 - omega + np.pi * secondary
            late = kepler.phase_at_true_anomaly(anomaly, values["clock_eccentricity"].value)
            late = late - anomaly / (2 * np.pi)
            days = (late - np.rint(late)) * sidereal
        return days * _DAY

    def guesses(self, part: Timings, origin: float) -> list[dict[str, float]]:
        assert part.ephemeris is not None
        rates, chi2, waves = _periodogram(part, _TURNS_STEP)
        # To the first order, a secondary minimum is late by e P cos(omega) / pi.
        vectors = np.pi * (waves[:, 0] - 1j * waves[:, 1]) / (part.ephemeris.period * _DAY)
        chi2 = np.where(np.abs(vectors) < _MOST_ECCENTRIC, chi2, 2 * chi2.max() + np.abs(vectors))
        dips = np.flatnonzero((chi2 <= np.r_[chi2[1:], np.inf]) & (chi2 < np.r_[np.inf, chi2[:-1]]))
        return [
            {
                "clock_eccentricity": min(abs(vectors[j]), 0.9 * _MOST_ECCENTRIC),
                "clock_omega": np.degrees(
                    np.angle(vectors[j]) + rates[j] * (origin - part.clock_epoch)
                )
                % 360,
                "clock_omega_rate": np.degrees(rates[j]) * _YEAR,
            }
            for j in dips[np.argsort(chi2[dips])[:_GUESSES]]
        ]

    def guessed(self, part: Timings, origin: float) -> tuple[np.ndarray, float]:
        best = self.guesses(part, origin)[0]
        values = {
            name: value * (self.parameters[name].unit or u.one) for name, value in best.items()
        }
        added = self.added(part, part.value, values, origin)
        return added, float(np.ptp(added))

    def ranges(self, part: Timings, origin: float) -> dict[str, tuple[float, float]]:
        likeliest = self.guesses(part, origin)[0]["clock_omega"]
        return {
            "clock_eccentricity": (0.0, _MOST_ECCENTRIC),
            "clock_omega": (likeliest - 180, likeliest + 180),
            "clock_omega_rate": (0.0, 360 * _MOST_TURNS * _YEAR / np.ptp(part.time)),
        }

    def derived(self, values: Mapping[str, u.Quantity]) -> dict[str, u.Quantity]:
        """Return the other two periods."""
        turns, sidereal = values["clock_omega_rate"] / u.cycle, values["clock_period"]
        found = {"clock_anomalistic_period": sidereal / (1 - (turns * sidereal).to(u.one))}
        return found | (
            {"clock_apsidal_period": abs(1 / turns).to(u.yr)} if np.all(turns != 0) else {}
        )

    def remark(self, part: Timings) -> str:
        text = "The clock is taken to be seen edge on, and {} is its sidereal period."
        return Remark(text.format("clock_period"), phrase(text.format(r"$P_\mathrm{c}$")))

    @classmethod
    def probes(cls, part: Timings, predicted: np.ndarray) -> Iterator[Probe]:
        if _has_both_kinds(part):
            rates, chi2, _ = _periodogram(part, 5 * _TURNS_STEP)
            cause = "the primary and the secondary minima swing in opposite senses"
            yield Probe(cls(), _opposite_waves(part, rates[chi2.argmin()]), cause, len(rates) // 2)


declare(
    "Clock",
    Declaration("clock_anomalistic_period", u.day, "Clock's anomalistic period", r"P_\mathrm{a}"),
    Declaration("clock_apsidal_period", u.yr, "Clock's apsidal period", r"U_\mathrm{c}"),
)
