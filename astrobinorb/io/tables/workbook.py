"""An Excel workbook's sheets as lines of text, so that they are read like any other table."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from contextlib import closing
from datetime import date, datetime
from typing import Any

from ...exceptions import InputError
from ...utils import limits
from ...utils.messages import listing
from ..options import ReadOptions
from ..questions import Question

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MARKS = (_ZIP, _OLD_EXCEL)
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[ >][^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_ROW = re.compile(rb"<(?:\w+:)?row[ >]")
_ADVICE = "save the table as CSV or .xlsx"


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
                return {sheet.title: _lines(sheet, source) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # each part of a workbook fails in ways of its own
        raise InputError(
            f"{source} is an old or damaged workbook, or another kind of archive; {_ADVICE}"
        ) from error


def _check_parts(content: bytes, source: str) -> None:
    """Refuse what would take minutes to parse, and formulas that have no saved result."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_file_size(sum(part.file_size for part in archive.infolist()), source)
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                limits.check_rows(len(_ROW.findall(part := archive.read(name))), source)
                if cell := _UNCOMPUTED.search(part):
                    raise InputError(
                        f"{source}, cell {cell[1].decode()}: a formula has no saved result; open "
                        "the workbook in a spreadsheet program and save it again"
                    )


def _lines(sheet: Any, source: str) -> list[str]:
    sheet.reset_dimensions()  # what a sheet says of its own size is often wrong
    rows = []
    for values in sheet.iter_rows(values_only=True):
        cells = [_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        limits.check_columns(len(cells), source)
        rows.append(cells)
    width = max(map(len, rows), default=0)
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
