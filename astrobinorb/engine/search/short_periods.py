"""A periodogram below the default range, for an orbit of which the result may be an alias.

That range holds some twenty times as many frequencies as the search itself. But such close pairs
are nearly circular, so a sinusoid picks the cells, at a small part of the cost of tabulated orbits.
From there on, the search's own rule applies.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from .. import tuning
from ..blocks import Block, VelocityBlock, pack_orbits
from ..parallel import Workers
from ..problem import Problem
from ..sampling.target import Peaks
from ..space import Space
from .ascent import ScoreFor
from .periodogram import Cells, Search, free_chi2
from .sinusoids import sinusoid_share
from .stopping_rule import Hunt

#: In days: close white dwarfs, and half the shortest period of a pair that has been resolved.
SHORTEST_WITH_VELOCITIES, SHORTEST_RESOLVED = 1 / 24, 0.5
#: The share of the signal that a sinusoid can miss at e = 0.6.
_SINUSOID_MISS = 0.4
#: An orbit that leaves less than this share of the signal is clear in any few dozen rows.
_CLEAR_SIGNAL, _FEW_ROWS = 0.2, 40
#: For a weak signal, the most rows times frequencies: a quarter of a second.
_MOST_TERMS = 1e9
#: The work for the cells that the sinusoids pick, and as much again for the rest. Every default fit
#: pays it, so it is small: with few epochs it runs out, and only the best candidates are seen.
_WORK = 1e7


class ShorterPeriod(NamedTuple):
    """The best period below the range, in days, and the probability that all of them would get."""

    period: float
    probability: float

    @property
    def notes(self) -> dict[str, float]:
        """What a fit records of it."""
        return {"shorter_period": self.period, "shorter_period_probability": self.probability}


def space_below(space: Space, blocks: Sequence[Block]) -> Space | None:
    """Return the space of the periods below the range that these data could have, if any."""
    spectra = any(block.noun == VelocityBlock.noun for block in blocks)
    floor, shortest = SHORTEST_WITH_VELOCITIES if spectra else SHORTEST_RESOLVED, space.periods[0]
    return replace(space, periods=(floor, shortest)) if floor < shortest else None


def _below_peaks(values: np.ndarray, count: int) -> float:
    """Return a level that at least this many local maxima reach, with no need to find them all."""
    # Two neighbouring stretches may owe their highest values to one maximum.
    length = len(values) // (4 * count)
    if length < 2:
        return -np.inf
    highest = np.fmax.reduceat(values, np.arange(0, len(values), length))
    return float(-np.sort(-highest)[2 * count])


def _sinusoid_frequencies(search: Search, orbit: np.ndarray | None) -> np.ndarray:
    """Return the frequencies at which an orbit may fit as well as ``orbit``, best first."""
    spectra: list[Block] = [block for block in search.soft if isinstance(block, VelocityBlock)]
    block = max(
        spectra or [block for block in search.soft if block.series],
        key=lambda block: len(block.time),
    )
    series = max(block.series, key=lambda one: one.chi2)
    left = 1.0 if orbit is None else free_chi2([block], orbit)[0] / max(block.null_chi2, 1e-300)
    step = 1 / (tuning.OVERSAMPLING * max(np.ptp(series.time), 1 / search.lowest))
    count = int((search.highest - search.lowest) / step) + 2
    most = _FEW_ROWS if left < _CLEAR_SIGNAL else max(int(_MOST_TERMS / count), _FEW_ROWS)
    share = sinusoid_share(series.thinned(most), search.lowest, step, count, search.workers)

    # Other data may span a longer time, and then split each minimum into several.
    reach = round(step / (2 * search.step) + 1e-6)
    nearby = 2 * search.step * np.arange(-reach, reach + 1)
    wanted = int(_WORK / (3 * len(nearby) * search.frequency_cost)) + 1
    hopeful = np.flatnonzero(share >= max(1 - left - _SINUSOID_MISS, _below_peaks(share, wanted)))
    before, after = (share.take(hopeful + shift, mode="clip") for shift in (-1, 1))
    minima = hopeful[share[hopeful] >= np.maximum(before, after)]
    minima = minima[np.argsort(-share[minima], kind="stable")[:wanted]]
    return (search.lowest + step * minima[:, None] + nearby).ravel()


def peaks_below(
    search: Search, score_for: ScoreFor, orbit: np.ndarray | None, most_chi2: float = np.inf
) -> Peaks | None:
    """Return the peaks in the search's range that may rival any packed ``orbit`` above it."""
    if any(block.series for block in search.soft):
        frequency = _sinusoid_frequencies(search, orbit)
        nearby = frequency[:, None] + search.step * np.arange(-1, 2)
        cells = Cells(frequency, search.coarse_chi2(nearby.ravel()).reshape(-1, 3).min(axis=1))
    else:
        cells = search.cells()
    to_beat = np.inf if orbit is None else free_chi2(search.soft, orbit)[0]
    return Hunt(search, score_for, cells, most_chi2=most_chi2, to_beat=to_beat).run(_WORK)


def rival_of(period: float, log_odds: float, below: Space, above: Space) -> ShorterPeriod:
    """Return the rival, given the odds with each range's prior normalised on its own."""
    widths = [np.log(space.periods[1] / space.periods[0]) for space in (below, above)]
    return ShorterPeriod(float(period), float(expit(log_odds + np.log(widths[0] / widths[1]))))


def rival_below_range(
    problem: Problem, best: np.ndarray, log_evidence: float, workers: Workers
) -> ShorterPeriod | None:
    """Return what shorter periods would add to a posterior, or None if nothing there fits.

    ``best`` holds the period, eccentricity and tau that fit best, and ``log_evidence`` is the
    posterior's. The probability is Laplace's estimate, for the same prior carried on downwards.
    """
    space = space_below(above := problem.space.orbits[""], problem.blocks)
    # A satellite does not scan once a night, so scans alone have no such aliases.
    if space is None or not any(block.series for block in problem.blocks):
        return None
    # An eclipse only splits a peak into aliases, which together weigh about as much.
    below = replace(problem, space=space, eclipse=None)
    search = Search(below.blocks, space, workers)
    if not (peaks := peaks_below(search, below.score_for, pack_orbits(*best[:, None]))):
        return None
    period = space.decode(peaks.centre[[peaks.log_mass.argmax()]]).period[0]
    return rival_of(period, logsumexp(peaks.log_mass) - log_evidence, space, above)
