"""The ordinary posterior of an orbit, from the search to the cloud."""

import numpy as np

from .conflicting_priors import steered_if_starved
from .geometry.binary import OrbitProblem
from .parallel import Workers
from .sampling.sampler import sample
from .sampling.target import Cloud
from .search.short_periods import rival_below_range


def sample_orbit(problem: OrbitProblem, target: int, workers: Workers) -> Cloud:
    """Return a cloud with ``target`` effective samples."""
    problem.require_primary_eclipse(peaks := problem.search(workers))
    cloud = sample(*steered_if_starved(problem, peaks, workers), target, workers)
    note_rival(cloud, [(problem, 0.0)], workers)
    cloud.notes["search_incomplete"] = problem.search_incomplete
    return cloud


def note_rival(cloud: Cloud, versions: list[tuple[OrbitProblem, float]], workers: Workers) -> None:
    """Record the period below the range that would take most from the cloud, if any would.

    ``versions`` holds each way of labelling the rows that is to be tried, with its log prior.
    """
    columns = cloud.draws.columns
    row = columns["log_likelihood"].argmax()
    best = np.array([columns[name][row] for name in ("period", "eccentricity", "tau")])
    rivals = [
        rival
        for problem, log_prior in versions
        if problem.look_below
        and (rival := rival_below_range(problem, best, cloud.log_evidence - log_prior, workers))
    ]
    if rivals:
        cloud.notes |= max(rivals, key=lambda rival: rival.probability).notes
