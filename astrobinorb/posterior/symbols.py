"""What each quantity is called in print. Tables, web pages and figures all take it from here.

Symbols are in a small part of TeX, which Matplotlib knows too and which `tex_to_html` converts.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

import astropy.units as u


class Label(NamedTuple):
    """Words, which may hold the name of a user's instrument, and a symbol if there is one."""

    words: str
    symbol: str = ""


_LABELS = {
    "period": Label("Period", "P"),
    "eccentricity": Label("Eccentricity", "e"),
    "tau": Label("Phase of periastron", r"\tau"),
    "t_periastron": Label("Time of periastron", "T_0"),
    "t_node": Label("Secondary at the ascending node", r"T_\mathrm{node}"),
    "t_conjunction": Label("Conjunction, primary behind", r"T_\mathrm{I}"),
    "t_conjunction2": Label("Conjunction, secondary behind", r"T_\mathrm{II}"),
    "semimajor_axis": Label("Angular semimajor axis", "a"),
    "physical_axis": Label("Semimajor axis", "a"),
    "inclination": Label("Inclination", "i"),
    "omega": Label("Argument of periastron, secondary", r"\omega"),
    "omega1": Label("Argument of periastron, primary", r"\omega_1"),
    "node": Label("Ascending node, secondary", r"\Omega"),
    **{
        f"e_{wave}_omega{star}": Label("Eccentricity vector", rf"e\,\{wave}\,\omega{index}")
        for wave in ("cos", "sin")
        for star, index in (("", ""), ("1", "_1"))
    },
    **{constant: Label("Thiele-Innes constant", constant) for constant in "ABFG"},
    "gamma": Label("Systemic velocity", r"\gamma"),
    "gamma2": Label("Systemic velocity, secondary", r"\gamma_2"),
    "gamma_difference": Label("Difference of systemic velocities", r"\gamma_2 - \gamma"),
    "gamma3": Label("Systemic velocity, third star", r"\gamma_3"),
    "gamma3_difference": Label("Difference of systemic velocities", r"\gamma_3 - \gamma"),
    "rv_slope": Label("Slope of the velocity", r"\dot{\gamma}"),
    "rv_curvature": Label("Its rate of change", r"\ddot{\gamma}"),
    "K1": Label("Semi-amplitude, primary", "K_1"),
    "K2": Label("Semi-amplitude, secondary", "K_2"),
    "mass1": Label("Mass, primary", "M_1"),
    "mass2": Label("Mass, secondary", "M_2"),
    "total_mass": Label("Total mass", "M_1 + M_2"),
    "mass_ratio": Label("Mass ratio", "M_2 / M_1"),
    "mass_function": Label("Mass function", "f(M)"),
    "minimum_mass2": Label("Least mass, secondary", r"M_{2,\mathrm{min}}"),
    "mass1_sin3i": Label("Least mass, primary", r"M_1\,\sin^3 i"),
    "mass2_sin3i": Label("Least mass, secondary", r"M_2\,\sin^3 i"),
    "a1_sini": Label("Projected axis, primary", r"a_1\,\sin i"),
    "a2_sini": Label("Projected axis, secondary", r"a_2\,\sin i"),
    "parallax": Label("Parallax", r"\varpi"),
    "distance": Label("Distance", "d"),
    "photocentre_axis": Label("Semimajor axis, photocentre", "a_0"),
    "astrometric_mass_function": Label("Astrometric mass function", r"f_\mathrm{ast}"),
    "mass3": Label("Mass, third star", "M_3"),
    "minimum_mass3": Label("Least mass, third star", r"M_{3,\mathrm{min}}"),
    "inner_total_mass": Label("Mass, close pair", "M_1 + M_2"),
    "inner_mass_ratio": Label("Mass ratio, inner", r"q_\mathrm{in}"),
    "outer_mass_ratio": Label("Mass ratio, third star to pair", r"q_\mathrm{out}"),
    "outer_flux_ratio": Label("Flux ratio, third star to pair", "F_3 / (F_1 + F_2)"),
    "mutual_inclination": Label("Mutual inclination", r"\Phi"),
    "mutual_inclination_alternative": Label("Or, with one node turned", r"\Phi_\mathrm{alt}"),
    "wobble_axis": Label("Semimajor axis, wobble", r"a_\mathrm{w}"),
    "wobble_factor": Label("Wobble factor", "f"),
    "delay_amplitude": Label("Half range of the delay", r"A_\mathrm{LT}"),
    "clock_epoch": Label("Clock's minimum", r"T_\mathrm{c}"),
    "clock_period": Label("Clock's period", r"P_\mathrm{c}"),
    "period_change": Label("Its rate of change", r"\dot{P}_\mathrm{c}"),
    "delay_zero": Label("Clock's own delay", "D"),
    "delay_slope": Label("Its slope", r"\dot{D}"),
    "delay_curvature": Label("Its curvature", r"\ddot{D}"),
    "secondary_offset": Label("Offset of secondary minima", r"\Delta T_\mathrm{II}"),
    "flux_ratio": Label("Flux ratio", "F_2 / F_1"),
    "pm_ra_cosdec": Label("Proper motion, east", r"\mu_{\alpha*}"),
    "pm_dec": Label("Proper motion, north", r"\mu_\delta"),
    "acceleration_ra_cosdec": Label("Acceleration, east", r"\dot{\mu}_{\alpha*}"),
    "acceleration_dec": Label("Acceleration, north", r"\dot{\mu}_\delta"),
    "jerk_ra_cosdec": Label("Its rate of change, east", r"\ddot{\mu}_{\alpha*}"),
    "jerk_dec": Label("Its rate of change, north", r"\ddot{\mu}_\delta"),
}
_KINDS = {
    "rv": "velocities",
    "position": "positions",
    "scan": "scans",
    "delay": "timings",
    "relative_rv": "relative velocities",
}
#: These may end in an instrument's name.
_OF_INSTRUMENTS = {
    "offset": Label("Velocity offset", r"\Delta\gamma"),
    "rv_jitter": Label("Velocity jitter", r"\sigma_\mathrm{RV}"),
    "position_jitter": Label("Position jitter", r"\sigma_\mathrm{pos}"),
    "scan_jitter": Label("Scan jitter", r"\sigma_\mathrm{scan}"),
    "rv1_error_scale": Label("Error scale, primary", "s_1"),
    "rv2_error_scale": Label("Error scale, secondary", "s_2"),
    "rv3_error_scale": Label("Error scale, third star", "s_3"),
    "position_error_scale": Label("Error scale, positions", r"s_\mathrm{pos}"),
    "scan_error_scale": Label("Error scale, scans", r"s_\mathrm{scan}"),
    "relative_rv_jitter": Label("Relative velocity jitter", r"\sigma_\mathrm{rel}"),
    "relative_rv_error_scale": Label("Error scale, relative velocities", r"s_\mathrm{rel}"),
    "delay_offset": Label("Timing offset", r"\Delta T"),
    "delay_jitter": Label("Timing jitter", r"\sigma_\mathrm{T}"),
    "delay_error_scale": Label("Error scale, timings", r"s_\mathrm{T}"),
    "rv_error_scale": Label("Error scale, velocities", r"s_\mathrm{RV}"),
    **{
        f"{kind}_{form}": Label(f"{words}, {rows}", rf"\sigma_\mathrm{{{mark}}}")
        for kind, rows in _KINDS.items()
        for form, words, mark in (
            ("nightly", "Shared by a night", "n"),
            ("correlated", "Correlated noise", "c"),
            ("periodic", "Periodic signal", "p"),
        )
    },
}
#: The further parameters of correlated noise, by the ends of their names.
_OF_CORRELATED = {
    "_period": Label("its period", r"P_\mathrm{c}"),
    "_cycles": Label("its cycles", r"N_\mathrm{c}"),
}
_UNITS = {u.M_sun: r"M_\odot", u.au: r"\mathrm{au}", u.lsec: r"\mathrm{lt\,s}"}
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
        )
    },
    **{"varpi": "<var>&piv;</var>", "odot": "&odot;", "sin": "sin", "cos": "cos", ",": "&thinsp;"},
    **{"pm": "&plusmn;", "times": "&times;"},
}
_ACCENTS = {"dot": "&#x307;", "ddot": "&#x308;"}
_BOTH_SCRIPTS = re.compile(r"<sup>([^<]*)</sup><sub>([^<]*)</sub>")
_STACKED = (
    '<span style="display: inline-block; font-size: 72%; line-height: 1.05; '
    r'vertical-align: -0.4em; text-align: left; margin-left: 0.15em">\1<br>\2</span>'
)
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\,|.")


def label_of(name: str, among: Collection[str]) -> Label:
    """Return the label of one of an orbit's quantities, ``among`` which are all that it has."""
    if name == "omega" and "gamma" in among:  # beside velocities, a bare one is the primary's
        return _LABELS[name]._replace(symbol=r"\omega_2")
    if name == "total_mass" and "inner_period" in among:
        return _LABELS[name]._replace(symbol="M_1 + M_2 + M_3")
    for orbit, mark in (("inner", "in"), ("outer", "out")):
        if name not in _LABELS and (own := _LABELS.get(name.removeprefix(f"{orbit}_"))):
            return Label(f"{own.words} ({orbit})", rf"{own.symbol}^\mathrm{{{mark}}}")
    for ending, label in _OF_CORRELATED.items():
        oscillates = "_correlated" in name or "_periodic" in name
        if oscillates and name.endswith(ending) and name.removesuffix(ending) in among:
            whose = label_of(name.removesuffix(ending), among).words
            return label._replace(words=f"{whose}: {label.words}")
    for stem, label in _OF_INSTRUMENTS.items():
        if name.startswith(f"{stem}_"):
            return label._replace(words=f"{label.words} ({name.removeprefix(f'{stem}_')})")
    return (_LABELS | _OF_INSTRUMENTS).get(name, Label(name))


def of_one_instrument(name: str) -> bool:
    """Return whether a quantity's symbol alone would not tell it from others."""
    return name.startswith(tuple(f"{stem}_" for stem in _OF_INSTRUMENTS))


def unit_symbol(unit: u.UnitBase) -> str:
    """Return one of an orbit's units as journals print it."""
    factors = [
        _UNITS.get(base, rf"\mathrm{{{base}}}") + f"^{{{power}}}" * (power != 1)
        for base, power in zip(unit.bases, unit.powers, strict=True)
    ]
    return r"\,".join(factors)


def tex_to_html(tex: str) -> str:
    """Return one of this module's symbols, or a number with its errors, as HTML."""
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
