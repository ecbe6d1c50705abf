"""A better start for a hierarchy's branch, from many descents at the highest peak.

A faint wobble gives only a rough inclination. If precise velocities tie that inclination to the
other orbits' masses, the first guess fits so badly that Gauss and Newton can lose their way.
"""

import numpy as np

from ...gram import Solution
from ...sampling.target import Columns
from .branches import Branch, Side
from .first_guess import FirstGuess
from .prediction import Prediction

#: The number of descents, which are made together.
_STARTS = 64
#: A fit this near in chi^2 to that of free terms needs no other descent.
_NEAR_ENOUGH = 10.0
#: A guess whose ln(sin i) is off by less than this is kept, since it follows the period and e.
_FAR = 0.1


def _is_tied(side: Side) -> bool:
    """Return whether an orbit's velocities depend on an inclination that is free."""
    return side.flipped is not None and side.inclination in side.angles and not side.nodes


def _repeated(values: Columns) -> Columns:
    return {name: np.repeat(one, _STARTS) for name, one in values.items()}


def _scattered(side: Side, ways: list[Columns], rng: np.random.Generator) -> Columns:
    """Return an orbit's starts: any of its ways, and half of them at any inclination."""
    chosen = rng.integers(len(ways), size=_STARTS)
    starts = {name: np.concatenate([way[name] for way in ways])[chosen] for name in ways[0]}
    if side.tilts and _is_tied(side):
        anywhere = side.inside(rng.uniform(*side.tilts, _STARTS))
        starts[side.inclination] = np.where(
            rng.random(_STARTS) < 0.5, anywhere, starts[side.inclination]
        )
    return starts


def _is_far(side: Side, way: Columns, best: Columns) -> bool:
    """Return whether a way to start has another sin i than the best fit."""
    ratio = np.sin(way[side.inclination][0]) / np.sin(best[side.inclination][0])
    return abs(np.log(ratio)) > _FAR


class _Descents:
    """Those of one branch at one point."""

    def __init__(self, prediction: Prediction, branch: Branch, gram: np.ndarray) -> None:
        self._prediction, self._branch, self._gram = prediction, branch, gram

    def best_from(self, starts: Columns, *, any_sign: bool = False) -> tuple[Columns, float]:
        """Return the best values that some starting angles lead to, and their chi^2."""
        prediction, limits = self._prediction, self._prediction.limits_of(self._branch)
        gram = np.repeat(self._gram, len(starts[self._branch[0].omega]), axis=-1)
        values = prediction.best_fit(
            gram, prediction.started_at(gram, starts).values, limits
        ).values
        values = (fit := prediction.with_best_sizes(gram, values, 1)).values
        chi2 = np.where(any_sign | prediction.has_right_signs(values).all(axis=0), fit.chi2, np.inf)
        best = chi2.argmin()
        return {name: column[[best]] for name, column in values.items()}, float(chi2[best])

    def restarted(self, orbits: Columns, ways: list[list[Columns]]) -> tuple[Columns, float]:
        """Do as `best_from`, from scattered angles; then from the best, with either node."""
        rng, branch = np.random.default_rng(0), self._branch
        starts = _repeated(orbits)
        for side, own in zip(branch, ways, strict=True):
            starts |= _scattered(side, own, rng)
        starts = _repeated(self.best_from(starts, any_sign=True)[0])
        for side in [side for side in branch if side.tilts]:
            starts[side.node] = starts[side.node] + np.pi * rng.integers(2, size=_STARTS)
        return self.best_from(starts)


def with_best_start(
    prediction: Prediction, branch: Branch, orbits: Columns, gram: np.ndarray
) -> Branch:
    """Return a branch, with the best orientation at one point of each orbit whose guess is poor."""
    if len(branch) < 2 or not any(map(_is_tied, branch)):
        return branch
    descents = _Descents(prediction, branch, gram)
    first_guess = FirstGuess(prediction, branch)
    ways = [list(first_guess.ways_to_start(gram, side)) for side in branch]
    best, chi2 = descents.best_from(first_guess(orbits, gram).values)
    if chi2 > Solution(gram).chi2[0] + len(prediction.law.terms) + _NEAR_ENOUGH:
        best, chi2 = min((best, chi2), descents.restarted(orbits, ways), key=lambda fit: fit[1])
    return tuple(
        side._replace(start=(best[side.node][0], best[side.inclination][0]))
        if np.isfinite(chi2) and _is_tied(side) and all(_is_far(side, way, best) for way in own)
        else side
        for side, own in zip(branch, ways, strict=True)
    )
