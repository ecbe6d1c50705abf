"""Draws about a least-squares solution, between limits, with heavy tails in a share of them."""

from collections.abc import Sequence

import numpy as np

from ...cut_normal import CutNormal
from ...gram import Solution

#: Of the heavy-tailed draws, this share of each bounded parameter's is spread evenly.
_EVEN_SHARE = 0.3
#: Stands in for a missing limit, in standard deviations.
_FAR = 1e6

#: Each parameter's least and greatest step. None is an angle, which may turn half a circle.
Limits = Sequence[tuple[np.ndarray, np.ndarray] | None]


def _level(offset: np.ndarray) -> np.ndarray:
    """Return 2 F - 1, F being the distribution function of Student's t with 2 degrees."""
    return offset / np.sqrt(2 + offset * offset)


class _HeavyTails:
    """Student's t with 2 degrees between limits, mixed with an even spread if both are finite."""

    def __init__(
        self, mean: np.ndarray, sigma: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> None:
        self._mean, self._sigma, self._low = np.clip(mean, low, high), sigma, low
        self._even = _EVEN_SHARE * np.isfinite(high - low)
        self._width = np.where(self._even > 0, high - low, 1.0)
        ends = [np.clip((end - self._mean) / sigma, -_FAR, _FAR) for end in (low, high)]
        self._below, self._span = _level(ends[0]), _level(ends[1]) - _level(ends[0])

    def draw(self, uniform: np.ndarray) -> np.ndarray:
        level = self._below + self._span * (uniform - self._even) / (1 - self._even)
        peaked = self._mean + self._sigma * level * np.sqrt(2 / (1 - level * level))
        return np.where(
            uniform < self._even, self._low + self._width * uniform / _EVEN_SHARE, peaked
        )

    def log_pdf(self, values: np.ndarray) -> np.ndarray:
        square = 2 + ((values - self._mean) / self._sigma) ** 2
        peaked = 2 * (1 - self._even) / (self._sigma * self._span * square * np.sqrt(square))
        return np.log(peaked + self._even / self._width)


def draw_steps(
    solution: Solution, limits: Limits, uniform: np.ndarray, heavy_share: float
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the last ``len(limits)`` parameters, each given the later ones; return the log density.

    ``uniform`` has a row of deviates for each, and one more that chooses the heavy tails.
    """
    first, heavy = solution.count - len(limits), uniform[-1] < heavy_share
    steps = np.zeros((solution.count, *uniform.shape[1:]))
    log_normal, log_heavy = np.zeros((2, *uniform.shape[1:]))
    for j, ends in reversed(list(enumerate(limits))):
        mean, sigma = solution.conditional(first + j, steps)
        low, high = ends or (mean - np.pi, mean + np.pi)
        normal = CutNormal(mean, sigma, low, high)
        step = normal.draw(uniform[j])
        if heavy_share:
            tails = _HeavyTails(mean, sigma, low, high)
            step = np.where(heavy, tails.draw(uniform[j]), step)
            log_heavy += tails.log_pdf(step)
        steps[first + j] = step
        log_normal += normal.log_uncut(step) - normal.log_mass
    if not heavy_share:
        return steps[first:], log_normal
    both = np.log1p(-heavy_share) + log_normal, np.log(heavy_share) + log_heavy
    return steps[first:], np.logaddexp(*both)
