"""A measured time of the primary's eclipse, as a prior on the orbit's phase.

Given the period, e and tau, that time fixes omega, so omega is drawn about the value that it
gives. An eclipse far from the data also splits each period into aliases, one for each count of the
orbits in between.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from . import kepler
from .blocks import pack_orbits, plane_coordinates
from .densities import log_normal
from .sampling.target import Peaks
from .space import Points, Space

#: The guide is wider than the prior, so that the weights that correct for it stay bounded.
_WIDENING = 1.3
#: The orbits before and after the nearest, whose eclipses a vague time may be of as well.
_NEIGHBOURS = np.arange(-2, 3)
#: An error of this share of the period already leaves the phase uniform to 1%.
_VAGUEST = 0.5
#: The search gives the other conjunction these odds: no rival to any fit, but a slope to climb.
_LOG_OTHER_ODDS = -50.0
#: Aliases are tried within so many standard deviations of a period, and so many in all.
_REACH, _MOST_STARTS = 5.0, 4000
#: A climb's first steps move the eclipse by at most this share of an orbit.
_FIRST_STEP = 0.02


@dataclass(frozen=True)
class Eclipse:
    """The time, counted from the origin of tau, and its error, both in days."""

    time: float
    sigma: float

    def _orbits_since(self, points: Points, omega: np.ndarray) -> np.ndarray:
        """Return the orbits from the conjunction beside the origin's periastron to the eclipse."""
        conjunction = points.tau + kepler.conjunction_phase(omega, points.eccentricity)
        return self.time / points.period - conjunction

    def log_density(self, points: Points, omega: np.ndarray, soft: bool = False) -> np.ndarray:
        """Return the log of the prior on the phase, over the uniform one that it replaces."""
        orbits = self._orbits_since(points, omega)
        sigma, miss = np.minimum(self.sigma / points.period, _VAGUEST), orbits - np.rint(orbits)
        found = logsumexp([log_normal(miss + turn, 0.0, sigma) for turn in _NEIGHBOURS], axis=0)
        if soft:
            return np.logaddexp(found, self.log_density(points, omega + np.pi) + _LOG_OTHER_ODDS)
        return found

    def is_other(self, points: Points, omega: np.ndarray) -> bool:
        """Return whether one orbit has its other conjunction at this time, beyond all doubt."""
        odds = self.log_density(points, omega) - self.log_density(points, omega + np.pi)
        return bool(odds[0] < _LOG_OTHER_ODDS)

    def omega_guide(self, points: Points, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the omega that the eclipse gives, within 90 degrees of ``near``; and its weight.

        Half a turn of omega is left to the sign of K.
        """
        orbit = pack_orbits(points.period, points.eccentricity, points.tau)
        x, y = (values[:, 0] for values in plane_coordinates(orbit, np.array([self.time])))
        omega = -np.pi / 2 - np.arctan2(y, x)
        rate = 2 * np.pi / points.period * orbit[3] / (x * x + y * y)  # Kepler's second law
        return omega - np.pi * np.rint((omega - near) / np.pi), (
            _WIDENING * self.sigma * rate
        ) ** -2

    def starts(self, peaks: Peaks, space: Space, omega: np.ndarray) -> tuple[Peaks, bool]:
        """Return the peaks of the data alone with their aliases, and whether some were left out."""
        if not space.free_period:
            return peaks, False
        points, step = space.decode(peaks.centre), np.zeros(peaks.centre.shape)
        step[:, 0] = _REACH * np.linalg.norm(peaks.axes[:, 0], axis=1)
        orbits, frequency = self._orbits_since(points, omega), 1 / points.period
        ends = [1 / space.decode(peaks.centre + sign * step).period for sign in (-1, 1)]
        fewest, most = np.sort(orbits + self.time * (ends - frequency), axis=0)
        counts = (np.floor(most) - np.ceil(fewest) + 1).astype(int)

        axes = peaks.axes.copy()
        axes[:, 0] /= np.maximum((most - fewest) / (2 * _REACH * _FIRST_STEP), 1)[:, None]
        own = Peaks(peaks.centre, axes, peaks.height)
        rows = np.repeat(np.arange(len(peaks)), counts)
        whole = np.ceil(fewest[rows]) + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        extra_orbits = whole - orbits[rows]
        likeliest = np.argsort(
            2 * (_REACH * extra_orbits / (most - fewest)[rows]) ** 2 - peaks.height[rows]
        )[:_MOST_STARTS]
        rows, aliases = rows[likeliest], own.take(rows[likeliest])
        period = 1 / (frequency[rows] + extra_orbits[likeliest] / self.time)
        aliases.centre[:, 0] = space.encode(period, points.eccentricity[rows], points.tau[rows])[
            :, 0
        ]
        return Peaks.join([own, aliases]), bool(counts.sum() > _MOST_STARTS)
