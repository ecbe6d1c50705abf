"""Newton's method on many starting points at once, needing nothing but function values.

The finite differences span one standard deviation along each peak's own axes. So the method does
not care how narrow or tilted a peak is, and it ends with the shape that the sampler starts from.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..compiled import kernel
from .target import Peaks

Score = Callable[[np.ndarray], np.ndarray]

_STEP_FRACTIONS = np.array([1.8, 1.0, 0.35, 0.08])
_FLOOR = -1e30
#: Peaks within this many standard deviations of each other are one.
_TWINS = 0.7
#: A point takes at most this many steps to a crest, and no more once a step changes this little.
_SETTLING_STEPS, _ON_THE_CREST = 3, 1.0
#: A step of fewer standard deviations stays among the points that were tried, and needs no check.
_SHORT_STEP = 0.7
#: A shape still holds if the curvature along each of its axes is within this factor of 1.
_SAME_SHAPE = 2.0
#: The stencil's points between two axes lie this far along each.
_DIAGONAL = 0.7


def log_posterior(score: Score, x: np.ndarray) -> np.ndarray:
    """Return the score plus the log prior, at points along any number of axes."""
    flat = x.reshape(np.prod(x.shape[:-1]), x.shape[-1])
    value = score(flat) - 0.5 * np.einsum("ij,ij->i", flat, flat)
    return np.where(value > _FLOOR, value, _FLOOR).reshape(x.shape[:-1])


class _Quadratic(NamedTuple):
    """The log posterior about each peak, along axes on which it has no cross terms.

    The first point of each ``stencil`` is the peak's centre.
    """

    stencil: np.ndarray
    heights: np.ndarray
    axes: np.ndarray
    slope: np.ndarray
    curvature: np.ndarray  # made positive

    @property
    def is_settled(self) -> np.ndarray:
        """Whether each peak's former axes were within a factor of 2 of the right lengths."""
        return np.all((self.curvature > 0.25) & (self.curvature < 4), axis=1)

    def rescaled_axes(self, former: np.ndarray) -> np.ndarray:
        """Return steps of one standard deviation: changed gradually, and within the prior's."""
        axes = self.axes / np.sqrt(np.clip(self.curvature, 0.15, 1e4))[:, None, :]
        axes /= np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1)
        # At a cliff they shrink with every step, until rounding leaves them no volume.
        flat = np.linalg.slogdet(axes)[0] == 0
        axes[flat] = former[flat]
        return axes


@cache
def _offsets(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the centre, then pairs of opposite points: along each axis, and between each two.

    Also return the numbers of those two.
    """
    unit, (first, second) = np.eye(size), np.triu_indices(size, 1)
    half = np.vstack([unit, _DIAGONAL * (unit[first] + unit[second])])
    pairs = np.stack([half, -half], axis=1).reshape(-1, size)
    return np.vstack([np.zeros(size), pairs]), first, second


def _expand(score: Score, peaks: Peaks, trusts_shapes: bool = False) -> _Quadratic:
    """With ``trusts_shapes``, cross terms are measured only where the axes show a change."""
    size = peaks.centre.shape[1]
    offsets, first, second = _offsets(size)
    stencil = peaks.centre[:, None] + offsets @ peaks.axes.transpose(0, 2, 1)
    on_axes, is_measured = 1 + 2 * size, np.ones(len(peaks), bool)
    if trusts_shapes:
        heights = np.zeros(stencil.shape[:2])
        heights[:, :on_axes] = log_posterior(score, stencil[:, :on_axes])
        bend = 2 * heights[:, :1] - heights[:, 1:on_axes:2] - heights[:, 2:on_axes:2]
        is_measured = np.any((bend > _SAME_SHAPE) | (bend < 1 / _SAME_SHAPE), axis=1)
        if size > 1 and is_measured.any():
            heights[is_measured, on_axes:] = log_posterior(score, stencil[is_measured, on_axes:])
    else:
        heights = log_posterior(score, stencil)
    ahead, behind = heights[:, 1::2] - heights[:, :1], heights[:, 2::2] - heights[:, :1]
    slope, bend = (ahead - behind)[:, :size] / 2, -(ahead + behind)
    hessian = bend[:, :size, None] * offsets[1:on_axes:2]
    cross = (bend[:, size:] / _DIAGONAL**2 - bend[:, first] - bend[:, second]) / 2
    hessian[:, first, second] = hessian[:, second, first] = cross * is_measured[:, None]
    curvature, directions = np.linalg.eigh(hessian)
    slope = np.einsum("kij,ki->kj", directions, slope)
    curvature = np.maximum(np.abs(curvature), 0.02)
    return _Quadratic(stencil, heights, peaks.axes @ directions, slope, curvature)


def _newton(score: Score, peaks: Peaks) -> tuple[Peaks, np.ndarray, np.ndarray]:
    """Take one step. Also return the gain still to be hoped for, and whether the shape settled."""
    stencil, heights, axes, slope, curvature = local = _expand(score, peaks)
    step = np.einsum("kij,kj->ki", axes, slope / curvature)
    shrink = 1 / np.maximum(np.linalg.norm(step, axis=1), 1)  # the prior's width is 1
    trials = peaks.centre[:, None] + _STEP_FRACTIONS[:, None] * (step * shrink[:, None])[:, None]

    places = np.concatenate([stencil, trials], axis=1)
    heights = np.column_stack([heights, log_posterior(score, trials)])
    best = np.arange(len(peaks)), heights.argmax(axis=1)
    moved = Peaks(places[best], local.rescaled_axes(peaks.axes), heights[best])
    expected = 0.5 * (slope**2 / curvature).sum(axis=1) * shrink
    return moved, np.maximum(moved.height - heights[:, 0], expected), local.is_settled


def settle(score: Score, peaks: Peaks, reach: np.ndarray) -> Peaks:
    """Move each point onto the crest of its ridge, but not along it, and measure the shape there.

    The points move freely only in directions in which the posterior is narrower than ``reach``.
    A shape that has hardly changed along its axes is only rescaled.
    """
    peaks = Peaks(peaks.centre.copy(), peaks.axes.copy(), np.zeros(len(peaks)))
    rows = np.arange(len(peaks))
    for _ in range(_SETTLING_STEPS):
        local = _expand(score, own := peaks.take(rows), trusts_shapes=True)
        stiffness = local.axes.transpose(0, 2, 1) @ local.axes / reach[rows, None, None] ** 2
        stiffness += local.curvature[:, :, None] * np.eye(peaks.centre.shape[1])
        along = np.linalg.solve(stiffness, local.slope[..., None])[..., 0]
        step, height = np.einsum("kij,kj->ki", local.axes, along), local.heights[:, 0]
        square = np.sum(local.curvature * along**2, axis=1)
        rise = np.sum(local.slope * along, axis=1) - square / 2
        if (unsure := (square > _SHORT_STEP**2) | ~local.is_settled).any():
            rise[unsure] = log_posterior(score, (own.centre + step)[unsure]) - height[unsure]
        peaks.centre[rows] += step * (rise > 0)[:, None]
        peaks.height[rows] = height + np.maximum(rise, 0)
        peaks.axes[rows] = local.rescaled_axes(own.axes)
        if not len(rows := rows[(np.abs(rise) > _ON_THE_CREST) | ~local.is_settled]):
            break
    return peaks


@kernel
def _find_twins(
    centre: np.ndarray,
    whiten: np.ndarray,
    order: np.ndarray,
    nearby: np.ndarray,
    radius: float,
    twin: np.ndarray,
) -> None:
    """Set ``twin`` to an earlier peak that lies within ``radius`` by both their shapes.

    ``nearby`` has the part of ``order`` in which each peak's twins can be.
    """
    size = centre.shape[1]
    for k in range(len(centre)):
        for place in range(nearby[k, 0], nearby[k, 1]):
            j = order[place]
            if j >= k or twin[j] != j:
                continue
            mine = theirs = 0.0
            for a in range(size):
                one = two = 0.0
                for b in range(size):
                    one += whiten[k, a, b] * (centre[k, b] - centre[j, b])
                    two += whiten[j, a, b] * (centre[k, b] - centre[j, b])
                mine, theirs = mine + one * one, theirs + two * two
                if max(mine, theirs) > radius * radius:
                    break
            if max(mine, theirs) <= radius * radius:
                twin[k] = j
                break


def _first_of_its_twins(peaks: Peaks, radius: float) -> np.ndarray:
    """Return which peaks have no twin in an earlier row."""
    twin, centre = np.arange(len(peaks)), np.ascontiguousarray(peaks.centre)
    whiten = np.ascontiguousarray(np.linalg.inv(peaks.axes))
    order, reach = np.argsort(centre[:, 0]), radius * np.linalg.norm(peaks.axes[:, :1], axis=2)
    nearby = np.searchsorted(centre[order, 0], centre[:, :1] + reach * [-1, 1])
    _find_twins(centre, whiten, order, nearby, radius, twin)
    return twin == np.arange(len(peaks))


def distinct(peaks: Peaks, radius: float = _TWINS) -> np.ndarray:
    """Return the rows that are not twins of a higher peak, highest first."""
    order = np.argsort(-peaks.height, kind="stable")
    return order[_first_of_its_twins(peaks.take(order), radius)]


def new_among(peaks: Peaks, known: Peaks) -> Peaks:
    """Return the peaks that are no twins of ``known`` ones."""
    if not len(peaks) or not peaks.centre.shape[1]:
        return peaks.take(slice(0))
    return peaks.take(_first_of_its_twins(Peaks.join([known, peaks]), _TWINS)[len(known) :])


def merged(one: Peaks, other: Peaks) -> Peaks:
    """Return the distinct peaks of both, highest first."""
    peaks = Peaks.join([one, other])
    return peaks.take(distinct(peaks) if peaks.centre.shape[1] else slice(1))


def optimise(
    score: Score,
    start: Peaks,
    margin: Callable[[float], float],
    *,
    steps: int = 30,
    record: float = -np.inf,
) -> Peaks:
    """Optimise ``score`` plus the log prior from each start, and return the distinct peaks.

    A start is given up once it has no hope of coming within ``margin(highest)`` of the highest
    peak, or of ``record`` if that is higher. The result is sorted, highest first.
    """
    if not len(start):
        return start
    if not start.centre.shape[1]:
        return Peaks(start.centre[:1], start.axes[:1], log_posterior(score, start.centre[:1]))
    peaks = Peaks(start.centre.copy(), start.axes.copy(), np.zeros(len(start)))
    active, hope = np.ones(len(peaks), bool), np.zeros(len(peaks))
    for step in range(steps):
        rows = np.flatnonzero(active)
        moved, hope[rows], settled = _newton(score, peaks.take(rows))
        active[rows] = (hope[rows] > tuning.ARRIVED) | ~settled & (step < 8)
        peaks.centre[rows], peaks.axes[rows] = moved.centre, moved.axes
        peaks.height[rows] = moved.height
        if step > 0:
            highest = max(peaks.height.max(), record)
            reach = 5 * hope * active * (step < steps - 1)
            kept = np.flatnonzero(peaks.height + reach > highest - margin(highest))
            peaks, active, hope = peaks.take(kept), active[kept], hope[kept]
        if len(peaks) > 1 and (step % 2 or not active.any() or step == steps - 1):
            kept = distinct(peaks)
            peaks, active, hope = peaks.take(kept), active[kept], hope[kept]
        if not active.any():
            break
    return peaks
