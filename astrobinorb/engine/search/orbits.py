"""The posterior of a binary whose photocentre is seen, from the search to the cloud."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import logsumexp

from ..blocks import Block, ScanBlock
from ..densities import Density
from ..geometry.amplitudes.base import Physics
from ..geometry.amplitudes.photocentre import PhotocentrePhysics
from ..geometry.base import Geometry, SystemProblem
from ..geometry.photocentre import Lone
from ..geometry.shared_masses.branches import branches
from ..geometry.shared_masses.draws import Tied
from ..parallel import Workers
from ..sampling.optimise import Score, climb
from ..sampling.sampler import sample
from ..sampling.stratified import sample_parts
from ..sampling.target import Cloud, Peaks
from ..tuning import FINAL_MARGIN
from .ascent import Ascent, ScoreFor
from .looks import Search
from .scan_verdict import Detection, detect, single_star
from .stopping_rule import Found, find_peaks
from .unknown_errors import gain_of_noise

#: So many of the untied peaks are followed in each branch, for at most so many steps.
_MOST_PEAKS, _MOST_STEPS = 60, 40
#: A branch is sampled if it comes this near the best in log probability. Laplace's estimate is
#: rough on a ridge, so the margin is wide.
_BRANCH_MARGIN = 12.0
#: One that starts this far below the best is not even climbed.
_HOPELESS = 150.0
#: The best orbit of a search is taken to be among so many of its highest peaks.
_JUDGED = 12


@dataclass(kw_only=True)
class System:
    """Centred blocks with what was taken off them, and the priors on their steady terms."""

    blocks: list
    centre: Mapping[str, float]
    priors: Mapping[str, Density]
    space: Any  # of one orbit or of two
    physics: Physics

    def problem(self, geometry: Geometry, blocks: list[Block] | None = None) -> SystemProblem:
        """Return the problem for one geometry, and these or other measurements."""
        return SystemProblem(blocks or self.blocks, self.centre, self.priors, self.space, geometry)

    def untied(self, blocks: list[Block]) -> Score:
        """Return the log likelihood with every term free, times the prior, for some rows."""
        return self.problem(Tied(self.physics, branches(self.physics)[0]), blocks).free_score

    def untied_in(self, space: Any, blocks: list[Block]) -> Score:
        """Return `untied` for other ranges of the orbits."""
        return replace(self, space=space).untied(blocks)


def _search(search: Search, score_for: ScoreFor, least_gain: float = 0.0) -> Found:
    if any(block.periodic for block in search.blocks):
        return find_peaks(search, score_for, least_gain)
    # With no series in time there is a catalogue's orbit to start from, or else only the prior.
    known = search.known_candidates()
    peaks = Ascent(search, score_for).follow(known) if len(known) else None
    return Found(peaks or Peaks.start(np.zeros((1, search.space.dimensions)), np.ones(1)), False)


def sample_branches(system: System, peaks: Peaks, target: int, workers: Workers) -> Cloud:
    """Follow the untied peaks in each branch, and sample the branches that matter."""
    geometries = [Tied(system.physics, branch) for branch in branches(system.physics)]
    problems, starts = [system.problem(one) for one in geometries], peaks.take(slice(_MOST_PEAKS))
    first = np.array([np.nan_to_num(p.score(starts.centre), nan=-np.inf).max() for p in problems])
    parts, record = [], -np.inf
    for index in np.argsort(-first)[: np.sum(first >= first.max() - _HOPELESS)]:
        tied = problems[index]
        score = partial(workers.rows, tied.score, size=tied.chunk_size())
        found = climb(score, starts, lambda _: FINAL_MARGIN, steps=_MOST_STEPS, record=record)
        if len(found):
            parts.append((tied, found))
            record = max(record, found.height.max())
    log_mass = np.array([logsumexp(found.log_mass) for _, found in parts])
    kept = np.flatnonzero(log_mass > log_mass.max() - _BRANCH_MARGIN)
    cloud = sample_parts(lambda n: parts[kept[n]], log_mass[kept], target, workers)
    cloud.notes["untied_log_likelihood"] = float(np.nanmax(tied.untied(peaks.centre)[0]))
    cloud.notes["ties"] = geometries[0].ties
    return cloud


def sample_system(system: System, target: int, workers: Workers) -> Cloud:
    """Return a cloud with ``target`` effective samples. For scans alone, it notes the verdict."""
    physics, search = system.physics, Search(system.blocks, system.space, workers)
    if len(physics.signals) > 2:
        peaks, incomplete = _search(search, system.untied)
        cloud = sample_branches(system, peaks, target, workers)
    else:
        assert isinstance(physics, PhotocentrePhysics)
        geometry = Lone(physics)
        # Most stars are single: their scans have no orbit to find, only the peaks of noise.
        least_gain = gain_of_noise(search) if len(system.blocks) == 1 else 0.0
        peaks, incomplete = _search(
            search, lambda blocks: system.problem(geometry, blocks).score, least_gain
        )
        cloud = sample(system.problem(geometry), peaks, target, workers)
        if found := judged(search, peaks):
            cloud.notes["detection"] = verdict_notes(system, found)
    cloud.notes["search_incomplete"] = incomplete
    return cloud


def verdict_notes(system: System, detection: Detection) -> dict[str, Any]:
    """Return the verdict, with the parallax and proper motion that the scans give with no orbit."""
    assert isinstance(system.blocks[0], ScanBlock)
    solution, found = single_star(system.blocks[0]), detection._asdict()
    for name in [name for name in ("parallax", "pm_ra_cosdec", "pm_dec") if name in solution]:
        found[f"single_{name}"] = float(solution[name][0] + system.centre[name])
        found[f"single_{name}_err"] = float(solution[name][1])
    return found


def judged(search: Search, peaks: Peaks) -> Detection | None:
    """Return the verdict on scans that are the only data."""
    block, *others = search.blocks
    if others or not isinstance(block, ScanBlock):
        return None
    orbits = search.space.decode(peaks.centre[:_JUDGED]).packed
    return detect(block, orbits, search.span * (search.highest - search.lowest))
