"""Tables that hold many stars, and the names in them."""

import itertools
from typing import Any

from astropy.table import Table

from ..exceptions import InputError
from ..io.identifiers import require_exact
from ..io.tables.roles import find_column
from ..io.text import plain
from ..io.vocabulary import EMPTY_CELLS
from ..kinds.columns import bare, labels
from ..utils.messages import Places, listing


def tidy_name(name: Any) -> str:
    """Return a star's name on one line, with single spaces and nothing unprintable."""
    words = " ".join(plain(str(name)).split())
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in words)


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
    require_exact(table[column], column, places)
    rows: dict[str, list[int]] = {}
    row = 0
    for cell, run in itertools.groupby(labels(table[column])):  # most stars' rows are together
        if (name := tidy_name(cell)).lower() in EMPTY_CELLS:
            raise places.error(row, column, "every row needs its star's name")
        rows.setdefault(name, []).extend(range(row, row := row + len(list(run))))
    return column, rows
