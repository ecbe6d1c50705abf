"""Whether a table holds timings, and which of its columns say their cycle, type and method."""

import re
from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.table import Table

from ...kinds.columns import labels
from ..options import EXAMPLE_EPHEMERIS
from ..questions import Question
from ..text import is_number, to_number
from ..vocabulary import EMPTY_CELLS, ERROR_WORDS, MINIMUM_TYPES, OF_TIMINGS
from .headings import BARE_ERROR, MEASURED, names_events, parse_heading, simplified
from .sheet import Sheet

#: A column of zeros that stands for the delays of times of minimum, until the cycles are counted.
UNCOUNTED = "_astrobinorb_delay"
#: With a word for an error, these head the errors of the epochs.
_OF_EPOCHS = ("t", "time", "min", "tmin", "tom", "jd", "hjd", "bjd")


def secondary_labels(cells: list[str]) -> tuple[str, ...] | None:
    """Return the labels of secondary minima in the scheme that a column follows, if any."""
    found = {simplified(cell) if not is_number(cell) else cell for cell in cells} - {""}
    return next((two for one, two in MINIMUM_TYPES if found and found <= {*one, *two}), None)


def _suits(role: str, cells: list[str]) -> bool:
    cells = [cell for cell in cells if cell.lower() not in EMPTY_CELLS]
    if role == "minimum_type":
        return secondary_labels(cells) is not None
    if role == "cycle" and all(map(is_number, cells)):
        halves = 2 * np.array([to_number(cell) for cell in cells])
        return bool(np.all(halves == np.rint(halves))) and 2 * len(set(halves)) > len(halves) + 1
    return role == "instrument" and not all(map(is_number, cells))


def _further_roles(sheet: Sheet) -> dict[str, str]:
    table, roles = sheet.table, dict(sheet.roles)
    for role, headings in OF_TIMINGS.items():
        if role in roles and (role in sheet.options.columns or parse_heading(roles[role]).role):
            continue
        taken = roles.values()
        spare = {simplified(name): name for name in reversed(table.colnames) if name not in taken}
        for name in [spare[heading] for heading in headings if heading in spare]:
            if table[name].ndim == 1 and _suits(role, labels(table[name])):
                roles[role] = name
                break
    return roles


def _error_of_epochs(table: Table, roles: dict[str, str]) -> str | None:
    spare = [name for name in table.colnames if name not in roles.values()]
    stems = (simplified(re.split(r"[(\[]", roles["time"])[0]), *_OF_EPOCHS)
    names = {n for stem in stems for word in ERROR_WORDS for n in (word + stem, stem + word)}
    found = [n for n in spare if (h := parse_heading(n)).name in names or h.role == BARE_ERROR]
    return found[0] if len(found) == 1 else None


def with_timing_roles(sheet: Sheet) -> Sheet:
    """Return the sheet with the roles of timings, if it holds delays or times of minimum."""
    if sheet.roles.keys() & set(MEASURED) - {"delay"}:
        return sheet
    roles, options = _further_roles(sheet), sheet.options
    if "delay" in roles and "time" not in roles and "cycle" in roles:
        return replace(_with_calculated_epochs(sheet, roles), roles=roles | {"time": "JD"})
    if "time" not in roles or "delay" in roles:
        return replace(sheet, roles=roles) if "delay" in roles else sheet
    counted = "cycle" in roles and (
        simplified(roles["cycle"]) == "cycle" or "cycle" in options.columns
    )
    if not (options.ephemeris or counted or names_events(roles["time"])):
        return sheet
    if "delay_err" not in roles and (error := _error_of_epochs(sheet.table, roles)):
        roles["delay_err"] = error
    table = Table(sheet.table, copy=False)
    table[UNCOUNTED] = np.zeros(len(table))
    units = {"delay": u.day} if "delay" not in options.units else {}
    return replace(sheet, table=table, roles=roles | {"delay": UNCOUNTED}, units=units)


def _with_calculated_epochs(sheet: Sheet, roles: dict[str, str]) -> Sheet:
    """Give a table of cycles and O-C its epochs."""
    if sheet.options.ephemeris is None:
        problem = f"{sheet.places.source} has cycles but no epochs, so it needs its ephemeris"
        raise Question(problem, ephemeris=EXAMPLE_EPHEMERIS)
    (epoch, period), sheet = sheet.options.ephemeris, replace(sheet, roles=roles)
    table, late = Table(sheet.table, copy=False), sheet.quantity("delay").to_value(u.day)
    table["JD"] = getattr(epoch, "jd", epoch) + period * sheet.numbers("cycle") + late
    return replace(sheet, table=table)
