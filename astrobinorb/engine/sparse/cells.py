"""The first cells of the grid, and how cells are split."""

import numpy as np

from ..compiled import kernel
from ..space import Space
from .proposal import Cells, Proposal

#: The first cells are at most this wide in ln P, and in turns gained over the time span.
_WIDEST, _TURNS = 0.3, 1.0
#: Then come bands of eccentricity, by their upper edges in its range, each with this many phases.
_SHAPES = ((0.2, 1), (0.45, 3), (0.7, 6), (1.0, 10))
#: A cell is halved this many times from one level to the next.
HALVINGS = 3


def period_cells(proposal: Proposal) -> Cells:
    """Return cells that span the periods, each as wide as the prior in all else."""
    space, (shortest, longest) = proposal.space, proposal.space.periods
    step, reach = _TURNS / proposal.span, np.log(longest / shortest)
    knee = np.clip(step / _WIDEST, 1 / longest, 1 / shortest)
    low = np.geomspace(1 / longest, knee, int(np.log(knee * longest) / _WIDEST) + 2)
    high = np.linspace(knee, 1 / shortest, int((1 / shortest - knee) / step) + 2)
    edges = np.sort(np.clip(-np.log(np.append(low, high[1:]) * shortest) / reach, 0, 1))
    count = len(edges) - 1
    centre, width = np.full((2, 3 + len(space.noise), count), [[[0.5]], [[1.0]]])
    centre[0], width[0] = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    # The less of an orbit the data see, the larger it must be to move them as much.
    amplitude = proposal.scatter * np.maximum(space.period_at(centre[0]) / (2 * proposal.span), 1.0)
    cells = Cells(centre, width, amplitude, np.full(count, -np.inf))
    return cells.take(np.flatnonzero(width[0] > 0))


def shaped(cells: Cells, space: Space) -> Cells:
    """Return each cell cut into bands of eccentricity and phase, if the space has those."""
    if space.circular:
        return cells
    bands = _SHAPES if space.free_eccentricity else ((1.0, _SHAPES[-1][1]),)
    lows = [0.0, *(high for high, _ in bands)]
    shapes = [
        ((low + high) / 2, (phase + 0.5) / count, high - low, 1 / count)
        for low, (high, count) in zip(lows, bands, strict=False)
        for phase in range(count)
    ]
    found = Cells(*(values.repeat(len(shapes), axis=-1) for values in cells))
    each = np.tile(np.transpose(shapes), len(cells.amplitude))
    found.centre[1:3], found.width[1:3] = each[:2], each[2:]
    return found


@kernel
def _halve(
    centre: np.ndarray, width: np.ndarray, blur: np.ndarray, centres: np.ndarray, widths: np.ndarray
) -> None:
    """Fill ``centres`` and ``widths`` with those of each cell's parts."""
    children = 2**HALVINGS
    for cell in range(blur.shape[1]):
        first = cell * children
        for side in range(len(blur)):
            for child in range(children):
                centres[side, first + child] = centre[side, cell]
                widths[side, first + child] = width[side, cell]
        for halving in range(HALVINGS):
            side = 0
            for other in range(1, len(blur)):
                if blur[other, cell] > blur[side, cell]:
                    side = other
            blur[side, cell] /= 4
            half = widths[side, first] / 2
            for child in range(children):
                is_upper = child >> (HALVINGS - 1 - halving) & 1
                widths[side, first + child] = half
                centres[side, first + child] += half * (is_upper - 0.5)


def halved(cells: Cells, blur: np.ndarray) -> Cells:
    """Return each cell cut in two again and again, each time across its most blurred side."""
    centres, widths = np.empty((2, len(blur), blur.shape[1] * 2**HALVINGS))
    _halve(cells.centre, cells.width, np.array(blur, order="C"), centres, widths)
    return Cells(centres, widths, *(values.repeat(2**HALVINGS) for values in cells[2:]))
