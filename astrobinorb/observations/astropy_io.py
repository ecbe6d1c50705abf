"""Registration of the file formats with astropy's unified I/O."""

import os
from functools import partial
from typing import Any

from astropy.io import registry
from astropy.table import QTable, Table

from ..io.ecsv import to_flat_table
from ..io.formats import OWN_FORMATS
from ..io.writers import WRITERS
from .core import Observations, dataset_of

_PREFIX = "astrobinorb."
# Only suffixes that no other format of astropy.table claims.
_IDENTIFIED = ("inp", "in3")


def register_formats() -> None:
    """Register each format for `Observations`, and as ``astrobinorb.NAME`` for tables."""
    with registry.delay_doc_updates(Table):
        for name in OWN_FORMATS:
            registry.register_reader(_PREFIX + name, Table, partial(_read_flat, name), force=True)
        for name in WRITERS.keys() & set(OWN_FORMATS):
            registry.register_writer(_PREFIX + name, Table, partial(_write, name), force=True)
        for name in _IDENTIFIED:
            registry.register_identifier(_PREFIX + name, Table, partial(_is, name), force=True)

    # astropy would append its own table of formats to the docstrings of read and write.
    docstrings = Observations.read.__doc__, Observations.write.__doc__
    with registry.delay_doc_updates(Observations):
        for name in (*OWN_FORMATS, "ecsv"):
            registry.register_reader(name, Observations, partial(_read, name), force=True)
        for name in WRITERS:
            writer = partial(Observations.write, format=name)
            registry.register_writer(name, Observations, writer, force=True)
        for name in (*_IDENTIFIED, "ecsv"):
            registry.register_identifier(name, Observations, partial(_is, name), force=True)
    vars(Observations)["read"].__func__.__doc__, Observations.write.__doc__ = docstrings


def _is(suffix: str, origin: str, path: Any, *args: Any, **kwargs: Any) -> bool:
    return isinstance(path, str | os.PathLike) and str(path).lower().endswith(f".{suffix}")


def _read(format: str, source: Any, **options: Any) -> Observations:
    # After identifying a file, astropy hands over the open file in place of its path.
    path = source.name if hasattr(source, "read") and hasattr(source, "name") else source
    return Observations.read(path, format=format, **options)


def _read_flat(format: str, source: Any, **options: Any) -> QTable:
    return to_flat_table(dataset_of(_read(format, source, **options)))


def _write(format: str, table: Table, path: Any, *, overwrite: bool = False) -> None:
    Observations.read(table).write(path, format=format, overwrite=overwrite)
