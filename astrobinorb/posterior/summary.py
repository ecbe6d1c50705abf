"""What a summary says: its table, its heading and its remarks."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..utils.statistics import SIGMA_LEVELS, weighted_mean, weighted_quantile
from . import comparison
from .display import DECIDE_UNITS, medians_in, shown_unit
from .noise import noise_lines
from .result import Result

_LIMITS = ("lower", "upper", "lower_2sigma", "upper_2sigma")


def summary_table(result: Result, names: list[str] | None = None) -> QTable:
    """Return the medians and limits of the whole of a cloud."""
    setup, weights, rows = result.setup, result.weights, []
    limits = result.limits
    for name in result.main_names if names is None else names:
        values, unit = result.values(name).value, result.values(name).unit
        far_low, low, median, high, far_high = weighted_quantile(values, weights, SIGMA_LEVELS)
        mean = median + weighted_mean(values - median, weights)
        std = np.sqrt(weighted_mean((values - mean) ** 2, weights))
        label = "MJD" if name in setup.epoch_names else unit.to_string()
        limit = limits[name].kind if name in limits else ""
        rows.append((name, median, low, high, far_low, far_high, mean, std, label, limit))
    meta: dict[str, object] = {"probability": result.probability, "angles": dict(setup.whose)}
    meta["limits"] = {row[0]: limits[row[0]].value for row in rows if row[0] in limits}
    scale = {"time_scale": setup.time_scale} if setup.epoch_names else {}
    columns = ["name", "median", *_LIMITS, "mean", "std", "unit", "limit"]
    return QTable(rows=rows, names=columns, meta=meta | scale)


def summary_units(result: Result, names: list[str]) -> dict[str, u.UnitBase]:
    """Return the unit in which an orbit's summary shows, or would show, each quantity."""
    deciding = [name for name in result.main_names if name.endswith(DECIDE_UNITS)]
    medians = medians_in(summary_table(result.quoted, list(dict.fromkeys([*names, *deciding]))))
    return {name: shown_unit(name, result.values(name).unit, medians) for name in names}


def scope(result: Result) -> str:
    """Say how much of a posterior with several solutions its summary describes."""
    return (
        f"the most probable of {len(result.modes)} solutions only "
        f"({result.modes[0].probability:.1%} of the probability); see modes"
    )


def summary_page(result: Result, conventions: bool = True) -> tuple[str, QTable, list[str]]:
    """Return the heading, the table and the remarks that describe the result."""
    setup, test = result.setup, result.goodness_of_fit
    heading = f"Posterior of {setup.title}: medians and 68.3% intervals"
    if result.quoted is not result:
        heading += f" of {scope(result)}"
    elif result.is_mode:
        heading += f" of one solution, with {result.probability:.1%} of the probability"
    remarks = [
        f"{test}. {test.note}".strip(),
        *noise_lines(result),
        f"{result.effective_samples:,.0f} effective samples.",
    ]
    summary = summary_table(result.quoted)
    if any(summary["limit"]):
        remarks.append(
            "Where a limit is shown, the data bound that side only. It holds with a probability "
            "of at least 97.7%, which depends on the prior."
        )
    if result.detected:
        remarks += setup.remarks() + (setup.conventions() if conventions else [])
    if added := result.fit_info.get("added_scales"):
        remarks.append(
            "The rows with large errors scatter more than a jitter explains, so the fit has "
            f"added {' and '.join(added)}."
        )
    remarks += comparison.remarks(result)
    if (found := result.parallax_comparison) is not None:
        remarks.append(
            f"The orbital parallax differs from the given {found['given']:.5g} by "
            f"{found['sigma']:+.1f} sigma (p = {found['p_value']:.2g})."
        )
    remarks += [f"Remark: {message}" for message in result.remarks]
    remarks += [f"Warning: {message}" for message in result.warnings]
    return heading, summary, remarks
