"""From the angles and sizes to the linear terms that they give, and to their best values."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ... import elements
from ...angle_priors import node_columns
from ...eclipse import proposal_columns
from ...formulas.programs import Program, evaluate
from ...formulas.recording import Recording, Value
from ...gram import Solution
from ...sampling.target import Columns, stacked
from ..amplitudes.base import AmplitudeLaw, pull
from .branches import Branch, sides_of
from .gauss_newton import Descent, descend
from .margins import within_margins

#: In radians: the spread of an angle that the data leave free, and so about the longest step.
_ANGLE_SPREAD = 0.8
#: The most steps of Gauss and Newton at one point.
_MOST_STEPS = 12


class LocalFit(NamedTuple):
    """Values at some points, and the Gram matrix of steps from them: the sizes, then any others."""

    values: Columns
    steps: np.ndarray

    @property
    def chi2(self) -> np.ndarray:
        """That of the values, with the proposals' share; infinite where there is none."""
        return np.where(np.isfinite(chi2 := self.steps[-1, -1]), chi2, np.inf)


class _Programs(NamedTuple):
    """For the terms alone; and for `descend`, by all parameters, the sizes or the amplitudes."""

    terms: Program
    by_all: Program
    by_sizes: Program
    by_amplitudes: Program


def _sparse(column: Iterable[Value]) -> dict[int, Value]:
    return {row: entry for row, entry in enumerate(column) if entry != 0}


class Prediction:
    """Each term is a signal's amplitude, which the ``law`` gives, times a shape from the angles.

    ``sizes`` and ``others`` have the spread of each parameter where nothing else fixes it. Given
    the others, the amplitudes are nearly linear in the sizes. It serves all of the law's branches.
    """

    def __init__(self, law: AmplitudeLaw) -> None:
        self.law, self._sides = law, {sides[0].orbit: sides[0] for sides in sides_of(law)}
        self.sizes = {name: free.spread for name, free in law.sizes.items()}
        self.others = {name: free.spread for name, free in law.numbers.items()}
        self.others |= {
            name: _ANGLE_SPREAD for side in self._sides.values() for name in side.angles
        }
        self.parameters = self.sizes | self.others
        self._damping = np.array([*self.parameters.values()]) ** -2.0
        self._no_limits = np.full((2, len(self.parameters), 1), [[[-np.inf]], [[np.inf]]])
        self._recorded: dict[tuple[str, ...], _Programs] = {}

    # The formulas. They are called only with symbols.

    def _shapes(self, values: Columns) -> Iterator[Sequence[Value]]:
        """Yield each signal's terms for an amplitude of 1."""
        for signal in self.law.signals.values():
            if signal.shape == "number":
                yield [1.0]
                continue
            side = self._sides[signal.orbit]
            omega = values[side.omega]
            if signal.is_velocity:
                sign = -1 if signal.shape == "primary" else 1
                yield [sign * np.cos(omega), -sign * np.sin(omega)]
            else:
                cos_i = np.cos(values[side.inclination])
                yield list(elements.thiele_innes(1.0, cos_i, omega, values[side.node]))

    def _angle_pulls(self, values: Columns) -> Iterator[Value]:
        """Yield the residuals from the proposals that priors on the angles and an eclipse give."""
        for side in self._sides.values():
            if (prior := self.law.inclinations.get(side.orbit)) and prior.kind != "exact":
                yield pull(np.degrees(values[side.inclination]), prior)
            proposals = {
                side.omega: proposal_columns(side.orbit),
                side.node: node_columns(side.orbit),
            }
            for angle, (expected, precision) in proposals.items():
                if expected in values:
                    miss = values[angle] - values[expected]
                    yield (miss - np.pi * np.rint(miss / np.pi)) * np.sqrt(values[precision])

    def _record(self, names: tuple[str, ...]) -> _Programs:
        recording = Recording(names)
        values: dict = recording.inputs
        amplitudes, shapes = self.law.amplitudes(values), list(self._shapes(values))
        signals = zip(self.law.signals, shapes, strict=True)
        terms = [amplitudes[name] * term for name, shape in signals for term in shape]
        results = [*terms, -1.0, *self.law.pulls(values), *self._angle_pulls(values)]
        slopes = [*map(_sparse, recording.derivatives(results, len(self.parameters)))]
        no_step = _sparse(-one for one in results)
        rows = iter(range(len(terms)))
        by_amplitudes = [{next(rows): term for term in shape} for shape in shapes]
        return _Programs(
            recording.program([dict(enumerate(terms))]),
            recording.program([*slopes, no_step]),
            recording.program([*slopes[: len(self.sizes)], no_step]),
            recording.program([*by_amplitudes, {len(terms): 1.0}]),
        )

    def _prepared(self, values: Columns, points: int) -> tuple[_Programs, np.ndarray]:
        """Return the programs and their inputs. A parameter that is missing is NaN."""
        names = (*self.parameters, *sorted(values.keys() - self.parameters.keys()))
        if names not in self._recorded:
            self._recorded[names] = self._record(names)
        inputs = stacked([values.get(name, np.nan) for name in names], (points,))
        return self._recorded[names], inputs

    # What they give at arrays of points.

    def terms(self, values: Columns) -> np.ndarray:
        """Return the terms, of shape (terms, points)."""
        programs, inputs = self._prepared(values, self._count(values))
        evaluate(programs.terms, inputs, terms := np.empty((len(self.law.terms), inputs.shape[1])))
        return terms

    def _count(self, values: Columns) -> int:
        return len(values[next(iter(self._sides.values())).omega])

    def _descended(self, descent: Descent, gram: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """Call `descend`. The ``inputs`` are for the points of ``gram``, once or several times."""
        size, shape = len(descent.by_all.first) - 1, (-1, gram.shape[-1])
        steps = np.empty((size, size, inputs.shape[1]))
        views = inputs.reshape(len(inputs), *shape), steps.reshape(size, size, *shape)
        descend(descent, np.ascontiguousarray(gram), *views)
        return steps

    def with_best_sizes(self, gram: np.ndarray, values: Columns, steps: int) -> LocalFit:
        """Return the values this many steps nearer the best sizes for their angles."""
        programs, inputs = self._prepared(values, self._count(values))
        descent = Descent(
            programs.by_sizes, programs.by_sizes, self._damping, self._no_limits, steps, 0
        )
        found = self._descended(descent, gram, inputs)
        return LocalFit(values | dict(zip(self.sizes, inputs, strict=False)), found)

    def started_at(self, gram: np.ndarray, values: Columns) -> LocalFit:
        """Return some angles with first values of the rest, and then the best sizes."""
        programs, inputs = self._prepared(values, self._count(values))
        program, no_damping = programs.by_amplitudes, np.zeros(len(self.law.signals))
        free = self._descended(
            Descent(program, program, no_damping, self._no_limits, 0, 0), gram, inputs.copy()
        )
        amplitudes = dict(zip(self.law.signals, Solution(free).best(), strict=True))
        return self.with_best_sizes(
            gram, values | self.law.start(values, amplitudes), self.law.steps
        )

    def limits_of(self, branch: Branch) -> np.ndarray:
        """Return those of the parameters within a branch, as in `Descent`."""
        limits, names = self._no_limits.copy(), list(self.parameters)
        for side in branch:
            if side.inclination in names:
                limits[:, names.index(side.inclination), 0] = side.inside(np.array([0, np.pi]))
            if side.nodes:
                limits[:, names.index(side.node), 0] = side.nodes
        return limits

    def best_fit(self, gram: np.ndarray, values: Columns, limits: np.ndarray) -> LocalFit:
        """Return the best of all the parameters within some limits, from a start with its sizes."""
        programs, inputs = self._prepared(values, self._count(values))
        descent = Descent(programs.by_all, programs.by_sizes, self._damping, limits, 0, _MOST_STEPS)
        found = self._descended(descent, gram, inputs)
        return LocalFit(values | dict(zip(self.parameters, inputs, strict=False)), found)

    def solution(self, fit: LocalFit) -> Solution:
        """Return that for the steps from a fit, moved within any margins of the law."""
        if not self.law.has_margins:
            return Solution(fit.steps)
        spreads = self.sizes if len(fit.steps) == len(self.sizes) + 1 else self.parameters
        return Solution(within_margins(fit.steps, self.law.margins, fit.values, spreads))

    def has_right_signs(self, values: Columns) -> np.ndarray:
        """Return for each size and each point whether it is above its lower limit."""
        return np.array([values[name] >= size.low for name, size in self.law.sizes.items()])
