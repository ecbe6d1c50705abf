"""A term of noise that a fit has added by itself. Importing this does not load numba."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

#: A term's form: added in quadrature, a factor, shared by a night, or correlated in time.
JITTER, SCALE, NIGHTLY, CORRELATED = "jitter", "scale", "nightly", "correlated"
#: The form of a signal that repeats exactly, but that was not asked for as an orbit.
PERIODIC = "periodic"
#: Correlated noise lasts for this many cycles at the most. With more it would be an orbit.
MOST_CYCLES = 5.0
#: A term's prior ends at this many times the size that was found, or the errors: an orbit hides
#: no more of it than that.
MOST_GROWTH = 10.0


class Size(NamedTuple):
    """The range of a log-uniform prior, and the value to start from: 0 if there is none."""

    low: float
    likely: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Term:
    """One term on some ``rows`` of the block that has the ``noun``.

    ``sizes`` has its own, and if it is `CORRELATED` also its period in days and the number of
    cycles for which it lasts. A `PERIODIC` one has a period and lasts for ever. The orbit takes up
    much of a slow term, and ``visible`` is the size of what it leaves. ``name`` and ``whose`` are
    for the user.
    """

    noun: str
    form: str
    rows: tuple[int, ...]
    sizes: tuple[Size, ...]
    visible: float = 0.0
    log_odds: float = 0.0
    name: str = ""
    whose: str = ""

    def mask(self, count: int) -> np.ndarray:
        """Return which of this many rows have it."""
        return np.isin(np.arange(count), self.rows)

    @property
    def is_white(self) -> bool:
        """Whether it leaves the rows independent."""
        return self.form in (JITTER, SCALE)


def rows_of(mask: np.ndarray) -> tuple[int, ...]:
    """Return a mask as `Term.rows`."""
    return tuple(np.flatnonzero(mask).tolist())
