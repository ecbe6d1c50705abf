"""Positions and velocities out of a table whose columns have known roles."""

from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ...exceptions import InputError
from ...kinds.columns import KM_S, labels
from ...kinds.error_scales import SCALE_UNKNOWN
from ...kinds.positions import CARTESIAN, PAIR, POLAR, Positions, names_pairs
from ...kinds.velocities import Velocities
from ...utils.limits import check_rows
from ...utils.messages import Places, listing
from ...utils.sky import errors_to_east_north
from ..dataset import Dataset
from ..options import UNKNOWN, ReadOptions
from ..questions import Question, hint
from ..text import text_column
from .dates import warn_if_before_spectra
from .roles import find_roles
from .sheet import Sheet
from .stars import components, one_pair
from .unknown_errors import nominal_errors, weight_role, with_lack_of_errors_settled

_ELLIPSE = ("err_major", "err_minor", "err_pa")
_RESERVED = {"time", *Positions.columns, *POLAR, *Velocities.columns, "instrument"}


def read_table(table: Table, places: Places, options: ReadOptions) -> Dataset:
    """Read a table by its headings."""
    check_rows(len(table), places.source)
    if not len(table):
        raise InputError(f"{places.source} has no rows")
    sheet = Sheet(table, places, options, find_roles(table, places.source, options))
    return read_sheet(with_lack_of_errors_settled(sheet))


def read_sheet(sheet: Sheet, *, star_required: bool = False) -> Dataset:
    """Read the measurements, and record under "columns" how each column was taken."""
    pair = _coordinate_pair(sheet)
    speeds = _velocity_roles(sheet)
    if "time" not in sheet.roles or not (pair or speeds):
        lacking, role = ("epochs", "time") if pair or speeds else ("positions or velocities", "rv")
        raise InputError(
            f"{sheet.places.source}: found no {lacking} among the columns "
            f"{listing(sheet.table.colnames, 20)}; name them as in "
            f"{hint('columns', 'NAME', role)}, with the keys time, sep, pa, east, north, rv, "
            "rv1, rv2, and sep_err and so on for errors"
        )
    sheet, name = one_pair(sheet)
    sheet.check_decimal_marks()
    sheet = sheet.with_placeholders_found()
    present = {roles: _present(sheet, roles) for roles in [pair, *((s,) for s in speeds)] if roles}
    blank = ~np.any(list(present.values()), axis=0)
    sheet.places[blank].warn_left_out("row", "no position or velocity")

    dataset = Dataset(name=name)
    if pair:
        dataset.add(_positions(sheet[present[pair]], pair))
    if speeds:
        dataset.add(_velocities(sheet, {s: present[s,] for s in speeds}, star_required))
    order = [name for name in sheet.table.colnames if name in sheet.understood]
    dataset.meta["columns"] = {name: sheet.understood[name] for name in order}
    return dataset


def _coordinate_pair(sheet: Sheet) -> tuple[str, ...]:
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


def _velocity_roles(sheet: Sheet) -> list[str]:
    roles = sheet.roles
    speeds = [role for role in ("rv", "rv1", "rv2", "rv3") if role in roles]
    if "rv" in speeds and len(speeds) > 1:
        mapped = [role for role in speeds if role in sheet.options.columns]
        if not mapped or ("rv" in mapped and len(mapped) > 1):
            raise Question(
                f"{sheet.places.source}: it is not clear whose velocity {roles['rv']!r} is, beside "
                f"{roles[speeds[1]]!r}, so name the primary's",
                columns={"rv1": roles.get("rv1", roles["rv"])},
            )
        for role in speeds[1:] if mapped == ["rv"] else ["rv"]:
            del roles[role]
    return [role for role in speeds if role in roles]


def _present(sheet: Sheet, roles: tuple[str, ...]) -> np.ndarray:
    """Return the rows with a measurement, or a trace of one: its error or a placeholder."""
    traces = [~sheet.empty(name) for role in roles for name in (role, f"{role}_err")]
    return np.any(traces + [sheet.placeholders[role] for role in roles], axis=0)


def _stated_error(sheet: Sheet, role: str) -> str | None:
    shared = "rv" if role.startswith("rv") else "position"
    return next((key for key in (role, shared) if key in sheet.options.errors), None)


def _left_to_the_fit(sheet: Sheet, role: str) -> bool:
    return sheet.options.errors.get(_stated_error(sheet, role) or "") is UNKNOWN


def _error_role(sheet: Sheet, role: str) -> str | None:
    shared = "rv_err" if role.startswith("rv") else "position_err"
    candidates = [f"{role}_err", *["tangential_err"] * (role == "pa"), shared]
    return next((key for key in candidates if key in sheet.roles), None)


def _spare_columns(sheet: Sheet) -> str:
    names = [n for n in sheet.table.colnames if n not in sheet.roles.values() and n[0] != "_"]
    return f" (if it is one of {listing(names, 20)}, name it in columns instead)" if names else ""


def _needed_errors(sheet: Sheet, values: tuple[str, ...], what: str) -> dict[str, str]:
    """Return the roles of the errors that no option supplies, each with advice for its gaps."""
    if what == "position" and set(_ELLIPSE) & sheet.roles.keys():
        return dict.fromkeys(_ELLIPSE, "")
    key, size = ("rv", "0.5 km/s") if what == "velocity" else ("position", "5 mas")
    needs: dict[str, str] = {}
    source = sheet.places.source
    or_unknown = f", or {UNKNOWN!r} to have the fit find it"
    for role in values:
        weights = weight_role(sheet, role) if _left_to_the_fit(sheet, role) else None
        if weights and not _error_role(sheet, role):
            needs[weights] = ""
    for role in [role for role in values if _stated_error(sheet, role) is None]:
        error = _error_role(sheet, role)
        if error is None and role == "pa" and "sep_err" in sheet.roles:
            problem = f"{source}: no column is known as pa_err, but one error may serve both ways"
            raise Question(problem, columns={"position_err": sheet.roles["sep_err"]})
        if error is None or sheet.empty(error).all():
            problem = f"no column is known as {role}_err{_spare_columns(sheet)}"
            problem = problem if error is None else f"{sheet.roles[error]!r} has no values"
            raise Question(
                f"{source}: {problem}, so state an error{or_unknown}", errors={key: size}
            )
        needs[error] = f", or state an error as in {hint('errors', size, key)}"
    return needs


def _usable(sheet: Sheet, values: tuple[str, ...], what: str) -> np.ndarray:
    """Return the rows that have every cell they need, with a warning for the others."""
    needs = dict.fromkeys(("time", *values), "")
    if not np.any([sheet.empty(role) for role in values], axis=0).all():
        needs |= _needed_errors(sheet, values, what)
    keep = np.ones(len(sheet), bool)
    for role, advice in needs.items():
        if role not in sheet.roles:
            problem = f"{sheet.places.source}: no column is known as {role}{_spare_columns(sheet)}"
            raise Question(problem, columns={role: "NAME"})
        name, gaps = sheet.roles[role], sheet.empty(role)
        reason = f"{name!r} is empty, a limit or a placeholder; fill it{advice}"
        sheet.places[gaps & keep].warn_left_out(what, reason)
        keep &= ~gaps
        # VizieR marks upper limits in a column of their own.
        if f"l_{name}" in sheet.table.colnames and role in values:
            limits = np.array([cell in ("<", ">", "<=", ">=") for cell in sheet.cells(f"l_{name}")])
            sheet.places[limits & keep].warn_left_out(what, f"'l_{name}' marks a limit")
            keep &= ~limits
    return keep


def _errors(
    sheet: Sheet, role: str, value: u.Quantity, sep: u.Quantity | None = None
) -> u.Quantity:
    """Return the errors of one coordinate. With ``sep``, a size on the sky becomes an angle.

    Those that are left to the fit are NaN.
    """

    def as_error(size: u.Quantity, on_sky: bool) -> u.Quantity:
        return (size / sep).to(u.one) * u.rad if sep is not None and on_sky else size

    errors = np.full(len(sheet), np.nan) * value.unit
    if source := _error_role(sheet, role):
        on_sky = source in ("position_err", "tangential_err")
        given = sheet.quantity(source, (sep if on_sky and sep is not None else value).unit)
        _require_positive(sheet, source, given)
        # Speckle tables give the error across the radius, rho * sigma(theta), in mas.
        name = sheet.roles[source]
        doubtful = name != source == "pa_err" and source not in sheet.options.columns
        if doubtful and given.unit in (u.mas, u.arcsec):
            raise Question(
                f"{sheet.places.source}, column {name!r}: an error in {given.unit} may be that of "
                "the position across the radius",
                columns={"tangential_err": name},
            )
        errors = as_error(given, on_sky)
    gaps = np.isnan(errors)
    key = _stated_error(sheet, role) if gaps.any() else None
    if key and (stated := sheet.options.take("errors", key)) is not UNKNOWN:
        errors = np.where(gaps, as_error(stated, key == "position"), errors)
    return errors


def _require_positive(sheet: Sheet, role: str, values: u.Quantity) -> None:
    sheet.places.require(~(values.value <= 0), sheet.roles[role], values.value, "is not positive")


def _positions(sheet: Sheet, pair: tuple[str, ...]) -> Positions | None:
    sheet = sheet[_usable(sheet, pair, "position")] if len(sheet) else sheet
    if not len(sheet):
        return None
    first, second = map(sheet.quantity, pair)
    polar = pair == POLAR[:2]
    if polar:
        _require_positive(sheet, "sep", first)
        in_range = np.abs(second) <= 720 * u.deg
        sheet.places.require(in_range, sheet.roles["pa"], second, "is not a position angle")
    table = QTable({"time": sheet.times()})
    if "err_major" in sheet.roles:
        offsets = (first * np.sin(second), first * np.cos(second)) if polar else (first, second)
        table["east"], table["north"] = offsets
        table["east_err"], table["north_err"], table["correlation"] = _ellipse(sheet, first.unit)
    else:
        table[pair[0]], table[pair[1]] = first, second
        one = _errors(sheet, pair[0], first)
        two = _errors(sheet, pair[1], second, first if polar else None)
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
    return Positions.checked(_with_extras(table, kept), sheet.places)


def _ellipse(sheet: Sheet, unit: u.UnitBase) -> tuple[u.Quantity, u.Quantity, np.ndarray]:
    major, minor = (sheet.quantity(role, unit) for role in _ELLIPSE[:2])
    _require_positive(sheet, "err_major", major)
    _require_positive(sheet, "err_minor", minor)
    angle = sheet.quantity("err_pa").to_value(u.rad)
    east, north, correlation = errors_to_east_north(
        major.to_value(u.arcsec), minor.to_value(u.arcsec), 0.0, angle
    )
    return east * u.arcsec, north * u.arcsec, correlation


def _velocities(
    sheet: Sheet, present: dict[str, np.ndarray], star_required: bool
) -> Velocities | None:
    rows, values, errors, stars, unknown = [], [], [], [], []
    for role, has_value in present.items():
        index = np.flatnonzero(has_value)
        index = index[_usable(sheet[index], (role,), "velocity")] if index.size else index
        if not index.size:
            continue
        part = sheet[index]
        rv = part.quantity(role)
        star = components(part, required=star_required) if role == "rv" else int(role[-1])
        rows.append(index)
        values.append(rv.to(KM_S))
        given = _errors(part, role, rv).to(KM_S)
        unknown.append(gaps := np.isnan(given))
        errors.append(
            np.where(gaps, nominal_errors(part, role, gaps), given) if gaps.any() else given
        )
        stars.append(np.broadcast_to(star, index.shape))
    if not rows:
        return None
    row, star = np.concatenate(rows), np.concatenate(stars)
    sheet.places[row[star == 0]].warn_left_out("velocity", "a blend belongs to neither star")
    order = np.argsort(row, kind="stable")
    order = order[star[order] > 0]
    if not order.size:
        return None
    sheet = sheet[row[order]]
    table = QTable({"time": sheet.times()})
    warn_if_before_spectra(table["time"], sheet.places)
    table["rv"], table["rv_err"] = np.concatenate(values)[order], np.concatenate(errors)[order]
    table["component"] = star[order]
    if np.concatenate(unknown).any():
        table[SCALE_UNKNOWN] = np.concatenate(unknown)[order]
    return Velocities.checked(_with_extras(table, sheet), sheet.places)


def _with_extras(table: QTable, sheet: Sheet) -> Table:
    result = Table(table)
    if name := sheet.roles.get("instrument"):
        sheet.understood[name] = "instrument"
        if any(names := labels(sheet.table[name])):
            result["instrument"] = text_column(names, name, sheet.places.source)
    for name, column in sheet.extra_columns().items():
        if name.lower() == PAIR and names_pairs(column):
            name = PAIR
        result[f"{name}_original" if name in _RESERVED else name] = column
    return result
