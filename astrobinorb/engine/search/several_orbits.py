"""The search for several orbits: a first solution, then each orbit in what the others leave.

Two orbits start from each of the best periods of either. More start from `OneByOne`'s solution.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ..blocks import Block, SignalEntry, SignalRows
from ..hierarchy_space import LEAST_RATIO, HierarchySpace
from ..parallel import Workers
from ..problem import Problem
from ..sampling.target import NoSolutionError, Peaks
from ..space import Space
from .ascent import Optima
from .one_by_one import AS_NOISE, SHORTEST_OUTER, OneByOne, leading_orbits
from .one_of_several import Known, as_binary, less, packed_rows, terms_of
from .periodogram import Search
from .short_periods import peaks_below, space_below
from .stopping_rule import Found, find_peaks
from .unknown_errors import beyond_any_noise, scaled_score
from .workload import Workload

#: This many periods are kept for the first of two orbits, and for any one beside the others.
_FIRSTS, _SECONDS = 3, 12
#: A first orbit must come this near the best one in log likelihood.
_FIRST_MARGIN = 10.0
#: Each orbit is searched again beside the best others, until that gains less than this.
_MOST_ROUNDS, _LEAST_IMPROVEMENT = 3, 1.0
#: The share of the usual work for each search beside a period below the range. Nearly always that
#: period is noise: nothing then fits well, so nothing could be ruled out with all the work.
_BELOW_EFFORT = 0.05


def all_but(known: Known, orbit: str) -> Known:
    """Return some orbits without one."""
    return {name: row for name, row in known.items() if name != orbit}


@dataclass
class HierarchySearch:
    """Orbits are passed about as rows of frequency, e and tau."""

    problem: Problem
    workers: Workers
    #: The share of the usual limit on each search's work.
    effort: float = 1.0
    #: The orbit whose range lies below the default one. It gets only the quicker periodogram.
    short_orbit: str | None = None

    def __post_init__(self) -> None:
        assert isinstance(self.problem.space, HierarchySpace)
        self.blocks = [block for block in self.problem.blocks if isinstance(block, SignalRows)]
        self.space, self.orbits = self.problem.space, list(self.problem.space.orbits)
        self.partial_fits = OneByOne(self.blocks, self.space, self.workers)
        #: The orbits that a catalogue names.
        self.published = {
            block.orbits[0]: block.plain.known_orbits[0]
            for block in self.problem.blocks
            if isinstance(block, SignalEntry) and len(block.plain.known_orbits)
        }
        self._optima = Optima(Workload(self.blocks, self.space, self.workers), self.problem.score)
        self._singles = np.zeros((0, 3))
        self._best_alone = dict.fromkeys(self.orbits, -np.inf)
        self._incomplete = False
        # Below the range, the first inner periods to be tried are nearly always noise.
        self._inner_is_likely = self.short_orbit is None

    @property
    def _is_of_two(self) -> bool:
        return len(self.orbits) == 2

    def _within(self, orbit: str, known: Known) -> Space | None:
        """Return an orbit's space, with the periods that the ``known`` ones leave, if any."""
        shortest, longest = (space := self.space.orbits[orbit]).periods
        # One of many alike may pass the others, and takes another's name if it does.
        may_pass = not self._is_of_two and len(self.partial_fits.alike(orbit)) > 1
        for inner, outer in () if may_pass else self.space.nested:
            if orbit == inner and outer in known:
                longest = min(longest, 1 / known[outer][0] / LEAST_RATIO)
            elif orbit == outer:
                shortest = max(shortest, LEAST_RATIO / known[inner][0] if inner in known else 0.0)
                if not (inner in known and self._inner_is_likely):
                    shortest = max(shortest, min(SHORTEST_OUTER, longest))
        return (
            replace(space, periods=(shortest, longest), noise={}) if shortest <= longest else None
        )

    def _scan(
        self, blocks: Sequence[Block], space: Space | None, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the best orbits of one binary, and their log likelihoods."""
        if space is None or not blocks:
            return np.zeros((0, 3)), np.zeros(0)
        search = Search(blocks, space, self.workers)
        score_for = partial(scaled_score, space)
        if self.short_orbit and space.periods[1] <= self.space.orbits[self.short_orbit].periods[1]:
            peaks = peaks_below(search, score_for, None, beyond_any_noise(search))
        else:
            peaks, incomplete, *_ = find_peaks(search, score_for, beyond_any_noise, self.effort)
            self._incomplete |= incomplete
        return leading_orbits(search, peaks, count) if peaks else (np.zeros((0, 3)), np.zeros(0))

    def _first_of_two(self, orbit: str) -> None:
        """Find one orbit with the other as noise, and the other beside each of the best."""
        (other,) = set(self.orbits) - {orbit}
        if orbit in self.published:
            self._beside(other, {orbit: self.published[orbit]})
        noisy = [b.inflated((AS_NOISE * b.scatter) ** 2) for b in self.blocks]
        blocks = list(as_binary(noisy, orbit, wobbles=False))
        found, heights = self._scan(blocks, self._within(orbit, {}), _FIRSTS)
        self._singles = np.vstack([self._singles, found])
        self._best_alone[orbit] = best = heights.max(initial=self._best_alone[orbit])
        for row in found[heights > best - _FIRST_MARGIN]:
            self._beside(other, {orbit: row})

    def _beside(
        self, orbit: str, known: Known, best: np.ndarray | None = None, space: Space | None = None
    ) -> None:
        """Search for one orbit beside the ``known`` ones. They are fitted with any ``best``."""
        taken = {term for other in known for term in terms_of(self.blocks, other)}
        fitted = taken if best is None else taken | terms_of(self.blocks, orbit)
        rows = known | {orbit: next(iter(known.values())) if best is None else best}
        packed = packed_rows(rows[name] for name in self.orbits)
        left = [less(block, packed, fitted, taken) for block in self.blocks]
        space = space or self._within(orbit, known)
        found = self._scan(list(as_binary(left, orbit)), space, _SECONDS)[0]
        self._optimise([known | {orbit: row} for row in found])

    def _in_order(self, known: Known) -> Known | None:
        """Return the orbits under the names that the order of their periods calls for, if any."""
        fits = self.partial_fits
        if self._is_of_two or fits.room(known):
            return {orbit: known[orbit] for orbit in self.orbits}
        ways = fits.placed(known.values())
        return min(ways, key=fits.misfit) if len(ways) > 1 else next(iter(ways), None)

    def _optimise(self, each: list[Known]) -> None:
        """Optimise from each set of all the orbits."""
        if ordered := [known for known in map(self._in_order, each) if known]:
            # Softened by a share of the strongest orbit, the rows would hide the weaker.
            self._optima.finish(self.partial_fits.starts(ordered))

    def best_orbits(self, peaks: Peaks) -> Known:
        """Return the orbits of the highest peak."""
        rows = self.space.decode(peaks.centre[:1]).packed.reshape(-1, 4)[:, :3]
        return dict(zip(self.orbits, rows, strict=True))

    def _again(self) -> None:
        for _ in range(_MOST_ROUNDS):
            before = self.found.peaks.height[0]
            for orbit in self.orbits:
                best = self.best_orbits(self.found.peaks)
                self._beside(orbit, all_but(best, orbit), best[orbit])
            if self.found.peaks.height[0] < before + _LEAST_IMPROVEMENT:
                return

    def run(self) -> Found:
        """Return the peaks of the likelihood with every term free."""
        beam = [dict(self.published)]
        for number, orbit in enumerate(self.orbits):
            self.workers.report("Searching the orbits", number / (len(self.orbits) + 1))
            if self._is_of_two:
                self._first_of_two(orbit)
            elif len(beam[0]) < len(self.orbits):
                beam = self.partial_fits.with_one_more(beam)
        if not self._is_of_two:
            self._optimise(beam)
        self._incomplete = False  # each orbit is now searched again, with the others removed
        self._again()
        return self.found

    def resumed(self, peaks: Peaks) -> Found:
        """Return the peaks that searching each orbit again leads to, from some that are known."""
        self._optima.peaks = peaks
        self._again()
        return self.found

    def below_range(self, found: Found) -> Iterator[Self]:
        """Yield the search below the range for each innermost orbit, if any period fits there."""
        for orbit in filter(self.partial_fits.is_innermost, self.orbits):
            if (space := space_below(self.space.orbits[orbit], self.blocks)) is None:
                continue
            problem = replace(self.problem, space=self.space.with_orbits({orbit: space}))
            below = replace(self, problem=problem, effort=_BELOW_EFFORT, short_orbit=orbit)
            best = self.best_orbits(found.peaks)
            if self._is_of_two:
                below._short_one_of_two(best, found.inner_alone)
            # Any of the orbits may be an alias of a short period.
            for alias in () if self._is_of_two else self.partial_fits.alike(orbit):
                below._beside(alias, all_but(best, alias), best[alias], replace(space, noise={}))
            if not below._optima.peaks:
                continue
            if below.found.peaks.height[0] > found.peaks.height[0] - _FIRST_MARGIN:
                below._inner_is_likely = True
                below._again()
            yield below

    def _short_one_of_two(self, best: Known, inner_alone: float) -> None:
        inner, outer = self.orbits
        # As if the range had been wider, a short period alone must rival the longer ones alone.
        self._best_alone[inner] = inner_alone
        self._first_of_two(inner)
        # One of the best orbits may be an alias of a short period, and either may be the outer one.
        shortest, longest = self.space.orbits[outer].periods
        for row in best.values():
            if shortest <= 1 / row[0] <= longest:
                self._beside(inner, {outer: row})
                # Taking out an orbit also takes out much of a real one at any of its aliases.
                aliases = self._singles[self._singles[:, 0] > LEAST_RATIO * row[0]]
                self._optimise([{inner: alias, outer: row} for alias in aliases])

    @property
    def found(self) -> Found:
        """The peaks so far."""
        if (peaks := self._optima.peaks) is None:
            raise NoSolutionError("the ranges of the periods leave no outer one that is longer")
        return Found(peaks, self._incomplete, self._singles, self._best_alone[self.orbits[0]])
