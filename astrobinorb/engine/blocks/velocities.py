"""The block for radial velocities."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..linear_terms import GAMMA_DIFFERENCE, PRIMARY, SECONDARY
from ..noise.white import Noise
from ..perturbations import NO_SHIFTS
from .base import SWAPPED, Block, RowTerms, Series
from .basis_functions import plane_coordinates
from .compiled_bases import CONSTANT, COSINE, SINE, Epochs
from .compiled_sums import DRIFT_SUMS, VELOCITY_SUMS, velocity_sums

# Where each of the kernel's sums goes in the Gram matrix of (1, cos nu + e, sin nu, data).
_VELOCITY_LAYOUT = np.array([[0, 1, 2, 3], [1, 4, 5, 6], [2, 5, 7, 8], [3, 6, 8, 9]])
#: A drift that the epochs leave this small beside the other cannot be told from the zero points.
_DEGENERATE = 1e-9


@dataclass(frozen=True, kw_only=True)
class VelocityBlock(Block):
    """Radial velocities of the primary (``star`` 0) and the secondary (1).

    The linear parameters are the zero points, whose design matrix is ``zero_points``, then for
    each star the coefficients of cos nu + e and of sin nu. The zero points are gamma and any
    offsets, which are 0 or 1 in each row, and last as many terms of a trend as ``drifts`` says.
    """

    noun, turning = "velocity", SWAPPED

    variance: np.ndarray
    star: np.ndarray
    zero_points: np.ndarray
    names: tuple[str, ...] = ()  # of the zero points
    drifts: int = 0

    @property
    def terms(self) -> tuple[str, ...]:
        return (*self.names, *PRIMARY, *SECONDARY)

    @property
    def orbit_terms(self) -> tuple[str, ...]:
        return tuple(name for star in np.unique(self.star) for name in (PRIMARY, SECONDARY)[star])

    @property
    def nuisance(self) -> dict[str, np.ndarray]:
        return dict(zip(self.names, self.zero_points.T, strict=True))

    @property
    def offsets(self) -> np.ndarray:
        """The design matrix of the zero points that do not drift."""
        return self.zero_points[:, : self.zero_points.shape[1] - self.drifts]

    @cached_property
    def groups(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct rows of (star, offsets), and which of them each velocity has."""
        labels = np.column_stack([self.star, self.offsets])
        distinct, group = np.unique(labels, axis=0, return_inverse=True)
        return distinct, group.ravel()

    @cached_property
    def level(self) -> np.ndarray:
        """A number for each distinct row of `offsets`."""
        return np.unique(self.offsets, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def drift_basis(self) -> np.ndarray:
        """The trend's terms as rows, orthonormal to each other and the levels under the weights."""
        if not self.drifts:
            return np.zeros((0, len(self.time)))
        weight, terms = 1 / self.variance, self.zero_points[:, -self.drifts :].T
        centred = np.array([Series(self.time, t, weight, self.level).centred for t in terms])
        _, sizes, basis = np.linalg.svd(centred * np.sqrt(weight), full_matrices=False)
        return basis[sizes > _DEGENERATE * sizes[0]] / np.sqrt(weight)

    @cached_property
    def detrended(self) -> np.ndarray:
        """The velocities less the trend that fits them best with no orbit."""
        return self.value - (self.drift_basis @ (self.value / self.variance)) @ self.drift_basis

    @cached_property
    def scatter(self) -> float:
        """The scatter of the velocities about their groups' means."""
        group, value = self.groups[1], self.detrended
        means = np.bincount(group, value) / np.bincount(group)
        return float(np.std(value - means[group]))

    @property
    def row_variance(self) -> np.ndarray:
        return self.variance

    @cached_property
    def departure(self) -> np.ndarray:
        """The distances from the median velocity of each star and zero point."""
        labels, group = self.groups
        medians = np.array([np.median(self.detrended[group == g]) for g in range(len(labels))])
        return np.abs(self.detrended - medians[group])

    @property
    def series(self) -> list[Series]:
        """Each star's velocities."""
        columns = self.time, self.detrended, 1 / self.variance, self.groups[1]
        return [Series(*(c[self.star == star] for c in columns)) for star in np.unique(self.star)]

    @property
    def signal_chi2(self) -> float:
        """That includes the gap between two stars that were always seen on the same sides."""
        return Series(self.time, self.detrended, 1 / self.variance, self.level).chi2

    def inflated(self, variance: float | np.ndarray) -> Self:
        return replace(self, variance=self.variance + variance, covariance=None)

    @property
    def row_terms(self) -> RowTerms:
        stars = self.star[:, None] == [0, 0, 1, 1]
        factors = np.column_stack([self.zero_points, stars, self.value])
        bases = (CONSTANT,) * self.zero_points.shape[1] + (COSINE, SINE) * 2
        return RowTerms(factors[:, None], bases, self.variance[:, None])

    @property
    def swappable_star(self) -> np.ndarray:
        return self.star if np.ptp(self.star) else super().swappable_star

    @property
    def can_turn(self) -> np.ndarray:
        return self.swappable_star >= 0

    def turned(self, rows: np.ndarray) -> Self:
        """Return the block with some velocities given to the other star."""
        star, zero_points = self.star ^ rows, self.zero_points.copy()
        if GAMMA_DIFFERENCE not in self.names:
            return replace(self, star=star)
        zero_points[:, self.names.index(GAMMA_DIFFERENCE)] = star
        return replace(self, star=star, zero_points=zero_points).holding(self.measured)

    def design(self, orbit: np.ndarray) -> np.ndarray:
        (x, y), eccentricity = plane_coordinates(orbit, self.time), orbit[1, :, None]
        count, radius = self.zero_points.shape[1], np.sqrt(x * x + y * y)
        columns = np.empty((len(x), count + 5, x.shape[1]))
        columns[:, :count], columns[:, -1] = self.zero_points.T, self.value
        own = self.star == np.array([[0], [1]])
        columns[:, count : count + 4 : 2] = (x / radius + eccentricity)[:, None] * own
        columns[:, count + 1 : count + 4 : 2] = (y / radius)[:, None] * own
        return columns.transpose(0, 2, 1)

    @cached_property
    def _rows(self) -> tuple[Epochs, np.ndarray, np.ndarray, np.ndarray]:
        drifts = self.zero_points[:, self.offsets.shape[1] :]
        rows = np.column_stack([self.value, self.variance, drifts])
        arrays = rows, self.white_groups, self.groups[1]
        rows, white_groups, group = (np.ascontiguousarray(one[self._order]) for one in arrays)
        return Epochs.of(self.time), rows, white_groups, group

    @cached_property
    def _placement(self) -> np.ndarray:
        """Rows of a group, one of its sums, and the row and column that that adds to."""
        count, placement = self.zero_points.shape[1], []
        drifts = list(enumerate(range(count - self.drifts, count)))
        for group, (star, *offsets) in enumerate(self.groups[0].astype(int)):
            terms = [(int(column), 0) for column in np.flatnonzero(offsets)]
            terms += [(count + 2 * star, 1), (count + 2 * star + 1, 2), (count + 4, 3)]
            places = [(i, j, _VELOCITY_LAYOUT[a, b]) for i, a in terms for j, b in terms]
            for drift, i in drifts:
                first = VELOCITY_SUMS + DRIFT_SUMS * drift
                places += [
                    place for j, b in terms for place in ((i, j, first + b), (j, i, first + b))
                ]
                places += [(i, j, first + 4 + other) for other, j in drifts]
            placement += [(group, which, row, column) for row, column, which in places]
        return np.array(placement, np.int64)

    def _compiled_gram(
        self, orbit: np.ndarray, noise: Noise, log_determinant: np.ndarray
    ) -> np.ndarray:
        size = self.zero_points.shape[1] + 5
        gram = np.zeros((size, size, orbit.shape[1]))
        white = self.white_noise(noise, orbit.shape[1])
        velocity_sums(orbit, NO_SHIFTS, *self._rows, self._placement, white, gram, log_determinant)
        return gram
