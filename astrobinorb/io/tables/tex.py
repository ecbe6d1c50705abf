"""Tables typeset in LaTeX, as plain cells."""

import re

from astropy.table import Table

from ...exceptions import InputError
from ...utils.limits import check_cells
from ...utils.messages import Places
from ..options import ReadOptions
from ..text import untexed
from .delimited import split_text

_COMMENT = re.compile(r"(?<!\\)%.*")
_ROW_END = re.compile(r"\\\\(?:\s*\[[^\]]{0,50}\])?|\\nl\b")
_SPANNING = re.compile(r"\\(?:multicolumn\s*\{(\d{1,3})\}\s*\{[^{}]*\}|twocolhead)")
_COLUMN_NUMBER = re.compile(r"\(\d{1,3}\)")
_BETWEEN_ROWS = re.compile(r"\\(?:tableline|tablebreak|cline\{[^{}]*\}|noalign\{[^&]{0,200}?\}\}?)")


def _cells(row: str) -> list[str]:
    cells = []
    for cell in re.split(r"(?<!\\)&", _BETWEEN_ROWS.sub("", row)):
        span = int(match[1] or 2) if (match := _SPANNING.search(cell)) else 1
        cells += [untexed(_SPANNING.sub("", cell)), *[""] * (span - 1)]
    return cells


def _header(text: str) -> str:
    """Return the lines of a table's head as one, with each column's words and unit together."""
    rows = [cells for row in _ROW_END.split(text) if any(cells := _cells(row))]
    width = max(map(len, rows), default=0)
    columns = zip(*(row + [""] * (width - len(row)) for row in rows), strict=True)
    words = ([word for word in column if not _COLUMN_NUMBER.fullmatch(word)] for column in columns)
    return "&".join(" ".join(filter(None, column)) for column in words)


def _argument(text: str, start: int) -> str:
    """Return what lies within the braces that open at ``start``."""
    depth = 0
    for brace in re.finditer(r"(?<!\\)[{}]", text[start:]):
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            return text[start + 1 : start + brace.start()]
    return ""


def split_deluxetable(lines: list[str], source: str, options: ReadOptions) -> tuple[Table, Places]:
    """Return the cells of an AASTeX table, each row on the line where it starts."""
    text = "\n".join(_COMMENT.sub("", line) for line in lines)
    if (count := text.count("\\startdata")) > 1:
        raise InputError(f"{source} holds {count} tables; save each in its own file")
    head = re.search(r"\\tablehead\s*(?=\{)", text)
    start, end = text.find("\\startdata"), text.find("\\enddata")
    if head is None or not 0 <= start < end:
        raise InputError(f"{source}: a deluxetable needs \\tablehead, \\startdata and \\enddata")
    spans = [int(span or 2) for span in _SPANNING.findall(text)]
    check_cells(sum(spans), source)
    plain = [_header(_argument(text, head.end()))]
    numbers, line = [text.count("\n", 0, head.start()) + 1], text.count("\n", 0, start) + 1
    for row in _ROW_END.split(text[start + len("\\startdata") : end]):
        numbers.append(line + row[: len(row) - len(row.lstrip())].count("\n"))
        plain.append("&".join(_cells(row)))
        line += row.count("\n")
    # Blank lines keep the numbers in messages true, unless rows share a line.
    spaced: list[str] = []
    for number, row in zip(numbers, plain, strict=True):
        spaced += [""] * (number - 1 - len(spaced)) + [row]
    return split_text(spaced, source, options)
