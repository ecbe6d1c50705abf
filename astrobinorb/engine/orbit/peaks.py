"""The search for an orbit: scan every frequency, then follow the best candidates to their peaks."""

import itertools
from collections.abc import Callable

import numpy as np

from ..optimise import Score, climb, merged
from ..parallel import Workers
from ..problem import Peaks
from .blocks import Block, pack_orbits
from .periastron import (
    passage_candidates,
    periastron_candidates,
    rows_stand_out,
    with_extremes_softened,
)
from .search import FINAL_MARGIN, Search
from .space import Space

#: Gives the log marginal likelihood as a function, for the data or a softened copy of them.
ScoreFor = Callable[[list[Block]], Score]

_RELEVANT = 2e-3  # a share of the probability
_MOST_CANDIDATES = 7000
#: Above this eccentricity one period has several peaks, with periastron among different rows.
_ECCENTRIC = 0.7
#: Rough nanoseconds for the look at periastron passages, if brief and if thorough.
_BRIEF_LOOK, _THOROUGH_LOOK = 2e7, 5e8
#: With fewer measurements than this, a wrong period can fit a lone passage and the rest well.
_PLENTY = 80


class Ascent:
    """Takes starts to the posterior's peaks, through ever less softened copies of the data."""

    def __init__(self, search: Search, score_for: ScoreFor) -> None:
        self.search, self._score = search, search.threaded(score_for(search.blocks))
        self.stages = [search.rough_score(search.soft)]
        self.stages += [search.threaded(score_for(softened)) for softened in search.sharper()]
        #: The greatest height so far in each stage. Starts that cannot come near it are dropped.
        self.records = [-np.inf] * len(self.stages)
        self.peaks: Peaks | None = None

    def follow(self, starts: Peaks, soften: bool = True) -> Peaks | None:
        """Climb from the starts, and return all the peaks found so far."""
        found, margin = starts, self.search.rough_margin
        for stage, softened in enumerate(self.stages if soften else ()):
            found = climb(softened, found, margin, steps=14, record=self.records[stage])
            self.records[stage] = max(self.records[stage], found.height.max(initial=-np.inf))
        if len(found):
            record = -np.inf if self.peaks is None else self.peaks.height.max()
            found = self.search.with_jitter(found, self._score)
            found = climb(self._score, found, lambda _: FINAL_MARGIN, record=record)
            self.peaks = found if self.peaks is None else merged(self.peaks, found)
        return self.peaks


def _periastron_starts(search: Search, minima: np.ndarray, well: bool, count: int) -> Peaks:
    others = Search(with_extremes_softened(search.blocks), search.space, search.workers)
    budget = _BRIEF_LOOK
    if not well or search.measurements < _PLENTY:  # the extreme rows may have misled the first look
        minima, budget = others.first_look(everywhere=True), _THOROUGH_LOOK
    starts = periastron_candidates(search, minima, budget, count)
    return climb(search.rough_score(others.blocks), starts, search.rough_margin, steps=8)


def find_peaks(
    blocks: list[Block], space: Space, score_for: ScoreFor, workers: Workers
) -> tuple[Peaks, bool]:
    """Return the posterior's peaks, and whether good candidates may have been left unfollowed.

    The search widens fourfold for as long as its last candidates still lead to peaks that matter,
    and twice if the best orbit fits badly.
    """
    search = Search(blocks, space, workers)
    ascent = Ascent(search, score_for)

    def follow(starts: Peaks, soften: bool = True) -> Peaks:
        peaks = ascent.follow(starts, soften)
        assert peaks is not None
        return peaks

    def fits_well(peaks: Peaks) -> bool:
        return search.fits_well(pack_orbits(*space.decode(peaks.centre[:1])[:3]))

    def eccentric(peaks: Peaks) -> bool:
        return space.decode(peaks.centre[:1]).eccentricity[0] > _ECCENTRIC

    may_be_eccentric, spike = space.eccentricities[1] > _ECCENTRIC, rows_stand_out(blocks)
    minima, waiting = search.first_look(everywhere=search.sparse), np.zeros((0, 4))
    affordable = int((1e9 if search.sparse else 2e7) / search.second_look_cost)
    first_batch = batch = int(np.clip(3e5 / search.cost, 12, 400))
    examined = followed = 0
    for attempt in itertools.count():
        workers.report("Following candidates", attempt / 4)
        fresh = minima[examined : examined + max(2 * batch, affordable)]
        examined += len(fresh)
        waiting = np.concatenate([waiting, search.second_look(fresh)]) if len(fresh) else waiting
        taken, waiting = np.split(waiting[np.argsort(waiting[:, 0], kind="stable")], [batch])
        starts = search.starts(taken[:, 1], taken[:, 2:])
        starts.origin = followed + np.arange(len(taken))
        followed += len(taken)
        peaks = follow(starts if attempt else Peaks.join([starts, search.direct_candidates()]))
        well = fits_well(peaks)
        if not attempt and may_be_eccentric and (not well or (spike and eccentric(peaks))):
            peaks = follow(_periastron_starts(search, minima, well, first_batch))
            well = fits_well(peaks)
        if attempt < 3 and (not well or eccentric(peaks)):
            peaks = follow(search.close_candidates(peaks, 2 + 4 * attempt))
            if eccentric(peaks):
                # Softening would merge these peaks again.
                known = search.leading_frequencies(peaks, 2)
                peaks = follow(passage_candidates(search, known), soften=False)
            well = fits_well(peaks)

        share = np.exp(peaks.log_mass - peaks.log_mass.max())
        late = share[peaks.origin >= max(followed // 3, 1)].sum() / share.sum()
        finished = not len(waiting) and examined == len(minima)
        batch = 3 * followed
        if finished or (late < _RELEVANT and (well or attempt >= 2)):
            return peaks, False
        if followed + batch > min(_MOST_CANDIDATES, 3e7 / search.cost):
            break
    return peaks, bool(late > 0.02)
