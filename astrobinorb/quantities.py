"""Each quantity of a fit, declared once: its unit, what it is called in print, and its place.

Priors, summaries, tables, figures, the command and batches all read these. Symbols are in a small
part of TeX, which Matplotlib knows too.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import astropy.units as u

from .engine.linear_terms import ORBITS
from .engine.trees import MOST_ORBITS, STAR

KM_S, MAS_YR = u.km / u.s, u.mas / u.yr
#: The time from the origin of tau to the epoch of a trend. Only an effect that uses it has it.
TREND_EPOCH = "trend_epoch"


@dataclass(frozen=True)
class Declaration:
    """One quantity. ``unit`` is that of its prior, and of the engine's draws but for angles."""

    name: str
    unit: u.UnitBase
    words: str
    symbol: str = ""
    #: The heading that a summary lists it under, and its place there.
    group: str = "Others"
    place: int = 0
    #: Whether `Priors` takes one for it; and whether that may be one exact value.
    has_prior: bool = False
    may_be_exact: bool = False
    #: Whether it may be negative.
    signed: bool = False
    #: Whether it is an epoch, held as an MJD.
    is_epoch: bool = False
    #: Whether each instrument may have its own, whose name then ends in the instrument's.
    per_instrument: bool = False
    #: The star that an angle belongs to, where a reader could take it for the other's.
    whose: str = ""


_DECLARED: dict[str, Declaration] = {}
#: The headings of a summary, in order.
GROUPS = (
    *("Masses", "Orbit", "Inner orbit", "Outer orbit", "Clock", "Velocities"),
    *("Distance and motion", "Light", "Calibration", "Noise", "Others"),
)
#: For each of a triple's orbits: its word, and its mark on a symbol.
_OF_ORBIT = dict(zip(ORBITS, (("inner", "in"), ("outer", "out")), strict=True))
#: How the names of any orbit's quantities begin; and the name of a labelled star's mass.
_ORBIT = re.compile(r"(inner|outer|[A-Z][A-Za-z0-9]*|[b-i])_")
_MASS = re.compile(rf"(minimum_)?mass_({STAR.pattern})")
#: So much of an instrument's name goes into a symbol.
_LONGEST_MARK = 12
#: The heading of a labelled orbit, before its name.
_OF_LABEL = "Orbit of "
#: The number of every star that a system can have.
STAR_NUMBERS = range(1, MOST_ORBITS + 2)
STAR_WORDS = {n: f"star {n}" for n in STAR_NUMBERS} | {
    1: "primary",
    2: "secondary",
    3: "third star",
}
#: The further parameters of a Gaussian process, by the ends of their names.
_OF_PROCESS = {
    "_period": (u.day, "period", "P"),
    "_cycles": (u.one, "coherence in cycles", "N"),
}
_SHARED_NOISE = (
    ("nightly", "Shared by a night", "night"),
    ("correlated", "Gaussian process", "GP"),
    ("periodic", "Periodic signal", "per"),
)


def declare(group: str, *rows: Declaration | Iterable[Declaration]) -> None:
    """Add quantities at the end of a group. Those in one list keep the order that a fit gives."""
    place = max((known.place for known in _DECLARED.values() if known.group == group), default=0)
    for row in rows:
        place += group != "Noise"  # its terms stay in the order in which they were added
        for new in [row] if isinstance(row, Declaration) else row:
            _DECLARED[new.name] = replace(new, group=group, place=place)


def declare_noise(
    stem: str, unit: u.UnitBase, noun: str, plural: str, mark: str, has_priors: bool = True
) -> None:
    """Declare the terms of noise of one kind of data, whose names begin with ``stem``."""
    white = (
        Declaration(
            f"{stem}_jitter", unit, f"{noun.capitalize()} jitter", rf"\sigma_\mathrm{{{mark}}}"
        ),
        Declaration(
            f"{stem}_error_scale", u.one, f"Error scale, {plural}", rf"s_\mathrm{{{mark}}}"
        ),
    )
    terms = [replace(term, has_prior=has_priors) for term in white] + [
        Declaration(
            f"{stem}_{form}", unit, f"{words}, {plural}", rf"\sigma_\mathrm{{{mark},{short}}}"
        )
        for form, words, short in _SHARED_NOISE
    ]
    declare("Noise", [replace(term, per_instrument=True) for term in terms])


def split_orbit(name: str) -> tuple[str, str]:
    """Return how a name begins if it is one orbit's, as with "inner_" or "AB_", and the rest."""
    found = _ORBIT.match(name) if name not in _DECLARED else None
    return (found[0], name[found.end() :]) if found else ("", name)


def _of_orbit(orbit: str, plain: Declaration) -> Declaration:
    """Return a quantity as one of several orbits has it."""
    word, mark = _OF_ORBIT.get(orbit, (orbit[:-1], orbit[:-1]))
    group = plain.group
    if group in ("Orbit", "Inner orbit", "Outer orbit"):
        group = f"{word.capitalize()} orbit" if orbit in ORBITS else _OF_LABEL + word
    symbol = f"({plain.symbol})" if re.search(r"[+/^]|\\,", plain.symbol) else plain.symbol
    words, symbol = f"{plain.words} ({word})", rf"{symbol}^\mathrm{{{mark}}}"
    return replace(plain, name=orbit + plain.name, words=words, symbol=symbol, group=group)


def _of_instrument(instrument: str, plain: Declaration) -> Declaration:
    """Return a quantity as one instrument has it. Only letters and digits are safe in a symbol."""
    mark = re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", instrument))[:_LONGEST_MARK]
    script = "^" if "_" in plain.symbol else "_"
    symbol = rf"{plain.symbol}{script}\mathrm{{{mark}}}" if mark else plain.symbol
    words = f"{plain.words} ({instrument})"
    return replace(plain, name=f"{plain.name}_{instrument}", words=words, symbol=symbol)


def declaration_of(name: str, among: Collection[str] = ()) -> Declaration:
    """Return any quantity's, also one orbit's or one instrument's, ``among`` a fit's names."""
    if name == "omega" and "gamma" in among:  # beside velocities, a bare one is the primary's
        return replace(_DECLARED[name], symbol=r"\omega_2")
    if name == "total_mass" and "inner_period" in among:
        return replace(_DECLARED[name], symbol="M_1 + M_2 + M_3")
    if name == "total_mass" and any(map(_MASS.fullmatch, among)):
        return replace(_DECLARED[name], symbol=r"M_\mathrm{tot}")
    if name in _DECLARED:
        return _DECLARED[name]
    if found := _MASS.fullmatch(name):
        like, words = (("mass1", "Mass"), ("minimum_mass2", "Minimum mass"))[bool(found[1])]
        symbol = rf"M_\mathrm{{{found[2]}{',min' * bool(found[1])}}}"
        return replace(_DECLARED[like], name=name, words=f"{words}, {found[2]}", symbol=symbol)
    orbit, rest = split_orbit(name)
    if orbit and (rest in _DECLARED or rest.startswith("wobble_axis_")):
        return _of_orbit(orbit, declaration_of(rest))
    for ending, (unit, words, letter) in _OF_PROCESS.items():
        process = name.removesuffix(ending)
        if process != name and process in among and ("_correlated" in name or "_periodic" in name):
            whole = declaration_of(process, among)
            symbol = whole.symbol.replace(r"\sigma", letter)
            return replace(
                whole, name=name, unit=unit, words=f"{whole.words}: {words}", symbol=symbol
            )
    for stem, plain in _DECLARED.items():
        if plain.per_instrument and name.startswith(f"{stem}_"):
            return _of_instrument(name.removeprefix(f"{stem}_"), plain)
    return Declaration(name, u.one, name)


def is_declared(name: str) -> bool:
    """Return whether some fit could have a quantity of this name."""
    return isinstance(name, str) and declaration_of(name).group != Declaration.group


def unit_of(name: str) -> u.UnitBase:
    """Return a declared quantity's unit."""
    return declaration_of(name).unit


def declared() -> list[Declaration]:
    """Return all that have been declared, in the order of a summary."""
    return sorted(_DECLARED.values(), key=lambda known: (GROUPS.index(known.group), known.place))


def in_orbits(names: Collection[str], orbits: Sequence[str]) -> list[str]:
    """Return the names of some of an orbit's quantities, in each of several orbits."""
    return [orbit + name for orbit in orbits for name in names]


def grouped(names: Sequence[str]) -> dict[str, list[str]]:
    """Return the names under their headings, with the masses and the period first."""
    each = [declaration_of(name, names) for name in names]
    labelled = dict.fromkeys(known.group for known in each if known.group not in GROUPS)
    order = [*GROUPS[: (end := GROUPS.index("Clock"))], *labelled, *GROUPS[end:]]
    groups: dict[str, list[str]] = {}
    for known in sorted(each, key=lambda known: (order.index(known.group), known.place)):
        groups.setdefault(known.group, []).append(known.name)
    return groups


_Q = Declaration
declare(
    "Masses",
    [
        _Q("mass1", u.M_sun, "Mass, primary", "M_1", has_prior=True),
        _Q("mass2", u.M_sun, "Mass, secondary", "M_2"),
        _Q("mass3", u.M_sun, "Mass, third star", "M_3"),
    ],
    [
        _Q("inner_total_mass", u.M_sun, "Mass, close pair", "M_1 + M_2"),
        _Q("total_mass", u.M_sun, "Total mass", "M_1 + M_2", has_prior=True),
    ],
    [
        _Q("mass_ratio", u.one, "Mass ratio", "M_2 / M_1"),
        _Q("inner_mass_ratio", u.one, "Mass ratio, inner", r"q_\mathrm{in}"),
        _Q("outer_mass_ratio", u.one, "Mass ratio, third star to pair", r"q_\mathrm{out}"),
        _Q("minimum_mass2", u.M_sun, "Minimum mass, secondary", r"M_{2,\mathrm{min}}"),
        _Q("minimum_mass3", u.M_sun, "Minimum mass, third star", r"M_{3,\mathrm{min}}"),
        _Q("mass1_sin3i", u.M_sun, "Minimum mass, primary", r"M_1\,\sin^3 i"),
        _Q("mass2_sin3i", u.M_sun, "Minimum mass, secondary", r"M_2\,\sin^3 i"),
    ],
    [
        _Q("mass_function", u.M_sun, "Mass function", "f(M)"),
        _Q("astrometric_mass_function", u.M_sun, "Astrometric mass function", r"f_\mathrm{ast}"),
    ],
)
declare(
    "Orbit",
    _Q("period", u.day, "Period", "P", has_prior=True),
    _Q("eccentricity", u.one, "Eccentricity", "e", has_prior=True),
    _Q("semimajor_axis", u.arcsec, "Angular semimajor axis", "a"),
    _Q("physical_axis", u.au, "Semimajor axis", r"a_\mathrm{au}"),
    _Q("photocentre_axis", u.arcsec, "Semimajor axis, photocentre", "a_0", has_prior=True),
    [
        _Q("a1_sini", u.au, "Projected axis, primary", r"a_1\,\sin i"),
        _Q("a2_sini", u.au, "Projected axis, secondary", r"a_2\,\sin i"),
    ],
    _Q("delay_amplitude", u.s, "Half range of the delay", r"A_\mathrm{LT}"),
    _Q("inclination", u.deg, "Inclination", "i", has_prior=True, may_be_exact=True),
    _Q("omega", u.deg, "Argument of periastron, secondary", r"\omega", whose="secondary"),
    _Q("omega1", u.deg, "Argument of periastron, primary", r"\omega_1", whose="primary"),
    _Q("node", u.deg, "Ascending node, secondary", r"\Omega"),
    _Q("t_periastron", u.day, "Time of periastron", "T_0", is_epoch=True),
    _Q("t_node", u.day, "Secondary at the ascending node", r"T_\mathrm{node}", is_epoch=True),
    [
        _Q("t_conjunction", u.day, "Conjunction, primary behind", r"T_\mathrm{I}", is_epoch=True),
        _Q(
            "t_conjunction2",
            u.day,
            "Conjunction, secondary behind",
            r"T_\mathrm{II}",
            is_epoch=True,
        ),
    ],
    _Q("tau", u.one, "Phase of periastron", r"\tau"),
    [
        _Q(
            f"e_{wave}_omega{star}",
            u.one,
            f"Eccentricity vector, {wave}",
            rf"e\,\{wave}\,\omega{index}",
        )
        for wave in ("cos", "sin")
        for star, index in (("", ""), ("1", "_1"))
    ],
    [_Q(constant, u.arcsec, "Thiele-Innes constant", constant) for constant in "ABFG"],
)
#: An inner orbit's own quantities come after all those that any orbit has, with its effects'.
_LAST = 1000
for _name, _group, _unit, _words, _symbol in (
    ("wobble_axis", "Inner orbit", u.arcsec, "Semimajor axis, wobble", r"a_\mathrm{w}"),
    ("primary_axis", "Inner orbit", u.arcsec, "Semimajor axis, primary", "a_1"),
    ("secondary_axis", "Inner orbit", u.arcsec, "Semimajor axis, secondary", "a_2"),
    ("wobble_factor", "Inner orbit", u.one, "Wobble factor", "f"),
    ("mutual_inclination", "Outer orbit", u.deg, "Mutual inclination", r"\Phi"),
    (
        "mutual_inclination_alternative",
        "Outer orbit",
        u.deg,
        "Mutual inclination, one node turned",
        r"\Phi_\mathrm{alt}",
    ),
):
    _DECLARED[_name] = _Q(_name, _unit, _words, _symbol, _group, _LAST)
# In a deeper hierarchy it ends in the name of the pair whose light it moves.
_DECLARED["wobble_axis"] = replace(_DECLARED["wobble_axis"], per_instrument=True)


def _zero_point(name: str, unit: u.UnitBase, words: str, symbol: str) -> Declaration:
    return Declaration(name, unit, words, symbol, has_prior=True, signed=True)


declare(
    "Clock",
    [
        _Q("clock_epoch", u.day, "Clock's minimum", r"T_\mathrm{c}", is_epoch=True),
        _Q("clock_period", u.day, "Clock's period", r"P_\mathrm{c}"),
    ],
    _Q("period_change", u.s / u.yr, "Rate of the clock's period", r"\dot{P}_\mathrm{c}"),
    [
        _zero_point("delay_zero", u.s, "Clock's own delay", "D"),
        _zero_point("delay_slope", u.s / u.yr, "Slope of that delay", r"\dot{D}"),
        _zero_point("delay_curvature", u.s / u.yr**2, "Curvature of that delay", r"\ddot{D}"),
        replace(
            _zero_point("delay_offset", u.s, "Timing offset", r"\Delta T"), per_instrument=True
        ),
    ],
    _zero_point("secondary_offset", u.s, "Offset of secondary minima", r"\Delta T_\mathrm{II}"),
    _Q("primary_minimum", u.day, "Next primary minimum", is_epoch=True),
    _Q("secondary_minimum", u.day, "Next secondary minimum", is_epoch=True),
)
declare(
    "Velocities",
    [
        _Q("K1", KM_S, "Semi-amplitude, primary", "K_1", has_prior=True),
        _Q("K2", KM_S, "Semi-amplitude, secondary", "K_2", has_prior=True),
    ],
    [
        _zero_point("gamma", KM_S, "Systemic velocity", r"\gamma"),
        _Q("gamma2", KM_S, "Systemic velocity, secondary", r"\gamma_2"),
        _Q("gamma3", KM_S, "Systemic velocity, third star", r"\gamma_3"),
        *(
            _Q(f"gamma{n}", KM_S, f"Systemic velocity, star {n}", rf"\gamma_{n}")
            for n in STAR_NUMBERS[3:]
        ),
        _Q("gamma_difference", KM_S, "Difference of systemic velocities", r"\gamma_2 - \gamma"),
        *(
            _Q(
                f"gamma{n}_difference",
                KM_S,
                "Difference of systemic velocities",
                rf"\gamma_{n} - \gamma",
            )
            for n in STAR_NUMBERS[2:]
        ),
    ],
    _zero_point("rv_slope", KM_S / u.yr, "Slope of the velocity", r"\dot{\gamma}"),
    _zero_point("rv_curvature", KM_S / u.yr**2, "Curvature of the velocity", r"\ddot{\gamma}"),
    [
        _Q("offset", KM_S, "Velocity offset", r"\Delta\gamma", signed=True, per_instrument=True),
        _zero_point("rv_offset", KM_S, "Any velocity offset", r"\Delta\gamma"),
    ],
)
declare(
    "Distance and motion",
    [
        _Q("parallax", u.arcsec, "Parallax", r"\varpi", has_prior=True),
        _Q(
            "parallax_offset",
            u.arcsec,
            "Offset of the parallax",
            r"\Delta\varpi",
            per_instrument=True,
        ),
    ],
    _Q("distance", u.pc, "Distance", "d"),
    [
        _Q("pm_ra_cosdec", MAS_YR, "Proper motion, east", r"\mu_{\alpha*}", per_instrument=True),
        _Q("pm_dec", MAS_YR, "Proper motion, north", r"\mu_\delta", per_instrument=True),
    ],
    [
        _Q("acceleration_ra_cosdec", MAS_YR / u.yr, "Acceleration, east", r"\dot{\mu}_{\alpha*}"),
        _Q("acceleration_dec", MAS_YR / u.yr, "Acceleration, north", r"\dot{\mu}_\delta"),
    ],
    [
        _Q("jerk_ra_cosdec", MAS_YR / u.yr**2, "Jerk, east", r"\ddot{\mu}_{\alpha*}"),
        _Q("jerk_dec", MAS_YR / u.yr**2, "Jerk, north", r"\ddot{\mu}_\delta"),
    ],
    [
        _Q("ra_offset", u.arcsec, "Position offset, east", r"\Delta\alpha*", per_instrument=True),
        _Q("dec_offset", u.arcsec, "Position offset, north", r"\Delta\delta", per_instrument=True),
        _Q("radial_motion", u.yr**-1, "Radial proper motion", r"\mu_r"),
    ],
)
declare(
    "Light",
    [
        _Q("flux_ratio", u.one, "Flux ratio", "F_2 / F_1", has_prior=True, may_be_exact=True),
        _Q(
            "outer_flux_ratio",
            u.one,
            "Flux ratio, third star to pair",
            "F_3 / (F_1 + F_2)",
            has_prior=True,
            may_be_exact=True,
        ),
    ],
)
declare("Others", _Q(TREND_EPOCH, u.day, "Epoch of the trend"))
declare_noise("rv", KM_S, "velocity", "velocities", "RV")
declare_noise("position", u.arcsec, "position", "positions", "pos")
declare_noise("absolute_position", u.arcsec, "absolute position", "absolute positions", "abs")
declare_noise("scan", u.arcsec, "scan", "scans", "scan")
declare_noise("relative_rv", KM_S, "relative velocity", "relative velocities", "rel")
declare_noise("delay", u.s, "timing", "timings", "T")
declare(
    "Noise",
    [
        _Q(f"rv{star}_error_scale", u.one, f"Error scale, {word}", f"s_{star}", per_instrument=True)
        for star, word in STAR_WORDS.items()
    ],
)
