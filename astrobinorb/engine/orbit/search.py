"""The looks that the search takes at an orbit's periods and shapes; `peaks` puts them in order.

The early stages add a fraction of the signal to every error. Otherwise the most precise points,
which no tabulated shape fits, would decide the ranking alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import chdtri

from .. import tuning
from ..gram import Solution
from ..optimise import Score
from ..parallel import Workers, chunks
from ..problem import Peaks
from . import scan
from .blocks import Block, ScanBlock
from .sky_sinusoids import circular_gain
from .space import Space

Levels = tuple[tuple[float, int], ...]


def free_chi2(blocks: list[Block], orbit: np.ndarray) -> np.ndarray:
    """Return chi^2 with every linear parameter solved, and each star's omega free."""
    return np.sum([Solution(block.sums(orbit)[0]).chi2 for block in blocks], axis=0)


def _lowest_minima(chi2: np.ndarray) -> np.ndarray:
    """Return the places of the local minima, lowest first."""
    padded = np.pad(chi2, 1, constant_values=np.inf)
    minima = np.flatnonzero((chi2 <= padded[:-2]) & (chi2 < padded[2:]))
    return minima[np.argsort(chi2[minima], kind="stable")]


def _shapes(levels: Levels, limits: tuple[float, float]) -> np.ndarray:
    """Return pairs of eccentricity and tau, staggered so that no two share a phase."""
    shapes = [
        (min(max(e, limits[0]), limits[1]), (phase + tuning.STAGGER * level) / count)
        for level, (e, count) in enumerate(levels)
        for phase in range(count)
    ]
    return np.array(shapes, dtype=float) * [1, limits[1] > 0]


@dataclass
class Search:
    """The stages of the search, for one set of data."""

    blocks: list[Block]
    space: Space
    workers: Workers

    def __post_init__(self) -> None:
        timed = [block for block in self.blocks if block.periodic] or self.blocks
        self.span = max(np.ptp(np.concatenate([block.time for block in timed])), 1e-3)
        self.cost = sum(block.cost for block in self.blocks)
        self.measurements = sum(block.value.size for block in timed)
        self.sparse = self.measurements <= tuning.SPARSE
        self.step = 1 / (tuning.OVERSAMPLING * self.span)
        self.lowest, self.highest = 1 / self.space.periods[1], 1 / self.space.periods[0]

    def _softened(self, level: float) -> list[Block]:
        return [block.inflated((level * block.scatter) ** 2) for block in self.blocks]

    @cached_property
    def soft(self) -> list[Block]:
        """The data as the scan sees them."""
        return self._softened(tuning.SOFTENING[0])

    def sharper(self) -> list[list[Block]]:
        """Return the data with less and less added error, while that still makes a difference."""
        if self.space.dimensions > self.space.orbit_dimensions:
            return []  # a jitter or an error scale does the same
        sharpest = max(b.scatter / np.sqrt(b.row_variance.min()) for b in self.blocks)
        levels = tuning.SOFTENING if self.sparse else tuning.SOFTENING[1::2]
        return [self._softened(level) for level in levels if level * sharpest > 1]

    def threaded(self, function: Score) -> Score:
        """Return ``function``, run on the pool."""
        least = min(block.least_chunk for block in self.blocks)
        return partial(self.workers.rows, function, size=int(np.clip(1e7 / self.cost, least, 4096)))

    def rough_score(self, blocks: list[Block]) -> Score:
        """Return -chi^2/2 as a function of the orbit's coordinates."""

        def score(x: np.ndarray) -> np.ndarray:
            points = self.space.decode(x, soft=True)
            return points.log_prior - 0.5 * free_chi2(blocks, points.packed)

        return self.threaded(score)

    def rough_margin(self, highest: float) -> float:
        """Return how far below ``highest`` to look: further if the errors seem too small."""
        return tuning.ROUGH_MARGIN * max(1.0, -2 * highest / self.measurements)

    def starts(self, frequency: np.ndarray, shapes: np.ndarray) -> Peaks:
        """Return starting points for `climb`."""
        centre = self.space.encode(1 / frequency, *shapes.T)
        steps = np.full(centre.shape, 0.03)
        if self.space.free_period:
            nearby = frequency + np.minimum(0.03 * self.step, 0.02 * frequency)
            steps[:, 0] = np.abs(self.space.encode(1 / nearby, *shapes.T)[:, 0] - centre[:, 0])
            steps[:, 0] = np.where(steps[:, 0] > 0, np.minimum(steps[:, 0], 0.3), 0.3)
        return Peaks.start(centre, steps)

    @cached_property
    def direct_frequencies(self) -> np.ndarray:
        """The lowest frequencies: there the arc is too short for tables and single precision."""
        frequencies = [self.lowest]
        while frequencies[-1] < self.highest and (
            len(frequencies) < tuning.DIRECT_FREQUENCIES or frequencies[-1] < 2 / self.span
        ):
            frequencies.append(
                frequencies[-1] + min(self.step / 2, tuning.DIRECT_STEP * frequencies[-1])
            )
        edges = np.minimum(frequencies, self.highest)
        return np.sqrt(edges[1:] * edges[:-1]) if len(edges) > 1 else edges

    @cached_property
    def direct(self) -> Peaks:
        """The `direct_candidates` for the usual score."""
        return self.direct_candidates()

    def direct_candidates(self, score: Score | None = None) -> Peaks:
        """Return the best phase at each of the lowest frequencies and each eccentricity."""
        return self.best_phases(self.direct_frequencies, tuning.DIRECT_SHAPES, score)

    def known_candidates(self) -> Peaks:
        """Return the orbits that the data name themselves."""
        known = np.concatenate([block.known_orbits for block in self.blocks])
        frequency = np.clip(known[:, 0], self.lowest, self.highest)
        known[:, 1] = np.clip(known[:, 1], *self.space.eccentricities)
        return self.starts(frequency, known[:, 1:])

    def leading_frequencies(self, peaks: Peaks, count: int) -> np.ndarray:
        """Return the frequencies of the first ``count`` peaks that are no neighbours."""
        frequency = 1 / self.space.decode(peaks.centre).period
        first = np.unique(np.rint(frequency * self.span), return_index=True)[1]
        return frequency[np.sort(first)[:count]]

    def close_candidates(self, peaks: Peaks, count: int) -> Peaks:
        """Return starts from a close look at the best ``count`` periods.

        At high eccentricity one period has several peaks, with periastron among different rows.
        """
        nearby = self.leading_frequencies(peaks, count)[:, None]
        nearby = nearby + np.linspace(-1, 1, 21) * self.step
        nearby = np.unique(np.clip(nearby, self.lowest, self.highest))
        starts = self.best_phases(nearby, tuning.CLOSE_SHAPES, None)
        return starts.take(np.argsort(-starts.height)[: 30 * count])

    def best_phases(self, frequency: np.ndarray, levels: Levels, score: Score | None) -> Peaks:
        """Return the best phase at each eccentricity and frequency, its score as its height."""
        frequency = frequency[:, None]
        score, found = score or self.rough_score(self.soft), []
        for level in levels[:1] if self.space.circular else levels:
            eccentricity, tau = _shapes((level,), self.space.eccentricities).T
            # Over a short arc, phases near periastron differ most: space them evenly in E.
            bunching = eccentricity * np.clip(1 - 2 * frequency * self.span, 0, 1)
            tau = tau - bunching * np.sin(2 * np.pi * tau) / (2 * np.pi)
            grid = np.stack(np.broadcast_arrays(frequency, eccentricity, tau), axis=-1)
            found.append(self.best_of_each(grid, score))
        return Peaks.join(found)

    def best_of_each(self, orbits: np.ndarray, score: Score) -> Peaks:
        """Return the best of each row of (frequency, e, tau), with its score as its height."""
        frequency, eccentricity, tau = orbits.reshape(-1, 3).T
        scores = score(self.space.encode(1 / frequency, eccentricity, tau))
        scores = np.nan_to_num(scores, nan=-np.inf).reshape(orbits.shape[:2])
        best = orbits[np.arange(len(orbits)), scores.argmax(axis=1)]
        return replace(self.starts(best[:, 0], best[:, 1:]), height=scores.max(axis=1))

    @cached_property
    def scan_data(self) -> scan.ScanData:
        """The softened data, laid out for the scan."""
        return scan.prepare(self.soft)

    def scan(self, frequency: np.ndarray, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest chi^2 at each frequency, and which of the shapes gives it."""
        table, data = scan.templates(tuple(map(tuple, shapes))), self.scan_data
        chi2, shape = np.empty(len(frequency)), np.empty(len(frequency), np.int8)

        def run(rows: slice) -> None:
            scan.scan(
                data, table.positions, table.velocities, frequency[rows], chi2[rows], shape[rows]
            )

        pieces = chunks(len(frequency), max(16, 2_000_000 // (len(data.time) + 50)))
        self.workers.map(run, pieces, stage="Scanning periods" if len(pieces) > 20 else None)
        return np.nan_to_num(chi2, nan=np.inf), shape

    @cached_property
    def scanned_frequencies(self) -> np.ndarray:
        """The evenly spaced frequencies above `direct_frequencies`."""
        start = self.direct_frequencies[-1]
        if self.highest - start < self.step / 2:
            return np.zeros(0)
        return np.linspace(start, self.highest, int((self.highest - start) / self.step) + 2)

    def coarse_scan(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the `scanned_frequencies`, and the lowest chi^2 at each."""
        frequency = self.scanned_frequencies
        return frequency, self.coarse_chi2(frequency) if len(frequency) else np.zeros(0)

    def coarse_chi2(self, frequency: np.ndarray) -> np.ndarray:
        """Return the lowest chi^2 of the first look's shapes at each frequency."""
        return self.scan(frequency, _shapes(tuning.COARSE_SHAPES, self.space.eccentricities))[0]

    def first_look(self, everywhere: bool = False) -> np.ndarray:
        """Return the frequencies at which chi^2 has a minimum, or every second one; best first."""
        frequency, chi2 = self.coarse_scan()
        if not everywhere:
            return frequency[_lowest_minima(chi2)]
        padded = np.pad(chi2, 1, constant_values=np.inf)
        nearby = np.min([padded[:-2], chi2, padded[2:]], axis=0)
        return frequency[::2][np.argsort(nearby[::2], kind="stable")]

    @cached_property
    def minima(self) -> np.ndarray:
        """The `first_look` that suits the number of measurements."""
        return self.first_look(everywhere=self.sparse)

    def quick_look(self) -> np.ndarray:
        """Return `minima`; or for scans alone, those of sinusoids, in a tenth of the time."""
        (block, *others), frequency = self.soft, self.scanned_frequencies
        if others or not isinstance(block, ScanBlock) or not len(frequency):
            return self.minima
        return frequency[_lowest_minima(-circular_gain(block, frequency))]

    def second_look(self, minima: np.ndarray) -> np.ndarray:
        """Return chi^2, frequency, e and tau of the best orbit of each set near each minimum."""
        if not len(minima):
            return np.zeros((0, 4))
        offsets = np.arange(-tuning.ZOOM, tuning.ZOOM + 1) * self.step / tuning.ZOOM
        nearby = np.clip(minima[:, None] + offsets, self.lowest, self.highest)
        rows, found = np.arange(len(minima)), []
        for levels in tuning.FINE_SHAPES[:1] if self.space.circular else tuning.FINE_SHAPES:
            shapes = _shapes(levels, self.space.eccentricities)
            options = []
            for part in np.split(shapes, len(shapes) // scan.SHAPES):
                chi2, shape = (a.reshape(nearby.shape) for a in self.scan(nearby.ravel(), part))
                best = rows, chi2.argmin(axis=1)
                options.append(np.column_stack([chi2[best], nearby[best], part[shape[best]]]))
            found.append(np.array(options)[np.array(options)[:, :, 0].argmin(axis=0), rows])
        return np.concatenate(found)

    @cached_property
    def _frequency_cost(self) -> float:
        on_sky = sum(block.value.size for block in self.blocks if isinstance(block, ScanBlock))
        return 150 + 8 * self.measurements + 40 * on_sky

    @property
    def scan_cost(self) -> float:
        """Rough nanoseconds for the first look."""
        return (self.highest - self.lowest) / self.step * self._frequency_cost

    @property
    def second_look_cost(self) -> float:
        """Rough nanoseconds for the second look at one frequency."""
        return 88 * self._frequency_cost

    def scan_candidates(self, count: int) -> list[Peaks]:
        """Return starts near the scan's best ``count`` minima, if there are any."""
        found = self.second_look(self.first_look()[:count])
        return [self.starts(found[:, 1], found[:, 2:])] if len(found) else []

    def with_noise(self, peaks: Peaks, score: Score) -> Peaks:
        """Extend the peaks to the noise's coordinates, each at the best of a few values."""
        known, size = self.space.orbit_dimensions, self.space.dimensions
        centre = np.pad(peaks.centre, ((0, 0), (0, size - known)), constant_values=1.0)
        axes = np.tile(0.1 * np.eye(size), (len(peaks), 1, 1))
        axes[:, :known, :known] = peaks.axes
        values = np.linspace(-1.8, 2.4, 8)
        for j in range(known, size):
            trials = np.repeat(centre[:, None], len(values), axis=1)
            trials[:, :, j] = values
            scores = score(trials.reshape(-1, size)).reshape(len(peaks), -1) - values**2 / 2
            centre[:, j] = values[np.nan_to_num(scores, nan=-np.inf).argmax(axis=1)]
        return Peaks(centre, axes, peaks.height, peaks.origin)

    def unexplained(self, orbit: np.ndarray) -> float:
        """Return the share of the scatter's chi^2 that one packed orbit leaves."""
        signal = sum(b.scatter**2 * np.mean(1 / b.row_variance) * b.value.size for b in self.soft)
        return free_chi2(self.soft, orbit)[0] / max(signal, 1e-300)

    def is_decisive(self, period: float, orbit: np.ndarray) -> bool:
        """Return whether one packed orbit is seen whole, and leaves little of the signal."""
        # Over a short arc, orbits of many kinds fit.
        seen_whole = period < tuning.LONGEST_DECISIVE * self.span
        return bool(seen_whole and self.unexplained(orbit) < tuning.DECISIVE_SHARE)

    @property
    def slack(self) -> float:
        """The share of the signal by which an orbit may miss so many measurements, and convince."""
        if self.measurements >= tuning.OVERWHELMING_COUNT:
            return tuning.OVERWHELMING_SHARE
        return tuning.CONVINCING_SHARE * (self.measurements >= tuning.CONVINCING_COUNT)

    def fits_well(self, orbit: np.ndarray, slack: float = 0.0) -> bool:
        """Return whether one packed orbit's chi^2 is one that the right orbit could have.

        ``slack`` is a share of the signal to add to the errors.
        """
        chi2 = free_chi2(self._softened(slack) if slack else self.blocks, orbit)[0]
        return chi2 < chdtri(max(self.measurements - 7, 1), tuning.POOR_FIT)
