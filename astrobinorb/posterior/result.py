"""What a fit found, as the package's own modules use it. `Posterior` is its public face."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..exceptions import InputError, UnconstrainedError
from ..fitting.base import FitSetup, Quantities
from ..utils.statistics import resample, split_at_valleys, weighted_quantile
from .findings import Finding
from .goodness import GoodnessOfFit, compare_parallax, goodness_of_fit
from .one_sided import Limit, one_sided

#: If the leading mode holds less than this, the whole cloud's median and limits would mislead.
ONE_SOLUTION = 0.95
#: More periods than this are no list that anyone would quote.
_MOST_SOLUTIONS = 12

#: The ways in which a robust fit can find a row to be wrong.
FAULTS = ("flipped", "swapped", "outlier")

Setup = TypeVar("Setup", bound=FitSetup, covariant=True)

#: With one of these alone, a fit that detects no orbit gives none.
_TESTED_ALONE = ("scans",), ("absolute_positions",), ("timings",)


@dataclass(eq=False)
class Result(Generic[Setup]):
    """A weighted cloud. ``row_probabilities`` are a robust fit's: flipped, swapped and outlier."""

    setup: Setup
    parameters: Quantities
    weights: np.ndarray
    effective_samples: float
    fit_info: dict[str, Any]
    row_probabilities: np.ndarray | None = None
    probability: float = 1.0
    is_mode: bool = False
    findings: tuple[Finding, ...] = ()

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """The findings that change what should be quoted."""
        return tuple(finding for finding in self.findings if not finding.is_remark)

    @property
    def remarks(self) -> tuple[Finding, ...]:
        """The other findings."""
        return tuple(finding for finding in self.findings if finding.is_remark)

    @cached_property
    def quantities(self) -> Quantities:
        """All that follows from the parameters, at each point."""
        return self.setup.quantities(self.parameters, self.weights)

    @property
    def detected(self) -> bool:
        """False if scans, places or timings, with no other data, show no orbit."""
        verdict = self.fit_info.get("detection", {}).get("verdict", "orbit")
        return verdict == "orbit" or self.setup.data_sets not in _TESTED_ALONE

    @property
    def is_diffuse(self) -> bool:
        """Whether so many periods fit a few velocities that they are not told apart as `modes`."""
        if (count := self.fit_info.get("periods_that_fit")) is None:
            return False
        constant = self.fit_info.get("detection", {}).get("verdict") == "constant"
        return constant or count > _MOST_SOLUTIONS

    @property
    def main_names(self) -> list[str]:
        """The quantities that a summary shows."""
        return self.setup.summary_names(list(self.quantities), self.detected)

    @cached_property
    def limits(self) -> dict[str, Limit]:
        """The quantities that the data bound on one side only."""
        return one_sided(self.setup, self.quantities, self.weights)

    def values(self, name: str) -> u.Quantity:
        """Return one of `quantities`, or say what it would need."""
        if not isinstance(name, str):
            raise InputError(f"a quantity is given by its name, not by {name!r:.60}")
        if name in self.quantities:
            return self.quantities[name]
        if need := self.setup.needs.get(name):
            raise UnconstrainedError(f"these data do not give {name}: it needs {need}")
        known = ", ".join(self.quantities)
        raise UnconstrainedError(f"there is no quantity {name!r}; there are {known}")

    def median(self, name: str) -> u.Quantity:
        """Return a quantity's median."""
        values = self.values(name)
        return weighted_quantile(values.value, self.weights, 0.5) * values.unit

    def rows(self, count: int, seed: int | None = None) -> np.ndarray:
        """Return points drawn with equal weight; by default the same ones at each call."""
        stream = [self.fit_info["seed"], 0] if seed is None else seed
        return resample(self.weights, count, np.random.default_rng(stream))

    def parameters_at(self, rows: np.ndarray) -> Quantities:
        """Return the parameters of some points."""
        return {name: values[rows] for name, values in self.parameters.items()}

    def part(self, rows: np.ndarray, **changes: Any) -> Self:
        """Return the result that some points make by themselves."""
        weights = self.weights[rows] / self.weights[rows].sum()
        effective = self.effective_samples * (self.weights**2).sum() / (weights**2).sum()
        changes |= {"weights": weights, "effective_samples": effective}
        return replace(self, parameters=self.parameters_at(rows), **changes)

    @cached_property
    def modes(self) -> list[Self]:
        """The cloud, cut at its valleys one coordinate after another; the most probable first."""
        if self.is_mode:
            return [self]
        weights, groups = self.weights, [np.arange(len(self.weights))]
        coordinates = self.setup.mode_coordinates(self.parameters, weights)
        # Noise has no solutions.
        for coordinate in coordinates if self.detected and not self.is_diffuse else ():
            groups = [
                rows[part]
                for rows in groups
                for part in split_at_valleys(
                    coordinate[rows], weights[rows], self.effective_samples * weights[rows].sum()
                )
            ]
        modes = [
            self.part(np.sort(rows), probability=min(float(weights[rows].sum()), 1.0), is_mode=True)
            for rows in groups
        ]
        if len(modes) == 1:
            modes[0].quantities = self.quantities
        return sorted(modes, key=lambda mode: -mode.probability)

    @property
    def quoted(self) -> Self:
        """What summaries describe: the whole, or the best of several solutions."""
        return self if self.modes[0].probability >= ONE_SOLUTION else self.modes[0]

    @cached_property
    def best_values(self) -> Quantities:
        """The parameters that fit best, in the most probable mode."""
        return self.setup.best_values(self.modes[0].quantities, self.modes[0].parameters)

    @cached_property
    def best_quantities(self) -> Quantities:
        """All the quantities at `best_values`, with angles and epochs on the summary's turn."""
        mode, quoted = self.modes[0], self.quoted
        row = self.setup.best_row(mode.quantities, mode.parameters)
        # As one more point with no weight, it is wrapped like the cloud and moves nothing.
        extended = {
            name: np.append(values, self.best_values.get(name, mode.parameters[name][row]))
            for name, values in quoted.parameters.items()
        }
        found = self.setup.quantities(extended, np.append(quoted.weights, 0.0))
        return {name: values[-1] for name, values in found.items()}

    @property
    def trusted(self) -> np.ndarray | None:
        """Which of all the rows a robust fit has neither turned nor rejected."""
        return None if self.row_probabilities is None else self.row_probabilities.sum(axis=0) < 0.5

    def residuals(self) -> QTable:
        """Return the measurements less the best fit."""
        return self.setup.residuals(self.best_values, self.trusted)

    @property
    def outliers(self) -> QTable | None:
        """See `Posterior.outliers`."""
        if self.row_probabilities is None:
            return None
        residuals = self.residuals()
        table = residuals["table", "row", "time"]
        table["flipped"], table["swapped"], table["outlier"] = self.row_probabilities
        table["source"], table["star"] = residuals["source"], residuals["star"]
        return table[np.argsort(-self.row_probabilities.sum(axis=0), kind="stable")]

    @cached_property
    def goodness_of_fit(self) -> GoodnessOfFit:
        """The test of Appendix C."""
        return goodness_of_fit(self.setup, self.parameters, self.weights)

    @cached_property
    def parallax_comparison(self) -> dict[str, Any] | None:
        """See `Posterior.parallax_comparison`."""
        if (given := self.setup.compared_parallax) is None:
            return None
        return compare_parallax(given, self.values("parallax").value, self.weights)
