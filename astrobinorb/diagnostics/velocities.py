"""Whether velocities alone are constant, vary with no single orbit, or show an orbit."""

from collections.abc import Iterator
from typing import Any

import astropy.units as u
import numpy as np

from ..engine.detection.nested import ORBIT, VARIABLE
from ..fitting.orbit import OrbitSetup
from ..posterior.findings import Finding
from ..posterior.goodness import is_poor
from ..posterior.result import ONE_SOLUTION, Result
from ..utils.statistics import SIGMA_LEVELS, weighted_quantile

#: An orbit is a single one if the limits of its period's 68% interval are within this factor.
_ONE_PERIOD = 1.5


def _has_one_period(result: Result[OrbitSetup]) -> bool:
    if result.is_diffuse or result.modes[0].probability < ONE_SOLUTION:
        return False
    period = result.parameters["period"].value
    low, high = weighted_quantile(period, result.weights, SIGMA_LEVELS[1:4:2])
    return bool(high < _ONE_PERIOD * low)


def verdict_on_velocities(result: Result[OrbitSetup]) -> dict[str, Any]:
    """Return `Posterior.detection` for velocities alone: a significant orbit must be one orbit."""
    found = result.fit_info["detection"]
    if found["verdict"] != ORBIT:
        return found
    # Some orbit fits the stated errors, but none that the priors allow.
    barred = result.fit_info["orbit_test"]["as_stated"] and is_poor(result.goodness_of_fit)
    return found | {"verdict": ORBIT if _has_one_period(result) and not barred else VARIABLE}


def no_single_orbit(result: Result[OrbitSetup]) -> Iterator[Finding]:
    """Say what a few velocities show, if very many orbits fit them."""
    found = result.fit_info["detection"]
    test = f"chi^2 = {found['constant_chi2']:.1f} for {found['constant_dof']} degrees of freedom"
    if found["verdict"] == "constant":
        yield Finding(
            f"no orbital motion is detected: the velocities are constant ({test}). Do not quote "
            "the elements; astrobinorb.sensitivity says which companions are ruled out.",
            "no_orbit",
        )
        return
    days = result.parameters["period"].to_value(u.day)
    low, high = (
        np.format_float_positional(end, 2, fractional=False, trim="-")
        for end in weighted_quantile(days, result.weights, SIGMA_LEVELS[::4])
    )
    yield Finding(
        f"the velocities vary (a constant gives {test}), but no single orbit stands out: periods "
        f"from {low} to {high} d fit. The summary is of them all and rests on the prior, so quote "
        "no period. More velocities would choose between them.",
        "no_single_orbit",
    )
