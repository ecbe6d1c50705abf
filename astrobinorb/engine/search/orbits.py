"""The search for any problem's peaks, whatever its orbits and its data."""

from dataclasses import replace

import numpy as np

from ..blocks.scans import scans_alone
from ..parallel import Workers
from ..problem import Problem
from ..sampling.optimise import Score, optimise
from ..sampling.target import Peaks
from ..tuning import FINAL_MARGIN
from .ascent import Ascent, Optima
from .effects import EffectSearch
from .periodogram import Search
from .several_orbits import HierarchySearch
from .stopping_rule import Ceiling, Found, find_peaks
from .unknown_errors import beyond_any_noise, beyond_fitted_noise
from .workload import Workload


def _ceiling(search: Search) -> Ceiling | None:
    """Return what spares a search the countless peaks of noise, if its data may hold no more."""
    if scans_alone(search.blocks):  # most stars are single
        return beyond_any_noise
    series = [block for block in search.blocks if block.periodic]
    return beyond_fitted_noise if all(np.all(b.likely_excess > 0) for b in series) else None


def _one_orbit(problem: Problem, workers: Workers, effort: float) -> Found:
    search = Search(problem.blocks, problem.space.orbits[""], workers)
    if any(block.periodic for block in problem.blocks):
        return find_peaks(search, problem.score_for, _ceiling(search), effort)
    # With no series in time there is a catalogue's orbit to start from, or else only the prior.
    known = search.known_candidates()
    peaks = Ascent(search, problem.score_for).follow(known) if len(known) else None
    return Found(peaks or Peaks.start(np.zeros((1, problem.dimensions)), np.ones(1)), False)


def _noise_alone(problem: Problem, workers: Workers) -> Found:
    optima = Optima(Workload(problem.blocks, problem.space, workers), problem.score)
    peaks = optima.finish(Peaks.start(np.zeros((1, 0)), np.ones(1)))
    assert peaks is not None
    return Found(peaks, False)


def with_eclipse(problem: Problem, found: Found, score: Score) -> Found:
    """Optimise from each count of the orbits between an eclipse and the data that a peak allows."""
    if (eclipse := problem.eclipse) is None or problem.geometry.has_branches:
        return found
    omega = replace(problem, eclipse=None).median_draw(found.peaks.centre)[f"{eclipse.orbit}omega"]
    starts, too_many = eclipse.starts(found.peaks, problem.space, omega)
    peaks = optimise(score, starts, lambda _: FINAL_MARGIN)
    return found._replace(peaks=peaks, incomplete=found.incomplete or too_many)


def find_orbits(problem: Problem, workers: Workers, effort: float = 1.0) -> Found:
    """Return every peak that can matter. ``effort`` is the share of the usual limit on the work."""
    data_alone = replace(problem, eclipse=None)
    if problem.has_free_effects:
        found = EffectSearch(data_alone, workers, effort).run()
    elif not problem.has_orbit:
        return _noise_alone(problem, workers)
    elif len(problem.space.orbits) == 1:
        found = _one_orbit(data_alone, workers, effort)
    else:
        found = HierarchySearch(data_alone, workers, effort).run()
    score = Workload(problem.blocks, problem.space, workers).threaded(problem.score)
    return with_eclipse(problem, found, score)
