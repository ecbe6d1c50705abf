"""The amplitudes of a binary whose photocentre is seen, with whatever else was measured.

With the stars' own axes a1 and a2, and the secondary's share of the light beta, the photocentre's
axis is (1 - beta) a1 - beta a2. It is positive if the photocentre moves with the primary.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import elements, stellar_limits
from ...densities import Density
from ...linear_terms import PHOTOCENTRE, PRIMARY, RELATIVE, SECONDARY, Signal
from ...sampling.target import Columns
from .base import AmplitudeLaw, Free, Orientation, pull, speed_per_au
from .photocentre_sizes import free_sizes, is_dark

#: A parallax in arcsec that stands in for a negative one, wherever one must be divided by.
_LEAST_PARALLAX = 1e-9
#: To the search, a mass ratio this far below zero is as unlikely as one sigma.
_SOFT_RATIO = 0.01


@dataclass(kw_only=True)
class PhotocentreLaw(AmplitudeLaw):
    """Which data there are beside the photocentre's, and the ``priors`` by name.

    ``parallax_centre`` is what was taken off the data, and ``smallest_axis`` ends the prior that
    is uniform in log a.
    """

    positions: bool
    primary: bool
    secondary: bool
    priors: Mapping[str, Density]
    isotropic: bool
    smallest_axis: float
    parallax_centre: float
    node_sectors: int = 1

    def __post_init__(self) -> None:
        measured = {
            "semimajor_axis": self.positions and Signal("sky", RELATIVE),
            "photocentre_axis": Signal("sky", PHOTOCENTRE, opposite=True),
            "K1": self.primary and Signal("primary", PRIMARY),
            "K2": self.secondary and Signal("secondary", SECONDARY),
            "parallax": Signal("number", ("parallax",)),
        }
        self.signals = {name: signal for name, signal in measured.items() if signal}
        self._light = light = self.priors.get("flux_ratio")
        self._dark = is_dark(light)
        self.numbers = {"parallax": Free()}
        if light is not None and light.kind != "exact":
            self.numbers["flux_ratio"] = Free(light.low, light.high)
        # Beside positions, the photocentre shows which star it moves with.
        signed = Free(-np.inf) if self.positions else Free()
        sizes = free_sizes(self.positions, self.primary, self.secondary, light)
        self.sizes = {name: signed if name == "photocentre_axis" else Free() for name in sizes}
        self.inclinations = {"": self.priors["inclination"]} if "inclination" in self.priors else {}
        self._mass_name = next((n for n in ("mass1", "total_mass") if n in self.priors), None)
        self.orientation = Orientation(
            self.isotropic, self.smallest_axis, self.inclinations.get("")
        )
        self.steps = 3 if self.measured_masses else 1

    @cached_property
    def measured_masses(self) -> list[str]:
        """The masses with priors that the sizes give by themselves."""
        values = dict.fromkeys([*self.sizes, *self.numbers, "period", "inclination"], np.ones(1))
        masses = self._masses(values | {"eccentricity": np.zeros(1)})
        return [name for name in masses if name in self.priors]

    def _beta(self, values: Columns) -> np.ndarray | float | None:
        if self._light is None:
            return None
        ratio = values.get("flux_ratio", self._light.centre)
        return ratio / (1 + ratio)

    def _axes(self, values: Columns) -> Columns:
        """Return in au those axes that the sizes give: "0", "1", "2" and "" (the relative one)."""
        parallax = np.maximum(values["parallax"], _LEAST_PARALLAX)
        units = {"photocentre_axis": ("0", parallax), "semimajor_axis": ("", parallax)}
        if {"K1", "K2"} & self.sizes.keys():
            units |= {f"K{star}": (star, speed_per_au(values)) for star in "12"}
        axes = {units[name][0]: values[name] / units[name][1] for name in self.sizes}
        beta = self._beta(values)
        if beta is not None and "1" not in axes:
            if "" in axes:
                axes["1"] = axes["0"] + beta * axes[""]
            elif "2" in axes or self._dark:
                axes["1"] = (axes["0"] + beta * axes.get("2", 0.0)) / (1 - beta)
        return _with_rest(axes, beta)

    def _masses(self, values: Columns) -> Columns:
        axes = self._axes(values)
        if "" not in axes:
            return {}
        total = elements.total_mass(axes[""], values["period"])
        return {"total_mass": total} | (
            {"mass1": total * axes["2"] / axes[""]} if "2" in axes else {}
        )

    def start(self, values: Columns, amplitudes: Columns) -> Columns:
        found = {"parallax": amplitudes["parallax"] + self.parallax_centre}
        if (prior := self.priors.get("parallax")) is not None and not self.parallax_centre:
            found["parallax"] = np.full(len(values["period"]), prior.centre)  # it was not measured
        found["parallax"] = np.abs(found["parallax"])
        if "flux_ratio" in self.numbers:
            found["flux_ratio"] = np.full(len(values["period"]), self.priors["flux_ratio"].centre)
        amplitudes = amplitudes | {"photocentre_axis": -amplitudes["photocentre_axis"]}
        mass = self.priors[self._mass_name].centre if self._mass_name else 1.0
        likely = speed_per_au(values) * elements.axis_au(mass, values["period"]) / 2
        return found | {name: np.abs(amplitudes.get(name, likely)) for name in self.sizes}

    def amplitudes(self, values: Columns) -> Columns:
        axes, parallax = self._axes(values), np.maximum(values["parallax"], _LEAST_PARALLAX)
        # The angles are the secondary's, so the primary's side is the negative one.
        found = {"photocentre_axis": -parallax * axes["0"]}
        found["parallax"] = values["parallax"] - self.parallax_centre
        if self.positions:
            found["semimajor_axis"] = values["semimajor_axis"]
        for name in [name for name in ("K1", "K2") if name in self.signals]:
            found[name] = (
                values[name] if name in self.sizes else speed_per_au(values) * axes[name[1]]
            )
        return found

    def pulls(self, values: Columns) -> Iterator[np.ndarray]:
        for name in sorted(self.numbers.keys() & self.priors.keys()):
            yield pull(values[name], self.priors[name])
        if self.measured_masses:
            masses = self._masses(values)
            yield from (pull(masses[name], self.priors[name]) for name in self.measured_masses)

    def log_prior(self, values: Columns, rng: np.random.Generator | None) -> np.ndarray:
        soft = rng is None
        if rng is not None and "flux_ratio" in self.numbers and "flux_ratio" not in values:
            values["flux_ratio"] = self._drawn("flux_ratio", values, rng)
            log_prior = -self.priors["flux_ratio"].log_pdf(values["flux_ratio"])
        else:
            log_prior = np.zeros(1)
        axes, known = self._axes(values), values | self.amplitudes(values)
        known |= {
            "photocentre_axis": np.abs(known["photocentre_axis"]),
            "parallax": values["parallax"],
        }
        known |= self._masses(values) if self.measured_masses else {}
        log_prior = log_prior + self._log_geometry(known, soft) + self._log_stated(known, soft)
        log_prior += self._log_jacobian(values, axes)
        if rng is not None and self._mass_name and not self.measured_masses:
            values[self._mass_name] = mass = self._drawn(self._mass_name, values, rng)
            axes = self._with_mass(axes, values, mass)
        largest = np.max(np.abs(np.broadcast_arrays(*axes.values())), axis=0)
        log_prior += stellar_limits.log_mass_taper(elements.total_mass(largest, values["period"]))
        least = np.min([axes[name] / largest for name in axes if name != "0"] or [largest], axis=0)
        if soft:
            return log_prior - 0.5 * (np.minimum(least, 0) / _SOFT_RATIO) ** 2
        values |= {name: known[name] for name in ("K1", "K2") if name in self.signals}
        values["photocentre_axis"] = axes["0"] * values["parallax"]
        values |= {f"axis{name}": axes[name] for name in ("1", "") if name in axes}
        return np.where((least > 0) & (values["parallax"] > 0), log_prior, -np.inf)

    def _drawn(self, name: str, values: Columns, rng: np.random.Generator) -> np.ndarray:
        return self.priors[name].quantile(rng.random(values["parallax"].shape))

    def _log_geometry(self, known: Columns, soft: bool) -> np.ndarray:
        """Return the log prior on the angles and on the size on the sky."""
        log_prior = self.orientation.log_tilt(known["inclination"], soft)
        log_prior -= np.log(2 * np.pi if self.primary or self.secondary else np.pi)
        name = next(iter(self.sizes))
        if name not in ("semimajor_axis", "photocentre_axis") or name in self.priors:
            return log_prior
        return log_prior + self.orientation.log_size(known[name])

    def _log_stated(self, known: Columns, soft: bool) -> np.ndarray | float:
        names = ["photocentre_axis", "K1", "K2", *self.numbers, *self.measured_masses]
        stated = [name for name in names if name in self.priors and name in known]
        return sum(self.priors[name].log_pdf(known[name], soft) for name in stated)

    def _log_jacobian(self, values: Columns, axes: Columns) -> np.ndarray | float:
        """Let a prior on a mass replace the uniform one on a K2 that only stands in for it."""
        if self.secondary or "K2" not in self.sizes or not self.measured_masses:
            return 0.0
        size, beta = np.abs(axes[""]), self._beta(values)
        assert beta is not None
        growth = 3 / (1 - beta)
        if self._mass_name == "mass1":
            growth = 1 + 2 * np.abs(axes["2"]) / size / (1 - beta)
        return np.log(
            growth * elements.total_mass(size, values["period"]) / (size * speed_per_au(values))
        )

    def _with_mass(self, axes: Columns, values: Columns, mass: np.ndarray) -> Columns:
        """Return the axes with those that a mass adds, if it adds any."""
        size, beta, axes = elements.axis_au(mass, values["period"]), self._beta(values), dict(axes)
        if self._mass_name == "total_mass":
            axes[""] = size
        elif "" in axes:
            axes["2"] = size**3 / axes[""] ** 2
        elif "1" in axes:
            axes[""] = elements.solve_cubic(axes["1"], size)
        elif "2" in axes:
            axes[""] = np.sqrt(size**3 / axes["2"])
        elif beta is not None:
            axes[""] = elements.solve_cubic(axes["0"] / (1 - beta), size / np.cbrt(1 - beta))
        if beta is not None and not {"1", "2"} & axes.keys():
            axes["1"] = axes["0"] + beta * axes[""]
        return _with_rest(axes, beta)


def _with_rest(axes: Columns, beta: np.ndarray | float | None) -> Columns:
    """Add the third of the stars' and the relative axes if two are known, and the photocentre's."""
    if len({"1", "2", ""} & axes.keys()) == 2:
        if "" not in axes:
            axes[""] = axes["1"] + axes["2"]
        for own, other in ("12", "21"):
            if own not in axes:
                axes[own] = axes[""] - axes[other]
    if "0" not in axes and beta is not None:
        axes["0"] = axes["1"] - beta * axes[""]
    return axes
