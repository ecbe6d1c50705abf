"""The default scheme: adapt a mixture to the posterior, then place weighted points with it.

The points that are returned come from the last mixture or two, each with one draw of the linear
parameters. They are independent, so the effective sample size of their weights is the true one.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from .. import tuning
from ..parallel import Workers, chunks
from .batches import Batch, Pool, capped, effective_number, relative_error
from .mixture import Mixture
from .product import Product
from .ridges import follow_ridges
from .target import Cloud, Draws, NoSolutionError, Peaks, Target


class _Sampler:
    def __init__(self, target: Target, peaks: Peaks, wanted: int, workers: Workers) -> None:
        self.target, self.wanted, self.workers = target, wanted, workers
        self.mixture = Mixture.around(peaks) if target.dimensions else None
        self.draws = target.first_draws
        self.most_components = len(peaks) + tuning.MOST_COMPONENTS
        self.uncovered = 0.0  # the probability in the gaps that were last found
        self.budget, self.spent, self.rounds = 0.0, 0.0, 0
        self.negligible, self.is_rough = tuning.NEGLIGIBLE, False
        self.has_many_dimensions = target.dimensions > tuning.MANY_DIMENSIONS
        self.pool = Pool(tuning.POOLED * target.dimensions**2 * self.has_many_dimensions)
        self.product: Product | None = None

    @property
    def cost(self) -> float:
        """Rough nanoseconds for one point."""
        # Beyond some hundreds, most components are too far from a point to cost anything.
        components = min(len(self.mixture), 70 * self.target.dimensions) if self.mixture else 0
        mixture = components * (4 + self.target.dimensions**2 / 2)
        return self.target.point_cost + self.draws * self.target.draw_cost + mixture

    def run(self, count: int) -> Batch:
        """Place and weigh ``count`` points."""

        def weigh(rows: slice, rng: np.random.Generator) -> tuple:
            size = rows.stop - rows.start
            if self.mixture is None:
                x, log_volume, parent = np.zeros((size, 0)), np.zeros(size), np.zeros(size, int)
            elif self.product is None:
                x, log_volume, parent = self.mixture.sample(size, rng)
            else:
                x, log_volume, parent = self.product.sample(self.mixture, size, rng)
            draws, noise = self.target.draw(x, rng, self.draws)
            draws.log_weight = draws.log_weight + log_volume
            return x, parent, noise, draws

        pieces = chunks(count, self.target.chunk_size(self.draws))
        results = self.workers.map(weigh, pieces, [self.workers.stream() for _ in pieces])
        x, parent, noise, draws = zip(*results, strict=True)
        self.spent += count * self.cost
        return Batch(
            self.mixture,
            np.concatenate(x),
            np.concatenate(parent),
            np.concatenate(noise),
            list(draws),
        )

    def learn(self, batch: Batch, grow: bool) -> None:
        """Refit the mixture to a batch. If ``grow``, add components at its heaviest points."""
        # The share of the weights' scatter that the linear draws cause.
        noisy = (batch.noise * batch.weight**2).sum() / batch.power
        if noisy > tuning.NOISY or not batch.effective:
            self.draws = min(
                self.draws * (4 if noisy > tuning.VERY_NOISY else 2), self.target.most_draws
            )
        if (old := self.mixture) is None or not batch.effective:
            return
        x, weight = self.pool.with_batch(batch)
        if self.has_many_dimensions:
            self.refit_product(batch, x, weight)
            grow &= effective_number(weight) > tuning.TO_GROW * len(old) * x.shape[1] ** 2
        rows = np.flatnonzero(weight > 1e-9)
        pieces = [rows[piece] for piece in chunks(len(rows), 8192)]
        moments = self.workers.map(lambda part: old.moments(x[part], weight[part]), pieces)
        self.mixture = old.refitted(np.sum(moments, axis=0), len(weight))
        if grow and len(self.mixture) < self.most_components:
            centre, axes = self.heaviest(batch, int(np.clip(len(self.mixture) // 4, 4, 30)), 3)
            self.mixture = self.mixture.with_new(
                centre, axes, np.full(len(axes), tuning.NEW_MASS / len(axes))
            )

    def refit_product(self, batch: Batch, x: np.ndarray, weight: np.ndarray) -> None:
        """Fit a `Product` to the pooled points, once the mixture alone has proved inefficient."""
        assert batch.mixture is not None
        if self.product is not None:
            share = self.product.better_share(batch.mixture, batch.x, capped(batch.weight))
            self.product = Product.fitted(x, weight, share, self.workers.stream())
        elif (
            self.rounds >= tuning.ROUNDS_BEFORE_PRODUCT
            and batch.efficiency < tuning.GOOD_ENOUGH * self.target.attainable
        ):
            self.product = Product.fitted(x, weight, 0.0, self.workers.stream())

    def heaviest(self, batch: Batch, count: int, power: float) -> tuple[np.ndarray, np.ndarray]:
        """Pick points by their weights to a power; return them and the axes for new components."""
        assert batch.mixture is not None
        rows = np.flatnonzero(batch.weight > 1e-9)
        resampling = self.workers.stream().exponential(size=len(rows))
        chosen = rows[np.argsort(resampling / batch.weight[rows] ** power)[:count]]
        axes = 0.7 * batch.mixture.axes[batch.parent[chosen]]
        axes[batch.parent[chosen] == 0] *= 0.2
        return batch.x[chosen], axes

    def fill_gaps(self, batch: Batch, brief: bool) -> None:
        """Follow the ridges on which the mixture's components and the heaviest points lie."""
        assert self.mixture is not None
        mixture, target, draws = self.mixture, self.target, max(2 * self.draws, 8)

        def score(x: np.ndarray) -> np.ndarray:
            self.spent += len(x) * (target.point_cost + target.draw_cost)
            return self.workers.rows(target.score, x, target.chunk_size())

        def log_likelihood(x: np.ndarray) -> np.ndarray:
            # The lower of two estimates, so that one lucky draw does not pass for a gap.
            self.spent += 2 * len(x) * (target.point_cost + draws * target.draw_cost)
            twice = target.draw(np.tile(x, (2, 1)), self.workers.stream(), draws)[0]
            return twice.log_weight.reshape(2, -1).min(axis=0)

        resampling = self.workers.stream().exponential(size=len(mixture) - 1)
        share = 1.0
        if self.has_many_dimensions:  # a step's cost grows as the square of the dimensions
            share = (tuning.WALKERS_DIMENSIONS / target.dimensions) ** 2
        order = 1 + np.argsort(resampling / np.sqrt(mixture.mass[1:] + 1e-300))
        chosen = order[: int(np.ceil(60 * share))]
        centre, axes = self.heaviest(batch, min(2 * len(mixture), int(np.ceil(40 * share))), 2)
        centre = np.concatenate([centre, mixture.centre[chosen]])
        starts = replace(
            Peaks.start(centre, np.ones(1)), axes=np.concatenate([axes, mixture.axes[chosen]])
        )
        limit = self.spent + tuning.RIDGE_SHARE * self.budget
        self.mixture, self.uncovered = follow_ridges(
            score,
            log_likelihood,
            mixture,
            starts,
            batch.log_evidence,
            lambda: self.spent < limit,
            brief,
            target.smooth_dimensions,
        )

    def adapt(self) -> Batch:
        """Refit the mixture until that no longer pays, and return the last points."""
        history: list[float] = []
        started, hunts, least = self.spent, 0, np.clip(self.wanted, 500, 2000)
        while True:
            components = len(self.mixture) if self.mixture else 0
            count = int(np.clip(40 * components, least, 30_000) * min(1 + len(history) / 4, 2))
            batch = self.run(count)
            history.append(batch.efficiency / self.target.attainable)
            self.rounds += 1
            self.workers.report("Refining", min(len(history) / 20, 1.0))
            stalled = len(history) > 5 and max(history[-3:]) < tuning.PROGRESS * max(history[:-3])
            remaining = self.wanted / max(batch.efficiency, 1e-9) * self.cost
            sound = batch.effective > least / 5 and (self.is_rough or batch.power > least / 100)
            pays_no_more = sound and (stalled or remaining < self.spent - started)
            good = len(history) > 1 and (history[-1] > tuning.GOOD_ENOUGH or pays_no_more)
            good |= min(history) > tuning.NEARLY_GAUSSIAN  # Laplace's shapes were right already
            spent = self.spent > tuning.ADAPTING_SHARE * self.budget
            exhausted = spent or len(history) >= tuning.MOST_ROUNDS
            self.learn(batch, grow=len(history) > 1 and not (good or exhausted))
            if self.mixture is not None and batch.effective and (good or len(history) % 5 == 2):
                costly = self.target.point_cost > tuning.COSTLY_POINT
                smooth = (
                    history[-1] > tuning.GOOD_ENOUGH
                    if costly
                    else min(history) > tuning.NEARLY_GAUSSIAN
                )
                self.fill_gaps(batch, brief=smooth and not hunts)
                hunts += good
                good &= self.uncovered < self.negligible or hunts >= tuning.MOST_HUNTS
            if good or exhausted:
                # If there was no gap, the mixture that placed these points was as good as the last.
                batch.is_reusable = good and sound and self.uncovered < tuning.NO_GAP
                batch.efficiency *= tuning.FIRST_REFIT if len(history) == 1 else 1
                return batch

    def quicker(self, last: Batch) -> "_Sampler | None":
        """Return a sampler with the target's cheaper draws, if enough remains to be done."""
        plain_work = self.wanted / max(last.efficiency, 1e-9) * self.cost
        if plain_work < tuning.WORTH_LEARNING:
            return None
        if (quicker := self.target.quicker(Draws.join(last.parts))) is None:
            return None
        other = copy(self)
        other.target, other.draws = quicker, quicker.first_draws
        other.spent, other.budget = 0.0, 3 * plain_work
        return other

    def agrees(self, cloud: Cloud, last: Batch) -> bool:
        """Return whether a cloud of `quicker` draws is whole, and as the plain ones foretold."""
        # Both estimate one integral. If they differ, one has covered ground that the other has not.
        error = np.hypot(last.log_evidence_error, cloud.log_evidence_error)
        is_near = abs(cloud.log_evidence - last.log_evidence) < tuning.SAME_EVIDENCE * error
        return is_near and cloud.effective_samples >= self.wanted

    def produce(
        self, efficiency: float, may_restart: bool, begun: Batch | None = None
    ) -> Cloud | None:
        """Place points, beside any ``begun``, until there are enough.

        Return None if the mixture needs more work.
        """
        if self.mixture is not None:
            self.mixture = replace(self.mixture, exploration=tuning.FINAL_EXPLORING)
        parts: list[Draws] = []
        log_sum = log_power = heaviest = -np.inf
        points, effective = 0, 0.0
        while True:
            missing = 1.04 * (self.wanted - effective) / max(efficiency, 1e-4)
            affordable = max((self.budget - self.spent) / self.cost, 2000)
            largest = min(tuning.LARGEST_BATCH, affordable, 1e9 / self.cost)
            count = int(max(min(missing, largest), 0.1 * min(points, largest), 200))
            batch, begun = begun or self.run(count), None
            log_weight = batch.log_weight
            points += len(log_weight)
            if batch.effective:
                heaviest = max(heaviest, top := log_weight.max())
                log_sum = np.logaddexp(log_sum, top + np.log(batch.weight.sum()))
                log_power = np.logaddexp(log_power, 2 * top + np.log(batch.power))
                effective = float(np.exp(2 * log_sum - log_power))
                efficiency = effective / points
                expected = max(effective, self.wanted * points / (points + missing))
                floor = log_sum - np.log(expected * tuning.THINNING)
                streams = [self.workers.stream() for _ in batch.parts]
                floors = [min(floor, top)] * len(streams)
                parts += self.workers.map(Draws.thinned, batch.parts, floors, streams)
            self.workers.report("Sampling", min(effective / self.wanted, 1.0))
            heaviest_share = np.exp(2 * heaviest - log_power) if parts else np.inf
            tolerated = tuning.ROUGHLY_LOPSIDED if self.is_rough else tuning.LOPSIDED
            lopsided = heaviest_share > max(tolerated, 30 / points)
            exhausted = self.spent > self.budget
            if lopsided and may_restart and self.spent < 0.5 * self.budget:
                if self.mixture is not None:
                    self.mixture = replace(self.mixture, exploration=tuning.EXPLORING)
                self.learn(batch, grow=True)
                return None
            if effective >= self.wanted or exhausted:
                if not parts:
                    raise NoSolutionError
                weight = np.exp(np.concatenate([part.log_weight for part in parts]) - heaviest)
                kept = effective_number(weight)
                if kept >= self.wanted or exhausted:
                    error = relative_error(kept, points)
                    notes = {"points": points, "draws_per_point": self.draws, "rounds": self.rounds}
                    notes["components"] = len(self.mixture) if self.mixture else 0
                    return Cloud(
                        Draws.join(parts), float(kept), log_sum - np.log(points), error, dict(notes)
                    )


def _weighty(peaks: Peaks) -> Peaks:
    """Leave out the lightest of very many peaks: each would slow every draw."""
    if len(peaks) <= tuning.MOST_COMPONENTS:
        return peaks
    order = np.argsort(peaks.log_mass, kind="stable")
    lighter = np.cumsum(np.exp(peaks.log_mass[order] - peaks.log_mass.max()))
    dropped = np.searchsorted(lighter, tuning.LEFT_OUT * lighter[-1])
    return peaks.take(np.sort(order[min(dropped, len(peaks) - tuning.MOST_COMPONENTS) :]))


def sample(
    target: Target,
    peaks: Peaks,
    wanted: int,
    workers: Workers,
    budget_share: float = 1.0,
    effort: float = 1.0,
    rough: bool = False,
) -> Cloud:
    """Return a cloud with ``wanted`` effective samples, or as many as the budget allows.

    ``budget_share`` is a stratum's share of the posterior, and ``effort`` scales the whole budget.
    A ``rough`` cloud may have a few heavy weights, which the mixture is not refitted for.
    """
    sampler = _Sampler(target, _weighty(peaks), wanted, workers)
    sampler.budget = max(tuning.BUDGET_PER_SAMPLE * wanted, tuning.LEAST_BUDGET * budget_share)
    sampler.budget *= effort * (tuning.BUDGET_WITH_NOISE if target.smooth_dimensions else 1)
    sampler.budget += (4 * wanted + 4000) * sampler.cost  # so that many rows do not exhaust it
    sampler.negligible /= min(budget_share / tuning.LIGHT_STRATUM, 1.0)
    if rough:
        sampler.is_rough, sampler.negligible = (
            True,
            max(sampler.negligible, tuning.ROUGHLY_NEGLIGIBLE),
        )
    cloud, attempts = None, 0
    while cloud is None:
        attempts += 1
        last = sampler.adapt()
        if attempts <= tuning.QUICK_ATTEMPTS and (quicker := sampler.quicker(last)) is not None:
            cloud = quicker.produce(last.efficiency, may_restart=True)
            if cloud is not None and sampler.agrees(cloud, last):
                break
            if cloud is None and attempts < tuning.QUICK_ATTEMPTS:  # it has met a gap
                sampler.mixture = quicker.mixture
                continue
        begun = last if last.is_reusable else None
        cloud = sampler.produce(last.efficiency, attempts <= tuning.RESTARTS, begun)
    cloud.notes["uncovered"] = float(sampler.uncovered)
    return cloud
