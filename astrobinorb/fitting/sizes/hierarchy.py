"""The amplitudes of several orbits, which the stars' masses and one parallax tie together."""

from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from ...exceptions import UnconstrainedError
from ...models.triple import with_sides_swapped
from ...quantities import in_orbits, unit_of
from ...settings import Settings
from ...utils.messages import listing
from ...utils.phrases import Remark
from .. import derived, hierarchy_derived
from ..base import Quantities
from ..hierarchy_constraints import HierarchyConstraints
from ..layout import Layout
from .base import Sizes

if TYPE_CHECKING:
    from ...engine.geometry.base import Geometry
    from ...engine.sampling.target import Columns

#: Beside accelerations, each node is sought in this many parts of the circle: fewer than a
#: binary's, since the orbits' numbers multiply.
_NODE_SECTORS = 3


class HierarchySizes(Sizes):
    """To the engine, a triple's outer orbit is always that of star 3 about the close pair."""

    family, drawn_from_masses = "multiple", True
    constraints: HierarchyConstraints
    constraints_class = HierarchyConstraints

    def __init__(
        self, layout: Layout, constraints: HierarchyConstraints, settings: Settings
    ) -> None:
        super().__init__(layout, constraints, settings)
        self._hierarchy = hierarchy = constraints.hierarchy
        self.needs = hierarchy_derived.needs_of(hierarchy)
        self._factors = [hierarchy.quantity(pair, "wobble_factor") for pair in hierarchy.pairs[:-1]]

    def geometry(self, parallax_centre: float) -> "Geometry":
        from ...engine.geometry.amplitudes.hierarchy import HierarchyLaw
        from ...engine.geometry.shared_masses.free_terms import SharedMassGeometry

        constraints, plan = self.constraints, self.constraints.plan
        isotropic = self.settings.priors.geometry == "isotropic"
        smallest_axis = (self.layout.positions or self.layout.parts[0]).finest
        law = HierarchyLaw(plan, constraints.densities, isotropic, smallest_axis, parallax_centre)
        if self.layout.has_accelerations:
            unseen = [o for o in constraints.orbits if f"{o}semimajor_axis" not in plan.measured]
            law.node_sectors = dict.fromkeys(unseen, _NODE_SECTORS)
        steering = constraints.eclipse, self.layout.own_minima, *constraints.angles.values()
        return SharedMassGeometry(law, steers_angles=any(steering))

    def log_prior_volume(self) -> float:
        system = "several orbits" if self._hierarchy.labels else "a triple"
        raise UnconstrainedError(f"there is no evidence for {system}: the amplitudes are unbounded")

    def prior_ends(self) -> dict[str, u.Quantity]:
        known, outer = self.constraints.plan.chain.known, self.constraints.orbits[1:]
        return {f"{o}mass_ratio": [0, np.inf] * u.one for o in outer if f"{o}share" in known}

    def unbounded_masses(self, names: list[str]) -> list[str]:
        return [name for name in ("total_mass",) if name in names]

    def parameters(self, columns: "Columns") -> Quantities:
        hierarchy = self._hierarchy
        names = ["parallax", *hierarchy.signals, *hierarchy.masses, *self._factors]
        names += [
            *self.constraints.plan.flux_ratios,
            *in_orbits(["physical_axis"], hierarchy.orbits),
        ]
        found = {name: columns[name] * unit_of(name) for name in names if name in columns}
        for orbit in hierarchy.orbits:
            if (share := columns.get(f"{orbit}share")) is not None:
                found[f"{orbit}mass_ratio"] = share / (1 - share) * u.one
        if hierarchy.labels:
            return found
        swapped = np.full(len(columns["inner_period"]), self.layout.pair_is_secondary) * u.one
        found = with_sides_swapped(found) if self.layout.pair_is_secondary else found
        return found | {"pair_is_secondary": swapped}

    def quantities(self, parameters: Quantities, elements: Quantities) -> Quantities:
        constraints, hierarchy = self.constraints, self.constraints.as_in_model
        found = hierarchy_derived.mutual_inclinations(hierarchy, elements, constraints.knows_node)
        names = [n for n in hierarchy.signals if n in constraints.amplitudes and n not in elements]
        names += in_orbits(("physical_axis", "mass_ratio"), hierarchy.orbits)
        names += [n for n in self._factors if n.replace("factor", "axis") in names]
        names += ["parallax", *constraints.plan.flux_ratios, *hierarchy.masses]
        found |= {name: parameters[name] for name in names if name in parameters}
        if "parallax" in found:
            found["distance"] = u.pc / found["parallax"].to_value(u.arcsec)
        for pair in hierarchy.pairs:
            if not found.keys() >= set(map(hierarchy.mass_of, pair.members)):
                found |= hierarchy_derived.projected_masses(elements | found, pair.orbit)
        if not found.keys() >= set(hierarchy.masses):
            found |= hierarchy_derived.least_masses(hierarchy, elements | found)
        return found

    def hidden(self, names: list[str]) -> set[str]:
        orbits = self.constraints.orbits
        repeated = ("t_node", *derived.CONJUNCTIONS, "e_cos_omega1", "e_sin_omega1")
        hidden = set(in_orbits((*repeated, "primary_axis", "secondary_axis"), orbits))
        hidden |= {f"{o}omega1" for o in orbits if not self.constraints.has_velocities(o)}
        return hidden | {f"minimum_{name}" for name in self._hierarchy.masses if name in names}

    def _of_bodies(self) -> dict[str, object]:
        """Return the remarks on which body is which, each with whether it applies."""
        hierarchy, plan = self._hierarchy, self.constraints.plan
        if hierarchy.has_one_star:
            dark = [
                o[:-1] for n, o in plan.flux_ratios.items() if n not in self.constraints.densities
            ]
            no_light = Remark(
                f"No light is taken to come from {listing(dark, 8)}; a prior such as "
                f"{hierarchy.orbits[0]}flux_ratio says otherwise.",
                (f"No light is taken to come from {', '.join(dark)}.",),
            )
            return {
                "The companions are named by increasing period. Each goes round the centre of mass "
                "of all that is within its orbit.": True,
                no_light: plan.scanned and dark,
            }
        if hierarchy.labels:
            return {f"The hierarchy is {hierarchy.name}, with each primary first.": True}
        side = "secondary" if self.layout.pair_is_secondary else "primary"
        resolved = "Outer positions are taken to refer to star 1, and their wobble gives its share."
        advice = Remark(
            f"{resolved} If the pair was not resolved, give its flux_ratio.", (resolved,)
        )
        return {
            f"Stars 1 and 2 are the close pair, which is the outer orbit's {side}.": True,
            advice: plan.taken_as_resolved,
        }

    def remarks(self) -> list[str]:
        plan, remarks = self.constraints.plan, self._of_bodies()
        folded = [orbit[:-1] for orbit in plan.on_sky if not self.constraints.knows_node(orbit)]
        remarks[
            f"Without velocities the {' and the '.join(folded)} node is ambiguous by 180 degrees, "
            "so the mutual inclination has two values."
        ] = folded and len(plan.on_sky) > 1
        published = self.constraints.published_orbit[:-1]
        taken = f"The catalogue's orbit is taken to be the {published} one, unmoved by any other"
        advice = Remark(f"{taken}; a prior on a period can say otherwise.", (f"{taken}.",))
        remarks[advice] = any(part.periods for part in self.layout.parts)
        return [remark for remark, applies in remarks.items() if applies]

    def conventions(self) -> list[str]:
        return ["omega and node are those of each orbit's secondary; omega1 is its primary's."]

    def is_measured(self, name: str) -> bool:
        return name not in self.constraints.plan.late

    def kept_with_best_fit(self, parameters: Quantities) -> Quantities:
        return {n: v for n, v in parameters.items() if not n.startswith(("chi2", "log_likelihood"))}
