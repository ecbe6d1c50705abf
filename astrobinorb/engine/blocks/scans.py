"""The block for scans: one coordinate of the photocentre at a time, along a changing direction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..linear_terms import PHOTOCENTRE
from .base import Block
from .compiled_bases import CONSTANT, X, Y
from .rows import RowBlock


@dataclass(frozen=True, kw_only=True)
class ScanBlock(RowBlock):
    """The nuisance terms are position, proper motion and parallax; then come `PHOTOCENTRE`'s."""

    noun = "scan"

    @classmethod
    def of(cls, direction: np.ndarray, nuisance: dict[str, np.ndarray], **arrays: Any) -> Self:
        """Return the block for these directions, nuisance terms, epochs, values and errors."""
        return cls(
            direction=direction,
            factors=np.column_stack([*nuisance.values(), direction, direction]),
            names=(*nuisance, *PHOTOCENTRE),
            bases=(*[CONSTANT] * len(nuisance), X, X, Y, Y),
            **arrays,
        )


def scans_alone(blocks: Sequence[Block]) -> ScanBlock | None:
    """Return the scans, if they are the only data."""
    return blocks[0] if len(blocks) == 1 and isinstance(blocks[0], ScanBlock) else None
