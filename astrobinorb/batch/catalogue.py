"""Finding the stars of a catalogue. Each is read later, so that a bad one fails alone."""

import errno
import inspect
import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from astropy.table import Table

from ..exceptions import InputError
from ..io.ecsv import META_KEY
from ..io.large_files import read_in_parts
from ..io.options import ReadOptions
from ..observations import Observations
from ..utils.limits import check_file_size, check_rows
from ..utils.messages import listing, shorten
from .disk_mapping import DiskMapping
from .rows import StarRows, columns_in, pieces_of
from .tables import rows_by_name, tidy_name

Loader = Callable[[], Observations]


class _Grouped(Mapping[str, Loader]):
    """The stars of tables that hold many. Their rows wait on the disk."""

    def __init__(
        self, pieces: DiskMapping, read: Mapping[str, Any], options: list[ReadOptions]
    ) -> None:
        self._pieces, self._read, self._options = pieces, read, options

    def __getitem__(self, name: str) -> Loader:
        if not (pieces := self._pieces.every(name)):
            raise KeyError(name)
        return StarRows(pieces, self._read, self._options)

    def __iter__(self) -> Iterator[str]:
        return iter(self._pieces)

    def __len__(self) -> int:
        return len(self._pieces)


def find_stars(
    source: Any, name_column: str | None, read: Mapping[str, Any], ignored: Collection[Path]
) -> Mapping[str, Loader]:
    """Return what reads each star, in order of name. ``ignored`` are the run's own files."""
    known = list(inspect.signature(Observations.read).parameters)[1:]
    if not isinstance(read, Mapping) or not set(read) <= set(known):
        raise InputError(f"read must be a dictionary with keys from {', '.join(known)}: {read!r}")
    options = ReadOptions.checked(**read)
    stars: Mapping[str, Loader]
    if isinstance(source, Mapping):
        if name_column is not None:
            raise InputError("name_column has no use with a dictionary, whose keys are the names")
        stars = _one_each([(tidy_name(name), entry) for name, entry in source.items()], read)
    elif name_column is not None:
        stars = _grouped(_entries(source, ignored), name_column, read, options)
    else:
        stars = _one_each([_named(entry) for entry in _entries(source, ignored)], read)
    if not stars:
        raise InputError(f"there are no stars to fit in {source!s:.80}")
    if len(stars) > 1 and options.sky_position is not None:
        raise InputError(
            "one sky_position cannot serve several stars: give each its own, in the columns RA and "
            "Dec or in the header of an ORBIT file"
        )
    if len(stars) > 1 and options.ephemeris is not None:
        raise InputError(
            "one ephemeris cannot serve several stars: give each star's minima a column cycle, or "
            "read them one by one"
        )
    return stars


def _contents(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


def _entries(source: Any, ignored: Collection[Path]) -> list[Any]:
    """Return the tables, observations and paths, with each folder's contents in its place."""
    several = isinstance(source, Iterable) and not isinstance(source, str | Table)
    entries: list[Any] = []
    for entry in source if several else [source]:
        if isinstance(entry, Table | Observations):
            entries.append(entry)
        elif not isinstance(entry, str | os.PathLike):
            raise InputError(f"expected folders, files, tables or Observations, not {entry!r:.60}")
        elif not (path := Path(entry).expanduser()).exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(entry))
        else:
            found = _contents(path) if path.is_dir() else [path]
            entries += [one for one in found if Path(os.path.realpath(one)) not in ignored]
    return entries


def _named(entry: Any) -> tuple[str, Any]:
    if isinstance(entry, Table):
        raise InputError("a table of several stars needs name_column, its column of names")
    if isinstance(entry, Observations):
        if not entry.name:
            raise InputError("Observations with no name must be given as {name: observations}")
        return tidy_name(entry.name), entry
    name = entry.name if entry.is_dir() else Path(entry.name.removesuffix(".gz")).stem
    return tidy_name(name), entry


def _one_each(entries: list[tuple[str, Any]], read: Mapping[str, Any]) -> dict[str, Loader]:
    by_name: dict[str, list[Any]] = {}
    for name, entry in entries:
        if not name:
            raise InputError(f"the star of {entry!s:.80} has an empty name")
        by_name.setdefault(name, []).append(entry)
    return {name: partial(_read_entry, found, read) for name, found in sorted(by_name.items())}


def _read_entry(entries: list[Any], read: Mapping[str, Any]) -> Observations:
    entry, *others = entries
    if others:
        # They may be the same measurements in two formats, which would count twice.
        shown = sorted(one.name if isinstance(one, Path) else f"{one!s:.60}" for one in entries)
        raise InputError(
            f"{listing(shown)} all have this name; rename them, or put a star's several files "
            "in a folder of its own"
        )
    if isinstance(entry, Observations):
        return entry
    if isinstance(entry, str | os.PathLike) and (folder := Path(entry).expanduser()).is_dir():
        entry = _contents(folder)
        if not entry:
            raise InputError(f"the folder {folder.name} is empty")
    return Observations.read(entry, **read)


def _grouped(
    sources: list[Any], heading: str, read: Mapping[str, Any], options: ReadOptions
) -> Mapping[str, Loader]:
    pieces, seen, mapped = DiskMapping(), set(), set()
    each = [
        replace(options, name_column=heading).for_file(number, len(sources))
        for number in range(len(sources))
    ]
    for number, source in enumerate(sources):
        if isinstance(source, Observations):
            raise InputError("name_column has no use with Observations, which hold one star each")
        identity = source.resolve() if isinstance(source, Path) else id(source)
        if identity in seen:
            raise InputError("a table is given twice, which would count its measurements twice")
        seen.add(identity)
        counts: Counter[str] = Counter()
        for table, places in read_in_parts(source, each[number]):
            row_bytes = sum(getattr(one[:1], "nbytes", 0) for one in table.itercols())
            column, rows = rows_by_name(table, places, heading)
            # The header of one of our own files describes one star only.
            meta = {key: value for key, value in table.meta.items() if key != META_KEY}
            table = type(table)(table, meta=meta, copy=False)
            table.remove_column(column)
            mapped |= set(columns_in([table], options))
            # Only the stars of successive parts are counted, so that memory does not grow.
            counts = Counter({name: counts[name] + len(found) for name, found in rows.items()})
            for name in rows:
                check_rows(counts[name], star := f"{places.source} for {shorten(name)!r}")
                check_file_size(counts[name] * row_bytes, star)
            for name, piece in pieces_of(number, table, places, rows):
                pieces.add(name, piece)
    if missing := set(options.columns) - mapped:
        role = min(missing)
        raise InputError(f"columns gives {options.columns[role]!r} for {role}, but no table has it")
    return _Grouped(pieces, read, each)
