"""The test for an orbit alone, which is all that most stars of a catalogue need."""

from typing import Any

import numpy as np

from .. import tuning
from ..parallel import Workers
from ..problem import Problem
from ..sampling.target import Peaks
from . import timing_verdict
from .looks import Search, free_chi2
from .scan_verdict import ORBIT, SINGLE, detect, scans_alone
from .unknown_errors import best_orbits


def _glance(search: Search) -> Peaks:
    """Return the best tabulated orbits, with no climb."""
    found = search.second_look(search.minima()[: tuning.GLANCED_AT])
    long = search.best_phases(search.direct_frequencies[::3], tuning.COARSE_SHAPES, None)
    starts = search.starts(found[:, 1], found[:, 2:]).take(np.argsort(found[:, 0])[:2])
    return Peaks.join([starts, long.take(np.argsort(-long.height)[:1])])


def best_gain(problem: Problem) -> float:
    """Return how far the best orbit of a brief search lowers chi^2."""
    search = Search(problem.blocks, problem.space.orbits[""], Workers(0))
    orbits = search.space.decode(best_orbits(search).centre).packed
    return sum(b.still_chi2 for b in search.blocks) - float(free_chi2(search.blocks, orbits).min())


def without_orbit(problem: Problem, workers: Workers) -> dict[str, Any] | None:
    """Return the verdict on scans or timings that are the only data, unless it is an orbit."""
    search = Search(problem.blocks, problem.space.orbits[""], workers)
    if (timings := timing_verdict.timings_alone(problem.blocks)) is not None:
        orbits = search.space.decode(best_orbits(search).centre[: tuning.JUDGED]).packed
        found = timing_verdict.detect(timings, orbits, search.frequency_steps, problem.priors)
        return found if found["false_alarm"] > tuning.WORTH_A_SEARCH else None
    if scans_alone(problem.blocks) is None:
        return None
    found = detect(search, _glance(search), problem.priors)
    if found["verdict"] == ORBIT:
        return None
    if found["verdict"] != SINGLE or found["false_alarm"] < tuning.WORTH_A_SEARCH:
        found = detect(search, best_orbits(search), problem.priors)
    return None if found["verdict"] == ORBIT else found
