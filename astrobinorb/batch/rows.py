"""One star's rows of tables that hold many, in a form that is quick to store and to send."""

import pickle
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from astropy.table import Column, MaskedColumn, Table, vstack

from ..io.absolute.gaia_sources import can_read_together, read_together
from ..io.formats import Excerpt
from ..io.options import ONE_FOR_EACH_FILE, ReadOptions
from ..io.tables.roles import find_column
from ..kinds.scan_slices import ScanSlice
from ..observations import Observations
from ..utils.messages import Places


class Piece(NamedTuple):
    """A star's rows in one part of the table with this number.

    Pickling a table takes longer than testing a source. So one of plain columns is held as their
    arrays, and as its ``layout``: the same table with no rows, pickled once for all its stars.
    """

    number: int
    layout: bytes | None
    cells: list[np.ndarray] | Table
    places: Places


def pieces_of(
    number: int, table: Table, places: Places, rows: Mapping[str, list[int]]
) -> Iterator[tuple[str, Piece]]:
    """Yield each star's piece of a table, given its rows."""
    is_plain = all(type(column) in (Column, MaskedColumn) for column in table.itercols())
    layout = pickle.dumps(table[:0]) if is_plain else None
    arrays = [column.data for column in table.itercols()] if is_plain else []
    for name, found in rows.items():
        own = np.array(found)
        cells = [array[own] for array in arrays] if is_plain else table[own]
        yield name, Piece(number, layout, cells, places[own])


@lru_cache
def _empty_table(layout: bytes) -> Table:
    return pickle.loads(layout)


def _joined(pieces: Sequence[Piece]) -> Excerpt:
    """Return pieces of one table as one."""
    first = pieces[0]
    places = replace(first.places, numbers=np.concatenate([one.places.numbers for one in pieces]))
    if first.layout is not None and all(piece.layout == first.layout for piece in pieces):
        empty, each = _empty_table(first.layout), zip(*(one.cells for one in pieces), strict=True)
        columns = [
            like.copy(data=(np.ma if isinstance(like, MaskedColumn) else np).concatenate(arrays))
            for like, arrays in zip(empty.itercols(), each, strict=True)
        ]
        return Excerpt(type(empty)(columns, meta=empty.meta.copy(), copy=False), places)
    tables = [one.cells if one.layout is None else _joined([one]).table for one in pieces]
    table = vstack(tables, metadata_conflicts="silent")
    table.meta = tables[0].meta  # type: ignore[union-attr]
    return Excerpt(table, places)


def columns_in(tables: list[Table], options: ReadOptions) -> dict[str, str]:
    """Return those of the option ``columns`` that some of the tables have."""
    return {
        role: heading
        for role, heading in options.columns.items()
        if any(find_column(table, heading) for table in tables)
    }


@dataclass(frozen=True)
class StarRows:
    """Calling it reads the star, with the ``options`` of those tables that it is in."""

    pieces: list[Piece]
    read: Mapping[str, Any]
    options: list[ReadOptions]

    def __call__(self) -> Observations:
        """Return its observations."""
        numbers = sorted({piece.number for piece in self.pieces})
        excerpts = [_joined([one for one in self.pieces if one.number == n]) for n in numbers]
        own: dict[str, Any] = {"columns": columns_in([e.table for e in excerpts], self.options[0])}
        for option in ONE_FOR_EACH_FILE:
            if isinstance(self.read.get(option), list | tuple):
                own[option] = [getattr(self.options[number], option) for number in numbers]
        return Observations.read(excerpts, **{**self.read, **own})

    @property
    def gaia_layout(self) -> bytes | None:
        """That of all its pieces, if they are Gaia's scans that can be read with other stars'."""
        kinds = {(piece.number, piece.layout) for piece in self.pieces}
        layout = self.pieces[0].layout
        suits = len(kinds) == 1 and layout is not None and _are_plain_scans(layout)
        return layout if suits and ReadOptions.are_defaults(self.read) else None


@lru_cache
def _are_plain_scans(layout: bytes) -> bool:
    return can_read_together(_empty_table(layout))


def scans_read_together(stars: Mapping[str, StarRows]) -> dict[str, ScanSlice]:
    """Return the scans of those stars that need no table of their own."""
    alike: dict[bytes, list[str]] = {}
    for name, rows in stars.items():
        if (layout := rows.gaia_layout) is not None:
            alike.setdefault(layout, []).append(name)
    found: dict[str, ScanSlice] = {}
    for names in alike.values():
        counts = [sum(len(one.places.numbers) for one in stars[name].pieces) for name in names]
        table, places = _joined([piece for name in names for piece in stars[name].pieces])
        each = read_together(table, places, np.cumsum([0, *counts]).tolist())
        found |= {name: one for name, one in zip(names, each, strict=True) if one is not None}
    return found
