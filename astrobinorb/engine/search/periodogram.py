"""The search's periodograms at an orbit's periods and shapes; `stopping_rule` says where to look.

The periodograms add a fraction of the signal to every error. Otherwise the most precise points,
which no tabulated shape fits, would decide the ranking alone.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..blocks import Block, RowBlock, ScanBlock
from ..gram import Solution
from ..parallel import chunks
from ..sampling.optimise import Score
from ..sampling.target import Peaks
from ..space import Space
from . import table_scan, tables
from .one_of_several import tabulable
from .sky_sinusoids import circular_delta_chi2, spectral_window
from .workload import Workload

Levels = tuple[tuple[float, int], ...]
_FINE_SETS = sum(count for levels in tuning.FINE_SHAPES for _, count in levels) // table_scan.SHAPES
#: This many epochs give the rows' bunching in phase to a few percent, in little memory.
_WINDOW_EPOCHS = 400
#: The work of a scan that one thread takes at a time.
_SCAN_CHUNK = 1.6e7


class Cells(NamedTuple):
    """Ranges of frequency by their centres, and a periodogram's lowest chi^2 in each."""

    frequency: np.ndarray
    chi2: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Cells":
        """Return some of them."""
        return Cells(self.frequency[rows], self.chi2[rows])

    def joined(self, other: "Cells") -> "Cells":
        """Return these and others, lowest chi^2 first."""
        both = Cells(*map(np.append, self, other))
        return both.take(np.argsort(both.chi2))


def free_chi2(blocks: Sequence[Block], orbit: np.ndarray) -> np.ndarray:
    """Return chi^2 with every linear parameter solved, and each star's omega free."""
    return np.sum([Solution(block.sums(orbit)[0]).chi2 for block in blocks], axis=0)


def softened(blocks: Sequence[Block], level: float = tuning.SOFTENING[0]) -> list[Block]:
    """Return the data with this share of the signal added to every error, and any likely noise."""
    return [b.inflated((level * b.scatter) ** 2 + b.likely_excess) for b in blocks]


def lowest_minima(chi2: np.ndarray) -> np.ndarray:
    """Return the places of the local minima, lowest first."""
    padded = np.concatenate([[np.inf], chi2, [np.inf]])
    minima = np.flatnonzero((chi2 <= padded[:-2]) & (chi2 < padded[2:]))
    return minima[np.argsort(chi2[minima])]


def _lowest_in_cells(values: np.ndarray) -> np.ndarray:
    """Return the lowest of every second value and its two neighbours."""
    padded = np.concatenate([[np.inf], values, [np.inf]])
    return np.minimum(np.minimum(padded[:-2:2], values[::2]), padded[2::2])


def _weighted_epochs(blocks: Sequence[Block]) -> tuple[np.ndarray, np.ndarray]:
    """Return at most `_WINDOW_EPOCHS` epochs, and the share of the signal that each stands for."""
    time = np.concatenate([block.time for block in blocks])
    weight = np.concatenate([block.scatter**2 / block.row_variance for block in blocks]) + 1e-300
    order, marks = np.argsort(time), (np.arange(_WINDOW_EPOCHS) + 0.5) / _WINDOW_EPOCHS
    rows = order[np.searchsorted(np.cumsum(weight[order]), marks * weight.sum())]
    epochs, counts = np.unique(time[rows], return_counts=True)
    return epochs, counts / _WINDOW_EPOCHS


@lru_cache
def _shapes(levels: Levels, limits: tuple[float, float]) -> np.ndarray:
    """Return pairs of eccentricity and tau, staggered so that no two share a phase."""
    shapes = [
        (min(max(e, limits[0]), limits[1]), (phase + tuning.STAGGER * level) / count)
        for level, (e, count) in enumerate(levels)
        for phase in range(count)
    ]
    return np.array(shapes, dtype=float) * [1, limits[1] > 0]


@dataclass
class Search(Workload):
    """The Keplerian periodograms of one set of data, for one orbit: coarse, medium and fine.

    Frequencies are in cycles a day, of shape (cells,), and each gets its lowest chi^2.
    """

    space: Space
    #: What the periodograms are to see, in place of the `softened` blocks.
    view: Sequence[Block] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.step = 1 / (tuning.OVERSAMPLING * self.span)
        self.lowest, self.highest = 1 / self.space.periods[1], 1 / self.space.periods[0]

    @property
    def frequency_steps(self) -> float:
        """How many steps of 1 / (time span) the range of frequencies holds."""
        return max(self.span * (self.highest - self.lowest), 1.0)

    @cached_property
    def soft(self) -> Sequence[Block]:
        """The data as the periodograms see them."""
        return self.view or softened(self.blocks)

    @cached_property
    def null_chi2(self) -> float:
        """The chi^2 of the softened series in time, for stars that do not move."""
        return sum(block.signal_chi2 for block in self.soft if block.periodic)

    def rough_score(self, blocks: Sequence[Block]) -> Score:
        """Return -chi^2/2 as a function of the orbit's coordinates."""

        def score(x: np.ndarray) -> np.ndarray:
            points = self.space.decode(x, soft=True)
            return points.log_prior - 0.5 * free_chi2(blocks, points.packed)

        return self.threaded(score)

    def rough_margin(self, highest: float) -> float:
        """Return how far below ``highest`` to look: further if the errors seem too small."""
        return tuning.ROUGH_MARGIN * max(1.0, -2 * highest / self.measurements)

    def starts(self, frequency: np.ndarray, shapes: np.ndarray) -> Peaks:
        """Return starting points for `optimise`."""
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

    def close_candidates(self, frequency: np.ndarray) -> Peaks:
        """Return starts from a close scan at these frequencies.

        At high eccentricity one period has several peaks, with periastron among different rows.
        """
        nearby = frequency[:, None] + np.linspace(-1, 1, 21) * self.step
        nearby = np.unique(np.clip(nearby, self.lowest, self.highest))
        starts = self.best_phases(nearby, tuning.CLOSE_SHAPES, None)
        return starts.take(np.argsort(-starts.height)[: 30 * len(frequency)])

    def phase_grid(self, frequency: np.ndarray, levels: Levels) -> np.ndarray:
        """Return frequency, e and tau along a last axis, for each frequency and each shape."""
        levels, limits = levels[:1] if self.space.circular else levels, self.space.eccentricities
        eccentricity, tau = np.concatenate([_shapes((level,), limits) for level in levels]).T
        # Over a short arc, phases near periastron differ most: space them evenly in E.
        bunching = eccentricity * np.maximum(1 - 2 * frequency[:, None] * self.span, 0)
        orbits = np.empty((*bunching.shape, 3))
        orbits[..., 0], orbits[..., 1] = frequency[:, None], eccentricity
        orbits[..., 2] = tau - bunching * np.sin(2 * np.pi * tau) / (2 * np.pi)
        return orbits

    def best_phases(self, frequency: np.ndarray, levels: Levels, score: Score | None) -> Peaks:
        """Return the best phase at each eccentricity and frequency, its score as its height."""
        counts = [count for _, count in (levels[:1] if self.space.circular else levels)]
        score = score or self.rough_score(self.soft)
        return self.best_of_each(self.phase_grid(frequency, levels), score, counts)

    def best_of_each(self, orbits: np.ndarray, score: Score, counts: Sequence[int] = ()) -> Peaks:
        """Return the best (frequency, e, tau) in each row, with its score as its height.

        With ``counts``, each row is cut into parts of those lengths, and each part has its best.
        """
        frequency, eccentricity, tau = orbits.reshape(-1, 3).T
        scores = score(self.space.encode(1 / frequency, eccentricity, tau))
        scores = np.where(np.isnan(scores), -np.inf, scores).reshape(orbits.shape[:2])
        edges = itertools.pairwise(itertools.accumulate([0, *(counts or orbits.shape[1:2])]))
        columns = [start + scores[:, start:stop].argmax(axis=1) for start, stop in edges]
        best = np.tile(np.arange(len(orbits)), len(columns)), np.concatenate(columns)
        return replace(self.starts(orbits[best][:, 0], orbits[best][:, 1:]), height=scores[best])

    @cached_property
    def scan_data(self) -> tables.ScanData:
        """The softened data, laid out for the scan."""
        return tables.prepare(list(tabulable(self.soft)))

    def scan_piece(
        self, table: tables.Templates, frequency: np.ndarray, chi2: np.ndarray, shape: np.ndarray
    ) -> None:
        """Fill ``chi2`` and ``shape`` with the best template's at each frequency."""
        table_scan.scan(self.scan_data, table.positions, table.velocities, frequency, chi2, shape)

    def scan(self, frequency: np.ndarray, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest chi^2 at each frequency, and which of some sets of shapes gives it."""
        sets = tables.templates(shapes.tobytes())
        self.work += len(sets) * len(frequency) * self.frequency_cost
        chi2 = np.empty((len(sets), len(frequency)))
        shape = np.empty(chi2.shape, np.int8)

        def run(rows: slice) -> None:
            for number, table in enumerate(sets):
                self.scan_piece(table, frequency[rows], chi2[number, rows], shape[number, rows])

        pieces = chunks(len(frequency), max(16, int(_SCAN_CHUNK / self.frequency_cost)))
        self.workers.map(run, pieces, stage="Scanning periods" if len(pieces) > 20 else None)
        chi2[np.isnan(chi2)] = np.inf
        if len(sets) == 1:
            return chi2[0], shape[0]
        best = chi2.argmin(axis=0), np.arange(len(frequency))
        return chi2[best], best[0] * table_scan.SHAPES + shape[best]

    @cached_property
    def scanned_frequencies(self) -> np.ndarray:
        """The evenly spaced frequencies above `direct_frequencies`."""
        start = self.direct_frequencies[-1]
        if self.highest - start < self.step / 2:
            return np.zeros(0)
        return np.linspace(start, self.highest, int((self.highest - start) / self.step) + 2)

    def coarse_chi2(self, frequency: np.ndarray) -> np.ndarray:
        """Return the lowest chi^2 of the coarse scan's shapes at each frequency."""
        return self.scan(frequency, _shapes(tuning.COARSE_SHAPES, self.space.eccentricities))[0]

    def coarse_scan(self) -> np.ndarray:
        """Return the lowest chi^2 at each of the `scanned_frequencies`."""
        (block, *others), frequency = self.soft, self.scanned_frequencies
        if others or not isinstance(block, ScanBlock) or not len(frequency):
            return self.coarse_chi2(frequency)
        # For scans alone, sinusoids match as well as the tables, in a twentieth of the time.
        return self.null_chi2 - circular_delta_chi2(self.scan_data, frequency)

    def minima(self) -> np.ndarray:
        """Return the frequencies at which the coarse scan has a minimum, best first."""
        return self.scanned_frequencies[lowest_minima(self.coarse_scan())]

    @cached_property
    def _direct_cells(self) -> np.ndarray:
        """The `direct_frequencies`, with a row for each cell."""
        frequency = self.direct_frequencies
        return np.pad(frequency, (-len(frequency) % 3, 0), mode="edge").reshape(-1, 3)

    def cells(self) -> Cells:
        """Return cells that cover the whole range of periods, with the coarse scan's chi^2."""
        direct, scanned = self._direct_cells[:, 1], self.scanned_frequencies[::2]
        heights = self.best_phases(direct, tuning.DIRECT_SHAPES, None).height
        lowest = _lowest_in_cells(self.coarse_scan())
        chi2 = np.append(-2 * heights.reshape(-1, len(direct)).max(axis=0), lowest)
        return Cells(np.append(direct, scanned), chi2)

    def resonances(self) -> np.ndarray:
        """Return the cells in which separate campaigns all fall on one short arc of the orbit.

        An orbit can fit there with an amplitude far above the rows' scatter, in a range of
        frequency that is too narrow for any periodogram.
        """
        time, weight = _weighted_epochs([block for block in self.soft if block.periodic])
        direct = self._direct_cells[self._direct_cells[:, 1] * self.span > 0.5]
        window = abs(np.exp(2j * np.pi * direct[..., None] * time) @ weight).max(axis=1, initial=0)
        if len(scanned := self.scanned_frequencies):
            each = spectral_window(weight, time, scanned)
            window = np.append(window, -_lowest_in_cells(-each))
        return np.append(direct[:, 1], scanned[::2])[window > tuning.BUNCHED]

    def _is_direct(self, cells: np.ndarray) -> np.ndarray:
        return np.isin(cells, self._direct_cells[:, 1])

    def medium_scan(self, cells: np.ndarray) -> Cells:
        """Return cells with the chi^2 of a periodogram between the first and the second in cost."""
        direct, chi2 = (
            self._is_direct(cells),
            np.zeros(len(cells)),
        )  # too few to need the medium scan
        nearby = cells[~direct, None] + self.step * np.array(tuning.MEDIUM_STEPS)
        sets = tuning.MEDIUM_SHAPES[:1] if self.space.circular else tuning.MEDIUM_SHAPES
        each = [self.scan(nearby.ravel(), _shapes(s, self.space.eccentricities))[0] for s in sets]
        chi2[~direct] = np.min(each, axis=0).reshape(nearby.shape).min(axis=1)
        return Cells(cells, chi2)

    def starts_in(self, cells: np.ndarray) -> Peaks:
        """Give cells their fine scan. Return its orbits, with -chi^2/2 as their heights."""
        found = self.fine_scan(cells[~self._is_direct(cells)])
        starts = replace(self.starts(found[:, 1], found[:, 2:]), height=-0.5 * found[:, 0])
        if not len(direct := self._direct_cells[np.isin(self._direct_cells[:, 1], cells)]):
            return starts
        each = self.best_phases(direct.ravel(), tuning.DIRECT_SHAPES, None)
        best = each.height.reshape(-1, 3).argmax(axis=1)
        return Peaks.join([starts, each.take(3 * np.arange(len(best)) + best)])

    @cached_property
    def has_few_nights(self) -> bool:
        """Whether peaks can be narrower than the coarse scan's step, and several in a cell."""
        time = np.sort(np.concatenate([block.time for block in self.blocks if block.periodic]))
        return bool(np.sum(np.diff(time) > tuning.NIGHT_GAP) < tuning.FEW_NIGHTS)

    def _dips(self, chi2: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the row and column of each row's lowest value; with few nights, of every dip."""
        if not self.has_few_nights:
            return np.arange(len(chi2)), chi2.argmin(axis=1)
        is_dip = np.ones(chi2.shape, bool)
        is_dip[:, 1:] = chi2[:, 1:] < chi2[:, :-1]
        is_dip[:, :-1] &= chi2[:, :-1] <= chi2[:, 1:]
        rows, columns = np.nonzero(is_dip)
        return rows, columns

    def fine_scan(self, minima: np.ndarray) -> np.ndarray:
        """Return chi^2, frequency, e and tau of the best orbits of each set near each minimum."""
        if not len(minima):
            return np.zeros((0, 4))
        offsets = np.arange(-tuning.ZOOM, tuning.ZOOM + 1) * self.step / tuning.ZOOM
        nearby, found = np.clip(minima[:, None] + offsets, self.lowest, self.highest), []
        for levels in tuning.FINE_SHAPES[:1] if self.space.circular else tuning.FINE_SHAPES:
            shapes = _shapes(levels, self.space.eccentricities)
            chi2, shape = (one.reshape(nearby.shape) for one in self.scan(nearby.ravel(), shapes))
            dips = self._dips(chi2)
            found.append(np.column_stack([chi2[dips], nearby[dips], shapes[shape[dips]]]))
        return np.concatenate(found)

    @cached_property
    def frequency_cost(self) -> float:
        """Rough nanoseconds for one set of shapes at one frequency."""
        on_sky = sum(block.value.size for block in self.blocks if isinstance(block, RowBlock))
        return 150 + 8 * self.measurements + 40 * on_sky

    @property
    def scan_cost(self) -> float:
        """Rough nanoseconds for the coarse scan."""
        return (self.highest - self.lowest) / self.step * self.frequency_cost

    @property
    def fine_scan_cost(self) -> float:
        """Rough nanoseconds for the fine scan at one frequency."""
        sets = 1 if self.space.circular else _FINE_SETS
        return sets * (2 * tuning.ZOOM + 1) * self.frequency_cost

    def scan_candidates(self, count: int) -> list[Peaks]:
        """Return starts near the scan's best ``count`` minima, if there are any."""
        found = self.fine_scan(self.minima()[:count])
        return [self.starts(found[:, 1], found[:, 2:])] if len(found) else []
