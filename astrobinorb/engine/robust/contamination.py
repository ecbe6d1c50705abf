"""The likelihood of measurements of which some may be wrong.

Each row may be *turned*: a position reflected through the primary, or a velocity given to the
other star, the two of one spectrum together. Each may also be an outlier, whose error is about
twice the whole signal. With every row's label chosen, the problem is Gaussian again.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..blocks import Block, PositionBlock, VelocityBlock
from ..blocks.base import UNSCALED, Noise
from ..blocks.compiled_sums import BLOCK
from ..blocks.row_sums import CONSTANT, COSINE, SINE, X, Y
from ..gram import Solution
from .label_sums import CHI2, LABELLED, LOG_LIKELIHOOD, OUTLIERS, Rows, sum_over_labels

#: Prior probabilities for each row.
FLIP_RATE, SWAP_RATE, OUTLIER_RATE = 0.1, 0.05, 0.02
#: The bits of a row's label.
TURNED, OUTLIER = 1, 2


class Assessment(NamedTuple):
    """A block judged against some orbits. Each array has an entry for each orbit."""

    log_likelihood: np.ndarray
    chi2: np.ndarray  # of the rows that are no outliers
    outliers: np.ndarray  # their number
    log_labelled: np.ndarray  # (labelling, orbit): the one term of the likelihood with those labels
    probability: np.ndarray  # (outlier, turned, orbit, row), unless labellings were given

    def best_labels(self) -> np.ndarray:
        """Return the most probable labels, of shape (orbit, row)."""
        turned = self.probability[:, 1].sum(axis=0) > 0.5
        ordinary, outlying = np.where(turned, self.probability[:, 1], self.probability[:, 0])
        return TURNED * turned + OUTLIER * (outlying > ordinary)


def spectrum_pairs(block: VelocityBlock) -> tuple[np.ndarray, np.ndarray]:
    """Return the primary's row and the secondary's, of each epoch that has just those two."""
    _, epoch, size = np.unique(block.time, return_inverse=True, return_counts=True)
    paired = np.flatnonzero(((size == 2) & (np.bincount(epoch, block.star) == 1))[epoch])
    first, second = paired[np.lexsort((block.star[paired], epoch[paired]))].reshape(-1, 2).T
    return first, second


def _velocity_factors(block: Block) -> np.ndarray:
    assert isinstance(block, VelocityBlock)
    stars = np.eye(2)[block.star].repeat(2, axis=1)
    return np.column_stack([block.zero_points, stars, block.value])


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
        share = np.where(self._partner == np.arange(count), 1.0, 0.5)
        turn = np.log([1 - rate, max(rate, 1e-300)])
        outlier = np.log([1 - OUTLIER_RATE, OUTLIER_RATE])
        self._log_rates = np.outer(share, np.tile(turn, 2)) + outlier.repeat(2)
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
        return float(self._log_rates[np.arange(len(labels)), labels].sum())

    def columns(self, orbit: np.ndarray) -> list[np.ndarray]:
        """Return design matrix and data, as given and turned: (orbit, measurement, column)."""
        both = [version.design(orbit) for version in self._versions]
        if self.variance.shape[1] == 1:
            return both
        rotation = self._axes.transpose(0, 2, 1)
        return [(rotation @ c.reshape(len(c), len(rotation), 2, -1)).reshape(c.shape) for c in both]

    def residuals(self, orbit: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """Return model less data, of shape (turned, orbit, row, axis)."""
        vector = np.column_stack([*parameters, -np.ones(orbit.shape[1])])[..., None]
        misses = np.array([columns @ vector for columns in self.columns(orbit)])
        return misses.reshape(2, -1, *self.variance.shape)

    @cached_property
    def _rows(self) -> Rows:
        block, count = self.block, len(self.block.time)
        if isinstance(block, PositionBlock):
            axes, basis = self._axes.transpose(0, 2, 1), [X, X, Y, Y]
            factors = [np.dstack([axes, axes, axes @ v.value[..., None]]) for v in self._versions]
        else:
            factors = [_velocity_factors(version)[:, None] for version in self._versions]
            basis = [CONSTANT] * (factors[0].shape[-1] - 5) + [COSINE, SINE] * 2
        scale = np.unique(self._scale_group, return_inverse=True)[1]
        return Rows(
            np.lexsort((self.spectrum, block.time)),
            np.array(block.time),
            (self._partner != np.arange(count)).astype(np.int64),
            np.ascontiguousarray(np.stack(factors, axis=1)),
            np.array(basis, np.int64),
            np.array(self.variance, order="C"),
            self.broad,
            np.exp(self._log_rates),
            np.column_stack([scale, scale.max() + 1 + block.jitter_group]),
        )

    @property
    def _scale_group(self) -> np.ndarray:
        given = self.block.scale_group
        return np.full(len(self.block.time), UNSCALED) if given is None else given

    def _noise(self, noise: Noise, orbits: int, extra: float = 0.0) -> np.ndarray:
        """Return the squares of each group's error scale, then of each group's jitter."""
        groups = np.unique(self._scale_group).tolist()
        scales = [self.block.scale(noise, group, orbits) ** 2 for group in groups]
        return np.vstack([*scales, self.block.jitters(noise, orbits) ** 2 + extra])

    def typical_variance(self, noise: Noise, orbits: int) -> np.ndarray:
        """Return that of each row and axis, with the mean scales and jitters."""
        scale, jitter = self._noise(noise, orbits).mean(axis=1)[self._rows.noise_group.T, None]
        return self.variance * scale + jitter

    def assess(
        self,
        orbit: np.ndarray,
        parameters: np.ndarray,
        noise: Noise,
        labellings: np.ndarray | None = None,
        extra: float = 0.0,
    ) -> Assessment:
        """Judge orbits, with an ``extra`` variance. ``labellings`` is of shape (labelling, row)."""
        count, orbits = len(self.block.time), orbit.shape[1]
        labels = np.zeros((0, count), np.int64) if labellings is None else labellings
        given, parts = (orbit, parameters, self._noise(noise, orbits, extra)), []
        for start in range(0, orbits, BLOCK):
            one, two, three = (array[:, start : start + BLOCK].copy() for array in given)
            sums = np.zeros((LABELLED + len(labels), one.shape[1]))
            probability = np.empty((4 * (labellings is None), count, one.shape[1]))
            sum_over_labels(self._rows, one, two, three, labels, sums, probability)
            parts.append((sums, probability))
        sums, probability = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        log_norm = -0.5 * np.log(2 * np.pi * self.variance).sum()
        log_priors = self._log_rates[np.arange(count), labels].sum(axis=1)[:, None]
        return Assessment(
            sums[LOG_LIKELIHOOD] + log_norm,
            sums[CHI2],
            sums[OUTLIERS],
            sums[LABELLED:] + log_norm + log_priors,
            probability.reshape(-1, 2, count, orbits).swapaxes(2, 3),
        )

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
            best = Solution((one + two).transpose(1, 2, 0)).best()
            extra = (level * self.signal) ** 2
            found = self.assess(orbit, best, {}, extra=extra)
            ordinary, outlying = found.probability[..., None]
            weight = ordinary / (self.variance + extra) + outlying / self.broad[:, None]
        return found
