"""Summaries as text and as HTML, with digits that match the error bars."""

import html
import math
import textwrap
from typing import NamedTuple

import astropy.units as u
from astropy.table import QTable


class Line(NamedTuple):
    """One quantity, ready to print. The error bars are empty if it is fixed."""

    name: str
    median: str
    minus: str
    plus: str
    unit: str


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


def lines(summary: QTable) -> list[Line]:
    """Return the rows of a summary as text, with a period under a year in days."""
    found = []
    for row in summary:
        unit, scale = str(row["unit"]), 1.0
        if row["name"] == "period" and unit == "yr" and row["median"] < 1:
            unit, scale = "d", u.yr.to(u.day)
        bars = row["median"] - row["lower"], row["upper"] - row["median"]
        numbers = rounded(*(scale * value for value in (row["median"], *bars)))
        found.append(Line(str(row["name"]), *numbers, unit.replace("solMass", "M_sun")))
    return found


def as_text(heading: str, summary: QTable, remarks: list[str]) -> str:
    """Return a heading, an aligned table and the remarks."""
    rows = [
        (name, median, f"-{minus}" if minus else "", f"+{plus}" if plus else "fixed", unit)
        for name, median, minus, plus, unit in lines(summary)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = [
        f"  {name:<{widths[0]}}  {median:>{widths[1]}}  "
        f"{minus:>{widths[2]}} {plus:<{widths[3]}}  {unit}"
        for name, median, minus, plus, unit in rows
    ]
    wrapped = [textwrap.fill(remark, 99, subsequent_indent="  ") for remark in remarks]
    return "\n".join(line.rstrip() for line in (heading, *table, *wrapped))


def as_html(heading: str, summary: QTable, remarks: list[str]) -> str:
    """Return the same as `as_text`, for a notebook."""
    rows = []
    for line in lines(summary):
        name, median, minus, plus, unit = map(html.escape, line)
        bars = f"&minus;{minus} +{plus}" if plus else "fixed"
        rows.append(f"<tr><th>{name}</th><td>{median}</td><td>{bars}</td><td>{unit}</td></tr>")
    header = "<tr><th>Quantity</th><th>Median</th><th>68.3% interval</th><th>Unit</th></tr>"
    notes = "".join(f"<p>{html.escape(remark)}</p>" for remark in remarks)
    return (
        f"<div><p><strong>{html.escape(heading)}</strong></p>"
        f"<table><thead>{header}</thead><tbody>{''.join(rows)}</tbody></table>{notes}</div>"
    )
