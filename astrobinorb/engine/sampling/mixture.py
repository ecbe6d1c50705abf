"""A mixture of Student's t densities that places points where the posterior is.

It is the refined grid: a point drawn from a density q stands for the volume 1 / q, so the weights
are exact however well or badly the mixture fits. The first component is as wide as the prior, so
that no place is left out altogether.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .. import tuning
from ..compiled import helper, kernel
from ..simd import LANES, Vector, Vectors, largest, load, spread, store, total, vectors, where
from .target import Peaks

# Components end at this squared distance, so that far ones cost nothing. A point drawn beyond it
# is given no weight, which keeps the density exact.
_REACH = 900.0
#: A component has no share in a point of whose density it gives less than this.
_LEAST_SHARE = 1e-4


class _Components(NamedTuple):
    """A mixture as the kernels take it. ``whiten`` has the inverses of the axes."""

    centre: np.ndarray
    whiten: np.ndarray
    height: np.ndarray
    freedom: int


@helper
def _is_out_of_reach(components: _Components, k: int, x: np.ndarray, start: int) -> bool:
    """Return whether a vector of points is too far along the first coordinate, which is sorted."""
    least, most = x[0, start], x[0, min(start + LANES, x.shape[1]) - 1]
    gap = max(least - components.centre[k, 0], components.centre[k, 0] - most)
    return gap * components.whiten[k, 0, 0] > math.sqrt(_REACH)


@helper
def _density_of(
    components: _Components, k: int, x: np.ndarray, start: int, offset: Vectors
) -> Vector:
    """Return one component's at a vector of points, and fill in their whitened ``offset``."""
    centre, whiten, freedom = components.centre, components.whiten, components.freedom
    for a in range(len(x)):
        offset[a] = load(x, (a, start)) - centre[k, a]
    square = spread(0.0)
    for a in range(len(x) - 1, -1, -1):
        along = spread(0.0)
        for b in range(a + 1):
            along += whiten[k, a, b] * offset[b]
        offset[a] = along
        square += along * along
    density, fall = spread(components.height[k]), freedom / (freedom + square)
    for _ in range((freedom + len(x)) // 2):
        density *= fall
    return where(square > _REACH, 0.0, density)


@kernel
def _fill_density(components: _Components, x: np.ndarray, density: np.ndarray) -> None:
    """``x`` has the shape (dimensions, points), and is in order of its first row."""
    offset = vectors(len(x))
    for start in range(0, x.shape[1], LANES):
        found = spread(0.0)
        for k in range(len(components.height)):
            if not _is_out_of_reach(components, k, x, start):
                found += _density_of(components, k, x, start, offset)
        store(density, start, found)


@kernel
def _fill_moments(
    components: _Components,
    x: np.ndarray,
    density: np.ndarray,
    weight: np.ndarray,
    moments: np.ndarray,
) -> None:
    """Sum each component's share of the weighted products of (whitened offset, 1).

    A last row gets the squared shares. ``weight`` goes on with zeros to fill the last vector.
    """
    size = len(x)
    offset, sums = vectors(size + 1), vectors((size + 1, size + 1))
    offset[size] = 1.0
    for k in range(len(moments)):
        squares = spread(0.0)
        for start in range(0, x.shape[1], LANES):
            if _is_out_of_reach(components, k, x, start):
                continue
            part = _density_of(components, k, x, start, offset) / load(density, start)
            share = where(part > _LEAST_SHARE, part * load(weight, start), 0.0)
            if largest(share) == 0:
                continue
            squares += share * share
            for a in range(size + 1):
                weighted = share * offset[a]
                for b in range(a + 1):
                    sums[a, b] += weighted * offset[b]
        moments[k, size + 1, 0] = total(squares)
        for a in range(size + 1):
            for b in range(a + 1):
                moments[k, a, b] = moments[k, b, a] = total(sums[a, b])
                sums[a, b] = 0.0


@kernel
def _place(
    centre: np.ndarray, axes: np.ndarray, parent: np.ndarray, stretch: np.ndarray, x: np.ndarray
) -> None:
    """Turn the normal deviates in ``x`` into points. Beyond `_REACH`, ``stretch`` becomes 0."""
    for n in range(len(x)):
        square, k = 0.0, parent[n]
        for a in range(x.shape[1]):
            square += (stretch[n] * x[n, a]) ** 2
        if square >= _REACH:
            stretch[n] = 0.0
        for a in range(x.shape[1] - 1, -1, -1):
            along = 0.0
            for b in range(a + 1):
                along += axes[k, a, b] * x[n, b]
            x[n, a] = centre[k, a] + stretch[n] * along


def _lower_triangle(axes: np.ndarray) -> np.ndarray:
    """Return the Cholesky factor of axes axes', without squaring its condition number."""
    upper = np.asarray(np.linalg.qr(axes.transpose(0, 2, 1), mode="r"))
    return upper.transpose(0, 2, 1) * np.sign(np.einsum("kii->ki", upper))[:, None, :]


@dataclass(frozen=True)
class Mixture:
    """Components with their estimated shares of the posterior.

    ``exploration`` is the fraction of the points that go to the lighter components, beyond their
    due, so that one that was underrated can show its worth.
    """

    centre: np.ndarray
    axes: np.ndarray  # lower triangular
    mass: np.ndarray
    exploration: float = tuning.EXPLORING

    @classmethod
    def around(cls, peaks: Peaks) -> Self:
        """Return one component for the prior and one for each peak."""
        size = peaks.centre.shape[1]
        mass = np.exp(0.5 * (peaks.log_mass - peaks.log_mass.max(initial=-np.inf)))
        mass = np.concatenate([[0.05], np.maximum(mass / mass.sum(), 1e-6)])
        centre = np.concatenate([np.zeros((1, size)), peaks.centre])
        axes = np.concatenate([np.eye(size)[None], _lower_triangle(1.1 * peaks.axes)])
        return cls(centre, axes, mass / mass.sum())

    def __len__(self) -> int:
        return len(self.mass)

    @property
    def _freedom(self) -> int:
        # With many dimensions, few degrees of freedom put most points at the wrong distance. The
        # sum of the two is even, which makes the density's exponent a whole number.
        size = self.centre.shape[1]
        return size if size > tuning.MANY_DIMENSIONS else 6 + size % 2

    @cached_property
    def share(self) -> np.ndarray:
        """The fraction of the points that each component places."""
        flattened = self.mass**0.3
        flattened[0] = 0
        share = (1 - self.exploration) * self.mass
        share += self.exploration * flattened / max(flattened.sum(), 1e-300)
        share[0] += tuning.PRIOR_SHARE
        return share / share.sum()

    @cached_property
    def _components(self) -> _Components:
        size, freedom = self.centre.shape[1], self._freedom
        norm = math.gamma((freedom + size) / 2) / math.gamma(freedom / 2)
        norm /= (freedom * math.pi) ** (size / 2)
        height = norm * self.share / np.einsum("kii->ki", self.axes).prod(axis=1)
        return _Components(self.centre, np.linalg.inv(self.axes), height, freedom)

    def _in_order(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return an order of some points, those as the kernels take them, and the density there."""
        order, density = np.argsort(x[:, 0]), np.empty(len(x))
        _fill_density(self._components, ordered := x.T.take(order, axis=1), density)
        return order, ordered, density

    def sample(
        self, count: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return points, the log of the prior over the mixture there, and their components."""
        parent = np.searchsorted(np.cumsum(self.share)[:-1], rng.random(count))
        x = rng.standard_normal((count, self.centre.shape[1]))
        stretch = np.sqrt(self._freedom / rng.chisquare(self._freedom, count))
        _place(self.centre, np.ascontiguousarray(self.axes), parent, stretch, x)
        return x, np.where(stretch > 0, self.log_prior_ratio(x)[0], -np.inf), parent

    def log_prior_ratio(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the log of the prior over the mixture, and the log of the mixture."""
        (order, _, in_order), density = self._in_order(x), np.empty(len(x))
        density[order] = in_order
        log_prior = -0.5 * (np.einsum("ni,ni->n", x, x) + x.shape[1] * np.log(2 * np.pi))
        log_density = np.log(np.maximum(density, 1e-100))
        return log_prior - log_density, log_density

    def moments(self, x: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Return each component's weighted moments, for `refitted`. They add over points."""
        size = self.centre.shape[1]
        moments = np.zeros((len(self), size + 2, size + 1))
        order, ordered, density = self._in_order(x)
        padded = np.append(weight[order], np.zeros(LANES))
        _fill_moments(self._components, ordered, density, padded, moments)
        return moments

    def refitted(self, moments: np.ndarray, points: int) -> Self:
        """Return the mixture after one step of expectation-maximisation on weighted points.

        A component moves only as far as its own effective number of points warrants, and the
        prior's does not move.
        """
        size = self.centre.shape[1]
        total = np.maximum(moments[:, size, size], 1e-150)
        effective = total**2 / np.maximum(moments[:, size + 1, 0], 1e-290)
        trust = effective / (effective + size + 2)
        trust[0] = 0
        mean = moments[:, size, :size] / total[:, None]
        scatter = moments[:, :size, :size] / total[:, None, None]
        scatter -= trust[:, None, None] * mean[:, :, None] * mean[:, None, :]
        scatter = np.eye(size) + trust[:, None, None] * (scatter - np.eye(size))
        centre = self.centre + np.einsum("kij,kj->ki", self.axes, trust[:, None] * mean)
        axes = self.axes @ np.linalg.cholesky(scatter)

        tried = points * self.share
        mass = (tried * total / total.sum() + 3 * self.mass) / (tried + 3)
        kept = mass > min(1e-5, 1e-3 / len(self))
        kept[0] = True
        return type(self)(centre[kept], axes[kept], mass[kept] / mass[kept].sum(), self.exploration)

    def with_new(self, centre: np.ndarray, axes: np.ndarray, mass: np.ndarray) -> Self:
        """Return the mixture with more components, whose masses are relative to the old total."""
        masses = np.concatenate([self.mass, mass]) / (1 + mass.sum())
        return type(self)(
            np.concatenate([self.centre, centre]),
            np.concatenate([self.axes, _lower_triangle(axes)]),
            masses,
            self.exploration,
        )
