"""Summaries as text, with digits that match the error bars."""

import math
import re
import textwrap
from collections.abc import Mapping
from typing import NamedTuple

import astropy.units as u
from astropy.table import QTable

from ..quantities import grouped

#: In solar masses, the limit of hydrogen burning. A lighter body is given in Jupiter's masses.
_LIGHTEST_STAR = 0.075
#: How the names end of the quantities on which the units of others depend.
DECIDE_UNITS = ("K1", "K2", "delay_amplitude")
_MASS_OF_BODY = re.compile(r"(minimum_)?mass(\d|_[A-Z]\w*|_[a-z])")


class Line(NamedTuple):
    """One quantity, ready to print. The error bars are empty if it is fixed, or a limit."""

    name: str
    value: str
    minus: str
    plus: str
    unit: str
    relation: str = ""  # "<" or ">" before a limit
    whose: str = ""

    @property
    def number(self) -> str:
        """The median, or the limit with its sign."""
        return f"{self.relation} {self.value}".strip()

    @property
    def interval(self) -> str:
        """The error bars, or why there are none."""
        if self.plus:
            return f"\N{MINUS SIGN}{self.minus} +{self.plus}"
        return "limit" if self.relation else "fixed"


def decimal_places(error: float) -> int:
    """Return the decimals that give two digits of an error: negative from a hundred on."""
    return 1 - math.floor(math.log10(float(f"{error:.2g}")))


def rounded(median: float, minus: float, plus: float) -> tuple[str, str, str]:
    """Return the three numbers as text, to two digits of the smaller error bar."""
    smaller = min((bar for bar in (minus, plus) if bar > 0), default=0.0)
    if smaller == 0:
        return f"{median:.10g}", "", ""
    places = decimal_places(smaller)
    if places > 12 or places < -6:
        digits = max(math.floor(math.log10(abs(median) or smaller)) + places, 1)
        return f"{median:.{min(digits, 16)}e}", f"{minus:.1e}", f"{plus:.1e}"
    centre, below, above = (
        f"{round(v, places) + 0.0:.{max(places, 0)}f}" for v in (median, minus, plus)
    )
    return centre, below, above


def rounded_limit(limit: float, bar: float) -> str:
    """Return a limit to two digits, or more if the distribution is narrower than that."""
    step = min(abs(limit) or bar, 10 * bar)
    return rounded(limit, step, step)[0]


def medians_in(summary: QTable) -> dict[str, float]:
    """Return what a summary quotes for each quantity: its limit, or else its median."""
    medians = dict(zip(summary["name"].tolist(), summary["median"].tolist(), strict=True))
    return medians | summary.meta["limits"]


def shown_unit(name: str, unit: u.UnitBase, medians: Mapping[str, float]) -> u.UnitBase:
    """Return the unit that spares the reader leading zeros, given the summary's ``medians``."""
    size = abs(medians[name])
    if not unit.bases:  # some saved files have error scales with a factor for their unit
        return u.one
    if name.endswith("period") and unit == u.yr and size < 1:
        return u.day
    if name == "a1_sini" and "delay_amplitude" in medians:
        return u.lsec
    if unit == u.arcsec and size < 1:
        return u.mas
    if unit == u.M_sun and _MASS_OF_BODY.fullmatch(name) and 0 < size < _LIGHTEST_STAR:
        return u.M_jup
    amplitudes = [median for other, median in medians.items() if other.endswith(("K1", "K2"))]
    if u.km in unit.bases and max(amplitudes, default=1) < 1:
        return unit * u.m / u.km
    return unit


def lines(summary: QTable, orbit: bool = True) -> list[Line]:
    """Return the rows of a summary as text. Those of an ``orbit`` are in their `shown_unit`."""
    found, medians = [], medians_in(summary)
    for row in summary:
        unit, scale = str(row["unit"]), 1.0
        if unit != "MJD" and (orbit or row["name"].endswith("period")):
            shown = shown_unit(str(row["name"]), u.Unit(unit), medians)
            unit, scale = shown.to_string().replace(" / ", "/"), u.Unit(unit).to(shown)
        bars = row["median"] - row["lower"], row["upper"] - row["median"]
        numbers = rounded(*(scale * value for value in (row["median"], *bars)))
        relation = {"lower": ">", "upper": "<"}.get(row["limit"], "")
        if relation:
            limit = summary.meta["limits"][row["name"]]
            numbers = rounded_limit(scale * limit, scale * min(bars)), "", ""
        name = str(row["name"])
        for astropy_name, usual in (("solMass", "M_sun"), ("jupiterMass", "M_Jup"), ("AU", "au")):
            unit = unit.replace(astropy_name, usual)
        found.append(Line(name, *numbers, unit, relation, summary.meta["angles"].get(name, "")))
    return found


def _unit_and_star(line: Line) -> str:
    return f"{line.unit} ({line.whose})" if line.whose else line.unit


def as_text(heading: str, summary: QTable, remarks: list[str], *, orbit: bool) -> str:
    """Return a heading, an aligned table and the remarks. An ``orbit`` has its rows in groups."""
    rows = [
        (x.name, x.number, x.minus and f"-{x.minus}", x.interval.split()[-1], _unit_and_star(x))
        for x in lines(summary, orbit)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = {
        name: f"  {name:<{widths[0]}}  {median:>{widths[1]}}  "
        f"{minus:>{widths[2]}} {plus:<{widths[3]}}  {unit}"
        for name, median, minus, plus, unit in rows
    }
    table = list(aligned.values())
    if orbit:
        groups = grouped(list(aligned)).items()
        table = [
            line for group, own in groups for line in ("", group, *map(aligned.__getitem__, own))
        ]
        table.append("")
    wrapped = [textwrap.fill(remark, 99, subsequent_indent="  ") for remark in remarks]
    return "\n".join(line.rstrip() for line in (heading, *table, *wrapped))
