"""The likelihood of measurements of which some may be wrong.

Each row may be *turned*: a position reflected through the primary, or a velocity given to the
other star, the two of one spectrum together. Each may also be an outlier, whose error is about
twice the whole signal. With every row's label chosen, the problem is Gaussian again.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import thresholds
from ..blocks import Block
from ..blocks.base import FLIPPED
from ..blocks.compiled_bases import Epochs
from ..blocks.row_sums import SparseRows
from ..gram import Solution
from ..linear_terms import term_column
from ..noise.white import UNSCALED, Noise
from ..sampling.target import Columns
from .label_sums import CHI2, LABELLED, LOG_LIKELIHOOD, OUTLIERS, Rows, sum_over_labels

#: The bits of a row's label.
TURNED, OUTLIER = 1, 2
#: Rows that depart this many times as far as the usual one get little weight at first.
_FAR_OUT = 4.0
#: With errors of unknown size: the rounds of reweighting, and sigma over the median residual.
_ROUNDS_BY_SCATTER, _SIGMA_PER_MEDIAN = 8, 1.5
#: Reweighting begins with this share of the signal added to each error.
_FIRST_SOFTENING = 0.7
_NO_GRAM = np.zeros((0, 0, 0))


class Assessment(NamedTuple):
    """A block judged against some orbits. Each array has an entry for each orbit."""

    log_likelihood: np.ndarray
    chi2: np.ndarray  # of the rows that are no outliers
    outliers: np.ndarray  # their number
    log_labelled: np.ndarray  # (labelling, orbit): the one term of the likelihood with those labels
    probability: np.ndarray  # (outlier, turned, orbit, row), if that was asked for

    def best_labels(self) -> np.ndarray:
        """Return the most probable labels, of shape (orbit, row)."""
        turned = self.probability[:, 1].sum(axis=0) > 0.5
        ordinary, outlying = np.where(turned, self.probability[:, 1], self.probability[:, 0])
        return TURNED * turned + OUTLIER * (outlying > ordinary)


def spectrum_pairs(block: Block) -> tuple[np.ndarray, np.ndarray]:
    """Return the primary's row and the secondary's, of each epoch that has just those two."""
    rows = np.flatnonzero(block.swappable_star >= 0)
    star = block.swappable_star[rows]
    _, epoch, size = np.unique(block.time[rows], return_inverse=True, return_counts=True)
    paired = np.flatnonzero(((size == 2) & (np.bincount(epoch, star) == 1))[epoch])
    first, second = rows[paired[np.lexsort((star[paired], epoch[paired]))]].reshape(-1, 2).T
    return first, second


class Contaminated:
    """A series in time with its wrong rows allowed for. A *row* is here one of the user's."""

    def __init__(self, block: Block, swap_rate: float = thresholds.SWAP_RATE) -> None:
        self.block, self._own_rows = block, slice(None, None, block.repeats)
        self._time, self._alike = block.time[self._own_rows], block.signal_group[self._own_rows]
        self.can_turn = block.can_turn[self._own_rows]
        versions = block.row_terms, block.turned(block.can_turn).row_terms
        self._factors = np.stack([version.factors for version in versions], axis=1)
        #: Of shape (row, axis). Rows are judged one by one, so noise that they share counts here.
        self._bases, self.variance = versions[0].bases, versions[0].variance
        for term in block.shared:
            self.variance = self.variance + term.visible**2 * term.rows[:, None]

        self._no_labellings = np.zeros((0, len(self)), np.int64)
        self._partner = np.arange(len(self))
        first, second = spectrum_pairs(block)
        self._partner[first], self._partner[second] = second, first
        #: Rows that turn together share a number.
        self.spectrum = np.minimum(np.arange(len(self)), self._partner)
        share = np.where(self._partner == np.arange(len(self)), 1.0, 0.5)
        rate = self.can_turn * (thresholds.FLIP_RATE if block.turning == FLIPPED else swap_rate)
        turn = np.log([1 - rate, np.maximum(rate, 1e-300)]).T
        outlier = np.log([1 - thresholds.OUTLIER_RATE, thresholds.OUTLIER_RATE])
        self._log_rates = share[:, None] * np.tile(turn, 2) + outlier.repeat(2)
        self.broad = np.maximum(4 * block.scatter**2, 100 * self.variance.mean(axis=1))

        # The size of each row's signal, judged so that gross outliers do not count.
        departure = block.departure.reshape(len(self), -1).max(axis=1)
        self._signal = np.minimum(self._among_alike(departure, 0.68), block.scatter)
        self._taming = np.maximum(departure - _FAR_OUT * self._signal, 0) ** 2

    def __len__(self) -> int:
        return len(self._time)

    def _among_alike(self, values: np.ndarray, fraction: float) -> np.ndarray:
        """Return for each row a quantile of the values of the rows that are like it."""
        found = np.empty(len(self))
        for label in np.unique(self._alike):
            found[self._alike == label] = np.quantile(values[self._alike == label], fraction)
        return found

    def tamed(self) -> Block:
        """Return the block with the rows that lie far from all others given little weight."""
        return self.block.inflated(self._taming.repeat(self.block.repeats))

    def labelled(self, labels: np.ndarray) -> Block:
        """Return the ordinary block that these labels make."""
        repeats = self.block.repeats
        outlying, turned = (((labels & bit) > 0).repeat(repeats) for bit in (OUTLIER, TURNED))
        block = self.block.inflated(self.broad.repeat(repeats) * outlying)
        if block.scale_group is not None:
            block = replace(block, scale_group=np.where(outlying, UNSCALED, block.scale_group))
        return block.turned(turned)

    def loses_a_star(self, labels: np.ndarray) -> bool:
        """Return whether these labels leave some term with no row to measure it."""
        factors = self._factors[..., :-1]
        measured = factors[np.arange(len(self)), labels & TURNED].any(axis=(0, 1))
        return bool(np.any(factors[:, 0].any(axis=(0, 1)) & ~measured))

    def log_label_prior(self, labels: np.ndarray) -> float:
        """Return the log prior probability of these labels."""
        return float(self._log_rates[np.arange(len(labels)), labels].sum())

    def terms_in(self, draws: Columns) -> np.ndarray:
        """Return the block's linear parameters at some draws. Those that the model lacks are 0."""
        none, centre = np.zeros(len(draws["log_likelihood"])), self.block.centre
        terms = [draws.get(term_column(n), none) - centre.get(n, 0) for n in self.block.terms]
        return np.reshape(terms, (-1, len(none)))

    def columns(self, orbit: np.ndarray, effects: Noise) -> list[np.ndarray]:
        """Return design matrix and data, as given and turned: (orbit, measurement, column)."""
        functions = self.block.functions(orbit, self._bases, effects)[:, self._own_rows, None]
        shape = len(functions), self.variance.size, -1
        each = [(functions * self._factors[:, turned]).reshape(shape) for turned in (0, 1)]
        return [self.block.less_offsets(columns, orbit, effects) for columns in each]

    def residuals(self, orbit: np.ndarray, parameters: np.ndarray, effects: Noise) -> np.ndarray:
        """Return model less data, of shape (turned, orbit, row, axis)."""
        vector = np.column_stack([*parameters, -np.ones(orbit.shape[1])])[..., None]
        misses = np.array([columns @ vector for columns in self.columns(orbit, effects)])
        return misses.reshape(2, -1, *self.variance.shape)

    @cached_property
    def _rows(self) -> Rows:
        order = np.lexsort((self.spectrum, self._time))
        return Rows(
            order,
            Epochs.of(self._time),
            (self._partner[order] != order).astype(np.int64),
            SparseRows.of(self._factors[order].reshape(-1, len(self._bases) + 1), self._bases),
            np.ascontiguousarray(self.variance[order]),
            self.broad[order],
            np.ascontiguousarray(np.exp(self._log_rates[order])),
            np.ascontiguousarray(self.block.white_groups[self._own_rows][order]),
        )

    def typical_variance(self, noise: Noise, orbits: int) -> np.ndarray:
        """Return that of each row and axis, with the mean scales and jitters."""
        means = self.block.white_noise(noise, orbits).mean(axis=1)
        scale, jitter = means[self.block.white_groups[self._own_rows].T, None]
        return self.variance * scale + jitter

    def assess(
        self,
        orbit: np.ndarray,
        parameters: np.ndarray,
        noise: Noise,
        labellings: np.ndarray | None = None,
    ) -> Assessment:
        """Judge orbits, by each row's probabilities or else by ``labellings``: (labelling, row)."""
        return self._summed(self._rows, orbit, parameters, noise, labellings, _NO_GRAM)

    def _summed(
        self,
        rows: Rows,
        orbit: np.ndarray,
        parameters: np.ndarray,
        noise: Noise,
        labellings: np.ndarray | None,
        gram: np.ndarray,
    ) -> Assessment:
        count, orbits = len(self), orbit.shape[1]
        labels = self._no_labellings if labellings is None else labellings
        shifts, white = self.block.shifts(orbit, noise), self.block.white_noise(noise, orbits)
        sums = np.empty((LABELLED + len(labels), orbits))
        probability = np.empty((4 * (labellings is None), count, orbits))
        orbit, parameters = np.ascontiguousarray(orbit), np.ascontiguousarray(parameters)
        sum_over_labels(rows, orbit, shifts, parameters, white, labels, sums, probability, gram)
        log_norm = -0.5 * np.log(2 * np.pi * rows.variance).sum()
        log_priors = self._log_rates[np.arange(count), labels].sum(axis=1)[:, None]
        return Assessment(
            sums[LOG_LIKELIHOOD] + log_norm,
            sums[CHI2],
            sums[OUTLIERS],
            sums[LABELLED:] + log_norm + log_priors,
            probability.reshape(-1, 2, count, orbits).swapaxes(2, 3),
        )

    @cached_property
    def _for_first_round(self) -> Block:
        """The block with errors so wide that no wrong row decides a fit."""
        added = self._taming + (0.3 * self._signal) ** 2
        added += np.mean(self.variance - self.block.row_terms.variance, axis=1)
        return replace(self.block.inflated(added.repeat(self.block.repeats)), shared=())

    def _refitted(
        self,
        orbit: np.ndarray,
        effects: Noise,
        rounds: int,
        added_error: Callable[[int, np.ndarray], np.ndarray],
        with_probabilities: bool = True,
    ) -> Assessment:
        """Fit the linear parameters by reweighting, given each round's added error for each row."""
        gram = np.ascontiguousarray(self._for_first_round.term_sums(orbit, effects)[0])
        for number in range(rounds):
            best, is_last = Solution(gram).best(), number == rounds - 1
            added = added_error(number, best)[self._rows.order, None] ** 2
            rows = self._rows._replace(variance=self._rows.variance + added)
            labellings = None if is_last and with_probabilities else self._no_labellings
            found = self._summed(
                rows, orbit, best, effects, labellings, _NO_GRAM if is_last else gram
            )
        return found

    def fit(
        self, orbit: np.ndarray, softening: float, with_probabilities: bool = True
    ) -> Assessment:
        """Judge orbits at their best terms, as an added error falls to a share of the signal."""
        levels = _FIRST_SOFTENING * (softening / _FIRST_SOFTENING) ** (np.arange(4) / 3)
        return self._refitted(
            orbit, {}, len(levels), lambda n, _: levels[n] * self._signal, with_probabilities
        )

    def labels_by_scatter(self, orbit: np.ndarray, effects: Noise) -> np.ndarray:
        """Return the rows' labels at one orbit, with errors as large as the usual residual."""

        def scatter(_: int, best: np.ndarray) -> np.ndarray:
            misses = np.sqrt(np.mean(self.residuals(orbit, best, effects)[:, 0] ** 2, axis=2)).min(
                axis=0
            )
            return _SIGMA_PER_MEDIAN * self._among_alike(misses, 0.5)

        return self._refitted(orbit, effects, _ROUNDS_BY_SCATTER, scatter).best_labels()[0]
