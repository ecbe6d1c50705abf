"""The search for which rows of an orbit's data are wrong.

A *labelling* says of each row whether it is turned or an outlier. The first ones come from a
robust period search. Then the label of each row that has much influence is changed in turn, since
such a row can pull the orbit so far that its own residual looks innocent.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc, logsumexp

from .. import elements, tuning
from ..blocks import Block, PositionBlock, VelocityBlock, pack_orbits
from ..geometry.binary import OrbitProblem
from ..parallel import Workers
from ..sampling.optimise import climb, merged
from ..sampling.target import Columns, Peaks
from ..search.looks import Search
from .contamination import FLIP_RATE, OUTLIER, SWAP_RATE, TURNED, Assessment, Contaminated
from .flips import flip_guesses, peaks_of_squares

Labels = tuple[np.ndarray, ...]

_STARTS, _INFLUENTIAL, _MOST_KEPT = 8, 24, 24
_FEW_ROWS = 24
#: The share of a search's work for labels that are only a guess: with wrong ones nothing fits,
#: so nothing can be ruled out.
_FIRST_EFFORT = 0.02
#: A labelling that differs in so few rows from one that was searched has its periods too.
_ALIKE = 2
#: A labelling is sampled if it may hold this much of the probability.
_LEAST_SHARE = 1e-3
#: The leading labelling's samples serve for another if, at this share of the other's own draws, its
#: term is at most so many times the leader's: their weights then stay even enough.
_COVERED, _MOST_EXCESS = 0.95, 1.5
#: A row's share in its own fitted value: below the first its label hardly moves the orbit, and
#: above the second the other rows do not predict it.
_SOME_LEVERAGE, _UNPREDICTED = 0.15, 0.5
#: A predicted row is tried as an outlier above this probability, and turned below this chi^2.
_SUSPECT, _FAR_OFF = 0.01, 100.0


@dataclass
class Labelling:
    """The labels of each block's rows, the Gaussian problem that they make, and its peaks."""

    labels: Labels
    problem: OrbitProblem
    peaks: Peaks
    log_prior: float
    log_mass: float
    expanded: bool = False


def _orbits(block: Block, draws: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Return the draws as packed orbits, and as the block's linear parameters."""
    orbit = pack_orbits(draws["period"], draws["eccentricity"], draws["tau"])
    if not isinstance(block, VelocityBlock):
        geometry = (draws[name] for name in ("semimajor_axis", "cos_i", "omega", "node"))
        return orbit, elements.thiele_innes(*geometry)
    zero_points = [draws[f"zero_point_{j}"] for j in range(block.zero_points.shape[1])]
    terms = elements.velocity_terms(draws.get("K1", 0.0), draws.get("K2", 0.0), draws["omega"])
    return orbit, np.array([*zero_points, *terms])


def judge(
    blocks: list[Contaminated], draws: Columns, labellings: list[Labelling] | None = None
) -> Iterator[Assessment]:
    """Yield each block's assessment at these draws."""
    for b, one in enumerate(blocks):
        labels = None if labellings is None else np.array([own.labels[b] for own in labellings])
        yield one.assess(*_orbits(one.block, draws), draws, labels)


class LabellingSearch:
    """Finds the labellings that hold nearly all of the probability."""

    def __init__(
        self, problem: OrbitProblem, workers: Workers, swap_rate: float = SWAP_RATE
    ) -> None:
        self.problem, self.workers, self.swap_rate = problem, workers, swap_rate
        self.blocks = [Contaminated(block, swap_rate) for block in problem.blocks]
        self.rows = sum(len(c.block.time) for c in self.blocks)
        self.found: dict[bytes, Labelling] = {}
        self._searched: list[np.ndarray] = []
        self.incomplete = False

    @property
    def no_labels(self) -> Labels:
        """The labelling that takes every row as it was given."""
        return tuple(np.zeros(len(c.block.time), int) for c in self.blocks)

    @property
    def log_mass(self) -> float:
        """The log of the probability of all the labellings that were found."""
        return float(logsumexp([one.log_mass for one in self.found.values()]))

    def log_prior(self, labels: Labels) -> float:
        """Return the log prior probability of a labelling."""
        return sum(c.log_label_prior(own) for c, own in zip(self.blocks, labels, strict=True))

    def run(self, guesses: list[Labels] | None = None) -> list[Labelling]:
        """Return the labellings worth sampling, most probable first; near ``guesses`` if given."""
        for labels in guesses or [self.no_labels]:
            self._search(labels, _FIRST_EFFORT)
        if guesses is None:
            for labels, start in [*self._flip_guesses(), *self._first_guesses()]:
                self._settle(self._weigh(labels, start))
        return self._explored()

    def run_from(self, others: list[Labelling]) -> list[Labelling]:
        """Do as `run`, from the labellings of a problem that differs only in its noise."""
        known = self.problem.space.orbit_dimensions
        for other in others[:_STARTS]:
            peaks = other.peaks.take(slice(_STARTS))
            steps = np.linalg.norm(peaks.axes[:, :known], axis=2)
            self._settle(self._weigh(other.labels, Peaks.start(peaks.centre[:, :known], steps)))
        return self._explored()

    def _explored(self) -> list[Labelling]:
        """Try the neighbours of the best labellings, and return those worth sampling."""
        # Each labelling costs in proportion to the rows, and with many rows each matters less.
        most = int(np.clip(3000 / self.rows, 4, _MOST_KEPT))
        for count in range(most // 2):
            self.workers.report("Looking for wrong rows", 2 * count / most)
            waiting = [one for one in self._ranked(0.03) if not one.expanded]
            if not waiting:
                break
            current = self._searched_again(waiting[0])
            waiting[0].expanded = current.expanded = True
            for labels in self._neighbours(current):
                self._changed(current, labels)
        kept = self._ranked(_LEAST_SHARE)
        masses = np.array([one.log_mass for one in kept])
        lost = np.exp(masses[most:] - logsumexp(masses)).sum()
        self.incomplete |= bool(lost > 0.1 or not kept[0].expanded)
        return [kept[0], *(one for one in kept[1:most] if not self._covers(kept[0], one))]

    def _search(self, labels: Labels, effort: float) -> Labelling:
        """Search all periods with these labels, and settle from there."""
        if (problem := self._labelled(labels)) is None:
            return self._ranked(1.0)[0]
        peaks = problem.search(self.workers, effort)
        if effort == 1 or not problem.search_incomplete:
            self._searched.append(np.concatenate(labels))
            self.incomplete |= problem.search_incomplete
        return self._settle(self._record(labels, problem, peaks))

    def _searched_again(self, labelling: Labelling) -> Labelling:
        """Search all periods, since its labels came from a few; unless one like it has been."""
        labels = np.concatenate(labelling.labels)
        few = 0 if labelling is self._ranked(1.0)[0] else _ALIKE
        if any(np.count_nonzero(labels != other) <= few for other in self._searched):
            return labelling
        return self._search(labelling.labels, 1.0)

    def beyond_jitter(self, labelling: Labelling) -> list[str]:
        """Return the nouns of the blocks whose rougher rows scatter more than a jitter explains.

        Precise rows decide the jitter, and it is then too small to widen the errors of the others.
        """
        draws, nouns = self._typical_draw(labelling), []
        for one, labels in zip(self.blocks, labelling.labels, strict=True):
            if f"{one.block.noun}_jitter_0" not in draws or one.block.scale_group is not None:
                continue
            variance, rows = one.typical_variance(draws, 1), np.arange(len(labels))
            misses = one.residuals(*_orbits(one.block, draws))[labels & TURNED, 0, rows]
            rough = (variance < 2 * one.variance) & (labels < OUTLIER)[:, None]
            if chdtrc(rough.sum(), np.sum((misses**2 / variance)[rough])) < tuning.FALSE_ALARM:
                nouns.append(one.block.noun)
        return nouns

    def _covers(self, leader: Labelling, other: Labelling) -> bool:
        if len(other.peaks) > 1:
            return False
        judged = judge(self.blocks, self._draws(other)[0], [leader, other])
        leading, own = np.sum([found.log_labelled for found in judged], axis=0)
        return bool(np.quantile(own - leading, _COVERED) < np.log(_MOST_EXCESS))

    def _ranked(self, least_share: float) -> list[Labelling]:
        ranked = sorted(self.found.values(), key=lambda one: -one.log_mass)
        floor = logsumexp([one.log_mass for one in ranked]) + np.log(least_share)
        return [ranked[0], *(one for one in ranked[1:] if one.log_mass > floor)]

    def _flip_guesses(self) -> Iterator[tuple[Labels, Peaks]]:
        """Yield the labellings at periods that no flip can have hidden."""
        space, block = self.problem.space, self.blocks[0].tamed()
        if not isinstance(block, PositionBlock) or np.ptp(block.time) == 0:
            return
        # If most measurements are velocities, those have led the ordinary search.
        led = 2 * block.value.size <= sum(one.block.value.size for one in self.blocks)
        peaks = None if led else peaks_of_squares(block, space, self.workers)
        guesses = flip_guesses(block, space, peaks or self._ranked(1.0)[0].peaks)
        for turned, start in itertools.islice(guesses, _STARTS):
            yield (TURNED * turned, *self.no_labels[1:]), start
            # Turning all the others fits as well, with the node on the other side.
            if (FLIP_RATE / (1 - FLIP_RATE)) ** np.sum(1 - 2 * turned) > _LEAST_SHARE:
                yield (TURNED * ~turned, *self.no_labels[1:]), start

    def _first_guesses(self) -> Iterator[tuple[Labels, Peaks]]:
        """Rank the scan's candidates again by a score that undoes wrong rows, and climb it."""
        space, cost = self.problem.space, 5000 + 1000 * self.rows

        def fits(x: np.ndarray, softening: float) -> list[Assessment]:
            orbit = pack_orbits(*space.decode(x)[:3])
            return [block.fit(orbit, softening) for block in self.blocks]

        def score(softening: float, x: np.ndarray) -> np.ndarray:
            def part(x: np.ndarray) -> np.ndarray:
                log_prior = space.decode(x, soft=True).log_prior
                return log_prior + sum(fit.log_likelihood for fit in fits(x, softening))

            return self.workers.rows(part, x, max(8, int(2e7 / cost)))

        tamed = [block.tamed() for block in self.blocks]
        search = Search(tamed, space, self.workers)
        parts = [search.direct_candidates(partial(score, 0.2) if self.rows < 60 else None)]
        parts += search.scan_candidates(int(np.clip(2e8 / cost, 20, 3000)))
        # Among few rows, two wrong ones can hide the period: scan with each few turned in advance.
        affordable = int(2e9 / (search.scan_cost + 1e7)) if self.rows <= _FEW_ROWS else 0
        for labels in itertools.islice(self._few_turned(), affordable):
            turned = [c.labelled(own) for c, own in zip(self.blocks, labels, strict=True)]
            parts += Search(turned, space, self.workers).scan_candidates(6)
        starts = Peaks.join(parts)
        order = np.argsort(-np.nan_to_num(score(0.2, starts.centre), nan=-np.inf), kind="stable")
        peaks = starts.take(order[: int(np.clip(5e6 / cost, 6, 200))])
        for softening in (0.2, 0.05):
            peaks = climb(partial(score, softening), peaks, lambda _: 20.0, steps=8)
        best = [fit.best_labels() for fit in fits(peaks.centre[:_STARTS], 0.05)]
        for j, labels in enumerate(zip(*best, strict=True)):
            yield labels, peaks.take(slice(j, j + 1))

    def _few_turned(self) -> Iterator[Labels]:
        """Yield the labellings with one position or spectrum turned, then two, then three."""
        units = [
            (b, n) for b, c in enumerate(self.blocks) if c.can_turn for n in np.unique(c.spectrum)
        ]
        for count in (1, 2, 3):
            for chosen in itertools.combinations(units, count):
                yield tuple(
                    TURNED * np.isin(c.spectrum, [n for block, n in chosen if block == b])
                    for b, c in enumerate(self.blocks)
                )

    def _labelled(self, labels: Labels) -> OrbitProblem | None:
        """Return the Gaussian problem of some labels, unless a star has no velocities left."""
        blocks = [c.labelled(own) for c, own in zip(self.blocks, labels, strict=True)]
        last, given = blocks[-1], self.problem.velocities
        if isinstance(last, VelocityBlock) and given and np.ptp(last.star) != np.ptp(given.star):
            return None
        return replace(self.problem, blocks=blocks)

    def _record(self, labels: Labels, problem: OrbitProblem, peaks: Peaks) -> Labelling:
        key, log_prior = np.concatenate(labels).tobytes(), self.log_prior(labels)
        if key in self.found:
            peaks = merged(peaks, self.found[key].peaks)
        log_mass = logsumexp(peaks.log_mass) + log_prior
        self.found[key] = Labelling(labels, problem, peaks, log_prior, log_mass)
        return self.found[key]

    def _weigh(self, labels: Labels, start: Peaks) -> Labelling | None:
        """Find a labelling's peaks from ``start``, and record it."""
        if (problem := self._labelled(labels)) is None:
            return None
        search = Search(problem.blocks, problem.space, self.workers)
        score = search.threaded(problem.score)
        if start.centre.shape[1] < problem.dimensions:
            start = search.with_noise(start, score)
        return self._record(
            labels, problem, climb(score, start, lambda _: tuning.FINAL_MARGIN, steps=12)
        )

    def _changed(self, labelling: Labelling, labels: Labels) -> Labelling | None:
        """Return the labelling with other labels, whose peaks lie near its own."""
        known = self.found.get(np.concatenate(labels).tobytes())
        return known or self._weigh(labels, labelling.peaks.take(slice(10)))

    def _draws(self, labelling: Labelling) -> tuple[Columns, np.ndarray]:
        """Return rough weighted draws from a labelling's highest peak."""
        rng, count = self.workers.stream(), int(np.clip(1e5 / self.rows, 50, 300))
        x = np.zeros((count, 0))
        if self.problem.dimensions:
            peak = labelling.peaks.take(slice(1))
            x = peak.centre + rng.standard_normal((count, peak.axes.shape[1])) @ peak.axes[0].T
        draws = labelling.problem.draw(x, rng, 8)[0]
        # Curved peaks put some of these far off the ridge: leave those out.
        close = draws.log_weight >= np.sort(draws.log_weight)[-5] - 6
        return draws.take(np.flatnonzero(close)).columns, draws.log_weight[close]

    def _typical_draw(self, labelling: Labelling) -> Columns:
        draws = self._draws(labelling)[0]
        best = np.argsort(draws["log_likelihood"])[-1:]
        return {name: values[best] for name, values in draws.items()}

    def _settle(self, current: Labelling | None) -> Labelling:
        """Alternate between labelling the rows and fitting the orbit, until they agree."""
        if current is None:
            return self._ranked(1.0)[0]
        for _ in range(8):
            one = self._typical_draw(current)
            labels = tuple(found.best_labels()[0] for found in judge(self.blocks, one))
            following = self._changed(current, labels)
            if following is None or following.log_mass <= current.log_mass:
                break
            current = following
        return current

    def _neighbours(self, labelling: Labelling) -> Iterator[Labels]:
        """Yield the labellings that differ in one influential row, or one spectrum."""
        draws, candidates = self._draws(labelling)[0], []
        for b, found in enumerate(judge(self.blocks, draws)):
            residuals = self.blocks[b].residuals(*_orbits(self.blocks[b].block, draws))
            variance = self.blocks[b].typical_variance(draws, residuals.shape[1])
            leverage = (residuals[0].var(axis=0) / variance).max(axis=1)
            # Where the other rows predict a row, these draws already tell which labels it may have.
            unknown = (leverage > _UNPREDICTED) | (labelling.labels[b] > 0)
            outlying = unknown | (found.probability[1].sum(axis=0).mean(axis=0) > _SUSPECT)
            turning = unknown | ((residuals[1] ** 2 / variance).sum(axis=2).min(axis=0) < _FAR_OFF)
            rows = np.flatnonzero((leverage > _SOME_LEVERAGE) & (outlying | turning))
            candidates += [(leverage[row], b, row, outlying[row], turning[row]) for row in rows]
        for _, b, row, may_outlie, may_turn in sorted(candidates, reverse=True)[:_INFLUENTIAL]:
            block, own = self.blocks[b], labelling.labels[b]
            changes = [OUTLIER * (np.arange(len(own)) == row)] if may_outlie else []
            if block.can_turn and may_turn:
                changes.append(TURNED * (block.spectrum == block.spectrum[row]))
                changes += [changes[0] | changes[1]] if own[row] else []
            for change in changes:
                yield (*labelling.labels[:b], own ^ change, *labelling.labels[b + 1 :])
