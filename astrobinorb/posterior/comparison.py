"""The odds of an eccentric orbit against a circular one, and of a trend against none.

Each model's evidence lacks the same factor, that of the unbounded priors, which cancels.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.table import QTable

from ..fitting.orbit import OrbitSetup
from ..utils.phrases import Math, Remark
from .result import Result

#: Where a fit's ``fit_info`` keeps the records.
KEY = "model_comparison"
_QUESTIONS = {
    "eccentric": "Eccentric against circular",
    "trend": "A trend against none",
    "period_change": "A change of the clock's period against none",
}


def record(rival: OrbitSetup, found: Result | None) -> dict[str, Any]:
    """Return what is kept of one model's fit; ``found`` is None if nothing in it fits."""
    return {
        "eccentric": not rival.circular,
        "trend": rival.settings.trend,
        **({"period_change": rival.settings.period_change} if rival.layout.timings else {}),
        "log_evidence": found.fit_info["log_mean_weight"] if found else -np.inf,
        "error": found.fit_info["log_mean_weight_error"] if found else 0.0,
        "p_value": found.goodness_of_fit.p_value if found else 0.0,
    }


def comparison_table(result: Result) -> QTable | None:
    """See `Posterior.model_comparison`."""
    if not (records := result.fit_info.get(KEY)):
        return None
    table = QTable(rows=records, names=list(records[0]))
    table["log_evidence"] -= table["log_evidence"].max()
    table.rename_column("log_evidence", "log_bayes_factor")
    odds = np.exp(table["log_bayes_factor"])
    table["probability"] = odds / odds.sum()
    for name in [name for name in _QUESTIONS if name in table.colnames]:
        richer, log_odds = np.asarray(table[name]) > 0, np.asarray(table["log_bayes_factor"])
        if richer.any() and not richer.all():
            table.meta[f"probability_{name}"] = float(table["probability"][richer].sum())
            sides = [np.logaddexp.reduce(log_odds[r]) - np.log(r.sum()) for r in (richer, ~richer)]
            table.meta[f"log_bayes_factor_{name}"] = float(sides[0] - sides[1])
    return table[np.argsort(-table["log_bayes_factor"], kind="stable")]


def remarks(result: Result) -> Iterator[str]:
    """Say what the comparison found, if one was made."""
    if (table := comparison_table(result)) is None:
        return
    questions = {name: words for name, words in _QUESTIONS.items() if name in table.colnames}
    if result.setup.family == "multiple":
        first = result.setup.constraints.orbits[0][:-1]
        questions["eccentric"] = f"An eccentric {first} orbit against a circular one"
    if result.setup.family == "single":
        del questions["eccentric"]
    for name, question in questions.items():
        if (chance := table.meta.get(f"probability_{name}")) is not None:
            shown = "over 99.9%" if chance > 0.999 else "under 0.1%" if chance < 0.001 else ""
            factor = table.meta[f"log_bayes_factor_{name}"]
            rest = f", a probability of {shown or f'{chance:.1%}'}."
            printed = f"{question}: ", Math(rf"\mathrm{{ln}}\,B = {factor:+.1f}"), rest
            yield Remark(f"{question}: ln B = {factor:+.1f}{rest}", printed)
        elif name != "trend" or result.setup.layout.velocities is not None:
            yield Remark(f"{question}: the data are too few to fit both.")
