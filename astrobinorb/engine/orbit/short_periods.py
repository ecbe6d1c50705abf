"""A look below the default range of periods, for an orbit of which the result may be an alias.

That range holds some twenty times as many frequencies as the search itself. But such close pairs
are nearly circular, so a sinusoid ranks them, at a small part of the cost of tabulated orbits.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from ..parallel import Workers
from ..problem import Peaks
from ..tuning import CONVINCING_COUNT, FEW_CANDIDATES, OVERSAMPLING
from .blocks import VelocityBlock, pack_orbits
from .peaks import Ascent
from .problem import OrbitProblem
from .search import Search, free_chi2
from .sinusoids import sinusoid_share

#: In days: close white dwarfs, and half the shortest period of a pair that has been resolved.
SHORTEST_WITH_VELOCITIES, SHORTEST_RESOLVED = 1 / 24, 0.5
#: The share of the signal that a sinusoid can miss at e = 0.6, and the first and second looks.
_SINUSOID_MISS, _COARSE_MISS, _FINE_MISS = 0.4, 0.2, 0.05
#: An orbit that leaves less than this share of the signal is clear in any few dozen rows.
_CLEAR_SIGNAL, _FEW_ROWS = 0.2, 40
#: For a weak signal, the most rows times frequencies: a quarter of a second.
_MOST_TERMS = 1e9
#: After a poor fit, or if a sinusoid leads to a rival with these odds, tabulated orbits are tried
#: too, provided that takes under so many nanoseconds.
_LOG_HINT, _SCAN_BUDGET = np.log(1e-3), 1e9
_LOOKED_AT, _FOLLOWED = 200, 40


class Rival(NamedTuple):
    """The best period below the range, in days, and the probability that all of them would get."""

    period: float
    probability: float


def _sinusoid_frequencies(search: Search, orbit: np.ndarray) -> np.ndarray:
    """Return the frequencies at which an orbit may fit as well as ``orbit``, best first."""
    spectra = [block for block in search.soft if isinstance(block, VelocityBlock)]
    block = max(spectra or search.soft, key=lambda block: len(block.time))
    every = block.series
    series = max(every, key=lambda one: one.chi2)
    left = free_chi2([block], orbit)[0] / max(sum(one.chi2 for one in every), 1e-300)
    step = 1 / (OVERSAMPLING * max(np.ptp(series.time), 1 / search.lowest))
    count = int((search.highest - search.lowest) / step) + 2
    most = _FEW_ROWS if left < _CLEAR_SIGNAL else max(int(_MOST_TERMS / count), _FEW_ROWS)
    share = sinusoid_share(series.thinned(most), search.lowest, step, count, search.workers)

    hopeful = np.flatnonzero(share > 1 - left - _SINUSOID_MISS)
    before, after = (share.take(hopeful + shift, mode="clip") for shift in (-1, 1))
    minima = hopeful[share[hopeful] >= np.maximum(before, after)]
    minima = minima[np.argsort(-share[minima], kind="stable")]
    # Other data may span a longer time, and then split each minimum into several.
    reach = int(step / (2 * search.step))
    nearby = 2 * search.step * np.arange(-reach, reach + 1)
    minima = minima[: max(_LOOKED_AT // len(nearby), _FOLLOWED)]
    return (search.lowest + step * minima[:, None] + nearby).ravel()


def _starts(search: Search, frequencies: np.ndarray, to_beat: float) -> Peaks:
    """Return orbits near these frequencies that may come close to a softened chi^2 ``to_beat``."""

    def hopeful(chi2: np.ndarray, miss: float) -> np.ndarray:
        return chi2 < to_beat + 2 * search.rough_margin(0.0) + miss * search.scan_data.chi2

    nearby = frequencies[:, None] + search.step * np.linspace(-1, 1, 5)
    chi2 = search.coarse_chi2(nearby.ravel()).reshape(nearby.shape).min(axis=1)
    ranked = np.argsort(chi2, kind="stable")
    frequencies = frequencies[ranked[hopeful(chi2[ranked], _COARSE_MISS)]]
    if search.measurements >= CONVINCING_COUNT:  # then the first look ranks them well
        frequencies = frequencies[: 2 * FEW_CANDIDATES]
    found = search.second_look(frequencies)
    found = found[np.argsort(found[:, 0], kind="stable")[:_FOLLOWED]]
    found = found[hopeful(found[:, 0], _FINE_MISS)]
    return search.starts(found[:, 1], found[:, 2:])


def rival_below_range(
    problem: OrbitProblem, best: np.ndarray, log_evidence: float, workers: Workers
) -> Rival | None:
    """Return what shorter periods would add to a posterior, or None if nothing there fits.

    ``best`` holds the period, eccentricity and tau that fit best, and ``log_evidence`` is the
    posterior's. The probability is Laplace's estimate, for the same prior carried on downwards.
    """
    shortest, longest = problem.space.periods
    floor = SHORTEST_RESOLVED if problem.velocities is None else SHORTEST_WITH_VELOCITIES
    if shortest <= floor:
        return None
    # An eclipse only splits a peak into aliases, which together weigh about as much.
    below = replace(problem, space=replace(problem.space, periods=(floor, shortest)), eclipse=None)
    search, orbit = Search(below.blocks, below.space, workers), pack_orbits(*best[:, None])
    ascent, to_beat = Ascent(search, below.score_for), free_chi2(search.soft, orbit)[0]
    ascent.records[0] = -0.5 * to_beat
    log_prior_odds = np.log(np.log(shortest / floor) / np.log(longest / shortest))

    def log_odds_after(frequencies: np.ndarray) -> float:
        peaks = ascent.follow(_starts(search, frequencies, to_beat))
        log_mass = -np.inf if peaks is None else logsumexp(peaks.log_mass)
        return log_mass - log_evidence + log_prior_odds

    log_odds = log_odds_after(_sinusoid_frequencies(search, orbit))
    if search.scan_cost < _SCAN_BUDGET and (log_odds > _LOG_HINT or not search.fits_well(orbit)):
        log_odds = log_odds_after(search.first_look()[: 5 * _LOOKED_AT])
    if (peaks := ascent.peaks) is None:
        return None
    period = below.space.decode(peaks.centre[[peaks.log_mass.argmax()]]).period[0]
    return Rival(float(period), float(expit(log_odds)))
