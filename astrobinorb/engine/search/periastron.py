"""A periodogram for very eccentric orbits, whose periastron the other periodograms step over.

At e = 0.99 the periastron passage lasts a thousandth of the period. Rows that caught it outweigh
all the others, and no tabulated shape fits them. But they also say when it was. So here the phase
is counted from such a row, and only that row's true anomaly is tried.
"""

from collections.abc import Sequence

import numpy as np

from .. import kepler, tuning
from ..blocks import Block, pack_orbits, plane_coordinates
from ..sampling.target import Peaks
from .periodogram import Search, free_chi2, lowest_minima

#: Each passage is about a third as long as the one before.
_ECCENTRICITIES = (0.85, 0.93, 0.97, 0.987)
_TRUE_ANOMALIES = np.radians(np.linspace(-150, 150, 9))
#: A row's own departure counts as error by this fraction: about what those steps can miss it by.
_MISMATCH = 0.15
#: The most extreme row may be a bad one, so the next few are tried as well.
_ANCHORS = 3
#: Rows stand out if they depart this many times as far as the typical row.
_STANDING_OUT = 4.0
#: With more such epochs than this, the passage is well seen.
_FEW_EPOCHS = 6
#: They are of one passage if they lie within this share of the time span.
_BRIEF = 0.02
#: The tables miss a passage if this share of the signal lies beyond this many usual departures.
_WEIGHTY, _CUT = 0.1, 2.5
#: From this many usual departures a row's weight then falls, as this power of the departure.
_FADING, _STEEPNESS = 2.0, 6
#: The true anomaly at which a passage ends, and a gap in it that can hide how sharp it is.
_PASSAGE, _WIDE_GAP = np.radians([120, 90])
#: This many of the best periods beside a peak's own are followed.
_SLIPS = 6
#: A row within a second passage fits on either side of it: these steps, in passages, part the two.
_FINE_STEP = 0.125
_FINE_STEPS = _FINE_STEP * np.arange(-64, 65)
#: The other side may need another e, and show no dip. Above this e, these steps are starts anyway.
_SHARP, _NUDGES = 0.9, (0.5, 1, 2)
#: At a known period: the eccentricities, and the rows' times from periastron in passages.
_CLOSE_ECCENTRICITIES = 1 - np.geomspace(0.2, 0.011, 8)
_CLOSE_TIMES = np.sinh(np.linspace(-6.5, 6.5, 131))


def _outstanding_epochs(blocks: Sequence[Block]) -> np.ndarray:
    epochs = [b.time[b.departure > _STANDING_OUT * np.quantile(b.departure, 0.68)] for b in blocks]
    return np.unique(np.concatenate(epochs))


def _usual_departure(block: Block) -> np.ndarray:
    return np.maximum(np.quantile(block.departure, 0.68), np.sqrt(block.row_variance))


def rows_stand_out(soft: Sequence[Block]) -> bool:
    """Return whether a few of these softened rows hold much of the signal, as a passage's do."""
    soft = [block for block in soft if block.periodic]
    whole = sum(b.departure**2 @ (1 / b.row_variance) for b in soft)
    cut = [np.minimum(b.departure, _CUT * _usual_departure(b)) ** 2 / b.row_variance for b in soft]
    return bool(sum(map(np.sum, cut)) < (1 - _WEIGHTY) * whole)


def _faded(block: Block) -> Block:
    signal = min(block.scatter, _FADING * np.quantile(block.departure, 0.68))
    soft = block.inflated((tuning.SOFTENING[0] * signal) ** 2)
    excess = np.maximum(soft.departure / (_FADING * _usual_departure(soft)), 1)
    return soft.inflated(soft.row_variance * (excess**_STEEPNESS - 1))


def without_extremes(blocks: Sequence[Block]) -> list[Block]:
    """Return softened data in which rows that stand out have next to no weight.

    What is left of a very eccentric orbit is a curve that the tables match.
    """
    return [_faded(block) if block.periodic else block for block in blocks]


def lone_passage(blocks: Sequence[Block]) -> float | None:
    """Return the time of a passage, if a few neighbouring epochs stand out and no others.

    Counted from there, tau is the same at every period. From anywhere else the posterior winds
    about tau as the period changes, and the sampler cannot follow it.
    """
    epochs, span = _outstanding_epochs(blocks), np.ptp(np.concatenate([b.time for b in blocks]))
    lone = 1 < len(epochs) <= _FEW_EPOCHS and np.ptp(epochs) < _BRIEF * span
    return float(np.median(epochs)) if lone else None


def with_extremes_softened(blocks: Sequence[Block]) -> list[Block]:
    """Return the data with errors that grow with each row's departure from the rest."""
    return [block.inflated((_MISMATCH * block.departure) ** 2) for block in blocks]


def passage_unseen(blocks: Sequence[Block], orbit: np.ndarray) -> np.ndarray:
    """Return for each packed orbit whether the rows leave a wide gap in its passage."""
    x, y = plane_coordinates(orbit, np.concatenate([b.time for b in blocks if b.periodic]))
    anomaly = np.sort(np.arctan2(y, x), axis=1).clip(-_PASSAGE, _PASSAGE)
    return np.diff(anomaly, prepend=-_PASSAGE, append=_PASSAGE).max(axis=1) > _WIDE_GAP


def _anchor_epochs(blocks: Sequence[Block]) -> np.ndarray:
    ranked = [block.time[block.periastron_rows] for block in blocks if block.periodic]
    distinct = [list(dict.fromkeys(epochs.tolist()))[:_ANCHORS] for epochs in ranked]
    return np.unique(np.concatenate(distinct))


def periastron_candidates(search: Search, peaks: Peaks) -> Peaks:
    """Return starts at the periods of some peaks, with a periastron beside an extreme row."""
    space, epochs = search.space, _anchor_epochs(search.blocks)
    eccentricity = np.unique(np.clip(_ECCENTRICITIES, *space.eccentricities))
    since = kepler.phase_at_true_anomaly(_TRUE_ANOMALIES, eccentricity[:, None])
    frequency = search.leading_frequencies(peaks, len(peaks))
    orbits = _anchored(frequency, eccentricity, epochs, since)
    score = search.rough_score(with_extremes_softened(search.blocks))
    return search.best_of_each(orbits.reshape(len(frequency) * len(eccentricity), -1, 3), score)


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


def slipped_candidates(search: Search, peaks: Peaks) -> Peaks:
    """Return starts at nearby periods, with the passage beside each extreme row kept in place.

    As the period changes, the other passages sweep over rows, and each row parts two peaks.
    """
    epochs, found = _anchor_epochs(search.blocks), [np.zeros((0, 3))]
    for frequency, e, tau in search.space.decode(peaks.centre).packed[:3].T:
        count = int(2 * np.pi / (1 - e) ** 1.5 / tuning.OVERSAMPLING) + 1  # a step for each passage
        steps = np.union1d(np.arange(-count, count + 1), _FINE_STEPS)
        nearby = np.clip(frequency + search.step * steps / count, search.lowest, search.highest)
        for passage in (np.unique(np.rint(frequency * epochs - tau)) + tau) / frequency:
            chi2 = free_chi2(
                search.blocks, pack_orbits(1 / nearby, e + 0 * nearby, nearby * passage)
            )
            dips = lowest_minima(chi2)[:_SLIPS]
            dips = nearby[dips[abs(steps[dips]) > _FINE_STEP]]  # the others are the peak itself
            dips = np.append(dips, nearby[np.isin(abs(steps), _NUDGES)] if e > _SHARP else [])
            found.append(np.column_stack([dips, e + 0 * dips, dips * passage]))
    orbits = np.concatenate(found)
    return search.starts(orbits[:, 0], orbits[:, 1:])


def _anchored(
    frequency: np.ndarray, eccentricity: np.ndarray, epochs: np.ndarray, since: np.ndarray
) -> np.ndarray:
    """Return (frequency, e, tau) along the axes of frequency, e, epoch and orbits ``since``."""
    tau = frequency[:, None, None, None] * epochs[:, None] - since[:, None]
    grid = np.broadcast_arrays(frequency[:, None, None, None], eccentricity[:, None, None], tau)
    return np.stack(grid, axis=-1)
