"""A table of any origin, with a role found for each column that has a known name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, Table
from astropy.time import Time

from ..exceptions import InputError
from ..measurements import KM_S, as_float64, bare, labels, mask_of
from ..places import Places, listing
from . import dates
from .headings import BARE_ERROR, MEASURED, ROLES, parse_heading, parse_unit, simplified
from .headings import stated_offset as offset_in
from .options import ReadOptions, hint
from .text import (
    EMPTY_CELLS,
    is_number,
    parse_numbers,
    plain,
    require_one_decimal_mark,
    text_column,
    to_number,
    ungrouped,
)

_DIRECTIONS = ("pa", "err_pa")
_LARGEST = 1e30  # above this, products of errors could overflow
_TEXT_ROLES = ("component", "instrument")


@dataclass
class Sheet:
    """A table, where its rows came from, and which column plays which role.

    ``units`` and ``time_format`` are what the file's format lays down. ``understood`` records
    how each column was taken, for the user to check.
    """

    table: Table
    places: Places
    options: ReadOptions
    roles: dict[str, str]
    units: Mapping[str, u.UnitBase] = field(default_factory=dict)
    time_format: str | None = None
    understood: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, rows: np.ndarray) -> "Sheet":
        return replace(self, table=self.table[rows], places=self.places[rows])

    def __len__(self) -> int:
        return len(self.table)

    def cells(self, name: str) -> list[str]:
        """Return a column as text, with every spelling of "no value" made empty."""
        texts = (ungrouped(plain(text)) for text in labels(self.table[name]))
        return ["" if text.lower() in EMPTY_CELLS else text for text in texts]

    def empty(self, role: str) -> np.ndarray:
        """Return the rows that have nothing in a role's column."""
        if role not in self.roles:
            return np.ones(len(self), bool)
        if _is_text(self.table[self.roles[role]]):
            return np.array([not cell for cell in self.cells(self.roles[role])], bool)
        return mask_of(self.table[self.roles[role]])

    def numbers(self, role: str) -> np.ndarray:
        """Return a role's numbers, with NaN for empty cells."""
        values = np.full(len(self), np.nan)
        if role not in self.roles:
            return values
        name, filled = self.roles[role], ~self.empty(role)
        column = self.table[name]
        if _is_text(column):
            cells = [cell for cell in self.cells(name) if cell]
            values[filled] = parse_numbers(cells, name, self.places[filled])
        elif bare(column).dtype.kind in "fiu" and column.ndim == 1:
            values[filled] = as_float64(bare(column)[filled])
        else:
            raise InputError(f"{self.places.source}, column {name!r}: must hold one number a row")
        self.places.require(~(np.abs(values) > _LARGEST), name, values, "is far too large")
        return values

    def quantity(self, role: str, inherited: u.UnitBase | None = None) -> u.Quantity:
        """Return a role's numbers with their unit, or else the ``inherited`` one."""
        values = self.numbers(role)
        unit = self._unit(role, values, inherited)
        self.understood[self.roles[role]] = f"{role} [{unit}]"
        return values * unit

    def times(self) -> Time:
        """Return the epochs. No cell may be empty."""
        name = self.roles["time"]
        column, heading = self.table[name], parse_heading(name)
        if isinstance(column, Time):
            self.understood[name] = f"time [{column.scale.upper()}]"
            return column
        scale = heading.scale or self.options.take("scale") or "utc"
        if heading.scale and heading.scale == self.options.scale:
            self.options.take("scale")
        is_text = _is_text(column) or bare(column).dtype.kind == "M"
        cells = [str(v) for v in bare(column)] if bare(column).dtype.kind == "M" else []
        cells = cells or (self.cells(name) if is_text else [])
        if cells and 2 * sum(map(is_number, cells)) < len(cells):
            if str(self.options.time_format).lower().startswith("iso"):
                self.options.take("time_format")
            self.understood[name] = f"time [iso, {scale.upper()}]"
            return dates.time_from_calendar(cells, scale, name, self.places)
        values = self.numbers("time")
        self.places.require(np.isfinite(values), name, values, "is not a finite number")
        stated = self._stated_time_format()
        format = dates.settle_time_format(values, stated, name, self.places, self.options)
        if format == "jd" and bare(column).dtype == np.float32:
            raise InputError(
                f"{self.places.source}, column {name!r}: single precision rounds a Julian date "
                "to a quarter of a day; get the table in double precision"
            )
        self.understood[name] = f"time [{format}, {scale.upper()}]"
        return dates.time_from_numbers(values, format, scale, name, self.places)

    def extra_columns(self) -> dict[str, Any]:
        """Return the columns that have no role, typed text turned into numbers where it is."""
        names = [name for name in self.table.colnames if name not in self.roles.values()]
        return {
            name: self._typed(name) if "delimiter" in self.table.meta else self.table[name]
            for name in names
        }

    def check_decimal_marks(self) -> None:
        """Refuse numbers whose comma or point may be grouping thousands."""
        names = [name for role, name in self.roles.items() if role not in _TEXT_ROLES]
        columns = [(name, self.cells(name)) for name in names if _is_text(self.table[name])]
        require_one_decimal_mark(columns, self.places)
        commas = [(n, i, c) for n, cells in columns for i, c in enumerate(cells) if "," in c]
        grouped = [re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for _, _, cell in commas]
        if grouped and all(grouped) and self.table.meta.get("delimiter") != ";":
            name, row, cell = commas[0]
            problem = f"the comma in {cell!r} could mark decimals or thousands; use decimal points"
            raise self.places.error(row, name, problem)

    def _typed(self, name: str) -> Any:
        cells = self.cells(name)
        filled = [cell for cell in cells if cell]
        # Long or zero-padded digits are identifiers, which a float would change.
        if not filled or not all(is_number(c) and not re.match(r"0\d|\d{16}", c) for c in filled):
            return text_column(labels(self.table[name]), name, self.places.source)
        values = np.array([to_number(cell or "0") for cell in cells])
        if all(cell.lstrip("+-").isdigit() and len(cell) < 16 for cell in filled):
            values = values.astype(int)
        gaps = [not cell for cell in cells]
        return MaskedColumn(values, mask=gaps) if any(gaps) else values

    def _stated_time_format(self) -> str | None:
        name = self.roles["time"]
        if "time" in self.options.columns and self.options.time_format:
            return None
        named = parse_heading(name).time_format
        description = self.table[name].info.description or ""
        described = offset_in(description)
        for word, format in (("besselian", "byear"), ("julian year", "jyear")):
            if word in description.lower():
                described = format
        if described and named not in (None, "jd", described):
            return None  # the name and the description disagree, so the user has to choose
        return described or named or self.time_format

    def _unit(self, role: str, values: np.ndarray, inherited: u.UnitBase | None) -> u.UnitBase:
        name = self.roles[role]
        where = f"{self.places.source}, column {name!r}"
        heading = parse_heading(name)
        stated = getattr(self.table[name], "unit", None)
        if isinstance(stated, u.UnrecognizedUnit):
            stated = parse_unit(stated.name) or stated
        stated = (None if stated == u.one else stated) or heading.unit or self.units.get(role)
        chosen = self._chosen_unit(role, name)
        if chosen and stated and chosen != stated and role not in self.options.columns:
            raise InputError(
                f"{where}: the file says {stated} but units says {chosen}; to overrule the file, "
                f"add {hint('columns', name, role)}"
            )
        unit = chosen or stated or (None if heading.remark else inherited)
        if unit is None and role in _DIRECTIONS and (np.abs(values) > 2 * np.pi).any():
            unit = None if heading.remark else u.deg
        speed = role.startswith("rv")
        choices = ("km/s", "m/s") if speed else ("mas", "arcsec")
        if role in (*_DIRECTIONS, "pa_err"):
            choices = ("deg", "rad")
        if unit is None or not unit.is_equivalent(KM_S if speed else u.deg):
            found = "has no known unit" if unit is None else f"is in {unit}"
            raise InputError(
                f"{where}: {found}, and could be in {' or '.join(choices)}; put the unit in the "
                f"heading, or pass {hint('units', choices[0], role)}"
            )
        return unit

    def _chosen_unit(self, role: str, name: str) -> u.UnitBase | None:
        keys = [role, name, re.sub(r"^rv[12]", "rv", role)]
        key = next((key for key in keys if key in self.options.units), None)
        if key is None:
            return None
        text = self.options.take("units", key)
        try:
            return (isinstance(text, str) and parse_unit(text)) or u.Unit(text)
        except (TypeError, ValueError):
            raise InputError(f"units[{key!r}] is {text!r}, which is not a unit") from None


def find_roles(table: Table, source: str, options: ReadOptions) -> dict[str, str]:
    """Return the column for each role, from the user's map first and then from the headings."""
    roles = _mapped_roles(table, options)
    found: dict[str, list[str]] = {}
    previous = None
    for name in table.colnames:
        role = "time" if isinstance(table[name], Time) else parse_heading(name).role
        mapped = next((role for role, column in roles.items() if column == name), None)
        if role == BARE_ERROR:
            role = f"{previous}_err" if previous in MEASURED else None
        previous = mapped or role
        if role and not mapped and role not in roles:
            found.setdefault(role, []).append(name)
    for role, names in found.items():
        names = _best_epochs(table, names) if role == "time" else names
        names = [role] if role in names and role != "time" and _rivals_differ(names) else names
        if len(names) > 1:
            raise InputError(
                f"{source}: the columns {listing(names)} could each be {role}; "
                f"choose with {hint('columns', names[0], role)}"
            )
        roles[role] = names[0]
    return roles


def find_column(table: Table, wanted: str) -> str | None:
    """Return the column that a user means, forgiving case and a unit left off."""
    for spell in (str, simplified, lambda name: simplified(re.split(r"[(\[]", name)[0])):
        matches = [name for name in table.colnames if spell(name) == spell(str(wanted)) != ""]
        if len(matches) == 1:
            return matches[0]
    return None


def _rivals_differ(names: list[str]) -> bool:
    # A repeated heading was made unique with underscores, and neither copy has the better claim.
    return len({simplified(name) for name in names}) == len(names)


def _mapped_roles(table: Table, options: ReadOptions) -> dict[str, str]:
    roles = {}
    for role, wanted in options.columns.items():
        if role not in ROLES:
            raise InputError(f"columns has the key {role!r}; the keys are {', '.join(ROLES)}")
        if name := find_column(table, wanted):
            options.take("columns", role)
            roles[role] = name
    return roles


def _best_epochs(table: Table, names: list[str]) -> list[str]:
    def rank(name: str) -> int:
        if isinstance(table[name], Time):
            return 3 if name == "time" else 2
        return int(parse_heading(name).time_format is not None)

    best = max(map(rank, names))
    return [name for name in names if rank(name) == best]


def _is_text(column: Any) -> bool:
    return not isinstance(column, Time) and bare(column).dtype.kind in "OSU"
