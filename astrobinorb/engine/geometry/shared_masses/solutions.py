"""The orientations that fit a few accelerations, and branches that hold only one of them each.

Draws are made about one best orientation. A second in the same branch would be met only by luck,
even if it were the better.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...gram import chi2_at, marginal
from ...sampling.target import Columns
from .branches import Branch, Side
from .first_guess import FirstGuess
from .prediction import Prediction

#: The starts along each side of a branch, which makes them some five degrees apart in inclination.
_STARTS = 4
#: An orientation this far above the best in chi^2 has no weight.
_MARGIN = 25.0
#: Two are apart if the better one's normal density overrates the other's chi^2 by this much.
_APART = 16.0
#: More cuts would only follow a curved valley, and each branch takes time.
_MOST_CUTS = 3
#: A sector is left out if its chi^2 is this far above the best one's at every peak. That is more
#: than the search for the branches' peaks would accept as a start.
_HOPELESS = 400.0


class _Solutions(NamedTuple):
    """Where Gauss and Newton lead from many starts, along the last axis."""

    angles: np.ndarray  # the node and the inclination
    chi2: np.ndarray
    local: np.ndarray  # the Gram matrix of steps in those two

    def take(self, rows: np.ndarray) -> "_Solutions":
        return _Solutions(*(values[..., rows] for values in self))


def _limits(side: Side) -> np.ndarray:
    """Return the ends of the node, and then of the inclination."""
    return np.array([side.nodes, side.tilts])


def _solve(
    prediction: Prediction, sides: list[Side], orbits: Columns, gram: np.ndarray
) -> _Solutions:
    """Descend at one point from all over some sides, which share a half circle of omega."""
    limits = np.array([_limits(side) for side in sides])
    shares = (np.indices((_STARTS, _STARTS)).reshape(2, -1) + 0.5) / _STARTS
    node, tilt = np.hstack(list(limits[..., :1] + np.diff(limits) * shares))
    whole = sides[0]._replace(nodes=None, tilts=(limits[:, 1].min(), limits[:, 1].max()))
    values = orbits | FirstGuess(prediction, (sides[0],))(orbits, gram).middle
    values = {name: np.repeat(one, len(node)) for name, one in values.items()}
    values |= {whole.node: node, whole.inclination: tilt}

    gram = np.repeat(gram, len(node), axis=-1)
    start = prediction.started_at(gram, values).values
    best = (fit := prediction.best_fit(gram, start, prediction.limits_of((whole,)))).values
    names = list(prediction.parameters)
    free = [names.index(name) for name in (whole.node, whole.inclination) if name in names]
    kept, local = [*range(len(free)), 2], np.zeros((3, 3, len(node)))
    local[np.ix_(kept, kept)] = marginal(fit.steps, free)
    chi2 = np.where(prediction.has_right_signs(best).all(axis=0), fit.chi2, np.inf)
    return _Solutions(
        np.array([best[whole.node] % (2 * np.pi), best[whole.inclination]]), chi2, local
    )


def _parts(side: Side, found: _Solutions, cuts: int) -> Iterator[Side]:
    """Yield the parts of a side that hold one solution each, and start from it."""
    low, high = _limits(side).T[..., None]
    found = found.take(np.all((low <= found.angles) & (found.angles <= high), axis=0))
    if not found.chi2.size:
        yield side
        return
    best = found.take(found.chi2.argmin(axis=0, keepdims=True))
    expected = chi2_at(best.local, (found.angles - best.angles)[..., None]).ravel()
    others = found.take(expected > found.chi2 + _APART)
    if not (cuts and others.chi2.size):
        yield side._replace(start=tuple(best.angles.ravel()))
        return
    pair = np.column_stack([best.angles, others.angles[:, others.chi2.argmin()]])
    axis = np.ptp(pair, axis=1).argmax()
    (first, last), middle = _limits(side)[axis], pair[axis].mean()
    for ends in (first, middle), (middle, last):
        part = side._replace(tilts=ends) if axis else side._replace(nodes=ends)
        yield from _parts(part, found, cuts - 1)


def with_one_solution_each(
    prediction: Prediction, branches: list[Branch], orbits: Columns, gram: np.ndarray
) -> list[Branch]:
    """Cut a binary's sectors of the node between the orientations that fit at one point."""
    sides = [side for side, *others in branches if side.nodes and not others]
    if not sides:
        return branches
    halves = {
        flipped: _solve(
            prediction, [side for side in sides if side.flipped == flipped], orbits, gram
        )
        for flipped in {side.flipped for side in sides}
    }
    limit = min(found.chi2.min() for found in halves.values()) + _MARGIN
    halves = {flipped: found.take(found.chi2 < limit) for flipped, found in halves.items()}
    return [(part,) for side in sides for part in _parts(side, halves[side.flipped], _MOST_CUTS)]


def _least_chi2(
    prediction: Prediction, sides: list[Side], orbits: Columns, gram: np.ndarray
) -> np.ndarray:
    """Return that of each side at each point, if the sides share a half circle of omega."""
    points, middle = gram.shape[-1], FirstGuess(prediction, (sides[0],))(orbits, gram).middle
    values = {name: np.tile(one, len(sides)) for name, one in (orbits | middle).items()}
    starts = np.transpose([side.start or _limits(side).mean(axis=1) for side in sides])
    values[sides[0].node], values[sides[0].inclination] = np.repeat(starts, points, axis=1)
    limits = np.dstack([prediction.limits_of((side,)) for side in sides]).repeat(points, axis=2)
    gram = np.tile(gram, len(sides))
    fit = prediction.best_fit(gram, prediction.started_at(gram, values).values, limits)
    # A size with the wrong sign costs at least as much as bringing that one to its limit.
    cost = np.zeros(len(fit.chi2))
    for j, (name, size) in enumerate(prediction.law.sizes.items()):
        shortfall = np.maximum(size.low - fit.values[name], 0.0)
        cost = np.fmax(cost, shortfall**2 * marginal(fit.steps, [j])[0, 0])
    return (fit.chi2 + cost).reshape(len(sides), points)


def sectors_that_fit(
    prediction: Prediction, branches: list[Branch], orbits: Columns, gram: np.ndarray
) -> list[Branch]:
    """Return those of a binary's sectors that are not hopeless, by descending in all at once."""
    if not (sides := [side for side, *others in branches if side.nodes and not others]):
        return branches
    chi2 = np.empty((len(sides), gram.shape[-1]))
    for flipped in {side.flipped for side in sides}:
        rows = [row for row, side in enumerate(sides) if side.flipped == flipped]
        chi2[rows] = _least_chi2(prediction, [sides[row] for row in rows], orbits, gram)
    is_hopeless = np.all(chi2 > chi2.min(axis=0) + _HOPELESS, axis=1)
    return [(side,) for side, dropped in zip(sides, is_hopeless, strict=True) if not dropped]
