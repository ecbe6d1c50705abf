"""A triple's model with its observations."""

from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..engine.geometry.amplitudes.triple_sizes import signal_of
from ..exceptions import InputError, UnconstrainedError
from ..kinds.base import term_unit
from ..models.curves import ORBITS, OWN_GAMMAS, one_orbit
from ..models.orbits import KM_S
from ..models.triple import with_sides_swapped
from ..priors import TRIPLE_PRIORS
from . import clock, derived, triple_derived
from .base import FitSetup, Quantities
from .orbit import OrbitSetup
from .photocentre import SHOWN_MOTION, binary_setup, isotropic_by_default
from .selection import model_for
from .triple_constraints import TripleConstraints, amplitudes_in

if TYPE_CHECKING:
    from ..engine.blocks import Block
    from ..engine.geometry.base import Geometry
    from ..engine.sampling.target import Columns
    from ..engine.space import Coordinates

_PASSAGES = ("t_periastron", "t_node", "t_conjunction")
#: Beside accelerations, each node is sought in so many parts of the circle: fewer than a binary's,
#: since the two orbits' numbers multiply.
_NODE_SECTORS = 3
_MASSES = ("mass1", "mass2", "mass3", "inner_total_mass", "total_mass")
#: What the engine calls some results.
_OWN_NAMES = {"a_in": ("inner_physical_axis", u.au), "a_out": ("outer_physical_axis", u.au)}


class TripleSetup(OrbitSetup):
    """Positions of either pair, velocities of any of the three stars, and scans."""

    epoch_names = tuple(orbit + name for orbit in ORBITS for name in _PASSAGES)
    epoch_names += (clock.CLOCK_EPOCH, *clock.MINIMA)
    whose = MappingProxyType({o + n: star for o in ORBITS for n, star in OrbitSetup.whose.items()})
    family, needs = "triple", triple_derived.NEEDS
    constraints: TripleConstraints
    constraints_class = TripleConstraints

    def __init__(
        self, model: Any, observations: Any, settings: Any, centre: float | None = None
    ) -> None:
        self._as_given = settings
        super().__init__(model, observations, isotropic_by_default(settings), centre)
        self._engine_origin = self.centre
        self._swapped = bool(getattr(self.layout.positions, "pair_is_secondary", False))
        #: The amplitudes that the data show, named as in the model.
        self.measured = set(self._as_in_model(dict.fromkeys(self.constraints.measured, 1)))

    def _as_in_model(self, values: dict) -> dict:
        return with_sides_swapped(values) if self._swapped else values

    def pair_speed(self, values: Quantities) -> u.Quantity | None:
        """Return the close pair's semi-amplitude in the outer orbit, if it is known."""
        return values.get("outer_K2" if self._swapped else "outer_K1")

    def blocks(self, origin: float) -> "list[Block]":
        """Return the blocks. To the engine, the outer orbit is that of star 3 about the pair."""
        from ..engine.blocks.triple_rows import in_triple

        measured = partial(amplitudes_in, published=self.constraints.published_orbit)
        return [
            in_triple(plain, {n: (signal_of(n), f) for n, f in measured(part).items()})
            for part, plain in zip(self.layout.parts, super().blocks(origin), strict=True)
        ]

    def space(self) -> "Coordinates":
        from ..engine.triple_space import TripleSpace
        from .problem_parts import orbit_space

        inner, outer = (orbit_space(self.layout, self.constraints, orbit) for orbit in ORBITS)
        return TripleSpace(dict(zip(ORBITS, (replace(inner, noise={}), outer), strict=True)))

    def geometry(self, parallax_centre: float) -> "Geometry":
        from ..engine.geometry.amplitudes.triple import TripleLaw
        from ..engine.geometry.shared_masses.draws import SharedMassGeometry

        plan, densities = self.constraints.plan, self.constraints.densities
        isotropic = self.settings.priors.geometry == "isotropic"
        smallest_axis = (self.layout.positions or self.layout.parts[0]).finest
        law = TripleLaw(plan, densities, isotropic, smallest_axis, parallax_centre)
        if "accelerations" in self.data_sets:
            resolved = [orbit for orbit in ORBITS if f"{orbit}semimajor_axis" in plan.measured]
            law.node_sectors = {orbit: _NODE_SECTORS for orbit in ORBITS if orbit not in resolved}
        return SharedMassGeometry(law)

    def _simpler(self, verdict: dict[str, Any]) -> FitSetup | None:
        """With no second orbit, go on as a binary if nothing says that there is one."""
        from ..engine.detection.second_orbit import TREND, TWO

        if (found := verdict["second_orbit"]["verdict"]) == TWO:
            return None
        trend = found == TREND
        asked = self.constraints.fixed.keys() | self.constraints.densities.keys()
        seen = any(part.third_star_rows.any() for part in self.layout.parts)
        if seen or self.constraints.period_given or asked & set(TRIPLE_PRIORS):
            return None
        settings = replace(self._as_given, companions=1)
        if trend and self.layout.timings is not None:
            settings = replace(settings, period_change=True)
        if trend and (self.layout.velocities is not None or self.layout.timings is None):
            settings = replace(settings, trend=2)
        model = model_for(self.observations, 1)(reference_time=self.model._reference_time)
        if "gamma" in self.constraints.fixed:
            model.gamma.value, model.gamma.fixed = self.constraints.fixed["gamma"], True
        try:
            return binary_setup(model, self.observations, settings)
        except InputError:  # it has no use for one of the priors
            return None

    def period_scan(self) -> QTable:
        raise UnconstrainedError("there is no period scan: a triple has two periods")

    def log_prior_volume(self) -> float:
        raise UnconstrainedError("there is no evidence for a triple: its amplitudes are unbounded")

    def _ranges(self) -> dict[str, u.Quantity]:
        return self._orbit_ranges() | self._noise_ranges()

    def prior_ends(self) -> dict[str, u.Quantity]:
        speeds = {name: [0, np.inf] * KM_S for name in self.measured if "_K" in name}
        if "third" in self.constraints.plan.chain.known:
            speeds["outer_mass_ratio"] = [0, np.inf] * u.one
        return speeds | {
            name: ends for name, ends in super().prior_ends().items() if name[0] != "K"
        }

    def unbounded_masses(self, names: list[str]) -> list[str]:
        return [name for name in ("total_mass",) if name in names]

    def parameters(self, columns: "Columns") -> Quantities:
        found: Quantities = {}
        for orbit in ORBITS:
            own = {n.removeprefix(orbit): v for n, v in columns.items() if n.startswith(orbit)}
            own["omega"] = own["omega"] + np.pi * (self._swapped and orbit == ORBITS[1])
            circular = self.constraints.orbit_ranges[orbit][1][1] == 0
            found |= {orbit + n: v for n, v in self._orbit_parameters(own, circular).items()}
        units = {name: u.arcsec for name in columns if name.endswith(("_axis", "parallax"))}
        units |= {name: KM_S for name in columns if name.endswith(("_K1", "_K2"))}
        units |= dict.fromkeys(_MASSES, u.M_sun) | {
            n: term_unit(n) for n in self.layout.astrometric_terms
        }
        units |= dict.fromkeys(("wobble_factor", "flux_ratio", "outer_flux_ratio"), u.one)
        found |= self._as_in_model(
            {n: columns[n] * unit for n, unit in units.items() if n in columns}
        )
        found |= {n: columns[own] * unit for own, (n, unit) in _OWN_NAMES.items() if own in columns}
        for orbit, share in zip(ORBITS, ("second", "third"), strict=True):
            if share in columns:
                found[f"{orbit}mass_ratio"] = columns[share] / (1 - columns[share]) * u.one
        found["pair_is_secondary"] = np.full(len(columns["inner_period"]), self._swapped) * u.one
        return found | self._other_parameters(columns)

    def _orbit_quantities(
        self, orbit: str, parameters: Quantities, weights: np.ndarray
    ) -> Quantities:
        own, constraints = one_orbit(parameters, orbit), self.constraints
        circular = constraints.orbit_ranges[orbit][1][1] == 0
        shape = derived.in_one_piece(own, weights, circular, constraints.knows_node(orbit))
        found = {name: shape[name] for name in ("period", "eccentricity", "tau")}
        found |= self._epochs(orbit, shape, weights, _PASSAGES)
        found |= {n: shape[n] for n in ("semimajor_axis", "inclination", "omega") if n in shape}
        found["omega1"] = derived.opposite(shape["omega"], weights)
        sizes = [n for n in ("photocentre_axis", "K1", "K2") if orbit + n in self.measured]
        sizes = ["node", *sizes, "physical_axis", "mass_ratio"]
        return found | {name: shape[name] for name in sizes if name in shape}

    def quantities(self, parameters: Quantities, weights: np.ndarray) -> Quantities:
        found: Quantities = {}
        for orbit in ORBITS:
            own = self._orbit_quantities(orbit, parameters, weights)
            found |= {orbit + name: values for name, values in own.items()}
        if all(f"{orbit}node" in found for orbit in ORBITS):
            both = all(map(self.constraints.knows_node, ORBITS))
            found |= triple_derived.mutual_inclinations(found, both)
        layout, wobble = self.layout, ("wobble_axis", "wobble_factor")
        names = [*wobble * ("wobble_axis" in self.measured), *layout.zero_points, *layout.noise]
        names += ["parallax", *layout.astrometric_terms, "flux_ratio", "outer_flux_ratio", *_MASSES]
        found |= {name: parameters[name] for name in names if name in parameters}
        found |= derived.own_gammas(found) | clock.ephemeris(
            layout.timings, parameters, self.time_scale
        )
        for orbit, speed in zip(
            ORBITS, (found.get("inner_K1"), self.pair_speed(found)), strict=True
        ):
            if layout.timings is not None:
                own = one_orbit(found, orbit) | {"K1": speed}
                found[f"{orbit}delay_amplitude"] = clock.delay_amplitude(own)
        if "parallax" in found:
            found["distance"] = u.pc / found["parallax"].to_value(u.arcsec)
        speed = self.pair_speed(found)
        if {"mass1", "inner_K1"} <= found.keys() and "mass3" not in found and speed is not None:
            found |= triple_derived.least_masses(found, speed)
        return found

    @property
    def orientation_unknown(self) -> bool:
        return False

    def summary_names(self, names: list[str], detected: bool = True) -> list[str]:
        hidden = {orbit + name for orbit in ORBITS for name in ("tau", "t_node", "t_conjunction")}
        hidden |= {
            f"{orbit}omega1" for orbit in ORBITS if not self.constraints.has_velocities(orbit)
        }
        hidden |= self.layout.astrometric_terms.keys() - {*SHOWN_MOTION}
        hidden |= {*OWN_GAMMAS.values(), *clock.repeated(names)}
        hidden |= {"minimum_mass2"} if "mass2" in names else set()
        return [name for name in names if name not in hidden]

    def remarks(self) -> list[str]:
        plan, side = self.constraints.plan, "secondary" if self._swapped else "primary"
        folded = [orbit[:-1] for orbit in plan.on_sky if not self.constraints.knows_node(orbit)]
        remarks = {
            f"Stars 1 and 2 are the close pair, which is the outer orbit's {side}.": True,
            "Outer positions are taken to refer to star 1, and their wobble gives its share. "
            "If the pair was not resolved, give its flux_ratio.": plan.taken_as_resolved,
            f"Without velocities the {' and the '.join(folded)} node is ambiguous by 180 degrees, "
            "so the mutual inclination has two values.": folded and len(plan.on_sky) == 2,
        }
        published = self.constraints.published_orbit[:-1]
        remarks[
            f"The catalogue's orbit is taken to be the {published} one, unmoved by the other; a "
            "prior on either period can say otherwise."
        ] = any(part.periods for part in self.layout.parts)
        return [remark for remark, applies in remarks.items() if applies]

    def conventions(self) -> list[str]:
        return ["omega and node are those of each orbit's secondary; omega1 is its primary's."]

    def mode_coordinates(self, parameters: Quantities, weights: np.ndarray) -> list[np.ndarray]:
        found = [np.log(parameters[f"{orbit}period"].value) for orbit in ORBITS]
        return found + [parameters[f"{o}inclination"].value for o in self.constraints.plan.on_sky]

    def pulls(self, values: Quantities) -> dict[str, np.ndarray]:
        plan, pulls = self.constraints.plan, super().pulls(values)
        return {name: pull for name, pull in pulls.items() if name not in plan.late}

    def tested_pulls(self, values: Quantities) -> dict[str, np.ndarray]:
        return self.pulls(values)

    def cost_of_priors(self, quantities: Quantities, parameters: Quantities) -> float | None:
        return None  # least squares knows nothing of the ties

    def best_values(self, quantities: Quantities, parameters: Quantities) -> Quantities:
        own = {n: v for n, v in parameters.items() if not n.startswith(("chi2", "log_likelihood"))}
        return self._best_point(quantities | own, parameters, own)

    def misfit(self, best: Quantities, cloud: Quantities, kept: np.ndarray) -> None:
        return None
