"""A binary's angles and sizes, drawn straight from what a first cloud has shown of them.

At each point `angles` searches for the best omega and cos i, which takes half of a fit's time. For
a well-measured orbit all of the geometry is nearly normal about a smooth function of the period,
the eccentricity and tau. That function is fitted once, and the weights correct what it misses.
"""

import math
from typing import Self

import numpy as np
from scipy.special import chdtri

from ..gram import chi2_at
from ..linear_terms import term_column
from ..sampling.target import Columns
from .base import Drawn, Geometry
from .binary import BinaryGeometry

#: The draws are Student's t with so many degrees of freedom: heavy tails for a loss of 5%.
_FREEDOM = 20
#: The first cloud must be worth so many samples, so that no part with 0.3% of it has gone unseen.
_LEAST_SAMPLES = 1000
#: It passes for normal if, beyond each distance that a normal one exceeds with the first of these
#: chances, it has no more than the second of its weight.
_TAILS = ((1e-2, 3e-2), (1e-4, 2e-3), (1e-7, 1e-5))
_ANGLES, _POSITIVE = ("longitude", "node"), ("semimajor_axis", "K1", "K2")


def _shape(orbits: Columns) -> np.ndarray:
    """Return coordinates of the orbits in which nothing special happens at e = 0."""
    e, angle = orbits["eccentricity"], 2 * np.pi * orbits["tau"]
    return np.array([np.log(orbits["period"]), e * np.cos(angle), e * np.sin(angle)])


def _product(matrix: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Multiply. BLAS would wake its threads, which then spin on our cores."""
    return np.einsum("ij,jn->in", matrix, columns)


class LearnedGeometry(Geometry):
    """The same prior as a `BinaryGeometry` with velocities, and quicker draws."""

    point_cost, draw_cost, first_draws, least_chunk = 300.0, 200.0, 1, 0

    def __init__(self, plain: BinaryGeometry, columns: Columns, weight: np.ndarray) -> None:
        self._plain, self.groups, prior = plain, plain.groups, plain.prior
        self._names = ["longitude", *plain.amplitudes(weight, weight)]
        if prior.positions:
            self._names += ["semimajor_axis", "node", *["cos_i"] * (not prior.setup.cos_i_fixed)]
        # The data fix omega - 2 pi tau even where the orbit is too round for either.
        known = columns | {"longitude": columns["omega"] - 2 * np.pi * columns["tau"]}
        values = np.array([known[name] for name in self._names])
        self._middles = {}
        for j, name in enumerate(self._names):
            if name in _ANGLES:
                self._middles[name] = middle = np.angle(np.sum(weight * np.exp(1j * values[j])))
                values[j] = middle + (values[j] - middle + np.pi) % (2 * np.pi) - np.pi

        shape = _shape(columns)
        self._centre = np.sum(weight * shape, axis=1, keepdims=True)
        spread = np.sqrt(np.sum(weight * (shape - self._centre) ** 2, axis=1, keepdims=True))
        self._scale = np.where(spread > 1e-13, 1 / (spread + 1e-300), 0.0)
        features = self._features(columns)
        normal = np.einsum("in,jn->ij", features * weight, np.vstack([features, values]))
        left, right = np.hsplit(normal, [len(features)])
        self._slopes = np.linalg.lstsq(left, right, rcond=1e-10)[0].T
        misses = values - _product(self._slopes, features)
        self._root = np.linalg.cholesky(np.einsum("in,jn->ij", misses * weight, misses))
        distances = np.sum(_product(np.linalg.inv(self._root), misses) ** 2, axis=0)
        self._is_normal = all(
            weight[distances > chdtri(len(values), chance)].sum() <= most for chance, most in _TAILS
        )

    @classmethod
    def from_cloud(cls, plain: Geometry, columns: Columns, weight: np.ndarray) -> Self | None:
        """Return the geometry, if weighted draws of the ``plain`` one show that it will do."""
        if not (isinstance(plain, BinaryGeometry) and plain.prior.spectra):
            return None
        rows = np.flatnonzero(weight > 1e-9 * weight.max())
        weight = weight[rows] / weight[rows].sum()
        if np.sum(weight**2) > 1 / _LEAST_SAMPLES:
            return None
        try:
            found = cls(plain, {name: values[rows] for name, values in columns.items()}, weight)
        except np.linalg.LinAlgError:  # something does not vary at all
            return None
        return found if found._is_normal else None

    def _features(self, orbits: Columns) -> np.ndarray:
        """Return the terms of a quadratic in the orbits' coordinates."""
        a, b, c = (_shape(orbits) - self._centre) * self._scale
        return np.array([np.ones(len(a)), a, b, c, a * a, a * b, a * c, b * b, b * c, c * c])

    def median(self, orbits: Columns, grams: list[np.ndarray]) -> Drawn:
        return self._plain.median(orbits, grams)

    def draw(
        self, orbits: Columns, grams: list[np.ndarray], rng: np.random.Generator, count: int
    ) -> Drawn:
        size, points = len(self._names), grams[0].shape[-1]
        steps = rng.standard_normal((size, points))
        steps *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, points))
        values = _product(self._slopes, self._features(orbits)) + _product(self._root, steps)
        log_weight = (
            (_FREEDOM + size) / 2 * np.log1p(np.einsum("in,in->n", steps, steps) / _FREEDOM)
        )
        log_weight += np.log(np.diag(self._root)).sum() + size / 2 * math.log(_FREEDOM * math.pi)
        log_weight += math.lgamma(_FREEDOM / 2) - math.lgamma((_FREEDOM + size) / 2)

        found = dict(zip(self._names, values, strict=True))
        inside = [np.abs(found[name] - middle) < np.pi for name, middle in self._middles.items()]
        inside += [found[name] > 0 for name in _POSITIVE if name in found]
        found["omega"] = found.pop("longitude") + 2 * np.pi * orbits["tau"]
        if self._plain.prior.positions:
            found.setdefault("cos_i", np.full(points, self._plain.prior.setup.cos_i))
            inside.append(np.abs(found["cos_i"]) <= 1)
            log_weight += np.log(found["semimajor_axis"])  # the prior is per unit of d^2u
        for group, gram, terms in zip(self.groups, grams, self._plain.terms(found), strict=True):
            log_weight -= chi2_at(gram, terms) / 2
            found |= {term_column(name): row for name, row in zip(group, terms, strict=True)}
        log_weight[~np.all(inside, axis=0)] = -np.inf
        drawn = Drawn({name: row[None] for name, row in found.items()}, log_weight[None])
        return self._plain.with_prior(orbits, drawn, rng.random((1, points)))

    def finish(self, kept: Columns, rng: np.random.Generator) -> tuple[Columns, list[np.ndarray]]:
        kept, terms = super().finish(kept, rng)
        return self._plain.with_unseen_tilt(kept, rng), terms
