"""The rows of a summary as a paper prints them, for LaTeX, web pages and notebooks alike."""

import re
from collections import Counter
from typing import NamedTuple

import astropy.units as u
from astropy.table import Row as TableRow

from ..exceptions import InputError
from ..fitting.clock import CLOCK_EPOCH
from ..quantities import Declaration, declaration_of, grouped
from ..utils.epochs import J2000, MJD_ZERO
from ..utils.phrases import Phrase
from .display import medians_in, rounded, rounded_limit, shown_unit
from .result import Result
from .summary import summary_table
from .symbols import unit_phrase

#: Error bars that differ by less than this share of their mean are given as one.
_SYMMETRIC = 0.1
#: Visual orbits longer than this have their epochs in years, as their observers give them.
LONG_PERIOD = 5 * u.yr


class Row(NamedTuple):
    """One quantity. The ``value``, with its errors or its relation, and the ``best`` are TeX."""

    name: str
    words: str
    symbol: str
    value: str
    best: str
    unit: Phrase
    fixed: bool


class _Display(NamedTuple):
    """How a summary's numbers are shown: times ``scale``, plus ``shift``."""

    unit: Phrase
    scale: float = 1.0
    shift: float = 0.0


def mathematical(number: str) -> str:
    """Return a number's text with any exponent as a power of ten."""
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", number)


def with_errors(median: float, minus: float, plus: float) -> str:
    """Return a median and its error bars in TeX."""
    if abs(plus - minus) <= _SYMMETRIC * (plus + minus) / 2:
        minus = plus = (plus + minus) / 2
    value, below, above = map(mathematical, rounded(median, minus, plus))
    if not above:
        return value
    return rf"{value} \pm {above}" if above == below else f"{{{value}}}^{{+{above}}}_{{-{below}}}"


def _display(row: TableRow, medians: dict[str, float], result: Result, years: bool) -> _Display:
    name, setup = str(row["name"]), result.setup
    if setup.observations is None:
        return _Display((str(row["unit"]),))
    if name not in setup.epoch_names:
        shown = shown_unit(name, u.Unit(row["unit"]), medians)
        return _Display(unit_phrase(shown), u.Unit(row["unit"]).to(shown))
    if years and name != CLOCK_EPOCH:
        scale = u.day.to(u.yr)
        return _Display(("Julian year",), scale, 2000 - scale * (J2000 - MJD_ZERO))
    return _Display((f"JD ({setup.time_scale.upper()})",), 1.0, MJD_ZERO)


def labels_of(result: Result, names: list[str]) -> dict[str, Declaration]:
    """Return the words and the symbol of each quantity. No two symbols are alike."""
    if result.setup.observations is None:
        return {name: Declaration(name, u.one, name) for name in names}
    found = {name: declaration_of(name, result.quantities) for name in names}
    # Instruments can differ only in letters that a symbol cannot hold.
    counts, seen = Counter(label.symbol for label in found.values()), Counter[str]()
    for name, label in found.items():
        if label.symbol and counts[label.symbol] > 1:
            seen[label.symbol] += 1
            symbol = f"({label.symbol})_{{{seen[label.symbol]}}}"
            found[name] = Declaration(name, label.unit, label.words, symbol)
    return found


def in_years(result: Result) -> bool:
    """Return whether epochs are given in years by default."""
    is_visual = result.setup.observations is not None and "node" in result.quantities
    return bool(is_visual and result.quoted.median("period") > LONG_PERIOD)


def _names_in_print(result: Result) -> list[str]:
    """Return the summary's names. An orbit with no node is the primary's, as is the custom."""
    names = result.quoted.main_names
    if result.setup.observations is not None and "omega1" in names and "node" not in names:
        return [name for name in names if name not in ("omega", "t_node")]
    return names


def grouped_rows(result: Result, epochs: str | None = None) -> dict[str, list[Row]]:
    """Return a summary's rows under their headings, with ``epochs`` as "jd" or "year"."""
    if epochs not in (None, "jd", "year"):
        raise InputError(f"epochs must be 'jd' or 'year', not {epochs!r}")
    years = in_years(result) if epochs is None else epochs == "year"
    names = _names_in_print(result)
    summary, labels = summary_table(result.quoted, names), labels_of(result, names)
    medians, best = medians_in(summary), result.best_quantities
    # To give the orbit back, the best fit needs the digits that correlated error bars hide.
    sharpness = result.setup.conditional_errors(result.best_values, result.modes[0].quantities)
    rows = {}
    for name, row in zip(names, summary, strict=True):
        unit, scale, shift = _display(row, medians, result, years)
        minus, plus = scale * (row["median"] - row["lower"]), scale * (row["upper"] - row["median"])
        if row["limit"]:
            limit = rounded_limit(scale * summary.meta["limits"][name], min(minus, plus))
            value = f"{'>' if row['limit'] == 'lower' else '<'} {mathematical(limit)}"
        else:
            value = with_errors(scale * row["median"] + shift, minus, plus)
        step = (minus + plus) / 2
        if name in sharpness:
            step = min(step, scale * sharpness[name].to_value(best[name].unit))
        at_best = mathematical(rounded(scale * best[name].value + shift, step, step)[0])
        fixed = bool(not row["limit"] and minus == plus == 0)
        rows[name] = Row(name, labels[name].words, labels[name].symbol, value, at_best, unit, fixed)
    groups = {"": names} if result.setup.observations is None else grouped(names)
    return {heading: [rows[name] for name in own] for heading, own in groups.items()}
