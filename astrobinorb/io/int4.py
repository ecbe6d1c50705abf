"""The Fourth Catalog of Interferometric Measurements of Binary Stars, whole or in part."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, Table

from ..exceptions import InputError
from ..places import Places, listing, shorten
from .dataset import Dataset
from .options import ReadOptions, hint
from .sheet import Sheet
from .stars import name_key
from .typed import read_sheet

# First and last column of each field, counted from 1.
_NAMES = ((47, 72), (21, 46), (73, 85), (86, 104), (105, 114), (1, 18))
_FIELDS = {
    "epoch_flag": (2, 2),
    "time": (3, 11),
    "pa_flag": (14, 14),
    "pa": (15, 21),
    "pa_err_flag": (23, 23),
    "pa_err": (24, 28),
    "sep_flag": (29, 29),
    "sep": (30, 39),
    "sep_err_flag": (41, 41),
    "sep_err": (42, 49),
    "reference": (103, 110),
    "technique": (112, 114),
}
_GAPS = (1, 12, 13, 22, 40)
_FLAGS = [name for name in _FIELDS if name.endswith("_flag")]
_ARCSEC_PER_UNIT = {"": 1.0, ":": 1.0, "m": 1e-3, "M": 60.0, "D": 3600.0}
_IDENTIFICATION = re.compile(r"\d{6}\.[\d ]{2}[+-]\d{4}|.{104}\d{5}[+-]\d{4}")
_MEASURE = re.compile(r".[ :<]\d{4}\.")


@dataclass
class _Entry:
    number: int
    names: list[str]
    measures: list[tuple[int, str]] = field(default_factory=list)


def is_int4_text(lines: list[str]) -> bool:
    """Return whether an identification line is followed by a measure."""
    filled = [line for line in lines[:100] if line.strip()]
    return any(
        _IDENTIFICATION.match(line) and _MEASURE.match(following)
        for line, following in pairwise(filled)
    )


def read_int4(lines: list[str], source: str, options: ReadOptions) -> Dataset:
    """Read the resolved measures of one pair. Position angles stay as published."""
    entry = _chosen(_entries(lines, source), source, options)
    if not entry.measures:
        raise InputError(f"{source}, line {entry.number}: no measures follow")
    for number, line in entry.measures:
        if "\t" in line or any(line[gap - 1 : gap].strip() for gap in _GAPS):
            raise InputError(f"{source}, line {number}: {shorten(line)!r} is out of its columns")
    table = Table(
        {name: [_field(line, span) for _, line in entry.measures] for name, span in _FIELDS.items()}
    )
    places = Places(source, np.array([number for number, _ in entry.measures]))
    roles = {name: name for name in ("time", "sep", "sep_err", "pa", "pa_err")}
    own = replace(options, columns={}, select=None)
    sheet = Sheet(table, places, own, roles, {"sep": u.arcsec, "pa": u.deg}, "byear")

    keep = np.ones(len(sheet), bool)
    for rejected, reason in (
        (table["epoch_flag"] == "<", "the epoch is only an upper limit"),
        (~np.isin(table["pa_flag"], ["", ":"]), "the angle is one-dimensional or doubtful"),
        (~np.isin(table["sep_flag"], list(_ARCSEC_PER_UNIT)), "the separation is flagged"),
        (sheet.empty("sep") | sheet.empty("pa"), "the pair was not resolved"),
    ):
        places[rejected & keep].warn_left_out("measure", reason)
        keep &= ~rejected
    if not keep.any():
        raise InputError(f"{source}, line {entry.number}: the pair has no resolved measures")

    sheet = sheet[keep]
    to_arcsec = np.array([_ARCSEC_PER_UNIT[flag] for flag in sheet.table["sep_flag"]])
    for role, factor in (("sep", to_arcsec), ("sep_err", to_arcsec), ("pa_err", 1.0)):
        values = sheet.numbers(role) * factor
        # An error that was rounded to zero says no more than a blank.
        gaps = sheet.empty(role) | ((values == 0) & (role != "sep"))
        sheet.table[role] = MaskedColumn(values, mask=gaps)
    sheet.table.remove_columns([name for name in _FLAGS if not any(sheet.table[name])])
    dataset = read_sheet(sheet)
    dataset.name = entry.names[0]
    dataset.meta.update(identifiers=entry.names, precessed=False)
    return dataset


def _field(line: str, span: tuple[int, int]) -> str:
    return line[span[0] - 1 : span[1]].strip()


def _entries(lines: list[str], source: str) -> list[_Entry]:
    entries: list[_Entry] = []
    for number, line in enumerate(lines, 1):
        if _IDENTIFICATION.match(line):
            names = [" ".join(_field(line, span).split()) for span in _NAMES]
            entries.append(_Entry(number, [name for name in names if name not in ("", ".")]))
        elif not entries and _MEASURE.match(line):
            raise InputError(f"{source}, line {number}: a measure before any identification line")
        elif entries and line.strip() and not line.startswith("#"):
            entries[-1].measures.append((number, line))
    if not entries:
        raise InputError(f"{source} has no INT4 identification line")
    return entries


def _chosen(entries: list[_Entry], source: str, options: ReadOptions) -> _Entry:
    if options.select is not None and not isinstance(options.select, dict):
        wanted = options.take("select")
        key = re.sub(r"^wdsj?", "", name_key(wanted))
        entries = [entry for entry in entries if key in map(name_key, entry.names)]
        if not entries:
            raise InputError(f"{source} has no pair named {wanted!r}")
    if len(entries) > 1:
        names = [entry.names[0] for entry in entries]
        raise InputError(
            f"{source} holds {len(entries)} pairs ({listing(names)}, from line "
            f"{listing([entry.number for entry in entries])}); choose one as in "
            f"{hint('select', names[0])}"
        )
    return entries[0]
