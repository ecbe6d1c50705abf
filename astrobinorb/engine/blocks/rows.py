"""A block of single numbers, each a sum of named terms."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..noise.white import Noise
from .base import Block, RowTerms
from .compiled_bases import CONSTANT
from .row_sums import row_sums


@dataclass(frozen=True, kw_only=True)
class RowBlock(Block):
    """A block with one number in each row.

    Attributes
    ----------
    variance : (rows,)
    direction : (rows, 2), or (rows, 0) if not on the sky
        The unit vector along which each row measures: north and east.
    factors : (rows, terms)
        The columns belong to ``names``, and multiply the functions of time in ``bases``.
    """

    variance: np.ndarray
    direction: np.ndarray
    factors: np.ndarray
    names: tuple[str, ...]
    bases: tuple[int, ...]

    @property
    def terms(self) -> tuple[str, ...]:
        return self.names

    @cached_property
    def nuisance(self) -> dict[str, np.ndarray]:
        columns = zip(self.names, self.bases, self.factors.T, strict=True)
        return {name: factor for name, basis, factor in columns if basis == CONSTANT}

    @cached_property
    def nuisance_basis(self) -> np.ndarray:
        """The nuisance terms as rows that are orthonormal under the weights."""
        design = np.reshape(list(self.nuisance.values()), (-1, len(self.time))) / np.sqrt(
            self.variance
        )
        return orthonormal(design) * np.sqrt(self.variance)

    @cached_property
    def null_residuals(self) -> np.ndarray:
        """The values less the nuisance terms that fit them best with no orbit."""
        return (
            self.value - (self.nuisance_basis @ (self.value / self.variance)) @ self.nuisance_basis
        )

    @cached_property
    def scatter(self) -> float:
        return float(np.std(self.null_residuals))

    @property
    def row_variance(self) -> np.ndarray:
        return self.variance

    @property
    def departure(self) -> np.ndarray:
        return np.abs(self.null_residuals)

    @property
    def null_chi2(self) -> float:
        return float(self.null_residuals**2 @ (1 / self.variance))

    def inflated(self, variance: float | np.ndarray) -> Self:
        return replace(self, variance=self.variance + variance, covariance=None)

    @property
    def row_terms(self) -> RowTerms:
        factors = np.column_stack([self.factors, self.value])
        shape = -1, self.repeats
        return RowTerms(
            factors.reshape(*shape, factors.shape[1]), self.bases, self.variance.reshape(shape)
        )

    @property
    def sky_directions(self) -> np.ndarray:
        return self.direction

    def with_nuisance(self, nuisance: dict[str, np.ndarray]) -> Self:
        """Return the measurements themselves, with these nuisance terms in place of their own."""
        moving = [j for j, basis in enumerate(self.bases) if basis != CONSTANT]
        return replace(
            self,
            value=self.measured,
            centre={},
            factors=np.column_stack([*nuisance.values(), self.factors[:, moving]]),
            names=(*nuisance, *(self.names[j] for j in moving)),
            bases=(*[CONSTANT] * len(nuisance), *(self.bases[j] for j in moving)),
        )

    def with_noise(self, noise: Noise) -> Self:
        """Return the block with one point's error scales and jitters in its variances."""
        (scale,), (jitter,) = self.row_noise(noise, 1)
        covariance = self.covariance
        if covariance is not None:
            covariance = covariance * np.outer(scale, scale) + np.diag(jitter**2)
        variance = self.variance * scale**2 + jitter**2
        return replace(self, variance=variance, covariance=covariance, scale_group=None)

    def design(self, orbit: np.ndarray) -> np.ndarray:
        return self.perturbed_design(orbit, {})

    def perturbed_design(self, orbit: np.ndarray, effects: Noise) -> np.ndarray:
        functions = self.functions(orbit, self.bases, effects)
        columns = functions * np.column_stack([self.factors, self.value])
        return self.less_offsets(columns, orbit, effects)

    @cached_property
    def cost(self) -> float:
        products = (np.count_nonzero(self.factors, axis=1) + 1) ** 2 / 2
        dense = 0 if self.covariance is None else self.value.size * (300 + self.value.size)
        each_epoch = 12 if self.perturbations is None else 50
        return 300 + each_epoch * np.unique(self.time).size + products.sum() / 3 + dense

    def _compiled_gram(
        self, orbit: np.ndarray, noise: Noise, log_determinant: np.ndarray
    ) -> np.ndarray:
        if orbit.shape == (0, 1) and not noise:  # not worth compiling the kernel for
            columns = np.vstack([self.factors.T, self.value]) / np.sqrt(self.variance)
            return np.einsum("in,jn->ij", columns, columns)[..., None]
        gram = np.empty((len(self.names) + 1, len(self.names) + 1, orbit.shape[1]))
        shifts, white = self.shifts(orbit, noise), self.white_noise(noise, orbit.shape[1])
        row_sums(orbit, shifts, self._ordered_rows, white, gram, log_determinant)
        return gram


#: A combination of terms this small beside the largest is rounding error.
_DEGENERATE = 1e-9


def orthonormal(rows: np.ndarray) -> np.ndarray:
    """Return orthonormal rows that span the same space."""
    if not len(rows):
        return rows
    unit = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
    _, sizes, basis = np.linalg.svd(unit, full_matrices=False)
    return basis[sizes > _DEGENERATE * sizes[0]]
