"""The report's methods and references in LaTeX, and a document that gathers all its parts."""

import textwrap
from collections.abc import Sequence

from ..posterior.latex import as_comment, as_latex
from ..posterior.result import Result
from ..posterior.tex_text import escape_latex
from . import references
from .figures import Picture
from .methods import methods

METHODS, BIBLIOGRAPHY, RESIDUALS, DOCUMENT = (
    "methods.tex",
    "references.bib",
    "residuals.tex",
    "report.tex",
)
_LINE_WIDTH = 99
#: The document's text is this many inches wide. Figures are shrunk so that two fit a page.
_TEXT_WIDTH, _SHRUNK = 6.9, 0.75


def methods_sources(result: Result) -> dict[str, str]:
    """Return the paragraph of methods and its BibTeX entries, by their files' names."""
    text, version = methods(result), result.fit_info["version"]
    source = textwrap.fill(
        as_latex(text), _LINE_WIDTH, break_long_words=False, break_on_hyphens=False
    )
    reminder = as_comment(f"Needs natbib and {BIBLIOGRAPHY}. Add the references for your data.")
    entries = (references.bibtex(key, version) for key in references.cited_in(text))
    return {METHODS: f"{reminder}\n{source}\n", BIBLIOGRAPHY: "\n".join(entries)}


def _figure(picture: Picture) -> list[str]:
    width = min(_SHRUNK * picture.inches, _TEXT_WIDTH)
    size = rf"width={width:.2f}in,height=0.85\textheight,keepaspectratio"
    return [
        r"\begin{figure}[H]\centering",
        rf"\includegraphics[{size}]{{{picture.stem}.pdf}}",
        rf"\caption{{{escape_latex(picture.caption)}}}",
        r"\end{figure}",
    ]


def document(result: Result, pictures: Sequence[Picture], has_residuals: bool) -> str:
    """Return a document that shows the methods, the tables and the figures."""
    lines = [
        as_comment("Run pdflatex report, bibtex report, and pdflatex report twice more."),
        r"\documentclass[a4paper]{article}",
        rf"\usepackage[textwidth={_TEXT_WIDTH}in,vmargin=0.9in]{{geometry}}",
        r"\usepackage{float,graphicx}",
        r"\usepackage[round]{natbib}",
        r"\begin{document}",
        rf"\section*{{{escape_latex(result.setup.title)}}}",
        rf"\input{{{METHODS}}}",
        r"\bibliographystyle{plainnat}",
        rf"\bibliography{{{BIBLIOGRAPHY.removesuffix('.bib')}}}",
        r"\clearpage",
        r"\input{summary.tex}",
        *[rf"\input{{{RESIDUALS}}}"] * has_residuals,
        r"\clearpage",
        *(line for picture in pictures for line in _figure(picture)),
        r"\end{document}",
    ]
    return "\n".join([*lines, ""])
