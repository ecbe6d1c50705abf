"""Each kind of data, as a block that gives its Gram matrix at any period, eccentricity and tau."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular

from .solver import solve_kepler
from .sums import BLOCK, POSITION_SUMS, VELOCITY_SUMS, position_sums, velocity_sums

# Where each of the kernel's sums goes in the Gram matrix of (A, B, F, G, data) ...
_POSITION_LAYOUT = np.array(
    [[0, 1, 3, 4, 9], [1, 2, 4, 5, 10], [3, 4, 6, 7, 11], [4, 5, 7, 8, 12], [9, 10, 11, 12, 13]]
)
# ... and in that of (1, cos nu + e, sin nu, data).
_VELOCITY_LAYOUT = np.array([[0, 1, 2, 3], [1, 4, 5, 6], [2, 5, 7, 8], [3, 6, 8, 9]])


class Series(NamedTuple):
    """One coordinate, or one star's velocities. Rows of one ``level`` share a zero point."""

    time: np.ndarray
    value: np.ndarray
    weight: np.ndarray
    level: np.ndarray

    @property
    def centred(self) -> np.ndarray:
        """The values less their levels' weighted means."""
        level = np.unique(self.level, return_inverse=True)[1]
        means = np.bincount(level, self.weight * self.value) / np.bincount(level, self.weight)
        return self.value - means[level]

    @property
    def chi2(self) -> float:
        """The chi^2 of no motion."""
        return float(self.weight @ self.centred**2)

    def thinned(self, most: int) -> "Series":
        """Return at most so many rows, spread evenly among the others."""
        picks = np.linspace(0, len(self.time) - 1, min(most, len(self.time))).round().astype(int)
        rows = np.argsort(self.time, kind="stable")[picks]
        return Series(*(column[rows] for column in self))


def pack_orbits(period: np.ndarray, eccentricity: np.ndarray, tau: np.ndarray) -> np.ndarray:
    """Return grid points in the form that the kernels take."""
    return np.array([1 / period, eccentricity, tau, np.sqrt(1 - eccentricity**2)])


def plane_coordinates(orbit: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return X and Y, of shape (points, epochs), from the compiled solver."""
    phase = orbit[0, :, None] * time - orbit[2, :, None]
    cosine, sine = np.empty_like(phase), np.empty_like(phase)
    solve_kepler(phase.ravel(), np.repeat(orbit[1], time.size), cosine.ravel(), sine.ravel())
    return cosine - orbit[1, :, None], orbit[3, :, None] * sine


@dataclass(frozen=True, kw_only=True)
class Block(ABC):
    """Measurements whose model is linear once the period, eccentricity and tau are given.

    ``covariance`` is the full matrix between the measurements, if they are correlated, and
    ``jitter_group`` says which of the fitted jitters each row has.
    """

    time: np.ndarray
    value: np.ndarray
    jitter_group: np.ndarray
    covariance: np.ndarray | None = None

    @property
    @abstractmethod
    def scatter(self) -> float:
        """The size of the signal, roughly."""

    @property
    @abstractmethod
    def row_variance(self) -> np.ndarray:
        """One variance for each row."""

    @property
    @abstractmethod
    def departure(self) -> np.ndarray:
        """How far each row lies from the median of its like, which gross outliers do not move."""

    @property
    @abstractmethod
    def series(self) -> list[Series]:
        """The measurements as series in time, each of which an orbit makes periodic."""

    @property
    def periastron_rows(self) -> np.ndarray:
        """The rows, from the likeliest to be near the periastron of a very eccentric orbit."""
        return np.argsort(-self.departure, kind="stable")

    @abstractmethod
    def inflated(self, variance: float | np.ndarray) -> Self:
        """Return the block with ``variance`` added to each row's, and the rows independent."""

    @abstractmethod
    def columns(self, x: np.ndarray, y: np.ndarray, eccentricity: np.ndarray) -> np.ndarray:
        """Return the design matrix and the data, of shape (points, measurements, columns)."""

    @abstractmethod
    def _compiled_gram(
        self, orbit: np.ndarray, jitter: np.ndarray, log_determinant: np.ndarray
    ) -> np.ndarray: ...

    @abstractmethod
    def _row_determinants(self) -> np.ndarray: ...

    @cached_property
    def _whitener(self) -> np.ndarray:
        lower = np.linalg.cholesky(np.asarray(self.covariance))
        return solve_triangular(lower, np.eye(len(lower)), lower=True)

    @cached_property
    def _log_determinant(self) -> float:
        if self.covariance is not None:
            return -2 * np.log(np.diag(self._whitener)).sum()
        return np.log(self._row_determinants()).sum()

    @cached_property
    def _order(self) -> np.ndarray:
        # In time order, rows that share an epoch share one solution of Kepler's equation.
        return np.argsort(self.time, kind="stable")

    @cached_property
    def cost(self) -> float:
        """Rough nanoseconds for the sums at one point."""
        dense = 0 if self.covariance is None else self.value.size * (100 + self.value.size)
        return 150 + 10 * np.unique(self.time).size + 3 * self.time.size + dense

    @property
    def least_chunk(self) -> int:
        """The fewest points at a time: enough to fill the kernel's vectors, if it is used."""
        return 2 * BLOCK if self.covariance is None else 8

    def sums(self, orbit: np.ndarray, jitter: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        """Return Gram matrices and log normalisations. A jitter has the shape (groups, points)."""
        points = orbit.shape[1]
        log_determinant = np.full(points, self._log_determinant)
        if self.covariance is not None:
            x, y = plane_coordinates(orbit, self.time)
            whitened = self._whitener @ self.columns(x, y, orbit[1, :, None])
            gram = np.ascontiguousarray((whitened.transpose(0, 2, 1) @ whitened).transpose(1, 2, 0))
        else:
            if jitter is None or not len(jitter):
                jitter = np.zeros((self.jitter_group.max() + 1, points))
            gram = self._compiled_gram(orbit, np.ascontiguousarray(jitter**2), log_determinant)
        return gram, -0.5 * (log_determinant + self.value.size * np.log(2 * np.pi))


@dataclass(frozen=True, kw_only=True)
class PositionBlock(Block):
    """Relative positions. The linear parameters are A, B, F, G.

    Each row of ``value`` is north, east, and of ``variance`` the covariances NN, NE, EE.
    """

    variance: np.ndarray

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
    def periastron_rows(self) -> np.ndarray:
        """The rows, from the smallest separation."""
        return np.argsort(np.hypot(*self.value.T), kind="stable")

    def inflated(self, variance: float | np.ndarray) -> Self:
        """Return the block with ``variance`` added in every direction."""
        extra = np.multiply.outer(variance, [1.0, 0.0, 1.0])
        return replace(self, variance=self.variance + extra, covariance=None)

    def columns(self, x: np.ndarray, y: np.ndarray, eccentricity: np.ndarray) -> np.ndarray:
        """Return the columns, with north and east alternating down them."""
        columns = np.zeros((*x.shape, 2, 5))
        columns[..., 0, 0] = columns[..., 1, 1] = x
        columns[..., 0, 2] = columns[..., 1, 3] = y
        columns[..., 4] = self.value
        return columns.reshape(len(x), -1, 5)

    def _row_determinants(self) -> np.ndarray:
        return self.variance[:, 0] * self.variance[:, 2] - self.variance[:, 1] ** 2

    @cached_property
    def _rows(self) -> tuple[np.ndarray, np.ndarray]:
        rows = np.column_stack([self.time, self.value, self.variance])
        return np.ascontiguousarray(rows[self._order]), self.jitter_group[self._order]

    def _compiled_gram(
        self, orbit: np.ndarray, jitter: np.ndarray, log_determinant: np.ndarray
    ) -> np.ndarray:
        sums = np.empty((POSITION_SUMS, orbit.shape[1]))
        position_sums(orbit, *self._rows, jitter, sums, log_determinant)
        return sums[_POSITION_LAYOUT]


@dataclass(frozen=True, kw_only=True)
class VelocityBlock(Block):
    """Radial velocities of the primary (``star`` 0) and the secondary (1).

    The linear parameters are the zero points (gamma and any offsets), whose design matrix is
    ``zero_points``, then for each star the coefficients of cos nu + e and of sin nu.
    """

    variance: np.ndarray
    star: np.ndarray
    zero_points: np.ndarray
    separate_gamma: bool = False  # whether the last zero point is the secondary's own

    @cached_property
    def groups(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct rows of (star, zero points), and which of them each velocity has."""
        labels = np.column_stack([self.star, self.zero_points])
        distinct, group = np.unique(labels, axis=0, return_inverse=True)
        return distinct, group.ravel()

    @cached_property
    def scatter(self) -> float:
        """The scatter of the velocities about their groups' means."""
        group = self.groups[1]
        means = np.bincount(group, self.value) / np.bincount(group)
        return float(np.std(self.value - means[group]))

    @property
    def row_variance(self) -> np.ndarray:
        return self.variance

    @cached_property
    def departure(self) -> np.ndarray:
        """The distances from the median velocity of each star and zero point."""
        labels, group = self.groups
        medians = np.array([np.median(self.value[group == g]) for g in range(len(labels))])
        return np.abs(self.value - medians[group])

    @property
    def series(self) -> list[Series]:
        """Each star's velocities."""
        columns = self.time, self.value, 1 / self.variance, self.groups[1]
        return [Series(*(c[self.star == star] for c in columns)) for star in np.unique(self.star)]

    def inflated(self, variance: float | np.ndarray) -> Self:
        return replace(self, variance=self.variance + variance, covariance=None)

    def columns(self, x: np.ndarray, y: np.ndarray, eccentricity: np.ndarray) -> np.ndarray:
        count, radius = self.zero_points.shape[1], np.sqrt(x * x + y * y)
        columns = np.empty((len(x), count + 5, x.shape[1]))
        columns[:, :count], columns[:, -1] = self.zero_points.T, self.value
        own = self.star == np.array([[0], [1]])
        columns[:, count : count + 4 : 2] = (x / radius + eccentricity)[:, None] * own
        columns[:, count + 1 : count + 4 : 2] = (y / radius)[:, None] * own
        return columns.transpose(0, 2, 1)

    def _row_determinants(self) -> np.ndarray:
        return self.variance

    @cached_property
    def _rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = np.column_stack([self.time, self.value, self.variance])
        order = self._order
        return np.ascontiguousarray(rows[order]), self.groups[1][order], self.jitter_group[order]

    @cached_property
    def _placement(self) -> list[list[tuple[int, int, int]]]:
        """For each group, the row and column of the Gram matrix that each of its sums adds to."""
        count, placement = self.zero_points.shape[1], []
        for star, *zero_points in self.groups[0].astype(int):
            terms = [(int(column), 0) for column in np.flatnonzero(zero_points)]
            terms += [(count + 2 * star, 1), (count + 2 * star + 1, 2), (count + 4, 3)]
            placement.append([(i, j, _VELOCITY_LAYOUT[a, b]) for i, a in terms for j, b in terms])
        return placement

    def _compiled_gram(
        self, orbit: np.ndarray, jitter: np.ndarray, log_determinant: np.ndarray
    ) -> np.ndarray:
        sums = np.empty((len(self._placement), VELOCITY_SUMS, orbit.shape[1]))
        velocity_sums(orbit, *self._rows, jitter, sums, log_determinant)
        size = self.zero_points.shape[1] + 5
        gram = np.zeros((size, size, orbit.shape[1]))
        for group_sums, places in zip(sums, self._placement, strict=True):
            for row, column, which in places:
                gram[row, column] += group_sums[which]
        return gram
