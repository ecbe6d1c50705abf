"""Following thin, curved ridges of the posterior to their ends.

Weighted points say nothing of places where none fall, so a mixture that covers only part of a
ridge looks perfectly healthy. An incomplete orbit is such a ridge. Walkers therefore step along
the longest axes of the mixture's components, settle back on the crest, measure its shape afresh,
and leave a new component wherever the mixture is too thin.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .mixture import Mixture
from .optimise import Score, distinct, settle
from .target import Peaks

_STRIDE = 1.5  # in standard deviations
_MOST_STEPS, _MOST_WALKERS = 150, 160
#: A walker stops after this many steps on covered ground, or where a step holds this probability.
_PATIENCE, _LEAST_MASS = 3, 5e-5
#: Ground is uncovered if its weight is this many times the mean.
_HEAVY = 4.0
#: Walkers within this many standard deviations of each other will cover the same ground.
_MET = 1.0


def _principal(axes: np.ndarray) -> np.ndarray:
    """Return the same ellipsoids by their principal axes, longest first."""
    directions, lengths, _ = np.linalg.svd(axes)
    return directions * lengths[:, None, :]


def _unaccompanied(walkers: Peaks, heading: np.ndarray) -> np.ndarray:
    """Return the rows of one of each group of walkers that have met, and that head the same way."""
    main = np.abs(heading).argmax(axis=1)
    way = 2 * main + (heading[np.arange(len(main)), main] > 0)
    groups = [np.flatnonzero(way == one) for one in np.unique(way)]
    return np.sort(np.concatenate([rows[distinct(walkers.take(rows), _MET)] for rows in groups]))


class _Slice:
    """The space in which the last ``held`` coordinates are those of the heaviest component."""

    def __init__(self, mixture: Mixture, held: int) -> None:
        self.size, main = (
            mixture.centre.shape[1] - held,
            mixture.mass[1:].argmax() + 1 if held else 0,
        )
        self._centre = mixture.centre[main, self.size :]
        self._axes = mixture.axes[main, self.size :, self.size :]

    def points(self, x: np.ndarray) -> np.ndarray:
        return np.hstack([x, np.tile(self._centre, (len(x), 1))])

    def restricted(self, score: Score) -> Score:
        return lambda x: score(self.points(x))

    def whole(self, peaks: Peaks) -> Peaks:
        held = len(self._centre)
        axes = np.pad(peaks.axes, ((0, 0), (0, held), (0, held)))
        axes[:, self.size :, self.size :] = self._axes
        return Peaks(self.points(peaks.centre), axes, peaks.height)


def follow_ridges(
    score: Score,
    log_likelihood: Callable[[np.ndarray], np.ndarray],
    mixture: Mixture,
    starts: Peaks,
    log_evidence: float,
    may_go_on: Callable[[], bool],
    brief: bool = False,
    held: int = 0,
) -> tuple[Mixture, float]:
    """Return the mixture with its gaps filled, and roughly the probability that was in them.

    ``score`` is smooth and gives the shapes; ``log_likelihood`` is unbiased and gives the masses.
    If ``brief``, the walkers leap to the tails at once, and go on only from a gap. They do not
    move along the last ``held`` coordinates.
    """
    if held == mixture.centre.shape[1] or (held and len(mixture) == 1):
        return mixture, 0.0
    size = (space := _Slice(mixture, held)).size
    axes = _principal(starts.axes[:, :size, :size])
    starts = Peaks(starts.centre[:, :size], axes, starts.height)
    # Both ways along the longest axis; for a sheet, every third start tries the next one too.
    every = np.arange(len(starts))
    rows = np.concatenate([every, every[::3]])
    axis = np.repeat([0, min(1, size - 1)], [len(every), len(every[::3])])
    heading = np.concatenate([axes[rows, :, axis], -axes[rows, :, axis]])
    walkers, heading = starts.take(np.tile(rows, 2)), heading * (2 if brief else 1)
    lives, found = np.full(len(walkers), 1 if brief else _PATIENCE), 0.0
    for _ in range(_MOST_STEPS):
        if not len(walkers) or not may_go_on():
            break
        walkers = replace(walkers, centre=walkers.centre + _STRIDE * heading)
        reach = 0.3 * np.linalg.norm(heading, axis=1)
        walkers = settle(space.restricted(score), walkers, reach)
        kept = _unaccompanied(walkers, heading)
        walkers, lives, heading = walkers.take(kept), lives[kept], heading[kept]
        whole = space.whole(walkers := replace(walkers, axes=_principal(walkers.axes)))
        log_ratio, log_density = mixture.log_prior_ratio(whole.centre)
        log_weight = log_likelihood(whole.centre) + log_ratio - log_evidence
        log_volume = np.linalg.slogdet(whole.axes)[1] + (size + held) / 2 * np.log(2 * np.pi)
        mass = np.exp(np.minimum(log_weight + log_density + log_volume, 0.0))
        gaps = np.flatnonzero((log_weight > np.log(_HEAVY)) & (mass > _LEAST_MASS))
        lives -= 1
        if len(gaps):
            lives[gaps] = 0  # of walkers that have met, only one goes on
            gaps = gaps[distinct(walkers.take(gaps), 1.5)]
            lives[gaps] = _PATIENCE
            # Neighbours overlap, so each stands for less than its own volume.
            added = 0.5 * mass[gaps]
            mixture = mixture.with_new(whole.centre[gaps], whole.axes[gaps], added)
            log_evidence, found = log_evidence + np.log1p(added.sum()), found + added.sum()

        alive = np.flatnonzero((lives > 0) & (mass > _LEAST_MASS))
        alive = alive[np.argsort(-lives[alive], kind="stable")[:_MOST_WALKERS]]
        walkers, lives, heading = walkers.take(alive), lives[alive], heading[alive]
        # The new heading is the old one, drawn towards the new shape's long axes.
        along = np.einsum("kij,ki->kj", walkers.axes, heading)
        along /= np.linalg.norm(along, axis=1, keepdims=True) + 1e-300
        heading = np.einsum("kij,kj->ki", walkers.axes, along)
    return mixture, found
