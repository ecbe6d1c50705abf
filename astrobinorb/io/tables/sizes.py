"""How large a table would be in memory, found before astropy allocates or parses it."""

import html
import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from astropy.table import Table

from ...exceptions import InputError
from ...utils import limits
from ...utils.limits import check_cells, check_characters, check_columns, check_limit, check_rows

_ANNOUNCED_ROWS = re.compile(rb"""(?:nrows=["']|NAXIS2  = +)(\d{1,30})""")
_ATTRIBUTE = re.compile(rb"""\b(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_FIELD = re.compile(rb"<(?:\w+:)?FIELD\b([^<>]*)>")
_STREAM = re.compile(rb"<(?:\w+:)?STREAM\b[^<>]*>")
_SPAN = re.compile(rb"""(?i)colspan\s*=\s*["']?(\d{1,30})""")
_SHAPE = re.compile(r"subtype: \W?\w{1,20}\[([\d, ]{1,200})")
_ALIAS = re.compile(r"[\s,\[]\*\w")
_BYTES = {"short": 2, "unicodeChar": 2, "int": 4, "float": 4, "long": 8, "double": 8}
#: A file holds one table, so it has no use for more of these.
_MOST_EXTENSIONS, _MOST_HEADER_LINES = 1_000, 100_000
#: Each alias can double what a header expands to. Astropy writes one for each repeated unit, and
#: those do not nest.
_MOST_NESTED_ALIASES = 20
#: Rows of Parquet that are unpacked at a time, to learn their size.
_ROWS_AT_A_TIME = 2**20


def check_size(content: bytes, source: str, format: str, lines: Sequence[str] = ()) -> None:
    """Refuse a file whose table would pass the limits."""
    for announced in _ANNOUNCED_ROWS.findall(content):
        check_rows(int(announced), source)
    if format == "votable":
        _check_votable(content, source)
    elif format in ("html", "ascii.html"):
        _check_html(content, source)
    elif format.startswith("ascii."):
        _check_text(lines, source, format)
    elif format in _BINARY:
        with _unless_damaged():
            _BINARY[format](content, source)


def check_cell_sizes(table: Table, source: str) -> None:
    """Refuse a table whose cells of any length would be too large once they are padded alike."""
    check_columns(len(table.colnames), source)
    for name in table.colnames:
        if getattr(table[name], "dtype", None) == np.dtype(object) and table[name].ndim == 1:
            cells = np.asarray(table[name])
            longest = max((len(cell) for cell in cells if isinstance(cell, str | bytes)), default=0)
            check_characters(len(cells) * longest, repr(name), source)


@contextmanager
def _unless_damaged() -> Iterator[None]:
    """Leave it to the reader to say what is wrong with a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception:  # each library fails in ways of its own
        return


def _check_bytes(size: float, source: str) -> None:
    what = f"bytes in the table of {source}, once it is unpacked"
    check_limit(size, limits.MAX_FILE_BYTES, what, "keep the rows and columns that are needed")


def _check_padded(rows: int, longest: int, source: str) -> None:
    what = f"characters in {source}, with each row padded to the longest"
    check_limit(rows * longest, limits.MAX_FILE_BYTES, what, "shorten or remove that row")


def _check_text(lines: Sequence[str], source: str, format: str) -> None:
    rows = [len(line) for line in lines if line and not line.startswith("#")]
    _check_padded(len(rows), max(rows, default=0), source)
    if format == "ascii.ecsv":
        header = [line for line in lines if line.startswith("#")]
        check_columns(sum(line.startswith("# - {name: ") for line in header), source)
        shapes = [shape for line in header for shape in _SHAPE.findall(line)]
        values = sum(math.prod(map(int, re.findall(r"\d{1,30}", shape))) for shape in shapes)
        _check_bytes(8 * values * len(rows), source)
        nested = sum("&" in line and bool(_ALIAS.search(line)) for line in header)
        check_limit(nested, _MOST_NESTED_ALIASES, f"nested aliases in {source}", "remove them")


def _check_html(content: bytes, source: str) -> None:
    lower = content.lower()
    check_rows(rows := lower.count(b"<tr"), source)
    check_columns(max(map(int, _SPAN.findall(content)), default=0), source)
    check_cells(lower.count(b"<td") + sum(map(int, _SPAN.findall(content))), source)
    if len(content) * rows > limits.MAX_FILE_BYTES:
        cells = re.split(rb"</?t[dhr]\b", lower[lower.find(b"<tr") : lower.rfind(b"</table")])
        _check_padded(rows, max(map(len, cells)), source)


def attributes_of(tag: bytes) -> dict[str, str]:
    """Return the attributes in the text of an XML tag."""
    return {
        name.decode(): html.unescape((double or single).decode(errors="replace"))
        for name, double, single in _ATTRIBUTE.findall(tag)
    }


def _check_votable(content: bytes, source: str) -> None:
    # With a namespace's prefix, the closing tags are counted too.
    check_rows(rows := content.count(b"<TR") + content.count(b":TR>") // 2, source)
    check_columns(content.count(b"<FIELD "), source)
    fields = [attributes_of(tag) for tag in _FIELD.findall(content)]
    sizes = [field.get("arraysize", "1") for field in fields]
    row = sum(
        _BYTES.get(field.get("datatype", ""), 1)
        * math.prod(map(int, re.findall(r"\d{1,30}", size)))
        for field, size in zip(fields, sizes, strict=True)
    )
    if stream := _STREAM.search(content):
        rows = _streamed_rows(content, stream.end(), row, sizes)
        check_rows(rows, source)
    announced = max(map(int, _ANNOUNCED_ROWS.findall(content)), default=1)
    _check_bytes(max(rows, announced) * row, source)


def _streamed_rows(content: bytes, start: int, row: int, sizes: list[str]) -> int:
    """Return how many rows a binary stream holds at least; 0 if their length varies."""
    if not sizes or not all(size.isdigit() for size in sizes):
        return 0
    row += (len(sizes) + 7) // 8 * (b"BINARY2" in content[:start])  # the flags for empty cells
    end = content.find(b"<", start)
    letters = end - start - sum(content.count(space, start, end) for space in (b"\n", b"\r", b" "))
    return letters * 3 // 4 // max(row, 1)


def _check_fits(content: bytes, source: str) -> None:
    from astropy.io import fits

    advice = "save the table in a file of its own"
    check_limit(content.count(b"XTENSION="), _MOST_EXTENSIONS, f"extensions in {source}", advice)
    starts = [0, *(found.start() for found in re.finditer(b"XTENSION=", content))]
    cards = sum(max(content.find(b"END" + b" " * 77, start) - start, 0) // 80 for start in starts)
    check_limit(cards, _MOST_HEADER_LINES, f"cards in the headers of {source}", advice)
    with fits.open(io.BytesIO(content)) as hdus:
        for hdu in hdus:
            if type(hdu) is fits.BinTableHDU:
                check_arrays_on_heap(hdu, source)


def check_arrays_on_heap(hdu: Any, source: str) -> None:
    """Refuse FITS arrays of varying length that are too long: many may share the same bytes."""
    for index, column in enumerate(hdu.columns):
        if re.match(r"\d*[PQ]", str(column.format)):
            stored: Any = np.asarray(hdu.data)
            lengths = stored[stored.dtype.names[index]][:, 0]
            limits.check_values(len(lengths) * int(lengths.max(initial=0)), column.name, source)


def _check_parquet(content: bytes, source: str) -> None:
    from pyarrow import parquet

    with parquet.ParquetFile(io.BytesIO(content)) as file:
        check_rows(file.metadata.num_rows, source)
    _check_bytes(file.metadata.num_rows * parquet_row_bytes(io.BytesIO(content), source), source)


def parquet_row_bytes(file: Any, source: str) -> float:
    """Return the bytes that a row of Parquet takes in memory, with text padded to the longest."""
    from pyarrow import parquet

    about = parquet.read_metadata(file)
    check_columns(about.num_columns, source)
    rows, size = max(about.num_rows, 1), 0.0
    groups = [about.row_group(number) for number in range(about.num_row_groups)]
    for number in range(about.num_columns):
        column, chunks = about.schema.column(number), [group.column(number) for group in groups]
        _check_bytes(max((one.total_uncompressed_size for one in chunks), default=0), source)
        each = sum(one.num_values for one in chunks) / rows
        if column.max_repetition_level:
            limits.check_values(
                max((one.num_values for one in chunks), default=0), column.path, source
            )
        if column.physical_type != "BYTE_ARRAY":
            size += each * max(column.length, 8)
            continue
        noted = int((about.metadata or {}).get(f"table::len::{column.path}".encode(), 1))
        size += each * max(noted, _longest_text(file, about, column.path))
    return size


def _longest_text(file: Any, about: Any, path: str) -> int:
    """Read a column as a dictionary, in which a text that is repeated is held once."""
    import pyarrow
    from pyarrow import compute, parquet

    longest = 0
    with parquet.ParquetFile(file, metadata=about, read_dictionary=[path]) as opened:
        for batch in opened.iter_batches(_ROWS_AT_A_TIME, columns=[path]):
            texts = batch.column(0)
            while not isinstance(texts, pyarrow.DictionaryArray) and hasattr(texts, "values"):
                texts = texts.values  # of a list
            if isinstance(texts, pyarrow.DictionaryArray):
                lengths = compute.binary_length(texts.dictionary)
                longest = max(longest, compute.max(lengths).as_py() or 0)
    return longest


def _check_hdf5(content: bytes, source: str) -> None:
    import h5py

    def check(_: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape:
            check_rows(item.shape[0], source)
            _check_bytes(math.prod(item.shape) * item.dtype.itemsize, source)

    with h5py.File(io.BytesIO(content)) as file:
        file.visititems(check)


_BINARY = {"fits": _check_fits, "parquet": _check_parquet, "hdf5": _check_hdf5}
