"""Whether a star's velocities vary, which needs no orbit; and what an orbit must gain to count."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtrc

from ..engine.linear_terms import CLOCK
from ..engine.tuning import FALSE_ALARM
from ..kinds.velocities import TREND
from ..priors import PRIOR_UNITS
from .constraints import Constraints
from .layout import Layout

if TYPE_CHECKING:
    from ..engine.problem import Problem

CONSTANT, VARIABLE, ORBIT = "constant", "variable", "orbit"
#: The independent orbits in each step of 1 / (time span), and the odds against noise that count.
_TRIALS_PER_STEP, _ODDS = 30, 100
#: Between so many velocities the orbits grow in proportion: a sharp periastron can pick out each.
_FEW_ROWS, _MANY_ROWS = 10, 1000
#: Those odds are for an orbit of so many parameters. Each one more gains two in chi^2.
_USUAL_PARAMETERS = 6
#: The share of a stated prior on the noise that a constant star may use.
_MOST_NOISE = 0.98
#: Periods differ by a turn over the span, or with fewer turns than this by one part in so many.
_FEW_TURNS, _MOST = 5.0, 0.9
#: A glance at the periods may fall short of a whole search by this much in chi^2.
_GLANCE_MARGIN = 3.0


def needed_gain(layout: Layout, constraints: Constraints, trend: int) -> float:
    """Return the fall in chi^2 that noise alone seldom gives the best of all the orbits tried."""
    shortest, longest = constraints.periods
    trials = _TRIALS_PER_STEP * max(layout.span * (1 / shortest - 1 / longest), 1.0)
    trials *= np.clip(len(layout.velocities or ()), _FEW_ROWS, _MANY_ROWS) / _FEW_ROWS
    beside = trend + len(layout.astrometric_terms) + len(layout.zero_points.keys() & set(CLOCK))
    extra = constraints.fitted_count - beside - _USUAL_PARAMETERS
    return float(2 * np.log(_ODDS * trials) + 2 * extra)


def _constant_fit(
    layout: Layout, noise: dict[str, Any], used: np.ndarray | slice
) -> tuple[float, int, float, float]:
    """Return chi^2, its degrees of freedom, and the first zero point with its error."""
    (rows,) = layout.parts
    terms = [factor for name, factor in rows.zero_points.items() if name not in TREND]
    columns = rows.whiten(np.column_stack([*terms, rows.value]), noise)[used]
    inverse = np.linalg.pinv(design := columns[:, :-1])
    values = inverse @ columns[:, -1]
    chi2 = np.sum((columns[:, -1] - design @ values) ** 2)
    freedom = len(columns) - round(np.sum(inverse.T * design))
    return float(chi2), freedom, float(values[0]), float(np.linalg.norm(inverse[0]))


def most_noise(layout: Layout, constraints: Constraints) -> dict[str, Any]:
    """Return each jitter and error scale near the top of the user's prior."""
    return {
        name: prior.quantile(np.array(_MOST_NOISE)) * PRIOR_UNITS[layout.noise[name]]
        for name, prior in constraints.noise.items()
        if name not in layout.added
    }


def constancy(
    layout: Layout, constraints: Constraints, used: np.ndarray | slice = slice(None)
) -> dict[str, Any]:
    """Test the ``used`` velocities against a constant. The keys are those of `Posterior.detection`.

    The errors are as stated, with as much noise as any prior of the user's allows.
    """
    chi2, freedom, mean, error = _constant_fit(layout, most_noise(layout, constraints), used)
    chance = float(chdtrc(freedom, chi2)) if freedom else 1.0
    return {
        "verdict": CONSTANT if chance > FALSE_ALARM else VARIABLE,
        "constant_chi2": chi2,
        "constant_dof": freedom,
        "false_alarm": chance,
        "mean_rv": mean,
        "mean_rv_err": error,
    }


def count_periods(period: np.ndarray, weights: np.ndarray, span: float) -> int:
    """Return how many periods that the time span can tell apart hold most of the probability."""
    turns = span / period
    place = np.where(turns > _FEW_TURNS, turns, _FEW_TURNS * (1 + np.log(turns / _FEW_TURNS)))
    shares = np.sort(np.bincount((place - place.min()).astype(int), weights))[::-1]
    return int(np.searchsorted(np.cumsum(shares), _MOST * weights.sum())) + 1


def can_show_orbit(layout: Layout, constraints: Constraints) -> bool:
    """Return whether there are enough velocities for a search to see more than chi^2 does."""
    return layout.parts[0].distinct_measurements > constraints.fitted_count + 1


def if_constant(
    layout: Layout, constraints: Constraints, gain: float, problem: "Callable[[], Problem] | None"
) -> dict[str, Any] | None:
    """Return the `constancy` of velocities that pass it, if no orbit can ``gain`` so much.

    Among many rows that takes a brief search, of the ``problem`` if there is one.
    """
    found = constancy(layout, constraints)
    if found["verdict"] != CONSTANT:
        return None
    if not can_show_orbit(layout, constraints) or _constant_fit(layout, {}, slice(None))[0] < gain:
        return found
    from ..engine.search.screening import best_gain  # it loads numba

    return found if problem and best_gain(problem()) < gain - _GLANCE_MARGIN else None
