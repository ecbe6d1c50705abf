"""Whether a second orbit is seen, and where two Keplerian orbits would not describe a triple."""

from collections.abc import Iterator

import astropy.units as u
import numpy as np
from astropy.constants import au, c

from ..engine import elements
from ..fitting.triple import TripleSetup
from ..fitting.triple_constraints import amplitudes_in
from ..fitting.triple_derived import projected_au
from ..kinds.velocities import Velocities
from .goodness import strain
from .result import Result

#: Below this share of the mass a companion is a planet, which the test of stability does not suit.
_PLANET = 0.02
#: In solar masses: what a pair is taken to weigh, if only velocities say how heavy star 3 is.
_TYPICAL_PAIR = 2.0
#: What a fit leaves of the perturbations, as a share of their first-order size. A simulation of
#: HIP 111805's three bodies leaves this much.
_LEFT_BY_A_FIT = 0.4


def second_orbit(result: Result) -> Iterator[str]:
    """Say so if a triple was asked for, and the data do not show two orbits."""
    found = result.fit_info.get("second_orbit")
    if found is None or found["verdict"] == "two orbits":
        return
    triple = isinstance(result.setup, TripleSetup)
    if found["verdict"] == "trend":
        advice = "Do not quote the outer orbit or the masses that rest on it."
        yield (
            "the outer orbit's arc is so short that a trend is the honest model: a parabola fits "
            f"as well. {advice if triple else 'So this is the fit of one orbit, with trend=2.'}"
        )
    else:
        advice = "Do not quote the weaker orbit." if triple else "So this is the fit of one orbit."
        yield (
            "no second orbit is detected: noise gives so good a one with a chance of "
            f"{found['false_alarm']:.2g}. {advice}"
        )


def _third(result: Result[TripleSetup]) -> float:
    """Return star 3's share of the mass; if that is unknown, a low estimate."""
    best = result.best_values
    if "outer_mass_ratio" in best:
        return float(best["outer_mass_ratio"] / (1 + best["outer_mass_ratio"]))
    if (speed := result.setup.pair_speed(best)) is None:
        return 0.0
    size = elements.axis_au(_TYPICAL_PAIR, best["outer_period"].to_value(u.day))
    return min(float(projected_au(best, "outer_", speed) / size), 0.9)


def unstable(result: Result[TripleSetup]) -> Iterator[str]:
    """Apply the test of Mardling & Aarseth (2001, MNRAS 321, 398), leniently where in doubt."""
    mode, third = result.modes[0], _third(result)
    if 0 < third < _PLANET:
        return
    found, pair = mode.quantities, 1 - third
    tilt = found.get("mutual_inclination_alternative", found.get("mutual_inclination", 180 * u.deg))
    e, periods = (
        found["outer_eccentricity"].value,
        (found["outer_period"] / found["inner_period"]).value,
    )
    needed = 2.8 * ((1 + e) / pair / np.sqrt(1 - e)) ** 0.4 * (1 - 0.3 * tilt.to_value(u.deg) / 180)
    if (chance := mode.weights @ (np.cbrt(periods**2 / pair) * (1 - e) < needed)) > 0.5:
        yield (
            f"the system would be unstable, with a probability of {chance:.0%}: star 3 comes too "
            "near the pair. One of the orbits may be wrong; if not, they are far from Keplerian."
        )


def _inner_signals(result: Result[TripleSetup]) -> Iterator[tuple[str, float]]:
    """Yield each kind of data, and the inner orbit's amplitude in its typical errors."""
    best = result.best_values
    for part in result.setup.layout.parts:
        error = np.hypot(np.sqrt(part.row_variance) * part.scale(best), part.jitter(best))
        for name, factor in amplitudes_in(part).items():
            if not name.startswith("outer_"):
                size = abs(best[name].to_value(part.unit))
                yield part.name, float(size / np.median(error[factor != 0]))


def not_keplerian(result: Result[TripleSetup]) -> Iterator[str]:
    """Name the effects that the model leaves out, where they exceed the errors."""
    best, setup, third = result.best_values, result.setup, _third(result)
    inner, outer = (best[f"{orbit}_period"].to_value(u.day) for orbit in ("inner", "outer"))
    e_in, e_out = float(best["inner_eccentricity"]), float(best["outer_eccentricity"])
    kind, strength = max(_inner_signals(result), key=lambda signal: signal[1])
    kind = {"astrometry": "positions"}.get(kind, kind).replace("_", " ")
    strength_of_tide = third * inner / outer / (1 - e_out**2) ** 1.5
    shifts = {"star 3's perturbations": _LEFT_BY_A_FIT * strength_of_tide}  # in radians of phase
    if (speed := setup.pair_speed(best)) is not None and setup.layout.velocities is not None:
        delay = (projected_au(best, "outer_", speed) * au / c).to_value(u.day)
        shifts["the light time across the outer orbit"] = (
            2 * np.pi * delay / inner / (1 - e_in) ** 1.5
        )
    for cause, shift in shifts.items():
        if shift * strength > 1:
            yield (
                f"{cause} would shift the {kind} by about {shift * strength:.2g} times their "
                "errors, which two Keplerian orbits leave out. The error bars may be too small."
            )
    timed = next(
        (part for part in setup.layout.parts if isinstance(part, Velocities)), setup.layout.parts[0]
    )
    turned = 360 * 0.75 * strength_of_tide * np.ptp(timed.time) / outer
    omega = result.modes[0].values("inner_omega").value
    if np.ptp(omega) > 0 and turned > 3 * (
        error := np.sqrt(np.cov(omega, aweights=result.modes[0].weights))
    ):
        yield (
            f"the inner periastron would turn by about {turned:.2g} degrees during the data, and "
            f"its error is {error:.2g}. The model leaves that out, so inner_omega is only a mean."
        )


def strained_ties(result: Result[TripleSetup]) -> Iterator[str]:
    """Say if the amplitudes fit far better when no masses lie behind them."""
    if cost := strain(
        result.fit_info, result.setup, result.modes[0].parameters, result.modes[0].weights
    ):
        yield (
            f"the amplitudes do not suit three masses and one parallax: chi^2 is {cost:.0f} lower "
            "without them. Check which star each velocity belongs to, close_pair, and flux_ratio."
        )


CHECKS = [unstable, not_keplerian, strained_ties]
