"""Hipparcos's intermediate data, in the reductions of 1997, 2007 (DVD) and 2014 (Java tool).

They hold residuals from the catalogue's solution, which is put back here.
"""

import itertools
import re
from pathlib import Path

import numpy as np

from ...exceptions import InputError
from ...utils.messages import Places
from ..dataset import Dataset
from ..options import ReadOptions
from ..text import decode_lines, is_number, parse_numbers, read_bytes, to_number
from .hipparcos_solution import Abscissae, Solution, as_dataset

_DVD_HEADER = re.compile(r"\s*(\d+\s+){6}-?\d+\.\d\d\s+-?\d+\s*")
#: The DVD's catalogues, by the ends of their names, and the fields that follow the star's number.
_CATALOGUES = {"Main_Cat.d": slice(6, 9), "SevenP_Cat.d": slice(2, 4), "NineP_Cat.d": slice(2, 6)}
_NEEDS = {5: ["Main_Cat.d"], 7: ["Main_Cat.d", "SevenP_Cat.d"], 9: ["Main_Cat.d", "NineP_Cat.d"]}
_CODES_1997 = {"C": "components", "O": "an orbit", "V": "variability", "X": "a stochastic term"}
_ONE_DIGIT_TYPES = {1: "a stochastic term (which its errors include)", 3: "variability"}
_HEADER_LINES = 60


def _filled(lines: list[str]) -> list[tuple[int, str]]:
    return [(number, line) for number, line in enumerate(lines, 1) if line.strip()]


def _columns(
    rows: list[tuple[int, list[str]]], names: str, source: str
) -> tuple[np.ndarray, Places]:
    """Return the numbers of some lines' cells, which are empty where they are blank."""
    if not rows:
        raise InputError(f"{source} has a header but no scans")
    places = Places(source, np.array([number for number, _ in rows]))
    counts = np.array([len(cells) for _, cells in rows])
    places.require(counts == len(names.split()), names, counts, "is the wrong number of cells")
    columns = zip(names.split(), zip(*(cells for _, cells in rows), strict=True), strict=True)
    found = np.array([parse_numbers(cells, name, places) for name, cells in columns])
    places.require(np.isfinite(found).all(axis=0), names, counts, "cells are not all finite")
    return found, places


def is_1997(lines: list[str], source: str) -> bool:
    """Return whether lines have the first reduction's header, bare or in ESA's web page."""
    return any(re.match(r"\s*IH1\s*:", line) for line in lines[:_HEADER_LINES])


def read_1997(lines: list[str], source: str, options: ReadOptions) -> Dataset:
    """Read the two consortia's abscissae, and merge the correlated pair of each orbit."""
    header = dict(re.findall(r"(?m)^[ \t]*IH(\d)\s*:\s*(\S+)", "\n".join(lines[:_HEADER_LINES])))
    if lacking := [n for n in "15679" if not is_number(header.get(n, ""))]:
        raise InputError(
            f"{source}: the header's line IH{lacking[0]} is missing or holds no number"
        )
    rows = [
        (number, [cell.strip() for cell in line.split("|")])
        for number, line in _filled(lines)
        if re.match(r"\s*\d+\s*\|", line)
    ]
    if len(rows) != to_number(header["9"]):
        raise InputError(f"{source} has {len(rows)} scans, and its header says {header['9']}")
    # Lower case marks a rejected one, and a lone one has no correlation.
    rows = [(n, [c[0], *c[2:9], "".join(c[9:10]) or "0"]) for n, c in rows if c[1].isupper()]
    numbers, places = _columns(rows, "A1 IA3 IA4 IA5 IA6 IA7 IA8 IA9 IA10", source)
    orbit, east, north, factor, t_east, t_north, residual, error, correlation = numbers
    places.require(error > 0, "IA9", error, "is not positive")
    years = (east * t_east + north * t_north) / (east**2 + north**2)
    merged, firsts = [], np.unique(orbit, return_index=True)[1]
    for first in firsts:
        own = orbit == orbit[first]
        shared = np.where(np.eye(own.sum()), 1, correlation[first]) * np.outer(
            error[own], error[own]
        )
        weight = np.linalg.solve(shared, np.ones(own.sum()))
        means = np.array([years, east, north, factor, residual])[:, own] @ weight / weight.sum()
        merged.append([*means, weight.sum() ** -0.5])
    code, five = header.get("8", "5"), [to_number(header[n]) for n in "567"]
    solution = Solution(five, int(code) if code in ("7", "9") else 5, _CODES_1997.get(code, ""))
    scans = Abscissae._make([*np.transpose(merged), places[firsts]])
    return as_dataset(scans, solution, f"HIP {header['1']}", "1997")


def is_2007(lines: list[str], source: str) -> bool:
    """Return whether lines begin as the DVD's or the Java tool's do."""
    start = [line for _, line in _filled(lines[:_HEADER_LINES])]
    java = any(re.match(r"#\s*IORB\s+EPOCH", line) for line in start)
    return java or (
        len(start) > 1 and bool(_DVD_HEADER.fullmatch(start[0])) and len(start[1].split()) == 7
    )


def read_2007(lines: list[str], source: str, options: ReadOptions) -> Dataset:
    """Read the second reduction, in either form."""
    comments = [line.lstrip("# ").split() for _, line in _filled(lines) if line.startswith("#")]
    rows = [(number, line.split()) for number, line in _filled(lines) if not line.startswith("#")]
    header: dict[str, str] = {}
    for keys, words in itertools.pairwise(comments):
        if keys[:1] in (["HIP"], ["Hp"], ["RAdeg"]):
            header |= dict(zip(keys, words, strict=False))
    if not (java := "HIP" in header) and rows:
        header = dict(zip(("HIP", "MCE", "NRES", "NC", "isol_n"), rows.pop(0)[1], strict=False))
    if not all(header.get(name, "").isdigit() for name in ("HIP", "NRES", "NC", "isol_n")):
        raise InputError(f"{source}: the header lacks the star's number, count or type of solution")
    if len(rows) != int(header["NRES"]):
        raise InputError(f"{source} has {len(rows)} scans, and its header says {header['NRES']}")
    numbers, places = _columns(rows, "IORB EPOCH PARF CPSI SPSI RES SRES", source)
    _, years, factor, east, north, residual, error = numbers
    scans = Abscissae(years, east, north, factor, residual, error, places).take(error > 0)

    kind, star = int(header["isol_n"]), int(header["HIP"])
    count = kind % 10 if kind % 10 in _NEEDS else 5
    special = "components" if kind > 9 or header["NC"] != "1" else _ONE_DIGIT_TYPES.get(kind, "")
    if java:
        names = ("Plx", "pm_RA", "pm_DE", "dpmRA", "dpmDE", "ddpmRA", "ddpmDE")[: count - 2]
        if not all(is_number(header.get(name, "")) for name in names):
            raise InputError(f"{source}: the header lacks one of {', '.join(names)}")
        surplus = header.get("NOB", "").isdigit() and int(header["NRES"]) > int(header["NOB"])
        solution = Solution([to_number(header[n]) for n in names], count, special, surplus=surplus)
        return as_dataset(scans, solution, f"HIP {star}", "2014")
    found = {end: _catalogue_fields(options.neighbours, end, star) for end in _NEEDS[count]}
    lacking = [end for end, fields in found.items() if not fields]
    values = (
        [] if lacking[:1] == ["Main_Cat.d"] else [v for fields in found.values() for v in fields]
    )
    solution = Solution(values, count, special, lacking, unmarked=True)
    return as_dataset(scans, solution, f"HIP {star}", "2007")


def is_catalogue(path: Path) -> bool:
    """Return whether a file is named as one of the DVD's catalogues."""
    return path.name.endswith(tuple(_CATALOGUES))


def _catalogue_fields(neighbours: tuple[Path, ...], ending: str, star: int) -> list[float]:
    """Return a star's numbers in one of the DVD's catalogues, if that is at hand."""
    paths = [p for one in neighbours for p in (one.glob(f"*{ending}") if one.is_dir() else [one])]
    for path in [path for path in paths if path.name.endswith(ending)]:
        for line in decode_lines(read_bytes(path), path.name):
            # Its fixed-width numbers can touch.
            if line.lstrip().startswith(f"{star} "):
                return [float(word) for word in re.findall(r"-?[\d.]+", line)[_CATALOGUES[ending]]]
    return []
