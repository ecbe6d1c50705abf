"""What makes a single star's scans look like an orbit: bad transits, and a fixed neighbour."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..tuning import FALSE_ALARM
from .row_models import Terms
from .scan_models import ScanModels

#: What it costs in -2 log likelihood to call a transit or a visit bad: one in a hundred is, by an
#: amount whose logarithm is uniform over two decades. A lone transit must then be 3.8 errors off.
_COST_OF_BAD = 10.8
#: So many transits or visits may be bad, of which one a visit; and at most this share of the rows.
_MOST_BAD, _LARGEST_SHARE = 4, 0.2
#: Transits less than this many days apart are of one visit.
_VISIT = 1.0
#: The median of the absolute value of a standard normal deviate.
_MEDIAN_DEVIATE = 0.6745
#: A neighbour's pull changes sign with the scan's direction, so it has only odd harmonics of the
#: angle, of which the first is a shift of the position. One at 0.4 arcsec, over four times Gaia's
#: resolution, has 99% of its power in these.
_HARMONICS = (3, 5, 7, 9, 11)


def _cost_as_bad(squares: np.ndarray, count: np.ndarray | int) -> np.ndarray:
    """Return -2 log likelihood for rows with this sum of squares, and a scatter of their own."""
    return _COST_OF_BAD + count * (1 + np.log(squares / count))


def _suspects(scans: ScanModels, visit: np.ndarray | None) -> Iterator[np.ndarray]:
    """Yield the row, and the rows of the ``visit``, that would gain most by being called bad."""
    in_sigma = scans.accelerating.residuals / np.sqrt(scans.block.variance)
    # A fitted jitter would grow until it hid several bad rows.
    squares = (in_sigma / max(np.median(np.abs(in_sigma)) / _MEDIAN_DEVIATE, 1.0)) ** 2
    for group in [np.arange(len(squares)), *([] if visit is None else [visit])]:
        count = np.maximum(np.bincount(group), 1)
        total = np.maximum(np.bincount(group, squares), count)
        if (gains := total - _cost_as_bad(total, count)).max() > 0:
            yield group == gains.argmax()


class _Trimmed(NamedTuple):
    """The scans that are left once the ``bad`` rows go, and the cost of all that have gone."""

    scans: ScanModels
    bad: np.ndarray
    cost: float

    @property
    def misfit(self) -> float:
        return self.scans.accelerating.misfit + self.cost

    def without(self, bad: np.ndarray) -> "_Trimmed":
        block, rest = self.scans.block, self.scans.changed(kept=~bad)
        factors = block.steady | self.scans.acceleration_terms
        model = sum(value * factors[name] for name, (value, _) in rest.accelerating.terms.items())
        squares = np.sum((block.measured - model)[bad] ** 2 + block.variance[bad])
        return _Trimmed(rest, bad, self.cost + float(_cost_as_bad(squares, bad.sum())))


def without_bad_transits(scans: ScanModels) -> ScanModels:
    """Return the scans less a few that no single or accelerating star explains, or else all."""
    time = scans.block.time
    starts = (ordered := np.sort(time))[1:][np.diff(ordered) > _VISIT]
    visit: np.ndarray | None = np.searchsorted(starts, time, side="right")
    steps, fewest = (
        [_Trimmed(scans, np.zeros(len(time), bool), 0.0)],
        (1 - _LARGEST_SHARE) * len(time),
    )
    for _ in range(_MOST_BAD):
        suspects = [bad for bad in _suspects(steps[-1].scans, visit) if np.sum(~bad) >= fewest]
        if not suspects:
            break
        steps.append(last := min(map(steps[-1].without, suspects), key=lambda one: one.misfit))
        visit = None if visit is None or last.bad.sum() > 1 else visit[~last.bad]
    return min(steps, key=lambda one: one.misfit).scans


class Neighbour(NamedTuple):
    """Terms in the scan angle, their gain, and by how much that exceeds what noise may give."""

    terms: Terms
    gain: float
    margin: float


def best_neighbour(scans: ScanModels, beside: Terms) -> Neighbour:
    """Return the harmonics that explain most, ``beside`` the steady terms and these."""
    north, east = scans.block.direction.T
    without, found = scans.linear(beside).misfit, []
    terms: Terms = {}
    for order in _HARMONICS:
        wave = (north + 1j * east) ** order
        terms = terms | {f"cos{order}": wave.real, f"sin{order}": wave.imag}
        gain = without - scans.linear(beside | terms).misfit
        by_chance = float(chdtri(len(terms), FALSE_ALARM / len(_HARMONICS)))
        found.append(Neighbour(terms, gain, gain * scans.freedom(len(beside | terms)) - by_chance))
    return max(found, key=lambda neighbour: neighbour.margin)
