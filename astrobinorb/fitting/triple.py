"""A triple's model with its observations."""

from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..exceptions import InputError, UnconstrainedError
from ..kinds.base import term_unit
from ..models.curves import ORBITS, one_orbit
from ..models.orbits import KM_S
from ..models.triple import with_sides_swapped
from ..priors import TRIPLE_PRIORS
from . import derived, triple_derived
from .base import FitSetup, Quantities
from .orbit import OrbitSetup
from .photocentre import binary_setup, isotropic_by_default
from .selection import model_for
from .triple_constraints import TripleConstraints

if TYPE_CHECKING:
    from ..engine.parallel import Workers
    from ..engine.sampling.target import Cloud, Columns
    from ..engine.search.orbits import System

_PASSAGES = ("t_periastron", "t_node", "t_conjunction")
_MASSES = ("mass1", "mass2", "mass3", "inner_total_mass", "total_mass")
#: What the engine calls some results.
_OWN_NAMES = {"a_in": ("inner_physical_axis", u.au), "a_out": ("outer_physical_axis", u.au)}


class TripleSetup(OrbitSetup):
    """Positions of either pair, velocities of any of the three stars, and scans."""

    epoch_names = tuple(orbit + name for orbit in ORBITS for name in _PASSAGES)
    whose = MappingProxyType({o + n: star for o in ORBITS for n, star in OrbitSetup.whose.items()})
    needs = triple_derived.NEEDS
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
        self.measured = self._as_in_model(dict.fromkeys(self.constraints.measured, 1)).keys()

    def _as_in_model(self, values: dict) -> dict:
        return with_sides_swapped(values) if self._swapped else values

    def has_velocities(self, orbit: str) -> bool:
        """Return whether an orbit's ascending node can be told from the other."""
        return bool({f"{orbit}K1", f"{orbit}K2"} & self.measured)

    def pair_speed(self, values: Quantities) -> u.Quantity | None:
        """Return the close pair's semi-amplitude in the outer orbit, if it is known."""
        return values.get("outer_K2" if self._swapped else "outer_K1")

    @cached_property
    def system(self) -> "System":
        """The engine's view of the fit."""
        from ..engine.blocks.joint_sums import centred
        from ..engine.geometry.amplitudes.triple import TriplePhysics
        from ..engine.triple_space import TripleSpace
        from .orbit_problem import build_space, build_system
        from .triple_rows import row_block

        layout, constraints = self.layout, self.constraints
        rows: list = [
            row_block(p, self.centre, constraints.fixed, self.settings) for p in layout.parts
        ]
        blocks, centre = centred(rows)
        physics = TriplePhysics(
            constraints.ties,
            constraints.densities,
            self.settings.priors.geometry == "isotropic",
            (layout.positions or next(iter(layout.parts))).finest,
            centre.get("parallax", 0.0),
        )
        inner, outer = (build_space(layout, constraints, orbit) for orbit in ORBITS)
        space = TripleSpace(dict(zip(ORBITS, (replace(inner, noise={}), outer), strict=True)))
        return build_system(layout, constraints, blocks, centre, space, physics)

    def after_search(self, workers: "Workers") -> tuple[FitSetup, dict[str, Any]]:
        """Search. With no second orbit, go on as a binary if nothing says that there is one."""
        from ..engine.search.triple_verdict import TREND, TWO, detect, rival_below_range
        from ..engine.search.two_orbits import TripleSearch

        system = self.system
        search = TripleSearch(
            system.blocks, system.space, system.physics.signals, workers, system.untied_in
        )
        self._peaks = search.peaks()
        found = detect(search, self._peaks)
        simpler = None if found.verdict == TWO else self._as_binary(found.verdict == TREND)
        notes: dict[str, Any] = {"second_orbit": found._asdict()}
        if simpler is None:
            notes["search_incomplete"] = search.incomplete
        if self.constraints.shortest_is_default and (
            rival := rival_below_range(search, found.verdict)
        ):
            notes |= rival.notes
        return simpler or self, notes

    def _as_binary(self, trend: bool) -> FitSetup | None:
        asked = self.constraints.fixed.keys() | self.constraints.densities.keys()
        seen = any(part.third_star_rows.any() for part in self.layout.parts)
        if seen or self.constraints.period_given or asked & set(TRIPLE_PRIORS):
            return None
        settings = replace(self._as_given, companions=1, trend=2 if trend else self.settings.trend)
        model = model_for(self.observations, 1)(reference_time=self.model._reference_time)
        if "gamma" in self.constraints.fixed:
            model.gamma.value, model.gamma.fixed = self.constraints.fixed["gamma"], True
        try:
            return binary_setup(model, self.observations, settings)
        except InputError:  # it has no use for one of the priors
            return None

    def sample(self, workers: "Workers") -> "tuple[Cloud, np.ndarray | None]":
        from ..engine.search.orbits import sample_branches

        return sample_branches(
            self.system, self._peaks, self.settings.effective_samples, workers
        ), None

    def period_scan(self) -> QTable:
        raise UnconstrainedError("there is no period scan: a triple has two periods")

    def log_prior_volume(self) -> float:
        raise UnconstrainedError("there is no evidence for a triple: its amplitudes are unbounded")

    def _ranges(self) -> dict[str, u.Quantity]:
        return self._orbit_ranges() | self._noise_ranges()

    def prior_ends(self) -> dict[str, u.Quantity]:
        speeds = {name: [0, np.inf] * KM_S for name in self.measured if "_K" in name}
        if "third" in self.constraints.ties.chain.known:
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
        own = one_orbit(parameters, orbit)
        if not self.has_velocities(orbit):
            own.pop("gamma", None)
        circular = self.constraints.orbit_ranges[orbit][1][1] == 0
        shape = derived.in_one_piece(own, weights, circular)
        names = _PASSAGES[: None if self.has_velocities(orbit) else 2]
        days = derived.timing(shape, weights, names, self.centre - self.origin)
        found = {name: shape[name] for name in ("period", "eccentricity", "tau")}
        found |= self._as_mjd(days, self.centre)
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
            both = all(map(self.has_velocities, ORBITS))
            found |= triple_derived.mutual_inclinations(found, both)
        layout, wobble = self.layout, ("wobble_axis", "wobble_factor")
        names = [*wobble * ("wobble_axis" in self.measured), *layout.zero_points, *layout.noise]
        names += ["parallax", *layout.astrometric_terms, "flux_ratio", "outer_flux_ratio", *_MASSES]
        found |= {name: parameters[name] for name in names if name in parameters}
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
        hidden |= {f"{orbit}omega1" for orbit in ORBITS if not self.has_velocities(orbit)}
        hidden |= self.layout.astrometric_terms.keys() - {"parallax", "pm_ra_cosdec", "pm_dec"}
        hidden |= {"minimum_mass2"} if "mass2" in names else set()
        return [name for name in names if name not in hidden]

    def remarks(self) -> list[str]:
        ties, side = self.constraints.ties, "secondary" if self._swapped else "primary"
        folded = [orbit[:-1] for orbit in ties.on_sky if not self.has_velocities(orbit)]
        remarks = {
            f"Stars 1 and 2 are the close pair, which is the outer orbit's {side}.": True,
            "Outer positions are taken to refer to star 1, and their wobble gives its share. "
            "If the pair was not resolved, give its flux_ratio.": ties.taken_as_resolved,
            f"Without velocities the {' and the '.join(folded)} node is ambiguous by 180 degrees, "
            "so the mutual inclination has two values.": folded and len(ties.on_sky) == 2,
        }
        return [remark for remark, applies in remarks.items() if applies]

    def conventions(self) -> list[str]:
        return ["omega and node are those of each orbit's secondary; omega1 is its primary's."]

    def mode_coordinates(self, parameters: Quantities, weights: np.ndarray) -> list[np.ndarray]:
        found = [np.log(parameters[f"{orbit}period"].value) for orbit in ORBITS]
        return found + [parameters[f"{o}inclination"].value for o in self.constraints.ties.on_sky]

    def pulls(self, values: Quantities) -> dict[str, np.ndarray]:
        ties, pulls = self.constraints.ties, super().pulls(values)
        return {name: pull for name, pull in pulls.items() if name not in ties.late}

    def tested_pulls(self, values: Quantities) -> dict[str, np.ndarray]:
        return self.pulls(values)

    def cost_of_priors(self, quantities: Quantities, parameters: Quantities) -> float | None:
        return None  # least squares knows nothing of the ties

    def best_values(self, quantities: Quantities, parameters: Quantities) -> Quantities:
        own = {n: v for n, v in parameters.items() if not n.startswith(("chi2", "log_likelihood"))}
        return self._best_point(quantities | own, parameters, own)

    def misfit(self, best: Quantities, cloud: Quantities, kept: np.ndarray) -> None:
        return None
