"""Whether timings show an orbit, only a steady change of period, or a steady clock."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..blocks import Block, TimingBlock
from ..densities import Density
from ..linear_terms import CLOCK
from ..tuning import FALSE_ALARM
from .row_models import RowModels
from .unknown_errors import false_alarm

STEADY, PERIOD_CHANGE, ORBIT = "steady clock", "period change", "orbit"
#: Its parameters; and the degrees of freedom of its gain at one period, beside the trials.
_ORBIT_PARAMETERS, _ORBIT_TERMS = 5, 3
_YEAR = 365.25


def timings_alone(blocks: Sequence[Block]) -> TimingBlock | None:
    """Return the timings, if they are the only data."""
    return blocks[0] if len(blocks) == 1 and isinstance(blocks[0], TimingBlock) else None


def detect(
    block: TimingBlock,
    orbits: np.ndarray,
    steps: float,
    priors: Mapping[str, Density],
    most_gain: float = np.inf,
) -> dict[str, Any]:
    """Judge the best of some packed ``orbits``, from a search of so many ``steps`` in frequency.

    The keys are those of `Posterior.detection`, and ``most_gain`` is as for scans.
    """
    fitted, curvature = RowModels(block, priors), CLOCK[2]
    steady = fitted.changed(dropped=[curvature])
    line = steady.linear({})
    parabola = steady.linear({curvature: (block.time / _YEAR) ** 2 / 2})
    changes = false_alarm(line.misfit - parabola.misfit, steady.freedom(1), 1) < FALSE_ALARM
    orbit = fitted.orbit_misfit(orbits)
    # Any parabola is the arc of some long orbit, so an orbit has to do better than that.
    freedom = fitted.freedom(_ORBIT_PARAMETERS)
    chance = max(
        false_alarm(parabola.misfit - orbit, freedom, _ORBIT_TERMS, steps),
        false_alarm(most_gain, 1.0, _ORBIT_TERMS, steps),
    )
    return {
        "verdict": ORBIT if chance < FALSE_ALARM else PERIOD_CHANGE if changes else STEADY,
        "period_change_gain": line.misfit - parabola.misfit,
        "orbit_gain": max(line.misfit - orbit, 0.0),
        "false_alarm": chance,
        curvature: parabola.terms[curvature][0],
        f"{curvature}_err": parabola.terms[curvature][1],
    }
