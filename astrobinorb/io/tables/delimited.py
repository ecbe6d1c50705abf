"""Text tables as people type them, split into cells. No cell is interpreted here."""

import csv
import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from astropy.table import Column, Table

from ...exceptions import InputError
from ...utils.limits import MAX_COLUMNS, check_cells, check_characters, check_columns
from ...utils.messages import Places, shorten
from ..options import ReadOptions
from ..questions import Question, hint
from ..text import PLUS_MINUS, is_number, to_number, ungrouped, untexed, value_and_error
from ..vocabulary import (
    ARCHIVE_HEADINGS,
    EMPTY_CELLS,
    FALLBACKS,
    FOREIGN,
    IDENTIFIERS,
    KEYS_IN_BRIEF,
    MAYBE_INSTRUMENTS,
    OF_SKY_PLACES,
    SEXAGESIMAL_PARTS,
)
from .dates import is_calendar_date
from .headings import MEASURED, parse_heading, parse_unit, simplified

_WHITESPACE = " "
_DELIMITERS = ("\t", ";", ",", "|", "&", _WHITESPACE)
_LINES_SEARCHED = 500
_COMMENT_MARKS = "#%"
# A row that starts with a spreadsheet's error is a damaged measurement, not a comment.
_COMMENT = re.compile(rf"\s*[{_COMMENT_MARKS}](?!N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL)!|##+[,;\t])")
_RULE = re.compile(r"[-=+|:_~\s,;&]*|\\[a-z]+[^&]*|sep=.|```\w*")
#: How VizieR describes a column above a table with tabs or semicolons.
_DESCRIPTION = re.compile(r"#Column\t(\S+)\t\S+\t(.*)")
_MAY_BE_USED = {*MAYBE_INSTRUMENTS, *(name for names in FALLBACKS.values() for name in names)}
#: A row may end before these, where a spectrum shows one star only.
_SECONDARY = ("rv2", "rv2_err")
#: The numbers of columns in the files of programs that write no header.
_PROGRAM_WIDTHS = {"orvara": range(3, 9), "spinos": (2, 3, 6)}
_BARE_ROLES = ("time", "rv", "rv_err")
_ONLY_IN_HEADERS = {*FOREIGN, "cycle", "type", "method", "mintype", "observer"}
#: An error in the last digits, as in 0.123 (4).
_SPACED_DIGITS = re.compile(r"(?<=\d\d) (\(\d+\))")
#: A name that is no comment, unless the other stars have bare numbers for names.
_NUMBERED_STAR = re.compile(r"# ?\d+[a-z]?")
#: With none of these, no line is a comment, and no cell has to be unquoted or stripped.
_NEEDS_CARE = re.compile(rf'[\s"{_COMMENT_MARKS}]')
_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')

Row = tuple[int, list[str]]


def _named(options: ReadOptions) -> list[str]:
    return [str(name) for name in options.columns.values()]


def has_header(lines: list[str], options: ReadOptions) -> bool:
    """Return whether a line names epochs or measurements."""
    return _find_header(lines, _named(options)) is not None


def split_text(lines: list[str], source: str, options: ReadOptions) -> tuple[Table, Places]:
    """Return the cells under the header; or under col1, col2 and so on, if the user says so."""
    named = _named(options)
    by_position = bool(named) and all(re.fullmatch(r"col\d+", name) for name in named)
    if by_position and not any(named[0] in line for line in lines[:_LINES_SEARCHED]):
        return split_headerless(lines, source)
    if options.ephemeris and (column := _lone_column(lines, source)):
        return column
    found = _find_header(lines, named)
    if found is None and options.ephemeris:  # times of minimum need no other known column
        found = _find_header(lines, named, least=1)
    if found is None:
        return _bare_velocities(lines, source, options)
    index, delimiter, names = found
    check_columns(len(names), source)
    check_cells(len(names) * sum(map(bool, lines)), source)
    above = [n for n, cells in _rows(lines[:index], 0, delimiter, source) if _is_data(cells)]
    Places(source, np.array(above)).warn_left_out("row", "above the header")
    rows = [row for row in _rows(lines, index + 1, delimiter, source) if row[1] != names]
    if simplified(names[0]) in (
        *IDENTIFIERS,
        options.name_column and simplified(options.name_column),
    ):
        rows = _with_numbered_stars(rows, lines, index + 1, len(names), delimiter, source)
    if delimiter == "\t":  # people line up rows with spaces, or with as many tabs as it takes
        rows = [(n, _refitted(cells, lines[n - 1], names)) for n, cells in rows]
    if index + 1 < len(lines) and _COMMENT.match(lines[index + 1]):
        below = _split(_uncommented(lines[index + 1]), delimiter)
        if len(below) == len(names) and _is_units_row(below):
            rows.insert(0, (index + 2, below))
    _refuse_second_header(lines, rows, names, delimiter, source)
    if rows and _is_units_row(rows[0][1]):
        units = _padded(rows.pop(0), len(names), delimiter, source)
        names = [
            name if unit.lower() in EMPTY_CELLS else f"{name} ({unit.strip('()[]')})"
            for name, unit in zip(names, units, strict=True)
        ]
    table, places = _table(
        _completed(rows, lines, names, named, delimiter), names, delimiter, source
    )
    for line in lines[:index]:
        if match := _DESCRIPTION.match(line):
            for name in [name for name in table.colnames if name.split(" (")[0] == match[1]]:
                table[name].description = match[2]
    return table, places


def _with_numbered_stars(
    rows: list[Row], lines: list[str], start: int, width: int, delimiter: str, source: str
) -> list[Row]:
    """Add the rows of a star such as "#1", and warn of other stars that are all comments."""
    known = {cells[0] for _, cells in rows}
    named: list[Row] = []
    lost: list[Row] = []
    bare_numbers = bool(known) and all(name.isdigit() for name in known)
    for number, line in enumerate(lines[start:], start + 1):
        if not _COMMENT.match(line):
            continue
        cells = _split(line.strip(), delimiter)
        if len(cells) == width and _is_data(cells) and _uncommented(cells[0]).strip() not in known:
            is_name = _NUMBERED_STAR.fullmatch(cells[0]) and not bare_numbers
            (named if is_name else lost).append((number, cells))
    reason = "it starts as a comment does; if that mark is part of the star's name, quote the name"
    Places(source, np.array([number for number, _ in lost])).warn_left_out("row", reason)
    return sorted(rows + named)


def _bare_velocities(lines: list[str], source: str, options: ReadOptions) -> tuple[Table, Places]:
    """Take three bare columns for dates, velocities and errors, once the unit confirms that."""
    filled = [line for line in lines if not _COMMENT.match(line) and not _RULE.fullmatch(line)]
    starts_bare = any(
        len(cells := _split(line, mark)) == len(_BARE_ROLES) and all(map(is_number, cells))
        for line in filled[:1]
        for mark in _DELIMITERS
    )
    if not starts_bare or options.ephemeris or options.columns:
        raise _no_header(lines, source)
    table, places = split_headerless(lines, source)
    if any(is_number(cell) and to_number(cell) < 0 for cell in table["col3"][:1]):
        raise _no_header(lines, source)
    if not options.units.keys() & set(_BARE_ROLES):
        programs = " or ".join(hint("format", name) for name in _PROGRAM_WIDTHS)
        raise Question(
            f"{source}: no header names the columns. If they are date, velocity and error, only "
            f"the unit is in doubt, km/s or m/s (if not, pass {programs}, or name each column as "
            f"in {hint('columns', 'col1', 'time')})",
            units={"rv": "km/s"},
        )
    table.rename_columns(table.colnames, _BARE_ROLES)
    return table, places


def _lone_column(lines: list[str], source: str) -> tuple[Table, Places] | None:
    """Return a bare list of epochs, under any heading that it has."""
    rows = [(n, x.strip()) for n, x in enumerate(lines, 1) if x.strip() and not _COMMENT.match(x)]
    heading = rows.pop(0)[1] if rows and parse_heading(rows[0][1]).role == "time" else "time"
    if not rows or not all(is_number(value_and_error(cell)[0]) for _, cell in rows):
        return None
    return _table([(n, [cell]) for n, cell in rows], [heading], _WHITESPACE, source)


def _refitted(cells: list[str], line: str, names: list[str]) -> list[str]:
    """Return a row's words in place of its cells, if only those suit the header."""
    suits = len(cells) >= len(names) and not any(cells[len(names) :])
    if suits or len(words := _words(line)) != sum(map(bool, names)):
        return cells
    remaining = iter(words)
    return [next(remaining) if name else "" for name in names]


def _completed(
    rows: list[Row], lines: list[str], names: list[str], named: list[str], delimiter: str
) -> list[Row]:
    """Fill in the last cells of rows that lack only unused ones, or that have words to spare."""
    width, wanted = len(names), {simplified(name) for name in named}
    if all(len(cells) == width for _, cells in rows):
        return rows
    headings = [parse_heading(name) for name in names]
    used = [bool(h.role) or h.name in wanted or h.name in _MAY_BE_USED for h in headings]
    least = max(
        (n + 1 for n, h in enumerate(headings) if used[n] and h.role not in _SECONDARY),
        default=width,
    )
    needed = max((n + 1 for n in range(width) if used[n]), default=width)
    whole = [(number, cells) for number, cells in rows if len(cells) == width]
    # Between spaces a gap moves the later cells left. It shows if they are text, or lined up.
    is_text = [not any(is_number(cells[n]) for _, cells in whole[:100]) for n in range(width)]
    edges = _edges(lines[whole[0][0] - 1]) if whole else []

    def completed(number: int, cells: list[str]) -> list[str]:
        count = len(cells)
        if (
            count > width
            and delimiter == _WHITESPACE
            and needed < width
            and is_text[-1]
            and not is_number(cells[width - 1])
        ):
            return [*cells[: width - 1], " ".join(cells[width - 1 :])]
        if not (needed <= count < width or count == least):
            return cells
        if delimiter == _WHITESPACE:
            own = zip(_edges(lines[number - 1]), edges, strict=False)
            lined_up = bool(edges) and all(a[0] == b[0] or a[1] == b[1] for a, b in own)
            ends_in_text = all(is_text[count:]) and (is_number(cells[-1]) or is_text[count - 1])
            if not (ends_in_text or (lined_up and "  " in lines[number - 1].strip())):
                return cells
        return cells + [""] * (width - count)

    return [(number, completed(number, cells)) for number, cells in rows]


def _edges(line: str) -> list[tuple[int, int]]:
    return [word.span() for word in _WORD.finditer(line)]


def split_headerless(lines: list[str], source: str) -> tuple[Table, Places]:
    """Return the cells of a table of numbers, in columns named col1, col2 and so on."""
    filled = [line for line in lines if not _COMMENT.match(line)]
    for delimiter in ("\t", ";", _WHITESPACE, ","):
        for line in filled[:_LINES_SEARCHED]:
            cells = _split(line, delimiter)
            if _is_data(cells) and all(len(cell.split()) < 2 for cell in cells[:2]):
                # Columns that go by position are aligned with any number of tabs.
                delimiter = _WHITESPACE if delimiter == "\t" else delimiter
                width = len(_split(line, delimiter))
                check_columns(width, source)
                check_cells(width * sum(map(bool, lines)), source)
                names = [f"col{number}" for number in range(1, width + 1)]
                return _table(_rows(lines, 0, delimiter, source), names, delimiter, source)
    raise InputError(f"{source} holds no rows of measurements")


def _no_header(lines: list[str], source: str) -> InputError:
    """Say what would help, which depends on what stands above the first row of numbers."""
    heading = None
    for number, line in enumerate(lines[:_LINES_SEARCHED], 1):
        if any(_is_data(_split(line, delimiter)) for delimiter in _DELIMITERS):
            break
        if not _RULE.fullmatch(line) and not _COMMENT.match(line):
            heading = f"line {number} ({shorten(line.strip())!r})"
    else:
        return InputError(f"{source} holds no table of measurements in a known format")
    naming = (
        f"name each column as in {hint('columns', 'NAME' if heading else 'col1', 'time')}, with "
        f"the keys {KEYS_IN_BRIEF}"
    )
    if heading:
        cause = f"{heading} does not name epochs and measurements in a known way"
        return InputError(f"{source}: {cause}; {naming}")
    cells = line.split()
    programs = [name for name, widths in _PROGRAM_WIDTHS.items() if len(cells) in widths]
    formats = " or ".join(hint("format", name) for name in programs)
    if programs and all(map(is_number, cells)):
        naming = f"pass {formats} if it was made for that program, or else {naming}"
    return InputError(f"{source}: no header names the columns; {naming}")


def _find_header(
    lines: list[str], named: Collection[str], least: int = 2
) -> tuple[int, str, list[str]] | None:
    wanted = {simplified(name) for name in named}
    best, best_rank = None, (False, 0)
    for index, line in enumerate(lines[:_LINES_SEARCHED]):
        commented = bool(_COMMENT.match(line))
        splits = [(mark, _split(_uncommented(line), mark)) for mark in _DELIMITERS]
        if best and not commented and any(_is_data(cells) for _, cells in splits):
            break
        scores = [
            0 if _is_data(cells) else _header_score(cells, wanted, least) for _, cells in splits
        ]
        # Words between real delimiters are one heading, however many of them look like names.
        choice = int(np.argmax(scores[:-1])) if max(scores[:-1]) else -1
        rank = (not commented, scores[choice])
        if scores[choice] and rank >= best_rank:
            best, best_rank = (index, *splits[choice]), rank
    return best


def _refuse_second_header(
    lines: list[str], rows: list[Row], names: list[str], delimiter: str, source: str
) -> None:
    for number in range(rows[0][0], rows[-1][0]) if rows else ():
        if _COMMENT.match(line := lines[number - 1]):
            cells = _split(_uncommented(line), delimiter)
            roles = {parse_heading(cell).role for cell in cells[:MAX_COLUMNS]}
            is_header = len(cells) == len(names) and "time" in roles and roles & set(MEASURED)
            if is_header and cells != names:
                raise InputError(
                    f"{source}, line {number}: a second header; put each table in its own file"
                )


def _header_score(cells: list[str], wanted: set[str], least: int) -> int:
    cells = cells[: MAX_COLUMNS + 1]
    roles, wanted = [parse_heading(cell).role for cell in cells], wanted | ARCHIVE_HEADINGS
    matches = sum(
        bool({simplified(cell), simplified(re.split(r"[(\[]", cell)[0])} & wanted - {""})
        for cell in cells
    )
    known = matches + sum(role is not None for role in roles)
    known += sum(simplified(cell) in _ONLY_IN_HEADERS for cell in cells)
    names = {parse_heading(cell).name for cell in cells}
    known += all(names & {*OF_SKY_PLACES[n], SEXAGESIMAL_PARTS[n][0]} for n in ("ra", "dec"))
    return (
        known
        if known >= least and len(cells) > 1 and (matches or {"time", *MEASURED} & set(roles))
        else 0
    )


def _uncommented(line: str) -> str:
    return line.lstrip(" ").lstrip(_COMMENT_MARKS)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _WHITESPACE:
        return _words(line)
    if delimiter == "|":
        line = line.strip().removeprefix("|").removesuffix("|")
    elif delimiter == "&":
        line = re.sub(r"\\\\.*", "", line)
        return [untexed(cell) for cell in line.split("&")]
    try:
        quoted = '"' in line
        cells = next(_reader([line], delimiter)) if quoted else line.split(delimiter)
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _reader(lines: list[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _words(line: str) -> list[str]:
    line = _SPACED_DIGITS.sub(r"\1", PLUS_MINUS.sub("\u00b1", line))
    if not re.search(r'["(\[#]', line):
        return line.split()
    cells: list[list[str]] = []
    depth = 0  # of the brackets that the last cell has left open
    for word in _WORD.findall(line.split(" #")[0]):
        first = cells[-1][0] if cells else ""
        is_unit = word[0] in "([" and first and first[0] not in "(["
        if depth > 0 or (is_unit and not (len(cells[-1]) == 1 and is_number(first))):
            cells[-1].append(word)
        else:
            word = word[1:-1] if len(word) > 1 and word[0] == word[-1] == '"' else word
            depth = 0
            cells.append([word])
        depth += word.count("(") + word.count("[") - word.count(")") - word.count("]")
    return [" ".join(words) for words in cells]


def _is_value(cell: str) -> bool:
    if is_number(cell):
        return True
    return is_number(ungrouped(value_and_error(cell)[0])) or is_calendar_date(cell)


def _is_data(cells: list[str]) -> bool:
    values = sum(map(_is_value, cells))
    return values > 1 and 3 * values >= sum(map(bool, cells))


def _is_units_row(cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and any(map(parse_unit, cells))


def _rows(lines: list[str], start: int, delimiter: str, source: str) -> list[Row]:
    if delimiter in ",;" and not _NEEDS_CARE.search("".join(lines[start:])):  # as in a catalogue
        return [
            (number, line.split(delimiter))
            for number, line in enumerate(lines[start:], start + 1)
            if line[:1].isdigit() or not _RULE.fullmatch(line)
        ]
    rows = []
    index = start
    while index < len(lines):
        line, number = lines[index], index + 1
        index += 1
        if _COMMENT.match(line) or _RULE.fullmatch(line):
            continue
        # A spreadsheet keeps the line breaks of a cell, inside its quotes.
        while delimiter != _WHITESPACE and '"' in line and _ends_in_quotes(line, delimiter):
            if index == len(lines) or index - number > 20:
                raise InputError(f"{source}, line {number}: a quotation mark is never closed")
            if _is_data(_split(lines[index], delimiter)) and '"' not in lines[index]:
                raise InputError(f"{source}, line {number}: a quotation mark is not closed")
            line, index = f"{line} {lines[index]}", index + 1
        cells = _split(line, delimiter)
        if any(cells):
            rows.append((number, cells))
    return rows


def _ends_in_quotes(line: str, delimiter: str) -> bool:
    try:
        return len(list(_reader([line, "next"], delimiter))) == 1
    except csv.Error:
        return False


def _padded(row: Row, width: int, delimiter: str, source: str) -> list[str]:
    number, cells = row
    # A row that is short or long may have shifted, so only empty cells at its end are forgiven.
    if len(cells) < width or any(cells[width:]):
        advice = (
            "fill empty cells with --, and quote text that has spaces"
            if delimiter == _WHITESPACE
            else f"every row needs the same number of {delimiter!r}"
        )
        raise InputError(
            f"{source}, line {number}: {len(cells)} cells where the table has {width}; {advice}"
        )
    return cells[:width]


def _table(rows: list[Row], names: list[str], delimiter: str, source: str) -> tuple[Table, Places]:
    while names and not names[-1] and not any(any(cells[len(names) - 1 :]) for _, cells in rows):
        names = names[:-1]
    is_text = [
        not any(map(_is_value, cells))
        or (delimiter == _WHITESPACE and len(cells) != len(names) and not _is_data(cells))
        for _, cells in rows
    ]
    skipped = [number for (number, _), text in zip(rows, is_text, strict=True) if text]
    rows = [row for row, text in zip(rows, is_text, strict=True) if not text]
    if not rows:
        where = f" (line {skipped[0]} has no numbers)" if skipped else ""
        raise InputError(f"{source} has a header but no rows of measurements{where}")
    # What follows a new heading may be another star, or be in other units.
    if inside := [number for number in skipped if rows[0][0] < number < rows[-1][0]]:
        raise InputError(
            f"{source}, line {inside[0]}: text among the measurements; put each table in its own "
            "file, and start comments with #"
        )
    Places(source, np.array(skipped)).warn_left_out("line", "text, not measurements")
    width = len(names)
    whole = [
        row[1] if len(row[1]) == width else _padded(row, width, delimiter, source) for row in rows
    ]
    cells = np.array(whole, dtype=object)
    table = Table(meta={"delimiter": delimiter})
    for index, heading in enumerate(names):
        for name, column in _values_and_errors(heading or f"col{index + 1}", cells[:, index]):
            while name in table.columns:
                name += "_"
            check_characters(len(column) * max(map(len, column)), repr(name), source)
            table[name] = Column(column, dtype=object)
    return table, Places(source, np.array([number for number, _ in rows]))


def _values_and_errors(heading: str, cells: np.ndarray) -> list[tuple[str, Any]]:
    """Make two columns of a date or a measurement whose cells hold their errors too."""
    role = parse_heading(heading).role
    if role not in ("time", *MEASURED) or not re.search(r"\u00b1|\+/-|\\pm|\(", "".join(cells)):
        return [(heading, cells)]
    values, errors = zip(*map(value_and_error, cells), strict=True)
    return [(heading, list(values))] + [(f"e_{role}", list(errors))] * any(errors)
