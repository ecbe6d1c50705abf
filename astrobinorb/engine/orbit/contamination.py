"""The likelihood of measurements of which some may be wrong.

Each row may be *turned*: a position reflected through the primary, or a velocity given to the
other star, the two of one spectrum together. Each may also be an outlier, whose error is about
twice the whole signal. With every row's label chosen, the problem is Gaussian again.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..gram import Solution
from .blocks import Block, PositionBlock, VelocityBlock
from .blocks.base import UNSCALED, Noise

#: Prior probabilities for each row.
FLIP_RATE, SWAP_RATE, OUTLIER_RATE = 0.1, 0.05, 0.02
#: The bits of a row's label.
TURNED, OUTLIER = 1, 2


class Assessment(NamedTuple):
    """A block judged against some orbits. Its arrays start with (turned, outlier, orbit, row)."""

    log_likelihood: np.ndarray  # one for each orbit
    log_terms: np.ndarray  # each row's likelihood under each label, times that label's prior
    probability: np.ndarray
    chi2: np.ndarray  # no outlier axis: for ordinary errors

    def log_labelled(self, labels: np.ndarray) -> np.ndarray:
        """Return the log of the one term of the likelihood that has these labels."""
        return self.log_terms[labels & 1, labels >> 1, :, np.arange(len(labels))].sum(axis=0)

    def best_labels(self) -> np.ndarray:
        """Return the most probable labels, of shape (orbit, row)."""
        turned = self.probability[1].sum(axis=0) > 0.5
        terms = np.where(turned, self.log_terms[1], self.log_terms[0])
        return TURNED * turned + OUTLIER * (terms[1] > terms[0])


def spectrum_pairs(block: VelocityBlock) -> tuple[np.ndarray, np.ndarray]:
    """Return the primary's row and the secondary's, of each epoch that has just those two."""
    _, epoch, size = np.unique(block.time, return_inverse=True, return_counts=True)
    paired = np.flatnonzero(((size == 2) & (np.bincount(epoch, block.star) == 1))[epoch])
    first, second = paired[np.lexsort((block.star[paired], epoch[paired]))].reshape(-1, 2).T
    return first, second


class Contaminated:
    """A block with its wrong rows allowed for."""

    def __init__(self, block: Block, swap_rate: float = SWAP_RATE) -> None:
        self.block, count = block, len(block.time)
        self._partner = np.arange(count)
        if isinstance(block, PositionBlock):
            # Along its error ellipse's axes a position is two independent measurements.
            self.variance, self._axes = np.linalg.eigh(block.variance[:, [[0, 1], [1, 2]]])
            rate = FLIP_RATE
        else:
            assert isinstance(block, VelocityBlock)
            self.variance, self._axes = block.variance[:, None], np.ones((count, 1, 1))
            rate = swap_rate if np.ptp(block.star) else 0.0
            first, second = spectrum_pairs(block)
            self._partner[first], self._partner[second] = second, first
        self.can_turn = rate > 0
        #: Rows that turn together share a number.
        self.spectrum = np.minimum(np.arange(count), self._partner)
        self._share = np.where(self._partner == np.arange(count), 1.0, 0.5)
        turn = np.log([1 - rate, max(rate, 1e-300)])
        outlier = np.log([1 - OUTLIER_RATE, OUTLIER_RATE])
        self._log_rates = turn[:, None, None, None] * self._share + outlier[:, None, None]
        self.broad = np.maximum(4 * block.scatter**2, 100 * block.row_variance)

        # The size of the signal, judged so that gross outliers do not count.
        self.signal = min(np.quantile(block.departure, 0.68), block.scatter)
        self._tamed_variance = self.tamed().row_variance
        self._versions = block, self.labelled(np.full(count, TURNED))

    def tamed(self) -> Block:
        """Return the block with the rows that lie far from all others given little weight."""
        return self.block.inflated(np.maximum(self.block.departure - 4 * self.signal, 0) ** 2)

    def labelled(self, labels: np.ndarray) -> Block:
        """Return the ordinary block that these labels make."""
        block, turned = self.block.inflated(self.broad * (labels >> 1)), labels & 1
        if block.scale_group is not None:
            block = replace(block, scale_group=np.where(labels >> 1, UNSCALED, block.scale_group))
        if not isinstance(block, VelocityBlock):
            return replace(block, value=block.value * (1 - 2 * turned)[:, None])
        star, zero_points = block.star ^ turned, block.zero_points.copy()
        if block.separate_gamma:
            zero_points[:, -1 - block.drifts] = star
        return replace(block, star=star, zero_points=zero_points)

    def log_label_prior(self, labels: np.ndarray) -> float:
        """Return the log prior probability of these labels."""
        return float(self._log_rates[labels & 1, labels >> 1, 0, np.arange(len(labels))].sum())

    def columns(self, orbit: np.ndarray) -> list[np.ndarray]:
        """Return design matrix and data, as given and turned: (orbit, measurement, column)."""
        both = [version.design(orbit) for version in self._versions]
        if self.variance.shape[1] == 1:
            return both
        rotation = self._axes.transpose(0, 2, 1)
        return [(rotation @ c.reshape(len(c), len(rotation), 2, -1)).reshape(c.shape) for c in both]

    def residuals(self, columns: list[np.ndarray], parameters: np.ndarray) -> np.ndarray:
        """Return model less data, of shape (turned, orbit, row, axis)."""
        vector = np.column_stack([*parameters, -np.ones(len(columns[0]))])[..., None]
        return np.array([c @ vector for c in columns]).reshape(2, -1, *self.variance.shape)

    def scaled_variance(self, noise: Noise, orbits: int) -> np.ndarray:
        """Return the variances with the error scales applied, of shape (orbit, row, axis)."""
        if self.block.scale_group is None:
            return self.variance[None]
        groups, member = np.unique(self.block.scale_group, return_inverse=True)
        scales = np.column_stack([self.block.scale(noise, group, orbits) for group in groups])
        return self.variance * scales[:, member, None] ** 2

    def assess(
        self, residuals: np.ndarray, extra: np.ndarray | float, scaled: np.ndarray | None = None
    ) -> Assessment:
        """Judge residuals, with an ``extra`` variance of shape (orbit, row) if not a number.

        ``scaled`` is from `scaled_variance`. It does not apply to outliers.
        """
        added = np.asarray(extra)[..., None]
        ordinary = (self.variance[None] if scaled is None else scaled) + added
        outlying = self.variance + added + self.broad[:, None]
        variance = np.array(np.broadcast_arrays(ordinary, outlying))
        chi2 = np.einsum("tora,lora->tlor", residuals**2, 1 / variance)
        log_norm = np.einsum("lora->lor", np.log(2 * np.pi * variance))
        log_terms = self._log_rates - 0.5 * (chi2 + log_norm)
        top = log_terms.max(axis=(0, 1))
        terms = np.exp(np.maximum(log_terms - top, -300))
        by_row = terms[:, 0] + terms[:, 1]
        partner = np.where(self._share < 1, by_row[..., self._partner], 1.0)
        total = by_row[0] * partner[0] + by_row[1] * partner[1]
        log_likelihood = top.sum(axis=1) + np.log(total) @ self._share
        return Assessment(log_likelihood, log_terms, terms * (partner / total)[:, None], chi2[:, 0])

    def fit(self, orbit: np.ndarray, softening: float) -> Assessment:
        """Fit the linear parameters by reweighting, as the added error falls to ``softening``."""
        columns = self.columns(orbit)
        weight = np.zeros((2, 1, *self.variance.shape))
        weight[0] = 1 / (self._tamed_variance[:, None] + (0.3 * self.signal) ** 2)
        for level in np.geomspace(0.7, softening, 4):
            one, two = (
                (c * w.reshape(len(w), -1, 1)).transpose(0, 2, 1) @ c
                for c, w in zip(columns, weight, strict=True)
            )
            gram = (one + two).transpose(1, 2, 0)
            extra = (level * self.signal) ** 2
            found = self.assess(self.residuals(columns, Solution(gram).best()), extra)
            ordinary, outlying = found.probability[..., None].transpose(1, 0, 2, 3, 4)
            weight = ordinary / (self.variance + extra) + outlying / self.broad[:, None]
        return found
