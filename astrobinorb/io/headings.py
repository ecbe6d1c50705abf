"""What a column's heading says: which quantity, in which unit, counted from when."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import astropy.units as u

from .dates import checked_time_format

_VALUES = {
    "sep": "sep separation rho angsep angularseparation",
    "pa": "pa theta positionangle posangle posang",
    "east": "east raoff raoffset dra deltara dracosdec deltaracosdec deltaalpha deltae deast",
    "north": "north decoff decoffset ddec deltadec deltadelta deltan dnorth",
    "rv": "rv vrad vr hrv radvel radialvelocity vel velocity vhel vhelio rvel mnvel",
    "rv1": "rv1 rva rvp v1 va vr1 vrad1 hrv1 vel1 rvprim rvprimary primaryrv",
    "rv2": "rv2 rvb v2 vb vr2 vrad2 hrv2 vel2 rvsec rvsecondary secondaryrv",
}
_OTHERS = {
    "correlation": "correlation corr seppacorr radeccorr",
    "err_major": "errmajor errmaj sigmamaj sigmaj sigmamajor majoraxis major",
    "err_minor": "errminor errmin sigmamin sigmin sigmaminor minoraxis minor",
    "err_pa": "ellipsepa paellipse pamajor pamaj ellipseangle",
    "position_err": "positionerr poserr errpos epos sigmapos",
    "tangential_err": "tangentialerr errtan rhosigmatheta rhoetheta",
    "rv_err": "svrad errvel",
    "component": "component comp cmp",
    "instrument": "instrument instrumentid inst instr insname spectrograph",
}
_ERROR_WORDS = ("e", "err", "error", "sig", "sigma", "unc", "uncertainty", "std")
_DAY_COUNTS = re.compile(r"(?:[hb]?jd|[hb]?mjd|m[hb]jd|rjd|juliandate|julianday)")
_YEAR_NAMES = {
    "byear": "byear by besselian besselianyear besselianepoch bessyear bepoch epochb",
    "jyear": "jyear jy julianyear julianepoch jepoch epochj",
    "decimalyear": "decimalyear decyear",
}
_VAGUE_TIMES = "time t epoch ep date year yr obsdate dateobs obstime datetime ut utc utdate"

_ROLES = {
    spelling: f"{role}_err"
    for role, names in _VALUES.items()
    for name in names.split()
    for word in _ERROR_WORDS
    for spelling in (word + name, name + word)
} | {name: role for role, names in (_VALUES | _OTHERS).items() for name in names.split()}
_YEAR_FORMATS = {name: format for format, names in _YEAR_NAMES.items() for name in names.split()}

ROLES = ("time", *_VALUES, *(f"{role}_err" for role in _VALUES if role != "rv"), *_OTHERS)
MEASURED = tuple(_VALUES)
BARE_ERROR = "error of the previous column"

_GREEK = str.maketrans(
    {"\u03c1": "rho", "\u03b8": "theta", "\u03c3": "sigma", "\u03b4": "delta", "\u03b1": "alpha"}
)
_UNITS = {
    spelling: u.Unit(unit)
    for unit, spellings in {
        "arcsec": "arcsec arcsecs arcsecond arcseconds as \" '' \u2032\u2032 asec",
        "arcmin": "arcmin arcminutes ' \u2032",
        "mas": "mas milliarcsec milliarcsecond milliarcseconds",
        "uas": "uas \u03bcas microarcsec",
        "deg": "deg degs degree degrees \u00b0 o",
        "rad": "rad radian radians",
        "km/s": "km/s kms kms-1 km/sec kmps",
        "m/s": "m/s ms ms-1 m/sec mps",
        "cm/s": "cm/s cms-1",
        "d": "d day days",
        "yr": "yr year years",
    }.items()
    for spelling in spellings.split()
}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_OFFSET = re.compile(
    r"([a-z]*jd\w*?)\W{0,3}?([-+]) *(2[ ,.]?[34]\d\d[ ,.]?\d{3}(?:[.,]\d+)?)(?!\d)"
)
_SCALE = re.compile(r"(?<![a-z])(tdb|tt|tai|tcb|utc)(?![a-z])")


@dataclass(frozen=True)
class Heading:
    """A heading's meaning. ``remark`` is bracketed text that was not understood."""

    role: str | None
    unit: u.UnitBase | None = None
    time_format: str | None = None
    scale: str | None = None
    remark: str = ""


def simplified(text: str) -> str:
    """Return a name without its case, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", _folded(text))


def parse_unit(text: str) -> u.UnitBase | None:
    """Return the unit that people mean by ``text``, if it is one of angle, speed or time."""
    return _UNITS.get(re.sub(r"\\mathrm|\\rm|\\,|[\s^{}$.*()\[\]~]", "", _folded(text)))


def stated_offset(text: str) -> str | None:
    """Return the time format in text such as "HJD-2,400,000"."""
    match = _OFFSET.search(_folded(text).replace("(", " "))
    if match is None or match[2] == "+":
        return None
    digits = re.sub(r"\D", "", match[3])
    return checked_time_format(f"jd-{digits[:7]}.{digits[7:]}")


@lru_cache(maxsize=4096)
def parse_heading(heading: str) -> Heading:
    """Return what a heading such as "e_RV1", "rho (mas)" or "HJD-2450000" says."""
    text = _folded(heading[:200])
    if time := _time_heading(text):
        return time
    unit, remarks = None, []
    for inside in _BRACKETED.findall(text):
        if parse_unit(inside):
            unit = parse_unit(inside)
        elif inside.strip():
            remarks.append(inside)
    name = _BRACKETED.sub(" ", text).strip()
    # Brackets also hold parts of names, as in sigma(RV).
    if remarks and (role := _role(name + "".join(remarks)) or _role("".join(remarks) + name)):
        return Heading(role, unit)
    if unit is None and _role(name) is None:
        for gap in re.finditer(r"\s+in\s+|[\s_,/]+", name):
            if parse_unit(name[gap.end() :]):
                name, unit = name[: gap.start()], parse_unit(name[gap.end() :])
                break
    return Heading(_role(name), unit, remark=" ".join(remarks))


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().translate(_GREEK).replace("\u2212", "-")


def _role(name: str) -> str | None:
    key = simplified(name)
    if key in _ERROR_WORDS or name.strip() in ("\u00b1", "+/-", "+-"):
        return BARE_ERROR
    return _ROLES.get(key)


def _time_heading(text: str) -> Heading | None:
    scale = match[1] if (match := _SCALE.search(text)) else None
    offset = stated_offset(text)
    words = re.findall(r"[a-z]+", _SCALE.sub(" ", text)) or ["utc"] * (scale == "utc")
    units = [word for word in words[1:] if word in ("d", "day", "days", "yr", "year", "years")]
    whole = "".join(words)
    if whole in _YEAR_FORMATS or _DAY_COUNTS.fullmatch(whole) or whole in _VAGUE_TIMES.split():
        words, units = [whole], []
    words = [word for word in words if word not in units] or words
    telling = [word for word in words if word not in _VAGUE_TIMES.split() and word != "obs"]
    key = "".join(telling)
    if not words or (words == ["obs"]):
        return None
    if key in _YEAR_FORMATS or key + "year" in _YEAR_FORMATS:
        # A lone B or J is a magnitude, unless it qualifies a date.
        if len(key) == 1 and len(words) == 1 and not units:
            return None
        return Heading("time", None, _YEAR_FORMATS.get(key) or _YEAR_FORMATS[key + "year"], scale)
    if key and not _DAY_COUNTS.fullmatch(key):
        return None
    if offset is None and re.search(r"\d", text):
        # An offset that was not understood: the user has to state it.
        return Heading("time", None, "jd", scale, remark=text) if key else None
    return Heading("time", None, offset or ("mjd" if "m" in key else "jd" if key else None), scale)
