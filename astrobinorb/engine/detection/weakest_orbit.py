"""Whether the data show all of several orbits, one less with a trend, or only one less."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from .. import thresholds, tuning
from ..blocks import SignalRows
from ..blocks.compiled_bases import CONSTANT, COSINE, COSINE_DELAY, X
from ..gram import Solution
from ..noise.white import Noise
from ..residuals.linearised import Linearised, first_point, stencil
from ..sampling.optimise import optimise
from ..search import short_periods
from ..search.one_of_several import Known, terms_of, with_only
from ..search.several_orbits import HierarchySearch, all_but
from ..search.stopping_rule import Found
from ..search.unknown_errors import scaled_misfit
from .nested import Extension, Goodness, NullModels, orbit_trials, steps_at_period
from .refit import Rival, delta_chi2_of, likeliest, noise_ranges, refitted, rivals_without_orbit

#: The verdicts: a trend in place of the outermost orbit, or else the number of orbits.
TREND = "trend"
_COUNTS = (
    "one orbit",
    *(f"{n} orbits" for n in ["two", "three", "four", "five", "six", "seven", "eight"]),
)
#: A trend in an orbit's place has this many powers of time.
_TREND_POWERS = 3


class Step(NamedTuple):
    """One orbit's test beside the others: its period in days, and its gain in 2 ln L."""

    period: float
    gain: float
    false_alarm: float


class Detection(NamedTuple):
    """What is seen, and each model's gain over one orbit less in twice the log likelihood.

    ``weakest`` is the orbit that was tested, by how its names begin.
    """

    verdict: str
    trend_gain: float
    orbit_gain: float
    false_alarm: float
    weakest: str


def _with_trend(block: SignalRows, kept: list[str], dropped: str, powers: int) -> SignalRows:
    """Return the block with only some orbits, and this many powers of time in another's place."""
    fewer, alone = with_only(block, kept), with_only(block, [dropped])
    time = block.time / max(np.abs(block.time).max(), 1e-9)
    trend = {
        f"{name} {power}": factor * time**power
        for name, basis, factor in zip(alone.names, alone.bases, alone.factors.T, strict=True)
        for power in range(powers * (basis in (X, COSINE, COSINE_DELAY)))
    }
    return replace(
        fewer,
        names=(*fewer.names, *trend),
        bases=(*fewer.bases, *[CONSTANT] * len(trend)),
        factors=np.column_stack([fewer.factors, *trend.values()]),
    )


def _fewer_orbits(
    search: HierarchySearch, blocks: list[SignalRows], starts: list[Known], noise: Noise
) -> Linearised:
    """Return the best fit of blocks that have only some orbits' terms, at the whole fit's noise."""
    space = search.partial_fits.space_of(starts[0])

    def score(x: np.ndarray) -> np.ndarray:
        packed = space.decode(x).packed
        each = {name: np.full(len(x), value[0]) for name, value in noise.items()}
        chi2 = [(Solution(b.term_sums(packed, each)[0]).chi2, b.value.size) for b in blocks]
        return -np.sum([scaled_misfit(*one) for one in chi2], axis=0) / 2

    peaks = optimise(score, search.partial_fits.starts(starts), lambda _: 20.0)
    best = stencil(space, peaks.take(np.array([score(peaks.centre).argmax()]))).packed
    return Linearised.about(blocks, search.problem.priors, best, noise)


def _starts_without(search: HierarchySearch, found: Found, dropped: str) -> list[Known]:
    """Return the best orbits less one. The last of two may have any period that fits alone."""
    best = search.best_orbits(found.peaks)
    if len(others := all_but(best, dropped)) > 1:
        return [others]
    (kept,) = others
    rows, periods = np.vstack([*best.values(), found.singles]), search.space.orbits[kept].periods
    rows[:, 0] = np.clip(rows[:, 0], 1 / periods[1], 1 / periods[0])
    return [{kept: row} for row in rows]


@dataclass(frozen=True)
class WeakestOrbitTest:
    """All the orbits against one less, with or without a trend. The noise is refitted under each.

    ``kinds`` has an entry for each series in time, and ``spotted`` is as in `OrbitTest`.
    """

    kinds: Sequence[NullModels]
    spotted: Mapping[int, np.ndarray]

    def false_alarm(
        self,
        search: HierarchySearch,
        orbit: str,
        row: np.ndarray,
        whole: Linearised,
        rivals: Sequence[Rival],
        freedom: float = 1.0,
    ) -> float:
        """Return the chance that noise gives an orbit, by the keenest of the rivals that lack it.

        ``row`` has its frequency and eccentricity, and ``freedom`` is as in `Extension`.
        """
        span = np.ptp(np.concatenate([block.time for block in search.blocks]))
        steps = steps_at_period(1 / row[0], span, search.space.orbits[orbit].periods)
        rows, terms = [len(b.time) for b in search.blocks], len(terms_of(search.blocks, orbit))
        # Below the range, no very eccentric orbit was looked for.
        sharp = row[1] > tuning.ECCENTRIC and search.short_orbit is None
        return max(
            Extension(
                terms, orbit_trials(self.kinds, rows, min(steps, rival.steps), sharp=sharp), freedom
            ).false_alarm(delta_chi2_of(whole, rival.fit))
            for rival in rivals
        )

    def _detect(self, search: HierarchySearch, found: Found) -> tuple[Detection, list[Step]]:
        """Judge the highest peak. Also return the test of each of its orbits."""
        ranges, outermost = noise_ranges(search.space), search.orbits[-1]
        given = _all_orbits(search, found)
        whole, rows = refitted(given, ranges), given.orbit.reshape(-1, 4)

        def lost(fit: Linearised) -> np.ndarray:
            """Return the orbit that a fit of one less does not have."""
            return rows[np.abs(np.log(rows[:, :1] / fit.orbit[::4, 0])).min(axis=1).argmax()]

        def without(dropped: str, powers: int = 0, *, as_named: bool = False) -> list[Rival]:
            others = all_but(search.best_orbits(found.peaks), dropped)
            starts = [others] if as_named else _starts_without(search, found, dropped)
            fewer = [_with_trend(block, [*starts[0]], dropped, powers) for block in search.blocks]
            fit = _fewer_orbits(search, fewer, starts, given.noise)
            return rivals_without_orbit(fit, ranges, self.spotted, 1 / lost(fit)[0])

        # An orbit that a catalogue names is not in doubt.
        alone = {orbit: without(orbit) for orbit in search.orbits if orbit not in search.published}
        weakest = min(alone, key=lambda orbit: likeliest(alone[orbit]).misfit)
        fewer = likeliest(alone[weakest])
        trends = without(outermost, _TREND_POWERS) if outermost in alone else alone[weakest]
        trend_gain = delta_chi2_of(likeliest(trends), fewer)
        trend_terms = _TREND_POWERS * len(terms_of(search.blocks, outermost)) // 2
        if drifts := Extension(trend_terms).margin(trend_gain) > 0:
            chance = self.false_alarm(search, weakest := outermost, rows[-1], whole, trends)
        else:
            chance = self.false_alarm(search, weakest, lost(fewer), whole, alone[weakest])
        is_seen = chance < thresholds.FALSE_ALARM
        verdict = TREND if drifts and not is_seen else _COUNTS[len(rows) - 2 + is_seen]
        steps, tested = [], {lost(likeliest(alone[weakest]))[0]: alone[weakest]}
        for orbit, row in zip(search.orbits, rows, strict=True):
            if orbit not in alone:
                continue
            if row[0] in tested:
                rivals, own = tested[row[0]], chance
            else:  # of two orbits, the stronger may have taken the other's place
                is_lost = lost(likeliest(alone[orbit]))[0] == row[0]
                rivals = alone[orbit] if is_lost else without(orbit, as_named=True)
                own = self.false_alarm(search, orbit, row, whole, rivals)
            gain = delta_chi2_of(whole, likeliest(rivals))
            steps.append(Step(float(1 / row[0]), max(gain, 0.0), own))
        gain = max(delta_chi2_of(whole, fewer), 0)
        return Detection(verdict, trend_gain, gain, chance, weakest), steps

    def _worth_naming(self, below: HierarchySearch) -> bool:
        """Return whether the best orbit below the range is more than a better peak of noise."""
        fit = _all_orbits(below, below.found)
        as_stated = not fit.noise and Goodness(fit.chi2, fit.freedom).p_value > thresholds.GOOD_FIT
        limit = thresholds.WORTH_NAMING * (thresholds.AT_STATED_ERRORS if as_stated else 1.0)
        return self._detect(below, below.found)[0].false_alarm < limit

    def _rival(
        self, search: HierarchySearch, found: Found, below: HierarchySearch, is_seen: bool
    ) -> short_periods.ShorterPeriod | None:
        """Return what one orbit's periods below the range would add to the search's peaks."""
        peaks, orbit = below.found.peaks, str(below.short_orbit)
        best = below.space.decode(peaks.centre[[peaks.log_mass.argmax()]])
        log_odds = logsumexp(peaks.log_mass) - logsumexp(found.peaks.log_mass)
        spaces = (one.space.orbits[orbit] for one in (below, search))
        rival = short_periods.rival_of(best.elements[f"{orbit}period"][0], log_odds, *spaces)
        real = is_seen or rival.probability > 1 - thresholds.FALSE_ALARM
        return rival if real or self._worth_naming(below) else None

    def notes(self, search: HierarchySearch, found: Found) -> dict[str, Any]:
        """Return the verdict, and any inner period below the range that may be the true one."""
        detection, steps = self._detect(search, found)
        notes: dict[str, Any] = {
            "second_orbit": detection._asdict() | {"weakest": detection.weakest[:-1]}
        }
        notes["orbit_tests"] = [step._asdict() for step in steps]
        if not search.problem.checks_shorter_periods:
            return notes
        is_seen = detection.false_alarm < thresholds.FALSE_ALARM
        each = (self._rival(search, found, below, is_seen) for below in search.below_range(found))
        rivals = [rival for rival in each if rival]
        return notes | (max(rivals, key=lambda rival: rival.probability).notes if rivals else {})


def _all_orbits(search: HierarchySearch, found: Found) -> Linearised:
    points = stencil(search.space, found.peaks.take(slice(1)))
    priors, noise = search.problem.priors, first_point(points.noise)
    return Linearised.about(search.blocks, priors, points.packed, noise)
