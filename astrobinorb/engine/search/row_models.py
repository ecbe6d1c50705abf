"""Fits of one block's rows with and without an orbit, each with a jitter of its own."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, cast

import numpy as np

from ..blocks import RowBlock
from ..blocks.joint_sums import centred
from ..densities import Density
from ..gram import Solution
from ..noise.white import jitter_name

#: The added errors that each model may choose from, as shares of the single star's scatter.
_JITTERS = np.concatenate([[0.0], np.geomspace(1e-4, 1.2, 60)])

Terms = dict[str, np.ndarray]


class LinearFit(NamedTuple):
    """``misfit`` is -2 log likelihood, and ``terms`` has each term's value and error."""

    misfit: float
    residuals: np.ndarray
    terms: dict[str, tuple[float, float]]


@dataclass(frozen=True)
class RowModels:
    """A centred block, and the ``priors`` on any of its steady terms."""

    block: RowBlock
    priors: Mapping[str, Density]

    def changed(
        self,
        kept: np.ndarray | slice = slice(None),
        added: Terms | None = None,
        dropped: Collection[str] = (),
    ) -> Self:
        """Return the same for some of the rows, or with more or fewer steady terms."""
        block, steady = self.block, self.block.steady | (added or {})
        other = block.with_steady({n: factor for n, factor in steady.items() if n not in dropped})
        other = replace(other, scale_group=None, shared=(), likely_excess=0.0, covariance=None)
        return replace(
            self, block=cast(RowBlock, centred([other.take(np.arange(len(block.time))[kept])])[0])
        )

    def freedom(self, parameters: int) -> float:
        """Return the share of the rows that is left by the steady terms and so many more."""
        return 1 - (len(self.block.steady) + parameters) / len(self.block.time)

    def _guide(self, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
        means, precisions = np.zeros((2, len(names)))
        for j, name in enumerate(names):
            if (prior := self.priors.get(name)) is not None:
                means[j], precisions[j] = prior.centre - self.block.centre[name], prior.spread**-2
        return means, precisions

    def linear(self, added: Terms) -> LinearFit:
        """Fit the steady terms, and some more."""
        block, terms = self.block, self.block.steady | added
        variance = block.variance + (block.scatter * _JITTERS[:, None]) ** 2
        design = np.column_stack([*terms.values(), block.value])
        gram = np.ascontiguousarray((design.T / variance[:, None] @ design).transpose(1, 2, 0))
        means, precisions = guide = self._guide(list(terms))
        misfit = Solution(gram, guide=guide).chi2 + np.log(variance).sum(axis=1)

        best = gram[..., misfit.argmin()]
        curvature = best[:-1, :-1] + np.diag(precisions)
        scale = np.outer(*[np.sqrt(np.diag(curvature)) + 1e-150] * 2)
        covariance = np.linalg.pinv(curvature / scale, hermitian=True) / scale
        values = covariance @ (best[:-1, -1] + precisions * means)
        found = {
            name: (float(value + block.centre.get(name, 0.0)), float(np.sqrt(max(square, 0.0))))
            for name, value, square in zip(terms, values, np.diag(covariance), strict=True)
        }
        return LinearFit(float(misfit.min()), block.value - design[:, :-1] @ values, found)

    def orbit_misfit(self, orbits: np.ndarray) -> float:
        """Return the misfit of the best of some packed orbits."""
        block = replace(self.block, jitter_group=0 * self.block.jitter_group, scale_group=None)
        jitters = np.tile(block.scatter * _JITTERS, orbits.shape[1])
        gram, log_norm = block.sums(
            orbits.repeat(len(_JITTERS), axis=1), {jitter_name(block.noun, 0): jitters}
        )
        chi2 = Solution(gram, guide=self._guide(list(block.terms))).chi2
        return float(np.min(chi2 - 2 * log_norm) - len(block.time) * np.log(2 * np.pi))
