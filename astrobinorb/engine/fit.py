"""One fit, in the order of the manual's page on the method: `search`, `verdict`, `sample`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from .conflicting_priors import steered_if_starved
from .detection.findings import residual_notes
from .detection.nested import NullModels
from .detection.weakest_orbit import WeakestOrbitTest
from .parallel import Workers
from .problem import Problem
from .residuals.linearised import Linearised, RowGroups
from .robust.contamination import OUTLIER
from .robust.reweighting import reweighted, row_probabilities, with_shared_masses
from .robust.wrong_rows import WrongRows, find_wrong_rows
from .sampling.stratified import Stratum, sample_strata
from .sampling.target import Cloud, NoSolutionError, Peaks
from .search.branch_peaks import Branch, likely_branches, require_right_way_round
from .search.effects import with_effects_held
from .search.orbits import find_orbits
from .search.several_orbits import HierarchySearch
from .search.short_periods import rival_below_range
from .search.stopping_rule import Found
from .sparse import refinement

#: With more peaks than this, the refined grid is quicker than a mixture.
_CROWD = 20
#: The refined grid has failed if it reaches under this share of the samples, as when a narrow prior
#: on K contradicts the data.
_LEAST_REACHED = 0.05
#: With no more velocities than these and the zero points, every range of periods has exact fits.
_ORBIT_PARAMETERS = 5
#: The others of the countless peaks of noise are left to the plateau beneath them.
_PEAKS_ON_A_PLATEAU = 100


class Candidates(NamedTuple):
    """What the search has found. In a robust fit, ``problem`` has the likeliest labels."""

    problem: Problem
    found: Found
    wrong_rows: WrongRows | None = None

    @classmethod
    def among(cls, wrong_rows: WrongRows) -> "Candidates":
        """Return those of a robust search."""
        return cls(wrong_rows.leader.problem, wrong_rows.found, wrong_rows)

    def with_effects_held(self) -> "Candidates":
        """Return the same with any effects fixed at their best, as the tests for orbits take it."""
        problem, peaks = with_effects_held(self.problem, self.found.peaks)
        return self._replace(problem=problem, found=self.found._replace(peaks=peaks))

    @property
    def log_label_prior(self) -> float:
        """The log prior probability of the labels in ``problem``."""
        return 0.0 if self.wrong_rows is None else self.wrong_rows.leader.log_prior

    @property
    def sound_rows(self) -> list[np.ndarray]:
        """For each series in time, which of its rows are no outliers by those labels."""
        if self.wrong_rows is not None:
            return [labels < OUTLIER for labels in self.wrong_rows.leader.labels]
        series = [block for block in self.problem.blocks if block.periodic]
        return [np.ones(len(block.time) // block.repeats, bool) for block in series]


def search(problem: Problem, workers: Workers, *, robust: bool) -> Candidates:
    """Look at every period, and find every peak that can matter (steps 1 and 2).

    A robust fit does so for each likely way of labelling the rows as right or wrong.
    """
    if robust:
        return Candidates.among(find_wrong_rows(problem, workers))
    return Candidates(problem, find_orbits(problem, workers))


def verdict(
    candidates: Candidates,
    linearised: Linearised,
    row_groups: Sequence[RowGroups],
    kinds: Sequence[NullModels],
    spotted: Mapping[int, np.ndarray],
    workers: Workers,
) -> dict[str, Any]:
    """Return any pattern in the residuals, and whether the data show all of several orbits.

    ``row_groups`` and ``kinds`` are of the series in time, and ``spotted`` is as in `OrbitTest`.
    """
    problem, found, _ = candidates
    notes = residual_notes(problem, linearised, row_groups, kinds, candidates.sound_rows, workers)
    if len(problem.space.orbits) > 1:
        notes |= WeakestOrbitTest(kinds, spotted).notes(HierarchySearch(problem, workers), found)
    return notes


def sample_sparse(problem: Problem, count: int, workers: Workers) -> Cloud | None:
    """Search and sample a few velocities at once, on the refined grid. Return None if it cannot."""
    if not refinement.suits(problem):
        return None
    try:
        cloud = refinement.sample(problem, count, workers)
    except NoSolutionError:
        return None
    if cloud.effective_samples < _LEAST_REACHED * count:
        return None
    (block,) = problem.blocks
    if len(block.time) > len(block.nuisance) + _ORBIT_PARAMETERS:
        plain = Candidates(problem, Found(Peaks.start(np.zeros((0, 0)), np.ones(1)), False))
        cloud.notes |= _shorter_period(plain, cloud, workers)
    return cloud


def sample(
    candidates: Candidates,
    count: int,
    workers: Workers,
    effort: float = 1.0,
    shows_no_orbit: bool = False,
) -> tuple[Cloud, np.ndarray | None]:
    """Return ``count`` effective samples, and a robust fit's chances that each row is wrong.

    ``effort`` is the share of the usual limit on the work. Data that show no orbit are sampled
    roughly.
    """
    problem, found, wrong_rows = candidates
    crowded = wrong_rows is None and (found.incomplete or len(found.peaks) > _CROWD)
    if crowded and (cloud := sample_sparse(problem, count, workers)) is not None:
        return cloud, None

    # Where the masses tie the amplitudes, each sense of motion and each node is a branch.
    if wrong_rows is None:
        branches = likely_branches(problem, found.peaks, workers)
    else:
        labelled = with_shared_masses(wrong_rows, workers)
        branches = [branch for _, own in labelled for branch in own]
    require_right_way_round(branches[0])

    # Each branch is covered by a mixture, followed along its ridges and sampled (steps 3 to 5).
    if shows_no_orbit and problem.dimensions > problem.space.orbit_dimensions:
        branches = [branch._replace(peaks=_with_plateau(branch)) for branch in branches]
    strata = [_stratum(branch, workers) for branch in branches]
    if wrong_rows is not None:
        strata = reweighted(strata, labelled, wrong_rows.search)
    cloud = sample_strata(strata, count, workers, effort, rough=shows_no_orbit)

    # What the warnings will want to know.
    cloud.notes["search_incomplete"] = found.incomplete or any(b.incomplete for b in branches)
    cloud.notes |= _cost_of_shared_masses(candidates) | _shorter_period(candidates, cloud, workers)
    if wrong_rows is None:
        return cloud, None
    cloud.notes |= {"labellings": len(labelled), "unlabelled_twins": wrong_rows.unlabelled_twins}
    return cloud, row_probabilities(wrong_rows.search, labelled, cloud.draws, workers)


def _with_plateau(branch: Branch) -> Peaks:
    """Add to the heaviest peaks one that is as wide as the orbit's prior, and as heavy as they.

    Where noise can explain the data, a small orbit of any period fits.
    """
    peaks, known = branch.peaks, branch.problem.space.orbit_dimensions
    centre, widths = peaks.centre.mean(axis=0), 2 * np.linalg.norm(peaks.axes, axis=2).mean(axis=0)
    centre[:known], widths[:known] = 0.0, 1.0
    plateau = Peaks.start(centre[None], np.minimum(widths, 1.0))
    plateau.height += branch.log_mass - plateau.log_mass
    heaviest = peaks.take(np.sort(np.argsort(-peaks.log_mass)[:_PEAKS_ON_A_PLATEAU]))
    return Peaks.join([heaviest, plateau])


def _stratum(branch: Branch, workers: Workers) -> Stratum:
    return Stratum(*steered_if_starved(branch.problem, branch.peaks, workers), branch.log_mass)


def _cost_of_shared_masses(candidates: Candidates) -> dict[str, float]:
    """Return how well the data fit with every term free, and how many more terms that takes."""
    problem, found, _ = candidates
    if not problem.geometry.has_branches:
        return {}
    free = np.nanmax(problem.free_log_likelihood(found.peaks.centre)) + candidates.log_label_prior
    return {"untied_log_likelihood": float(free), "ties": problem.geometry.constraint_count}


def _shorter_period(candidates: Candidates, cloud: Cloud, workers: Workers) -> dict[str, float]:
    """Return the period below a binary's range that would take most from the cloud, if any would.

    With several orbits, that is part of the `verdict`.
    """
    problem, found, wrong_rows = candidates
    if not problem.checks_shorter_periods or len(problem.space.orbits) > 1:
        return {}
    log_evidence = cloud.log_evidence
    if (
        problem.geometry.has_branches
    ):  # that periodogram leaves the terms free, so it needs its like
        log_evidence = logsumexp(found.peaks.log_mass) + candidates.log_label_prior
    versions = [(problem, candidates.log_label_prior)]
    # Rows that were blamed for the sake of an alias may be right for a shorter period.
    if wrong_rows is not None and np.concatenate(wrong_rows.leader.labels).any():
        search = wrong_rows.search
        versions.append((search.problem, search.log_prior(search.no_labels)))
    columns = cloud.draws.columns
    best = columns["log_likelihood"].argmax()
    orbit = np.array([columns[name][best] for name in ("period", "eccentricity", "tau")])
    rivals = [
        rival
        for version, log_prior in versions
        if (rival := rival_below_range(version, orbit, log_evidence - log_prior, workers))
    ]
    return max(rivals, key=lambda rival: rival.probability).notes if rivals else {}
