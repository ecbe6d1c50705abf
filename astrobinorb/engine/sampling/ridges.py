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
#: A walker stops after so many steps on covered ground, or where a step holds this probability.
_PATIENCE, _LEAST_MASS = 3, 5e-5
#: Ground is uncovered if its weight is this many times the mean.
_HEAVY = 4.0


def _principal(axes: np.ndarray) -> np.ndarray:
    """Return the same ellipsoids by their principal axes, longest first."""
    directions, lengths, _ = np.linalg.svd(axes)
    return directions * lengths[:, None, :]


def follow_ridges(
    score: Score,
    log_likelihood: Callable[[np.ndarray], np.ndarray],
    mixture: Mixture,
    starts: Peaks,
    log_evidence: float,
    may_go_on: Callable[[], bool],
    brief: bool = False,
) -> tuple[Mixture, float]:
    """Return the mixture with its gaps filled, and roughly the probability that was in them.

    ``score`` is smooth and gives the shapes; ``log_likelihood`` is unbiased and gives the masses.
    If ``brief``, the walkers leap to the tails at once, and go on only from a gap.
    """
    size = starts.centre.shape[1]
    axes = _principal(starts.axes)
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
        walkers = settle(score, walkers, 0.3 * np.linalg.norm(heading, axis=1))
        log_ratio, log_density = mixture.log_prior_ratio(walkers.centre)
        log_weight = log_likelihood(walkers.centre) + log_ratio - log_evidence
        log_volume = np.linalg.slogdet(walkers.axes)[1] + size / 2 * np.log(2 * np.pi)
        mass = np.exp(np.minimum(log_weight + log_density + log_volume, 0.0))
        gaps = np.flatnonzero((log_weight > np.log(_HEAVY)) & (mass > _LEAST_MASS))
        lives -= 1
        if len(gaps):
            lives[gaps] = 0  # of walkers that have met, only one goes on
            gaps = gaps[distinct(walkers.take(gaps), 1.5)]
            lives[gaps] = _PATIENCE
            # Neighbours overlap, so each stands for less than its own volume.
            added = 0.5 * mass[gaps]
            mixture = mixture.with_new(walkers.centre[gaps], walkers.axes[gaps], added)
            log_evidence, found = log_evidence + np.log1p(added.sum()), found + added.sum()

        alive = np.flatnonzero((lives > 0) & (mass > _LEAST_MASS))
        alive = alive[np.argsort(-lives[alive], kind="stable")[:_MOST_WALKERS]]
        walkers, lives, heading = walkers.take(alive), lives[alive], heading[alive]
        # The new heading is the old one, drawn towards the new shape's long axes.
        along = np.einsum("kij,ki->kj", walkers.axes, heading)
        along /= np.linalg.norm(along, axis=1, keepdims=True) + 1e-300
        heading = np.einsum("kij,kj->ki", walkers.axes, along)
    return mixture, found
