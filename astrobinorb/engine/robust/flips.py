"""First labels for positions of which any share may be flipped by 180 degrees.

As a complex number a position is z = a X + b Y, and a flip changes its sign. So z^2 is right in
every row, and it is linear in X^2, XY and Y^2. The ordinary search runs on those squares, and each
orbit that it finds says which rows to turn.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from .. import tuning
from ..blocks import Block, PositionBlock, plane_coordinates
from ..compiled import kernel
from ..noise.white import Noise
from ..parallel import Workers
from ..sampling.target import Peaks
from ..search.periodogram import Search
from ..search.stopping_rule import Hunt
from ..search.table_scan import NORMAL_COLUMNS, explained_by, fill_bins, functions_at
from ..search.tables import Templates
from ..search.unknown_errors import scaled_score
from ..simd import argmax, largest, single_vectors, spread
from ..space import Space

_SINGLE = np.float32
#: Two positions fix an orbit's linear terms. All pairs of this many, spread in phase, are tried.
_ANCHORS, _REFITS = 8, 2
#: With fewer positions the squares' nine parameters fit at any period.
_LEAST_POSITIONS = 7
#: The search's work, and the most of its orbits that label the rows: a few tenths of a second.
_WORK, _MOST_PEAKS = 2e8, 200


@dataclass(frozen=True, kw_only=True)
class SquareBlock(Block):
    """The real and the imaginary part of each position's square, with one ``variance`` for both."""

    noun = "square"

    variance: np.ndarray

    @property
    def terms(self) -> tuple[str, ...]:
        """The coefficients of the three products, in each part."""
        return tuple(part + product for part in ("Re ", "Im ") for product in ("XX", "XY", "YY"))

    @cached_property
    def scatter(self) -> float:
        """The scatter of the squares about their mean."""
        return float(np.sqrt(self.value.var(axis=0).mean()))

    @property
    def row_variance(self) -> np.ndarray:
        """The `variance`."""
        return self.variance

    @property
    def departure(self) -> np.ndarray:
        """The distances from the median square."""
        return np.linalg.norm(self.value - np.median(self.value, axis=0), axis=1)

    @property
    def null_chi2(self) -> float:
        """The chi^2 of one fixed square."""
        mean = np.average(self.value, axis=0, weights=1 / self.variance)
        return float(np.sum((self.value - mean).T ** 2 / self.variance))

    @cached_property
    def cost(self) -> float:
        """Rough nanoseconds for the sums at one point, which NumPy does."""
        return 300 + 30 * len(self.time)

    def inflated(self, variance: float | np.ndarray) -> Self:
        """Return the block with ``variance`` added to each row's."""
        return replace(self, variance=self.variance + variance)

    def _compiled_gram(
        self, orbit: np.ndarray, noise: Noise, log_determinant: np.ndarray
    ) -> np.ndarray:
        x, y = plane_coordinates(orbit, self.time)
        products = np.stack([x * x, x * y, y * y], axis=1)
        weighted, gram = products / self.variance, np.zeros((7, 7, len(x)))
        gram[:3, :3] = gram[3:6, 3:6] = (weighted @ products.swapaxes(1, 2)).transpose(1, 2, 0)
        gram[:6, 6] = gram[6, :6] = (weighted @ self.value).T.reshape(6, -1)
        gram[6, 6] = np.sum(self.value.T**2 / self.variance)
        return gram


@kernel
def _scan_squares(
    time: np.ndarray,
    weights: np.ndarray,
    table: np.ndarray,
    frequency: np.ndarray,
    delta_chi2: np.ndarray,
    shape: np.ndarray,
) -> None:
    """Fill ``delta_chi2`` and ``shape`` for the best template. ``weights`` has w, w Re, w Im."""
    bins, normal = np.empty(len(time), np.uint32), single_vectors((3, NORMAL_COLUMNS))
    for f in range(len(frequency)):
        fill_bins(time, 0, len(time), frequency[f], bins)
        x4 = x3y = x2y2 = xy3 = y4 = p = q = r = s = t = u = spread(_SINGLE(0))
        for n in range(len(time)):
            x, y = functions_at(table, bins[n])
            xx, xy, yy = x * x, x * y, y * y
            wxx, wyy = weights[n, 0] * xx, weights[n, 0] * yy
            real, imaginary = weights[n, 1], weights[n, 2]
            x4, x3y, x2y2 = x4 + wxx * xx, x3y + wxx * xy, x2y2 + wxx * yy
            xy3, y4 = xy3 + wyy * xy, y4 + wyy * yy
            p, q, r = p + real * xx, q + real * xy, r + real * yy
            s, t, u = s + imaginary * xx, t + imaginary * xy, u + imaginary * yy
        normal[0, 0], normal[0, 1], normal[0, 2], normal[0, 3], normal[0, 4] = x4, x3y, x2y2, p, s
        normal[1, 1], normal[1, 2], normal[1, 3], normal[1, 4] = x2y2, xy3, q, t
        normal[2, 2], normal[2, 3], normal[2, 4] = y4, r, u
        explained = explained_by(normal, 3)
        delta_chi2[f], shape[f] = largest(explained), argmax(explained)


class SquareSearch(Search):
    """The periodograms at one `SquareBlock`."""

    def scan_piece(
        self, table: Templates, frequency: np.ndarray, chi2: np.ndarray, shape: np.ndarray
    ) -> None:
        """Fill ``chi2`` and ``shape`` with the best template's at each frequency."""
        block = self.soft[0]
        pulls = block.value / block.row_variance[:, None]
        weights = np.column_stack([1 / block.row_variance, pulls]).astype(_SINGLE)
        _scan_squares(block.time, weights, table.positions, frequency, chi2, shape)
        chi2[:] = np.sum(pulls * block.value) - chi2


def _complex(block: PositionBlock) -> np.ndarray:
    return block.value[:, 0] + 1j * block.value[:, 1]


def squares_of(block: PositionBlock) -> SquareBlock:
    """Return the squares, in units of the usual separation."""
    size = np.median(np.abs(_complex(block))) + np.sqrt(block.row_variance.min())
    square, variance = (_complex(block) / size) ** 2, block.row_variance / size**2
    return SquareBlock(
        time=block.time,
        value=np.column_stack([square.real, square.imag]),
        variance=4 * variance * (np.abs(square) + variance),
        jitter_group=np.zeros(len(square), np.int64),
    )


def _flipped_rows(block: PositionBlock, orbit: np.ndarray) -> np.ndarray:
    """Return the fewer of the two sets of rows whose turning makes one packed orbit fit best."""
    z, weight = _complex(block), 1 / block.row_variance
    plane = np.vstack(plane_coordinates(orbit, block.time))
    by_phase = np.argsort(np.arctan2(plane[1], plane[0]), kind="stable")
    anchors = np.unique(by_phase[np.linspace(0, len(z) - 1, _ANCHORS).astype(int)])
    pairs = np.array(list(itertools.combinations(anchors, 2)))
    inverse = np.linalg.pinv(plane.T[pairs])
    terms = np.concatenate([inverse @ (z[pairs] * [1, sign])[..., None] for sign in (1, -1)])
    model, solver = terms[..., 0] @ plane, np.linalg.pinv((plane * np.sqrt(weight)).T)
    for _ in range(_REFITS):
        signs = np.where((model.conj() * z).real < 0, -1, 1)
        model = (signs * z * np.sqrt(weight)) @ solver.T @ plane
    turned = signs[(np.abs(signs * z - model) ** 2 @ weight).argmin()] < 0
    return turned ^ (turned.mean() > 0.5)


def peaks_of_squares(block: PositionBlock, space: Space, workers: Workers) -> Peaks | None:
    """Return the orbits that fit the positions' squares, best first, if there are enough."""
    if len(np.unique(block.time)) < _LEAST_POSITIONS:
        return None
    space = replace(space, noise={})
    search = SquareSearch([squares_of(block)], space, workers)
    hunt = Hunt(search, partial(scaled_score, space), search.cells())
    return hunt.run(_WORK, least=tuning.LEAST_FOLLOWED)


def flip_guesses(
    block: PositionBlock, space: Space, peaks: Peaks
) -> Iterator[tuple[np.ndarray, Peaks]]:
    """Yield each set of rows that some of the peaks would turn, with those peaks; best first."""
    peaks, rows_of = peaks.take(slice(_MOST_PEAKS)), defaultdict(list)
    for row, orbit in enumerate(space.decode(peaks.centre).packed.T):
        rows_of[_flipped_rows(block, orbit[:, None]).tobytes()].append(row)
    for turned, rows in rows_of.items():
        yield np.frombuffer(turned, bool), peaks.take(np.array(rows))
