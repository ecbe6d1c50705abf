"""The archives' tables, whose columns go by exact names and whose cells may be arrays."""

import re
from itertools import compress
from typing import Any

import numpy as np
from astropy.table import Table

from ...exceptions import InputError
from ...kinds.columns import bare, labels, mask_of
from ...utils.limits import check_values
from ...utils.messages import Places, listing
from ..identifiers import identifies
from ..options import ReadOptions
from ..questions import Question
from ..tables.headings import parse_heading, simplified
from ..tables.roles import find_column
from ..text import is_number, to_number, ungrouped
from ..vocabulary import NO_NUMBER

_WORDS = {"true": 1.0, "t": 1.0, "false": 0.0, "f": 0.0}
#: A column of these, joined by nulls, needs no look at each cell.
_PLAIN_NUMBERS = re.compile(r"(?:[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?(?:\0(?!$)|$))++", re.ASCII)
#: FITS keeps a truth value as the letter T or F, which some readers hand on as a number.
FITS_TRUE = ord("T")


def column_named(table: Table, *names: str) -> str | None:
    """Return the first column that has one of these names, whatever its case and unit."""
    known = {
        key: column
        for column in reversed(table.colnames)
        for key in (simplified(re.split(r"[(\[]", column)[0]), parse_heading(column).name)
    }
    return next((known[simplified(name)] for name in names if simplified(name) in known), None)


def required(table: Table, name: str, places: Places) -> str:
    """Return `column_named`, or say that the table lacks it."""
    if (column := column_named(table, name)) is None:
        raise InputError(
            f"{places.source} has no column {name!r}; it has {listing(table.colnames, 20)}"
        )
    return column


def named_by_user(table: Table, role: str, options: ReadOptions) -> str | None:
    """Return the column that the option ``columns`` gives a role, if the table has it."""
    if role in options.columns and (column := find_column(table, options.columns[role])):
        options.take("columns", role)
        return column
    return None


def columns_for(
    table: Table, headings: dict[str, str], places: Places, options: ReadOptions
) -> dict[str, str]:
    """Return each role's column: the user's, or the one with the archive's heading."""
    found = {
        role: named_by_user(table, role, options) or column_named(table, heading)
        for role, heading in headings.items()
    }
    if lacking := [role for role, column in found.items() if column is None]:
        raise Question(
            f"{places.source} has no column {listing([headings[role] for role in lacking])}; it "
            f"has {listing(table.colnames, 20)}",
            columns=dict.fromkeys(lacking, "NAME"),
        )
    return {role: column for role, column in found.items() if column}


def _parsed(text: str, name: str, place: Places) -> list[float]:
    words, inside = [text := ungrouped(text.strip())], text.strip("()[] ")
    # One number in round brackets may be an accountant's negative, and is refused.
    if text[:1] == "[" or (text[:1] == "(" and not is_number(inside)):
        words = re.split(r"\s*[,;]\s*|\s+", inside)
    for word in words:
        if not (is_number(word) or word.lower() in NO_NUMBER or word.lower() in _WORDS):
            raise place.error(0, name, f"{word!r:.60} is not a number")
    return [
        to_number(word) if is_number(word) else _WORDS.get(word.lower(), np.nan) for word in words
    ]


def _cell(value: Any, name: str, place: Places) -> Any:
    if isinstance(value, bytes | str):
        return _parsed(value.decode() if isinstance(value, bytes) else value, name, place)
    if value is None or value is np.ma.masked:
        return [np.nan]
    values = np.ma.asarray(value).ravel()
    if values.dtype.kind in "OSU":
        return [_cell(one, name, place)[0] for one in values]
    return np.ma.filled(values.astype(float), np.nan)


def numbers(table: Table, name: str, places: Places) -> np.ndarray:
    """Return a column as a row of numbers for each of its cells, with NaN for what is missing."""
    column = table[name]
    if (values := bare(column)).dtype.kind in "fiub":
        gaps = np.broadcast_to(getattr(column, "mask", False), values.shape)
        return np.where(gaps, np.nan, values.astype(float)).reshape(len(table), -1)
    if values.ndim == 1 and _PLAIN_NUMBERS.fullmatch("\0".join(texts := labels(column))):
        return np.array(texts, float)[:, None]
    cells = [
        [np.nan] if gap and values.ndim == 1 else _cell(value, name, places[[row]])
        for row, (value, gap) in enumerate(zip(values, mask_of(column), strict=True))
    ]
    width = max(1, *map(len, cells))
    check_values(len(cells) * width, name, places.source)
    found = np.full((len(cells), width), np.nan)
    for row, cell in zip(found, cells, strict=True):
        row[: len(cell)] = cell
    return found


def number(table: Table, name: str, places: Places) -> float:
    """Return the first row's cell of a column that the table must have, or NaN if it is empty."""
    return float(numbers(table, required(table, name, places), places)[0, 0])


def finite_number(table: Table, name: str, places: Places) -> float:
    """Return a `number` that must not be empty."""
    if not np.isfinite(value := number(table, name, places)):
        raise places.error(0, name, "is empty")
    return value


def _rows_with(cells: list[str], wanted: list[Any], last_word: bool) -> np.ndarray:
    texts = [str(value).strip().lower() for value in wanted]
    keys = {(text.split() or [""])[-1] if last_word else text for text in texts}
    return np.array([cell.lower() in keys for cell in cells], bool)


def _selected(
    table: Table, places: Places, options: ReadOptions, names: dict[str, list[str]]
) -> np.ndarray:
    """Return the rows that ``select`` keeps. ``names`` has the columns that name sources."""
    rows = np.ones(len(table), bool)
    for heading, wanted in options.selections().items():
        column = column_named(table, heading) if heading else None
        searched = {column: labels(table[column])} if column and column not in names else names
        found = [_rows_with(cells, wanted, name in names) for name, cells in searched.items()]
        if not found or (heading and column is None and not np.any(found)):
            continue  # it may be another file's
        options.selected_by(heading)
        rows &= np.any(found, axis=0)
        if not rows.any():
            name, cells = next(iter(searched.items()))
            raise InputError(
                f"{places.source} has no row for {listing(wanted)}: {name!r} holds "
                f"{listing(list(dict.fromkeys(cells)))}"
            )
    return rows


def one_source(
    table: Table, places: Places, options: ReadOptions, identifiers: dict[str, str]
) -> tuple[Table, Places, str | None]:
    """Return the rows of one source, and its name.

    ``identifiers`` has the columns that may name it, each with the word before its number.
    """
    keys = options.selections()
    asked = {column_named(table, key) for key in keys}
    found = {c: word for name, word in identifiers.items() if (c := column_named(table, name))}
    columns = {
        column: word
        for column, word in found.items()
        if identifies(table[column], column, places, "" in keys or column in asked)
    }
    names = {column: [text.strip("[] ") for text in labels(table[column])] for column in columns}
    rows = _selected(table, places, options, names)
    if not columns:
        return table[rows], places[rows], None
    first, word = next(iter(columns.items()))
    sources = list(dict.fromkeys(compress(names[first], rows)))
    if len(sources) > 1:
        raise Question(
            f"{places.source} holds {len(sources)} sources ({listing(sources)}), so select one, "
            f"or fit them all as a batch with the name column {first}",
            select={first: sources[0]},
        )
    return table[rows], places[rows], f"{word} {sources[0]}"


def correlation_matrix(table: Table, places: Places, column: str, count: int) -> np.ndarray:
    """Return the matrix whose lower triangle a column lists row by row, before its padding."""
    listed = numbers(table, required(table, column, places), places)[0]
    listed, wanted = listed[np.isfinite(listed)], count * (count - 1) // 2
    if len(listed) > wanted and np.count_nonzero(listed) == wanted:
        listed = listed[listed != 0]
    if len(listed) < wanted or listed[wanted:].any():
        problem = f"has {len(listed)} numbers, and {count} parameters with errors need {wanted}"
        raise places.error(0, column, problem)
    matrix = np.zeros((count, count))
    matrix[np.tril_indices(count, -1)] = listed[:wanted]
    return matrix + matrix.T + np.eye(count)
