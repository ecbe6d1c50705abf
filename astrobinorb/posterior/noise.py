"""What ``noise="auto"`` has added to a fit: as a table, and in a few plain lines."""

from collections.abc import Iterator
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..engine.linear_terms import ACCELERATIONS, CLOCK, JERKS
from ..engine.noise.terms import CORRELATED, JITTER, NIGHTLY, PERIODIC, SCALE, Term
from ..fitting.orbit import OrbitSetup
from ..kinds.velocities import TREND
from ..models.motion import OWN_GAMMAS
from ..utils.messages import counted
from ..utils.statistics import SIGMA_LEVELS, weighted_quantile
from .display import rounded
from .result import Result

#: The name of the row that counts a robust fit's wrong rows.
WRONG_ROWS = "wrong_rows"
_FORMS = {
    JITTER: "a jitter",
    SCALE: "an error scale",
    NIGHTLY: "a term that each night or visit shares",
    CORRELATED: "a Gaussian process",
    PERIODIC: "a periodic signal",
}
#: For each setting that adds linear terms: the rows that it moves, and what its terms are.
_DRIFTS = {
    "trend": ("the velocities", dict(zip(TREND, ("a slope", "a curvature"), strict=True))),
    "separate_gamma": (
        "the velocities",
        {name: f"a zero point of star {star}'s own" for star, name in OWN_GAMMAS.items()},
    ),
    "period_change": ("the timings", {CLOCK[2]: "a steady change of period"}),
    "acceleration": (
        "the scans",
        {
            name: f"{what} to the {way}"
            for what, names in (("an acceleration", ACCELERATIONS), ("its change", JERKS))
            for name, way in zip(names, ("north", "east"), strict=True)
        },
    ),
}
#: Odds beyond these are not spelled out.
_CERTAIN = 1e6


class _Row(NamedTuple):
    name: str
    term: str
    data: str
    size: float
    lower: float
    upper: float
    unit: str
    log_odds: float


def _row(result: Result, name: str, term: str, data: str, log_odds: float) -> _Row:
    values = result.values(name)
    low, median, high = weighted_quantile(values.value, result.weights, SIGMA_LEVELS[1:4])
    return _Row(name, term, data, median, low, high, values.unit.to_string(), log_odds)


def _described(result: Result, term: Term) -> str:
    if term.form == PERIODIC:
        return f"{_FORMS[PERIODIC]} of {result.median(f'{term.name}_period').value:.5g} d"
    if term.form != CORRELATED:
        return _FORMS[term.form]
    period, cycles = (result.median(f"{term.name}_{end}").value for end in ("period", "cycles"))
    swing = f"a period near {float(f'{period:.2g}'):g} d, " if cycles > 1 else ""
    return f"{_FORMS[CORRELATED]} ({swing}fading over about {float(f'{period * cycles:.2g}'):g} d)"


def _rows(result: Result) -> Iterator[_Row]:
    if not isinstance(setup := result.setup, OrbitSetup):
        return
    odds = result.fit_info.get("noise", {}).get("log_odds", {})
    for term in setup.settings.noise_terms:
        yield _row(result, term.name, _described(result, term), term.whose, term.log_odds)
    for option, (data, terms) in _DRIFTS.items():
        names = [name for name in terms if option in odds and name in result.quantities]
        yield from (_row(result, name, terms[name], data, odds[option]) for name in names)
    if "robust" in odds and result.row_probabilities is not None:
        count = float(np.minimum(result.row_probabilities.sum(axis=0), 1).sum())
        what = "flipped, swapped or outlying rows"
        yield _Row(WRONG_ROWS, what, "all the rows", count, np.nan, np.nan, "", odds["robust"])


def noise_table(result: Result) -> QTable:
    """See `Posterior.noise`."""
    types = list(_Row.__annotations__.values())
    meta = {"stated_errors": result.fit_info.get("noise", {}).get("stated_errors")}
    return QTable(rows=list(_rows(result)) or None, names=_Row._fields, dtype=types, meta=meta)


def _size(row: _Row) -> str:
    if row.name == WRONG_ROWS:
        return f"about {row.size:.1f} of them"
    unit = shown = u.Unit(row.unit)
    if unit == u.arcsec or (u.km in unit.bases and abs(row.size) < 0.1):
        shown = u.mas if unit == u.arcsec else unit / u.km * u.m
    value, error = unit.to(shown) * np.array([row.size, (row.upper - row.lower) / 2])
    return "{} +/- {}".format(*rounded(value, error, error)) + f" {shown} on {row.data}".replace(
        "  ", " "
    )


def _odds(row: _Row) -> str:
    if row.log_odds > np.log(_CERTAIN):
        return "odds of over a million to 1"
    odds = float(f"{np.exp(row.log_odds):.2g}")
    return f"odds of {odds:,.10g} to 1" + ", but kept to be safe" * (odds < 1)


def noise_lines(result: Result) -> list[str]:
    """Return what a summary says of it."""
    if (notes := result.fit_info.get("noise")) is None:
        return []
    rows, lines = list(_rows(result)), []
    if stated := notes.get("stated_errors"):
        freedom = counted(stated["dof"], "degree")
        test = f"chi^2 = {stated['chi2']:.1f} for {freedom} of freedom, p = {stated['p_value']:.2g}"
        lines += [f"With the stated errors alone, {test}."] * bool(rows)
    lines += [f"Added {row.term}: {_size(row)} ({_odds(row)})." for row in rows]
    if effect := notes.get("effect"):
        lines.append(f"Added the effect {effect['effect']}, since {effect['cause']}.")
    return lines or ["No noise was added: the data call for none."]
