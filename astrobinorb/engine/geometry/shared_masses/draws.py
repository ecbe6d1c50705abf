"""The draws in one branch, of amplitudes that follow from the same masses and parallax.

The best angles and sizes are found at each point, and the angles are drawn about those. The sizes
are solved again and drawn last, so that each draw keeps to a tie however tight it is, as that
between precise velocities and a face-on orbit.
"""

from collections.abc import Iterable

import numpy as np

from ...gram import Solution, chi2_at
from ...sampling.regression import Ends
from ...sampling.target import Columns
from ..angle_draws import MANY_DRAWS
from ..base import Drawn, Geometry
from .bounded_steps import draw_steps
from .branches import Branch
from .first_guess import FirstGuess
from .prediction import Prediction

#: The share of the angles' draws that have heavy tails, for few draws and for `MANY_DRAWS`. The
#: sizes are more nearly normal, and have half as many.
_HEAVY_SHARES = (0.1, 0.5)
#: The best angles overrate a branch by up to about this much in log weight.
_STAND_IN_COST = 2.0


class BranchGeometry(Geometry):
    """The terms of a law's signals, as a branch's angles and the law give them."""

    def __init__(self, prediction: Prediction, branch: Branch) -> None:
        self._prediction, self._law, self._branch = prediction, (law := prediction.law), branch
        self._first_guess, self._limits = (
            FirstGuess(prediction, branch),
            prediction.limits_of(branch),
        )
        self.groups, width = [law.terms], len(prediction.parameters)
        self.point_cost, self.draw_cost = 1000 + 500.0 * width * len(law.signals), 600.0 * width
        ends: dict[str, Ends] = {n: (f.low, f.high) for n, f in (law.sizes | law.numbers).items()}
        for side in branch:
            limits = {side.node: side.nodes, side.inclination: side.tilts, side.omega: None}
            ends |= {name: limits[name] for name in side.angles}
        self.free = ends

    def median(self, orbits: Columns, grams: list[np.ndarray]) -> Drawn:
        """Where two solutions merge, the Gaussian is flat and its median can fit very badly.

        The best angles themselves then stand in, lest the branch be dropped.
        """
        columns, log_weight = self._draw(orbits, grams[0], None, 2)
        second = np.nan_to_num(log_weight[0], nan=-np.inf) < log_weight[1] - _STAND_IN_COST
        chosen = {name: np.where(second, both[1:], both[:1]) for name, both in columns.items()}
        return Drawn(chosen, np.where(second, log_weight[1] - _STAND_IN_COST, log_weight[0])[None])

    def draw(
        self, orbits: Columns, grams: list[np.ndarray], rng: np.random.Generator, count: int
    ) -> Drawn:
        return self._draw(orbits, grams[0], rng, count)

    def given(self, values: Columns, rng: np.random.Generator) -> Drawn:
        shape = values[self._branch[0].omega].shape
        fixed = {s.inclination: np.full(shape, s.tilts[0]) for s in self._branch if s.tilts}
        values = fixed | values
        terms = self._prediction.terms(values)
        log_prior = self._law.log_prior(values, rng)
        return Drawn(values | self.term_columns(terms), log_prior)

    def _draw(
        self, orbits: Columns, gram: np.ndarray, rng: np.random.Generator | None, count: int
    ) -> Drawn:
        prediction, law, shape = self._prediction, self._law, (count, gram.shape[-1])
        heavy_share = 0.0 if rng is None else _HEAVY_SHARES[count >= MANY_DRAWS]
        guess = self._first_guess(orbits, gram)
        fit = prediction.best_fit(gram, guess.values, self._limits)
        best, solution = fit.values, prediction.solution(fit)
        ends = {**self.free, **{s.omega: s.half_circle(best, guess.middle) for s in self._branch}}

        others, log_density = _draw_about(
            best, solution, prediction.others, ends, shape, rng, heavy_share
        )
        for name, column in others.items() if rng is None else ():
            column[1] = best[name]
        values = dict(zip(best, np.tile([*best.values()], count), strict=True))
        values |= {name: column.ravel() for name, column in others.items()}

        fit, flat = prediction.with_best_sizes(gram, values, law.steps - 1), (count * shape[1],)
        values, solution = fit.values, prediction.solution(fit)
        sizes, more = _draw_about(
            values, solution, prediction.sizes, ends, flat, rng, heavy_share / 2
        )
        values |= sizes

        terms = prediction.terms(values).reshape(-1, *shape)
        log_weight = (law.log_prior(values, rng) - more).reshape(shape) - log_density
        columns = {name: column.reshape(shape) for name, column in values.items()}
        return Drawn(columns | self.term_columns(terms), log_weight - chi2_at(gram, terms) / 2)


def _draw_about(
    values: Columns,
    solution: Solution,
    names: Iterable[str],
    ends: dict[str, Ends],
    shape: tuple[int, ...],
    rng: np.random.Generator | None,
    heavy_share: float,
) -> tuple[Columns, np.ndarray]:
    """Draw the solution's last parameters, or take their medians. Also return the log density."""
    limits = {
        name: None
        if (own := ends[name]) is None
        else (own[0] - values[name], own[1] - values[name])
        for name in names
    }
    shape = (len(limits) + 1, *shape)
    uniform = np.full(shape, 0.5) if rng is None else rng.random(shape)
    steps, log_density = draw_steps(solution, list(limits.values()), uniform, heavy_share)
    return {
        name: values[name] + step for name, step in zip(limits, steps, strict=True)
    }, log_density
