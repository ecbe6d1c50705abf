"""Moving a least-squares solution to where some functions of its parameters are positive.

A normal distribution that is cut by a plane is replaced by the normal one with the same mean and
covariance, as in expectation propagation (Minka 2001). That only steers the draws: those on the
wrong side get no weight from the prior.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.special import log_ndtr

from ...densities import log_normal
from ...gram import Solution
from ...sampling.target import Columns, stacked

#: The cut distribution has a long tail, so its stand-in has this many times its variance.
_WIDENING = 1.5
#: Beyond this many sigma on the wrong side, the moments would cancel, and there is no weight
#: anyway.
_FARTHEST = 100.0
#: Finite differences take this share of a value, or of a microarcsecond if it is smaller.
_STEP, _SMALL = 1e-6, 1e-6


def _nudged(values: Columns, spreads: dict[str, float], points: int) -> tuple[Columns, np.ndarray]:
    """Return values with a row for a small step in each name of ``spreads``, and a last for none.

    Also return the steps.
    """
    steps = stacked(
        (_STEP * (np.abs(values[n]) + (s if s < np.inf else _SMALL)) for n, s in spreads.items()),
        (points,),
    )
    moved = dict(values)
    for j, name in enumerate(spreads):
        moved[name] = np.tile(values[name], (len(spreads) + 1, 1))
        moved[name][j] += steps[j]
    return moved, steps


def _cut_moments(mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the variance of the positive part of a normal of variance 1."""
    mean = np.maximum(mean, -_FARTHEST)
    shift = np.exp(log_normal(mean, 0.0, 1.0) - log_ndtr(mean))
    return mean + shift, 1 - shift * (mean + shift)


def _error_of(slopes: np.ndarray, gram: np.ndarray) -> np.ndarray:
    """Return the standard deviation of a linear function of the parameters."""
    bordered = gram.copy()
    bordered[:-1, -1], bordered[-1, :-1], bordered[-1, -1] = slopes, slopes, 0.0
    return np.sqrt(-Solution(bordered).chi2)


def within_margins(
    gram: np.ndarray,
    margins: Callable[[Columns], Iterable[np.ndarray]],
    values: Columns,
    spreads: dict[str, float],
) -> np.ndarray:
    """Return the Gram matrix of steps from ``values``, with a proposal for each margin."""
    moved, steps = _nudged(values, spreads, gram.shape[-1])
    for margin in stacked(margins(moved), (len(gram), gram.shape[-1])):
        here, slopes = margin[-1], (margin[:-1] - margin[-1]) / steps
        sigma = _error_of(slopes, gram)
        before = (here + (slopes * Solution(gram).best()).sum(axis=0)) / sigma
        mean, share = _cut_moments(before)
        share = np.minimum(_WIDENING * share, 1.0)
        # In sigma, the proposal adds precision * margin^2 - 2 * push * margin to chi^2.
        precision, push = 1 / share - 1, mean / share - before
        row = np.vstack([slopes, -here]) / sigma
        added = precision * row[:, None] * row
        added[-1, :-1] += push * row[:-1]
        added[:-1, -1] += push * row[:-1]
        gram = gram + np.where(np.isfinite(added).all(axis=(0, 1)), added, 0.0)
    return gram
