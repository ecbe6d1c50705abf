"""VizieR's plain text output: a list of the columns, then rows aligned under a rule of dashes."""

import re

import numpy as np
from astropy.table import Column, Table

from ...exceptions import InputError
from ...utils.messages import Places
from ..options import ReadOptions

_DETAILS = re.compile(r"#-+Details of Columns")
_COLUMN = re.compile(r"\s+(\S+)\s+(?:\((\S*?)\)\s+)?\([A-Z]\d+(?:\.\d+)?\)\s*(.*)")
_RULE = re.compile(r"-[- |]*")


def split_vizier_text(lines: list[str], source: str, _: ReadOptions) -> tuple[Table, Places]:
    """Return the cells. The headings above the rows are not used: narrow ones run downwards."""
    starts = [index for index, line in enumerate(lines) if _DETAILS.match(line)]
    if len(starts) != 1:
        raise InputError(f"{source} holds {len(starts)} tables; save each in its own file")
    rules = [index for index in range(starts[0], len(lines)) if _RULE.fullmatch(lines[index])]
    listed = lines[starts[0] : rules[0]] if rules else []
    columns = [match for line in listed if (match := _COLUMN.fullmatch(line))]
    spans = [dashes.span() for dashes in re.finditer("-+", lines[rules[0]])] if rules else []
    if len(rules) < 2 or len(columns) != len(spans):
        raise InputError(f"{source}: the list of columns does not match the rules of dashes")

    rows = [
        index
        for index in range(rules[1], len(lines))
        if lines[index].strip() and lines[index][0] != "#" and not _RULE.fullmatch(lines[index])
    ]
    gaps = [stop for _, stop in spans]
    for index in rows:
        if any(lines[index][gap : gap + 1].strip(" |") for gap in gaps):
            raise InputError(f"{source}, line {index + 1}: the row is out of its columns")
    table = Table(meta={"delimiter": " "})
    for match, (start, stop) in zip(columns, spans, strict=True):
        name, unit, description = match.groups()
        cells = [lines[index][start:stop].strip() for index in rows]
        heading = f"{name} ({unit})" if unit else name
        table[heading] = Column(cells, dtype=object, description=description)
    return table, Places(source, np.array(rows, int) + 1)
