"""A binary whose photocentre is seen, with its observations of all kinds."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..engine import elements
from ..engine.linear_terms import ACCELERATIONS, JERKS
from ..exceptions import UnconstrainedError
from ..kinds.base import RADIAL_MOTION, Measurements, term_unit
from ..models.orbits import KM_S, OrbitModel
from ..observations import Observations
from ..priors import PRIOR_UNITS, Unstated
from ..settings import Settings
from ..utils.statistics import SIGMA_LEVELS, weighted_quantile
from . import derived, residuals
from .base import Quantities, polish
from .orbit import OrbitSetup

if TYPE_CHECKING:
    from ..engine.fit import Candidates
    from ..engine.geometry.amplitudes.photocentre import PhotocentreLaw
    from ..engine.geometry.base import Geometry
    from ..engine.parallel import Workers
    from ..engine.sampling.target import Cloud, Columns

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
#: unbounded one is found from so many effective samples.
_CLEAR_OF_ZERO, _CHECK_SAMPLES = 4.0, 500
#: The least share of the light that the primary is taken to have.
_LEAST_LIGHT = 1e-6
SHOWN_MOTION = ("parallax", "distance", "pm_ra_cosdec", "pm_dec", *ACCELERATIONS, *JERKS)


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


def isotropic_by_default(settings: Settings) -> Settings:
    """Avoid a flat prior, which favours huge orbits whose periastron falls between the rows."""
    if isinstance(settings.priors.geometry, Unstated):
        return replace(settings, priors=replace(settings.priors, geometry="isotropic"))
    return settings


class PhotocentreSetup(OrbitSetup):
    """Scans or a catalogue's entry, alone or with positions and velocities."""

    family, needs = "photocentre", NEEDS

    def __init__(
        self,
        model: OrbitModel,
        observations: Observations,
        settings: Settings,
        centre: float | None = None,
    ) -> None:
        super().__init__(model, observations, isotropic_by_default(settings), centre)
        self._engine_origin = self.centre

    @property
    def has_other_data(self) -> bool:
        """Whether more than the photocentre is seen."""
        return bool(self.layout.positions or self.layout.amplitudes)

    def _law(self, parallax_centre: float = 0.0, any_light: bool = False) -> "PhotocentreLaw":
        from ..engine.geometry.amplitudes.photocentre import PhotocentreLaw
        from .problem_parts import SMALLEST_SHARE

        layout, few_numbers = self.layout, "accelerations" in self.data_sets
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
        from ..engine.geometry.photocentre import PhotocentreGeometry
        from ..engine.geometry.shared_masses.draws import SharedMassGeometry

        kind = SharedMassGeometry if self.has_other_data else PhotocentreGeometry
        return kind(self._law(parallax_centre))

    def _side_notes(
        self, candidates: "Candidates", cloud: "Cloud", workers: "Workers"
    ) -> dict[str, Any]:
        """Return what a flux ratio near its bound would be without it."""
        from ..engine import fit
        from ..engine.blocks.joint_sums import centre_of
        from ..engine.geometry.shared_masses.draws import SharedMassGeometry

        if "flux_ratio" in self.constraints.densities or not self._law().has_margins:
            return {}
        light = _flux_ratio_of(cloud)
        if light["median"] > _CLEAR_OF_ZERO * (light["median"] - light["low"]):
            return {}
        problem = candidates.problem
        law = self._law(centre_of(problem.blocks).get("parallax", 0.0), any_light=True)
        unbounded = replace(problem, geometry=SharedMassGeometry(law), look_below=False)
        check, _ = fit.sample(fit.Candidates(unbounded, candidates.found), _CHECK_SAMPLES, workers)
        return {"unbounded_flux_ratio": _flux_ratio_of(check)}

    @property
    def _may_search_briefly(self) -> bool:
        return not self.settings.robust  # the test of scans fits a jitter of its own

    def verdict_without_orbit(self) -> dict[str, Any] | None:
        found = super().verdict_without_orbit()
        if found and self.settings.noise == "auto":  # shared noise can pass for a drift
            return (
                found if found["verdict"] == "single star" and not found["bad_transits"] else None
            )
        return found

    def log_prior_volume(self) -> float:
        raise UnconstrainedError(
            "there is no evidence for a photocentre: the priors on its motion are unbounded"
        )

    def parameters(self, columns: "Columns") -> Quantities:
        layout, light = self.layout, self.constraints.densities.get("flux_ratio")
        found = super().parameters(columns)
        for name in {"K1", "K2"} - set(layout.amplitudes):  # it only stood for an unseen axis
            found.pop(name, None)
        found["photocentre_axis"] = columns["photocentre_axis"] * u.arcsec
        found |= {name: columns[name] * term_unit(name) for name in layout.astrometric_terms}
        found |= {name: columns[own] * u.au for own, name in _AXES.items() if own in columns}
        if light is not None:
            ratio = columns.get("flux_ratio", np.full(len(columns["period"]), light.low))
            found["flux_ratio"] = ratio * u.one
        return found

    def _sizes_and_masses(self, parameters: Quantities) -> Quantities:
        motion = ["parallax", *self.layout.astrometric_terms, "flux_ratio"]
        found = {name: parameters[name] for name in motion if name in parameters}
        return found | sizes_and_masses(parameters)

    def _ranges(self) -> dict[str, u.Quantity]:
        ranges, densities = super()._ranges(), self.constraints.densities
        ranges = {
            name: ends for name, ends in ranges.items() if name not in ("total_mass", "mass1")
        }
        if (prior := densities.get("photocentre_axis")) is not None and not self.layout.positions:
            ranges["photocentre_axis"] = [prior.low, prior.high] * PRIOR_UNITS["photocentre_axis"]
        return ranges

    def prior_ends(self) -> dict[str, u.Quantity]:
        light = self.constraints.densities.get("flux_ratio")
        ends = [light.low, light.high] if light else [0, np.inf]
        return super().prior_ends() | {"flux_ratio": ends * u.one}

    def unbounded_masses(self, names: list[str]) -> list[str]:
        return [] if self.has_other_data else ["astrometric_mass_function"]

    @property
    def orientation_unknown(self) -> bool:
        return False

    @property
    def free_size(self) -> str | None:
        name = self.constraints.free_sizes[0]
        return name if name.endswith("_axis") and name not in self.constraints.densities else None

    def summary_names(self, names: list[str], detected: bool = True) -> list[str]:
        if not detected:
            return [name for name in names if name in (*SHOWN_MOTION, *self.layout.noise)]
        hidden = self.layout.astrometric_terms.keys() - SHOWN_MOTION
        shown = {*super().summary_names(names), "omega1"} - hidden
        return [name for name in names if name in shown]

    def remarks(self) -> list[str]:
        found, densities = super().remarks(), self.constraints.densities
        light, resolved = densities.get("flux_ratio"), self.layout.positions is not None
        if light is None and not self.has_other_data and densities.keys() & {"mass1", "total_mass"}:
            found.append(
                "With no flux ratio, only the least mass of the secondary is known: that of a "
                "dark one. Any light from it would make it heavier."
            )
        dark = light is not None and light.high == 0
        if not (resolved or dark or (light and self.layout.double_lined)):
            found.append(
                "The photocentre is taken to move with the primary, as it does unless the "
                "secondary has a larger share of the light than of the mass."
            )
        return found

    def conventions(self) -> list[str]:
        own = "omega1 is the primary's, omega + 180 degrees, and is what Gaia's catalogue quotes."
        return [super().conventions()[0], own]

    def _fitted(self, quantities: Quantities) -> Quantities:
        names = [
            "inclination",
            "node",
            "photocentre_axis",
            "parallax",
            *self.layout.astrometric_terms,
        ]
        return super()._fitted(quantities) | {n: quantities[n] for n in names if n in quantities}

    def pulls(self, values: Quantities) -> dict[str, np.ndarray]:
        measured = ["inclination", "period", "eccentricity", "photocentre_axis", "K1", "K2"]
        measured += ["t_conjunction", *self.layout.zero_points, *self.layout.astrometric_terms]
        measured += self._measured_masses
        return {name: pull for name, pull in super().pulls(values).items() if name in measured}

    def tested_pulls(self, values: Quantities) -> dict[str, np.ndarray]:
        return self.pulls(values)

    def row_gains(self, part: Measurements, best: Quantities, used: np.ndarray) -> np.ndarray:
        """Return how much the best orbit lowers the chi^2 of each of one kind's ``used`` rows."""
        misses = part.whiten(residuals.difference(part, best, self.origin), best)[:, 0]
        gains = np.zeros(len(part))
        gains[used] = part.less_single_star(best, used) ** 2 - misses[used] ** 2
        return gains

    def cost_of_priors(self, quantities: Quantities, parameters: Quantities) -> float | None:
        return None  # least squares knows nothing of the ties

    def best_draw(self, quantities: Quantities, parameters: Quantities) -> Quantities:
        """Return the point of the cloud that `best_values` starts from."""
        axes = {name: parameters[name] for name in _AXES.values() if name in parameters}
        return self._best_point(quantities | axes, parameters, [*self._fitted(quantities), *axes])

    def best_values(self, quantities: Quantities, parameters: Quantities) -> Quantities:
        start = self.best_draw(quantities, parameters)
        tied = self.has_other_data or start.keys() & _AXES.values()
        if tied or self.pulls(quantities) or RADIAL_MOTION in start or not self.may_polish:
            return start
        return polish(self._whitened, start, self._fitted(quantities))

    def predict(self, parameters: Quantities, x: Time) -> Quantities:
        """Return the companion's place too, if the masses give the size of its orbit."""
        if "physical_axis" in parameters:
            size = parameters["physical_axis"].to_value(u.au) * parameters["parallax"]
            parameters = {"semimajor_axis": size} | parameters
        return super().predict(parameters, x)

    def model_at(self, values: Quantities) -> OrbitModel:
        """Return the model, with the amplitudes that were not measured if the masses give them."""
        implied = {}
        if "primary_axis" in values and "physical_axis" in values:
            size, own = values["physical_axis"].value, values["primary_axis"].value
            days, e = values["period"].to_value(u.day), values["eccentricity"].value
            per_au = np.sin(values["inclination"]) / elements.projected_axis_au(1.0, days, e) * KM_S
            implied = {"K1": own * per_au, "K2": (size - own) * per_au}
            implied["semimajor_axis"] = size * values["parallax"]
        return super().model_at(implied | values)


def binary_setup(
    model: OrbitModel, observations: Observations, settings: Settings, centre: float | None = None
) -> OrbitSetup:
    """Return the setup that suits a binary's model."""
    kind = PhotocentreSetup if "photocentre_axis" in model.param_names else OrbitSetup
    return kind(model, observations, settings, centre)
