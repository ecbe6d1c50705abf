"""Tokovinin's ORBIT format (``.inp``), and its ``.in3`` dialect from BinaryStars."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..exceptions import DataWarning, InputError
from ..measurements import KM_S, canonical_positions, canonical_velocities
from ..places import Places, listing, shorten
from ..sky import precession_to_j2000
from .dataset import Dataset
from .dates import julian_dates
from .options import ReadOptions
from .text import is_number, parse_numbers, require_one_decimal_mark, text_column, to_number

ELEMENT_TAGS = ("P", "T", "e", "a", "W", "w", "i", "K1", "K2", "V0")
LARGEST_YEAR = 3000  # larger epochs are JD - 2400000
FIELDS = {
    "I1": ("epoch", "theta", "rho", "error"),
    "Va": ("epoch", "RV", "error"),
    "Vb": ("epoch", "RV", "error"),
    "V2": ("epoch", "RV1", "error1", "RV2", "error2"),
}
LEFT_OUT = {
    "V:": "marked V: (rejected) in the file",
    "Va+b": "marked Va+b, a blend that belongs to neither star",
}

_HEADER = re.compile(r"([A-Za-z][\w.]*) *:(.*)")
_ELEMENT = re.compile(rf"(\*?)\s*({'|'.join(ELEMENT_TAGS)})\s+(\S+).*")
_FIRST_SPECTRA = 10_000  # JD 2410000 is in 1886


@dataclass
class _Line:
    number: int
    tag: str
    cells: list[str]
    note: str


def is_orbit_text(lines: list[str]) -> bool:
    """Return whether the first lines are ORBIT's header or its tagged measurements."""
    filled = [line.split() for line in lines[:200] if line.strip() and line[0] not in "C#"]
    tagged = [bool(FIELDS.keys() & set(words[3:])) and is_number(words[0]) for words in filled]
    return any(tagged) and (tagged[0] or filled[0][0].lower().startswith(("object:", "parallax:")))


def read_orbit(lines: list[str], source: str, options: ReadOptions) -> Dataset:
    """Read either dialect."""
    dataset = Dataset()
    data, header, unknown = _sort_lines(lines, source)
    for number, text in header:
        _read_header_line(text, dataset, options, f"{source}, line {number}")
    Places(source, np.array(unknown)).warn_left_out("line", "neither a header nor a measurement")
    for tag, reason in LEFT_OUT.items():
        numbers = np.array([line.number for line in data if line.tag == tag])
        Places(source, numbers).warn_left_out("velocity", reason)

    data = [line for line in data if line.tag in FIELDS]
    require_one_decimal_mark(
        [(name, [line.cells[i] for line in data]) for i, name in enumerate(("epoch", "2", "3"))],
        _places(data, source),
    )
    scale = options.take("scale") or "utc"
    if positions := [line for line in data if line.tag == "I1"]:
        dataset.astrometry = _positions(positions, source, scale, options.precess, dataset.meta)
    if velocities := [one for line in data if line.tag != "I1" for one in _one_star_each(line)]:
        dataset.velocities = _velocities(velocities, source, scale)
    return dataset


def _sort_lines(
    lines: list[str], source: str
) -> tuple[list[_Line], list[tuple[int, str]], list[int]]:
    data, header, unknown = [], [], []
    for number, line in enumerate(lines, 1):
        text = line.strip() if line.lower().startswith("object") else line.split("#")[0].strip()
        words = text.split()
        if not words or text.startswith(("C", "P,T=")) or words[0] == "c":
            continue
        tags = [word for word in words if word in FIELDS or word in LEFT_OUT]
        if text.lower().startswith("object") or (
            not tags and (_HEADER.fullmatch(text) or _ELEMENT.fullmatch(text))
        ):
            header.append((number, text))
        elif tags or is_number(words[0]):
            data.append(_data_line(words, tags, number, source))
        else:
            unknown.append(number)
    return data, header, unknown


def _data_line(words: list[str], tags: list[str], number: int, source: str) -> _Line:
    where = f"{source}, line {number}"
    for tag in LEFT_OUT:
        if tag in tags:
            return _Line(number, tag, [], "")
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


def _columns(lines: list[_Line], tag: str, places: Places) -> list[np.ndarray]:
    columns = []
    for index, name in enumerate(FIELDS[tag]):
        values = parse_numbers([line.cells[index] for line in lines], name, places)
        places.require(np.isfinite(values), name, values, "is not a finite number")
        if name in ("rho", "error"):
            places.require(values > 0, name, values, "is not positive")
        columns.append(values)
    return columns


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
    lines: list[_Line], source: str, scale: str, precess: bool, meta: dict[str, Any]
) -> QTable:
    places = _places(lines, source)
    epoch, theta, rho, error = _columns(lines, "I1", places)
    places.require(np.abs(theta) <= 720, "theta", theta, "is not a position angle in degrees")
    time, angle = _epochs(epoch, scale, places), np.radians(theta)
    ra, dec = meta.get("ra_deg"), meta.get("dec_deg")
    if precess and (ra is None) != (dec is None):
        raise InputError(
            f"{source} has only one of R.A. and Dec, and precession needs both; add the other, "
            "or pass precess=False (--no-precess)"
        )
    # Zeros are what files hold in place of unknown coordinates.
    meta["precessed"] = bool(precess and (ra or dec))
    if meta["precessed"]:
        angle += precession_to_j2000(np.radians(meta["ra_deg"]), np.radians(meta["dec_deg"]), time)
    table = QTable({"time": time})
    table["east"], table["north"] = rho * [np.sin(angle), np.cos(angle)] * u.arcsec
    table["east_err"] = table["north_err"] = error * u.arcsec
    return canonical_positions(_with_notes(table, lines, source), places)


def _velocities(lines: list[_Line], source: str, scale: str) -> QTable:
    places = _places(lines, source)
    epoch, rv, error = _columns(lines, "Va", places)
    too_early = (epoch >= LARGEST_YEAR) & (epoch < _FIRST_SPECTRA)
    if too_early.any():
        warnings.warn(
            f"{source}, line {listing(places.numbers[too_early].tolist())}: ORBIT's dates are "
            "JD - 2400000, which puts these velocities before 1887; is their offset another?",
            DataWarning,
            stacklevel=2,
        )
    table = QTable({"time": _epochs(epoch, scale, places), "rv": rv * KM_S, "rv_err": error * KM_S})
    table["component"] = [1 if line.tag == "Va" else 2 for line in lines]
    return canonical_velocities(_with_notes(table, lines, source), places)


def _read_header_line(text: str, dataset: Dataset, options: ReadOptions, where: str) -> None:
    meta = dataset.meta
    if element := _ELEMENT.fullmatch(text):
        fixed, tag, value = element.groups()
        meta.setdefault("elements", {})[tag] = _header_numbers(value, where)[0]
        if fixed:
            meta.setdefault("fixed_elements", []).append(tag)
        return
    label, _, value = text.partition(":")
    key, value = label.lower().replace(".", "").strip(), value.strip()
    if key == "object":
        if dataset.name and value != dataset.name:
            raise InputError(f"{where}: a second object begins; keep one star in each file")
        dataset.name = value or None
    elif key in ("ra", "dec", "decl"):
        degrees = _unpack_angle(value, hours=key == "ra")
        if degrees is not None:
            meta["ra_deg" if key == "ra" else "dec_deg"] = degrees
        elif options.precess:
            raise InputError(
                f"{where}: {shorten(value)!r} is not a coordinate packed as HH.MMSS or DD.MMSS; "
                "correct it, or pass precess=False (--no-precess)"
            )
    elif key == "parallax" and value:
        # The .in3 dialect gives arcsec and an error; PySVOrbit's .inp gives mas.
        to_mas = 1000 if options.format == "in3" else 1
        numbers = [number * to_mas for number in _header_numbers(value, where)]
        meta.update(zip(("parallax_mas", "parallax_err_mas"), numbers, strict=False))
    elif key == "m1" and value:
        numbers = _header_numbers(value, where)
        meta.update(zip(("mass1_msun", "mass1_err_msun"), numbers, strict=False))
    else:
        meta.setdefault("header", {})[label] = value


def _header_numbers(text: str, where: str) -> list[float]:
    words = text.split()[:2]
    numbers = [to_number(word) for word in words if is_number(word)]
    if not is_number(words[0]) or not np.isfinite(numbers).all():
        raise InputError(f"{where}: {shorten(text)!r} is not a number")
    return numbers


def _unpack_angle(text: str, *, hours: bool) -> float | None:
    match = re.fullmatch(r"([+-]?) *(\d{1,2})(?:[.,](\d{0,12}))?", text, re.ASCII)
    if match is None:
        return None
    digits = (match[3] or "").ljust(4, "0")
    minutes, seconds = int(digits[:2]), float(f"{digits[2:4]}.{digits[4:]}")
    size = int(match[2]) + minutes / 60 + seconds / 3600
    if minutes >= 60 or seconds > 60 or size > (24 if hours else 90) or (hours and match[1] == "-"):
        return None
    # The sign comes from the text, since -0.30 has no negative degrees.
    return size * (15 if hours else 1) * (-1 if match[1] == "-" else 1)
