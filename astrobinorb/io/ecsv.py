"""Observations as one table, which ECSV stores without loss."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ..exceptions import InputError
from ..kinds.columns import (
    KM_S,
    POSITION_COLUMNS,
    VELOCITY_COLUMNS,
    bare,
    canonical_positions,
    canonical_velocities,
    labels,
    mask_of,
)
from ..utils.epochs import quiet_leap_seconds
from ..utils.messages import Places
from .dataset import Dataset, stack

META_KEY = "astrobinorb"
LAYOUT_VERSION = 1

# The column that marks each kind of row, its covariance, and that matrix's unit.
_PARTS = {
    "astrometry": ("east", "astrometry_covariance", u.arcsec**2),
    "velocities": ("rv", "velocity_covariance", KM_S**2),
}


def to_flat_table(dataset: Dataset) -> QTable:
    """Return the positions and then the velocities, with everything else in the metadata."""
    header: dict[str, Any] = {"version": LAYOUT_VERSION, "name": dataset.name, "meta": dataset.meta}
    tables = []
    for part, (_, covariance, unit) in _PARTS.items():
        if (table := getattr(dataset, part)) is None:
            continue
        header[part] = {"columns": table.colnames, "scale": table["time"].scale}
        if (matrix := getattr(dataset, covariance)) is not None:
            header[part]["covariance"] = matrix.to_value(unit)
        tables.append(table)
    if len(tables) == 2:
        clashes = {*POSITION_COLUMNS[1:]} & {*tables[1].colnames}
        clashes |= {*VELOCITY_COLUMNS[1:]} & {*tables[0].colnames}
        if clashes:
            raise InputError(
                f"the extra column {min(clashes)!r} has the name of a column of the other table; "
                "rename it to write both in one file"
            )
    flat = stack(tables)
    flat.meta[META_KEY] = header
    return flat


def is_flat_table(table: Table) -> bool:
    """Return whether `to_flat_table` made this table."""
    return isinstance(table.meta.get(META_KEY), dict) and "version" in table.meta[META_KEY]


def from_flat_table(table: Table, places: Places) -> Dataset:
    """Undo `to_flat_table`. Rows may have been added or removed since."""
    header = table.meta[META_KEY]
    if header["version"] != LAYOUT_VERSION:
        raise InputError(
            f"{places.source} has layout version {header['version']}, and this astrobinorb reads "
            f"version {LAYOUT_VERSION}; upgrade astrobinorb"
        )
    try:
        return _split(table, header, places)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{places.source} has a damaged header: {error!r}") from error


def _split(table: Table, header: dict[str, Any], places: Places) -> Dataset:
    dataset = Dataset(name=header["name"], meta=dict(header["meta"]))
    listed = {name for part in _PARTS if part in header for name in header[part]["columns"]}
    claimed = np.zeros(len(table), bool)
    for part, (marker, covariance, unit) in _PARTS.items():
        if part not in header or not (rows := ~mask_of(table[marker])).any():
            continue
        claimed |= rows
        own = header[part]["columns"]
        names = [name for name in own if name in table.colnames]
        names += [name for name in table.colnames if name not in listed]
        piece = Table({name: _unmasked(table[name][rows]) for name in names})
        with quiet_leap_seconds():
            piece["time"] = getattr(piece["time"], header[part]["scale"])
        canonical = canonical_positions if part == "astrometry" else canonical_velocities
        setattr(dataset, part, canonical(piece, places[rows]))
        if "covariance" in header[part]:
            setattr(dataset, covariance, header[part]["covariance"] * unit)
    places[~claimed].warn_left_out("row", "no position or velocity")
    return dataset


def _unmasked(column: Any) -> Any:
    if not hasattr(column, "mask"):
        return column
    if bare(column).dtype.kind == "U":
        return labels(column)  # ECSV cannot tell empty text from a gap
    if mask_of(column).any():
        return column
    return column.unmasked if hasattr(column, "unmasked") else column.filled()
