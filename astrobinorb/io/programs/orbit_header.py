"""The header of an ORBIT file. No fit starts from it, so nothing in it stops the reading."""

import re
import warnings
from typing import Any

import numpy as np

from ...exceptions import DataWarning, InputError
from ...utils.messages import shorten
from ..dataset import Dataset
from ..options import ReadOptions
from ..text import is_number, to_number

ELEMENT_TAGS = ("P", "T", "e", "a", "W", "w", "i", "K1", "K2", "V0")
#: Those that a triple adds. The wobble factor is ``f`` in .in3 files, and ``1 / B`` in .in2 files.
TRIPLE_TAGS = ("P2", "T2", "e2", "a2", "W2", "w2", "i2", "K3", "K4", "f", "B")

#: The labels that need no colon, and what each stands for.
_LABELS = {"object": "object", "ra": "ra", "r.a.": "ra", "dec": "dec", "dec.": "dec", "decl": "dec"}
_LABELS |= {"parallax": "parallax", "par": "parallax", "plx": "parallax", "m1": "m1", "wds": "wds"}
_LABEL = rf"(?i:({'|'.join(map(re.escape, _LABELS))}))(?:\s*:|\s|$)|([A-Za-z][\w.]*) *:"
_ELEMENT = rf"(\*?)\s*({'|'.join(ELEMENT_TAGS + TRIPLE_TAGS)})\s+(\S+).*"
HEADER_LINE = re.compile(rf"{_ELEMENT}|(?:{_LABEL})(.*)")
_PACKED = re.compile(r"([+-]?) *(\d{1,3})(?:[.,](\d{0,12}))?", re.ASCII)
_SEXAGESIMAL = re.compile(r"([+-]?) *(\d\d?)[ :hd]+(\d\d?(?:\.\d*)?)[ :m]*(\d\d?(?:\.\d*)?)?s?")


def read_header(lines: list[tuple[int, str]], source: str, options: ReadOptions) -> Dataset:
    """Return the name and the metadata that the numbered lines give."""
    dataset, angles = Dataset(), {}
    for number, line in lines:
        if (match := HEADER_LINE.fullmatch(line)) is None:
            continue
        fixed, tag, element, known, other, rest = match.groups()
        label, text = known or other, (rest or "").strip()
        key = _LABELS.get((label or "").lower())
        if tag:
            _read_element(tag, element, bool(fixed), dataset.meta)
        elif key == "object":
            if dataset.name and text != dataset.name:
                where = f"{source}, line {number}"
                raise InputError(f"{where}: a second object begins; keep one star in each file")
            dataset.name = text or None
        elif key in ("ra", "dec"):
            angles[key] = text
        elif not _read_measured(key, text, options, dataset.meta):
            dataset.meta.setdefault("header", {})[label] = text
    _read_coordinates(angles, source, options, dataset.meta)
    return dataset


def _numbers(text: str) -> list[float]:
    """Return a value and its error, as far as they are there."""
    words = text.split()[:2]
    numbers = [to_number(word) for word in words if is_number(word)]
    return numbers if words and is_number(words[0]) and np.isfinite(numbers).all() else []


def _read_element(tag: str, text: str, fixed: bool, meta: dict[str, Any]) -> None:
    if numbers := _numbers(text):
        meta.setdefault("elements", {})[tag] = numbers[0]
    else:
        meta.setdefault("header", {})[tag] = text
    if fixed:
        meta.setdefault("fixed_elements", []).append(tag)


def _read_measured(key: str | None, text: str, options: ReadOptions, meta: dict[str, Any]) -> bool:
    if key not in ("parallax", "m1") or not (numbers := _numbers(text)):
        return False
    if key == "m1":
        meta.update(zip(("mass1_msun", "mass1_err_msun"), numbers, strict=False))
    else:  # the .in3 dialect gives arcsec and an error; PySVOrbit's .inp gives mas
        in_mas = [number * (1000 if options.format == "in3" else 1) for number in numbers]
        meta.update(zip(("parallax_mas", "parallax_err_mas"), in_mas, strict=False))
    return True


def _read_coordinates(
    angles: dict[str, str], source: str, options: ReadOptions, meta: dict[str, Any]
) -> None:
    # More than 24 can only be degrees, and then the declination is not packed either.
    in_degrees = is_number(ra := angles.get("ra", "")) and to_number(ra) > 24
    for key, text in angles.items():
        size = to_number(text) if in_degrees and is_number(text) else _unpacked(text)
        degrees = size * (15 if key == "ra" and not in_degrees else 1)
        if 0 <= degrees <= 360 if key == "ra" else abs(degrees) <= 90:
            meta[f"{key}_deg"] = degrees
        else:
            meta.setdefault("header", {})[key] = text
            if options.precess and text.strip("-"):
                message = f"{source}: {shorten(text)!r} is not a coordinate, so it is not used"
                warnings.warn(message, DataWarning, stacklevel=2)


def _unpacked(text: str) -> float:
    """Return hours or degrees from DD.MMSS, or else from what the digits allow; NaN if nothing."""
    if match := _SEXAGESIMAL.fullmatch(text):
        size = sum(float(part or 0) / 60**power for power, part in enumerate(match.groups()[1:]))
    elif match := _PACKED.fullmatch(text):
        digits = (match[3] or "").ljust(4, "0")
        minutes, seconds = int(digits[:2]), float(f"{digits[2:4]}.{digits[4:]}")
        if minutes >= 60:  # a decimal fraction
            fraction = float(f"0.{digits}")
        elif seconds > 60:  # decimal minutes
            fraction = float(f"{digits[:2]}.{digits[2:]}") / 60
        else:
            fraction = minutes / 60 + seconds / 3600
        size = int(match[2]) + fraction
    else:
        return np.nan
    # The sign comes from the text, since -0.30 has no negative degrees.
    return -size if match[1] == "-" else size
