"""What the report of a star with no orbit leads with: the companions that are ruled out."""

import warnings
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..exceptions import DataWarning, InputError
from ..exclusion import can_have_sensitivity, sensitivity
from ..posterior import Posterior
from ..priors import Priors

#: The chances for which the page gives the least mass, at so many periods.
LEVELS, _PERIODS_SHOWN = (0.5, 0.9), 8
_USED_PRIORS = ("parallax", "rv_jitter", "rv_error_scale", "scan_jitter", "scan_error_scale")


def excluded_companions(posterior: Posterior) -> QTable | None:
    """Return the `sensitivity` of a star that passes for single, at its ``mass1`` or the Sun's."""
    star, codes = posterior.observations, [warning.code for warning in posterior.warnings]
    if star is None or "no_orbit" not in codes or not can_have_sensitivity(star):
        return None
    known = "mass1" in posterior.names and posterior.priors.mass1 is not None
    mass1 = posterior.quantile("mass1", 0.5) if known else 1 * u.M_sun
    priors: dict[str, Any] = {name: getattr(posterior.priors, name) for name in _USED_PRIORS}
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        try:
            table = sensitivity(star, mass1=mass1, priors=Priors(**priors))
        except (DataWarning, InputError):  # it varies after all, or its distance is not known
            return None
    table.meta["mass1_assumed"] = not known
    return table


def least_masses(table: QTable) -> list[tuple[float, list[float]]]:
    """Return some periods in days, each with the least mass for each of `LEVELS`; NaN if none."""
    days, found = np.unique(table["period"].to_value(u.day)), []
    for period in days[np.linspace(0, len(days) - 1, _PERIODS_SHOWN).round().astype(int)]:
        rows = table[table["period"].to_value(u.day) == period]
        chance, log_mass = np.maximum.accumulate(rows["probability"]), np.log(rows["mass2"].value)
        found.append((period, np.exp(np.interp(LEVELS, chance, log_mass, right=np.nan)).tolist()))
    return found
