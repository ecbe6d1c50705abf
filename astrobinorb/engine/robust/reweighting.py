"""The posterior of an orbit when some rows may be flipped, swapped or outliers.

Each likely labelling of the rows is a Gaussian problem, which the ordinary sampler draws from. The
draws are then reweighted to the exact likelihood, which sums over all labellings. Where several of
the sampled labellings overlap, each takes its own share of it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..blocks import VelocityBlock
from ..conflicting_priors import steered_if_starved
from ..fit import note_rival
from ..geometry.binary import OrbitProblem
from ..parallel import Workers, chunks
from ..sampling.stratified import sample_parts
from ..sampling.target import Cloud, Draws, Peaks, Problem
from .contamination import Contaminated, spectrum_pairs
from .labellings import Labelling, LabellingSearch, judge
from .twins import listed_by_velocity, twin_labels

_DRAWS_FOR_ROWS = 4000
#: The prior odds that a table's labels say nothing of which star is which.
_LOG_UNLABELLED_ODDS = np.log(0.01)
_TWINS_SWAP_RATE = 0.5


class _Reweighted(Problem):
    """One labelling's share of the exact posterior."""

    attainable = 0.65  # doubtful rows scatter the weights, however good the mixture

    def __init__(
        self, blocks: list[Contaminated], labellings: list[Labelling], index: int, workers: Workers
    ) -> None:
        self._blocks, self._labellings, self._index = blocks, labellings, index
        own = labellings[index]
        inner, self.peaks = steered_if_starved(own.problem, own.peaks, workers)
        self._inner, self.most_draws = inner, inner.most_draws
        self.dimensions, self.first_draws = inner.dimensions, 2 * inner.first_draws
        self.point_cost = inner.point_cost + 15 * sum(c.block.value.size for c in blocks)
        self.draw_cost = inner.draw_cost

    def score(self, x: np.ndarray) -> np.ndarray:
        return self._inner.score(x)

    def draw(self, x: np.ndarray, rng: np.random.Generator, count: int) -> tuple[Draws, np.ndarray]:
        draws, noise = self._inner.draw(x, rng, count)
        columns, own = draws.columns, self._labellings[self._index]
        log_likelihood, rejected = np.zeros((2, len(x)))
        log_terms = np.zeros((len(self._labellings), len(x)))
        with np.errstate(all="ignore"):
            for b, found in enumerate(judge(self._blocks, columns, self._labellings)):
                block = self._blocks[b]
                log_likelihood += found.log_likelihood
                log_terms += found.log_labelled
                log_terms -= block.log_label_prior(own.labels[b])
                columns[f"{block.block.noun}_chi2"] = found.chi2
                rejected += found.outliers * block.variance.shape[1]
            log_weight = draws.log_weight + log_likelihood - np.logaddexp.reduce(log_terms)
        columns |= {"log_likelihood": log_likelihood, "rejected": rejected}
        return Draws(np.where(np.isfinite(log_weight), log_weight, -np.inf), columns), noise


class WrongRows(NamedTuple):
    """The labellings worth sampling, most probable first, and the search that found them."""

    search: LabellingSearch
    labellings: list[Labelling]

    def beyond_jitter(self) -> list[str]:
        """Return the nouns of the blocks that need an error scale as well as their jitter."""
        return self.search.beyond_jitter(self.labellings[0])

    def with_noise_of(self, problem: OrbitProblem) -> "WrongRows":
        """Return those of a problem that differs only in its noise."""
        search = LabellingSearch(problem, self.search.workers, self.search.swap_rate)
        return WrongRows(search, search.run_from(self.labellings))


def _as_unlabelled_twins(usual: LabellingSearch) -> WrongRows | None:
    """Search with even odds of a swap, and return that if it explains the velocities better."""
    problem, block = usual.problem, usual.problem.velocities
    if block is None or not (guesses := twin_labels(block, problem.space, usual.workers)):
        return None
    search = LabellingSearch(problem, usual.workers, _TWINS_SWAP_RATE)
    labellings = search.run([(*search.no_labels[:-1], labels) for labels in guesses])
    log_odds = search.log_mass - usual.log_mass + _LOG_UNLABELLED_ODDS
    if listed_by_velocity(block):  # the order of each pair is then certain, and no coin's toss
        log_odds += np.log(2) * len(spectrum_pairs(block)[0])
    return WrongRows(search, labellings) if log_odds > 0 else None


def find_wrong_rows(problem: OrbitProblem, workers: Workers) -> WrongRows:
    """Search for the orbit and the rows' labels together."""
    search = LabellingSearch(problem, workers)
    usual = WrongRows(search, search.run())
    return _as_unlabelled_twins(search) or usual


def sample_robustly(found: WrongRows, target: int, workers: Workers) -> tuple[Cloud, np.ndarray]:
    """Return the cloud, and each row's probabilities of being flipped, swapped and an outlier."""
    search, labellings = found
    labellings[0].problem.require_primary_eclipse(labellings[0].peaks)
    log_mass = np.array([one.log_mass for one in labellings])

    def part(index: int) -> tuple[Problem, Peaks]:
        share = _Reweighted(search.blocks, labellings, index, workers)
        return share, share.peaks

    cloud = sample_parts(part, log_mass, target, workers)
    cloud.notes |= {"labellings": len(labellings), "search_incomplete": search.incomplete}
    cloud.notes["unlabelled_twins"] = search.swap_rate == _TWINS_SWAP_RATE
    # Rows that were blamed for the sake of an alias may be right for a shorter period.
    versions = [(labellings[0].problem, labellings[0].log_prior)]
    if np.concatenate(labellings[0].labels).any():
        versions.append((search.problem, search.log_prior(search.no_labels)))
    note_rival(cloud, versions, workers)
    return cloud, _row_probabilities(search.blocks, cloud.draws, workers)


def _row_probabilities(blocks: list[Contaminated], draws: Draws, workers: Workers) -> np.ndarray:
    weights = np.exp(draws.log_weight - logsumexp(draws.log_weight))
    rows = workers.stream().choice(len(weights), _DRAWS_FOR_ROWS, p=weights / weights.sum())

    def summed(piece: slice) -> np.ndarray:
        parts, judged = [], judge(blocks, draws.take(rows[piece]).columns)
        for block, found in zip(blocks, judged, strict=True):
            turned = found.probability[0, 1].sum(axis=0)
            outlier = found.probability[1].sum(axis=(0, 1))
            spectra = isinstance(block.block, VelocityBlock)
            parts.append([turned * (not spectra), turned * spectra, outlier])
        return np.concatenate(parts, axis=1)

    size = max(4, 200_000 // sum(len(block.variance) for block in blocks))
    return np.sum(workers.map(summed, chunks(len(rows), size)), axis=0) / len(rows)
