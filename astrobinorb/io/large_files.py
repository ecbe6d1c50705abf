"""A table of many stars, read a part at a time so that its size does not matter."""

import gzip
import io
import re
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from astropy.table import Table
from astropy.utils.exceptions import AstropyWarning

from ..exceptions import InputError
from ..utils import limits
from ..utils.epochs import quiet_leap_seconds
from ..utils.messages import Places
from .formats import Excerpt, contents_of
from .options import ReadOptions
from .reading import read_cells
from .tables.sizes import check_arrays_on_heap, check_cell_sizes, parquet_row_bytes

#: The size of a part in the file. As cells of text it takes some twenty times as much memory.
PART_BYTES = 2**20
#: Tables that are a header followed by lines, and so can be cut between any two rows.
_BY_LINE = ("table", "ecsv")
#: A quoted cell may hold line breaks; but past so many, the mark was a stray one.
_MOST_LINES_IN_A_CELL = 20


def read_in_parts(source: Path | Table, options: ReadOptions) -> Iterator[Excerpt]:
    """Yield the rows of `read_cells`: in parts if they are many, in text, ECSV, FITS or Parquet."""
    if isinstance(source, Table):
        yield read_cells(source, options)
        return
    with source.open("rb") as file:
        mark = file.read(9)
    parts: Iterator[Excerpt] = iter(())
    packed = mark.startswith(b"\x1f\x8b")
    # The size of a compressed file says nothing of its table's.
    if packed or mark.startswith(b"PAR1") or source.stat().st_size > PART_BYTES:
        if mark.startswith((b"SIMPLE  =", b"PAR1")):
            parts = _binary_parts(source, "FITS" if mark.startswith(b"S") else "Parquet")
        else:
            parts = _text_parts(source, options, packed)
    yield next(parts, None) or read_cells(source, options)
    yield from parts


def _whole_rows(file: io.BufferedIOBase) -> bytes:
    """Return the next part, to the end of a row."""
    part = file.read(PART_BYTES) + file.readline(limits.MAX_LINE_LENGTH)
    for _ in range(_MOST_LINES_IN_A_CELL):
        if not part.count(b'"') % 2:
            break
        part += file.readline(limits.MAX_LINE_LENGTH)
    return part


def _text_parts(path: Path, options: ReadOptions, packed: bool) -> Iterator[Excerpt]:
    """Yield nothing if the file is not such a table, or is in a wide encoding."""
    try:
        with gzip.open(path) if packed else path.open("rb") as file:
            yield from _lines_under_header(file, path, options)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path.name} is a damaged gzip file: {error}") from error


def _lines_under_header(
    file: io.BufferedIOBase, path: Path, options: ReadOptions
) -> Iterator[Excerpt]:
    part = _whole_rows(file)
    if b"\0" in part or part.count(b"\r") > part.count(b"\n") or b"<" in part.lstrip()[:4]:
        return
    try:
        format, first = contents_of(part, path, options, path.name)[0]
    except InputError:  # the whole file may make sense; or else it gives the same error
        return
    if format not in _BY_LINE or not isinstance(first, Excerpt) or first.places.word != "line":
        return
    yield first
    above = int(first.places.numbers[0]) - 1
    header, passed = b"".join(part.splitlines(keepends=True)[:above]), part.count(b"\n") - above
    following = _whole_rows(file)
    while part := following:
        if len(following := _whole_rows(file)) < PART_BYTES:  # it may hold no more than a footer
            part, following = part + following, b""
        if not any(line.strip() and not line.startswith(b"#") for line in part.splitlines()):
            passed += part.count(b"\n")
            continue
        try:
            found = contents_of(header + part, path, options, path.name)[0][1]
        except InputError as error:
            raise InputError(_renumbered(str(error), passed)) from error
        assert isinstance(found, Excerpt)
        yield Excerpt(found.table, replace(found.places, numbers=found.places.numbers + passed))
        passed += part.count(b"\n")


def _renumbered(message: str, passed: int) -> str:
    return re.sub(r"(?<=, line )\d+", lambda line: str(int(line[0]) + passed), message, count=1)


def _binary_parts(path: Path, format: str) -> Iterator[Excerpt]:
    tables, passed = (_fits_parts if format == "FITS" else _parquet_parts)(path), 0
    while True:
        try:
            with warnings.catch_warnings(), quiet_leap_seconds():
                warnings.simplefilter("ignore", AstropyWarning)
                table = next(tables, None)
        except InputError:
            raise
        except Exception as error:  # each library fails in ways of its own
            raise InputError(f"{path.name} cannot be read as {format}: {error}") from error
        if table is None:
            return
        check_cell_sizes(table, path.name)
        places = Places.rows(path.name, len(table))
        yield Excerpt(table, replace(places, numbers=places.numbers + passed))
        passed += len(table)


def _fits_parts(path: Path) -> Iterator[Table]:
    """Yield nothing unless there is just one table."""
    from astropy.io import fits

    with fits.open(path) as hdus:
        found = [n for n, hdu in enumerate(hdus) if isinstance(hdu, fits.BinTableHDU)]
        rows = hdus[found[0]].header["NAXIS2"] if len(found) == 1 else 0
    size = max(rows * PART_BYTES // path.stat().st_size, 1)
    for start in range(0, rows, size):
        # Opened afresh, so that the pages of earlier parts are let go.
        with fits.open(path, memmap=True) as hdus:
            whole = hdus[found[0]]
            if not start:
                check_arrays_on_heap(whole, path.name)
            part = fits.BinTableHDU(whole.data[start : start + size], whole.header)
            table = Table.read(part, astropy_native=True).copy()
        yield table


def _parquet_parts(path: Path) -> Iterator[Table]:
    import pyarrow
    from pyarrow import parquet

    row = parquet_row_bytes(path, path.name)
    limits.check_limit(row, limits.MAX_LINE_LENGTH, f"bytes in a row of {path.name}", "shorten it")
    with parquet.ParquetFile(path, buffer_size=PART_BYTES, pre_buffer=False) as file:
        batch: Any
        for batch in file.iter_batches(max(int(PART_BYTES / max(row, 1)), 1)):
            # Through astropy's reader, which knows its own units and times.
            part = pyarrow.Table.from_batches([batch], file.schema_arrow)
            parquet.write_table(part, buffer := io.BytesIO(), compression="none")
            yield Table.read(buffer, format="parquet")
