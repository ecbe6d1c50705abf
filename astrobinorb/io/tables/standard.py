"""Tables in the formats that astropy reads, with the checks that it leaves out."""

import html
import io
import re
import warnings
from pathlib import Path

import numpy as np
from astropy.table import Table
from astropy.utils.exceptions import AstropyWarning

from ...exceptions import DataWarning, InputError
from ...utils.epochs import quiet_leap_seconds
from ...utils.limits import check_columns, check_rows
from ...utils.messages import Places, listing

_ANNOUNCED_ROWS = re.compile(rb"""(?:nrows=["']|NAXIS2  = +)(\d{1,30})""")
#: What starts each row and each column, in formats that need not announce how many there are.
_ROW_MARKS = {"votable": (b"<TR", b":TR>"), "ascii.html": (b"<tr", b"<TR")}
_COLUMN_MARKS = {"votable": b"<FIELD ", "ascii.ecsv": b"\n# - {name: "}
_INFO = re.compile(rb"<(?:\w+:)?INFO\b([^>]*)>([^<]*)")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_FIELD = re.compile(rb"<(?:\w+:)?FIELD\b([^>]*)>")
_BYTES = {"short": 2, "unicodeChar": 2, "int": 4, "float": 4, "long": 8, "double": 8}
_STREAM = re.compile(rb"<(?:\w+:)?STREAM\b[^>]*>")


def read_standard(
    content: bytes, lines: list[str], path: Path, source: str, format: str
) -> tuple[Table, Places]:
    """Return a file's one table."""
    check_size(content, source, format)
    if format == "ascii.ecsv":
        _require_closed_quotes(lines, source)
    if format == "votable" and (complaints := server_complaints(content)):
        message = f"{source} may lack rows, as the server that sent it says: {complaints[0]}"
        warnings.warn(message, DataWarning, stacklevel=2)
    try:
        tables = parse_tables(content, lines, path, format)
    except Exception as error:  # each of astropy's parsers fails in ways of its own
        reason = " ".join(str(error).split())[:300]
        where = _faulty_ecsv_line(lines) if format == "ascii.ecsv" else ""
        raise InputError(f"{source}{where}: cannot be read as {format}: {reason}") from error
    if len(tables) != 1:
        names = [table.meta.get("name") or table.meta.get("EXTNAME") or "?" for table in tables]
        raise InputError(
            f"{source} holds {len(tables)} tables ({listing(names)}); read the wanted ones "
            "with astropy and pass them to Observations.read, or save each in its own file"
        )
    (table,) = tables
    check_columns(len(table.colnames), source)
    if format == "ascii.ecsv" and len(numbers := _ecsv_data_lines(lines)) == len(table):
        return table, Places(source, np.array(numbers))
    return table, Places.rows(source, len(table))


def check_size(content: bytes, source: str, format: str) -> None:
    """Refuse too many rows or columns, before astropy allocates or parses them."""
    for announced in _ANNOUNCED_ROWS.findall(content):
        check_rows(int(announced), source)
    format = "ascii.html" if format == "html" else format
    if format in _ROW_MARKS:
        opening, other = (content.count(mark) for mark in _ROW_MARKS[format])
        # With a namespace's prefix, the closing tags are counted too.
        check_rows(opening + other // (2 if format == "votable" else 1), source)
    if format in _COLUMN_MARKS:
        check_columns(content.count(_COLUMN_MARKS[format]), source)
    if format == "votable" and (stream := _STREAM.search(content)):
        check_rows(_streamed_rows(content, stream.end()), source)


def _attributes(tag: bytes) -> dict[str, str]:
    return {
        name.decode(): html.unescape((double or single).decode(errors="replace"))
        for name, double, single in _ATTRIBUTE.findall(tag)
    }


def _streamed_rows(content: bytes, start: int) -> int:
    """Return how many rows a binary stream holds at least; 0 if their length varies."""
    fields = [_attributes(tag) for tag in _FIELD.findall(content, 0, start)]
    sizes = [field.get("arraysize", "1") for field in fields]
    if not fields or not all(size.isdigit() for size in sizes):
        return 0
    widths = (_BYTES.get(field.get("datatype", ""), 1) for field in fields)
    row = sum(width * int(size) for width, size in zip(widths, sizes, strict=True))
    row += (len(fields) + 7) // 8 * (b"BINARY2" in content[:start])  # the flags for empty cells
    end = content.find(b"<", start)
    letters = end - start - sum(content.count(space, start, end) for space in (b"\n", b"\r", b" "))
    return letters * 3 // 4 // max(row, 1)


def server_complaints(content: bytes) -> list[str]:
    """Return a VOTable's notices of an error or of rows left out, wherever in it they stand."""
    found = []
    for tag, text in _INFO.findall(content):
        attributes = _attributes(tag)
        name, value = attributes.get("name", "").lower(), attributes.get("value", "")
        failed = name == "error" or (name == "query_status" and value.upper() != "OK")
        if failed or (name == "warning" and "truncated" in value.lower()):
            found.append(" ".join([value, *text.decode(errors="replace").split()]))
    return sorted(found, key=len, reverse=True)


def parse_tables(content: bytes, lines: list[str], path: Path, format: str) -> list[Table]:
    """Return all the tables in a file. Damage may raise any kind of error."""
    with warnings.catch_warnings(), quiet_leap_seconds():
        # Complaints about a header's syntax or units: any that matter come up again by name.
        warnings.simplefilter("ignore", AstropyWarning)
        return _parse(content, lines, path, format)


def _parse(content: bytes, lines: list[str], path: Path, format: str) -> list[Table]:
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
