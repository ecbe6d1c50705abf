"""A look for very eccentric orbits, whose periastron the other looks step over.

At e = 0.99 the periastron passage lasts a thousandth of the period. Rows that caught it outweigh
all the others, and no tabulated shape fits them. But they also say when it was. So here the phase
is counted from such a row, and only that row's true anomaly is tried.
"""

import numpy as np

from .. import kepler
from ..problem import Peaks
from .blocks import Block
from .search import Search

#: Each passage is about a third as long as the one before.
_ECCENTRICITIES = (0.85, 0.93, 0.97, 0.987)
_TRUE_ANOMALIES = np.radians(np.linspace(-150, 150, 9))
#: A row's own departure counts as error by this fraction: about what those steps can miss it by.
_MISMATCH = 0.15
#: The most extreme row may be a bad one, so the next few are tried as well.
_ANCHORS = 3
#: Rows stand out if they depart this many times as far as the typical row.
_STANDING_OUT = 4.0
#: With more such epochs than this the passage is well seen, and the ordinary looks find it.
_FEW_EPOCHS = 6
#: Among hundreds of rows they may hold less than this share of the signal, and cannot mislead.
_WEIGHTY = 0.08
#: They are of one passage if they lie within this share of the time span.
_BRIEF = 0.02
#: At a known period: the eccentricities, and the rows' times from periastron in passages.
_CLOSE_ECCENTRICITIES = 1 - np.geomspace(0.2, 0.011, 8)
_CLOSE_TIMES = np.sinh(np.linspace(-6.5, 6.5, 131))


def _outstanding_epochs(blocks: list[Block]) -> np.ndarray:
    epochs = [b.time[b.departure > _STANDING_OUT * np.quantile(b.departure, 0.68)] for b in blocks]
    return np.unique(np.concatenate(epochs))


def rows_stand_out(blocks: list[Block]) -> bool:
    """Return whether a few rows may be all that there is of a periastron passage."""
    epochs = _outstanding_epochs(blocks)
    squares = [(b.departure**2, np.isin(b.time, epochs)) for b in blocks]
    weighty = any(square[rows].sum() > _WEIGHTY * square.sum() for square, rows in squares)
    return weighty and len(epochs) <= _FEW_EPOCHS


def lone_passage(blocks: list[Block]) -> float | None:
    """Return the time of a passage, if a few neighbouring epochs stand out and no others.

    Counted from there, tau is the same at every period. From anywhere else the posterior winds
    about tau as the period changes, and the sampler cannot follow it.
    """
    epochs, span = _outstanding_epochs(blocks), np.ptp(np.concatenate([b.time for b in blocks]))
    lone = 1 < len(epochs) <= _FEW_EPOCHS and np.ptp(epochs) < _BRIEF * span
    return float(np.median(epochs)) if lone else None


def with_extremes_softened(blocks: list[Block]) -> list[Block]:
    """Return the data with errors that grow with each row's departure from the rest."""
    return [block.inflated((_MISMATCH * block.departure) ** 2) for block in blocks]


def _anchor_epochs(blocks: list[Block]) -> np.ndarray:
    ranked = [block.time[block.periastron_rows] for block in blocks if block.periodic]
    distinct = [list(dict.fromkeys(epochs.tolist()))[:_ANCHORS] for epochs in ranked]
    return np.unique(np.concatenate(distinct))


def periastron_candidates(
    search: Search, frequencies: np.ndarray, budget: float, count: int
) -> Peaks:
    """Return ``count`` starts with a periastron beside an extreme row.

    As many of the ``frequencies`` are tried as ``budget`` allows, in rough nanoseconds.
    """
    space, epochs = search.space, _anchor_epochs(search.blocks)
    eccentricity = np.unique(np.clip(_ECCENTRICITIES, *space.eccentricities))
    since = kepler.phase_at_true_anomaly(_TRUE_ANOMALIES, eccentricity[:, None])
    affordable = max(int(budget / (search.cost * since.size * len(epochs))), 2)

    favoured = frequencies[: affordable // 2]
    frequency = np.concatenate([search.direct_frequencies, favoured, favoured + search.step])
    frequency = np.minimum(frequency, search.highest)

    orbits = _anchored(frequency, eccentricity, epochs, since)
    score = search.rough_score(with_extremes_softened(search.blocks))
    starts = search.best_of_each(orbits.reshape(len(frequency) * len(eccentricity), -1, 3), score)
    return starts.take(np.argsort(-starts.height, kind="stable")[:count])


def passage_candidates(search: Search, frequency: np.ndarray) -> Peaks:
    """Return starts at known frequencies, with passages of every length beside each extreme row.

    A few nights can suit a gentle passage, and also a far sharper one that fell between them.
    """
    eccentricity = np.unique(np.clip(_CLOSE_ECCENTRICITIES, *search.space.eccentricities))
    since = (1 - eccentricity[:, None]) ** 1.5 / (2 * np.pi) * _CLOSE_TIMES
    orbits = _anchored(
        frequency, eccentricity, _anchor_epochs(search.blocks), since.clip(-0.5, 0.5)
    )
    score = search.rough_score(search.blocks)
    return search.best_of_each(orbits.reshape(-1, len(_CLOSE_TIMES), 3), score)


def _anchored(
    frequency: np.ndarray, eccentricity: np.ndarray, epochs: np.ndarray, since: np.ndarray
) -> np.ndarray:
    """Return (frequency, e, tau) along the axes of frequency, e, epoch and orbits ``since``."""
    tau = frequency[:, None, None, None] * epochs[:, None] - since[:, None]
    grid = np.broadcast_arrays(frequency[:, None, None, None], eccentricity[:, None, None], tau)
    return np.stack(grid, axis=-1)
