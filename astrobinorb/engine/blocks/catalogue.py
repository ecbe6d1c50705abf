"""Blocks for catalogues' entries: a few correlated numbers that sum up a whole mission's scans."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from .. import elements
from ..linear_terms import PHOTOCENTRE, PRIMARY
from .base import Block, plane_coordinates


@dataclass(frozen=True, kw_only=True)
class _Entry(Block):
    """``factors`` holds each steady term's factor in each row."""

    periodic = False

    factors: dict[str, np.ndarray]

    @property
    def steady(self) -> dict[str, np.ndarray]:
        return self.factors

    @property
    def scatter(self) -> float:
        return 0.0

    @property
    def row_variance(self) -> np.ndarray:
        return np.diag(np.asarray(self.covariance))

    @property
    def departure(self) -> np.ndarray:
        return np.zeros(len(self.time))

    def inflated(self, variance: float | np.ndarray) -> Self:
        return self  # the search has no tables of these, so nothing to soften them for

    @property
    def least_chunk(self) -> int:
        return 256

    def _blank_design(self, points: int) -> np.ndarray:
        """Return the design matrix with only its steady terms and the data filled in."""
        design = np.zeros((points, len(self.value), len(self.terms) + 1))
        design[..., : len(self.factors)] = np.transpose(list(self.factors.values()))
        design[..., -1] = self.value
        return design


@dataclass(frozen=True, kw_only=True)
class AccelerationBlock(_Entry):
    """Proper motions at and between two missions.

    ``response``, of shape (epochs, rows, 2), is what a step north or east at each of ``time`` adds
    to each row.
    """

    noun = "acceleration"

    response: np.ndarray

    @property
    def terms(self) -> tuple[str, ...]:
        return (*self.factors, *PHOTOCENTRE)

    def design(self, orbit: np.ndarray) -> np.ndarray:
        design, first = self._blank_design(orbit.shape[1]), len(self.factors)
        for j, coordinate in enumerate(plane_coordinates(orbit, self.time)):
            effect = coordinate @ self.response.reshape(len(self.time), -1)
            design[..., first + 2 * j : first + 2 * j + 2] = effect.reshape(len(design), -1, 2)
        return design


@dataclass(frozen=True, kw_only=True)
class CatalogueOrbitBlock(_Entry):
    """A published orbit of the photocentre. ``rows`` says where each of its elements is.

    They are A, B, F, G; e, the period and the time of periastron; and perhaps the primary's
    a sin i times the sine and the cosine of its omega, C and H, in au.
    """

    noun = "catalogue element"

    rows: dict[str, int]

    @cached_property
    def terms(self) -> tuple[str, ...]:
        return (*self.factors, *PHOTOCENTRE, *(PRIMARY if "C" in self.rows else ()))

    def _published(self, name: str) -> float:
        return float(self.value[self.rows[name]])

    @property
    def known_orbits(self) -> np.ndarray:
        period = self._published("period")
        e, time = self._published("eccentricity"), self._published("t_periastron")
        return np.array([[1 / period, max(e, 0.0), time / period]])

    def design(self, orbit: np.ndarray) -> np.ndarray:
        design, first, rows = self._blank_design(orbit.shape[1]), len(self.factors), self.rows
        for j, name in enumerate("ABFG"):
            design[:, rows[name], first + j] = 1
        period, e = 1 / orbit[0], orbit[1]
        if "C" in rows:  # the primary's terms are K cos(omega) and -K sin(omega)
            per_speed = elements.projected_axis_au(1.0, period, e)
            design[:, rows["H"], first + 4], design[:, rows["C"], first + 5] = per_speed, -per_speed
        late = self._published("t_periastron") / period - orbit[2]
        design[:, rows["t_periastron"], -1] = (late - np.rint(late)) * period
        design[:, rows["period"], -1] -= period
        design[:, rows["eccentricity"], -1] -= e
        return design
