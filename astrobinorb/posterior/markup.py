"""A summary in HTML, for a notebook and for the report's page. Users' text stays text."""

import html
import re

from ..quantities import declaration_of
from ..utils.phrases import Math, Phrase
from .paper_notes import CHI2_B
from .result import Result
from .summary import summary_page
from .symbols import tex_to_html
from .typeset import Row, grouped_rows

#: The names in the package's own remarks that print as symbols.
_NAMES = re.compile(r"\b(t_[a-z]+2?|omega1?|gamma|rv_slope)\b")
_HEADINGS = ("Quantity", "", "Median", "Best fit", "Unit", "Name")


def with_symbols(text: str, result: Result | None = None) -> Phrase:
    """Put the symbol for chi2_B; and, given a ``result``, those for some of its quantities."""
    pieces = re.split(r"(chi2_B(?= = ))", text)
    if len(pieces) > 1 or result is None or result.setup.observations is None:
        return tuple(CHI2_B if j % 2 else piece for j, piece in enumerate(pieces))
    pieces = _NAMES.split(text)
    symbols = [declaration_of(name, result.quantities).symbol for name in pieces[1::2]]
    pieces[1::2] = [Math(s) if s else name for s, name in zip(symbols, pieces[1::2], strict=True)]
    return tuple(pieces)


def heading_and_notes(result: Result) -> tuple[str, list[Phrase]]:
    """Return a summary's heading, and its remarks but for the warnings."""
    heading, _, remarks = summary_page(result, conventions=False)
    return heading, [with_symbols(r, result) for r in remarks if not r.startswith("Warning: ")]


def phrase_as_html(phrase: Phrase) -> str:
    """Return markup in which the text stays text."""
    return "".join(tex_to_html(p) if isinstance(p, Math) else html.escape(p) for p in phrase)


def _line(row: Row) -> str:
    cells = (
        html.escape(row.words),
        tex_to_html(row.symbol),
        tex_to_html(row.value) + " (fixed)" * row.fixed,
        tex_to_html(row.best),
        phrase_as_html(row.unit),
        f"<code>{html.escape(row.name)}</code>",
    )
    return f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def html_table(result: Result) -> str:
    """Return the rows in their groups, each with the name by which Python knows it."""
    head = "".join(f'<th scope="col">{text}</th>' for text in _HEADINGS)
    group_cell = f'<th scope="rowgroup" colspan="{len(_HEADINGS)}" style="text-align: left">'
    bodies = []
    for heading, rows in grouped_rows(result).items():
        first = f"<tr>{group_cell}{html.escape(heading)}</th></tr>" if heading else ""
        bodies.append(f"<tbody>{first}{''.join(map(_line, rows))}</tbody>")
    return f"<table><thead><tr>{head}</tr></thead>{''.join(bodies)}</table>"


def as_html(result: Result) -> str:
    """Return the heading, the table, the notes and the warnings, for a notebook."""
    heading, notes = heading_and_notes(result)
    notes += [("Warning: ", *with_symbols(warning)) for warning in result.warnings]
    below = "".join(f"<p>{phrase_as_html(note)}</p>" for note in notes)
    return f"<div><p><strong>{html.escape(heading)}</strong></p>{html_table(result)}{below}</div>"
