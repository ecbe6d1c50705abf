"""The search for an orbit: scan every frequency, then follow the best candidates to their peaks."""

import itertools
from collections.abc import Callable

import numpy as np

from .. import tuning
from ..optimise import Score, climb, merged
from ..problem import Peaks
from .blocks import Block
from .periastron import (
    passage_candidates,
    periastron_candidates,
    rows_stand_out,
    with_extremes_softened,
)
from .search import Search

#: Gives the log marginal likelihood as a function, for the data or a softened copy of them.
ScoreFor = Callable[[list[Block]], Score]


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
            found = self.search.with_noise(found, self._score)
            found = climb(self._score, found, lambda _: tuning.FINAL_MARGIN, record=record)
            self.peaks = found if self.peaks is None else merged(self.peaks, found)
        return self.peaks


class _Hunt:
    """The stages of `find_peaks`."""

    def __init__(self, search: Search, score_for: ScoreFor) -> None:
        self.search, self._ascent = search, Ascent(search, score_for)
        self._waiting = np.zeros((0, 4))  # from the second look, not yet followed
        self._examined = self.followed = 0
        steady = sum(block.value.size for block in search.blocks if not rows_stand_out([block]))
        misleading = rows_stand_out(search.blocks) and steady < tuning.OVERWHELMING_COUNT
        self._slack = 0.0 if misleading else search.slack
        self._first_count = int(np.clip(tuning.FIRST_WORK / search.cost, *tuning.FIRST_CANDIDATES))

    def _follow(self, starts: Peaks, soften: bool = True) -> None:
        peaks = self._ascent.follow(starts, soften)
        assert peaks is not None
        self.peaks, best = peaks, self.search.space.decode(peaks.centre[:1])
        self.fits_well = self.search.fits_well(best.packed, self._slack)
        self.eccentric = best.eccentricity[0] > tuning.ECCENTRIC

    def ends_at_once(self) -> bool:
        """Follow only the best few candidates, and return whether one of them is decisive."""
        search, few = self.search, tuning.FEW_CANDIDATES
        if search.measurements < tuning.CONVINCING_COUNT:
            return False
        found = search.second_look(search.quick_look()[:few])
        found = found[np.argsort(found[:, 0], kind="stable")[:few]]
        direct = search.best_phases(search.direct_frequencies[::2], tuning.DIRECT_SHAPES, None)
        direct = direct.take(np.argsort(-direct.height, kind="stable")[:few])
        starts = [search.starts(found[:, 1], found[:, 2:]), direct, search.known_candidates()]
        self._follow(Peaks.join(starts))
        best = search.space.decode(self.peaks.centre[:1])
        if not (self.fits_well and search.is_decisive(best.period[0], best.packed)):
            return False
        if self.eccentric and not self._slack:  # a few rows may be all of its periastron
            return False
        exact = search.fits_well(best.packed, tuning.EXACT_SHARE)
        if not exact or best.eccentricity[0] > tuning.VERY_ECCENTRIC:
            self.look_closely(periods=1)
        return True

    def follow_next_candidates(self) -> None:
        """Look again at the next minima, and climb from the best: thrice as many as so far."""
        search, count = self.search, 3 * self.followed or self._first_count
        work = tuning.SPARSE_SECOND_LOOK if search.sparse else tuning.SECOND_LOOK
        fresh = search.minima[self._examined :][
            : max(2 * count, int(work / search.second_look_cost))
        ]
        found = np.vstack([self._waiting, search.second_look(fresh)])
        taken, self._waiting = np.split(found[np.argsort(found[:, 0], kind="stable")], [count])
        starts = search.starts(taken[:, 1], taken[:, 2:])
        starts.origin = self.followed + np.arange(len(taken))
        if not self.followed:
            starts = Peaks.join([starts, search.direct, search.known_candidates()])
        self._follow(starts)
        self._examined, self.followed = self._examined + len(fresh), self.followed + len(taken)
        self.exhausted = not len(self._waiting) and self._examined == len(search.minima)

    def look_for_periastron(self) -> None:
        """Try orbits whose periastron lies at an extreme row, if there is cause to."""
        search, minima, work = self.search, self.search.minima, tuning.BRIEF_LOOK
        suspect = not self.fits_well or (self.eccentric and rows_stand_out(search.blocks))
        if not suspect or search.space.eccentricities[1] <= tuning.ECCENTRIC:
            return
        others = Search(with_extremes_softened(search.blocks), search.space, search.workers)
        if not self.fits_well or search.measurements < tuning.PLENTY:  # those rows may have misled
            minima, work = others.first_look(everywhere=True), tuning.THOROUGH_LOOK
        starts = periastron_candidates(search, minima, work, self._first_count)
        self._follow(climb(search.rough_score(others.blocks), starts, search.rough_margin, steps=8))

    def look_closely(self, periods: int) -> None:
        """Try more shapes at the best periods, if the best orbit is poor or eccentric."""
        if not self.fits_well or self.eccentric:
            self._follow(self.search.close_candidates(self.peaks, periods))
            if self.eccentric:  # softening would merge these peaks again
                known = self.search.leading_frequencies(self.peaks, 2)
                self._follow(passage_candidates(self.search, known), soften=False)

    def late_share(self) -> float:
        """Return the probability of the peaks that only the last two thirds of candidates found."""
        share = np.exp(self.peaks.log_mass - self.peaks.log_mass.max())
        return share[self.peaks.origin >= max(self.followed // 3, 1)].sum() / share.sum()


def find_peaks(
    search: Search, score_for: ScoreFor, enough: Callable[[Peaks], bool] = lambda _: False
) -> tuple[Peaks, bool]:
    """Return the posterior's peaks, and whether good candidates may have been left unfollowed.

    A decisive orbit ends the search, and so do peaks that are ``enough``. Otherwise it widens
    fourfold while its last candidates lead to peaks that matter, and twice if the fit is poor.
    """
    hunt = _Hunt(search, score_for)
    if hunt.ends_at_once():
        return hunt.peaks, False
    for widened in itertools.count():
        search.workers.report("Following candidates", widened / 4)
        hunt.follow_next_candidates()
        if widened and enough(hunt.peaks):
            return hunt.peaks, False
        if not widened:
            hunt.look_for_periastron()
        if widened <= 2:
            hunt.look_closely(periods=2 + 4 * widened)
        late = hunt.late_share()
        if hunt.exhausted or (late < tuning.RELEVANT and (hunt.fits_well or widened >= 2)):
            return hunt.peaks, False
        if 4 * hunt.followed > min(tuning.MOST_CANDIDATES, tuning.MOST_WORK / search.cost):
            break
    return hunt.peaks, bool(late > tuning.INCOMPLETE)
