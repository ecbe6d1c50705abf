"""The block for the secondary's velocity less the primary's."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .base import Noise
from .velocities import VelocityBlock

# The curve's two coefficients are the secondary's less the primary's. The data come last.
_DIFFERENCE = np.array([[-1.0, 0, 1, 0, 0], [0, -1, 0, 1, 0], [0, 0, 0, 0, 1]])


@dataclass(frozen=True, kw_only=True)
class RelativeVelocityBlock(VelocityBlock):
    """To the search, these are velocities of a secondary that have no zero point."""

    noun = "relative velocity"

    @classmethod
    def of(cls, time: np.ndarray, **arrays: Any) -> Self:
        """Return the block for these epochs, values and errors."""
        star, zero_points = np.ones(len(time), np.int64), np.zeros((len(time), 0))
        return cls(time=time, star=star, zero_points=zero_points, **arrays)

    def term_sums(self, orbit: np.ndarray, noise: Noise) -> tuple[np.ndarray, np.ndarray]:
        """Return the sums for both stars' coefficients."""
        gram, log_norm = self.sums(orbit)
        both = np.einsum("ai,abn,bj->ijn", _DIFFERENCE, gram[2:, 2:], _DIFFERENCE, optimize=True)
        return both, log_norm
