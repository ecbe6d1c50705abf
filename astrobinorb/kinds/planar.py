"""What the kinds share that measure both coordinates on the sky at once."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ..utils.messages import Places
from .base import Measurements
from .columns import finite, positive
from .coordinates import Coordinate


class Planar(Measurements):
    """The ``columns`` are east, north, their errors and ``correlation``.

    The plain arrays have north first, as the engine does.
    """

    @classmethod
    def _error_columns(cls, table: Table, places: Places) -> dict[str, Any]:
        """Return the two errors and their correlation, checked."""
        errors = {n: positive(table, n, cls.unit, places) * cls.unit for n in cls.columns[2:4]}
        return errors | {"correlation": correlation_in(table, places)}

    @classmethod
    def has_errors(cls, table: Table) -> bool:
        return bool(set(cls.columns[2:4]) & set(table.colnames))

    def row_covariance(self) -> u.Quantity:
        errors, east = [self.table[name] for name in self.columns[2:4]], 2 * np.arange(len(self))
        matrix = np.diag(np.column_stack(errors).ravel() ** 2)
        shared = errors[0] * errors[1] * np.asarray(self.table["correlation"])
        matrix[east, east + 1] = matrix[east + 1, east] = shared
        return matrix

    def _as_measured(self, motion: np.ndarray) -> np.ndarray:
        return np.column_stack([motion.real, motion.imag])

    @classmethod
    def noise(cls, table: QTable, rng: np.random.Generator) -> list[u.Quantity]:
        one, two = rng.standard_normal((2, len(table)))
        correlation = np.asarray(table["correlation"])
        north = table[cls.columns[3]] * (correlation * one + np.sqrt(1 - correlation**2) * two)
        return [table[cls.columns[2]] * one, north]

    @classmethod
    def as_columns(cls, value: Any) -> dict[str, Any]:
        return {cls.measured[0]: value[:, 1], cls.measured[1]: value[:, 0]}

    @cached_property
    def value(self) -> np.ndarray:
        return np.column_stack([self.table[name].value for name in self.measured[::-1]])

    @cached_property
    def variance(self) -> np.ndarray:
        east, north = (self.table[name].value for name in self.columns[2:4])
        shared = north * east * np.asarray(self.table["correlation"])
        return np.column_stack([north**2, shared, east**2])

    @property
    def row_variance(self) -> np.ndarray:
        return self.variance[:, ::2].mean(axis=1)

    @property
    def full_covariance(self) -> np.ndarray | None:
        return None if self.covariance is None else north_first(self.covariance.value)

    @property
    def unit_shifts(self) -> np.ndarray:
        return np.tile(np.eye(2), (len(self), 1, 1))

    def variance_at(self, values: Mapping[str, u.Quantity]) -> np.ndarray:
        added = np.outer(self.jitter(values) ** 2, [1, 0, 1])
        return self.variance * self.scale(values)[:, None] ** 2 + added

    def coordinates(
        self, misses: np.ndarray, values: Mapping[str, u.Quantity]
    ) -> dict[str, Coordinate]:
        errors = self.as_columns(np.sqrt(self.variance_at(values)[:, ::2]))
        return {
            name: Coordinate(self.table[name], residual * self.unit, errors[name] * self.unit)
            for name, residual in self.as_columns(misses).items()
        }

    def in_sigma(self, columns: np.ndarray, values: Mapping[str, u.Quantity]) -> np.ndarray:
        var_n, cov, var_e = self.variance_at(values).T[..., None]
        north, east = columns[:, 0], columns[:, 1]
        across = (east - cov / var_n * north) / np.sqrt(var_e - cov**2 / var_n)
        return np.stack([north / np.sqrt(var_n), across], axis=1)


def north_first(covariance: np.ndarray) -> np.ndarray:
    """Reorder a matrix whose rows go east, north, east and so on."""
    return covariance[np.ix_(*[np.arange(len(covariance)) ^ 1] * 2)]


def correlation_in(table: Table, places: Places) -> np.ndarray:
    """Return the correlation of each row's two errors: zero, unless a column has it."""
    if "correlation" not in table.colnames:
        return np.zeros(len(table))
    given = finite(table, "correlation", u.one, places)
    places.require(abs(given) < 1, "correlation", given, "is not strictly between -1 and 1")
    return given
