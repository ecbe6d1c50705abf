"""Statistics of weighted samples, on plain arrays. Weights sum to 1."""

import numpy as np
from numpy.typing import ArrayLike

#: The fractions below the 2-sigma limit, the 1-sigma limit, the median, and so on (Eq. 36).
SIGMA_LEVELS = (0.022750, 0.158655, 0.5, 0.841345, 0.977250)


def weighted_mean(values: np.ndarray, weights: np.ndarray) -> float:
    """Return the mean. A dot product would wake BLAS's threads, which then spin on our cores."""
    return float(np.sum(weights * values))


def weighted_quantile(values: np.ndarray, weights: np.ndarray, fractions: ArrayLike) -> np.ndarray:
    """Return the values below which the given fractions of the weight lie (Eq. 35)."""
    order = np.argsort(values)
    ordered = weights.take(order)
    return np.interp(np.asarray(fractions), ordered.cumsum() - 0.5 * ordered, values.take(order))


def pressed_on_edges(
    values: np.ndarray, weights: np.ndarray, low: float, high: float
) -> np.ndarray:
    """Return whether the lower and the upper edge of its range cut a distribution short."""
    if low > 0:
        values, low, high = np.log(values), np.log(low), np.log(high)
    far_low, near_low, _, near_high, far_high = weighted_quantile(values, weights, SIGMA_LEVELS)
    # A Gaussian that the edge cuts at about two sigma is the borderline.
    gaps = np.array([far_low - low, high - far_high])
    return gaps < 0.5 * np.array([near_low - far_low, far_high - near_high])


def resample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return ``count`` rows of equal weight, by systematic resampling, in random order."""
    marks = (np.arange(count) + rng.random()) / count
    return rng.permutation(np.searchsorted(np.cumsum(weights)[:-1], marks))


def centred(values: np.ndarray, weights: np.ndarray, turn: float, start: float = 0.0) -> np.ndarray:
    """Shift cyclic values by whole turns so that their distribution is in one piece.

    The cut goes opposite the peak, and the median between ``start`` and ``start + turn``.
    """
    bins = 72
    index = np.floor(values * (bins / turn)).astype(int) % bins
    histogram = np.bincount(index, weights, bins)
    # Of the thinnest stretches, the one farthest from the mean direction.
    nearby = sum(np.roll(histogram, shift) for shift in range(-4, 5))
    direction = np.exp(2j * np.pi * np.arange(bins) / bins)
    pull = (direction.conj() * (histogram @ direction)).real
    cut = int(np.argmin(nearby + 0.05 * pull))
    low = cut * turn / bins
    shifted = values - turn * np.floor((values - low) / turn)
    # The values span one turn, so only one of the median's possible limits lies among them.
    turns = np.ceil((low - start) / turn)
    is_below = weighted_mean(shifted < start + turn * turns, weights) > weights.sum() / 2
    return shifted - turn * (turns - is_below)


def split_at_valleys(values: np.ndarray, weights: np.ndarray, effective: float) -> list[np.ndarray]:
    """Return the rows of each peak of a distribution, from ``effective`` independent samples."""
    order = np.argsort(values)
    count = int(min(effective, 20_000))
    marks = (np.arange(count) + 0.5) / count * weights.sum()
    picked = np.unique(values[order][np.searchsorted(np.cumsum(weights[order])[:-1], marks)])
    cuts: set[float] = set()
    # A coarse look finds shallow valleys, a fine one small peaks. Each depth is above its noise.
    for stride, depth in ((max(len(picked) // 50, 40), 5.0), (8, 40.0)):
        if len(picked) < 4 * stride:
            continue
        for valley in _valleys(np.diff(picked[::stride]), depth):
            stretch = picked[valley * stride : (valley + 1) * stride + 1]
            widest = np.diff(stretch).argmax()
            cuts.add((stretch[widest] + stretch[widest + 1]) / 2)
    # Three points that lie far from the rest are a peak too, however light.
    gaps = np.diff(picked)
    if len(gaps) > 4:
        neighbours = np.maximum(gaps[:-4] + gaps[1:-3], gaps[3:-1] + gaps[4:])
        apart = 2 + np.flatnonzero(gaps[2:-2] > 200 * neighbours)
        cuts.update((picked[apart] + picked[apart + 1]) / 2)
    parts = np.split(order, np.searchsorted(values[order], sorted(cuts)))
    return [part for part in parts if len(part)]


def _valleys(gaps: np.ndarray, depth: float) -> list[int]:
    """Return the gaps that are ``depth`` times wider than those of a peak on either side."""
    valleys, narrowest, widest = [], np.inf, None
    pairs = np.maximum(gaps, np.roll(gaps, 1))  # a peak must be two gaps wide
    for index, gap in enumerate(gaps):
        if widest is not None and gaps[widest] > depth * pairs[index]:
            valleys.append(widest)
            narrowest, widest = np.inf, None
        narrowest = min(narrowest, pairs[index])
        if gap > depth * narrowest and (widest is None or gap > gaps[widest]):
            widest = index
    return valleys
