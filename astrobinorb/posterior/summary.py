"""What a summary says: its table, its heading and its remarks."""

from typing import TYPE_CHECKING

import numpy as np
from astropy.table import QTable

from ..fitting.orbit import OrbitSetup
from ..utils.statistics import SIGMA_LEVELS, weighted_quantile

if TYPE_CHECKING:
    from .core import Posterior

_LIMITS = ("lower", "upper", "lower_2sigma", "upper_2sigma")


def table(posterior: "Posterior", names: list[str] | None = None) -> QTable:
    """Return the medians and limits of the whole of a cloud."""
    setup, weights, rows = posterior._setup, posterior.weights, []
    limits = posterior._limits
    for name in setup.summary_names(list(posterior.names)) if names is None else names:
        values, unit = posterior._values(name).value, posterior._values(name).unit
        far_low, low, median, high, far_high = weighted_quantile(values, weights, SIGMA_LEVELS)
        mean = median + weights @ (values - median)
        std = np.sqrt(weights @ (values - mean) ** 2)
        label = "MJD" if name in setup.epoch_names else unit.to_string()
        limit = limits[name].kind if name in limits else ""
        rows.append((name, median, low, high, far_low, far_high, mean, std, label, limit))
    meta: dict[str, object] = {"probability": posterior.probability, "angles": dict(setup.whose)}
    meta["limits"] = {row[0]: limits[row[0]].value for row in rows if row[0] in limits}
    scale = {"time_scale": setup.time_scale} if setup.epoch_names else {}
    columns = ["name", "median", *_LIMITS, "mean", "std", "unit", "limit"]
    return QTable(rows=rows, names=columns, meta=meta | scale)


def scope(posterior: "Posterior") -> str:
    """Say how much of a posterior with several solutions its summary describes."""
    return (
        f"the most probable of {len(posterior.modes)} solutions only "
        f"({posterior.modes[0].probability:.1%} of the probability); see modes"
    )


def page(posterior: "Posterior") -> tuple[str, QTable, list[str]]:
    """Return the heading, the table and the remarks that describe the result."""
    setup, test = posterior._setup, posterior.goodness_of_fit
    heading = f"Posterior of {setup.title}: medians and 68.3% intervals"
    if posterior._quoted is not posterior:
        heading += f" of {scope(posterior)}"
    elif posterior._is_mode:
        heading += f" of one solution, with {posterior.probability:.1%} of the probability"
    remarks = [
        f"{test}. {test.note}".strip(),
        f"{posterior.effective_samples:,.0f} effective samples.",
    ]
    summary = table(posterior._quoted)
    if any(summary["limit"]):
        remarks.append(
            "Where a limit is shown, the data bound that side only. It holds with a probability "
            "of at least 97.7%, which depends on the prior."
        )
    if isinstance(setup, OrbitSetup):
        remarks += setup.remarks()
    if (comparison := posterior.parallax_comparison) is not None:
        remarks.append(
            f"The orbital parallax differs from the given {comparison['given']:.5g} by "
            f"{comparison['sigma']:+.1f} sigma (p = {comparison['p_value']:.2g})."
        )
    remarks += [f"Warning: {message}" for message in posterior.warnings]
    return heading, summary, remarks
