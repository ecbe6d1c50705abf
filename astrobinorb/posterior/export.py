"""Summaries and draws in the forms that other programs take."""

import os
import re
import unicodedata
from pathlib import Path
from typing import Any

from astropy.table import QTable

from ..exceptions import InputError
from ..io.atomic import atomic_path
from .display import lines

_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\N{MINUS SIGN}": "$-$",
}
_LATIN_CAPITALS = {
    "alpha": "A", "beta": "B", "epsilon": "E", "zeta": "Z", "eta": "H", "iota": "I", "kappa": "K",
    "mu": "M", "nu": "N", "omicron": "O", "rho": "P", "tau": "T", "chi": "X",
}  # fmt: skip


def escape_latex(text: str) -> str:
    """Return text that LaTeX prints as it stands, on one line."""
    return "".join(map(_escape_letter, unicodedata.normalize("NFC", text)))


def _escape_letter(letter: str) -> str:
    """Greek letters are common in stars' names, and plain LaTeX has them in mathematics only."""
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL":
            return "o" if name == "omicron" else f"$\\{name}$"
        return _LATIN_CAPITALS.get(name, f"$\\{name.capitalize()}$")
    return _LATEX.get(letter, letter if letter.isprintable() else " ")


def _mathematical(number: str) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", number)


def as_latex(heading: str, summary: QTable, remarks: list[str]) -> str:
    """Return a table environment that needs no package."""
    rows = []
    for line in lines(summary):
        median, minus, plus = map(_mathematical, (line.number, line.minus, line.plus))
        value = f"${median}$" if line.relation else f"${median}$ (fixed)"
        value = f"${{{median}}}_{{-{minus}}}^{{+{plus}}}$" if plus else value
        unit = r"$M_\odot$" if line.unit == "M_sun" else escape_latex(line.unit)
        rows.append(rf"{escape_latex(line.label)} & {value} & {unit} \\")
    caption = escape_latex(" ".join([f"{heading}.", *remarks]))
    top = [
        r"\begin{table}",
        rf"\caption{{{caption}}}",
        r"\centering",
        r"\renewcommand{\arraystretch}{1.3}",
    ]
    head = [r"\begin{tabular}{lll}", r"\hline", r"Quantity & Value & Unit \\", r"\hline"]
    return "\n".join([*top, *head, *rows, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def write_summary(
    heading: str, summary: QTable, remarks: list[str], path: str | os.PathLike[str], overwrite: bool
) -> None:
    """Write ECSV or LaTeX, as the suffix says."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".ecsv", ".tex"):
        raise InputError(f"a summary is written as .ecsv or .tex, not as {Path(path).name}")
    with (
        atomic_path(path, overwrite=overwrite) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        if suffix == ".tex":
            file.write(as_latex(heading, summary, remarks))
        else:
            summary.meta.update(title=heading, remarks=remarks)
            summary.write(file, format="ascii.ecsv")


def to_arviz(draws: dict[str, Any]) -> Any:
    """Return Quantities as the one chain of an ArviZ posterior, with their units as attributes."""
    try:
        import arviz
    except ImportError:
        raise ImportError("to_arviz needs ArviZ: pip install arviz") from None
    chain = {name.replace("/", "_"): values for name, values in draws.items()}
    arrays = {name: values.value[None] for name, values in chain.items()}
    old_style = arviz.__version__.startswith("0.")
    groups: dict[str, Any] = {"posterior": arrays}
    data = arviz.from_dict(**groups) if old_style else arviz.from_dict(groups)
    for name, values in chain.items():
        data.posterior[name].attrs["units"] = values.unit.to_string()
    return data
