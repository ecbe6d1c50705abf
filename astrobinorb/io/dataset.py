"""What readers return and writers take, and how several are joined."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, vstack
from astropy.utils.metadata import MergeConflictError

from ..exceptions import DataWarning, InputError
from ..kinds.columns import NO_INSTRUMENT, labels
from ..utils.epochs import quiet_leap_seconds
from ..utils.limits import MAX_COVARIANCE_ROWS, check_limit
from ..utils.messages import listing


@dataclass
class Dataset:
    """Canonical tables and what was found with them. The fields are those of ``Observations``."""

    astrometry: QTable | None = None
    velocities: QTable | None = None
    name: str | None = None
    meta: dict[str, Any] = field(default_factory=dict)
    astrometry_covariance: u.Quantity | None = None
    velocity_covariance: u.Quantity | None = None

    def refuse_covariance(self, format: str) -> None:
        """Stop a writer that has no place for a covariance matrix."""
        if self.astrometry_covariance is not None or self.velocity_covariance is not None:
            raise InputError(
                f"the {format} format cannot hold a covariance between measurements; write ECSV"
            )


def join(parts: Sequence[Dataset]) -> Dataset:
    """Return the rows of all parts in order. In the metadata, the first to give a key wins."""
    if len(parts) == 1:
        return parts[0]
    names = list(dict.fromkeys(part.name for part in parts if part.name))
    if len(names) > 1:
        warnings.warn(
            f"joined measurements of differently named stars: {listing(names)}",
            DataWarning,
            stacklevel=2,
        )
    meta = {key: value for part in reversed(parts) for key, value in part.meta.items()}
    sources = [source for part in parts for source in part.meta.get("read_from", [])]
    if sources:
        meta["read_from"] = sources
    positions = [(p.astrometry, p.astrometry_covariance) for p in parts if p.astrometry is not None]
    speeds = [(p.velocities, p.velocity_covariance) for p in parts if p.velocities is not None]
    return Dataset(
        _stack_labelled([table for table, _ in positions]),
        _stack_labelled([table for table, _ in speeds]),
        names[0] if names else None,
        meta,
        _joint_covariance(positions, 2),
        _joint_covariance(speeds, 1),
    )


def stack(tables: list[QTable]) -> QTable:
    """Stack tables in the first one's time scale, masking the cells that some lack."""
    tables = [QTable(table, meta={}) for table in tables]
    for table in tables:
        with quiet_leap_seconds():
            time = getattr(table["time"], tables[0]["time"].scale)
        # Places of observation play no part in a fit, and unequal ones cannot be stacked.
        table["time"] = type(time)(time.jd1, time.jd2, format="jd", scale=time.scale)
    for name in {name for table in tables for name in table.colnames}:
        holders = [table for table in tables if name in table.colnames]
        if len(holders) > 1 and not _stackable([table[name,][:1] for table in holders]):
            for table in holders:
                unit = getattr(table[name], "unit", None) or ""
                table[name] = [text and f"{text} {unit}".strip() for text in labels(table[name])]
    try:
        return vstack(tables, metadata_conflicts="silent")
    except (NotImplementedError, TypeError, ValueError) as error:
        raise InputError(f"the tables' extra columns cannot share one table: {error}") from error


def _stackable(tables: list[QTable]) -> bool:
    try:
        vstack(tables, metadata_conflicts="silent")
    except (MergeConflictError, TypeError, ValueError):
        return False
    return True


def _stack_labelled(tables: list[QTable]) -> QTable | None:
    if len(tables) < 2:
        return tables[0] if tables else None
    stacked = stack(tables)
    if "instrument" in stacked.colnames:
        stacked["instrument"] = [name or NO_INSTRUMENT for name in labels(stacked["instrument"])]
    return stacked


def _joint_covariance(
    parts: list[tuple[QTable, u.Quantity | None]], per_row: int
) -> u.Quantity | None:
    if all(matrix is None for _, matrix in parts):
        return None
    from scipy.linalg import block_diag

    size = per_row * sum(len(table) for table, _ in parts)
    check_limit(size, MAX_COVARIANCE_ROWS, "rows in the joint covariance", "join fewer rows")
    blocks = [_row_covariance(table) if matrix is None else matrix for table, matrix in parts]
    return block_diag(*(block.value for block in blocks)) * blocks[0].unit


def _row_covariance(table: QTable) -> u.Quantity:
    if table.colnames[1] == "rv":
        return np.diag(table["rv_err"] ** 2)
    matrix = np.diag(np.column_stack([table["east_err"], table["north_err"]]).ravel() ** 2)
    east = 2 * np.arange(len(table))
    shared = table["east_err"] * table["north_err"] * np.asarray(table["correlation"])
    matrix[east, east + 1] = matrix[east + 1, east] = shared
    return matrix
