"""The test for an orbit with no sampling, which is all that most stars of a catalogue need."""

import numpy as np

from .. import tuning
from ..blocks import pack_orbits
from ..blocks.scans import scans_alone
from ..parallel import Workers
from ..sampling.target import Peaks
from ..search.periodogram import Search, free_chi2
from ..search.unknown_errors import best_orbits
from .first_orbit import OrbitTest
from .nested import ORBIT, VARIABLE, Verdict
from .quiet_scans import single_star_verdict
from .scan_artefacts import verdict_on_scans


def judged(test: OrbitTest, orbits: np.ndarray, workers: Workers) -> Verdict:
    """Return the verdict on the best of some packed orbits."""
    if scans_alone(test.blocks) is None:
        return test.verdict(orbits)
    return verdict_on_scans(test, orbits, workers)


def _tabulated_orbit(search: Search) -> np.ndarray:
    """Return the best orbit of the periodograms, packed, with no local optimisation."""
    found = search.fine_scan(search.minima()[: tuning.SCREENED_PERIODS])
    long = search.phase_grid(search.direct_frequencies[::3], tuning.COARSE_SHAPES)
    frequency, eccentricity, tau = np.vstack([found[:, 1:], long.reshape(-1, 3)]).T
    packed = pack_orbits(1 / frequency, eccentricity, tau)
    chi2 = free_chi2(search.soft, packed)
    return packed[:, [np.where(np.isnan(chi2), np.inf, chi2).argmin()]]


def _is_clear(verdict: Verdict) -> bool:
    """Return whether a null model fits, and a whole search would not overturn it."""
    return verdict.name != VARIABLE and verdict.false_alarm > tuning.WORTH_A_SEARCH


def screened(test: OrbitTest, *, may_search: bool) -> Verdict | None:
    """Return the verdict of a null model on one kind of data; None if only a fit can tell.

    Without ``may_search``, that is so unless no orbit could gain enough.
    """
    if test.trusts_errors:
        if (null := test.null_verdict).name == VARIABLE:
            return None
        stated = test.baseline  # no orbit gains more than all of its chi^2
        is_sparse = stated.freedom <= test.extension().terms + test.space.orbit_dimensions + 1
        if is_sparse or stated.chi2 < test.extension().needed_delta_chi2:
            return null
    if not may_search:
        return None
    search = Search(test.blocks, test.space, Workers(0))

    def verdict_on(peaks: Peaks) -> Verdict:
        orbits = test.space.decode(peaks.centre[: tuning.JUDGED]).packed
        return judged(test, orbits, search.workers)

    if (scans := scans_alone(test.blocks)) is None:
        return verdict if _is_clear(verdict := verdict_on(best_orbits(search))) else None
    # The periodogram of scans misses little, so most sources need no local optimisation.
    orbit = _tabulated_orbit(search)
    verdict = single_star_verdict(test, scans, orbit) or judged(test, orbit, search.workers)
    if verdict.name == ORBIT:
        return None
    if not (_is_clear(verdict) and verdict.name == test.kinds[0].names[0]):
        verdict = verdict_on(best_orbits(search))
    return None if verdict.name in (ORBIT, VARIABLE) else verdict
