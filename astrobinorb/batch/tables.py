"""Tables that hold many stars, and the names in them."""

import os
from pathlib import Path
from typing import Any

from astropy.table import Table

from ..exceptions import InputError
from ..io import formats
from ..io.options import ReadOptions
from ..io.sheet import find_column
from ..io.text import EMPTY_CELLS, decode_lines, plain, read_bytes
from ..measurements import bare, labels
from ..places import Places, listing


def tidy_name(name: Any) -> str:
    """Return a star's name on one line, with single spaces and nothing unprintable."""
    words = " ".join(plain(str(name)).split())
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in words)


def read_cells(source: formats.Source, options: ReadOptions) -> tuple[Table, Places]:
    """Return a table with no cell interpreted, so that a name such as 0012 stays as it is."""
    if isinstance(source, Table):
        return source, Places.rows("the table", len(source))
    path = Path(source).expanduser()
    content, lines = read_bytes(path), []
    format = next(
        (f for start, f in formats._SIGNATURES.items() if content.startswith(start)), None
    )
    if format is None:
        lines = [plain(line) for line in decode_lines(content, path.name)]
        format = formats._checked_format(options.format) or formats._recognise(lines, path)
    if format in (None, "table", "orbitize"):
        return formats._split_text(lines, path.name, options)
    if format in formats.OWN_FORMATS:
        raise InputError(f"{path.name} is in the {format} format, which has no column of names")
    try:
        (table,) = formats._astropy_tables(content, lines, path, format)
    except Exception as error:  # each of astropy's parsers fails in ways of its own
        raise InputError(f"{os.fspath(path)} cannot be read as one table: {error}") from error
    return table, Places.rows(path.name, len(table))


def rows_by_name(table: Table, places: Places, heading: str) -> tuple[str, dict[str, list[int]]]:
    """Return the column that ``heading`` means, and each star's rows in their order."""
    column = find_column(table, heading)
    if column is None:
        raise InputError(
            f"{places.source} has no column {heading!r} of names; "
            f"it has {listing(table.colnames, 20)}"
        )
    if bare(table[column]).dtype.kind not in "OSUiu" or table[column].ndim != 1:
        # Long identifiers that differ can round to the same floating-point number.
        raise InputError(f"{places.source}, column {column!r}: names must be text or integers")
    rows: dict[str, list[int]] = {}
    for row, cell in enumerate(labels(table[column])):
        if (name := tidy_name(cell)).lower() in EMPTY_CELLS:
            raise places.error(row, column, "every row needs its star's name")
        rows.setdefault(name, []).append(row)
    return column, rows
