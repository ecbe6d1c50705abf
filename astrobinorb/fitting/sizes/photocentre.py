"""A pair whose photocentre is seen, alone or with positions and velocities."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from ...engine import elements
from ...exceptions import UnconstrainedError
from ...quantities import KM_S
from ...utils.phrases import Remark, phrase
from ...utils.statistics import SIGMA_LEVELS, weighted_quantile
from .. import derived
from ..base import Quantities
from .pair import ANGLES_OF_SECONDARY, PairSizes, drawn

if TYPE_CHECKING:
    from ...engine.fit import Candidates
    from ...engine.geometry.amplitudes.photocentre import PhotocentreLaw
    from ...engine.geometry.base import Geometry
    from ...engine.parallel import Workers
    from ...engine.sampling.target import Cloud, Columns

_LIGHT = "flux_ratio (0 for a dark companion), or velocities of the primary"
NEEDS = derived.NEEDS | {
    **dict.fromkeys(("mass2", "mass_ratio"), f"a prior on mass1, with {_LIGHT}"),
    **dict.fromkeys(
        ("total_mass", "physical_axis"), f"positions, or a prior on mass1 with {_LIGHT}"
    ),
    **dict.fromkeys(("mass1", "minimum_mass2"), "a prior on mass1"),
    "flux_ratio": "the primary's velocities with a mass, or positions with either",
    "scan_jitter": "a prior on scan_jitter, shared by all instruments",
}
#: What the engine calls the relative orbit's axis and the primary's own.
_AXES = {"axis": "physical_axis", "axis1": "primary_axis"}
#: A flux ratio this many sigma above zero is the same without its bound. For another, the
#: unbounded one is found from this many effective samples.
_CLEAR_OF_ZERO, _CHECK_SAMPLES = 4.0, 500
#: The least share of the light that the primary is taken to have.
_LEAST_LIGHT = 1e-6


def sizes_and_masses(parameters: Quantities) -> Quantities:
    """Return what the photocentre's orbit gives, with as much as is known of the stars' own."""
    period, parallax = parameters["period"].to_value(u.day), parameters["parallax"].to(u.arcsec)
    speeds = {n: v for n, v in parameters.items() if n in ("period", "eccentricity", "K1", "K2")}
    photocentre = (parameters["photocentre_axis"] / parallax).to_value(u.one)
    found = {"distance": u.pc / parallax.value} | derived.sizes_and_masses(speeds)
    found["astrometric_mass_function"] = elements.total_mass(np.abs(photocentre), period) * u.M_sun
    if "physical_axis" in parameters:
        size = parameters["physical_axis"].to_value(u.au)
        found |= {"semimajor_axis": size * parallax, "physical_axis": size * u.au}
        found["total_mass"] = total = elements.total_mass(size, period) * u.M_sun
        if "primary_axis" in parameters:
            share = parameters["primary_axis"].to_value(u.au) / size
            found |= {"mass1": total * (1 - share), "mass2": total * share}
            found["mass_ratio"], light = share / (1 - share) * u.one, share - photocentre / size
            found["flux_ratio"] = parameters.get("flux_ratio", light / (1 - light) * u.one)
        else:
            found["minimum_mass2"] = total * np.maximum(photocentre, 0) / size
    elif "mass1" in parameters:  # any light from the secondary would make it heavier
        alone = elements.axis_au(parameters["mass1"].to_value(u.M_sun), period)
        size = elements.solve_cubic(photocentre, alone)
        found["minimum_mass2"] = elements.total_mass(size, period) * photocentre / size * u.M_sun
    return found


def _flux_ratio_of(cloud: "Cloud") -> dict[str, float]:
    """Return the flux ratio that a cloud's axes give, and the chance that it is not negative."""
    columns, log_weight = cloud.draws.columns, cloud.draws.log_weight
    weights = np.exp(log_weight - np.logaddexp.reduce(log_weight))
    photocentre = columns["photocentre_axis"] / columns["parallax"]
    share = (columns["axis1"] - photocentre) / columns["axis"]
    levels = weighted_quantile(share, weights, SIGMA_LEVELS[1:4])
    low, median, high = (levels / np.maximum(1 - levels, _LEAST_LIGHT)).tolist()
    return {"low": low, "median": median, "high": high, "p_value": float(weights[share >= 0].sum())}


class PhotocentreSizes(PairSizes):
    """The photocentre's axis, tied to any other amplitudes by the masses and the flux ratio."""

    family, needs = "photocentre", NEEDS
    drawn_from_masses, counts_from_passage = True, False

    def _law(self, parallax_centre: float = 0.0, any_light: bool = False) -> "PhotocentreLaw":
        from ...engine.geometry.amplitudes.photocentre import PhotocentreLaw
        from ..problem_parts import SMALLEST_SHARE

        layout, few_numbers = self.layout, self.layout.has_accelerations
        return PhotocentreLaw(
            positions=layout.positions is not None,
            primary=layout.primary,
            secondary=layout.secondary,
            priors=self.constraints.densities,
            isotropic=self.settings.priors.geometry == "isotropic",
            smallest_axis=SMALLEST_SHARE * (layout.positions or layout.photocentre[0]).finest,
            parallax_centre=parallax_centre,
            few_numbers=few_numbers and not layout.positions,
            any_light=any_light,
        )

    @cached_property
    def _measured_masses(self) -> list[str]:
        return self._law().tested_masses

    def geometry(self, parallax_centre: float) -> "Geometry":
        from ...engine.geometry.photocentre import PhotocentreGeometry
        from ...engine.geometry.shared_masses.free_terms import SharedMassGeometry

        kind = SharedMassGeometry if self.layout.sees_each_star else PhotocentreGeometry
        return kind(self._law(parallax_centre))

    def side_notes(
        self, candidates: "Candidates", cloud: "Cloud", workers: "Workers"
    ) -> dict[str, Any]:
        """Return what a flux ratio near its bound would be without it."""
        from ...engine import fit
        from ...engine.blocks.joint_sums import centre_of
        from ...engine.geometry.shared_masses.free_terms import SharedMassGeometry

        if "flux_ratio" in self.constraints.densities or not self._law().has_margins:
            return {}
        light = _flux_ratio_of(cloud)
        if light["median"] > _CLEAR_OF_ZERO * (light["median"] - light["low"]):
            return {}
        problem = candidates.problem
        law = self._law(centre_of(problem.blocks).get("parallax", 0.0), any_light=True)
        unbounded = replace(problem, geometry=SharedMassGeometry(law), checks_shorter_periods=False)
        check, _ = fit.sample(fit.Candidates(unbounded, candidates.found), _CHECK_SAMPLES, workers)
        return {"unbounded_flux_ratio": _flux_ratio_of(check)}

    def log_prior_volume(self) -> float:
        raise UnconstrainedError(
            "there is no evidence for a photocentre: the priors on its motion are unbounded"
        )

    def parameters(self, columns: "Columns") -> Quantities:
        # A semi-amplitude that is not measured only stood for an unseen axis.
        found = drawn(columns, *self.layout.amplitudes, "parallax", "mass1", "photocentre_axis")
        found |= {name: columns[own] * u.au for own, name in _AXES.items() if own in columns}
        if (light := self.constraints.densities.get("flux_ratio")) is not None:
            ratio = columns.get("flux_ratio", np.full(len(columns["period"]), light.low))
            found["flux_ratio"] = ratio * u.one
        return found

    def _masses(self, parameters: Quantities) -> Quantities:
        sampled = [n for n in ("photocentre_axis", "parallax", "flux_ratio") if n in parameters]
        return {name: parameters[name] for name in sampled} | sizes_and_masses(parameters)

    def bounded(self) -> list[str]:
        names = [name for name in super().bounded() if name not in ("total_mass", "mass1")]
        return names if self.layout.positions else [*names, "photocentre_axis"]

    def prior_ends(self) -> dict[str, u.Quantity]:
        light = self.constraints.densities.get("flux_ratio")
        return {"flux_ratio": ([light.low, light.high] if light else [0, np.inf]) * u.one}

    def unbounded_masses(self, names: list[str]) -> list[str]:
        return [] if self.layout.sees_each_star else ["astrometric_mass_function"]

    @property
    def orientation_unknown(self) -> bool:
        return False

    @property
    def free_size(self) -> str | None:
        name = self.constraints.free_sizes[0]
        return name if name.endswith("_axis") and name not in self.constraints.densities else None

    def hidden(self, names: list[str]) -> set[str]:
        return super().hidden(names) - {"omega1"} | ({"flux_ratio"} if self._of_stars else set())

    @property
    def _of_stars(self) -> bool:
        """Whether the primary stands in for the photocentre, only since no light is followed."""
        return "flux_ratio" in self.constraints.densities and not self.settings.priors.flux_ratio

    def remarks(self) -> list[str]:
        found, densities = super().remarks(), self.constraints.densities
        light, resolved = densities.get("flux_ratio"), self.layout.positions is not None
        if (
            light is None
            and not self.layout.sees_each_star
            and densities.keys() & {"mass1", "total_mass"}
        ):
            found.append(
                "With no flux ratio, only the minimum mass of the secondary is known: that of a "
                "dark one. Any light from it would make it heavier."
            )
        if self._of_stars:
            text = (
                "The absolute positions are of the stars themselves, so {} is the primary's own "
                "axis, whatever the secondary's light."
            )
            found.append(Remark(text.format("photocentre_axis"), phrase(text.format("$a_0$"))))
        dark = light is not None and light.high == 0
        if not (resolved or dark or (light and self.layout.double_lined)):
            found.append(
                "The photocentre is taken to move with the primary, as it does unless the "
                "secondary has a larger share of the light than of the mass."
            )
        return found

    def conventions(self) -> list[str]:
        own = "omega1 is the primary's, omega + 180 degrees, and is what Gaia's catalogue quotes."
        return [ANGLES_OF_SECONDARY, own]

    def is_measured(self, name: str) -> bool:
        measured = ["inclination", "period", "eccentricity", "photocentre_axis", "K1", "K2"]
        measured += ["t_conjunction", *self.layout.zero_points, *self.layout.astrometric_terms]
        return name in (
            *measured,
            *self._measured_masses,
            *dict(self.settings.priors.further),
            *self.constraints.effect_priors,
        )

    def is_tested(self, name: str) -> bool:
        return True

    def kept_with_best_fit(self, parameters: Quantities) -> Quantities:
        return {name: parameters[name] for name in _AXES.values() if name in parameters}

    def are_independent(self, names: Collection[str]) -> bool:
        return not (self.layout.sees_each_star or set(names) & set(_AXES.values()))

    def implied(self, values: Quantities) -> Quantities:
        if "physical_axis" not in values:
            return {}
        size = values["physical_axis"].to_value(u.au)
        implied = {"semimajor_axis": size * values["parallax"]}
        if "primary_axis" in values:
            own = values["primary_axis"].to_value(u.au)
            days, e = values["period"].to_value(u.day), values["eccentricity"].value
            per_au = np.sin(values["inclination"]) / elements.projected_axis_au(1.0, days, e) * KM_S
            implied |= {"K1": own * per_au, "K2": (size - own) * per_au}
        return implied
