"""The search for any problem's peaks: first in its periods, and then in each of its branches."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..parallel import Workers
from ..problem import Problem
from ..sampling.optimise import Score, climb
from ..sampling.target import NoSolutionError, Peaks
from ..tuning import FINAL_MARGIN
from .ascent import Ascent
from .looks import Search
from .scan_verdict import scans_alone
from .stopping_rule import Found, find_peaks
from .two_orbits import TripleSearch
from .unknown_errors import gain_of_noise
from .workload import Workload

#: So many of the peaks with free terms are followed in each branch, for at most so many steps.
_MOST_PEAKS, _MOST_STEPS = 60, 40
#: A branch is sampled if it comes this near the best in log probability. Laplace's estimate is
#: rough on a ridge, so the margin is wide.
_BRANCH_MARGIN = 12.0
#: One that starts this far below the best is not even climbed.
_HOPELESS = 150.0


class Branch(NamedTuple):
    """A problem that can be sampled, its peaks, and whether an eclipse's aliases were too many."""

    problem: Problem
    peaks: Peaks
    incomplete: bool = False

    @property
    def log_mass(self) -> float:
        """Laplace's estimate of its probability, up to a constant."""
        return float(logsumexp(self.peaks.log_mass))


def _one_orbit(problem: Problem, workers: Workers, effort: float) -> Found:
    search = Search(problem.blocks, problem.space.orbits[""], workers)
    if any(block.periodic for block in problem.blocks):
        # Most stars are single: their scans have no orbit to find, only the peaks of noise.
        least_gain = gain_of_noise(search) if scans_alone(problem.blocks) else 0.0
        return find_peaks(search, problem.score_for, least_gain, effort)
    # With no series in time there is a catalogue's orbit to start from, or else only the prior.
    known = search.known_candidates()
    peaks = Ascent(search, problem.score_for).follow(known) if len(known) else None
    return Found(peaks or Peaks.start(np.zeros((1, problem.dimensions)), np.ones(1)), False)


def _with_eclipse(problem: Problem, found: Found, score: Score) -> Found:
    """Climb from each count of the orbits between an eclipse and the data that a peak allows."""
    if (eclipse := problem.eclipse) is None or problem.geometry.has_branches:
        return found
    omega = replace(problem, eclipse=None).median_draw(found.peaks.centre)[f"{eclipse.orbit}omega"]
    starts, too_many = eclipse.starts(found.peaks, problem.space, omega)
    peaks = climb(score, starts, lambda _: FINAL_MARGIN)
    return found._replace(peaks=peaks, incomplete=found.incomplete or too_many)


def find_orbits(problem: Problem, workers: Workers, effort: float = 1.0) -> Found:
    """Return every peak that can matter. ``effort`` is the share of the usual limit on the work."""
    data_alone = replace(problem, eclipse=None)
    if len(problem.space.orbits) == 1:
        found = _one_orbit(data_alone, workers, effort)
    else:
        found = TripleSearch(data_alone, workers, effort).run()
    score = Workload(problem.blocks, problem.space, workers).threaded(problem.score)
    return _with_eclipse(problem, found, score)


def likely_branches(problem: Problem, peaks: Peaks, workers: Workers) -> list[Branch]:
    """Follow the peaks in each branch. Return the branches that matter, the likeliest first."""
    if not problem.geometry.has_branches:
        return [Branch(problem, peaks)]

    def score(one: Problem) -> Score:
        return partial(workers.rows, one.score, size=one.chunk_size())

    branches, starts = replace(problem, eclipse=None).branches(), peaks.take(slice(_MOST_PEAKS))
    first = np.array([np.nan_to_num(b.score(starts.centre), nan=-np.inf).max() for b in branches])
    followed, record = [], -np.inf
    for index in np.argsort(-first)[: np.sum(first >= first.max() - _HOPELESS)]:
        data_alone = branches[index]
        tops = climb(
            score(data_alone), starts, lambda _: FINAL_MARGIN, steps=_MOST_STEPS, record=record
        )
        if len(tops):
            record = max(record, tops.height.max())
            own = replace(data_alone, eclipse=problem.eclipse)
            found = _with_eclipse(own, Found(tops, False), score(own))
            followed.append(Branch(own, found.peaks, found.incomplete))
    followed.sort(key=lambda branch: -branch.log_mass)
    return [one for one in followed if one.log_mass >= followed[0].log_mass - _BRANCH_MARGIN]


def require_primary_eclipse(branch: Branch) -> None:
    """Refuse an eclipse that only the other conjunction suits: no draw would have weight."""
    problem, peaks, _ = branch
    if (eclipse := problem.eclipse) is None:
        return
    best = peaks.centre[[peaks.log_mass.argmax()]]
    omega = problem.median_draw(best)[f"{eclipse.orbit}omega"]
    if eclipse.is_other(problem.space.decode(best).elements, omega):
        raise NoSolutionError(
            "at the time given as t_conjunction, the velocities put the primary in front of the "
            "secondary, not behind it: give the time of the other eclipse, or check which star "
            "the velocities belong to"
        )
