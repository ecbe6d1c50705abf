"""The US Naval Observatory's lists of measures of double stars.

They are the Fourth Interferometric Catalog (INT4), and the files from the Washington Double Star
Catalog (WDS) that the observatory sends on request.
"""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, Table

from ...exceptions import InputError
from ...kinds.columns import labels
from ...kinds.error_scales import LEAST_MEASUREMENTS
from ...utils.messages import Places, listing, shorten
from ..dataset import Dataset
from ..identifiers import name_key
from ..options import UNKNOWN, ReadOptions
from ..precession import precess
from ..questions import Question
from ..sky_position import star_position
from ..tables.sheet import Sheet
from ..tables.typed import read_sheet

Span = tuple[int, int]


class _Layout(NamedTuple):
    """The first and last column of each field, counted from 1, and columns that must be blank."""

    fields: dict[str, Span]
    gaps: tuple[int, ...]


_NUMBERS = ("time", "pa", "pa_err", "sep", "sep_err")
_CREDIT = {"nights": (99, 100), "reference": (103, 110), "technique": (112, 114)}
# Each number's span starts with its flag.
_INT4 = _Layout(
    dict(zip(_NUMBERS, [(2, 11), (14, 21), (23, 28), (29, 39), (41, 49)], strict=True)) | _CREDIT,
    (1, 12, 13, 22, 40),
)
_WDS = _Layout(
    dict(zip(_NUMBERS, [(7, 17), (18, 26), (27, 33), (34, 44), (45, 53)], strict=True))
    | {"nights": (99, 101), "reference": (103, 110), "technique": (112, 113), "codes": (115, 125)},
    (1, 6),
)
_INT4_NAMES = ((47, 72), (21, 46), (73, 85), (86, 104), (105, 114), (1, 18))
_INT4_PAIR = re.compile(r"\d{6}\.[\d ]{2}[+-]\d{4}|.{104}\d{5}[+-]\d{4}")
_INT4_MEASURE = re.compile(r".[ :<]\d{4}\.")
_WDS_MEASURE = re.compile(r" +[:<]?\d{4}\.")
_WDS_YEAR = re.compile(r" {0,7}[:<]?[12]\d{3}\.")
#: The column of the year's decimal point.
_WDS_POINT = 12
#: A measure up to its reference, such as Tok2010; and the coordinates that end a pair's line.
_WDS_WHOLE_MEASURE = re.compile(r" {6}[ :<]\d{4}\..{90}[A-Za-z][\w ]{2}\d{4}")
_WDS_PAIR = re.compile(r" \d{6}\.[\d ]{2}[+-]\d{4}")
#: The code of a measure that the catalogue holds to be wrong, or to be superseded by another.
_WDS_REJECTED = "X"
_WDS_SECTION = re.compile(r"[A-Z][A-Z ,/()-]+:\s*")
_WDS_TITLE, _TITLE_LINES = re.compile(r"\bWDS +(\d{5}[+-]\d{4})"), 5
_FLAGGED = re.compile(r"([^\d.\s+-]*)\s*(.*)")
_ARCSEC_PER_UNIT = {"": 1.0, ":": 1.0, "m": 1e-3, "M": 60.0, "D": 3600.0}
#: Less accurate, and turned by 180 degrees by the catalogue.
_USABLE_ANGLES = ("", ":", "q")
#: What the first letter of a technique's code stands for.
_TECHNIQUES = {
    "A": "adaptive_optics",
    "C": "ccd",
    "D": "heliometer",
    "E": "survey",
    "H": "space",
    "J": "visual_interferometer",
    "K": "long_baseline",
    "M": "micrometer",
    "P": "photographic",
    "S": "speckle",
    "T": "transit_circle",
}
#: These measure in the frame of J2000, and not from the pole of date.
_IN_FIXED_FRAME = ("survey", "space")
#: The weight of a measure that is flagged as less accurate.
_FLAGGED_WEIGHT = 0.5
_COORDINATES = re.compile(
    r"(?<!\S)([01]\d|2[0-3])([0-5]\d)([0-5]\d\.\d*) *([+-][0-8]\d)([0-5]\d)([0-5]\d\.?\d*)?"
)


@dataclass
class _Entry:
    number: int
    names: list[str]
    line: str = ""
    measures: list[tuple[int, str]] = field(default_factory=list)


def is_int4(lines: list[str], source: str) -> bool:
    """Return whether an identification line is followed by a measure."""
    filled = [line for line in lines[:100] if line.strip()]
    return any(_INT4_PAIR.match(a) and _INT4_MEASURE.match(b) for a, b in pairwise(filled))


def is_wds_request(lines: list[str], source: str) -> bool:
    """Return whether there is a section of measures, or whole lines that were cut from one."""
    if _has_section(lines[:500]):
        return any(map(_WDS_MEASURE.match, lines[:600]))
    filled = [_in_place(line) for line in lines[:100] if line.strip() and line[0] != "#"]
    whole = [line for line in filled if _WDS_WHOLE_MEASURE.match(line)]
    return 2 * len(whole) > len(filled)


def _has_section(lines: list[str]) -> bool:
    return any(line.strip() == "MEASURES:" for line in lines)


def _in_place(line: str) -> str:
    """Give a measure back the indent that it lost when it was copied."""
    year = _WDS_YEAR.match(line)
    return " " * (_WDS_POINT - year.end()) + line if year else line


def read_int4(lines: list[str], source: str, options: ReadOptions) -> Dataset:
    """Read the resolved measures of one pair."""
    entries: list[_Entry] = []
    for number, line in enumerate(lines, 1):
        if _INT4_PAIR.match(line):
            names = [" ".join(_field(line, span).split()) for span in _INT4_NAMES]
            entries.append(_Entry(number, [name for name in names if name not in ("", ".")], line))
        elif not entries and _INT4_MEASURE.match(line):
            raise InputError(f"{source}, line {number}: a measure before any identification line")
        elif entries and line.strip() and not line.startswith("#"):
            entries[-1].measures.append((number, line))
    if not entries:
        raise InputError(f"{source} has no INT4 identification line")
    return _read(_chosen(entries, source, options), _INT4, source, options, "byear")


def read_wds_request(lines: list[str], source: str, options: ReadOptions) -> Dataset:
    """Read one pair from the section of measures. Orbits, notes and references are passed over."""
    entries: list[_Entry] = []
    within = not _has_section(lines)
    for number, line in enumerate(lines, 1):
        if line.startswith("#"):  # what names a pair still parts it from the one before
            line = line.lstrip("# ") if _WDS_PAIR.search(line) else ""
        line = _in_place(line)
        if _WDS_SECTION.fullmatch(line):
            within = line.strip() == "MEASURES:"
        elif within and re.match(r"\w", line):
            name, components = " ".join(line[:12].split()), line[7:12].strip()
            entries.append(_Entry(number, [name, components] if components else [name], line))
        elif within and re.search(r"\d", line):
            entries = entries or [_Entry(number, [])]
            entries[-1].measures.append((number, line))
    if not entries:
        raise InputError(f"{source} has no measures in the layout of the WDS")
    # The file does not say which years these are, so the user may.
    years = "jyear" if options.time_format == "jyear" else "byear"
    dataset = _read(_chosen(entries, source, options), _WDS, source, options, years)
    if designation := _WDS_TITLE.search("\n".join(lines[:_TITLE_LINES])):
        dataset.meta["wds"] = designation[1]
    return dataset


def _field(line: str, span: Span) -> str:
    return line[span[0] - 1 : span[1]].strip()


def _cells(entry: _Entry, layout: _Layout, source: str) -> Table:
    """Return the fields of the measures, with each number's flag in a column of its own."""
    if not entry.measures:
        raise InputError(f"{source}, line {entry.number}: no measures follow")
    for number, line in entry.measures:
        split = [line[layout.fields[name][1] - 1 :][:2] for name in _NUMBERS[:-1]]
        cut = any(re.fullmatch(r"[\d.]\d|\d\.", pair) for pair in split)
        if cut or "\t" in line or any(line[gap - 1 : gap].strip() for gap in layout.gaps):
            raise InputError(f"{source}, line {number}: {shorten(line)!r} is out of its columns")
    table = Table()
    for name, span in layout.fields.items():
        cells = [_field(line, span) for _, line in entry.measures]
        if name in _NUMBERS:
            parts = [_FLAGGED.findall(cell)[0] for cell in cells]
            table["epoch_flag" if name == "time" else f"{name}_flag"] = [flag for flag, _ in parts]
            cells = [number for _, number in parts]
        table[name] = cells
    return table


def _read(entry: _Entry, layout: _Layout, source: str, options: ReadOptions, years: str) -> Dataset:
    table = _cells(entry, layout, source)
    places = Places(source, np.array([number for number, _ in entry.measures]))
    own, units = replace(options, columns={}, select=None), {"sep": u.arcsec, "pa": u.deg}
    sheet = Sheet(table, places, own, {name: name for name in _NUMBERS}, units, years)

    keep = np.ones(len(sheet), bool)
    codes = table.columns.get("codes", [""] * len(table))
    no_sep, no_angle = sheet.empty("sep"), sheet.empty("pa")
    for rejected, reason in (
        (
            np.array([_WDS_REJECTED in code for code in codes]),
            f"the code {_WDS_REJECTED} marks it as wrong, or as superseded",
        ),
        (table["epoch_flag"] == "<", "the epoch is only an upper limit"),
        (~np.isin(table["pa_flag"], _USABLE_ANGLES), "the angle is one-dimensional or doubtful"),
        (~np.isin(table["sep_flag"], list(_ARCSEC_PER_UNIT)), "the separation is flagged"),
        (no_sep & no_angle, "the pair was not resolved"),
        (no_angle, "it has a separation but no angle"),
    ):
        places[rejected & keep].warn_left_out("measure", reason)
        keep &= ~rejected
    if not np.any(keep & ~no_sep):
        raise InputError(
            f"{source}, line {entry.number}: the pair has no resolved measures that can be used"
        )

    sheet = sheet[keep]
    to_arcsec = np.array([_ARCSEC_PER_UNIT[flag] for flag in sheet.table["sep_flag"]])
    for role in ("sep", "sep_err"):
        sheet.table[role] = MaskedColumn(sheet.numbers(role) * to_arcsec, mask=sheet.empty(role))
    sheet = _with_techniques(sheet)
    optional = [name for name in sheet.table.colnames if name.endswith(("_flag", "nights"))]
    sheet.table.remove_columns([name for name in optional if not any(sheet.table[name])])
    dataset = read_sheet(sheet)
    dataset.name = next(iter(entry.names), None)
    dataset.meta.update(identifiers=entry.names, precessed=False)
    if options.precess and "astrometry" in dataset.parts:
        _precess(dataset, entry, source, options)
    return dataset


def _with_techniques(sheet: Sheet) -> Sheet:
    """Make each technique an instrument, whose errors the fit finds where none are stated."""
    table, roles, errors = sheet.table, dict(sheet.roles), dict(sheet.options.errors)
    table["instrument"] = [_TECHNIQUES.get(code[:1], code[:1]) for code in table["technique"]]
    roles["instrument"] = "instrument"
    found = sheet.with_placeholders_found()
    lacking = found.empty("pa_err") | (found.empty("sep_err") & ~found.empty("sep"))
    # A few rows do not show the size of their errors. They are left out, with a warning.
    enough = 2 * lacking.sum() >= LEAST_MEASUREMENTS
    if enough and not errors.keys() & {"position", "sep", "pa"}:
        errors["position"] = UNKNOWN
    if errors.get("position") is UNKNOWN:
        # One observer's nights share a bias, so a mean of N counts for less than N of them.
        nights = np.array([max(int(n), 1) if n.isdigit() else 1 for n in table["nights"]])
        flagged = (table["pa_flag"] == ":") | (table["sep_flag"] == ":")
        table["weight"] = np.sqrt(nights) * np.where(flagged, _FLAGGED_WEIGHT, 1.0)
        roles["weight"] = "weight"
    return replace(sheet, roles=roles, options=replace(sheet.options, errors=errors))


def _precess(dataset: Dataset, entry: _Entry, source: str, options: ReadOptions) -> None:
    part = dataset.parts["astrometry"]
    if match := _COORDINATES.search(entry.line):
        position = f"{':'.join(match.group(1, 2, 3))} {match[4]}:{match[5]}:{match[6] or 0}"
    else:
        position = options.take("sky_position")
    if position is not None and (star := star_position(position, part.table, source)) is not None:
        ra, dec = float(star.icrs.ra.deg), float(star.icrs.dec.deg)
        techniques = labels(part.table.columns.get("instrument", np.full(len(part), "")))
        precess(part, ra, dec, ~np.isin(techniques, _IN_FIXED_FRAME))
        dataset.meta.update(ra_deg=ra, dec_deg=dec, precessed=True)


def _chosen(entries: list[_Entry], source: str, options: ReadOptions) -> _Entry:
    for heading, wanted in options.selections().items():
        keys = {re.sub(r"^wdsj?", "", name_key(name)) for name in wanted}
        named = [entry for entry in entries if keys & set(map(name_key, entry.names))]
        if not (named or heading):  # under a heading, the name may be another file's
            raise InputError(f"{source} has no pair named {listing(wanted)}")
        if named:
            options.selected_by(heading)
            entries = named
    if len(entries) > 1:
        names = [next(iter(entry.names), "unnamed") for entry in entries]
        raise Question(
            f"{source} holds {len(entries)} pairs ({listing(names)}, from line "
            f"{listing([entry.number for entry in entries])})",
            select={"pair": names[0]},
        )
    return entries[0]
