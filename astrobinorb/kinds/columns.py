"""Validation of position and velocity tables, and their one canonical form."""

import re
import unicodedata
import warnings
from copy import deepcopy
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Column, QTable, Table
from astropy.time import Time

from ..exceptions import DataWarning, InputError
from ..utils.messages import Places, listing
from ..utils.sky import errors_to_east_north

KM_S = u.km / u.s
CARTESIAN = ("east", "north", "east_err", "north_err")
POLAR = ("sep", "pa", "sep_err", "pa_err")
POSITION_COLUMNS = ("time", *CARTESIAN, "correlation")
VELOCITY_COLUMNS = ("time", "rv", "rv_err", "component")
NO_INSTRUMENT = "unlabelled"
#: The column in which each row carries its place through reading. Users never see it.
ORIGIN = "_astrobinorb_origin"

# Error columns that come with a covariance matrix are often rounded copies of its diagonal.
_AGREEMENT = 1e-3
_FEW_GROUPS = 8


def canonical_positions(
    table: Table, places: Places, covariance: u.Quantity | None = None
) -> QTable:
    """Return a checked copy with east and north offsets in arcsec."""
    polar = _is_polar(table, places)
    names = POLAR if polar else CARTESIAN
    needed = ("time", *(names if covariance is None else names[:2]))
    table, places = _complete_rows(table, places, needed, covariance is not None)

    first = _finite(table, names[0], u.arcsec, places)
    second = _finite(table, names[1], u.rad if polar else u.arcsec, places)
    east, north = first, second
    if polar:
        places.require(first > 0, "sep", table["sep"], "is not positive")
        east, north = first * np.sin(second), first * np.cos(second)

    errors: dict[str, np.ndarray] = {}
    if "correlation" in table.colnames:
        errors["correlation"] = _correlation(table, places)
    for name in names[2:]:
        if name in table.colnames:
            errors[name] = _positive(table, name, u.rad if name == "pa_err" else u.arcsec, places)
    if polar and errors:
        _require_columns(table, POLAR, places)
        rotated = errors_to_east_north(
            errors["sep_err"], first * errors["pa_err"], errors.get("correlation", 0.0), second
        )
        errors = dict(zip(POSITION_COLUMNS[3:], rotated, strict=True))
        problem = "makes the error ellipse a line, given the other errors"
        places.require(np.abs(rotated[2]) < 1, "pa_err", table["pa_err"], problem)
    if covariance is not None:
        sigma = np.sqrt(np.diag(covariance.value))
        correlation = np.diag(covariance.value, 1)[::2] / (sigma[::2] * sigma[1::2])
        implied = {"east_err": sigma[::2], "north_err": sigma[1::2], "correlation": correlation}
        errors = _agreed(errors, implied, "astrometry_covariance", places)

    columns = {
        "east": east * u.arcsec,
        "north": north * u.arcsec,
        "east_err": errors["east_err"] * u.arcsec,
        "north_err": errors["north_err"] * u.arcsec,
        "correlation": errors.get("correlation", np.zeros(len(table))),
    }
    return _assemble(table, places, columns, used=names)


def canonical_velocities(
    table: Table, places: Places, covariance: u.Quantity | None = None
) -> QTable:
    """Return a checked copy with velocities in km/s."""
    needed = [name for name in VELOCITY_COLUMNS if covariance is None or name != "rv_err"]
    table, places = _complete_rows(table, places, tuple(needed), covariance is not None)
    errors = {}
    if "rv_err" in table.colnames:
        errors["rv_err"] = _positive(table, "rv_err", KM_S, places)
    if covariance is not None:
        implied = {"rv_err": np.sqrt(np.diag(covariance.value))}
        errors = _agreed(errors, implied, "velocity_covariance", places)
    component = bare(table["component"])
    places.require(
        np.array([value in (1, 2) and value is not True for value in component.tolist()]),
        "component",
        component,
        "is neither the number 1 (primary) nor 2 (secondary)",
    )
    columns = {
        "rv": _finite(table, "rv", KM_S, places) * KM_S,
        "rv_err": errors["rv_err"] * KM_S,
        "component": component.astype(int),
    }
    return _assemble(table, places, columns, used=())


def warn_of_similar_instruments(velocities: QTable) -> None:
    """Warn of names that differ only in case or punctuation, since each gets its own offset."""
    spellings: dict[str, list[str]] = {}
    if "instrument" in velocities.colnames:
        for name in np.unique(velocities["instrument"]).tolist():
            spellings.setdefault(re.sub(r"[\s._-]", "", name).casefold(), []).append(name)
    for names in spellings.values():
        if len(names) > 1:
            warnings.warn(
                f"the instruments {listing(names)} will each get their own velocity zero point; "
                "spell them alike if they are the same",
                DataWarning,
                stacklevel=3,
            )


def mask_of(column: Any) -> np.ndarray:
    """Return which rows of any kind of column are masked."""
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


def _is_polar(table: Table, places: Places) -> bool:
    present = set(table.colnames)
    if present >= {*CARTESIAN, *POLAR}:
        raise InputError(
            f"{places.source} has both east/north and sep/pa with their errors; keep one set"
        )
    if present >= set(POLAR) and present & {"east", "north"}:
        raise InputError(f"{places.source} has east or north beside sep/pa; keep one set")
    return not present & {"east", "north"} and bool(present & {"sep", "pa"})


def _require_columns(table: Table, names: tuple[str, ...], places: Places) -> None:
    missing = [name for name in names if name not in table.colnames]
    if missing:
        raise InputError(
            f"{places.source} has no column {listing(missing)}; it needs {', '.join(names)} "
            f"and has {listing(table.colnames, 20)}"
        )


def _complete_rows(
    table: Table, places: Places, needed: tuple[str, ...], has_covariance: bool
) -> tuple[Table, Places]:
    _require_columns(table, needed, places)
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


def _finite(table: Table, name: str, unit: u.UnitBase, places: Places) -> np.ndarray:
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


def _positive(table: Table, name: str, unit: u.UnitBase, places: Places) -> np.ndarray:
    values = _finite(table, name, unit, places)
    places.require(values > 0, name, table[name], "is not positive, as an error must be")
    return values


def _correlation(table: Table, places: Places) -> np.ndarray:
    values = _finite(table, "correlation", u.one, places)
    places.require(np.abs(values) < 1, "correlation", values, "is not strictly between -1 and 1")
    return values


def _agreed(
    given: dict[str, np.ndarray], implied: dict[str, np.ndarray], matrix: str, places: Places
) -> dict[str, np.ndarray]:
    for name, values in given.items():
        scale = 1.0 if name == "correlation" else implied[name]
        places.require(
            np.abs(values - implied[name]) <= _AGREEMENT * scale,
            name,
            values,
            f"disagrees with {matrix}; remove the error columns, since the matrix defines them",
        )
    return implied


def _assemble(
    table: Table, places: Places, columns: dict[str, Any], used: tuple[str, ...]
) -> QTable:
    time = table["time"].unmasked.copy()
    places.require(np.isfinite(time.jd1 + time.jd2), "time", time.jd1, "is not a finite epoch")
    result = QTable({"time": time, **columns}, meta=deepcopy(table.meta))
    if "instrument" in table.colnames:
        result["instrument"] = [
            unicodedata.normalize("NFKC", label) or NO_INSTRUMENT
            for label in labels(table["instrument"])
        ]
    for name in table.colnames:
        if name not in result.colnames and name not in used:
            result[name] = _extra_column(table[name])
    if ORIGIN not in result.colnames:
        result[ORIGIN] = places.origins()
    return result


def _extra_column(column: Any) -> Any:
    if isinstance(column, Column) and column.unit is not None and column.dtype.kind not in "fiu":
        # Archives put units on text, such as "h:m:s", and a QTable would warn about them.
        column = column.copy()
        column.unit = None
    return column
