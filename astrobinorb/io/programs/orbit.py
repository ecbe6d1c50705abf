"""Tokovinin's ORBIT format (``.inp``), its ``.in3`` dialect from BinaryStars, and triples."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ...exceptions import DataWarning, InputError
from ...kinds.columns import KM_S
from ...kinds.error_scales import NOMINAL_ERRORS, SCALE_UNKNOWN
from ...kinds.positions import CLOSE_PAIR, PAIR, PAIRS, Positions
from ...kinds.velocities import Velocities
from ...utils.messages import Places, shorten
from ...utils.sky import precession_to_j2000
from ..dataset import Dataset
from ..options import UNKNOWN, ReadOptions
from ..placeholders import missing_errors, missing_values
from ..questions import hint
from ..tables.dates import julian_dates, warn_if_before_spectra
from ..text import is_number, parse_numbers, require_one_decimal_mark, text_column, to_number
from ..vocabulary import NO_NUMBER
from .orbit_header import HEADER_LINE, TRIPLE_TAGS, read_header

LARGEST_YEAR = 3000  # larger epochs are JD - 2400000
FIELDS = {
    "I1": ("epoch", "theta", "rho", "error"),
    "Va": ("epoch", "RV", "error"),
    "Vb": ("epoch", "RV", "error"),
    "I2": ("epoch", "theta", "rho", "error"),
    "Vc": ("epoch", "RV", "error"),
    "V2": ("epoch", "RV1", "error1", "RV2", "error2"),
}
LEFT_OUT = {
    "V:": "marked V: (rejected) in the file",
    "Va+b": "marked Va+b, a blend that belongs to neither star",
}

TAGS = (*FIELDS, *LEFT_OUT)

#: For each tag: what it is, and the key, unit and an example of a stated error.
_POSITIONS, _STARS = ("I1", "I2"), {"Va": 1, "Vb": 2, "Vc": 3}
_STATED = dict.fromkeys(_POSITIONS, ("position", "position", u.arcsec, "5 mas"))
_STATED |= dict.fromkeys(_STARS, ("velocity", "rv", KM_S, "0.5 km/s"))
#: The number's length is bounded, or a long line of digits and commas would take hours.
_GLUED_TAG = re.compile(
    rf"(?<![^\s,;])([+-]?[\d.,]{{0,30}}\d\.?)({'|'.join(map(re.escape, TAGS))})(?![^\s,;])"
)


@dataclass
class _Line:
    number: int
    tag: str
    cells: list[str]
    note: str


def _spaced(lines: list[str]) -> list[str]:
    """Return the lines with spaces between their cells, also if they were saved as CSV."""
    lines = [_GLUED_TAG.sub(r"\1 \2", line) for line in lines]
    for mark in ";,":
        if any(
            FIELDS.keys() & {c.strip('" ') for c in line.split(mark)[3:]} for line in lines[:200]
        ):
            rows = (
                [cell.strip('" ') for cell in line.rstrip(f"{mark} ").split(mark)] for line in lines
            )
            return [" ".join(cell or "--" for cell in row) if any(row) else "" for row in rows]
    return lines


def is_in3(lines: list[str], source: str) -> bool:
    """Return whether the first lines are ORBIT's header or its tagged measurements."""
    filled = [line.split() for line in _spaced(lines[:200]) if line.strip() and line[0] not in "C#"]
    tagged = [bool(FIELDS.keys() & set(words[3:])) and is_number(words[0]) for words in filled]
    return any(tagged) and (tagged[0] or bool(HEADER_LINE.fullmatch(" ".join(filled[0]))))


def is_inp(lines: list[str], source: str) -> bool:
    """Return whether it is ORBIT's own dialect, which names the object."""
    return is_in3(lines, source) and any(line.lower().startswith("object") for line in lines[:300])


def read_orbit(lines: list[str], source: str, options: ReadOptions) -> Dataset:
    """Read any dialect."""
    lines = _spaced(lines)
    triple = any(
        {"I2", "Vc"} & set(line.split()[3:]) for line in lines if line.lstrip()[:1] not in "C#"
    )
    data, header, unknown = _sort_lines(lines, source, triple)
    dataset = read_header(header, source, options)
    Places(source, np.array([line.number for line in data if not line.tag])).warn_left_out(
        "line", "no tag says what was measured"
    )
    Places(source, np.array(unknown)).warn_left_out("line", "neither a header nor a measurement")
    for tag, reason in LEFT_OUT.items():
        _places([line for line in data if line.tag == tag], source).warn_left_out(
            "velocity", reason
        )
    data = _without_twins_of_blends(data, source)

    data = [line for line in data if line.tag in FIELDS]
    require_one_decimal_mark(
        [(name, [line.cells[i] for line in data]) for i, name in enumerate(("epoch", "2", "3"))],
        _places(data, source),
    )
    positions = [line for line in data if line.tag in _POSITIONS]
    velocities = [
        one for line in data if line.tag not in _POSITIONS for one in _one_star_each(line)
    ]
    dataset.add(_positions(positions, source, options, dataset.meta))
    dataset.add(_velocities(velocities, source, options))
    return dataset


def _without_twins_of_blends(data: list[_Line], source: str) -> list[_Line]:
    """Leave out a blend's second line, which gives the same velocity to one of the stars."""

    def measurement(line: _Line) -> tuple[float | str, ...]:
        return tuple(to_number(cell) if is_number(cell) else cell for cell in line.cells[:2])

    blends = {measurement(line) for line in data if line.tag == "Va+b"}
    twins = [line for line in data if line.tag in ("Va", "Vb") and measurement(line) in blends]
    _places(twins, source).warn_left_out("velocity", "it repeats a blend that is marked Va+b")
    numbers = {line.number for line in twins}
    return [line for line in data if line.number not in numbers]


def _sort_lines(
    lines: list[str], source: str, triple: bool
) -> tuple[list[_Line], list[tuple[int, str]], list[int]]:
    data, header, unknown = [], [], []
    for number, line in enumerate(lines, 1):
        text = line.strip() if line.lower().startswith("object") else line.split("#")[0].strip()
        words = text.split()
        if not words or text.startswith(("C", "P,T=")) or words[0] == "c":
            continue
        tags = [word for word in words if word in TAGS]
        if text.lower().startswith("object") or (not tags and HEADER_LINE.fullmatch(text)):
            header.append((number, text))
        elif triple and not tags and is_number(words[0]):  # ORBIT3's users drop a row so
            data.append(_Line(number, "", words, ""))
        elif tags or is_number(words[0]):
            data.append(_data_line(words, tags, number, source))
        else:
            unknown.append(number)
    return data, header, unknown


def _data_line(words: list[str], tags: list[str], number: int, source: str) -> _Line:
    where = f"{source}, line {number}"
    for tag in LEFT_OUT:
        if tag in tags:
            return _Line(number, tag, words[:2], "")
    if len(set(tags)) != 1:
        raise InputError(
            f"{where}: a measurement needs exactly one of the tags {', '.join(FIELDS)}, "
            f"in {shorten(' '.join(words))!r}"
        )
    fields = FIELDS[tags[0]]
    if words.index(tags[0]) < len(fields):
        raise InputError(f"{where}: expected {', '.join(fields)} before the tag {tags[0]}")
    note = " ".join(word for word in words[len(fields) :] if word != tags[0])
    return _Line(number, tags[0], words[: len(fields)], note)


def _one_star_each(line: _Line) -> list[_Line]:
    if line.tag != "V2":
        return [line]
    return [
        _Line(line.number, "Va", line.cells[:3], line.note),
        _Line(line.number, "Vb", [line.cells[0], *line.cells[3:]], line.note),
    ]


def _places(lines: list[_Line], source: str) -> Places:
    return Places(source, np.array([line.number for line in lines]))


def _complete(
    lines: list[_Line], source: str, options: ReadOptions
) -> tuple[list[_Line], np.ndarray]:
    """Return the lines that have every number, and those numbers. Stated errors fill gaps.

    A last row of numbers is 1 where the error is left to the fit.
    """
    if not lines:
        return [], np.zeros((0, 0))
    places, names = _places(lines, source), FIELDS[lines[0].tag]
    columns = np.empty((len(names), len(lines)))
    for index, (name, values) in enumerate(zip(names, columns, strict=True)):
        cells = ["nan" if (c := line.cells[index]).lower() in NO_NUMBER else c for line in lines]
        values[:] = parse_numbers(cells, name, places)
        places.require(~np.isinf(values), name, values, "is not a finite number")
        if name != "epoch":
            values[(missing_errors if name == "error" else missing_values)(values)] = np.nan
        if name in ("rho", "error"):
            places.require(~(values < 0), name, values, "is not positive")
    what, key, unit, size = _STATED[lines[0].tag]
    # Zero with no error is no velocity, and no separation is zero.
    measured, errors = columns[-2:]
    measured[(measured == 0) & (np.isnan(errors) | (what == "position"))] = np.nan
    unknown = np.zeros(len(lines))
    for row in np.flatnonzero(np.isnan(errors)):
        own = f"rv{_STARS[tag]}" if (tag := lines[row].tag) in _STARS else key
        if stated := next((k for k in (own, key) if k in options.errors), None):
            unknown[row] = (error := options.take("errors", stated)) is UNKNOWN
            errors[row] = (NOMINAL_ERRORS[key] if unknown[row] else error).to_value(unit)
    keep = np.isnan(columns).sum(axis=0) == 0
    advice = f"for errors, state one as in {hint('errors', size, key)}"
    places[~keep].warn_left_out(what, f"a number is missing or a placeholder; {advice}")
    return [line for line, kept in zip(lines, keep, strict=True) if kept], np.vstack(
        [columns, unknown]
    )[:, keep]


def _epochs(values: np.ndarray, scale: str, places: Places) -> Time:
    parts = np.empty((2, len(values)))
    years = values < LARGEST_YEAR
    for rows, format in ((years, "byear"), (~years, "jd-2400000")):
        if rows.any():
            parts[:, rows] = julian_dates(values[rows], format, "epoch", places[rows])
    return Time(*parts, format="jd", scale=scale)


def _with_notes(table: QTable, lines: list[_Line], source: str) -> QTable:
    if any(line.note for line in lines):
        table["note"] = text_column([line.note for line in lines], "note", source)
    return table


def _positions(
    lines: list[_Line], source: str, options: ReadOptions, meta: dict[str, Any]
) -> Positions | None:
    lines, columns = _complete(lines, source, options)
    if not lines:
        return None
    places, (epoch, theta, rho, error, unknown) = _places(lines, source), columns
    places.require(np.abs(theta) <= 720, "theta", theta, "is not a position angle in degrees")
    time, angle = _epochs(epoch, options.take("scale") or "utc", places), np.radians(theta)
    ra, dec = meta.get("ra_deg"), meta.get("dec_deg")
    if options.precess and (ra is None) != (dec is None):
        message = f"{source} lacks R.A. or Dec, so its position angles are not precessed"
        warnings.warn(message, DataWarning, stacklevel=2)
    # Zeros are what files hold in place of unknown coordinates.
    meta["precessed"] = bool(options.precess and None not in (ra, dec) and (ra or dec))
    if meta["precessed"]:
        angle += precession_to_j2000(np.radians(meta["ra_deg"]), np.radians(meta["dec_deg"]), time)
    table = QTable({"time": time})
    table["east"], table["north"] = rho * [np.sin(angle), np.cos(angle)] * u.arcsec
    table["east_err"] = table["north_err"] = error * u.arcsec
    table[SCALE_UNKNOWN] = unknown > 0
    table.update(_pairs([line.tag for line in lines], meta.get("elements", {})))
    return Positions.checked(_with_notes(table, lines, source), places)


def _pairs(tags: list[str], elements: dict[str, float]) -> dict[str, list[str]]:
    """Return a triple's columns. The sign of the wobble says where the close pair is."""
    if "I2" not in tags and not elements.keys() & set(TRIPLE_TAGS):
        return {}
    outer = "I1" if "B" in elements else "I2"  # the older .in2 files have them the other way round
    side = "secondary" if elements.get("B", elements.get("f", 0)) < 0 else "primary"
    return {PAIR: [PAIRS[tag == outer] for tag in tags], CLOSE_PAIR: [side] * len(tags)}


def _velocities(lines: list[_Line], source: str, options: ReadOptions) -> Velocities | None:
    lines, columns = _complete(lines, source, options)
    if not lines:
        return None
    places, (epoch, rv, error, unknown) = _places(lines, source), columns
    table = QTable({"time": _epochs(epoch, options.take("scale") or "utc", places)})
    warn_if_before_spectra(table["time"], places)
    table["rv"], table["rv_err"] = rv * KM_S, error * KM_S
    table[SCALE_UNKNOWN] = unknown > 0
    table["component"] = [_STARS[line.tag] for line in lines]
    return Velocities.checked(_with_notes(table, lines, source), places)
