"""The search for an orbit's peaks, and the one rule that ends it.

An orbit's *delta chi^2* is how far its chi^2 lies below that of stars that do not move. To rival
the best orbit so far, another must gain as much, less `tuning.RULED_OUT`. A periodogram at
tabulated orbits finds at least a known share of any orbit's delta chi^2, its *match*. So wherever a
periodogram finds less than that share of a rival's delta chi^2, there is no rival. All else is
*open*: an open cell of frequency gets a medium scan, one that stays open gets a fine scan, and an
open orbit from that is optimised to its peak. The search ends when nothing is open. If its work
runs out first, it says that it is incomplete.

No match holds where all rows bunch on a short arc, so those cells are always open. Nor does the
coarse scan's hold with only a few nights, so then every cell gets a medium scan.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..sampling.target import Peaks
from .ascent import Ascent, ScoreFor
from .periastron import (
    passage_candidates,
    passage_unseen,
    rows_stand_out,
    slipped_candidates,
    without_extremes,
)
from .periodogram import Cells, Search

#: The share of the work that the periodograms, and then the optimisations, may take in one round.
_ROUND_SHARE = 0.15
#: A close scan is for this many of the highest peaks, and again for one that is this much higher.
_LEADERS, _NEW_LEADER = 12, 1.0
#: Gives the chi^2 in a search's softened data above which an orbit is of no interest.
Ceiling = Callable[[Search], float]


class Found(NamedTuple):
    """The posterior's peaks, and whether the search left some candidates open.

    For a triple, ``singles`` has rows of frequency, e and tau: the orbits that fit best alone.
    ``inner_alone`` is the log likelihood of the best of those in the inner orbit's range.
    """

    peaks: Peaks
    incomplete: bool
    singles: np.ndarray = np.zeros((0, 3))
    inner_alone: float = -np.inf


def with_suitable_view(search: Search) -> Search:
    """Return a search that leaves out any rows that a sharp periastron may have thrown."""
    if search.space.eccentricities[1] > tuning.ECCENTRIC and rows_stand_out(search.soft):
        return replace(search, view=without_extremes(search.blocks))
    return search


class Hunt:
    """What one search has ruled out, and what is still open.

    An orbit matters only if it has less than ``most_chi2``, and rivals a chi^2 of ``to_beat``.
    """

    def __init__(
        self,
        search: Search,
        score_for: ScoreFor,
        cells: Cells,
        *,
        most_chi2: float = np.inf,
        to_beat: float = np.inf,
    ) -> None:
        self._search, self._most_chi2, self._to_beat = search, most_chi2, to_beat
        self._ascent, self._misfit = Ascent(search, score_for), search.rough_score(search.soft)
        self._ascent.must_rival(to_beat)
        self._match: tuple[float, ...] = (
            tuning.MATCH if search.view is None else tuning.MATCH_WITHOUT_EXTREMES
        )
        if search.has_few_nights:
            self._match = tuple(map(min, self._match, tuning.MATCH_WITH_FEW_NIGHTS))
        # What awaits the medium scan, a fine scan and an optimisation: each is in order, with the
        # best first.
        self._medium_chi2 = cells.take(slice(0))
        self._cells = self._medium_chi2.joined(cells)
        self._starts = search.starts(np.zeros(0), np.zeros((0, 2)))
        self._unjudged = np.zeros(0)
        self._leader_chi2 = np.inf
        self._closely_seen = -np.inf  # the height of the leader at the last close scan

    def _limit(self, match: float) -> float:
        """Return the chi^2 above which a periodogram of this match has ruled out any rival."""
        best, null = min(self._leader_chi2, self._to_beat), self._search.null_chi2
        if self._ascent.peaks is None and len(self._starts):
            best = min(best, -2 * self._starts.height[0])
        if np.isinf(best):
            return np.inf
        # If the errors are too small, the likelihood goes as chi^2 to the power -freedom / 2.
        freedom = max(self._search.measurements - tuning.ORBIT_PARAMETERS, 1)
        rival = max(best + tuning.RULED_OUT, best * np.exp(tuning.RULED_OUT / freedom))
        rival = min(rival, self._most_chi2)
        return rival + (1 - match) * max(null - rival, 0.0)

    def _open(self) -> tuple[int, int, int]:
        """Return how many candidates are open after each of the three periodograms."""
        queues = self._cells.chi2, self._medium_chi2.chi2, -2 * self._starts.height
        cells, medium_scan, starts = map(np.searchsorted, queues, map(self._limit, self._match))
        return int(cells), int(medium_scan), int(starts)

    @property
    def incomplete(self) -> bool:
        """Whether anything is open."""
        return any(self._open()) or len(self._unjudged) > 0

    def keep_open(self, cells: np.ndarray) -> None:
        """Have the orbits of these cells optimised, whatever the periodograms find there."""
        self._unjudged = cells

    def _next_starts(self, most: int, least: int) -> Peaks:
        """Take the best open starts, and fill up with those that no periodogram can judge."""
        count = max(min(self._open()[2], most), least)
        starts, self._starts = (
            self._starts.take(slice(count)),
            self._starts.take(slice(count, None)),
        )
        cells, self._unjudged = np.split(
            self._unjudged, [(most - count) // len(tuning.FINE_SHAPES)]
        )
        return Peaks.join([starts, self._search.starts_in(cells)]) if len(cells) else starts

    def _scan_medium(self, count: int) -> None:
        if count:
            self._medium_chi2 = self._medium_chi2.joined(
                self._search.medium_scan(self._cells.frequency[:count])
            )
            self._cells = self._cells.take(slice(count, None))

    def _scan_finely(self, count: int) -> None:
        if count:
            starts = self._search.starts_in(self._medium_chi2.frequency[:count])
            starts = Peaks.join([self._starts, starts])
            self._starts = starts.take(np.argsort(-starts.height, kind="stable"))
            self._medium_chi2 = self._medium_chi2.take(slice(count, None))

    def _scan_open_cells(self, work: float) -> None:
        """Take a few at first, since what they show may close the others."""
        search, size, end = self._search, tuning.LEAST_FOLLOWED, self._search.work + work
        while any(self._open()[:2]) and search.work < end:
            size = min(size * tuning.GROWTH, int((end - search.work) / search.fine_scan_cost))
            size = max(size, tuning.LEAST_FOLLOWED)
            self._scan_medium(min(self._open()[0], tuning.GROWTH * size))
            self._scan_finely(min(self._open()[1], size))

    def follow(self, starts: Peaks, soften: bool = True) -> None:
        """Optimise from these starts, and judge all else by the orbit that then leads."""
        peaks = self._ascent.follow(starts) if soften else self._ascent.finish(starts)
        if peaks is not None:
            leader = peaks.centre[[peaks.log_mass.argmax()], : self._search.space.orbit_dimensions]
            self._leader_chi2 = -2 * self._misfit(leader)[0]

    def _follow_along_ridges(self, starts: Peaks) -> None:
        """Look for the further peaks of one period, in eccentricity, that softening merges."""
        search = self._search
        frequency = np.unique(1 / search.space.decode(starts.centre).period)
        roundest = np.tile([search.space.eccentricities[0], 0.0], (len(frequency), 1))
        self.follow(search.starts(frequency, roundest))
        self.follow(starts, soften=False)

    def _scan_eccentric(self) -> bool:
        """Try other passages near the leading eccentric peaks. Return whether that was due."""
        search, peaks = self._search, self._ascent.peaks
        if peaks is None or search.space.eccentricities[1] <= tuning.ECCENTRIC:
            return False
        if (highest := peaks.height[0]) < self._closely_seen + _NEW_LEADER:
            return False
        self._closely_seen, peaks = highest, peaks.take(slice(_LEADERS))
        points = search.space.decode(peaks.centre)
        sharp = (points.eccentricity > tuning.ECCENTRIC) | (search.view is not None)
        unseen = peaks.take(sharp & passage_unseen(search.blocks, points.packed))
        if len(frequency := search.leading_frequencies(unseen, tuning.CLOSELY_SEEN)):
            self.follow(search.close_candidates(frequency))
            self.follow(passage_candidates(search, frequency), soften=False)
        if sharp.any() and search.space.free_period:  # softening would merge all these again
            self.follow(slipped_candidates(search, peaks.take(sharp)), soften=False)
        return True

    def run(self, work: float, least: int = 0) -> Peaks | None:
        """Go on until nothing is open or ``work`` is spent. Follow ``least`` starts or more."""
        search, size = self._search, tuning.FIRST_WORK / self._search.cost
        end = search.work + work
        self._scan_medium(tuning.GROWTH * least)
        self._scan_finely(least)
        while (
            search.work < end or least
        ):  # with many rows, those periodograms may take all the work
            search.workers.report("Following candidates", 1 - (end - search.work) / work)
            self._scan_open_cells(_ROUND_SHARE * work)
            most = min(size, tuning.LARGEST_ROUND, _ROUND_SHARE * work / search.optimisation_cost)
            if len(starts := self._next_starts(max(int(most), tuning.LEAST_FOLLOWED), least)):
                self.follow(starts)
                if search.has_few_nights:
                    self._follow_along_ridges(starts)
                size *= tuning.GROWTH
            elif not self.incomplete and not self._scan_eccentric():
                return self._ascent.peaks
            least = 0
        self._scan_eccentric()
        return self._ascent.peaks


def find_peaks(
    search: Search, score_for: ScoreFor, ceiling: Ceiling | None = None, effort: float = 1.0
) -> Found:
    """Return the peaks of every orbit that can matter, and that is below any ``ceiling``.

    ``effort`` is the share of the usual limit on the work.
    """
    search = with_suitable_view(search)
    hunt = Hunt(search, score_for, search.cells(), most_chi2=ceiling(search) if ceiling else np.inf)
    hunt.keep_open(search.resonances())
    if len(known := search.known_candidates()):
        hunt.follow(known)
    work = tuning.MOST_WORK + tuning.LEAST_OPTIMISATIONS * search.optimisation_cost
    peaks = hunt.run(effort * work, least=tuning.LEAST_FOLLOWED)
    assert peaks is not None
    return Found(peaks, hunt.incomplete)
