"""The test for an orbit alone, which is all that most stars of a catalogue need."""

from typing import Any

import numpy as np

from .. import tuning
from ..parallel import Workers
from ..problem import Problem
from ..sampling.target import Peaks
from .looks import Search
from .scan_verdict import ORBIT, SINGLE, detect, scans_alone
from .unknown_errors import best_orbits


def _glance(search: Search) -> Peaks:
    """Return the best tabulated orbits, with no climb."""
    found = search.second_look(search.minima()[: tuning.GLANCED_AT])
    long = search.best_phases(search.direct_frequencies[::3], tuning.COARSE_SHAPES, None)
    starts = search.starts(found[:, 1], found[:, 2:]).take(np.argsort(found[:, 0])[:2])
    return Peaks.join([starts, long.take(np.argsort(-long.height)[:1])])


def without_orbit(problem: Problem, workers: Workers) -> dict[str, Any] | None:
    """Return the verdict on scans that are the only data, unless it is that there is an orbit."""
    if (block := scans_alone(problem.blocks)) is None:
        return None
    search = Search([block], problem.space.orbits[""], workers)
    found = detect(search, _glance(search), problem.priors)
    if found["verdict"] == ORBIT:
        return None
    if found["verdict"] != SINGLE or found["false_alarm"] < tuning.WORTH_A_SEARCH:
        found = detect(search, best_orbits(search), problem.priors)
    return None if found["verdict"] == ORBIT else found
