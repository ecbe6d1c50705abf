"""The same measurements, of a star that has no companion."""

from dataclasses import dataclass, replace

import numpy as np

from .base import Block
from .catalogue import EntryBlock
from .triple_rows import in_triple


@dataclass(frozen=True, kw_only=True)
class _StationaryEntry(EntryBlock):
    noun = "entry"

    @property
    def terms(self) -> tuple[str, ...]:
        return tuple(self.factors)

    def design(self, orbit: np.ndarray) -> np.ndarray:
        return self._blank_design(orbit.shape[1])


def without_orbit(block: Block) -> Block:
    """Return a binary's block with only the terms that no orbit moves, and nothing taken off."""
    if not isinstance(block, EntryBlock):
        return in_triple(replace(block, value=block.measured, centre={}), {})
    return _StationaryEntry(
        time=block.time,
        value=block.measured,
        jitter_group=block.jitter_group,
        covariance=block.covariance,
        factors=block.factors,
    )
