"""Checks on a covariance matrix between measurements."""

import astropy.units as u
import numpy as np

from ..exceptions import InputError
from ..utils.limits import MAX_COVARIANCE_ROWS, check_limit

# Wide enough for matrices that were stored in single precision.
_SYMMETRY_TOLERANCE = 1e-6


def checked_covariance(matrix: u.Quantity, size: int, unit: u.UnitBase, name: str) -> u.Quantity:
    """Return a symmetric, positive definite ``size`` x ``size`` copy in ``unit`` squared."""
    check_limit(size, MAX_COVARIANCE_ROWS, f"rows in {name}", "give errors per row instead")
    if not isinstance(matrix, u.Quantity) or not matrix.unit.is_equivalent(unit**2):
        raise InputError(f"{name} must be a Quantity in units like {unit**2}")
    if matrix.shape != (size, size):
        raise InputError(f"{name} has shape {matrix.shape}, but the table needs {(size, size)}")
    values = np.array(matrix.astype(float).to_value(unit**2))
    _require(np.isfinite(values) & ~np.asarray(getattr(matrix, "mask", False)), name, "not finite")
    variances = np.diag(values)
    _require(~np.diag(variances <= 0), name, "a variance, and must be positive")
    correlations = values / np.sqrt(np.outer(variances, variances))
    _require(
        np.abs(correlations - correlations.T) <= _SYMMETRY_TOLERANCE,
        name,
        "not equal to its mirror image: the matrix must be symmetric",
    )
    try:
        np.linalg.cholesky(correlations)
    except np.linalg.LinAlgError:
        raise InputError(f"{name} is not positive definite") from None
    return (values + values.T) / 2 * unit**2


def _require(holds: np.ndarray, name: str, problem: str) -> None:
    if not holds.all():
        row, column = np.argwhere(~holds)[0]
        raise InputError(f"{name}[{row}, {column}] is {problem}")
