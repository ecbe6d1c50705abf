"""Priors that differ from star to star, such as parallaxes."""

import itertools
import os
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import astropy.units as u
from astropy.table import Table
from astropy.time import Time

from ..exceptions import DataWarning, InputError
from ..io.options import ReadOptions
from ..io.reading import read_cells
from ..io.text import decode_lines, plain, read_bytes
from ..io.vocabulary import EMPTY_CELLS
from ..kinds.columns import labels
from ..priors import PRIOR_UNITS, LogUniform, Normal, Prior, Priors, Uniform
from ..utils.messages import Places, listing
from .tables import rows_by_name, tidy_name

#: Returns one star's fields of `Priors`. It is called late, so that a bad value fails one star.
OwnPriors = Callable[[], dict[str, Any]]

_UNITS = PRIOR_UNITS | {"t_conjunction": u.day}
_HEADING = re.compile(rf"({'|'.join(_UNITS)})(_err|_min|_max)?\s*(?:[(\[](.*)[)\]])?")
#: A range of these is uniform in the logarithm.
_SCALES = ("period", *(name for name in PRIOR_UNITS if name.endswith(("_jitter", "_scale"))))
_PAIRS = (("", "_err"), ("_min", "_max"))

_Columns = dict[tuple[str, str], tuple[list[str], Callable[[float], Any]]]


def find_star_priors(
    source: Any, heading: str | None, stars: Collection[str]
) -> dict[str, OwnPriors]:
    """Return the priors of those stars that have their own."""
    if source is None:
        return {}
    if isinstance(source, Mapping):
        found = _from_mapping(source)
    elif isinstance(source, Table | str | os.PathLike):
        found = _from_table(*_cells(source), heading)
    else:
        raise InputError(f"star_priors must be a table, a file or a dictionary: {source!r:.60}")
    strangers = sorted(name for name in found if name not in stars)
    if strangers and len(strangers) == len(found):
        raise InputError(
            f"no name in star_priors ({listing(strangers)}) is among the stars "
            f"({listing(list(itertools.islice(stars, 9)))}); names must match exactly"
        )
    if strangers:
        message = f"star_priors has names that are not among the stars: {listing(strangers)}"
        warnings.warn(message, DataWarning, stacklevel=3)
    return found


def _from_mapping(source: Mapping[Any, Any]) -> dict[str, OwnPriors]:
    found: dict[str, OwnPriors] = {}
    for key, priors in source.items():
        if not isinstance(priors, Priors):
            raise InputError(f"star_priors must give {key} a Priors, not {priors!r:.60}")
        if (name := tidy_name(key)) in found:
            raise InputError(f"star_priors has {name} twice")
        found[name] = {k: v for k, v in vars(priors).items() if v != getattr(Priors, k)}.copy
    return found


def _cells(source: Any) -> tuple[Table, Places]:
    if isinstance(source, Table) or (path := Path(source).expanduser()).suffix.lower() != ".csv":
        return read_cells(source, ReadOptions(format="ecsv"))
    lines = [plain(line) for line in decode_lines(read_bytes(path), path.name)]
    try:
        table = Table.read(lines, format="ascii.csv", converters={"*": str}, guess=False)
    except ValueError as error:
        raise InputError(f"{path.name} cannot be read as CSV: {error}") from error
    return table, Places.rows(path.name, len(table))


def _from_table(table: Table, places: Places, heading: str | None) -> dict[str, OwnPriors]:
    name_column, rows = rows_by_name(
        table, places, heading if heading and heading in table.colnames else "name"
    )
    columns: _Columns = {}
    for column in table.colnames:
        if column == name_column:
            continue
        where = f"{places.source}, column {column!r}"
        if not (match := _HEADING.fullmatch(column)) or (match[1], match[2] or "") in columns:
            raise InputError(
                f"{where}: expected X with X_err, or X_min with X_max, each once, where X is one "
                f"of {', '.join(_UNITS)}"
            )
        if match[1] == "t_conjunction" and match[2] != "_err":
            columns[match[1], match[2] or ""] = _epochs(table[column], match[3], where)
            continue
        wanted = _UNITS[match[1]]
        unit = u.Unit(getattr(table[column], "unit", None) or match[3] or "", parse_strict="silent")
        if not unit.is_equivalent(wanted):
            example = f"{match[1]}{match[2] or ''} ({wanted})".removesuffix(" ()")
            raise InputError(f"{where}: needs a suitable unit, as in the heading {example!r}")
        columns[match[1], match[2] or ""] = labels(table[column]), partial(u.Quantity, unit=unit)
    if not columns:
        raise InputError(f"{places.source} has names but no priors")
    for name, suffix in columns:
        pair = next(pair for pair in _PAIRS if suffix in pair)
        if not all((name, end) in columns for end in pair):
            raise InputError(f"{places.source} needs both {name}{pair[0]} and {name}{pair[1]}")
    return {name: partial(_from_row, columns, found) for name, found in rows.items()}


def _epochs(
    column: Any, count: str | None, where: str
) -> tuple[list[str], Callable[[float], Time]]:
    """Return the cells, and what makes an epoch of each. Numbers share the velocities' scale."""
    if isinstance(column, Time):
        return labels(column.mjd), partial(Time, format="mjd", scale=column.scale)
    if (format := (count or "").lower().lstrip("bh")) not in ("jd", "mjd"):
        raise InputError(f"{where}: must say what it counts, as in 't_conjunction (JD)' or (MJD)")
    return labels(column), partial(Time, format=format, scale="local")


def _from_row(columns: _Columns, rows: list[int]) -> dict[str, Prior]:
    if len(rows) > 1:
        raise InputError(f"star_priors has {len(rows)} rows for this star")
    given: dict[str, dict[str, u.Quantity]] = {}
    for (name, suffix), (cells, with_unit) in columns.items():
        if (cell := cells[rows[0]]).lower() not in (*EMPTY_CELLS, "nan"):
            try:
                given.setdefault(name, {})[suffix] = with_unit(float(cell))
            except ValueError:
                raise InputError(f"star_priors: {name}{suffix} is not a number: {cell!r}") from None
    priors: dict[str, Prior] = {}
    for name, values in given.items():
        if set(values) == {"", "_err"}:
            priors[name] = Normal(values[""], values["_err"])
        elif set(values) == {"_min", "_max"}:
            kind = LogUniform if name in _SCALES else Uniform
            priors[name] = kind(values["_min"], values["_max"])
        else:
            raise InputError(f"star_priors: fill in {name} and {name}_err, or its _min and _max")
    return priors
