"""A catalogue's orbit, in coordinates in which its errors are normal. This does not load numba.

In a nearly circular orbit, a later periastron and a turn of omega undo each other. So the time of
periastron trades against A, B, F, G along a circle, and the catalogue's covariance is only the
tangent to that. With delta the phase of periastron counted from the catalogue's own, the errors are
normal in e cos delta, e sin delta, and the constants turned by delta. An orbit is compared with the
catalogue in those, and the difference is carried back along the tangent.
"""

from collections.abc import Mapping
from dataclasses import dataclass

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

    def without_constants(self, period: np.ndarray, e: np.ndarray, delta: np.ndarray) -> np.ndarray:
        """Return what orbits give for each row, but for their turned constants: (points, rows)."""
        rows, across = self.rows, e * np.sin(delta)
        if self["eccentricity"]:
            found = np.outer(across / self["eccentricity"], self._tangent)
        else:  # the row of the periastron is free to say that e sin delta is 0, as e cos delta is
            error, found = np.sqrt(np.diag(self.covariance)), np.zeros((len(e), len(self.value)))
            stretch = error[rows["t_periastron"]] / error[rows["eccentricity"]]
            found[:, rows["t_periastron"]] = stretch * across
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
