"""Recognising a file's format, and handing it to its reader."""

import io
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from astropy.io import registry
from astropy.table import Table
from astropy.utils.exceptions import AstropyWarning

from ..epochs import quiet_leap_seconds
from ..exceptions import InputError
from ..limits import check_rows
from ..places import Places, listing
from .dataset import Dataset, join
from .delimited import first_text_line, split_headerless, split_table
from .ecsv import META_KEY, from_flat_table, is_flat_table
from .int4 import is_int4_text, read_int4
from .options import ReadOptions, hint
from .orbit import is_orbit_text, read_orbit
from .orbitize import is_orbitize_table, read_orbitize
from .positional import is_orvara_text, read_orvara, read_spinos
from .sheet import find_column
from .text import decode_lines, plain, read_bytes
from .typed import read_table

OWN_FORMATS = ("inp", "in3", "orbitize", "orvara", "spinos", "int4", "table")

_LINE_READERS = {
    "inp": read_orbit,
    "in3": read_orbit,
    "orvara": read_orvara,
    "spinos": read_spinos,
    "int4": read_int4,
}
_ALIASES = {
    "ecsv": "ascii.ecsv",
    "orbit": "inp",
    "csv": "table",
    "ascii.csv": "table",
    "tsv": "table",
    "ascii": "table",
}
_SIGNATURES = {b"SIMPLE  =": "fits", b"\x89HDF": "hdf5", b"PAR1": "parquet"}
_ROW_COUNT = re.compile(rb"""(?:nrows=["']|NAXIS2  = +)(\d{1,30})""")
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_TEXT_SIGNATURES = {
    r"\A\s*# %ECSV": "ascii.ecsv",
    r"<VOTABLE": "votable",
    r"(?i)<table[ >]": "ascii.html",
    r"(?i)byte-by-byte description": "ascii.cds",
    r"\\begin\{deluxetable": "ascii.aastex",
    r"(?m)^\|.*\|\s*\n\|\s*(double|real|float|int|long|char)\b": "ascii.ipac",
}


class Excerpt(NamedTuple):
    """Some rows of a larger file, with their places in it."""

    table: Table
    places: Places


Source: TypeAlias = str | os.PathLike[str] | Table | Excerpt


def read_all(sources: Sequence[Source], options: ReadOptions) -> Dataset:
    """Read files or tables, and join them."""
    paths = [Path(s).expanduser().resolve() for s in sources if isinstance(s, str | os.PathLike)]
    if len(set(paths)) < len(paths):
        twice = next(path for path in paths if paths.count(path) > 1)
        raise InputError(f"{twice.name} is given twice, which would count its measurements twice")
    parts = []
    for index, source in enumerate(sources):
        own = options.for_file(index, len(sources))
        if isinstance(source, Table):
            name = str(source.meta.get("name") or f"table {index}" * (len(sources) > 1) or "table")
            source = Excerpt(source, Places.rows(name, len(source)))
        if isinstance(source, Excerpt):
            name = source.places.source
            dataset, format = _from_table(*source, own, "table")
        else:
            name = Path(source).name
            dataset, format = _from_file(Path(source).expanduser(), own)
        if dataset.astrometry is None and dataset.velocities is None:
            raise InputError(f"{name} holds no usable positions or velocities")
        if format is not None:
            how = {"name": name, "format": format, "columns": dataset.meta.pop("columns", {})}
            dataset.meta["read_from"] = [how | {"precessed": dataset.meta.get("precessed", False)}]
        parts.append(dataset)
    options.require_columns_found()
    options.report_unused()
    return join(parts)


def read_cells(
    source: str | os.PathLike[str] | Table, options: ReadOptions
) -> tuple[Table, Places]:
    """Return a table with no cell interpreted, so that a name such as 0012 stays as it is."""
    if isinstance(source, Table):
        return source, Places.rows("the table", len(source))
    path = Path(source).expanduser()
    content, lines = read_bytes(path), []
    format = next((f for start, f in _SIGNATURES.items() if content.startswith(start)), None)
    if format is None:
        lines = [plain(line) for line in decode_lines(content, path.name)]
        format = _checked_format(options.format) or _recognise(lines, path)
    if format in (None, "table", "orbitize"):
        return _split_text(lines, path.name, options)
    if format in OWN_FORMATS:
        raise InputError(f"{path.name} is in the {format} format, which has no column of names")
    try:
        (table,) = _astropy_tables(content, lines, path, format)
    except Exception as error:  # each of astropy's parsers fails in ways of its own
        raise InputError(f"{os.fspath(path)} cannot be read as one table: {error}") from error
    return table, _places_in(table, lines, path, format)


def _from_file(path: Path, options: ReadOptions) -> tuple[Dataset, str | None]:
    content = read_bytes(path)
    format = _checked_format(options.format)
    if content.startswith(_SPREADSHEETS):
        raise InputError(f"{path.name} is a spreadsheet or a zip archive; save the table as CSV")
    binary = next((name for start, name in _SIGNATURES.items() if content.startswith(start)), None)
    if binary and format in (None, binary):
        return _through_astropy(content, [], path, binary, options)
    lines = decode_lines(content, path.name)
    # Our own ECSV has no typeset numbers, and its text must come back as it was written.
    if not (content.startswith(b"# %ECSV") and META_KEY.encode() in content):
        lines = [plain(line) for line in lines]
    if not any(line.strip() for line in lines):
        raise InputError(f"{path.name} is empty")
    format = format or _recognise(lines, path)
    if format in _LINE_READERS:
        return _LINE_READERS[format](lines, path.name, replace(options, format=format)), format
    if format not in (None, "table", "orbitize"):
        return _through_astropy(content, lines, path, format, options)
    table, places = _split_text(lines, path.name, options)
    return _from_table(table, places, replace(options, format=format), "table")


def _checked_format(format: Any) -> str | None:
    if format is None:
        return None
    name = _ALIASES.get(str(format).lower(), str(format).lower())
    known = registry.get_formats(Table, "Read")["Format"].tolist()
    for candidate in (name, f"ascii.{name}"):
        if candidate in OWN_FORMATS or candidate in known:
            return candidate.removeprefix("astrobinorb.")
    raise InputError(
        f"unknown format {format!r}; use one of {', '.join(OWN_FORMATS)}, "
        "or a format of astropy.table such as ecsv, fits, votable or mrt"
    )


def _recognise(lines: list[str], path: Path) -> str | None:
    start = "\n".join(line[:1000] for line in lines[:300])
    for pattern, format in _TEXT_SIGNATURES.items():
        if re.search(pattern, start):
            return format
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in (".inp", ".in3"):
        return suffix[1:]
    if is_orbit_text(lines):
        return "inp" if re.search(r"(?im)^object", start) else "in3"
    if is_int4_text(lines):
        return "int4"
    return "orvara" if is_orvara_text(lines, path.name) else None


def _split_text(lines: list[str], source: str, options: ReadOptions) -> tuple[Table, Places]:
    names = [str(name) for name in options.columns.values()]
    by_position = bool(names) and all(re.fullmatch(r"col\d+", name) for name in names)
    if by_position and not any(names[0] in line for line in lines[:500]):
        return split_headerless(lines, source)
    if found := split_table(lines, source, names):
        return found
    line = first_text_line(lines)
    cause = (
        f"{line} does not name epochs and measurements in a known way"
        if line
        else "no header names the columns"
    )
    example = hint("columns", "NAME" if line else "col1", "time")
    raise InputError(
        f"{source}: {cause}; pass {hint('format', 'spinos')} or orvara if it comes from one of "
        f"those programs, or else name each column as in {example}"
    )


def _from_table(
    table: Table, places: Places, options: ReadOptions, format: str
) -> tuple[Dataset, str | None]:
    if is_flat_table(table):
        return from_flat_table(table, places), None
    # A mapping that is meant for another file must not overrule this one's headings.
    mapped = {role: name for role, name in options.columns.items() if find_column(table, name)}
    options = replace(options, columns=mapped)
    undecided = options.format != "table" and not options.columns
    if options.format == "orbitize" or (undecided and is_orbitize_table(table)):
        return read_orbitize(table, places, options), "orbitize"
    return read_table(table, places, options), format


def _through_astropy(
    content: bytes, lines: list[str], path: Path, format: str, options: ReadOptions
) -> tuple[Dataset, str | None]:
    # astropy allocates the rows that a header announces.
    for announced in _ROW_COUNT.findall(content):
        check_rows(int(announced), path.name)
    if format == "ascii.ecsv":
        _require_closed_quotes(lines, path.name)
    try:
        with warnings.catch_warnings(), quiet_leap_seconds():
            # Complaints about a header's syntax or units: any that matter come up again by name.
            warnings.simplefilter("ignore", AstropyWarning)
            tables = _astropy_tables(content, lines, path, format)
    except Exception as error:  # each of astropy's parsers fails in ways of its own
        reason = " ".join(str(error).split())[:300]
        where = _faulty_ecsv_line(lines) if format == "ascii.ecsv" else ""
        raise InputError(f"{path.name}{where}: cannot be read as {format}: {reason}") from error
    if len(tables) != 1:
        names = [table.meta.get("name") or table.meta.get("EXTNAME") or "?" for table in tables]
        raise InputError(
            f"{path.name} holds {len(tables)} tables ({listing(names)}); read the wanted ones "
            "with astropy and pass them to Observations.read, or save each in its own file"
        )
    places = _places_in(tables[0], lines, path, format)
    return _from_table(tables[0], places, options, format.removeprefix("ascii."))


def _places_in(table: Table, lines: list[str], path: Path, format: str) -> Places:
    if format == "ascii.ecsv" and len(numbers := _ecsv_data_lines(lines)) == len(table):
        return Places(path.name, np.array(numbers))
    return Places.rows(path.name, len(table))


def _astropy_tables(content: bytes, lines: list[str], path: Path, format: str) -> list[Table]:
    if format == "fits":
        from astropy.io import fits

        with fits.open(io.BytesIO(content)) as hdus:
            found = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
            return [Table.read(hdu, astropy_native=True) for hdu in found]
    if format == "votable":
        from astropy.io import votable

        if re.search(rb"<(\w+:)?STREAM[^>]*href", content):
            raise ValueError("its rows are in another file, which will not be fetched")
        parsed = votable.parse(io.BytesIO(content), verify="ignore")
        return [table.to_table(use_names_over_ids=True) for table in parsed.iter_tables()]
    if not format.startswith("ascii."):
        return [Table.read(path, format=format)]
    readme = path.with_name("ReadMe")
    if format == "ascii.cds" and readme.is_file() and b"yte-by-byte" not in content:
        return [Table.read(path, format=format, readme=str(readme))]
    end = max(number for number, line in enumerate(lines, 1) if line.strip())
    return [Table.read(lines[:end], format=format, guess=False)]


def _ecsv_data_lines(lines: list[str]) -> list[int]:
    return [n for n, line in enumerate(lines, 1) if line.strip() and line.lstrip()[0] != "#"][1:]


def _require_closed_quotes(lines: list[str], source: str) -> None:
    # astropy would take all the rows that follow for part of one cell.
    unpaired = [number for number in _ecsv_data_lines(lines) if lines[number - 1].count('"') % 2]
    if len(unpaired) % 2:
        raise InputError(f"{source}, line {unpaired[-1]}: a quotation mark is never closed")


def _faulty_ecsv_line(lines: list[str]) -> str:
    """Find the first line that astropy cannot read, which its own messages seldom give."""
    numbers = _ecsv_data_lines(lines)
    low, high = 0, len(numbers) + 1
    while low < high:
        count = (low + high) // 2
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                end = numbers[count] - 1 if count < len(numbers) else len(lines)
                Table.read(lines[:end], format="ascii.ecsv")
            low = count + 1
        except Exception:
            high = count
    return f", line {numbers[low - 1]}" if 0 < low <= len(numbers) else ", in the header"
