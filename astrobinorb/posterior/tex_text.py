"""Any text as ASCII that LaTeX prints with no package."""

import re
import unicodedata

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
    "\N{PRIME}": "$'$",
    "\N{DOUBLE PRIME}": "$''$",
    "\N{DEGREE SIGN}": r"$^\circ$",
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{CIRCLED DOT OPERATOR}": r"$\odot$",
    "\N{SUN}": r"$\odot$",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{HYPHEN}": "-",
    "\N{LEFT SINGLE QUOTATION MARK}": "`",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{LEFT DOUBLE QUOTATION MARK}": "``",
    "\N{RIGHT DOUBLE QUOTATION MARK}": "''",
    **{
        letter: f"{{\\{name}}}"
        for letter, name in zip(
            "\u00df\u00f8\u00d8\u00e6\u00c6\u0153\u0152\u0142\u0141\u0131",
            ("ss", "o", "O", "ae", "AE", "oe", "OE", "l", "L", "i"),
            strict=True,
        )
    },
}
#: The combining accents that LaTeX's default font has.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_LATIN_CAPITALS = {
    "alpha": "A", "beta": "B", "epsilon": "E", "zeta": "Z", "eta": "H", "iota": "I", "kappa": "K",
    "mu": "M", "nu": "N", "omicron": "O", "rho": "P", "tau": "T", "chi": "X",
}  # fmt: skip
_GREEK = {
    *_LATIN_CAPITALS,
    *("gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "upsilon", "phi", "psi", "omega"),
}


def escape_latex(text: str) -> str:
    """Return text that LaTeX prints as it stands, on one line."""
    return "".join(map(_escape_letter, unicodedata.normalize("NFC", text)))


def plain_ascii(text: str) -> str:
    """Return text for a fixed-width file: with no accents, and "?" for what ASCII lacks."""
    letters = (one for one in unicodedata.normalize("NFKD", text) if not unicodedata.combining(one))
    return "".join(letter if " " <= letter <= "~" else "?" for letter in letters)


def _greek(letter: str) -> str | None:
    """Greek letters are common in stars' names, and plain LaTeX has them in mathematics only."""
    found = re.fullmatch(
        r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(letter, "")
    )
    if not found or (name := found[2].lower().replace("lamda", "lambda")) not in _GREEK:
        return None
    if found[1] == "SMALL":
        return "o" if name == "omicron" else f"$\\{name}$"
    return _LATIN_CAPITALS.get(name, f"$\\{name.capitalize()}$")


def _escape_letter(letter: str) -> str:
    if known := _LATEX.get(letter) or _greek(letter):
        return known
    if not letter.isprintable():
        return " "
    if letter.isascii():
        return letter
    parts = unicodedata.normalize("NFKD", letter)
    base, marks = parts[0], parts[1:]
    if marks and base.isascii() and base.isalpha() and all(map(unicodedata.combining, marks)):
        accent = _ACCENTS.get(marks[0])
        return f"\\{accent}{{{base}}}" if accent else base
    if (
        parts != letter
    ):  # a raised digit, a ligature, or a letter of another alphabet with an accent
        plain = "".join(_escape_letter(part) for part in parts if not unicodedata.combining(part))
        return (
            f"\\textsuperscript{{{plain}}}"
            if "<super>" in unicodedata.decomposition(letter)
            else plain
        )
    return f"{{[}}U+{ord(letter):04X}]"
