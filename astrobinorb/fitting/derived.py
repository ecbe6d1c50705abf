"""The quantities that follow from an orbit's parameters."""

from collections.abc import Iterable, Sequence
from typing import Any

import astropy.units as u
import numpy as np

from ..engine import elements, kepler
from ..engine.linear_terms import ACCELERATIONS, JERKS
from ..models.curves import one_orbit
from ..models.effect import Effect, effects_among, orbit_of, total_shifts
from ..models.motion import OWN_GAMMAS, hierarchy_of
from ..quantities import KM_S, split_orbit
from ..utils.statistics import centred, weighted_quantile
from . import clock
from .base import Quantities

_PARALLAX = "positions with both stars' velocities, or positions with a prior on parallax"
_MASSES = (
    "both stars' velocities with positions or an inclination; or one star's with positions and a "
    "prior on parallax, total_mass or mass1; or the primary's with priors on inclination and mass1"
)
#: When the primary is behind the secondary, and when the secondary is behind the primary.
CONJUNCTIONS = ("t_conjunction", "t_conjunction2")
NEEDS = {
    **clock.NEEDS,
    **dict.fromkeys(("A", "B", "F", "G", "semimajor_axis", "node"), "positions"),
    "inclination": "positions, or a prior on it",
    **dict.fromkeys(("parallax", "distance"), f"{_PARALLAX} or total_mass"),
    **dict.fromkeys(("total_mass", "physical_axis"), f"{_PARALLAX}, or else the two masses"),
    **dict.fromkeys(("mass1", "mass2"), _MASSES),
    **dict.fromkeys(("K1", "a1_sini"), "velocities of the primary, or timings"),
    **dict.fromkeys(("K2", "a2_sini"), "velocities of the secondary"),
    **dict.fromkeys(("mass1_sin3i", "mass2_sin3i"), "velocities of both stars"),
    **dict.fromkeys(
        ("gamma2", "gamma_difference"), "separate_gamma=True and both stars' velocities"
    ),
    "mass_ratio": f"velocities of both stars, or {_MASSES}",
    "mass_function": "velocities of one star only",
    "minimum_mass2": "velocities of the primary alone, and a prior on mass1",
    **dict.fromkeys(("gamma", *CONJUNCTIONS, "e_cos_omega1", "e_sin_omega1"), "velocities"),
    **dict.fromkeys(
        ("photocentre_axis", "astrometric_mass_function", "pm_ra_cosdec", "pm_dec", "flux_ratio"),
        "scans, or an entry in a catalogue of Gaia's",
    ),
    "rv_slope": "trend=1",
    "rv_curvature": "trend=2",
    "rv_jitter": "a prior on rv_jitter, shared by all instruments",
    "position_jitter": "a prior on position_jitter, shared by all instruments",
}
#: What a summary leaves out, as repeating what it shows ...
MINOR = ("tau", "A", "B", "F", "G", "e_cos_omega", "e_sin_omega")
#: ... and what it leaves out when there are masses.
PROJECTED = ("a1_sini", "a2_sini", "mass1_sin3i", "mass2_sin3i", "mass_function")
#: What it shows of the centre of mass's motion.
SHOWN_MOTION = ("parallax", "distance", "pm_ra_cosdec", "pm_dec", *ACCELERATIONS, *JERKS)
#: The sizes, speeds and masses, which cannot be negative.
_POSITIVE = (
    *("period", "eccentricity", "semimajor_axis", "physical_axis", "parallax", "distance"),
    *("K1", "K2", "total_mass", "mass1", "mass2", "mass_ratio", "minimum_mass2", *PROJECTED),
    *(
        "rv_jitter",
        "position_jitter",
        "scan_jitter",
        "relative_rv_jitter",
        "delay_jitter",
        "delay_amplitude",
        "astrometric_mass_function",
    ),
)
#: Each step towards a perturbed orbit's passage gains about a digit, or many.
_PASSAGE_STEPS = 8


def is_positive(name: str) -> bool:
    """Return whether a quantity is a size, a speed or a mass."""
    return split_orbit(name)[1] in _POSITIVE or name.startswith(("mass", "minimum_mass"))


def difference(values: u.Quantity, other: u.Quantity, name: str) -> np.ndarray:
    """Return a quantity less another value, in that one's unit. An angle's is the least."""
    less = values.to_value(other.unit) - other.value
    return (less + 180) % 360 - 180 if name.endswith(("omega", "omega1", "node")) else less


def opposite(angle: u.Quantity, weights: np.ndarray) -> u.Quantity:
    """Return an angle turned by 180 degrees, with its median from 0 to 360."""
    turn = 180 if weighted_quantile(angle.to_value(u.deg), weights, 0.5) < 180 else -180
    return angle + turn * u.deg


def _angles(parameters: Quantities, weights: np.ndarray, knows_node: bool) -> Quantities:
    """Return omega and the node, each in one piece about its own peak."""
    omega = parameters["omega"].to_value(u.deg)
    if "node" not in parameters:
        return {"omega": centred(omega, weights, 360.0) * u.deg}
    raw = parameters["node"].to_value(u.deg)
    node = centred(raw, weights, 360.0 if knows_node else 180.0)
    return {"omega": centred(omega + (node - raw), weights, 360.0) * u.deg, "node": node * u.deg}


def in_one_piece(
    parameters: Quantities, weights: np.ndarray, circular: bool, knows_node: bool
) -> Quantities:
    """Return the parameters with each angle, and tau, in one piece about its own peak."""
    found = parameters | _angles(parameters, weights, knows_node)
    tau = found["tau"].value
    if circular:  # folding the node may have turned omega
        tau, found["omega"] = tau - found["omega"].to_value(u.cycle), 0 * found["omega"]
    return found | {"tau": centred(tau, weights, 1.0) * u.one}


def passages(omega: Any, eccentricity: Any) -> dict[str, Any]:
    """Return the orbits from periastron to each passage that has an epoch. omega is in radians."""
    return {
        "t_periastron": 0.0,
        "t_node": kepler.phase_at_true_anomaly(-omega, eccentricity),
        "t_conjunction": kepler.conjunction_phase(omega, eccentricity),
        "t_conjunction2": kepler.conjunction_phase(omega + np.pi, eccentricity),
    }


def timing(
    parameters: Quantities, weights: np.ndarray, names: Sequence[str], to_centre: float
) -> dict[str, np.ndarray]:
    """Return the days from the data's centre to the nearest of each of some `passages`.

    ``to_centre`` is the days from the origin of tau to that centre.
    """
    period, e = parameters["period"].to_value(u.day), parameters["eccentricity"].value
    periastron = parameters["tau"].value - to_centre / period
    later = passages(parameters["omega"].to_value(u.rad), e)
    days = {name: centred(periastron + later[name], weights, 1.0, -0.5) * period for name in names}
    return (
        {n: with_effects(parameters, n, to_centre + d) - to_centre for n, d in days.items()}
        if effects_among(parameters, "")
        else days
    )


def with_effects(parameters: Quantities, name: str, days: np.ndarray) -> np.ndarray:
    """Return when one of the `passages` really is, given when it is in the fixed orbit.

    Both are days since the origin of tau.
    """
    period, e = parameters["period"].to_value(u.day), parameters["eccentricity"].value
    omega, effects = parameters["omega"].to_value(u.rad), effects_among(parameters, "")
    for _ in range(_PASSAGE_STEPS if effects else 0):
        phase, turn = total_shifts(effects, days, period, parameters)
        miss = parameters["tau"].value + passages(omega + turn, e)[name] - phase - days / period
        days = days + (miss - np.rint(miss)) * period
    return days


def phase_since(parameters: Quantities, name: str, days: np.ndarray) -> np.ndarray:
    """Return the phase from 0 to 1 since one of the `passages`, at days from tau's origin."""
    period, e = parameters["period"].to_value(u.day), parameters["eccentricity"].value
    shift, turn = total_shifts(effects_among(parameters, ""), days, period, parameters)
    passage = passages(parameters["omega"].to_value(u.rad) + turn, e)[name]
    return (days / period + shift - parameters["tau"].value - passage) % 1


def days_to_conjunction(parameters: Quantities, days: float) -> np.ndarray:
    """Return the days to the nearest eclipse of the primary, from ``days`` after tau's origin."""
    period, e = parameters["period"].to_value(u.day), parameters["eccentricity"].value
    phase, turn = total_shifts(effects_among(parameters, ""), np.array(days), period, parameters)
    orbits = parameters["tau"].value - days / period - phase
    orbits = orbits + kepler.conjunction_phase(parameters["omega"].to_value(u.rad) + turn, e)
    return (orbits - np.rint(orbits)) * period


def of_effects(effects: Iterable[Effect], values: Quantities) -> Quantities:
    """Return the parameters of those that move no orbit, and what any of them derives."""
    found: Quantities = {}
    for effect in effects:
        orbit, own = orbit_of(effect), values
        if orbit:  # the outermost pair holds the whole mass
            whole = {"total_mass": values["total_mass"]} if "total_mass" in values else {}
            own = (whole if orbit == hierarchy_of(values).orbits[-1] else {}) | one_orbit(
                values, orbit
            )
        found |= {name: values[name] for name in effect.parameter_names}
        found |= {orbit + name: value for name, value in effect.derived(own).items()}
    return found


def own_gammas(values: Quantities) -> Quantities:
    """Return the systemic velocity of each star that has one of its own."""
    stars = {star: name for star, name in OWN_GAMMAS.items() if name in values}
    return {f"gamma{star}": values["gamma"] + values[name] for star, name in stars.items()}


def eccentricity_vectors(eccentricity: u.Quantity, omegas: Quantities) -> Quantities:
    """Return e cos and e sin of each of these angles."""
    waves = {"cos": np.cos, "sin": np.sin}
    return {
        f"e_{w}_{n}": eccentricity * waves[w](angle) for n, angle in omegas.items() for w in waves
    }


def sizes_and_masses(parameters: Quantities) -> Quantities:
    """Return what Kepler's third law and the mass functions give (Section 5.3)."""
    period, e = parameters["period"].to_value(u.day), parameters["eccentricity"].value
    own = {
        star: elements.projected_axis_au(parameters[f"K{star}"].to_value(KM_S), period, e)
        for star in (1, 2)
        if f"K{star}" in parameters
    }
    found = {f"a{star}_sini": size * u.au for star, size in own.items()}
    projected = sum(own.values())
    if len(own) == 2:
        both = elements.total_mass(projected, period) / projected * u.M_sun
        found |= {"mass1_sin3i": both * own[2], "mass2_sin3i": both * own[1]}
        found["mass_ratio"] = own[1] / own[2] * u.one
    elif own:
        found["mass_function"] = elements.total_mass(projected, period) * u.M_sun
    if "mass1" in parameters:
        alone = elements.axis_au(parameters["mass1"].to_value(u.M_sun), period)
        size = elements.solve_cubic(projected, alone)
        found["minimum_mass2"] = elements.total_mass(size, period) * projected / size * u.M_sun
    if "inclination" not in parameters or not (
        len(own) == 2 or {"parallax", "mass1"} & {*parameters}
    ):
        return found

    sin_i, axis = np.sin(parameters["inclination"]).value, parameters.get("semimajor_axis")
    if len(own) == 2:
        size = projected / sin_i
    elif "parallax" in parameters:
        size = (axis / parameters["parallax"]).to_value(u.one)
    else:
        size = elements.solve_cubic(projected / sin_i, alone)
    found["physical_axis"] = size * u.au
    if axis is not None:
        found["parallax"] = axis / size
        found["distance"] = u.pc / found["parallax"].to_value(u.arcsec)
    found["total_mass"] = total = elements.total_mass(size, period) * u.M_sun
    if own:
        share2 = own[1] / (size * sin_i) if 1 in own else 1 - own[2] / (size * sin_i)
        found["mass_ratio"] = share2 / (1 - share2) * u.one
        found |= {"mass1": total * (1 - share2), "mass2": total * share2}
    return found


#: Periods differ by a turn over the span, or with fewer turns than this by one part in this many.
_FEW_TURNS, _MOST = 5.0, 0.9


def count_periods(period: np.ndarray, weights: np.ndarray, span: float) -> int:
    """Return how many periods that the time span can tell apart hold most of the probability."""
    turns = span / period
    place = np.where(turns > _FEW_TURNS, turns, _FEW_TURNS * (1 + np.log(turns / _FEW_TURNS)))
    shares = np.sort(np.bincount((place - place.min()).astype(int), weights))[::-1]
    return int(np.searchsorted(np.cumsum(shares), _MOST * weights.sum())) + 1
