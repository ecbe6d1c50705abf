"""A summary as a table in plain LaTeX or in AASTeX."""

from .tex_text import escape_latex
from .typeset import Page, Phrase


def _phrase(phrase: Phrase) -> str:
    return "".join(f"${p}$" if j % 2 and p else escape_latex(p) for j, p in enumerate(phrase))


def _rows(page: Page) -> list[str]:
    return [
        " & ".join(
            [
                escape_latex(row.label.words),
                _phrase(("", row.label.symbol)),
                f"${row.value}$" + " (fixed)" * row.fixed,
                _phrase(row.unit),
            ]
        )
        + r" \\"
        for row in page.rows
    ]


def _notes(page: Page) -> str:
    return " ".join([*map(_phrase, page.notes), *(f"Warning: {_phrase(w)}" for w in page.warnings)])


def plain_table(page: Page) -> list[str]:
    """Return the lines of a table environment that needs no package."""
    return [
        r"\begin{table}",
        rf"\caption{{{escape_latex(page.heading)}.}}",
        r"\smallskip\centering\small\renewcommand{\arraystretch}{1.25}",
        r"\begin{tabular}{llll}",
        r"\hline\hline",
        r"Quantity & & Value & Unit \\",
        r"\hline",
        *_rows(page),
        r"\hline",
        r"\end{tabular}",
        rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {_notes(page)}}}",
        r"\end{table}",
    ]


def deluxetable(page: Page) -> list[str]:
    """Return the lines of an AASTeX table, as wide as both columns of a page."""
    return [
        r"\begin{deluxetable*}{llll}",
        rf"\tablecaption{{{escape_latex(page.heading)}}}",
        r"\tablehead{\colhead{Quantity} & \colhead{} & \colhead{Value} & \colhead{Unit}}",
        r"\startdata",
        *_rows(page),
        r"\enddata",
        rf"\tablecomments{{{_notes(page)}}}",
        r"\end{deluxetable*}",
    ]


STYLES = {"latex": plain_table, "aastex": deluxetable}
