"""Visual orbits as lines of the Sixth Catalog of Orbits of Visual Binary Stars, with an ephemeris.

The columns are those of its one-line file (Hartkopf, Mason & Worley 2001, AJ 122, 3472).
"""

import re
from typing import TYPE_CHECKING, NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..fitting.orbit import OrbitSetup
from ..models.curves import curves, one_orbit
from ..posterior.prediction import DRAWS, position_of
from ..posterior.result import Result
from ..posterior.tex_text import plain_ascii
from ..posterior.typeset import LONG_PERIOD
from ..utils.epochs import quiet_leap_seconds, to_days
from ..utils.sky import precession_to_j2000, to_polar
from ..utils.statistics import SIGMA_LEVELS, weighted_quantile

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord

#: The catalogue's years are Besselian.
_BESSELIAN_DAYS = 365.242198781
_YEARS_AHEAD = 5
#: Its field holds no more years, so longer periods are in centuries.
_MOST_YEARS = 9999.0
_WIDTH = 264


class _Field(NamedTuple):
    """The first column (from 1) and the width of a value and of its error, and their decimals."""

    column: int
    width: int
    error_column: int
    error_width: int
    decimals: int


_FIELDS = {
    "period": _Field(82, 11, 95, 10, 6),
    "semimajor_axis": _Field(106, 9, 117, 8, 5),
    "inclination": _Field(126, 8, 135, 8, 4),
    "node": _Field(144, 8, 154, 8, 4),
    "t_periastron": _Field(163, 12, 177, 10, 6),
    "eccentricity": _Field(188, 8, 197, 8, 6),
    "omega": _Field(206, 8, 215, 8, 4),
}
_HEADINGS = {
    **{1: "RA,Dec (J2000)", 20: "WDS", 31: "Name", 46: "ADS", 52: "HD", 59: "HIP"},
    **{67: "V1", 74: "V2", 82: "P", 95: "error", 106: "a", 117: "error", 126: "i", 135: "error"},
    **{144: "Node", 154: "error", 163: "T", 177: "error", 188: "e", 197: "error"},
    **{206: "omega", 215: "error", 224: "EQNX", 229: "LAST"},
}
#: Where each identifier goes, and how a star's names give it.
_IDENTIFIERS = (
    (20, 10, r"(\d{5}[+-]\d{4})"),
    (46, 5, r"\bADS[ _]*(\d{1,5})(?!\d)"),
    (52, 6, r"\bHD[ _]*(\d{1,6})(?!\d)"),
    (59, 6, r"\bHIP[ _]*0*(\d{1,6})(?!\d)"),
)


def visual_orbits(result: Result[OrbitSetup]) -> list[str]:
    """Return how the names begin of each orbit whose seven elements the summary has."""
    orbits, names = result.setup.constraints.hierarchy.orbits, set(result.main_names)
    # A size that follows only from the masses is not that of a visual orbit.
    orbits = tuple(o for o in orbits if f"{o}semimajor_axis" in result.setup.constraints.amplitudes)
    return [orbit for orbit in orbits if names >= {orbit + name for name in _FIELDS}]


def _line(cells: dict[int, str]) -> str:
    line = " " * _WIDTH
    for column, text in cells.items():
        line = line[: column - 1] + text + line[column - 1 + len(text) :]
    return line


def _number(value: float, width: int, decimals: int) -> str:
    """Return a number with as many decimals as fit; or the catalogue's lone point, for none."""
    texts = (f"{value:#{width}.{places}f}" for places in range(decimals, -1, -1))
    return next((text for text in texts if len(text) == width), ".".rjust(width - decimals))


def _in_catalogue_units(
    name: str, value: u.Quantity, error: u.Quantity, period: u.Quantity, scale: str
) -> tuple[float, float, str]:
    """Return a value, its error and the letter of their unit."""
    in_years = period > LONG_PERIOD
    if name == "semimajor_axis":
        unit, letter = (u.arcsec, "a") if in_years or value >= 1 * u.arcsec else (u.mas, "m")
        return value.to_value(unit), error.to_value(unit), letter
    if name == "period":
        days, letter = (_BESSELIAN_DAYS, "y") if in_years else (1.0, "d")
        if value.to_value(u.day) > _MOST_YEARS * _BESSELIAN_DAYS:
            days, letter = 100 * _BESSELIAN_DAYS, "c"
        return value.to_value(u.day) / days, error.to_value(u.day) / days, letter
    if name == "t_periastron":
        time = Time(value.value, format="mjd", scale=scale)
        if in_years:
            return time.byear, error.value / _BESSELIAN_DAYS, "y"
        return value.value + 0.5, error.value, "d"  # JD - 2,400,000
    return value.value % 360, error.value, ""


def _name(result: Result[OrbitSetup], orbit: str) -> str:
    pair = f" {orbit[:-1]}" if orbit else ""
    return plain_ascii(result.setup.title)[: max(14 - len(pair), 0)] + pair[:14]


def _identification(
    result: Result[OrbitSetup], orbit: str, star: "SkyCoord | None"
) -> dict[int, str]:
    setup = result.setup
    cells = {31: _name(result, orbit), 69: ".", 76: "."}
    if star is not None:
        ra = star.icrs.ra.to_string(u.hourangle, sep="", precision=2, pad=True)
        cells[1] = ra + star.icrs.dec.to_string(sep="", precision=1, pad=True, alwayssign=True)
    names = f"{setup.title} ; {[setup.observations.meta.get(k) for k in ('wds', 'identifiers')]}"
    for column, width, pattern in _IDENTIFIERS:
        found = re.search(pattern, names, re.IGNORECASE | re.ASCII)
        cells[column] = (found[1] if found else ".").ljust(width)
    return cells


def _is_of_j2000(result: Result[OrbitSetup]) -> bool:
    """Whether the angles are; they are not if a file's angles of date could not be precessed."""
    return result.setup.observations.meta.get("precessed") is not False


def _elements_line(result: Result[OrbitSetup], orbit: str, star: "SkyCoord | None") -> str:
    setup, best, quoted = result.setup, result.best_quantities, result.quoted
    cells = _identification(result, orbit, star)
    for name, field in _FIELDS.items():
        values = quoted.values(orbit + name)
        spread = np.ptp(weighted_quantile(values.value, quoted.weights, SIGMA_LEVELS[1:4:2])) / 2
        value, error, letter = _in_catalogue_units(
            name, best[orbit + name], spread * values.unit, best[f"{orbit}period"], setup.time_scale
        )
        if name == "node" and setup.constraints.knows_node(orbit):
            letter = "*"
        cells[field.column] = (
            _number(value, field.width, field.decimals).ljust(field.width) + letter
        )
        cells[field.error_column] = (
            _number(error, field.error_width, field.decimals)
            if error > 0
            else ".".rjust(field.error_width - field.decimals)
        )
    last = max(part.table["time"].max().byear for part in setup.layout.parts)
    return _line(cells | {224: "2000" * _is_of_j2000(result), 229: f"{int(last):4d}"})


def catalogue_lines(result: Result[OrbitSetup]) -> str:
    """Return a line of headings, and the best fit of each visual orbit with its errors."""
    star = position_of(result.setup)
    lines = [_elements_line(result, orbit, star) for orbit in visual_orbits(result)]
    return "\n".join([_line(_HEADINGS).rstrip(), *lines, ""])


def _half_width(values: np.ndarray) -> np.ndarray:
    return np.ptp(np.quantile(values, SIGMA_LEVELS[1:4:2], axis=0), axis=0) / 2


def ephemeris(result: Result[OrbitSetup], first_year: int | None = None) -> str:
    """Return the position angle and separation at the start of some years, by default from now."""
    setup, star = result.setup, position_of(result.setup)
    with quiet_leap_seconds():
        first = int(Time.now().byear) if first_year is None else first_year
    time = Time(first + np.arange(_YEARS_AHEAD + 1.0), format="byear", scale="tt")
    days, turn = to_days(time) - setup.origin, np.zeros(len(time))
    equinox = "in the frame of the measurements"
    if star is not None and _is_of_j2000(result):
        turn, equinox = precession_to_j2000(star.icrs.ra.rad, star.icrs.dec.rad, time), "of date"
    lines = [
        f"# The best fit at Besselian years, with half the 68.3% intervals. Angles are {equinox}.",
        "# Name             Year  theta (deg)    error  rho (arcsec)     error",
    ]
    draws = result.quoted.parameters_at(result.quoted.rows(DRAWS))
    for orbit in visual_orbits(result):
        best, drawn = (curves(one_orbit(v, orbit), days) for v in (result.best_values, draws))
        rho, theta = to_polar(best["east"][0], best["north"][0])
        separations, angles = to_polar(drawn["east"], drawn["north"])
        turned = (angles - theta + np.pi) % (2 * np.pi) - np.pi
        columns = np.degrees(theta - turn) % 360, np.degrees(_half_width(turned)), rho
        lines += [
            f"  {_name(result, orbit):<14} {year:6.1f} {angle:12.2f} {angle_error:8.2f} "
            f"{separation:13.6f} {error:9.6f}"
            for year, angle, angle_error, separation, error in zip(
                time.byear, *columns, _half_width(separations), strict=True
            )
        ]
    return "\n".join([*lines, ""])
