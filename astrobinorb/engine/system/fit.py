"""The posterior of a binary whose photocentre is seen, from the search to the cloud."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from ..densities import Density
from ..optimise import Score, climb
from ..orbit.blocks import Block, ScanBlock
from ..orbit.peaks import Ascent, find_peaks
from ..orbit.search import Search
from ..orbit.space import Space
from ..parallel import Workers
from ..parts import sample_parts
from ..problem import Cloud, Peaks
from ..sampler import sample
from ..tuning import FINAL_MARGIN
from .branches import branches
from .detection import ORBIT, Detection, detect, single_star
from .lone import Lone
from .photocentre import PhotocentrePhysics
from .physics import Physics
from .problem import Geometry, SystemProblem
from .tied import Tied

#: So many of the untied peaks are followed in each branch, for at most so many steps.
_MOST_PEAKS, _MOST_STEPS = 60, 40
#: A branch is sampled if it comes this near the best in log probability. Laplace's estimate is
#: rough on a ridge, so the margin is wide.
_BRANCH_MARGIN = 12.0
#: The best orbit of a search is taken to be among so many of its highest peaks.
_JUDGED = 12


@dataclass(kw_only=True)
class System:
    """Centred blocks with what was taken off them, and the priors on their steady terms."""

    blocks: list[Block]
    centre: Mapping[str, float]
    priors: Mapping[str, Density]
    space: Space
    physics: PhotocentrePhysics

    def problem(self, geometry: Geometry, blocks: list[Block] | None = None) -> SystemProblem:
        """Return the problem for one geometry, and these or other measurements."""
        return SystemProblem(blocks or self.blocks, self.centre, self.priors, self.space, geometry)


def _search(
    search: Search, score_for: Callable[[list[Block]], Score], enough: Callable[[Peaks], bool]
) -> tuple[Peaks, bool]:
    """Return the peaks, and whether some may be missing."""
    if any(block.periodic for block in search.blocks):
        return find_peaks(search, score_for, enough)
    # With no series in time there is a catalogue's orbit to start from, or else only the prior.
    known = search.known_candidates()
    peaks = Ascent(search, score_for).follow(known) if len(known) else None
    return peaks or Peaks.start(np.zeros((1, search.space.dimensions)), np.ones(1)), False


def sample_branches(
    physics: Physics,
    problem: Callable[[Geometry], SystemProblem],
    peaks: Peaks,
    target: int,
    workers: Workers,
) -> Cloud:
    """Follow the untied peaks in each branch, and sample the branches that matter."""
    parts, record = [], -np.inf
    for branch in branches(physics):
        tied = problem(geometry := Tied(physics, branch))

        def score(x: np.ndarray, tied: SystemProblem = tied) -> np.ndarray:
            return workers.rows(tied.score, x, tied.chunk_size())

        starts = peaks.take(slice(_MOST_PEAKS))
        found = climb(score, starts, lambda _: FINAL_MARGIN, steps=_MOST_STEPS, record=record)
        if len(found):
            parts.append((tied, found))
            record = max(record, found.height.max())
    log_mass = np.array([logsumexp(found.log_mass) for _, found in parts])
    kept = np.flatnonzero(log_mass > log_mass.max() - _BRANCH_MARGIN)
    cloud = sample_parts(lambda n: parts[kept[n]], log_mass[kept], target, workers)
    cloud.notes["untied_log_likelihood"] = float(np.nanmax(tied.untied(peaks.centre)[0]))
    cloud.notes["ties"] = geometry.ties
    return cloud


def sample_system(system: System, target: int, workers: Workers) -> Cloud:
    """Return a cloud with ``target`` effective samples. For scans alone, it notes the verdict."""
    physics, search = system.physics, Search(system.blocks, system.space, workers)
    if len(physics.signals) > 2:
        geometry: Geometry = Tied(physics, branches(physics)[0])
        peaks, incomplete = _search(
            search, lambda blocks: system.problem(geometry, blocks).free_score, lambda _: False
        )
        cloud = sample_branches(physics, system.problem, peaks, target, workers)
    else:
        geometry = Lone(physics)

        def undetected(peaks: Peaks) -> bool:
            found = _detection(search, peaks)
            return found is not None and found.verdict != ORBIT

        peaks, incomplete = _search(
            search, lambda blocks: system.problem(geometry, blocks).score, undetected
        )
        cloud = sample(system.problem(geometry), peaks, target, workers)
        if found := _detection(search, peaks):
            cloud.notes["detection"] = found._asdict() | _single_star(system)
    cloud.notes["search_incomplete"] = incomplete
    return cloud


def _single_star(system: System) -> dict[str, float]:
    """Return the parallax and the proper motion that the scans give with no orbit."""
    assert isinstance(system.blocks[0], ScanBlock)
    solution, found = single_star(system.blocks[0]), {}
    for name in [name for name in ("parallax", "pm_ra_cosdec", "pm_dec") if name in solution]:
        found[f"single_{name}"] = float(solution[name][0] + system.centre[name])
        found[f"single_{name}_err"] = float(solution[name][1])
    return found


def _detection(search: Search, peaks: Peaks) -> Detection | None:
    """Return the verdict on scans that are the only data."""
    block, *others = search.blocks
    if others or not isinstance(block, ScanBlock):
        return None
    orbits = search.space.decode(peaks.centre[:_JUDGED]).packed
    return detect(block, orbits, search.span * (search.highest - search.lowest))
