"""Reading and checking the columns of a table, whatever it measures."""

import re
import unicodedata
from copy import deepcopy
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column, QTable, Table
from astropy.time import Time

from ..exceptions import InputError
from ..utils.messages import Places, listing
from .error_scales import SCALE_UNKNOWN

KM_S = u.km / u.s
NO_INSTRUMENT = "unlabelled"
#: The column in which each row carries its place through reading. Users never see it.
ORIGIN = "_astrobinorb_origin"

# Error columns that come with a covariance matrix are often rounded copies of its diagonal.
_AGREEMENT = 1e-3
_FEW_GROUPS = 8
#: Only the first gives a zero point or noise of its own; figures and tables tell all of them apart.
_TAKEN_WITH = ("instrument", "technique", "tech", "method", "meth")


def mask_of(column: Any) -> np.ndarray:
    """Return which rows of any kind of column are masked."""
    if isinstance(column, np.ndarray | Time) and not (
        column.masked if isinstance(column, Time) else hasattr(type(column), "mask")
    ):
        return np.zeros(len(column), bool)
    mask = np.asarray(getattr(column, "mask", False), dtype=bool)
    return np.asarray(np.broadcast_to(mask, column.shape).any(axis=tuple(range(1, column.ndim))))


def bare(column: Any) -> np.ndarray:
    """Return a column's values with neither unit nor mask."""
    return np.asarray(getattr(column, "unmasked", column))


def as_float64(values: np.ndarray) -> np.ndarray:
    """Widen numbers, taking single precision as the decimals that it was printed from."""
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        return values.astype(str).astype(float)
    return values.astype(float)


def instruments(table: QTable) -> dict[str, np.ndarray]:
    """Return the rows of each instrument, in the order in which they first appear."""
    names = np.array(labels(table["instrument"]) if "instrument" in table.colnames else [])
    return {name: names == name for name in dict.fromkeys(names.tolist())}


def instrument_labels(table: QTable) -> list[str]:
    """Return what took each row, for a reader: its instrument, or else its technique."""
    headings = {name.lower(): name for name in table.colnames if table[name].ndim == 1}
    name = next((headings[word] for word in _TAKEN_WITH if word in headings), None)
    found = labels(table[name]) if name else [""] * len(table)
    # Some formats number the instruments even if there is one, which tells a reader nothing.
    return [""] * len(table) if len(set(found)) == 1 and found[0].isdecimal() else found


def marked(table: Table, name: str) -> np.ndarray:
    """Return the rows that are true in a column, which may be missing."""
    if name not in table.colnames:
        return np.zeros(len(table), bool)
    marks = [label.lower() for label in labels(table[name])]
    if odd := sorted(set(marks) - {"true", "false", "1", "0", ""}):
        raise InputError(f"the column {name!r} must be True or False, not {listing(odd)}")
    return np.isin(marks, ["true", "1"])


def scale_unknown(table: Table) -> np.ndarray:
    """Return the rows whose errors are known only relative to each other."""
    return marked(table, SCALE_UNKNOWN)


def few_groups(column: Any) -> bool:
    """Return whether a column of labels or whole numbers sorts the rows into a few groups."""
    if getattr(column, "unit", None) or isinstance(column, Time) or column.ndim != 1:
        return False
    distinct = set(labels(column))
    measured = any(re.fullmatch(r"[+-]?\d*\.\d*[1-9]\d*(e[+-]?\d+)?", label) for label in distinct)
    return not measured and 2 <= len(distinct) <= min(_FEW_GROUPS, len(column) // 2)


def labels(column: Any) -> list[str]:
    """Return a column as stripped text, empty where it is masked."""
    values = bare(column).tolist()
    texts = [v.decode("utf-8", "replace") if isinstance(v, bytes) else str(v) for v in values]
    return ["" if gap else text.strip() for text, gap in zip(texts, mask_of(column), strict=True)]


def require_columns(table: Table, names: tuple[str, ...], places: Places) -> None:
    """Name the columns that a table lacks."""
    missing = [name for name in names if name not in table.colnames]
    if missing:
        raise InputError(
            f"{places.source} has no column {listing(missing)}; it needs {', '.join(names)} "
            f"and has {listing(table.colnames, 20)}"
        )


def complete_rows(
    table: Table, places: Places, needed: tuple[str, ...], has_covariance: bool
) -> tuple[Table, Places]:
    """Return the rows that have all the ``needed`` columns, and warn of the others."""
    require_columns(table, needed, places)
    if not isinstance(table["time"], Time):
        raise InputError(
            f"{places.source}, column 'time': must be an astropy Time, since a bare number "
            "could be a JD, an MJD or a year"
        )
    if table["time"].scale == "local":
        raise InputError(f"{places.source}, column 'time': the scale 'local' cannot be placed")
    for name in needed:
        if table[name].ndim != 1:
            raise InputError(f"{places.source}, column {name!r}: must hold one value per row")
        gaps = mask_of(table[name])
        if gaps.all() or (gaps.any() and has_covariance):
            raise places.error(int(gaps.argmax()), name, "is masked, and cannot be left out")
        if gaps.any():
            places[gaps].warn_left_out("row", f"column {name!r} is masked")
            table, places = table[~gaps], places[~gaps]
    return table, places


def finite(table: Table, name: str, unit: u.UnitBase, places: Places) -> np.ndarray:
    """Return a column's numbers in ``unit``."""
    column = table[name]
    given = getattr(column, "unit", None) or u.one
    if not given.is_equivalent(unit):
        found = "has no unit" if given == u.one else f"is in {given}"
        like = {u.rad: "deg", u.one: "a plain number"}.get(unit, unit)
        raise InputError(f"{places.source}, column {name!r}: {found}, and needs one like {like}")
    values = bare(column)
    if values.dtype.kind not in "fiu" or values.ndim != 1:
        raise InputError(f"{places.source}, column {name!r}: must hold one number per row")
    values = np.where(mask_of(column), np.nan, as_float64(values))
    places.require(np.isfinite(values), name, values, "is not a finite number")
    return given.to(unit, values)


def positive(table: Table, name: str, unit: u.UnitBase, places: Places) -> np.ndarray:
    """Return a column of errors in ``unit``."""
    values = finite(table, name, unit, places)
    places.require(values > 0, name, table[name], "is not positive, as an error must be")
    return values


def agreed(
    given: dict[str, np.ndarray], implied: dict[str, np.ndarray], matrix: str, places: Places
) -> dict[str, np.ndarray]:
    """Return the errors that a covariance matrix implies, if the columns agree with them."""
    for name, values in given.items():
        scale = 1.0 if name == "correlation" else implied[name]
        places.require(
            np.abs(values - implied[name]) <= _AGREEMENT * scale,
            name,
            values,
            f"disagrees with {matrix}; remove the error columns, since the matrix defines them",
        )
    return implied


def assemble(
    table: Table, places: Places, columns: dict[str, Any], used: tuple[str, ...]
) -> QTable:
    """Return the time, these columns, the instrument, and the others but those ``used``."""
    time = table["time"].unmasked
    places.require(np.isfinite(time.jd1 + time.jd2), "time", time.jd1, "is not a finite epoch")
    result = {"time": time, **columns}
    if "instrument" in table.colnames:
        given = labels(table["instrument"])
        tidy = {label: unicodedata.normalize("NFKC", label) or NO_INSTRUMENT for label in {*given}}
        result["instrument"] = np.array([tidy[label] for label in given])
    if (unknown := scale_unknown(table)).any():
        result[SCALE_UNKNOWN] = unknown
    for name in table.colnames:
        if name not in result and name not in (*used, SCALE_UNKNOWN):
            result[name] = _extra_column(table[name])
    if ORIGIN not in result:
        result[ORIGIN] = places.origins()
    return QTable(result, meta=deepcopy(table.meta))


def _extra_column(column: Any) -> Any:
    if isinstance(column, Column) and column.unit is not None and column.dtype.kind not in "fiu":
        # Archives put units on text, such as "h:m:s", and a QTable would warn about them.
        column = column.copy()
        column.unit = None
    return column
