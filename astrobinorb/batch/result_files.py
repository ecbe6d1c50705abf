"""The table of results as a file, written a part at a time."""

import csv
import hashlib
import io
import json
import re
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable, Table, meta

from ..exceptions import InputError
from ..io.atomic import atomic_path

#: Gives the table's parts, all with the same columns, each time that it is called.
Parts = Callable[[], Iterator[QTable]]

# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"[\W\d_]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\W\d]+$", re.I
)
_FITS_BLOCK, _LONGEST_NAME = 2880, 68


def _write_ecsv(parts: Parts, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate(parts()):
            part.write(text := io.StringIO(newline=""), format="ascii.ecsv")
            start = re.search(r"^status .*\n", text.getvalue(), re.M)
            file.write(text.getvalue()[start.end() if number and start else 0 :])


def _write_csv(parts: Parts, path: Path) -> None:
    # Excel needs the byte-order mark to see that this is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        for number, part in enumerate(parts()):
            if not number:
                writer.writerow(map(_heading, part.itercols()))
            values = [getattr(column, "value", column).tolist() for column in part.itercols()]
            writer.writerows(map(_cell, row) for row in zip(*values, strict=True))


def _heading(column: Any) -> str:
    unit = "MJD" if column.info.description == "MJD" else column.unit
    return _cell(f"{column.info.name} ({unit})" if unit else column.info.name)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _NOT_TEXT.match(value) else value
    return "" if value is None or np.isnan(value) else value


def _texts(part: Table, as_ascii: bool) -> dict[str, np.ndarray]:
    texts = {c.info.name: np.asarray(c) for c in part.itercols() if c.dtype.kind == "U"}
    if as_ascii:
        return {name: np.char.encode(t, "ascii", "backslashreplace") for name, t in texts.items()}
    return texts


def _sizes(parts: Parts, as_ascii: bool) -> tuple[int, dict[str, int]]:
    """Return the number of rows, and the width of each column of text."""
    rows, widths = 0, dict[str, int]()
    for part in parts():
        rows += len(part)
        for name, text in _texts(part, as_ascii).items():
            widths[name] = max(widths.get(name, 1), int(np.char.str_len(text).max()))
    return rows, widths


def _in_ascii(text: str) -> str:
    return "".join(c if " " <= c <= "~" else ascii(c)[1:-1] for c in text)


def _fits_name(name: str) -> str:
    """Return a heading that fits on a card, though an instrument's name is part of it."""
    name = _in_ascii(name)
    if len(name) + name.count("'") <= _LONGEST_NAME:
        return name
    digest, name = hashlib.sha256(name.encode()).hexdigest()[:8], name.replace("'", "")
    kept = (_LONGEST_NAME - len(digest)) // 2 - 1
    return f"{name[:kept]}_{digest}_{name[-kept:]}"


def _write_fits(parts: Parts, path: Path) -> None:
    from astropy.io import fits

    rows, widths = _sizes(parts, as_ascii=True)
    with path.open("wb") as file:
        file.write(fits.PrimaryHDU().header.tostring().encode())
        for number, part in enumerate(parts()):
            table = Table(part, meta={"OPTIONS": json.dumps(part.meta)})
            for name, text in _texts(part, as_ascii=True).items():
                table.replace_column(name, text.astype(f"S{widths[name]}"))
            table.rename_columns(table.colnames, [_fits_name(name) for name in table.colnames])
            for column in table.itercols():
                if column.dtype.kind == "i":
                    column.fill_value = -1  # no count or seed is negative
            hdu = fits.table_to_hdu(table, character_as_bytes=True)
            if not number:
                header = hdu.header.copy()
                header["NAXIS2"], header["EXTNAME"] = rows, "RESULTS"
                for index, column in enumerate(table.itercols(), 1):
                    if column.description:
                        header[f"TCOMM{index}"] = _in_ascii(column.description)
                file.write(header.tostring().encode())
            stored = np.asarray(hdu.data)
            file.write(stored.astype(stored.dtype.newbyteorder(">")).tobytes())
        file.write(bytes(-file.tell() % _FITS_BLOCK))


def _write_parquet(parts: Parts, path: Path) -> None:
    import pyarrow
    from pyarrow import parquet

    def converted(part: QTable) -> Any:
        columns = Table(part).itercols()
        return pyarrow.table(
            {c.name: pyarrow.array(np.asarray(c), mask=getattr(c, "mask", None)) for c in columns}
        )

    # These are the notes in which astropy's reader looks for units and widths.
    first, widths = next(parts()), _sizes(parts, as_ascii=False)[1]
    notes = {f"table::len::{name}": str(width) for name, width in widths.items()}
    notes["table_meta_yaml"] = "\n".join(meta.get_yaml_from_table(Table(first)))
    with parquet.ParquetWriter(path, converted(first).schema.with_metadata(notes)) as writer:
        for part in parts():
            writer.write_table(converted(part))


_WRITERS = {".ecsv": _write_ecsv, ".csv": _write_csv, ".fits": _write_fits}
_WRITERS[".parquet"] = _write_parquet


def check_output(path: Path) -> None:
    """Refuse, before any fit, a path that the table could not be written to."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"the output must end in .ecsv, .csv, .fits or .parquet: {path}")
    if path.suffix.lower() == ".parquet" and find_spec("pyarrow") is None:
        raise ImportError("Parquet needs pyarrow: pip install pyarrow")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"the output must be a file in a folder that exists: {path}")


def write_results(parts: Parts, path: Path) -> None:
    """Write the table, whole or not at all."""
    with atomic_path(path, overwrite=True) as scratch:
        _WRITERS[path.suffix.lower()](parts, scratch)
