"""The table with one row for each star, and its files."""

import csv
import re
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, QTable

from ..exceptions import InputError
from ..fitting.orbit import OrbitSetup
from ..io.atomic import atomic_path
from .journal import Record

STATUSES = ("ok", "warning", "multimodal", "poor_fit", "failed")
_LIMITS = ("", "_lower", "_upper")
_WHOSE = {name: f"of the {star}" for name, star in OrbitSetup.whose.items()}
# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"[\W\d_]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\W\d]+$", re.I
)


def results_table(records: list[Record], meta: dict[str, Any]) -> QTable:
    """Return the table. A number that a star lacks is NaN, or masked if it is a count."""

    def cells(key: str, empty: Any) -> list[Any]:
        return [record.get(key, empty) for record in records]

    # The name is not first: astropy would read a row that starts with # as a comment.
    table = QTable({key: cells(key, "") for key in ("status", "name")}, meta=meta)
    quantities = cells("quantities", {})
    fullest_first = sorted(quantities, key=len, reverse=True)
    for name in dict.fromkeys(name for found in fullest_first for name in found):
        label = next(found[name][0] for found in quantities if name in found)
        values = np.full((len(records), len(_LIMITS)), np.nan)
        for row, found in enumerate(quantities):
            if name in found:
                values[row] = np.multiply(found[name][1:], _unit(found[name][0]).to(_unit(label)))
        for suffix, column in zip(_LIMITS, values.T, strict=True):
            table[name + suffix] = column * _unit(label) if label else column
            table[name + suffix].info.description = "MJD" if label == "MJD" else _WHOSE.get(name)
    for key in ("modes", "probability", "chi2_B", "dof", "p_value", "effective_samples", "seed"):
        if key in ("modes", "dof", "seed"):
            table[key] = MaskedColumn(cells(key, 0), mask=[key not in one for one in records])
        else:
            table[key] = cells(key, np.nan)
    for extras in (cells("comparison", {}), cells("detection", {})):
        for key in dict.fromkeys(key for found in extras for key in found):
            table[key] = [found.get(key, "" if key == "verdict" else np.nan) for found in extras]
    for key in ("time_scale", "priors", "posterior", "limits", "version"):
        table[key] = cells(key, "")
    table["angles"] = [
        "; ".join(f"{name}: {whose}" for name, whose in _WHOSE.items() if name in found)
        for found in quantities
    ]
    table["message"] = [" | ".join(map(_one_line, found)) for found in cells("messages", [])]
    return table


def _unit(label: str) -> u.UnitBase:
    return u.day if label == "MJD" else u.Unit(label)


def _one_line(message: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in " ".join(message.split()))


def check_output(path: Path) -> None:
    """Refuse, before any fit, a path that the table could not be written to."""
    if path.suffix.lower() not in (".ecsv", ".csv"):
        raise InputError(f"the output must end in .ecsv or .csv: {path}")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"the output must be a file in a folder that exists: {path}")


def write_results(table: QTable, path: Path) -> None:
    """Write the table, whole or not at all."""
    with atomic_path(path, overwrite=True) as scratch:
        if path.suffix.lower() == ".ecsv":
            with scratch.open("w", encoding="utf-8", newline="") as file:
                table.write(file, format="ascii.ecsv")
            return
        # Excel needs the byte-order mark to see that this is UTF-8.
        with scratch.open("w", encoding="utf-8-sig", newline="") as file:
            writer, columns = csv.writer(file), list(table.itercols())
            writer.writerow(map(_heading, columns))
            values = [getattr(column, "value", column).tolist() for column in columns]
            writer.writerows(map(_cell, row) for row in zip(*values, strict=True))


def _heading(column: Any) -> str:
    unit = "MJD" if column.info.description == "MJD" else column.unit
    return _cell(f"{column.info.name} ({unit})" if unit else column.info.name)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _NOT_TEXT.match(value) else value
    return "" if value is None or np.isnan(value) else value
