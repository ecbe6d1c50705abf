"""A catalogue's orbit, in coordinates in which its errors are normal. This does not load numba.

In a nearly circular orbit, a later periastron and a turn of omega undo each other. So the time of
periastron trades against A, B, F, G along a circle, and the catalogue's covariance is only the
tangent to that. With delta the phase of periastron counted from the catalogue's own, the errors are
normal in e cos delta, e sin delta, and the constants turned by delta. An orbit is compared with the
catalogue in those, and the difference is carried back along the tangent.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

#: Pairs of constants, of which the first becomes first cos delta - second sin delta.
PAIRS = ("A", "F"), ("B", "G"), ("C", "H")


@dataclass(frozen=True)
class PublishedOrbit:
    """The catalogue's numbers and their covariance. ``rows`` says where each element is."""

    rows: Mapping[str, int]
    value: np.ndarray
    covariance: np.ndarray

    def __getitem__(self, name: str) -> float:
        return float(self.value[self.rows[name]])

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Those of `PAIRS` that it has."""
        return [pair for pair in PAIRS if pair[0] in self.rows]

    @property
    def _tangent(self) -> np.ndarray:
        """Each row's change for one radian of delta, which leaves a circular orbit as it is."""
        tangent = np.zeros(len(self.value))
        for first, second in self.pairs:
            tangent[[self.rows[first], self.rows[second]]] = self[second], -self[first]
        tangent[self.rows["t_periastron"]] = self["period"] / (2 * np.pi)
        return tangent

    def delta(self, period: np.ndarray, periastron: np.ndarray) -> np.ndarray:
        """Return the angle by which an orbit's periastron is later than the catalogue's."""
        return 2 * np.pi * (periastron - self["t_periastron"]) / period

    @property
    def _from_normal(self) -> np.ndarray:
        """The rows' slopes in the normal coordinates, whose e sin delta is in periastron's row."""
        row, slopes = self.rows["t_periastron"], np.eye(len(self.value))
        if self["eccentricity"]:
            slopes[:, row] = self._tangent / self["eccentricity"]
        else:  # that row is free to say that e sin delta is 0, as surely as e cos delta is
            error = np.sqrt(np.diag(self.covariance))
            slopes[row, row] = error[row] / error[self.rows["eccentricity"]]
        return slopes

    def without_constants(self, period: np.ndarray, e: np.ndarray, delta: np.ndarray) -> np.ndarray:
        """Return what orbits give for each row, but for their turned constants: (points, rows)."""
        rows = self.rows
        found = np.outer(e * np.sin(delta), self._from_normal[:, rows["t_periastron"]])
        found[:, rows["t_periastron"]] += self["t_periastron"]
        found[:, rows["eccentricity"]], found[:, rows["period"]] = e * np.cos(delta), period
        return found

    @property
    def effective_covariance(self) -> np.ndarray:
        """The covariance to compare with.

        If the catalogue took the orbit to be circular, the error of its epoch is the constants'.
        """
        if self["eccentricity"]:
            return self.covariance
        row, tangent = self.rows["t_periastron"], self._tangent
        turning = np.eye(len(tangent))
        turning[:, row] -= tangent / tangent[row]
        found = turning @ self.covariance @ turning.T
        found[row, row] = self.covariance[row, row]
        return found

    def of_another(self, true: np.ndarray, rng: np.random.Generator) -> "PublishedOrbit":
        """Return what a catalogue as precise as this would publish of the ``true`` elements."""
        along, across = self.rows["eccentricity"], self.rows["t_periastron"]
        root = np.linalg.solve(self._from_normal, np.linalg.cholesky(self.effective_covariance))
        normal = true + root @ rng.standard_normal(len(true))
        normal[across] -= true[across]
        delta = np.arctan2(normal[across], normal[along])

        turning, cosine, sine = np.eye(len(true)), np.cos(delta), np.sin(delta)
        for pair in [(along, across), *([self.rows[name] for name in p] for p in self.pairs)]:
            turning[np.ix_(pair, pair)] = [[cosine, sine], [-sine, cosine]]
        value = turning @ normal
        value[across] = true[across] + value[self.rows["period"]] * delta / (2 * np.pi)
        root = replace(self, value=value)._from_normal @ turning @ root
        return PublishedOrbit(self.rows, value, root @ root.T)
