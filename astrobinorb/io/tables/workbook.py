"""An Excel workbook's sheets as lines of text, so that they are read like any other table."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from ...exceptions import InputError
from ...utils import limits
from ...utils.messages import listing
from ..options import ReadOptions
from ..questions import Question
from ..zip_files import unpacked_size

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MARKS = (_ZIP, _OLD_EXCEL)
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[ >][^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_ROW = re.compile(rb"<(?:\w+:)?row[ >]")
#: The last row of a sheet. Empty rows before a numbered one are counted out one by one.
_LAST_ROW = 2**20
#: Outside the sheets: enough for a text of its own in every row.
_MOST_TAGS = 5 * limits.MAX_ROWS
_ADVICE = "save the table as CSV or .xlsx"


@dataclass
class _Used:
    """How much of the limits the sheets so far have taken."""

    source: str
    cells: int = 0
    characters: int = 0

    def add(self, cells: int = 0, characters: int = 0) -> None:
        self.cells, self.characters = self.cells + cells, self.characters + characters
        limits.check_cells(self.cells, self.source)
        limits.check_file_size(self.characters, self.source)


def chosen_sheets(
    content: bytes,
    source: str,
    options: ReadOptions,
    holds_measurements: Callable[[list[str], ReadOptions], bool],
) -> dict[str, list[str]]:
    """Return the lines of each sheet that is to be read, under a name for messages."""
    sheets = _sheets(content, source)
    if (wanted := options.take("sheet")) is not None:
        names = [wanted] if isinstance(wanted, str) else list(wanted)
        if not (names := [name for name in sheets if name in names]):
            raise InputError(
                f"{source} has no sheet {wanted!r}; it has {listing(list(sheets), 20)}"
            )
        options.found_sheets(names)
    else:
        filled = [name for name, lines in sheets.items() if any(lines)]
        names = [name for name in filled if holds_measurements(sheets[name], options)] or filled
        if len(names) > 1:
            problem = f"{source} has the sheets {listing(names, 20)}; choose one or more"
            raise Question(problem, sheet=names[0])
    if not names:
        raise InputError(f"{source} is empty")
    return {source if len(sheets) == 1 else f"{source} [{name}]": sheets[name] for name in names}


def _sheets(content: bytes, source: str) -> dict[str, list[str]]:
    import openpyxl

    try:
        _check_parts(content, source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and charts that openpyxl does not know
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            with closing(book):
                used = _Used(source)
                return {sheet.title: _lines(sheet, used) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # each part of a workbook fails in ways of its own
        raise InputError(
            f"{source} is an old or damaged workbook, or another kind of archive; {_ADVICE}"
        ) from error


def _check_parts(content: bytes, source: str) -> None:
    """Refuse what would take minutes to parse, and formulas that have no saved result."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked_size(archive.infolist(), source)
        rows = cells = others = 0
        for entry in archive.infolist():
            with archive.open(entry) as file:
                part = file.read(entry.file_size)
            if "worksheets/" not in entry.filename:
                others += part.count(b"<") * entry.filename.endswith((".xml", ".rels"))
                limits.check_limit(others, _MOST_TAGS, f"texts and styles in {source}", _ADVICE)
                continue
            limits.check_rows(rows := rows + len(_ROW.findall(part)), source)
            cells += part.count(b"<") - part.count(b"</") - part.count(b"<v>")
            limits.check_cells(cells, source)
            if cell := _UNCOMPUTED.search(part):
                raise InputError(
                    f"{source}, cell {cell[1].decode()}: a formula has no saved result; open "
                    "the workbook in a spreadsheet program and save it again"
                )


def _lines(sheet: Any, used: _Used) -> list[str]:
    sheet.reset_dimensions()  # what a sheet says of its own size is often wrong
    rows: list[list[str]] = []
    for values in sheet.iter_rows(values_only=True):
        if len(rows) == _LAST_ROW:
            raise InputError(
                f"too many rows in {used.source}: one is numbered past {_LAST_ROW:,}, where a "
                f"sheet ends; {_ADVICE}"
            )
        used.add(cells=max(len(values), 1))
        beyond = values[limits.MAX_COLUMNS :]  # usually no more than a format
        values = values[: limits.MAX_COLUMNS] if beyond.count(None) == len(beyond) else values
        used.add(characters=sum(len(value) for value in values if isinstance(value, str)))
        cells = [_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        limits.check_columns(len(cells), used.source)
        rows.append(cells)
    while rows and not rows[-1]:
        rows.pop()
    limits.check_rows(len(rows), used.source)
    width = max(map(len, rows), default=0)
    used.add(sum(width - len(cells) for cells in rows if cells))
    # One column may hold whole lines that were pasted in.
    if width == 1:
        return ["".join(cells) for cells in rows]
    return [
        "\t".join(map(_quoted, cells + [""] * (width - len(cells)))) * bool(cells) for cells in rows
    ]


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if cell.startswith('"') else cell


def _text(value: Any) -> str:
    if isinstance(value, date):
        midnight = not isinstance(value, datetime) or value == datetime(*value.timetuple()[:3])
        return value.isoformat()[: 10 if midnight else None]
    return "" if value is None else " ".join(str(value).split())
