"""The block for relative positions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..linear_terms import RELATIVE
from ..noise.white import Noise
from ..perturbations import NO_SHIFTS
from .base import FLIPPED, Block, RowTerms, Series
from .basis_functions import plane_coordinates
from .compiled_bases import Epochs, X, Y
from .compiled_sums import POSITION_SUMS, position_sums

# Where each of the kernel's sums goes in the Gram matrix of (A, B, F, G, data).
_POSITION_LAYOUT = np.array(
    [[0, 1, 3, 4, 9], [1, 2, 4, 5, 10], [3, 4, 6, 7, 11], [4, 5, 7, 8, 12], [9, 10, 11, 12, 13]]
)


@dataclass(frozen=True, kw_only=True)
class PositionBlock(Block):
    """Relative positions. The linear parameters are A, B, F, G.

    Each row of ``value`` is north, east, and of ``variance`` the covariances NN, NE, EE.
    """

    noun, turning = "position", FLIPPED

    variance: np.ndarray

    @property
    def terms(self) -> tuple[str, ...]:
        return RELATIVE

    @cached_property
    def scatter(self) -> float:
        """The scatter of the positions about their mean."""
        return float(np.sqrt(self.value.var(axis=0).mean()))

    @property
    def row_variance(self) -> np.ndarray:
        """The mean of each row's two variances."""
        return (self.variance[:, 0] + self.variance[:, 2]) / 2

    @cached_property
    def departure(self) -> np.ndarray:
        """The distances from the median position."""
        return np.linalg.norm(self.value - np.median(self.value, axis=0), axis=1)

    @property
    def series(self) -> list[Series]:
        """North and east."""
        level, weight = np.zeros(len(self.time), int), 1 / self.row_variance
        return [Series(self.time, coordinate, weight, level) for coordinate in self.value.T]

    @property
    def null_chi2(self) -> float:
        """The chi^2 of one fixed position, with each row's whole error ellipse."""
        weight = np.linalg.inv(self.variance[:, [[0, 1], [1, 2]]])
        pull = np.einsum("nij,nj->ni", weight, self.value)
        mean = np.linalg.solve(weight.sum(axis=0), pull.sum(axis=0))
        return float(np.sum(pull * (self.value - mean)))

    @property
    def periastron_rows(self) -> np.ndarray:
        """The rows, from the smallest separation."""
        return np.argsort(np.hypot(*self.value.T), kind="stable")

    def inflated(self, variance: float | np.ndarray) -> Self:
        """Return the block with ``variance`` added in every direction."""
        extra = np.multiply.outer(variance, [1.0, 0.0, 1.0])
        return replace(self, variance=self.variance + extra, covariance=None)

    @property
    def row_terms(self) -> RowTerms:
        """Along its error ellipse's axes, a position is two independent measurements."""
        variance, axes = np.linalg.eigh(self.variance[:, [[0, 1], [1, 2]]])
        axes = axes.transpose(0, 2, 1)
        return RowTerms(
            np.dstack([axes, axes, axes @ self.value[..., None]]), (X, X, Y, Y), variance
        )

    @property
    def sky_directions(self) -> np.ndarray:
        return self.row_terms.factors[..., :2].reshape(-1, 2)

    def design(self, orbit: np.ndarray) -> np.ndarray:
        """Return the columns, with north and east alternating down them."""
        x, y = plane_coordinates(orbit, self.time)
        columns = np.zeros((*x.shape, 2, 5))
        columns[..., 0, 0] = columns[..., 1, 1] = x
        columns[..., 0, 2] = columns[..., 1, 3] = y
        columns[..., 4] = self.value
        return columns.reshape(len(x), -1, 5)

    def _row_determinants(self) -> np.ndarray:
        return self.variance[:, 0] * self.variance[:, 2] - self.variance[:, 1] ** 2

    @cached_property
    def _rows(self) -> tuple[Epochs, np.ndarray, np.ndarray]:
        rows = np.ascontiguousarray(np.column_stack([self.value, self.variance])[self._order])
        return Epochs.of(self.time), rows, self.white_groups[self._order]

    def _compiled_gram(
        self, orbit: np.ndarray, noise: Noise, log_determinant: np.ndarray
    ) -> np.ndarray:
        sums = np.empty((POSITION_SUMS, orbit.shape[1]))
        white = self.white_noise(noise, orbit.shape[1])
        position_sums(orbit, NO_SHIFTS, *self._rows, white, sums, log_determinant)
        return sums[_POSITION_LAYOUT]
