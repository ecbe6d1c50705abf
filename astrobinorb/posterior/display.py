"""Summaries as text, with digits that match the error bars."""

import math
import textwrap
from typing import NamedTuple

import astropy.units as u
from astropy.table import QTable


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


def rounded(median: float, minus: float, plus: float) -> tuple[str, str, str]:
    """Return the three numbers as text, to two digits of the smaller error bar."""
    smaller = min((bar for bar in (minus, plus) if bar > 0), default=0.0)
    if smaller == 0:
        return f"{median:.10g}", "", ""
    places = 1 - math.floor(math.log10(float(f"{smaller:.2g}")))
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


def lines(summary: QTable) -> list[Line]:
    """Return the rows of a summary as text, with a period under a year in days."""
    found = []
    for row in summary:
        unit, scale = str(row["unit"]), 1.0
        if row["name"].endswith("period") and unit == "yr" and row["median"] < 1:
            unit, scale = "d", u.yr.to(u.day)
        bars = row["median"] - row["lower"], row["upper"] - row["median"]
        numbers = rounded(*(scale * value for value in (row["median"], *bars)))
        relation = {"lower": ">", "upper": "<"}.get(row["limit"], "")
        if relation:
            limit = summary.meta["limits"][row["name"]]
            numbers = rounded_limit(scale * limit, scale * min(bars)), "", ""
        name, unit = str(row["name"]), unit.replace("solMass", "M_sun")
        found.append(Line(name, *numbers, unit, relation, summary.meta["angles"].get(name, "")))
    return found


def _unit_and_star(line: Line) -> str:
    return f"{line.unit} ({line.whose})" if line.whose else line.unit


def as_text(heading: str, summary: QTable, remarks: list[str]) -> str:
    """Return a heading, an aligned table and the remarks."""
    rows = [
        (x.name, x.number, x.minus and f"-{x.minus}", x.interval.split()[-1], _unit_and_star(x))
        for x in lines(summary)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = [
        f"  {name:<{widths[0]}}  {median:>{widths[1]}}  "
        f"{minus:>{widths[2]}} {plus:<{widths[3]}}  {unit}"
        for name, median, minus, plus, unit in rows
    ]
    wrapped = [textwrap.fill(remark, 99, subsequent_indent="  ") for remark in remarks]
    return "\n".join(line.rstrip() for line in (heading, *table, *wrapped))
