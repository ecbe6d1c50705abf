"""The files of orvara and spinOS, whose columns go by position and have no header."""

import re
from collections.abc import Mapping
from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.table import Table

from ..exceptions import InputError
from ..measurements import KM_S
from ..places import Places
from .dataset import Dataset
from .delimited import split_headerless
from .options import ReadOptions, hint
from .sheet import Sheet
from .typed import read_sheet

_ORVARA_POSITIONS = ("time", "sep", "sep_err", "pa", "pa_err", "correlation", "companion")
_ORVARA_VELOCITIES = ("time", "rv", "rv_err", "instrument")
_ORVARA_UNITS = {"sep": u.arcsec, "pa": u.deg, "rv": u.m / u.s}
_ORVARA_LARGEST_YEAR = 3000
_ORVARA_YEAR_2000 = 2451544.5  # half a day before the Julian epoch

_SPINOS_ELLIPSE = ("err_major", "err_minor", "err_pa")
_SPINOS_UNITS = {**dict.fromkeys(("east", "north", "sep"), u.mas), "pa": u.deg, "err_pa": u.deg}


def is_orvara_text(lines: list[str], source: str) -> bool:
    """Return whether a file bears the name, or the commented headings, of orvara's positions."""
    comments = " ".join(line for line in lines[:100] if line.startswith("#"))
    first = next((line for line in lines[:100] if line.strip() and line[0] != "#"), "")
    marked = re.search(r"(?i)rel_?(ast|rv)(?![a-z])", source) or "Sep_PA_Corr" in comments
    return bool(marked) and first.lstrip()[:1].isdigit()


def read_orvara(lines: list[str], source: str, options: ReadOptions) -> Dataset:
    """Read a file of the primary's velocities (3 or 4 columns) or of positions (5 to 7)."""
    table, places = split_headerless(lines, source)
    width = len(table.colnames)
    if re.search(r"(?i)rel_?rv", source):
        raise InputError(f"{source}: velocities relative to the primary cannot be fitted")
    if not 3 <= width <= len(_ORVARA_POSITIONS):
        raise _wrong_width(places, width, "orvara has 3 or 4 for velocities, 5 to 7 for positions")
    roles = _ORVARA_VELOCITIES if width <= len(_ORVARA_VELOCITIES) else _ORVARA_POSITIONS
    sheet = _sheet(table, places, options, roles, _ORVARA_UNITS)
    sheet.roles.pop("companion", None)
    epochs = sheet.numbers("time")
    if "rv" in roles:
        _require_instrument_numbers(sheet)
        sheet.table["component"] = np.full(len(sheet), "1")
        sheet.roles["component"] = "component"
    elif np.all(np.isfinite(epochs)) and np.median(epochs) < _ORVARA_LARGEST_YEAR:
        sheet.check_decimal_marks()
        in_range = (epochs > 1600) & (epochs < _ORVARA_LARGEST_YEAR)
        places.require(in_range, "time", epochs, "is not a year, as the other epochs are")
        sheet.table["time"] = _ORVARA_YEAR_2000 + 365.25 * (epochs - 2000)
    dataset = read_sheet(sheet)
    dataset.meta["columns"].pop("component", None)
    return dataset


def read_spinos(lines: list[str], source: str, options: ReadOptions) -> Dataset:
    """Read a file of one star's velocities (2 or 3 columns) or of positions (6)."""
    table, places = split_headerless(lines, source)
    width = len(table.colnames)
    if width in (2, 3):
        sheet = _sheet(table, places, options, ("time", "rv", "rv_err"), {"rv": KM_S})
        return read_sheet(sheet, star_required=True)
    if width != 6:
        raise _wrong_width(places, width, "spinOS has 2 or 3 for velocities and 6 for positions")
    coordinates = options.take("coordinates")
    if coordinates is None:
        raise InputError(
            f"{source}: a spinOS file does not say whether it holds east/north or "
            f"separation/angle; pass {hint('coordinates', 'east-north')}, or sep-pa"
        )
    roles = ("time", *coordinates.split("-"), *_SPINOS_ELLIPSE)
    return read_sheet(_sheet(table, places, options, roles, _SPINOS_UNITS))


def _sheet(
    table: Table,
    places: Places,
    options: ReadOptions,
    roles: tuple[str, ...],
    units: Mapping[str, u.UnitBase],
) -> Sheet:
    names = roles[: len(table.colnames)]
    table.rename_columns(table.colnames, names)
    own = replace(options, columns={})
    return Sheet(table, places, own, {name: name for name in names}, units)


def _require_instrument_numbers(sheet: Sheet) -> None:
    if "instrument" not in sheet.roles:
        return
    numbers = sheet.numbers("instrument")
    if np.all(np.isfinite(numbers) & (numbers == np.round(numbers))):
        sheet.table["instrument"] = [f"{number:.0f}" for number in numbers]
        return
    # As in orvara, anything but whole numbers means one instrument.
    sheet.table.rename_column(sheet.roles.pop("instrument"), "col4")


def _wrong_width(places: Places, width: int, expected: str) -> InputError:
    return InputError(f"{places.source}, line {places.numbers[0]}: {width} columns, but {expected}")
