"""Positions out of a table whose columns have roles."""

from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ...exceptions import InputError
from ...kinds.error_scales import SCALE_UNKNOWN
from ...kinds.positions import CARTESIAN, POLAR, Positions
from ...utils.messages import listing
from ...utils.sky import errors_to_east_north
from ..families import ELLIPSE
from ..questions import Question, hint
from .rows import errors_of, require_positive, usable, with_extras
from .sheet import Sheet
from .unknown_errors import nominal_errors


def coordinate_pair(sheet: Sheet) -> tuple[str, ...]:
    """Return the two roles that give positions, if any, and drop those of the other form."""
    roles, source = sheet.roles, sheet.places.source
    pairs = [pair for pair in (CARTESIAN[:2], POLAR[:2]) if set(pair) <= roles.keys()]
    if len(pairs) == 2:
        chosen = sheet.options.take("coordinates")
        if chosen is None:
            problem = f"{source} has both east/north and separation/angle (sep-pa)"
            raise Question(problem, coordinates="east-north")
        for role in POLAR if chosen == "east-north" else CARTESIAN:
            roles.pop(role, None)
        return CARTESIAN[:2] if chosen == "east-north" else POLAR[:2]
    for first, second in (("sep", "pa"), ("pa", "sep"), ("east", "north"), ("north", "east")):
        if first in roles and not pairs:
            raise InputError(
                f"{source}: column {roles[first]!r} is {first}, but none of "
                f"{listing(sheet.table.colnames, 20)} is known as {second}; "
                f"name it with {hint('columns', 'NAME', second)}"
            )
    if pairs and sheet.options.coordinates == "-".join(pairs[0]):
        sheet.options.take("coordinates")
    for role in {*CARTESIAN, *POLAR} - set(POLAR if POLAR[:2] in pairs else CARTESIAN):
        roles.pop(role, None)
    return pairs[0] if pairs else ()


def read_positions(sheet: Sheet, pair: tuple[str, ...]) -> Positions | None:
    """Return the positions in a `coordinate_pair`, if any row is usable."""
    sheet = sheet[usable(sheet, pair)] if len(sheet) else sheet
    if not len(sheet):
        return None
    first, second = map(sheet.quantity, pair)
    polar = pair == POLAR[:2]
    if polar:
        require_positive(sheet, "sep", first)
        in_range = np.abs(second) <= 720 * u.deg
        sheet.places.require(in_range, sheet.roles["pa"], second, "is not a position angle")
    table = QTable({"time": sheet.times()})
    if "err_major" in sheet.roles:
        offsets = (first * np.sin(second), first * np.cos(second)) if polar else (first, second)
        table["east"], table["north"] = offsets
        table["east_err"], table["north_err"], table["correlation"] = _ellipse(sheet, first.unit)
    else:
        table[pair[0]], table[pair[1]] = first, second
        one = errors_of(sheet, pair[0], first)
        two = errors_of(sheet, pair[1], second, first if polar else None)
        if (unknown := np.isnan(one) | np.isnan(two)).any():
            size = nominal_errors(sheet, pair[0], unknown)
            one = np.where(unknown, size, one)
            two = np.where(unknown, (size / first).to(u.one) * u.rad if polar else size, two)
            table[SCALE_UNKNOWN] = unknown
        table[f"{pair[0]}_err"], table[f"{pair[1]}_err"] = one, two
        if "correlation" in sheet.roles:
            table["correlation"] = np.nan_to_num(sheet.numbers("correlation"))
            sheet.understood[sheet.roles["correlation"]] = f"correlation of {' and '.join(pair)}"
    roles = {role: name for role, name in sheet.roles.items() if role != "component"}
    kept = sheet if "rv" in roles else replace(sheet, roles=roles)
    return Positions.checked(with_extras(table, kept), sheet.places)


def _ellipse(sheet: Sheet, unit: u.UnitBase) -> tuple[u.Quantity, u.Quantity, np.ndarray]:
    major, minor = (sheet.quantity(role, unit) for role in ELLIPSE[:2])
    require_positive(sheet, "err_major", major)
    require_positive(sheet, "err_minor", minor)
    angle = sheet.quantity("err_pa").to_value(u.rad)
    east, north, correlation = errors_to_east_north(
        major.to_value(u.arcsec), minor.to_value(u.arcsec), 0.0, angle
    )
    return east * u.arcsec, north * u.arcsec, correlation
