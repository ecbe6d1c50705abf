"""Symbols and units in print: from the declarations' small part of TeX to HTML."""

import re

import astropy.units as u

from ..utils.phrases import Math, Phrase

_UNITS = {
    u.M_sun: r"M_\odot",
    u.M_jup: r"M_\mathrm{Jup}",
    u.au: r"\mathrm{au}",
    u.lsec: r"\mathrm{lt\,s}",
}
_AS_TEXT = {
    **{
        name: f"<var>&{name};</var>"
        for name in (
            "tau",
            "omega",
            "Omega",
            "gamma",
            "Delta",
            "sigma",
            "chi",
            "mu",
            "alpha",
            "delta",
            "Phi",
            "theta",
            "rho",
        )
    },
    **{"varpi": "<var>&piv;</var>", "odot": "&odot;", "sin": "sin", "cos": "cos", ",": "&thinsp;"},
    **{"pm": "&plusmn;", "times": "&times;", "circ": "&#x2218;"},
}
_ACCENTS = {"dot": "&#x307;", "ddot": "&#x308;"}
_BOTH_SCRIPTS = re.compile(r"<sup>([^<]*)</sup><sub>([^<]*)</sub>")
_STACKED = (
    '<span style="display: inline-block; font-size: 72%; line-height: 1.05; '
    r'vertical-align: -0.4em; text-align: left; margin-left: 0.15em">\1<br>\2</span>'
)
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\,|.")


def unit_phrase(unit: u.UnitBase) -> Phrase:
    """Return one of an orbit's units as journals print it."""
    factors = [
        _UNITS.get(base, rf"\mathrm{{{base}}}") + f"^{{{power}}}" * (power != 1)
        for base, power in zip(unit.bases, unit.powers, strict=True)
    ]
    return (Math(r"\,".join(factors)),)


def tex_to_html(tex: str) -> str:
    """Return a declared symbol, or a number with its errors, as HTML."""
    tokens = _TOKEN.findall(tex)[::-1]

    def item(upright: bool) -> str:
        token = tokens.pop()
        if token == "{":
            parts = []
            while tokens[-1] != "}":
                parts.append(item(upright))
            return "".join(parts) + tokens.pop()[:0]
        if token in "_^":
            tag = "sub" if token == "_" else "sup"
            return f"<{tag}>{item(upright)}</{tag}>"
        if token == r"\mathrm":
            return item(True)
        if token[1:] in _ACCENTS:
            return item(upright) + _ACCENTS[token[1:]]
        if token.isalpha():
            return token if upright else f"<var>{token}</var>"
        return _AS_TEXT.get(token[1:]) or {"-": "&minus;", "<": "&lt;", ">": "&gt;"}.get(
            token, token
        )

    parts = []
    while tokens:
        parts.append(item(False))
    return _BOTH_SCRIPTS.sub(_STACKED, "".join(parts))
