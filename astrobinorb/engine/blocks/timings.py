"""The block for timings: how late a clock on the primary runs, as its light has farther to go."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..linear_terms import PRIMARY
from .compiled_bases import CONSTANT, COSINE_DELAY, SINE_DELAY
from .rows import RowBlock


@dataclass(frozen=True, kw_only=True)
class TimingBlock(RowBlock):
    """The nuisance terms are the clock's own. The orbit's are those of the primary's velocity."""

    noun = "timing"

    @classmethod
    def of(cls, nuisance: dict[str, np.ndarray], time: np.ndarray, **arrays: Any) -> Self:
        """Return the block for these nuisance terms, epochs, delays and errors."""
        return cls(
            time=time,
            direction=np.zeros((len(time), 0)),
            factors=np.column_stack([*nuisance.values(), np.ones((len(time), len(PRIMARY)))]),
            names=(*nuisance, *PRIMARY),
            bases=(*[CONSTANT] * len(nuisance), COSINE_DELAY, SINE_DELAY),
            **arrays,
        )
