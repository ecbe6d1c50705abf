"""Tables in plain LaTeX or in AASTeX."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ..utils.phrases import Citation, Math, Phrase
from . import paper_notes
from .result import Result
from .tex_text import escape_latex, plain_ascii
from .typeset import grouped_rows

#: A float cannot run over a page. This many lines fit one with a caption and a note.
_LINES_IN_FLOAT = 42
#: LaTeX can hold few floats back, so they are flushed after this many.
_FLOATS_HELD = 8


class Table(NamedTuple):
    """``alignment`` has a letter for each column. The rows stand under headings, or under ""."""

    caption: Phrase
    alignment: str
    headings: Sequence[Sequence[Phrase]]
    groups: dict[str, list[list[Phrase]]]
    note: Phrase


def as_latex(phrase: Phrase) -> str:
    """Return source in which plain text stays text."""
    forms = {Math: "${}$", Citation: r"\citep{{{}}}"}
    return "".join(
        forms[type(piece)].format(piece) if type(piece) in forms else escape_latex(piece)
        for piece in phrase
        if piece
    )


def as_comment(text: str) -> str:
    """Return one line that the author sees and the reader does not."""
    return f"% {plain_ascii(text)}"


def _line(cells: Sequence[Phrase]) -> str:
    return " & ".join(map(as_latex, cells)) + r" \\"


def _group_line(table: Table, heading: str) -> str:
    return rf"\multicolumn{{{len(table.alignment)}}}{{l}}{{\textit{{{escape_latex(heading)}}}}} \\"


def _bodies(table: Table) -> Iterator[list[str]]:
    """Yield the body of each float. A group is cut only if it is longer than a whole one."""
    body: list[str] = []
    count = 0
    for heading, rows in table.groups.items():
        for start in range(0, len(rows), _LINES_IN_FLOAT):
            piece = rows[start : start + _LINES_IN_FLOAT]
            if body and count + len(piece) >= _LINES_IN_FLOAT:
                yield body
                body, count = [], 0
            body += [r"\hline"] + [_group_line(table, heading)] * bool(heading)
            body += map(_line, piece)
            count += len(piece) + 1
    yield body


def _in_floats(table: Table, one_float: Callable[[Table, list[str]], list[str]]) -> list[str]:
    """Return the lines of one float, or of several that share a number and one note."""
    lines, bodies = [], list(_bodies(table))
    for number, body in enumerate(bodies):
        caption = ("Continued",) if number else table.caption
        note = table.note if number == len(bodies) - 1 else ()
        own = one_float(table._replace(caption=caption, note=note), body)
        lines += [own[0], r"\addtocounter{table}{-1}", *own[1:]] if number else own
        lines += [r"\clearpage"] * (number % _FLOATS_HELD == _FLOATS_HELD - 1)
    return lines


def _plain_float(table: Table, body: list[str]) -> list[str]:
    has_stacked_errors = any("^{+" in line for line in body)
    return [
        r"\begin{table*}",
        rf"\caption{{{as_latex(table.caption)}.}}",
        r"\smallskip\centering\footnotesize",
        rf"\renewcommand{{\arraystretch}}{{{1.35 if has_stacked_errors else 1.1}}}",
        rf"\begin{{tabular}}{{{table.alignment}}}",
        r"\hline\hline",
        *map(_line, table.headings),
        *body,
        r"\hline",
        r"\end{tabular}",
        *[rf"\par\smallskip\parbox{{\linewidth}}{{{as_latex(table.note)}}}"] * bool(table.note),
        r"\end{table*}",
    ]


def _aastex_float(table: Table, body: list[str]) -> list[str]:
    heads = (
        " & ".join(rf"\colhead{{{as_latex(cell)}}}" for cell in line) for line in table.headings
    )
    head = r" \\ ".join(heads)
    return [
        rf"\begin{{deluxetable*}}{{{table.alignment}}}",
        rf"\tablecaption{{{as_latex(table.caption)}}}",
        rf"\tablehead{{{head}}}",
        r"\startdata",
        *body[1:],  # it draws the first rule itself
        r"\enddata",
        *[rf"\tablecomments{{{as_latex(table.note)}}}"] * bool(table.note),
        r"\end{deluxetable*}",
    ]


def plain_table(table: Table) -> list[str]:
    """Return the lines of a table that needs no package."""
    return _in_floats(table, _plain_float)


def deluxetable(table: Table) -> list[str]:
    """Return the lines of an AASTeX table."""
    return _in_floats(table, _aastex_float)


STYLES = {"latex": plain_table, "aastex": deluxetable}


def summary_source(result: Result, style: str, epochs: str | None) -> str:
    """Return the table of results. Any warnings head the file as comments."""
    groups: dict[str, list[list[Phrase]]] = {
        heading: [
            [
                (row.words,),
                (Math(row.symbol),),
                (Math(row.value), " (fixed)" * row.fixed),
                (Math(row.best),),
                row.unit,
            ]
            for row in rows
        ]
        for heading, rows in grouped_rows(result, epochs).items()
    }
    headings = [[(text,) for text in ("Quantity", "Symbol", "Median", "Best fit", "Unit")]]
    table = Table(paper_notes.caption(result), "lllll", headings, groups, paper_notes.note(result))
    warnings = [as_comment(f"Warning: {warning}") for warning in result.warnings]
    return "\n".join([*warnings, *STYLES[style](table), ""])
