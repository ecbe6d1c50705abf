"""A fit with no orbit: a plain ephemeris, a mean velocity, or five astrometric parameters."""

from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..exceptions import InputError, UnconstrainedError
from ..kinds.base import term_unit
from ..models.curves import OWN_GAMMAS
from ..models.orbits import KM_S
from . import clock, derived
from .base import Quantities
from .constraints import Constraints
from .orbit import OrbitSetup
from .remarks import remarks_on_nuisance
from .usable import refuse_without_orbit

if TYPE_CHECKING:
    from ..engine.blocks import Block
    from ..engine.geometry.base import Geometry
    from ..engine.problem import Problem
    from ..engine.sampling.target import Columns

#: The engine and the models get an orbit of no size, whose period is so many time spans.
_IDLE_SPANS = 100.0


class SingleConstraints(Constraints):
    """Its one orbit is fixed and circular, and nothing moves with it."""

    sparse = False

    def _refuse_unused(self) -> None:
        stated = {*self._priors, *self.fixed, *self._bounds}
        refuse_without_orbit(self._layout, self._settings, self._priors, stated)

    def _period_range(self, orbit: str) -> tuple[float, float]:
        period = _IDLE_SPANS * max(self._layout.span, 1.0)
        return period, period

    def _eccentricity_range(self, orbit: str) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def fitted_count(self) -> int:
        return self._steady_count

    def _check_enough_data(self) -> None:
        self._check_velocities([part for part in self._layout.parts if part.amplitudes], free=[])
        known = sum(part.distinct_measurements for part in self._layout.parts)
        needed = self.fitted_count + len(self._layout.scales.keys() - self._layout.added.keys())
        if known < needed:
            raise InputError(
                f"too few points: there are {known} distinct measurements, for {needed} parameters"
            )


class SingleSetup(OrbitSetup):
    """Velocities, scans or timings of a star that is taken to have no companion."""

    family, orbit_count = "single", 0
    whose = MappingProxyType({})
    constraints_class = SingleConstraints
    needs = MappingProxyType(
        dict.fromkeys(derived.NEEDS.keys() | {"period", "eccentricity"}, "an orbit: companions=1")
        | clock.NEEDS
    )

    @cached_property
    def _engine_origin(self) -> float:
        return self.centre

    def _ranges(self) -> dict[str, u.Quantity]:
        return {n: v for n, v in super()._ranges().items() if n not in ("period", "eccentricity")}

    def prior_ends(self) -> dict[str, u.Quantity]:
        return {n: v for n, v in super().prior_ends().items() if n not in self.layout.amplitudes}

    def unbounded_masses(self, names: list[str]) -> list[str]:
        return []

    def blocks(self, origin: float) -> "list[Block]":
        from ..engine.blocks.stationary import without_orbit

        return [without_orbit(block) for block in super().blocks(origin)]

    def geometry(self, parallax_centre: float) -> "Geometry":
        from ..engine.geometry.no_orbit import NoOrbit

        return NoOrbit()

    def problem(self) -> "Problem":
        problem, parallax = super().problem(), self.constraints.densities.get("parallax")
        known = {} if parallax is None else {"parallax": parallax}
        return replace(problem, priors={**problem.priors, **known})

    def period_scan(self) -> QTable:
        raise UnconstrainedError("there is no period scan: the fit has no orbit")

    def log_prior_volume(self) -> float:
        stated = self.constraints.densities | self.constraints.fixed
        terms = self.layout.zero_points | {name: name for name in self.layout.astrometric_terms}
        if missing := [prior for prior in dict.fromkeys(terms.values()) if prior not in stated]:
            raise UnconstrainedError(
                f"there is no evidence while the priors on {', '.join(missing)} are unbounded"
            )
        return 0.0

    def parameters(self, columns: "Columns") -> Quantities:
        """Return them with the orbit of no size, by which residuals and plots need no other way."""
        found, zero = super().parameters(columns), np.zeros(len(columns["log_likelihood"]))
        found |= {name: columns[name] * term_unit(name) for name in self.layout.astrometric_terms}
        found |= dict.fromkeys(self.layout.amplitudes, zero * KM_S)
        if self.layout.photocentre:
            found |= dict.fromkeys(("inclination", "node"), zero * u.deg)
            found["photocentre_axis"] = zero * u.arcsec
        return found

    def _fitted(self, quantities: Quantities) -> Quantities:
        names = [*self.layout.zero_points, *self.layout.astrometric_terms]
        return {name: quantities[name] for name in names}

    def quantities(self, parameters: Quantities, weights: np.ndarray) -> Quantities:
        found = self._fitted(parameters) | {name: parameters[name] for name in self.layout.noise}
        found |= derived.own_gammas(found)
        if "parallax" in found and np.all(found["parallax"] > 0):
            found["distance"] = u.pc / found["parallax"].to_value(u.arcsec)
        return found | clock.ephemeris(self.layout.timings, parameters, self.time_scale)

    def summary_names(self, names: list[str], detected: bool = True) -> list[str]:
        hidden = {*clock.repeated(names), *OWN_GAMMAS.values()}
        return [name for name in names if name not in hidden]

    def remarks(self) -> list[str]:
        return remarks_on_nuisance(self.layout, self.constraints, self.settings)

    def conventions(self) -> list[str]:
        return []

    def mode_coordinates(self, parameters: Quantities, weights: np.ndarray) -> list[np.ndarray]:
        return []

    def _best_point(self, quantities: Quantities, parameters: Quantities, names: Any) -> Quantities:
        own = [name for name in parameters if not name.startswith(("chi2", "log_", "rejected"))]
        return super()._best_point(parameters | quantities, parameters, own)

    def misfit(self, best: Quantities, cloud: Quantities, kept: np.ndarray) -> None:
        return None
